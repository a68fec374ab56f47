"""Effective doses from all-or-nothing responses (Irwin 1943, section 3)."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..common import Bools, Either, Floats, InputError, Message, Option, Values, fieller, require
from ..common.estimate import Estimate, as_estimate
from ..common.fieller import Ratio
from ..common.require import message_of
from ..common.significance import SignificanceTest, chi_squared_test, heterogeneity_factor, rejects
from ..common.summary import Summary
from ..curves.diagnostics import Check, Diagnostics
from ..curves.logistic import log_amount
from .binomial import SWAP, BinomialFit, Counts, fit_binomial, read_counts
from .design import Named, check, critical_t
from .spearman_karber import Polygon

_NO_SPARE_GROUP = " needs more dosed groups than the model has parameters; add a dose."


class NoSlopeError(InputError):
    """Too few partial responses for a probit or logit line."""


class CountLines:
    """Lines fitted to counts: one for each of ``rows``. Their slope is the design's last column."""

    def __init__(self, design: Floats, counts: Counts, x: Floats, rows: list[Bools]) -> None:
        trend = np.linalg.lstsq(design, counts.responders / counts.n)[0][-1]
        if counts.mortality is None and trend < 0:
            raise InputError(f"The controls respond, and the response falls with dose; {SWAP}")
        steps = any(all(_is_step(sign * x, counts, own) for own in rows) for sign in (1, -1))
        if steps or not (fit := fit_binomial(design, counts)).converged:
            raise NoSlopeError(
                "The slope cannot be estimated: the response does not climb by degrees from none "
                "(or the controls' level) to all. Add doses that give partial responses; two are "
                "needed."
            )
        self.counts, self.fit, self.mortality = counts, fit, float(fit.mortality)
        self.test = pearson_test(design, counts, fit)
        self._deviance = float(fit.deviance), design.shape[0] - design.shape[1]
        self.heterogeneity, self.factor, self.df = False, 1.0, np.inf

    def allow_for_heterogeneity(self, test: SignificanceTest | None) -> None:
        if test is None:
            raise InputError(Option("heterogeneity", True), _NO_SPARE_GROUP)
        self.heterogeneity = True
        self.factor, self.df = heterogeneity_factor(test), float(test.df[0])

    def predict(self, dose: ArrayLike, intercept: float, slope: float) -> Floats:
        dose = require.not_negative(require.numbers(dose, "dose"), "dose")
        eta = intercept + slope * log_amount(dose) / np.log(10)
        return self.mortality + (1 - self.mortality) * np.exp(self.counts.link.log_cdf(eta))

    def goodness_of_fit(self) -> SignificanceTest:
        if self.test is None:
            raise InputError("The goodness-of-fit test", _NO_SPARE_GROUP)
        return self.test

    def checks(self) -> dict[str, Check]:
        condition = "the groups scatter about the line with no pattern"
        advice: str = Message(f"If {condition}, use ", Option("heterogeneity", True), ".")
        if self.heterogeneity:
            advice = f"The limits allow for this, if {condition}."
        return {"goodness of fit": check(self.goodness_of_fit, advice)}

    def summary(self, title: str, values: Named, errors: Named, checks: Diagnostics) -> Summary:
        if self.mortality:
            title += f", with control mortality {self.mortality:.3g}"
        scatter: dict[str, tuple[float, float]] = {"Deviance": self._deviance}
        if self.heterogeneity:
            scatter["Heterogeneity factor"] = self.factor, self.df
        p_values = {name: each.p_value for name, each in checks.items()}
        return Summary(title, len(self.counts.n), values, errors, scatter, p_values)


def _is_step(x: Floats, counts: Counts, rows: Bools) -> bool:
    """Whether no subject resisted a higher dose than one that another responded to."""
    resisted, responded = rows & (counts.responders < counts.n), rows & (counts.responders > 0)
    return bool(x[resisted].max(initial=-np.inf) <= x[responded].min(initial=np.inf))


def pearson_test(design: Floats, counts: Counts, fit: BinomialFit) -> SignificanceTest | None:
    """None when the model has as many parameters as there are groups."""
    if np.all(counts.n == 1):  # One row a subject says nothing of fit until they are grouped.
        design, group = np.unique(design, axis=0, return_inverse=True)
        n = np.bincount(group.ravel()).astype(float)
        responders = np.bincount(group.ravel(), counts.responders).astype(float)
        fit = fit_binomial(design, replace(counts, n=n, responders=responders))
    df = len(design) - int(np.linalg.matrix_rank(design))
    return chi_squared_test("Goodness of fit", float(fit.pearson), df) if df > 0 else None


def fit_quantal(
    dose: ArrayLike,
    n: ArrayLike,
    responders: ArrayLike,
    link: str = "probit",
    *,
    heterogeneity: bool = False,
    control_mortality: float | None = None,
) -> "QuantalFit":
    """Fit a dose-response line to counts of responders, by maximum likelihood.

    The chance of a response is c + (1 - c)·F(intercept + slope·log₁₀ dose), where c is the
    control mortality. Groups in which none or all respond are ordinary data.

    Parameters
    ----------
    dose : array_like
        Each group's dose, not its logarithm. A dose of 0 marks undosed controls.
    n, responders : array_like
        The subjects in each group, or one number for all, and how many of them responded.
    link : {"probit", "logit"}
        Whether F is the normal or the logistic distribution function. No 5 is added to probits.
    heterogeneity : bool
        Allow for groups that scatter more than binomial counts should. Variances are multiplied
        by χ²/df, if that is above 1, and Student's t on those df replaces the normal deviate.
    control_mortality : float, optional
        The proportion that responds without a dose, if it is known; rows with dose 0 are then
        not used. By default it is 0 unless a control responded. It is then estimated with the
        line, and the limits allow for its error. With few subjects that likelihood can have more
        than one peak; the fit is the one reached from the corrected proportions.

    Raises
    ------
    InputError
        If a count is impossible, or too few groups respond in part to give a slope. The median
        dose can then still come from :func:`spearman_karber`.

    References
    ----------
    Irwin (1943), section 3; Finney (1971).

    Examples
    --------
    Half of the insects are affected at a dose of about 4.8:

    >>> import invcal
    >>> insects = invcal.datasets.load("rotenone")
    >>> assay = invcal.fit_quantal(insects.dose, insects.total, insects.affected)
    >>> print(assay.effective_dose(0.5))
    4.845, 95% limits 4.364 to 5.354 (inversion)
    """
    dose, responders = require.column(dose, "dose"), require.column(responders, "responders")
    sizes, counts = read_counts(dose, n, responders, link, control_mortality)
    if len(np.unique(dose[dose > 0])) < 2:
        raise InputError("A dose-response line needs at least 2 different doses above 0.")
    require.switch(heterogeneity, Option("heterogeneity"))
    try:
        return QuantalFit(dose, sizes, responders, counts, heterogeneity)
    except NoSlopeError as refusal:
        try:
            Polygon(dose, n, responders, None, control_mortality)
        except InputError:
            raise refusal from None
        other = Either("spearman_karber", "--method spearman-karber")
        remedy = Message(" For the median dose alone, which needs no slope, use ", other, ".")
        raise InputError(message_of(refusal), remedy) from None


def line_design(log_dose: Floats) -> Floats:
    """Columns for the level at the mean log dose, and the slope."""
    return np.column_stack([np.ones_like(log_dose), log_dose - log_dose.mean()])


def dose_ratio(parameters: Floats, covariance: Floats, deviate: Values) -> Ratio:
    """Where the line of ``line_design`` reaches ``deviate``, measured from the mean log dose."""
    level, slope = parameters[..., 0], parameters[..., 1]
    variances = covariance[..., 0, 0], -covariance[..., 0, 1], covariance[..., 1, 1]
    return Ratio.of(deviate - level, slope, *variances)


class QuantalFit:
    """A fitted probit or logit line. Make one with :func:`fit_quantal`.

    Attributes
    ----------
    dose, n, responders : ndarray
        The groups, controls included.
    link, control_mortality
        As given or, for the mortality, as estimated.
    parameters, standard_errors : dict
        The ``intercept`` and ``slope`` against log₁₀ dose. The errors include any heterogeneity.
    deviance : float
        Twice the log likelihood by which the line falls short of a perfect fit.
    heterogeneity_factor, df : float
        What variances are multiplied by, and the degrees of freedom of the limits. They are 1 and
        infinity unless ``heterogeneity=True``.
    """

    def __init__(
        self, _dose: Floats, _n: Floats, _responders: Floats, _counts: Counts, _heterogeneity: bool
    ) -> None:
        self.dose, self.n, self.responders, self.link = _dose, _n, _responders, _counts.link.name
        self._log_dose = x = np.log10(_dose[_dose > 0])
        everyone = np.ones(len(x), dtype=bool)
        self._line = line = CountLines(line_design(x), _counts, x, [everyone])
        if _heterogeneity:
            line.allow_for_heterogeneity(line.test)
        self.control_mortality, self.deviance = line.mortality, float(line.fit.deviance)
        self.heterogeneity_factor, self.df = line.factor, line.df
        level, slope = line.fit.parameters.tolist()
        self.parameters = {"intercept": level - slope * float(x.mean()), "slope": slope}
        shift = np.array([[1, -x.mean()], [0, 1]])
        errors = np.sqrt(line.factor * np.diag(shift @ line.fit.covariance @ shift.T))
        self.standard_errors = dict(zip(self.parameters, errors.tolist(), strict=True))

    def __repr__(self) -> str:
        intercept, slope = self.parameters.values()
        return f"QuantalFit: {self.link} = {intercept:.4f} {slope:+.4f} log10(dose)"

    def predict(self, dose: ArrayLike) -> Floats:
        """The proportion expected to respond at each dose, control mortality included."""
        return self._line.predict(dose, **self.parameters)

    def goodness_of_fit(self) -> SignificanceTest:
        """Pearson's χ² test of the line. It is rough when a group expects under 5 either way."""
        return self._line.goodness_of_fit()

    def diagnostics(self) -> Diagnostics:
        """Judge the ``"goodness of fit"``, and say what to do if it fails."""
        return Diagnostics(self._line.checks())

    def summary(self) -> Summary:
        """The line with its standard errors, its deviance and its test. It counts dosed groups."""
        title = f"{self.link.capitalize()} line in log10 dose"
        return self._line.summary(title, self.parameters, self.standard_errors, self.diagnostics())

    def effective_dose(
        self, proportion: float = 0.5, method: str = "inversion", confidence_level: float = 0.95
    ) -> Estimate:
        """The dose that affects a given proportion of the subjects who would not respond anyway.

        The standard error of its log₁₀ is ``standard_error / (estimate * ln 10)``.

        Parameters
        ----------
        proportion : float
            0.5 for the ED50 or LD50, as in the example of :func:`fit_quantal`.
        method : {"inversion", "wald"}
            Fieller's limits (Irwin's "exact", equation 2), or the estimate ± t standard errors
            on the log scale (his "approximate"). Both rest on large-sample normality.

        Raises
        ------
        InputError
            If ``proportion`` or ``confidence_level`` is not between 0 and 1.

        References
        ----------
        Irwin (1943), section 3, equation 2.
        """
        require.choice(method, Option("method"), fieller.METHODS)
        t, line, x = critical_t(confidence_level, self.df), self._line, self._log_dose
        deviate = line.counts.link.quantile(require.probability(proportion, Option("proportion")))
        ratio = dose_ratio(line.fit.parameters, line.fit.covariance, deviate).moved(x.mean())
        limits = ratio.scaled(line.factor).limits(method, t, self.df)
        flags = {"extrapolation": limits.outside(x), "lack of fit": rejects(line.test)}
        return as_estimate(limits.flagged(flags).antilog(), method, confidence_level)
