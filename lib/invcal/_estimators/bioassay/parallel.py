"""Relative potency from parallel lines (Irwin 1943, section 4)."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..common import Either, Floats, InputError, Message, Option, Summary, fieller, require
from ..common.estimate import Estimate, as_estimate
from ..common.significance import SignificanceTest, rejects
from ..curves.diagnostics import Check, Diagnostics
from ..curves.logistic import read_fixed
from . import design
from .binomial import Counts, fit_binomial, read_counts
from .design import TRANSFORMS, Anova, Assay, PotencyFit, ResidualSS, check, required, residual_ss
from .parallel_logistic import ParallelLogisticFit
from .quantal import CountLines, pearson_test

# A scale is suggested only if it raises the log likelihood by this: half of χ² on 1 df at 5%.
CLEARLY_BETTER = 1.92


def fit_parallel(
    dose: ArrayLike,
    response: ArrayLike,
    preparation: Iterable[Hashable],
    standard: Hashable = "S",
    *,
    blocks: design.GivenBlocks = None,
    variance: str | None = None,
    n: ArrayLike | None = None,
    link: str | None = None,
    heterogeneity: bool = False,
    control_mortality: float | None = None,
    transform: str = "none",
    model: str = "line",
    fixed: Mapping[str, float] | None = None,
    series: Iterable[Hashable] | None = None,
) -> "ParallelFit | ParallelLogisticFit":
    """Fit parallel lines or curves against log dose to a standard and its test preparations.

    Parameters
    ----------
    dose, response : array_like
        Each dose, not its logarithm, and its response or, with ``n``, its number of responders.
    preparation, standard : array_like, hashable
        The name of the preparation behind each response, and the name of the standard.
    blocks : array_like, DataFrame or mapping, optional
        Each response's litter, plate or day. A block shifts all its responses equally. For
        several factors, such as the rows and columns of a Latin square, give a DataFrame, a
        mapping or a list with a column of labels for each.
    variance : {"replicates", "residual"}, optional
        For measured responses. ``"replicates"`` is the scatter among subjects on the same
        dose of the same preparation, less the blocks, as in Irwin's paper and the European
        Pharmacopoeia. It is the default if some dose above 0 is replicated. ``"residual"`` is
        the scatter about the fitted lines.
    n : int or array_like, optional
        The subjects in each group. Giving it makes the assay quantal.
    link, heterogeneity, control_mortality
        For quantal assays, as in :func:`fit_quantal`. The default link is ``"probit"``. Rows
        with dose 0 are controls for all the preparations, whatever their label. The heterogeneity
        factor comes from separate lines, so that it cannot hide a difference in slope. If those
        fit exactly, it comes from the parallel lines and is not used in the tests.
    transform : {"none", "log", "sqrt", "square"}
        For measured responses: fit the lines to their natural logarithms, square roots or
        squares. The potency is still a ratio of doses.
    model : {"line", "4pl"}
        ``"4pl"`` fits measured responses with logistic curves that share their plateaus and their
        steepness. Rows with dose 0 are then allowed; see :class:`ParallelLogisticFit`.
    fixed : mapping, optional
        For ``"4pl"``: any of A, B and D to take as known, as in :func:`fit`.
    series : array_like, optional
        For measured responses: which of its preparation's independent dilution series each came
        from. Wells filled from one series share its errors, which the limits otherwise leave out.
        With two or more series of a preparation, a potency's limits come from the mean square
        between series whenever that makes them wider. The tests of validity do not change.

    Raises
    ------
    InputError
        If there is no test preparation or no second dose, if the blocks are confounded with the
        doses, or if an option for counts is given with one for measured responses.

    References
    ----------
    Irwin (1943), section 4; European Pharmacopoeia, chapter 5.3.

    Examples
    --------
    A unit of preparation T does as much as 1.11 units of the standard, but the limits include 1:

    >>> import invcal
    >>> rats = invcal.datasets.load("corticotrophin").query("preparation != 'U'")
    >>> assay = invcal.fit_parallel(rats.relative_dose, rats.response, rats.preparation)
    >>> print(assay.potency("T"))
    1.112, 95% limits 0.825 to 1.514 (inversion, 36 df)
    """
    dose, response = require.column(dose, "dose"), require.column(response, "response")
    require.choice(variance, Option("variance"), (None, "replicates", "residual"))
    require.switch(heterogeneity, Option("heterogeneity"))
    require.choice(model, Option("model"), ("line", "4pl"))
    known = read_fixed(fixed, ("A", "B", "D") if model == "4pl" else ())
    for_counts = heterogeneity or link is not None or control_mortality is not None
    curves, lines = Option("model", "4pl"), Option("model", "line")
    responses: Floats | Counts = response
    if model == "4pl":
        if n is not None or for_counts:
            raise InputError(curves, " is for measured responses; counts need ", lines, ".")
        require.not_negative(dose, "dose")
    elif n is not None:
        if variance is not None or series is not None:
            option = Option("series" if variance is None else "variance")
            remedy = Message("with ", Either("n", "counts"), ", use ", Option("heterogeneity"), ".")
            raise InputError(option, " is for measured responses; ", remedy)
        if transform != "none":
            raise InputError(Option("transform"), " is for measured responses; counts have a link.")
        link = "probit" if link is None else link
        responses = read_counts(dose, n, response, link, control_mortality)[1]
    elif for_counts:
        named = Option("link"), ", ", Option("heterogeneity"), " and ", Option("control_mortality")
        raise InputError(*named, " are for counts; give ", Option("n"), " too.")
    elif np.any(dose <= 0):
        remedy = Message("and leave out undosed controls or use ", curves, ".")
        raise InputError(
            f"dose has {dose.min():g}, which has no logarithm; give the doses themselves, ", remedy
        )
    assay = design.read_assay(dose, response, preparation, standard, blocks, series)
    if model == "4pl":
        return ParallelLogisticFit(assay, response, variance, transform, known)
    # A preparation may first appear as the label of a control.
    places = dict.fromkeys(assay.preparation[assay.preparation != design.NO_PREPARATION])
    assay = assay.in_order([assay.names[place] for place in places]).without_controls()
    return ParallelFit(assay, responses, variance, heterogeneity, transform)


class ParallelFit(PotencyFit):
    """A fitted parallel-line assay. Make one with :func:`fit_parallel`.

    Its tests are F tests for measured responses. For counts they compare deviances by χ², or
    by F when ``heterogeneity=True``.

    Attributes
    ----------
    standard, preparations : hashable, tuple
        The standard's name, and every preparation's in order of appearance.
    slope, intercepts : float, dict
        The common slope against log₁₀ dose, and each line at a dose of 1, averaged over the blocks.
    parameters, standard_errors : dict
        The same, under the names ``"slope"`` and ``"intercept of S"`` and so on.
    sigma, df : float
        The standard deviation of one response, and its degrees of freedom. For counts it is 1, or
        the square root of the heterogeneity factor.
    transform : str
        The scale of the lines and of ``sigma``.
    """

    def __init__(
        self,
        _assay: Assay,
        _responses: Floats | Counts,
        _variance: str | None,
        _heterogeneity: bool,
        _transform: str,
    ) -> None:
        self._assay, self._responses, self._variance = _assay, _responses, _variance
        names, x, shifts = _assay.names, np.log10(_assay.dose), _assay.block_columns()
        self._log_doses = [x[_assay.rows(name)] for name in names]
        if all(np.ptp(own) == 0 for own in self._log_doses):
            raise InputError(
                "Each preparation was given at one dose only, so there is no slope; at least "
                "one needs 2 or more doses."
            )
        member = design.indicators(_assay.preparation)
        self._centres = np.array([own.mean() for own in self._log_doses])
        self._flat = np.column_stack([member, shifts])
        self._centred = member * (x[:, None] - self._centres)
        means = design.treatment_indicators(_assay.preparation, x)
        steps = {
            **_assay.block_steps(),
            "Preparations": self._flat,
            "Regression": self._design(parallel=names),
            "Non-parallelism": self._design(parallel=()),
            "Non-linearity": np.column_stack([means, shifts]),
        }
        design.require_unconfounded(steps["Regression"])

        # The coefficients are each line at its mean log dose, the blocks, and last the slope.
        # Their covariance is in units of σ².
        self._counted: CountLines | None = None
        if isinstance(_responses, Counts):
            y = _responses.link.quantile((_responses.responders + 0.5) / (_responses.n + 1))
            lines, error = _fit_counts(_assay, steps, _responses, _heterogeneity)
            self._coefficients, self._covariance = lines.fit.parameters, lines.fit.covariance
            anova = Anova(design.linear_models(steps, _responses), error)
            self._counted, self._measure = lines, "deviance"
        else:
            y = design.transformed(_responses, _transform)
            inverse = np.linalg.pinv(steps["Regression"])
            self._coefficients, self._covariance = inverse @ (y - y.mean()), inverse @ inverse.T
            self._coefficients[: len(names)] += y.mean()
            anova = Anova(design.linear_models(steps, y))
            anova.choose_error(_variance, _assay.doses_replicated)
        super().__init__(_assay, y, _transform, anova)
        if self._counted:
            self.sigma, self.df = self._counted.factor**0.5, self._counted.df
        elif _assay.series is not None:
            residuals = y - steps["Regression"] @ self._coefficients
            self._measure_series(_assay.series, steps["Regression"], np.ones(len(y)), residuals)

        contrasts = np.eye(len(self._coefficients))[[*range(len(names)), -1]]
        contrasts[:-1, -1] = -self._centres
        *intercepts, self.slope = np.sum(contrasts * self._coefficients, axis=1).tolist()
        self.intercepts: dict[Hashable, float] = dict(zip(names, intercepts, strict=True))
        self.parameters = {f"intercept of {name}": at for name, at in self.intercepts.items()}
        self.parameters["slope"] = self.slope
        errors = self.sigma * np.sqrt(np.diag(contrasts @ self._covariance @ contrasts.T))
        self.standard_errors = dict(zip(self.parameters, errors.tolist(), strict=False))

    def _design(self, parallel: tuple[Hashable, ...]) -> Floats:
        """A line for each preparation. The ``parallel`` ones share a slope, the last column."""
        shared, centred = np.array([name in parallel for name in self._assay.names]), self._centred
        return np.column_stack([self._flat, centred[:, ~shared], centred[:, shared].sum(axis=1)])

    def __repr__(self) -> str:
        names = ", ".join(map(str, self.preparations))
        return f"ParallelFit of {names}: slope {self.slope:.5g}, sigma {self.sigma:.4g}"

    def predict(self, dose: ArrayLike, preparation: Hashable) -> Floats:
        """A preparation's line at each dose, on the scale of the fit and averaged over the blocks.

        For counts it is the proportion expected to respond, control mortality included.
        """
        require.choice(preparation, "preparation", self.preparations)
        if self._counted:
            return self._counted.predict(dose, self.intercepts[preparation], self.slope)
        return self.intercepts[preparation] + self.slope * np.log10(require.positives(dose, "dose"))

    def parallelism(self, preparation: Hashable | None = None) -> SignificanceTest:
        """Test whether the slopes differ: all of them, or one preparation's and the standard's.

        The p-value for one preparation is not adjusted for having looked at several.
        """
        test = self._anova.test("Non-parallelism")
        if preparation is not None:
            pair = self.standard, self._assay.chosen_test(preparation)
            y = self._responses if isinstance(self._responses, Counts) else self._y
            tied = residual_ss(self._design(parallel=pair), y)
            test = self._anova.compare(f"Non-parallelism of {preparation}", tied, "Non-parallelism")
        needs = "2 or more doses of the preparations compared, and replicates or a third dose"
        return required(test, needs)

    def linearity(self) -> SignificanceTest:
        """Test each preparation's own straight line against its dose means."""
        needs = "3 or more doses of some preparation and, for measured responses, replicates"
        return required(self._anova.test("Non-linearity"), needs)

    def goodness_of_fit(self) -> SignificanceTest:
        """Pearson's χ² test of the parallel lines, for counts."""
        if not self._counted:
            raise InputError("goodness_of_fit is for counts; use linearity and parallelism.")
        return self._counted.goodness_of_fit()

    def diagnostics(self) -> Diagnostics:
        """Judge the assay's validity, and say what to do about each test that it fails.

        The checks are ``"regression"``, ``"parallelism"`` and ``"linearity"``, and for counts
        ``"goodness of fit"``. If several test preparations are not all parallel, each has a check
        of its own. ``"scale"`` comes first if :meth:`suggest_transform` has a suggestion.
        """
        wider = "Repeat with a wider range of doses."
        checks = {
            "regression": check(self.regression, wider, must_reject=True),
            "parallelism": check(self.parallelism, "One potency does not describe every dose."),
            "linearity": check(self.linearity, "Keep to the doses on the straight part."),
        }
        if better := self.suggest_transform():  # The fault then lies with no one preparation.
            first = "Try another scale first."
            checks = {name: replace(each, advice=first) for name, each in checks.items()}
            scale, option = TRANSFORMS[better].label.format("response"), Option("transform", better)
            finding = f"With {scale} as y, the lines pass their tests, and fit clearly better."
            advice = Message("Use ", option, ", if other assays of this kind bear it out.")
            change = Check(status="warning", finding=finding, advice=advice)
            return Diagnostics({"scale": change, **checks})
        checks |= self._check_each(checks["parallelism"], self.parallelism)
        return Diagnostics(checks | self._counted.checks() if self._counted else checks)

    def summary(self) -> Summary:
        """The lines with their standard errors, the scatter, and the tests of validity."""
        found = self.parameters, self.standard_errors, self.diagnostics()
        if self._counted:
            return self._counted.summary(f"Parallel {self._counted.counts.link.name} lines", *found)
        return self._summary("Parallel lines", *found)

    def suggest_transform(self) -> str | None:
        """For lines that fail the test of parallelism or linearity, a scale on which they pass.

        The scale must also make the responses clearly more likely under parallel lines, so that
        one which merely adds noise is not offered. Of several, it is the likeliest. Trying scales
        gives a bad preparation more chances to pass: confirm the choice on other assays. It is None
        if the lines pass, if no scale will do, or if the responses are counts or not all above 0.
        """
        y = self._responses
        if isinstance(y, Counts) or y.min() <= 0 or not any(self._faults().values()):
            return None
        support, cures = {}, []
        for name, transform in TRANSFORMS.items():
            fit = ParallelFit(self._assay, y, self._variance, False, name)
            # The log likelihood. The derivative carries a density back to the raw scale.
            with np.errstate(divide="ignore"):
                misfit = len(y) / 2 * np.log(fit._anova["Regression"].total)
            support[name] = float(np.log(transform.derivative(y)).sum() - misfit)
            if not any(fit._faults().values()):
                cures.append(name)
        cures = [name for name in cures if support[name] > support[self.transform] + CLEARLY_BETTER]
        return max(cures, key=support.__getitem__, default=None)

    def _faults(self) -> dict[str, bool]:
        scattered = self._counted is not None and rejects(self._counted.test)
        return {
            "not parallel": self._rejects("Non-parallelism"),
            "lack of fit": self._rejects("Non-linearity") or scattered,
        }

    def potency(
        self,
        preparation: Hashable | None = None,
        method: str = "inversion",
        confidence_level: float = 0.95,
        *,
        assigned_potency: float = 1.0,
    ) -> Estimate:
        """The dose of the standard that has the same effect as a unit dose of ``preparation``.

        Above 1, the test preparation is the stronger. The limits take every response's error to be
        independent, unless :func:`fit_parallel` was given ``series``. That function has an example.

        Parameters
        ----------
        preparation : hashable, optional
            A test preparation. It may be left out when there is only one.
        method : {"inversion", "wald"}
            Fieller's limits (Irwin's equation 14), or the estimate ± t standard errors on the
            log scale.
        assigned_potency : float
            The standard's own potency, by which the ratio is multiplied. With doses in mg and a
            standard of 4855 IU/mg, 4855 gives the result in IU/mg. If the doses are nominal
            units, worked out from a potency assumed for the test preparation, give that instead.

        Raises
        ------
        InputError
            If ``preparation`` is not a test preparation, or is left out when there are several.

        References
        ----------
        Irwin (1943), section 4, equation 14.
        """
        test, standard = map(self._place, (self._assay.chosen_test(preparation), self.standard))
        require.choice(method, Option("method"), fieller.METHODS)
        sigma, df, t = self._scatter(confidence_level)

        # Two contrasts: the gap between the test's mean response and the standard's, and the slope.
        each = np.eye(len(self._coefficients))
        contrasts = np.array([each[test] - each[standard], each[-1]])
        gap, slope = contrasts @ self._coefficients
        ratio = fieller.Ratio.from_covariance(
            gap, slope, contrasts @ self._covariance @ contrasts.T
        )
        ratio = ratio.moved(self._centres[standard] - self._centres[test])
        limits = ratio.scaled(sigma**2).limits(method, t, df)

        # The log potencies at which the two ranges of dose would still overlap in effect.
        given, tested = self._log_doses[standard], self._log_doses[test]
        overlap = np.array([given.min() - tested.max(), given.max() - tested.min()])
        flags = {"extrapolation": limits.outside(overlap), **self._faults()}
        limits = limits.flagged({**flags, "no scatter": self.sigma == 0}).antilog()
        return as_estimate(design.in_units(limits, assigned_potency), method, confidence_level)


def _fit_counts(
    assay: Assay, steps: dict[str, Floats], counts: Counts, heterogeneity: bool
) -> tuple[CountLines, ResidualSS | None]:
    """The parallel lines, and what their tests divide by, if anything."""
    rows = [assay.rows(name) for name in assay.names]
    for name, own in zip(assay.names, rows, strict=True):
        if counts.responders[own].sum() in (0, counts.n[own].sum()):
            raise InputError(
                f"None or all of the subjects given {name!r} responded, so its line cannot be "
                "placed; leave it out, or repeat it at other doses."
            )
    lines = CountLines(steps["Regression"], counts, np.log10(assay.dose), rows)
    if not heterogeneity:
        return lines, None
    separate = steps["Non-parallelism"]
    test = pearson_test(separate, counts, fit_binomial(separate, counts))
    lines.allow_for_heterogeneity(test or lines.test)
    return lines, ResidualSS(lines.factor * lines.df, test.df[0]) if test else None
