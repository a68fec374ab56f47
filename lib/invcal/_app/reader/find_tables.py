"""Find the tables in a sheet, among its titles, empty rows, footnotes and other blocks."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, takewhile

from .cells import Row, Sheet, is_number, refuse_over, shorten, well_name
from .find_grids import numbered_runs
from .table import Table
from .vocabulary import NO_READING, UNKNOWN, Columns, Vocabulary, matches, unit, words

PREAMBLE = 1000  # The rows in which to look for a first header.
TALLEST_TURNED = 200  # A table on its side has few rows.
_TOTALS = re.compile("totals?|sum|mean|average|r?sd|cv|(relative )?standard deviation")
_MEANS = frozenset({"Mean:", "Average:", "SD:", "CV:"})
_Span = tuple[slice, Columns]  # A table's part of a row, and its roles.
_Header = tuple[int, Columns]  # Its row, and the roles that its headings name.


def find_tables(sheet: Sheet, vocabulary: Vocabulary, key: str = "y") -> list[Table]:
    """Every table with a column for the role ``key``: stacked, side by side, or on its side."""
    tables = _under_headers(sheet, vocabulary, key) or _by_letters(sheet, vocabulary, key)
    # On its side, "concentration, 1, 2, 3" looks like a header with three replicates.
    headed = any(not table.heading(key).isdigit() for table in tables)
    if headed or len(sheet.rows) > TALLEST_TURNED:
        return tables
    width = max(map(len, sheet.rows), default=0)
    refuse_over("cells in a file", len(sheet.rows) * width, sheet.file)
    turned = _under_headers(sheet.transposed(), vocabulary, key)
    return [table for table in turned if _runs_across(table, key)] or tables


def _runs_across(table: Table, key: str) -> bool:
    """A list of an instrument's settings also has its headings down the side."""
    is_value = well_name if key == "well" else is_number
    values = [text for text in table.column(table.columns[key][0]) if is_value(text)]
    described = {"x", "sample", "well"} & set(table.columns) - {key}
    return bool(described) and len(values) > 1 and not table.heading(key).isdigit()


def _under_headers(sheet: Sheet, vocabulary: Vocabulary, key: str) -> list[Table]:
    tables = []
    for header, end in pairwise([*_headers(sheet, vocabulary, key), len(sheet.rows)]):
        for span, columns in _side_by_side(sheet, header, vocabulary, key):
            rows = [row for row in range(header + 1, end) if any(sheet.rows[row][span])]
            title = _title(sheet, header, span)
            table = _trimmed(Table(sheet, vocabulary, header, columns, rows, span, title))
            if not table or key not in table.columns:
                continue
            # A lone word such as "Absorbance" may be a title, so it needs numbers beneath it.
            described = set(table.columns) - {key, "role"}
            if described or any(map(is_number, table.column(table.columns[key][0]))):
                tables.append(table)
    return tables


def _trimmed(table: Table) -> Table | None:
    """Without the rows that are not its own, and with its unit."""
    sheet, rows, span = table.sheet, list(table.rows), table.span
    if rows and re.fullmatch("[-=_:]+", "".join(sheet.rows[rows[0]][span])):
        rows.pop(0)  # A rule under the headings.
    if rows and "well" not in table.columns and _lists_wells(sheet.rows[rows[0]][span]):
        return None  # An instrument's settings, over a plate whose wells run across.
    stated = unit(table.cell(table.header, "x"))
    while rows and _is_second_line(table, rows[0]):
        second = table.cell(rows.pop(0), "x")
        stated = second.strip("()[]") if unit(second) else stated
    if (label := sheet.cell(table.header - 1, 0)).endswith(":"):  # "DataType:", over each block.
        rows = list(takewhile(lambda row: sheet.rows[row][0] != label, rows))
    rows, remarks = _without_remarks(table, _before_next_block(table, rows))
    if not rows:
        return None
    table = replace(table, rows=rows, remarks=remarks, unit=stated)
    table = replace(table, columns=_with_true_wells(table))
    return replace(table, columns=_with_filled_names(table))


def _by_letters(sheet: Sheet, vocabulary: Vocabulary, key: str) -> list[Table]:
    """A table with no known headings, or none at all, whose columns the user gave by letter."""
    lettered = sheet.places(vocabulary.named.get("y", ()))
    numeric = (row for row in range(len(sheet.rows)) if is_number(sheet.cell(row, lettered[0])))
    if key != "y" or not lettered or (first := next(numeric, None)) is None:
        return []
    # A row above with a concentration is a standard that lacks its reading, and no header.
    while first and any(map(is_number, sheet.rows[first - 1])):
        first -= 1
    columns = vocabulary.match(sheet.rows[first - 1] if first else ()) | {"y": lettered}
    rows = [row for row in range(first, len(sheet.rows)) if any(sheet.rows[row])]
    table = Table(sheet, vocabulary, first - 1, columns, rows, slice(None))
    return [replace(table, unit=unit(table.cell(first - 1, "x")))]


def _lists_wells(texts: Sequence[str]) -> bool:
    return sum(well_name(text) is not None for text in texts) > 3


def _headers(sheet: Sheet, vocabulary: Vocabulary, key: str) -> list[int]:
    """The rows that head a table with a column for the role ``key``."""
    headers: list[int] = []
    above: Columns = {}  # Those of the latest header.
    for index, row in enumerate(sheet.rows):
        if not headers and index > PREAMBLE:
            break
        in_body = headers and index > headers[-1] + 1
        if not row or (in_body and is_number(sheet.cell(index, above[key][0]))):
            continue
        columns = vocabulary.match(row, sheet)
        if key not in columns:
            continue
        if headers and _continues(sheet, vocabulary, key, (headers[-1], above), (index, columns)):
            continue
        headers.append(index)
        above = columns
        refuse_over("tables or grids in a sheet", len(headers), sheet.label)
    return headers


def _continues(sheet: Sheet, vocabulary: Vocabulary, key: str, last: _Header, new: _Header) -> bool:
    """Whether a row that could be a ``new`` header belongs to the ``last`` header's table."""
    (last_index, last_columns), (index, columns) = last, new
    row = sheet.rows[index]
    # Inside a table, one word is no header: a sample may be called "Signal".
    titled = key in vocabulary.named and _title(sheet, index, slice(None))
    if len(columns) < 2 <= len(last_columns) and not titled:
        return True
    used = {column for own in columns.values() for column in own}
    if any(is_number(cell) for column, cell in enumerate(row) if column not in used):
        return True
    # The user may have named the columns by the first of a header's two lines.
    names = [name for own in vocabulary.named.values() for name in own]
    named = [any(matches(name, sheet.rows[n]) for name in names) for n in (last_index, index)]
    return index == last_index + 1 and named == [True, False]


def _side_by_side(sheet: Sheet, header: int, vocabulary: Vocabulary, key: str) -> list[_Span]:
    """Tables under one header row have an empty column between them."""
    row = sheet.rows[header]
    gaps = [i for i, (one, other) in enumerate(pairwise(row), start=1) if one and not other]
    parts = []
    for start, stop in pairwise([0, *gaps[:20], len(row)]):
        columns = vocabulary.match(("",) * start + row[start:stop], sheet)
        if key in columns and len(columns) > 1:
            parts.append((slice(start, stop), columns))
    return parts if len(parts) > 1 else [(slice(None), vocabulary.match(row, sheet))]


def _title(sheet: Sheet, header: int, span: slice) -> str:
    """The line above the header, if it is a few words."""
    texts = list(dict.fromkeys(filter(None, sheet.rows[header - 1][span]))) if header else []
    return shorten(" ".join(texts)) if len(texts) < 3 and not any(map(is_number, texts)) else ""


def _is_second_line(table: Table, row: int) -> bool:
    """Whether the first row belongs to the header: units, or more words."""
    sheet, columns, amount = table.sheet, table.columns, table.cell(row, "x")
    only_words = not any(map(is_number, sheet.rows[row]))
    if only_words and amount.lower() not in UNKNOWN and not re.match(r"\W*\d|[#<>]", amount):
        return True
    if table.cell(row, "sample"):
        return False
    lacks_well = "well" in columns and not table.cell(row, "well")
    usual = Vocabulary(table.vocabulary.kind, {}).match(sheet.rows[row])
    if only_words and (lacks_well or {"x", "y"} & set(usual)):
        return True
    cells = [sheet.cell(row, column) for column in columns.get("x", []) + columns.get("y", [])]
    # In a lone cell, brackets are not enough: "(saturated)" is a reading.
    alone = sum(map(bool, cells)) < 2
    units = (unit(cell, strict=alone) for cell in cells if cell.upper() not in ("N/A", "N/D"))
    return any(units) and not any(re.match(r"\W*\d|[<>]", cell) for cell in cells)


def _before_next_block(table: Table, rows: list[int]) -> list[int]:
    """A table ends where, after an empty row, words alone lead up to another block."""
    gap = None
    for index, (above, row) in enumerate(pairwise(rows), start=1):
        if gap is None and row == above + 1:
            continue
        gap = gap or index
        texts = list(filter(None, table.sheet.rows[row][table.span]))
        if _heads_a_plate(table.sheet, row, texts):
            return rows[:gap]
        if any(is_number(text) or well_name(text) for text in texts):
            if row > rows[gap] and "well" in table.columns and not any(map(well_name, texts)):
                return rows[:gap]  # A title, over numbers that belong to no well.
            gap = None
        elif _heads_a_table(table, row, texts):
            return rows[:gap]
    return rows


def _heads_a_plate(sheet: Sheet, row: int, texts: list[str]) -> bool:
    """Whether it is a row of column numbers, or of wells."""
    if len(texts) < 3:
        return False
    lettered = "A" in (sheet.cell(row + 1, 0), sheet.cell(row + 1, 1))
    runs = [run for run in numbered_runs(sheet.rows[row]) if min(run) == 1]
    return bool(runs and (lettered or len(runs[0]) == len(texts) > 3)) or _lists_wells(texts)


def _heads_a_table(table: Table, row: int, texts: list[str]) -> bool:
    """Whether these words are headings, and not a sample whose reading is missing."""
    if len(texts) < 2 or any(text.lower() in UNKNOWN - {"sample"} for text in texts):
        return False
    if any(NO_READING.match(table.sheet.cell(row, c)) for c in table.columns.get("y", [])):
        return False
    roles = set(table.vocabulary.match(tuple(texts))) - {"sample"}
    return bool(roles or table.cell(row, "x") or "well" in table.columns or texts[0].endswith(":"))


def _with_true_wells(table: Table) -> Columns:
    """Of two columns of wells, one may only count them. A "location" may be a town."""
    columns, named = table.columns, table.vocabulary.named
    if "well" not in columns or "well" in named:
        return columns
    first = {column: table.sheet.cell(table.rows[0], column) for column in columns["well"]}
    true = [column for column, text in first.items() if well_name(text)]
    if not true and words(table.heading("well")) == "location":
        return {role: own for role, own in columns.items() if role != "well"}
    labels = [column for column, text in first.items() if column not in true and text[:1].isalpha()]
    if true and labels and "sample" not in named:  # A "Well ID" such as STD1.
        columns = {**columns, "sample": labels[:1]}
    return {**columns, "well": true or columns["well"]}


def _with_filled_names(table: Table) -> Columns:
    """An empty "Sample ID" must not win over a filled "Name"."""
    columns, headings = table.columns, table.sheet.rows[table.header]
    own = columns.get("sample", [])
    if "sample" in table.vocabulary.named or any(any(table.column(column)) for column in own):
        return columns
    free = set(range(len(headings))[table.span]) - set(own)
    others = table.vocabulary.match(tuple(h if c in free else "" for c, h in enumerate(headings)))
    return {**columns, "sample": others["sample"]} if "sample" in others else columns


def _without_remarks(table: Table, rows: list[int]) -> tuple[list[int], list[int]]:
    """Set aside comments, rows of means, and closing lines of text or totals.

    A name with no reading, straight under the table, is a sample and is kept.
    """
    sheet, numeric = table.sheet, table.columns.get("x", []) + table.columns.get("y", [])

    def is_remark(row: int) -> bool:
        if sheet.rows[row][0].startswith(("# ", "~End")):
            return _is_text(sheet.rows[row], table.span, numeric)
        return not _MEANS.isdisjoint(sheet.rows[row][table.span])

    end = len(rows)
    while end > 1 and _is_text(sheet.rows[rows[end - 1]], table.span, numeric):
        end -= 1
    while end < len(rows) and rows[end] == rows[end - 1] + 1:
        if any(sheet.cell(rows[end], column) for column in numeric[:1]):
            break
        end += 1
    remarks = list(filter(is_remark, rows[:end]))
    skipped = set(remarks)
    return [row for row in rows[:end] if row not in skipped], remarks + rows[end:]


def _is_text(row: Row, span: slice, numeric: list[int]) -> bool:
    """Whether it is a line of totals or of words. ``numeric`` are the columns of x and y."""
    cells = list(filter(None, row[span]))
    first = next(column for column in range(len(row))[span] if row[column])
    if _TOTALS.fullmatch(cells[0].lower().rstrip(":")):  # With no amount it may be a sample.
        return len(numeric) > 1 and first <= numeric[0] < len(row) and bool(row[numeric[0]])
    alone = len(set(cells)) == 1 and first <= min(numeric, default=0)
    return alone and not cells[0][0].isdigit()
