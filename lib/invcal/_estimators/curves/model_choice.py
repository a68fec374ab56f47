"""Choose a shape by an information criterion, and say what ``"auto"`` chose and why."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from ..common.arrays import Floats, Ints
from ..common.significance import sum_of_squares
from .model import LOG_LINE, CurveFit
from .variance_average import AveragedWeighting, normal_log_likelihood

SHAPES = ("line", "quadratic", "4pl", "5pl")  # The candidates, simplest first.
MARGIN = 2.0  # A richer shape must lower the criterion by more than this.
_NEGLIGIBLE = 1e-4  # A candidate with a smaller share is not worth evaluating.


def candidates(x: Floats) -> tuple[str, ...]:
    """Over less than a decade a line in log x is just a slight bend, which a quadratic follows."""
    if x.min() > 0 and x.max() >= 10 * x.min():
        return (SHAPES[0], LOG_LINE.name, *SHAPES[1:])
    return SHAPES


def log_likelihood(fitted: CurveFit) -> Floats:
    """Of the responses themselves, whatever the scale and the weights of the fit."""
    if isinstance(fitted.weighting, AveragedWeighting):
        return fitted.weighting.log_likelihood
    root = np.sqrt(fitted.weights)
    squares = sum_of_squares(root * (fitted.y - fitted.means), root * fitted.y)
    change_of_scale = fitted.y.sum(axis=-1) if fitted.log else 0.0
    return normal_log_likelihood(squares, fitted.weights) - change_of_scale


def information_criterion(fitted: CurveFit) -> Floats:
    """Schwarz's criterion, -2 log L + k log n, with its penalty raised by n / (n - k - 1).

    Without that, a curve with nearly as many parameters as readings would usually win. k counts
    the curve's parameters and any estimated power. The result is infinite if n < k + 2.
    """
    n = len(fitted.x)
    k = n - fitted.variance_df
    if n < k + 2:
        return np.full(np.shape(fitted.variance), np.inf)
    return -2 * log_likelihood(fitted) + k * np.log(n) * n / (n - k - 1)


def can_be_judged(fitted: CurveFit) -> bool:
    """A curve with no level to spare passes through every level's mean, and would hide a misfit."""
    parameters = len(fitted.x) - fitted.df
    return bool(fitted.level.max() + 1 > parameters) and fitted.variance_df >= 2


def weigh_shapes(fits: Sequence[CurveFit]) -> tuple[Ints, Floats]:
    """The place of the simplest fit within MARGIN of the best, and the share of each.

    The fits are to the same standards, simplest first, and lie along the shares' first axis.
    """
    criteria = np.array([information_criterion(fitted) for fitted in fits])
    # A perfect fit has -∞, and a failed one NaN.
    criteria = np.nan_to_num(criteria, nan=1e300, posinf=1e300, neginf=-1e300)
    excess = criteria - criteria.min(axis=0)
    return np.argmax(excess <= MARGIN, axis=0), special.softmax(-excess / 2, axis=0)


def with_candidates(chosen: CurveFit, fits: Sequence[CurveFit], shares: Floats) -> CurveFit:
    pairs = zip(shares, fits, strict=True)
    kept = tuple((share, fitted) for share, fitted in pairs if np.any(share > _NEGLIGIBLE))
    return replace(chosen, candidates=kept)


def model_shares(fitted: CurveFit) -> dict[str, float]:
    return {other.model.name: float(share) for share, other in fitted.candidates}


def variance_shares(fitted: CurveFit) -> dict[str, float]:
    weighting = fitted.weighting
    return weighting.support() if isinstance(weighting, AveragedWeighting) else {}


def explain(fitted: CurveFit) -> str:
    lines = []
    if fitted.candidates:
        lines.append(_explain_shape(fitted))
    if variance_shares(fitted):
        lines.append(_explain_weights(fitted))
    return "\n".join(lines)


def _explain_shape(fitted: CurveFit) -> str:
    if len(fitted.candidates) == 1:
        return (
            f"Model (auto): {fitted.model.name}. Every other shape fits far worse, or cannot be "
            "judged from these standards."
        )
    criteria = {
        other.model.name: float(information_criterion(other)) for _, other in fitted.candidates
    }
    own, best = criteria[fitted.model.name], min(criteria.values())
    reason = "has the lowest BIC"
    if own > best:
        reason = f"is the simplest shape within {MARGIN:g} of the lowest BIC"
    return (
        f"Model (auto): {fitted.model.name}, which {reason}. The limits allow for "
        f"{_listed(model_shares(fitted))}."
    )


def _explain_weights(fitted: CurveFit) -> str:
    ends = np.array([fitted.x.min(), fitted.x.max()])
    low, high = np.sqrt(fitted.variance * fitted.reading_factor(ends))
    return (
        f"Weights (auto): an average of variances, {_listed(variance_shares(fitted))}. A reading's "
        f"SD is {low:.2g} at x = {ends[0]:g} and {high:.2g} at x = {ends[1]:g}."
    )


def _listed(shares: dict[str, float]) -> str:
    return ", ".join(f"{name} {share:.0%}" for name, share in shares.items() if share >= 0.005)
