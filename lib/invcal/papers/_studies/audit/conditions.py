"""The conditions that every model is put through. The later ones break its assumptions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._estimators.common.arrays import Floats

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
