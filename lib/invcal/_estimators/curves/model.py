"""A calibration model: the form of the curve, and how a reading's variance changes along it.

``Model`` names the form, a ``Shape`` is a curve of that form, and a ``Weighting`` is the variance
model. A ``CurveFit`` has all three, with the standards that they were fitted to.

Every shape has the methods of ``Line``, and says whether it is ``straight`` (so that Fieller's form
may apply), ``turns`` back, gives the ``log`` of the response, and has ``converged``. It also names
the ``axis`` on which an estimate's error is normal, the ``lowest`` amount that it allows, and the
``default_variance`` that stands for σ².
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from ..common import Bools, Floats, InputError, Ints, Option, Values
from ..common.significance import sum_of_squares
from . import logistic, polynomial
from .logistic import NOTHING_FIXED, QUICK, TIGHT, Effort, FixedParameters, Logistic, fit_logistic
from .polynomial import InLog, Line, fit_polynomial

Shape: TypeAlias = Line | InLog | Logistic
PARAMETERS = {**polynomial.PARAMETERS, **logistic.PARAMETERS}


class Model(NamedTuple):
    """The form of a curve, such as "line", and whether it is a polynomial in log₁₀ x."""

    form: str
    log_amount: bool = False

    @property
    def name(self) -> str:
        """As users see it, among the choices of ``"auto"`` and the rows of ``compare``."""
        return f"{self.form} in log x" if self.log_amount else self.form

    @property
    def n_parameters(self) -> int:
        return len(PARAMETERS[self.form])

    def require_levels(self, x: Floats, least: int, aside: str = "") -> None:
        levels = len(np.unique(x[x != 0] if self.form == "origin" else x))
        if levels < least:
            needed = "a level other than 0" if self.form == "origin" else f"at least {least} levels"
            fault = f" needs {needed}, but x has {levels}{aside}."
            raise InputError(Option("model", self.form), fault)


LOG_LINE, LOG_QUADRATIC = Model("line", log_amount=True), Model("quadratic", log_amount=True)
LOG_MODELS = (LOG_LINE.name, LOG_QUADRATIC.name)
MODELS = {model.name: model for model in (*map(Model, PARAMETERS), LOG_LINE, LOG_QUADRATIC)}


def fit_shape(
    x: Floats,
    y: Floats,
    weights: Values,
    model: Model,
    log: bool = False,
    start: Shape | None = None,
    effort: Effort = TIGHT,
    fixed: FixedParameters = NOTHING_FIXED,
) -> Shape:
    """Weighted least squares. A logistic curve begins from ``start``, if there is one."""
    if model.log_amount:
        return InLog(fit_polynomial(np.log10(x), y, weights, model.form), log)
    if model.form in polynomial.PARAMETERS:
        return fit_polynomial(x, y, weights, model.form)
    first = start if isinstance(start, Logistic) else None
    return fit_logistic(x, y, weights, model.form, log, first, effort, fixed)


def fixed_parameters(shape: Shape) -> dict[str, float]:
    """Only a logistic curve can have any."""
    return dict(shape.fixed.known) if isinstance(shape, Logistic) else {}


def at_standards(function: Callable[[Floats], Values], x: Floats, y: Floats) -> Floats:
    """Evaluate a batch of curves at the standards, in the shape of their responses ``y``."""
    values = function(x.reshape(-1, *[1] * (y.ndim - 1)))
    if y.ndim == 1:
        return np.asarray(values)
    return np.moveaxis(np.broadcast_to(values, (len(x), *y.shape[:-1])), 0, -1)


def weighted_squares(shape: Shape, x: Floats, y: Floats, weights: Floats) -> Floats:
    root = np.sqrt(weights)
    return sum_of_squares(root * (y - at_standards(shape.predict, x, y)), root * y)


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


class Point(NamedTuple):
    """The curve at x: its value, its slope, and the value's variance in units of σ²."""

    x: Values
    value: Floats
    gradient: Floats
    factor: Floats


@dataclass(frozen=True)
class CurveFit:
    """A batch of fitted curves. ``weights`` are the variance model's, without Huber's.

    For a fit to the log response, ``y`` and everything else is on that scale. If the shape was
    chosen from the data, ``candidates`` has every shape tried, itself included, with its weight.
    """

    model: Model
    x: Floats
    y: Floats
    shape: Shape
    weighting: Weighting
    weights: Floats
    robust_weights: Floats | None
    variance: Floats
    df: int
    converged: Bools
    candidates: tuple[tuple[Floats, "CurveFit"], ...] = ()

    @property
    def automatic(self) -> bool:
        """Whether the weights or the shape were chosen from the data."""
        return self.weighting.base == "auto" or bool(self.candidates)

    @cached_property
    def ends(self) -> Floats:
        """The range of x over which the standards have tested the curve and its variance."""
        to_zero = self.model.form == "origin" and not self.weighting.varies
        known = np.append(self.x, 0) if to_zero else self.x
        return np.array([known.min(), known.max()])

    @cached_property
    def level(self) -> Ints:
        """Each standard's place among the distinct amounts."""
        return np.unique(self.x).searchsorted(self.x)

    @cached_property
    def means(self) -> Floats:
        """The fitted value of each standard."""
        return at_standards(self.shape.predict, self.x, self.y)

    @property
    def log(self) -> bool:
        return self.shape.log

    @property
    def lowest(self) -> float:
        """Where the model's domain ends."""
        return self.shape.lowest

    def least_squares(self) -> Self:
        """This fit, or the one with the same weights that a robust fit replaced."""
        return self if self.robust_weights is None else self._replaced

    @cached_property
    def _replaced(self) -> Self:
        return self.refit(self.y)

    def refit_shape(self, y: Floats) -> Shape:
        return fit_shape(self.x, y, self.weights, self.model, self.log, self.shape, QUICK)

    def refit(self, y: Floats) -> Self:
        """Fit other responses by least squares, with the same weights."""
        shape = self.refit_shape(y)
        variance = weighted_squares(shape, self.x, y, self.weights) / self.df
        return replace(self, y=y, shape=shape, robust_weights=None, variance=variance)

    @property
    def n_free(self) -> int:
        """How many of the curve's parameters were estimated."""
        return self.model.n_parameters - len(fixed_parameters(self.shape))

    @property
    def variance_df(self) -> int:
        """An estimated power costs a degree of freedom."""
        return self.df - 1 if self.weighting.estimated else self.df

    @cached_property
    def least_factor(self) -> Floats:
        """The smallest variance among the standards, in units of σ²."""
        return 1 / self.weights.max(axis=-1)

    def reading_factor(self, x: Values) -> Floats:
        return self.weighting.factor(self.shape, x)

    def at(self, x: Values) -> Point:
        shape = self.shape
        if isinstance(shape, Logistic) and not self.automatic:
            return Point(x, *shape.at(x))
        return Point(x, shape.predict(x), shape.gradient(x), self.curve_factor(x))

    @cached_property
    def blank(self) -> Point:
        return self.at(0.0)

    def rise(self, at: Point) -> Floats:
        """How far the response has moved from the blank's, in the curve's own direction."""
        return self.shape.direction() * (at.value - self.blank.value)

    def sensitivity(self, at: Point) -> Floats:
        """The change in response for a proportional change in amount."""
        return at.x * self.shape.direction() * at.gradient

    def curve_factor(self, x: Values) -> Floats:
        """The variance of the curve at x, in units of σ².

        With candidates it is a mean squared error: each one's own variance plus its squared
        distance from this curve, counted by its weight.
        """
        if not self.candidates:
            return self.weighting.curve_factor(self.shape, x)
        centre = self.shape.predict(x)
        error = sum(
            share
            * (other.variance * other.curve_factor(x) + (other.shape.predict(x) - centre) ** 2)
            for share, other in self.candidates
        )
        return error / np.where(self.variance > 0, self.variance, np.inf)

    def sources(self, x: Floats) -> dict[str, Values]:
        """The proportions of the curve's variance at x that come from each source."""
        return {"standards": 1.0}

    def df_at(self, x: Values, df: float | None = None) -> Values:
        """The df of a reading's variance at x, if σ² has ``df``: by default, the fit's own."""
        df = self.variance_df if df is None else df
        if not (self.weighting.estimated or self.weighting.base == "auto"):
            return float(df)
        nearest = np.maximum(np.fmin(x, self.x.max()), self.x.min())  # NaN counts as the top.
        return self.weighting.df(self.shape, nearest, df)


def least_squares_fit(
    x: Floats, y: Floats, model: Model, weights: Values = 1.0, log: bool = False
) -> CurveFit:
    """A fit with known weights, and nothing fixed."""
    weights = np.broadcast_to(weights, y.shape)
    shape, df = fit_shape(x, y, weights, model, log), len(x) - model.n_parameters
    variance = weighted_squares(shape, x, y, weights) / df
    converged = np.ones(y.shape[:-1], dtype=bool)
    return CurveFit(model, x, y, shape, Weighting("array"), weights, None, variance, df, converged)
