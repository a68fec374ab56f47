"""Standard addition: a sample is its own calibration, read where its line meets zero."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self, cast

import numpy as np
from numpy.typing import ArrayLike

from ..common import require
from ..common.arrays import Floats, Values
from ..common.confidence_sets import ConfidenceSets
from ..common.estimate import Estimate, as_estimate
from ..common.fieller import METHODS, Ratio
from ..common.messages import Option
from ..common.require import InputError
from ..common.significance import FLAG_LEVEL, critical_value, t_quantile
from .curve import Curve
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
    r"""Estimate the amount in one sample from portions of it that were spiked with more.

    The response must be proportional to the whole amount, the sample's own and the added. That
    allows for a matrix that changes the slope, but not for one that adds a signal of its own.

    Parameters
    ----------
    added : array_like
        The concentration added to each solution, 0 for the unspiked one; the answer is the
        sample's share of those solutions, in the same unit. With ``stock``, it is the whole
        volume of stock added so far, and the answer is for the sample before it was diluted.
    response : array_like
        Each solution's reading. Repeat ``added`` for each replicate.
    method : {"inversion", "wald"}
        Fieller's exact set, or the textbooks' estimate ± t standard errors.
    confidence_level : float
        Between 0 and 1.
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
        Positive for a sample that holds some. Its status is ``"not detected"`` if the line's
        intercept is not significantly beyond 0 (one-sided, 5%), and ``"below quantification
        limit"`` if the intercept's 95% limits are not within a third of it.

    Raises
    ------
    InputError
        If there are under three readings or no spike, or if the response shrinks with the spikes.

    Notes
    -----
    The estimate is a/b, the line's intercept over its slope. Unweighted and with no blank, the
    exact set contains every c for which

    .. math:: (a - b c)^2 \le t^2 s^2 \left(\frac1n + \frac{(c + \bar x)^2}{S_{xx}}\right).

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
            raise InputError(
                "Additions given as volumes need all of ",
                Option("stock"),
                " (its concentration), ",
                Option("sample_volume"),
                ", and either ",
                Option("volume", "constant"),
                ", if every portion was made up to one volume, or ",
                Option("volume", "growing"),
                ", if the spikes added to it.",
            )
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
        additions = cls(curve, crossing(curve._fitted, dilution, blank_factor))
        additions._check_direction()
        return additions

    def _check_direction(self) -> None:
        slope, error = self.curve.parameters["slope"], self.curve.standard_errors["slope"]
        clear = abs(slope) > t_quantile(FLAG_LEVEL / 2, self.curve.df) * error
        if clear and np.all(self.curve.y * slope < 0):
            raise InputError(
                "The response shrinks as analyte is added, but standard addition needs one that "
                "is proportional to the amount. Convert it to one that is, such as absorbance "
                "for transmittance, and check the columns."
            )

    def spread(self, x: Values) -> Floats:
        """The standard error of the line's height at x, with any blank's error."""
        ratio = self.ratio
        return np.sqrt(ratio.rise_variance + ratio.slope_variance * (x + ratio.centre) ** 2)

    def amount(self, method: str = "inversion", confidence_level: float = 0.95) -> Estimate:
        require.choice(method, Option("method"), METHODS)
        level, df = require.probability(confidence_level, Option("confidence_level")), self.curve.df
        limits = self.ratio.limits(method, critical_value(level, df), df)
        return as_estimate(self._flagged(limits), method, level, findings=self._findings)

    def _flagged(self, limits: ConfidenceSets) -> ConfidenceSets:
        curve, flags = self.curve, self.curve._assessment.verdict.flags
        return limits.flagged(
            {
                "no scatter": curve.sigma == 0,
                "lack of fit": flags["lack of fit"] or self._bends,
                "unequal variance": flags["unequal variance"],
                "straightness untested": len(np.unique(curve.x)) == 2 or curve.df == 1,
                "small spikes": limits.estimate > 2 * np.ptp(curve.x),
                "below zero": limits.high < 0,
            }
        )

    @cached_property
    def _bends(self) -> bool:
        """A bend does its harm beyond the readings, so it is tested with or without replicates."""
        return bool(self.curve._assessment.evidence.curvature < FLAG_LEVEL)

    @cached_property
    def _findings(self) -> dict[str, bool]:
        intercept, slope = self.curve.parameters.values()
        signal, error, df = intercept * np.sign(slope), self.spread(0.0), self.curve.df
        return {
            "not detected": bool(signal <= t_quantile(0.05, df) * error),
            "below quantification limit": bool(signal < 3 * t_quantile(0.025, df) * error),
        }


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
            "judged from few readings; use ",
            Option("weights", "1/y^2"),
            " or ",
            Option("weights", "1/y"),
            ".",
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
