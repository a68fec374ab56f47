"""Which scatter stands for σ²: the standards', a pooled one, or the lack of fit."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..common.arrays import Bools, Floats, Values, clamp, some
from ..common.readings import Readings
from ..common.require import InputError
from ..common.significance import for_each_distinct
from ..diagnostics.lack_of_fit import split_misfit
from ..models.fitted import Fitted, Point
from .request import Request


@dataclass(frozen=True)
class ErrorVariance:
    """σ², its degrees of freedom, and the number of readings by which it may be divided.

    ``floor`` is the least variance that a reading is allowed, in units of σ².
    """

    variance: Floats
    df: Values
    count: Floats
    floor: Values

    def of_gap(self, fitted: Fitted, request: Request, at: Point) -> Floats:
        return request.gap_variance(fitted, at, self.count, self.variance, self.floor)


def error_variance(
    fitted: Fitted, readings: Readings, request: Request, x: Floats
) -> ErrorVariance:
    """For unknowns estimated to lie at ``x``."""
    if request.mean_response and np.any(readings.count > 1):
        raise InputError(
            "mean_response=True takes one exactly known response for each unknown, but several "
            "readings were given; leave it out for measured readings."
        )
    least = floor(fitted, request, x)
    source = fitted.shape.default_variance if request.variance is None else request.variance
    if source == "lack-of-fit":
        variance, levels_df, count = _lack_of_fit(fitted, readings)
        if fitted.weighting.base == "auto":
            return ErrorVariance(variance, fitted.df_at(x, levels_df), count, least)
        return ErrorVariance(variance, levels_df, count, least)
    df = request.df(fitted, x)
    if source == "standards" or np.all(readings.count == 1):
        return ErrorVariance(fitted.variance, df, readings.count, least)
    factor = np.where(readings.tied, np.inf, pooling_factor(fitted, request, x))
    own_df = np.where(np.isinf(factor), 0, readings.count - 1)
    pooled = (df * fitted.variance + readings.scatter / factor) / (df + own_df)
    return ErrorVariance(pooled, df + own_df, readings.count, least)


def floor(fitted: Fitted, request: Request, x: Floats) -> Values:
    """Far below the standards a formula's variance nears 0, and the least of theirs stands in."""
    if not (request.follows_model and fitted.weighting.varies):
        return 0.0
    return np.where(fitted.reading_factor(x) < fitted.least_factor / 4, fitted.least_factor, 0.0)


def pooling_factor(fitted: Fitted, request: Request, x: Floats) -> Floats:
    """An unknown's variance in units of σ², or infinity if its scatter says nothing of σ."""
    factor = request.reading_factor(fitted, x)
    return np.where((factor > 0) & (floor(fitted, request, x) == 0), factor, np.inf)


def readings_disagree(fitted: Fitted, readings: Readings, request: Request, x: Values) -> Bools:
    """Whether each unknown's replicates scatter far more than the standards do."""
    if not some(fitted.variance):
        return np.zeros(readings.count.shape, dtype=bool)
    factor = pooling_factor(fitted, request, clamp(x, *fitted.shape.branch()))
    return scatter_too_great(readings, fitted.variance * factor, fitted.df)


def scatter_too_great(readings: Readings, variance: Values, df: int) -> Bools:
    most = for_each_distinct(
        lambda own_df: own_df * special.fdtri(own_df, df, 0.999), np.maximum(readings.count - 1, 1)
    )
    return readings.scatter > variance * most


def _lack_of_fit(fitted: Fitted, readings: Readings) -> tuple[Floats, float, Floats]:
    strays, df, _, pure_df = split_misfit(fitted)
    if df == 0 or pure_df == 0:
        raise InputError(
            "variance='lack-of-fit' needs replicated standards, at more levels than the model "
            "has parameters."
        )
    # An error that replicates share does not average out beyond what the standards show.
    replicates = len(fitted.x) / (len(fitted.x) - pure_df)
    return strays / df, float(df), np.minimum(readings.count, replicates)
