"""The choice of method, and the limits of detection by each of the two methods that have them."""

from dataclasses import dataclass

import numpy as np

from ..common import Floats, InputError, Option, Printable, require
from ..common.significance import t_quantile
from ..curves.detection_limits import first_root
from .fiducial import Fiducial, shortest_interval
from .lines import Gaps, Lines

Seed = int | np.random.Generator | None

_RESAMPLES = {"fiducial": 10_000, "bootstrap": 1999, "likelihood-ratio": 499}
METHODS = ("satterthwaite", "fiducial", "wald", "wald-moments", "bootstrap", "likelihood-ratio")


@dataclass(frozen=True)
class Method:
    """See :meth:`InterlabFit.invert`. An option that could have no effect is refused."""

    name: str
    n_resamples: int | None = None
    rng: Seed = None
    start: str | None = None
    repair: bool = False

    def __post_init__(self) -> None:
        require.choice(self.name, Option("method"), METHODS)
        require.choice(self.start, "start", (None, "likelihood", "top-level"))
        require.switch(self.repair, "repair")
        if self.name != "fiducial":
            require.unused(self.name, {"start": self.start is not None, "repair": self.repair})
        size, option = self.n_resamples, Option("n_resamples")
        if self.name not in _RESAMPLES:
            given = {"n_resamples": size is not None, "rng": self.rng is not None}
            require.unused(self.name, given)
        if size is not None and require.count(size, option) < 20:
            raise InputError(option, f" is {size}; limits need at least 20.")

    @property
    def resampling(self) -> tuple[int, np.random.Generator]:
        return int(self.n_resamples or _RESAMPLES[self.name]), require.generator(self.rng)


@dataclass(frozen=True)
class ClosedForm:
    """``count`` is the number of readings that each laboratory makes."""

    lines: Lines
    count: Floats

    def _gaps(self, x: Floats) -> Gaps:
        return Gaps(self.lines, self.count, np.reshape(x, (-1, 1, 1)))

    def _margin(self, x: Floats, tail: float, side: int) -> Floats:
        return self._gaps(x).margin(tail, side).reshape(np.shape(x))

    def critical_value(self, alpha: float) -> Floats:
        """The estimate whose one-sided lower limit is 0."""
        return first_root(lambda x: x - self._margin(x, alpha, -1), float(self.lines.table.x.max()))

    def detection_limit(self, alpha: float, beta: float) -> Floats:
        """The upper limit of that estimate: an amount that seldom gives a lower one."""
        critical = self.critical_value(alpha)
        return critical + self._margin(critical, beta, 1) if np.isfinite(critical) else critical

    def quantification_limit(self, relative_width: float, alpha: float) -> Floats:
        def clearance(x: Floats) -> Floats:
            return relative_width * x - sum(self._margin(x, alpha / 2, side) for side in (-1, 1))

        return first_root(clearance, float(self.lines.table.x.max()))

    def band(self, x: Floats, confidence_level: float) -> tuple[Floats, Floats]:
        """For one reading by the one laboratory that has a count."""
        error, df = self._gaps(x).spread(self.count)
        centre = np.sum(self.count * self.lines.predict(x.reshape(-1, 1, 1)), axis=1)[:, 0]
        half_width = (t_quantile((1 - confidence_level) / 2, df) * error).ravel()
        return centre - half_width, centre + half_width


class FromDraws:
    """The same questions, put to the fiducial draws."""

    def __init__(self, lines: Lines, count: Floats, draws: Fiducial) -> None:
        self.lines, self.count, self.draws = lines, count, draws
        self._pivot = base, gain = draws.pivot(count)
        # A sample estimated at x has the draws (x - first) / second.
        intercept, slope = np.sum(count * lines.intercept), np.sum(count * lines.slope)
        self._scaled = (base - intercept) / slope, gain / slope

    def critical_value(self, alpha: float) -> Floats:
        return np.asarray(np.quantile(self._scaled[0], 1 - alpha))

    def detection_limit(self, alpha: float, beta: float) -> Floats:
        base, gain = self._scaled
        return np.asarray(np.quantile((self.critical_value(alpha) - base) / gain, 1 - beta))

    def quantification_limit(self, relative_width: float, alpha: float) -> Floats:
        base, gain = self._scaled

        def clearance(x: float) -> float:
            low, high = shortest_interval(np.sort((x - base) / gain), 1 - alpha)
            return relative_width * x - (high - low)

        return first_root(np.vectorize(clearance), float(self.lines.table.x.max()))

    def band(self, x: Floats, confidence_level: float) -> tuple[Floats, Floats]:
        base, gain = self._pivot
        edges = np.array([shortest_interval(np.sort(base + gain * v), confidence_level) for v in x])
        return edges[:, 0], edges[:, 1]


@dataclass(frozen=True, kw_only=True)
class Exceedance(Printable):
    """The result of :meth:`InterlabFit.exceeds`. It is true if an exceedance is shown.

    Attributes
    ----------
    threshold, estimate : float
    lower_limit : float
        The one-sided lower confidence limit of the concentration.
    method, confidence_level, flags, status
        As for :class:`Estimate`.
    """

    threshold: float
    estimate: float
    lower_limit: float
    method: str
    confidence_level: float
    flags: tuple[str, ...] = ()
    status: str = "ok"

    def __bool__(self) -> bool:
        return self.lower_limit > self.threshold

    def __str__(self) -> str:
        verdict = "Exceeds" if self else "Not shown to exceed"
        flags = f" [{'; '.join(self.flags)}]" if self.flags else ""
        status = "" if self.status == "ok" else f"; status: {self.status}"
        return (
            f"{verdict} {self.threshold:g}: estimate {self.estimate:.4g}, one-sided "
            f"{100 * self.confidence_level:.8g}% lower limit {self.lower_limit:.4g} "
            f"({self.method}){flags}{status}"
        )
