"""Cells as text, whichever kind of file they came from, and the numbers and wells in them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from string import ascii_uppercase

import numpy as np
import pandas as pd

from ..._estimators.common.arrays import Floats
from ..._estimators.common.require import InputError

CEILINGS = {
    "bytes in a file": 200_000_000,
    "bytes in an unpacked workbook": 250_000_000,
    "rows in a file": 2_000_000,
    "cells in a file": 20_000_000,
    "tables or grids in a sheet": 1_000,
    "curves": 10_000,
    "levels on a logistic curve": 2_000,
    "laboratories": 200,
    "levels among laboratories": 200,
    "rows in a potency assay": 5_000,
    "resamples": 1_000_000,
    "curves in a report or plot": 250,
    "results in a report or plot": 20_000,
    "readings in an xlsx of results": 1_000_000,
}


def refuse_over(what: str, count: int, where: str, remedy: str = "split the file") -> None:
    if count > CEILINGS[what]:
        raise InputError(f"{where} passes the limit of {CEILINGS[what]:,} {what}; {remedy}.")


Row = tuple[str, ...]
ALIGNED, SPACED = "  ", " "  # The separators of text in aligned columns, and of single spaces.


class Stored(str):
    """A workbook's own number, whose decimal mark is never in doubt."""

    __slots__ = ()


class Percent(Stored):
    """A number that is stored as 0.025 and shown as 2.5%."""

    __slots__ = ()


class Clock(str):
    """A time of day, which is what a spreadsheet makes of the dilution 1:10."""

    __slots__ = ()


class Unsure(str):
    """An xls cell with no text, which may be a formula that was never computed."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Sheet:
    """A text file, or one sheet of a workbook. Rows may differ in length."""

    file: str
    rows: list[Row]
    name: str = ""
    separator: str = ""
    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    turned: bool = False  # Whether ``rows`` holds the file's columns.

    @property
    def label(self) -> str:
        return f"{self.file}, sheet {self.name!r}" if self.name else self.file

    def cell(self, row: int, column: int) -> str:
        inside = 0 <= row < len(self.rows) and 0 <= column < len(self.rows[row])
        return self.rows[row][column] if inside else ""

    def column(self, column: int, rows: Iterable[int]) -> list[str]:
        """The cells of one column, in some rows that the sheet has."""
        lines = (self.rows[row] for row in rows)
        return [line[column] if column < len(line) else "" for line in lines]

    @property
    def split_at_spaces(self) -> bool:
        """Whether it is text that cannot show an empty cell."""
        return self.separator in (ALIGNED, SPACED)

    def transposed(self) -> "Sheet":
        """Rows become columns. Addresses still point at the file's own cells."""
        return replace(
            self,
            rows=list(zip_longest(*self.rows, fillvalue="")),
            separator="",
            hidden_rows=self.hidden_columns,
            hidden_columns=self.hidden_rows,
            turned=True,
        )

    def row_name(self, row: int) -> str:
        return f"column {letters(row)}" if self.turned else f"row {row + 1}"

    def column_name(self, column: int) -> str:
        return f"row {column + 1}" if self.turned else f"column {letters(column)}"

    def places(self, names: Iterable[str]) -> list[int]:
        """The columns that any of these names give by their place, as "column C" does."""
        pattern = r"row ([1-9]\d{0,2})" if self.turned else "column ([A-Z]{1,2})"
        found = [match[1] for name in names if (match := re.fullmatch(pattern, name))]
        return [int(name) - 1 if self.turned else _LETTERED.index(name) for name in found]

    def span(self, first: int, last: int) -> str:
        """Several rows, in words."""
        if first == last:
            return self.row_name(first)
        if self.turned:
            return f"columns {letters(first)} to {letters(last)}"
        return f"rows {first + 1} to {last + 1}"

    def place(self, row: int, column: int) -> str:
        return place(self.label, column, row) if self.turned else place(self.label, row, column)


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

    def with_texts(self, texts: list[str]) -> "Cells":
        """Other texts at the same addresses."""
        return Cells(self.sheet, self.rows, self.columns, texts)

    def take(self, places: list[int]) -> "Cells":
        rows, columns = ([own[n] for n in places] for own in (self.rows, self.columns))
        return Cells(self.sheet, rows, columns, [self.texts[n] for n in places])

    def addresses(self) -> Iterator[tuple[int, int]]:
        """Each one's row and column in the file."""
        down, across = (self.columns, self.rows) if self.sheet.turned else (self.rows, self.columns)
        return zip(down, across, strict=True)

    def overlaps(self, other: "Cells") -> bool:
        if self.sheet.turned == other.sheet.turned and set(self.columns).isdisjoint(other.columns):
            return False  # The usual case, and far quicker to see.
        return not set(self.addresses()).isdisjoint(other.addresses())

    def quote(self, index: int, aside: str = "") -> str:
        """Where a cell is, and what it holds."""
        text = self.texts[index]
        where = self.sheet.place(self.rows[index], self.columns[index]) + aside
        return f"{where} holds {shorten(text)!r}" if text else f"{where} is empty"


# For each role, its cell for each reading. A table and a grid both come down to this.
Marks = dict[str, Cells]
FACTOR = "blocks: "  # With several columns of blocks, each is also a role: this, then its heading.


def place(label: str, row: int, column: int) -> str:
    """A cell's address as a spreadsheet shows it."""
    return f"{label}, row {row + 1}, column {letters(column)}"


def letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (letters(before - 1) if before else "") + ascii_uppercase[last]


_LETTERED = list(map(letters, range(702)))  # Columns A to ZZ.


def shorten(text: str, most: int = 60) -> str:
    return str(text) if len(text) <= most else text[: most - 3] + "..."


DECIMAL_MARKS = {"point": ".", "comma": ","}
_OTHER = {"point": "comma", "comma": "point"}
_GAPS = " '’\xa0\u2009\u202f"  # These only ever separate thousands.
_MINUS = "−–"
_WIDE = str.maketrans("０１２３４５６７８９．，＋－", "0123456789.,+-")
_LARGEST = 1e50  # Past this, or below its reciprocal, sums of squares overflow.

NOT_GIVEN = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "?", "."})
UNKNOWN = NOT_GIVEN | {"unknown", "unk", "sample"}  # What may stand for a concentration.
NO_READING = re.compile(r"ovr|over|missed|sat|n\.?d|nan|\W", re.I)  # How such a mark starts.
_WITH_UNIT = re.compile(r"([\d.,]+) ?([^\W\d_]{1,6}/\w{1,6}|pp[mbt]|[pnµμum]M)")


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{thousands}{_GAPS}]\d{{3}})+"
    sign = f"[-+{_MINUS}]?"
    return re.compile(rf"{sign}(?=[{mark}]?\d)(?:{whole})(?:[{mark}]\d*)?(?:[eE]{sign}\d+)?", re.A)


_PATTERNS = {
    name: _pattern(mark, DECIMAL_MARKS[_OTHER[name]]) for name, mark in DECIMAL_MARKS.items()
}
_PLAIN = {
    name: str.maketrans(mark + _MINUS, ".--", DECIMAL_MARKS[_OTHER[name]] + _GAPS)
    for name, mark in DECIMAL_MARKS.items()
}


def is_number(text: str) -> bool:
    """Whether it is one under either decimal mark."""
    text = _narrow(text)
    return bool(_PATTERNS["point"].fullmatch(text) or _PATTERNS["comma"].fullmatch(text))


def roughly(texts: Iterable[str]) -> Floats:
    """For comparing cells that play no role: any comma is a decimal mark, and other text is NaN."""
    plain = [text.replace(",", ".") for text in texts]
    return np.asarray(pd.to_numeric(plain, errors="coerce"), dtype=float)


def split_unit(text: str) -> tuple[str, str]:
    """100 and ng/mL, for 100 ng/mL. Any other text comes back with no unit."""
    found = _WITH_UNIT.fullmatch(text)
    return (found[1], found[2]) if found and is_number(found[1]) else (text, "")


def _narrow(text: str) -> str:
    """East Asian keyboards type digits of double width."""
    return text if text.isascii() else text.translate(_WIDE)


@dataclass(frozen=True)
class Notation:
    """A table's decimal mark, and the reason to believe in it."""

    decimal: str
    reason: str = ""

    @classmethod
    def of(cls, columns: Sequence[Cells], decimal: str | None) -> "Notation":
        """One cell such as 0,25 or 1,234.5 settles the mark for the whole table."""
        if decimal:
            return cls(decimal, f"the option is --decimal {decimal}")
        doubtful = None
        for cells, index, marks in _marked_numbers(columns):
            if len(marks) == 1:
                return cls(marks[0], cells.quote(index))
            if doubtful is None and ("," in cells.texts[index] or _point_in_doubt(cells)):
                doubtful = cells.quote(index)
        if doubtful:
            raise InputError(
                f"{doubtful}, whose mark could set off either decimals or thousands; say which "
                "mark the decimals have, with --decimal comma or --decimal point."
            )
        return cls("point")

    def read(self, cells: Cells) -> Floats:
        """NaN for a cell that is no number. One with the wrong decimal mark is an error."""
        fits, plain = _PATTERNS[self.decimal].fullmatch, _PLAIN[self.decimal]
        typed = {text: _narrow(text) for text in set(cells.texts)}  # Most texts are repeated.
        parsed = {key: float(text.translate(plain)) for key, text in typed.items() if fits(text)}
        values = np.array(
            [float(t) if isinstance(t, Stored) else parsed.get(t, np.nan) for t in cells.texts]
        )
        for index in np.flatnonzero(np.isnan(values)).tolist():
            if cells.texts[index] and is_number(cells.texts[index]):
                raise InputError(
                    f"{cells.quote(index)}, but {self.reason}; use one decimal mark throughout."
                )
        size = np.abs(values)
        extreme = (size > _LARGEST) | ((size > 0) & (size < 1 / _LARGEST))
        if extreme.any():
            cell = cells.quote(int(extreme.argmax()))
            raise InputError(f"{cell}, too extreme to be a measurement; correct it.")
        return values


def _marked_numbers(columns: Sequence[Cells]) -> Iterator[tuple[Cells, int, list[str]]]:
    """Each typed number that has a point or a comma, with the decimal marks that it allows."""
    for cells in columns:
        for index, text in enumerate(map(_narrow, cells.texts)):
            if ("." in text or "," in text) and not isinstance(text, Stored):
                marks = [name for name, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
                if marks:
                    yield cells, index, marks


def _point_in_doubt(cells: Cells) -> bool:
    """1.234 is taken as it looks, unless beside semicolons, or beside a number such as 987."""
    neighbours = (len(text) == 3 and text.isdigit() for text in cells.texts[:100])
    return cells.sheet.separator == ";" or (cells.sheet.separator != "," and any(neighbours))


LETTERS = "ABCDEFGHIJKLMNOP"
_WELL = re.compile(r"(?:\d+\(\d+, ?)?([A-P])[ :-]?0?([1-9]|1\d|2[0-4])\)?")


def well_name(text: str) -> str | None:
    """A1, for a01, A 1 or 1(1,A1)."""
    found = _WELL.fullmatch(text.upper())
    return found[1] + found[2] if found else None


def rectangle(text: str) -> list[list[str]]:
    """The rows of wells in A1:H2, or in a single well. Empty for any other text."""
    start, _, end = text.partition(":")
    first, last = well_name(start), well_name(end or start)
    if not (first and last):
        return []
    top, bottom = sorted((LETTERS.index(first[0]), LETTERS.index(last[0])))
    left, right = sorted((int(first[1:]), int(last[1:])))
    return [[f"{a}{n}" for n in range(left, right + 1)] for a in LETTERS[top : bottom + 1]]
