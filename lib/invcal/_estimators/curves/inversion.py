"""From readings to limits: keep each x at which the curve is within t errors of their mean.

The flags and status of each result follow. Two other methods, kept for comparison, come last.
"""

from dataclasses import replace
from typing import cast

import numpy as np

from ..common import Bools, Either, Floats, InputError, Message, Option, Truth, Values
from ..common.confidence_sets import ConfidenceSets
from ..common.estimate import Findings
from ..common.fieller import Ratio, slope_flags
from ..common.readings import Readings
from ..common.significance import FLAG_LEVEL
from .logistic import Logistic
from .model import CurveFit, Model, Point
from .polynomial import Line, fit_polynomial
from .request import ErrorVariance, Request, error_variance, readings_disagree
from .residual_tests import Verdict


def invert(fitted: CurveFit, readings: Readings, request: Request) -> ConfidenceSets:
    """The exact set, or the Wald interval. :meth:`Curve.invert` gives the equations."""
    result, noise = wald(fitted, readings, request)
    beyond = result.flags["below range"] | result.flags["above range"]
    if request.method == "wald":
        if isinstance(fitted.shape, Logistic):
            result = result.flagged({"near a plateau": result.high > 1.25 * result.estimate})
        if not np.any(beyond):
            return result
    t = request.critical_value(noise.df)
    if (ratio := _as_ratio(fitted, readings, request, noise)) is not None:
        return fitted.shape.axis.amounts(ratio.exact(result, t))

    nearest, response = reachable(fitted, readings.mean, result.estimate)

    def excess(x: Floats) -> Floats:
        point = fitted.at(x)
        return np.abs(response - point.value) - t * np.sqrt(noise.of_gap(fitted, request, point))

    low, high = fitted.shape.search(excess, nearest, t * result.standard_error, fitted.ends)
    lowest = fitted.lowest
    if request.method == "wald":  # Only the readings beyond the curve have no Wald interval.
        low, high = np.where(beyond, low, result.low), np.where(beyond, high, result.high)
    elif not fitted.shape.turns:  # The search cannot see a second ray.
        low, high = np.where(result.g < 1, low, lowest), np.where(result.g < 1, high, np.inf)
    return result.between(low, high, lowest)


def wald(
    fitted: CurveFit, readings: Readings, request: Request
) -> tuple[ConfidenceSets, ErrorVariance]:
    """The estimate ± t standard errors, with its flags, and the variance behind it."""
    shape, estimate = fitted.shape, fitted.shape.solve(readings.mean)
    (lowest, highest), (first, last) = shape.branch(), fitted.ends
    nearest, mirrored = np.clip(estimate, lowest, highest), shape.mirror(estimate)
    beyond = (estimate < lowest) | (estimate > highest)
    noise = error_variance(fitted, readings, request, nearest)
    t = request.critical_value(noise.df)
    point = fitted.at(nearest)
    spread = np.sqrt(noise.of_gap(fitted, request, point))
    rise, rise_factor = shape.slope_and_variance(nearest)
    # Doubt about the scatter at one end of the range is no reason to doubt the slope.
    slope_t = request.critical_value(fitted.df) if fitted.weighting.base == "auto" else t
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        error = np.where(beyond, np.inf, spread / np.abs(point.gradient))
        g = np.where(np.abs(rise) > 0, slope_t**2 * noise.variance * rise_factor / rise**2, np.inf)
        result = shape.axis.symmetric(estimate, error, t, noise.df)
    at_vertex = beyond & shape.turns  # Where the slope is 0 by definition.
    flags = {
        **slope_flags(np.where(at_vertex, 0, g)),
        "no scatter": spread == 0,
        "below range": estimate < lowest,
        "above range": estimate > highest,
        "two solutions": np.asarray((first <= mirrored) & (mirrored <= last)),
        "blank variance assumed": np.asarray(noise.floor > 0),
    }
    return replace(result, low=np.maximum(result.low, fitted.lowest), g=g, flags=flags), noise


def reachable(fitted: CurveFit, response: Floats, estimate: Values) -> tuple[Floats, Floats]:
    """An estimate and its response, with one that the curve never gives moved to the nearest."""
    nearest = np.clip(estimate, *fitted.shape.branch())
    moved = np.abs(nearest - estimate) > 0
    if not np.any(moved):
        return nearest, response
    return nearest, np.where(moved, fitted.shape.predict(nearest), response)


def _as_ratio(
    fitted: CurveFit, readings: Readings, request: Request, noise: ErrorVariance
) -> Ratio | None:
    """Fieller's form, which a line has if a reading's variance is constant or a square in x."""
    if fitted.automatic:
        return None
    weighting = fitted.weighting
    power = weighting.power if request.follows_model else 0.0
    if not fitted.shape.straight or np.ndim(power) > 0 or power not in (0, 2):
        return None
    line = cast(Line, fitted.shape).polynomial
    rise, slope_variance = readings.mean - line.height, noise.variance * line.slope_factor
    if power == 0:
        centre = fitted.at(fitted.shape.axis.amount(line.centre))
        at_centre = noise.of_gap(fitted, request, centre)
        return Ratio(line.centre, rise, line.slope, at_centre, slope_variance)
    # The reading adds σ²·(start + rate·d)²/m, where d is the distance from the centre.
    start, rate = (line.centre, np.ones(())) if weighting.base == "x" else (line.height, line.slope)
    floored, of_mean = noise.floor > 0, noise.variance / noise.count
    start, rate = np.where(floored, np.sqrt(noise.floor), start), np.where(floored, 0, rate)
    at_centre = noise.variance * line.height_factor + of_mean * start**2
    covariance, slope_variance = -of_mean * start * rate, slope_variance + of_mean * rate**2
    return Ratio.of(rise, line.slope, at_centre, covariance, slope_variance).moved(line.centre)


TOLERANCE = 0.05  # A fault that could move a result by no more of itself does not matter.
_OF_SCATTER = ("unequal variance", "weights uncertain")
_OF_CONTROLS = ("method biased", "few runs dominate", "runs often fail", "controls drift")
_MOST_LEVELS = 100  # With more, each is hardly replicated, and the largest miss is only noise.


def judge_results(
    fitted: CurveFit,
    verdict: Verdict,
    readings: Readings,
    request: Request,
    limits: ConfidenceSets,
    measured: Values = np.nan,
) -> tuple[ConfidenceSets, Findings]:
    """Any method's limits with all of their flags, and what else bears on each one's status.

    ``measured`` is how far a validation has found such results to err, if one widened the limits.
    """
    disagree = readings_disagree(fitted, readings, request, limits.estimate)
    beyond = limits.flags.get("below range", False) | limits.flags.get("above range", False)
    open_at_one_end = np.not_equal(limits.low == fitted.lowest, limits.high == np.inf)
    flags = {
        "extrapolation": limits.outside(fitted.ends),
        "one-sided": open_at_one_end & np.logical_not(beyond),
        "readings disagree": disagree,
        "slip in the pool": (limits.draws is not None and disagree.any()) & ~disagree,
        **verdict.flags,
    }
    harmless = _harmless(fitted, verdict, limits, measured)
    misfits = verdict.misfits & np.logical_not(harmless["lack of fit"])
    findings = {"do not use": verdict.unusable, "check": misfits}
    # A target is no sample, to be detected or not. A scale such as temperature has no blank, and
    # nor has a logarithm.
    if not (request.mean_response or fitted.ends[0] < 0 or fitted.model.log_amount):
        spans_every_standard = (limits.low <= 0.0) & (limits.high >= fitted.ends[1])
        findings["do not use"] = spans_every_standard | verdict.unusable
        too_little, like_a_blank, too_much = _imprecise(fitted, readings, request, limits)
        # A variance that the standards reject cannot say that a sample has too little to measure.
        known = verdict.evidence is None or ~(verdict.evidence.variance_trend < FLAG_LEVEL)
        findings["not detected"] = too_little & like_a_blank & known
        findings["below quantification limit"] = too_little & known
        findings["out of range"] = too_much
        findings["check"] = misfits | too_little
    return replace(limits.flagged(flags), harmless=harmless), findings


@np.errstate(all="ignore")  # An estimate of 0 or infinity has no relative error, and no excuse.
def _harmless(
    fitted: CurveFit, verdict: Verdict, limits: ConfidenceSets, measured: Values
) -> dict[str, Truth]:
    """Judge faults by their size. A precise instrument fails tests over faults that move nothing.

    Validated limits already allow for the usual faults of the method. So they answer for those, as
    long as they are within a third of the result, and this run's misfit is no more than usual.
    """
    x, (first, last) = np.asarray(limits.estimate), fitted.ends
    near = (x >= first - TOLERANCE * abs(first)) & (x <= last + TOLERANCE * abs(last))
    reach = np.maximum(limits.high - x, x - limits.low) / np.abs(x)
    answered = np.isfinite(measured) & (reach <= 1 / 3)
    harmless = {"extrapolation": near, **dict.fromkeys(_OF_SCATTER + _OF_CONTROLS, answered)}
    evidence = verdict.evidence
    if evidence is None or first < 0 or fitted.level.max() >= _MOST_LEVELS:
        return harmless | {"lack of fit": False}
    faulty = verdict.misfits | (evidence.lack_of_fit < FLAG_LEVEL)
    shift = _shift(fitted, evidence.misses, x) if np.any(faulty) else 0.0
    small = np.maximum(shift, evidence.worst) <= TOLERANCE
    small |= answered & (shift <= np.fmax(measured / x, TOLERANCE))
    fits = small | ~faulty
    # On the foot of a curve, its steepness is a guess, but what lies between standards is not.
    between = (fitted.level.max() + 1 >= fitted.n_free + 2) & (reach <= 1 / 3) & fits
    return harmless | {"lack of fit": small, "slope undetermined": between & near}


def _shift(fitted: CurveFit, misses: Floats, x: Floats) -> Floats:
    """How far the standards' misfit could move each result, as a proportion of it.

    Each level's miss is carried to the result: whole from a lower level, and in proportion to the
    signal from a higher one. The largest counts.
    """
    point, carried = fitted.at(x), np.zeros(x.shape)
    for place, amount in enumerate(np.unique(fitted.x)):
        signal = np.abs(fitted.rise(point) / fitted.rise(fitted.at(amount)))
        carried = np.maximum(carried, misses[..., place] * np.fmin(signal, 1))
    return carried / np.abs(fitted.sensitivity(point))


def _imprecise(
    fitted: CurveFit, readings: Readings, request: Request, limits: ConfidenceSets
) -> tuple[Truth, Truth, Truth]:
    """Whether each sample has too little to measure, looks like a blank, or has too much.

    Detection is a test of the sample's own readings. The quantification limit is the method's, for
    one reading, so that a status agrees with the limit that is reported beside it.
    """

    def unmeasurable(at: Point) -> Bools:
        return fitted.sensitivity(at) < 3.0 * request.margin(fitted, at, 0.025)

    lowest, highest = fitted.ends
    with np.errstate(all="ignore"):
        x = np.maximum(limits.estimate, 0.0)
        point = fitted.at(x)
        sensitivity = fitted.sensitivity(point)
        imprecise = ((x == 0.0) | unmeasurable(point)) & np.isfinite(x)
        if not np.any(imprecise):
            return False, False, False
        levelling_off = (x > 0.0) & (fitted.sensitivity(fitted.at(1.001 * x)) < sensitivity)
        too_much = levelling_off | (x > highest)
        # Where scatter grows faster than the signal, a lower amount can be measured and this not.
        for fraction in (0.8, 0.5, 0.2, 0.05):
            too_much |= (x > 0.0) & ~unmeasurable(fitted.at(fraction * x))
        critical = request.margin(fitted, fitted.blank, 0.05, readings.count)
        like_a_blank = fitted.rise(point) <= critical
    # A status must not contradict the limits that stand beside it.
    if request.confidence_level >= 0.9:  # They are as strict as the test of a blank.
        like_a_blank = like_a_blank & ~np.greater(limits.low, lowest)
    return imprecise & ~too_much, like_a_blank, imprecise & too_much


def budget(fitted: CurveFit, readings: Readings, request: Request) -> dict[str, Floats]:
    """The parts of each unknown's squared standard error, from one curve."""
    result, noise = wald(fitted, readings, request)
    at = np.clip(result.estimate, *fitted.shape.branch())
    with np.errstate(all="ignore"):
        point = fitted.at(at)
        gap = noise.of_gap(fitted, request, point)
        total = np.where(np.isfinite(result.standard_error), result.standard_error**2, np.nan)
        of_curve = total * noise.variance * point.factor / np.where(gap > 0, gap, 1)
    parts = {source: of_curve * part for source, part in fitted.sources(at).items()}
    return {"readings": np.maximum(total - of_curve, 0), **parts}


def reverse_regression(fitted: CurveFit, readings: Readings, request: Request) -> ConfidenceSets:
    """Regress x on y, and predict at the mean reading (Pesti et al. 2022, equations 18-19)."""
    line = _plain_line(fitted, request)
    x, y, df = np.broadcast_to(fitted.x, fitted.y.shape), fitted.y, fitted.df
    reverse = fit_polynomial(y, x)
    # Both regressions leave the same proportion, 1 - R², of their own variable unexplained.
    variance = fitted.variance * reverse.slope_factor / line.slope_factor
    error = np.sqrt(variance * (1 + reverse.variance_factor(readings.mean)))
    t = request.critical_value(df)
    limits = ConfidenceSets.symmetric(reverse.predict(readings.mean), error, t, df)
    return limits.flagged({"for comparison only": True})


def replicate_by_replicate(
    fitted: CurveFit, readings: Readings, request: Request
) -> ConfidenceSets:
    """Read each replicate off the line as if the line were exact (their equation 11)."""
    line = _plain_line(fitted, request)
    if np.any(readings.count < 2):
        raise InputError(
            Option("method", "replicate-by-replicate"),
            " takes its error from an unknown's own readings; give at least 2 for each unknown.",
        )
    df = readings.count - 1
    slope, estimate = np.where(line.slope == 0, np.nan, line.slope), line.solve(readings.mean)
    error = np.sqrt(readings.scatter / df / readings.count) / np.abs(slope)
    limits = ConfidenceSets.symmetric(estimate, error, request.critical_value(df), df)
    return limits.flagged({"for comparison only": True, "no scatter": readings.scatter == 0})


def _plain_line(fitted: CurveFit, request: Request) -> Line:
    weighted = fitted.robust_weights is not None or np.any(fitted.weights != 1)
    if fitted.model != Model("line") or weighted or fitted.automatic:
        cause = " is only for an unweighted least-squares line, named as such"
        remedy = Message("; use ", Option("method", "inversion"), ".")
        raise InputError(Option("method", request.method), cause, Either(" in fit()"), remedy)
    return cast(Line, fitted.shape)


KERNELS = {"reverse": reverse_regression, "replicate-by-replicate": replicate_by_replicate}
