"""The conditions that the audit puts each model through, and what it notes of the results."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ... import Estimate, Estimates
from ..._estimators import ConfidenceSets
from ..._estimators.common import Floats, Values
from .._tally import Means, Rng, Tallies, block_median

Case = tuple[str, str]  # A method, and a position.
Placed = Mapping[str, float]  # The true value at each position.


@dataclass(frozen=True)
class Condition:
    """Sizes of errors are in standard deviations of a reading."""

    replicates: int = 2
    few_levels: bool = False  # For doses. A curve with single readings has few enough already.
    noise: float = 1
    weak_slope: bool = False
    heavy_tails: bool = False
    outlier: float = 0
    wrong_weights: bool = False
    misfit: float = 0
    shared_by_standards: float = 0
    shared_by_samples: float = 0

    def _deviates(self, rng: Rng, shape: tuple[int, ...]) -> Floats:
        return rng.standard_t(3, shape) / np.sqrt(3) if self.heavy_tails else rng.normal(size=shape)

    def of_standards(self, rng: Rng, size: int, levels: int, replicates: int) -> Floats:
        """Errors with the axes data set, level and replicate."""
        errors = self._deviates(rng, (size, levels * replicates))
        slips = self.outlier * rng.choice([-1, 1], size)
        errors[np.arange(size), rng.integers(levels * replicates, size=size)] += slips
        shared = self.shared_by_standards * rng.normal(size=(size, levels, 1))
        return errors.reshape(size, levels, replicates) + shared

    def of_samples(self, rng: Rng, *shape: int) -> Floats:
        """Errors with replicates along the last axis."""
        shared = self.shared_by_samples * rng.normal(size=(*shape[:-1], 1))
        return self._deviates(rng, shape) + shared

    def bend(self, x: Values, levels: Floats, parameters: int) -> Floats:
        """A wave along the levels, with one turn more than the model can follow."""
        place = np.interp(x, levels, np.linspace(-1, 1, len(levels)))
        return self.misfit * np.cos(parameters * np.arccos(place))


SOUND = {
    "usual": Condition(),
    "few standards": Condition(replicates=1, few_levels=True),
    "many replicates": Condition(replicates=4),
    "noisy": Condition(noise=3),
    "weak slope": Condition(weak_slope=True),
}
BROKEN = {
    "heavy tails": Condition(heavy_tails=True),
    "outlier": Condition(outlier=8),
    "wrong weights": Condition(wrong_weights=True),
    "lack of fit": Condition(misfit=2),
    "shared error": Condition(shared_by_standards=1, shared_by_samples=1),
    "error in samples only": Condition(shared_by_samples=1),
}
CONDITIONS = SOUND | BROKEN

_OF_LIMITS = ("coverage", "too_low", "too_high", "median_width", "unbounded")
FIGURES = Means((*_OF_LIMITS, "flagged", "missed_unflagged", "warned"))
RESAMPLES = 400


class Notes:
    """One block's results. Single results give the flags, and the limits too if no batch has."""

    def __init__(self) -> None:
        self._values: dict[Case, dict[str, list[Floats]]] = defaultdict(lambda: defaultdict(list))
        self._batched: set[Case] = set()

    def _note(self, key: Case, **values: ArrayLike) -> None:
        for name, value in values.items():
            self._values[key][name].append(np.ravel(value))

    def _ends(self, key: Case, covered: ArrayLike, low: Values, high: Values, truth: float) -> None:
        width = np.subtract(high, low)
        tails = {"too_low": high < truth, "too_high": low > truth}
        self._note(key, coverage=covered, median_width=width, unbounded=np.isinf(width), **tails)

    def batch(self, key: Case, limits: ConfidenceSets, truth: float) -> None:
        self._batched.add(key)
        self._ends(key, limits.contains(truth), limits.low, limits.high, truth)

    def single(self, key: Case, result: Estimate | None, truth: float, warned: bool) -> None:
        """A refusal, which is None, counts as a warning, a flag and an unbounded set."""
        covered, flagged = result is None or truth in result, result is None or bool(result.flags)
        missed = not covered and not flagged
        self._note(key, flagged=flagged, missed_unflagged=missed, warned=warned or result is None)
        if key not in self._batched:
            low, high = (-np.inf, np.inf) if result is None else (result.low, result.high)
            self._ends(key, covered, low, high, truth)

    def samples(self, method: str, results: Estimates | None, truths: Placed, warned: bool) -> None:
        """One result for each position, in the same order."""
        each = list(results.values()) if results else [None] * len(truths)
        for (position, truth), result in zip(truths.items(), each, strict=True):
            self.single((method, position), result, truth, warned)

    def tallies(self) -> Tallies:
        tallies: Tallies = {}
        for key, parts in self._values.items():
            values: dict[str, Values] = {name: np.concatenate(own) for name, own in parts.items()}
            values["median_width"] = block_median(values["median_width"])
            tallies[key] = FIGURES.observe(**values)
        return tallies


# For each model: what simulates so many data sets and notes the results, and its conditions.
Audits = Mapping[str, tuple[Callable[[Condition, int, Rng, Notes], None], Collection[str]]]


def has_flag(result: Estimate | None, flags: set[str]) -> bool:
    return result is not None and not flags.isdisjoint(result.flags)


def slow_ones(size: int) -> range:
    """The data sets that also go through whatever cannot be batched."""
    return range(max(size // 4, 1))


def placed(*amounts: float | None) -> Placed:
    """Each position that a model has, with its true amount."""
    positions = zip(("blank", "low", "middle", "top", "beyond"), amounts, strict=True)
    return {name: float(amount) for name, amount in positions if amount is not None}
