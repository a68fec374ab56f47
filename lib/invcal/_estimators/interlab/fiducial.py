"""Algorithm 1 of Sahu et al. (2025): solve the model for its parameters, given random errors.

Draws lie along the last axis here, which keeps NumPy's inner loops long. For a fixed σ_η each
equation is a quadratic in σ_ε, so the search is in one dimension.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from ..common import Bools, ConfidenceSets, Floats, InputError, Ints
from .table import LabTable

_CHUNK = 200_000  # Readings times draws at a time: few enough for the processor's cache.
_MANY_UNSOLVED = 0.2  # The proportion of draws with no solution that earns a flag.


@dataclass(frozen=True)
class Fiducial:
    """Draws of the parameters, along the last axis. ``seed`` gives the new readings' errors."""

    intercept: Floats
    slope: Floats
    sigma_eta: Floats
    sigma_epsilon: Floats
    unsolved: int
    seed: int

    @classmethod
    def draw(
        cls, table: LabTable, start: float | None, repair: bool, size: int, rng: np.random.Generator
    ) -> Self:
        """``start`` is the σ_η for equations 3 and 5; if None, each draw takes the top level's."""
        labs, squares = table.count.shape[1], Squares(table)
        top = _top_level(table) if repair or start is None else None
        stride, unsolved = max(1, _CHUNK // table.values.size), 0
        drawn = np.empty((2 * labs + 2, size))
        for first in range(0, size, stride):
            some = drawn[:, first : first + stride]
            eta, epsilon = deviates(table, some.shape[1], rng)
            from_top = None if top is None else _sigma_from_top(table, *top, eta)
            plug_in = np.asarray(from_top if start is None else start)
            intercept, slope, from_blanks = lines_given(table, plug_in, eta, epsilon)
            some[:labs], some[labs:-2] = intercept[:, 0], slope[:, 0]
            some[-2] = from_top if repair else plug_in
            some[-1] = from_blanks
            if not repair:
                roots = solve(squares, Equations.of(squares, intercept, slope, eta, epsilon))
                np.copyto(some[-2:], roots, where=~np.isnan(roots))
                unsolved += int(np.isnan(roots[0]).sum())
        seed = int(rng.integers(2**63))
        return cls(drawn[:labs], drawn[labs:-2], drawn[-2], drawn[-1], unsolved, seed)

    def pivot(self, count: Floats) -> tuple[Floats, Floats]:
        """U and W, where U + W·x is the sum of each laboratory's ``count`` new readings."""
        sizes = count.ravel().astype(int)
        rng, size = np.random.default_rng([self.seed, *sizes]), len(self.sigma_eta)
        noise = self.sigma_epsilon * np.sqrt(sizes.sum()) * rng.standard_normal(size)
        gain = np.zeros(size)
        for lab in np.repeat(range(len(sizes)), sizes):
            gain += self.slope[lab] * np.exp(self.sigma_eta * rng.standard_normal(size))
        return sizes @ self.intercept + noise, gain

    @property
    def flags(self) -> dict[str, bool]:
        return {"rootless draws": self.unsolved > _MANY_UNSOLVED * len(self.sigma_eta)}

    # On one degree of freedom, a draw of σ_η can be so large that the concentration overflows.
    @np.errstate(over="ignore", divide="ignore", invalid="ignore")
    def limits(self, unknowns: LabTable, confidence_level: float) -> ConfidenceSets:
        """Equation 9, with the mode and the highest-density interval. Negative draws are kept."""
        sums = unknowns.values.sum(axis=(0, 2, 3))
        draws, summary = np.empty((len(sums), len(self.sigma_eta))), np.empty((4, len(sums)))
        patterns, pattern = np.unique(unknowns.count[..., 0], axis=0, return_inverse=True)
        for number, count in enumerate(patterns):
            base, gain = self.pivot(count)
            for place in np.flatnonzero(pattern.ravel() == number):
                draws[place] = (sums[place] - base) / gain
                ordered = np.sort(draws[place])
                ends = shortest_interval(ordered, confidence_level)
                summary[:, place] = mode(ordered), *ends, np.fmin(ordered.std(), np.inf)
        estimate, low, high, error = summary
        limits = ConfidenceSets(estimate, low, high, error, np.nan, flags=self.flags)
        return replace(limits, draws=draws, n_failed=self.unsolved)


def deviates(table: LabTable, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Step 2. A blank has no proportional error, and an empty place has none at all."""
    replicates, _, labs, levels = table.values.shape
    present = table.present[:, 0, ..., None]
    eta = rng.standard_normal((replicates, labs, levels - 1, size)) * present[:, :, 1:]
    return eta, rng.standard_normal((replicates, labs, levels, size)) * present


def lines_given(
    table: LabTable, sigma_eta: Floats, eta: Floats, epsilon: Floats
) -> tuple[Floats, Floats, Floats]:
    """Steps 3 and 4: σ_ε from the blanks, each slope by equation 3, each intercept by equation 5.

    Where the paper writes a multiple of N_ij, we add up the cells, which need not be equal.
    """
    count, x = table.count[0, ..., None], table.x[0, :, 1:, None]
    noise, sums = epsilon.sum(axis=0), table.values[:, 0].sum(axis=0)[..., None]
    blank_squares = np.sum(epsilon[:, :, 0] ** 2, axis=0) - noise[:, 0] ** 2 / count[:, 0]
    sigma = np.sqrt(table.scatter[0, :, 0].sum() / blank_squares.sum(axis=0))
    net = sums - sigma * noise
    factor = sum(np.exp(replicate * sigma_eta) for replicate in eta) - (len(eta) - count[:, 1:])
    over_levels = partial(np.sum, axis=1, keepdims=True)
    first = net[:, :1] / count[:, :1]
    slope = (over_levels(net) - over_levels(count) * first) / over_levels(x * factor)
    rest = over_levels(net[:, 1:] / x) - slope * over_levels(factor)
    return rest / over_levels(count[:, 1:] / x), slope, sigma


def _top_level(table: LabTable) -> tuple[Ints, float]:
    """Each laboratory's highest level, and the scatter there of the log of the net readings."""
    count, labs = table.count[0], np.arange(table.count.shape[1])
    top = count.shape[1] - 1 - np.argmax(count[:, ::-1] > 0, axis=1)
    present = table.present[:, 0, labs, top]
    net = table.values[:, 0, labs, top] - table.mean[0, :, 0]
    ratio = np.where(present, net / (table.mean[0, labs, top] - table.mean[0, :, 0]), 1)
    if np.any(ratio <= 0) or np.all(count[labs, top] == 1):
        raise InputError(
            "Taking σ_η from the top level needs replicates there, all clear of the blank; use "
            "the default method."
        )
    return top, float(_scatter(np.log(ratio), count[labs, top]))


def _sigma_from_top(table: LabTable, top: Ints, scatter: float, eta: Floats) -> Floats:
    """The supplement's equation, with σ_η squared, and centred within each laboratory."""
    labs = np.arange(len(top))
    return np.sqrt(scatter / _scatter(eta[:, labs, top - 1], table.count[0, labs, top][:, None]))


def _scatter(values: Floats, count: Floats) -> Floats:
    return np.sum(np.sum(values**2, axis=0) - values.sum(axis=0) ** 2 / count, axis=0)


_MAX_STEPS = 60
_TOLERANCE = 1e-6  # For equation 6, as a fraction of its left-hand side.


class Squares:
    """The two sums of squares, each split into a part between cells and a part within them.

    Readings are divided by ``divisor``, which is x but for the blanks. Equation 6 centres each
    laboratory's readings and leaves out the blanks; equation 7 centres each level's.
    """

    def __init__(self, table: LabTable) -> None:
        self.count = table.count[0, ..., None]
        self.divisor = np.where(table.x > 0, table.x, 1.0)[0, ..., None]
        sizes = np.stack([self.count, self.count])
        sizes[0, :, 0] = 0
        by_lab, by_level = sizes[..., 0] > 0
        # Each cell's weight in its laboratory's centre and in its level's.
        self._by_lab = by_lab / by_lab.sum(axis=1)[:, None]
        self._by_level, self._roots = by_level / by_level.sum(axis=0), np.sqrt(sizes)
        within = (table.scatter[0, ..., None] / self.divisor**2).sum(axis=0)
        self.observed = self.sums(self.centred(table.mean[0, ..., None] / self.divisor), within)

    def centred(self, means: Floats) -> Floats:
        """The terms whose squares add up to the part between cells, for each equation."""
        terms = np.empty((2, *means.shape))
        np.subtract(means, self._by_lab[:, None] @ means, out=terms[0])
        np.subtract(means, np.einsum("qr,qrd->rd", self._by_level, means), out=terms[1])
        return (terms * self._roots).reshape(2, self.count.size, -1)

    def sums(self, terms: Floats, within: Floats) -> Floats:
        """Both sums of squares, given each level's scatter within cells."""
        between = np.einsum("ecd,ecd->ed", terms, terms)
        return between + np.array([within[1:].sum(axis=0), within.sum(axis=0)])


@dataclass(frozen=True)
class Equations:
    """All that is known of each draw before σ_η is chosen.

    ``eta`` and ``noise`` are the normal deviates above the blank: replicate, laboratory, level
    and draw, with 0 in empty places. ``noise`` is centred in each cell and divided by x.
    """

    offset: Floats
    slope: Floats
    eta: Floats
    noise: Floats
    noise_terms: Floats
    noise_squares: Floats

    @classmethod
    def of(
        cls, squares: Squares, intercept: Floats, slope: Floats, eta: Floats, epsilon: Floats
    ) -> Self:
        """``epsilon`` is turned into ``noise`` in place."""
        present = np.arange(len(eta)).reshape(-1, 1, 1, 1) < squares.count
        means = epsilon.sum(axis=0) / np.maximum(squares.count, 1)
        noise = np.subtract(epsilon, means, out=epsilon)
        noise *= present / squares.divisor
        terms = squares.centred(means / squares.divisor)
        sums = squares.sums(terms, np.einsum("kqrd,kqrd->rd", noise, noise))
        return cls(intercept / squares.divisor, slope, eta, noise[:, :, 1:], terms, sums)

    def part(self, chosen: Bools) -> Self:
        return type(self)(*(np.compress(chosen, each, axis=-1) for each in vars(self).values()))

    def residual(self, squares: Squares, s: Floats | None) -> tuple[Floats, Floats, Bools]:
        """At this σ_η, or at 0: what equation 6 misses by, given the σ_ε that suits equation 7.

        That σ_ε is the larger root. If it is complex or negative, the nearest value stands in.
        """
        means, within, crossed = self.offset.copy(), np.zeros(1), np.zeros(1)
        if s is None:
            means[:, 1:] += self.slope
        else:
            count = squares.count[:, 1:]
            factor = np.exp(self.eta * s) - 1
            sums = factor.sum(axis=0)
            excess = sums / np.maximum(count, 1)
            means[:, 1:] += self.slope * (1 + excess)
            scatter = np.einsum("kqrd,kqrd->qd", factor, factor) - np.sum(sums * excess, axis=1)
            within = np.sum(self.slope[:, 0] ** 2 * scatter, axis=0)
            products = np.einsum("kqrd,kqrd->qd", factor, self.noise)
            crossed = np.sum(self.slope[:, 0] * products, axis=0)
        terms = squares.centred(means)
        a = self.noise_squares
        b = np.einsum("ecd,ecd->ed", terms, self.noise_terms) + crossed
        c = np.einsum("ecd,ecd->ed", terms, terms) + within - squares.observed
        discriminant = b[1] ** 2 - a[1] * c[1]
        root = (np.sqrt(np.maximum(discriminant, 0)) - b[1]) / a[1]
        t = np.maximum(root, 0)
        miss = (a[0] * t**2 + 2 * b[0] * t + c[0]) / squares.observed[0]
        return miss, t, (discriminant >= 0) & (root >= 0)


def solve(squares: Squares, equations: Equations) -> tuple[Floats, Floats]:
    """Each draw's σ_η and σ_ε, or NaN if none is found.

    A draw whose right-hand side is too large already at σ_η = 0 is taken to have no root. For the
    rest, equation 6 is nearly a parabola in σ_η, which suits Muller's method.
    """
    at_zero = equations.residual(squares, None)[0]
    answer = np.full((2, len(at_zero)), np.nan)
    place, searching = np.arange(len(at_zero)), at_zero < 0
    # It grows by about β²·σ_η² a reading. The first parabola is taken to be even.
    growth = np.sum(squares.count[:, 1:] * equations.slope**2, axis=(0, 1)) / squares.observed[0]
    s = np.sqrt(np.clip(-at_zero / growth, 0, 1))
    zero, unbounded, unknown = np.zeros_like(s), np.full_like(s, np.inf), np.full_like(s, np.nan)
    # Rows: the next σ_η to try, a bracket for the root, and two earlier tries with their misses.
    state = np.array([s, zero, unbounded, zero, at_zero, -s, unknown])
    for _ in range(_MAX_STEPS):
        if searching.mean() < 0.7:  # Dropping the finished draws has a cost of its own.
            equations, state = equations.part(searching), state[:, searching]
            place, searching = place[searching], searching[searching]
        if not place.size:
            break
        s, low, high, last, at_last, first, at_first = state
        miss, t, real = equations.residual(squares, s)
        at_first = np.where(np.isnan(at_first), miss, at_first)
        found = searching & (np.abs(miss) < _TOLERANCE)
        answer[:, place[found & real]] = s[found & real], t[found & real]
        searching = searching & ~found & (s < 5)
        low, high = np.where(miss < 0, s, low), np.where(miss < 0, high, s)
        with np.errstate(all="ignore"):
            slope = (miss - at_last) / (s - last)
            curvature = (slope - (at_last - at_first) / (last - first)) / (s - first)
            slope += curvature * (s - last)
            guess = s - 2 * miss / (slope + np.sqrt(slope**2 - 4 * curvature * miss))
        inside = (low < guess) & (guess < np.minimum(high, 4 * s))
        guess = np.where(inside, guess, np.minimum((low + high) / 2, 4 * s))
        state = np.array([np.where(searching, guess, 0), low, high, s, miss, last, at_last])
    return answer[0], answer[1]


_BINS = 1024


def shortest_interval(ordered: Floats, content: float) -> tuple[float, float]:
    """The narrowest window that contains this fraction of the sorted draws."""
    span = min(int(np.ceil(content * len(ordered))), len(ordered) - 1)
    first = np.argmin(ordered[span:] - ordered[: len(ordered) - span])
    return float(ordered[first]), float(ordered[first + span])


def mode(ordered: Floats) -> float:
    """The peak of a Gaussian kernel density, with Silverman's rule for its bandwidth."""
    size = len(ordered)
    lower, upper = ordered[size // 4], ordered[3 * size // 4]
    bandwidth = 0.9 * np.fmin(ordered.std(), (upper - lower) / 1.34) * size**-0.2
    edges, step = np.linspace(2 * lower - upper, 2 * upper - lower, _BINS + 1, retstep=True)
    reach = int(min(4 * bandwidth / step, _BINS // 2 - 1))
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * step / bandwidth) ** 2)
    smooth = np.convolve(np.diff(np.searchsorted(ordered, edges)), kernel, "same")
    return float(edges[np.argmax(smooth)] + step / 2)
