"""Iteratively reweighted least squares, for fitted weights and for Huber's robust estimator.

Damped rounds nearly always converge, but take fifty refits, or several hundred with an estimated
power. So rounds with Anderson's acceleration are tried first, and damped ones are kept for the
curves that those leave unsettled.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..common import Bools, Floats, Values
from ..common.arrays import find_root
from .logistic import QUICK, TIGHT, Effort, Logistic
from .model import MAX_POWER, Model, Shape, Weighting, at_standards, fit_shape

CUT = 1.345  # In standard deviations. It gives the efficiency below when errors are normal.
EFFICIENCY = 0.95
_LEAST_WEIGHT = 1e-12  # Keeps the fit determined when most residuals are exactly zero.


def huber_weights(residuals: Floats) -> Floats:
    """Weights for the next least-squares step, with the scale from the median residual."""
    size = np.abs(residuals)
    limit = CUT * np.median(size, axis=-1, keepdims=True) / 0.6745
    return np.maximum(np.divide(limit, size, np.ones_like(size), where=size > limit), _LEAST_WEIGHT)


def robust_variance(residuals: Floats, df: int) -> Floats:
    """The σ² at which residuals, clipped at CUT·σ, have the mean square that normal ones would.

    Intervals from the median residual, or from treating Huber's weights as known, are too short;
    the weighted-calibration chapter measures all three.
    """
    inside = 2 * special.ndtr(CUT) - 1
    density = np.exp(-(CUT**2) / 2) / np.sqrt(2 * np.pi)
    expected = inside - 2 * CUT * density + CUT**2 * (1 - inside)
    # Clipping the j largest gives one candidate for each j, and the solution is the least.
    clipped = np.arange(int(np.ceil(df * expected / CUT**2)))
    unclipped = np.cumsum(np.sort(residuals**2, axis=-1), axis=-1)[..., -1 - clipped]
    return np.min(unclipped / (df * expected - clipped * CUT**2), axis=-1)


@dataclass(frozen=True)
class PowerEvidence:
    """What a weighted fit says of the power, by restricted maximum likelihood.

    For each standard: the log of its mean, its weighted squared residual, and its part of the
    degrees of freedom, which is 1 less its leverage.
    """

    logs: Floats
    squares: Floats
    residual_df: Floats

    @classmethod
    def of(cls, x: Floats, y: Floats, means: Floats, weights: Floats, shape: Shape) -> Self:
        squares = weights * (y - at_standards(shape.predict, x, y)) ** 2
        residual_df = 1 - weights * at_standards(shape.variance_factor, x, y)
        return cls(np.log(np.abs(means)), squares, residual_df)

    def score(self) -> Floats:
        """The squares' trend with log mean, beyond what their leverages explain."""
        centred = self.logs - self.logs.mean(axis=-1, keepdims=True)
        variance = (self.squares.sum(axis=-1) / self.residual_df.sum(axis=-1))[..., None]
        excess = self.squares / np.where(variance > 0, variance, 1) - self.residual_df
        return np.sum(centred * excess, axis=-1)

    def weighting(self, power: Floats) -> Weighting:
        log_centre = np.sum(self.residual_df * self.logs, axis=-1) / self.residual_df.sum(axis=-1)
        centred = self.logs - log_centre[..., None]
        information = np.sum(self.residual_df * centred**2, axis=-1) / 2
        # However little the data say, the power is no more uncertain than a guess within bounds.
        return Weighting("y", power, 1 / np.maximum(information, 12 / MAX_POWER**2), log_centre)

    def step(self) -> Floats:
        """Fisher scoring's step towards the power at which the score is 0."""
        return self.score() / 2 * self.weighting(np.zeros(())).power_variance


def estimate_power(
    x: Floats, y: Floats, means: Floats, refit: Callable[[Floats], Shape]
) -> Weighting:
    """The power of ``means``, between 0 and MAX_POWER, at which the score is 0."""
    logs = np.log(np.abs(means))
    centred = logs - logs.mean(axis=-1, keepdims=True)

    def evidence(power: Floats) -> PowerEvidence:
        weights = np.exp(-power[..., None] * centred)
        return PowerEvidence.of(x, y, means, weights, refit(weights))

    lowest, highest = np.zeros(y.shape[:-1]), np.full(y.shape[:-1], MAX_POWER)
    bounded = [evidence(lowest).score() <= 0, evidence(highest).score() >= 0]
    power = np.where(bounded[0], lowest, highest)
    if not np.all(bounded[0] | bounded[1]):
        inside = find_root(lambda power: evidence(power).score(), lowest, highest)
        power = np.where(bounded[0] | bounded[1], power, inside)
    return evidence(power).weighting(power)


_FIRST_ROUNDS, _ANDERSON_ROUNDS, _MEMORY = 20, 100, 2
_MAX_ROUNDS = 500
_EACH_ROUND = (TIGHT[0], 30)  # A curve that is still moving carries on in the next round.
# With few standards, the power or Huber's weights can cycle. After these rounds they are held.
_POWER_ROUNDS, _HUBER_ROUNDS = 25, 400
_SETTLED, _CONVERGED = 1e-11, 1e-5  # A round's change, as a fraction of the range of the responses.
_POWER_UNIT = 1e3  # A power need not settle to as many places as the curve.


class IrlsResult(NamedTuple):
    """Curves, and the weights that they imply: the variance model's ``prior``, and Huber's."""

    shape: Shape
    weighting: Weighting
    prior: Floats
    huber: Floats
    converged: Bools


@dataclass(frozen=True)
class Irls:
    """A batch of standards. ``prior`` is their weights, unless those follow the curve."""

    x: Floats
    y: Floats
    model: Model
    weighting: Weighting
    prior: Floats
    estimated: bool
    robust: bool

    def solve(self, start: Shape) -> IrlsResult:
        """Each attempt begins again from ``start``, with the curves that have not converged."""
        if self.y.ndim == 1:
            result = self._anderson(start)
        else:  # Most curves need few rounds, and should not wait for the slow ones.
            result = self._anderson(start, _FIRST_ROUNDS)
            result = self._retry(result, start, Irls._anderson)
        return self._retry(result, start, Irls._damped)

    def _retry(
        self, result: IrlsResult, start: Shape, attempt: Callable[["Irls", Shape], IrlsResult]
    ) -> IrlsResult:
        left = ~result.converged
        if not left.any():
            return result
        if left.all():
            return attempt(self, start)
        if isinstance(start, Logistic):
            start = replace(start, parameters=start.parameters[:, left])
        else:
            start = fit_shape(self.x, self.y[left], self.prior[left], self.model, start.log)
        rest = replace(self, y=self.y[left], prior=self.prior[left])
        return self._merged(result, left, attempt(rest, start))

    def _refit(self, start: Shape, weights: Floats, effort: Effort) -> Shape:
        return fit_shape(self.x, self.y, weights, self.model, start.log, start, effort)

    def _means(self, shape: Shape) -> Floats:
        return at_standards(shape.predict, self.x, self.y)

    def _prior(self, means: Floats, power: Values) -> Floats:
        if self.weighting.base != "y":
            return self.prior
        return np.abs(means) ** -np.asarray(power)[..., None]

    @property
    def _scale(self) -> Floats:
        return np.ptp(self.y, axis=-1, keepdims=True) + 1e-3 * np.abs(self.y)

    @np.errstate(all="ignore")  # A round that goes astray is left unsettled.
    def _anderson(self, shape: Shape, rounds: int = _ANDERSON_ROUNDS) -> IrlsResult:
        """Move the means and any power together, and extrapolate from the last few rounds."""
        y, scale, huber = self.y, self._scale, np.ones_like(self.y)
        means = self._means(shape)
        power = np.full(y.shape[:-1], 2.0 if self.estimated else self.weighting.power)
        state = np.concatenate([means / scale, power[..., None] / _POWER_UNIT], axis=-1)
        targets, changes, moved = [], [], np.ones(y.shape[:-1])
        for _ in range(rounds):
            means = state[..., :-1] * scale
            power = np.clip(state[..., -1] * _POWER_UNIT, 0, MAX_POWER)
            prior = self._prior(means, power)
            if self.robust:
                huber = huber_weights(np.sqrt(prior) * (y - means))
            # There is no call to polish a curve whose weights are still moving.
            tolerance = np.fmax(np.fmin(moved.ravel() / 100, 1e-3), TIGHT[0])
            shape = self._refit(shape, prior * huber, (tolerance, _EACH_ROUND[1]))
            if self.estimated:
                evidence = PowerEvidence.of(self.x, y, means, prior, shape)
                power = np.clip(power + evidence.step(), 0, MAX_POWER)
            parts = self._means(shape) / scale, power[..., None] / _POWER_UNIT
            targets.append(np.concatenate(parts, axis=-1))
            changes.append(targets[-1] - state)
            before, moved = moved, np.abs(changes[-1]).max(axis=-1)
            settled = (moved < _SETTLED) & (before < 1e3 * _SETTLED)
            if settled.all():
                break
            leap = _extrapolate(targets[-1 - _MEMORY :], changes[-1 - _MEMORY :])
            state = np.where(settled[..., None], state, leap)

        weighting = self.weighting
        if self.estimated:
            weighting = evidence.weighting(power)
            settled &= self._is_only_peak(shape, means, huber, power)
        return IrlsResult(shape, weighting, prior, huber, np.asarray(settled & shape.converged))

    def _is_only_peak(self, shape: Shape, means: Floats, huber: Floats, power: Floats) -> Bools:
        """Whether the likelihood falls towards the bounds of the power, away from this peak."""
        bounds = np.array([0, MAX_POWER]).reshape(2, *[1] * power.ndim)
        y, weights = np.stack([self.y, self.y]), self._prior(means, bounds)
        if isinstance(shape, Logistic):
            shape = replace(shape, parameters=np.stack([shape.parameters] * 2, axis=1))
        fits = replace(self, y=y)._refit(shape, weights * huber, QUICK)
        lowest, highest = PowerEvidence.of(self.x, y, means, weights, fits).score()
        return (power == 0) | (lowest > 0) & ((power == MAX_POWER) | (highest < 0))

    def _damped(self, shape: Shape) -> IrlsResult:
        """Estimate any power afresh in each round, and move the means half-way."""
        y, weighting, huber = self.y, self.weighting, np.ones_like(self.y)
        means = self._means(shape)

        def refit(weights: Floats) -> Shape:
            return self._refit(shape, weights * huber, _EACH_ROUND)

        for rounds in range(_MAX_ROUNDS):
            if self.estimated and rounds < _POWER_ROUNDS:
                weighting = estimate_power(self.x, y, means, refit)
            prior = self._prior(means, weighting.power)
            if self.robust and rounds < _HUBER_ROUNDS:
                huber = huber_weights(np.sqrt(prior) * (y - means))
            shape = refit(prior)
            change = self._means(shape) - means
            largest = np.max(np.abs(change) / self._scale, axis=-1)
            if not np.any(largest >= _SETTLED):
                break
            means = means + change / 2  # Whole steps can swing between two curves for ever.
        return IrlsResult(shape, weighting, prior, huber, largest < _CONVERGED)

    def _merged(self, found: IrlsResult, left: Bools, rest: IrlsResult) -> IrlsResult:
        """``found``, with ``rest`` in the places that were ``left``."""

        def merge(whole: ArrayLike, part: ArrayLike) -> np.ndarray:
            merged = np.array(whole)
            merged[left] = part
            return merged

        prior, huber = merge(found.prior, rest.prior), merge(found.huber, rest.huber)
        shape, weighting = found.shape, found.weighting
        if isinstance(shape, Logistic) and isinstance(rest.shape, Logistic):
            parameters = shape.parameters.copy()
            parameters[:, left] = rest.shape.parameters
            converged = merge(shape.converged, rest.shape.converged)
            shape = replace(shape, parameters=parameters, converged=converged)
            shape = shape.reweighted(self.x, prior * huber)
        else:
            shape = self._refit(shape, prior * huber, TIGHT)
        if self.estimated:
            names = "power", "power_variance", "log_centre"
            both = ((getattr(weighting, name), getattr(rest.weighting, name)) for name in names)
            weighting = Weighting("y", *(merge(*pair) for pair in both))
        return IrlsResult(shape, weighting, prior, huber, merge(found.converged, rest.converged))


def _extrapolate(targets: list[Floats], changes: list[Floats]) -> Floats:
    """Anderson's method: mix the last rounds' results so that their changes best cancel."""
    target, change = targets[-1], changes[-1]
    if len(targets) == 1:
        return target
    moves = np.stack(targets[:-1], axis=-1) - target[..., None]
    gaps = np.stack(changes[:-1], axis=-2) - change[..., None, :]
    normal = gaps @ np.swapaxes(gaps, -1, -2)
    normal += np.eye(len(targets) - 1) * (1e-10 * normal + 1e-200)
    leap = -(moves @ np.linalg.solve(normal, gaps @ change[..., None]))[..., 0]
    # A leap backwards heads for a point from which the rounds themselves would move away.
    forwards = np.sum((change + leap) * change, axis=-1, keepdims=True) > 0
    return np.where(forwards, target + leap, target)
