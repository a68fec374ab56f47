"""Fit and compare nested linear models, of measured responses or of counts.

A parallel-line assay asks the same questions of both. Only the measure of misfit differs: a
sum of squares judged by F, or a deviance judged by χ².
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from ..common import require
from ..common.arrays import Floats
from ..common.messages import Option
from ..common.require import InputError
from ..common.significance import SignificanceTest, chi_squared_test, f_test, sum_of_squares
from .binomial import Counts, fit_binomial

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Misfit:
    """A residual sum of squares or deviance, and its degrees of freedom."""

    total: float
    df: int


def misfit(design: Floats, responses: Floats | Counts) -> Misfit:
    """How far a model falls short. Its design may have redundant columns."""
    directions, sizes, _ = np.linalg.svd(design, full_matrices=False)
    basis = directions[:, sizes > 1e-10 * sizes[0]]
    if isinstance(responses, Counts):
        # The deviance settles even when a parameter runs off to infinity.
        total = fit_binomial(basis, responses).deviance
    else:
        centred = responses - responses.mean()
        total = sum_of_squares(centred - basis @ (basis.T @ centred), responses)
    return Misfit(float(total), len(design) - basis.shape[1])


def compare(
    name: str, simpler: Misfit, fuller: Misfit, error: Misfit | None
) -> SignificanceTest | None:
    """Test what the fuller model adds, against ``error`` or else by χ². None if it cannot be."""
    extra, df = simpler.total - fuller.total, simpler.df - fuller.df
    if df == 0 or (error is not None and error.df == 0):
        return None
    if error is None:
        return chi_squared_test(name, extra, df)
    return f_test(name, extra, df, error.total, error.df)


def required(test: SignificanceTest | None, needs: str) -> SignificanceTest:
    if test is None:
        raise InputError(f"This design does not allow the test: it needs {needs}.")
    return test


class Ladder:
    """Ever fuller models, each named for what it adds. The last has a mean for every group.

    ``error`` is what the steps are tested against; None stands for the known scatter of counts.
    ``by_residual`` tests each step from ``fitted`` onwards against what that step leaves instead.
    """

    def __init__(
        self, designs: Mapping[str, Floats], responses: Floats | Counts, fitted: str
    ) -> None:
        self._designs = {"Total": np.ones((len(designs[fitted]), 1)), **designs}
        self._names, self._responses, self._fitted = list(self._designs), responses, fitted
        self._misfits: dict[str, Misfit] = {}
        self.error: Misfit | None = None
        self.by_residual = False

    @classmethod
    def of_measurements(
        cls, designs: Mapping[str, Floats], y: Floats, fitted: str, variance: str | None
    ) -> Self:
        require.choice(variance, Option("variance"), (None, "replicates", "residual"))
        ladder = cls(designs, y, fitted)
        replicates = ladder[ladder._names[-1]]
        if variance == "replicates" and replicates.df == 0:
            raise InputError("No dose is replicated; use ", Option("variance", "residual"), ".")
        ladder.by_residual = variance == "residual" or replicates.df == 0
        ladder.error = ladder[fitted] if ladder.by_residual else replicates
        if ladder.error.df == 0:
            raise InputError(
                f"{len(y)} responses leave no scatter to judge the lines by; add doses or "
                "replicates."
            )
        return ladder

    def __getitem__(self, name: str) -> Misfit:
        if name not in self._misfits:
            self._misfits[name] = misfit(self._designs[name], self._responses)
        return self._misfits[name]

    @property
    def sigma(self) -> float:
        return 1.0 if self.error is None else float(np.sqrt(self.error.total / self.error.df))

    @property
    def df(self) -> float:
        return np.inf if self.error is None else float(self.error.df)

    def test(self, step: str) -> SignificanceTest | None:
        return self._compare(step, self[self._names[self._names.index(step) - 1]], step)

    def against(self, name: str, simpler: Floats, step: str) -> SignificanceTest | None:
        """Test a step against a simpler design that is not on the ladder."""
        return self._compare(name, misfit(simpler, self._responses), step)

    def _compare(self, name: str, simpler: Misfit, step: str) -> SignificanceTest | None:
        own = self.by_residual and self._names.index(step) >= self._names.index(self._fitted)
        return compare(name, simpler, self[step], self[step] if own else self.error)

    def table(self) -> "pd.DataFrame":
        """A row for each step that can be tested, then what they leave, and the total."""
        import pandas as pd

        rows, left = [], self["Total"]
        for step in self._names[1:]:
            if test := self.test(step):
                fall = max(left.total - self[step].total, 0)
                rows.append((step, test.df[0], fall, test.statistic, test.p_value))
                left = self[step]
        for name, rest in (("Residual", left), ("Total", self["Total"])):
            rows += [(name, rest.df, rest.total, np.nan, np.nan)] if rest.df else []
        size = "deviance" if isinstance(self._responses, Counts) else "sum_of_squares"
        table = pd.DataFrame(rows, columns=["source", "df", size, "F", "p_value"])
        table.insert(3, "mean_square", (table[size] / table.df).where(table.source != "Total"))
        return table.set_index("source").drop(columns=[] if self.error else ["mean_square", "F"])
