"""Find the plates that share a design, and fit them in batches."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...._estimators.common import require
from ...._estimators.common.arrays import Floats, Ints
from ...._estimators.common.require import InputError
from ...._estimators.curves import logistic
from ...._estimators.curves.curve import Curve
from ...._estimators.curves.detection_limits import Threshold
from ...._estimators.curves.fit import fit
from ...._estimators.curves.logistic import read_fixed
from ...._estimators.curves.many_curves import ManyCurves, fit_many
from ...._estimators.curves.model import FORMULAS, PARAMETERS, Model
from .. import option_values

_PLATES_A_BATCH = 250  # Enough to share each step's overhead, and few enough for the cache.
_MOST_STANDARDS = 400  # With more, a plate is work enough by itself.


@dataclass(frozen=True)
class Recipe:
    """The options of ``fit``, as the command has them."""

    model: str
    weights: str | None
    log_response: bool
    robust: bool
    fixed: Sequence[str]
    log_amount: bool

    def fit(self, standards: pd.DataFrame) -> Curve:
        options = self.model, self.weights, self.log_response, self.robust
        fixed = option_values.read_fixed(self.fixed)
        return fit(standards.x, standards.y, *options, fixed=fixed, log_amount=self.log_amount)

    def fit_many(self, x: Floats, responses: Floats) -> Iterator[tuple[Ints, ManyCurves]]:
        """Nothing, if each plate is to choose its own shape, or if the options are refused."""
        try:
            require.choice(self.model, "model", PARAMETERS)
            require.choice(
                self.weights, "weights", [None, *FORMULAS, *["auto"] * (not self.robust)]
            )
            names, fixed = logistic.PARAMETERS.get(self.model, ()), self.fixed
            held = read_fixed(option_values.read_fixed(fixed), names, self.log_response)
        except InputError:
            return
        model = Model(self.model, self.log_amount)
        yield from fit_many(x, responses, model, self.weights, self.log_response, self.robust, held)


@dataclass(frozen=True)
class Batches:
    """Each batch of curves, with the numbers of its plates."""

    batches: list[tuple[Ints, ManyCurves]]
    thresholds: dict[int, tuple[Threshold, ...]]

    @cached_property
    def curves(self) -> dict[int, Curve]:
        pairs = (zip(plates.tolist(), many.curves, strict=True) for plates, many in self.batches)
        return {plate: curve for each in pairs for plate, curve in each}


def fit_together(
    standards: Sequence[tuple[Floats, Floats]], recipe: Recipe, advance: Callable[[int], None]
) -> Batches:
    """``standards`` are each plate's amounts and responses. A plate alone in its design is left."""
    designs: dict[bytes, list[int]] = {}
    for plate, (x, _) in enumerate(standards):
        if 0 < len(x) <= _MOST_STANDARDS:
            designs.setdefault(x.tobytes(), []).append(plate)
    found = Batches([], {})
    for alike in (plates for plates in designs.values() if len(plates) > 1):
        for plates in np.array_split(alike, -(-len(alike) // _PLATES_A_BATCH)):
            responses = np.array([standards[plate][1] for plate in plates])
            for places, many in recipe.fit_many(standards[plates[0]][0], responses):
                found.batches.append((plates[places], many))
                found.thresholds.update(
                    zip(plates[places].tolist(), many.thresholds(), strict=True)
                )
                advance(len(places))
    return found
