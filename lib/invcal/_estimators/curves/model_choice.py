"""What ``"auto"`` does: average over variance functions, choose a shape by BIC, and say why.

Every candidate variance is σ²·(1 + (u/c)^θ), where u is the size of the signal, and c is the size
at which the two components are equal. θ = 2 is the two-component model, which runs from a constant
variance (c = ∞) to a constant percentage error (c near 0). θ = 1 is the noise of counting, which
runs to weights of 1/x.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np
from scipy import special

from ..common import Bools, Floats, Ints, Values
from . import model as models
from .logistic import QUICK, Effort, Logistic
from .model import CurveFit, Model, Shape, Weighting, at_standards, weighted_squares

# Each kind's weight before the standards are seen. A few standards cannot tell a mild rise from
# none, nor counting from two components, so those two get little until the readings speak for them.
_CONSTANT, _TWO_COMPONENT, _MILD, _COUNTING = 0.48, 0.45, 0.03, 0.04
_MILD_C = np.array([0.8, 0.45, 0.25])  # As fractions of the largest signal.
# The other values of c are evenly spaced in log c, from an eighth of the largest signal to a
# quarter of the smallest.
_STEPS, _HIGHEST_C, _LOWEST_C = 8, 1 / 8, 1 / 4
_LEAST_SIGNAL = 1e-6
# For a curve in log x: each kind's name, power of x and weight, and the values of k.
_IN_LOG = (("counting", -1.0, 0.28), ("falling slowly", -0.5, 0.12), ("rising", 0.5, 0.12))
_SIZES = (3.0, 9.0, 27.0, 81.0, 243.0)

# Weighted least squares: from x, y, weights, any logistic curve to start at, and the effort.
Fitter: TypeAlias = Callable[[Floats, Floats, Values, Logistic | None, Effort], Shape]


@dataclass(frozen=True)
class VarianceFunctions:
    """The candidates, along the last axis. The first is the constant variance.

    The signal is how far the ``pilot`` curve is from a candidate's ``quiet`` response, at which
    its variance is least. ``crossover`` is c, in the response's units.
    """

    pilot: Shape
    quiet: Floats
    crossover: Floats
    exponent: Floats
    prior: Floats
    names: tuple[str, ...]

    @classmethod
    def about(cls, pilot: Shape, x: Floats, y: Floats) -> Self:
        """Scatter may grow with the distance from the blank's response. Where the curve falls
        towards zero, as in a competitive assay, it may grow with the response itself instead.
        """
        means, start = at_standards(pilot.predict, x, y), min(x.min(), 0.0)
        blank = np.broadcast_to(pilot.predict(start), y.shape[:-1])[..., None]
        falls = np.abs(means[..., [np.argmax(x)]]) < np.abs(blank)
        signals: Floats = means[..., x > start] - blank
        sides = [("", blank, signals, np.where(falls, 0.5, 1.0))]
        if falls.any():
            sides.append((" in the response", np.zeros_like(blank), means, np.where(falls, 0.5, 0)))

        quiet, crossover, exponent = [blank], [np.full_like(blank, np.inf)], [2]
        prior, names = [np.full_like(blank, _CONSTANT)], ["constant"]
        for suffix, response, signals, share_of_side in sides:
            mild, steep = _crossovers(np.abs(signals))
            for name, theta, grid, share in (
                ("two-component", 2, mild, _MILD),
                ("two-component", 2, steep, _TWO_COMPONENT),
                ("counting", 1, steep, _COUNTING),
            ):
                count = grid.shape[-1]
                quiet.append(np.broadcast_to(response, grid.shape))
                crossover.append(grid)
                prior.append(np.broadcast_to(share_of_side * share / count, grid.shape))
                exponent.extend([theta] * count)
                names.extend([name + suffix] * count)
        quiets, crossovers, priors = (np.concatenate(of, -1) for of in (quiet, crossover, prior))
        return cls(pilot, quiets, crossovers, np.array(exponent), priors, tuple(names))

    def factors(self, x: Values) -> Floats:
        """Each candidate's variance of a reading at x, in units of its own σ²."""
        signal = np.abs(np.asarray(self.pilot.predict(x))[..., None] - self.quiet)
        size = signal / self.crossover
        return 1 + np.where(self.exponent == 2, size * size, size)


@dataclass(frozen=True)
class LogVarianceFunctions:
    """The candidates for a curve in log x, which has no blank: σ²·(1 + k·(x/end)^p).

    The second term is k at one ``end`` of the standards, and dies away towards the other. With
    p = -1 it is the error of counting out molecules, as in qPCR. Beyond the standards it is held.
    """

    ends: Floats
    size: Floats
    power: Floats
    prior: Floats
    names: tuple[str, ...]

    @classmethod
    def about(cls, pilot: Shape, x: Floats, y: Floats) -> Self:
        rows = [(0.0, 0.0, _CONSTANT, "constant")]
        for name, power, share in _IN_LOG:
            rows += [(size, power, share / len(_SIZES), name) for size in _SIZES]
        size, powers, prior, names = zip(*rows, strict=True)
        ends = np.array([x.min(), x.max()])
        return cls(ends, np.array(size), np.array(powers), np.array(prior), names)

    def factors(self, x: Values) -> Floats:
        end = np.where(self.power < 0, *self.ends)
        return 1 + self.size * (np.clip(x, *self.ends)[..., None] / end) ** self.power


def _crossovers(signals: Floats) -> tuple[Floats, Floats]:
    largest = signals.max(axis=-1, keepdims=True)
    largest = np.where(largest > 0, largest, 1.0)  # A curve that is exactly flat has no signal.
    smallest = np.maximum(signals.min(axis=-1, keepdims=True) / largest, _LEAST_SIGNAL)
    steps = np.linspace(0, 1, _STEPS)
    return largest * _MILD_C, largest * _HIGHEST_C * (_LOWEST_C * smallest / _HIGHEST_C) ** steps


@dataclass(frozen=True, kw_only=True)
class AveragedWeighting(Weighting):
    """Each candidate's own fit and σ², and its weight in the average, along the last axis.

    ``unit`` is the variance that has weight 1. ``log_likelihood`` is the standards' ordinary
    log-likelihood, averaged over the candidates, by which shapes are compared.
    """

    base: str = "auto"
    power: Values = np.nan
    functions: VarianceFunctions | LogVarianceFunctions
    fits: Shape
    variances: Floats
    shares: Floats
    log_likelihood: Floats
    scatters: Bools
    unit: Values = 1.0

    def _mean(self, values: Floats) -> Floats:
        return np.sum(self.shares * values, axis=-1)

    def factor(self, shape: Shape, x: Values) -> Floats:
        """The geometric mean of the candidates' variances of a reading."""
        return np.exp(self._mean(np.log(self.variances * self.functions.factors(x)))) / self.unit

    def curve_factor(self, shape: Shape, x: Values) -> Floats:
        """The same mean of their curves' variances, plus the scatter of those curves about ours."""
        each = np.asarray(x)[..., None]
        with np.errstate(divide="ignore", invalid="ignore"):  # No variance at a fixed origin.
            logs = np.log(self.variances * self.fits.variance_factor(each))
        within = np.exp(self._mean(np.where(self.shares > 0, logs, 0)))
        between = self._mean((self.fits.predict(each) - shape.predict(x)[..., None]) ** 2)
        return (within + between) / self.unit

    def df(self, shape: Shape, x: Values, df: float) -> Values:
        """The log of a variance on ν df has a variance of about 2/ν + 2/ν². The candidates'
        disagreement about it at x adds to that, and the answer is the ν that gives the total.
        """
        factors = self.functions.factors(x) + self.fits.variance_factor(np.asarray(x)[..., None])
        logs = np.log(self.variances * factors)
        disagreement = self._mean((logs - self._mean(logs)[..., None]) ** 2)
        total = 2 / df + 2 / df**2 + disagreement
        return (1 + np.sqrt(1 + 2 * total)) / total


def average_variances(
    x: Floats, y: Floats, model: Model, pilot: Shape, fitter: Fitter
) -> AveragedWeighting:
    """Fit every candidate, and give it a weight in proportion to prior × restricted likelihood."""
    kind = LogVarianceFunctions if pilot.axis.logarithmic else VarianceFunctions
    functions = kind.about(pilot, x, y)
    weights = 1 / np.moveaxis(functions.factors(x.reshape(-1, *[1] * (y.ndim - 1))), 0, -1)
    weights = np.broadcast_to(weights, (*y.shape[:-1], *weights.shape[-2:]))
    copies = np.broadcast_to(y[..., None, :], weights.shape)
    start = None
    if isinstance(pilot, Logistic):  # Every candidate starts from it. A polynomial needs no start.
        start = replace(pilot, parameters=pilot.parameters[..., None].repeat(copies.shape[-2], -1))
    fits = fitter(x, copies, weights, start, QUICK)
    squares = weighted_squares(fits, x, copies, weights)
    scatters = np.all(squares > 0, axis=-1)
    squares = np.where(scatters[..., None], squares, 1.0)

    df = len(x) - model.n_parameters + len(models.fixed_parameters(pilot))
    log_weights = np.log(weights).sum(axis=-1)
    # A logistic curve's information depends on its parameters, so all are judged at the pilot's.
    judged = fits if start is None else start.reweighted(x, weights)
    restricted = (log_weights - df * np.log(squares) - judged.log_information()) / 2
    with np.errstate(divide="ignore"):
        log_prior = np.log(functions.prior)
    shares = special.softmax(log_prior + restricted, axis=-1)
    shares = np.where(scatters[..., None], shares, np.arange(shares.shape[-1]) == 0)
    likelihoods = log_prior + normal_log_likelihood(squares, weights)
    averaged = AveragedWeighting(
        functions=functions,
        fits=fits,
        variances=squares / df,
        shares=shares,
        log_likelihood=np.where(scatters, np.logaddexp.reduce(likelihoods, axis=-1), np.inf),
        scatters=scatters,
    )
    least = at_standards(lambda at: averaged.factor(pilot, at), x, y).min(axis=-1)
    return replace(averaged, unit=least)


def normal_log_likelihood(squares: Floats, weights: Floats) -> Floats:
    """At its greatest. The weights' own term is what lets different weightings be compared."""
    n = weights.shape[-1]
    with np.errstate(divide="ignore"):
        return (np.log(weights).sum(axis=-1) - n * (np.log(2 * np.pi * squares / n) + 1)) / 2


SHAPES = ("line", "quadratic", "4pl", "5pl")  # The candidates, simplest first.
MARGIN = 2.0  # A richer shape must lower the criterion by more than this.
_NEGLIGIBLE = 1e-4  # A candidate with a smaller weight is not worth evaluating.


def candidates(x: Floats) -> tuple[str, ...]:
    """Over less than a decade a line in log x is just a slight bend, which a quadratic follows."""
    if x.min() > 0 and x.max() >= 10 * x.min():
        return (SHAPES[0], models.LOG_LINE.name, *SHAPES[1:])
    return SHAPES


def log_likelihood(fitted: CurveFit) -> Floats:
    """Of the responses themselves, whatever the scale and the weights of the fit."""
    if isinstance(fitted.weighting, AveragedWeighting):
        return fitted.weighting.log_likelihood
    squares = weighted_squares(fitted.shape, fitted.x, fitted.y, fitted.weights)
    change_of_scale = fitted.y.sum(axis=-1) if fitted.log else 0.0
    return normal_log_likelihood(squares, fitted.weights) - change_of_scale


def information_criterion(fitted: CurveFit) -> Floats:
    """Schwarz's criterion, -2 log L + k log n, with its penalty raised by n / (n - k - 1).

    Without that, a curve with nearly as many parameters as readings would usually win. k counts
    the curve's parameters and any estimated power. The result is infinite if n < k + 2.
    """
    n = len(fitted.x)
    k = n - fitted.variance_df
    if n < k + 2:
        return np.full(np.shape(fitted.variance), np.inf)
    return -2 * log_likelihood(fitted) + k * np.log(n) * n / (n - k - 1)


def can_be_judged(fitted: CurveFit) -> bool:
    """A curve with no level to spare passes through every level's mean, and would hide a misfit."""
    return bool(fitted.level.max() + 1 > fitted.n_free) and fitted.variance_df >= 2


def weigh_shapes(fits: Sequence[CurveFit]) -> tuple[Ints, Floats]:
    """The place of the simplest fit within MARGIN of the best, and the weight of each.

    The fits are to the same standards, simplest first, and lie along the shares' first axis.
    """
    criteria = np.array([information_criterion(fitted) for fitted in fits])
    # A perfect fit has -∞, and a failed one NaN.
    criteria = np.nan_to_num(criteria, nan=1e300, posinf=1e300, neginf=-1e300)
    excess = criteria - criteria.min(axis=0)
    return np.argmax(excess <= MARGIN, axis=0), special.softmax(-excess / 2, axis=0)


def with_candidates(chosen: CurveFit, fits: Sequence[CurveFit], shares: Floats) -> CurveFit:
    pairs = zip(shares, fits, strict=True)
    kept = tuple((share, fitted) for share, fitted in pairs if np.any(share > _NEGLIGIBLE))
    return replace(chosen, candidates=kept)


def explain(fitted: CurveFit, shapes: dict[str, float], kinds: dict[str, float]) -> Iterator[str]:
    """A line for each choice that was made, given the weight of each shape and kind of variance."""
    name = fitted.model.name
    if len(fitted.candidates) == 1:
        yield (
            f"Model (auto): {name}. Every other shape fits far worse, or cannot be judged from "
            "these standards."
        )
    elif fitted.candidates:
        best = min(float(information_criterion(other)) for _, other in fitted.candidates)
        reason = "has the lowest BIC"
        if information_criterion(fitted) > best:
            reason = f"is the simplest shape within {MARGIN:g} of the lowest BIC"
        yield f"Model (auto): {name}, which {reason}. The limits allow for {_listed(shapes)}."
    if kinds:
        ends = np.array([fitted.x.min(), fitted.x.max()])
        low, high = np.sqrt(fitted.variance * fitted.reading_factor(ends))
        yield (
            f"Weights (auto): an average of variances, {_listed(kinds)}. A reading's "
            f"SD is {low:.2g} at x = {ends[0]:g} and {high:.2g} at x = {ends[1]:g}."
        )


def _listed(shares: dict[str, float]) -> str:
    return ", ".join(f"{name} {share:.0%}" for name, share in shares.items() if share >= 0.005)
