"""How the variance of a reading changes along the curve. Standards and unknowns share it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..common.arrays import Floats, Values, some
from ..common.batch import at_standards, find_root
from .shapes import Shape

MAX_POWER = 4.0
WEIGHT_DF = 12  # Weights estimated from fewer degrees of freedom spoil the coverage.


@dataclass(frozen=True)
class Weighting:
    """A reading's variance is σ²·|base|^power, where the base is "x" or the fitted "y".

    The base "array" means that the standards' weights were given, and nothing is known elsewhere.
    An estimated power has a variance, and was estimated about ``log_centre``, a mean log |y|.
    """

    base: str = "x"
    power: Values = 0.0
    power_variance: Values = 0.0
    log_centre: Values = 0.0

    @cached_property
    def varies(self) -> bool:
        """Whether a formula makes the variance change along the curve."""
        return some(self.power)

    @cached_property
    def estimated(self) -> bool:
        return some(self.power_variance)

    def factor(self, shape: Shape, x: Values) -> Floats:
        """The variance of one reading at x, in units of σ²."""
        return np.abs(shape.predict(x) if self.base == "y" else x) ** self.power

    def curve_factor(self, shape: Shape, x: Values) -> Floats:
        """The variance of the fitted curve at x, in units of σ²."""
        return shape.variance_factor(x)

    def df(self, shape: Shape, x: Values, df: float) -> Values:
        """The df of the variance at x, less what an estimated power costs (Satterthwaite)."""
        distance = np.log(np.abs(shape.predict(x))) - self.log_centre
        return 2 / (2 / df + self.power_variance * distance**2)


FORMULAS = {
    "1/x": Weighting("x", 1.0),
    "1/x^2": Weighting("x", 2.0),
    "1/y": Weighting("y", 1.0),
    "1/y^2": Weighting("y", 2.0),
    "power": Weighting("y", 0.0),
}


@dataclass(frozen=True)
class PowerEvidence:
    """What a weighted fit says of the power, by restricted maximum likelihood.

    For each standard: the log of its mean, its weighted squared residual, and its share of the
    degrees of freedom, which is 1 less its leverage.
    """

    logs: Floats
    squares: Floats
    shares: Floats

    @classmethod
    def of(cls, x: Floats, y: Floats, means: Floats, weights: Floats, shape: Shape) -> Self:
        squares = weights * (y - at_standards(shape.predict, x, y)) ** 2
        shares = 1 - weights * at_standards(shape.variance_factor, x, y)
        return cls(np.log(np.abs(means)), squares, shares)

    def score(self) -> Floats:
        """The squares' trend with log mean, beyond what their leverages explain."""
        centred = self.logs - self.logs.mean(axis=-1, keepdims=True)
        variance = (self.squares.sum(axis=-1) / self.shares.sum(axis=-1))[..., None]
        excess = self.squares / np.where(variance > 0, variance, 1) - self.shares
        return np.sum(centred * excess, axis=-1)

    def weighting(self, power: Floats) -> Weighting:
        log_centre = np.sum(self.shares * self.logs, axis=-1) / self.shares.sum(axis=-1)
        information = np.sum(self.shares * (self.logs - log_centre[..., None]) ** 2, axis=-1) / 2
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
