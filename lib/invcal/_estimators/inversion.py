"""From readings to limits: keep each x at which the curve is within t errors of their mean."""

from dataclasses import replace

import numpy as np

from .checks import Bools, Floats, InputError, Values
from .fieller import Ratio, slope_flags
from .fitting import Fitted
from .limits import INTERVAL, WHOLE_LINE, Limits
from .polynomial import Quadratic
from .readings import Readings
from .request import Request
from .search import outer_limits


def invert(fitted: Fitted, readings: Readings, request: Request) -> Limits:
    """The exact set, or the Wald interval.

    For a plain line these are equations 21 and 23 of Pesti et al. (2022). With weights, they are
    equation 6 of Jones et al. (1996) and equation 8.28 of Massart et al. (1997).
    """
    if request.mean_response and np.any(readings.count > 1):
        raise InputError(
            "mean_response=True takes one exactly known response for each unknown, but several "
            "readings were given; leave it out for measured readings."
        )
    shape, estimate = fitted.shape, fitted.shape.solve(readings.mean)
    # A reading that the curve never reaches is treated as one that it just reaches.
    nearest = np.clip(estimate, *shape.branch())
    variance, df = _error_variance(fitted, readings, request, nearest)
    t = request.critical_value(df)

    slope, slope_factor = shape.gradient(nearest)
    steepness = np.where(np.isinf(estimate), 0, np.abs(slope))
    spread = np.sqrt(request.gap_variance(fitted, nearest, readings.count, variance))
    with np.errstate(divide="ignore", invalid="ignore"):
        wald = Limits.symmetric(estimate, spread / steepness, t, df)
        g = np.where(steepness > 0, t**2 * variance * slope_factor / steepness**2, np.inf)
    flags = {**slope_flags(np.where(np.isinf(estimate), 0, g)), "no scatter": spread == 0}
    wald = replace(wald, g=g, flags=flags | _turning_flags(fitted, estimate))

    if request.method == "wald" and not np.isinf(estimate).any():
        return wald
    if (ratio := _as_ratio(fitted, readings, request, variance)) is not None:
        return ratio.exact(wald, t)

    response = np.where(np.isinf(estimate), shape.predict(nearest), readings.mean)

    def excess(x: Floats) -> Floats:
        allowed = t * np.sqrt(request.gap_variance(fitted, x, readings.count, variance))
        return np.abs(response - shape.predict(x)) - allowed

    guess, rival = t * wald.standard_error, shape.mirror(nearest)
    low, high = outer_limits(excess, nearest, rival, guess, fitted.ends, shape.branch())
    if request.method == "wald":  # Only the readings beyond the curve have no Wald interval.
        beyond = np.isinf(estimate)
        low, high = np.where(beyond, low, wald.low), np.where(beyond, high, wald.high)
    elif not isinstance(shape, Quadratic):  # The search cannot see a second ray.
        low, high = np.where(g < 1, low, -np.inf), np.where(g < 1, high, np.inf)
    everything = np.isinf(low) & np.isinf(high)
    return replace(wald, low=low, high=high, shape=np.where(everything, WHOLE_LINE, INTERVAL))


def _error_variance(
    fitted: Fitted, readings: Readings, request: Request, estimate: Floats
) -> tuple[Floats, Values]:
    """The estimate of σ², and its degrees of freedom."""
    df = request.df(fitted, estimate)
    if request.variance == "standards" or np.all(readings.count == 1):
        return fitted.variance, df
    factor = request.reading_factor(fitted, estimate)
    # Far below the standards a formula's variance nears 0, and would magnify any real scatter.
    usable = factor > (fitted.least_factor / 4 if request.follows_model else 0)
    own_df = np.where(usable, readings.count - 1, 0)
    scatter = readings.scatter / np.where(usable, factor, np.inf)
    return (df * fitted.variance + scatter) / (df + own_df), df + own_df


def _as_ratio(
    fitted: Fitted, readings: Readings, request: Request, variance: Floats
) -> Ratio | None:
    """Fieller's form, which a line has if a reading's variance is constant or a square in x."""
    line, weighting = fitted.shape, fitted.weighting
    power = weighting.power if request.follows_model else 0.0
    if isinstance(line, Quadratic) or np.ndim(power) or power not in (0, 2):
        return None
    at_centre = request.gap_variance(fitted, line.centre, readings.count, variance)
    rise, slope_variance = readings.mean - line.level, variance * line.slope_factor
    if power == 0:
        return Ratio(line.centre, rise, line.slope, at_centre, slope_variance)
    # The reading adds σ²·(start + rate·d)²/m, where d is the distance from the centre.
    start, rate = (line.centre, 1.0) if weighting.base == "x" else (line.level, line.slope)
    share = variance / readings.count
    covariance, slope_variance = -share * start * rate, slope_variance + share * rate**2
    return Ratio.of(rise, line.slope, at_centre, covariance, slope_variance).moved(line.centre)


def _turning_flags(fitted: Fitted, estimate: Floats) -> dict[str, Bools | bool]:
    if not isinstance(fitted.shape, Quadratic):
        return {}
    (first, last), vertex = fitted.ends, fitted.shape.vertex()
    mirrored = fitted.shape.mirror(estimate)
    return {
        "below range": estimate == -np.inf,
        "above range": estimate == np.inf,
        "curve turns": (first < vertex) & (vertex < last),
        "two solutions": (first <= mirrored) & (mirrored <= last),
    }
