"""The conditions that the audit puts each model through, and what it notes of the results."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._estimators.common.arrays import Floats
from ..._estimators.common.confidence_sets import ConfidenceSets
from ..._estimators.common.estimate import Estimate
from .._runner import Key
from .._tally import Means

Rng = np.random.Generator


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

    def bend(self, x: Any, levels: Any, parameters: int) -> Floats:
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


FIGURES = Means(
    (
        "coverage",
        "too_low",
        "too_high",
        "median_width",
        "unbounded",
        "flagged",
        "missed_unflagged",
        "warned",
    )
)
SLOW_SHARE = 4  # One data set in so many also goes through whatever cannot be batched.
RESAMPLES = 400


class Notes:
    """One block's results. A batch gives the limits, and single results give the flags."""

    def __init__(self) -> None:
        self._values: dict[Key, dict[str, list[Any]]] = defaultdict(lambda: defaultdict(list))

    def _note(self, key: Key, **values: Any) -> None:
        for name, value in values.items():
            self._values[key][name].append(np.ravel(value))

    def _ends(self, key: Key, held: Any, low: Any, high: Any, truth: float) -> None:
        width = np.subtract(high, low)
        tails = {"too_low": high < truth, "too_high": low > truth}
        self._note(key, coverage=held, median_width=width, unbounded=np.isinf(width), **tails)

    def batch(self, key: Key, limits: ConfidenceSets, truth: float) -> None:
        self._ends(key, limits.contains(truth), limits.low, limits.high, truth)

    def flags(self, key: Key, result: Estimate | None, truth: float, warned: bool) -> None:
        """A refusal, which is None, counts as a warning and a flag."""
        flagged = result is None or bool(result.flags)
        missed = result is not None and truth not in result and not flagged
        self._note(key, flagged=flagged, missed_unflagged=missed, warned=warned or result is None)

    def single(self, key: Key, result: Estimate | None, truth: float, warned: bool) -> None:
        """A refusal says nothing, and so counts as an unbounded set."""
        low, high = (-np.inf, np.inf) if result is None else (result.low, result.high)
        self._ends(key, result is None or truth in result, low, high, truth)
        self.flags(key, result, truth, warned)

    def tallies(self) -> dict[Key, Floats]:
        """A median does not add up, so each block's counts as one value."""
        tallies = {}
        for key, parts in self._values.items():
            values: dict[str, Any] = {name: np.concatenate(own) for name, own in parts.items()}
            values["median_width"] = np.quantile(values["median_width"], 0.5, method="higher")
            tallies[key] = FIGURES.observe(**values)
        return tallies


def slow_ones(size: int) -> range:
    return range(max(size // SLOW_SHARE, 1))


def placed(amounts: Sequence[float | None]) -> Iterator[tuple[str, float]]:
    """Each position that a model has, with its true amount."""
    positions = zip(("blank", "low", "middle", "top", "beyond"), amounts, strict=True)
    return ((name, float(amount)) for name, amount in positions if amount is not None)
