"""The tests of a curve against its standards, for a whole batch of fits.

Each gives p-values, which are NaN where the standards do not allow the test.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from ..common.arrays import Bools, Floats, Ints, Values
from ..common.significance import (
    FLAG_LEVEL,
    SignificanceTest,
    f_p_value,
    f_test,
    level_means,
    sum_of_squares,
    t_quantile,
)
from .logistic import Logistic, slope_is_sampled
from .model import MAX_POWER, WEIGHT_DF, CurveFit


class Split(NamedTuple):
    """A residual sum of squares as lack of fit and pure error, each with its df."""

    strays: Floats
    df: int
    pure_error: Floats
    pure_df: int

    @classmethod
    def of(cls, level: Ints, y: Floats, weights: Values, curve: Floats, df: int) -> "Split":
        """``curve`` holds least-squares fitted values, which leave ``df`` degrees of freedom."""
        root, means = np.sqrt(weights), level_means(level, y, weights)[0]
        pure_df, own = len(level) - means.shape[-1], means[..., level]
        strays, pure_error = (
            sum_of_squares(root * gap, root * y) for gap in (own - curve, y - own)
        )
        return cls(strays, df - pure_df, pure_error, pure_df)

    def p_value(self) -> Floats:
        """That of :meth:`test` for a batch, with NaN for None."""
        p_value = f_p_value(self.strays, self.df, self.pure_error, self.pure_df)
        return np.where((self.df > 0) & (self.pure_error > 0), p_value, np.nan)

    def test(self) -> SignificanceTest | None:
        """For one curve. None without replicates that differ, or without a spare level."""
        if self.df == 0 or self.pure_error == 0:
            return None
        return f_test(
            "Lack of fit", float(self.strays), self.df, float(self.pure_error), self.pure_df
        )


def split_misfit(fitted: CurveFit) -> Split:
    return Split.of(fitted.level, fitted.y, fitted.weights, fitted.least_squares().means, fitted.df)


@dataclass(frozen=True)
class Residuals:
    """The weighted residuals, and an orthonormal basis of the model's weighted columns."""

    values: Floats
    basis: Floats
    total: Floats
    df: int

    @classmethod
    def of(cls, fitted: CurveFit) -> Self:
        root, size = np.sqrt(fitted.weights), len(fitted.x) - fitted.df
        fitted = fitted.least_squares()
        basis = np.linalg.qr(root[..., None] * columns(fitted)[..., :size]).Q
        # Starting from the fit's own residuals keeps a large offset from costing digits.
        values = _unexplained(basis, root * (fitted.y - fitted.means))
        return cls(values, basis, sum_of_squares(values, root * fitted.y), fitted.df)

    @cached_property
    def leverage(self) -> Floats:
        return _dot(self.basis, self.basis)

    def added_term(self, column: Floats) -> Floats:
        """The F test for one more weighted column in the model."""
        new = _unexplained(self.basis, column)
        size = _dot(new, new)
        testable = (self.df >= 2) & (self.total > 0) & (size >= 1e-20 * _dot(column, column))
        with np.errstate(all="ignore"):
            extra = _dot(new, self.values) ** 2 / size
        return np.where(testable, f_p_value(extra, 1, self.total - extra, self.df - 1), np.nan)

    def variance_trend(self, order: Ints) -> tuple[Floats, Bools]:
        """The score test for a scatter that changes with the rank of x, and whether it grows."""
        leverage = self.leverage
        with np.errstate(all="ignore"):
            centred = order - ((1 - leverage) @ order / np.sum(1 - leverage, axis=-1))[..., None]
            score = _dot(centred, self.values**2) / (self.total / self.df)
            # The exact variance of that ratio under normal errors, without an n × n matrix.
            inner = np.swapaxes(self.basis, -1, -2) @ (centred[..., None] * self.basis)
            trace = _dot(centred**2, 1 - 2 * leverage) + np.sum(inner**2, axis=(-2, -1))
            statistic = score**2 / (2 * trace * self.df / (self.df + 2))
        testable = (self.df >= 3) & (self.total > 0) & (trace >= 1e-9)
        return np.where(testable, special.chdtrc(1, statistic), np.nan), testable & (score > 0)

    def outlier_p_values(self) -> Floats:
        """Each standard against a fit to the others, with Bonferroni's allowance for all n."""
        shares, total = 1 - self.leverage, self.total[..., None]
        extra = self.values**2 / np.where(shares > 1e-10, shares, np.inf)
        p_values = f_p_value(extra, 1, np.maximum(total - extra, 1e-300 * total), self.df - 1)
        testable = (self.df >= 2) & (total > 0)
        return np.where(testable, np.minimum(extra.shape[-1] * p_values, 1), np.nan)


def _dot(one: Floats, other: Floats) -> Floats:
    return np.einsum("...n,...n->...", one, other)


def _unexplained(basis: Floats, column: Floats) -> Floats:
    return column - (basis @ (np.swapaxes(basis, -1, -2) @ column[..., None]))[..., 0]


def columns(fitted: CurveFit) -> Floats:
    """The model's terms on a convenient scale, and then the next that could be added, if any."""
    x, count = fitted.x, len(fitted.x) - fitted.df
    if isinstance(fitted.shape, Logistic):
        return fitted.shape.level_columns[..., fitted.level, :]
    if fitted.model.form == "origin":
        return (x / np.abs(x).max())[:, None] ** np.array([1, 2])
    x = fitted.shape.axis.position(x)
    return ((x - x.mean()) / np.ptp(x))[:, None] ** np.arange(count + 1)


# Stricter than a warning's 5%, since every further test condemns some more sound curves.
CLEAR = 0.01


@dataclass(frozen=True)
class Evidence:
    """The p-values of a batch of fits; NaN where a test does not apply or cannot be made.

    ``outliers`` has one for each standard. A fit ``misfits`` if its standards clearly bend, miss
    the origin, or hold an outlier that it follows.
    """

    lack_of_fit: Floats
    curvature: Floats
    intercept: Floats
    variance_trend: Floats
    scatter_grows: Bools
    outliers: Floats
    misfits: Bools

    @classmethod
    def of(cls, fitted: CurveFit) -> Self:
        residuals, root = Residuals.of(fitted), np.sqrt(fitted.weights)
        curvature = intercept = np.full(fitted.y.shape[:-1], np.nan)
        if fitted.model.form != "5pl":
            curvature = residuals.added_term(root * columns(fitted)[..., -1])
        if fitted.model.form == "origin":
            intercept = residuals.added_term(root)
        outliers = residuals.outlier_p_values()
        follows_one = (outliers.min(axis=-1) < CLEAR) & (fitted.robust_weights is None)
        misfits = (curvature < CLEAR) | (intercept < CLEAR) | follows_one
        trend, grows = residuals.variance_trend(fitted.level)
        lack_of_fit = split_misfit(fitted).p_value()
        return cls(lack_of_fit, curvature, intercept, trend, grows, outliers, misfits)


def fit_flags(
    fitted: CurveFit, evidence: Evidence, left_out: bool, not_robust: bool
) -> dict[str, Bools | bool]:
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


def curve_flags(fitted: CurveFit) -> dict[str, Bools | bool]:
    shape = fitted.shape
    if shape.turns:
        (first, last), (low, high) = fitted.ends, shape.branch()
        turns = (first < low) & (low < last) | (first < high) & (high < last)
        return {"curve turns": turns}
    if isinstance(shape, Logistic):
        return {
            "curve turns": _turns_back(fitted),
            "slope undetermined": ~slope_is_sampled(shape.shares(shape.levels), shape.fixed),
            "plateau undetermined": _plateau_undetermined(fitted, shape),
        }
    return {}


def _turns_back(fitted: CurveFit) -> Bools:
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


def _plateau_undetermined(fitted: CurveFit, shape: Logistic) -> Bools:
    """Whether an asymptote's limits reach further than half of the standards' own range."""
    terms, responses = shape.coefficients(), fitted.means
    reach = np.ptp(np.exp(responses) if shape.log else responses, axis=-1) / 2
    error = np.sqrt(fitted.variance * np.maximum(terms["A"][1], terms["D"][1]))
    return ~shape.converged | (t_quantile(FLAG_LEVEL / 2, fitted.df) * error > reach)
