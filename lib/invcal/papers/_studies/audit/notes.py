"""What the audit notes of each method at each position."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...._estimators.common.arrays import Floats
from ...._estimators.common.confidence_sets import ConfidenceSets
from ...._estimators.common.estimate import Estimate
from ..columns import Means
from ..runner import Key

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
