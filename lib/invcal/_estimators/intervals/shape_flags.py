"""Flags that come from a curve: its fit, asymptotes, plateaus and turns."""

from typing import Any

import numpy as np

from ..common.arrays import Bools, Floats
from ..common.batch import level_means
from ..common.confidence_sets import ConfidenceSets
from ..common.readings import Readings
from ..common.significance import FLAG_LEVEL, sum_of_squares, t_quantile
from ..diagnostics.evidence import Evidence
from ..models.fitted import Fitted
from ..models.logistic import Logistic, slope_is_sampled
from ..models.weighting import MAX_POWER, WEIGHT_DF
from .error_variance import readings_disagree
from .request import Request


def reading_flags(fitted: Fitted, estimate: Floats) -> dict[str, Bools]:
    lowest, highest = fitted.shape.branch()
    mirrored, (first, last) = fitted.shape.mirror(estimate), fitted.ends
    return {
        "below range": estimate < lowest,
        "above range": estimate > highest,
        "two solutions": np.asarray((first <= mirrored) & (mirrored <= last)),
    }


def one_sided(fitted: Fitted, limits: ConfidenceSets) -> Bools:
    """Whether a set is open at one end, although the curve does reach the reading."""
    beyond = limits.flags.get("below range", False) | limits.flags.get("above range", False)
    return np.asarray((limits.low == fitted.lowest) != (limits.high == np.inf)) & ~np.asarray(
        beyond
    )


def with_result_flags(
    fitted: Fitted, readings: Readings, request: Request, limits: ConfidenceSets
) -> ConfidenceSets:
    """Add the flags that any method's limits can earn."""
    disagree = readings_disagree(fitted, readings, request, limits.estimate)
    return limits.flagged(
        {
            "extrapolation": limits.outside(fitted.ends),
            "one-sided": one_sided(fitted, limits),
            "readings disagree": disagree,
            "slip in the pool": (limits.draws is not None and disagree.any()) & ~disagree,
        }
    )


def fit_flags(
    fitted: Fitted, evidence: Evidence, left_out: bool, not_robust: bool
) -> dict[str, Any]:
    """The flags that each curve of a batch gives to all of its results."""
    uneven = evidence.variance_trend < FLAG_LEVEL
    estimated = fitted.weighting.estimated
    in_doubt = uneven | (fitted.variance_df < WEIGHT_DF) | (fitted.weighting.power == MAX_POWER)
    return {
        **curve_flags(fitted),
        "lack of fit": evidence.lack_of_fit < FLAG_LEVEL,
        "unequal variance": uneven & (not estimated),
        "blanks left out": left_out,
        "weights uncertain": estimated & in_doubt,
        "not robust": not_robust,
    }


def curve_flags(fitted: Fitted) -> dict[str, Any]:
    shape = fitted.shape
    if shape.turns:
        (first, last), (low, high) = fitted.ends, shape.branch()
        return {"curve turns": (first < low) & (low < last) | (first < high) & (high < last)}
    if isinstance(shape, Logistic):
        return {
            "curve turns": _turns_back(fitted),
            "slope undetermined": ~slope_is_sampled(shape.shares(shape.levels), shape.held),
            "plateau undetermined": _plateau_undetermined(fitted, shape),
        }
    return {}


def _turns_back(fitted: Fitted) -> Bools:
    """Whether a level's mean falls clearly short of a lower level's: the hook effect."""
    means, weights = level_means(fitted.level, fitted.y, fitted.weights)
    df = len(fitted.x) - means.shape[-1]
    root = np.sqrt(fitted.weights)
    pure_error = sum_of_squares(root * (fitted.y - means[..., fitted.level]), root * fitted.y)
    variance, df = (pure_error / df, df) if df else (fitted.variance, fitted.df)
    places = np.arange(means.shape[-1])
    lower, higher = np.nonzero(places[:, None] < places)
    error = np.sqrt(variance[..., None] * (1 / weights[..., lower] + 1 / weights[..., higher]))
    drop = fitted.shape.direction()[..., None] * (means[..., lower] - means[..., higher])
    return np.any(drop > t_quantile(FLAG_LEVEL / len(lower), df) * error, axis=-1)


def _plateau_undetermined(fitted: Fitted, shape: Logistic) -> Bools:
    """Whether an asymptote's limits reach further than half of the standards' own range."""
    terms, responses = shape.coefficients(), fitted.means
    reach = np.ptp(np.exp(responses) if shape.log else responses, axis=-1) / 2
    error = np.sqrt(fitted.variance * np.maximum(terms["A"][1], terms["D"][1]))
    return ~shape.converged | (t_quantile(FLAG_LEVEL / 2, fitted.df) * error > reach)
