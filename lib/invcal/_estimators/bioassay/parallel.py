"""Relative potency from parallel lines (Irwin 1943, section 4)."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from ..common import fieller, require
from ..common.arrays import Floats
from ..common.estimate import Estimate, as_estimate
from ..common.fieller import Ratio
from ..common.messages import Either, Message, Option
from ..common.require import InputError
from ..common.significance import SignificanceTest, critical_value, heterogeneity_factor, rejects
from ..common.summary import Summary
from ..curves.diagnostics import Check, Diagnostics
from ..curves.logistic import log_amount, read_fixed
from .anova import (
    Anova,
    ResidualSS,
    check,
    linear_models,
    parallelism_of_each,
    required,
    residual_ss,
)
from .binomial import (
    Counts,
    fit_or_refuse,
    goodness_of_fit,
    heterogeneity_advice,
    probability_of_response,
    read_counts,
    require_spare_groups,
)
from .design import (
    NO_PREPARATION,
    TRANSFORMS,
    GivenBlocks,
    LineDesign,
    PotencyFit,
    in_units,
    log_likelihood,
    read_assay,
    transformed,
)
from .parallel_logistic import ParallelLogisticFit

if TYPE_CHECKING:
    import pandas as pd

# A scale is suggested only if it raises the log likelihood by this: half of χ² on 1 df at 5%.
CLEARLY_BETTER = 1.92


@overload
def fit_parallel(
    dose: ArrayLike,
    response: ArrayLike,
    preparation: Iterable[Hashable],
    standard: Hashable = ...,
    *,
    blocks: GivenBlocks = ...,
    variance: str | None = ...,
    n: ArrayLike | None = ...,
    link: str | None = ...,
    heterogeneity: bool = ...,
    control_mortality: float | None = ...,
    transform: str = ...,
    model: Literal["line"] = ...,
    fixed: Mapping[str, float] | None = ...,
) -> "ParallelFit": ...
@overload
def fit_parallel(
    dose: ArrayLike,
    response: ArrayLike,
    preparation: Iterable[Hashable],
    standard: Hashable = ...,
    *,
    blocks: GivenBlocks = ...,
    variance: str | None = ...,
    n: ArrayLike | None = ...,
    link: str | None = ...,
    heterogeneity: bool = ...,
    control_mortality: float | None = ...,
    transform: str = ...,
    model: Literal["4pl"],
    fixed: Mapping[str, float] | None = ...,
) -> ParallelLogisticFit: ...
@overload
def fit_parallel(
    dose: ArrayLike,
    response: ArrayLike,
    preparation: Iterable[Hashable],
    standard: Hashable = ...,
    *,
    blocks: GivenBlocks = ...,
    variance: str | None = ...,
    n: ArrayLike | None = ...,
    link: str | None = ...,
    heterogeneity: bool = ...,
    control_mortality: float | None = ...,
    transform: str = ...,
    model: str,
    fixed: Mapping[str, float] | None = ...,
) -> "ParallelFit | ParallelLogisticFit": ...
def fit_parallel(
    dose: ArrayLike,
    response: ArrayLike,
    preparation: Iterable[Hashable],
    standard: Hashable = "S",
    *,
    blocks: GivenBlocks = None,
    variance: str | None = None,
    n: ArrayLike | None = None,
    link: str | None = None,
    heterogeneity: bool = False,
    control_mortality: float | None = None,
    transform: str = "none",
    model: str = "line",
    fixed: Mapping[str, float] | None = None,
) -> "ParallelFit | ParallelLogisticFit":
    """Fit parallel lines or curves against log dose to a standard and its test preparations.

    Parameters
    ----------
    dose : array_like
        The dose behind each response, not its logarithm.
    response : array_like
        The measured response or, with ``n``, the number of responders in each group.
    preparation : array_like
        The name of the preparation behind each response.
    standard : hashable
        The name of the standard.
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
        with dose 0 are controls for all the preparations, whatever their label.
    transform : {"none", "log", "sqrt", "square"}
        For measured responses: fit the lines to their natural logarithms, square roots or
        squares. The potency is still a ratio of doses.
    model : {"line", "4pl"}
        ``"4pl"`` fits measured responses with logistic curves that share their plateaus and their
        steepness. Rows with dose 0 are then allowed; see :class:`ParallelLogisticFit`.
    fixed : mapping, optional
        For ``"4pl"``: any of A, B and D to take as known, as in :func:`fit`.

    Returns
    -------
    ParallelFit or ParallelLogisticFit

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
    has_option_for_counts = heterogeneity or link is not None or control_mortality is not None
    if model == "4pl":
        if n is not None or has_option_for_counts:
            raise InputError(
                Option("model", "4pl"),
                " is for measured responses; counts need ",
                Option("model", "line"),
                ".",
            )
        require.not_negative(dose, "dose")
        assay = read_assay(dose, response, preparation, standard, blocks)
        return ParallelLogisticFit(assay, response, variance, transform, known)

    responses: Floats | Counts = response
    if n is None:
        _check_measurements(dose, has_option_for_counts)
    else:
        _check_counts(variance, transform)
        link = "probit" if link is None else link
        responses = read_counts(dose, n, response, link, control_mortality)[1]
    assay = read_assay(dose, response, preparation, standard, blocks)
    # A preparation may first appear as the label of a control.
    places = dict.fromkeys(assay.preparation[assay.preparation != NO_PREPARATION])
    assay = assay.in_order([assay.names[place] for place in places]).without_controls()
    design = LineDesign(assay)
    design.check()
    return ParallelFit(design, responses, variance, heterogeneity, transform)


def _check_measurements(dose: Floats, has_option_for_counts: bool) -> None:
    if has_option_for_counts:
        raise InputError(
            Option("link"),
            ", ",
            Option("heterogeneity"),
            " and ",
            Option("control_mortality"),
            " are for counts; give ",
            Option("n"),
            " too.",
        )
    if np.any(dose <= 0):
        raise InputError(
            f"dose has {dose.min():g}, which has no logarithm; give the doses themselves, and "
            "leave out undosed controls or use ",
            Option("model", "4pl"),
            ".",
        )


def _check_counts(variance: str | None, transform: str) -> None:
    if variance is not None:
        raise InputError(
            Option("variance"),
            " is for measured responses; with ",
            Either("n", "counts"),
            ", use ",
            Option("heterogeneity"),
            ".",
        )
    if transform != "none":
        raise InputError(
            Option("transform"), " is for measured responses; counts have a link instead."
        )


class ParallelFit(PotencyFit):
    """A fitted parallel-line assay. Make one with :func:`fit_parallel`.

    Its tests are F tests for measured responses. For counts they compare deviances by χ², or
    by F when ``heterogeneity=True``.

    Attributes
    ----------
    standard : hashable
        The name of the standard.
    preparations : tuple
        Every preparation's name, in order of appearance.
    slope : float
        The common slope against log₁₀ dose.
    sigma : float
        The standard deviation of one response. For counts it is 1, or the square root of the
        heterogeneity factor.
    df : float
        Its degrees of freedom.
    transform : str
        The scale of the lines and of ``sigma``.
    """

    def __init__(
        self,
        _design: LineDesign,
        _responses: Floats | Counts,
        _variance: str | None,
        _heterogeneity: bool,
        _transform: str,
    ) -> None:
        self._design, self._responses = _design, _responses
        self._variance, self._heterogeneity = _variance, _heterogeneity
        # Each preparation's response at its mean log dose, then the blocks, and last the slope.
        self._coefficients: Floats
        self._covariance: Floats  # In units of σ².
        self._goodness: SignificanceTest | None = None
        self._mortality = 0.0
        if isinstance(_responses, Counts):
            y = _responses.link.quantile((_responses.responders + 0.5) / (_responses.n + 1))
            anova = self._fit_counts(_responses)
        else:
            y = transformed(_responses, _transform)
            anova = self._fit_measurements(y)
        super().__init__(_design.assay, y, _transform, anova)
        self.slope = float(self._coefficients[-1])

    def _fit_measurements(self, y: Floats) -> Anova:
        assay, steps = self._design.assay, self._design.steps()
        inverse = np.linalg.pinv(steps["Regression"])
        self._coefficients, self._covariance = inverse @ (y - y.mean()), inverse @ inverse.T
        self._coefficients[: len(assay.names)] += y.mean()
        return Anova.of_measurements(
            linear_models(steps, y), self._variance, doses_replicated=assay.doses_replicated
        )

    def _fit_counts(self, counts: Counts) -> Anova:
        assay, steps = self._design.assay, self._design.steps()
        for name in assay.names:
            own = assay.rows(name)
            if counts.responders[own].sum() in (0, counts.n[own].sum()):
                raise InputError(
                    f"None or all of the subjects given {name!r} responded, so its line cannot "
                    "be placed; leave it out, or repeat it at other doses."
                )
        parallel, rows = steps["Regression"], map(assay.rows, assay.names)
        fitted = fit_or_refuse(parallel, counts, self._design.log_dose, rows)
        self._coefficients, self._covariance = fitted.parameters, fitted.covariance
        self._mortality = float(fitted.mortality)
        self._goodness = goodness_of_fit(parallel, counts, fitted)
        error = None
        if self._heterogeneity:
            test = require_spare_groups(self._goodness, Option("heterogeneity", True))
            error = ResidualSS(heterogeneity_factor(test) * test.df[0], test.df[0])
        return Anova(linear_models(steps, counts), error)

    def __repr__(self) -> str:
        names = ", ".join(map(str, self.preparations))
        return f"ParallelFit of {names}: slope {self.slope:.5g}, sigma {self.sigma:.4g}"

    @property
    def intercepts(self) -> dict[Hashable, float]:
        """Each preparation's line at a dose of 1, averaged over the blocks."""
        return {
            name: float(self._coefficients[place] - self.slope * self._design.centre(name))
            for place, name in enumerate(self.preparations)
        }

    @property
    def parameters(self) -> dict[str, float]:
        """The intercepts, under names such as ``"intercept of S"``, and the common ``"slope"``."""
        intercepts = {f"intercept of {name}": value for name, value in self.intercepts.items()}
        return {**intercepts, "slope": self.slope}

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each parameter, from ``sigma``."""
        covariance, variances = self._covariance, {}
        for place, name in enumerate(self.preparations):
            contrast = np.zeros(len(covariance))
            contrast[[place, -1]] = 1, -self._design.centre(name)
            variances[f"intercept of {name}"] = contrast @ covariance @ contrast
        variances["slope"] = covariance[-1, -1]
        return {name: self.sigma * float(np.sqrt(each)) for name, each in variances.items()}

    def predict(self, dose: ArrayLike, preparation: Hashable) -> Floats:
        """A preparation's line at each dose, on the scale of the fit and averaged over the blocks.

        For counts it is the proportion expected to respond, control mortality included.
        """
        require.choice(preparation, "preparation", self.preparations)
        intercept = self.intercepts[preparation]
        if isinstance(self._responses, Counts):
            dose = require.not_negative(require.numbers(dose, "dose"), "dose")
            eta = intercept + self.slope * log_amount(dose) / np.log(10)
            return probability_of_response(eta, self._responses.link, self._mortality)
        return intercept + self.slope * np.log10(require.positives(dose, "dose"))

    def regression(self) -> SignificanceTest:
        """Test the common slope against zero. A valid assay has a *small* p-value here."""
        return required(self._anova.test("Regression"), "more responses")

    def parallelism(self, preparation: Hashable | None = None) -> SignificanceTest:
        """Test whether the slopes differ: all of them, or one preparation's and the standard's.

        The p-value for one preparation makes no allowance for having looked at several.
        """
        test = self._anova.test("Non-parallelism")
        if preparation is not None:
            pair = self.standard, self._assay.chosen_test(preparation)
            y = self._responses if isinstance(self._responses, Counts) else self._y
            tied = residual_ss(self._design.separate(pair), y)
            test = self._anova.compare(f"Non-parallelism of {preparation}", tied, "Non-parallelism")
        return required(
            test,
            "2 or more doses of the preparations compared, and replicates or a third dose",
        )

    def linearity(self) -> SignificanceTest:
        """Test each preparation's own straight line against its dose means."""
        return required(
            self._anova.test("Non-linearity"),
            "3 or more doses of some preparation and, for measured responses, replicates",
        )

    def goodness_of_fit(self) -> SignificanceTest:
        """Pearson's χ² test of the parallel lines, for counts."""
        if not isinstance(self._responses, Counts):
            raise InputError("goodness_of_fit is for counts; use linearity and parallelism.")
        return require_spare_groups(self._goodness, "The goodness-of-fit test")

    def anova(self) -> "pd.DataFrame":
        """The analysis of variance, with a row for each source of variation.

        The columns are ``df``, ``sum_of_squares``, ``mean_square``, ``F`` and ``p_value``. Each row
        allows for those above it, so the rows add to the total even if the design is unbalanced.
        With ``variance="residual"``, the regression and each later row are tested against all
        that lies below them. For counts, ``deviance`` takes the place of ``sum_of_squares``, and
        ``mean_square`` and ``F`` appear only with ``heterogeneity=True``, which divides by the
        heterogeneity factor.
        """
        counted = isinstance(self._responses, Counts)
        return self._anova.table("deviance" if counted else "sum_of_squares")

    def diagnostics(self) -> Diagnostics:
        """Judge the assay's validity, and say what to do about each test that it fails.

        The checks are ``"regression"``, ``"parallelism"`` and ``"linearity"``, and for counts
        ``"goodness of fit"``. If several test preparations are not all parallel, each has a check
        of its own. ``"scale"`` comes first if :meth:`suggest_transform` has a suggestion.

        Examples
        --------
        The fault in this assay lies with preparation U:

        >>> import invcal
        >>> rats = invcal.datasets.load("corticotrophin")
        >>> assay = invcal.fit_parallel(rats.relative_dose, rats.response, rats.preparation)
        >>> assay.diagnostics().warnings
        ('parallelism', 'parallelism of U')
        """
        checks = {
            "regression": check(
                self.regression, "Repeat with a wider range of doses.", must_reject=True
            ),
            "parallelism": check(self.parallelism, "One potency does not describe every dose."),
            "linearity": check(self.linearity, "Keep to the doses on the straight part."),
        }
        if better := self.suggest_transform():  # The fault then lies with no one preparation.
            first = "Try another scale first."
            checks = {name: replace(each, advice=first) for name, each in checks.items()}
            return Diagnostics({"scale": _scale_check(better), **checks})
        checks |= parallelism_of_each(checks["parallelism"], self.parallelism, self._assay.tests)
        if isinstance(self._responses, Counts):
            advice = heterogeneity_advice(self._heterogeneity)
            checks["goodness of fit"] = check(self.goodness_of_fit, advice)
        return Diagnostics(checks)

    def summary(self) -> Summary:
        """The lines with their standard errors, the scatter, and the tests of validity."""
        tests = {name: each for name, each in self.diagnostics().items() if name != "scale"}
        summary = self._summary("Parallel lines", self.parameters, self.standard_errors, tests)
        if not isinstance(self._responses, Counts):
            return summary
        title = f"Parallel {self._responses.link.name} lines"
        if self._mortality:
            title += f", with control mortality {self._mortality:.3g}"
        deviance = self._anova["Regression"]
        scatter: dict[str, tuple[float, float]] = {"Deviance": (deviance.total, deviance.df)}
        if self._heterogeneity:
            scatter["Heterogeneity factor"] = self.sigma**2, self.df
        return replace(summary, title=title, scatter=scatter)

    def suggest_transform(self) -> str | None:
        """For lines that fail the test of parallelism or linearity, a scale on which they pass.

        The scale must also make the responses clearly more likely under parallel lines, so that
        one which merely adds noise is not offered. Of several, it is the likeliest. Trying scales
        gives a bad preparation more chances to pass: confirm the choice on other assays.

        Returns
        -------
        str or None
            A value for ``transform``. None if the lines pass as they are, if no scale will do, or
            if the responses are counts or are not all above 0.
        """
        y = self._responses
        if isinstance(y, Counts) or y.min() <= 0 or not any(self._faults().values()):
            return None
        fits = {
            name: ParallelFit(self._design, y, self._variance, False, name) for name in TRANSFORMS
        }
        support = {
            name: log_likelihood(y, name, fit._anova["Regression"].total)
            for name, fit in fits.items()
        }
        cures = [
            name
            for name, fit in fits.items()
            if support[name] > support[self.transform] + CLEARLY_BETTER
            and not any(fit._faults().values())
        ]
        return max(cures, key=support.__getitem__, default=None)

    def _faults(self) -> dict[str, bool]:
        return {
            "not parallel": rejects(self._anova.test("Non-parallelism")),
            "lack of fit": rejects(self._anova.test("Non-linearity")) or rejects(self._goodness),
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

        Parameters
        ----------
        preparation : hashable, optional
            A test preparation. It may be left out when there is only one.
        method : {"inversion", "wald"}
            Fieller's limits (Irwin's equation 14), or the estimate ± t standard errors on the
            log scale.
        confidence_level : float
            Between 0 and 1.
        assigned_potency : float
            The standard's own potency, by which the ratio is multiplied. With doses in mg and a
            standard of 4855 IU/mg, 4855 gives the result in IU/mg. If the doses are nominal
            units, worked out from a potency assumed for the test preparation, give that instead.

        Returns
        -------
        Estimate
            By default a ratio: above 1, the test preparation is the stronger.

        Raises
        ------
        InputError
            If ``preparation`` is not a test preparation, or is left out when there are several.

        References
        ----------
        Irwin (1943), section 4, equation 14.

        Examples
        --------
        If the standard has 100 units a milligram, preparation T has about 111:

        >>> import invcal
        >>> rats = invcal.datasets.load("corticotrophin").query("preparation != 'U'")
        >>> assay = invcal.fit_parallel(rats.relative_dose, rats.response, rats.preparation)
        >>> print(assay.potency(assigned_potency=100))
        111.2, 95% limits 82.5 to 151.4 (inversion, 36 df)
        """
        preparation = self._assay.chosen_test(preparation)
        require.choice(method, Option("method"), fieller.METHODS)
        t = critical_value(
            require.probability(confidence_level, Option("confidence_level")), self.df
        )

        # Two contrasts: the gap between the test's mean response and the standard's, and the slope.
        design, contrasts = self._design, np.zeros((2, len(self._coefficients)))
        contrasts[0, self.preparations.index(preparation)] = 1
        contrasts[0, self.preparations.index(self.standard)] = -1
        contrasts[1, -1] = 1
        gap, slope = contrasts @ self._coefficients
        ratio = Ratio.from_covariance(gap, slope, contrasts @ self._covariance @ contrasts.T)
        ratio = ratio.moved(design.centre(self.standard) - design.centre(preparation))
        limits = ratio.scaled(self.sigma**2).limits(method, t, self.df)

        # The log potencies at which the two ranges of dose would still overlap in effect.
        doses = [design.log_dose[self._assay.rows(name)] for name in (self.standard, preparation)]
        overlap = np.array([doses[0].min() - doses[1].max(), doses[0].max() - doses[1].min()])
        flags = {
            "extrapolation": limits.outside(overlap),
            **self._faults(),
            "no scatter": self.sigma == 0,
        }
        limits = in_units(limits.flagged(flags).antilog(), assigned_potency)
        return as_estimate(limits, method, confidence_level)


def _scale_check(transform: str) -> Check:
    scale = TRANSFORMS[transform].label.format("response")
    return Check(
        status="warning",
        finding=f"With {scale} as y, the lines pass their tests, and fit clearly better.",
        advice=Message(
            "Use ", Option("transform", transform), ", if other assays of this kind bear it out."
        ),
    )
