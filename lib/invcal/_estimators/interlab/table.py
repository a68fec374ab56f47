"""Readings arranged by laboratory and level. Unknowns are a table with one level."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..common import Bools, Either, Floats, InputError, Ints, require
from ..common.messages import Part

Index = slice | list[int] | Ints  # Some of a batch, or of the laboratories.
Labs = Hashable | Iterable[Hashable]  # One laboratory's name, or several.


@dataclass(frozen=True)
class LabTable:
    """``values`` has the axes replicate, batch, laboratory and level, and 0 in its empty places.

    ``count`` has the last three axes, and ``x`` one laboratory. Either may serve a whole batch.
    """

    x: Floats
    count: Floats
    values: Floats

    @classmethod
    def of(
        cls, x: Floats, places: tuple[Ints, Ints, Ints], y: Floats, shape: tuple[int, ...]
    ) -> Self:
        """From each reading's place along the batch, laboratory and level axes."""
        cell = np.ravel_multi_index(places, shape)
        order, count = np.argsort(cell, kind="stable"), np.bincount(cell, minlength=np.prod(shape))
        replicate = np.arange(len(y)) - (np.cumsum(count) - count)[cell[order]]
        values = np.zeros((count.max(), count.size))
        values[replicate, cell[order]] = y[order]
        sizes = count.reshape(shape).astype(float)
        return cls(x.reshape(1, 1, -1), sizes, values.reshape(-1, *shape))

    @classmethod
    def design(cls, x: ArrayLike, count: ArrayLike) -> Self:
        """Places for ``count`` readings by each laboratory at each level, with none made yet."""
        sizes = np.array(count, dtype=float, ndmin=3)
        levels = np.array(x, dtype=float, ndmin=3)
        return cls(levels, sizes, np.zeros((int(sizes.max()), *sizes.shape)))

    def __len__(self) -> int:
        return self.values.shape[1]

    @cached_property
    def present(self) -> Bools:
        return np.arange(len(self.values)).reshape(-1, 1, 1, 1) < self.count

    @cached_property
    def mean(self) -> Floats:
        return self.values.sum(axis=0) / np.maximum(self.count, 1)

    @cached_property
    def scatter(self) -> Floats:
        """Each cell's sum of squares about its mean."""
        return np.sum(self.present * (self.values - self.mean) ** 2, axis=0)

    def as_columns(self) -> tuple[Floats, Floats, Ints]:
        """One table's x, y and laboratory, with an entry for each reading."""
        _, _, lab, level = np.nonzero(self.present)
        return self.x[0, 0, level], self.values[self.present], lab

    def at(self, x: Floats) -> Self:
        """Unknowns, placed at these amounts."""
        return replace(self, x=np.reshape(x, (-1, 1, 1)))

    def untied(self, variance: Floats) -> Self:
        """With each cell of identical readings spread evenly about its mean, to this variance."""
        alike = np.all((self.values == self.values[0]) | ~self.present, axis=0)
        tied = self.present & alike & (self.count > 1)
        count = np.maximum(self.count, 1)
        steps = np.arange(len(self.values)).reshape(-1, 1, 1, 1) - (count - 1) / 2
        # n numbers that are one apart have the variance n(n + 1)/12.
        spread = steps * np.sqrt(variance * 12 / (count * (count + 1)))
        return replace(self, values=np.where(tied, self.mean + spread, self.values))

    def part(self, chosen: Index) -> Self:
        x, count = (each[chosen] if len(each) > 1 else each for each in (self.x, self.count))
        return type(self)(x, count, self.values[:, chosen])

    def joined(self, other: Self) -> Self:
        """These levels and then the other's, as one table."""
        size = max(len(self), len(other), len(self.x), len(other.x))
        x, count = (
            np.concatenate([np.broadcast_to(a, (size, *a.shape[1:])) for a in pair], axis=-1)
            for pair in ((self.x, other.x), (self.count, other.count))
        )
        values, split = np.zeros((int(count.max()), *count.shape)), self.x.shape[-1]
        values[: len(self.values), ..., :split] = self.values[: len(values)]
        values[: len(other.values), ..., split:] = other.values[: len(values)]
        return type(self)(x, count, values)


def total(cells: Floats) -> Floats:
    """The sum over laboratories and levels, with those axes kept."""
    return cells.sum(axis=(-2, -1), keepdims=True)


def read_standards(x: Floats, y: Floats, labs: Sequence[Hashable], lab: Ints) -> LabTable:
    levels, level = np.unique(require.not_negative(x, "x"), return_inverse=True)
    table = LabTable.of(levels, (np.zeros_like(lab), lab, level), y, (1, len(labs), len(levels)))
    for place, name in enumerate(labs):
        who = "x" if name is None else f"Laboratory {name!r}"
        whose = "" if name is None else f" of laboratory {name!r}"
        if np.count_nonzero(table.count[0, place]) < 2:
            raise InputError(f"{who} has standards at only one level; a line needs at least 2.")
        if np.ptp(own := y[lab == place]) == 0:
            raise InputError(f"Every response{whose} is {own[0]:g}; check the column.")
    if len(x) < (fewest := 2 * len(labs) + 3):
        cause = f"{len(x)} readings leave too little scatter to estimate two variances"
        raise InputError(f"{cause}; give at least {fewest}", Either(", or use invcal.fit"), ".")
    tied = np.all((table.values == table.values[:1])[..., 0] | ~table.present[..., 0])
    if levels[0] == 0 and tied and np.sum(np.maximum(table.count[..., 0] - 1, 0)) > 2:
        raise InputError(
            "Replicate blanks all read exactly alike, as if they had no error. Give them "
            "unrounded, negative values included, or leave them out."
        )
    return table


def require_blanks(table: LabTable, labs: Sequence[Hashable], what: Part) -> None:
    count = np.where(table.x.flat[0] == 0, table.count[0, :, 0], 0)
    if not count.all():
        name = labs[int(np.argmin(count))]
        who = "there are none" if name is None else f"laboratory {name!r} has none"
        need = " needs blanks (x = 0) from every laboratory"
        raise InputError(what, f"{need}, and {who}; use the default method, which does not.")
    if not total(table.scatter[..., :1]).item() > 0:
        raise InputError(
            what, " takes σ_ε from replicate blanks, and no two differ; use the default method."
        )


def places_of(labs: Sequence[Hashable], lab: Labs) -> Ints:
    """The place of one laboratory, or of each in a list."""
    if lab is None and len(labs) == 1:
        return np.zeros(1, dtype=int)
    known = ", ".join(map(repr, labs))
    if lab is None:
        raise InputError(f"Say which laboratory, with lab=; the laboratories are {known}.")
    if labs == (None,):
        raise InputError("The standards were fitted without laboratories; leave out lab.")
    is_one_name = isinstance(lab, str) or (isinstance(lab, tuple) and lab in labs)
    given: Iterable[Any] = lab if isinstance(lab, Iterable) and not is_one_name else [lab]
    names, index = require.labels(given, "lab")
    if not names:
        raise InputError(f"lab is empty; choose from {known}.")
    for name in names:
        if name not in labs:
            raise InputError(
                f"Laboratory {name!r} has no standards, so it has no line; choose from {known}."
            )
    return np.array([labs.index(name) for name in names], dtype=int)[index]


def read_unknowns(labs: Sequence[Hashable], samples: Mapping[str, object], lab: Labs) -> LabTable:
    """``samples`` maps what to call each unknown in a message to its readings."""
    each = [_read_one(labs, readings, lab, name) for name, readings in samples.items()]
    places, values = (np.concatenate(column) for column in zip(*each, strict=True))
    sample = np.repeat(range(len(each)), [len(own) for own, _ in each])
    shape = (len(each), len(labs), 1)
    return LabTable.of(np.zeros(1), (sample, places, np.zeros_like(places)), values, shape)


def _indexed_by_laboratory(labs: Sequence[Hashable], readings: Any, lab: Labs) -> bool:
    """Whether it is a Series whose index names laboratories. Row numbers only look like them."""
    if not hasattr(readings, "iloc") or not set(readings.index) <= set(labs):
        return False
    numbered = readings.index.dtype.kind in "iu"
    agrees = lab is None or np.atleast_1d(np.asarray(lab)).tolist() == list(readings.index)
    if not numbered and not agrees:
        raise InputError("The readings' index names their laboratories already; leave out lab.")
    return lab is None and (not numbered or readings.index.name is not None)


def _read_one(labs: Sequence[Hashable], readings: Any, lab: Labs, name: str) -> tuple[Ints, Floats]:
    if _indexed_by_laboratory(labs, readings, lab):
        lab = list(readings.index)
    elif isinstance(readings, Mapping):
        if lab is not None:
            raise InputError(f"{name} names its laboratories already; leave out lab.")
        parts = {key: require.column(own, f"{name}, {key!r},") for key, own in readings.items()}
        lab = [key for key, own in parts.items() for _ in own]
        readings = [value for own in parts.values() for value in own]
    values, places = require.column(readings, name), places_of(labs, lab)
    if len(places) not in (1, len(values)):
        raise InputError(
            f"{name} has {len(values)} values but lab has {len(places)}; name one laboratory for "
            "them all, or one for each."
        )
    return np.broadcast_to(places, len(values)), values
