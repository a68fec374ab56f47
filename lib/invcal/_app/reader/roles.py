"""Number a file's grids and tables, and choose which give the readings and which the layout."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..._estimators.common.require import InputError
from .cells import Sheet, is_number, shorten, well_name
from .choices import Choices
from .doubts import (
    check_additions_heading,
    check_unused_columns,
    doubt_listed_uncertainties,
    usable_uncertainties,
)
from .find_grids import Grid, GridRole, all_grids, find_grids
from .find_tables import find_tables
from .log import ReadLog, UnsettledError, listing, option
from .records import Part, to_readings
from .table import Table
from .vocabulary import STANDARDS_TITLE, UNKNOWNS_TITLE, WORDS, matches, titles_amounts, words

_WORDS = {**WORDS, "x": "concentration", "sample": "name", "role": "type"}


# The option that names a grid for each role, if its title does not.
_OPTIONS: dict[GridRole, str] = {"names": "layout", "standards": "x", "dilutions": "dilution"}
# The roles whose options may name a grid, and not only a column.
_ROLES = ("x", "sample", "dilution", "reference", "internal_standard")


class Grids:
    """The grids of some sheets. ``loosely`` finds those too that a table could be mistaken for."""

    def __init__(
        self,
        sheets: Sequence[Sheet],
        choices: Choices,
        log: ReadLog,
        loosely: bool = False,
        beside: Sequence[Sheet] = (),
    ) -> None:
        """The sheets ``beside`` were not picked, but one of them may have the layout."""
        self.sheets, self.choices, self.log = sheets, choices, log
        self.used: set[Grid] = set()
        self.all = [grid for sheet in sheets for grid in all_grids(sheet, loosely)]
        # Plain grids come first, so that a kept command's --grid N does not move.
        self.all.sort(key=lambda grid: (grid.is_layout, not grid.plain))
        for sheet in beside:
            found = find_grids(sheet)
            if any(grid.is_layout for grid in found):
                self.all += [grid for grid in found if grid.role in (*_OPTIONS, "details")]
        self._numbers = {grid: number for number, grid in enumerate(self.all, start=1)}

    @property
    def has_plate(self) -> bool:
        return any(grid.role == "readings" for grid in self.all)

    def number(self, grid: Grid) -> int:
        return self._numbers[grid]

    def describe(self, grid: Grid) -> str:
        return f"grid {self.number(grid)} ({grid})"

    def use(self, grid: Grid, what: str) -> None:
        if grid not in self.used:
            self.used.add(grid)
            self.log.read.append(f"{self._file}: {what} from {self.describe(grid)}.")
        for role in _ROLES:
            if self.named(role) is grid:
                self.log.headings.extend(self.choices.vocabulary.named[role])

    def lines(self) -> list[str]:
        return [f"{n}: {grid}, seems to hold {grid.role}" for n, grid in enumerate(self.all, 1)]

    def readings(self) -> list[Grid]:
        """Those that ``--grid`` picks, or else the only one that could be meant."""
        asked = self.choices.grid
        if not asked:
            return [self._only_readings()]
        if not set(asked) <= set(range(1, len(self.all) + 1)):
            raise self._which_grid()
        return [self.all[number - 1] for number in asked]

    def _only_readings(self) -> Grid:
        likely = self._likely_readings()
        if len(likely) == 1 and not likely[0].guessed:
            return likely[0]
        numeric = [grid for grid in self._unnamed() if grid.role != "names" and not grid.top]
        if not numeric:
            raise InputError(f"{self._file} holds a layout but no readings; give it as --layout.")
        if likely or len(numeric) > 1:
            raise self._which_grid()
        (grid,) = numeric
        self.log.doubt(
            f"The readings were taken from {self.describe(grid)}, whose title suggests "
            f"{grid.role}. If they are the readings, give --grid {self.number(grid)}."
        )
        return grid

    def _unnamed(self) -> list[Grid]:
        """Those that no option has named for another role."""
        taken = [self.named(role) for role in _ROLES]
        return [grid for grid in self.all if grid not in taken]

    def _likely_readings(self) -> list[Grid]:
        return [grid for grid in self._unnamed() if grid.role == "readings"]

    def _which_grid(self) -> UnsettledError:
        several = ", or repeat the option for several plates" if len(self.all) > 1 else ""
        if any(grid.guessed for grid in self.all):
            several += '. If it is a table with no headings, give letters, as in --x "column A" '
            several += '--y "column B"'
        return self._unsettled(
            f"{self._file} holds {len(self.all)} plate grid(s); pick the readings with --grid N"
            f"{several}.{self.sheet_hint}",
            f"--grid {self.number((self._likely_readings() or self.all)[0])}",
        )

    def named(self, role: str) -> Grid | None:
        """The grid that an option such as ``--dilution`` names, by number or title."""
        names = self.choices.vocabulary.named.get(role, [])
        return self.by_name(names[0]) if len(names) == 1 else None

    def by_name(self, name: str | None) -> Grid | None:
        if not name or name == "none":
            return None
        if name.isdecimal() and len(name) < 5 and 1 <= int(name) <= len(self.all):
            return self.all[int(name) - 1]
        found = [grid for grid in self.all if matches(name, (grid.caption, grid.title, grid.label))]
        return found[0] if len(found) == 1 else None

    def with_role(self, role: GridRole, sheet: Sheet | None) -> Grid | None:
        """The grid of names, standards or dilutions for readings on ``sheet``."""
        flag = _OPTIONS[role]
        if flag in self.choices.vocabulary.named:
            return self.named(flag)
        found = self._candidates(role, sheet)
        if len({self._contents(grid) for grid in found}) > 1:
            raise self._unsettled(
                f"{self._file} has {len(found)} grids of {role}; pick one with --{flag} N.",
                f"--{flag} {self.number(found[0])}",
            )
        return found[0] if found else None

    def _candidates(self, role: GridRole, sheet: Sheet | None) -> list[Grid]:
        """Grids that call themselves layouts are preferred, and then those on ``sheet``."""
        found = [grid for grid in self.all if grid.role == role]
        found = [grid for grid in found if grid.is_layout] or found
        if sheet and role != "names":  # What lies beside another plate's readings belongs to those.
            others = {grid.sheet for grid in self.all if grid.role == "readings"} - {sheet}
            found = [grid for grid in found if grid.sheet not in others]
        return [grid for grid in found if grid.sheet is sheet] or found

    def details(self, names: Grid) -> list[Grid]:
        return [grid for grid in self.all if grid.top is names and grid.role == "details"]

    def note_unused(self) -> None:
        unused = [self.describe(grid) for grid in self.all if grid not in self.used]
        if unused:
            more = f"; and {len(unused) - 8} more" if len(unused) > 8 else ""
            self.log.note(f"{self._file}: not used: {'; '.join(unused[:8])}{more}.")

    @property
    def sheet_hint(self) -> str:
        names = listing((sheet.name for sheet in self.sheets), 20)
        several = len(self.sheets) > 1
        return f" To read only some of its sheets ({names}), use --sheet." if several else ""

    @property
    def _file(self) -> str:
        return self.sheets[0].file

    def _contents(self, grid: Grid) -> tuple[str, ...]:
        """An export of several plates may repeat one layout for each."""
        lines = [grid, *self.details(grid)]
        return tuple(text for line in lines for text in (*line.wells, *line.contents.texts))

    def _unsettled(self, message: str, remedy: str) -> UnsettledError:
        return UnsettledError("\n  ".join([message, *self.lines()]), remedy)


class Tables:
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
        tables = self._picked() if self.choices.table else self._unpicked()
        per_sheet = Counter(table.sheet for table in self.of_readings)
        parts = []
        for table in _with_groups(tables):
            name = table.sheet.name or Path(table.sheet.file).stem
            if per_sheet[table.sheet] > 1:
                name = f"{name}, {table.sheet.row_name(table.header)}"
            parts.append(self._part(table, name, "readings"))
        self.used += tables
        if len(per_sheet) > 1 and not self._was_asked and not _standards_and_unknowns(parts):
            raise self._several_sheets()
        return parts

    def layout(self, whole_file: bool = False) -> Part | None:
        """What tables say of each well. There may be one for each group of wells."""
        tables = self._layout_tables(whole_file)
        if not tables:
            return None
        self.seen += tables
        parts = [
            self._part(table, table.sheet.file, "the layout") for table in _with_groups(tables)
        ]
        plan = pd.concat([part.readings for part in parts], ignore_index=True)
        plan = plan.fillna({"sample": "", "dilution": 1.0})
        return Part(parts[0].name, plan, max(part.unit for part in parts))

    def _layout_tables(self, whole_file: bool) -> list[Table]:
        wanted = {"x", "dilution", "sample"} if whole_file or not self.used else {"x", "dilution"}
        tables = [table for table in self._find("well") if wanted & set(table.columns)]
        if any("y" in table.columns for table in self.used):
            tables = [table for table in tables if "y" not in table.columns]
        if whole_file:
            tables = [table for table in tables if "x" in table.columns] or tables
        return tables

    def amounts(self, names: set[str]) -> Part | None:
        """From a table that lists concentrations beside some of these names."""
        if not names:
            return None
        by_column = self.choices.vocabulary.by_column("analyte")
        plain = [table for table in self._find("x") if not {"y", "well"} & set(table.columns)]
        for table in self._titled + plain:
            amounts = table.columns.get("x") or table.columns["y"]
            label = next((c for c in range(amounts[0]) if names & set(table.column(c))), None)
            if label is None:
                continue
            self.seen.append(table)
            doubt_listed_uncertainties(table, self.choices.ignore, self.log)
            parts = []
            for column in amounts if by_column else amounts[:1]:
                own = replace(table, columns={"sample": [label], "x": [column]})
                part = self._part(own, table.sheet.file, "the standards", check_unused=False)
                analyte = {"analyte": table.headings[column]} if by_column else {}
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
                if well in drawn and not _agrees(reading, drawn[well]):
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
        if not self.used:
            return
        busy = {table.sheet.name for table in self.seen} | {grid.sheet.name for grid in self.grids}
        for sheet in self.sheets:
            if sheet.name not in busy and any(map(any, sheet.rows)):
                if self.choices.sheet:
                    raise _no_table(sheet.label, [sheet])
                self.log.note(f"{sheet.label} has no table, and was not read.")

    def nothing_found(self) -> InputError:
        for name in self.choices.vocabulary.named.get("y", []):
            if not any(matches(name, row) for sheet in self.sheets for row in sheet.rows[:1000]):
                return _no_table(self.sheets[0].file, self.sheets, f"no column {name!r} for --y")
        return _no_table(self.sheets[0].file, self.sheets)

    @property
    def _was_asked(self) -> bool:
        return bool(self.choices.sheet or self.choices.table)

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
        tables, asked = self.of_readings, self.choices.table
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

    def _part(self, table: Table, name: str, what: str, check_unused: bool = True) -> Part:
        """Read a table. ``what`` is what the log calls its contents."""
        choices, log = self.choices, self.log
        log.headings.extend(table.headings)
        table = usable_uncertainties(self._filled(table), choices.ignore, log)
        for heading, values in choices.where.items():
            table = table.filtered(heading, values)
        marks = table.marks()
        for role in table.columns:
            log.used_headings.setdefault(role, []).append(table.heading(role))
        if check_unused:
            check_unused_columns(table, choices.ignore, log)
        if choices.standard_addition:
            check_additions_heading(table, choices)
        readings = to_readings(marks, choices, log)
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


def _standards_and_unknowns(parts: list[Part]) -> bool:
    """Whether they are one table of standards alone, and one of unknowns alone."""
    if len(parts) != 2:
        return False
    unknowns, standards = sorted(parts, key=lambda part: part.standards)
    return unknowns.standards == 0 and standards.standards == len(standards.readings)


def _agrees(text: str, value: float) -> bool:
    """Whether a reading is this value, perhaps rounded, or is missing."""
    try:
        return not abs(float(text.replace(",", ".")) - value) > 0.01 * abs(value) + 0.001
    except ValueError:
        return True


def _with_groups(tables: list[Table]) -> list[Table]:
    """Beside a table of "Standards", concentrations under "Unknowns" are the instrument's own."""
    if not any(STANDARDS_TITLE.match(words(table.title)) for table in tables):
        return tables
    return [replace(t, all_unknown=bool(UNKNOWNS_TITLE.match(words(t.title)))) for t in tables]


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
