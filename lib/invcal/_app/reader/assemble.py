"""Take the readings out of one file, and add what its layout says of each well."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import pandas as pd

from ..._estimators.common.require import InputError
from .cells import Cells, Marks, Sheet, is_number
from .choices import Choices
from .doubts import check_block
from .find_grids import Grid, bare_grid, find_grids, wells_across
from .find_tables import find_tables
from .formats import open_sheets
from .log import ReadLog, Remedy, UnsettledError, first_few, listing, one_unit
from .ranges import Mark
from .records import ADDRESS, Part, to_readings, where
from .roles import Grids, Tables
from .vocabulary import WORDS, marks_blank, marks_standard, split_unit, split_units, unit, words

# The columns that a layout never replaces.
_OF_THE_READING = ("y", "reference", "internal_standard", "y_uncertainty", *ADDRESS)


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
            parts = [_apply_layout(part, listed, self.choices, self.log) for part in parts]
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
        has_layout = any(grid.role in ("names", "standards") for grid in self.grids.all)
        if choices.layout or choices.standards or has_layout:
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
            layout = _drawn_layout(self.grids, names, sheet) or tables.layout()
        if layout:
            settled = self.grids.named("dilution") and "dilution" in part.readings
            plan = layout.readings.drop(columns=["dilution"] if settled else [], errors="ignore")
            part = _apply_layout(part, replace(layout, readings=plan), choices, log)
        amounts = None if part.standards else tables.amounts(set(part.readings.get("sample", [])))
        if given and not (layout or amounts):
            raise self._no_layout(0)
        return _apply_layout(part, amounts, choices, log) if amounts else part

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
        layout = _drawn_layout(grids, names, None) if names else None
        grids.note_unused()
        return layout, tables

    def _no_layout(self, count: int) -> InputError:
        return InputError(
            f"--layout {self.choices.layout} has {count} layouts. It needs one: a grid of rows A, "
            "B, ... and columns 1, 2, ...; a table with columns well, sample and concentration; or "
            "a list of concentrations beside the standards' names, spelt as in the readings."
        )


def _drawn_layout(grids: Grids, names: Grid | None, sheet: Sheet | None) -> Part | None:
    """The layout that grids give to a grid of readings on ``sheet``, or else to other readings."""
    amounts = grids.with_role("standards", sheet)
    first = names or amounts
    if first is None:
        return None
    amounts = None if amounts is names else amounts
    wells = list(dict.fromkeys([*first.wells, *(amounts.wells if amounts else [])]))
    marks, units = {"well": first.cells_for(wells).with_texts(wells)}, list[str]()
    if names:
        grids.use(names, "names")
        marks["sample"] = names.cells_for(wells)
        if not amounts and names is not grids.named("sample"):
            marks["sample"], marks["x"], units = _names_and_numbers(marks["sample"])
    if amounts:
        grids.use(amounts, "concentrations")
        marks["x"], units = split_units(amounts.cells_for(wells))
    for line in grids.details(names) if names else []:
        if line not in (amounts, grids.named("dilution")):
            grids.use(line, "concentrations and dilutions")
            units += _add_details(marks, line.cells_for(wells), grids, line)
    if sheet is None and (dilutions := grids.with_role("dilutions", sheet)):
        grids.use(dilutions, "dilutions")
        marks["dilution"] = dilutions.cells_for(wells)
    stated = one_unit(units, "give them in one unit, with --x none and --standards")
    stated = stated or unit((amounts or first).title, strict=True)  # As in "Layout (ng/mL)".
    plan = to_readings(marks, grids.choices, grids.log, amounts_optional=True)
    return Part(first.sheet.file, plan, stated)


def _names_and_numbers(contents: Cells) -> tuple[Cells, Cells, list[str]]:
    """A number is a standard, and anything else is a sample's name. 007 is a name."""
    for index, text in enumerate(contents.texts):
        if re.fullmatch(r"\d+[eE][1-9]\d*", text):
            raise InputError(
                f"{contents.quote(index)}, which could be a standard or a name. Write a standard "
                f"as {text.upper().replace('E', 'E+')}; to keep a name, give --layout a table "
                "with columns well, sample and concentration."
            )
    has_numbers = any(is_number(text) and text != "0" for text in contents.texts)
    plain, units = (contents, []) if has_numbers else split_units(contents)  # As in 100 ng/mL.
    texts = plain.texts
    amounts = [text if is_number(text) and not re.match(r"0\d+$", text) else "" for text in texts]
    names = ["" if amount else text for amount, text in zip(amounts, texts, strict=True)]
    return contents.with_texts(names), contents.with_texts(amounts), units


def _add_details(marks: Marks, line: Cells, grids: Grids, grid: Grid) -> list[str]:
    """Mark the concentrations and dilutions in a line under the names, and return their units."""
    vocabulary, label = grids.choices.vocabulary, words(grid.label)
    empty = line.with_texts([""] * len(line.texts))
    amounts, dilutions = (list(marks.get(role, empty).texts) for role in ("x", "dilution"))
    names, units = list(marks["sample"].texts), []
    for index, (name, text) in enumerate(zip(names, line.texts, strict=True)):
        number, own_unit = split_unit(text)
        standard = marks_standard(name) or marks_blank(name)
        if not text or (standard and not is_number(number)):
            continue
        if standard and ("conc" in label or "dil" not in label):
            amounts[index] = amounts[index] or number
            units.append(own_unit)
        elif own_unit or re.match(r"(ctl|ctrl|control|qc)\b", words(name)):
            grids.log.note(f"{name!r} is estimated, and the {text!r} under its name was not used.")
        elif "dil" in label or not is_number(text):
            dilutions[index] = text
            names[index] = re.sub(r"(?<=\d):\d+$", "", name)  # SPL1:2 is SPL1's second dilution.
        elif not vocabulary.declines("dilution"):
            raise grids.log.refusal(
                f"{line.quote(index)}, under the name {name!r}.",
                Remedy("If that line has concentrations, give", x=str(grids.number(grid))),
                Remedy("If dilutions, give", dilution=str(grids.number(grid))),
                Remedy("If neither, give", dilution="none"),
            )
    if not vocabulary.declines("x"):
        marks["x"] = line.with_texts(amounts)
    if any(dilutions) and "dilution" not in vocabulary.named:
        marks["sample"] = marks["sample"].with_texts(names)
        marks["dilution"] = line.with_texts(dilutions)
    return [] if vocabulary.declines("x") else units


def _apply_layout(part: Part, layout: Part, choices: Choices, log: ReadLog) -> Part:
    """Give each reading what the layout says of its well, or else of its name."""
    readings, plan = part.readings, layout.readings
    key = "well" if "well" in plan else "sample"
    if key not in readings:
        raise InputError(
            f"{readings.source[0]} has no column of {key}s that is known by its heading; name it "
            f"with --{key}, or leave out --layout."
        )
    if "x" in plan or (key == "well" and "sample" in plan):  # A well with neither is empty.
        contents = plan.reindex(columns=["x", "sample"] if key == "well" else ["x"])
        plan = plan[(contents.notna() & (contents != "")).any(axis=1)]
    keys = [*(name for name in ("plate", "analyte") if name in plan and name in readings), key]
    if len(repeated := plan[plan.duplicated(keys)]):
        row = repeated.iloc[0]
        raise InputError(f"{where(row)} names {key} {row[key]} a second time; keep one.")
    given = [name for name in plan if name not in (*keys, *_OF_THE_READING)]
    kept = readings.drop(columns=given, errors="ignore")
    merged = kept.merge(plan[keys + given], on=keys, how="left")
    if key == "well":
        merged = _listed_wells(merged, plan, keys, choices, log)
    if merged.empty:
        raise InputError(f"The layout in {layout.name} describes none of the wells.")
    return Part(part.name, merged.fillna({"dilution": 1.0}), layout.unit or part.unit)


def _listed_wells(
    readings: pd.DataFrame, plan: pd.DataFrame, keys: list[str], choices: Choices, log: ReadLog
) -> pd.DataFrame:
    """The readings of the wells that the layout lists, all of which the plate must have."""
    planned, read = (pd.MultiIndex.from_frame(each[keys]) for each in (plan, readings))
    if len(absent := plan[~planned.isin(read)]):
        raise InputError(
            f"{where(absent.iloc[0])} describes well {absent.well.iloc[0]}, which "
            f"{readings.source[0]} does not have; check that the layout is for this plate."
        )
    listed = read.isin(planned)
    if choices.all_wells:
        listed |= readings.y.notna().to_numpy()
        if "sample" in readings:
            readings = readings.assign(sample=readings["sample"].fillna(readings.well))
    if len(unlisted := readings.well[~listed & readings.y.notna()]):
        log.unlisted_wells = True
        log.note(
            f"{readings.source[0]}: {len(unlisted)} well(s) with a reading are not in the layout, "
            f"and were not used: {first_few(list(unlisted), 16)}."
        )
    return readings[listed].reset_index(drop=True)
