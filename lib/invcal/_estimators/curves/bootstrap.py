"""Bootstrap limits for any curve, from the residual pool of Jones et al. (1996)."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import special

from ..common import Bools, Either, Floats, InputError, Ints, Message, Option, Values
from ..common.confidence_sets import ConfidenceSets
from ..common.readings import Readings
from ..common.significance import level_means, t_quantile
from .inversion import invert, reachable, wald
from .model import CurveFit
from .request import Request, floor, pooling_factor


@dataclass(frozen=True)
class Pool:
    """Residuals of unit weight, and where to add them to make a new experiment."""

    residuals: Floats
    df: float
    centres: Floats
    scales: Floats
    counts: Ints = field(default_factory=lambda: np.zeros(0, dtype=int))
    reading_centres: Floats = field(default_factory=lambda: np.zeros(0))
    reading_scales: Floats = field(default_factory=lambda: np.zeros(0))
    tied: Bools = field(default_factory=lambda: np.array(False))

    @classmethod
    def of_standards(cls, y: Floats, centres: Floats, weights: Floats, df: int) -> Self:
        """Residuals about a fit are too small, by the factor of their equation 5."""
        residuals = np.sqrt(weights * len(y) / df) * (y - centres)
        return cls(residuals - residuals.mean(), df, centres, weights**-0.5)

    @classmethod
    def of_replicates(cls, y: Floats, level: Ints, weights: Floats) -> Self:
        """Residuals about each level's own mean, which owe nothing to the model."""
        sizes = np.bincount(level)[level]
        if np.all(sizes == 1):
            raise InputError("residuals='replicates' needs replicated standards; use 'fitted'.")
        centres, df = level_means(level, y, weights)[0][level], len(y) - len(np.unique(level))
        residuals = _widened(np.sqrt(weights) * (y - centres), sizes)
        return cls(residuals, df, centres, weights**-0.5)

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
        picks = rng.integers(len(self.residuals), size=(size, n + counts.sum())).T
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


_VALUES_A_BATCH = 400_000  # By default a batch draws about this many residuals.
_MOST_DRAWS = 10**8
_ENOUGH_DF = {"percentile": 30, "expanded-percentile": 10}  # With fewer, coverage falls short.


def bootstrap(fitted: CurveFit, readings: Readings, request: Request) -> ConfidenceSets:
    """Percentile limits, expanded or not, or the bootstrap-t limits of Jones et al. (1996)."""
    if fitted.robust_weights is not None:
        remedy = Message("use it without ", Option("robust", True), ".")
        raise InputError("The bootstrap refits by least squares; ", remedy)
    if fitted.automatic:
        raise InputError(
            "The bootstrap keeps the shape and the weights fixed, so it would not allow for "
            "their having been chosen from the data. ",
            Message(
                "Use ", Option("method", "inversion"), ", or name both", Either(" in fit()"), "."
            ),
        )
    approximate = wald(fitted, readings, request)[0]
    pool = make_pool(fitted, readings, request)
    draws, errors, n_failed = resample(fitted, pool, request)
    flags: dict[str, Bools | bool] = {"failed refits": n_failed > 0}
    if request.method != "bootstrap-t":
        area = tail(request, pool.df)
        low, high = percentiles(draws, area, fitted.lowest)
        enough = pool.df >= _ENOUGH_DF[request.method] and area * request.resamples > 1 - 1e-9
        flags["few residuals"] = not enough
    else:
        axis = fitted.shape.axis
        estimate = axis.position(approximate.estimate)
        error = axis.stretch(approximate.estimate, approximate.standard_error)
        with np.errstate(divide="ignore", invalid="ignore"):
            moves, errors = axis.position(draws) - estimate[:, None], axis.stretch(draws, errors)
            # A resample beyond an asymptote has no standard error, and counts as extreme.
            pivots = np.where(moves == 0, 0, moves / np.where(np.isinf(errors), 0, errors))
            lowest, highest = percentiles(pivots, tail(request, pool.df), -np.inf)
            low, high = (axis.amount(estimate - pivot * error) for pivot in (highest, lowest))
        low, high = np.fmax(low, fitted.lowest), np.fmax(np.fmin(high, np.inf), fitted.lowest)
        flags["near a plateau"] = np.isinf(errors).mean(axis=-1) > 0.01
        known = np.isfinite(error) & (error > 0)
        if not known.all():
            exact = invert(fitted, readings, request)
            low, high = np.where(known, low, exact.low), np.where(known, high, exact.high)
    df = pool.df if request.method == "expanded-percentile" else np.nan
    # Resampled slopes of both signs would give finite percentiles that mean nothing.
    result = approximate.between(low, high, fitted.lowest).unless_flat(fitted.lowest)
    return replace(result, df=df, draws=draws, n_failed=n_failed).flagged(flags)


def make_pool(fitted: CurveFit, readings: Readings, request: Request) -> Pool:
    y, weights = fitted.y, fitted.weights
    if request.residuals == "replicates":
        pool = Pool.of_replicates(y, fitted.level, weights)
    else:
        pool = Pool.of_standards(y, fitted.means, weights, fitted.df)
    amounts, responses = reachable(fitted, readings.mean, fitted.shape.solve(readings.mean))
    factors = np.maximum(request.reading_factor(fitted, amounts), floor(fitted, request, amounts))
    pooling = pooling_factor(fitted, request, amounts)
    pool = pool.with_unknowns(readings, responses, factors, pooling)
    return pool.rescaled(float(np.sqrt(fitted.variance)), fitted.df) if request.rescale else pool


def batches(pool: Pool, request: Request) -> Iterator[int]:
    """The sizes of the batches in which to draw."""
    total = request.resamples
    if total * len(pool.counts) > _MOST_DRAWS:
        raise InputError(
            f"{total:,} resamples of {len(pool.counts):,} unknown(s) would keep more than "
            f"{_MOST_DRAWS:,} draws; ",
            Message("use fewer of either, or ", Option("method", "inversion"), "."),
        )
    size = request.batch or max(_VALUES_A_BATCH // (len(pool.centres) + int(pool.counts.sum())), 1)
    return (min(size, total - start) for start in range(0, total, size))


def resample(fitted: CurveFit, pool: Pool, request: Request) -> tuple[Floats, Floats, int]:
    """Estimates (unknown, resample), their standard errors if needed, and the failed refits.

    A refit that fails to converge keeps its last curve, which fits better than its first.
    """
    rng, draws, errors, n_failed = np.random.default_rng(request.rng), [], [], 0
    by_row, studentised = request, request.method == "bootstrap-t"
    if request.reading_weight is not None:
        by_row = replace(request, reading_weight=np.reshape(request.reading_weight, (-1, 1)))
    for size in batches(pool, request):
        y, readings = pool.draw(size, rng, scatter=studentised)
        if studentised:
            refitted = fitted.refit(y)
            shape = refitted.shape
            errors.append(wald(refitted, readings, by_row)[0].standard_error)
        else:
            shape = fitted.refit_shape(y)
        n_failed += int(np.count_nonzero(np.logical_not(shape.converged)))
        draws.append(shape.solve(readings.mean))
    return np.hstack(draws), np.hstack(errors) if studentised else np.zeros(0), n_failed


def tail(request: Request, df: float) -> float:
    """The proportion of the draws to leave out on each side.

    The expanded percentile goes as far into a normal tail as Student's t would, to allow for the
    error in the pool's own spread.
    """
    area = (1 - request.confidence_level) / (2 * (request.n_unknowns or 1))
    if request.resamples * area < 1 - 1e-9:
        raise InputError(
            Option("n_resamples"),
            f" is {request.resamples}, too few for this confidence level; use at least "
            f"{np.ceil(1 / area - 1e-09):.0f}.",
        )
    expanded = request.method == "expanded-percentile"
    return float(special.ndtr(-t_quantile(area, df))) if expanded else area


def percentiles(draws: Floats, area: float, lowest: float) -> tuple[Floats, Floats]:
    """Order statistics, so that 0 and infinity count. A NaN counts as extreme on both sides."""
    rank = max(int(draws.shape[-1] * area + 1e-9), 1)
    ordered = np.sort(draws, axis=-1)  # NaN sorts last.
    high = np.fmin(ordered[..., -rank], np.inf)
    if np.isnan(ordered[..., -1]).any():
        ordered = np.sort(np.where(np.isnan(draws), lowest, draws), axis=-1)
    return ordered[..., rank - 1], high
