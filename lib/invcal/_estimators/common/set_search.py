"""Find the ends of a confidence set that has no closed form. No one is asked for a bracket."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .arrays import Bools, Floats, Values, clamp, some
from .batch import find_root

# By how much the gap between reading and curve at x passes what chance allows.
Excess: TypeAlias = Callable[[Floats], Floats]

# Points among the standards at which to look for a second piece of the set, as shares of the way.
_PROBES = np.linspace(0, 1, 9)
_FAR = 1e9  # A set still open this many ranges of the standards away is taken as unbounded.
_SIDES = np.array([-1.0, 1.0])
# Halley's method takes its derivatives from three points, this share of a half-width apart.
_GAP = 1e-3
_STENCIL = np.array([-_GAP, 0.0, _GAP])
_HALLEY_STEPS = 4
_NEAREST, _FURTHEST = 0.3, 3.0  # Where it may look, in rough half-widths from the estimate.


def outer_limits(
    excess: Excess,
    estimate: Floats,
    rival: Values | None,
    guess: Floats,
    ends: Floats,
    branch: tuple[Values, Values],
) -> tuple[Floats, Floats]:
    """The ends of the piece of {x: excess(x) ≤ 0} about the estimate.

    It is stretched to take in any other piece among the standards, between ``ends``, such as one
    about a ``rival`` solution. A piece that reaches the end of the curve's ``branch`` is open on
    that side, for nothing is known beyond. ``guess`` is a rough half-width.
    """
    first, last = ends.tolist()
    span = last - first if last > first else abs(last)
    guess = np.maximum(np.fmin(guess, span / 4), 1e-14 * span)
    start = np.where(np.isnan(estimate), (first + last) / 2, estimate) + 0.0 * guess
    column = (-1, *[1] * start.ndim)
    probes = (first + (last - first) * _PROBES).reshape(column)
    held = np.where(excess(probes) <= 0.0, probes, start)
    if rival is not None:
        probe = clamp(rival, first, last)
        held = np.append(held, [np.where(excess(probe) <= 0.0, probe, start)], axis=0)

    # Both ends are sought at once, along a new first axis. Times ``side``, each heads upwards.
    side = _SIDES.reshape(column)
    inside = (side * held[:, None]).max(axis=0)
    limits, found = _halley(excess, start, side * guess)
    found &= (side * limits >= inside) & (branch[0] < limits) & (limits < branch[1])
    found &= guess < span / 8  # A wider set may open again just beyond its first edge.
    if some(~found):
        inside = np.where(found, side * limits, np.maximum(inside, side * start))
        limits = _step_out(excess, side, inside, ~found, 1.2 * guess, ends, span, branch)
    return limits[0], limits[1]


def _halley(excess: Excess, start: Floats, guess: Floats) -> tuple[Floats, Bools]:
    """Where the excess rises through 0 near start + guess, and whether such a point was found.

    Most limits are this near to Wald's, and take two or three steps. One is trusted only if its
    last three points lie on both sides of it, and show no kink. A kink too slight to show can cost
    2·_GAP² of the half-width; on a smooth curve the error is a thousand times less.
    """
    stencil = _STENCIL.reshape(-1, *[1] * guess.ndim)
    reach, found = np.ones(guess.shape), np.zeros(guess.shape, dtype=bool)
    with np.errstate(all="ignore"):
        for _ in range(_HALLEY_STEPS):
            values = excess(start + guess * (reach + stencil))
            before, here, after = values[0], values[1], values[2]
            rise = after - before
            newton, bend = here / rise, (before + after - here - here) / rise
            moved = reach - _GAP * newton / (0.5 - newton * bend)
            reach = np.where(found, reach, clamp(moved, _NEAREST, _FURTHEST))
            found |= (before < 0.0) & (after > 0.0) & (np.abs(bend) < 2 * _GAP) & (reach == moved)
            if not some(~found):
                break
    return start + guess * reach, found


def _step_out(
    excess: Excess,
    side: Floats,
    inner: Floats,
    open_ended: Bools,
    step: Floats,
    ends: Floats,
    span: float,
    branch: tuple[Values, Values],
) -> Floats:
    """The sure way: take ever longer steps out of the set, and then close in on its edge."""
    outer = inner
    stops = -np.minimum(branch[0], ends[0]), np.maximum(branch[1], ends[1])
    last = np.minimum(np.stack(np.broadcast_arrays(*stops, inner[0])[:2]), inner + _FAR * span)
    first_standard, last_standard = (side * each.reshape(side.shape) for each in (ends[::-1], ends))
    while some(moving := open_ended & (outer < last)):
        inner = np.where(moving, outer, inner)
        # Never leap over the standards, where the set is most likely to end.
        longest = np.maximum(first_standard - inner, span / 4)
        stride = np.where(inner < last_standard, np.minimum(step, longest), step)
        outer = np.where(moving, np.minimum(inner + stride, last), outer)
        open_ended = open_ended & ~(moving & (excess(side * outer) > 0))
        step = 2 * step
    return np.where(open_ended, side * np.inf, find_root(excess, side * inner, side * outer))
