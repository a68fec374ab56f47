"""What each cell of the user's sheets was taken for, as plain data for a report or a page."""

import pandas as pd

from .cells import Sheet, is_number
from .log import ReadLog
from .ranges import Address, role_name

# Each role's letter, so that none is shown by its colour alone. Rarer roles go as "other".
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
_OUTRANKING = ("dilution", "sample", "x", "y")  # Where one cell has several marks.
Roles = dict[Address, str]


def cell_roles(
    log: ReadLog, table: pd.DataFrame | None, calibrates: bool = True
) -> list[tuple[Sheet, Roles]]:
    """Each sheet that was used, the way up that its file has it, and the roles of its cells.

    A reading is a standard or an unknown only in the ``table`` of an analysis that ``calibrates``.
    """
    sheets: dict[str, tuple[Sheet, Roles]] = {}
    for marks in log.marks:
        for mark in sorted(marks.keys() - {"kind"}, key=lambda own: (own in _OUTRANKING, own)):
            cells, sheet = marks[mark], marks[mark].sheet
            if sheet.label not in sheets:
                sheets[sheet.label] = sheet.transposed() if sheet.turned else sheet, {}
            sheet, roles = sheets[sheet.label]
            role = {"y": "reading", "sample": "name"}.get(mark, role_name(mark))
            for cell, text in zip(cells.addresses(), cells.texts, strict=True):
                is_name = mark == "x" and cell in roles and not is_number(text)  # Layouts mix them.
                if mark == "y" and table is not None:  # It may be a well that the layout omits.
                    roles.pop(cell, None)
                elif text and sheet.cell(*cell) and not is_name:
                    roles[cell] = role
    if table is None:
        return list(sheets.values())
    marked = table.reindex(columns=["non_detect", "is_blank", "check"], fill_value=0).astype(bool)
    read = pd.Series("unknown", index=table.index).mask(marked.check, "check")
    read = read.mask(marked.is_blank, "blank").mask(table.x.notna(), "standard")
    if not calibrates:
        read[:] = "reading"
    read = read.mask(table.y.isna() & ~marked.non_detect, "left out")
    dropped = {"left out": log.excluded, "blank": log.subtracted}
    others = [own.assign(role=role) for role, own in dropped.items() if own is not None]
    rows = pd.concat([table.assign(role=read), *others])
    for source, row, column, role in rows[["source", "row", "column", "role"]].to_numpy():
        sheets[source][1][row, column] = role
    return list(sheets.values())
