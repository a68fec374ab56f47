"""The readings of unknown samples, reduced to what normal theory needs."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from . import checks
from .checks import Floats, InputError
from .significance import sum_of_squares


@dataclass(frozen=True)
class Readings:
    """For each unknown: how many readings, their mean, and their sum of squares about it."""

    count: Floats
    mean: Floats
    scatter: Floats

    @classmethod
    def of(cls, values: Floats) -> Self:
        """Replicates lie along the last axis."""
        mean = values.mean(axis=-1)
        scatter = sum_of_squares(values - mean[..., None], values)
        return cls(np.full(mean.shape, float(values.shape[-1])), mean, scatter)

    def part(self, samples: slice) -> Self:
        return type(self)(self.count[samples], self.mean[samples], self.scatter[samples])


def read_samples(samples: Any) -> tuple[Sequence[Hashable], Readings]:
    """Names and readings from a mapping, a pandas object, or a list or array of rows."""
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
        _refuse_repeats(names)
    else:
        rows = samples if isinstance(samples, np.ndarray) else list(samples)
        names = range(len(rows))
    if not names:
        raise InputError("samples is empty; give at least one sample.")

    try:
        table = checks.numbers(rows, "samples")
        if table.ndim <= 2 and table.size:
            return names, Readings.of(table.reshape(len(names), -1))
    except InputError:
        pass  # Ragged or faulty. Going sample by sample handles the one and names the other.
    each = [
        Readings.of(checks.column(row, f"Sample {name!r}"))
        for name, row in zip(names, rows, strict=True)
    ]
    return names, Readings(*np.array([(one.count, one.mean, one.scatter) for one in each]).T)


def _refuse_repeats(names: Sequence[Hashable]) -> None:
    if len(set(names)) < len(names):
        name, times = Counter(names).most_common(1)[0]
        raise InputError(
            f"Sample {name!r} appears {times} times in the index; put a sample's readings in "
            "one row, for example with .groupby(level=0).agg(list)."
        )
