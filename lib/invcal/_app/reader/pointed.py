"""Read the cells that ``--cells`` points at. Its ranges become marks, as a table does."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._estimators.common.require import InputError
from .adjustments import amounts_for, rows_or_columns
from .cells import Cells, Marks, Sheet, in_unit, is_number, refuse_over
from .choices import Choices
from .find_grids import all_grids
from .log import ReadLog, listing, one_unit
from .obey import require_one, rows_with
from .ranges import Address, Mark, Range, role_name
from .records import Part, as_factor, filled, named_by_place, only_standards, to_readings
from .table import fill_down, row_kinds
from .vocabulary import kind_of_row, matches, split_units, unit

_GROUPS = ("plate", "lab", "analyte", "blocks")
_FOR_EVERY_READING = (*_GROUPS, "n", "reference", "internal_standard", "y_uncertainty")


@dataclass(frozen=True)
class Block:
    """A mark, on the sheet that it means, and with its end found."""

    mark: Mark
    sheet: Sheet
    range: Range

    @property
    def heading(self) -> str:
        """The nearest words above it, or on the left of a row."""
        top, left = self.range.rows[0], self.range.columns[0]
        texts = self.sheet.column(left, range(min(top, len(self.sheet.rows)))[::-1])
        if self.range.shape[0] == 1 < self.range.shape[1]:
            texts = [self.sheet.cell(top, column) for column in range(left)[::-1]]
        return next((text for text in texts if text and not is_number(text)), "")

    def closeness(self, readings: "Block") -> int:
        """How well it goes with some readings: 3 is best, and 0 is not at all."""
        own, theirs = self.range, readings.range
        if self.sheet is readings.sheet:
            if own.shape[1] == 1 and _nested(own.rows, theirs.rows):
                return 3 if own.rows == theirs.rows else 2
            if own.shape[0] == 1 and own.columns == theirs.columns:
                return 3
            if own.shape[0] == 1 < own.shape[1] and _nested(own.columns, theirs.columns):
                return 2
        return int(all(n in (1, size) for n, size in zip(own.shape, theirs.shape, strict=True)))

    def cell_for(self, readings: "Block", cell: Address, in_line: bool) -> Address | None:
        """Its cell in that row or column, or else at that place in a range of the same shape."""
        (rows, columns), (row, column) = (self.range.rows, self.range.columns), cell
        if not in_line:
            down, across = row - readings.range.rows[0], column - readings.range.columns[0]
            return rows[down % len(rows)], columns[across % len(columns)]
        beside = len(columns) == 1 and _nested(rows, readings.range.rows)
        found = (row, columns[0]) if beside else (rows[0], column)
        return found if found in self.range else None


def _nested(one: range, other: range) -> bool:
    return (one[0] in other and one[-1] in other) or (other[0] in one and other[-1] in one)


def wells_of(sheet: Sheet) -> dict[Address, str]:
    """The well of each cell that has a plate's letter beside it, and its number above."""
    grids = all_grids(sheet, loosely=False)
    pairs = (zip(grid.contents.addresses(), grid.wells, strict=True) for grid in grids)
    return {cell: well for own in pairs for cell, well in own}


def locate(mark: Mark, sheets: list[Sheet], choices: Choices) -> Block:
    named = mark.range
    if sheets[0].name and choices.sheet and not named.sheet:
        named = replace(named, sheet=choices.sheet[0])
    found = [sheet for sheet in sheets if named.is_on(sheet) and any(map(any, sheet.rows))]
    if len(found) != 1:
        names = listing((sheet.name or Path(sheet.file).name for sheet in sheets), 20)
        raise InputError(
            f"--cells {mark} must name a filled sheet of {sheets[0].file}, as in "
            f"'Raw data'!B2:B40; its sheets are {names}."
        )
    cells = mark.range.closed(found[0])
    refuse_over("cells in a file", cells.shape[0] * cells.shape[1], f"--cells {mark}", "narrow it")
    return Block(mark, found[0], cells)


def read_marked(sheets: list[Sheet], marks: list[Mark], choices: Choices, log: ReadLog) -> Part:
    """The readings of one file."""
    file = sheets[0].file
    marks = [mark for mark in marks if not choices.vocabulary.declines(mark.role)]
    blocks = [locate(mark, sheets, choices) for mark in marks if mark.text is None]
    responses = [block for block in blocks if block.mark.role == "y"]
    if not responses:
        raise InputError(f"--cells gives no readings in {file}; add them, as in response=B2:B.")
    for block in blocks:
        log.used_headings.setdefault(block.mark.role, []).append(block.heading)
        if block.mark.range.open_ended and block.mark.role == "y":
            below = range(block.range.rows.stop, len(block.sheet.rows))
            if any(map(is_number, block.sheet.column(block.range.columns[0], below))):
                log.note(f"{block.mark} ends at the empty row {below[0] + 1}, above more numbers.")
    frames, units = [], [unit(block.heading) for block in blocks if block.mark.role == "x"]
    for readings, partners in zip(responses, _paired(responses, blocks), strict=True):
        marked, own_units = _marks(readings, partners, choices, log)
        units += own_units
        frames.append(to_readings(marked, choices, log, amounts_optional=True))
        roles = "".join(f"; {block.mark.name} {block.range}" for block, _ in partners)
        log.read.append(f"{file}: readings from {readings.range}{roles}.")
    table = pd.concat(frames, ignore_index=True)
    if table.empty or table.duplicated(["source", "row", "column"]).any():
        raise InputError(f"{file}: the responses of --cells must be filled, and must not overlap.")
    return Part(Path(file).stem, table, one_unit(units))


def _paired(responses: list[Block], blocks: list[Block]) -> list[list[tuple[Block, bool]]]:
    """For each range of readings, the ranges that describe it, and whether each is in line."""
    rivals = defaultdict(list)
    for block in (block for block in blocks if block.mark.role != "y"):
        scores = list(map(block.closeness, responses))
        if not max(scores):
            raise InputError(
                f"--cells {block.mark} goes with no readings. It must be a column beside them, a "
                f"row above them, or of the same shape as {responses[0].range}."
            )
        served = tuple(n for n, score in enumerate(scores) if score == max(scores))
        rivals[block.mark.role, served, max(scores) > 1].append(block)
    partners: list[list[tuple[Block, bool]]] = [[] for _ in responses]
    for (_, served, in_line), own in rivals.items():
        for place, number in enumerate(served):  # Two layouts for two plates go in turn.
            chosen = [own[place]] if len(own) == len(served) else own
            partners[number] += [(block, in_line) for block in chosen]
    return partners


def _marks(
    readings: Block, partners: list[tuple[Block, bool]], choices: Choices, log: ReadLog
) -> tuple[Marks, list[str]]:
    """The marks of one range of readings, and any units that are written in their cells."""
    sheet, cells = readings.sheet, _kept(readings, choices, log)
    marks = {"y": Cells.at(sheet, [row for row, _ in cells], [column for _, column in cells])}
    for role in dict.fromkeys(block.mark.role for block, _ in partners):
        marks[role] = _cells(readings, cells, [p for p in partners if p[0].mark.role == role])
    if "well" not in marks and (wells := wells_of(sheet)):
        marks["well"] = marks["y"].with_texts([wells.get(cell, "") for cell in cells])
    units: list[str] = []
    if "x" in marks:
        plain, units = split_units(marks["x"])
        marks["x"] = plain.with_texts(in_unit(plain.texts, log.used_headings["x"][0]))
    by_role = {role: own.texts for role, own in marks.items()}
    types, names, amounts = (by_role.get(r, [""] * len(cells)) for r in ("role", "sample", "x"))
    if choices.fill_down:
        fill_down(by_role, _continuing(cells, names, amounts))
    by_type = not (choices.standard_addition or choices.vocabulary.declines("role"))
    if choices.kind == "estimate" and by_type:
        marks["kind"] = marks["y"].with_texts(row_kinds(types, names, amounts))
    # A cell with neither a reading nor a label is an unused well, or a gap in a table.
    kept = [n for n, own in enumerate(zip(by_role["y"], names, amounts, strict=True)) if any(own)]
    return {role: own.take(kept) for role, own in marks.items()}, units


def _kept(readings: Block, choices: Choices, log: ReadLog) -> list[Address]:
    """Its cells, in the rows that ``--where`` keeps."""
    sheet, rows = readings.sheet, list(readings.range.rows)
    for name, values in choices.where.items():
        headed = (matches(name, row) for row in sheet.rows[: readings.range.rows[0]][::-1])
        if not (columns := sheet.places([name]) or next(filter(None, headed), [])):
            raise InputError(f"No heading {name!r} for --where is above {readings.range}.")
        require_one(sheet, columns, "where", name)
        log.obeyed.add(("where", name))
        rows = rows_with(sheet, rows, columns[0], name, values)
    return [(row, column) for row in rows for column in readings.range.columns]


def _cells(readings: Block, cells: list[Address], partners: list[tuple[Block, bool]]) -> Cells:
    """One role's cell for each reading. It is empty for a reading that no range reaches."""
    first, places, texts = partners[0][0], [], []
    for cell in cells:
        found = list(filter(None, (b.cell_for(readings, cell, in_line) for b, in_line in partners)))
        if len(found) > 1 or any(block.sheet is not first.sheet for block, _ in partners):
            both = listing(str(block.mark) for block, _ in partners)
            raise InputError(f"--cells {both} describe the same readings; keep one.")
        places.append(found[0] if found else (cell[0], first.range.columns[0]))
        texts.append(first.sheet.cell(*found[0]) if found else "")
    return Cells(first.sheet, [row for row, _ in places], [column for _, column in places], texts)


def _continuing(cells: list[Address], names: list[str], amounts: list[str]) -> dict[int, int]:
    """A reading with no name, and no other concentration, continues the one above it."""
    places, above, amounts = {cell: n for n, cell in enumerate(cells)}, {}, list(amounts)
    for index, (row, column) in enumerate(cells):
        earlier = places.get((row - 1, column))
        if earlier is not None and not names[index] and amounts[index] in ("", amounts[earlier]):
            above[index], amounts[index] = earlier, amounts[earlier]
    return above


def with_typed(parts: list[Part], choices: Choices, log: ReadLog) -> list[Part]:
    """Apply each ROLE=RANGE=TEXT in turn. They override what the file says."""
    tables = [part.readings for part in parts]
    for mark in (mark for mark in choices.cells if mark.text is not None):
        chosen = [mark.range.selects(table, log.sheets) for table in tables]
        if not any(own.any() for own in chosen):
            raise InputError(f"--cells {mark} has no readings; give sheet cells, not wells.")
        tables = [_typed(mark, t, own) for t, own in zip(tables, chosen, strict=True)]
        log.read.append(f"From --cells: {mark}.")
    pairs = zip(parts, tables, strict=True)
    return [replace(part, readings=_completed(t, part, choices, log)) for part, t in pairs]


def _typed(mark: Mark, table: pd.DataFrame, chosen: "pd.Series[bool]") -> pd.DataFrame:
    role, text = mark.role, mark.text or ""
    if not chosen.any():
        return table
    changes: dict[str, Any] = {role: text}
    if role == "x" and text:
        last = table.row[chosen].max() if mark.range.open_ended else mark.range.rows[-1]
        rows = range(mark.range.rows[0], last + 1)
        refuse_over("cells in a file", len(rows) * len(mark.range.columns), str(mark), "narrow it")
        cells = [[(row, column) for column in mark.range.columns] for row in rows]
        levels = rows_or_columns(cells, f"--cells {mark}", text)
        names = [[str(Range.around(level))] for level in levels]
        pairs = zip(levels, amounts_for(text, names, "--cells"), strict=True)
        known = {cell: amount for level, amount in pairs for cell in level}
        amounts = list(map(known.get, zip(table.row, table.column, strict=True)))
        changes = {"x": np.array(amounts, dtype=float), "kind": "standard"}
    elif role == "x":
        changes = {"x": np.nan, "kind": "unknown"}
    elif role == "role":
        changes = {"kind": kind_of_row(text)}
    elif role == "dilution":
        factor = pd.to_numeric(as_factor(text), errors="coerce")
        if not 1e-50 < factor < 1e50:
            raise InputError(f"--cells {mark} needs a factor, such as 10, 2.5 or 1:10.")
        changes = {role: float(factor)}
    if role == "x" and "known" in table:
        changes["known"] = np.nan
    for name, value in changes.items():
        empty = pd.Series(np.nan, table.index, float if name in ("x", "dilution") else object)
        table = table.assign(**{name: table.get(name, empty).mask(chosen, value)})
    return table


def _completed(table: pd.DataFrame, part: Part, choices: Choices, log: ReadLog) -> pd.DataFrame:
    """Where no cells give names, an unknown that was given none is called after its own place."""
    for role in _FOR_EVERY_READING:
        if role in table and len(lacking := table[table[role].isna() & (table.problem == "")]):
            cell = Range.around([(lacking.row.iloc[0], lacking.column.iloc[0])])
            raise InputError(f"--cells gives no {role_name(role)} for the reading in {cell}.")
    table = only_standards(filled(table), log)
    nameless = (table["sample"] == "") & table.x.isna()
    if choices.kind != "estimate" or choices.standard_addition:
        return table
    if "sample" in part.readings:  # A gap among a table's names is refused by with_names.
        on_plate = choices.points and not any(mark.role == "well" for mark in choices.cells)
        nameless &= part.readings["sample"].isna() | (on_plate & (table.get("well", "") != ""))
    several = len(log.checksums) > 1 or table.source.nunique() > 1
    # The same well of two plates is not one sample.
    places = table.assign(well="") if "well" in table and not table.well.is_unique else table
    return table.assign(sample=named_by_place(places, nameless, several, by_cell=True)["sample"])
