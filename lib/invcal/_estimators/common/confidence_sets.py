"""Confidence sets for a whole batch, as arrays: what every kernel returns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from .arrays import Bools, Floats, Ints, Values

SHAPES = ("interval", "two_rays", "whole_line", "empty")
INTERVAL, TWO_RAYS, WHOLE_LINE, EMPTY = range(len(SHAPES))


@dataclass(frozen=True)
class ConfidenceSets:
    """Each set runs from ``low`` to ``high``, less the gap if it has one (NaN if not)."""

    estimate: Values
    low: Values
    high: Values
    standard_error: Values
    df: Values
    shape: Ints | int = INTERVAL
    gap_low: Values = np.nan
    gap_high: Values = np.nan
    g: Values = np.nan
    flags: dict[str, Bools | bool] = field(default_factory=dict)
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

        def join(values: Iterable[Any]) -> Any:
            shapes = (np.shape(part.estimate) for part in parts)
            return np.concatenate(list(map(np.broadcast_to, values, shapes)))

        names = [
            field.name for field in fields(cls) if field.name not in ("flags", "draws", "n_failed")
        ]
        arrays = {name: join(getattr(part, name) for part in parts) for name in names}
        flags = {flag: join(part.flags[flag] for part in parts) for flag in parts[0].flags}
        return cls(**arrays, flags=flags)

    def changed(self, **parts: Any) -> Self:
        """As ``dataclasses.replace``, which takes longer than the arithmetic for one unknown."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), **parts)
        return other

    def between(self, low: Values, high: Values, lowest: float) -> Self:
        """The same estimates with other limits, in a domain that starts at ``lowest``."""
        everything = np.logical_and(low == lowest, high == np.inf)
        return self.changed(low=low, high=high, shape=np.where(everything, WHOLE_LINE, INTERVAL))

    def unless_flat(self, lowest: float = -np.inf) -> Self:
        """A slope that cannot be told from zero supports no finite limits, by any method."""
        flat = np.asarray(self.g >= 1)
        return self.between(
            np.where(flat, lowest, self.low), np.where(flat, np.inf, self.high), lowest
        )

    def contains(self, value: Values) -> Bools:
        in_gap = np.logical_and(self.gap_low < value, value < self.gap_high)
        return np.asarray((self.low <= value) & (value <= self.high) & ~in_gap)

    def outside(self, levels: Floats) -> Bools:
        """Whether each estimate lies beyond the levels, by more than rounding error."""
        first, last = float(levels.min()), float(levels.max())
        slack = 1e-9 * (last - first)
        below = min(slack, 1e-6 * first) if first > 0 else slack  # Levels may span many decades.
        return np.isfinite(self.estimate) & (
            (self.estimate < first - below) | (self.estimate > last + slack)
        )

    @property
    def width(self) -> Floats:
        return np.where(self.shape == EMPTY, 0.0, self.high - self.low)

    def flagged(self, flags: Mapping[str, Any]) -> Self:
        return self.changed(flags={**self.flags, **flags})

    def antilog(self) -> Self:
        """From log₁₀ dose to dose. The standard error follows by the delta method."""
        with np.errstate(over="ignore", invalid="ignore"):
            ends = ("estimate", "low", "high", "gap_low", "gap_high")
            doses = {name: np.power(10.0, getattr(self, name)) for name in ends}
            error = self.standard_error * np.log(10) * doses["estimate"]
        return self.changed(standard_error=error, **doses)
