"""The intervals, limits and threshold test for a sample that several laboratories have read."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..common import require
from ..common.arrays import Floats
from ..common.confidence_sets import ConfidenceSets
from ..common.estimate import Findings
from ..common.messages import Option, Printer
from ..common.require import InputError
from ..common.significance import rejects, t_quantile
from ..curves.detection_limits import first_root
from .assumptions import disagreements, equal_precision, lack_of_fit
from .fiducial import Fiducial, shortest_interval
from .lines import Gaps, Lines, satterthwaite
from .model import (
    Likelihood,
    Maximum,
    Model,
    maximise,
    nodes_for,
    parameter_variances,
    wald_moments,
)
from .table import LabTable, require_blanks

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
        unused: dict[str, bool] = {}
        if self.name != "fiducial":
            unused |= {"start": self.start is not None, "repair": self.repair}
        if self.name not in _RESAMPLES:
            unused |= {"n_resamples": self.n_resamples is not None, "rng": self.rng is not None}
        require.unused(self.name, unused)
        if (
            self.n_resamples is not None
            and require.count(self.n_resamples, Option("n_resamples")) < 20
        ):
            raise InputError(
                Option("n_resamples"), f" is {self.n_resamples}; limits need at least 20."
            )

    @property
    def resampling(self) -> tuple[int, np.random.Generator]:
        size = _RESAMPLES[self.name] if self.n_resamples is None else int(self.n_resamples)
        return size, require.generator(self.rng)


@dataclass(frozen=True)
class Calibration:
    """One set of standards, and each fit to them as it comes to be needed."""

    labs: tuple[Hashable, ...]
    lines: Lines

    @cached_property
    def _nodes(self) -> int:
        return nodes_for(np.sqrt(self.lines.as_model().eta.item()))

    @cached_property
    def maximum(self) -> Maximum:
        return maximise(self.lines.table, self.lines.as_model(), self._nodes)

    @cached_property
    def variances(self) -> Model:
        """Of the estimates at that maximum."""
        return parameter_variances(self.lines.table, self.maximum.model, self._nodes)

    @cached_property
    def flags(self) -> dict[str, bool]:
        return {
            "lack of fit": rejects(lack_of_fit(self.lines)),
            "unequal precision": rejects(equal_precision(self.lines)),
        }

    def fiducial(self, method: Method) -> Fiducial:
        require_blanks(self.lines.table, self.labs, Option("method", "fiducial"))
        if len(np.unique(np.sign(self.lines.slope))) > 1:
            raise InputError(
                Option("method", "fiducial"),
                " adds the laboratories' readings together, but some of their "
                "lines rise and others fall; use the default method.",
            )
        if method.start is None:
            from_top = not self.maximum.converged
        else:
            from_top = method.start == "top-level"
        start = None if from_top else np.sqrt(self.maximum.model.eta.item())
        return Fiducial.draw(self.lines.table, start, method.repair, *method.resampling)

    def detector(self, count: Floats, method: Method) -> "ClosedForm | FromDraws":
        """What gives bands and limits of detection. Only two of the methods have them."""
        require.choice(method.name, Option("method"), ("satterthwaite", "fiducial"))
        if method.name == "fiducial":
            return FromDraws(self.lines, count, self.fiducial(method))
        return ClosedForm(self.lines, count)

    def limits(self, unknowns: LabTable, method: Method, confidence_level: float) -> ConfidenceSets:
        level = require.probability(confidence_level, Option("confidence_level"))
        limits = closed = satterthwaite(self.lines, unknowns, level)
        x, g = np.asarray(closed.estimate), np.asarray(closed.g)
        if method.name != "satterthwaite":
            limits = replace(self._other(unknowns.at(x), method, level), g=g).flagged(closed.flags)
        limits = limits.unless_flat()
        return limits.flagged(
            {
                "extrapolation": self.lines.outside(unknowns.count, np.asarray(limits.estimate)),
                "below zero": limits.high < 0,
                **disagreements(self.lines, unknowns, x),
                **self.flags,
            }
        )

    def findings(self, unknowns: LabTable) -> Findings:
        """Where each sample stands against the limits for its own laboratories and readings."""
        usual, one_sided = (satterthwaite(self.lines, unknowns, level) for level in (0.95, 0.9))
        return {
            "not detected": np.asarray(one_sided.low) <= 0,
            "below quantification limit": usual.width > 2 / 3 * usual.estimate,
        }

    def _other(self, unknowns: LabTable, method: Method, level: float) -> ConfidenceSets:
        table = self.lines.table
        if method.name == "fiducial":
            return self.fiducial(method).limits(unknowns, level)
        if method.name == "wald-moments":
            require_blanks(table, self.labs, Option("method", "wald-moments"))
            return wald_moments(table, unknowns, level)
        likelihood = Likelihood(table, self.maximum.model, self._nodes)
        # A joint fit would take identical readings as evidence that the errors are small.
        untied = unknowns.untied(self.lines.variance(unknowns.x))
        if method.name == "wald":
            limits = likelihood.wald(untied, level)
        elif method.name == "bootstrap":
            limits = likelihood.bootstrap(unknowns, level, *method.resampling)
        else:
            limits = likelihood.likelihood_ratio(untied, level, *method.resampling)
        unsettled = limits.flags.get("no maximum", False) | ~self.maximum.converged
        return limits.flagged({"no maximum": unsettled})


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


@dataclass(frozen=True)
class FromDraws:
    """The same questions, put to the fiducial draws."""

    lines: Lines
    count: Floats
    draws: Fiducial

    @cached_property
    def _pivot(self) -> tuple[Floats, Floats]:
        return self.draws.pivot(self.count)

    @cached_property
    def _scaled(self) -> tuple[Floats, Floats]:
        """A sample estimated at x has the draws (x - first) / second."""
        base, gain = self._pivot
        intercept = np.sum(self.count * self.lines.intercept)
        slope = np.sum(self.count * self.lines.slope)
        return (base - intercept) / slope, gain / slope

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
class Exceedance:
    """The result of :meth:`InterlabFit.exceeds`. It is true if an exceedance is shown.

    Attributes
    ----------
    threshold, estimate : float
    lower_limit : float
        The one-sided lower confidence limit of the concentration.
    method : str
    confidence_level : float
    flags : tuple of str
        Warnings, explained in :data:`invcal.FLAGS`.
    status : str
        That of the estimate; see :class:`Estimate`.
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

    def _repr_pretty_(self, printer: Printer, cycle: bool) -> None:
        printer.text(str(self))
