"""A weighted line for each laboratory, and the weighted mean of their answers with Student's t.

A reading has mean α + b·x and variance t² + c·(b·x)², where t = σ_ε and c = exp(σ_η²) - 1.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..common.arrays import Bools, Floats
from ..common.confidence_sets import ConfidenceSets
from ..common.fieller import slope_flags
from ..common.significance import t_quantile
from .model import Model, bounded_step, solve
from .table import LabTable, total

_MAX_ROUNDS = 200


@dataclass(frozen=True)
class Lines:
    """The best lines for the ``components`` t² and c, when the slopes are about ``scale``."""

    table: LabTable
    components: Floats
    scale: Floats

    @classmethod
    def unweighted(cls, table: LabTable) -> Self:
        return cls(table, np.tile([1.0, 0.0], (len(table), 1)), np.zeros_like(table.mean[..., :1]))

    def sources(self, x: Floats) -> Floats:
        """What one reading's variance at x gains from each component, along a first axis."""
        proportional = (self.scale * x) ** 2
        return np.stack([np.ones_like(proportional), proportional])

    def variance(self, x: Floats) -> Floats:
        return self.combine(self.sources(x))

    def combine(self, parts: Floats) -> Floats:
        return np.sum(self.components.T[..., None, None] * parts, axis=0)

    @cached_property
    def precision(self) -> Floats:
        return 1 / self.variance(self.table.x)

    @cached_property
    def _frame(self) -> tuple[Floats, Floats, Floats]:
        """Each line's total weight, its centre, and the weighted spread of x about that."""
        weight = self.table.count * self.precision
        mass = weight.sum(axis=-1, keepdims=True)
        centre = np.sum(weight * self.table.x, axis=-1, keepdims=True) / mass
        return mass, centre, np.sum(weight * (self.table.x - centre) ** 2, axis=-1, keepdims=True)

    def basis(self, x: Floats) -> Floats:
        """The line's two terms at x, scaled so that their estimates have unit covariance."""
        mass, centre, spread = self._frame
        return np.stack(np.broadcast_arrays(mass**-0.5, (x - centre) / np.sqrt(spread)), axis=-1)

    @cached_property
    def _columns(self) -> Floats:
        return self.basis(self.table.x)

    def _cross(self, factor: Floats) -> Floats:
        """Each laboratory's 2 × 2 matrix of weighted products, with one more factor a cell."""
        weight = self.table.count * self.precision * factor
        return self._columns.mT @ (weight[..., None] * self._columns)

    @cached_property
    def _terms(self) -> Floats:
        weighted = self.table.count * self.precision * self.table.mean
        return np.sum(weighted[..., None] * self._columns, axis=-2, keepdims=True)

    def predict(self, x: Floats) -> Floats:
        return np.sum(self.basis(x) * self._terms, axis=-1)

    @property
    def slope_variance(self) -> Floats:
        return 1 / self._frame[2]

    @cached_property
    def slope(self) -> Floats:
        return self._terms[..., 1] * np.sqrt(self.slope_variance)

    @cached_property
    def intercept(self) -> Floats:
        return self.predict(np.zeros(1))

    @cached_property
    def lack_of_fit_squares(self) -> Floats:
        """Each cell's sum of squares that comes of its mean lying off the line."""
        return self.table.count * (self.table.mean - self.predict(self.table.x)) ** 2

    @cached_property
    def _gradients(self) -> Floats:
        """The derivative of each cell's log variance by each component."""
        return self.sources(self.table.x) * self.precision

    @cached_property
    def sensitivity(self) -> Floats:
        """How the covariance of each line's terms moves with each component."""
        return self._cross(self._gradients)

    @cached_property
    def _pairs(self) -> tuple[Floats, Floats]:
        each = self.sensitivity
        return self._cross(self._gradients[:, None] * self._gradients), each[:, None] @ each

    @cached_property
    def information(self) -> Floats:
        direct = np.sum(self.table.count * self._gradients[:, None] * self._gradients, axis=-1)
        joint, product = self._pairs
        lost = np.trace(2 * joint - product, axis1=-2, axis2=-1)
        return np.moveaxis(np.sum(direct - lost, axis=-1), -1, 0) / 2

    @cached_property
    def score(self) -> Floats:
        squares = (self.table.scatter + self.lack_of_fit_squares) * self.precision
        observed = total(self._gradients * squares)[..., 0, 0].T / 2
        return observed - (self.information @ self.components[..., None])[..., 0]

    @cached_property
    def _inverse(self) -> Floats:
        units = np.broadcast_to(np.eye(2)[:, None], (2, *self.components.shape))
        free = np.zeros(2, dtype=bool)
        return np.stack([solve(self.information, unit, free) for unit in units], axis=-1)

    @cached_property
    def covariance(self) -> Floats:
        """Of the two estimated components. Lognormal errors have long tails, which add to it."""
        c = self.components[:, 1, None, None]
        kurtosis = np.polyval([1, 6, 15, 16, 0], c) * (c * self._gradients[1]) ** 2
        leverage = self.precision * np.sum(self._columns**2, axis=-1)
        weight = self.table.count * kurtosis * (1 - leverage) ** 2 / 4
        tails = np.moveaxis(
            total(weight * self._gradients[:, None] * self._gradients)[..., 0, 0], -1, 0
        )
        return self._inverse + self._inverse @ tails @ self._inverse

    @cached_property
    def inflation(self) -> Floats:
        """What estimating the weights adds to the covariance of each line's terms."""
        joint, product = self._pairs
        return np.einsum("bkl,klbqij->bqij", self._inverse, joint - product)

    @property
    def component_df(self) -> Floats:
        """Satterthwaite's degrees of freedom for each component; NaN if it has no variance."""
        variances = np.diagonal(self.covariance, axis1=1, axis2=2)
        return 2 * self.components**2 / np.where(variances == 0, np.nan, variances)

    @property
    def df(self) -> float:
        return float(self.table.count[0].sum() - 2 * self.table.count.shape[1])

    def outside(self, count: Floats, x: Floats) -> Bools:
        """Whether x is beyond the standards of any laboratory that has a ``count``."""
        used = self.table.count > 0
        levels = np.broadcast_to(self.table.x, used.shape)
        lowest = levels.min(axis=-1, keepdims=True, where=used, initial=np.inf)
        highest = levels.max(axis=-1, keepdims=True, where=used, initial=0)
        # A blank's estimate is negative half the time, and is no extrapolation.
        x = np.maximum(x, 0).reshape(-1, 1, 1)
        beyond = (x < lowest * (1 - 1e-9)) | (x > highest * (1 + 1e-9))
        return np.any(beyond & (count > 0), axis=(1, 2))

    def as_model(self) -> Model:
        epsilon, c = self.components.T[..., None, None]
        return Model(self.intercept, self.slope / np.sqrt(1 + c), np.log1p(c), epsilon)


def fit_lines(table: LabTable) -> Lines:
    """Fit the lines and the variances in turn, until neither moves."""
    plain = Lines.unweighted(table)
    variance = total(table.scatter + plain.lack_of_fit_squares)[:, 0] / plain.df
    components, scale = variance * [1, 0], plain.slope.copy()
    moving = np.arange(len(table))
    for rounds in range(_MAX_ROUNDS):
        lines = Lines(table.part(moving), components[moving], scale[moving])
        # t² nears 0 by stages and never gets there, since a blank's weight would be infinite.
        next_up = lines.variance(table.x[table.x > 0].min(keepdims=True)).min(axis=1)
        least = np.minimum(next_up * [1e-6, 0] - lines.components, 0)
        least = np.maximum(least, lines.components * [-0.9, -1])
        step = bounded_step(lines.information, lines.score, least, np.zeros(2, dtype=bool))
        pace = 1 if rounds < 15 else 0.4  # Whole steps can swing between two answers for ever.
        components[moving] += pace * step
        scale[moving] += pace * (lines.slope - lines.scale)
        now = Lines(lines.table, components[moving], scale[moving])
        change = np.abs(now.precision / lines.precision - 1).max(axis=(1, 2))
        moving = moving[change > 1e-10]
        if not moving.size:
            break
    return Lines(table, components, scale)


_FEW_DF = 3


@dataclass(frozen=True)
class Gaps:
    """The mean of each laboratory's ``count`` readings at x, less its line's value there."""

    lines: Lines
    count: Floats
    x: Floats

    def _quadratic(self, matrix: Floats) -> Floats:
        basis = self.lines.basis(self.x)
        return np.sum((basis @ matrix) * basis, axis=-1)

    def _parts(self) -> Floats:
        """What each gap's variance gains from each component."""
        readings = self.lines.sources(self.x) / np.maximum(self.count, 1)
        return readings + self._quadratic(self.lines.sensitivity)

    def variances(self) -> Floats:
        return self.lines.combine(self._parts())

    def weights(self) -> Floats:
        """The multiples of the gaps that add up to the most precise estimate of x."""
        pull = (self.count > 0) * self.lines.slope / self.variances()
        return pull / total(pull * self.lines.slope)

    def spread(self, weights: Floats) -> tuple[Floats, Floats]:
        """The standard error of a weighted sum of the gaps, and its degrees of freedom."""
        lines = self.lines
        parts = total(weights**2 * self._parts())
        variance = lines.combine(parts)
        # Satterthwaite: df = 2·v²/Var(v), where v is a sum of multiples of the two components.
        multiples = parts[..., 0, 0].T[..., None]
        moves_with = lines.covariance @ multiples
        df = np.clip(2 * variance**2 / (multiples.mT @ moves_with), 1, lines.df)
        # Where stopping c at zero has already raised this variance, it is not charged for again.
        raised = (lines.components[:, 1, None, None] <= 0) & (moves_with[:, 1:] > 0)
        # Estimated weights add to the variance, and hide as much again.
        extra = 2 * total(weights**2 * self._quadratic(lines.inflation))
        return np.sqrt(variance + extra), np.where(raised, lines.df, df)

    def margin(self, tail: float, side: int) -> Floats:
        """The distance from an estimate of x to its lower (-1) or upper (+1) limit.

        The standard error grows with x. Taking it half-way to the limit evens out the two tails.
        """
        weights = self.weights()
        error, df = self.spread(weights)
        t = t_quantile(tail, df)
        return t * replace(self, x=self.x + side * t * error / 2).spread(weights)[0]


def _rests_on_few_blanks(lines: Lines, x: Floats) -> Bools:
    """Blanks that agree by luck make t² tiny, and seem sure of it. That matters only near zero."""
    additive_df = lines.component_df[:, 0]
    return (additive_df < _FEW_DF) & (x.ravel() < lines.table.x[lines.table.x > 0].min())


def satterthwaite(lines: Lines, unknowns: LabTable, confidence_level: float) -> ConfidenceSets:
    tail = (1 - confidence_level) / 2
    net = unknowns.mean - lines.intercept
    x = np.zeros((1, 1, 1))
    for rounds in range(100):  # The weights depend a little on the answer.
        weights = Gaps(lines, unknowns.count, x).weights()
        step = total(weights * net) - x
        settled = not np.any(np.abs(step) > 1e-11 * (np.abs(x) + lines.table.x.max()))
        x = x + (step if rounds < 10 else step / 2)
        if settled:
            break
    gaps = Gaps(lines, unknowns.count, x)
    error, df = (each.ravel() for each in gaps.spread(weights))
    low, high = ((x + side * gaps.margin(tail, side)).ravel() for side in (-1, 1))
    g = t_quantile(tail, df) ** 2 * total(weights**2 * lines.slope_variance).ravel()
    flags = {**slope_flags(g), "scatter uncertain": (df < _FEW_DF) | _rests_on_few_blanks(lines, x)}
    return ConfidenceSets(x.ravel(), low, high, error, df, g=g, flags=flags)
