"""A file's cells as text, before anything is made of them, and how to point at one."""

from dataclasses import dataclass
from string import ascii_uppercase

Row = tuple[str, ...]


class Stored(str):
    """A workbook's own number, whose decimal mark is never in doubt."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Sheet:
    """A text file, or one sheet of a workbook. Rows may differ in length."""

    file: str
    rows: list[Row]
    name: str = ""
    separator: str = ""

    @property
    def label(self) -> str:
        return f"{self.file}, sheet {self.name!r}" if self.name else self.file

    def cell(self, row: int, column: int) -> str:
        inside = row < len(self.rows) and 0 <= column < len(self.rows[row])
        return self.rows[row][column] if inside else ""


@dataclass(frozen=True)
class Cells:
    """Some cells of one sheet, each with its row and column, counted from 0."""

    sheet: Sheet
    rows: list[int]
    columns: list[int]
    texts: list[str]

    @classmethod
    def at(cls, sheet: Sheet, rows: list[int], columns: list[int]) -> "Cells":
        return cls(sheet, rows, columns, list(map(sheet.cell, rows, columns)))

    def quote(self, index: int, aside: str = "") -> str:
        """Where a cell is, and what it holds."""
        text = self.texts[index]
        where = place(self.sheet.label, self.rows[index], self.columns[index]) + aside
        return f"{where} holds {shorten(text)!r}" if text else f"{where} is empty"


def place(label: str, row: int, column: int) -> str:
    """A cell's address as a spreadsheet shows it."""
    return f"{label}, row {row + 1}, column {letters(column)}"


def letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (letters(before - 1) if before else "") + ascii_uppercase[last]


def shorten(text: str, most: int = 60) -> str:
    return str(text) if len(text) <= most else text[: most - 3] + "..."
