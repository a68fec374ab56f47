"""Find the plate grids in a sheet, and judge from its title and cells what each contains."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise
from typing import Literal

from . import vocabulary
from .cells import LETTERS, Cells, Row, Sheet, is_number, refuse_over, shorten, well_name
from .vocabulary import LAYOUT_TITLE, NO_READING, split_unit, words

LayoutRole = Literal["names", "standards", "dilutions", "details"]
GridRole = Literal["readings", LayoutRole, "concentrations", "a numbered map", "remarks"]
Numbered = dict[int, int]  # For each of a plate's column numbers, its column in the sheet.
_DETAIL = re.compile(r"\d[\d.,:/eE+ -]*[^\d_]*")  # An amount or a dilution, and no name.


@dataclass(frozen=True, eq=False)
class Grid:
    """A block of cells, each of which belongs to a well of a plate."""

    wells: list[str]
    contents: Cells
    title: str = ""  # From the line above.
    label: str = ""  # From its corner, or from beside its rows.
    below: str = ""  # The title of the grid above, if it has none of its own.
    top: "Grid | None" = None  # The first line, where a plate's row takes several.
    plain: bool = True  # Whether its labels leave no doubt that it is a grid.
    guessed: bool = False  # Whether only a guess puts its first cell in A1.

    @property
    def sheet(self) -> Sheet:
        return self.contents.sheet

    @property
    def caption(self) -> str:
        return ": ".join(dict.fromkeys(filter(None, [self.title or self.below, self.label])))

    @cached_property
    def _names(self) -> list[str]:
        filled = filter(None, self.contents.texts)
        return [text for text in filled if not is_number(text) and not NO_READING.match(text)]

    @property
    def is_layout(self) -> bool:
        """Whether it calls itself a layout, and names some wells."""
        titled = LAYOUT_TITLE.search(f"{self.sheet.name} {self.title or self.below}")
        return bool(titled and self._names)

    @property
    def is_ragged(self) -> bool:
        """Whether a missing cell may have moved its neighbours into other wells."""
        rows = self.sheet.rows  # The last row of a plate may lack its lower lines.
        lengths = {len(rows[row]) for row in self.contents.rows if row < len(rows)}
        return self.sheet.split_at_spaces and len(lengths - {0}) > 1

    @cached_property
    def role(self) -> GridRole:
        """What it contains, judged by its title and its cells."""
        filled = list(filter(None, self.contents.texts))
        titles = [words(self.title), words(self.label)]
        if self._describes_names(filled):
            return "details" if any(map(_DETAIL.fullmatch, filled)) else "remarks"
        if any(map(vocabulary.DILUTIONS_TITLE.fullmatch, titles)):
            return "dilutions"
        if any(map(vocabulary.AMOUNTS_TITLE.search, titles)):
            return "standards"
        if self.is_layout or len(self._names) > len(filled) / 4:
            return "names"
        if not any(map(is_number, filled)):
            return "remarks"
        if LAYOUT_TITLE.search(f"{self.title} {self.label}"):
            return "a numbered map"
        computed = any(map(vocabulary.CONCENTRATIONS_TITLE.match, titles))
        return "concentrations" if computed else "readings"

    def _describes_names(self, filled: list[str]) -> bool:
        """Whether it is a lower line of a layout, which says more of the wells named above it."""
        if not self.top or self.top.role != "names":
            return False
        has_amounts = any(split_unit(text)[1] or text.startswith("1:") for text in filled)
        return has_amounts or bool(re.search("conc|dil", words(self.label))) or self.top.is_layout

    def cells_for(self, wells: list[str]) -> Cells:
        """In the order of another grid's wells. A well that this one lacks is empty."""
        index = {well: number for number, well in enumerate(self.wells)}
        cells = self.contents.take([index.get(well, 0) for well in wells])
        pairs = zip(wells, cells.texts, strict=True)
        return cells.with_texts([text if well in index else "" for well, text in pairs])

    def __str__(self) -> str:
        rows = self.sheet.extent(min(self.contents.rows), max(self.contents.rows))
        guess = f" taken as {self.wells[0]} to {self.wells[-1]}" if self.guessed else ""
        title = f", under {self.caption!r}" if self.caption else ""
        return f"{rows}, {len(self.wells)} wells{guess}{title}"


DEPTHS = {12: 8, 24: 16}  # The rows of a plate with this many columns.
_NUMBERS = {
    form.format(number).replace(".", mark): number
    for number in range(1, 25)
    for form in ("{}", "{:02}", "{:.1f}", "{:.2f}", "{:.3f}")
    for mark in ".,"
}
# A quick way to pass over rows that head no grid.
_LANDMARKS = frozenset(text for text, number in _NUMBERS.items() if number in (3, 12))
_SEARCHED = 2000  # The rows in which to look for grids with no letters.
_PLACES = {letter: index for index, letter in enumerate(LETTERS)}


def _place(sheet: Sheet, rows: dict[str, int], columns: Numbered) -> tuple[list[str], Cells]:
    """The wells and contents of lettered rows and numbered columns."""
    wells = [f"{letter}{number}" for letter in rows for number in columns]
    down = [row for row in rows.values() for _ in columns]
    return wells, Cells.at(sheet, down, list(columns.values()) * len(rows))


def all_grids(sheet: Sheet, loosely: bool) -> list[Grid]:
    """The plain grids of a sheet. Beside one of those, or ``loosely``, all that look like grids."""
    found = find_grids(sheet)
    if not (found or loosely):
        return []
    starts = {next(grid.contents.addresses()) for grid in found}
    others = find_grids(sheet, any_corner=True)
    found += [grid for grid in others if next(grid.contents.addresses()) not in starts]
    found += wells_across(sheet, found)
    if found:
        return found + number_blocks(sheet, found)
    return bare_grid(sheet) or number_blocks(sheet, [])


def find_grids(sheet: Sheet, any_corner: bool = False) -> list[Grid]:
    """Part of a plate with a word in its corner could be a table, so it is found on request."""
    grids: list[Grid] = []
    for header, row in enumerate(sheet.rows):
        if _LANDMARKS.isdisjoint(row):
            continue
        for columns in numbered_runs(row):
            corner = sheet.cell(header, min(columns.values()) - 1)
            if min(columns.values()) == 0 and sheet.cell(header + 1, 0) in _PLACES:
                # The header has lost its empty corner, as R and aligned text write it.
                columns = {number: column + 1 for number, column in columns.items()}
            title, below = _titles(sheet, header, list(columns.values()), grids)
            # Part of a plate must not be confused with samples A and B under replicates 1, 2 and 3.
            plain = len(columns) in DEPTHS or re.fullmatch(r"(?i)\W*|rows?|layout", corner)
            lettered = (plain or any_corner) and corner.upper() not in _PLACES
            if lettered and (starts := _lettered_rows(sheet, header, columns)):
                wells, cells = _place(sheet, starts, columns)
                top = Grid(wells, cells, title, corner, below, plain=not any_corner)
                grids += _lines(sheet, starts, columns, top)
            elif rows := _unlettered_rows(sheet, header, columns):
                grids.append(Grid(*_place(sheet, rows, columns), title, below=below))
            refuse_over("tables or grids in a sheet", len(grids), sheet.label)
    return [grid for grid in grids if any(grid.contents.texts)]


def numbered_runs(row: Row) -> Iterator[Numbered]:
    """Each run of three or more column numbers. Empty columns may lie between them."""
    run: Numbered = {}
    for column, text in enumerate((*row, "end")):
        number = _NUMBERS.get(text, 0)
        if text and run and number != max(run) + 1:
            if len(run) > 2:
                yield run
            run = {}
        if number:
            run[number] = column


def _titles(sheet: Sheet, first: int, columns: list[int], earlier: list[Grid]) -> tuple[str, str]:
    """The nearest line above. If that ends another grid, then nothing, and that grid's title."""
    for row in range(first - 1, max(first - 20, -1), -1):
        if not any(sheet.rows[row]):
            continue
        for grid in earlier[-24:]:
            if row in grid.contents.rows:
                return "", grid.title or grid.below
        overhead = sheet.rows[row][max(min(columns) - 2, 0) : max(columns) + 1]
        # A line that runs across two grids is one title, and otherwise each has its own.
        texts = list(dict.fromkeys(filter(None, sheet.rows[row])))
        if any(overhead) and not any(map(is_number, texts)):
            texts = list(dict.fromkeys(filter(None, overhead)))
        return shorten(" ".join(texts[:2])), ""
    return "", ""


def _rows_beneath(sheet: Sheet, header: int, columns: Numbered) -> Iterator[tuple[int, str, bool]]:
    """Up to the next grid: each row, the nearest text on its left, and whether it has readings."""
    first = min(columns.values())
    for row in range(header + 1, min(header + 200, len(sheet.rows))):
        cells = [sheet.cell(row, column) for column in columns.values()]
        label, further = sheet.cell(row, first - 1), sheet.cell(row, first - 2)
        if not label or (is_number(label) and further.upper() in _PLACES):
            label = further  # A temperature may stand between a row's letter and its readings.
        heads = all(_NUMBERS.get(cell) == n for cell, n in zip(cells, columns, strict=True))
        if heads and label.upper() not in _PLACES:
            return
        yield row, label, any(cells)


def _lettered_rows(sheet: Sheet, header: int, columns: Numbered) -> dict[str, int]:
    """The row at which each letter starts."""
    starts: dict[str, int] = {}
    for row, label, filled in _rows_beneath(sheet, header, columns):
        latest = max(starts, default="")
        if _PLACES.get(label.upper(), -1) > _PLACES.get(latest, -1):
            starts[label.upper()] = row
        elif (label and label.upper() != latest) or (filled and not starts):
            break
    return starts if len(starts) >= (1 if len(columns) in DEPTHS else 2) else {}


def _lines(sheet: Sheet, starts: dict[str, int], columns: Numbered, top: Grid) -> list[Grid]:
    """A grid for each line of a plate's row. Some readers name the lines, at the right."""
    height = min((after - row for row, after in pairwise(starts.values())), default=1)
    first, beside = min(starts.values()), max(columns.values()) + 1
    if height > 1 and (label := sheet.cell(first, beside)):
        top = replace(top, label=label)
    grids = [top]
    for step in range(1, height):
        wells, cells = _place(sheet, {row: start + step for row, start in starts.items()}, columns)
        label = sheet.cell(first + step, beside)
        name, plain = label or f"line {step + 1}", top.plain and bool(label)
        grids.append(Grid(wells, cells, top.title, name, top.below, top, plain))
    return grids


def _unlettered_rows(sheet: Sheet, header: int, columns: Numbered) -> dict[str, int]:
    """A whole plate's rows by position. Only the first may have a label: its temperature."""
    if len(columns) not in DEPTHS:
        return {}
    depth, rows = DEPTHS[len(columns)], []
    filled_rows: list[int] = []
    for row, label, filled in _rows_beneath(sheet, header, columns):
        beside_another = is_number(label) and not sheet.cell(row, min(columns.values()) - 1)
        if label and filled_rows and not beside_another:
            break
        rows.append(row)
        if filled:
            filled_rows.append(row)
    chosen = filled_rows if len(filled_rows) >= depth else rows
    return dict(zip(LETTERS[:depth], chosen, strict=False)) if len(chosen) >= depth else {}


def bare_grid(sheet: Sheet) -> list[Grid]:
    """A sheet that has one whole plate, with no labels and nothing else."""
    rows = [index for index, row in enumerate(sheet.rows[:100]) if any(row)]
    filled = {column for row in rows for column, cell in enumerate(sheet.rows[row]) if cell}
    width = max(filled) - min(filled) + 1 if filled else 0
    lines = [index for index, row in enumerate(sheet.rows[:100]) if len(row) == width]
    if len(rows) < len(lines) and all(is_number(sheet.rows[row][0] or "0") for row in lines):
        rows = sorted({*rows, *lines})  # Text keeps the separators of a plate's empty rows.
    if DEPTHS.get(width) != len(rows) or any(map(any, sheet.rows[100:])):
        return []
    columns = {number + 1: min(filled) + number for number in range(width)}
    return [Grid(*_place(sheet, dict(zip(LETTERS, rows, strict=False)), columns))]


def wells_across(sheet: Sheet, known: list[Grid]) -> list[Grid]:
    """Under a row of wells' names, each row of numbers is one reading of the plate."""
    grids: list[Grid] = []
    wells: dict[str, int] = {}
    title, taken = "", {row for grid in known for row in grid.contents.rows}
    for index, row in enumerate(sheet.rows[:_SEARCHED]):
        named = [(well, c) for c, text in enumerate(row) if (well := well_name(text))]
        cells = Cells.at(sheet, [index] * len(wells), list(wells.values()))
        if index in taken:
            wells = {}
        elif len(named) > 3 and len(dict(named)) == len(named):
            wells = dict(named)
            title, _ = _titles(sheet, index, list(wells.values()), [])
        elif sum(map(is_number, cells.texts)) >= 3:
            label = " ".join(filter(None, row[: min(wells.values())]))
            grids.append(Grid(list(wells), cells, title, label[:60], plain=False))
            refuse_over("tables or grids in a sheet", len(grids), sheet.label)
        elif any(row) or grids:
            wells = {}
    return grids


def number_blocks(sheet: Sheet, known: list[Grid]) -> list[Grid]:
    """Rectangles of numbers outside the ``known`` grids. Beside those, only ones of their shape."""
    shapes = {(len(set(g.contents.rows)), len(set(g.contents.columns))): g.wells for g in known}
    grids: list[Grid] = []
    for rows, columns, numbered in _rectangles(sheet, known):
        shape = len(rows), len(columns)
        familiar = DEPTHS.get(len(columns)) == len(rows) or shape in shapes
        if known and not familiar:
            continue
        certain = familiar or (numbered and len(rows) in DEPTHS.values())
        first = rows[0] - 1 if numbered else rows[0]
        title, below = _titles(sheet, first, list(_longest_run(sheet.rows[first])), known)
        wells, cells = _place(sheet, dict(zip(LETTERS, rows, strict=False)), columns)
        wells = wells if numbered else shapes.get(shape, wells)
        grids.append(Grid(wells, cells, title, below=below, plain=False, guessed=not certain))
    return grids


def _rectangles(sheet: Sheet, known: list[Grid]) -> Iterator[tuple[list[int], Numbered, bool]]:
    """Each block of a plate's size: its rows, its columns, and whether the file numbers those."""
    taken = {row for grid in known for row in grid.contents.rows}

    def extent(index: int) -> range:
        return range(0) if index in taken else _longest_run(sheet.rows[index])

    for across, group in groupby(range(min(len(sheet.rows), _SEARCHED)), extent):
        rows, columns = list(group), dict(enumerate(across, start=1))
        headers = [run for run in numbered_runs(sheet.rows[rows[0]]) if len(run) == len(across)]
        if headers:
            rows, columns = rows[1:], headers[0]
        elif len({sheet.cell(rows[0] - 1, column) for column in across} - {""}) > len(across) / 2:
            continue  # It has headings, and so is part of a table.
        if 3 <= len(across) <= 24 and 3 <= len(rows) <= 16:
            yield rows, columns, bool(headers)


def _longest_run(row: Row) -> range:
    """The columns of the longest run of readings."""
    longest, start = range(0), 0
    for column, text in enumerate((*row, "")):
        if not (is_number(text) or NO_READING.match(text)):
            longest = max(longest, range(start, column), key=len)
            start = column + 1
    return longest
