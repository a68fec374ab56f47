"""Fit a curve and its variance model together, reweighting until the two agree."""

from dataclasses import dataclass

import numpy as np

from .batch import at_standards
from .checks import Bools, Floats, Values
from .polynomial import PARAMETERS, Line, fit_polynomial
from .robust import EFFICIENCY, huber_weights, robust_variance
from .significance import sum_of_squares
from .weighting import FORMULAS, Weighting, estimate_power

_MAX_ROUNDS = 500
# With few standards, the power or Huber's weights can cycle. After these rounds they are held.
_POWER_ROUNDS, _HUBER_ROUNDS = 25, 400


@dataclass(frozen=True)
class Fitted:
    """A batch of fitted curves. ``weights`` are the variance model's, without Huber's."""

    model: str
    x: Floats
    y: Floats
    shape: Line
    weighting: Weighting
    weights: Floats
    robust_weights: Floats | None
    variance: Floats
    df: int
    converged: Bools

    @property
    def ends(self) -> Floats:
        """The range of x that the standards vouch for."""
        known = np.append(self.x, 0) if self.model == "origin" else self.x
        return np.array([known.min(), known.max()])

    @property
    def variance_df(self) -> int:
        return self.df - bool(np.any(self.weighting.power_variance))

    @property
    def least_factor(self) -> Floats:
        """The smallest variance among the standards, in units of σ²."""
        return 1 / self.weights.max(axis=-1)

    def reading_factor(self, x: Values) -> Floats:
        return self.weighting.factor(self.shape, x)

    def df_at(self, x: Values) -> Values:
        nearest = np.clip(np.nan_to_num(x, nan=self.x.max()), self.x.min(), self.x.max())
        return self.weighting.df(self.shape, nearest, self.variance_df)


def fit_standards(
    x: Floats,
    y: Floats,
    model: str = "line",
    weights: str | Floats | None = None,
    robust: bool = False,
) -> Fitted:
    """Standards lie along the last axis of ``y``."""
    prior: Values
    if isinstance(weights, np.ndarray):
        weighting, prior = Weighting("array"), weights
    else:
        weighting = FORMULAS[weights] if weights else Weighting()
        # Weights by y start from the responses, which are never zero, then follow the curve.
        prior = np.abs(y if weighting.base == "y" else x) ** -weighting.power
    estimated = isinstance(weights, str) and weights == "power"
    huber = np.ones_like(y)

    def refit(trial_weights: Values) -> Line:
        return fit_polynomial(x, y, trial_weights * huber, model)

    shape = refit(np.abs(y) ** -2 if estimated else prior)
    means = at_standards(shape.predict, x, y)
    converged = np.full(y.shape[:-1], not (robust or weighting.base == "y"))
    for rounds in range(_MAX_ROUNDS):
        if converged.all():
            break
        if estimated and rounds < _POWER_ROUNDS:
            weighting = estimate_power(x, y, means, refit)
        if weighting.base == "y":
            prior = np.abs(means) ** -np.asarray(weighting.power)[..., None]
        if robust and rounds < _HUBER_ROUNDS:
            huber = huber_weights(np.sqrt(prior) * (y - means))
        shape = refit(prior)
        change = at_standards(shape.predict, x, y) - means
        converged = np.all(np.abs(change) <= 1e-11 * np.ptp(y) + 1e-14 * np.abs(y), axis=-1)
        means = means + change / 2  # Whole steps can swing between two curves for ever.

    prior, df = np.broadcast_to(prior, y.shape), len(x) - len(PARAMETERS[model])
    residuals = np.sqrt(prior) * (y - at_standards(shape.predict, x, y))
    variance = sum_of_squares(residuals, np.sqrt(prior) * y) / df
    if robust:
        variance = np.where(variance > 0, robust_variance(residuals, df), 0)
        # The same curve, with the errors of a slightly less efficient least-squares fit.
        shape = fit_polynomial(x, at_standards(shape.predict, x, y), prior * EFFICIENCY, model)
    if estimated:  # Choosing the power lowers the weighted squares, as one more parameter would.
        variance = variance * df / (df - 1)
    huber_or_none = huber if robust else None
    return Fitted(model, x, y, shape, weighting, prior, huber_or_none, variance, df, converged)
