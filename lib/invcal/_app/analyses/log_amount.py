"""What ``estimate`` adds for a curve in log x, and for a qPCR.

A blank has no logarithm, so it is judged and not fitted. A well that stays negative is no missing
reading: it had less than its replicates, so the wells that are left give too early a mean cycle.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._estimators.common.estimate import Estimate
from ..._estimators.curves.curve import Curve
from ..._estimators.curves.diagnostics import Check
from ..reader import vocabulary
from ..reader.adjustments import antilogs
from ..reader.log import Remedy
from ..reader.reading import Loaded
from ..reader.records import where
from .options import FOR_DIFFERENCES, Options
from .results import FitSummary, Results, refuse_first

_CLEAR = 10  # At this multiple of a blank's apparent amount, the blank is a tenth of the result.
# What instruments write in the cell of a well that never crossed the threshold.
_NON_DETECT = re.compile(
    r"(undet\w*\.?|no ?c[qtp]|n/?a|nan|n\.?d\.?|neg(ative)?|-+|-?[\d.]+)?", re.IGNORECASE
)
_USUAL_EFFICIENCY = (0.9, 1.1)
_FEWEST_LEVELS = 3
_IF_LOGARITHMS = "If the amounts are logarithms already, put log10 in their heading."


def settle_scales(loaded: Loaded, options: Options) -> tuple[Loaded, Options]:
    """Follow what the headings say: undo the logarithms of amounts, and know a qPCR by its Cq."""
    log, table = loaded.log, loaded.readings
    in_log = options.log_amount or options.qpcr
    logs = list(filter(vocabulary.logarithm_in, log.used_headings.get("x", [])))
    cycles = next(filter(vocabulary.marks_cycles, log.used_headings.get("y", [])), "")
    if in_log and logs:
        loaded = replace(loaded, readings=antilogs(table, log))
        if log.excluded is not None:
            log.excluded = antilogs(log.excluded, log)
    elif logs and "dilution" in table and (table.dilution != 1).any():
        raise log.refusal(
            f"{table.source.iloc[0]}: {logs[0]!r} is a logarithm, which must not be multiplied by "
            "a dilution.",
            Remedy("For results in the amounts themselves, give", log_amount=True),
        )
    elif cycles and not in_log and not logs:
        log.doubt(
            f"{cycles!r} counts the cycles of a qPCR, which follow the logarithm of the amount. "
            + _IF_LOGARITHMS,
            Remedy("Whether they are or not, give", log_amount=True),
        )
    implied = bool(in_log and cycles and not options.log_response)
    return loaded, replace(options, log_amount=in_log, qpcr=options.qpcr or implied)


def prepared(table: pd.DataFrame, qpcr: bool, notes: list[str]) -> pd.DataFrame:
    """Blanks become unknowns, and are marked as ``blank``. Any other amount must be above 0."""
    if qpcr:  # A difference of cycles would pass for a non-detect, whose code is a whole number.
        faulty = table[(table.y < 0) & (table.y % 1 > 0)]
        refuse_first(faulty, " is {y:g}, which cannot be a Cq. " + FOR_DIFFERENCES)
    blank = pd.Series(qpcr & (table.x == 0))
    for column in {"sample", "role"} & set(table.columns):
        names = table[column].dropna().unique()
        for marks in (vocabulary.marks_blank, vocabulary.NO_TEMPLATE.search):
            blank |= table[column].isin(list(filter(marks, names)))
    blank &= ~(table.x > 0)
    if len(faulty := table[(table.x <= 0) & ~blank]):
        row, remedy = faulty.iloc[0], _IF_LOGARITHMS
        if row.x == 0:
            remedy = f'If it is a blank, call it Blank, or give --exclude "row {row.row + 1}".'
        refuse_first(faulty, " is a standard at {x:g}, which has no logarithm. " + remedy)
    table = table.assign(
        x=table.x.mask(blank),
        is_standard=table.is_standard & ~blank,
        sample=table["sample"].mask(blank & (table["sample"] == ""), "NTC" if qpcr else "Blank"),
        blank=blank,
    )
    return _with_non_detects(table, notes) if qpcr else table


def judge_blanks(results: Results[Curve], qpcr: bool) -> None:
    """Read each blank as if it were a sample, and flag the samples that are not well clear."""
    name = "no-template controls" if qpcr else "blanks"
    table = results.table
    near, places = np.zeros(len(table), dtype=bool), table.groupby("fit").indices
    for fit in results.fits:
        blanks = fit.readings[fit.readings.blank]
        if blanks.y.notna().any():
            rows = np.asarray(places.get(fit.name, []), dtype=int)
            check, near[rows] = _against_blanks(fit.model, blanks, table.iloc[rows], qpcr)
        elif len(blanks):
            finding = f"None of {len(blanks)} {'amplified' if qpcr else 'has a reading'}."
            check = Check(status="ok", finding=finding, advice="")
        elif qpcr:
            finding = "No well is called NTC, so contamination would go unseen."
            check = Check(status="not tested", finding=finding, advice="Run some on each plate.")
        else:
            continue
        fit.lead_with(name, check, say_if_ok=True)
    results.flag("near a blank", near)


def _against_blanks(
    curve: Curve, blanks: pd.DataFrame, samples: pd.DataFrame, qpcr: bool
) -> tuple[Check, pd.Series]:
    read = blanks.y.dropna().to_numpy()
    amounts = curve.invert_many(read).estimate
    worst = np.argmax(amounts)
    clear = _CLEAR * amounts[worst]
    near = (samples.estimate < clear) & ~samples["sample"].isin(blanks["sample"])
    which = f"The highest of {len(read)}"
    advice = f"Results under {clear:.3g}, before any dilution, are flagged."
    if qpcr:
        which = f"{len(read)} of {len(blanks)} amplified. The earliest, at cycle {read[worst]:.1f},"
        advice += " Look for contamination, or for primer dimers in a melting curve."
    finding = f"{which} reads like an amount of {amounts[worst]:.3g}."
    status = "warning" if qpcr or near.any() else "ok"
    return Check(status=status, finding=finding, advice=advice), near


def _with_non_detects(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Mark each ``non_detect``. Some instruments give such a well the cycle 0 or -1."""
    coded = table.y <= 0
    negative = table.raw[table.y.isna()].map(lambda raw: bool(_NON_DETECT.fullmatch(raw)))
    table = table.assign(non_detect=coded | table.index.isin(negative.index[negative.eq(True)]))
    cells = [(where(row), row.y) for _, row in table[coded].iterrows()]
    notes += [f"{cell} is {y:g}, and was taken for a well with no Cq." for cell, y in cells]
    if cells:
        table.loc[coded, "problem"] = [f"{cell} contains '{y:g}'" for cell, y in cells]
        table.loc[coded, "y"] = np.nan
    last, whole = table.y.max(), table.y.dropna() % 1 == 0
    if last >= 35 and last % 5 == 0 and whole.mean() < 0.9:
        notes.append(
            f"{(table.y == last).sum()} well(s) have a Cq of exactly {last:g}, which was used. If "
            "it stands for no amplification, it biases the results: write Undetermined instead."
        )
    return table


def fully_detected(standards: pd.DataFrame) -> pd.DataFrame:
    """Leave out the lowest levels, up to the first at which no well failed, if enough remain."""
    failed = standards.groupby("x").non_detect.any()
    kept = failed.index[~failed.cummin()]
    return standards[standards.x.isin(kept)] if len(kept) >= _FEWEST_LEVELS else standards


def judge_amplification(results: Results[Curve], table: pd.DataFrame) -> None:
    """Add the efficiency, and the checks on it and on the standards that did not amplify."""
    for fit in results.fits:
        if fit.model.model == "line":  # A quadratic has another efficiency at every amount.
            fit.efficiency = fit.model.efficiency(results.options.confidence_level)
            fit.lead_with("efficiency", _efficiency_check(fit.efficiency), say_if_ok=True)
        if check := _failed_standards(fit):
            fit.lead_with("non-detects", check)
    if any(fit.efficiency for fit in results.fits):
        results.methods.append(
            "The amplification efficiency was taken as 10^(−1/slope) − 1, with limits from those "
            "of the slope."
        )
    if any(fit.readings.x.min() < fit.model.x.min() for fit in results.fits):
        results.methods.append(
            "The lowest standards, at which some wells did not amplify, were left out whole."
        )
    if (table.non_detect & ~table.is_standard & ~table.blank).any():
        results.methods.append(
            "Samples were estimated from the wells that amplified, which overstates the amount in "
            "any that also had wells that did not."
        )


def _efficiency_check(efficiency: Estimate) -> Check:
    value, low, high = (
        "infinity" if each == np.inf else f"{each:.1%}"
        for each in (efficiency.estimate, efficiency.low, efficiency.high)
    )
    least, most = _USUAL_EFFICIENCY
    return Check(
        status="warning" if efficiency.high < least or efficiency.low > most else "ok",
        finding=f"{value}, with {100 * efficiency.confidence_level:.8g}% limits of {low} and "
        f"{high}.",
        advice="That is outside the usual 90% to 110%. Check the dilution series, and look "
        "for inhibitors in the strongest standards.",
    )


def _failed_standards(fit: FitSummary[Curve]) -> Check | None:
    rows = fit.readings
    wells = rows[rows.y.notna() | rows.non_detect].groupby("x").y.agg(["count", "size"])
    short = wells[wells["count"] < wells["size"]]
    if short.empty:
        return None
    counts = ", ".join(f"{count} of {size} at {x:g}" for x, count, size in short.itertuples())
    lowest = fit.model.x.min()
    advice = "Dropping only the failed wells leaves a level's mean Cq too early, which is a bias."
    if (short.index < lowest).any():
        advice += f" So the fit starts at {lowest:g}, and results below that are out of range."
    if short.index.isin(fit.model.x).any():
        advice += (
            " A level with failed wells is still in the fit: unless they were slips, leave it "
            "out with --exclude."
        )
    finding = f"Not every well of the standards amplified: only {counts}."
    return Check(status="warning", finding=finding, advice=advice)
