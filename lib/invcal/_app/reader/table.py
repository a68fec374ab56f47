"""A table that has been found, and the cells that it gives to each role."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

from ..._estimators.common.require import InputError
from .cells import (
    FACTOR,
    NOT_GIVEN,
    Cells,
    Marks,
    Percent,
    Row,
    Sheet,
    Stored,
    is_number,
    refuse_over,
)
from .log import UnsettledError, listing, option
from .vocabulary import (
    WORDS,
    Columns,
    Vocabulary,
    marks_blank,
    marks_no_template,
    marks_unknown,
    matches,
    stem,
)

_T = TypeVar("_T")
_JOINED = ("sample", "well")  # Several columns may be named for these, and are joined.


@dataclass(frozen=True, eq=False)
class Table:
    """A header row, the columns that could fill each role, and the filled rows beneath.

    ``header`` is -1 if the sheet starts with the first reading.
    """

    sheet: Sheet
    vocabulary: Vocabulary
    header: int
    columns: Columns
    rows: list[int]
    remarks: list[int]
    span: slice
    unit: str
    title: str
    fill_down: bool = False
    all_unknown: bool = False

    @cached_property
    def headings(self) -> Row:
        """Padded, since a column that was picked by its letter may lie beyond the last."""
        row = self.sheet.rows[self.header] if self.header >= 0 else ()
        widest = max(column for own in self.columns.values() for column in own)
        return row + ("",) * (widest + 1 - len(row))

    def heading(self, role: str) -> str:
        return self.headings[self.columns[role][0]] if role in self.columns else ""

    def label(self, column: int) -> str:
        return self.headings[column] or self.sheet.column_name(column)

    def column(self, column: int) -> list[str]:
        return self.sheet.column(column, self.rows)

    @property
    def unused_columns(self) -> list[int]:
        """The columns that have a heading and no role."""
        used = {column for columns in self.columns.values() for column in columns}
        columns = range(len(self.headings))[self.span]
        return [column for column in columns if self.headings[column] and column not in used]

    def filtered(self, heading: str, values: list[str]) -> "Table":
        """Only the rows with one of these values under ``heading``, if there is such a column."""
        columns = matches(heading, self.headings)
        if not columns:
            return self
        wanted, texts = set(map(_comparable, values)), self.column(columns[0])
        rows = [n for n, text in zip(self.rows, texts, strict=True) if _comparable(text) in wanted]
        if not rows:
            raise InputError(
                f"{self.sheet.label} has no row with {listing(values)} under {heading!r}; "
                f"--where can pick from {listing(texts)}."
            )
        return replace(self, rows=rows)

    @cached_property
    def continuing(self) -> list[bool]:
        """For each row, whether it has no name and no concentration, straight under another."""
        keys = self.columns.get("sample", []) + self.columns.get("x", [])
        if not keys:
            return [False] * len(self.rows)
        labelled = map(any, zip(*map(self.column, keys), strict=True))
        steps = zip(pairwise([-2, *self.rows]), labelled, strict=True)
        return [row == above + 1 and not has_label for (above, row), has_label in steps]

    @property
    def labelled_once(self) -> bool:
        """Whether every row that has a name or a concentration heads a run of rows without."""
        pairs = pairwise([*self.continuing, False])
        followed = [after for continues, after in pairs if not continues]
        return len(followed) > 1 and all(followed)

    @cached_property
    def texts(self) -> dict[str, list[str]]:
        """For each role but the response, what each row says."""
        texts = {role: self._role_texts(role) for role in self.columns if role != "y"}
        texts |= {role: self.column(column) for role, column in self._factors.items()}
        if self.fill_down:
            for role in set(texts) - {"well", "reference", "internal_standard"}:
                own = texts[role]
                for index, continues in enumerate(self.continuing):
                    if continues and not own[index]:
                        own[index] = own[index - 1]
        return texts

    @property
    def _factors(self) -> dict[str, int]:
        columns = self.columns.get("blocks", [])
        return {FACTOR + self.headings[column]: column for column in columns if len(columns) > 1}

    @cached_property
    def overruled(self) -> list[int]:
        """The rows, by index, whose type says that their concentration is not a standard's."""
        amounts = self.texts.get("x", [])
        types = self.texts.get("role", [""] * len(amounts))
        unknown = set(filter(marks_unknown, set(types)))
        given = [index for index, text in enumerate(amounts) if text]
        return [index for index in given if self.all_unknown or types[index] in unknown]

    @cached_property
    def amounts(self) -> list[str]:
        amounts = list(self.texts.get("x", [""] * len(self.rows)))
        for index in self.overruled:
            amounts[index] = ""
        return amounts

    @cached_property
    def responses(self) -> list[int]:
        """Columns of replicates that are wholly empty were never used."""
        offered = self.columns.get("y", [])
        if len(offered) == 1:
            return offered
        return [column for column in offered if any(self.column(column))] or offered[:1]

    def marks(self) -> Marks:
        """Each role's cell for each reading. Replicates side by side become readings in turn."""
        size = len(self.rows) * len(self.columns.get("y", []))
        refuse_over("cells in a file", size, self.sheet.label)
        self._check_roles()
        self._check_internal_standard()
        self._check_widths()
        replicates = len(self.responses) or 1
        rows = _repeat_each(self.rows, replicates)
        cells, first = {}, {role: own[0] for role, own in self.columns.items()} | self._factors
        for role, texts in self._final_texts().items():
            repeated = _repeat_each(texts, replicates)
            column = first["x" if role == "known" else role]
            cells[role] = Cells(self.sheet, rows, [column] * len(rows), repeated)
        if self.responses:
            across = self.responses * len(self.rows)
            cells["y"] = Cells.at(self.sheet, rows, across)
            role = self.vocabulary.of_each_column
            if self.vocabulary.by_column(role):
                cells[role] = Cells.at(self.sheet, [self.header] * len(rows), across)
        return cells

    def _final_texts(self) -> dict[str, list[str]]:
        """``texts``, with the amounts and names as the rows' types leave them."""
        texts = dict(self.texts)
        types = texts.pop("role", [])
        if any(map(marks_no_template, set(types))):
            texts["role"] = types
        if types and self.overruled:
            texts["known"] = self._known_amounts(types)
        if "x" in texts:
            texts["x"] = self.amounts
        if types and "sample" in texts:
            texts["sample"] = self._names_by_type(types)
        return texts

    def _known_amounts(self, types: list[str]) -> list[str]:
        """A QC's concentration is its known amount; an unknown's is some program's answer."""
        known = [""] * len(self.rows)
        for index in self.overruled:
            if re.search("qc|control", types[index], re.I):
                known[index] = self.texts["x"][index]
        return known

    def _names_by_type(self, types: list[str]) -> list[str]:
        """A row with a type needs no name: a blank takes its type, and an unknown its well."""
        blanks = {*filter(marks_blank, set(types)), *filter(marks_no_template, set(types))}
        pairs = zip(self.texts["sample"], types, strict=True)
        names = [kind if kind in blanks and not name else name for name, kind in pairs]
        if not {"well", "y"} <= set(self.columns):
            return names
        rows = zip(names, self.texts["well"], types, self.amounts, strict=True)
        return [
            well if kind and not name and not is_number(amount) else name
            for name, well, kind, amount in rows
        ]

    def _role_texts(self, role: str) -> list[str]:
        columns = [self.column(column) for column in self.columns[role]]
        if len(columns) > 1 and role in _JOINED:
            return [
                "-".join(text for text in row if text.lower() not in NOT_GIVEN)
                for row in zip(*columns, strict=True)
            ]
        if role == "x" and "%" in self.unit:
            return [_as_shown(text) for text in columns[0]]
        return columns[0]

    def _check_roles(self) -> None:
        """Several columns may share a role only as replicates, or as the parts of a name."""
        others = [own[0] for role, own in self.columns.items() if role != "y"]
        for role, own in self.columns.items():
            asked_for = len(self.vocabulary.named.get(role, ())) > 1
            if len(own) == 1 or (role in (*_JOINED, "blocks") and asked_for):
                continue
            may_be_replicates = role == "y" and not any(own[0] < c < own[-1] for c in others)
            headed_alike = len({stem(self.headings[column]) for column in own}) == 1
            if not (may_be_replicates and (asked_for or headed_alike)):
                raise self._which_column(role, may_be_replicates)

    def _which_column(self, role: str, may_be_replicates: bool) -> UnsettledError:
        names = [self.headings[column] for column in self.columns[role]]
        places = [self.sheet.column_name(column) for column in self.columns[role]]
        listed = " and ".join(f"{a!r} ({b})" for a, b in zip(names, places, strict=True))
        flag = role.replace("_", "-")
        example = option(flag, names[0] if len(set(names)) == len(names) else places[0])
        repeat = ", or repeat it for each replicate" if may_be_replicates else ""
        return UnsettledError(
            f"{self.sheet.label}, {self.sheet.row_name(self.header)}: {listed} could each be "
            f"the {WORDS.get(role, role)}; choose with --{flag}, as in {example}{repeat}.",
            example,
        )

    def _check_internal_standard(self) -> None:
        by_analyte = self.vocabulary.by_column("analyte")
        if "internal_standard" in self.columns and len(self.responses) > 1 and not by_analyte:
            raise InputError(
                f"{self.sheet.label} has replicates side by side, but each reading needs its own "
                "internal standard. Give each a row, or pick one column with --y."
            )

    def _check_widths(self) -> None:
        """A row that does not line up with its header would put numbers in the wrong columns."""
        sheet, width = self.sheet, len(self.headings)
        if not any(self.headings):
            width = max(width, len(sheet.rows[self.rows[0]]))
        beside = self.columns.get("y", [-2])[-1] + 1
        chosen = "y" in self.vocabulary.named
        unheaded = beside >= 0 and not chosen and not sheet.cell(self.header, beside)
        at_spaces = sheet.split_at_spaces
        for row in self.rows:
            cells = sheet.rows[row]
            if at_spaces and len(cells) != width:
                remedy = "spaces cannot show an empty cell, so use tabs or commas, or write NA"
            elif sheet.separator == "," and any(cells[width:]):
                remedy = "if its decimals have commas, save it with semicolons or tabs"
            elif unheaded and beside < len(cells) and is_number(cells[beside]):
                alone = option("y", self.headings[beside - 1])
                both = f"{alone} {option('y', sheet.column_name(beside))}"
                raise UnsettledError(
                    f"{sheet.place(row, beside)} holds a number under no heading. If it is a "
                    f"replicate, give {both}; if not, give {alone}.",
                    both,
                )
            else:
                continue
            raise InputError(
                f"{sheet.label}, row {row + 1} has {len(cells)} cells under {width} headings; "
                f"{remedy}."
            )

    def __str__(self) -> str:
        sheet = f"sheet {self.sheet.name!r}, " if self.sheet.name else ""
        title = f", under {self.title!r}" if self.title else ""
        return f"{sheet}{self.sheet.span(max(self.header, 0), self.rows[-1])}{title}"


def _repeat_each(items: list[_T], times: int) -> list[_T]:
    return items if times == 1 else [item for item in items for _ in range(times)]


def _as_shown(text: str) -> str:
    return Stored(Decimal(text).scaleb(2)) if isinstance(text, Percent) else text


def _comparable(text: str) -> str:
    """2.0 is 2, and TRUE is true."""
    return re.sub(r"(?<=\d)[.,]0+$", "", text.casefold())
