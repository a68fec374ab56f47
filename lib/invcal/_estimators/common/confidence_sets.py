"""Confidence sets for a whole batch, and the search for ends that have no closed form.

An ``Axis`` is the scale, the amount or its logarithm, on which an estimate's error is taken to be
normal. Limits are found on that scale and then converted to amounts.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Floats, Ints, Truth, Values, find_root

SHAPES = ("interval", "two_rays", "whole_line", "empty")
INTERVAL, TWO_RAYS, WHOLE_LINE, EMPTY = range(len(SHAPES))


@dataclass(frozen=True)
class ConfidenceSets:
    """Each set runs from ``low`` to ``high``, less the gap if it has one (NaN if not).

    A flag that is ``harmless`` for a result is reported, but does not lower its status.
    """

    estimate: Values
    low: Values
    high: Values
    standard_error: Values
    df: Values
    shape: Ints | int = INTERVAL
    gap_low: Values = np.nan
    gap_high: Values = np.nan
    g: Values = np.nan
    flags: Mapping[str, Truth] = field(default_factory=dict)
    harmless: Mapping[str, Truth] = field(default_factory=dict)
    draws: Floats | None = None
    n_failed: int = 0

    @classmethod
    def symmetric(cls, estimate: Values, standard_error: Values, t: Values, df: Values) -> Self:
        """Estimate ± t standard errors; the whole line where there is no estimate."""
        known = np.isfinite(estimate) & np.isfinite(standard_error)
        centre = np.where(known, estimate, 0.0)
        half_width = np.where(known, t * standard_error, np.inf)
        shape = np.where(known, INTERVAL, WHOLE_LINE)
        return cls(estimate, centre - half_width, centre + half_width, standard_error, df, shape)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One batch from several, each with an array of estimates."""

        def join(values: Iterable[ArrayLike]) -> Any:
            shapes = (np.shape(part.estimate) for part in parts)
            return np.concatenate(list(map(np.broadcast_to, values, shapes)))

        names = {field.name for field in fields(cls)} - {"flags", "harmless", "draws", "n_failed"}
        arrays = {name: join(getattr(part, name) for part in parts) for name in names}
        flags = {flag: join(part.flags[flag] for part in parts) for flag in parts[0].flags}
        return cls(**arrays, flags=flags)

    def between(self, low: Values, high: Values, lowest: float) -> Self:
        """The same estimates with other limits, in a domain that starts at ``lowest``."""
        everything = np.logical_and(low == lowest, high == np.inf)
        return replace(self, low=low, high=high, shape=np.where(everything, WHOLE_LINE, INTERVAL))

    def unless_flat(self, lowest: float = -np.inf) -> Self:
        """A slope that cannot be told from zero supports no finite limits, by any method."""
        flat = np.asarray(self.g >= 1)
        low, high = np.where(flat, lowest, self.low), np.where(flat, np.inf, self.high)
        return self.between(low, high, lowest)

    def contains(self, value: Values) -> Bools:
        in_gap = np.logical_and(self.gap_low < value, value < self.gap_high)
        return np.asarray((self.low <= value) & (value <= self.high) & ~in_gap)

    def outside(self, levels: Floats) -> Bools:
        """Whether each estimate lies beyond the levels, by more than rounding error."""
        first, last = float(levels.min()), float(levels.max())
        slack = 1e-9 * (last - first)
        below = min(slack, 1e-6 * first) if first > 0 else slack  # Levels may span many decades.
        beyond = (self.estimate < first - below) | (self.estimate > last + slack)
        return np.isfinite(self.estimate) & beyond

    @property
    def width(self) -> Floats:
        return np.where(self.shape == EMPTY, 0.0, self.high - self.low)

    def flagged(self, flags: Mapping[str, Any]) -> Self:
        return replace(self, flags={**self.flags, **flags})

    def antilog(self) -> Self:
        """From log₁₀ dose to dose. The standard error follows by the delta method."""
        with np.errstate(over="ignore", invalid="ignore"):
            ends = ("estimate", "low", "high", "gap_low", "gap_high")
            doses = {name: np.power(10.0, getattr(self, name)) for name in ends}
            error = self.standard_error * np.log(10) * doses["estimate"]
        return replace(self, standard_error=error, **doses)


# The distance between a reading and the curve at x, less the distance that chance allows.
Excess: TypeAlias = Callable[[Floats], Floats]

# Where to look for a second piece of the set, as fractions of the standards' range.
_PROBES = np.linspace(0, 1, 9)
_FAR = 1e9  # A set still open this many ranges of the standards away is taken as unbounded.
_OVERSHOOT = 1.2  # Most limits are near Wald's, and within this many of its half-widths.
_SIDES = np.array([-1.0, 1.0])


def outer_limits(
    excess: Excess,
    estimate: Floats,
    other_root: Values | None,
    guess: Floats,
    ends: Floats,
    branch: tuple[Values, Values],
) -> tuple[Floats, Floats]:
    """The ends of the piece of {x: excess(x) ≤ 0} about the estimate.

    It is stretched to take in any other piece among the standards, between ``ends``, such as one
    about a parabola's ``other_root``. A piece that reaches the end of the curve's ``branch`` is
    open on that side, for nothing is known beyond. ``guess`` is a rough half-width.
    """
    first, last = ends.tolist()
    span = last - first if last > first else abs(last)
    guess = np.maximum(np.fmin(guess, span / 4), 1e-14 * span)
    start = np.where(np.isnan(estimate), (first + last) / 2, estimate) + 0.0 * guess
    column = (-1, *[1] * start.ndim)
    probes = (first + (last - first) * _PROBES).reshape(column)
    inside = np.where(excess(probes) <= 0.0, probes, start)
    if other_root is not None:
        probe = np.clip(other_root, first, last)
        inside = np.append(inside, [np.where(excess(probe) <= 0.0, probe, start)], axis=0)

    # Both ends are sought at once, along a new first axis. Times ``side``, each heads upwards.
    side = _SIDES.reshape(column)
    outer = np.maximum((side * inside[:, None]).max(axis=0), side * start)
    stops = -np.minimum(branch[0], first), np.maximum(branch[1], last)
    stop = np.minimum(np.where(side < 0, *stops), outer + _FAR * span)
    near_standard, far_standard = side * ends[::-1].reshape(column), side * ends.reshape(column)

    # Take ever longer steps out of the set, and then find its edge within the last of them.
    at_outer, step = excess(side * outer), _OVERSHOOT * guess
    origin, inner, at_inner = outer, outer, at_outer
    open_ended = np.ones(outer.shape, dtype=bool)
    while (moving := open_ended & (outer < stop)).any():
        inner, at_inner = np.where(moving, outer, inner), np.where(moving, at_outer, at_inner)
        # Never leap over the standards, where the set is most likely to end.
        longest = np.maximum(near_standard - inner, span / 4)
        stride = np.where(inner < far_standard, np.minimum(step, longest), step)
        outer = np.where(moving, np.minimum(inner + stride, stop), outer)
        at_outer = excess(side * outer)
        open_ended = open_ended & ~(moving & (at_outer > 0))
        # A narrow set's edge is near, and a long step could pass it and land in another piece.
        step = np.where(guess < span / 8, np.maximum(outer - origin, step), 2 * step)
    edge = find_root(excess, side * inner, side * outer, (at_inner, at_outer), 1 / _OVERSHOOT)
    low, high = np.where(open_ended, side * np.inf, edge)
    return low, high


# These stand for 0 and infinity, so that a curve in log x is finite wherever it is asked for.
SMALLEST, LARGEST = 1e-150, 1e150


class Axis:
    """The amount itself."""

    logarithmic = False

    def position(self, x: Values) -> Floats:
        return np.asarray(x)

    def amount(self, position: Values) -> Floats:
        return np.asarray(position)

    def stretch(self, x: Values, distance: Values) -> Floats:
        """A short distance at x, such as a standard error, as a distance along the axis."""
        return np.asarray(distance)

    def amounts(self, sets: ConfidenceSets) -> ConfidenceSets:
        """Bring back limits that were found along the axis."""
        return sets

    def symmetric(self, estimate: Values, error: Values, t: Values, df: Values) -> ConfidenceSets:
        """The estimate ± t standard errors, along the axis."""
        centre, along = self.position(estimate), self.stretch(estimate, error)
        sets = self.amounts(ConfidenceSets.symmetric(centre, along, t, df))
        return replace(sets, estimate=estimate, standard_error=error)


class LogAxis(Axis):
    """log₁₀ of the amount."""

    logarithmic = True

    def position(self, x: Values) -> Floats:
        return np.log10(np.clip(x, SMALLEST, LARGEST))

    def amount(self, position: Values) -> Floats:
        with np.errstate(over="ignore"):
            return np.power(10.0, position)

    def stretch(self, x: Values, distance: Values) -> Floats:
        return distance / (np.log(10) * np.clip(x, SMALLEST, LARGEST))

    def amounts(self, sets: ConfidenceSets) -> ConfidenceSets:
        low, high = self.amount(sets.low), self.amount(sets.high)
        gap_low, gap_high = self.amount(sets.gap_low), self.amount(sets.gap_high)
        return replace(sets, low=low, high=high, gap_low=gap_low, gap_high=gap_high)
