"""What each cell of the user's sheets was taken for, as plain data for a report or a page."""

import pandas as pd

from .cells import Sheet
from .reading import Loaded

# Each role's letter, so that none is shown by its colour alone.
ROLES = {
    "standard": "S",
    "unknown": "U",
    "check": "Q",
    "blank": "B",
    "reading": "R",
    "left out": "X",
    "concentration": "C",
    "name": "N",
    "dilution": "D",
    "other": "O",
}
_OF_MARKS = {"sample": "name", "dilution": "dilution", "x": "concentration"}
Roles = dict[tuple[int, int], str]  # For a row and a column, counted from 0.


def cell_roles(loaded: Loaded, calibrates: bool = True) -> list[tuple[Sheet, Roles]]:
    """Each sheet that was used, the way up that its file has it, and the roles of its cells.

    Unless the analysis ``calibrates``, no reading is a standard or an unknown.
    """
    sheets: dict[str, tuple[Sheet, Roles]] = {}
    for marks in loaded.log.marks:
        for mark in sorted(marks.keys() - {"kind"}, key=lambda mark: (mark in _OF_MARKS, mark)):
            cells, sheet = marks[mark], marks[mark].sheet
            if sheet.label not in sheets:
                sheets[sheet.label] = sheet.transposed() if sheet.turned else sheet, {}
            sheet, roles = sheets[sheet.label]
            for cell, text in zip(cells.addresses(), cells.texts, strict=True):
                if mark == "y":  # It may be a well that the layout passes over.
                    roles.pop(cell, None)
                elif text and sheet.cell(*cell):
                    roles[cell] = _OF_MARKS.get(mark, "other")
    table = loaded.readings
    marked = table.reindex(columns=["non_detect", "is_blank", "check"], fill_value=0).astype(bool)
    read = pd.Series("unknown", index=table.index).mask(marked.check, "check")
    read = read.mask(marked.is_blank, "blank").mask(table.x.notna(), "standard")
    if not calibrates:
        read[:] = "reading"
    read = read.mask(table.y.isna() & ~marked.non_detect, "left out")
    dropped = {"left out": loaded.log.excluded, "blank": loaded.log.subtracted}
    others = [own.assign(role=role) for role, own in dropped.items() if own is not None]
    rows = pd.concat([table.assign(role=read), *others])
    for source, row, column, role in rows[["source", "row", "column", "role"]].to_numpy():
        sheets[source][1][row, column] = role
    return list(sheets.values())
