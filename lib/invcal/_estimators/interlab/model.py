"""The model y = α + β·x·exp(η) + ε of Sahu et al. (2025): its density and its moment estimates."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np

from ..common.arrays import Bools, Floats
from ..common.confidence_sets import ConfidenceSets
from ..common.require import InputError
from ..common.significance import critical_value
from .table import LabTable, total

LEAST_ETA = 1e-14  # A variance of η that stands for zero, and can still be divided by.


@dataclass(frozen=True)
class Model:
    """A batch of parameters, with the axes of a table's cells. The last two are variances."""

    intercept: Floats
    slope: Floats
    eta: Floats
    epsilon: Floats

    @classmethod
    def of(cls, intercept: Any, slope: Any, sigma_eta: float, sigma_epsilon: float) -> Self:
        values = (intercept, slope, sigma_eta**2, sigma_epsilon**2)
        return cls(*(np.reshape(value, (1, -1, 1)) * 1.0 for value in values))

    @property
    def mean_slope(self) -> Floats:
        """The mean of exp(η) is a little above 1."""
        return self.slope * np.exp(self.eta / 2)

    def variance(self, x: Floats) -> Floats:
        return self.epsilon + (self.mean_slope * x) ** 2 * np.expm1(self.eta)

    def part(self, chosen: Any) -> Self:
        return type(self)(*(values[chosen] for values in vars(self).values()))

    def of_labs(self, chosen: Any) -> Self:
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


def blank_variance(table: LabTable) -> Floats:
    return total(table.scatter[..., :1]) / total(table.count[..., :1] - 1)


def by_moments(table: LabTable) -> Model:
    """For tables whose first level is the blank. A negative ``eta`` means that it failed.

    The supplement averages over every level; 1/x² needs that to mean every level above zero.
    """
    intercept, epsilon = table.mean[..., :1], blank_variance(table)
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
    model, share = replace(found, eta=np.maximum(found.eta, 0)), unknowns.count
    share = share / total(share)
    slope = total(share * model.mean_slope)
    x = total(share * (unknowns.mean - model.intercept)) / slope
    error = np.sqrt(total(share * model.variance(x))) / np.abs(slope)
    z = critical_value(confidence_level, np.inf)
    flags: dict[str, Any] = {
        "moments infeasible": found.eta.ravel() < 0,
        "for comparison only": True,
    }
    return ConfidenceSets.symmetric(x.ravel(), error.ravel(), z, np.inf).flagged(flags)
