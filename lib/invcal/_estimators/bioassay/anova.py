"""The analysis of variance of a potency assay, and its tests as checks of validity.

Parallel lines, slope ratios and parallel curves all compare nested models. For measured responses
the comparison is of sums of squares, by F. For counts it is of deviances, by χ².
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np

from ..common import require
from ..common.arrays import Floats
from ..common.messages import Option
from ..common.require import InputError, message_of
from ..common.significance import (
    SignificanceTest,
    chi_squared_test,
    f_test,
    rejects,
    sum_of_squares,
)
from ..curves.diagnostics import Check
from .binomial import Counts, fit_binomial

if TYPE_CHECKING:
    import pandas as pd

REGRESSION = "Regression"  # The step whose model gives the potency.
_MOST_TESTED_SINGLY = 24  # Each test preparation's own test of parallelism needs another fit.


@dataclass(frozen=True)
class ResidualSS:
    """A residual sum of squares or deviance, and its degrees of freedom."""

    total: float
    df: int

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.total / self.df))


Models = Mapping[str, Callable[[], ResidualSS]]


def residual_ss(design: Floats, responses: Floats | Counts) -> ResidualSS:
    """Fit a linear model, whose design may have redundant columns, and return what it leaves."""
    directions, sizes, _ = np.linalg.svd(design, full_matrices=False)
    basis = directions[:, sizes > 1e-10 * sizes[0]]
    if isinstance(responses, Counts):
        # The deviance settles even when a parameter runs off to infinity.
        total = fit_binomial(basis, responses).deviance
    else:
        centred = responses - responses.mean()
        total = sum_of_squares(centred - basis @ (basis.T @ centred), responses)
    return ResidualSS(float(total), len(design) - basis.shape[1])


def linear_models(designs: Mapping[str, Floats], responses: Floats | Counts) -> Models:
    """The models of an :class:`Anova`: the overall mean, and then each of these designs."""
    designs = {"Total": np.ones((len(designs[REGRESSION]), 1)), **designs}
    return {name: partial(residual_ss, design, responses) for name, design in designs.items()}


class Anova:
    """A sequence of ever fuller models, each named for what it adds and fitted when first needed.

    The first is "Total", and the last has a mean for every group. Each step is tested against
    ``error``, where None stands for the known scatter of counts. With ``by_residual``, the
    regression and each later step are instead tested against their own model's residuals.
    """

    def __init__(self, models: Models, error: ResidualSS | None = None) -> None:
        self._models, self._steps = models, list(models)
        self._fitted: dict[str, ResidualSS] = {}
        self.error, self.by_residual = error, False

    @classmethod
    def of_measurements(
        cls, models: Models, variance: str | None, *, doses_replicated: bool
    ) -> Self:
        """Take the error from the replicates or from the residuals, as ``variance`` says."""
        require.choice(variance, Option("variance"), (None, "replicates", "residual"))
        anova = cls(models)
        replicates = anova[anova._steps[-1]]
        if variance is None:
            # Replicate blanks alone are too few, and too unlike the rest, to stand for the scatter.
            variance = "replicates" if doses_replicated and replicates.df > 0 else "residual"
        if variance == "replicates" and replicates.df == 0:
            raise InputError("No dose is replicated; use ", Option("variance", "residual"), ".")
        anova.by_residual = variance == "residual"
        anova.error = anova[REGRESSION] if anova.by_residual else replicates
        return anova

    def __getitem__(self, step: str) -> ResidualSS:
        if step not in self._fitted:
            self._fitted[step] = self._models[step]()
        return self._fitted[step]

    def error_for(self, step: str) -> ResidualSS | None:
        """What this step is tested against."""
        if self.by_residual and self._steps.index(step) >= self._steps.index(REGRESSION):
            return self[step]
        return self.error

    def test(self, step: str) -> SignificanceTest | None:
        """Test what a step adds to the one before it. None if the design does not allow that."""
        before = self._steps[self._steps.index(step) - 1]
        return self.compare(step, self[before], step)

    def compare(self, name: str, simpler: ResidualSS, step: str) -> SignificanceTest | None:
        """Test a step against any simpler model, and give the test this ``name``."""
        error = self.error_for(step)
        extra, df = simpler.total - self[step].total, simpler.df - self[step].df
        if df == 0 or (error is not None and error.df == 0):
            return None
        if error is None:
            return chi_squared_test(name, extra, df)
        return f_test(name, extra, df, error.total, error.df)

    def table(self, measure: str = "sum_of_squares") -> "pd.DataFrame":
        """A row for each step that can be tested, then what they leave, and the total."""
        import pandas as pd

        rows, left = [], self["Total"]
        for step in self._steps[1:]:
            if test := self.test(step):
                fall = max(left.total - self[step].total, 0)
                rows.append((step, test.df[0], fall, test.statistic, test.p_value))
                left = self[step]
        for name, rest in (("Residual", left), ("Total", self["Total"])):
            if rest.df:
                rows.append((name, rest.df, rest.total, np.nan, np.nan))
        table = pd.DataFrame(rows, columns=["source", "df", measure, "F", "p_value"])
        table.insert(3, "mean_square", (table[measure] / table.df).where(table.source != "Total"))
        if self.error is None:
            table = table.drop(columns=["mean_square", "F"])
        return table.set_index("source")


def required(test: SignificanceTest | None, needs: str) -> SignificanceTest:
    if test is None:
        raise InputError(f"This design does not allow the test: it needs {needs}.")
    return test


def check(test: Callable[[], SignificanceTest], advice: str, *, must_reject: bool = False) -> Check:
    """Make a test, and judge it. With ``must_reject``, a small p-value is the good outcome."""
    try:
        result = test()
    except InputError as error:
        return Check(status="not tested", finding=message_of(error), advice="")
    status = "ok" if rejects(result) == must_reject else "warning"
    finding = f"{result._outcome}."
    return Check(status=status, p_value=result.p_value, finding=finding, advice=advice)


def parallelism_of_each(
    overall: Check, parallelism: Callable[[Hashable], SignificanceTest], tests: Sequence[Hashable]
) -> dict[str, Check]:
    """If several test preparations fail the overall check together, find which is at fault."""
    if overall.status != "warning" or not 1 < len(tests) <= _MOST_TESTED_SINGLY:
        return {}
    advice = "Run it again without this preparation."
    return {f"parallelism of {name}": check(partial(parallelism, name), advice) for name in tests}
