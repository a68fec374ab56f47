"""Gather the unknowns' readings by sample, in time that grows only with their number."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..._estimators.common.arrays import Floats, Ints
from .acceptance import mean_and_cv


@dataclass(frozen=True)
class Samples:
    """``table`` has a row for each sample. ``readings`` are the usable ones, sample by sample."""

    table: pd.DataFrame
    readings: pd.DataFrame

    @classmethod
    def of(cls, unknowns: pd.DataFrame, keys: list[str]) -> "Samples":
        """Rows that agree in ``keys`` are replicates."""
        place = unknowns.groupby(keys, sort=False).ngroup().to_numpy()
        first = np.unique(place, return_index=True)[1]
        usable = unknowns.y.notna().to_numpy()
        problems = np.full(len(first), "", dtype=object)
        lost: dict[int, list[str]] = {}
        for index, problem in zip(place[~usable], unknowns.problem[~usable], strict=True):
            lost.setdefault(index, []).append(problem)
        problems[list(lost)] = list(map("; ".join, lost.values()))
        table = unknowns[keys].iloc[first].reset_index(drop=True)
        table = table.assign(n=np.bincount(place[usable], minlength=len(first)), left_out=problems)
        y = unknowns.y.to_numpy()
        table["mean_response"], table["cv_percent"] = mean_and_cv(
            place[usable], y[usable], len(first)
        )
        table["known"] = _known(unknowns, place) if "known" in unknowns else np.nan
        order = np.flatnonzero(usable)[np.argsort(place[usable], kind="stable")]
        return cls(table, unknowns.iloc[order].set_axis(place[order]))

    @cached_property
    def _layout(self) -> tuple[Ints, Ints, Floats]:
        counts = self.table.n.to_numpy()
        return counts, np.cumsum(counts), self.readings.y.to_numpy()

    def batches(
        self, together: bool, chosen: Ints | None = None
    ) -> list[tuple[Ints, Floats | list[Floats]]]:
        """Samples' places and readings: all ``together``, or in blocks, which invert far faster."""
        counts, ends, values = self._layout
        read = np.flatnonzero(counts) if chosen is None else chosen[counts[chosen] > 0]
        if together and read.size:
            return [(read, [values[ends[place] - counts[place] : ends[place]] for place in read])]
        blocks = [(read[counts[read] == size], size) for size in np.unique(counts[read])]
        return [(own, values[ends[own, None] + np.arange(-size, 0)]) for own, size in blocks]

    def results(self, found: list[pd.DataFrame]) -> pd.DataFrame:
        """The table, with what was ``found`` for the samples at each frame's index."""
        if not found:
            return self.table.assign(flags="")
        return self.table.join(pd.concat(found).drop(columns=["sample", "n"], errors="ignore"))


def _known(unknowns: pd.DataFrame, place: Ints) -> Floats:
    """Each QC sample's known amount. Rows of one name that differ in it have none."""
    amounts = unknowns.known.groupby(place)
    return amounts.min().where(amounts.min() == amounts.max()).to_numpy()
