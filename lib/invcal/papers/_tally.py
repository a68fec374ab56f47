"""The tally that every simulation keeps, and the means and Monte Carlo errors that come from it.

Each data set gives a vector v: a 1, and then its values. The tally is the sum of v·vᵀ, which has
the number of data sets, the sums, and the sums of squares and products. So the tallies of separate
blocks simply add. Intervals from one data set share its curve, and that is why the data set, not
the interval, is the unit of every error.
"""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._estimators import ConfidenceSets
from .._estimators.common import Floats

Rng: TypeAlias = np.random.Generator
Seed: TypeAlias = int | Rng | None
Key: TypeAlias = tuple[str | float, ...]  # Such as a method and a true amount.
Tallies: TypeAlias = dict[Key, Floats]

_INTERVALS, _COVERED, _BOUNDED, _LENGTH, _SQUARE, _FAILED = range(1, 7)  # In a tally of lengths.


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


@dataclass(frozen=True)
class Means:
    """Named figures with a tally each. The first must have a value for every data set."""

    names: tuple[str, ...]

    def observe(self, **values: ArrayLike) -> Floats:
        """A row for each figure: its count, sum and sum of squares, as checkpoints store them."""
        tallies = [Tally.of(values.get(name, np.nan)) for name in self.names]
        return np.array([tally.sums[np.triu_indices(2)] for tally in tallies])

    @np.errstate(divide="ignore", invalid="ignore")  # A figure may have no values at all.
    def summarise(self, rows: Floats) -> dict[str, float]:
        summary: dict[str, float] = {"data_sets": int(rows[0, 0])}
        for name, (count, total, squares) in zip(self.names, rows, strict=True):
            tally = Tally(np.array([[count, total], [total, squares]]))
            mean, slopes = tally.ratio(1)
            summary |= {name: mean, f"{name}_error": tally.error(slopes)}
        return summary


def block_median(values: ArrayLike) -> float:
    """Medians do not add up, so a whole block's is tallied as one value. It may be infinite."""
    return np.quantile(np.asarray(values), 0.5, method="higher")


def observe_lengths(
    limits: ConfidenceSets, truth: float, chosen: np.ndarray | slice = slice(None)
) -> Floats:
    """The tally of one data set's intervals, or of the ``chosen`` ones."""
    covered, width = limits.contains(truth)[chosen], limits.width[chosen]
    lengths = width[np.isfinite(width)]
    return Tally.of(
        covered.size, covered.sum(), lengths.size, lengths.sum(), lengths @ lengths, limits.n_failed
    ).sums


@np.errstate(divide="ignore", invalid="ignore")  # There may be no bounded interval at all.
def summarise_lengths(sums: Floats) -> dict[str, float]:
    """Coverage, and the mean and standard deviation of the bounded intervals' lengths."""
    tally = Tally(sums)
    coverage, coverage_slopes = tally.ratio(_COVERED, _INTERVALS)
    length, length_slopes = tally.ratio(_LENGTH, _BOUNDED)
    square, square_slopes = tally.ratio(_SQUARE, _BOUNDED)
    deviation = float(np.sqrt(square - length**2))
    return {
        "data_sets": tally.data_sets,
        "coverage": coverage,
        "coverage_error": tally.error(coverage_slopes),
        "mean_length": length,
        "mean_length_error": tally.error(length_slopes),
        "sd_length": deviation,
        "sd_length_error": tally.error((square_slopes / 2 - length * length_slopes) / deviation),
        "unbounded": 1 - tally.ratio(_BOUNDED, _INTERVALS)[0],
        "failed_refits": int(sums[0, _FAILED]),
    }


@np.errstate(divide="ignore", invalid="ignore")
def summarise_batch(limits: ConfidenceSets, truth: float) -> dict[str, float]:
    """For a chapter's live simulation, which has one interval from each data set, all at hand."""
    tally = Tally.of(
        limits.contains(truth), limits.high < truth, limits.low > truth, np.isinf(limits.width)
    )
    coverage, too_low, too_high, unbounded = tally.means[1:].tolist()
    return {
        "coverage": coverage,
        "monte_carlo_error": float(np.sqrt(np.divide(coverage * (1 - coverage), tally.data_sets))),
        "too_low": too_low,
        "too_high": too_high,
        "median_width": float(np.median(limits.width)),
        "unbounded": unbounded,
    }
