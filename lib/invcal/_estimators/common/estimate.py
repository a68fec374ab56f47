"""The results that users get: one estimate with its confidence set, or many."""

import html
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Floats, Truth
from .confidence_sets import SHAPES, ConfidenceSets
from .flags import FLAGS, STATUSES, status_of
from .messages import Printable

if TYPE_CHECKING:
    import pandas as pd

# For each status that an analysis calls for without a flag: whether it applies to each result.
Findings = Mapping[str, Truth]


@dataclass(frozen=True, kw_only=True)
class Estimate(Printable):
    """An estimate with its confidence set. ``value in result`` asks whether it is in the set.

    Attributes
    ----------
    estimate : float
        The point estimate; NaN if there is none, as when the slope is exactly zero; infinite, or 0
        for a logistic curve's low end, if the curve never reaches the reading.
    low, high : float
        The least and greatest values in the set. Either may be infinite.
    shape : {"interval", "two_rays", "whole_line", "empty"}
        One ray is an interval with an infinite end. For a dose or a potency the "line" runs
        from 0 to infinity.
    pieces : tuple of (float, float)
        The set, as ``(low, high)`` pairs.
    standard_error : float
        The delta-method standard error, in the units of the estimate. For a mixture, the standard
        deviation of the draws.
    df : float
        The degrees of freedom of the critical value; infinite for a normal deviate, and NaN if
        a bootstrap used none.
    method : str
        How the limits were found.
    confidence_level : float
        The level asked for. After an adjustment it belongs to the family of intervals.
    flags : tuple of str
        Warnings, explained in :data:`invcal.FLAGS`.
    status : str
        One verdict: the first that applies of ``"do not use"``, ``"not detected"``, ``"below
        quantification limit"``, ``"out of range"``, ``"check"`` and ``"ok"``. The flags give the
        reasons, and for a curve so does :meth:`Curve.diagnostics`. Any but ``"ok"`` is printed.
        A result from a curve is ``"ok"`` in spite of a flag if the fault is too small to matter.
    g : float
        Fieller's g, the square of t times the slope's relative standard error. An unweighted
        line's exact set is bounded when g < 1. NaN where no slope is involved. For a
        logistic curve, the rise across the standards takes the place of the slope.
    draws : ndarray or None
        A bootstrap's resampled estimates. They are 0 or infinite beyond an asymptote.
    n_failed : int
        How many of its refits did not converge. Each keeps its last curve, and its draw.
    """

    estimate: float
    low: float
    high: float
    shape: str
    pieces: tuple[tuple[float, float], ...]
    standard_error: float
    df: float
    method: str
    confidence_level: float
    flags: tuple[str, ...] = ()
    g: float = math.nan
    draws: Floats | None = field(default=None, compare=False, repr=False)
    n_failed: int = 0
    _findings: tuple[str, ...] = field(default=(), compare=False, repr=False)
    _harmless: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @property
    def status(self) -> str:
        return status_of(set(self.flags) - set(self._harmless), self._findings, self.method)

    def __contains__(self, value: float) -> bool:
        return any(low <= value <= high for low, high in self.pieces)

    def __str__(self) -> str:
        flags = f" [{'; '.join(self.flags)}]" if self.flags else ""
        status = "" if self.status == "ok" else f"; status: {self.status}"
        limits = f"{self._level} limits {self._set} ({self._recipe})"
        return f"{self._format(self.estimate)}, {limits}{flags}{status}"

    def _repr_html_(self) -> str:
        rows = [
            ("Estimate", self._format(self.estimate)),
            (f"{self._level} limits", self._set),
            ("Standard error", self._format(self.standard_error)),
            ("Method", self._recipe),
        ]
        if self.status != "ok":
            rows.append((f"Status: {self.status}", STATUSES[self.status]))
        rows += [(f"Flag: {flag}", FLAGS.get(flag, "")) for flag in self.flags]
        return html_table(rows)

    @property
    def _level(self) -> str:
        return f"{100 * self.confidence_level:.8g}%"

    @property
    def _recipe(self) -> str:
        return f"{self.method}, {round(self.df, 1):g} df" if math.isfinite(self.df) else self.method

    @property
    def _set(self) -> str:
        return format_set(self.pieces, decimals_for(self.estimate, self.pieces))

    def _format(self, value: float) -> str:
        return format_value(value, decimals_for(self.estimate, self.pieces))


def html_table(rows: Iterable[Sequence[str]]) -> str:
    """Each row starts with its heading. MathJax is kept from labels that have dollar signs."""
    left, body = 'style="text-align: left"', ""
    for heading, *texts in rows:
        cells = "".join(f"<td {left}>{html.escape(text)}</td>" for text in texts)
        body += f'<tr><th scope="row" {left}>{html.escape(heading)}</th>{cells}</tr>'
    return f'<table class="invcal-estimate tex2jax_ignore mathjax_ignore">{body}</table>'


def decimals_for(estimate: float, pieces: Sequence[tuple[float, float]]) -> int | None:
    """Round at the third figure of the distance from the estimate to its nearest limit."""
    distances = [abs(end - estimate) for piece in pieces for end in piece]
    finite = [distance for distance in distances if 1e-14 * abs(estimate) < distance < math.inf]
    return 2 - math.floor(math.log10(min(finite))) if finite else None


def format_value(value: float, decimals: int | None) -> str:
    if math.isnan(value):
        return "undefined"
    if decimals is None or value == 0 or math.isinf(value):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"
    figures = decimals + 1 + math.floor(math.log10(abs(value)))
    if figures < 2:  # A limit close to zero is not zero.
        return f"{value:.2g}"
    if 1e-4 <= abs(value) < 1e7:
        return f"{value:.{max(decimals, 0)}f}"
    return f"{value:.{min(figures - 1, 9)}e}"


def format_set(pieces: Sequence[tuple[float, float]], decimals: int | None) -> str:
    spans = [f"{format_value(a, decimals)} to {format_value(b, decimals)}" for a, b in pieces]
    return " or ".join(spans) if spans else "empty"


class Estimates(Mapping[Hashable, Estimate]):
    """The results of :meth:`Curve.invert_many`: a mapping from sample name to :class:`Estimate`.

    The samples of a list or array are named 0, 1, 2 and so on. ``estimate``, ``low``, ``high``
    and ``status`` give all the samples' values as arrays, and ``flags`` gives theirs as a list.
    After a bootstrap, ``draws`` has a row for each sample and a column for each shared resample,
    and ``n_failed`` counts failed refits.
    """

    def __init__(
        self,
        _names: Sequence[Hashable],
        _counts: Floats,
        _limits: ConfidenceSets,
        _method: str,
        _confidence_level: float,
        _findings: Findings = MappingProxyType({}),
    ) -> None:
        self._names, self._counts, self._limits = _names, _counts, _limits
        self._method, self._level = _method, _confidence_level
        self._findings = _findings
        self.draws, self.n_failed = _limits.draws, _limits.n_failed

    @cached_property
    def _places(self) -> dict[Hashable, int]:
        return {name: place for place, name in enumerate(self._names)}

    def __getitem__(self, name: Hashable) -> Estimate:
        place = self._places[name]
        return as_estimate(self._limits, self._method, self._level, place, self._findings)

    def _flagged(self, flags: Mapping[str, Truth]) -> "Estimates":
        """The same results with some more flags."""
        limits, level = self._limits.flagged(flags), self._level
        return Estimates(self._names, self._counts, limits, self._method, level, self._findings)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        lines = [f"{name}: {self[name]}" for name in self._names[:20]]
        if len(self) > 20:
            lines.append(f"... {len(self)} samples in all")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        columns = ["sample", "n", "estimate", "low", "high", "shape", "flags"]
        if np.any(self.status != "ok"):
            columns.append("status")
        shown = self.to_frame()[columns]
        return shown.to_html(index=False, max_rows=60, float_format="{:.5g}".format)

    def _column(self, values: ArrayLike) -> NDArray[Any]:
        return np.broadcast_to(values, len(self))

    @property
    def estimate(self) -> Floats:
        return np.array(self._column(self._limits.estimate))

    @property
    def low(self) -> Floats:
        return np.array(self._column(self._limits.low))

    @property
    def high(self) -> Floats:
        return np.array(self._column(self._limits.high))

    @property
    def status(self) -> NDArray[np.object_]:
        grounds = list(self._findings.items())
        for flag, raised in self._limits.flags.items():
            matters = raised & np.logical_not(self._limits.harmless.get(flag, False))
            grounds.append((status_of([flag], [], self._method), matters))
        order = list(STATUSES)  # The gravest is first.
        rank = np.full(len(self), order.index("ok"))
        for status, applies in grounds:
            np.minimum(rank, order.index(status), out=rank, where=self._column(applies))
        return np.array(order, dtype=object)[rank]

    @property
    def flags(self) -> list[tuple[str, ...]]:
        return raised_flags(self._limits.flags, len(self))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each sample.

        The columns are ``sample``, ``n`` (its readings), ``estimate``, ``low``, ``high``,
        ``shape``, ``flags`` (joined by "; "), ``standard_error``, ``df``, ``gap_low`` and
        ``gap_high``, the ends of the stretch that two rays leave out, and ``status``.
        """
        import pandas as pd

        limits = self._limits
        extras = ("standard_error", "df", "gap_low", "gap_high")
        return pd.DataFrame(
            {
                "sample": self._names,
                "n": self._counts.astype(int),
                "estimate": self.estimate,
                "low": self.low,
                "high": self.high,
                "shape": np.array(SHAPES, dtype=object)[self._column(limits.shape)],
                "flags": np.array(["; ".join(flags) for flags in self.flags], dtype=object),
                **{name: self._column(getattr(limits, name)) for name in extras},
                "status": self.status,
            }
        )


def raised_flags(flags: Mapping[str, Truth], size: int) -> list[tuple[str, ...]]:
    """For each member of a batch, the names of the flags that are raised."""
    names: list[tuple[str, ...]] = [()] * size
    for flag, raised in flags.items():
        for place in np.flatnonzero(np.broadcast_to(raised, size)).tolist():
            names[place] += (flag,)
    return names


def as_estimate(
    limits: ConfidenceSets,
    method: str,
    confidence_level: float,
    place: int = 0,
    findings: Findings = MappingProxyType({}),
) -> Estimate:
    """Take one result out of a batch."""

    def pick(values: ArrayLike) -> Any:
        array = np.asarray(values)
        return array.item(place if array.size > 1 else 0)

    low, high, shape = pick(limits.low), pick(limits.high), SHAPES[pick(limits.shape)]
    pieces: tuple[tuple[float, float], ...] = () if shape == "empty" else ((low, high),)
    if shape == "two_rays":
        pieces = ((low, pick(limits.gap_low)), (pick(limits.gap_high), high))
    return Estimate(
        estimate=pick(limits.estimate),
        low=low,
        high=high,
        shape=shape,
        pieces=pieces,
        standard_error=pick(limits.standard_error),
        df=float(pick(limits.df)),
        method=method,
        confidence_level=confidence_level,
        flags=tuple(flag for flag, raised in limits.flags.items() if pick(raised)),
        g=pick(limits.g),
        draws=None if limits.draws is None else limits.draws[place],
        n_failed=limits.n_failed,
        _findings=tuple(status for status, found in findings.items() if pick(found)),
        _harmless=tuple(flag for flag, small in limits.harmless.items() if pick(small)),
    )
