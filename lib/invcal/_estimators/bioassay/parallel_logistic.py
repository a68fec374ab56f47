"""Relative potency from four-parameter logistic curves that differ only in position."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from ..common import Either, Floats, InputError, Ints, Message, Option, Summary, fieller, require
from ..common.confidence_sets import ConfidenceSets
from ..common.estimate import Estimate, as_estimate
from ..common.fieller import Ratio
from ..common.least_squares import REACH
from ..common.significance import FLAG_LEVEL, SignificanceTest, rejects, t_quantile
from ..curves import logistic
from ..curves.diagnostics import Diagnostics
from ..curves.logistic import FixedParameters, evaluate, log_amount
from . import design
from .design import Anova, Assay, PotencyFit, check, required, residual_ss
from .logistic_family import Bounds, Equivalence, Family, Solution, read_bounds

METHODS = ("profile", *fieller.METHODS)


class ParallelLogisticFit(PotencyFit):
    """A fitted parallel-curve assay. Make one with ``fit_parallel(..., model="4pl")``.

    Every preparation follows y = D + (A - D) / (1 + (x/C)^B), with its own C alone. Undosed
    responses measure the common A. When the curves are fitted separately, to judge parallelism,
    they count for the preparation that they name, or for all if any has another name or none.
    The analysis of variance comes after any blocks, and its "Regression" is all that the parallel
    curves explain, the gaps between them included.

    Attributes
    ----------
    standard, preparations, sigma, df, transform
        As for :class:`ParallelFit`, but the standard is the first of the preparations.
    parameters, standard_errors : dict
        Each preparation's A, B, C and D, averaged over the blocks. C is its EC50. The standard
        errors are approximate, and a fixed parameter's is 0.
    residuals : ndarray
        Each response less its curve and its blocks' shifts, on the scale of the fit.
    fixed : dict
        The parameters that were taken as known.
    """

    _curves = "curves"

    def __init__(
        self,
        _assay: Assay,
        _response: Floats,
        _variance: str | None,
        _transform: str,
        _fixed: FixedParameters,
    ) -> None:
        assay = _assay.in_order([_assay.standard, *_assay.tests])
        y, which = design.transformed(_response, _transform), assay.preparation
        self.fixed = dict(_fixed.known)
        self._shares_controls = bool(np.any(which == design.NO_PREPARATION))
        if self._shares_controls:
            which = np.where(assay.dose > 0, which, 0)

        all_shared, shifts = np.zeros((3, len(assay.names)), dtype=int), assay.block_columns()
        self._family = family = Family(assay.dose, which, shifts, all_shared, _fixed)
        means = design.treatment_indicators(which, assay.dose)
        plain = replace(family, blocks=shifts[:, :0])
        if plain.size < plain.design.shape[-1]:
            raise InputError(
                f"{means.shape[1]} groups are too few to place these logistic curves. Give the "
                "standard at least 4 doses, fix a plateau, or fit parallel lines."
            )
        design.require_unconfounded(family.typical_jacobian)
        self._fit = fit = family.fit(y, family.starts(y))
        models: design.Models = {
            "Total": partial(residual_ss, np.column_stack([np.ones_like(y), shifts]), y),
            "Regression": fit.residual_ss,
            "Non-parallelism": self._separate_ss,
            "Lack of fit": partial(residual_ss, np.column_stack([means, shifts]), y),
        }
        anova = Anova(models)
        anova.choose_error(_variance, assay.doses_replicated)
        super().__init__(assay, y, _transform, anova)
        self.residuals, places = y - fit.fitted, list(enumerate(assay.names))
        self.parameters = {name: fit.named(place) for place, name in places}
        self.standard_errors = {name: fit.errors(place, self.sigma) for place, name in places}
        if assay.series is not None:
            slope = evaluate(fit.curves[:, which], log_amount(assay.dose), log=False)[1][3]
            jacobian = family.model(fit.parameters[:, None])[1][..., 0].T
            self._measure_series(assay.series, jacobian, slope * (assay.dose > 0), self.residuals)

    def __repr__(self) -> str:
        shape = ", ".join(f"{k} {v:.5g}" for k, v in self._fit.named(0).items() if k != "C")
        names = ", ".join(map(str, self.preparations))
        return f"ParallelLogisticFit of {names}: {shape}, sigma {self.sigma:.4g}"

    def predict(self, dose: ArrayLike, preparation: Hashable) -> Floats:
        """A preparation's curve at each dose, on the scale of the fit."""
        curve = self._fit.curves[:, self._place(preparation)]
        dose = require.not_negative(require.numbers(dose, "dose"), "dose")
        return evaluate(curve, log_amount(dose), log=False)[0]

    def _refit(self, groups: Ints) -> Solution:
        """Fit curves of which only those with the same number in ``groups`` are parallel."""
        at_zero = np.zeros_like(groups) if self._shares_controls else groups
        family = replace(self._family, shared_groups=np.array([at_zero, groups, groups]))
        start = family.parameters(self._fit.curves)
        start[family.shifts, 0] = self._fit.parameters[self._family.shifts]
        return family.fit(self._y, [start, *family.starts(self._y)])

    @cached_property
    def _separate(self) -> Solution:
        return self._refit(np.arange(len(self.preparations)))

    def _separate_ss(self) -> design.ResidualSS:  # A lambda would keep the fit from pickling.
        return self._separate.residual_ss()

    def parallelism(self, preparation: Hashable | None = None) -> SignificanceTest:
        """The F test of whether the curves differ in shape: all, or one and the standard's.

        Separate curves have their own B and D, and their own A unless they share their controls.
        The p-value for one preparation is not adjusted for having looked at several.
        """
        test = self._anova.test("Non-parallelism")
        if preparation is not None:
            groups = np.arange(len(self.preparations))
            groups[self._place(self._assay.chosen_test(preparation))] = 0
            tied = self._refit(groups).residual_ss()
            test = self._anova.compare(f"Non-parallelism of {preparation}", tied, "Non-parallelism")
        return required(test, "2 or more doses of the preparations, and B or a plateau left free")

    def lack_of_fit(self) -> SignificanceTest:
        """Test each preparation's own logistic curve against its dose means."""
        needs = "replicates, and more doses than parameters"
        return required(self._anova.test("Lack of fit"), needs)

    def equivalence(
        self, bounds: Bounds, preparation: Hashable | None = None, confidence_level: float = 0.9
    ) -> Equivalence:
        """Whether a preparation's own curve is shown to have nearly the shape of the standard's.

        Parameters
        ----------
        bounds : (float, float) or mapping
            The least and greatest ratio, test over standard, that you accept. A mapping gives them
            for any of ``"slope"`` (B), ``"span"`` (D - A), ``"upper"`` and ``"lower"`` (the
            plateaus). One pair serves for the first three, less any that is fixed or shared.
        preparation : hashable, optional
            A test preparation. It may be left out when there is only one.
        confidence_level : float
            Of Fieller's limits for each ratio. At 0.9, a curve that lies on a bound passes about
            5% of the time (Yang et al. 2012).
        """
        name, error = self._assay.chosen_test(preparation), self._anova.error_for("Non-parallelism")
        if error is None or error.df == 0:
            raise InputError("Separate curves leave no scatter to judge by; add replicates.")
        t, ranges, ratios = design.critical_t(confidence_level, error.df), read_bounds(bounds), {}
        for measure in ranges:
            with np.errstate(all="ignore"):
                if ratio := self._separate.ratio(measure, self._place(name), error.sigma):
                    limits = replace(ratio.limits("inversion", t, error.df), flags={})
                    ratios[measure] = as_estimate(limits, "inversion", confidence_level)
            if measure not in ratios and isinstance(bounds, Mapping):
                raise InputError(
                    f"The curves have the same {measure!r} by construction, since it is fixed or "
                    "comes from their common undosed wells; give it no bounds."
                )
        if not ratios:
            raise InputError("A, B and D are all fixed or shared, so the shapes cannot differ.")
        return Equivalence(name, ratios, {measure: ranges[measure] for measure in ratios})

    def diagnostics(self, bounds: Bounds | None = None) -> Diagnostics:
        """Judge the assay's validity, and say what to do about each test that it fails.

        The checks are ``"regression"``, ``"parallelism"`` and ``"lack of fit"``. If several test
        preparations are not all parallel, each has a check of its own. With ``bounds``, each one's
        :meth:`equivalence` takes the place of the F tests of parallelism.
        """
        doubt = "One potency may not describe every dose. If a small difference would not matter, "
        small = Message(doubt, "say how small with ", Either("bounds", "--equivalence"), ".")
        other_scale = Message("Plot the residuals, and try a ", Option("transform"), ".")
        wider = "Repeat with a wider range of doses."
        checks = {
            "regression": check(self.regression, wider, must_reject=True),
            "parallelism": check(self.parallelism, small),
            "lack of fit": check(self.lack_of_fit, other_scale),
        }
        if bounds is None:
            checks |= self._check_each(checks["parallelism"], self.parallelism)
        else:
            del checks["parallelism"]  # It stays in the analysis of variance.
            for name in self._assay.tests:
                checks[f"equivalence of {name}"] = self.equivalence(bounds, name)._as_check()
        return Diagnostics(checks)

    def summary(self) -> Summary:
        """The curves with their standard errors, the scatter, and the tests of validity."""

        def listed(curves: dict[Hashable, dict[str, float]]) -> dict[str, float]:
            shared = {name: curves[self.standard][name] for name in "ABD"}
            return shared | {f"C of {name}": own["C"] for name, own in curves.items()}

        errors = {k: se for k, se in listed(self.standard_errors).items() if k not in self.fixed}
        model = "Parallel four-parameter logistic curves"
        return self._summary(model, listed(self.parameters), errors, self.diagnostics())

    def potency(
        self,
        preparation: Hashable | None = None,
        method: str = "profile",
        confidence_level: float = 0.95,
        *,
        assigned_potency: float = 1.0,
        bounds: Bounds | None = None,
    ) -> Estimate:
        """The standard's C over that of ``preparation``: the ratio of equally effective doses.

        The limits leave out the error of diluting, unless :func:`fit_parallel` had ``series``.

        Parameters
        ----------
        preparation, confidence_level, assigned_potency
            As for :meth:`ParallelFit.potency`, and refused for the same reasons.
        method : {"profile", "inversion", "wald"}
            Every potency that an F test does not reject; Fieller's limits for the gap between the
            curves' logits over their slope; or the estimate ± t standard errors on the log scale.
        bounds : (float, float) or mapping, optional
            Judge parallelism by :meth:`equivalence`, and not by the F test. Every preparation must
            pass, since all of them shape the common curve.

        Examples
        --------
        It takes about 2.4 times as much glyphosate as bentazone to stunt mustard equally:

        >>> import invcal
        >>> plants = invcal.datasets.load("mustard")
        >>> assay = invcal.fit_parallel(
        ...     plants.dose, plants.dry_matter, plants.herbicide, "glyphosate", model="4pl"
        ... )
        >>> print(assay.potency())
        2.351, 95% limits 1.922 to 2.844 (profile, 53 df)
        """
        place = self._place(self._assay.chosen_test(preparation))
        require.choice(method, Option("method"), METHODS)
        with np.errstate(all="ignore"):
            limits = self._log_potency(place, method, confidence_level)
            regression = self._anova.test("Regression")
            flat = regression is not None and not rejects(regression)
            if flat:
                limits = limits.between(-np.inf, np.inf, -np.inf)
            flags = {
                "no effect": flat,
                **self._dose_flags([0, place]),
                "open limit": method == "profile" and not flat and np.isinf(limits.width),
                "lack of fit": self._rejects("Lack of fit"),
                "no scatter": self.sigma == 0,
            }
        if bounds is None:
            flags["not parallel"] = self._rejects("Non-parallelism")
        else:
            verdicts = [self.equivalence(bounds, name).passed for name in self.preparations[1:]]
            flags["not equivalent"] = not all(verdicts)
        limits = design.in_units(limits.flagged(flags).antilog(), assigned_potency)
        return as_estimate(limits, method, confidence_level)

    def _log_potency(self, place: int, method: str, confidence_level: float) -> ConfidenceSets:
        """The limits of the log₁₀ potency."""
        sigma, df, t = self._scatter(confidence_level)
        fit, terms = self._fit, self._family.design
        log_potency, slope = fit.curves[3, 0] - fit.curves[3, place], np.exp(fit.curves[2, 0])
        # The derivatives of the gap between the logits, B·log potency, and of B.
        by_potency, by_log_b = terms[3, 0] - terms[3, place], terms[2, 0]
        rows = slope * np.array([by_potency + log_potency * by_log_b, np.log(10) * by_log_b])
        covariance = sigma**2 * rows @ fit.covariance @ rows.T
        ratio = Ratio.from_covariance(slope * log_potency, np.log(10) * slope, covariance)
        limits = ratio.limits("wald" if method == "profile" else method, t, df)
        if method != "profile":
            return limits
        profile, order = self._family.profile(self._y, place)
        logs = np.log(self._family.dose[self._family.dose > 0])
        reach = np.ptp(logs) + REACH
        guess = np.clip(np.nan_to_num(t * limits.standard_error * np.log(10), nan=1), 1e-12, 1)
        total, margin, guess = np.atleast_1d(fit.total, t * sigma, guess)
        best = fit.parameters[order, None]
        low, high = profile.limits(best, total, margin, guess, (-reach, reach))
        return replace(limits, flags={}).between(low[0] / np.log(10), high[0] / np.log(10), -np.inf)

    def _dose_flags(self, pair: list[int]) -> dict[str, bool]:
        """Flags for doses that miss the middle of a curve, or its ends."""
        family, curves = self._family, self._fit.curves
        beyond, fractions = False, []  # Of the way from A to D, at each dose.
        for place in pair:
            logs = np.log(np.unique(family.dose[(family.which == place) & (family.dose > 0)]))
            beyond |= not logs[0] <= curves[3, place] <= logs[-1]
            fractions.append(evaluate(curves[:, place], logs, log=False)[1][1])
        # Each curve needs a dose on its steep part to place it, and B needs one more.
        placed = all(np.any((own > 0.05) & (own < 0.95)) for own in fractions)
        steep = any(logistic.slope_is_sampled(own.ravel(), family.fixed) for own in fractions)
        gaps = self._fit.gaps_to_plateaus(self.sigma * float(t_quantile(FLAG_LEVEL, self.df)))
        return {
            "extrapolation": beyond,
            "slope undetermined": not (placed and steep),
            "plateau missing": not np.all(gaps[family.fixed.others(2)] <= logistic.NEAR_A_PLATEAU),
        }
