"""Fit logistic curves with no starting values from the user."""

from typing import TypeAlias

import numpy as np

from ..common.arrays import Bools, Floats, Values, clamp, some
from ..common.batch import level_means
from ..common.marquardt import Model, minimise
from .held import NOTHING_HELD, Held
from .logistic import PARAMETERS, Logistic, evaluate, log_amount

_STEEPNESS = np.array([0.25, 0.5, 1.0, 2.0, 4.0, 10.0])
_MIDPOINTS = np.linspace(-0.25, 1.25, 19)  # As shares of the standards' range, on the log scale.
# Bounds on log B, log C (from the standards' centre) and log G. Some data are best fitted in a
# limit, such as G → ∞, so these are wide enough for the sum of squares to have stopped falling.
_LOG_BOUNDS = np.array([7.0, 200.0, 30.0])
_POOR = 0.002  # The share of the variation between levels that a good fit may leave.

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
    held: Held = NOTHING_HELD,
) -> Logistic:
    """Standards lie along the last axis. With ``log``, y is already the log response.

    A refit from ``start`` is to the same amounts, and holds whatever that curve held.
    """
    held = held if start is None else start.held
    levels = np.unique(x) if start is None else start.levels
    means, totals = level_means(np.searchsorted(levels, x), y, weights)
    batch, size = means.shape[:-1], len(PARAMETERS[model])
    targets = np.ascontiguousarray(means.reshape(-1, len(levels)).T)
    shares = np.ascontiguousarray(totals.reshape(-1, len(levels)).T)  # One column may serve all.
    log_x = log_amount(levels)[:, None]
    dosed = log_x[levels > 0]
    centres = np.array([[0], [dosed.sum() / len(dosed)], [0]])

    def curve(parameters: Floats) -> tuple[Floats, Floats]:
        value, jacobian = evaluate(parameters, log_x, log)
        logs = np.abs(parameters[2:] - centres[: len(parameters) - 2])
        if some(refused := logs >= _LOG_BOUNDS[: len(logs), None]):
            value[:, refused.any(axis=0)] = np.nan
        return value, held.still(jacobian)

    if start is not None:
        first = start.parameters.reshape(size, -1)
        parameters, _, converged = minimise(curve, first, targets, shares, *effort)
    else:
        shares = shares * np.ones(targets.shape)
        grid = _grid(log_x, dosed, targets, shares, log)
        if held:  # Free plateaus can lead a start far from the held ones; the data's ends cannot.
            plain = grid.copy()
            plain[:2] = (np.exp(targets) if log else targets)[[0, -1], None]
            grid = held.put(np.concatenate([grid, plain], axis=1))
        parameters, converged = _best_of(curve, grid, targets, shares, effort)
        if size == 5:  # From the best symmetric curve, and from lopsided ones near it.
            starts = np.stack([_lopsided(parameters, g) for g in (1.0, 0.3, 3.0)], axis=1)
            parameters, _, converged = _race(curve, held.put(starts), targets, shares, 40, effort)
    parameters = parameters.reshape(size, *batch)
    return Logistic(parameters, log, levels, totals, converged.reshape(batch), held)


def _best_of(
    curve: Model, starts: Floats, targets: Floats, shares: Floats, effort: Effort
) -> tuple[Floats, Bools]:
    """The best fit from ``starts`` (P, start, batch).

    Usually a start is near the answer already. Only where that fits poorly, and there may be
    several minima, is every start followed.
    """
    parameters, sums, converged = _race(curve, starts, targets, shares, 0, effort)
    centre = np.sum(shares * targets, axis=0) / shares.sum(axis=0)
    poor = ~converged | (sums > _POOR * np.sum(shares * (targets - centre) ** 2, axis=0))
    if some(poor):
        again = _race(curve, starts[..., poor], targets[:, poor], shares[:, poor], 40, effort)
        parameters[:, poor], _, converged[poor] = again
    return parameters, converged


def _race(
    curve: Model,
    starts: Floats,
    targets: Floats,
    shares: Floats,
    steps: int,
    effort: Effort,
) -> tuple[Floats, Floats, Bools]:
    """Take so many steps from each start, and finish the one that leads."""
    size, count, batch = starts.shape
    found = starts.reshape(size, -1)
    if steps:
        repeated = np.tile(targets, count), np.tile(shares, count)
        found, sums, _ = minimise(curve, found, *repeated, 1e-5, steps)
    else:
        with np.errstate(all="ignore"):
            misses = curve(found)[0].reshape(-1, count, batch) - targets[:, None]
            sums = np.fmin(np.einsum("lb,lsb,lsb->sb", shares, misses, misses), np.inf)
    best = sums.reshape(count, batch).argmin(axis=0)
    return minimise(
        curve, found.reshape(starts.shape)[:, best, np.arange(batch)], targets, shares, *effort
    )


def _grid(log_x: Floats, dosed: Floats, targets: Floats, shares: Floats, log: bool) -> Floats:
    """For each steepness, the best midpoint on a grid, with A and D by linear least squares."""
    y = np.exp(targets) if log else targets
    w = shares / y**2 if log else shares
    log_c = dosed[0] + (dosed[-1] - dosed[0]) * _MIDPOINTS
    z = _STEEPNESS[:, None, None] * (log_x[:, 0] - log_c[:, None])
    far = 1 / (1 + np.exp(clamp(-z, -700.0, 700.0)))  # (steepness, midpoint, level)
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


def _lopsided(symmetric: Floats, g: float) -> Floats:
    """A five-parameter curve with the same asymptotes and half-way point."""
    at_zero, at_infinity, log_b, log_c = symmetric
    shift = np.log(2 ** (1 / g) - 1) * np.exp(-log_b)
    return np.array([at_zero, at_infinity, log_b, log_c - shift, np.full_like(log_b, np.log(g))])
