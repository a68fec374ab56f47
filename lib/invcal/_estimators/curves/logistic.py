"""The four- and five-parameter logistic curves, y = D + (A - D) / (1 + (x/C)^B)^G, and their fit.

A is the response at zero and D the response at infinity, so the curve may rise or fall with
B > 0. The four-parameter curve has G = 1. Inside, the parameters are A, D, log B, log C and
log G. With ``log``, the curve that is fitted and read is log y (Jones et al. 1996, equation 13).

A 5PL with B < 0 is a different curve, which bends the other way: the mirror image in log x. It is
kept in the same terms, and only the parameters that it reports have B negated and A and D swapped.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from numbers import Real
from typing import ClassVar, Self, TypeAlias

import numpy as np

from ..common import Bools, Floats, InputError, Option, Values, require
from ..common.confidence_sets import Axis, Excess, outer_limits
from ..common.least_squares import Linearised, minimise
from ..common.significance import level_means

PARAMETERS = {"4pl": ("A", "B", "C", "D"), "5pl": ("A", "B", "C", "D", "G")}
NEAR_A_PLATEAU = 0.15  # As a fraction of the distance between the two.
_LOG_ZERO = -1e6  # Stands for log 0: far enough that the curve there is exactly A.
_FIXED = Option("fixed")
ORDER = "ADBCG"  # As a fit stores them: the plateaus themselves, and the logarithms of the rest.
_RANGES = {"B": (1e-3, 1e3), "C": (1e-80, 1e80), "G": (1e-6, 1e6)}


@dataclass(frozen=True)
class FixedParameters:
    """The values of those that are ``known``, in the user's terms, and which way a 5PL bends."""

    known: dict[str, float] = field(default_factory=dict)
    mirrored: bool = False

    def others(self, size: int) -> list[int]:
        """The places, among the first ``size``, of the parameters that are not fixed."""
        return [place for place in range(size) if ORDER[place] not in self.known]

    def insert(self, parameters: Floats) -> Floats:
        """Write the fixed values into parameters that lie along the first axis."""
        for name, value in self.known.items():
            if ORDER.index(name) < len(parameters):
                parameters[ORDER.index(name)] = value if name in "AD" else np.log(value)
        return parameters

    def zero_jacobian(self, jacobian: Floats) -> Floats:
        """Zero the fixed parameters' derivatives, so that no step of a fit moves them."""
        for name in self.known:
            jacobian[ORDER.index(name) : ORDER.index(name) + 1] = 0
        return jacobian


NOTHING_FIXED, MIRRORED = FixedParameters(), FixedParameters(mirrored=True)


def read_fixed(fixed: object, allowed: Collection[str], log: bool = False) -> FixedParameters:
    """Check a user's ``fixed``. ``allowed`` is empty for a model that is no logistic curve."""
    if fixed is None or (isinstance(fixed, Mapping) and not fixed):
        return NOTHING_FIXED
    if not isinstance(fixed, Mapping):
        raise InputError(_FIXED, f" is {fixed!r}; give names and values, such as {{'D': 0}}.")
    if not allowed:
        remedy = Option("model", "4pl")
        raise InputError(_FIXED, " is for a logistic curve; give ", remedy, ", or leave it out.")
    for name, value in fixed.items():
        require.choice(name, "A fixed parameter", allowed)
        if not isinstance(value, Real) or not np.isfinite(float(value)):
            raise InputError(f"{name} is fixed at {value!r}; give one finite number.")
        least, most = _RANGES.get(name, (-np.inf, np.inf))
        if not least <= float(value) <= most:
            hint = " B is positive for a falling curve too." if name == "B" else ""
            raise InputError(f"{name} is fixed at {value}; give {least:g} to {most:g}.{hint}")
    if "A" in fixed and fixed["A"] == fixed.get("D"):
        raise InputError("A and D are fixed at one value, which makes the curve flat; free one.")
    if log and (fixed.get("A", 1) <= 0 or fixed.get("D", 1) < 0):
        raise InputError("On a log response, a fixed A must be above 0, and a fixed D 0 or more.")
    return FixedParameters({name: float(value) for name, value in fixed.items()})


def log_amount(x: Values) -> Floats:
    with np.errstate(divide="ignore"):
        return np.clip(np.log(np.maximum(x, 0.0)), _LOG_ZERO, -_LOG_ZERO)


def _fractions(parameters: Floats, log_x: Floats, mirrored: bool) -> tuple[Floats, ...]:
    """z = B·log(x/C), A's and D's fractions of the response, and the slope of D's in z."""
    if mirrored:
        z, far, near, rate = _fractions(parameters, 2 * parameters[3] - log_x, False)
        return -z, near, far, rate
    z = np.clip(np.exp(parameters[2]) * (log_x - parameters[3]), -100.0, 700.0)  # e^-100 is nil.
    odds = np.exp(z)
    near = 1.0 / (1.0 + odds)
    far = odds * near
    if len(parameters) == 4:
        return z, near, far, near * far
    g = np.exp(parameters[4])
    exponent = -g * np.log1p(odds)
    near = np.exp(exponent)
    return z, near, -np.expm1(exponent), g * near * far


def evaluate(
    parameters: Floats, log_x: Floats, log: bool, mirrored: bool = False
) -> tuple[Floats, Floats]:
    """The curve, and its derivative by each parameter along a new first axis."""
    z, near, far, rate = _fractions(parameters, log_x, mirrored)
    span = parameters[1] - parameters[0]
    rows = [near, far, rate * (span * z), rate * (-span * np.exp(parameters[2]))]
    if len(parameters) == 5:
        power, log_base = (-far, np.log1p(np.exp(-z))) if mirrored else (near, np.log1p(np.exp(z)))
        rows.append(power * (span * np.exp(parameters[4]) * log_base))
    value, jacobian = parameters[0] * near + parameters[1] * far, np.array(rows)
    if not log:
        return value, jacobian
    value = np.where(value > 0, value, np.nan)
    jacobian *= 1 / value
    return np.log(value), jacobian


def log_odds(parameters: Floats, fraction: Values, mirrored: bool) -> Floats:
    """log(x/C) where the curve is that fraction of the way from A to D. NaN if it never is."""
    if mirrored:
        return -log_odds(parameters, 1 - fraction, False)
    g = np.exp(parameters[4]) if len(parameters) == 5 else 1.0
    return np.log(np.expm1(-np.log1p(-fraction) / g)) * np.exp(-parameters[2])


def invert_normal(normal: Floats) -> Floats:
    """The covariance, in units of σ², from J'WJ along the last two axes."""
    size = np.sqrt(np.einsum("...pp->...p", normal)) + 1e-140
    scale = size[..., :, None] * size[..., None, :]
    # The ridge gives an undetermined parameter a huge variance, where inverting would fail.
    return np.linalg.inv(normal / scale + 1e-13 * np.eye(normal.shape[-1])) / scale


def slope_is_sampled(fractions: Floats, fixed: FixedParameters = NOTHING_FIXED) -> Bools:
    """Whether enough levels lie clear of both plateaus: one each for B and C, unless fixed."""
    needed = sum(name not in fixed.known for name in "BC")
    return np.sum((fractions > 0.05) & (fractions < 0.95), axis=-1) >= needed


@dataclass(frozen=True)
class Logistic:
    """A batch of curves, with the parameters along the first axis.

    ``levels`` are the distinct standards, and ``level_weights`` their total weights. ``fixed``
    has the parameters that were not estimated.
    """

    parameters: Floats
    log: bool
    levels: Floats
    level_weights: Floats
    converged: np.ndarray
    fixed: FixedParameters = NOTHING_FIXED

    axis: ClassVar[Axis] = Axis()
    straight: ClassVar[bool] = False
    turns: ClassVar[bool] = False
    lowest: ClassVar[float] = 0.0
    default_variance: ClassVar[str] = "standards"

    def _evaluate(self, x: Values) -> tuple[Floats, Floats]:
        value, jacobian = evaluate(self.parameters, log_amount(x), False, self.fixed.mirrored)
        if not self.log:
            return value, jacobian
        if not np.any(self.parameters[:2] <= 0):
            return np.log(value), jacobian / value
        value = np.where(value > 0, value, np.nan)  # Past zero, no reading is possible.
        return np.nan_to_num(np.log(value), nan=-1e3), np.nan_to_num(jacobian / value)

    @cached_property
    def _at_levels(self) -> tuple[Floats, Floats]:
        return self._evaluate(self.levels.reshape(-1, *[1] * (self.parameters.ndim - 1)))

    @cached_property
    def free(self) -> list[int]:
        """The places of the parameters that were estimated."""
        return self.fixed.others(len(self.parameters))

    @cached_property
    def covariance(self) -> Floats:
        """Of the free parameters, in units of σ², with the batch first."""
        jacobian = self._at_levels[1][self.free]
        jacobian = jacobian.transpose(*range(2, jacobian.ndim), 0, 1)
        return invert_normal((jacobian * self.level_weights[..., None, :]) @ jacobian.mT)

    def variance_of(self, derivatives: Floats) -> Floats:
        """In units of σ², for a quantity with these derivatives by the parameters."""
        row = derivatives[self.free] if self.fixed.known else derivatives
        return np.abs(np.einsum("p...,...pq,q...->...", row, self.covariance, row))

    def predict(self, x: Values) -> Floats:
        return self._evaluate(x)[0]

    def variance_factor(self, x: Values) -> Floats:
        return self.variance_of(self._evaluate(x)[1])

    def at(self, x: Values) -> tuple[Floats, Floats, Floats]:
        """``predict``, ``gradient`` and ``variance_factor``, from one evaluation."""
        value, jacobian = self._evaluate(x)
        return value, -jacobian[3] / np.maximum(x, 1e-280), self.variance_of(jacobian)

    def log_information(self) -> Floats:
        """The log determinant of J'WJ, which the restricted likelihood needs."""
        return -np.linalg.slogdet(self.covariance).logabsdet

    def reweighted(self, x: Floats, weights: Floats) -> Self:
        """The same curves, with the errors that other weights of the standards would give."""
        level = np.searchsorted(self.levels, x)
        return replace(self, level_weights=level_means(level, weights, weights)[1])

    def columns(self, x: Floats) -> Floats:
        """The Jacobian, a row for each x, with a last column for any asymmetry."""
        five = np.concatenate([self.parameters, np.zeros_like(self.parameters[:1])])[:5]
        jacobian = evaluate(five[..., None], log_amount(x), self.log, self.fixed.mirrored)[1]
        return jacobian[self.fixed.others(5)].transpose(*range(1, jacobian.ndim), 0)

    def gradient(self, x: Values) -> Floats:
        return -self._evaluate(x)[1][3] / np.maximum(x, 1e-280)

    def slope_and_variance(self, x: Values) -> tuple[Floats, Floats]:
        """The rise across the standards, and its variance. Locally, every plateau is flat."""
        values, jacobian = self._at_levels
        return values[-1] - values[0], self.variance_of(jacobian[:, -1] - jacobian[:, 0])

    def coefficients(self) -> dict[str, tuple[Floats, Floats]]:
        factors = np.zeros_like(self.parameters)
        factors[self.free] = np.einsum("...pp->p...", self.covariance)
        terms = {}
        for name, value, factor in zip(ORDER, self.parameters, factors, strict=False):
            scale = 1.0 if name in "AD" else np.exp(value)
            terms[name] = (value if name in "AD" else np.exp(value), factor * scale**2)
        if self.fixed.mirrored:
            terms |= {"A": terms["D"], "D": terms["A"], "B": (-terms["B"][0], terms["B"][1])}
        return terms

    def branch(self) -> tuple[Values, Values]:
        """Outside these amounts the curve equals its asymptote, to the last digit."""
        reach, log_c = 50 * np.exp(-self.parameters[2]), self.parameters[3]
        g = np.exp(self.parameters[4]) if len(self.parameters) == 5 else 1.0
        slow = reach / np.minimum(g, 1)
        below, above = (slow, reach) if self.fixed.mirrored else (reach, slow)
        lowest, highest = log_c - below, log_c + above
        return np.exp(np.maximum(lowest, -600)), np.exp(np.minimum(highest, 300))

    def direction(self) -> Floats:
        return np.sign(self.parameters[1] - self.parameters[0])

    def solve(self, y: Values) -> Floats:
        """Where the curve reaches y: 0 or infinity at or beyond an asymptote."""
        at_zero, at_infinity, _, log_c = self.parameters[:4]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            response = np.exp(y) if self.log else y
            far = np.clip((response - at_zero) / (at_infinity - at_zero), 0.0, 1.0)
            return np.exp(log_c + log_odds(self.parameters, far, self.fixed.mirrored))

    def fractions(self, x: Floats) -> Floats:
        """How far along from A to D the curves are at each x, along the last axis."""
        return _fractions(self.parameters[..., None], log_amount(x), self.fixed.mirrored)[2]

    def mirror(self, x: Floats) -> Values:
        return np.nan

    def search(
        self, excess: Excess, estimate: Floats, guess: Floats, ends: Floats
    ) -> tuple[Floats, Floats]:
        """The search runs along log x, on which the standards are evenly spread."""
        ends, (lowest, highest) = np.log(self.levels[self.levels > 0][[0, -1]]), self.branch()
        branch = log_amount(lowest), log_amount(highest)
        low, high = outer_limits(
            lambda at: excess(np.exp(at)), np.log(estimate), None, guess / estimate, ends, branch
        )
        return np.exp(low), np.exp(high)


_STEEPNESS = np.array([0.25, 0.5, 1.0, 2.0, 4.0, 10.0])
_MIDPOINTS = np.linspace(-0.25, 1.25, 19)  # As fractions of the standards' range, on the log scale.
# Bounds on log B, log C (from the standards' centre) and log G. Some data are best fitted in a
# limit, such as G → ∞, so these are wide enough for the sum of squares to have stopped falling.
_LOG_BOUNDS = np.array([7.0, 200.0, 30.0])
_POOR = 0.002  # The fraction of the variation between levels that a good fit may leave.

# (tolerance, most steps). A resample needs neither the last digits nor a long crawl down a valley.
Effort: TypeAlias = tuple[Values, int]
TIGHT, QUICK = (1e-13, 1000), (1e-7, 100)


def fit_logistic(
    x: Floats,
    y: Floats,
    weights: Values,
    model: str,
    log: bool,
    start: Logistic | None = None,
    effort: Effort = TIGHT,
    fixed: FixedParameters = NOTHING_FIXED,
) -> Logistic:
    """Standards lie along the last axis. With ``log``, y is already the log response.

    A refit from ``start`` is to the same amounts, and keeps whatever was fixed in that curve.
    """
    fixed = fixed if start is None else start.fixed
    levels = np.unique(x) if start is None else start.levels
    means, level_weights = level_means(np.searchsorted(levels, x), y, weights)
    batch, size = means.shape[:-1], len(PARAMETERS[model])
    targets = np.ascontiguousarray(means.reshape(-1, len(levels)).T)
    totals = np.ascontiguousarray(level_weights.reshape(-1, len(levels)).T)  # One may serve all.
    log_x = log_amount(levels)[:, None]
    dosed = log_x[levels > 0]
    centres = np.array([[0], [dosed.sum() / len(dosed)], [0]])

    def curve(parameters: Floats) -> tuple[Floats, Floats]:
        value, jacobian = evaluate(parameters, log_x, log, fixed.mirrored)
        logs = np.abs(parameters[2:] - centres[: len(parameters) - 2])
        if np.any(refused := logs >= _LOG_BOUNDS[: len(logs), None]):
            value[:, refused.any(axis=0)] = np.nan
        return value, fixed.zero_jacobian(jacobian)

    if start is not None:
        first = start.parameters.reshape(size, -1)
        parameters, _, converged = minimise(curve, first, targets, totals, *effort)
    else:
        totals = totals * np.ones(targets.shape)
        grid = _grid(log_x, dosed, targets, totals, log)
        if fixed.known:  # Free plateaus can lead a start far from these; the data's ends cannot.
            plain = grid.copy()
            plain[:2] = (np.exp(targets) if log else targets)[[0, -1], None]
            grid = fixed.insert(np.concatenate([grid, plain], axis=1))
        parameters, converged = _best_of(curve, grid, targets, totals, effort)
        if size == 5:  # From the best symmetric curve, and from lopsided ones near it.
            lopsided = [_lopsided(parameters, g, fixed.mirrored) for g in (1.0, 0.3, 3.0)]
            starts = fixed.insert(np.stack(lopsided, axis=1))
            parameters, _, converged = _multistart(curve, starts, targets, totals, 40, effort)
    parameters = parameters.reshape(size, *batch)
    return Logistic(parameters, log, levels, level_weights, converged.reshape(batch), fixed)


def _best_of(
    curve: Linearised, starts: Floats, targets: Floats, totals: Floats, effort: Effort
) -> tuple[Floats, Bools]:
    """The best fit from ``starts`` (P, start, batch).

    Usually a start is near the answer already. Only where that fits poorly, and there may be
    several minima, is every start followed.
    """
    parameters, sums, converged = _multistart(curve, starts, targets, totals, 0, effort)
    centre = np.sum(totals * targets, axis=0) / totals.sum(axis=0)
    poor = ~converged | (sums > _POOR * np.sum(totals * (targets - centre) ** 2, axis=0))
    if np.any(poor):
        again = _multistart(curve, starts[..., poor], targets[:, poor], totals[:, poor], 40, effort)
        parameters[:, poor], _, converged[poor] = again
    return parameters, converged


def _multistart(
    curve: Linearised, starts: Floats, targets: Floats, totals: Floats, steps: int, effort: Effort
) -> tuple[Floats, Floats, Bools]:
    """Take so many steps from each start, and finish the one that leads."""
    size, count, batch = starts.shape
    found = starts.reshape(size, -1)
    if steps:
        repeated = np.tile(targets, count), np.tile(totals, count)
        found, sums, _ = minimise(curve, found, *repeated, 1e-5, steps)
    else:
        with np.errstate(all="ignore"):
            misses = curve(found)[0].reshape(-1, count, batch) - targets[:, None]
            sums = np.fmin(np.einsum("lb,lsb,lsb->sb", totals, misses, misses), np.inf)
    best = sums.reshape(count, batch).argmin(axis=0)
    leaders = found.reshape(starts.shape)[:, best, np.arange(batch)]
    return minimise(curve, leaders, targets, totals, *effort)


def _grid(log_x: Floats, dosed: Floats, targets: Floats, totals: Floats, log: bool) -> Floats:
    """For each steepness, the best midpoint on a grid, with A and D by linear least squares."""
    y = np.exp(targets) if log else targets
    w = totals / y**2 if log else totals
    log_c = dosed[0] + (dosed[-1] - dosed[0]) * _MIDPOINTS
    z = _STEEPNESS[:, None, None] * (log_x[:, 0] - log_c[:, None])
    far = 1 / (1 + np.exp(np.clip(-z, -700.0, 700.0)))  # (steepness, midpoint, level)
    total = w.sum(axis=0)
    far_mean, y_mean = far @ w / total, np.sum(w * y, axis=0) / total
    spread = np.maximum(far**2 @ w - total * far_mean**2, 1e-12 * total)
    rise = far @ (w * (y - y_mean)) / spread
    best = (rise**2 * spread).argmax(axis=1)
    chosen = np.arange(len(_STEEPNESS))[:, None], best, np.arange(len(total))
    starts = np.empty((4, *best.shape))
    starts[:2] = y_mean + np.array([-far_mean[chosen], 1 - far_mean[chosen]]) * rise[chosen]
    if log:
        starts[:2] = np.maximum(starts[:2], y.min(axis=0) / 2)
    starts[2], starts[3] = np.log(_STEEPNESS)[:, None], log_c[best]
    return starts


def _lopsided(symmetric: Floats, g: float, mirrored: bool) -> Floats:
    """A five-parameter curve with the same asymptotes and half-way point."""
    curve = np.array([*symmetric, np.full_like(symmetric[0], np.log(g))])
    curve[3] -= log_odds(curve, 0.5, mirrored)
    return curve


_LEAST_BEND = 1e-4  # A curve with this k is within 0.01% of a power law.
_FOOT_STEPS = 40


def fit_foot(
    x: Floats, y: Floats, weights: Values, start: Logistic | None, effort: Effort
) -> Logistic:
    """A 4PL for standards that lie on its foot, and so are straight or only gently bent.

    There the usual fit crawls for thousands of steps, while C and D run off together. In terms of
    u = (x/top)^B and the bend k = (top/C)^B, where top is the highest standard, the same curve is
    A + rise·u(1 + k)/(1 + ku). That passes smoothly through k = 0, and takes a few steps to fit.
    Only a positive k is a logistic curve, so any that falls short of the least is held there.
    """
    levels = np.unique(x)
    means, level_weights = level_means(np.searchsorted(levels, x), y, weights)
    targets = means.reshape(-1, len(levels)).T
    totals = np.broadcast_to(level_weights, means.shape).reshape(-1, len(levels)).T
    log_top, log_ratio = np.log(levels[-1]), log_amount(levels / levels[-1])[:, None]

    def curve(parameters: Floats, hold_bend: bool = False) -> tuple[Floats, Floats]:
        at_zero, rise, log_b, k = parameters
        z = np.maximum(np.exp(log_b) * log_ratio, -100.0)
        u = np.exp(z)
        fraction, rate = u * (1 + k) / (1 + k * u), rise * u / (1 + k * u) ** 2
        by_bend = np.zeros_like(u) if hold_bend else rate * (1 - u)
        jacobian = np.array([np.ones_like(u), fraction, rate * (1 + k) * z, by_bend])
        return np.where(k > -1, at_zero + rise * fraction, np.nan), jacobian

    if start is None:  # A straight line.
        zeros = np.zeros_like(targets[0])
        first = np.array([targets[0], targets[-1] - targets[0], zeros, zeros])
    else:
        at_zero, at_infinity, log_b, log_c = start.parameters.reshape(4, -1)
        k = np.exp(np.exp(log_b) * (log_top - log_c))
        first = np.array([at_zero, (at_infinity - at_zero) * k / (1 + k), log_b, k])
    found, _, converged = minimise(curve, first, targets, totals, effort[0], _FOOT_STEPS)
    if np.any(short := found[3] < _LEAST_BEND):
        found[3, short] = _LEAST_BEND
        problem = found[:, short], targets[:, short], totals[:, short]
        held = partial(curve, hold_bend=True)
        found[:, short], _, converged[short] = minimise(held, *problem, effort[0], _FOOT_STEPS)

    at_zero, rise, log_b, k = found.reshape(4, *means.shape[:-1])
    log_c = log_top - np.log(k) * np.exp(-log_b)
    parameters = np.array([at_zero, at_zero + rise * (1 + k) / k, log_b, log_c])
    return Logistic(parameters, False, levels, level_weights, converged.reshape(means.shape[:-1]))
