"""Every printed result of every source, beside ours."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import pandas as pd

from .._estimators.common import require
from . import chemcal, irwin, pesti
from ._cells import Cell, decimals
from .jones import _printed as jones_cells
from .sahu import _printed as sahu_cells

_SOURCES = {
    "pesti": pesti.cells,
    "irwin": irwin.cells,
    "chemcal": chemcal.cells,
    "jones": jones_cells.cells,
    "sahu": sahu_cells.cells,
}
_COLUMNS = ["paper", "table", "cell", "printed", "ours", "tolerance", "verdict", "note"]


def ledger(
    paper: str | None = None, *, as_text: bool = False, detail: bool = False
) -> pd.DataFrame:
    """A row for each printed result: the paper's value, ours, and a verdict.

    Parameters
    ----------
    paper : str, optional
        Only this source's rows, such as ``"pesti"``.
    as_text : bool
        Give the numbers as text, with the decimals that the paper printed and one more for ours.
    detail : bool
        Add two columns. ``label`` names the cell in words. ``evidence`` says what its verdict is
        worth: ``"independent"``, ``"repeats another"``, ``"could not fail"`` or ``"none"``.

    Returns
    -------
    DataFrame
        With columns ``paper``, ``table``, ``cell``, ``printed``, ``ours``, ``tolerance``,
        ``verdict`` and ``note``. The few results that are not numbers, such as Duncan's
        letters, stay text and must match exactly. The book's ledger page defines the verdicts.

    Examples
    --------
    All ten values that the chemCal vignette prints agree with ours:

    >>> ledger("chemcal").verdict.value_counts().to_dict()
    {'reproduced': 10}
    """
    require.choice(paper, "paper", (None, *_SOURCES))
    shown = _as_text if as_text else _as_values
    names = list(_SOURCES) if paper is None else [paper]
    cells = [(name, cell) for name in names for cell in _cells(name)]
    rows = [(name, c.table, c.cell, *shown(c), c.verdict, c.note) for name, c in cells]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    if require.switch(detail, "detail"):
        table["label"] = [cell.label for _, cell in cells]
        table["evidence"] = [worth for name in names for worth in evidence(_cells(name))]
    return table


def evidence(cells: Sequence[Cell]) -> Iterator[str]:
    """What each of one source's cells adds to those before it."""
    for place, cell in enumerate(cells):
        if cell.ours is None:
            yield "none"
        elif not cell.could_fail:
            yield "could not fail"
        elif any(cell.repeats(earlier) for earlier in cells[:place]):
            yield "repeats another"
        else:
            yield "independent"


@cache
def _cells(paper: str) -> tuple[Cell, ...]:
    return tuple(_SOURCES[paper]())


def _as_values(cell: Cell) -> tuple[object, ...]:
    printed = float(cell.printed) if cell.is_number else cell.printed
    return printed, np.nan if cell.ours is None else cell.ours, cell.tolerance


def _as_text(cell: Cell) -> tuple[object, ...]:
    if cell.ours is None or not cell.is_number:
        return cell.printed, "" if cell.ours is None else cell.ours, ""
    places = decimals(cell.printed) + 1
    return cell.printed, f"{cell.ours:.{places}f}", f"{cell.tolerance:.{places}f}"
