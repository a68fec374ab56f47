"""Relative potency or bioavailability from lines in dose that share an intercept."""

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..common import Floats, InputError, Message, Option, Summary, fieller, require
from ..common.estimate import Estimate, as_estimate
from ..common.significance import SignificanceTest, rejects
from ..curves.diagnostics import Diagnostics
from . import design
from .design import Anova, Assay, PotencyFit, check, in_units, required, residual_ss


def fit_slope_ratio(
    dose: ArrayLike,
    response: ArrayLike,
    preparation: Iterable[Hashable],
    standard: Hashable = "S",
    *,
    blocks: design.GivenBlocks = None,
    variance: str | None = None,
    transform: str = "none",
    omit_blanks: bool = False,
) -> "SlopeRatioFit":
    """Fit a line against dose to each preparation, all with one intercept.

    A test preparation's potency, or relative bioavailability, is its slope over the standard's.

    Parameters
    ----------
    dose : array_like
        The amount added, not counting what the basal diet or medium contains. Rows with dose 0
        are blanks for all the preparations, whatever their label. Enter each blank only once.
    response, preparation, standard, blocks, variance, transform
        As in :func:`fit_parallel`.
    omit_blanks : bool
        Fit the lines to the dosed responses alone, for a response that bends near zero dose. The
        blanks still count towards the scatter among replicates, and are still tested. In
        the analysis of variance, the row "Blank level" sets them aside; it is no test of validity.

    Raises
    ------
    InputError
        If there is no test preparation, if the doses cannot fix the intercept, or if the blocks
        are confounded with the doses.

    References
    ----------
    Finney (1951); Bliss (1952).

    Examples
    --------
    A unit of preparation U2 does as much as 0.72 units of the standard:

    >>> import invcal
    >>> tubes = invcal.datasets.load("pantothenic-acid")
    >>> assay = invcal.fit_slope_ratio(tubes.dose, tubes.response, tubes.preparation)
    >>> print(assay.potency("U2"))
    0.7193, 95% limits 0.6697 to 0.7705 (inversion, 17 df)
    """
    dose, response = require.column(dose, "dose"), require.column(response, "response")
    require.not_negative(dose, "dose")
    assay = design.read_assay(dose, response, preparation, standard, blocks)
    require.switch(omit_blanks, Option("omit_blanks"))
    return SlopeRatioFit(assay, response, variance, transform, omit_blanks)


class SlopeRatioFit(PotencyFit):
    """A fitted slope-ratio assay. Make one with :func:`fit_slope_ratio`.

    Attributes
    ----------
    standard, preparations, sigma, df, transform
        As for :class:`ParallelFit`. A preparation is listed only if it was dosed.
    intercept : float
        Where the lines meet at dose 0, averaged over the blocks.
    slopes : dict
        Each preparation's rise in response for a unit of dose.
    parameters, standard_errors : dict
        The same, under the names ``"intercept"`` and ``"slope of S"`` and so on.
    """

    def __init__(
        self, _assay: Assay, _response: Floats, _variance: str | None, _transform: str, _omit: bool
    ) -> None:
        y, blank = design.transformed(_response, _transform), _assay.dose == 0
        self._blanks_omitted = bool(_omit and blank.any())

        # Each preparation's doses as fractions of its highest, so that their units cannot matter.
        doses = np.column_stack([_assay.dose * _assay.rows(name) for name in _assay.names])
        self._highest = doses.max(axis=0)
        lines = np.column_stack([doses / self._highest, np.ones(len(y))])
        if np.linalg.matrix_rank(lines[~blank] if self._blanks_omitted else lines) < lines.shape[1]:
            raise InputError(
                "Each preparation was given at one dose only, so the lines need the blanks to fix "
                "their intercept. Keep or add responses at dose 0, or add a second dose."
            )
        shifts = _assay.block_columns()
        common = np.column_stack([lines, shifts])
        free_blanks = np.column_stack([common, blank])
        steps = _assay.block_steps()
        if self._blanks_omitted:  # With a mean of their own, they have no pull on the lines.
            steps["Blank level"] = np.column_stack([np.ones(len(y)), blank, shifts])
            steps["Regression"] = free_blanks
        else:
            steps["Regression"] = common
            steps["Blanks"] = free_blanks
        design.require_unconfounded(steps["Regression"])
        which = np.where(blank, design.NO_PREPARATION, _assay.preparation)
        steps["Intersection"] = np.column_stack([common, design.indicators(which)])
        means = design.treatment_indicators(which, _assay.dose)
        steps["Non-linearity"] = np.column_stack([means, shifts])
        anova = Anova(design.linear_models(steps, y))
        anova.choose_error(_variance, _assay.doses_replicated)
        super().__init__(_assay, y, _transform, anova)
        if self._blanks_omitted:
            self._blanks = anova.compare("Blanks", residual_ss(common, y), "Regression")
        else:
            self._blanks = anova.test("Blanks")

        # The rise of each line to its highest dose, and then the intercept.
        inverse = np.linalg.pinv(steps["Regression"])[: lines.shape[1]]
        coefficients = inverse @ (y - y.mean())
        self._rises, self._covariance = coefficients[:-1], self.sigma**2 * (inverse @ inverse.T)
        self.intercept = float(coefficients[-1] + y.mean())
        self.slopes = dict(zip(_assay.names, (self._rises / self._highest).tolist(), strict=True))
        slopes = {f"slope of {name}": slope for name, slope in self.slopes.items()}
        self.parameters = {"intercept": self.intercept, **slopes}
        errors = np.roll(np.sqrt(np.diag(self._covariance)) / [*self._highest, 1], 1)
        self.standard_errors = dict(zip(self.parameters, errors.tolist(), strict=False))

    def __repr__(self) -> str:
        slopes = ", ".join(f"{name} {slope:.5g}" for name, slope in self.slopes.items())
        return f"SlopeRatioFit: intercept {self.intercept:.5g}; slopes {slopes}"

    def predict(self, dose: ArrayLike, preparation: Hashable) -> Floats:
        """A preparation's line at each dose, on the scale of the fit, averaged over the blocks."""
        require.choice(preparation, "preparation", self.preparations)
        dose = require.not_negative(require.numbers(dose, "dose"), "dose")
        return np.asarray(self.intercept + self.slopes[preparation] * dose)

    def blanks(self) -> SignificanceTest:
        """Test the blanks' mean against the intercept that the dosed responses imply."""
        needs = "responses at dose 0, 2 or more doses of some preparation, and replicates"
        return required(self._blanks, needs)

    def intersection(self) -> SignificanceTest:
        """Test whether lines fitted separately, without the blanks, meet at dose 0."""
        needs = "2 or more doses of at least two preparations, and replicates or a third dose"
        return required(self._anova.test("Intersection"), needs)

    def linearity(self) -> SignificanceTest:
        """Test each preparation's own straight line against its dose means."""
        needs = "3 or more doses of some preparation, besides 0, and replicates"
        return required(self._anova.test("Non-linearity"), needs)

    def diagnostics(self) -> Diagnostics:
        """Check the ``"regression"``, ``"blanks"``, ``"intersection"`` and ``"linearity"``."""
        omit = Message("If the other tests pass, use ", Option("omit_blanks", True), ".")
        blanks = check(self.blanks, omit)
        if self._blanks_omitted and blanks.status == "warning":
            finding = f"{blanks.finding} They were left out of the lines."
            blanks = replace(blanks, status="ok", finding=finding)
        checks = {
            "regression": check(self.regression, "Repeat with larger doses.", must_reject=True),
            "blanks": blanks,
            "intersection": check(self.intersection, "One ratio does not describe every dose."),
            "linearity": check(self.linearity, "Keep to the doses on the straight part."),
        }
        return Diagnostics(checks)

    def summary(self) -> Summary:
        """The lines with their standard errors, the scatter, and the tests of validity."""
        model = "Slope-ratio lines" + (" (blanks set aside)" if self._blanks_omitted else "")
        return self._summary(model, self.parameters, self.standard_errors, self.diagnostics())

    def potency(
        self,
        preparation: Hashable | None = None,
        method: str = "inversion",
        confidence_level: float = 0.95,
        *,
        assigned_potency: float = 1.0,
    ) -> Estimate:
        """The dose of the standard that has the same effect as a unit dose of ``preparation``.

        It may be negative, since a slope may be. The arguments, and the errors that they raise, are
        as for :meth:`ParallelFit.potency`, but ``"wald"`` limits are not on a log scale.

        References
        ----------
        Finney (1951); Fieller (1940). :func:`fit_slope_ratio` has an example.
        """
        preparation = self._assay.chosen_test(preparation)
        require.choice(method, Option("method"), fieller.METHODS)
        t = design.critical_t(confidence_level, self.df)
        pair = [self._place(preparation), self._place(self.standard)]
        top, bottom = self._rises[pair]
        ratio = fieller.Ratio.from_covariance(top, bottom, self._covariance[np.ix_(pair, pair)])
        limits = ratio.limits(method, t, self.df)

        lowest = self._assay.dose[self._assay.rows(preparation)].min() / self._highest[pair[0]]
        flags = {
            # Even the test's lowest dose does more than the standard's highest.
            "extrapolation": limits.estimate * lowest > 1,
            "no common intercept": self._rejects("Intersection"),
            "blanks off the lines": not self._blanks_omitted and rejects(self._blanks),
            "lack of fit": self._rejects("Non-linearity"),
            "opposite slopes": limits.high < 0,
            "no scatter": self.sigma == 0,
        }
        limits = in_units(limits.flagged(flags), self._highest[pair[1]] / self._highest[pair[0]])
        return as_estimate(in_units(limits, assigned_potency), method, confidence_level)
