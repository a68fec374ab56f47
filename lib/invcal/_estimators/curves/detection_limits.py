"""The critical value, the detection limit and the quantification limit."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ..common import Floats, Option, Printable, Truth, Values, require
from ..common.arrays import find_root
from ..common.estimate import raised_flags
from ..common.flags import FLAGS
from ..common.significance import FLAG_LEVEL, t_quantile
from .description import CurveDescription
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
class Threshold(Printable):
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
    """A batch of curves, and how a sample is read. Each limit is an x, or else infinite."""

    fitted: CurveFit
    request: Request
    n_readings: Values = 1

    def margin(self, tail: float, at: Point) -> Floats:
        return self.request.margin(self.fitted, at, tail, self.n_readings)

    def above_blank(self, rise: Floats) -> Floats:
        shape = self.fitted.shape
        return shape.solve(self.fitted.blank.value + shape.direction() * rise)

    def critical_value(self, alpha: float) -> Floats:
        return self.above_blank(self.margin(alpha, self.fitted.blank))

    def detection_limit(self, alpha: float, beta: float, method: str) -> Floats:
        critical = self.margin(alpha, self.fitted.blank)
        if method == "din":
            return self.above_blank(critical + self.margin(beta, self.fitted.blank))
        return self._search(lambda at: self.fitted.rise(at) - self.margin(beta, at) - critical)

    def quantification_limit(self, k: float, alpha: float) -> Floats:
        return self._search(lambda at: self.fitted.sensitivity(at) - k * self.margin(alpha / 2, at))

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
        return [next(iter(found), "") for found in raised_flags(reasons, fitted.variance.size)]

    def reports(
        self, name: str, x: Floats, flags: Mapping[str, Truth], k: float = 3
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
        each = zip(*places, self.obstacles(), raised_flags({**own, **flags}, x.size), strict=True)
        return [
            Threshold(name=name, x=np.inf, y=np.nan, reason=obstacle or never)
            if obstacle or not math.isfinite(amount)
            else Threshold(name=name, x=amount, y=response, flags=raised)
            for amount, response, obstacle, raised in each
        ]

    def default_reports(self, flags: Mapping[str, Truth]) -> list[tuple[Threshold, ...]]:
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


class DetectionLimits(CurveDescription):
    """The part of :class:`Curve` that says how little of the analyte it can detect or measure."""

    def _thresholds(self) -> tuple[Threshold, ...]:
        return self._detector(1).default_reports(self._assessment.verdict.flags)[0]

    def _detector(
        self, n_readings: int, weight: float | None = None, variance: float | None = None
    ) -> Detector:
        count = require.count(n_readings, Option("n_readings"))
        return Detector(self._fitted, Request.for_reading(weight, variance), count)

    def critical_value(
        self,
        alpha: float = 0.05,
        *,
        n_readings: int = 1,
        reading_weight: float | None = None,
        reading_variance: float | None = None,
    ) -> Threshold:
        """The level that a blank's reading passes with probability ``alpha``.

        A sample that reads beyond it is declared to contain some analyte. The arguments and the
        result are as for :meth:`detection_limit`.
        """
        detector = self._detector(n_readings, reading_weight, reading_variance)
        x = detector.critical_value(require.error_rate(alpha, "alpha"))
        return detector.reports("critical value", x, self._assessment.verdict.flags)[0]

    def detection_limit(
        self,
        alpha: float = 0.05,
        beta: float = 0.05,
        method: str = "exact",
        *,
        n_readings: int = 1,
        reading_weight: float | None = None,
        reading_variance: float | None = None,
    ) -> Threshold:
        """The least amount whose reading passes the critical value with probability 1 - beta.

        Parameters
        ----------
        alpha, beta : float
            The one-sided chances of a false detection and of a miss, each at most 0.5.
        method : {"exact", "din"}
            ``"exact"`` finds where the prediction limit meets the critical value. ``"din"`` is
            the approximation of DIN 32645, which gives the band its width at the blank.
        n_readings : int
            How many readings of a sample are averaged.
        reading_weight, reading_variance : float, optional
            As for :meth:`invert`.

        Raises
        ------
        InputError
            If ``alpha`` or ``beta`` is above 0.5. A limit that does not exist is no error: the
            result says why.

        References
        ----------
        DIN 32645 (1994). Currie (1968), *Analytical Chemistry* 40, 586-593.

        Examples
        --------
        With these made-up standards, a sample with this x is detected 95 times in 100:

        >>> import invcal
        >>> curve = invcal.fit([0, 2, 4, 6, 8, 10], [0.02, 0.19, 0.33, 0.51, 0.68, 0.83])
        >>> print(curve.detection_limit())
        Detection limit: x = 0.63, y = 0.0708
        """
        require.choice(method, Option("method"), ("exact", "din"))
        detector = self._detector(n_readings, reading_weight, reading_variance)
        alpha, beta = require.error_rate(alpha, "alpha"), require.error_rate(beta, "beta")
        x = detector.detection_limit(alpha, beta, method)
        return detector.reports("detection limit", x, self._assessment.verdict.flags)[0]

    def quantification_limit(
        self,
        k: float = 3,
        alpha: float = 0.05,
        n_readings: int = 1,
        reading_weight: float | None = None,
        *,
        reading_variance: float | None = None,
    ) -> Threshold:
        """The least amount that is ``k`` times the half-width of its own Wald interval.

        ``k=3`` asks for limits within a third of the amount, and ``alpha`` is one less their
        two-sided confidence level. The rest is as for :meth:`detection_limit`.

        That interval follows the curve's tangent, so on a curve that starts flat the limit can
        fall below the detection limit, found with this ``alpha`` for both errors. It is then
        flagged, and the detection limit is the least amount to report.
        """
        detector = self._detector(n_readings, reading_weight, reading_variance)
        k, alpha = require.positive(k, "k"), require.error_rate(alpha, "alpha")
        x = detector.quantification_limit(k, alpha)
        undetected = bool(x < detector.detection_limit(alpha, alpha, "exact"))
        flags = {"below detection limit": undetected, **self._assessment.verdict.flags}
        return detector.reports("quantification limit", x, flags, k)[0]
