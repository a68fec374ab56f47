"""The residual pool of Jones et al. (1996), which standards and unknowns fill and draw on."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ..common.arrays import Bools, Floats, Ints, Values
from ..common.batch import level_means
from ..common.readings import Readings
from ..common.require import InputError


@dataclass(frozen=True)
class Pool:
    """Residuals of unit weight, and where to add them to make a new experiment."""

    residuals: Floats
    df: float
    centres: Floats
    scales: Floats
    counts: Ints
    reading_centres: Floats
    reading_scales: Floats
    tied: Bools = field(default_factory=lambda: np.array(False))

    @classmethod
    def of_standards(cls, y: Floats, centres: Floats, weights: Floats, df: int) -> Self:
        """Residuals about a fit are too small, by the factor of their equation 5."""
        residuals = np.sqrt(weights * len(y) / df) * (y - centres)
        none = np.zeros(0)
        return cls(
            residuals - residuals.mean(), df, centres, weights**-0.5, none.astype(int), none, none
        )

    @classmethod
    def of_replicates(cls, y: Floats, level: Ints, weights: Floats) -> Self:
        """Residuals about each level's own mean, which owe nothing to the model."""
        sizes = np.bincount(level)[level]
        if np.all(sizes == 1):
            raise InputError("residuals='replicates' needs replicated standards; use 'fitted'.")
        centres, df = level_means(level, y, weights)[0][level], len(y) - len(np.unique(level))
        residuals = _widened(np.sqrt(weights) * (y - centres), sizes)
        return replace(cls.of_standards(y, centres, weights, df), residuals=residuals)

    def with_unknowns(
        self, readings: Readings, centres: Floats, factors: Values, pooling_factors: Values
    ) -> Self:
        """Add each unknown's residuals about its mean (their equation 7).

        ``factors`` are the unknowns' variances in units of σ²; an infinite pooling factor keeps
        an unknown's residuals out, as do readings that are all the same.
        """
        counts = readings.count.astype(int)
        divisors = np.sqrt(np.broadcast_to(pooling_factors, counts.shape))
        sizes = np.where(np.isinf(divisors) | readings.tied, 1, counts)
        own = _widened(readings.deviations / divisors.repeat(counts), sizes.repeat(counts))
        return replace(
            self,
            residuals=np.append(self.residuals, own),
            df=self.df + np.sum(sizes - 1),
            counts=counts,
            tied=readings.tied,
            reading_centres=centres,
            reading_scales=np.sqrt(np.broadcast_to(factors, counts.shape)),
        )

    def rescaled(self, sigma: float, df: float) -> Self:
        """Their starred methods: stretch the pool to the scatter about the curve."""
        size = np.sqrt(np.mean(self.residuals**2))
        return replace(self, residuals=self.residuals * (sigma / size if size else 0), df=df)

    def draw(
        self, size: int, rng: np.random.Generator, scatter: bool = False
    ) -> tuple[Floats, Readings]:
        """New standards (resample, standard) and unknowns (unknown, resample): equations 8-9.

        Each resample takes its own run of the random stream, however many are drawn at once. The
        unknowns' ``scatter`` is worked out only if asked for.
        """
        n, counts = len(self.centres), self.counts[:, None]
        picks = rng.integers(len(self.residuals), size=(size, n + counts.sum()))
        # In the least type that holds them, since fresh memory costs more than the arithmetic.
        picks = picks.astype(np.min_scalar_type(len(self.residuals))).T
        scales, starts = self.reading_scales[:, None], np.cumsum(self.counts) - self.counts + n
        sums = self.residuals.take(picks[starts])
        squares = sums**2 if scatter else np.zeros(counts.shape)
        for replicate in range(1, counts.max()):
            rows = slice(None) if replicate < counts.min() else self.counts > replicate
            own = self.residuals.take(picks[starts[rows] + replicate])
            sums[rows] += own
            if scatter:
                squares[rows] += own**2
        if scatter:
            squares = scales**2 * np.maximum(squares - sums**2 / counts, 0)
        mean = self.reading_centres[:, None] + scales / counts * sums
        unknowns = Readings(counts * 1.0, mean, squares, tied=self.tied[..., None])
        return self.centres + self.scales * self.residuals.take(picks[:n].T), unknowns


def _widened(residuals: Floats, sizes: Ints) -> Floats:
    """Residuals about a mean of r, times √(r/(r - 1)). A single reading has none."""
    several = sizes > 1
    return residuals[several] * np.sqrt(sizes[several] / (sizes[several] - 1))
