"""Fieller's theorem: the confidence set for a ratio of two normal estimates.

A concentration read from a line, an effective dose and a log potency all have the form
``centre + rise / slope``. In the notation of Irwin (1943, section 3), ``rise`` is Y - ȳ with
variance A, and ``slope`` is b with variance B. The set contains each ``centre + d`` for which

    (rise - slope·d)² ≤ t² (A + B·d²).
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .arrays import Floats, Truth, Values
from .confidence_sets import INTERVAL, TWO_RAYS, WHOLE_LINE, ConfidenceSets

METHODS = ("inversion", "wald")

# Irwin (1943, section 5) quotes the rule b²/B > 60 for trusting approximate limits at t = 2.
WEAK_SLOPE = 2**2 / 60


@dataclass(frozen=True)
class Ratio:
    """``centre + rise / slope``, with rise and slope uncorrelated. The fields broadcast."""

    centre: Values
    rise: Values
    slope: Values
    rise_variance: Values
    slope_variance: Values

    @classmethod
    def of(
        cls,
        top: Values,
        bottom: Values,
        top_variance: Values,
        covariance: Values,
        bottom_variance: Values,
    ) -> Self:
        """``top / bottom``, where the two are correlated: moving the centre removes that."""
        centre = covariance / np.where(bottom_variance > 0, bottom_variance, np.inf)
        rise_variance = np.maximum(top_variance - centre * covariance, 0)
        return cls(centre, top - centre * bottom, bottom, rise_variance, bottom_variance)

    @classmethod
    def from_covariance(cls, top: Values, bottom: Values, covariance: Floats) -> Self:
        """``top / bottom``, given their 2 × 2 covariance matrix along the last two axes."""
        return cls.of(
            top, bottom, covariance[..., 0, 0], covariance[..., 0, 1], covariance[..., 1, 1]
        )

    def moved(self, distance: Values) -> Self:
        return replace(self, centre=self.centre + distance)

    def scaled(self, factor: Values) -> Self:
        """The same ratio with both variances multiplied."""
        of_rise, of_slope = factor * self.rise_variance, factor * self.slope_variance
        return replace(self, rise_variance=of_rise, slope_variance=of_slope)

    def limits(self, method: str, t: Values, df: Values) -> ConfidenceSets:
        """The exact set (``"inversion"``) or the delta-method interval (``"wald"``)."""
        slope = np.where(self.slope == 0, np.nan, self.slope)
        distance = self.rise / slope
        error = np.sqrt(self.rise_variance + self.slope_variance * distance**2) / np.abs(slope)
        g = np.where(self.slope == 0, np.inf, t**2 * self.slope_variance / slope**2)
        limits = ConfidenceSets.symmetric(self.centre + distance, error, t, df)
        if method == "inversion":
            limits = self.exact(limits, t)
        return replace(limits, g=g, flags=slope_flags(g))

    def exact(self, wald: ConfidenceSets, t: Values) -> ConfidenceSets:
        """The Wald result, with the exact set in place of its interval."""
        # The inequality, expanded: a·d² - 2h·d + c ≤ 0.
        a = np.asarray(self.slope**2 - t**2 * self.slope_variance)
        h = np.asarray(self.slope * self.rise)
        c = self.rise**2 - t**2 * self.rise_variance
        discriminant = t**2 * (self.rise_variance * a + self.slope_variance * self.rise**2)

        # Written so, the roots lose no digits as a nears 0, where one goes to infinity: case (iii).
        q = h + np.copysign(np.sqrt(np.maximum(discriminant, 0)), h)
        with np.errstate(divide="ignore", invalid="ignore"):
            roots = np.where(q == 0, 0.0, q / a), np.where(q == 0, 0.0, c / q)
        first, last = self.centre + np.minimum(*roots), self.centre + np.maximum(*roots)

        # Case (i), a significant slope, lies between the roots; case (ii) lies outside them.
        between = (a > 0) | ((a == 0) & (h != 0))
        outside = (a < 0) & (discriminant > 0)
        return replace(
            wald,
            low=np.where(between, first, -np.inf),
            high=np.where(between, last, np.inf),
            gap_low=np.where(outside, first, np.nan),
            gap_high=np.where(outside, last, np.nan),
            shape=np.select([between, outside], [INTERVAL, TWO_RAYS], WHOLE_LINE),
        )


def slope_flags(g: Floats) -> dict[str, Truth]:
    return {"weak slope": g > WEAK_SLOPE, "slope not significant": g >= 1}
