"""The axis along which a shape measures amounts: the amount itself, or its logarithm.

Limits that assume a normal error, or a straight line, are found along it and then brought back.
"""

import numpy as np

from ..common.arrays import Floats, Values
from ..common.confidence_sets import ConfidenceSets

# These stand for 0 and infinity, so that a curve in log x is finite wherever it is asked for.
SMALLEST, LARGEST = 1e-150, 1e150


class Axis:
    """The amount itself."""

    logarithmic = False

    def position(self, x: Values) -> Floats:
        return np.asarray(x)

    def amount(self, position: Values) -> Floats:
        return np.asarray(position)

    def stretch(self, x: Values, distance: Values) -> Floats:
        """A short distance at x, such as a standard error, as a distance along the axis."""
        return np.asarray(distance)

    def amounts(self, sets: ConfidenceSets) -> ConfidenceSets:
        """Bring back limits that were found along the axis."""
        return sets

    def symmetric(self, estimate: Values, error: Values, t: Values, df: Values) -> ConfidenceSets:
        """The estimate ± t standard errors, along the axis."""
        return ConfidenceSets.symmetric(estimate, error, t, df)


class LogAxis(Axis):
    """log₁₀ of the amount."""

    logarithmic = True

    def position(self, x: Values) -> Floats:
        return np.log10(np.clip(x, SMALLEST, LARGEST))

    def amount(self, position: Values) -> Floats:
        with np.errstate(over="ignore"):
            return np.power(10.0, position)

    def stretch(self, x: Values, distance: Values) -> Floats:
        return distance / (np.log(10) * np.clip(x, SMALLEST, LARGEST))

    def amounts(self, sets: ConfidenceSets) -> ConfidenceSets:
        ends = ("low", "high", "gap_low", "gap_high")
        return sets.changed(**{name: self.amount(getattr(sets, name)) for name in ends})

    def symmetric(self, estimate: Values, error: Values, t: Values, df: Values) -> ConfidenceSets:
        sets = ConfidenceSets.symmetric(
            self.position(estimate), self.stretch(estimate, error), t, df
        )
        return self.amounts(sets).changed(estimate=estimate, standard_error=error)
