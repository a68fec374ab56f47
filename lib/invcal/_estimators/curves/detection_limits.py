"""The critical value, the detection limit and the quantification limit."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from ..common.arrays import Bools, Floats, Values, find_root
from ..common.confidence_sets import ConfidenceSets
from ..common.flags import FLAGS
from ..common.significance import FLAG_LEVEL, t_quantile
from .model import CurveFit, Point
from .request import Request

# Amounts at which to look for a limit, as multiples of the top standard.
_GRID = np.geomspace(1e-10, 1e4, 330)
_NEVER = {
    "critical value": "the curve never gets that far from the blank",
    "detection limit": "at no amount does the prediction band clear the critical value",
    "quantification limit": "at no amount are the limits within 1/{k:g} of it; more readings "
    "would help",
}
_NO_BLANK = (
    "a curve in log x never reaches a blank, and claims much the same percentage "
    "error at every amount. Find the limit from replicates of weak standards"
)


@dataclass(frozen=True, kw_only=True)
class Threshold:
    """A critical value, detection limit or quantification limit.

    Attributes
    ----------
    name : str
        Which of the three it is.
    x, y : float
        The limit as an amount and as a response. If it does not exist, x is infinite and y NaN.
    reason : str
        Why it does not exist; otherwise empty.
    flags : tuple of str
        Warnings, explained in :data:`invcal.FLAGS`.
    """

    name: str
    x: float
    y: float
    reason: str = ""
    flags: tuple[str, ...] = ()

    @property
    def exists(self) -> bool:
        """Whether there is such a limit."""
        return not self.reason

    def __str__(self) -> str:
        if not self.exists:
            return f"The {self.name} does not exist: {self.reason}."
        flags = f" [{'; '.join(self.flags)}]" if self.flags else ""
        line = f"{self.name.capitalize()}: x = {self.x:.3g}, y = {self.y:.4g}{flags}"
        puzzling = "below detection limit" in self.flags
        return f"{line}. {FLAGS['below detection limit']}" if puzzling else line

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def first_root(
    function: Callable[[Floats], Floats], top: float, batch_axes: int = 0, highest: Values = np.inf
) -> Floats:
    """The least positive x at which a function that starts below zero reaches it."""
    grid = np.append(0, _GRID * top)
    points = grid.reshape(-1, *[1] * batch_axes)
    reached = (function(points) >= 0) & (points <= highest)
    after = np.maximum(np.argmax(reached, axis=0), 1)
    root = find_root(function, grid[after - 1], grid[after])
    return np.where(reached.any(axis=0), root, np.inf)


@dataclass(frozen=True)
class Detector:
    """A batch of curves, and how a sample is read. Each limit is an x, infinite if there is none.

    A formula such as 1/x² would give a blank no variance at all, so no reading is taken to be more
    precise than the most precise standard.
    """

    fitted: CurveFit
    request: Request
    n_readings: Values = 1

    def spread(self, at: Point) -> Floats:
        fitted = self.fitted
        return np.sqrt(
            self.request.gap_variance(
                fitted, at, self.n_readings, fitted.variance, fitted.least_factor
            )
        )

    def margin(self, tail: float, at: Point) -> Floats:
        """The distance from the curve to its one-sided prediction limit."""
        return t_quantile(tail, self.request.df(self.fitted, at.x)) * self.spread(at)

    def above_blank(self, rise: Floats) -> Floats:
        shape = self.fitted.shape
        return shape.solve(self.fitted.blank.value + shape.direction() * rise)

    def critical_value(self, alpha: float) -> Floats:
        return self.above_blank(self.margin(alpha, self.fitted.blank))

    def detection_limit(self, alpha: float, beta: float, method: str) -> Floats:
        critical = self.margin(alpha, self.fitted.blank)
        if method == "din":
            return self.above_blank(critical + self.margin(beta, self.fitted.blank))
        return self._search(lambda at: self._rise(at) - self.margin(beta, at) - critical)

    def quantification_limit(self, k: float, alpha: float) -> Floats:
        return self._search(lambda at: self._sensitivity(at) - k * self.margin(alpha / 2, at))

    def _rise(self, at: Point) -> Floats:
        return self.fitted.shape.direction() * (at.value - self.fitted.blank.value)

    def _sensitivity(self, at: Point) -> Floats:
        """The change in response for a proportional change in amount."""
        return at.x * self.fitted.shape.direction() * at.gradient

    def findings(self, limits: ConfidenceSets) -> dict[str, Bools]:
        """Where estimates stand against the default limits, which need not be found for this.

        Detection is a test of the sample's own readings. The quantification limit is the method's,
        for one reading, so that a status agrees with the limit that is reported beside it.
        """
        fitted, (lowest, highest) = self.fitted, self.fitted.ends.tolist()
        # A scale such as temperature has no blank, and nor has a logarithm.
        if lowest < 0 or fitted.shape.axis.logarithmic:
            return {}
        useless = {"do not use": (limits.low <= 0.0) & (limits.high >= highest)}
        with np.errstate(all="ignore"):
            x = np.maximum(limits.estimate, 0.0)
            point, one_reading = fitted.at(x), Detector(fitted, self.request)
            sensitivity = self._sensitivity(point)
            vague = (x == 0.0) | (sensitivity < 3.0 * one_reading.margin(0.025, point))
            vague &= np.isfinite(x)
            if not np.any(vague):
                return useless
            levelling_off = (x > 0.0) & (self._sensitivity(fitted.at(1.001 * x)) < sensitivity)
            too_much = levelling_off | (x > highest)
            like_a_blank = self._rise(point) <= self.margin(0.05, fitted.blank)
        # A status must not contradict the limits that stand beside it.
        if self.request.confidence_level >= 0.9:  # They are as strict as the test of a blank.
            like_a_blank = like_a_blank & ~np.greater(limits.low, lowest)
        return useless | {
            "not detected": vague & ~too_much & like_a_blank,
            "below quantification limit": vague & ~too_much,
            "out of range": vague & too_much,
        }

    def _search(self, clearance: Callable[[Point], Floats]) -> Floats:
        fitted = self.fitted
        top, highest = np.abs(fitted.ends).max(), fitted.shape.branch()[1]
        return first_root(lambda x: clearance(fitted.at(x)), top, fitted.variance.ndim, highest)

    def obstacles(self) -> list[str]:
        """For each curve, why it can have no limits at all, if so."""
        fitted, shape = self.fitted, self.fitted.shape
        if shape.axis.logarithmic:
            return [_NO_BLANK] * fitted.variance.size
        slope, factor = shape.slope_and_variance(0.0)
        exact = (fitted.variance == 0) & (self.request.reading_variance is None)
        flat = slope**2 <= t_quantile(FLAG_LEVEL / 2, fitted.df) ** 2 * fitted.variance * factor
        reasons = {
            "the standards show no scatter to judge a blank by": exact,
            "the slope cannot be told from zero": flat,
            "the curve turns between the blank and the standards": slope * shape.direction() < 0,
        }
        return [next(iter(found), "") for found in _raised(reasons, fitted.variance.size)]

    def reports(
        self, name: str, x: Floats, flags: Mapping[str, Any], k: float = 3
    ) -> list[Threshold]:
        """Each curve's limit as a result."""
        fitted, never = self.fitted, _NEVER[name].format(k=k)
        floored = self.request.follows_model and (
            fitted.reading_factor(0.0) < fitted.least_factor * (1 - 1e-6)
        )
        own = {
            "extrapolation": (x < fitted.ends[0]) | (x > fitted.ends[1]),
            "blank variance assumed": floored,
        }
        with np.errstate(all="ignore"):
            y = np.exp(fitted.shape.predict(x)) if fitted.log else fitted.shape.predict(x)
        places = np.ravel(x).tolist(), np.ravel(y).tolist()
        each = zip(*places, self.obstacles(), _raised({**own, **flags}, np.size(x)), strict=True)
        return [
            Threshold(name=name, x=np.inf, y=np.nan, reason=obstacle or never)
            if obstacle or not math.isfinite(amount)
            else Threshold(name=name, x=amount, y=response, flags=raised)
            for amount, response, obstacle, raised in each
        ]

    def default_reports(self, flags: Mapping[str, Any]) -> list[tuple[Threshold, ...]]:
        """Each curve's three limits, with errors of 5% and k = 3."""
        detected = self.detection_limit(0.05, 0.05, "exact")
        quantified = self.quantification_limit(3, 0.05)
        undetected = {"below detection limit": quantified < detected}
        columns = (
            self.reports("critical value", self.critical_value(0.05), flags),
            self.reports("detection limit", detected, flags),
            self.reports("quantification limit", quantified, {**undetected, **flags}),
        )
        return list(zip(*columns, strict=True))


def _raised(flags: Mapping[str, Any], size: int) -> list[tuple[str, ...]]:
    """For each of ``size`` curves, the names whose value is true."""
    table = np.empty((size, len(flags)), dtype=bool)
    for column, raised in enumerate(flags.values()):
        table[:, column] = raised
    return [tuple(compress(flags, row)) for row in table.tolist()]
