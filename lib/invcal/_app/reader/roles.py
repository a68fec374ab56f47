"""Number a file's grids and tables, and choose which give the readings and which the layout."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pandas as pd

from ..._estimators.common.require import InputError
from . import doubts
from .cells import Row, Sheet, is_number, refuse_over, roughly, shorten, well_name
from .choices import Choices
from .find_grids import Grid, GridRole, all_grids, find_grids
from .find_tables import PREAMBLE, find_tables
from .log import ReadLog, Remedy, first_few, listing
from .obey import check_columns, obey
from .records import Part, to_readings
from .table import Table
from .vocabulary import AMOUNTS_TITLE, STANDARDS_TITLE, UNKNOWNS_TITLE, WORDS, matches, words

_WORDS = {**WORDS, "x": "concentration", "sample": "name", "role": "type"}
# The option that names a grid for each role, if its title does not.
_OPTIONS: dict[GridRole, str] = {"names": "layout", "standards": "x", "dilutions": "dilution"}
# The roles whose options may name a grid, and not only a column.
_ROLES = ("x", "sample", "dilution", "reference", "internal_standard")
_BY_LETTER = 'by letter, as in --x "column A" --y "column B"'


class Grids:
    """The grids of some sheets. ``loosely`` also finds those that could be tables."""

    def __init__(self, sheets: list[Sheet], choices: Choices, log: ReadLog, loosely: bool = False):
        self.sheets, self.choices, self.log = sheets, choices, log
        self.file, self.used = sheets[0].file, set[Grid]()
        self.all = [grid for sheet in sheets for grid in all_grids(sheet, loosely)]
        # Plain grids come first, so that --grid N in a saved command keeps its meaning.
        self.all.sort(key=lambda grid: (grid.is_layout, not grid.plain))

    def add_layouts(self, sheets: list[Sheet]) -> None:
        """These sheets were not picked, but one of them may have the layout."""
        for found in map(find_grids, sheets):
            if any(grid.is_layout for grid in found):
                self.all += [grid for grid in found if grid.role in (*_OPTIONS, "details")]

    @property
    def has_plate(self) -> bool:
        return any(grid.role == "readings" for grid in self.all)

    def number(self, grid: Grid) -> int:
        return self.all.index(grid) + 1

    def describe(self, grid: Grid) -> str:
        return f"grid {self.number(grid)} ({grid})"

    def use(self, grid: Grid, what: str) -> None:
        if grid not in self.used:
            self.used.add(grid)
            self.log.read.append(f"{self.file}: {what} from {self.describe(grid)}.")
        for role in _ROLES:
            if self.named(role) is grid:
                self.log.obeyed.add((role, self.choices.vocabulary.named[role][0]))

    def lines(self) -> list[str]:
        return [f"{n}: {grid}, seems to contain {grid.role}" for n, grid in enumerate(self.all, 1)]

    def readings(self) -> list[Grid]:
        """Those that ``--grid`` picks, or else the only one that could be meant."""
        taken = [self.named(role) for role in _ROLES]
        free = [grid for grid in self.all if grid not in taken]
        likely = [grid for grid in free if grid.role == "readings"]
        if not set(self.choices.grid) <= set(range(1, len(self.all) + 1)):
            raise self._which_grid(likely)
        if self.choices.grid:
            return [self.all[number - 1] for number in self.choices.grid]
        if len(likely) == 1 and not likely[0].guessed:
            return likely
        numeric = [grid for grid in free if grid.role != "names" and not grid.top]
        if not numeric:
            raise InputError(f"{self.file} has a layout but no readings; give it as --layout.")
        if likely or len(numeric) > 1:
            raise self._which_grid(likely)
        self.log.doubt(
            f"The readings were taken from {self.describe(numeric[0])}, whose title suggests "
            f"{numeric[0].role}.",
            Remedy("If they are the readings, give", grid=self.number(numeric[0])),
        )
        return numeric

    def _which_grid(self, likely: list[Grid]) -> InputError:
        what, hint = "plate grid(s)", self.sheet_hint
        if any(grid.guessed for grid in self.all):
            what = "block(s) of numbers that may be plates"
            hint += f" If it is a table with no headings, name the columns {_BY_LETTER}."
        fact = f"{self.file} has {len(self.all)} {what}.{hint}"
        likeliest = self.number((likely or self.all)[0])
        pick = Remedy("Pick the readings, or several plates, by number, as in", grid=likeliest)
        return self.log.refusal(fact, pick, lines=self.lines())

    def named(self, role: str) -> Grid | None:
        """The grid that an option such as ``--dilution`` names, by number or title."""
        names = self.choices.vocabulary.named.get(role, [])
        return self.by_name(names[0]) if len(names) == 1 else None

    def by_name(self, name: str) -> Grid | None:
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
        # Grids that call themselves layouts are preferred, and then those on the same sheet.
        found = [grid for grid in self.all if grid.role == role]
        found = [grid for grid in found if grid.is_layout] or found
        if sheet and role != "names":  # What lies beside another plate's readings belongs to those.
            others = {grid.sheet for grid in self.all if grid.role == "readings"} - {sheet}
            found = [grid for grid in found if grid.sheet not in others]
        found = [grid for grid in found if grid.sheet is sheet] or found
        # An export of several plates may repeat one layout for each.
        lines = ([grid, *self.details(grid)] for grid in found)
        if len({tuple((*g.wells, *g.contents.texts) for g in own) for own in lines}) > 1:
            pick = Remedy("Pick one by its number, as in", **{flag: str(self.number(found[0]))})
            fact = f"{self.file} has {len(found)} grids of {role}."
            raise self.log.refusal(fact, pick, lines=self.lines())
        return found[0] if found else None

    def details(self, names: Grid) -> list[Grid]:
        return [grid for grid in self.all if grid.top is names and grid.role == "details"]

    def note_unused(self) -> None:
        if unused := [self.describe(grid) for grid in self.all if grid not in self.used]:
            self.log.note(f"{self.file}: not used: {first_few(unused, 8, '; ')}.")

    @property
    def sheet_hint(self) -> str:
        names = listing((sheet.name for sheet in self.sheets), 20)
        several = len(self.sheets) > 1
        return f" To read only some of its sheets ({names}), use --sheet." if several else ""


class Tables:
    """The tables on the sheets of some ``grids``, other than misreadings of those grids."""

    def __init__(self, grids: Grids) -> None:
        self.sheets, self.choices, self.log = grids.sheets, grids.choices, grids.log
        self.grids = grids.all
        self.seen = self._find("y")
        self.used: list[Table] = []
        titled = [table for table in self.seen if AMOUNTS_TITLE.search(words(table.title))]
        self._titled = [table for table in titled if "x" not in table.columns]
        self.of_readings = [table for table in self.seen if table not in self._titled]

    def lines(self) -> list[str]:
        return [f"{number}: {table}" for number, table in enumerate(self.of_readings, start=1)]

    def readings(self) -> list[Part]:
        asked = self.choices.sheet or self.choices.table
        per_sheet = Counter(table.sheet for table in self.of_readings)
        if len(per_sheet) > 2 and not asked:
            raise self._several_sheets()
        tables, parts = self._picked(), []
        for table in _with_groups(tables):
            name = table.sheet.name or Path(table.sheet.file).stem
            if per_sheet[table.sheet] > 1:
                name = f"{name}, {table.sheet.row_name(table.header)}"
            parts.append(self._part(table, name, "readings"))
        self.used += tables
        # One table of standards alone and one of unknowns alone belong together.
        one_of_each = sorted(part.standards / len(part.readings) for part in parts) == [0, 1]
        if len(per_sheet) > 1 and not asked and not one_of_each:
            raise self._several_sheets()
        return parts

    def layout(self, whole_file: bool = False) -> Part | None:
        """What tables say of each well. There may be one for each group of wells."""
        wanted = {"x", "dilution", "sample"} if whole_file or not self.used else {"x", "dilution"}
        tables = [table for table in self._find("well") if wanted & set(table.columns)]
        if self.used:
            tables = [table for table in tables if "y" not in table.columns]
        if whole_file:
            tables = [table for table in tables if "x" in table.columns] or tables
        if not tables:
            return None
        self.seen += tables
        parts = [self._part(own, own.sheet.file, "the layout") for own in _with_groups(tables)]
        plan = pd.concat([part.readings for part in parts], ignore_index=True)
        plan = plan.fillna({"sample": "", "dilution": 1.0})
        return Part(parts[0].name, plan, max(part.unit for part in parts))

    def amounts(self, names: set[str]) -> Part | None:
        """From a table that lists concentrations beside some of these names."""
        if not names:
            return None
        by_column = self.choices.vocabulary.by_column("analyte")
        plain = [table for table in self._find("x") if not {"y", "well"} & set(table.columns)]
        for table in self._titled + plain:
            table = obey(table, self.choices, self.log, is_layout=True)
            amounts = table.columns.get("x") or table.columns["y"]
            label = next((c for c in range(amounts[0]) if names & set(table.column(c))), None)
            if label is None:
                continue
            self.seen.append(table)
            self.log.headings.extend(table.headings)
            heading = table.heading("x_uncertainty")
            if heading and not any(matches(name, (heading,)) for name in self.choices.ignore):
                self.log.doubt(
                    f"{table.sheet.label}: {heading!r} was not used. To allow for it, put it "
                    "beside the standards' readings.",
                    Remedy("If it is not wanted, give", x_uncertainty="none"),
                )
            parts = []
            for column in amounts if by_column else amounts[:1]:
                own = replace(table, columns={"sample": [label], "x": [column]})
                part = self._read(own, table.sheet.file, "the standards")
                analyte = {"analyte": table.headings[column]} if by_column else {}
                parts.append(part.readings.assign(**analyte))
            return Part(table.sheet.file, pd.concat(parts, ignore_index=True), table.unit)
        return None

    def dilutions(self, names: set[str]) -> Part | None:
        """From a table that has nothing but some of these names, and their dilutions."""
        tables = [t for t in self._find("dilution") if set(t.columns) == {"sample", "dilution"}]
        if len(tables) != 1 or tables[0].unused or not names >= set(tables[0].texts["sample"]):
            return None
        self.seen += tables
        return self._part(tables[0], tables[0].sheet.label, "the dilutions")

    def compare_with(self, grid: Part, drawn_as: int) -> None:
        """A table may list the wells of a grid again, with other readings."""
        drawn = dict(zip(grid.readings.well, grid.readings.y, strict=True))
        for number, table in enumerate(self.of_readings, start=1):
            listed = roughly(table.column(table.responses[0]))
            for well, y in zip(map(well_name, table.texts.get("well", [])), listed, strict=False):
                if well in drawn and abs(y - drawn[well]) > 0.01 * abs(drawn[well]) + 0.001:
                    self.log.doubt(
                        f"{table.sheet.file}: the grid was read, but table {number} ({table}) has "
                        f"another reading for well {well}.",
                        Remedy("If the table is meant, give", table=number),
                        Remedy("If the grid is, give", grid=drawn_as),
                    )
                    break

    def note_unused(self) -> None:
        for number, table in enumerate(self.of_readings, start=1):
            if table not in self.used:
                self.log.note(f"{table.sheet.file}: table {number} ({table}) was not used.")
        busy = {table.sheet.name for table in self.seen} | {grid.sheet.name for grid in self.grids}
        for sheet in self.sheets:
            if self.used and sheet.name not in busy and any(map(any, sheet.rows)):
                if self.choices.sheet:
                    raise self.nothing_found([sheet])
                self.log.note(f"{sheet.label} has no table, and was not read.")

    def nothing_found(self, sheets: list[Sheet]) -> InputError:
        """Offer the row that is most like a header, and its first column of unknown numbers."""
        vocabulary = self.choices.vocabulary
        rows = [pair for sheet in sheets for pair in pairwise([*sheet.rows[:PREAMBLE], ()])]

        def likeness(pair: tuple[Row, Row]) -> tuple[bool, int]:
            header, below = pair
            over_numbers = any(map(is_number, below)) and not any(map(is_number, header))
            return over_numbers, sum(not is_number(text) for text in header if text)

        header, below = max(rows, key=likeness, default=((), ()))
        taken = {column for own in vocabulary.match(header).values() for column in own}
        numeric = {column for column, text in enumerate(below) if is_number(text)}
        free = [heading for column, heading in enumerate(header) if column in numeric - taken]
        lack = "no rows under a column of responses that is known by its heading"
        remedies = []
        wanted = vocabulary.named.get("y", [])
        if absent := [name for name in wanted if not any(matches(name, row) for row, _ in rows)]:
            lack = f"no column {absent[0]!r} for --y"
        elif free and free[0] and likeness((header, below))[0]:
            repeated = sum(row == header for row, _ in rows) > 1
            only = free[0] if len(free) == 1 else "HEADING"
            options = {"y": free[0], "table": 1} if repeated else {"y": only}
            remedies.append(Remedy("If one has the responses, name it, as in", **options))
        return self.log.refusal(
            f"{sheets[0].label} has no plate grid, and {lack}. Its likeliest headings are: "
            f"{listing(filter(None, header), 30) or 'none'}. Columns can be named by heading or "
            f"{_BY_LETTER}.",
            *remedies,
        )

    def _find(self, key: str) -> list[Table]:
        tables = []
        for sheet in self.sheets:
            plain = [grid.contents for grid in self.grids if grid.sheet is sheet and grid.plain]
            drawn = {cell for cells in plain for cell in cells.addresses()}
            for table in find_tables(sheet, self.choices.vocabulary, key):
                cells = [(row, table.columns[key][0]) for row in table.rows[:50]]
                inside = [(cell[::-1] if table.sheet.turned else cell) in drawn for cell in cells]
                if not inside[0] and sum(inside) <= len(inside) / 2:
                    tables.append(table)
        return tables

    def _picked(self) -> list[Table]:
        """Those that ``--table`` picks, or else all, unless they list the same wells."""
        tables, asked = self.of_readings, self.choices.table
        described = self.choices.layout or any("x" in table.columns for table in tables)
        listed = [] if asked or described else [set(t.texts.get("well", [])) - {""} for t in tables]
        if not set(asked) <= set(range(1, len(tables) + 1)):
            fact = f"has {len(tables)} table(s) of readings"
        elif sum(map(len, listed)) > len(set().union(*listed)):
            fact = "lists the same wells in several tables"
        else:
            return [tables[number - 1] for number in asked] or tables
        pick = Remedy("Pick one or more by number, as in", table=1)
        raise self.log.refusal(f"{self.sheets[0].file} {fact}.", pick, lines=self.lines())

    def _several_sheets(self) -> InputError:
        sizes = Counter(table.sheet.name for table in self.of_readings for _ in table.rows)
        return self.log.refusal(
            f"{self.sheets[0].file} has tables on {len(sizes)} sheets.",
            Remedy("Pick one or more, as in", sheet=next(iter(sizes))),
            lines=[f"{name!r}: {size} rows" for name, size in sizes.items()],
        )

    def _part(self, table: Table, name: str, what: str) -> Part:
        """Read a table as the options say. ``what`` is what the log calls its contents."""
        choices, log = self.choices, self.log
        log.headings.extend(table.headings)
        size = len(table.rows) * len(table.columns.get("y", []))
        refuse_over("cells in a file", size, table.sheet.label)
        table = obey(table, choices, log, is_layout=what != "readings")
        table = doubts.usable_uncertainties(self._filled(table), log)
        check_columns(table, log)
        _note_unused(table, log)
        doubts.check_headings(table, choices, log)
        doubts.check_pooling(table, choices, log)
        return self._read(table, name, what)

    def _read(self, table: Table, name: str, what: str) -> Part:
        roles = []
        for role, own in table.columns.items():
            self.log.used_headings.setdefault(role, []).append(table.heading(role))
            roles.append(f"{_WORDS.get(role, role)} {listing(map(table.label, own))}")
        readings = to_readings(table.marks(), self.choices, self.log)
        self.log.read.append(f"{table.sheet.file}: {what} from {table}: {'; '.join(roles)}.")
        return Part(name, readings, table.unit)

    def _filled(self, table: Table) -> Table:
        """A name or concentration may be written once, for the rows beneath it too."""
        if self.choices.fill_down:
            return replace(table, fill_down=True)
        pairs = pairwise([*table.continuing, False])
        followed = [after for continues, after in pairs if not continues]  # Of each labelled row.
        if not all(followed) or len(followed) < (1 if table.all_unknown else 2):
            return table
        if any(table.texts.get("sample", [])) and "y" in table.columns:
            self.log.note(f"{table.sheet.label}: a row with no name continues the row above.")
            return replace(table, fill_down=True)
        if "y" in table.columns and "sample" not in self.choices.vocabulary.named:
            self.log.doubt(
                f"{table.sheet.label}: under each concentration are rows with none, which were "
                "read as unknowns.",
                Remedy("If they are its replicates, give", fill_down=True),
                Remedy("If not, give", sample="none"),
            )
        return table


def _with_groups(tables: list[Table]) -> list[Table]:
    """Beside a table of "Standards", concentrations under "Unknowns" are the instrument's own."""
    if not any(STANDARDS_TITLE.match(words(table.title)) for table in tables):
        return tables
    return [replace(t, all_unknown=bool(UNKNOWNS_TITLE.match(words(t.title)))) for t in tables]


def _note_unused(table: Table, log: ReadLog) -> None:
    sheet = table.sheet
    if headings := [table.headings[column] for column in table.unused_columns]:
        log.note(f"{sheet.label}: columns not used: {listing(headings, 40)}.")
    used = {column for own in table.columns.values() for column in own}
    for column in range(max(len(sheet.rows[row]) for row in table.rows))[table.span][:100]:
        unheaded = column not in used and not sheet.cell(table.header, column)
        if unheaded and any(map(is_number, filter(None, table.column(column)))):
            name = sheet.column_name(column)
            log.note(f"{sheet.label}: {name} has numbers but no heading, and was not used.")
    for row in table.remarks:
        text = shorten(next(filter(None, sheet.rows[row][table.span])))
        log.note(f"{sheet.label}, {sheet.row_name(row)} was taken for a remark: {text!r}.")
