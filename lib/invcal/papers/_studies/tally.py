"""The tally that every simulation keeps, and the means and Monte Carlo errors that come from it.

Each data set gives a vector v: a 1, and then its values. The tally is the sum of v·vᵀ, which holds
the number of data sets, the sums, and the sums of squares and products. So the tallies of separate
blocks simply add. Intervals from one data set share its curve, and that is why the data set, not
the interval, is the unit of every error.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..._estimators.common.arrays import Floats


@dataclass(frozen=True)
class Tally:
    """The values have the places 1, 2, ... in ``sums``. Place 0 belongs to the leading 1."""

    sums: Floats

    @classmethod
    def of(cls, *values: ArrayLike) -> Self:
        """Each argument has a value for every data set. A set with one not finite is left out."""
        table = np.array([np.ravel(each) for each in values], dtype=float)
        table = table[:, np.isfinite(table).all(axis=0)]
        vectors = np.vstack([np.ones(table.shape[1]), table])
        return cls(vectors @ vectors.T)

    @property
    def data_sets(self) -> int:
        return int(self.sums[0, 0])

    @property
    def means(self) -> Floats:
        return self.sums[0] / self.data_sets

    def error(self, slopes: Floats) -> float:
        """The Monte Carlo error of a function of the means, from its slope in each of them."""
        scatter = self.sums / self.data_sets - np.outer(self.means, self.means)
        covariance = scatter / (self.data_sets - 1)
        return float(np.sqrt(np.abs(slopes @ covariance @ slopes)))

    def ratio(self, top: int, bottom: int = 0) -> tuple[float, Floats]:
        """One total over another, and its slopes. Over place 0, that is a plain mean."""
        means = self.means
        value, slopes = means[top] / means[bottom], np.zeros(len(means))
        slopes[top], slopes[bottom] = 1 / means[bottom], -value / means[bottom]
        return float(value), slopes
