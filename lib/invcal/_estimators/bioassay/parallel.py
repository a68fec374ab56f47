"""Relative potency from parallel lines (Irwin 1943, section 4)."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..common import fieller, require
from ..common.arrays import Floats
from ..common.estimate import Estimate, as_estimate
from ..common.fieller import Ratio
from ..common.messages import Either, Option
from ..common.require import InputError
from ..common.significance import SignificanceTest, critical_value, heterogeneity_factor, rejects
from ..curves.logistic import read_fixed
from .anova import Ladder, Misfit, required
from .binomial import Counts, fit_or_refuse, goodness_of_fit, read_counts, require_spare_groups
from .design import (
    TRANSFORMS,
    Blocks,
    GivenBlocks,
    Layout,
    chosen_test,
    in_units,
    log_likelihood,
    transformed,
)
from .parallel_logistic import ParallelLogisticFit

if TYPE_CHECKING:
    import pandas as pd

# A scale is suggested only if it raises the log likelihood by this: half of χ² on 1 df at 5%.
CLEARLY_BETTER = 1.92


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
) -> Any:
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
        Pharmacopoeia. It is the default if there are replicates. ``"residual"`` is the scatter
        about the fitted lines.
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

    Examples
    --------
    >>> import invcal
    >>> rats = invcal.datasets.load("corticotrophin").query("preparation != 'U'")
    >>> assay = invcal.fit_parallel(rats.relative_dose, rats.response, rats.preparation)
    >>> print(assay.potency("T"))
    1.112, 95% limits 0.825 to 1.514 (inversion, 36 df)
    """
    dose, response = require.column(dose, "dose"), require.column(response, "response")
    require.choice(variance, Option("variance"), (None, "replicates", "residual"))
    require.switch(heterogeneity, Option("heterogeneity"))
    names, which = require.labels(preparation, "preparation")
    require.same_length(dose=dose, response=response, preparation=which)
    factors = Blocks.read(blocks, response)
    require.choice(model, Option("model"), ("line", "4pl"))
    held = read_fixed(fixed, ("A", "B", "D") if model == "4pl" else ())
    if model == "4pl":
        if heterogeneity or any(each is not None for each in (n, link, control_mortality)):
            raise InputError(
                Option("model", "4pl"),
                " is for measured responses; counts need ",
                Option("model", "line"),
                ".",
            )
        labels = [names[place] for place in which]
        return ParallelLogisticFit(
            dose, response, labels, standard, factors, variance, transform, held
        )

    responses: Floats | Counts = response
    if n is not None:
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
        link = "probit" if link is None else link
        responses = read_counts(dose, n, response, link, control_mortality)[1]
    elif link is not None or heterogeneity or control_mortality is not None:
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
    elif np.any(dose <= 0):
        raise InputError(
            f"dose has {dose.min():g}, which has no logarithm; give the doses themselves, and "
            "leave out undosed controls or use ",
            Option("model", "4pl"),
            ".",
        )

    dosed = dose > 0
    present, which = np.unique(which[dosed], return_inverse=True)
    layout = Layout(np.log10(dose[dosed]), which, factors.of(dosed), [names[i] for i in present])
    if len(layout.names) < 2:
        raise InputError("Potency needs at least 2 dosed preparations: a standard and a test.")
    require.choice(standard, Option("standard"), layout.names)
    layout.check()
    return ParallelFit(layout, responses, standard, variance, heterogeneity, transform)


class ParallelFit:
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
        _layout: Layout,
        _responses: Floats | Counts,
        _standard: Hashable,
        _variance: str | None,
        _heterogeneity: bool,
        _transform: str,
    ) -> None:
        self._layout, self._responses, self._variance = _layout, _responses, _variance
        self.standard, self.preparations = _standard, tuple(_layout.names)
        self.transform = _transform
        self._parameters: Floats
        self._covariance: Floats
        self._ladder: Ladder
        self._goodness: SignificanceTest | None = None
        if isinstance(_responses, Counts):
            self._fit_counts(_responses, _heterogeneity)
        else:
            self._fit_measurements(transformed(_responses, _transform))
        self.slope = float(self._parameters[-1])
        self.sigma, self.df = self._ladder.sigma, self._ladder.df

    def _fit_measurements(self, y: Floats) -> None:
        steps = self._layout.steps()
        inverse = np.linalg.pinv(steps["Regression"])
        self._parameters, self._covariance = inverse @ (y - y.mean()), inverse @ inverse.T
        self._parameters[: len(self.preparations)] += y.mean()
        self._ladder = Ladder.of_measurements(steps, y, "Regression", self._variance)

    def _fit_counts(self, counts: Counts, heterogeneity: bool) -> None:
        layout, design = self._layout, self._layout.parallel()
        for name in layout.names:
            own = layout.rows(name)
            if counts.responders[own].sum() in (0, counts.n[own].sum()):
                raise InputError(
                    f"None or all of the subjects given {name!r} responded, so its line cannot "
                    "be placed; leave it out, or repeat it at other doses."
                )
        fitted = fit_or_refuse(design, counts, layout.log_dose, map(layout.rows, layout.names))
        self._parameters, self._covariance = fitted.parameters, fitted.covariance
        self._goodness = goodness_of_fit(design, counts, fitted)
        self._ladder = Ladder(layout.steps(), counts, "Regression")
        if heterogeneity:
            test = require_spare_groups(self._goodness, Option("heterogeneity", True))
            self._ladder.error = Misfit(heterogeneity_factor(test) * test.df[0], test.df[0])

    def __repr__(self) -> str:
        names = ", ".join(map(str, self.preparations))
        return f"ParallelFit of {names}: slope {self.slope:.5g}, sigma {self.sigma:.4g}"

    @property
    def intercepts(self) -> dict[Hashable, float]:
        """Each preparation's line at a dose of 1, averaged over the blocks."""
        return {
            name: float(level - self.slope * self._layout.centre(name))
            for name, level in zip(self.preparations, self._parameters, strict=False)
        }

    def regression(self) -> SignificanceTest:
        """Test the common slope against zero. A valid assay has a *small* p-value here."""
        return required(self._ladder.test("Regression"), "more responses")

    def parallelism(self, preparation: Hashable | None = None) -> SignificanceTest:
        """Test whether the slopes differ: all of them, or one preparation's and the standard's.

        The p-value for one preparation makes no allowance for having looked at several.
        """
        test = self._ladder.test("Non-parallelism")
        if preparation is not None:
            chosen_test(preparation, self.preparations, self.standard)
            tied = self._layout.separate((self.standard, preparation))
            test = self._ladder.against(
                f"Non-parallelism of {preparation}", tied, "Non-parallelism"
            )
        return required(
            test,
            "2 or more doses of the preparations compared, and replicates or a third dose",
        )

    def linearity(self) -> SignificanceTest:
        """Test each preparation's own straight line against its dose means."""
        return required(
            self._ladder.test("Non-linearity"),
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
        return self._ladder.table()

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
            name: ParallelFit(self._layout, y, self.standard, self._variance, False, name)
            for name in TRANSFORMS
        }
        support = {
            name: log_likelihood(y, name, fit._ladder["Regression"].total)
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
            "not parallel": rejects(self._ladder.test("Non-parallelism")),
            "lack of fit": rejects(self._ladder.test("Non-linearity")) or rejects(self._goodness),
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
        """
        preparation = chosen_test(preparation, self.preparations, self.standard)
        require.choice(method, Option("method"), fieller.METHODS)
        t = critical_value(
            require.probability(confidence_level, Option("confidence_level")), self.df
        )

        # Two contrasts: the test's level less the standard's, and the slope.
        layout, contrasts = self._layout, np.zeros((2, len(self._parameters)))
        contrasts[0, [layout.names.index(preparation), layout.names.index(self.standard)]] = 1, -1
        contrasts[1, -1] = 1
        gap, slope = contrasts @ self._parameters
        ratio = Ratio.of(gap, slope, *(contrasts @ self._covariance @ contrasts.T).flat[[0, 1, 3]])
        ratio = ratio.moved(layout.centre(self.standard) - layout.centre(preparation))
        limits = ratio.scaled(self.sigma**2).limits(method, t, self.df)

        # The log potencies at which the two ranges of dose would still overlap in effect.
        doses = [layout.log_dose[layout.rows(name)] for name in (self.standard, preparation)]
        overlap = np.array([doses[0].min() - doses[1].max(), doses[0].max() - doses[1].min()])
        flags = {
            "extrapolation": limits.outside(overlap),
            **self._faults(),
            "no scatter": self.sigma == 0,
        }
        limits = in_units(limits.flagged(flags).antilog(), assigned_potency)
        return as_estimate(limits, method, confidence_level)
