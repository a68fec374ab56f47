"""The options of an inversion, checked once, and the error variance that they ask for."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import special

from ..common import Bools, Either, Floats, InputError, Message, Option, Values, fieller, require
from ..common.readings import Readings
from ..common.significance import critical_value, for_each_distinct, t_quantile
from .model import CurveFit, Point
from .residual_tests import split_misfit

BOOTSTRAP_METHODS = ("percentile", "expanded-percentile", "bootstrap-t")
COMPARISON_METHODS = ("reverse", "replicate-by-replicate")
_METHODS = fieller.METHODS + BOOTSTRAP_METHODS + COMPARISON_METHODS
_METHOD, _LEVEL = Option("method"), Option("confidence_level")
_VARIANCE, _ADJUST, _INVERSION = Option("variance"), Option("adjust"), Option("method", "inversion")


@dataclass(frozen=True)
class Request:
    """See :meth:`Curve.invert`. A reading's weight or variance may differ between unknowns."""

    method: str = "inversion"
    confidence_level: float = 0.95
    variance: str | None = None
    mean_response: bool = False
    adjust: str | None = None
    n_unknowns: int | None = None
    reading_weight: Values | None = None
    reading_variance: Values | None = None
    n_resamples: int | None = None
    rng: int | np.random.Generator | None = None
    residuals: str | None = None
    rescale: bool = False
    batch: int | None = None

    def __post_init__(self) -> None:
        require.choice(self.method, _METHOD, _METHODS)
        require.probability(self.confidence_level, _LEVEL)
        require.choice(self.variance, _VARIANCE, (None, "pooled", "standards", "lack-of-fit"))
        require.switch(self.mean_response, "mean_response")
        require.choice(self.adjust, _ADJUST, (None, "bonferroni", "scheffe"))
        if (self.adjust is None) != (self.n_unknowns is None):
            raise InputError(
                "adjust and n_unknowns go together: say how to adjust, and for how many unknowns."
            )
        if self.n_unknowns is not None:
            require.count(self.n_unknowns, "n_unknowns")
        for name in self._stated:
            object.__setattr__(self, name, require.positives(getattr(self, name), name))
        if len(self._stated) > 1 or (self._stated and self.mean_response):
            raise InputError("Give only one of reading_weight, reading_variance and mean_response.")
        if self.reading_variance is not None and self.variance == "pooled":
            raise InputError(
                "A stated reading_variance leaves nothing to pool; leave out variance."
            )
        if self.method in COMPARISON_METHODS and (self.variance or not self.follows_model):
            cause = " has its own variance; leave out the options that set one, or use "
            raise InputError(Option("method", self.method), cause, _INVERSION, ".")
        self._check_resampling()

    def _check_resampling(self) -> None:
        require.choice(self.residuals, "residuals", (None, "fitted", "replicates"))
        for name in ("n_resamples", "batch"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, require.count(getattr(self, name), Option(name)))
        require.switch(self.rescale, "rescale")
        if self.method in BOOTSTRAP_METHODS:
            require.generator(self.rng)
            pivot = self.method == "bootstrap-t" and self.variance != "lack-of-fit"
            not_for_bootstrap = {
                Option("variance", self.variance): self.variance and not pivot,
                Option("reading_variance"): self.reading_variance is not None,
                Option("adjust", "scheffe"): self.adjust == "scheffe",
                Option("rescale"): self.rescale and self.method == "bootstrap-t",
            }
            require.unused(self.method, not_for_bootstrap)
        else:
            names = ("n_resamples", "rng", "residuals", "batch")
            given = {name: getattr(self, name) is not None for name in names}
            require.unused(self.method, given | {"rescale": self.rescale})

    @property
    def resamples(self) -> int:
        return 2000 if self.n_resamples is None else self.n_resamples

    @classmethod
    def for_reading(
        cls, weight: float | None, variance: float | None, confidence_level: float = 0.95
    ) -> Self:
        """For a band or a limit, where at most one weight or variance is stated."""
        if weight is not None:
            weight = require.positive(weight, "reading_weight")
        if variance is not None:
            variance = require.positive(variance, "reading_variance")
        return cls(
            confidence_level=confidence_level, reading_weight=weight, reading_variance=variance
        )

    @cached_property
    def _stated(self) -> list[str]:
        names = ("reading_weight", "reading_variance")
        return [name for name in names if getattr(self, name) is not None]

    @property
    def follows_model(self) -> bool:
        """Whether the variance of a reading is left to the curve's variance model."""
        return not (self._stated or self.mean_response)

    def for_fit(self, fitted: CurveFit) -> Self:
        """The request as this fit can answer it. Stated uncertainties rule out most options."""
        if fitted.weighting.base != "stated":
            return self
        if self.method not in fieller.METHODS:
            cause = " works from the standards' scatter, and not from stated uncertainties; "
            remedy = Message("use ", Option("method", "inversion", "wald"), ".")
            raise InputError(Option("method", self.method), cause, remedy)
        if self.variance or self.reading_weight is not None:
            cause = "Stated uncertainties leave no variance to estimate and no weight to scale; "
            also = Either(" and reading_weight, and give reading_variance")
            raise InputError(cause, "leave out ", _VARIANCE, also, ".")
        return replace(self, variance="standards")

    def part(self, samples: slice, total: int) -> Self:
        """The request for some of ``total`` unknowns."""
        parts: dict[str, Any] = {}
        for name in self._stated:
            values = getattr(self, name)
            if values.shape not in ((), (1,), (total,)):
                raise InputError(
                    f"{name} has {values.size} values for {total} unknown(s); give 1 or {total}."
                )
            parts[name] = np.broadcast_to(values, total)[samples]
        return replace(self, **parts) if parts else self

    def critical_value(self, df: Values) -> Floats:
        return critical_value(self.confidence_level, df, self.adjust, self.n_unknowns or 1)

    def df(self, fitted: CurveFit, x: Values) -> Values:
        if self.follows_model or fitted.weighting.base == "auto":
            return fitted.df_at(x)
        return float(fitted.variance_df)

    def reading_factor(self, fitted: CurveFit, x: Values) -> Values:
        """The variance of one reading at x, in units of σ²; 0 if it is stated outright."""
        if self.reading_weight is not None:
            return 1 / self.reading_weight
        if not self.follows_model:
            return 0.0
        if fitted.weighting.base == "array":
            raise InputError(
                "The curve was fitted with an array of weights, which says nothing of the "
                "unknown's. Give reading_weight on the same scale, or reading_variance, ",
                Message("or fit with a formula such as ", Option("weights", "1/x^2"), "."),
            )
        return fitted.reading_factor(x)

    def gap_variance(
        self, fitted: CurveFit, at: Point, count: Values, variance: Values, least: Values = 0.0
    ) -> Floats:
        """The variance of a mean of ``count`` readings at a point, less the curve's value there."""
        factor = self.reading_factor(fitted, at.x)
        if self.follows_model:
            factor = np.maximum(factor, least)
        if self.reading_variance is not None:
            return variance * at.factor + self.reading_variance / count
        return variance * (at.factor + factor / count)

    def spread(self, fitted: CurveFit, at: Point, count: Values = 1) -> Floats:
        """The standard deviation of that difference, for the limits of detection and their like.

        A formula such as 1/x² would give a blank no variance at all, so no reading is taken to be
        more precise than the most precise standard.
        """
        return np.sqrt(self.gap_variance(fitted, at, count, fitted.variance, fitted.least_factor))

    def margin(self, fitted: CurveFit, at: Point, tail: float, count: Values = 1) -> Floats:
        """The distance from the curve to its one-sided prediction limit."""
        return t_quantile(tail, self.df(fitted, at.x)) * self.spread(fitted, at, count)


@dataclass(frozen=True)
class ErrorVariance:
    """σ², its degrees of freedom, and the number of readings by which it may be divided.

    ``floor`` is the least variance that a reading is allowed, in units of σ².
    """

    variance: Floats
    df: Values
    count: Floats
    floor: Values

    def of_gap(self, fitted: CurveFit, request: Request, at: Point) -> Floats:
        return request.gap_variance(fitted, at, self.count, self.variance, self.floor)


def error_variance(
    fitted: CurveFit, readings: Readings, request: Request, x: Floats
) -> ErrorVariance:
    """For unknowns estimated to lie at ``x``."""
    if request.mean_response and np.any(readings.count > 1):
        raise InputError(
            "mean_response=True takes one exactly known response for each unknown, but several "
            "readings were given; leave it out for measured readings."
        )
    least = floor(fitted, request, x)
    source = fitted.shape.default_variance if request.variance is None else request.variance
    if source == "lack-of-fit":
        strays, levels_df, _, pure_df = split_misfit(fitted)
        if levels_df == 0 or pure_df == 0:
            raise InputError(
                Option("variance", "lack-of-fit"),
                " needs replicated standards, at more levels than the model has parameters.",
            )
        # An error that replicates share does not average out beyond what the standards show.
        count = np.minimum(readings.count, len(fitted.x) / (len(fitted.x) - pure_df))
        df = fitted.df_at(x, levels_df) if fitted.weighting.base == "auto" else float(levels_df)
        return ErrorVariance(strays / levels_df, df, count, least)
    df = request.df(fitted, x)
    if source == "standards" or np.all(readings.count == 1):
        return ErrorVariance(fitted.variance, df, readings.count, least)
    factor = np.where(readings.tied, np.inf, pooling_factor(fitted, request, x))
    own_df = np.where(np.isinf(factor), 0, readings.count - 1)
    pooled = (df * fitted.variance + readings.scatter / factor) / (df + own_df)
    return ErrorVariance(pooled, df + own_df, readings.count, least)


def floor(fitted: CurveFit, request: Request, x: Floats) -> Values:
    """Far below the standards a formula's variance nears 0, and the least of theirs stands in."""
    if not (request.follows_model and fitted.weighting.varies):
        return 0.0
    return np.where(fitted.reading_factor(x) < fitted.least_factor / 4, fitted.least_factor, 0.0)


def pooling_factor(fitted: CurveFit, request: Request, x: Floats) -> Floats:
    """An unknown's variance in units of σ², or infinity if its scatter says nothing of σ."""
    factor = request.reading_factor(fitted, x)
    return np.where((factor > 0) & (floor(fitted, request, x) == 0), factor, np.inf)


def readings_disagree(fitted: CurveFit, readings: Readings, request: Request, x: Values) -> Bools:
    """Whether each unknown's replicates scatter far more than the fit leads one to expect."""
    if fitted.weighting.base == "stated" and not request.mean_response:
        stated = request.reading_variance
        variance = fitted.reading_factor(0.0) if stated is None else stated
        df = np.maximum(readings.count - 1, 1)
        return special.chdtrc(df, readings.scatter / variance) < 0.001
    if not np.any(fitted.variance):
        return np.zeros(readings.count.shape, dtype=bool)
    factor = pooling_factor(fitted, request, np.clip(x, *fitted.shape.branch()))
    return scatter_too_great(readings, fitted.variance * factor, fitted.df)


def scatter_too_great(readings: Readings, variance: Values, df: int) -> Bools:
    most = for_each_distinct(
        lambda own_df: own_df * special.fdtri(own_df, df, 0.999), np.maximum(readings.count - 1, 1)
    )
    return readings.scatter > variance * most
