"""Checks in the order of the run: QC samples, repeated standards and blanks.

The rows of a table are taken to be in the order of measurement. The wells of a plate are read at
once, so all have position 0. Nothing is corrected for drift.
"""

import re
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from ..._estimators.common import Bools, Floats, InputError
from ..._estimators.curves.curve import Curve
from ..._estimators.curves.diagnostics import Check
from ..reader.cells import well_name
from ..reader.log import first_few
from ..reader.reading import Loaded
from ..reader.records import curve_names, where
from .results import NUMBERS, FitSummary, Results, as_rows, recoveries

TOLERANCE = 0.15
# "Control" is not among these, since it is as often a group in the user's experiment.
_CHECK = re.compile(r"(?<![a-z])([lmh]?qc|[ci]cv|check)(?![a-z])", re.I)
_BLANK = re.compile(r"(?<![a-z])(blank|blk|[ci]cb)(?![a-z])", re.I)
_NO_PEAK = r"(?i)no ?peaks?|n[./]? ?[df]\.?|(peak )?not (found|detected)|< ?(lod|[im]?dl)|bdl"


def with_checks(loaded: Loaded, controls: Mapping[str, float]) -> pd.DataFrame:
    """The readings, with each one's ``position`` in its run and any ``known`` amount.

    ``check`` is 0 for a sample. Otherwise it is a number that only one check's replicates share.
    """
    table = loaded.readings
    names, kind, curve = table["sample"], table.get("kind", ""), pd.factorize(curve_names(table))[0]
    known = names.map(controls).astype(float).fillna(table.get("known", np.nan))
    # A check standard may have only the name of the standard that it repeats.
    named = table.x.groupby([curve, names])
    same = (kind == "control") & (named.transform("min") == named.transform("max"))
    known = known.fillna(named.transform("min").where(same)).mask(table.is_standard)
    unread = table.raw[table.y.isna() & (table.get("internal_standard", 1) > 0)]
    table = table.assign(
        known=known,
        position=_positions(table, loaded.log.excluded),
        is_blank=_named(names, _BLANK) | (kind == "blank") | (known == 0) | (table.x == 0),
        non_detect=table.index.isin(unread.index[unread.str.fullmatch(_NO_PEAK)]),
    )
    samples_before = (~table.is_standard).groupby(curve).cumsum()
    repeated = samples_before > samples_before.groupby([curve, table.x]).transform("min")
    chosen = known.notna() | table.is_blank | (kind == "control") | _named(names, _CHECK)
    chosen = chosen.mask(table.is_standard, repeated & (table.x > 0) & (table.position > 0))
    own = table[chosen]
    alike = own.groupby([curve[chosen], "sample", "known", "x"], dropna=False).ngroup()
    point = (own.position.groupby(alike).diff() > 1).groupby(alike).cumsum()
    number = own.groupby([alike, point]).ngroup() + 1
    return table.assign(check=number.reindex(table.index, fill_value=0))


def _named(names: pd.Series, pattern: re.Pattern[str]) -> pd.Series:
    return names.isin(list(filter(pattern.search, names.unique())))


def _positions(table: pd.DataFrame, excluded: pd.DataFrame | None) -> pd.Series | int:
    """Replicates side by side have one position, and an excluded reading keeps its own."""
    if "well" in table and all(map(well_name, table.well.unique())):
        return 0
    rows = pd.concat([table, excluded], ignore_index=True)
    line = rows.part * 2**32 + rows.column.where(rows.turned, rows.row)
    return line.groupby(curve_names(rows)).rank(method="dense").astype(int)


def read_repeated_standards(
    fit: FitSummary[Curve], fit_again: Callable[[pd.DataFrame], Curve]
) -> pd.DataFrame:
    """Read them from a curve of the first standards. In the whole fit they would hide a drift."""
    standards = fit.readings.loc[fit.fitted_rows]
    try:
        curve = fit_again(standards[standards.check == 0])
    except InputError:
        curve = fit.model
    groups = standards[standards.check > 0].groupby("check", sort=False)
    # A whole series may be repeated, and one of so many would often miss its own limits.
    found = curve.invert_many([own.y.to_numpy() for _, own in groups], adjust="bonferroni")
    first = groups.head(1).filter(["plate", "analyte", "sample", "position", "x"])
    rows = first.rename(columns={"x": "known"}).join(as_rows(found, first.index.to_numpy()))
    return rows.assign(fit=fit.name, is_standard=True)


def judge(results: Results[Curve], repeated_standards: list[pd.DataFrame]) -> None:
    """Flag each check that failed, and the samples as far as a sound check on either side.

    A check fails if it is both far out and further than its limits explain.
    """
    table = results.table
    qc = table.assign(is_standard=False, failed=results.has("no peak"))[table.known.notna()]
    qc[NUMBERS] = qc[NUMBERS].mul(qc.get("dilution", 1), axis=0)
    checks = pd.concat([qc, *repeated_standards])
    checks["recovery_percent"] = recoveries(checks)
    missed = (checks.known < checks.low) | (checks.known > checks.high)
    far = (checks.recovery_percent - 100).abs() > 100 * TOLERANCE
    checks["failed"] = (missed & far) | (checks.failed.eq(True) & (checks.known > 0))
    results.checks = checks.iloc[np.lexsort((checks.position, pd.factorize(checks.fit)[0]))]
    checks = results.checks[results.checks.known > 0]
    if len(table) and checks.is_standard.all():
        results.notes.append(
            "The run has no QC sample or control of known amount, so only the standards were "
            "checked. They cannot show a wrong stock solution, or an effect of the samples' matrix."
        )
    failed = table.index.isin(checks.index[checks.failed & ~checks.is_standard])
    beside, places = np.zeros(len(table), dtype=bool), table.groupby("fit").indices
    passed = set(checks.fit[checks.recovery_percent.notna()])
    failures = dict(list(checks[checks.fit.isin(set(checks.fit[checks.failed]))].groupby("fit")))
    for fit in results.fits:
        if fit.name in failures:
            rows = places[fit.name]
            beside[rows] = _beside_a_failure(table.iloc[rows], failures[fit.name])
            fit.lead_with("QC samples", _warning(failures[fit.name]))
        elif fit.name in passed:
            finding = "Each check is within 15% of its known amount, or within its own limits."
            fit.lead_with("QC samples", Check(status="ok", finding=finding, advice=""))
    results.flag("failed check", failed)
    results.flag("beside a failed check", beside & ~failed)


def _beside_a_failure(rows: pd.DataFrame, checks: pd.DataFrame) -> Bools:
    """Checks with no sample between them pass or fail together."""
    group = np.searchsorted(np.sort(rows.position[rows.check == 0]), checks.position)
    sound = ~np.isin(group, group[checks.failed])
    sound &= (checks.recovery_percent - 100).abs().to_numpy() <= 100 * TOLERANCE
    if (checks.failed & ~checks.is_standard).any():  # The standards themselves may be at fault.
        sound &= ~checks.is_standard.to_numpy()
    bounds = np.sort(checks.position[sound])
    failed = np.sort(bounds.searchsorted(checks.position[checks.failed]))
    first, last = bounds.searchsorted(rows.position), bounds.searchsorted(rows.last_position)
    spans_one = failed.searchsorted(first) < failed.searchsorted(last, "right")
    return np.asarray(spans_one & ~rows.position.isin(bounds))


def _warning(checks: pd.DataFrame) -> Check:
    failures = []
    failed = checks.loc[checks.failed, ["sample", "recovery_percent", "position"]]
    for name, percent, at in failed.itertuples(index=False):
        error = "no peak" if np.isnan(percent) else f"{percent - 100:+.1f}%"
        failures.append(f"{name or 'a standard'} {error}" + (f" at position {at}" if at else ""))
    return Check(
        status="warning",
        finding=f"{len(failures)} of {len(checks)} miss their known amounts by over 15%, and by "
        f"more than their limits allow: {first_few(failures, 6)}.",
        advice="Samples measured near them may be as far out. Look for drift, and check how the "
        "standards and QCs were made up.",
    )


def read_back(curve: Curve, y: Floats) -> Floats:
    return curve._shape.solve(np.log(y) if curve.log_response else y)


def note_carry_over(results: Results[Curve]) -> None:
    """Note each blank that is detected, straight after a reading at least five times as high."""
    for fit in results.fits:
        rows, curve = fit.readings, fit.model
        blank, position, y = (rows[name].to_numpy() for name in ("is_blank", "position", "y"))
        after = np.flatnonzero(blank[1:] & (np.diff(position) == 1)) + 1
        if not after.size:
            continue
        amount = read_back(curve, y)
        for place in after[amount[after] > fit.limits["critical value"].x]:
            own, before = amount[place], amount[place - 1]
            if before >= max(5 * own, np.median(curve.x)):
                results.notes.append(
                    f"The blank in {where(rows.iloc[place])} reads as {own:.3g}, straight after a "
                    f"reading of {before:.3g}. That may be carry-over, which would also raise any "
                    "low sample that follows a high one."
                )
