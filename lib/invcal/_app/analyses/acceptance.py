"""Steps that judge a run from its results: ICH's criteria, dilutions and internal standards."""

import numpy as np
import pandas as pd

from ..._estimators.common import Bools, Floats, InputError
from ..._estimators.common.flags import gravest
from ..._estimators.common.significance import rejects
from ..._estimators.curves import dilution_series
from ..._estimators.curves.curve import Curve
from ..._estimators.curves.detection_limits import Threshold
from ..._estimators.curves.diagnostics import Check
from ..._estimators.curves.matrix_effects import STRAYS, WINDOW, outside, read_window
from ..reader.records import curve_names, where
from .checks import read_back
from .results import INTERNAL, Results, Row, mean_and_cv

_TOLERANCE, _AT_LOWEST = 0.15, 0.20  # Those of ICH M10, section 3.3.2, for chromatography.


def back_calculated(curve: Curve) -> list[dict[str, float]]:
    """Each fitted level of the standards, read from the curve as a sample would be."""
    levels, place, count = np.unique(curve.x, return_inverse=True, return_counts=True)
    mean, cv = mean_and_cv(place, curve.y, len(levels))
    with np.errstate(all="ignore"):
        found = curve._shape.solve(np.bincount(place, curve._fitted.y) / count)
    columns = {
        "concentration": levels,
        "n": count,
        "mean_response": mean,
        "cv_percent": cv,
        "back_calculated": found,
        "recovery_percent": 100 * found / np.where(levels == 0, np.nan, levels),
    }
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def ich_q2_limits(curve: Curve) -> list[Threshold]:
    """3.3 and 10 times σ over the slope, where σ is the residual SD (ICH Q2(R2), 3.2.3.3)."""
    if curve.model not in ("line", "origin") or np.ptp(curve.weights) > 0:
        raise InputError(
            "ICH Q2's limits need one slope and one standard deviation, so an unweighted line. "
            "Fit one to the lowest standards, or leave out --ich-q2."
        )
    own, limits = curve.critical_value(), []
    for name, factor in (("ICH Q2 detection limit", 3.3), ("ICH Q2 quantitation limit", 10)):
        if not own.exists:
            limits.append(Threshold(name=name, x=np.inf, y=np.nan, reason=own.reason))
            continue
        x = factor * curve.sigma / abs(curve.parameters["slope"])
        flags = [flag for flag in own.flags if flag != "extrapolation"]
        if not curve.x.min() <= x <= curve.x.max():
            flags.insert(0, "extrapolation")
        limits.append(Threshold(name=name, x=x, y=float(curve.predict(x)), flags=tuple(flags)))
    return limits


def judge_by_ich_m10(results: Results[Curve], excluded: pd.DataFrame | None) -> None:
    table, lowest, statuses = results.table, {}, {}
    for fit in results.fits:
        rows = fit.readings
        if excluded is not None:
            rows = pd.concat([rows, excluded[curve_names(excluded) == fit.name].assign(y=np.nan)])
        check, statuses[fit.name] = _ich_m10(fit.model, rows)
        fit.lead_with("ICH M10", check, say_if_ok=True)
        lowest[fit.name] = fit.model.x[fit.model.x > 0].min()  # There M10's range starts.
    results.cap_status("below quantification limit", table.estimate < table.fit.map(lowest))
    results.cap_status("out of range", results.has("extrapolation"))  # However slight.
    for status in set(statuses.values()):
        results.cap_status(status, table.fit.map(statuses) == status)


def _ich_m10(curve: Curve, rows: pd.DataFrame) -> tuple[Check, str]:
    """Judge a chromatographic run as it was fitted, and give the best status that it allows.

    Each row is one standard or one QC, and one that was excluded or not read has failed. The
    wider tolerance stays with the lowest level that was run, even if that was excluded.
    """
    x, y = curve.x[curve.x > 0], curve.y[curve.x > 0]
    if not x.size:
        raise InputError("ICH M10 needs standards above zero; leave out --ich-m10.")
    planned = rows.x[rows.x > 0]
    good = _within(curve, y, x, np.where(x == planned.min(), _AT_LOWEST, _TOLERANCE))
    good_levels = len(np.unique(x[good]))
    undiluted = rows.get("dilution", 1) == 1  # A dilution QC does not decide the run.
    controls = rows[rows.x.isna() & (rows.known > 0) & undiluted]
    known = controls.known.to_numpy()
    passed = _within(curve, controls.y.to_numpy(), known, _TOLERANCE)
    by_level = pd.Series(passed).groupby(known)
    covered = by_level.size().loc[x.min() : x.max()]

    counts = (
        f"{good.sum()} of {len(planned)} standards, at {good_levels} levels, and {passed.sum()} "
        f"of {len(known)} QC readings are within tolerance."
    )
    too_few = good.sum() < 0.75 * len(planned) or good_levels < 6
    failures = {
        "75% of the standards must pass, at 6 levels or more": too_few,
        "two thirds of the QCs must pass": 3 * passed.sum() < 2 * len(known),
        "half of the QCs must pass at each level": (by_level.mean() < 0.5).any(),
        "the fitted standards must span 3 levels of QC": len(covered) < 3 <= len(by_level),
    }
    omissions = {
        "give QCs of known amount at 3 levels, in duplicate": (covered >= 2).sum() < 3,
        "remove the standards that are out of tolerance, and fit again": not good.all(),
        "leave the blanks out of the fit": (curve.x == 0).any(),
    }
    unmet = "; ".join(rule for rule, broken in failures.items() if broken)
    to_do = "; ".join(step for step, needed in omissions.items() if needed)
    if unmet:
        finding = f"The run fails, as fitted: {unmet}. {counts}"
        advice = "Do not use these results."
        if not good.all():
            advice += " M10 has you remove a failed standard and fit again; it counts as failed."
        return Check(status="warning", finding=finding, advice=advice), "do not use"
    if to_do:
        finding = f"The run cannot be accepted yet. {counts}"
        return Check(status="warning", finding=finding, advice=f"First {to_do}."), "check"
    return Check(status="ok", finding=f"The run passes. {counts}", advice=""), "ok"


def _within(curve: Curve, y: Floats, known: Floats, tolerance: float | Floats) -> Bools:
    return np.abs(read_back(curve, y) / known - 1) <= tolerance + 1e-12


def combine_dilutions(results: Results[Curve]) -> None:
    """Put one result for each sample in place of those of its dilutions."""
    table, rows = results.table, list[Row]()
    curves = {fit.name: fit.model for fit in results.fits}
    keys = [key for key in (*results.keys, "check") if key != "dilution"]
    for _, own in table.groupby(keys, sort=False):
        in_range = own.status.isin(("ok", "check"))
        usable = own[in_range & (own.estimate > 0) & (own.standard_error > 0)]
        if len(own) == 1 or usable.empty:  # With nothing to combine, each dilution stands.
            rows += own.to_dict("records")
            continue
        row: Row = usable.to_dict("records")[0]
        if len(usable) > 1:
            row |= _combined(usable, curves[own.fit.iloc[0]], results.options.confidence_level)
        rows.append(row)
        if len(left := own.drop(usable.index)):
            why = left.status.where(left.n > 0, "no reading")
            reasons = ", ".join(f"{d:g} ({s})" for d, s in zip(left.dilution, why, strict=True))
            results.notes.append(f"Sample {row['sample']!r}: dilutions not combined: {reasons}.")
    if rows:
        results.table = pd.DataFrame(rows, columns=table.columns)
    results.methods.append(
        "Where a sample had several dilutions within the range of the standards, their estimates "
        "were combined by generalised least squares, allowing for the curve that they share, with "
        "limits by the delta method and the standards' variance, and an F test of their agreement."
    )


def _combined(own: pd.DataFrame, curve: Curve, level: float) -> Row:
    amounts, counts, factors = (own[name].to_numpy() for name in ("estimate", "n", "dilution"))
    result, agreement = dilution_series.combine(curve._fitted, amounts, counts, factors, level)
    flags = [flag for each in own["flags"] for flag in each]
    status = gravest(own.status)
    if rejects(agreement):
        flags, status = [*flags, "dilutions disagree"], gravest([status, "check"])
    return {
        **dict.fromkeys(("dilution", "mean_response", "cv_percent", "gap_low", "gap_high"), np.nan),
        "n": own.n.sum(),
        "estimate": result.estimate,
        "low": float(result.low),
        "high": float(result.high),
        "shape": "interval",
        "standard_error": result.standard_error,
        "df": result.df,
        "flags": tuple(dict.fromkeys(flags)),
        "status": status,
        "left_out": "; ".join(filter(None, own.left_out)),
    }


def judge_internal_standard(results: Results[object], table: pd.DataFrame) -> None:
    """Flag the results with a reading whose internal standard strays. The reader took the ratios.

    A reading is compared with its curve's standards, or in a standard addition with its sample's
    other portions.
    """
    given, spiked = results.options.internal_window, results.options.standard_addition
    ends = given.split(",") if isinstance(given, str) else given
    window = read_window(WINDOW if ends is None else ends, "--internal-window")
    series = [table[key] for key in ("plate", "analyte", "lab") if key in table]
    series.append(table["sample"] if spiked else pd.Series(0, index=table.index))
    internal = table.internal_standard.where(table.y.notna())
    relative = internal / internal.where(table.is_standard).groupby(series).transform("median")
    table = table.assign(percent=100 * relative, strays=outside(relative, window))

    is_sample = table.is_standard if spiked else ~table.is_standard
    own = results.of_readings(table[is_sample], {"percent": "mean", "strays": "any"})
    results.flag(STRAYS, own.strays.eq(True))
    results.table[INTERNAL] = own.percent
    results.extra_columns = [*results.extra_columns, INTERNAL]
    span = f"{window[0]:.0%} to {window[1]:.0%}"
    results.methods.append(
        f"A result was flagged if its internal standard's response was outside {span} of the "
        f"median in {'its portions' if spiked else 'the standards'}."
    )
    for fit in results.fits:
        fit.checks["internal standard"] = _internal_check(table.loc[fit.readings.index], span)


def _internal_check(rows: pd.DataFrame, span: str) -> Check:
    rows = rows[rows.is_standard & rows.y.notna()]
    finding = (
        f"In the fitted readings it runs from {rows.percent.min():.0f}% to "
        f"{rows.percent.max():.0f}% of their median; the window is {span}."
    )
    if len(strays := rows[rows.strays]):
        more = f" and {len(strays) - 1} more" if len(strays) > 1 else ""
        finding += f" Outside it: the reading in {where(strays.iloc[0])}{more}."
    return Check(
        status="warning" if len(strays) else "ok",
        finding=finding,
        advice="If it was mis-added, leave that reading out with --exclude. If this much variation "
        "is usual, widen --internal-window.",
    )
