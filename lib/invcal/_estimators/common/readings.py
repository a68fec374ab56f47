"""The readings of unknown samples, reduced to what normal theory needs."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from . import require
from .arrays import Bools, Floats
from .messages import Option
from .require import InputError
from .significance import sum_of_squares

# Something of each sample's: in the samples' order, or by name in a mapping or a pandas object.
BySample: TypeAlias = ArrayLike | Iterable[ArrayLike] | Mapping[Any, ArrayLike]


@dataclass(frozen=True)
class Readings:
    """For each unknown: how many readings, their mean, and their sum of squares about it.

    The bootstrap also needs ``deviations``: every reading less its mean, one unknown after another.

    An unknown is ``tied`` if its readings are all the same. They are then one mean written several
    times, or rounded too coarsely to show their error, so their scatter of 0 says nothing of σ.
    """

    count: Floats
    mean: Floats
    scatter: Floats
    deviations: Floats = field(default_factory=lambda: np.zeros(0))
    tied: Bools = field(default_factory=lambda: np.array(False))

    @classmethod
    def of(cls, values: Floats) -> Self:
        """Replicates lie along the last axis."""
        mean = values.sum(axis=-1) / values.shape[-1]
        deviations = values - mean[..., None]
        count = np.full(mean.shape, float(values.shape[-1]))
        scatter = sum_of_squares(deviations, values)
        return cls(count, mean, scatter, deviations.ravel(), scatter == 0)

    def as_means_of(self, n_readings: ArrayLike) -> Self:
        """Take each unknown's one value for the mean of ``n_readings`` that were not kept."""
        option = Option("n_readings")
        if np.any(self.count > 1):
            cause = " goes with one mean for each unknown, but several readings were given"
            raise InputError(option, cause, "; leave it out, and they are counted.")
        counts = require.counts(n_readings, option)
        if counts.size not in (1, self.mean.size):
            cause = f" has {counts.size} values for {self.mean.size} unknown(s)"
            raise InputError(option, cause, "; give one for all, or one for each.")
        count = self.count * counts
        return replace(self, count=count, deviations=np.broadcast_to(0.0, int(count.sum())))

    def part(self, samples: slice) -> Self:
        tied = np.broadcast_to(self.tied, self.count.shape)[samples]
        return type(self)(self.count[samples], self.mean[samples], self.scatter[samples], tied=tied)


def read_one(values: ArrayLike, name: str, log: bool = False) -> Readings:
    """One unknown, as a batch of one."""
    return Readings.of(on_scale(require.column(values, name), name, log)[None])


def on_scale(values: Floats, name: str, log: bool) -> Floats:
    if log and np.any(values <= 0):
        raise InputError(
            f"{name} has {values.min():g}, which has no logarithm; give responses with no blank "
            "subtracted, or fit the raw response."
        )
    return np.log(values) if log else values


def name_rows(samples: object) -> tuple[Sequence[Hashable], Any]:
    """Names and rows from a mapping, a pandas object, or a list or array of rows."""
    if isinstance(samples, str | set) or not np.iterable(samples):
        raise InputError(
            f"samples is {samples!r}; give a mapping of name to readings, or a row for each "
            "sample. For one unknown, use invert."
        )
    if isinstance(samples, Mapping):
        names: Sequence[Hashable] = list(samples)
        rows: Any = list(samples.values())
    elif hasattr(samples, "to_numpy") and hasattr(samples, "index"):
        names, rows = list(samples.index), samples.to_numpy()
        if len(set(names)) < len(names):
            name, times = Counter(names).most_common(1)[0]
            raise InputError(
                f"Sample {name!r} appears {times} times in the index; put a sample's readings in "
                "one row, for example with .groupby(level=0).agg(list)."
            )
    else:
        rows = samples if isinstance(samples, np.ndarray) else list(samples)
        names = range(len(rows))
    if not names:
        raise InputError("samples is empty; give at least one sample.")
    return names, rows


def read_samples(samples: object, log: bool = False) -> tuple[Sequence[Hashable], Readings]:
    names, rows = name_rows(samples)
    try:
        table = on_scale(require.numbers(rows, "samples"), "samples", log)
        if table.ndim <= 2 and table.size:
            return names, Readings.of(table.reshape(len(names), -1))
    except InputError:
        pass  # Ragged or faulty. Going sample by sample handles the one and names the other.
    each = [read_one(row, f"Sample {name!r}", log) for name, row in zip(names, rows, strict=True)]
    columns = ([getattr(one, part.name) for one in each] for part in fields(Readings))
    return names, Readings(*map(np.concatenate, columns))


def by_name(values: BySample, names: Sequence[Hashable], option: str) -> ArrayLike:
    """Put labelled values in the samples' order. Unlabelled ones are in it already."""
    if not hasattr(values, "keys"):
        return cast(ArrayLike, values)
    labelled = cast(Mapping[Hashable, float], values)  # A Series is as good as a mapping here.
    for name in names:
        if name not in labelled:
            raise InputError(f"{option} has no entry for sample {name!r}; add one, or give a list.")
    return [labelled[name] for name in names]
