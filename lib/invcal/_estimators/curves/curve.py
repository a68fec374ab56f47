"""A fitted calibration curve, and reading amounts from it.

Its parameters and diagnostics are in description.py, and its limits in detection_limits.py.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..common import ConfidenceSets, Either, Floats, InputError, Ints, Message, Option, require
from ..common.estimate import Estimate, Estimates, as_estimate
from ..common.readings import BySample, Readings, by_name, read_one, read_samples
from ..runs.controls import ControlHistory
from ..runs.validation import Validation
from . import effective_dose as doses
from .bootstrap import bootstrap
from .detection_limits import DetectionLimits
from .dilution_series import efficiency
from .inversion import KERNELS, budget, invert, judge_results
from .model import CurveFit
from .request import BOOTSTRAP_METHODS, Request
from .residual_tests import Assessment

Controls: TypeAlias = Validation | ControlHistory

_CHUNK = 8192  # Unknowns at a time. The search for a limit needs many times their own memory.


class Curve(DetectionLimits):
    """A fitted calibration curve. Make one with :func:`fit`.

    Attributes
    ----------
    x, y : ndarray
        The standards that were fitted.
    model : str
        The form of the curve.
    log_response : bool
        Whether it was fitted on the log scale, to which ``sigma`` and ``residuals`` then belong.
    log_amount : bool
        Whether it is a polynomial in log₁₀ x. ``x`` and every result stay in the amount's units.
    sigma : float
        The standard deviation about the curve of a reading whose weight is 1.
    df : int
        Its degrees of freedom. An estimated power costs one.
    weights : ndarray
        Each fitted standard's weight, before any down-weighting.
    power : float
        The power of x or y in the variance, given or estimated: 0 if unweighted, and NaN for an
        array or for ``weights="auto"``.
    left_out : tuple of int
        The positions in the input of blanks that were not fitted.
    """

    def __init__(
        self, _fitted: CurveFit, _positions: Ints, _responses: Floats, _assessment: Assessment
    ) -> None:
        self._fitted, self._positions, self._assessment = _fitted, _positions, _assessment
        self._shape = _fitted.shape
        self.x, self.y = _fitted.x, _responses[_positions]
        self.x.flags.writeable = self.y.flags.writeable = False
        self.weights = _fitted.weights.copy()  # So that editing them can change no result.
        self.model, self.log_amount = _fitted.model
        self.log_response = _fitted.log
        self.sigma, self.df = float(np.sqrt(_fitted.variance)), _fitted.variance_df
        weighting = _fitted.weighting
        self.power = np.nan if weighting.base == "array" else float(weighting.power)
        absent = np.bincount(_positions, minlength=len(_responses)) == 0
        self.left_out = tuple(np.flatnonzero(absent).tolist())

    def invert(
        self,
        readings: ArrayLike,
        method: str = "inversion",
        confidence_level: float = 0.95,
        *,
        variance: str | None = None,
        mean_response: bool = False,
        adjust: str | None = None,
        n_unknowns: int | None = None,
        reading_weight: float | None = None,
        reading_variance: float | None = None,
        n_resamples: int | None = None,
        rng: int | np.random.Generator | None = None,
        residuals: str | None = None,
        rescale: bool = False,
        batch: int | None = None,
        controls: Controls | None = None,
        n_readings: int | None = None,
    ) -> Estimate:
        r"""Estimate the amount in one unknown from its readings.

        Parameters
        ----------
        readings : float or array_like
            One or more readings of the same unknown.
        method : str
            ``"inversion"`` is the set of Fieller and Graybill, exact for a line; it may be
            unbounded. ``"wald"`` is the estimate ± t standard errors.

            ``"percentile"``, ``"expanded-percentile"`` and ``"bootstrap-t"`` resample residuals
            into both standards and unknown, keeping any weights fixed. Prefer bootstrap-t for a
            line, and the expanded percentile, whose tails allow for few residuals, for a logistic.
            They do not go with a robust or an automatic fit, ``reading_variance`` or Scheffé's
            adjustment.

            ``"reverse"`` and ``"replicate-by-replicate"`` are for comparison: the regression of x
            on y with its prediction interval for one new x, and the mean of the replicates'
            separate estimates with the line taken as exact.
        confidence_level : float
            Between 0 and 1.
        variance : {"pooled", "standards", "lack-of-fit"}, optional
            ``"pooled"``, the default for polynomials, adds the readings' own scatter to the
            standards'. Readings that are all the same add nothing.
            ``"standards"``, the default for logistics, uses the scatter about the curve.
            ``"lack-of-fit"`` uses that of the levels' means, and so allows for an error that
            replicates share, at the cost of few degrees of freedom.
        mean_response : bool
            The response is a target known exactly, and not a measurement.
        adjust : {"bonferroni", "scheffe"}, optional
            Widen the limits so that ``n_unknowns`` samples are all covered at once.
        n_unknowns : int, optional
            How many samples the adjustment is for.
        reading_weight, reading_variance : float, optional
            The weight of one reading on the standards' scale, or its variance in squared
            response units. Either replaces the curve's variance model for this unknown.
        n_resamples : int, optional
            The size of a bootstrap; by default 2000.
        rng : int or Generator, optional
            Its seed.
        residuals : {"fitted", "replicates"}, optional
            Whether the standards' residuals are taken about the curve, as by default, or about
            their own level's mean.
        rescale : bool
            Stretch the residuals to the scatter about the curve, which includes any lack of fit.
        batch : int, optional
            Resamples to fit at a time. It affects memory and speed, and not the answer.
        controls : Validation or ControlHistory, optional
            Widen the limits by what known controls did in earlier runs; see :func:`validate` and
            :func:`control_history`. The estimate, standard error and df stay the curve's own.
        n_readings : int, optional
            The one value given is the mean of this many readings; on a log response, their
            geometric mean. The variance is then the standards' alone.

        Raises
        ------
        InputError
            If a reading is missing, or an option does not go with the method or with this curve.
            An unbounded set is an answer, and raises nothing.

        Notes
        -----
        With m readings, each of weight w(x), the exact set contains every x for which

        .. math:: \bigl(\bar y_0 - \hat f(x)\bigr)^2 \le t^2
            \left(\frac{s^2}{m\,w(x)} + \operatorname{Var} \hat f(x)\right).

        Two rays are reported for a line whose readings have a constant variance, or weights 1/x²
        or 1/y². With other weights an insignificant slope gives the whole line. For a quadratic
        the limits span the piece about the estimate, and any other piece among the standards.

        If a formula gives an unknown under a quarter of every standard's variance, the least of
        theirs is used, nothing is pooled, and the result is flagged.

        Flags report the tests, and the status weighs them, as the command line's page sets out.

        For a logistic curve the variance of the fit is approximate, and limits stop at 0. A
        reading that the curve never gives is flagged "below range" or "above range", and gets
        the one-sided limit of the nearest response that it does give. If a 5PL's G runs to
        infinity, the limits take G as known, and may be a few per cent too narrow.

        References
        ----------
        For a plain line, Pesti et al. (2022), equations 21 and 23; Irwin (1943), section 3, for the
        set's three shapes. Jones et al. (1996), equations 5 to 9, for weights and the bootstrap.
        Massart et al. (1997), equation 8.28, is the Wald interval with ``variance="standards"``.
        """
        limits = confidence_level, variance, mean_response, adjust, n_unknowns
        resampling = n_resamples, rng, residuals, rescale, batch
        request = Request(method, *limits, reading_weight, reading_variance, *resampling)
        unknown = self._read_one(readings, n_readings)
        return self._estimates([0], unknown, request, [controls])[0][0]

    def invert_many(
        self,
        samples: BySample,
        method: str = "inversion",
        confidence_level: float = 0.95,
        *,
        variance: str | None = None,
        mean_response: bool = False,
        adjust: str | None = None,
        n_unknowns: int | None = None,
        reading_weight: BySample | None = None,
        reading_variance: BySample | None = None,
        n_resamples: int | None = None,
        rng: int | np.random.Generator | None = None,
        residuals: str | None = None,
        rescale: bool = False,
        batch: int | None = None,
        controls: Controls | None = None,
        n_readings: BySample | None = None,
    ) -> Estimates:
        """Estimate many unknowns at once. Each gets the answer that :meth:`invert` gives it.

        A bootstrap is the exception: all the unknowns add to one pool, and share its resamples.

        ``samples`` is a mapping of name to readings, or has a row of readings for each sample. Rows
        may differ in length, a flat list gives one reading a sample, and a pandas index names them.
        ``reading_weight``, ``reading_variance`` and ``n_readings`` may be one value for all, a list
        in the samples' order, or a mapping or Series by name. ``n_unknowns`` is by default the
        number of samples. The rest is as for :meth:`invert`, and the result is :class:`Estimates`.
        """
        names, unknowns = read_samples(samples, self.log_response)
        if n_readings is not None:
            unknowns = unknowns.as_means_of(by_name(n_readings, names, "n_readings"))
        if adjust is not None and n_unknowns is None:
            n_unknowns = len(names)

        def in_order(values: BySample | None, name: str) -> Floats | None:
            return None if values is None else require.positives(by_name(values, names, name), name)

        limits = confidence_level, variance, mean_response, adjust, n_unknowns
        weights = in_order(reading_weight, "reading_weight")
        variances = in_order(reading_variance, "reading_variance")
        resampling = n_resamples, rng, residuals, rescale, batch
        request = Request(method, *limits, weights, variances, *resampling)
        return self._estimates(names, unknowns, request, [controls])[0]

    def budget(
        self,
        readings: ArrayLike,
        *,
        n_readings: int | None = None,
        variance: str | None = None,
        mean_response: bool = False,
        reading_weight: float | None = None,
        reading_variance: float | None = None,
    ) -> dict[str, float]:
        """Where an unknown's variance comes from. The parts add up to its squared standard error.

        They are ``"readings"`` and ``"standards"``, which stated uncertainties split into
        ``"standards' responses"`` and ``"standards' amounts"``. All are NaN if the curve never
        reaches the reading. The arguments are as for :meth:`invert`.
        """
        unknown = self._read_one(readings, n_readings)
        request = Request(
            variance=variance,
            mean_response=mean_response,
            reading_weight=reading_weight,
            reading_variance=reading_variance,
        )
        parts = budget(self._fitted, unknown, request.for_fit(self._fitted).part(slice(None), 1))
        return {source: part.item() for source, part in parts.items()}

    def effective_dose(
        self,
        proportion: float | None = None,
        method: str = "profile",
        confidence_level: float = 0.95,
        *,
        absolute: bool = False,
        response: float | None = None,
    ) -> Estimate:
        """The dose at which a logistic curve shows a given effect: an EC50, IC50 or any ECx.

        It is flagged if it lies beyond the doses, or rests on a plateau that they do not reach.

        Parameters
        ----------
        proportion : float, optional
            The fraction of the way from the undosed plateau, A, to the other, D. By default 0.5,
            which gives the relative EC50 or IC50.
        method : {"profile", "wald"}
            ``"profile"`` keeps every dose at which the curve can be made to meet the target
            without an F test rejecting it. ``"wald"`` is the estimate ± t standard errors on the
            log scale. Both allow for the plateaus being estimated, and take the weights and the
            model as known.
        absolute : bool
            Measure the way from A to a response of zero instead, so that 0.5 is the dose that
            halves the undosed response.
        response : float, optional
            In place of a proportion: the response to reach, taken as exact, such as 50 on a scale
            of percentages.

        Raises
        ------
        InputError
            If the curve is not logistic, or its C is fixed.

        Examples
        --------
        The concentration at which the roots lose half of the length that they can lose:

        >>> import invcal
        >>> roots = invcal.datasets.load("ryegrass")
        >>> print(invcal.fit(roots.concentration, roots.root_length, "4pl").effective_dose(0.5))
        3.058, 95% limits 2.691 to 3.475 (profile, 20 df)
        """
        require.choice(method, Option("method"), doses.METHODS)
        level = require.probability(confidence_level, Option("confidence_level"))
        target = doses.Target.read(proportion, absolute, response)
        doses.check_curve(self._fitted, target)
        limits = doses.effective_dose(self._fitted, target, method, level)
        findings = {"check": self._assessment.verdict.misfits}
        return as_estimate(limits.flagged(self._dose_flags), method, level, findings=findings)

    @property
    def _dose_flags(self) -> dict[str, bool]:
        # An effective dose has its own flag, "plateau missing", which says more.
        flags = {**self._assessment.verdict.flags, "plateau undetermined": False}
        return {flag: bool(raised) for flag, raised in flags.items()}

    def efficiency(self, confidence_level: float = 0.95) -> Estimate:
        """A PCR's amplification efficiency, 10^(-1/slope) - 1, from a line of Cq in log x.

        It is 1 if the target doubles in each cycle. The limits are the slope's, transformed.
        """
        level = require.probability(confidence_level, Option("confidence_level"))
        limits = efficiency(self._fitted, level).flagged(self._assessment.verdict.flags)
        findings = {"check": self._assessment.verdict.misfits}
        return as_estimate(limits, "inversion", level, findings=findings)

    def _read_one(self, readings: ArrayLike, n_readings: int | None) -> Readings:
        unknown = read_one(readings, "readings", self.log_response)
        return unknown if n_readings is None else unknown.as_means_of(n_readings)

    def _estimates(
        self,
        names: Sequence[Hashable],
        readings: Readings,
        request: Request,
        histories: Sequence[Controls | None],
    ) -> list[Estimates]:
        """The results under each history of controls, from limits that are found only once."""
        for controls in histories:
            _check_controls(controls, request)
        fitted, verdict, level = self._fitted, self._assessment.verdict, request.confidence_level
        plain, results = self._limits(self._with_rounding(), readings, request), []
        if fitted.variance == 0 and request.reading_variance is None:
            pooled = (request.variance or fitted.shape.default_variance) == "pooled"
            plain = plain.flagged({"no scatter": (readings.scatter == 0) | (not pooled)})
        for controls in histories:
            limits, method = plain, request.method
            if controls is not None:
                limits, method = controls._widen(fitted, plain, level), f"{method} with controls"
            measured = (
                controls._error(plain.estimate) if isinstance(controls, Validation) else np.nan
            )
            limits, findings = judge_results(fitted, verdict, readings, request, limits, measured)
            results.append(Estimates(names, readings.count, limits, method, level, findings))
        return results

    def _with_rounding(self) -> CurveFit:
        """Standards that lie exactly on the curve still have the error of their last digit."""
        fitted = self._fitted
        if fitted.variance > 0 or fitted.log:
            return fitted
        exact = (places for places in range(10) if np.all(self.y.round(places) == self.y))
        step = 10.0 ** -next(exact, np.inf)
        return replace(fitted, variance=step**2 / 12 / fitted.least_factor)

    def _limits(self, fitted: CurveFit, readings: Readings, request: Request) -> ConfidenceSets:
        """The limits by the method asked for, before any controls widen them."""
        total = readings.mean.size
        request = request.for_fit(fitted).part(slice(None), total)
        if request.method in BOOTSTRAP_METHODS:
            return bootstrap(fitted, readings, request)
        kernel = KERNELS.get(request.method, invert)
        if total <= _CHUNK:
            return kernel(fitted, readings, request)
        chunks = (slice(start, start + _CHUNK) for start in range(0, total, _CHUNK))
        return ConfidenceSets.joined(
            [kernel(fitted, readings.part(one), request.part(one, total)) for one in chunks]
        )


def _check_controls(controls: object, request: Request) -> None:
    if controls is None:
        return
    if not isinstance(controls, Controls):
        raise InputError(
            "controls must be the result of invcal.control_history or invcal.validate."
        )
    if request.adjust or request.mean_response:
        remedy = Message("leave out ", Option("adjust"), Either(" and mean_response"), ".")
        raise InputError("Controls apply to one measured sample at a time; ", remedy)
