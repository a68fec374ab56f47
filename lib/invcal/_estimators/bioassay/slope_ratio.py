"""Relative potency or bioavailability from lines in dose that share an intercept."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..common import fieller, require
from ..common.arrays import Floats, Ints
from ..common.estimate import Estimate, as_estimate
from ..common.fieller import Ratio
from ..common.messages import Option
from ..common.require import InputError
from ..common.significance import SignificanceTest, critical_value, rejects
from .anova import Ladder, required
from .design import (
    Blocks,
    GivenBlocks,
    chosen_test,
    in_units,
    indicators,
    require_unconfounded,
    transformed,
    treatment_indicators,
)

if TYPE_CHECKING:
    import pandas as pd

_BLANK = -1  # In place of a preparation.


def fit_slope_ratio(
    dose: ArrayLike,
    response: ArrayLike,
    preparation: Iterable[Hashable],
    standard: Hashable = "S",
    *,
    blocks: GivenBlocks = None,
    variance: str | None = None,
    transform: str = "none",
    omit_blanks: bool = False,
) -> "SlopeRatioFit":
    """Fit a line against dose to each preparation, all with one intercept.

    A test preparation's potency, or relative bioavailability, is its slope over the standard's.

    Parameters
    ----------
    dose : array_like
        The amount added, not counting what the basal diet or medium holds. Rows with dose 0 are
        blanks for all the preparations, whatever their label. Enter each blank only once.
    response : array_like
        The measured response.
    preparation : array_like
        The name of the preparation, or source, behind each response.
    standard : hashable
        The name of the standard.
    blocks, variance, transform
        As in :func:`fit_parallel`.
    omit_blanks : bool
        Fit the lines to the dosed responses alone, for a response that bends near zero dose. The
        blanks still count towards the scatter among replicates, and are still tested.

    Returns
    -------
    SlopeRatioFit

    Examples
    --------
    >>> import invcal
    >>> tubes = invcal.datasets.load("pantothenic-acid")
    >>> assay = invcal.fit_slope_ratio(tubes.dose, tubes.response, tubes.preparation)
    >>> print(assay.potency("U2"))
    0.7193, 95% limits 0.6697 to 0.7705 (inversion, 17 df)
    """
    dose, response = require.column(dose, "dose"), require.column(response, "response")
    require.not_negative(dose, "dose")
    if isinstance(preparation, Iterable) and not isinstance(preparation, str):
        given = list(preparation)
        require.same_length(dose=dose, response=response, preparation=given)
        preparation = [name if amount else "" for name, amount in zip(given, dose, strict=True)]
    labels, index = require.labels(preparation, "preparation")
    present, which = np.unique(index[dose > 0]), np.full(len(dose), _BLANK)
    which[dose > 0] = np.searchsorted(present, index[dose > 0])
    names = [labels[place] for place in present]
    if len(names) < 2:
        raise InputError("Potency needs at least 2 dosed preparations: a standard and a test.")
    require.choice(standard, Option("standard"), names)
    return SlopeRatioFit(
        dose, transformed(response, transform), which, names, standard,
        Blocks.read(blocks, response), variance, transform,
        require.switch(omit_blanks, Option("omit_blanks")),
    )  # fmt: skip


class SlopeRatioFit:
    """A fitted slope-ratio assay. Make one with :func:`fit_slope_ratio`.

    Attributes
    ----------
    standard : hashable
        The name of the standard.
    preparations : tuple
        Every dosed preparation's name, in order of appearance.
    intercept : float
        Where the lines meet at dose 0, averaged over the blocks.
    slopes : dict
        Each preparation's rise in response for a unit of dose.
    sigma : float
        The standard deviation of one response.
    df : float
        Its degrees of freedom.
    transform : str
        The scale of the intercept, the slopes and ``sigma``.
    """

    def __init__(
        self,
        _dose: Floats,
        _y: Floats,
        _which: Ints,
        _names: list[Hashable],
        _standard: Hashable,
        _blocks: Blocks,
        _variance: str | None,
        _transform: str,
        _omit_blanks: bool,
    ) -> None:
        self._dose, self._y, self._which, self._blocks = _dose, _y, _which, _blocks
        self.standard, self.preparations, self.transform = _standard, tuple(_names), _transform
        blank = _which == _BLANK
        self._omitted = _omit_blanks and bool(blank.any())

        # Each preparation's doses as shares of its highest, so that their units cannot matter.
        doses = _dose[:, None] * (_which[:, None] == np.arange(len(_names)))
        self._highest = doses.max(axis=0)
        lines = np.column_stack([doses / self._highest, np.ones(len(_y))])
        own_level = blank[:, None][:, [self._omitted]]
        if np.linalg.matrix_rank(lines[~blank] if self._omitted else lines) < lines.shape[1]:
            raise InputError(
                "Each preparation was given at one dose only, so the lines need the blanks to fix "
                "their intercept. Keep or add responses at dose 0, or add a second dose."
            )
        shifts = _blocks.columns()
        design = np.column_stack([lines, own_level, shifts])
        require_unconfounded(design)
        self._common = np.column_stack([lines, shifts])

        inverse = np.linalg.pinv(design)
        parameters, count = inverse @ (_y - _y.mean()), len(_names)
        self._rises, self._covariance = parameters[:count], (inverse @ inverse.T)[:count, :count]
        self.intercept = float(parameters[count] + _y.mean())
        self.slopes = dict(zip(_names, (self._rises / self._highest).tolist(), strict=True))

        level, free_blanks = np.ones(len(_y)), np.column_stack([self._common, blank])
        steps = {"Regression": self._common, "Blanks": free_blanks}
        if self._omitted:
            steps = {"Blank level": np.column_stack([level, blank, shifts]), "Regression": design}
        steps["Intersection"] = np.column_stack([self._common, indicators(_which)])
        steps["Non-linearity"] = np.column_stack([treatment_indicators(_which, _dose), shifts])
        self._ladder = Ladder.of_measurements(_blocks.steps() | steps, _y, "Regression", _variance)
        self.sigma, self.df = self._ladder.sigma, self._ladder.df

    def __repr__(self) -> str:
        slopes = ", ".join(f"{name} {slope:.5g}" for name, slope in self.slopes.items())
        return f"SlopeRatioFit: intercept {self.intercept:.5g}; slopes {slopes}"

    def regression(self) -> SignificanceTest:
        """Test all the slopes against zero. A valid assay has a *small* p-value here."""
        return required(self._ladder.test("Regression"), "more responses")

    def blanks(self) -> SignificanceTest:
        """Test the blanks' mean against the intercept that the dosed responses imply."""
        return required(
            self._blanks, "responses at dose 0, 2 or more doses of some preparation, and replicates"
        )

    @cached_property
    def _blanks(self) -> SignificanceTest | None:
        if self._omitted:
            return self._ladder.against("Blanks", self._common, "Regression")
        return self._ladder.test("Blanks")

    def intersection(self) -> SignificanceTest:
        """Test whether lines fitted separately, without the blanks, meet at dose 0."""
        return required(
            self._ladder.test("Intersection"),
            "2 or more doses of at least two preparations, and replicates or a third dose",
        )

    def linearity(self) -> SignificanceTest:
        """Test each preparation's own straight line against its dose means."""
        return required(
            self._ladder.test("Non-linearity"),
            "3 or more doses of some preparation, besides 0, and replicates",
        )

    def anova(self) -> "pd.DataFrame":
        """The analysis of variance, laid out as by :meth:`ParallelFit.anova`.

        With ``omit_blanks=True``, the row "Blank level" sets the blanks aside before the
        regression. It is no test of validity; :meth:`blanks` is.
        """
        return self._ladder.table()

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
            Fieller's limits, or the estimate ± t standard errors.
        confidence_level : float
            Between 0 and 1.
        assigned_potency : float
            The standard's own potency, by which the ratio is multiplied. With 100, a relative
            bioavailability comes in per cent.

        Returns
        -------
        Estimate
            It may be negative, since a slope may be.
        """
        preparation = chosen_test(preparation, self.preparations, self.standard)
        require.choice(method, Option("method"), fieller.METHODS)
        t = critical_value(
            require.probability(confidence_level, Option("confidence_level")), self.df
        )
        pair = [self.preparations.index(name) for name in (preparation, self.standard)]
        top, bottom = self._rises[pair]
        variances = self.sigma**2 * self._covariance[np.ix_(pair, pair)]
        limits = Ratio.of(top, bottom, *variances.flat[[0, 1, 3]]).limits(method, t, self.df)

        lowest = self._dose[self._which == pair[0]].min() / self._highest[pair[0]]
        flags = {
            # Even the test's lowest dose does more than the standard's highest.
            "extrapolation": limits.estimate * lowest > 1,
            "no common intercept": rejects(self._ladder.test("Intersection")),
            "blanks off the lines": not self._omitted and rejects(self._blanks),
            "lack of fit": rejects(self._ladder.test("Non-linearity")),
            "opposite slopes": limits.high < 0,
            "no scatter": self.sigma == 0,
        }
        limits = in_units(limits.flagged(flags), self._highest[pair[1]] / self._highest[pair[0]])
        return as_estimate(in_units(limits, assigned_potency), method, confidence_level)
