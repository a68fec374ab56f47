"""Tests on the residuals of a batch of weighted least-squares fits.

Each gives p-values, which are NaN where the standards do not allow the test.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from ..common.arrays import Bools, Floats, Ints
from ..common.significance import f_p_value, sum_of_squares
from ..models.fitted import Fitted
from ..models.logistic import Logistic


@dataclass(frozen=True)
class Residuals:
    """The weighted residuals, and an orthonormal basis of the model's weighted columns."""

    values: Floats
    basis: Floats
    total: Floats
    df: int

    @classmethod
    def of(cls, fitted: Fitted) -> Self:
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


def columns(fitted: Fitted) -> Floats:
    """The model's terms on a convenient scale, and then the next that could be added, if any."""
    x, count = fitted.x, len(fitted.x) - fitted.df
    if isinstance(fitted.shape, Logistic):
        return fitted.shape.level_columns[..., fitted.level, :]
    if fitted.model == "origin":
        return (x / np.abs(x).max())[:, None] ** np.array([1, 2])
    x = fitted.shape.axis.position(x)
    return ((x - x.mean()) / np.ptp(x))[:, None] ** np.arange(count + 1)
