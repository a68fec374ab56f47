"""One printed result, and the rule that judges it."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import TypeVar

import numpy as np
import pandas as pd

from .._estimators.common import Floats
from ..datasets._shipped import read_toml

Key = TypeVar("Key")


@dataclass(frozen=True)
class Cell:
    """A printed result beside ours, which is None when the data behind it are unpublished.

    ``cell`` is a key that programs rely on, and ``label`` says the same in words. ``margin`` is how
    far the rounding of the inputs, or the chance in a simulation, could move ours. ``inferred``
    says that an input or a formula came from this cell's own table. ``arithmetic`` says that ours
    only repeats a calculation on the printed cells beside it.
    """

    table: str
    cell: str
    label: str
    printed: str
    ours: float | str | None
    margin: float = 0.0
    inferred: bool = False
    arithmetic: bool = False
    note: str = ""

    @property
    def is_number(self) -> bool:
        return not isinstance(self.ours, str)

    @property
    def tolerance(self) -> float:
        if self.ours is None or not self.is_number:
            return np.nan
        return self.margin + half_unit(self.printed)

    @property
    def verdict(self) -> str:
        if self.ours is None:
            return "no data"
        if isinstance(self.ours, str):
            agrees = self.ours == self.printed
        else:
            agrees = abs(self.ours - float(self.printed)) <= self.tolerance
        if not agrees:
            return "differs"
        return "reconstructed" if self.inferred else "reproduced"

    @property
    def could_fail(self) -> bool:
        """Whether agreement here says anything of the analysis. A printed zero says nothing."""
        if self.verdict == "differs" or not self.is_number:
            return True
        return not self.arithmetic and self.tolerance < abs(float(self.printed))

    def repeats(self, other: "Cell") -> bool:
        """Whether both cells print one result, which we therefore computed only once."""
        if not (isinstance(self.ours, float | int) and isinstance(other.ours, float | int)):
            return False
        rounding = max(half_unit(self.printed), half_unit(other.printed))
        same_print = abs(float(self.printed) - float(other.printed)) <= rounding
        return same_print and math.isclose(self.ours, other.ours, rel_tol=1e-9)


class Wording:
    """One source's names for its cells, and our notes on them. See data/published/README.md."""

    def __init__(self, paper: str) -> None:
        parts = read_toml(f"published/{paper}_ledger")
        self._keys, self._rules = parts.get("keys", {}), parts["rules"]
        self.words: dict[str, str] = parts["words"]
        self.notes: dict[str, str] = parts["notes"]

    def key(self, *names: str) -> str:
        return ", ".join(self._keys.get(name, name) for name in names)

    def noted(self, cell: Cell) -> Cell:
        for rule in self._rules:
            named = any(fnmatchcase(f"{cell.table}: {cell.cell}", each) for each in rule["cells"])
            if named and (cell.verdict == "differs" or not rule.get("if_differs")):
                marks = {mark: rule[mark] for mark in ("inferred", "arithmetic") if mark in rule}
                cell = replace(cell, note=" ".join(self.notes[n] for n in rule["notes"]), **marks)
        return cell


def each_value(table: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    """The row, column and text of every value in a printed table."""
    for row, values in table.iterrows():
        yield from ((str(row), str(column), text) for column, text in values.items() if text)


def decimals(printed: str) -> int:
    return len(printed.partition(".")[2])


def half_unit(printed: str) -> float:
    """Half a unit in the last printed place."""
    return 0.5 * 10.0 ** -decimals(printed)


def simulation_margin(our_error: float, size_ratio: float = 1) -> float:
    """3.5 combined Monte Carlo errors. Ours and the ratio of our size to theirs give theirs."""
    return 3.5 * our_error * float(np.sqrt(1 + size_ratio))


def with_rounding(
    compute: Callable[[Floats], Mapping[Key, float]], printed: Iterable[str]
) -> dict[Key, tuple[float, float]]:
    """Each result of ``compute`` on printed inputs, and how far their rounding could move it.

    Each input moves by half a printed unit either way, and the larger effects add up.
    """
    texts = list(printed)
    inputs = np.array(texts, dtype=float)
    results = compute(inputs)
    values = np.array(list(results.values()))
    reach = np.zeros(len(values))
    for nudge in np.diag([half_unit(text) for text in texts]):
        moved = [list(compute(inputs + sign * nudge).values()) for sign in (1, -1)]
        reach += np.abs(moved - values).max(axis=0)
    return {key: (float(v), float(r)) for key, v, r in zip(results, values, reach, strict=True)}
