"""Take the readings out of each of a user's files, and join them into one table."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import pandas as pd

from ..._estimators.common.require import InputError
from .cells import Sheet, is_number, letters
from .choices import Choices
from .doubts import check_block
from .find_grids import Grid, bare_grid, find_grids, wells_across
from .find_tables import find_tables
from .formats import open_sheets
from .layouts import apply_layout, layout_from_grids
from .log import ReadLog, Remedy, UnsettledError, first_few, listing
from .ranges import Mark
from .records import Part, filled, is_standard, to_readings, where
from .roles import Grids, Tables
from .vocabulary import WORDS


def open_file(file: str, key: str, choices: Choices, log: ReadLog) -> list[Sheet]:
    """The file's sheets, less what ``--hidden`` skips. A table must have the role ``key``."""

    def recognised(sheet: Sheet) -> int:
        if grids := find_grids(sheet):
            return 100 * len(grids)
        tables = find_tables(sheet, choices.vocabulary, key)
        if sheet.split_at_spaces:  # Then any title could pass for headings.
            tables = [t for t in tables if len(t.columns) > 1 and len(sheet.rows[t.rows[0]]) > 1]
        sizes = [len(table.columns) for table in tables]
        return max(sizes) if sizes else len(bare_grid(sheet) or wells_across(sheet, [])[:1])

    sheets = open_sheets(file, choices.encoding, log, recognised)
    for sheet in sheets:
        log.sheets[sheet.label] = sheet
        if choices.hidden == "skip" and (sheet.hidden or sheet.hidden_rows or sheet.hidden_columns):
            log.note(f"{sheet.label}: what is hidden was not read.")
            for index, row in enumerate(sheet.rows):
                cells = ("" if c in sheet.hidden_columns else text for c, text in enumerate(row))
                skipped = sheet.hidden or index in sheet.hidden_rows
                sheet.rows[index] = () if skipped else tuple(cells)
    return sheets


def marks_for(file: str, files: Sequence[str], marks: Sequence[Mark]) -> list[Mark]:
    """A mark is for every file, unless it has one file's name in place of a sheet's."""
    others = {Path(other).name for other in files} - {Path(file).name}
    return [mark for mark in marks if mark.range.sheet not in others]


def _named_sheets(sheets: list[Sheet], names: Sequence[str], log: ReadLog) -> list[Sheet]:
    if names and not sheets[0].name:
        log.note(f"{sheets[0].file} is a text file, and has no sheets to choose from.")
    if not names or not sheets[0].name:
        return sheets
    by_name = {sheet.name.strip().casefold(): sheet for sheet in sheets}
    for name in names:
        if name.strip().casefold() not in by_name:
            listed = listing((sheet.name for sheet in sheets), 100)
            raise InputError(f"{sheets[0].file} has no sheet {name!r}; its sheets are {listed}.")
    return list(dict.fromkeys(by_name[name.strip().casefold()] for name in names))


class FileReader:
    """A file is read as grids if it has any of readings, and as tables if not."""

    def __init__(self, file: str, choices: Choices, log: ReadLog) -> None:
        self.file, self.choices, self.log = file, choices, log
        everything = open_file(file, "y", choices, log)
        self.layout_sheets = [sheet for sheet in everything if sheet.name == choices.layout]
        picked = _named_sheets(everything, choices.sheet, log)
        self.sheets = [sheet for sheet in picked if sheet not in self.layout_sheets] or picked
        if others := [sheet for sheet in everything if sheet not in picked + self.layout_sheets]:
            log.note(f"{file}: {len(others)} sheet(s) were not picked by --sheet.")
        self.grids = Grids(self.sheets, choices, log)
        self.grids.add_layouts(others)
        self.tables = Tables(self.grids)
        if not self.grids.has_plate and not self.tables.of_readings:
            self.grids = Grids(self.sheets, choices, log, loosely=True)
            self.grids.add_layouts(others)
        log.found += [f"{file}, grid {line}" for line in self.grids.lines()]
        log.found += [f"{file}, table {line}" for line in self.tables.lines()]

    def parts(self) -> list[Part]:
        if self._prefers_tables():
            parts = self.tables.readings()
            if self.choices.layout or not any(part.standards for part in parts):
                parts = [self._with_layout(part, None) for part in parts]
        elif self.grids.all:
            grids = self.grids.readings()
            parts = list(map(self._from_grid, grids))
            if not self.choices.grid:
                self.tables.compare_with(parts[0], self.grids.number(grids[0]))
        else:
            raise self.tables.nothing_found(self.sheets)
        names = {name for part in parts for name in set(part.readings.get("sample", []))}
        # If no readings have dilutions beside them, a list of the samples' names may give them.
        lacking = all("sample" in p.readings and "dilution" not in p.readings for p in parts)
        if lacking and (listed := self.tables.dilutions(names)):
            parts = [apply_layout(part, listed, self.choices, self.log) for part in parts]
        self.grids.note_unused()
        self.tables.note_unused()
        for sheet in self.sheets:
            blocks = self._other_blocks(sheet)
            several = [r for r in blocks if len(r) > 1 or sum(map(is_number, sheet.rows[r[0]])) > 1]
            if spans := [sheet.span(rows[0], rows[-1]) for rows in several]:
                self.log.note(f"{sheet.label}: numbers not used, in {first_few(spans, 8)}.")
            for rows in blocks:
                check_block(sheet, rows, names - {""}, self.choices, self.log)
        return parts

    def _other_blocks(self, sheet: Sheet) -> list[list[int]]:
        """The runs of rows that have numbers, and belong to no grid or table."""
        known: set[int] = set()
        for rows in (grid.contents.rows for grid in self.grids.all if grid.sheet is sheet):
            known.update(range(min(rows) - 1, max(rows) + 1))
        for table in (table for table in self.tables.seen if table.sheet.name == sheet.name):
            across = [c for c, heading in enumerate(table.headings) if heading]
            known.update(across if table.sheet.turned else table.rows + table.remarks)
        rest = (n for n in range(len(sheet.rows)) if n not in known)
        numeric = enumerate(n for n in rest if any(map(is_number, sheet.rows[n])))
        return [[n for _, n in run] for _, run in groupby(numeric, lambda pair: pair[1] - pair[0])]

    def _prefers_tables(self) -> bool:
        choices, tables = self.choices, self.tables.of_readings
        if choices.table and choices.grid:
            raise InputError("Readings come from --grid or from --table; leave one out.")
        if choices.grid and tables and not self.grids.all:
            raise InputError(f"{self.file} has no plate grid; leave out --grid.")
        if choices.table or choices.grid:
            return bool(choices.table)
        if not self.grids.has_plate:
            return bool(tables)
        # Some exports draw the plate, and then list its readings again with their contents.
        drawn_layout = any(grid.role in ("names", "standards") for grid in self.grids.all)
        if choices.layout or choices.standards or drawn_layout:
            return False
        return any({"x", "well"} <= set(table.columns) for table in tables)

    def _from_grid(self, grid: Grid) -> Part:
        grids, choices = self.grids, self.choices
        marks = {"y": grid.contents, "well": grid.contents.with_texts(grid.wells)}
        grids.use(grid, "readings")
        if grid.is_ragged and not choices.grid:
            self.log.doubt(
                f"{self.file}: the rows of {grids.describe(grid)} differ in length, and spaces "
                "cannot show which cell is empty or extra. Check the wells with invcal inspect.",
                Remedy("If they are right, give", grid=grids.number(grid)),
            )
        extras = {role: grids.named(role) for role in ("reference", "internal_standard")}
        if choices.kind == "estimate":
            extras["dilution"] = grids.with_role("dilutions", grid.sheet)
        for role, extra in extras.items():
            if extra is grid and grids.named(role):
                flag = role.replace("_", "-")
                raise InputError(f"--{flag} names the grid of the readings; name another.")
            if extra and extra is not grid:
                marks[role] = extra.cells_for(grid.wells)
                grids.use(extra, f"{WORDS.get(role, role)}s")
        alone = all(g is grid or g.is_layout for g in grids.all if g.sheet is grid.sheet)
        name = (grid.sheet.name or Path(self.file).stem) if alone else f"grid {grids.number(grid)}"
        part = Part(name, to_readings(marks, choices, self.log))
        described = self._with_layout(part, grid.sheet)
        if described is not part:
            return described
        if choices.standards or choices.cells:
            has_text = [bool(text) for text in grid.contents.texts]
            return replace(part, readings=part.readings[has_text].reset_index(drop=True))
        lead = "If all the other wells are unknowns, give the standards' wells (A1:H2=100/2) with"
        raise self.log.refusal(
            f"{self.file} has a plate grid; say what is in its wells.{grids.sheet_hint}",
            Remedy("For a table of wells, or a grid of amounts and names, give", layout="FILE"),
            Remedy(lead, standards="AMOUNTS"),
        )

    def _with_layout(self, part: Part, sheet: Sheet | None) -> Part:
        """With what a layout says of each well, and then what a list says of each name."""
        choices, log = self.choices, self.log
        name = choices.layout or ""
        numbered = name.isdecimal() and not self.layout_sheets and not Path(name).exists()
        picked = self.grids.by_name(name) if numbered else None
        given = None if picked else choices.layout
        layout, tables = None, self.tables
        if given:
            layout, tables = self._given_layout(given)
        elif "well" in part.readings:
            names = picked or self.grids.named("sample") or self.grids.with_role("names", sheet)
            layout = layout_from_grids(self.grids, names, sheet) or tables.layout()
        if layout:
            settled = self.grids.named("dilution") and "dilution" in part.readings
            plan = layout.readings.drop(columns=["dilution"] if settled else [], errors="ignore")
            part = apply_layout(part, replace(layout, readings=plan), choices, log)
        amounts = None if part.standards else tables.amounts(set(part.readings.get("sample", [])))
        if given and not (layout or amounts):
            raise self._no_layout(0)
        return apply_layout(part, amounts, choices, log) if amounts else part

    def _given_layout(self, name: str) -> tuple[Part | None, Tables]:
        """From a sheet of the same workbook, or from a file."""
        log, choices = self.log, self.choices.for_another_file()
        sheets = self.layout_sheets or open_file(name, "well", choices, log)
        grids = Grids(sheets, choices, log)
        tables = Tables(grids)
        if not grids.all and (layout := tables.layout(whole_file=True)):
            return layout, tables
        if not grids.all:
            grids = Grids(sheets, choices, log, loosely=True)
        found = [grid for grid in grids.all if not grid.top and not grid.guessed]
        try:
            names = found[0] if len(found) == 1 else grids.with_role("names", None)
        except UnsettledError:
            names = None
        if found and not names:
            raise self._no_layout(len(found))
        layout = layout_from_grids(grids, names, None) if names else None
        grids.note_unused()
        return layout, tables

    def _no_layout(self, count: int) -> InputError:
        return InputError(
            f"--layout {self.choices.layout} has {count} layouts. It needs one: a grid of rows A, "
            "B, ... and columns 1, 2, ..., or a table with columns well, sample and concentration."
        )


_NEEDED = {"estimate": (), "dose": ("x",), "potency": ("x", "sample")}
_ALL_OR_NONE = ("plate", "lab", "analyte", "n", "blocks", "series")


def curve_names(table: pd.DataFrame) -> "pd.Series[str]":
    """For each reading or result, the plate and analyte whose curve it belongs to."""
    if "plate" in table and "analyte" in table:
        return table.plate + ", " + table.analyte
    return table.get("plate", table.get("analyte", pd.Series("", index=table.index)))


def concatenate(parts: Sequence[Part], kind: str, log: ReadLog) -> pd.DataFrame:
    """One table of all the readings, in which ``part`` numbers the table or grid of each."""
    frames = [part.readings.assign(part=number) for number, part in enumerate(parts)]
    found = [role for role in _ALL_OR_NONE if any(role in frame for frame in frames)]
    for frame in frames:
        if lacking := [role for role in (*_NEEDED[kind], *found) if role not in frame]:
            what = " or for the ".join(WORDS.get(role, role) for role in lacking)
            layout = Remedy("If a layout says what is in each well, give", layout="FILE")
            raise log.refusal(
                f"{frame.source.iloc[0]} has no column for the {what}; its headings are "
                f"{listing(filter(None, log.headings), 20) or 'none'}.",
                Remedy("Name it with", **dict.fromkeys(lacking, "HEADING")),
                *([layout] if "well" in frame else []),
            )
    table = filled(pd.concat(frames, ignore_index=True))
    if table.y.isna().all():
        raise InputError(f"None of the readings is a number: {table.problem[0]}.")
    return table


def with_names(table: pd.DataFrame, kind: str, log: ReadLog) -> pd.DataFrame:
    """With no column of names, an unknown is called after its well or its row."""
    named = table["sample"] != ""
    has_names = named.groupby(table.part).transform("any") | (kind == "potency")
    nameless = ~named & (table.x.isna() if kind == "estimate" else has_names & (table.x > 0))
    if len(lost := table[nameless & has_names & table.y.notna()]):
        lack = "name or concentration" if kind == "estimate" else "name"
        raise log.refusal(
            f"{where(lost.iloc[0])} is a reading with no {lack}.",
            Remedy("If it belongs with the row above, give", fill_down=True),
            Remedy("If each row is a sample of its own, give", sample="none"),
        )
    several = table.part[table.x.isna()].nunique() > 1
    return named_by_place(table, nameless, several) if nameless.any() else table


def named_by_place(
    table: pd.DataFrame, nameless: "pd.Series[bool]", several: bool, by_cell: bool = False
) -> pd.DataFrame:
    """After a well, row or cell. Among ``several`` tables, equal names would make replicates."""
    rows, labels = table[nameless], []
    for row, column, turned in zip(rows.row, rows.column, rows.turned, strict=True):
        line = f"column {letters(column)}" if turned else f"row {row + 1}"
        labels.append(f"cell {letters(column)}{row + 1}" if by_cell else line)
    names = pd.Series(labels, rows.index, object)
    names = names.mask(rows.well != "", rows.well) if "well" in rows else names
    names = rows.source + ", " + names if several else names
    return table.assign(sample=table["sample"].astype(object).mask(nameless, names))


def as_plates(table: pd.DataFrame, parts: list[Part], log: ReadLog) -> pd.DataFrame:
    """Tables that each have standards are separate runs, and have one curve only on request."""
    runs = table.part[is_standard(table)].nunique()
    if runs < 2 or "plate" in table or "lab" in table:
        return table
    if runs < len(parts):
        raise log.refusal(
            f"{runs} tables have standards, so it is not clear which curve the other table's "
            "unknowns belong to; pick tables with --table N.",
            Remedy("If all make one curve, give", plate="none"),
        )
    names = [part.name for part in parts]
    if len(set(names)) < len(names):
        names = [f"{part.readings.source.iloc[0]}: {part.name}" for part in parts]
    if len(set(names)) < len(names):  # Side by side.
        names = [f"{name} ({number})" for number, name in enumerate(names, start=1)]
    return table.assign(plate=table.part.map(dict(enumerate(names))).astype(object))
