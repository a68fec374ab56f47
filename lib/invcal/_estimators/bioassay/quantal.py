"""Effective doses from all-or-nothing responses (Irwin 1943, section 3)."""

import numpy as np
from numpy.typing import ArrayLike

from ..common import fieller, require
from ..common.arrays import Floats, Values
from ..common.estimate import Estimate, as_estimate
from ..common.fieller import Ratio
from ..common.messages import Either, Option
from ..common.require import InputError, message_of
from ..common.significance import SignificanceTest, critical_value, heterogeneity_factor, rejects
from ..common.summary import Summary
from ..curves.diagnostics import Diagnostics
from ..curves.logistic import log_amount
from .anova import check
from .binomial import (
    Counts,
    NoSlopeError,
    fit_or_refuse,
    goodness_of_fit,
    heterogeneity_advice,
    probability_of_response,
    read_counts,
    require_spare_groups,
)
from .spearman_karber import polygon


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
    n : int or array_like
        The subjects in each group.
    responders : array_like
        How many of them responded.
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

    Returns
    -------
    QuantalFit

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
            polygon(dose, n, responders, None, control_mortality)
        except InputError:
            raise refusal from None
        raise InputError(
            message_of(refusal),
            " For the median dose alone, which needs no slope, use ",
            Either("spearman_karber", "--method spearman-karber"),
            ".",
        ) from None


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
    link : str
        ``"probit"`` or ``"logit"``.
    control_mortality : float
        As given or as estimated.
    deviance : float
        Twice the log likelihood by which the line falls short of a perfect fit.
    heterogeneity_factor : float
        What variances are multiplied by: 1 unless ``heterogeneity=True``.
    df : float
        The degrees of freedom of the limits: infinite unless ``heterogeneity=True``.
    """

    def __init__(
        self,
        _dose: Floats,
        _n: Floats,
        _responders: Floats,
        _counts: Counts,
        _heterogeneity: bool,
    ) -> None:
        self.dose, self.n, self.responders, self.link = _dose, _n, _responders, _counts.link.name
        self._link, self._heterogeneity = _counts.link, _heterogeneity
        self._log_dose = np.log10(_dose[_dose > 0])
        self._centre = float(self._log_dose.mean())
        design = line_design(self._log_dose)
        everyone = np.ones(len(design), dtype=bool)
        self._fit = fit_or_refuse(design, _counts, self._log_dose, [everyone])
        self._test = goodness_of_fit(design, _counts, self._fit)
        self.control_mortality = float(self._fit.mortality)
        self.deviance = float(self._fit.deviance)
        self.heterogeneity_factor, self.df = 1.0, np.inf
        if _heterogeneity:
            test = require_spare_groups(self._test, Option("heterogeneity", True))
            self.heterogeneity_factor, self.df = heterogeneity_factor(test), float(test.df[0])

    def __repr__(self) -> str:
        intercept, slope = self.parameters.values()
        return f"QuantalFit: {self.link} = {intercept:.4f} {slope:+.4f} log10(dose)"

    @property
    def parameters(self) -> dict[str, float]:
        """The ``intercept`` and ``slope`` against log₁₀ dose."""
        level, slope = map(float, self._fit.parameters)
        return {"intercept": level - slope * self._centre, "slope": slope}

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each parameter, heterogeneity factor included."""
        shift = np.array([[1, -self._centre], [0, 1]])
        variances = self.heterogeneity_factor * np.diag(shift @ self._fit.covariance @ shift.T)
        return dict(zip(self.parameters, np.sqrt(variances).tolist(), strict=True))

    def predict(self, dose: ArrayLike) -> Floats:
        """The proportion expected to respond at each dose, control mortality included."""
        dose = require.numbers(dose, "dose")
        if np.any(dose < 0):
            raise InputError(f"dose has {dose.min():g}; give doses of 0 or more.")
        intercept, slope = self.parameters.values()
        eta = intercept + slope * log_amount(dose) / np.log(10)
        return probability_of_response(eta, self._link, self.control_mortality)

    def goodness_of_fit(self) -> SignificanceTest:
        """Pearson's χ² test of the line. It is rough when a group expects under 5 either way."""
        return require_spare_groups(self._test, "The goodness-of-fit test")

    def diagnostics(self) -> Diagnostics:
        """Judge the ``"goodness of fit"``, and say what to do if it fails."""
        advice = heterogeneity_advice(self._heterogeneity)
        return Diagnostics({"goodness of fit": check(self.goodness_of_fit, advice)})

    def summary(self) -> Summary:
        """The line with its standard errors, its deviance and its test. It counts dosed groups."""
        title, groups = f"{self.link.capitalize()} line in log10 dose", len(self._log_dose)
        if self.control_mortality:
            title += f", with control mortality {self.control_mortality:.3g}"
        scatter: dict[str, tuple[float, float]] = {"Deviance": (self.deviance, groups - 2)}
        if self._heterogeneity:
            scatter["Heterogeneity factor"] = self.heterogeneity_factor, self.df
        return Summary(
            title=title,
            n=groups,
            parameters=self.parameters,
            standard_errors=self.standard_errors,
            scatter=scatter,
            p_values={name: each.p_value for name, each in self.diagnostics().items()},
        )

    def effective_dose(
        self, proportion: float = 0.5, method: str = "inversion", confidence_level: float = 0.95
    ) -> Estimate:
        """The dose that affects a given proportion of the subjects who would not respond anyway.

        Parameters
        ----------
        proportion : float
            0.5 for the ED50 or LD50.
        method : {"inversion", "wald"}
            Fieller's limits (Irwin's "exact", equation 2), or the estimate ± t standard errors
            on the log scale (his "approximate"). Both rest on large-sample normality.
        confidence_level : float
            Between 0 and 1.

        Returns
        -------
        Estimate
            In the units of the dose. The standard error of log₁₀ dose is
            ``standard_error / (estimate * ln 10)``.

        Raises
        ------
        InputError
            If ``proportion`` or ``confidence_level`` is not between 0 and 1.

        References
        ----------
        Irwin (1943), section 3, equation 2.

        Examples
        --------
        The dose that affects nine insects in ten is less well known than the median:

        >>> import invcal
        >>> insects = invcal.datasets.load("rotenone")
        >>> assay = invcal.fit_quantal(insects.dose, insects.total, insects.affected)
        >>> print(assay.effective_dose(0.9))
        9.76, 95% limits 8.40 to 12.16 (inversion)
        """
        require.choice(method, Option("method"), fieller.METHODS)
        t = critical_value(
            require.probability(confidence_level, Option("confidence_level")), self.df
        )
        deviate = self._link.quantile(require.probability(proportion, Option("proportion")))
        ratio = dose_ratio(self._fit.parameters, self._fit.covariance, deviate).moved(self._centre)
        limits = ratio.scaled(self.heterogeneity_factor).limits(method, t, self.df)
        flags = {
            "extrapolation": limits.outside(self._log_dose),
            "lack of fit": rejects(self._test),
        }
        return as_estimate(limits.flagged(flags).antilog(), method, confidence_level)
