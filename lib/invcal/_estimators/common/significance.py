"""Sums of squares, significance tests and critical values.

The distributions come from scipy.special, since scipy.stats is slow to import.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from .arrays import Floats, Ints, Values
from .messages import Printable

FLAG_LEVEL = 0.05  # A validity test with a smaller p-value puts a flag on the result.
_ROUNDING = 32 * float(np.finfo(float).eps)


@dataclass(frozen=True)
class SignificanceTest(Printable):
    """The outcome of an F test or a chi-squared test.

    Attributes
    ----------
    name : str
        What was tested.
    statistic : float
        F or χ².
    df : tuple of int
        The degrees of freedom: two for F, one for χ².
    p_value : float
        The chance of so large a statistic if the simpler model is true.
    """

    name: str
    statistic: float
    df: tuple[int, ...]
    p_value: float

    def __str__(self) -> str:
        return f"{self.name}: {self._outcome}"

    @property
    def _outcome(self) -> str:
        symbol = "F" if len(self.df) == 2 else "chi-squared"
        degrees = " and ".join(map(str, self.df))
        return f"{symbol} = {self.statistic:.2f} on {degrees} df, p = {self.p_value:.2g}"


def rejects(test: SignificanceTest | None) -> bool:
    """Whether a test could be made, and calls for a flag."""
    return test is not None and test.p_value < FLAG_LEVEL


def f_test(name: str, extra: float, df: int, error: float, error_df: int) -> SignificanceTest:
    """Compare an extra sum of squares with an error sum of squares."""
    statistic = np.inf if extra > 0 else 0.0
    if error > 0:
        statistic = (max(extra, 0) / df) / (error / error_df)
    p_value = special.fdtrc(df, error_df, statistic)
    return SignificanceTest(name, float(statistic), (int(df), int(error_df)), float(p_value))


def f_p_value(extra: Floats, df: int, error: Floats, error_df: int) -> Floats:
    """That test's p-value, for a batch."""
    with np.errstate(all="ignore"):
        statistic = np.where(extra > 0, extra * error_df / (df * np.maximum(error, 0)), 0.0)
    return special.fdtrc(df, error_df, statistic)


def chi_squared_test(name: str, statistic: float, df: int) -> SignificanceTest:
    statistic = max(float(statistic), 0.0)
    return SignificanceTest(name, statistic, (int(df),), float(special.chdtrc(df, statistic)))


def heterogeneity_factor(test: SignificanceTest) -> float:
    """χ²/df, but never below 1: a close fit by luck is no reason for narrower limits."""
    return max(1.0, test.statistic / test.df[0])


def t_quantile(upper_tail: float, df: Values) -> Floats:
    """Student's t with this much probability above it; the normal deviate when df is infinite."""
    student = for_each_distinct(lambda df: special.stdtrit(df, upper_tail), df)
    return -np.where(np.isinf(df), special.ndtri(upper_tail), student)


def for_each_distinct(quantile: Callable[[Floats], Floats], df: Values) -> Floats:
    """A quantile is costly, and a large batch has few distinct degrees of freedom."""
    df = np.asarray(df)
    if df.size <= 1:
        return quantile(df)
    distinct, place = np.unique(df, return_inverse=True)
    return quantile(distinct)[place].reshape(df.shape)


def critical_value(
    confidence_level: float, df: Values, adjust: str | None = None, n_unknowns: int = 1
) -> Floats:
    """The two-sided multiplier for one interval, or for ``n_unknowns`` to cover together."""
    if adjust == "scheffe":
        known = special.chdtri(n_unknowns, 1 - confidence_level)  # SciPy's F has no infinite df.
        square = n_unknowns * special.fdtri(n_unknowns, df, confidence_level)
        return np.asarray(np.sqrt(np.where(np.isinf(df), known, square)))
    return t_quantile((1 - confidence_level) / (2 * n_unknowns), df)


def sum_of_squares(residuals: Floats, responses: Floats) -> Floats:
    """Σ residual² over the last axis; exactly 0 when the residuals are only rounding error."""
    rounding = _ROUNDING * np.abs(responses).max(axis=-1)
    total = (residuals**2).sum(axis=-1)
    return np.where(total <= residuals.shape[-1] * rounding**2, 0.0, total)


def level_means(level: Ints, y: Floats, weights: Values) -> tuple[Floats, Floats]:
    """Each level's weighted mean and total weight, along the last axis."""
    w = weights * np.ones(level.shape)
    if y.ndim == 1:
        totals, sums = np.bincount(level, w).astype(float), np.bincount(level, w * y).astype(float)
    else:  # Batches have few standards, and a matrix product is much the fastest.
        member = (level[:, None] == np.arange(level.max() + 1)).astype(float)
        totals, sums = w @ member, (w * y) @ member
    return sums / totals, totals
