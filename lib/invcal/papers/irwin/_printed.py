"""Table 1 of Irwin (1943), and the two figures of his section 5."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...datasets._shipped import read_as_printed
from .._cells import Cell, with_rounding
from ._recipes import _FITTED, _LEAST_WEIGHT, _LIMITS, _refit

_UNPUBLISHED = "The rats' counts are not printed. This is an input to the limits in its row."
_SEEN = (
    "The limits depend on a slope and a total weight that are not printed. This is one of the six "
    "limits in its row to which we fitted those two numbers."
)
_UNSEEN = "Predicted from the other six limits in its row, without sight of this one."
_STRAINED = (
    " The row fits best with a total weight too small for any real assay, so we held the weight "
    "at 5. Our guess is that its limits were worked out from a lower mean probit than is printed."
)

# For each column that is an input: its key, and its name in words.
_INPUTS = {
    "mean_probit": ("mean probit", "mean probit"),
    "slope_ratio": ("slope / error", "slope over its standard error"),
}
_FORMULAS = {"approximate": "approximate (Wald)", "exact": "exact (Fieller)"}
_ENDS = {"low": "lower", "high": "upper"}


def cells() -> Iterator[Cell]:
    yield from _table1_cells()
    yield from _rule_cells()


def _table1_cells() -> Iterator[Cell]:
    for laboratory, row in read_as_printed("irwin_table1").iterrows():
        for column, (key, words) in _INPUTS.items():
            name, label = f"{laboratory}, {key}", f"Laboratory {laboratory}: {words}"
            yield Cell("Table 1", name, row[column], None, note=_UNPUBLISHED, label=label)
        ours = with_rounding(_refit, row.iloc[: 2 + _FITTED])
        for place, column in enumerate(_LIMITS):
            formula, level, end = column.split("_")
            seen = place < _FITTED
            cell = Cell(
                "Table 1",
                f"{laboratory}, {formula} {level}% {end}",
                row[column],
                *ours[column],
                inferred=seen,
                note=_SEEN if seen else _UNSEEN,
                label=f"Laboratory {laboratory}: {_FORMULAS[formula]} {_ENDS[end]} {level}% limit",
            )
            if cell.verdict == "differs" and np.isclose(ours["weight"][0], _LEAST_WEIGHT):
                cell = replace(cell, note=cell.note + _STRAINED)
            yield cell


def _rule_cells() -> Iterator[Cell]:
    """The rule for trusting approximate limits: b²/B = 60, with t = 2."""
    rule = {"slope / error at b²/B = 60": np.sqrt(60), "C at b²/B = 60": 1 / (1 - 2**2 / 60)}
    for claim, row in read_as_printed("irwin_text").iterrows():
        ours = float(rule[str(claim)])
        yield Cell("Text", str(claim), row["printed"], ours, arithmetic=True, label=row["label"])
