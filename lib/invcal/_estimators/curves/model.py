"""A calibration model: the form of the curve, and how a reading's variance changes along it.

Every shape has the methods of ``Line``, and says these things of itself, so that the code which
finds limits never asks which shape it has:

- ``straight``: whether it is a line, whose limits may have Fieller's closed form.
- ``axis``: the scale of x on which it is a polynomial, and on which an estimate's error is normal.
- ``turns``: whether it can turn back, so that its branch ends where its slope is zero.
- ``lowest``: the least amount that it allows.
- ``log``: whether it gives the logarithm of the response.
- ``converged``: whether the fit settled.
- ``held``: the parameters that the user fixed.
- ``default_variance``: which scatter stands for σ², unless the user chooses.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from ..common.arrays import Floats, Values, at_standards, find_root
from . import logistic, polynomial
from .fixed import NOTHING_HELD, FixedParameters
from .logistic import TIGHT, Effort, Logistic, fit_logistic
from .polynomial import InLog, Line, fit_in_log, fit_polynomial

Shape: TypeAlias = Line | InLog | Logistic
PARAMETERS = {**polynomial.PARAMETERS, **logistic.PARAMETERS}


def parameter_names(model: str) -> tuple[str, ...]:
    return PARAMETERS[polynomial.form(model)]


def fit_shape(
    x: Floats,
    y: Floats,
    weights: Values,
    model: str,
    log: bool = False,
    start: Shape | None = None,
    effort: Effort = TIGHT,
    held: FixedParameters = NOTHING_HELD,
) -> Shape:
    """Weighted least squares. A logistic curve begins from ``start``, if there is one."""
    if model in polynomial.PARAMETERS:
        return fit_polynomial(x, y, weights, model)
    if model in polynomial.MODELS:
        return fit_in_log(x, y, weights, model, log)
    first = start if isinstance(start, Logistic) else None
    return fit_logistic(x, y, weights, model, log, first, effort, held)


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
        return bool(np.any(self.power))

    @cached_property
    def estimated(self) -> bool:
        return bool(np.any(self.power_variance))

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
