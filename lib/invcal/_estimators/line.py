"""The least-squares line, for one set of responses or a batch of them."""

from dataclasses import dataclass

import numpy as np

from .checks import Floats, Values
from .fieller import Ratio
from .significance import sum_of_squares


@dataclass(frozen=True)
class Line:
    """y = level + slope·(x - centre). About the centre, level and slope are uncorrelated.

    ``level_factor`` and ``slope_factor`` are their variances in units of σ².
    """

    centre: Floats
    level: Floats
    slope: Floats
    level_factor: Values
    slope_factor: Floats
    misfit: Floats
    df: int

    def predict(self, x: Values) -> Floats:
        return self.level + self.slope * (x - self.centre)

    def variance_factor(self, x: Values) -> Floats:
        """The variance of ``predict(x)``, in units of σ²."""
        return self.level_factor + self.slope_factor * (x - self.centre) ** 2

    def ratio(self, response: Values, response_factor: Values) -> Ratio:
        """The x at which the line reaches ``response``, with all variances in units of σ²."""
        return Ratio(
            self.centre,
            response - self.level,
            self.slope,
            response_factor + self.level_factor,
            self.slope_factor,
        )


def fit_line(x: Floats, y: Floats) -> Line:
    """Standards lie along the last axis."""
    centre, level = x.mean(axis=-1), y.mean(axis=-1)
    run, rise = x - centre[..., None], y - level[..., None]
    spread = np.sum(run**2, axis=-1)
    slope = np.sum(run * rise, axis=-1) / spread
    misfit = sum_of_squares(rise - slope[..., None] * run, y)
    n = y.shape[-1]
    return Line(centre, level, slope, 1 / n, 1 / spread, misfit, n - 2)
