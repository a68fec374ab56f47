"""A weighted line for each laboratory, and the weighted mean of their answers with Student's t.

A reading has mean α + b·x and variance t² + c·(b·x)², where t = σ_ε and c = exp(σ_η²) - 1. The
tests of the model's assumptions, at the end, are made on these lines.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from ..common import Bools, ConfidenceSets, Floats, Ints, Message
from ..common.fieller import slope_flags
from ..common.messages import Position
from ..common.significance import SignificanceTest, chi_squared_test, f_test, rejects, t_quantile
from ..curves.diagnostics import Check, judge, untested
from .model import Model, bounded_step, solve
from .table import LabTable, total

_MAX_ROUNDS = 200


class Lines:
    """The best lines for the ``components`` t² and c, when the slopes are about ``scale``."""

    def __init__(self, table: LabTable, components: Floats, scale: Floats) -> None:
        self.table, self.components, self.scale = table, components, scale
        self.df = float(table.count[0].sum() - 2 * table.count.shape[1])
        self.precision = 1 / self.variance(table.x)
        # Each line's total weight, its centre, and the weighted spread of x about that.
        self._weight = weight = table.count * self.precision
        self._mass = weight.sum(axis=-1, keepdims=True)
        self._centre = np.sum(weight * table.x, axis=-1, keepdims=True) / self._mass
        self._spread = np.sum(weight * (table.x - self._centre) ** 2, axis=-1, keepdims=True)
        self._columns = self.basis(table.x)
        weighted = (weight * table.mean)[..., None]
        self._terms = np.sum(weighted * self._columns, axis=-2, keepdims=True)
        self.slope_variance = 1 / self._spread
        self.slope = self._terms[..., 1] * np.sqrt(self.slope_variance)
        self.intercept = self.predict(np.zeros(1))
        # Each cell's sum of squares that comes of its mean lying off the line.
        self.lack_of_fit_squares = table.count * (table.mean - self.predict(table.x)) ** 2
        # The derivative of each cell's log variance by each component.
        self._gradients = self.sources(table.x) * self.precision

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

    def basis(self, x: Floats) -> Floats:
        """The line's two terms at x, scaled so that their estimates have unit covariance."""
        terms = self._mass**-0.5, (x - self._centre) / np.sqrt(self._spread)
        return np.stack(np.broadcast_arrays(*terms), axis=-1)

    def predict(self, x: Floats) -> Floats:
        return np.sum(self.basis(x) * self._terms, axis=-1)

    def _cross(self, factor: Floats) -> Floats:
        """Each laboratory's 2 × 2 matrix of weighted products, with one more factor a cell."""
        return self._columns.mT @ ((self._weight * factor)[..., None] * self._columns)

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
        tails = total(weight * self._gradients[:, None] * self._gradients)[..., 0, 0]
        return self._inverse + self._inverse @ np.moveaxis(tails, -1, 0) @ self._inverse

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
    # Blanks that agree by luck make t² tiny, and seem sure of it. That matters only near zero.
    near_zero = x.ravel() < lines.table.x[lines.table.x > 0].min()
    few_blanks = near_zero & (lines.component_df[:, 0] < _FEW_DF)
    flags = {**slope_flags(g), "scatter uncertain": (df < _FEW_DF) | few_blanks}
    return ConfidenceSets(x.ravel(), low, high, error, df, g=g, flags=flags)


def equal_precision(lines: Lines) -> SignificanceTest | None:
    """Bartlett's test among the laboratories at each level, added over the levels."""
    table, statistic, test_df = lines.table, 0.0, 0
    df_by_level = table.count[0].T - 1
    scatter_by_level = (table.scatter * lines.precision)[0].T
    for df, scatter in zip(df_by_level, scatter_by_level, strict=True):
        # Two or three readings can tie by rounding alone.
        used = (df > 0) & ((scatter > 1e-20) | (df > 2))
        if used.sum() < 2 or not scatter[used].sum() > 1e-20:
            continue
        df, scatter, groups = df[used], np.maximum(scatter[used], 1e-20), int(used.sum())
        spread = df.sum() * np.log(scatter.sum() / df.sum()) - df @ np.log(scatter / df)
        statistic += spread / (1 + (np.sum(1 / df) - 1 / df.sum()) / (3 * (groups - 1)))
        test_df += groups - 1
    return chi_squared_test("Unequal precision", statistic, test_df) if test_df else None


def lack_of_fit(lines: Lines) -> SignificanceTest | None:
    pure_df = int(np.maximum(lines.table.count - 1, 0).sum())
    extra = np.sum(lines.lack_of_fit_squares * lines.precision)
    pure = np.sum(lines.table.scatter * lines.precision)
    if pure_df in (0, lines.df):
        return None
    return f_test("Lack of fit", extra, int(lines.df) - pure_df, pure, pure_df)


def fit_flags(lines: Lines) -> dict[str, bool]:
    tests = {"lack of fit": lack_of_fit, "unequal precision": equal_precision}
    return {flag: rejects(test(lines)) for flag, test in tests.items()}


def checks(lines: Lines, x: Floats, y: Floats, lab: Ints) -> dict[str, Check]:
    return {
        "lack of fit": judge(
            lack_of_fit(lines),
            ok="The levels' means lie as near each line as the replicates suggest",
            warning="The levels' means stray from the lines further than the replicates explain",
            advice="Plot each laboratory's standards, and leave out the levels that bend away.",
            needs="Replicate some standards, at three or more levels.",
        ),
        "unequal precision": judge(
            equal_precision(lines),
            ok="The laboratories' replicates scatter alike",
            warning="Some laboratories' replicates scatter more than others'",
            advice="Look for an outlier; otherwise fit the noisy laboratories separately.",
            needs="It needs two laboratories that replicate the same level.",
        ),
        "outliers": _outliers(lines, x, y, lab),
    }


def _outliers(lines: Lines, x: Floats, y: Floats, lab: Ints) -> Check:
    """Try the furthest standard against a fit to all the others, with Bonferroni's correction.

    An outlier inflates the variances of its own fit, and so would hide in that.
    """
    levels = lines.table.x.ravel()
    level = levels.searchsorted(x)
    own = (0, lab, level)
    gaps = (y - lines.predict(lines.table.x)[own]) * np.sqrt(lines.precision[own])
    worst = int(np.argmax(np.abs(gaps)))
    rest = np.arange(len(x)) != worst
    if lines.df < 5 or lines.table.count[own][worst] < 2:
        return untested("It needs more standards, with replicates.")
    places = (np.zeros_like(lab[rest]), lab[rest], level[rest])
    with np.errstate(all="ignore"):  # The rest may have no scatter at all.
        others = fit_lines(LabTable.of(levels, places, y[rest], lines.table.count.shape))
        count = np.eye(lines.table.count.shape[1])[None, lab[worst], :, None]
        error, df = Gaps(others, count, x[worst].reshape(1, 1, 1)).spread(count)
        t = abs(y[worst] - total(count * others.predict(x[[worst]]))) / error
    p_value = min(2 * len(x) * special.stdtr(df, -t).item(), 1.0)
    where = f"x = {x[worst]:g}, y = {y[worst]:g} ("
    warning = Message(where, Position(worst), ") is far from the rest")
    advice = "Look for a slip in preparing or recording it; it widens every laboratory's limits."
    found = judge(p_value, "No standard stands out from the rest", warning, advice)
    return replace(found, positions=(worst,)) if found.status == "warning" else found


def disagreements(lines: Lines, unknowns: LabTable, x: Floats) -> dict[str, Bools]:
    """Whether an unknown's readings are at odds, within laboratories or between them."""
    x = x.reshape(-1, 1, 1)
    gaps, read = Gaps(lines, unknowns.count, x), unknowns.count > 0
    _, df = gaps.spread(gaps.weights())
    labs = total(read.astype(float))
    within = total(unknowns.scatter / lines.variance(x))
    between = total(read * (unknowns.mean - lines.predict(x)) ** 2 / gaps.variances())

    def too_large(squares: Floats, own_df: Floats) -> Bools:
        p_value = special.fdtrc(own_df, df, squares / np.maximum(own_df, 1))
        return (p_value < 0.001).ravel()

    return {
        "readings disagree": too_large(within, total(unknowns.count) - labs),
        "laboratories disagree": too_large(between, labs - 1),
    }
