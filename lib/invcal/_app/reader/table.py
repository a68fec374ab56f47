"""A table that has been found, and the cells that it gives to each role."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from .cells import Cells, Marks, Row, Sheet, in_unit, is_number
from .vocabulary import BOTH, NO_TEMPLATE, NOT_GIVEN, Vocabulary, kind_of_row, matches, stem

FACTOR = "blocks: "  # With several columns of blocks, each is also a role: this, then its heading.
JOINED = ("sample", "well")  # Several columns may be named for these, and are joined.
NOT_FITTED = ("unknown", "control", "spike", "other")  # Kinds of row.


def row_kinds(types: list[str], names: list[str], amounts: list[str]) -> list[str]:
    """Law 2: what each row is, by its type or else its name. It is "" if neither says.

    A type that is not recognised is "other", and so never a standard.
    """
    by_type = {text: kind_of_row(text) for text in set(types) if text}
    given = {name for name, amount in zip(names, amounts, strict=True) if amount.strip("0.,")}
    # A name such as C1 or X2 is too short to mean anything. Unless some are named as standards,
    # those may be called Sample 1, or Spike 1.
    has_standards = any(re.match(r"(?i)std|standard|cal|s ?\d+$", name) for name in given)
    telling = r".*?[^\W\d]{2}" if has_standards else "(?i)unk|spl|.?qc|.cv"
    by_name = {name: kind_of_row(name) for name in given if re.match(telling, name)}
    by_name = {name: kind for name, kind in by_name.items() if kind not in ("other", "blank")}
    pairs = zip(types, names, strict=True)
    return [by_type.get(text) or by_name.get(name, "") for text, name in pairs]


def fill_down(texts: dict[str, list[str]], above: dict[int, int]) -> None:
    """Give each reading in ``above`` the labels that it lacks, from the one that it continues."""
    for role in set(texts) - {"y", "well", "reference", "internal_standard"}:
        for index, earlier in above.items():
            texts[role][index] = texts[role][index] or texts[role][earlier]


@dataclass(frozen=True, eq=False)
class Table:
    """A header row, the columns that could fill each role, and the filled rows beneath.

    ``header`` is -1 if the sheet starts with the first reading.
    """

    sheet: Sheet
    vocabulary: Vocabulary
    header: int
    columns: dict[str, list[int]]
    rows: list[int]
    span: slice
    title: str = ""
    unit: str = ""
    remarks: list[int] = field(default_factory=list)
    fill_down: bool = False
    all_unknown: bool = False
    typed: bool = True  # Whether types and names say which rows are standards.
    ignored: set[int] = field(default_factory=set)
    filters: tuple[str, ...] = ()  # Each ``--where`` that was applied.
    partners: list[int] | None = None  # The row of each one's internal standard, if it has its own.

    @cached_property
    def headings(self) -> Row:
        """Padded, since a column that was picked by its letter may lie beyond the last."""
        row = self.sheet.rows[self.header] if self.header >= 0 else ()
        widest = max(column for own in self.columns.values() for column in own)
        return row + ("",) * (widest + 1 - len(row))

    def heading(self, role: str) -> str:
        return self.cell(self.header, role)

    def label(self, column: int) -> str:
        return self.headings[column] or self.sheet.column_name(column)

    def name(self, column: int) -> str:
        """What an option must say to pick this column alone."""
        heading = self.headings[column]
        unique = heading and self.find(heading) == [column]
        return heading if unique else self.sheet.column_name(column)

    def names(self, role: str) -> list[str]:
        return list(map(self.name, self.columns.get(role, [])))

    def settles(self, role: str) -> bool:
        """Whether a column has this role, or the user has said which has."""
        return role in self.columns or role in self.vocabulary.named

    def cell(self, row: int, role: str) -> str:
        return self.sheet.cell(row, self.columns[role][0]) if role in self.columns else ""

    def column(self, column: int) -> list[str]:
        return self.sheet.column(column, self.rows)

    @property
    def unused_columns(self) -> list[int]:
        """The columns that have a heading and no role."""
        used = {column for columns in self.columns.values() for column in columns}
        columns = range(len(self.headings))[self.span]
        return [column for column in columns if self.headings[column] and column not in used]

    @cached_property
    def unused(self) -> dict[int, list[str]]:
        """The cells of each unused column that is not to be ignored."""
        return {c: self.column(c) for c in self.unused_columns if c not in self.ignored}

    def find(self, name: str) -> list[int]:
        """Its columns that have this heading or letter."""
        found = self.sheet.places([name]) or matches(name, self.headings)
        inside = range(max(found, default=0) + 1)[self.span]
        return [c for c in found if c in inside and (c < len(self.headings) or any(self.column(c)))]

    @cached_property
    def continuing(self) -> list[bool]:
        """For each row, whether it has no name and no concentration of its own, under another."""
        if not {"sample", "x"} & set(self.columns):
            return [False] * len(self.rows)
        names, amounts = self._role_texts("sample"), self._role_texts("x")
        if self.all_unknown and "sample" in self.columns:
            amounts = [""] * len(amounts)
        elif any(names):
            amounts = ["" if own == above else own for above, own in pairwise(["", *amounts])]
        steps = zip(pairwise([-2, *self.rows]), names, amounts, strict=True)
        return [row == above + 1 and not (name or amount) for (above, row), name, amount in steps]

    @cached_property
    def _roles(self) -> dict[str, list[int]]:
        """``columns``, and a role for each of several columns of blocks."""
        own = self.columns.get("blocks", [])
        return self.columns | {FACTOR + self.name(c): [c] for c in own if len(own) > 1}

    @cached_property
    def texts(self) -> dict[str, list[str]]:
        """For each role but the response, what each row says."""
        texts = {role: self._role_texts(role) for role in self._roles if role != "y"}
        if self.fill_down:
            fill_down(texts, {n: n - 1 for n, continues in enumerate(self.continuing) if continues})
        return texts

    def says(self, role: str) -> list[str]:
        """Its ``texts``, which are empty if no column has the role."""
        return self.texts.get(role, [""] * len(self.rows))

    @cached_property
    def kinds(self) -> list[str]:
        if not self.typed:
            return [""] * len(self.rows)
        types, names, amounts = map(self.says, ("role", "sample", "x"))
        if self.all_unknown:
            types = [text if kind_of_row(text) == "control" else "unknown" for text in types]
        elif BOTH.search(self.heading("x")) and not any(types):
            types = names
        return row_kinds(types, names, amounts)

    @cached_property
    def amounts(self) -> list[str]:
        """Those of the rows that may be standards."""
        pairs = zip(self.says("x"), self.kinds, strict=True)
        return ["" if kind in NOT_FITTED else text for text, kind in pairs]

    @cached_property
    def curves(self) -> list[tuple[str, ...]]:
        """For each row, what says which curve it belongs to."""
        roles = ("plate", "lab", "analyte") if self.vocabulary.kind == "estimate" else ("sample",)
        columns = [self.texts[role] for role in roles if role in self.texts]
        return list(zip(*columns, strict=True)) or [()] * len(self.rows)

    @property
    def headed_as_replicates(self) -> bool:
        """Whether the responses are side by side, and neither headings nor titles differ."""
        own = self.columns["y"]
        between = [self.headings[c] for c in range(own[0], own[-1]) if c not in own]
        stems = {(stem(self.headings[c]), stem(self.above(c))) for c in own}
        return len(stems) == 1 and not any(between)

    @cached_property
    def responses(self) -> list[int]:
        """Columns of replicates that are wholly empty were never used."""
        offered = self.columns.get("y", [])
        return [column for column in offered if any(self.column(column))] or offered[:1]

    def marks(self) -> Marks:
        """Each role's cell for each reading. Replicates side by side become readings in turn."""
        replicates = self.responses or [0]
        rows = [row for row in self.rows for _ in replicates]
        cells, first = {}, {role: own[0] for role, own in self._roles.items()}
        for role, texts in self._final_texts().items():
            column = first.get(role, first.get("x", 0))
            repeated = [text for text in texts for _ in replicates]
            cells[role] = Cells(self.sheet, rows, [column] * len(rows), repeated)
        if self.responses:
            across = self.responses * len(self.rows)
            cells["y"] = Cells.at(self.sheet, rows, across)
            if self.partners:
                partners = [row for row in self.partners for _ in replicates]
                cells["internal_standard"] = Cells.at(self.sheet, partners, across)
            if names := self.column_groups:
                header = [self.header] * len(rows)
                role = self.vocabulary.of_each_column
                cells[role] = Cells(self.sheet, header, across, names * len(self.rows))
        return cells

    @property
    def column_groups(self) -> list[str]:
        """The analyte or sample of each column of responses, unless they are all replicates."""
        role, headings = self.vocabulary.of_each_column, [self.label(c) for c in self.responses]
        if self.vocabulary.by_column(role):
            for names in (headings, list(map(self.above, self.responses))):
                if len(set(names)) == len(names):
                    return names
            return list(map(self.sheet.column_name, self.responses))
        stems = Counter(map(stem, headings))
        if len(stems) < 2 or min(stems.values()) < 2 or self.settles(role):
            return []
        # As of parent 1, parent 2, resistant 1 and resistant 2.
        groups = {stem(h): re.sub(r"[\W_]*(\d{1,2}|[a-fA-F])\W*$", "", h) for h in headings}
        return [groups[stem(heading)] or heading for heading in headings]

    def above(self, column: int) -> str:
        """What the line over the headings says, at this column or the nearest on its left."""
        texts = (self.sheet.cell(self.header - 1, c) for c in range(column, -1, -1))
        return next(filter(None, texts), "")

    def _final_texts(self) -> dict[str, list[str]]:
        """``texts``, with each row's kind, and the names and dilutions that follow from that."""
        texts = dict(self.texts)
        types = texts.pop("role", [])
        if any(map(NO_TEMPLATE.search, set(types))):
            texts["role"] = types
        texts |= {name: [""] * len(self.rows) for name in self.filters}
        if any(self.kinds):
            texts["kind"] = self.kinds
        if types and "sample" in texts:
            texts["sample"] = self._names_by_type(types)
        if BOTH.search(self.heading("x")) and not self.settles("dilution"):
            pairs = zip(texts["x"], self.kinds, strict=True)
            texts["dilution"] = [x if kind in ("unknown", "other") else "" for x, kind in pairs]
        return texts

    def _names_by_type(self, types: list[str]) -> list[str]:
        """A row with a type needs no name: a blank takes its type, and an unknown its well."""
        blanks = {t for t in set(types) if kind_of_row(t) == "blank" or NO_TEMPLATE.search(t)}
        pairs = zip(self.texts["sample"], types, strict=True)
        names = [kind if kind in blanks and not name else name for name, kind in pairs]
        if not {"well", "y"} <= set(self.columns):
            return names
        rows = zip(names, self.texts["well"], types, self.amounts, strict=True)
        return [name or (well if kind and not is_number(x) else "") for name, well, kind, x in rows]

    def _role_texts(self, role: str) -> list[str]:
        columns = list(map(self.column, self._roles.get(role, []))) or [[""] * len(self.rows)]
        if len(columns) > 1 and role in JOINED:
            rows = zip(*columns, strict=True)
            return ["-".join(text for text in row if text.lower() not in NOT_GIVEN) for row in rows]
        return in_unit(columns[0], self.unit) if role == "x" else columns[0]

    def __str__(self) -> str:
        title = f", under {self.title!r}" if self.title else ""
        return self.sheet.extent(max(self.header, 0), self.rows[-1]) + title
