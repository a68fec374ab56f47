"""Weighted least-squares lines and quadratics, in the amount or in its logarithm.

The terms are orthogonal polynomials about the weighted mean of x. Their coefficients are then
uncorrelated, so no matrix is inverted and a large offset in x costs no digits.

A polynomial in log x suits qPCR and electrodes. If it gives log y too, a line is a power law.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..common import Floats, Values
from ..common.confidence_sets import Axis, Excess, LogAxis, outer_limits

PARAMETERS = {
    "line": ("intercept", "slope"),
    "origin": ("slope",),
    "quadratic": ("intercept", "slope", "curvature"),
}


@dataclass(frozen=True)
class Line:
    """y = height + slope·(x - centre). Each ``_factor`` is a variance in units of σ².

    Through the origin, the centre, the height and the height's variance are all 0.
    """

    centre: Floats
    height: Floats
    slope: Floats
    height_factor: Floats
    slope_factor: Floats

    axis: ClassVar[Axis] = Axis()
    straight: ClassVar[bool] = True
    turns: ClassVar[bool] = False
    lowest: ClassVar[float] = -np.inf
    log: ClassVar[bool] = False
    converged: ClassVar[bool] = True
    default_variance: ClassVar[str] = "pooled"

    @property
    def polynomial(self) -> "Line":
        """The curve along its own axis."""
        return self

    def predict(self, x: Values) -> Floats:
        return self.height + self.slope * (x - self.centre)

    def variance_factor(self, x: Values) -> Floats:
        """The variance of ``predict(x)``."""
        return self.height_factor + self.slope_factor * (x - self.centre) ** 2

    def log_information(self) -> Floats:
        """The log determinant of X'WX, which the restricted likelihood needs."""
        height_factor = np.where(self.height_factor > 0, self.height_factor, 1.0)
        return -np.log(height_factor) - np.log(self.slope_factor)

    def gradient(self, x: Values) -> Floats:
        return self.slope_and_variance(x)[0]

    def slope_and_variance(self, x: Values) -> tuple[Floats, Floats]:
        """The curve's slope at x, and its variance."""
        return self.slope, self.slope_factor

    def coefficients(self) -> dict[str, tuple[Floats, Floats]]:
        """The coefficient of each power of x, and its variance."""
        intercept = self.predict(0.0), self.variance_factor(0.0)
        return {"intercept": intercept, "slope": self.slope_and_variance(0.0)}

    def branch(self) -> tuple[Values, Values]:
        """The stretch of x over which the curve is read."""
        return -np.inf, np.inf

    def direction(self) -> Floats:
        """+1 if the curve rises along that stretch, and -1 if it falls."""
        return np.sign(self.slope)

    def solve(self, y: Values) -> Floats:
        """Where the curve reaches y; NaN if it is flat."""
        return self.centre + (y - self.height) / np.where(self.slope == 0, np.nan, self.slope)

    def mirror(self, x: Floats) -> Values:
        """The other x with the same response, if there is one."""
        return np.nan

    def search(
        self, excess: Excess, estimate: Floats, guess: Floats, ends: Floats
    ) -> tuple[Floats, Floats]:
        """The ends of the set of x about the estimate at which ``excess`` is not positive."""
        other_root = self.mirror(estimate) if self.turns else None
        return outer_limits(excess, estimate, other_root, guess, ends, self.branch())


@dataclass(frozen=True)
class Quadratic(Line):
    """The line plus curvature·(d² - skew·d - spread), where d = x - centre.

    It is read on the side of its vertex that contains ``middle``, the midpoint of the standards.
    """

    curvature: Floats
    curvature_factor: Floats
    skew: Floats
    spread: Floats
    middle: float

    straight: ClassVar[bool] = False
    turns: ClassVar[bool] = True

    def _term(self, x: Values) -> Floats:
        return (x - self.centre) * (x - self.centre - self.skew) - self.spread

    def predict(self, x: Values) -> Floats:
        return super().predict(x) + self.curvature * self._term(x)

    def variance_factor(self, x: Values) -> Floats:
        return super().variance_factor(x) + self.curvature_factor * self._term(x) ** 2

    def log_information(self) -> Floats:
        return super().log_information() - np.log(self.curvature_factor)

    def slope_and_variance(self, x: Values) -> tuple[Floats, Floats]:
        rate = 2 * (x - self.centre) - self.skew
        factor = self.slope_factor + self.curvature_factor * rate**2
        return self.slope + self.curvature * rate, factor

    def coefficients(self) -> dict[str, tuple[Floats, Floats]]:
        return {**super().coefficients(), "curvature": (self.curvature, self.curvature_factor)}

    def direction(self) -> Floats:
        return np.where(self.gradient(self.middle) < 0, -1.0, 1.0)

    def vertex(self) -> Floats:
        curvature = np.where(self.curvature == 0, np.nan, self.curvature)
        return self.middle - self.gradient(self.middle) / (2 * curvature)

    def mirror(self, x: Floats) -> Values:
        return 2 * self.vertex() - x

    def branch(self) -> tuple[Values, Values]:
        bend, vertex = self.curvature * self.direction(), self.vertex()
        return np.where(bend > 0, vertex, -np.inf), np.where(bend < 0, vertex, np.inf)

    def solve(self, y: Values) -> Floats:
        """The root on the branch; infinite, on the vertex's side, if the curve never reaches y."""
        rise, slope = y - self.predict(self.middle), self.gradient(self.middle)
        square = slope**2 + 4 * self.curvature * rise
        # This form of the root keeps its digits when the curve is nearly straight.
        mean_slope = (slope + self.direction() * np.sqrt(np.maximum(square, 0))) / 2
        root = self.middle + rise / np.where(mean_slope == 0, np.nan, mean_slope)
        return np.where(square < 0, np.copysign(np.inf, rise * self.direction()), root)


def fit_polynomial(x: Floats, y: Floats, weights: Values = 1.0, model: str = "line") -> Line:
    """Standards lie along the last axis."""
    w = np.broadcast_to(weights, np.broadcast_shapes(y.shape, np.shape(weights)))

    def total(values: Values) -> Floats:
        return np.sum(w * values, axis=-1)

    height_factor = np.zeros(w.shape[:-1]) if model == "origin" else 1 / total(1.0)
    centre, height = total(x) * height_factor, total(y) * height_factor
    run, rise = x - centre[..., None], y - height[..., None]
    slope_factor = 1 / total(run**2)
    line = centre, height, total(run * rise) * slope_factor, height_factor, slope_factor
    if model != "quadratic":
        return Line(*line)
    skew, spread = total(run**3) * slope_factor, height_factor / slope_factor
    term = run * (run - skew[..., None]) - spread[..., None]
    curvature_factor = 1 / total(term**2)
    middle = float(x.min() + x.max()) / 2
    curvature = total(term * rise) * curvature_factor
    return Quadratic(*line, curvature, curvature_factor, skew, spread, middle)


@dataclass(frozen=True)
class InLog:
    """Each method is the ``polynomial``'s, with log₁₀ x for x. With ``log`` it gives log y."""

    polynomial: Line
    log: bool

    axis: ClassVar[Axis] = LogAxis()
    lowest: ClassVar[float] = 0.0
    converged: ClassVar[bool] = True
    default_variance: ClassVar[str] = "pooled"

    @property
    def straight(self) -> bool:
        return self.polynomial.straight

    @property
    def turns(self) -> bool:
        return self.polynomial.turns

    def predict(self, x: Values) -> Floats:
        return self.polynomial.predict(self.axis.position(x))

    def variance_factor(self, x: Values) -> Floats:
        return self.polynomial.variance_factor(self.axis.position(x))

    def log_information(self) -> Floats:
        return self.polynomial.log_information()

    def gradient(self, x: Values) -> Floats:
        return self.axis.stretch(x, self.slope_and_variance(x)[0])

    def slope_and_variance(self, x: Values) -> tuple[Floats, Floats]:
        """The rise for a tenfold step in x, and its variance."""
        return self.polynomial.slope_and_variance(self.axis.position(x))

    def coefficients(self) -> dict[str, tuple[Floats, Floats]]:
        """With ``log`` they give log₁₀ y, so that a line's slope is the power law's exponent."""
        scale = np.log(10) if self.log else 1.0
        terms = self.polynomial.coefficients().items()
        return {name: (value / scale, factor / scale**2) for name, (value, factor) in terms}

    def branch(self) -> tuple[Values, Values]:
        lowest, highest = self.polynomial.branch()
        return self.axis.amount(lowest), self.axis.amount(highest)

    def direction(self) -> Floats:
        return self.polynomial.direction()

    def solve(self, y: Values) -> Floats:
        return self.axis.amount(self.polynomial.solve(y))

    def mirror(self, x: Floats) -> Values:
        return self.axis.amount(self.polynomial.mirror(self.axis.position(x)))

    def search(
        self, excess: Excess, estimate: Floats, guess: Floats, ends: Floats
    ) -> tuple[Floats, Floats]:
        axis = self.axis
        low, high = self.polynomial.search(
            lambda position: excess(axis.amount(position)),
            axis.position(estimate),
            axis.stretch(estimate, guess),
            axis.position(ends),
        )
        return axis.amount(low), axis.amount(high)
