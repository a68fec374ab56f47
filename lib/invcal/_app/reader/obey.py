"""Law 1: what the user says is obeyed, in every table, or the run is refused."""

import re
from dataclasses import replace

from ..._estimators.common.require import InputError
from .cells import Sheet, is_number
from .choices import Choices
from .log import ReadLog, Remedy, listing
from .records import Part
from .table import JOINED, Table
from .vocabulary import WORDS


def obey(table: Table, choices: Choices, log: ReadLog, is_layout: bool) -> Table:
    """The table with the columns and rows that the options name, in place of any guesses."""
    vocabulary, asked = choices.vocabulary, {}
    for role, names in vocabulary.named.items():
        if vocabulary.declines(role) or vocabulary.by_column(role) or (is_layout and role == "y"):
            continue
        if found := [column for name in names for column in _find(table, role, name, log)]:
            asked[role] = list(dict.fromkeys(sorted(found) if role == "y" else found))
        elif role in table.columns and not (is_layout and role in JOINED):
            _refuse_guess(table, role, log)
    taken = {column for own in asked.values() for column in own}
    guessed = {role: [c for c in own if c not in taken] for role, own in table.columns.items()}
    settled = {role: own for role, own in (guessed | asked).items() if own}
    ignored = {column for name in choices.ignore for column in _find(table, "ignore", name, log)}
    untyped = choices.kind != "estimate" or choices.standard_addition or vocabulary.declines("role")
    table = replace(table, columns=settled, ignored=ignored, typed=not untyped)
    if not is_layout and "y" not in table.columns:
        raise InputError(f"{table.sheet.label} has no other column of responses; name it with --y.")
    for heading, values in choices.where.items():
        if columns := _find(table, "where", heading, log):
            rows = rows_with(table.sheet, table.rows, columns[0], heading, values)
            table = replace(table, rows=rows, filters=(*table.filters, f"where {heading}"))
    if "internal_standard" in vocabulary.named and "internal_standard" not in asked:
        table = _paired(table, vocabulary.named["internal_standard"][0], log)
    return table


def _find(table: Table, role: str, name: str, log: ReadLog) -> list[int]:
    if found := table.find(name):
        log.obeyed.add((role, name))
    # Responses may be replicates, and check_columns asks about a role that has just one name.
    if role != "y" and len(table.vocabulary.named.get(role, ())) != 1:
        require_one(table.sheet, found, role, name)
    return found


def require_one(sheet: Sheet, columns: list[int], role: str, name: str) -> None:
    if len(columns) > 1:
        places = " or ".join(f'"{sheet.column_name(column)}"' for column in columns)
        raise InputError(f"{sheet.label}: --{role} {name!r} is ambiguous; write {places}.")


def _refuse_guess(table: Table, role: str, log: ReadLog) -> None:
    if role == "x" and not any(replace(table, typed=True).amounts):
        return  # They are the instrument's results for its unknowns, and will not be fitted.
    names, heading = table.vocabulary.named[role], table.heading(role)
    both = Remedy(f"If {heading!r} is the same, give", **{role: [*names, heading]})
    raise log.refusal(
        f"{table.sheet.file} ({table}) has no column {listing(names)} for --{role}; its headings "
        f"are {listing(filter(None, table.headings), 60)}.",
        Remedy("To read only some of the tables, give their numbers, as in", table=1),
        *([both] if role in ("y", *JOINED) else []),
    )


def rows_with(
    sheet: Sheet, rows: list[int], column: int, name: str, values: list[str]
) -> list[int]:
    """Those that ``--where`` keeps. To it, 2.0 is 2, and TRUE is true."""

    def plain(text: str) -> str:
        return re.sub(r"(?<=\d)[.,]0+$", "", text.casefold())

    wanted, texts = set(map(plain, values)), [sheet.cell(row, column) for row in rows]
    if not (kept := [row for row, text in zip(rows, texts, strict=True) if plain(text) in wanted]):
        raise InputError(
            f"{sheet.label} has no row with {listing(values)} under {name!r}; --where can pick "
            f"from {listing(texts)}."
        )
    return kept


def _paired(table: Table, label: str, log: ReadLog) -> Table:
    """An internal standard may have rows of its own, under a ``label`` such as "heavy"."""
    texts = next((own for own in table.unused.values() if label in own), [])
    if not texts or "sample" not in table.columns:
        return table
    own = replace(table, rows=[n for n, t in zip(table.rows, texts, strict=True) if t == label])
    rest = replace(table, rows=sorted(set(table.rows) - set(own.rows)), partners=own.rows)
    if (own.texts["sample"], own.curves) != (rest.texts["sample"], rest.curves):
        raise InputError(
            f"{table.sheet.label}: each reading needs one row marked {label!r}, with the same name."
        )
    log.obeyed.add(("internal_standard", label))
    return rest


def check_obeyed(parts: list[Part], choices: Choices, log: ReadLog) -> None:
    """Each name must have matched, and a filter or a correction must have reached every table."""
    vocabulary = choices.vocabulary
    named = {**vocabulary.named, "where": choices.where, "ignore": choices.ignore}
    for role, names in named.items():
        by_column = role == vocabulary.of_each_column and vocabulary.by_column(role)
        for name in names:
            if (role, name) not in log.obeyed and name != "none" and not by_column:
                headings = listing(filter(None, log.headings), 60) or "none"
                raise InputError(
                    f"{parts[0].readings.source[0]} has no column {name!r} for "
                    f"--{role.replace('_', '-')}; its headings are: {headings}."
                )
    for role in ("reference", "internal_standard", *(f"where {name}" for name in choices.where)):
        if 0 < len(lacking := [part for part in parts if role not in part.readings]) < len(parts):
            raise InputError(
                f"{lacking[0].readings.source[0]} has a table with no column for "
                f"--{role.replace('_', '-')}; give every table that column, under one heading."
            )


def check_columns(table: Table, log: ReadLog) -> None:
    """Refuse a table whose cells cannot be given to their roles without asking."""
    vocabulary, sheet = table.vocabulary, table.sheet
    by_column = vocabulary.by_column(vocabulary.of_each_column)
    for role, own in table.columns.items():
        asked_for = len(vocabulary.named.get(role, ())) > 1
        replicates = role == "y" and (by_column or table.headed_as_replicates)
        if len(own) > 1 and not (asked_for or replicates):
            names = table.names(role)
            listed = " and ".join(f"{table.label(c)!r} ({sheet.column_name(c)})" for c in own)
            each = vocabulary.of_each_column
            pooled = Remedy("If they are replicates, give", y=names)
            apart = Remedy(f"If each is a different {each}, give", y=names, **{each: "columns"})
            raise log.refusal(
                f"{sheet.label}, {sheet.row_name(table.header)}: {listed} could each be the "
                f"{WORDS.get(role, role)}.",
                Remedy(f"If it is one of them, choose with --{role}, as in", **{role: names[0]}),
                *([pooled, apart] if role == "y" else []),
            )
    if "internal_standard" in table.columns and len(table.responses) > 1 and not by_column:
        raise InputError(
            f"{sheet.label} has replicates side by side, but each reading needs its own internal "
            "standard. Give each a row, or keep just one of the columns."
        )
    _check_widths(table, log)


def _check_widths(table: Table, log: ReadLog) -> None:
    """A row that does not line up with its header would put numbers in the wrong columns."""
    sheet, width = table.sheet, len(table.headings)
    if not any(table.headings):
        width = max(width, len(sheet.rows[table.rows[0]]))
    beside = table.columns.get("y", [-2])[-1] + 1
    unheaded = "y" not in table.vocabulary.named and not sheet.cell(table.header, beside)
    for row in table.rows:
        cells = sheet.rows[row]
        fact = f"{sheet.label}, row {row + 1} has {len(cells)} cells under {width} headings; "
        if sheet.split_at_spaces and len(cells) != width:
            raise InputError(fact + "spaces cannot show an empty cell, so write NA or use tabs.")
        if sheet.separator == "," and any(cells[width:]):
            raise InputError(fact + "if its decimals have commas, save it with semicolons or tabs.")
        if unheaded and 0 <= beside < len(cells) and is_number(cells[beside]):
            names = table.names("y")
            raise log.refusal(
                f"{sheet.quote(row, beside, cells[beside])}, a number under no heading.",
                Remedy("If it is a replicate, give", y=[*names, sheet.column_name(beside)]),
                Remedy("If not, give", y=names),
            )
