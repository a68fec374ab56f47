"""Number a file's tables, and choose which hold readings, a layout, or the standards' amounts."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..._estimators.common.require import InputError
from . import doubts
from .cells import Sheet, is_number, shorten, well_name
from .choices import Choices
from .doubts import account_for
from .find_tables import find_tables
from .grids import Grid
from .log import ReadLog, UnsettledError, listing, option
from .records import Part, check_heading, records
from .table import Table
from .vocabulary import EACH_COLUMN, WORDS, matches, titles_amounts, words

_WORDS = {**WORDS, "x": "concentration", "sample": "name", "role": "type"}


class Lists:
    """The tables of some sheets, other than what is only a misreading of one of their ``grids``."""

    def __init__(
        self, sheets: list[Sheet], grids: list[Grid], choices: Choices, log: ReadLog
    ) -> None:
        self.sheets, self.grids, self.choices, self.log = sheets, grids, choices, log
        self.seen = self._find("y")
        self.used: list[Table] = []
        self._titled = [t for t in self.seen if "x" not in t.columns and titles_amounts(t.title)]
        self.of_readings = [table for table in self.seen if table not in self._titled]

    def lines(self) -> list[str]:
        return [f"{number}: {table}" for number, table in enumerate(self.of_readings, start=1)]

    def readings(self) -> list[Part]:
        tables = self._picked() if self.choices.tables else self._unpicked()
        per_sheet = Counter(table.sheet for table in self.of_readings)
        parts = []
        for table in _with_groups(tables):
            name = table.sheet.name or Path(table.sheet.file).stem
            if per_sheet[table.sheet] > 1:
                name = f"{name}, {table.sheet.row_name(table.header)}"
            parts.append(self._part(table, name, "readings"))
        self.used += tables
        shares = sorted(part.standards / len(part.readings) for part in parts)
        if len(per_sheet) > 1 and not self._was_asked and shares != [0, 1]:
            raise self._several_sheets()
        return parts

    def layout(self, whole_file: bool = False) -> Part | None:
        """What tables say of each well. There may be one for each group of wells."""
        wanted = {"x", "dilution", "sample"} if whole_file or not self.used else {"x", "dilution"}
        tables = [table for table in self._find("well") if wanted & set(table.columns)]
        if any("y" in table.columns for table in self.used):
            tables = [table for table in tables if "y" not in table.columns]
        if whole_file:
            tables = [table for table in tables if "x" in table.columns] or tables
        if not tables:
            return None
        self.seen += tables
        parts = [
            self._part(table, table.sheet.file, "the layout") for table in _with_groups(tables)
        ]
        plan = pd.concat([part.readings for part in parts], ignore_index=True)
        plan = plan.fillna({"sample": "", "dilution": 1.0})
        return Part(parts[0].name, plan, max(part.unit for part in parts))

    def amounts(self, names: set[str]) -> Part | None:
        """From a table that lists concentrations beside some of these names."""
        if not names:
            return None
        plain = [table for table in self._find("x") if not {"y", "well"} & set(table.columns)]
        for table in self._titled + plain:
            amounts = table.columns.get("x") or table.columns["y"]
            label = next((c for c in range(amounts[0]) if names & set(table.column(c))), None)
            if label is None:
                continue
            self.seen.append(table)
            doubts.doubt_listed(table, self.choices.ignore, self.log)
            parts = []
            for column in amounts if self._by_column else amounts[:1]:
                own = replace(table, columns={"sample": [label], "x": [column]})
                part = self._part(own, table.sheet.file, "the standards")
                analyte = {"analyte": table.headings[column]} if self._by_column else {}
                parts.append(part.readings.assign(**analyte))
            return Part(table.sheet.file, pd.concat(parts, ignore_index=True), table.unit)
        return None

    def compare_with(self, grid: Part) -> None:
        """A table may list the wells of a grid again, with other readings."""
        drawn = dict(zip(grid.readings.well, grid.readings.y, strict=True))
        for number, table in enumerate(self.of_readings, start=1):
            listed = zip(
                table.texts.get("well", []), table.column(table.responses[0]), strict=False
            )
            for text, reading in listed:
                well = well_name(text)
                if well in drawn and not _could_be(reading, drawn[well]):
                    self.log.doubt(
                        f"{table.sheet.file}: the grid was read, but table {number} ({table}) has "
                        f"another reading for well {well}. Say which is meant, with --table "
                        f"{number} or --grid N."
                    )
                    break

    def note_unused(self) -> None:
        for number, table in enumerate(self.of_readings, start=1):
            if table not in self.used:
                self.log.note(f"{table.sheet.file}: table {number} ({table}) was not used.")
        busy = {table.sheet.name for table in self.seen} | {grid.sheet.name for grid in self.grids}
        for sheet in self.sheets if self.used else []:
            if sheet.name not in busy and any(map(any, sheet.rows)):
                if self.choices.sheets:
                    raise _no_table(sheet.label, [sheet])
                self.log.note(f"{sheet.label} has no table, and was not read.")

    def nothing_found(self) -> InputError:
        for name in self.choices.vocabulary.named.get("y", []):
            if not any(matches(name, row) for sheet in self.sheets for row in sheet.rows[:1000]):
                return _no_table(self.sheets[0].file, self.sheets, f"no column {name!r} for --y")
        return _no_table(self.sheets[0].file, self.sheets)

    @property
    def _by_column(self) -> bool:
        return list(self.choices.vocabulary.named.get("analyte", [])) == [EACH_COLUMN]

    @property
    def _was_asked(self) -> bool:
        return bool(self.choices.sheets or self.choices.tables)

    def _find(self, key: str) -> list[Table]:
        tables = []
        for sheet in self.sheets:
            drawn = {
                cell
                for grid in self.grids
                if grid.sheet is sheet and grid.plain
                for cell in zip(grid.contents.rows, grid.contents.columns, strict=True)
            }
            for table in find_tables(sheet, self.choices.vocabulary, key):
                cells = [(row, table.columns[key][0]) for row in table.rows[:50]]
                inside = [(cell[::-1] if table.sheet.turned else cell) in drawn for cell in cells]
                if not inside[0] and sum(inside) <= len(inside) / 2:
                    tables.append(table)
        return tables

    def _picked(self) -> list[Table]:
        tables, asked = self.of_readings, self.choices.tables
        if not set(asked) <= set(range(1, len(tables) + 1)):
            raise self._which_table(f"holds {len(tables)} table(s) of readings")
        return [tables[number - 1] for number in asked]

    def _unpicked(self) -> list[Table]:
        """Every table, unless they seem to be several measurements of the same wells."""
        tables = self.of_readings
        if len({table.sheet for table in tables}) > 2 and not self._was_asked:
            raise self._several_sheets()
        if not self.choices.layout and not any("x" in table.columns for table in tables):
            wells = Counter(well for t in tables for well in set(t.texts.get("well", [])) if well)
            if max(wells.values(), default=1) > 1:
                raise self._which_table("lists the same wells in several tables")
        return tables

    def _which_table(self, fact: str) -> UnsettledError:
        message = f"{self.sheets[0].file} {fact}; pick one or more with --table N:"
        return UnsettledError("\n  ".join([message, *self.lines()]), "--table 1")

    def _several_sheets(self) -> UnsettledError:
        sizes: Counter[str] = Counter()
        for table in self.of_readings:
            sizes[table.sheet.name] += len(table.rows)
        lines = [f"{name!r}: {size} rows" for name, size in sizes.items()]
        message = (
            f"{self.sheets[0].file} has tables on {len(sizes)} sheets; pick one or more with "
            "--sheet NAME:"
        )
        return UnsettledError("\n  ".join([message, *lines]), option("sheet", next(iter(sizes))))

    def _part(self, table: Table, name: str, what: str) -> Part:
        choices, log = self.choices, self.log
        log.headings.extend(table.headings)
        table = doubts.settled(self._filled(table), choices.ignore, log)
        for heading, values in choices.where.items():
            table = table.keeping(heading, values)
        cells = table.cells()
        for role in table.columns:
            log.used_headings.setdefault(role, []).append(table.heading(role))
        if what != "the standards":
            account_for(table, choices.ignore, log)
        if choices.standard_addition:
            check_heading(table, choices)
        readings = records(cells, choices, log)
        if "%" in table.unit and not table.sheet.knows_formats and readings.x.max() <= 1:
            log.doubt(
                f"{table.sheet.label}: {table.heading('x')!r} goes no higher than 1. If its cells "
                "show percentages, results are a hundredth of the truth: save the file as xlsx."
            )
        roles = [
            f"{_WORDS.get(role, role)} {listing(map(table.label, own))}"
            for role, own in table.columns.items()
        ]
        log.read.append(f"{table.sheet.file}: {what} from {table}: {'; '.join(roles)}.")
        return Part(name, readings, table.unit)

    def _filled(self, table: Table) -> Table:
        """A name or concentration may be written once, for the rows beneath it too."""
        if self.choices.fill_down:
            return replace(table, fill_down=True)
        if not table.labelled_once:
            return table
        if any(table.texts.get("sample", [])) and "y" in table.columns:
            self.log.note(f"{table.sheet.label}: a row with no name continues the row above.")
            return replace(table, fill_down=True)
        if "y" in table.columns and "sample" not in self.choices.vocabulary.named:
            self.log.doubt(
                f"{table.sheet.label}: under each concentration are rows with none, which were "
                "read as unknowns. If they are its replicates, give --fill-down; if not, "
                "--sample none."
            )
        return table


def _could_be(text: str, value: float) -> bool:
    """Whether a reading is this value, perhaps rounded, or is missing."""
    try:
        return not abs(float(text.replace(",", ".")) - value) > 0.01 * abs(value) + 0.001
    except ValueError:
        return True


def _with_groups(tables: list[Table]) -> list[Table]:
    """Beside a table of "Standards", concentrations under "Unknowns" are the instrument's own."""

    def titled(table: Table, pattern: str) -> bool:
        return bool(re.match(f"(group )?({pattern})", words(table.title)))

    if not any(titled(table, "standard|std|calibra") for table in tables):
        return tables
    return [replace(t, all_unknown=titled(t, "unknown|sample|control")) for t in tables]


def _no_table(file: str, sheets: list[Sheet], lack: str = "") -> InputError:
    def count_of_words(row: tuple[str, ...]) -> int:
        return sum(not is_number(text) for text in row if text)

    rows = [row for sheet in sheets for row in sheet.rows[:200]]
    fullest = [shorten(text) for text in max(rows, key=count_of_words, default=()) if text]
    lack = lack or "no rows under a column of responses that is known by its heading"
    return InputError(
        f"{file} has no plate grid, and {lack}. Its likeliest headings are: "
        f"{listing(fullest, 30) or 'none'}. Name the columns with --x, --y and --sample: by "
        'heading or, if there are none, by letter, as in --x "column A" --y "column B".'
    )
