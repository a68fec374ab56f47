"""A fitted calibration curve, and the questions that it answers."""

from collections.abc import Hashable, Sequence
from dataclasses import fields
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common import fieller, require
from ..common.arrays import Floats, Ints
from ..common.confidence_sets import ConfidenceSets
from ..common.estimate import Estimate, Estimates, Findings, as_estimate
from ..common.messages import Either, Option
from ..common.readings import Readings, by_name, read_one, read_samples
from ..common.require import InputError
from ..common.significance import SignificanceTest
from ..runs.controls import ControlHistory
from ..runs.validation import Validation
from . import effective_dose as doses
from . import model_choice, propagation
from .bootstrap import bootstrap
from .detection_limits import Detector, Threshold
from .diagnostics import Check, Diagnostics, diagnose, name_standards, wrong_shape
from .dilution_series import efficiency
from .inversion import KERNELS, invert, with_result_flags
from .model import PARAMETERS, CurveFit, Weighting, fixed_parameters
from .request import BOOTSTRAP_METHODS, Request
from .residual_tests import Evidence, fit_flags, split_misfit

_CHUNK = 8192  # Unknowns at a time: few enough for the processor's cache.


class Curve:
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
    choice : str
        What ``"auto"`` chose and why, a line for each choice; empty if nothing was left to it.
    model_shares, variance_shares : dict
        With ``"auto"``, how much each shape, and each kind of variance, counts in the limits.
        The shares add up to 1; a shape with a negligible share is left out.
    fixed : dict
        The parameters that were taken as known. Their standard errors are 0.
    left_out : tuple of int
        The positions in the input of blanks that were not fitted.
    downweighted : dict
        For a robust fit: the position in the input of each standard that Huber's estimator held
        back, and the share of its weight that was left. A few mild cases are normal.
    """

    def __init__(
        self, _fitted: CurveFit, _positions: Ints, _responses: Floats, _not_robust: bool
    ) -> None:
        self._not_robust = _not_robust
        self._fitted, self._shape, self._positions = _fitted, _fitted.shape, _positions
        self.x, self.y = _fitted.x, _responses[_positions]
        self.weights = _fitted.weights.copy()  # So that editing them can change no result.
        self.log_response, self.fixed = _fitted.log, fixed_parameters(_fitted.shape).as_dict()
        self.x.flags.writeable = self.y.flags.writeable = False
        self.model, self.df = _fitted.model.form, _fitted.variance_df
        self.log_amount = _fitted.shape.axis.logarithmic
        self.sigma = float(np.sqrt(_fitted.variance))
        weighting = _fitted.weighting
        self.power = np.nan if weighting.base == "array" else float(weighting.power)
        absent = np.bincount(_positions, minlength=len(_responses)) == 0
        self.left_out = tuple(absent.nonzero()[0].tolist())
        shares = np.zeros(0) if _fitted.robust_weights is None else _fitted.robust_weights
        self._held_back = shares.argsort(kind="stable")[: np.count_nonzero(shares < 1)]
        self.downweighted = {int(_positions[i]): float(shares[i]) for i in self._held_back}
        self.model_shares = model_choice.model_shares(_fitted)
        self.variance_shares = model_choice.variance_shares(_fitted)
        self.choice = model_choice.explain(_fitted)

    def __repr__(self) -> str:
        terms = ", ".join(f"{name} {value:.5g}" for name, value in self.parameters.items())
        kind = self._fitted.model.name
        if self.log_response:
            kind += ", log response"
        lines = [f"Curve ({kind}): {terms}; sigma {self.sigma:.4g} on {self.df} df"]
        if self.choice:
            lines.append(self.choice)
        if not self.variance_shares and self._fitted.weighting != Weighting():
            formula = f"1/{self._fitted.weighting.base}^{self.power:.3g}"
            lines.append(f"Weights: {'as given' if np.isnan(self.power) else formula}")
        if self.fixed:
            lines.append(f"Fixed: {', '.join(self.fixed)}")
        if self.left_out:
            lines.append(f"Blanks left out: {len(self.left_out)}")
        if self.downweighted:
            names = name_standards(self._fitted, self._held_back, self._positions)
            lines.append(f"Down-weighted, most first: {names}")
        return "\n".join(lines)

    @cached_property
    def _terms(self) -> dict[str, tuple[Floats, Floats]]:
        return self._shape.coefficients()

    @property
    def parameters(self) -> dict[str, float]:
        """The fitted parameters, under the names that :func:`fit` gives them."""
        terms = self._terms
        return {name: float(terms[name][0]) for name in PARAMETERS[self.model]} | self.fixed

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each parameter."""
        terms = self._terms
        return {name: self.sigma * float(np.sqrt(terms[name][1])) for name in self.parameters}

    @property
    def covariance(self) -> Floats:
        """The parameters' covariance matrix, in their order; approximate for a logistic curve."""
        errors = list(self.standard_errors.values())
        names = list(self.parameters)
        return propagation.correlation(self._shape, names) * np.outer(errors, errors)

    @property
    def residuals(self) -> Floats:
        """Each standard's response less its fitted value."""
        return self._fitted.y - self._fitted.means

    @property
    def r_squared(self) -> float:
        """The share of the weighted variation about the mean explained; no test of fit.

        For a line through the origin the variation is about 0, so its R² is not comparable with
        another model's.
        """
        y = self._fitted.y
        centre = 0 if self.model == "origin" else np.average(y, weights=self.weights)
        total = self.weights @ (y - centre) ** 2
        return float(1 - self.weights @ self.residuals**2 / total)

    def predict(self, x: ArrayLike) -> Floats:
        """The fitted response at each ``x``."""
        return self._response(self._shape.predict(self._amounts(x)))

    def _amounts(self, x: ArrayLike) -> Floats:
        amounts = (require.positives if self.log_amount else require.numbers)(x, "x")
        return require.not_negative(amounts, "x") if self._fitted.lowest == 0 else amounts

    def _response(self, fitted_scale: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(fitted_scale) if self.log_response else fitted_scale

    def band(
        self,
        x: ArrayLike,
        n_readings: int | None = None,
        confidence_level: float = 0.95,
        **reading: Any,
    ) -> tuple[Floats, Floats]:
        """The lower and upper edges of a pointwise band about the curve.

        With estimated weights its degrees of freedom follow x, while :meth:`invert` keeps those at
        the estimate. A limit then need not lie on the band's edge, above all near the blank.

        Parameters
        ----------
        x : array_like
            Where to evaluate it.
        n_readings : int, optional
            Give the prediction band for the mean of this many new readings. By default, give
            the confidence band for the curve itself.
        confidence_level : float
            Between 0 and 1.
        **reading
            ``reading_weight`` or ``reading_variance``, as for :meth:`invert`.
        """
        x, fitted = self._amounts(x), self._fitted
        request = Request.for_reading(confidence_level, n_readings is None, **reading)
        count = 1 if n_readings is None else require.count(n_readings, Option("n_readings"))
        point = fitted.at(x)
        spread = np.sqrt(request.gap_variance(fitted, point, count, fitted.variance))
        half_width = request.critical_value(request.df(fitted, x)) * spread
        return self._response(point.value - half_width), self._response(point.value + half_width)

    def precision(self, x: ArrayLike, n_readings: int = 1, **reading: Any) -> Floats:
        """The precision profile: the standard error of an estimate at each x, as a share of x.

        ``**reading`` is ``reading_weight`` or ``reading_variance``, as for :meth:`invert`.
        """
        point = self._fitted.at(self._amounts(x))
        spread = self._detector(n_readings, **reading).spread(point)
        with np.errstate(all="ignore"):
            return spread / np.abs(point.x * point.gradient)

    def diagnostics(self, recovery_tolerance: float = 0.15) -> Diagnostics:
        """Check the model against the standards. A robust fit is checked by least squares.

        Parameters
        ----------
        recovery_tolerance : float
            How far a standard may read back from its true amount, as a share of it.
        """
        tolerance = require.probability(recovery_tolerance, "recovery_tolerance")
        found = diagnose(self._fitted, self._evidence, self._positions, tolerance)
        if self._wrong_shape is None:
            return found
        checks = {"shape": self._wrong_shape, **found}
        return Diagnostics(checks, found.back_calculated, found.recovery)

    def lack_of_fit(self) -> SignificanceTest:
        """The F test of the curve against the scatter of replicate standards."""
        if self._lack_of_fit is None:
            size = len(self.parameters) - len(self.fixed)
            raise InputError(
                f"The lack-of-fit test needs at least {size + 1} levels, one or "
                f"more of them replicated; there are {len(self.x)} readings at "
                f"{len(np.unique(self.x))} levels. Replicates that are identical do not count."
            )
        return self._lack_of_fit

    @cached_property
    def _lack_of_fit(self) -> SignificanceTest | None:
        return split_misfit(self._fitted).test()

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
        controls: Validation | ControlHistory | None = None,
        n_readings: int | None = None,
    ) -> Estimate:
        r"""Estimate the amount in one unknown from its readings.

        Parameters
        ----------
        readings : float or array_like
            One or more readings of the same unknown.
        method : str
            ``"inversion"`` is the set of Fieller and Graybill, exact for a line; it may be
            unbounded.
            ``"wald"`` is the estimate ± t standard errors.

            ``"percentile"``, ``"expanded-percentile"`` and ``"bootstrap-t"`` resample residuals
            into both standards and unknown, holding any weights fixed. Prefer bootstrap-t for a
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
            Widen the limits so that those of ``n_unknowns`` samples all hold together.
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

        Returns
        -------
        Estimate

        Notes
        -----
        With m readings, each of weight w(x), the exact set holds every x for which

        .. math:: \bigl(\bar y_0 - \hat f(x)\bigr)^2 \le t^2
            \left(\frac{s^2}{m\,w(x)} + \operatorname{Var} \hat f(x)\right).

        For a plain line this is equation 21 of Pesti et al. (2022), whose three shapes Irwin
        (1943, section 3) describes. With weights it is equation 6 of Jones et al. (1996). The
        Wald interval with ``variance="standards"`` is equation 8.28 of Massart et al. (1997).

        Two rays are reported for a line whose readings have a constant variance, or weights 1/x²
        or 1/y². With other weights an insignificant slope gives the whole line. For a quadratic
        the limits span the piece about the estimate, and any other piece among the standards.

        If a formula gives an unknown under a quarter of every standard's variance, the least of
        theirs is used, nothing is pooled, and the result is flagged.

        For a logistic curve the variance of the fit is approximate, and limits stop at 0. A
        reading that the curve never gives is flagged "below range" or "above range", and gets
        the one-sided limit of the nearest response that it does give. If a 5PL's G runs to
        infinity, the limits take G as known, and may be a few per cent too narrow.
        """
        request = Request(
            method, confidence_level, variance, mean_response, adjust, n_unknowns,
            reading_weight, reading_variance, n_resamples, rng, residuals, rescale, batch,
        )  # fmt: skip
        summary = read_one(readings, "readings", self.log_response)
        if n_readings is not None:
            summary = summary.as_means_of(n_readings)
        if request.method in fieller.METHODS and controls is None:
            summary = summary.alone()
        return self._estimates([0], summary, request, [controls])[0]._at(0)

    def invert_many(
        self,
        samples: Any,
        method: str = "inversion",
        confidence_level: float = 0.95,
        **options: Any,
    ) -> Estimates:
        """Estimate many unknowns at once. Each gets the answer that :meth:`invert` gives it.

        A bootstrap is the exception: all the unknowns add to one pool, and share its resamples.

        Parameters
        ----------
        samples : mapping, array_like, DataFrame or Series
            A mapping of name to readings, or a row of readings for each sample. Rows may differ
            in length, and a flat list holds one reading a sample. A pandas index names them.
        method, confidence_level, **options
            As for :meth:`invert`. With ``adjust``, ``n_unknowns`` is by default the number of
            samples. ``n_readings``, and a reading's weight or variance, may be a list in the
            samples' order, or a mapping or Series by name.

        Returns
        -------
        Estimates
        """
        allowed = [*(each.name for each in fields(Request)), "controls", "n_readings"]
        for option in options:
            require.choice(option, "An option", allowed)
        controls = options.pop("controls", None)
        names, summary = read_samples(samples, self.log_response)
        if options.get("adjust") is not None and options.get("n_unknowns") is None:
            options["n_unknowns"] = len(names)
        for option in {"reading_weight", "reading_variance", "n_readings"} & set(options):
            options[option] = by_name(options[option], names, option)
        if (n_readings := options.pop("n_readings", None)) is not None:
            summary = summary.as_means_of(n_readings)
        request = Request(method, confidence_level, **options)
        return self._estimates(names, summary, request, [controls])[0]

    def budget(
        self, readings: ArrayLike, *, n_readings: int | None = None, **options: Any
    ) -> dict[str, float]:
        """Where an unknown's variance comes from. The parts add up to its squared standard error.

        They are ``"readings"`` and ``"standards"``, which stated uncertainties split into
        ``"standards' responses"`` and ``"standards' amounts"``. All are NaN if the curve never
        reaches the reading. ``n_readings``, and the options ``variance``, ``mean_response``,
        ``reading_weight`` and ``reading_variance``, are as for :meth:`invert`.
        """
        for option in options:
            require.choice(option, "An option", propagation.OPTIONS)
        summary = read_one(readings, "readings", self.log_response)
        summary = summary if n_readings is None else summary.as_means_of(n_readings)
        request = self._checked(Request(**options)).part(slice(None), 1)
        parts = propagation.budget(self._fitted, summary, request)
        return {source: variance.item() for source, variance in parts.items()}

    def _checked(self, request: Request) -> Request:
        """The request as this kind of curve answers it."""
        return request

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

        Parameters
        ----------
        proportion : float, optional
            The share of the way from the undosed plateau, A, to the other, D. By default 0.5,
            which gives the relative EC50 or IC50.
        method : {"profile", "wald"}
            ``"profile"`` keeps every dose at which the curve can be made to meet the target
            without an F test rejecting it. ``"wald"`` is the estimate ± t standard errors on the
            log scale. Both allow for the plateaus being estimated, and take the weights and the
            model as known.
        confidence_level : float
            Between 0 and 1.
        absolute : bool
            Measure the way from A to a response of zero instead, so that 0.5 is the dose that
            halves the undosed response.
        response : float, optional
            In place of a proportion: the response to reach, taken as exact, such as 50 on a scale
            of percentages.

        Returns
        -------
        Estimate
            In the units of the dose. It is flagged if it lies beyond the doses, or rests on a
            plateau that they do not reach.

        Examples
        --------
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
        findings = {"check": self._misfits}
        return as_estimate(limits.flagged(self._dose_flags), method, level, findings=findings)

    @property
    def _dose_flags(self) -> dict[str, bool]:
        return {**self._flags, "plateau undetermined": False}  # "plateau missing" says more.

    def efficiency(self, confidence_level: float = 0.95) -> Estimate:
        """A PCR's amplification efficiency, 10^(-1/slope) - 1, from a line of Cq in log x.

        It is 1 if the target doubles in each cycle. The limits are the slope's, transformed.
        """
        level = require.probability(confidence_level, Option("confidence_level"))
        limits = efficiency(self._fitted, level).flagged(self._flags)
        return as_estimate(limits, "inversion", level, findings={"check": self._misfits})

    def _findings(self, readings: Readings, request: Request, limits: ConfidenceSets) -> Findings:
        """What bears on each result's status, besides its flags."""
        found: dict[str, Any] = {"do not use": False, "check": self._misfits}
        if not request.mean_response:  # A target is no sample, to be detected or not.
            found |= Detector(self._fitted, request, readings.count).findings(limits)
        found["do not use"] |= self._condemned
        return found

    @property
    def _condemned(self) -> bool:
        return self._wrong_shape is not None

    @cached_property
    def _wrong_shape(self) -> Check | None:
        return wrong_shape(self._fitted)

    @cached_property
    def _misfits(self) -> bool:
        return bool(self._evidence.misfits)

    def _limits(self, readings: Readings, request: Request) -> ConfidenceSets:
        kernel, total = KERNELS.get(request.method, invert), readings.mean.size
        if request.method in BOOTSTRAP_METHODS:
            return bootstrap(self._fitted, readings, request.part(slice(None), total))
        if total <= _CHUNK:
            return kernel(self._fitted, readings, request.part(slice(None), total))
        chunks = (slice(start, start + _CHUNK) for start in range(0, total, _CHUNK))
        return ConfidenceSets.joined(
            [kernel(self._fitted, readings.part(one), request.part(one, total)) for one in chunks]
        )

    def _flagged(
        self, readings: Readings, request: Request, limits: ConfidenceSets
    ) -> ConfidenceSets:
        return with_result_flags(self._fitted, readings, request, limits).flagged(self._flags)

    def _estimates(
        self, names: Sequence[Hashable], readings: Readings, request: Request, histories: list[Any]
    ) -> list[Estimates]:
        """The same results under each history of controls, which may be None."""
        for controls in histories:
            _check_controls(controls, request)
        own, level = self._limits(readings, self._checked(request)), request.confidence_level
        results = []
        for controls in histories:
            limits = own if controls is None else controls._widen(self._fitted, own, level)
            flag = partial(self._flagged, readings, self._checked(request))
            find = partial(self._findings, readings, request, limits)
            method = _named(request.method, controls)
            results.append(Estimates(names, readings.count, limits, method, level, find, flag))
        return results

    @cached_property
    def _evidence(self) -> Evidence:
        return Evidence.of(self._fitted)

    @cached_property
    def _flags(self) -> dict[str, bool]:
        flags = fit_flags(self._fitted, self._evidence, bool(self.left_out), self._not_robust)
        return {flag: bool(raised) for flag, raised in flags.items()}

    def _thresholds(self) -> tuple[Threshold, ...]:
        return self._detector(1).default_reports(self._flags)[0]

    def _detector(self, n_readings: int, **reading: Any) -> Detector:
        count = require.count(n_readings, Option("n_readings"))
        return Detector(self._fitted, Request.for_reading(**reading), count)

    def critical_value(
        self, alpha: float = 0.05, *, n_readings: int = 1, **reading: Any
    ) -> Threshold:
        """The level that a blank's reading passes with probability ``alpha``.

        A sample that reads beyond it is declared to hold some analyte. ``n_readings`` is how many
        readings are averaged, and ``**reading`` is ``reading_weight`` or ``reading_variance``.
        """
        detector = self._detector(n_readings, **reading)
        x = detector.critical_value(require.error_rate(alpha, "alpha"))
        return detector.reports("critical value", x, self._flags)[0]

    def detection_limit(
        self,
        alpha: float = 0.05,
        beta: float = 0.05,
        method: str = "exact",
        *,
        n_readings: int = 1,
        **reading: Any,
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
        **reading
            ``reading_weight`` or ``reading_variance``, as for :meth:`invert`.
        """
        require.choice(method, Option("method"), ("exact", "din"))
        detector = self._detector(n_readings, **reading)
        x = detector.detection_limit(
            require.error_rate(alpha, "alpha"), require.error_rate(beta, "beta"), method
        )
        return detector.reports("detection limit", x, self._flags)[0]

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

        That interval follows the curve's tangent, so on a curve that starts flat the limit can
        fall below the detection limit, found with this ``alpha`` for both errors. It is then
        flagged, and the detection limit is the least amount to report.

        Parameters
        ----------
        k : float
            3 asks for limits within a third of the amount.
        alpha : float
            One less the interval's two-sided confidence level.
        n_readings, reading_weight, reading_variance
            As for :meth:`detection_limit`.
        """
        detector = self._detector(
            n_readings, reading_weight=reading_weight, reading_variance=reading_variance
        )
        x = detector.quantification_limit(
            require.positive(k, "k"), require.error_rate(alpha, "alpha")
        )
        undetected = bool(x < detector.detection_limit(alpha, alpha, "exact"))
        flags = {"below detection limit": undetected, **self._flags}
        return detector.reports("quantification limit", x, flags, k)[0]


def _check_controls(controls: Any, request: Request) -> None:
    if controls is not None and not isinstance(controls, Validation | ControlHistory):
        raise InputError(
            "controls must be the result of invcal.control_history or invcal.validate."
        )
    if controls is not None and (request.adjust or request.mean_response):
        raise InputError(
            "Controls vouch for one measured sample at a time; leave out ",
            Option("adjust"),
            Either(" and mean_response"),
            ".",
        )


def _named(method: str, controls: Validation | ControlHistory | None) -> str:
    return method if controls is None else f"{method} with controls"
