"""Read what earlier runs left: a control's past results, or a saved validation."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count, pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..._estimators.common.require import InputError
from .cells import Cells, Sheet, read_numbers
from .formats import content_of, decode, open_sheets
from .log import ReadLog

Known = Mapping[str, float]  # Each control's true amount, under its name.
Header = dict[str, int]  # Each heading's column.
Rows = dict[int, str]  # The rows that have a result for a control, each with that control's name.
FORMAT = 1  # Of a saved validation. A later format may add fields, and must keep these.
_SIGNS = re.compile(r"[\W_]")  # Names that differ only in these, or in case, are alike.
_NUMBERS = ("estimate", "low", "high")


def known_amounts(entries: Sequence[str]) -> dict[str, float]:
    """From ``--control NAME=AMOUNT``."""
    amounts = {}
    for number, entry in enumerate(entries, start=1):
        name, _, amount = entry.rpartition("=")
        try:
            amounts[name.strip()] = float(amount)
        except ValueError:
            name = ""
        if not name.strip() or len(amounts) < number:
            raise InputError(
                f"--control is {entry!r}; give each name once, with its true amount, as in QC=0.75."
            )
    return amounts


def read_history(
    files: Sequence[str], known: Known, log: ReadLog, encoding: str | None, decimal: str | None
) -> pd.DataFrame:
    """Columns ``known``, ``estimate``, ``low`` and ``high``, in the order of files and rows."""
    parts: list[pd.DataFrame] = []
    for number, file in enumerate(files):
        sheets = open_sheets(file, encoding, log, lambda sheet: len(_headers(sheet)))
        if log.checksums[file] in [log.checksums[each] for each in files[:number]]:
            raise InputError(f"{file} repeats an earlier file, which would count its runs twice.")
        if not any(map(_headers, sheets)):
            raise InputError(
                f"{file} has no columns sample, estimate, low and high; give --controls the "
                "results of earlier runs, as --output writes them in CSV."
            )
        for sheet in sheets:
            for first, end in pairwise([*_headers(sheet), len(sheet.rows)]):
                column = {cell.lower(): index for index, cell in enumerate(sheet.rows[first])}
                controls = _control_rows(sheet, range(first + 1, end), column, known, log)
                if "position" in column:
                    controls = _one_a_run(sheet, controls, column, len(parts), log)
                parts.append(_results(sheet, controls, column, decimal))
    table = pd.concat(parts)
    for name in known:
        if name not in set(table["sample"]):
            raise InputError(f"No result in {', '.join(files)} is for {name!r}; check --control.")
    return table.assign(known=table["sample"].map(known))


def _headers(sheet: Sheet) -> list[int]:
    """Files that were joined end to end have a header each."""
    needed = {"sample", *_NUMBERS}
    return [n for n, row in enumerate(sheet.rows) if needed <= {cell.lower() for cell in row}]


def _results(sheet: Sheet, controls: Rows, column: Header, decimal: str | None) -> pd.DataFrame:
    rows = list(controls)
    names = [name for name in (*_NUMBERS, "dilution") if name in column]
    cells = {name: Cells.at(sheet, rows, [column[name]] * len(rows)) for name in names}
    values = read_numbers(cells, decimal)
    for name, own in cells.items():
        for index in np.flatnonzero(np.isnan(values[name])).tolist():
            if not re.fullmatch("-?inf(inity)?", own.texts[index].lower()):
                raise InputError(f"{own.quote(index)}, where a control's result needs a number.")
            values[name][index] = float(own.texts[index])
    diluted = values.pop("dilution", np.ones(0)) != 1
    if diluted.any():
        cell = cells["dilution"].quote(int(diluted.argmax()))
        raise InputError(f"{cell}; a control must be read undiluted.")
    return pd.DataFrame({"sample": list(controls.values()), **values})


def _control_rows(sheet: Sheet, rows: range, column: Header, known: Known, log: ReadLog) -> Rows:
    # --output puts an apostrophe before a name that looks like a formula.
    aliases = {spelling: name for name in known for spelling in (f"'{name}", name)}
    alike, controls = {_SIGNS.sub("", name.casefold()) for name in known}, {}
    for row in rows:
        name = sheet.cell(row, column["sample"])
        if name in aliases and sheet.cell(row, column["estimate"]):
            controls[row] = aliases[name]
        elif name in aliases:
            log.notes.append(f"{sheet.label}, row {row + 1} has no result for its control.")
        elif _SIGNS.sub("", name.casefold()) in alike:
            raise InputError(
                f"{sheet.quote(row, column['sample'], name)}, which is nearly a control's name; "
                "spell it the same way, or rename it."
            )
    return controls


def _one_a_run(sheet: Sheet, controls: Rows, column: Header, start: int, log: ReadLog) -> Rows:
    """A run's results are correlated, so only one is used. The positions take turns."""
    runs: dict[tuple[str, str], list[int]] = {}
    for row, name in controls.items():
        runs.setdefault((name, sheet.cell(row, column.get("plate", -1))), []).append(row)
    if len(runs) < len(controls):
        log.note("Where an earlier run has several results for a control, one was used, in turn.")
    turns = {name: count(start) for name, _ in runs}
    kept = (rows[next(turns[name]) % len(rows)] for (name, _), rows in runs.items())
    return {row: controls[row] for row in sorted(kept)}


@dataclass(frozen=True)
class SavedValidation:
    """``results`` is a history, with a column ``run``. ``options`` are those that made it."""

    results: pd.DataFrame
    confidence_level: float
    unit: str
    options: dict[str, Any]
    doubts: list[str]
    stated_uncertainties: bool
    judged_tails: bool  # A file without the field "dominant" set aside any number of failed runs.


def read_validation(file: str, log: ReadLog) -> SavedValidation:
    content = content_of(file, log)
    remedy = "give --controls the file that invcal validate writes with --output FILE.json"
    try:
        record = json.loads(decode(file, content, None, log.notes))
        if record["command"] != "validate":
            raise InputError(f"{file} is not a validation; {remedy}.")
        if record["format"] != FORMAT:
            raise InputError(
                f"{file} has format {record['format']!r}, and this release reads format {FORMAT}; "
                "update invcal, or run invcal validate again."
            )
        rows = record["results"]
        columns = {name: [float(row[name]) for row in rows] for name in ("known", *_NUMBERS)}
        return SavedValidation(
            pd.DataFrame({"run": [str(row["run"]) for row in rows], **columns}),
            float(record["confidence_level"]),
            str(record["unit"]),
            dict(record["options"]),
            list(map(str, record["doubts"])),
            bool(record.get("stated_uncertainties")),
            "dominant" in record,
        )
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, RecursionError, OverflowError):
        raise InputError(f"{file} is damaged, or is not a validation; {remedy}.") from None
