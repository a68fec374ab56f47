"""What a bench report says of a run: standards read back, QC recoveries, and ICH's criteria."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._estimators.common.arrays import Bools, Floats, Ints
from ..._estimators.common.require import InputError
from ..._estimators.curves.curve import Curve
from ..._estimators.curves.detection_limits import Threshold
from ..._estimators.curves.diagnostics import Check

_TOLERANCE, _AT_LOWEST = 0.15, 0.20  # Those of ICH M10, section 3.3.2, for chromatography.
QCS_PASS = Check(
    status="ok",
    finding="Each QC sample is within 15% of its known amount, or within its own limits.",
    advice="",
)


@dataclass(frozen=True)
class Ruling:
    """A check on a run, and the status that it gives to each of the run's results, at best."""

    check: Check
    status: str


def mean_and_cv(place: Ints, y: Floats, size: int) -> tuple[Floats, Floats]:
    """Each group's mean reading, and their SD as a percentage of it; NaN where there is none."""
    count = np.bincount(place, minlength=size)
    with np.errstate(all="ignore"):
        mean = np.bincount(place, y, size) / count
        sd = np.sqrt(np.bincount(place, (y - mean[place]) ** 2, size) / (count - 1))
        return mean, np.where((count > 1) & (mean != 0), 100 * sd / np.abs(mean), np.nan)


def _read_back(curve: Curve, y: Floats) -> Floats:
    return curve._shape.solve(np.log(y) if curve.log_response else y)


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


def failed_controls(results: pd.DataFrame) -> "pd.Series[bool]":
    """A QC counts against its run if it is both far out and further than its limits explain."""
    missed = (results.known < results.low) | (results.known > results.high)
    return missed & ((results.recovery_percent - 100).abs() > 100 * _TOLERANCE)


def quality_controls(results: pd.DataFrame) -> Ruling | None:
    if "recovery_percent" not in results or results.recovery_percent.isna().all():
        return None
    controls = results[results.recovery_percent.notna()]
    errors, failed = controls.recovery_percent - 100, failed_controls(controls)
    if not failed.any():
        return Ruling(QCS_PASS, "ok")
    pairs = list(zip(controls["sample"][failed], errors[failed], strict=True))
    listed = ", ".join(f"{name} {error:+.1f}%" for name, error in pairs[:6])
    check = Check(
        status="warning",
        finding=f"{len(pairs)} of {len(controls)} miss their known amounts by over 15%, and by "
        f"more than their limits allow: {listed}.",
        advice="Other samples may be as far out. Check how the standards and QCs were made up.",
    )
    return Ruling(check, "check")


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


def ich_m10(curve: Curve, rows: pd.DataFrame) -> Ruling:
    """Judge a chromatographic run as it was fitted. Each reading is one standard or one QC."""
    x, y = curve.x[curve.x > 0], curve.y[curve.x > 0]
    if not x.size:
        raise InputError("ICH M10 needs standards above zero; leave out --ich-m10.")
    good = _within(_read_back(curve, y), x, np.where(x == x.min(), _AT_LOWEST, _TOLERANCE))
    good_levels = len(np.unique(x[good]))
    undiluted = rows.get("dilution", 1) == 1  # A dilution QC does not decide the run.
    controls = rows[rows.x.isna() & (rows.known > 0) & undiluted]
    known = controls.known.to_numpy()
    passed = _within(_read_back(curve, controls.y.to_numpy()), known, _TOLERANCE)
    by_level = pd.Series(passed).groupby(known)

    counts = (
        f"{good.sum()} of {len(x)} standards, at {good_levels} levels, and {passed.sum()} of "
        f"{len(known)} QC readings are within tolerance."
    )
    failures = {
        "75% of the standards must pass, at 6 levels or more": good.mean() < 0.75
        or good_levels < 6,
        "two thirds of the QCs must pass": 3 * passed.sum() < 2 * len(known),
        "half of the QCs must pass at each level": (by_level.mean() < 0.5).any(),
    }
    omissions = {
        "give QCs of known amount at 3 levels, in duplicate": (by_level.size() >= 2).sum() < 3,
        "remove the standards that are out of tolerance, and fit again": not good.all(),
        "leave the blanks out of the fit": (curve.x == 0).any(),
    }
    unmet = "; ".join(rule for rule, broken in failures.items() if broken)
    to_do = "; ".join(step for step, needed in omissions.items() if needed)
    if unmet:
        finding = f"The run fails, as fitted: {unmet}. {counts}"
        advice = "Do not use these results."
        if not good.all():
            advice += " M10 has you remove a failed standard and fit again, which may change this."
        return Ruling(Check(status="warning", finding=finding, advice=advice), "do not use")
    if to_do:
        finding = f"The run cannot be accepted yet. {counts}"
        return Ruling(Check(status="warning", finding=finding, advice=f"First {to_do}."), "check")
    return Ruling(Check(status="ok", finding=f"The run passes. {counts}", advice=""), "ok")


def _within(found: Floats, known: Floats, tolerance: float | Floats) -> Bools:
    return np.abs(found / known - 1) <= tolerance + 1e-12
