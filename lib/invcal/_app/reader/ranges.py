"""Ranges of cells as a spreadsheet writes them, and the entries of ``--cells``."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import PurePath

import pandas as pd

from ..._estimators.common.require import InputError
from .cells import Sheet, column_number, letters
from .log import listed

Address = tuple[int, int]  # A row and a column, counted from 0.
_RANGE = re.compile(
    r"(?:'(?P<quoted>(?:[^']|'')+)'!|(?P<sheet>[^!'=]+)!)?(?P<left>[A-Z]{1,3})(?P<top>[1-9]\d{0,6})"
    r"(?::(?P<right>[A-Z]{1,3})(?P<bottom>[1-9]\d{0,6})?)?",
    re.IGNORECASE | re.ASCII,
)
# The reader's own names for some roles. The rest are as their options are.
_ROLES = {"response": "y", "responders": "y", "concentration": "x", "dose": "x", "run": "plate"}
_ROLES |= {"preparation": "sample", "block": "blocks"}


@dataclass(frozen=True)
class Range:
    """If ``open_ended``, it runs to the end of its table, which :meth:`closed` finds."""

    rows: range
    columns: range
    sheet: str = ""
    open_ended: bool = False

    @classmethod
    def parse(cls, text: str) -> "Range | None":
        if not (found := _RANGE.fullmatch(text)):
            return None
        top, bottom = sorted((int(found["top"]), int(found["bottom"] or found["top"])))
        left, right = sorted(map(column_number, (found["left"], found["right"] or found["left"])))
        sheet = (found["quoted"] or found["sheet"] or "").replace("''", "'")
        open_ended = bool(found["right"] and not found["bottom"])
        return cls(range(top - 1, bottom), range(left, right + 1), sheet, open_ended)

    @classmethod
    def around(cls, cells: list[Address], sheet: str = "") -> "Range":
        rows, columns = zip(*cells, strict=True)
        return cls(range(min(rows), max(rows) + 1), range(min(columns), max(columns) + 1), sheet)

    def __str__(self) -> str:
        sheet = self.sheet.replace("'", "''")
        text = f"{letters(self.columns[0])}{self.rows[0] + 1}"
        if self.open_ended or self.shape != (1, 1):
            text += f":{letters(self.columns[-1])}{'' if self.open_ended else self.rows[-1] + 1}"
        if not sheet:
            return text
        return f"{sheet}!{text}" if sheet.isidentifier() else f"'{sheet}'!{text}"

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    def __contains__(self, cell: Address) -> bool:
        return cell[0] in self.rows and cell[1] in self.columns

    def is_on(self, sheet: Sheet) -> bool:
        """A text file has one sheet, which goes by the file's name."""
        name = sheet.name or PurePath(sheet.file).name
        return self.sheet.strip().casefold() in ("", name.strip().casefold())

    def closed(self, sheet: Sheet) -> "Range":
        """A table ends at its first empty row."""
        if not self.open_ended:
            return self
        below = range(self.rows[0] + 1, len(sheet.rows))
        end = next((row for row in below if not any(sheet.rows[row])), max(below.start, below.stop))
        return replace(self, rows=range(self.rows[0], end), open_ended=False)

    def selects(self, readings: pd.DataFrame, sheets: Mapping[str, Sheet]) -> "pd.Series[bool]":
        """Which readings are in it. ``sheets`` are under the labels that ``source`` has."""
        chosen = pd.Series(False, index=readings.index)
        for label in readings.source.unique():
            if self.is_on(sheets[label]):
                own = self.closed(sheets[label])
                inside = readings.row.between(own.rows[0], own.rows[-1])
                inside &= readings.column.between(own.columns[0], own.columns[-1])
                chosen |= inside & (readings.source == label)
        if readings.source[chosen].nunique() > 1:
            raise InputError(f"{self} has readings on several sheets; name one, as in Sheet1!B2.")
        return chosen


@dataclass(frozen=True)
class Mark:
    """ROLE=RANGE says what some cells are. ROLE=RANGE=TEXT gives the readings there a ``text``."""

    name: str
    range: Range
    text: str | None = None

    @classmethod
    def parse(cls, entry: str) -> "Mark":
        name, _, rest = entry.partition("=")
        found = _RANGE.match(rest)
        cells, rest = (Range.parse(found[0]), rest[found.end() :]) if found else (None, "")
        if cells is None or rest[:1] not in ("", "="):
            raise InputError(
                f"--cells is {entry!r}; give a role and a range, as in response=B24:M31, "
                "sample=A2:A or response='Raw data'!B2:B40."
            )
        return cls(name.strip().lower(), cells, rest[1:].strip() if rest else None)

    @property
    def role(self) -> str:
        return _ROLES.get(self.name, self.name.replace("-", "_"))

    def __str__(self) -> str:
        place = f"{self.name}={self.range}"
        return place if self.text is None else f"{place}={self.text}"


def parse_marks(cells: object) -> list[Mark]:
    """From the entries of ``--cells``, or from a mapping of each role to its range or ranges."""
    if isinstance(cells, Mapping):
        cells = [f"{role}={each}" for role, own in cells.items() for each in listed(own)]
    return [Mark.parse(str(entry)) for entry in listed(cells)]


def role_name(role: str) -> str:
    """As ``--cells`` takes it."""
    return {"y": "response", "x": "concentration"}.get(role, role.replace("_", "-"))
