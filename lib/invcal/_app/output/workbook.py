"""Results, standards, fit and notes as one Excel workbook, in which text is never a formula."""

import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font

from ..._estimators.curves.curve import Curve
from ..._version import __version__
from ..analyses.advice import as_options
from ..analyses.run import Analysis
from ..reader.cells import refuse_over
from ..reader.log import as_words
from .readable import printable

Rows = Iterator[Sequence[Any]]


def as_workbook(analysis: Analysis) -> bytes:
    rows = len(analysis.loaded.readings)
    refuse_over("readings in an xlsx of results", rows, analysis.files[0], "write CSV")
    book = openpyxl.Workbook(write_only=True)
    fitted = "standards" if analysis.command == "estimate" else "readings"
    sheets = {"results": _results, fitted: _standards, "fit": _fits, "notes": _notes}
    for title, contents in sheets.items():
        _fill(book.create_sheet(title), contents(analysis))
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _results(analysis: Analysis) -> Rows:
    results = analysis.outcome.results
    yield list(results.columns)
    yield from results.itertuples(index=False)


def _standards(analysis: Analysis) -> Rows:
    """What each fit rests on."""
    by_amount = analysis.command == "estimate"
    keys = [key for key in ("lab", "well", "sample", "n") if key in analysis.loaded.readings]
    yield ["fit", *keys, "concentration" if by_amount else "dose", "response", "fitted response"]
    for fitting in analysis.outcome.fittings:
        rows = fitting.readings[fitting.readings.x.notna()]
        is_curve = isinstance(fitting.model, Curve)
        fitted = fitting.model.predict(rows.x) if is_curve else np.nan
        for row in rows[[*keys, "x", "y"]].assign(fitted=fitted).itertuples(index=False):
            yield [fitting.name, *row]


def _fits(analysis: Analysis) -> Rows:
    yield ["fit", "quantity", "value", "standard error"]
    for fitting in analysis.outcome.fittings:
        for name, value in fitting.parameters.items():
            yield [fitting.name, name, value, fitting.standard_errors.get(name)]
        if found := fitting.efficiency:
            yield [fitting.name, "efficiency", found.estimate, found.standard_error]
        for name, limit in fitting.limits.items():
            yield [fitting.name, name, limit.x]


def _notes(analysis: Analysis) -> Rows:
    log, outcome = analysis.loaded.log, analysis.outcome
    kinds = {
        "command": [as_words(analysis.command, analysis.files, analysis.options)],
        "version": [__version__],
        "input": [f"{file}, SHA-256 {digest}" for file, digest in log.checksums.items()],
        "unit": filter(None, [analysis.unit]),
        "read": log.read,
        "flag": [f"{flag}: {as_options(meaning)}" for flag, meaning in outcome.flags.items()],
        "advice": analysis.warnings(),
        "note": analysis.notes,
        "methods": [analysis.methods_paragraph],
    }
    yield ["kind", "text"]
    for kind, texts in kinds.items():
        for text in texts:
            yield [kind, text]


def _fill(sheet: Any, rows: Rows) -> None:
    headings = next(rows)
    sheet.freeze_panes = "A2"
    for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ"[: len(headings)]:
        sheet.column_dimensions[letter].width = 16
    cells = _cells(sheet, headings)
    for cell in cells:
        cell.font = Font(bold=True)
    sheet.append(cells)
    for row in rows:
        sheet.append(_cells(sheet, row))


def _cells(sheet: Any, values: Iterable[Any]) -> list[Any]:
    cells = []
    for value in values:
        if isinstance(value, str) and value:
            cells.append(_text(sheet, value))
        elif value is None or value == "" or math.isnan(value):
            cells.append(None)
        elif math.isinf(value):  # A workbook has no infinity.
            cells.append(_text(sheet, str(value)))
        else:
            cells.append(value)
    return cells


def _text(sheet: Any, text: str) -> Any:
    # Excel would decode _x000D_, and a file may not hold the two last code points.
    safe = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", printable(text))
    cell = WriteOnlyCell(sheet, re.sub("[\ufffe\uffff]", "\ufffd", safe))
    cell.data_type = "s"  # openpyxl takes =A1 for a formula, and #N/A for an error.
    if text.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # It stays text even when the cell is edited.
    return cell
