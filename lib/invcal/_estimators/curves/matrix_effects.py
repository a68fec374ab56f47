"""Two ways to calibrate when the sample's matrix or its handling changes the response.

In standard addition a sample is its own calibration, read where its line meets zero. With an
internal standard, the response is divided by that of a substance added to every solution.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, Self, TypedDict, TypeVar, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from ..common import Bools, Floats, InputError, Message, Option, Summary, Values, require
from ..common.estimate import Estimate, Estimates, as_estimate
from ..common.fieller import METHODS, Ratio
from ..common.readings import BySample, by_name, name_rows
from ..common.significance import FLAG_LEVEL, critical_value, t_quantile
from .curve import Controls, Curve
from .diagnostics import RECOVERY_TOLERANCE, Diagnostics
from .fit import fit, fit_standards
from .model import FORMULAS, CurveFit
from .polynomial import Line, fit_polynomial

VOLUMES = ("constant", "growing")
WEIGHTS = ("1/y", "1/y^2")


def standard_addition(
    added: ArrayLike,
    response: ArrayLike,
    method: str = "inversion",
    confidence_level: float = 0.95,
    *,
    stock: float | None = None,
    sample_volume: float | None = None,
    volume: str | None = None,
    weights: ArrayLike | str | None = None,
    blank: ArrayLike | None = None,
) -> Estimate:
    """Estimate the amount in one sample from portions of it that were spiked with more.

    The response must be proportional to the whole amount, the sample's own and the added. That
    allows for a matrix that changes the slope, but not for one that adds a signal of its own.
    The estimate is the line's intercept over its slope; the chapter standard-addition derives it.

    Parameters
    ----------
    added : array_like
        The concentration added to each solution, 0 for the unspiked one; the answer is the
        sample's concentration in those solutions, in that unit. With ``stock``, it is the whole
        volume of stock added so far, and the answer is for the sample before it was diluted.
    response : array_like
        Each solution's reading. Repeat ``added`` for each replicate.
    method : {"inversion", "wald"}
        Fieller's exact set, or the textbooks' estimate ± t standard errors.
    stock : float, optional
        The concentration of the solution that was added, and so the unit of the answer.
    sample_volume : float, optional
        With ``stock``: the volume that was spiked, in the unit of ``added``.
    volume : {"constant", "growing"}, optional
        With ``stock``: whether each portion was made up to one final volume, or each spike added
        to the volume. Growing volumes' responses are corrected for that dilution, and weighted
        for the error that the correction magnifies.
    weights : {"1/y", "1/y^2"} or array_like, optional
        The reciprocal of each response's relative variance, before any such correction.
    blank : float or array_like, optional
        Readings of a solution with none of the analyte. Their mean is subtracted, and its error
        is counted, taking each to be as precise as the most precise response.

    Returns
    -------
    Estimate
        Positive for a sample that contains some. Its status is ``"not detected"`` if the line's
        intercept is not significantly beyond 0 (one-sided, 5%), and ``"below quantification
        limit"`` if the intercept's 95% limits are not within a third of it.

    Raises
    ------
    InputError
        If there are under three readings or no spike, or if the response shrinks with the spikes.

    References
    ----------
    Miller and Miller, *Statistics and Chemometrics for Analytical Chemistry*.

    Examples
    --------
    Miller and Miller's example, a determination of silver:

    >>> import invcal
    >>> silver = invcal.datasets.load("silver")
    >>> print(invcal.standard_addition(silver.added, silver.response))
    17.26, 95% limits 15.44 to 19.29 (inversion, 5 df)
    """
    spikes = Spikes(stock, sample_volume, volume)
    return Additions.of(added, response, spikes, weights, blank).amount(method, confidence_level)


@dataclass(frozen=True)
class Spikes:
    """How the additions were made. With no ``stock`` they are given as concentrations."""

    stock: float | None = None
    sample_volume: float | None = None
    volume: str | None = None

    def __post_init__(self) -> None:
        require.choice(self.volume, Option("volume"), (None, *VOLUMES))
        if self.stock is None and self.sample_volume is None and self.volume != "growing":
            return
        if self.stock is None or self.sample_volume is None or self.volume is None:
            constant, growing = Option("volume", "constant"), Option("volume", "growing")
            needed = Message(Option("stock"), " (its concentration), ", Option("sample_volume"))
            one = Message(constant, ", if every portion was made up to one volume")
            other = Message(growing, ", if the spikes added to it.")
            cause = Message("Additions given as volumes need all of ", needed)
            raise InputError(cause, ", and either ", one, ", or ", other)
        require.positive(self.stock, Option("stock"))
        require.positive(self.sample_volume, Option("sample_volume"))

    def apply(self, added: Floats) -> tuple[Floats, Floats]:
        """The concentration added to the sample, and the factor by which that diluted it."""
        if self.stock is None or self.sample_volume is None:
            return added, np.ones_like(added)
        fraction = added / self.sample_volume
        dilution = 1 + fraction if self.volume == "growing" else np.ones_like(added)
        return self.stock * fraction, dilution


def corrected_weights(
    x: Floats, y: Floats, dilution: Floats, weights: str | Floats | None
) -> Floats:
    """The weights of ``dilution * y``, for one sample or a batch."""
    if not isinstance(weights, str):
        return (1.0 if weights is None else weights) / dilution**2
    # ``fit`` would take a small unspiked reading for a blank, and leave it out.
    expected = fit_standards(x, dilution * y, weights=weights).means / dilution
    return np.abs(expected) ** -FORMULAS[weights].power / dilution**2


def crossing(fitted: CurveFit, dilution: Floats, blank_factor: Values = 0.0) -> Ratio:
    """a/b, written as ȳ/b - x̄. ``blank_factor`` is a subtracted blank's variance over σ²."""
    line = cast(Line, fitted.shape)
    # The blank's error is in every response, magnified as each of them was.
    shift = fit_polynomial(fitted.x, dilution, fitted.weights)
    ratio = Ratio.of(
        line.height,
        line.slope,
        line.height_factor + blank_factor * shift.height**2,
        blank_factor * shift.height * shift.slope,
        line.slope_factor + blank_factor * shift.slope**2,
    )
    return ratio.scaled(fitted.variance).moved(-line.centre)


@dataclass(frozen=True)
class Additions:
    """One sample's line, of corrected response against the concentration added."""

    curve: Curve
    ratio: Ratio

    @classmethod
    def of(
        cls,
        added: ArrayLike,
        response: ArrayLike,
        spikes: Spikes,
        weights: ArrayLike | str | None = None,
        blank: ArrayLike | None = None,
    ) -> Self:
        added = require.not_negative(require.column(added, "added"), "added")
        gross = require.column(response, "response")
        require.same_length(added=added, response=gross)
        blanks = np.zeros(1) if blank is None else require.column(blank, "blank")
        x, dilution = spikes.apply(added)
        y = dilution * (gross - blanks.mean())
        _check_enough(added, x, y)
        with np.errstate(all="ignore"):
            w = corrected_weights(x, gross, dilution, _read_weights(weights, gross))
        curve = fit(x, y, weights=None if np.all(w == 1) else w)
        blank_factor = 0.0 if blank is None else np.min(1 / (w * dilution**2)) / len(blanks)
        slope, error = curve.parameters["slope"], curve.standard_errors["slope"]
        if abs(slope) > t_quantile(FLAG_LEVEL / 2, curve.df) * error and np.all(y * slope < 0):
            raise InputError(
                "The response shrinks as analyte is added, but standard addition needs one that "
                "is proportional to the amount. Convert it to one that is, such as absorbance "
                "for transmittance, and check the columns."
            )
        return cls(curve, crossing(curve._fitted, dilution, blank_factor))

    def spread(self, x: Values) -> Floats:
        """The standard error of the line's height at x, with any blank's error."""
        ratio = self.ratio
        return np.sqrt(ratio.rise_variance + ratio.slope_variance * (x + ratio.centre) ** 2)

    def amount(self, method: str = "inversion", confidence_level: float = 0.95) -> Estimate:
        require.choice(method, Option("method"), METHODS)
        level, df = require.probability(confidence_level, Option("confidence_level")), self.curve.df
        limits = self.ratio.limits(method, critical_value(level, df), df)
        curve, of_fit = self.curve, self.curve._assessment.verdict.flags
        # A bend does its harm beyond the readings, so it is tested with or without replicates.
        bends = curve._assessment.evidence.curvature < FLAG_LEVEL
        intercept, slope = curve.parameters.values()
        signal, error = intercept * np.sign(slope), self.spread(0.0)
        findings = {
            "not detected": signal <= t_quantile(0.05, df) * error,
            "below quantification limit": signal < 3 * t_quantile(0.025, df) * error,
        }
        flags = {
            "no scatter": curve.sigma == 0,
            "lack of fit": of_fit["lack of fit"] or bends,
            "unequal variance": of_fit["unequal variance"],
            "straightness untested": len(np.unique(curve.x)) == 2 or df == 1,
            "small spikes": limits.estimate > 2 * np.ptp(curve.x),
            "below zero": limits.high < 0,
        }
        return as_estimate(limits.flagged(flags), method, level, findings=findings)


def _read_weights(weights: ArrayLike | str | None, response: Floats) -> str | Floats | None:
    if weights is None:
        return None
    if not isinstance(weights, str):
        array = require.positives(require.column(weights, Option("weights")), "weights")
        require.same_length(response=response, weights=array)
        return array
    if weights not in WEIGHTS:
        raise InputError(
            Option("weights", weights),
            " does not suit standard addition, whose scatter follows the whole response, and is "
            "judged from few readings; ",
            Message("use ", Option("weights", "1/y^2", "1/y"), "."),
        )
    if not (np.all(response > 0) or np.all(response < 0)):
        raise InputError(
            Option("weights", weights),
            f" needs responses on one side of zero, but they run from {response.min():g} to "
            f"{response.max():g}; fit without weights.",
        )
    return weights


def _check_enough(added: Floats, x: Floats, y: Floats) -> None:
    if np.ptp(x) == 0:
        raise InputError(
            f"Every reading has the same addition, {added[0]:g}, so there is no slope. Give the "
            "unspiked sample, with 0 added, and at least one spiked portion."
        )
    if len(x) == 2 and y[0] != y[1]:
        amount = y[0] * (x[1] - x[0]) / (y[1] - y[0]) - x[0]
        raise InputError(
            f"Two readings put the amount at {amount:.4g}, but leave no scatter to set limits by. "
            "Add another spike, or make up and read each portion twice."
        )


STRAYS = "internal standard strays"
WINDOW = (0.7, 1.3)

_Size = TypeVar("_Size")
_Count = TypeVar("_Count")


class InvertOptions(TypedDict, Generic[_Size, _Count], total=False):
    """The keywords of :meth:`Curve.invert`. With many unknowns, three may differ between them."""

    method: str
    confidence_level: float
    variance: str | None
    mean_response: bool
    adjust: str | None
    n_unknowns: int | None
    reading_weight: _Size | None
    reading_variance: _Size | None
    n_resamples: int | None
    rng: int | np.random.Generator | None
    residuals: str | None
    rescale: bool
    batch: int | None
    controls: Controls | None
    n_readings: _Count | None


def fit_internal_standard(
    x: ArrayLike,
    y: ArrayLike,
    internal_standard: ArrayLike,
    *,
    window: Sequence[float] = WINDOW,
    model: str = "line",
    weights: ArrayLike | str | None = None,
    log_response: bool = False,
    robust: bool = False,
    fixed: Mapping[str, float] | None = None,
    y_uncertainty: ArrayLike | None = None,
    x_uncertainty: ArrayLike | None = None,
    log_amount: bool = False,
) -> "InternalStandardFit":
    """Fit a curve to each standard's response divided by its internal standard's.

    Whatever scales both responses alike, such as the volume injected, cancels in the ratio.

    Parameters
    ----------
    x, y : array_like
        The standards' amounts, and the analyte's responses.
    internal_standard : array_like
        The internal standard's response in each of those readings. If the solutions contain
        different amounts of it, give its response for a unit amount, here and for the unknowns.
    window : (float, float)
        How low and how high a reading's internal standard may be, as multiples of the
        standards' median, before it is flagged. The default is our choice; use your method's, if it
        has one.
    model, weights, log_response, robust, fixed, y_uncertainty, x_uncertainty, log_amount
        As for :func:`fit`, with the ratio as the response.

    Raises
    ------
    InputError
        If an internal standard's response is not above 0, or :func:`fit` refuses the ratios.

    Examples
    --------
    Made-up peak areas. Only 60% of the sample reached the detector:

    >>> import invcal
    >>> assay = invcal.fit_internal_standard(
    ...     [10, 20, 40, 80], [1010, 1985, 4030, 8050], [10050, 9960, 10040, 10030]
    ... )
    >>> result = assay.invert(3000, 6000)
    >>> round(result.estimate, 1), result.flags
    (49.9, ('internal standard strays',))
    """
    responses, internal = _paired(y, internal_standard, "y")
    fit_ratios = partial(fit, x, responses / internal, model, weights, log_response, robust)
    stated = {"y_uncertainty": y_uncertainty, "x_uncertainty": x_uncertainty}
    curve = fit_ratios(fixed=fixed, log_amount=log_amount, **stated)
    return InternalStandardFit(curve, internal, window)


class InternalStandardFit:
    """A curve of response ratios. Make one with :func:`fit_internal_standard`.

    Attributes
    ----------
    curve : Curve
        The fit to the ratios, for diagnostics, detection limits and plots.
    typical : float
        The median response of the internal standard among the standards.
    window : tuple of float
        The multiples of that between which a reading is not flagged.
    stray_standards : tuple of int
        The positions of standards that lie outside the window. They are fitted all the same.
    """

    def __init__(self, _curve: Curve, _internal: Floats, _window: Sequence[float]) -> None:
        self.curve, self.window = _curve, read_window(_window)
        self.typical = float(np.median(_internal))
        self.stray_standards = tuple(np.flatnonzero(self._strays(_internal)).tolist())

    def __repr__(self) -> str:
        low, high = self.window
        line = f"Internal standard: median {self.typical:.5g}, window {low:.0%} to {high:.0%}"
        if self.stray_standards:
            strays = ", ".join(map(str, self.stray_standards))
            line += f"; standards outside it, counting from 0: {strays}"
        return f"{self.curve!r}\n{line}"

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters of the curve of ratios."""
        return self.curve.parameters

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each parameter."""
        return self.curve.standard_errors

    def predict(self, x: ArrayLike) -> Floats:
        """The fitted ratio of the analyte's response to the internal standard's, at each ``x``."""
        return self.curve.predict(x)

    def diagnostics(self, recovery_tolerance: float = RECOVERY_TOLERANCE) -> Diagnostics:
        """The checks of :meth:`Curve.diagnostics`, on the ratios."""
        return self.curve.diagnostics(recovery_tolerance)

    def summary(self) -> Summary:
        """The parameters, residual scatter and tests of the curve of ratios."""
        summary = self.curve.summary()
        return replace(summary, title=f"{summary.title} of ratios to an internal standard")

    def _strays(self, internal: Floats) -> Bools:
        return outside(internal / self.typical, self.window)

    def invert(
        self,
        readings: ArrayLike,
        internal_standard: ArrayLike,
        **options: Unpack[InvertOptions[float, int]],
    ) -> Estimate:
        """Estimate one unknown from its readings, and the internal standard's in each of them.

        ``**options`` are those of :meth:`Curve.invert`. The result is flagged "internal standard
        strays" if any reading's lies outside the window.
        """
        responses, internal = _paired(readings, internal_standard, "readings")
        result = self.curve.invert(responses / internal, **options)
        if self._strays(internal).any():
            return replace(result, flags=(*result.flags, STRAYS))
        return result

    def invert_many(
        self,
        samples: BySample,
        internal_standard: BySample,
        **options: Unpack[InvertOptions[BySample, BySample]],
    ) -> Estimates:
        """Estimate many unknowns, as :meth:`Curve.invert_many` does.

        ``internal_standard`` has the form of ``samples``, and is matched by name if it has names.
        """
        names, rows = name_rows(samples)
        others, internal = name_rows(internal_standard)
        if not isinstance(others, range):
            internal = by_name(dict(zip(others, internal, strict=True)), names, "internal_standard")
        require.same_length(samples=names, internal_standard=internal)
        ratios: dict[Hashable, Floats] = {}
        strays = []
        for name, row, own in zip(names, rows, internal, strict=True):
            responses, divisors = _paired(row, own, f"Sample {name!r}")
            ratios[name] = responses / divisors
            strays.append(self._strays(divisors).any())
        return self.curve.invert_many(ratios, **options)._flagged({STRAYS: np.array(strays)})


def read_window(window: ArrayLike, name: require.Name = "window") -> tuple[float, float]:
    ends = require.numbers(window, name)
    if ends.shape != (2,) or not 0 <= ends[0] < 1 < ends[1]:
        raise InputError(
            name,
            f" is {window!r}; give two multiples of the standards' median, one below 1 and "
            "one above, such as 0.5,1.5 for 50% to 150%.",
        )
    return float(ends[0]), float(ends[1])


def outside(relative: ArrayLike, window: tuple[float, float]) -> Bools:
    """Whether each response, as a multiple of the standards' median, is outside the window."""
    return np.less(relative, window[0]) | np.greater(relative, window[1])


def _paired(responses: ArrayLike, internal: ArrayLike, name: str) -> tuple[Floats, Floats]:
    top, bottom = require.column(responses, name), require.column(internal, "internal_standard")
    require.same_length(**{name: top, "internal_standard": bottom})
    if np.any(bottom <= 0):
        raise InputError(
            f"{name} has an internal standard of {bottom.min():g}, which gives no ratio. Leave "
            "that reading out: the internal standard was not added, or its peak was missed."
        )
    return top, bottom
