"""The designs of Sahu et al. (2025), and others of ours that try their method harder."""

from typing import Any, NamedTuple

import numpy as np

from ..._estimators.interlab.fit import InterlabFit, fit_interlab
from ..._estimators.interlab.model import Model
from ..._estimators.interlab.table import LabTable


class Design(NamedTuple):
    """``readings`` is how many times each laboratory reads an unknown."""

    standards: LabTable
    model: Model
    readings: tuple[int, ...]
    amounts: tuple[float, ...]

    def unknowns(self, amount: float, size: int, rng: np.random.Generator) -> LabTable:
        design = LabTable.design(amount, np.array(self.readings)[:, None])
        return self.model.simulate(design, size, rng)

    def simulate_fit(self, rng: np.random.Generator) -> InterlabFit:
        return fit_interlab(*self.model.simulate(self.standards, 1, rng).as_columns())

    def simulate_sample(self, amount: float, rng: np.random.Generator) -> dict[int, Any]:
        values = self.unknowns(amount, 1, rng).values[:, 0, :, 0]
        return {lab: values[:count, lab] for lab, count in enumerate(self.readings) if count}


def _design(
    levels: Any = (0, 10, 30),
    labs: int = 3,
    replicates: Any = 5,
    intercept: Any = 1,
    slope: Any = 1,
    sigmas: tuple[float, float] = (0.1, 1),
    readings: Any = 1,
    amounts: Any = (0, 5, 20, 30, 50),
) -> Design:
    """By default, the paper's design A with one reading from each laboratory."""
    standards = LabTable.design(levels, np.broadcast_to(replicates, (labs, len(levels))))
    intercepts, slopes, counts = (np.broadcast_to(v, labs) for v in (intercept, slope, readings))
    model = Model.of(intercepts, slopes, *sigmas)
    return Design(standards, model, tuple(counts.tolist()), tuple(map(float, amounts)))


_A: dict[str, Any] = {"amounts": (5, 20, 50)}
_B: dict[str, Any] = {
    "levels": range(0, 45, 5),
    "labs": 10,
    "intercept": 0,
    "amounts": (*range(0, 45, 5), 50),
}
SCENARIOS = {
    "1.A": _design(**_A, readings=(5, 0, 0)),
    "2.A": _design(**_A),
    "1.B": _design(**_B, readings=[5] + [0] * 9),
    "2.B": _design(**_B, readings=[1] * 6 + [0] * 4),
}

# The first two have the levels and laboratories of the paper's data. All parameters are invented.
_COPPER, _CADMIUM = (0, 2, 10, 50, 200), (0, 20, 100)
DESIGNS = {
    "copper-like": _design(
        _COPPER, 7, 4, np.linspace(-2, 4, 7), np.linspace(0.92, 1.08, 7), (0.04, 2), 1, _COPPER
    ),
    "cadmium-like": _design(
        _CADMIUM,
        5,
        4,
        np.linspace(-6, 0.6, 5),
        np.linspace(0.88, 1.05, 5),
        (0.05, 2.8),
        1,
        _CADMIUM,
    ),
    "unequal lines": _design(intercept=(0, 3, -2), slope=(0.4, 1, 2.5)),
    "unbalanced": _design(replicates=((2, 5, 10), (10, 2, 4), (5, 8, 2))),
    "one laboratory": _design(labs=1, readings=5),
    "small proportional error": _design(sigmas=(0.01, 2)),
    "large proportional error": _design(sigmas=(0.3, 1)),
    "wide range": _design((0, 5, 25, 100, 1000, 10000), 3, 4, amounts=(0, 5, 100, 5000)),
}
THIN_DESIGNS = {
    "few at the top": _design(replicates=((2, 10, 2), (10, 3, 2), (3, 2, 3))),
    "one laboratory, duplicates": _design((0, 5, 10, 20, 30), 1, 2),
    "one laboratory, no replicates": _design((0, 2, 5, 10, 15, 20, 30), 1, 1),
}
