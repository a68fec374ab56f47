"""Cells as text, whichever kind of file they came from, and the numbers and wells in them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import zip_longest
from string import ascii_uppercase

import numpy as np
import pandas as pd

from ..._estimators.common import Floats, InputError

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


class Clock(str):
    """A time of day, which is what a spreadsheet makes of the dilution 1:10."""


class Unsure(str):
    """An xls cell with no text, which may be a formula that was never computed."""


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
    turned: bool = False  # Whether ``rows`` are the file's columns.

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
        return [int(name) - 1 if self.turned else column_number(name) for name in found]

    def span(self, first: int, last: int) -> str:
        """Several rows, in words."""
        if first == last:
            return self.row_name(first)
        if self.turned:
            return f"columns {letters(first)} to {letters(last)}"
        return f"rows {first + 1} to {last + 1}"

    def extent(self, first: int, last: int) -> str:
        """The same, after the sheet's name if it has one."""
        return (f"sheet {self.name!r}, " if self.name else "") + self.span(first, last)

    def quote(self, row: int, column: int, text: str, aside: str = "") -> str:
        """Where a cell is, and what is in it."""
        names = [self.row_name(row), self.column_name(column)]
        where = ", ".join([self.label, *(reversed(names) if self.turned else names)]) + aside
        return f"{where} contains {shorten(text)!r}" if text else f"{where} is empty"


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
        return self.sheet.quote(self.rows[index], self.columns[index], self.texts[index], aside)


# For each role, its cell for each reading. A table and a grid are both reduced to this.
Marks = dict[str, Cells]


def letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (letters(before - 1) if before else "") + ascii_uppercase[last]


def column_number(name: str) -> int:
    """0 for A, and 26 for AA."""
    return sum(26**n * (ord(letter) - 64) for n, letter in enumerate(name.upper()[::-1])) - 1


def shorten(text: str, most: int = 60) -> str:
    return str(text) if len(text) <= most else text[: most - 3] + "..."


DECIMAL_MARKS = {"point": ".", "comma": ","}
_GAPS = " '’\xa0\u2009\u202f"  # These only ever separate thousands.
_MINUS = "−–"
_WIDE = str.maketrans("０１２３４５６７８９．，＋－", "0123456789.,+-")
_LARGEST = 1e50  # Past this, or below its reciprocal, sums of squares overflow.


def _pattern(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{thousands}{_GAPS}]\d{{3}})+"
    sign = f"[-+{_MINUS}]?"
    return re.compile(rf"{sign}(?=[{mark}]?\d)(?:{whole})(?:[{mark}]\d*)?(?:[eE]{sign}\d+)?", re.A)


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def is_number(text: str) -> bool:
    """Whether it is one under either decimal mark."""
    text = _narrow(text)
    return bool(_PATTERNS["point"].fullmatch(text) or _PATTERNS["comma"].fullmatch(text))


def roughly(texts: Iterable[str]) -> Floats:
    """For comparing cells that play no role: any comma is a decimal mark, and other text is NaN."""
    plain = [text.replace(",", ".") for text in texts]
    return np.asarray(pd.to_numeric(plain, errors="coerce"), dtype=float)


def in_unit(texts: list[str], unit: str) -> list[str]:
    """Under a heading in percent, a cell that is shown as 2.5% means 2.5."""
    scaled = (Stored(Decimal(t).scaleb(2)) if isinstance(t, Percent) else t for t in texts)
    return list(scaled) if "%" in unit else texts


def _narrow(text: str) -> str:
    """East Asian keyboards type digits of double width."""
    return text if text.isascii() else text.translate(_WIDE)


def read_numbers(columns: Mapping[str, Cells], decimal: str | None) -> dict[str, Floats]:
    """NaN for a cell that is not a number. One with the wrong decimal mark is an error."""
    reason = f"the option is --decimal {decimal}"
    if not decimal:
        decimal, reason = _decimal_mark(columns.values())
    return {name: _numbers(cells, decimal, reason) for name, cells in columns.items()}


def _decimal_mark(columns: Iterable[Cells]) -> tuple[str, str]:
    """The mark, and the cell that shows it: one such as 0,25 or 1,234.5 settles a whole table."""
    doubtful = None
    for cells in columns:
        for index, text in enumerate(map(_narrow, cells.texts)):
            if isinstance(text, Stored) or not ("." in text or "," in text):
                continue
            marks = [name for name, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
            if len(marks) == 1:
                return marks[0], cells.quote(index)
            if marks and not doubtful and ("," in cells.texts[index] or _point_in_doubt(cells)):
                doubtful = cells.quote(index)
    if doubtful:
        raise InputError(
            f"{doubtful}, whose mark could separate either decimals or thousands; say which "
            "mark the decimals have, with --decimal comma or --decimal point."
        )
    return "point", ""


def _numbers(cells: Cells, decimal: str, reason: str) -> Floats:
    fits, mark = _PATTERNS[decimal].fullmatch, DECIMAL_MARKS[decimal]
    plain = str.maketrans(mark + _MINUS, ".--", ".,".replace(mark, "") + _GAPS)
    typed = {text: _narrow(text) for text in set(cells.texts)}  # Most texts are repeated.
    read = {key: float(text.translate(plain)) for key, text in typed.items() if fits(text)}
    numbers = (float(t) if isinstance(t, Stored) else read.get(t, np.nan) for t in cells.texts)
    values = np.fromiter(numbers, float)
    for index in np.flatnonzero(np.isnan(values)).tolist():
        if cells.texts[index] and is_number(cells.texts[index]):
            raise InputError(f"{cells.quote(index)}, but {reason}; use just one decimal mark.")
    size = np.abs(values)
    if len(extreme := np.flatnonzero((size > _LARGEST) | ((size > 0) & (size < 1 / _LARGEST)))):
        raise InputError(f"{cells.quote(extreme[0])}, too extreme to be a measurement; correct it.")
    return values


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
