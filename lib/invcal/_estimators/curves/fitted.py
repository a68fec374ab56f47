"""Fit a curve and its variance model together."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from ..common.arrays import Bools, Floats, Ints, Values, at_standards
from ..common.significance import sum_of_squares
from .fixed import NOTHING_HELD, FixedParameters
from .logistic import QUICK, TIGHT, Logistic
from .model import FORMULAS, Shape, Weighting, fit_shape, parameter_names
from .reweighting import EFFICIENCY, Reweighting, robust_variance
from .variance_average import AveragedWeighting, average_variances, normal_log_likelihood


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
    chosen from the data, ``rivals`` holds every candidate, itself included, with its share.
    """

    model: str
    x: Floats
    y: Floats
    shape: Shape
    weighting: Weighting
    weights: Floats
    robust_weights: Floats | None
    variance: Floats
    df: int
    converged: Bools
    rivals: tuple[tuple[Floats, "CurveFit"], ...] = ()

    @property
    def automatic(self) -> bool:
        """Whether the weights or the shape were chosen from the data."""
        return self.weighting.base == "auto" or bool(self.rivals)

    @property
    def log_likelihood(self) -> Floats:
        """Of the responses themselves, whatever the scale and the weights of the fit."""
        if isinstance(self.weighting, AveragedWeighting):
            return self.weighting.log_likelihood
        root = np.sqrt(self.weights)
        squares = sum_of_squares(root * (self.y - self.means), root * self.y)
        change_of_scale = self.y.sum(axis=-1) if self.log else 0.0
        return normal_log_likelihood(squares, self.weights) - change_of_scale

    @cached_property
    def ends(self) -> Floats:
        """The range of x over which the standards vouch for the curve and its variance."""
        to_zero = self.model == "origin" and not self.weighting.varies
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
        """Fit other responses by least squares, holding the weights."""
        shape, root = self.refit_shape(y), np.sqrt(self.weights)
        total = sum_of_squares(root * (y - at_standards(shape.predict, self.x, y)), root * y)
        return replace(self, y=y, shape=shape, robust_weights=None, variance=total / self.df)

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

    def curve_factor(self, x: Values) -> Floats:
        """The variance of the curve at x, in units of σ².

        With rivals it is a mean squared error: each rival's own variance plus its squared distance
        from this curve, counted by its share.
        """
        if not self.rivals:
            return self.weighting.curve_factor(self.shape, x)
        centre = self.shape.predict(x)
        error = sum(
            share
            * (rival.variance * rival.curve_factor(x) + (rival.shape.predict(x) - centre) ** 2)
            for share, rival in self.rivals
        )
        return error / np.where(self.variance > 0, self.variance, np.inf)

    def df_at(self, x: Values, df: float | None = None) -> Values:
        """The df of a reading's variance at x, if σ² has ``df``: by default, the fit's own."""
        df = self.variance_df if df is None else df
        if not (self.weighting.estimated or self.weighting.base == "auto"):
            return float(df)
        nearest = np.maximum(np.fmin(x, self.x.max()), self.x.min())  # NaN counts as the top.
        return self.weighting.df(self.shape, nearest, df)


def fit_standards(
    x: Floats,
    y: Floats,
    model: str = "line",
    weights: str | Floats | None = None,
    robust: bool = False,
    log: bool = False,
    held: FixedParameters = NOTHING_HELD,
) -> CurveFit:
    """Standards lie along the last axis of ``y``, which with ``log`` is the log response."""
    if isinstance(weights, str) and weights == "auto":
        return _fit_averaged(x, y, model, held)
    prior: Values
    if isinstance(weights, np.ndarray):
        weighting, prior = Weighting("array"), weights
    else:
        weighting = FORMULAS[weights] if weights else Weighting()
        # Weights by y start from the responses, which are never zero, then follow the curve.
        prior = np.abs(y if weighting.base == "y" else x) ** -weighting.power
    estimated = isinstance(weights, str) and weights == "power"
    prior = np.broadcast_to(np.abs(y) ** -2 if estimated else prior, y.shape)
    shape = fit_shape(x, y, prior, model, log, held=held)
    huber, converged = None, np.ones(y.shape[:-1], dtype=bool)
    if robust or weighting.base == "y":
        rounds = Reweighting(x, y, model, weighting, prior, estimated, robust)
        shape, weighting, prior, huber, converged = rounds.settle(shape)

    df = len(x) - len(parameter_names(model)) + len(held)
    means = at_standards(shape.predict, x, y)
    residuals = np.sqrt(prior) * (y - means)
    variance = sum_of_squares(residuals, np.sqrt(prior) * y) / df
    if robust:
        variance = np.where(variance > 0, robust_variance(residuals, df), 0)
        # The same curve, with the errors of a slightly less efficient least-squares fit.
        shape = fit_shape(x, means, prior * EFFICIENCY, model, log, shape)
    if estimated:  # Choosing the power lowers the weighted squares, as one more parameter would.
        variance = variance * df / (df - 1)
    huber_or_none = huber if robust else None
    return CurveFit(model, x, y, shape, weighting, prior, huber_or_none, variance, df, converged)


def _fit_averaged(x: Floats, y: Floats, model: str, held: FixedParameters) -> CurveFit:
    """Weight the standards by the average of the candidate variance functions.

    Those follow a pilot curve. The first pilot is unweighted, and may be far out where the scatter
    is least, so a second round follows the weighted curve.
    """
    shape = fit_shape(x, y, 1.0, model, held=held)
    for effort in (QUICK, TIGHT):
        weighting = average_variances(x, y, model, shape)
        weights = 1 / at_standards(partial(weighting.factor, shape), x, y)
        shape = fit_shape(x, y, weights, model, start=shape, effort=effort)
    variance = np.where(weighting.scatters, weighting.unit, 0.0)
    df = len(x) - len(parameter_names(model)) + len(held)
    converged = np.ones(y.shape[:-1], dtype=bool)
    return CurveFit(model, x, y, shape, weighting, weights, None, variance, df, converged)
