"""Results, remarks and what a file contains, as plain text for a terminal."""

import textwrap
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence

import pandas as pd

from ..analyses.run import Run, Validated
from ..reader.cells import shorten, well_name
from ..reader.log import ReadLog
from . import sections
from .sections import Sentences, Table, Terms, numeric_columns, printable

_MOST_LINES = 20  # Of each section; a report and JSON have them all.
_MOST_MAPS = 4
_WIDEST = 80  # A longer name runs on in its own row, and does not widen the others.


def table(run: Run) -> str:
    if isinstance(run, Validated):
        rows = list(sections.level_rows(run))
        return "\n".join(_aligned(rows, numeric_columns(rows[0]))) + "\n"
    if run.results.table.empty:
        return f"{sections.NO_UNKNOWNS}\n"
    rows = list(sections.result_rows(run))
    # The limits, last of the numbers, read better from the left.
    return "\n".join(_aligned(rows, numeric_columns(rows[0])[:-1])) + "\n"


def remarks(run: Run) -> str:
    """What goes beside the table. Further tables come first, so that the words end the screen."""
    tables, words = [], []
    for section in sections.sections(run, "results"):
        if section.text and isinstance(section, Table) and (rows := list(section.rows)):
            shown = _aligned(rows[: _MOST_LINES + 1], numeric_columns(rows[0]))
            tables += ["", section.text, *(f"  {line}" for line in shown), *_more(len(rows) - 1)]
        elif section.text and isinstance(section, Sentences | Terms):
            words += _titled_list(section.text, section.items)
    return "\n".join(tables + words) + "\n"


def _titled_list(heading: str, items: Iterable[str]) -> list[str]:
    if not (items := list(items)):
        return []
    wrapper = textwrap.TextWrapper(78, "  ", "    ", break_long_words=False, break_on_hyphens=False)
    lines = (line for item in items[:_MOST_LINES] for line in wrapper.wrap(printable(item)))
    return ["", heading, *lines, *_more(len(items))]


def _more(count: int) -> list[str]:
    if count <= _MOST_LINES:
        return []
    return [f"  ... and {count - _MOST_LINES:,} more, which --format json lists."]


def _aligned(rows: Sequence[Sequence[str]], to_the_right: Collection[int] = ()) -> Iterator[str]:
    columns = [
        _padded(cells, place in to_the_right) for place, cells in enumerate(zip(*rows, strict=True))
    ]
    return ("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _padded(cells: Sequence[str], to_the_right: bool) -> list[str]:
    pad, whole = str.rjust if to_the_right else str.ljust, "".join(cells)
    if whole.isascii() and whole.isprintable():  # As most columns are, and this is far quicker.
        width = min(max(map(len, cells)), _WIDEST)
        return [pad(cell, width) for cell in cells]
    shown = {cell: printable(cell) for cell in set(cells)}
    wide = {
        text: sum(unicodedata.east_asian_width(c) in "WF" for c in text) for text in shown.values()
    }
    width = min(max(len(text) + extra for text, extra in wide.items()), _WIDEST)
    return [pad(shown[cell], width - wide[shown[cell]]) for cell in cells]


def inspection(log: ReadLog, readings: pd.DataFrame | None, command: str) -> str:
    """How a file was read. If it was refused, ``readings`` is None, and ``log`` ends there."""
    lists = {"Found": log.found, "Read": log.read, "Doubts": log.doubts, "Notes": log.notes}
    lines = [line for heading, items in lists.items() for line in _titled_list(heading, items)]
    if readings is not None and "well" in readings:
        plates = readings.groupby("plate", sort=False) if "plate" in readings else [("", readings)]
        for name, rows in list(plates)[:_MOST_MAPS]:
            lines += _plate_map(str(name), rows)
    if command:
        lines += ["", "Try", f"  {printable(command)}"]
    return "\n".join(lines[1:]) + "\n" if lines else ""


def _plate_map(name: str, rows: pd.DataFrame) -> list[str]:
    contents = {}
    for well, sample, x in zip(rows.well, rows["sample"], rows.x, strict=True):
        if well_name(well):
            contents[well[0], int(well[1:])] = shorten(sample, 12) if pd.isna(x) else f"[{x:g}]"
    if not contents:
        return []
    letters = sorted({letter for letter, _ in contents})
    numbers = sorted({number for _, number in contents})
    table = [["", *map(str, numbers)]]
    table += [[a, *(contents.get((a, number), ".") for number in numbers)] for a in letters]
    title = f"Plate map of {name}" if name else "Plate map"
    heading = printable(f"{title}, with the standards in brackets")
    return ["", heading, *(f"  {line}" for line in _aligned(table))]
