"""The model y = α + β·x·exp(η) + ε of Sahu et al. (2025), fitted by moments or by likelihood."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..common import Bools, ConfidenceSets, Floats, InputError
from ..common.significance import critical_value
from .table import Index, LabTable, total

LEAST_ETA = 1e-14  # A variance of η that stands for zero, and can still be divided by.


@dataclass(frozen=True)
class Model:
    """A batch of parameters, with the axes of a table's cells. The last two are variances."""

    intercept: Floats
    slope: Floats
    eta: Floats
    epsilon: Floats

    @classmethod
    def of(
        cls, intercept: ArrayLike, slope: ArrayLike, sigma_eta: float, sigma_epsilon: float
    ) -> Self:
        values = (intercept, slope, sigma_eta**2, sigma_epsilon**2)
        return cls(*(np.array(value, dtype=float).reshape(1, -1, 1) for value in values))

    @property
    def mean_slope(self) -> Floats:
        """The mean of exp(η) is a little above 1."""
        return self.slope * np.exp(self.eta / 2)

    def variance(self, x: Floats) -> Floats:
        return self.epsilon + (self.mean_slope * x) ** 2 * np.expm1(self.eta)

    def of_labs(self, chosen: Index) -> Self:
        return replace(self, intercept=self.intercept[:, chosen], slope=self.slope[:, chosen])

    def simulate(self, design: LabTable, size: int, rng: np.random.Generator) -> LabTable:
        """``size`` sets of readings. Each uses the same random numbers in a batch of any size."""
        shape = (size, 2, len(design.values), *design.count.shape[1:])
        eta, epsilon = np.moveaxis(rng.standard_normal(shape), 0, 2)
        signal = self.slope * design.x * np.exp(np.sqrt(self.eta) * eta)
        values = self.intercept + signal + np.sqrt(self.epsilon) * epsilon
        return replace(design, values=np.ascontiguousarray(values * design.present))


class Density(NamedTuple):
    """Each reading's log density, and its derivatives by α, by β·x and by the two variances."""

    log: Floats
    by_intercept: Floats
    by_signal: Floats
    by_eta: Floats
    by_epsilon: Floats


def nodes_for(sigma_eta: float) -> int:
    """Enough points for an error below 1e-5 in a log density, up to σ_η = 0.5."""
    return 9 if sigma_eta <= 0.13 else 21 if sigma_eta <= 0.3 else 61


@cache
def _hermite(nodes: int) -> tuple[Floats, Floats]:
    points, weights = np.polynomial.hermite_e.hermegauss(nodes)
    return points, np.log(weights / (2 * np.pi)) + points**2 / 2


def density(model: Model, table: LabTable, nodes: int) -> Density:
    """Integrate over z = η/σ_η, with Gauss-Hermite points moved onto each integrand's peak.

    At high concentrations a reading pins η down, and fixed points would miss the narrow peak.
    """
    s, t = np.sqrt(np.maximum(model.eta, LEAST_ETA)), np.sqrt(model.epsilon)
    signal = model.slope * table.x / t
    net = np.where(table.present, (table.values - model.intercept) / t, signal)
    peak, width = _peak(net, signal, s)
    points, log_weights = (each.reshape(-1, 1, 1, 1, 1) for each in _hermite(nodes))
    z = peak + width * points
    factor = np.exp(s * z)
    error = net - signal * factor
    weight = log_weights - (z * z + error * error) / 2
    highest = weight[nodes // 2]
    weight = np.exp(np.minimum(weight - highest, 600))
    mass = weight.sum(axis=0)
    weight *= error
    pull = weight * factor
    return Density(
        highest + np.log(mass * width / t),
        weight.sum(axis=0) / mass / t,
        pull.sum(axis=0) / mass / t,
        np.einsum("n...,n...->...", pull, z) / mass * signal / (2 * s),
        (np.einsum("n...,n...->...", weight, error) / mass - 1) / (2 * t**2),
    )


def _peak(net: Floats, signal: Floats, s: Floats) -> tuple[Floats, Floats]:
    """Newton's steps from a compromise between z = 0 and the z that leaves no additive error."""
    same_side, sharpness = net * signal > 0, (net * s) ** 2
    ratio = np.where(same_side, net, 1) / np.where(same_side, signal, 1)
    z = np.log(ratio) / s * sharpness / (1 + sharpness)
    for _ in range(4):
        rise = s * signal * np.exp(s * z)
        pull = (net - rise / s) * rise
        curvature = np.maximum(1 + rise**2 - s * pull, (1 + rise**2) / 2)
        z = z + np.clip((pull - z) / curvature, -1 / s, 1 / s)
    return z, 1 / np.sqrt(curvature)


def bounded_step(information: Floats, score: Floats, least: Floats, held: Bools) -> Floats:
    """A step that would fall below ``least`` stops there, and the others allow for it."""
    step, held = np.zeros(score.shape), np.broadcast_to(held, score.shape)
    for _ in range(3):
        step = np.where(held, step, 0)
        rest = score - (information @ step[..., None])[..., 0]
        step = np.where(held, step, solve(information, np.where(held, 0, rest), held))
        short = step < least
        if not short.any():
            break
        step, held = np.where(short, least, step), held | short
    return step


def solve(information: Floats, right: Floats, held: Bools) -> Floats:
    """Solve for the free parameters, scaled so that their units cannot matter."""
    diagonal = np.diagonal(information, axis1=-2, axis2=-1)
    scale = np.where(held | ~(diagonal > 0), 0, 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1)))
    scaled = information * scale[..., None] * scale[..., None, :]
    index = np.arange(right.shape[-1])
    scaled[..., index, index] = 1 + 1e-12
    return scale * np.linalg.solve(scaled, (scale * right)[..., None])[..., 0]


def by_moments(table: LabTable) -> Model:
    """For tables whose first level is the blank. A negative ``eta`` means that it failed.

    The supplement averages over every level; 1/x² needs that to mean every level above zero.
    """
    intercept = table.mean[..., :1]
    epsilon = total(table.scatter[..., :1]) / total(table.count[..., :1] - 1)
    x, count = table.x[..., 1:], table.count[..., 1:]
    if not np.all(np.any(count > 1, axis=-1)):
        raise InputError(
            "The method of moments needs each laboratory to replicate a standard above zero; "
            "use the default method."
        )
    slopes = (table.mean[..., 1:] - intercept) / x
    mean = np.mean(slopes, axis=-1, keepdims=True, where=count > 0)
    excess = (table.scatter[..., 1:] / np.maximum(count - 1, 1) - epsilon) / x**2
    growth = 1 + np.mean(excess, axis=-1, keepdims=True, where=count > 1) / mean**2
    eta = np.log(np.maximum(growth, 1e-300)).mean(axis=-2, keepdims=True)
    return Model(intercept, mean / np.sqrt(np.where(eta >= 0, growth, 1)), eta, epsilon)


def wald_moments(table: LabTable, unknowns: LabTable, confidence_level: float) -> ConfidenceSets:
    """Our reconstruction: the variance of one reading, however many were made."""
    found = by_moments(table)
    model = replace(found, eta=np.maximum(found.eta, 0))
    weight = unknowns.count / total(unknowns.count)
    slope = total(weight * model.mean_slope)
    x = total(weight * (unknowns.mean - model.intercept)) / slope
    error = np.sqrt(total(weight * model.variance(x))) / np.abs(slope)
    z = critical_value(confidence_level, np.inf)
    flags = {"moments infeasible": found.eta.ravel() < 0, "for comparison only": True}
    return ConfidenceSets.symmetric(x.ravel(), error.ravel(), z, np.inf).flagged(flags)


_MAX_STEPS = 200
_SETTLED = 1e-9  # The squared length of the last step, in standard errors.
_CHUNK = 60_000  # Readings times quadrature points at a time: few enough for the cache.
_ETA, _EPSILON, _AMOUNT = -3, -2, -1  # Their places, after the intercepts and the slopes.


@dataclass(frozen=True)
class Maximum:
    """``amount`` is that of the table's last level. Its variance is 0 if it was held."""

    model: Model
    amount: Floats
    amount_variance: Floats
    log_likelihood: Floats
    converged: Bools


def maximise(table: LabTable, start: Model, nodes: int, free_amount: bool = False) -> Maximum:
    """With ``free_amount``, the last level is an unknown, and is fitted with all the rest."""
    size = len(table)
    theta = _pack(start, table)
    held = np.zeros(theta.shape[1], dtype=bool)
    held[_AMOUNT] = not free_amount
    stride = max(1, _CHUNK * size // (table.values.size * nodes))
    with np.errstate(all="ignore"):  # A step into nonsense is seen, and taken back.
        parts = [
            _fisher_scoring(table.part(some), theta[some], nodes, held)
            for some in (slice(first, first + stride) for first in range(0, size, stride))
        ]
    theta, variance, height, converged = map(np.concatenate, zip(*parts, strict=True))
    return Maximum(_unpack(theta), theta[:, _AMOUNT], variance, height, converged)


@np.errstate(all="ignore")
def amount_given(model: Model, unknowns: LabTable, nodes: int) -> Floats:
    """Each unknown's most likely amount, with the model taken as known.

    If that search does not settle, the plain ratio of net readings to slopes stands in.
    """
    x, count, slope = unknowns.x, unknowns.count, model.mean_slope
    for _ in range(_MAX_STEPS):
        variance = model.variance(x)
        spreading = 2 * (slope**2 * x * np.expm1(model.eta) / variance) ** 2
        information = total(count * (slope**2 / variance + spreading))
        by_signal = density(model, unknowns.at(x), nodes).by_signal
        step = total(model.slope * np.sum(unknowns.present * by_signal, axis=0)) / information
        x, length = x + step, step**2 * information
        if not np.any(length > _SETTLED):
            break
    plain = total(count * slope * (unknowns.mean - model.intercept)) / total(count * slope**2)
    return np.where((length <= _SETTLED) & np.isfinite(x), x, plain).ravel()


def _pack(model: Model, table: LabTable) -> Floats:
    """A row for each table: intercepts, slopes, the two variances, and its last level's amount."""
    parts = model.intercept, model.slope, model.eta, model.epsilon, table.x[..., -1:]
    theta = np.hstack([np.broadcast_to(own[..., 0], (len(table), own.shape[1])) for own in parts])
    theta[:, _ETA] = np.maximum(theta[:, _ETA], LEAST_ETA)
    return theta


def _unpack(theta: Floats) -> Model:
    labs = theta.shape[1] // 2 - 1
    return Model(*np.split(theta[:, :_AMOUNT, None], [labs, 2 * labs, 2 * labs + 1], axis=1))


def _fisher_scoring(
    table: LabTable, theta: Floats, nodes: int, held: Bools
) -> tuple[Floats, Floats, Floats, Bools]:
    """Fisher scoring: the estimates, the amount's variance, the log likelihood and convergence."""
    size, count = theta.shape
    best, height, step = theta.copy(), np.full(size, -np.inf), np.zeros(theta.shape)
    information, converged = np.tile(np.eye(count), (size, 1, 1)), np.zeros(size, dtype=bool)
    slope, moving = np.zeros(size), np.arange(size)
    for _ in range(_MAX_STEPS):
        trial = best[moving] + step[moving]
        reached, score, curvature = _score_and_information(table.part(moving), trial, nodes)
        # The information is approximate, so a step can overshoot the crest.
        overshot = np.sum(score * step[moving], axis=1) < -slope[moving] / 2
        better = (reached > height[moving] - 1e-4) & np.isfinite(curvature).all(axis=(1, 2))
        better &= ~overshot
        step[moving[~better]] /= 2
        slope[moving[~better]] /= 2
        kept, trial, score = moving[better], trial[better], score[better]
        best[kept], height[kept], information[kept] = trial, reached[better], curvature[better]
        least = np.full(trial.shape, -np.inf)
        least[:, _ETA] = np.minimum(LEAST_ETA - trial[:, _ETA], 0)
        least[:, _EPSILON] = -0.8 * trial[:, _EPSILON]
        step[kept] = bounded_step(information[kept], score, least, held)
        slope[kept] = np.sum(score * step[kept], axis=1)
        converged[kept] = np.abs(slope[kept]) < 1000 * _SETTLED
        moving = moving[np.abs(slope[moving]) >= _SETTLED]
        if not moving.size:
            break
    last = np.broadcast_to(np.eye(count)[_AMOUNT], theta.shape)
    return best, solve(information, last, held)[:, _AMOUNT], height, converged


def _score_and_information(
    table: LabTable, theta: Floats, nodes: int
) -> tuple[Floats, Floats, Floats]:
    """The log likelihood and its gradient, and the information of the nearest normal model."""
    model, (size, count) = _unpack(theta), theta.shape
    last = np.arange(table.x.shape[-1]) == table.x.shape[-1] - 1
    x = np.where(last, theta[:, _AMOUNT, None, None], table.x)
    found = density(model, LabTable(x, table.count, table.values), nodes)
    log, by_intercept, by_signal, by_eta, by_epsilon = (
        np.sum(each * table.present, axis=0) for each in found
    )
    by_labs = (each.sum(axis=-1) for each in (by_intercept, by_signal * x))
    shared = (total(each)[..., 0] for each in (by_eta, by_epsilon, by_signal * model.slope * last))
    score = np.hstack([*by_labs, *shared])

    # How each cell's mean and variance move with its laboratory's line and the three shared terms.
    growth, signal, variance = np.exp(model.eta), model.slope * x, model.variance(x)
    of_signal = np.stack(np.broadcast_arrays(0, x, 0, 0, model.slope * last), axis=-1)
    of_mean = of_signal * np.sqrt(growth)[..., None]
    of_mean[..., 0], of_mean[..., 2] = 1, signal * np.sqrt(growth) / 2
    of_variance = of_signal * (2 * signal * growth * np.expm1(model.eta))[..., None]
    of_variance[..., 2], of_variance[..., 3] = signal**2 * growth * (2 * growth - 1), 1
    weight = (table.count / variance)[..., None]
    local = of_mean.mT @ (weight * of_mean)
    local += of_variance.mT @ (weight / (2 * variance[..., None]) * of_variance)
    information, labs = np.zeros((size, count, count)), signal.shape[1]
    for lab, block in enumerate(np.moveaxis(local, 1, 0)):
        places = np.array([lab, labs + lab, _ETA, _EPSILON, _AMOUNT])
        information[:, places[:, None], places] += block
    return total(log).ravel(), score, information


_VALUES = 2_000_000  # The most readings in memory at a time, over all the tables of a batch.
# Where to trace the profile likelihood, in standard errors from its top.
_REACH = np.concatenate([np.linspace(0.25, 4, 16), np.geomspace(4.5, 60, 10)])


class Likelihood:
    """The model that makes the standards most likely, found when first needed, and its limits."""

    def __init__(self, standards: LabTable, start: Model) -> None:
        self.standards, self.start = standards, start
        self.nodes = nodes_for(np.sqrt(start.eta.item()))

    @cached_property
    def maximum(self) -> Maximum:
        return maximise(self.standards, self.start, self.nodes)

    @property
    def model(self) -> Model:
        return self.maximum.model

    def standard_errors(self) -> Model:
        """Laid out as a model, so that the last two are the squares of those of σ_η and σ_ε."""
        model, theta = self.model, _pack(self.model, self.standards)
        information = _score_and_information(self.standards, theta, self.nodes)[2]
        unit = np.eye(theta.shape[1])
        variance = _unpack(np.diag(solve(information, unit, held=unit[_AMOUNT] == 1))[None])
        # By the delta method, the variance of an estimate of σ is that of σ², over 4σ².
        of_eta = variance.eta / (4 * np.where(model.eta > 2 * LEAST_ETA, model.eta, np.nan))
        of_epsilon = variance.epsilon / (4 * model.epsilon)
        return Model(np.sqrt(variance.intercept), np.sqrt(variance.slope), of_eta, of_epsilon)

    def _batches(self, size: int) -> list[slice]:
        stride = max(1, _VALUES // self.standards.values.size)
        return [slice(first, min(first + stride, size)) for first in range(0, size, stride)]

    def _joint(self, unknowns: LabTable) -> Maximum:
        return maximise(self.standards.joined(unknowns), self.model, self.nodes, free_amount=True)

    def wald(self, unknowns: LabTable, confidence_level: float) -> ConfidenceSets:
        """Standards and unknown are fitted together, so the lines' own errors are counted."""
        z, parts = critical_value(confidence_level, np.inf), []
        for some in self._batches(len(unknowns)):
            top = self._joint(unknowns.part(some))
            limits = ConfidenceSets.symmetric(top.amount, np.sqrt(top.amount_variance), z, np.inf)
            parts.append(limits.flagged({"no maximum": ~top.converged}))
        return ConfidenceSets.joined(parts)

    def bootstrap(
        self, unknowns: LabTable, confidence_level: float, size: int, rng: np.random.Generator
    ) -> ConfidenceSets:
        """Percentiles. Each resample refits the standards once, and serves every unknown."""
        estimate = amount_given(self.model, unknowns, self.nodes)
        draws, failed = np.empty((len(unknowns), size)), 0
        for some in self._batches(size):
            count = some.stop - some.start
            resampled = self.model.simulate(self.standards, count, rng)
            refit = maximise(resampled, self.model, self.nodes)
            failed += int(np.sum(~refit.converged))
            for place, x in enumerate(estimate):
                labs = np.flatnonzero(unknowns.count[place])
                design = LabTable.design(x, unknowns.count[place, labs])
                readings = self.model.of_labs(labs).simulate(design, count, rng)
                draws[place, some] = amount_given(refit.model.of_labs(labs), readings, self.nodes)
        tail = (1 - confidence_level) / 2
        low, high = np.quantile(draws, [tail, 1 - tail], axis=1, method="weibull")
        error = draws.std(axis=1)
        limits = ConfidenceSets(estimate, low, high, error, np.nan, draws=draws, n_failed=failed)
        return limits.flagged({"failed refits": failed > 0, "few residuals": tail * (size + 1) < 1})

    def likelihood_ratio(
        self, unknowns: LabTable, confidence_level: float, size: int, rng: np.random.Generator
    ) -> ConfidenceSets:
        """The signed root, standardised by its bootstrap mean and SD at each unadjusted limit."""
        wald = self.wald(unknowns, confidence_level)
        z, ends, failed = float(critical_value(confidence_level, np.inf)), [], 0
        for place, error in enumerate(np.asarray(wald.standard_error)):
            unknown = unknowns.part([place])
            top = self._joint(unknown)
            for side in (-1, 1):
                grid = top.amount + side * error * _REACH
                roots = np.maximum.accumulate(-side * self._held(unknown, top, grid)[0])
                roots, grid = np.append(0, roots), np.append(top.amount, grid)
                near = np.interp([z], roots, grid)
                null = self._held(unknown, top, near)[1].model
                resampled, misses = self._null_roots(null, unknown.at(near), size, rng)
                target = z * resampled.std(ddof=1) - side * resampled.mean()
                ends.append(np.interp(target, roots, grid, right=side * np.inf))
                failed += misses
        low, high = np.reshape(ends, (-1, 2)).T
        limits = replace(wald.between(low, high, -np.inf), df=np.nan, n_failed=failed)
        return limits.flagged({"failed refits": failed > 0})

    def _held(self, unknown: LabTable, top: Maximum, x: Floats) -> tuple[Floats, Maximum]:
        """The signed root at each x, and the best fit with the unknown held there."""
        held = maximise(self.standards.joined(unknown.at(x)), top.model, self.nodes)
        return _signed_root(top, held), held

    def _null_roots(
        self, null: Model, unknown: LabTable, size: int, rng: np.random.Generator
    ) -> tuple[Floats, int]:
        roots, failed = [], 0
        for some in self._batches(size):
            table = null.simulate(self.standards.joined(unknown), some.stop - some.start, rng)
            held = maximise(table, null, self.nodes)
            top = maximise(table, held.model, self.nodes, free_amount=True)
            roots.append(_signed_root(top, held))
            failed += int(np.sum(~(held.converged & top.converged)))
        return np.concatenate(roots), failed


def _signed_root(top: Maximum, held: Maximum) -> Floats:
    drop = np.maximum(top.log_likelihood - held.log_likelihood, 0)
    return np.sign(top.amount - held.amount) * np.sqrt(2 * drop)
