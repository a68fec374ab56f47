"""From readings to limits: which variance, which critical value, which method."""

from dataclasses import dataclass

import numpy as np

from . import checks, fieller
from .checks import InputError
from .limits import Limits
from .line import Line
from .readings import Readings
from .significance import critical_value

COMPARISON_METHODS = ("reverse", "replicate-by-replicate")


@dataclass(frozen=True)
class Request:
    """The options of :meth:`Curve.invert`. One that could have no effect is refused."""

    method: str = "inversion"
    confidence_level: float = 0.95
    variance: str | None = None
    mean_response: bool = False
    adjust: str | None = None
    n_unknowns: int | None = None

    def __post_init__(self) -> None:
        checks.choice(self.method, "method", fieller.METHODS + COMPARISON_METHODS)
        checks.probability(self.confidence_level, "confidence_level")
        checks.choice(self.variance, "variance", (None, "pooled", "standards"))
        checks.switch(self.mean_response, "mean_response")
        checks.choice(self.adjust, "adjust", (None, "bonferroni", "scheffe"))
        if (self.adjust is None) != (self.n_unknowns is None):
            raise InputError(
                "adjust and n_unknowns go together: say how to adjust, and for how many unknowns."
            )
        if self.n_unknowns is not None:
            checks.counts(checks.positive(self.n_unknowns, "n_unknowns"), "n_unknowns")
        if self.method in COMPARISON_METHODS and (self.variance or self.mean_response):
            raise InputError(
                f"method={self.method!r} has its own variance; leave out variance and "
                "mean_response, or use method='inversion'."
            )

    def critical_value(self, df: checks.Values) -> checks.Floats:
        return critical_value(self.confidence_level, df, self.adjust, self.n_unknowns or 1)


def error_variance(
    line: Line, readings: Readings, request: Request
) -> tuple[checks.Floats, checks.Floats]:
    """The estimate of σ², and its degrees of freedom."""
    misfit, df = line.misfit, np.asarray(float(line.df))
    if request.variance != "standards":
        misfit, df = misfit + readings.scatter, df + readings.count - 1
    return misfit / df, df


def invert_line(line: Line, readings: Readings, request: Request) -> Limits:
    """Graybill's exact set or the Wald interval (Pesti et al. 2022, equations 14, 21 and 23)."""
    if request.mean_response and np.any(readings.count > 1):
        raise InputError(
            "mean_response=True takes one exactly known response for each unknown, but several "
            "readings were given; leave it out for measured readings."
        )
    variance, df = error_variance(line, readings, request)
    reading_factor = 0.0 if request.mean_response else 1 / readings.count
    ratio = line.ratio(readings.mean, reading_factor).scaled(variance)
    limits = ratio.limits(request.method, request.critical_value(df), df)
    return limits.flagged({"no scatter": variance == 0})
