"""Relative potency from four-parameter logistic curves that differ only in position."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..common import fieller, require
from ..common.arrays import Floats, Ints
from ..common.confidence_sets import ConfidenceSets
from ..common.estimate import Estimate, as_estimate
from ..common.fieller import Ratio
from ..common.least_squares import REACH
from ..common.messages import Option
from ..common.require import InputError
from ..common.significance import FLAG_LEVEL, SignificanceTest, critical_value, rejects, t_quantile
from ..curves.logistic import (
    NEAR_A_PLATEAU,
    FixedParameters,
    evaluate,
    log_amount,
    slope_is_sampled,
)
from .anova import Misfit, compare, misfit, required
from .design import (
    Blocks,
    chosen_test,
    in_units,
    require_unconfounded,
    transformed,
    treatment_indicators,
)
from .logistic_family import Bounds, Equivalence, Family, Solution, judge_equivalence

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("profile", *fieller.METHODS)


class ParallelLogisticFit:
    """A fitted parallel-curve assay. Make one with ``fit_parallel(..., model="4pl")``.

    Every preparation follows y = D + (A - D) / (1 + (x/C)^B), with its own C alone. Undosed
    responses measure the common A. Those under a preparation's name are its own when the curves
    are fitted separately, to judge parallelism. Any under another name are shared even then.

    Attributes
    ----------
    standard : hashable
        The name of the standard.
    preparations : tuple
        Every dosed preparation's name, with the standard's first.
    sigma : float
        The standard deviation of one response.
    df : float
        Its degrees of freedom.
    transform : str
        The scale of the curves and of ``sigma``.
    fixed : dict
        The parameters that were taken as known.
    """

    def __init__(
        self,
        _dose: Floats,
        _response: Floats,
        _labels: Sequence[Hashable],
        _standard: Hashable,
        _blocks: Blocks,
        _variance: str | None,
        _transform: str,
        _held: FixedParameters,
    ) -> None:
        dosed = require.not_negative(_dose, "dose") > 0
        names = dict.fromkeys(name for name, given in zip(_labels, dosed, strict=True) if given)
        if len(names) < 2:
            raise InputError("Potency needs at least 2 dosed preparations: a standard and a test.")
        require.choice(_standard, Option("standard"), names)
        self.standard, self.preparations = _standard, tuple({_standard: None} | names)
        places = {name: place for place, name in enumerate(self.preparations)}
        which = np.array([places.get(name, 0) for name in _labels])
        self._shares_controls = any(name not in places for name in _labels)
        if self._shares_controls:
            which[~dosed] = 0
        self.transform, self.fixed = _transform, _held.as_dict()
        self._y = transformed(_response, _transform)

        shared = np.zeros((3, len(names)), dtype=int)
        self._family = Family(_dose, which, _blocks.columns(), shared, _held)
        means = treatment_indicators(which, _dose)
        self._check(means)
        self._fit = self._family.fit(self._y, self._family.starts(self._y))
        self._parallel = Misfit(self._fit.total, len(which) - self._family.size)
        self._replicates = misfit(np.column_stack([means, self._family.blocks]), self._y)
        if _variance == "replicates" and self._replicates.df == 0:
            raise InputError("No dose is replicated; use ", Option("variance", "residual"), ".")
        # Replicate controls alone are too few, and too unlike the rest, to stand for the scatter.
        replicated = means[dosed].sum(axis=0).max() > 1 and self._replicates.df > 0
        self._by_residual = _variance == "residual" or (_variance is None and not replicated)
        error = self._parallel if self._by_residual else self._replicates
        if error.df == 0:
            raise InputError(
                f"{len(which)} responses leave no scatter to judge the curves by; add doses or "
                "replicates."
            )
        self.sigma, self.df = float(np.sqrt(error.total / error.df)), float(error.df)

    def _check(self, means: Floats) -> None:
        family = self._family
        plain = replace(family, blocks=family.blocks[:, :0])
        if plain.size < plain.design.shape[-1]:
            raise InputError(
                f"{means.shape[1]} groups are too few to place these logistic curves. Give the "
                "standard at least 4 doses, fix a plateau, or fit parallel lines."
            )
        require_unconfounded(family.typical_jacobian)

    def __repr__(self) -> str:
        shape = ", ".join(f"{k} {v:.5g}" for k, v in self._fit.named(0).items() if k != "C")
        names = ", ".join(map(str, self.preparations))
        return f"ParallelLogisticFit of {names}: {shape}, sigma {self.sigma:.4g}"

    @property
    def parameters(self) -> dict[Hashable, dict[str, float]]:
        """Each preparation's A, B, C and D, averaged over the blocks. C is its EC50."""
        return {name: self._fit.named(place) for place, name in enumerate(self.preparations)}

    @property
    def residuals(self) -> Floats:
        """Each response less its curve and its blocks' shifts, on the scale of the fit."""
        return self._y - self._fit.fitted

    def predict(self, dose: ArrayLike, preparation: Hashable) -> Floats:
        """A preparation's curve at each dose, on the scale of the fit."""
        require.choice(preparation, "preparation", self.preparations)
        dose = require.not_negative(require.numbers(dose, "dose"), "dose")
        curve = self._fit.curves[:, self.preparations.index(preparation)]
        return evaluate(curve, log_amount(dose), log=False)[0]

    def _free(self, kin: Ints) -> Solution:
        """Curves of which only those with the same number in ``kin`` are parallel."""
        at_zero = 0 * kin if self._shares_controls else kin
        family = replace(self._family, kin=np.array([at_zero, kin, kin]))
        start = family.parameters(self._fit.curves)
        start[family.shifts, 0] = self._fit.parameters[self._family.shifts]
        return family.fit(self._y, [start, *family.starts(self._y)])

    @cached_property
    def _separate(self) -> Solution:
        return self._free(np.arange(len(self.preparations)))

    def _left_by(self, fit: Solution) -> Misfit:
        return Misfit(fit.total, len(self._y) - fit.family.size)

    def _compare(self, name: str, simpler: Misfit, fuller: Misfit) -> SignificanceTest | None:
        return compare(name, simpler, fuller, fuller if self._by_residual else self._replicates)

    @cached_property
    def _steps(self) -> dict[str, tuple[Misfit, Misfit]]:
        """For each test, the simpler model and the fuller one."""
        flat = misfit(np.column_stack([np.ones_like(self._y), self._family.blocks]), self._y)
        separate = self._left_by(self._separate)
        return {
            "Regression": (flat, self._parallel),
            "Non-parallelism": (self._parallel, separate),
            "Lack of fit": (separate, self._replicates),
        }

    @cached_property
    def _tests(self) -> dict[str, SignificanceTest | None]:
        return {name: self._compare(name, *pair) for name, pair in self._steps.items()}

    def anova(self) -> "pd.DataFrame":
        """The analysis of variance, after any blocks, in the columns of :meth:`ParallelFit.anova`.

        "Regression" is all that the parallel curves explain, the gaps between them included.
        """
        import pandas as pd

        rows, (total, left) = {}, self._steps["Regression"]
        for name, (simpler, fuller) in self._steps.items():
            if test := self._tests[name]:
                fall, left = max(simpler.total - fuller.total, 0), fuller
                rows[name] = test.df[0], fall, fall / test.df[0], test.statistic, test.p_value
        rows["Residual"] = left.df, left.total, left.total / left.df, np.nan, np.nan
        rows["Total"] = total.df, total.total, np.nan, np.nan, np.nan
        columns = ["df", "sum_of_squares", "mean_square", "F", "p_value"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="source"), columns)

    def regression(self) -> SignificanceTest:
        """Test the curves against one flat response. A valid assay has a *small* p-value here."""
        return required(self._tests["Regression"], "more responses")

    def parallelism(self, preparation: Hashable | None = None) -> SignificanceTest:
        """The F test of whether the curves differ in shape: all, or one and the standard's.

        Separate curves have their own B and D, and their own A unless they share their controls.
        The p-value for one preparation makes no allowance for having looked at several.
        """
        test = self._tests["Non-parallelism"]
        if preparation is not None:
            kin = np.arange(len(self.preparations))
            kin[self._place(preparation)] = 0
            pair = self._left_by(self._free(kin)), self._left_by(self._separate)
            test = self._compare(f"Non-parallelism of {preparation}", *pair)
        return required(test, "2 or more doses of the preparations, and B or a plateau left free")

    def lack_of_fit(self) -> SignificanceTest:
        """Test each preparation's own logistic curve against its dose means."""
        return required(self._tests["Lack of fit"], "replicates, and more doses than parameters")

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
            5% of the time.

        Returns
        -------
        Equivalence
        """
        place, error = self._place(preparation), self._replicates
        if self._by_residual:
            error = self._left_by(self._separate)
        if error.df == 0:
            raise InputError("Separate curves leave no scatter to judge by; add replicates.")
        sigma, name = np.sqrt(error.total / error.df), self.preparations[place]
        return judge_equivalence(
            self._separate, place, name, bounds, sigma, error.df, confidence_level
        )

    def _place(self, preparation: Hashable | None) -> int:
        return self.preparations.index(chosen_test(preparation, self.preparations, self.standard))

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

        Parameters
        ----------
        preparation : hashable, optional
            A test preparation. It may be left out when there is only one.
        method : {"profile", "inversion", "wald"}
            Every potency that an F test does not reject; Fieller's limits for the gap between the
            curves' logits over their slope; or the estimate ± t standard errors on the log scale.
        confidence_level : float
            Between 0 and 1.
        assigned_potency : float
            As for :meth:`ParallelFit.potency`.
        bounds : (float, float) or mapping, optional
            Judge parallelism by :meth:`equivalence`, and not by the F test. Every preparation must
            pass, since all of them shape the common curve.

        Returns
        -------
        Estimate
            By default a ratio: above 1, the test preparation is the stronger.
        """
        place = self._place(preparation)
        require.choice(method, Option("method"), METHODS)
        t = critical_value(
            require.probability(confidence_level, Option("confidence_level")), self.df
        )
        with np.errstate(all="ignore"):
            limits = self._log_potency(place, method, t)
            flat = self._tests["Regression"] is not None and not rejects(self._tests["Regression"])
            if flat:
                limits = limits.between(-np.inf, np.inf, -np.inf)
            flags = {
                "no effect": flat,
                **self._placing([0, place]),
                "open limit": method == "profile" and not flat and np.isinf(limits.width),
                "lack of fit": rejects(self._tests["Lack of fit"]),
                "no scatter": self.sigma == 0,
            }
        if bounds is None:
            flags["not parallel"] = rejects(self._tests["Non-parallelism"])
        else:
            verdicts = [self.equivalence(bounds, name).passed for name in self.preparations[1:]]
            flags["not equivalent"] = not all(verdicts)
        limits = in_units(limits.flagged(flags).antilog(), assigned_potency)
        return as_estimate(limits, method, confidence_level)

    def _log_potency(self, place: int, method: str, t: Floats) -> ConfidenceSets:
        """To base 10."""
        fit, design = self._fit, self._family.design
        log_potency, slope = fit.curves[3, 0] - fit.curves[3, place], np.exp(fit.curves[2, 0])
        # The derivatives of the gap between the logits, B·log potency, and of B.
        by_potency, by_log_b = design[3, 0] - design[3, place], design[2, 0]
        rows = slope * np.array([by_potency + log_potency * by_log_b, np.log(10) * by_log_b])
        variances = self.sigma**2 * rows @ fit.covariance @ rows.T
        ratio = Ratio.of(slope * log_potency, np.log(10) * slope, *variances.flat[[0, 1, 3]])
        limits = ratio.limits("wald" if method == "profile" else method, t, self.df)
        if method != "profile":
            return limits
        profile, order = self._family.profile(self._y, place)
        logs = np.log(self._family.dose[self._family.dose > 0])
        reach = np.ptp(logs) + REACH
        guess = np.clip(np.nan_to_num(t * limits.standard_error * np.log(10), nan=1), 1e-12, 1)
        total, margin, guess = np.atleast_1d(fit.total, t * self.sigma, guess)
        low, high = profile.limits(
            fit.parameters[order, None], total, margin, guess, (-reach, reach)
        )
        return replace(limits, flags={}).between(low[0] / np.log(10), high[0] / np.log(10), -np.inf)

    def _placing(self, pair: list[int]) -> dict[str, bool]:
        """Flags for doses that miss the middle of a curve, or its ends."""
        family, curves = self._family, self._fit.curves
        beyond, shares = False, []
        for place in pair:
            logs = np.log(np.unique(family.dose[(family.which == place) & (family.dose > 0)]))
            beyond |= not logs[0] <= curves[3, place] <= logs[-1]
            shares.append(evaluate(curves[:, place], logs, log=False)[1][1])
        # Each curve needs a dose on its steep part to place it, and B needs one more.
        placed = all(np.any((own > 0.05) & (own < 0.95)) for own in shares)
        steep = any(slope_is_sampled(own.ravel(), family.held) for own in shares)
        gaps = self._fit.gaps_to_plateaus(self.sigma * float(t_quantile(FLAG_LEVEL, self.df)))
        return {
            "extrapolation": beyond,
            "slope undetermined": not (placed and steep),
            "plateau missing": not np.all(gaps[family.held.others(2)] <= NEAR_A_PLATEAU),
        }
