"""Results, standards, fit and notes as one Excel workbook, in which text is never a formula."""

import io
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
import openpyxl
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.worksheet._write_only import WriteOnlyWorksheet

from ..analyses.run import Run
from .sections import Sentences, Terms, printable, sections

Value = str | float | None
Rows = Iterator[Sequence[Value]]


def as_workbook(run: Run) -> bytes:
    book = openpyxl.Workbook(write_only=True)
    fitted = "standards" if run.command == "estimate" else "readings"
    sheets = {"results": _results, fitted: _standards, "fit": _fits, "notes": _notes}
    stream = io.BytesIO()
    try:
        for title, contents in sheets.items():
            _fill(book.create_sheet(title), contents(run))
        book.save(stream)
    except KeyboardInterrupt:  # A sheet that is left open prints a traceback as Python ends.
        for sheet in book.worksheets:
            with suppress(Exception):
                sheet.close()
        raise
    return stream.getvalue()


def _results(run: Run) -> Rows:
    results, readings = run.results.to_frame(), run.loaded.readings
    if "well" in readings and "sample" in results:
        own = readings[~readings.is_standard] if run.shares_curves else readings
        results["wells"] = run.results.of_readings(own, {"well": ", ".join}).well
    names = [key for key in run.results.keys if key not in ("dilution", "per")]
    first = results.filter([*names, "wells", "estimate", "low", "high", "status"])
    results = first.join(results.drop(columns=first.columns))
    yield list(results.columns)
    yield from results.itertuples(index=False)


def _standards(run: Run) -> Rows:
    """What each fit rests on."""
    by_amount = run.command == "estimate"
    keys = [key for key in ("lab", "well", "sample", "n") if key in run.loaded.readings]
    yield ["fit", *keys, "concentration" if by_amount else "dose", "response", "fitted response"]
    for fit in run.results.fits:
        rows = fit.readings[fit.readings.is_standard]
        fitted = fit.curve.predict(rows.x) if fit.curve else np.nan
        for row in rows[[*keys, "x", "y"]].assign(fitted=fitted).itertuples(index=False):
            yield [fit.name, *row]


def _fits(run: Run) -> Rows:
    yield ["fit", "quantity", "value", "standard error"]
    for fit in run.results.fits:
        for name, value in fit.parameters.items():
            yield [fit.name, name, value, fit.standard_errors.get(name)]
        if found := fit.efficiency:
            yield [fit.name, "efficiency", found.estimate, found.standard_error]
        for name, limit in fit.limits.items():
            yield [fit.name, name, limit.x]


def _notes(run: Run) -> Rows:
    notes = []
    for part in ("results", "methods", "record"):
        for section in sections(run, part):
            if section.sheet and isinstance(section, Sentences | Terms):
                notes += [(section.sheet, text) for text in section.items]
    yield ["kind", "text"]
    record = ("command", "version", "input", "unit")
    order = (*record, "read", "doubt", "flag", "advice", "note", "methods")
    yield from sorted(notes, key=lambda note: order.index(note[0]))


def _fill(sheet: WriteOnlyWorksheet, rows: Rows) -> None:
    headings = next(rows)
    sheet.freeze_panes = "A2"
    for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ"[: len(headings)]:
        sheet.column_dimensions[letter].width = 16
    cells = [_text(sheet, str(heading)) for heading in headings]
    for cell in cells:
        cell.font = Font(bold=True)
    sheet.append(cells)
    for row in rows:
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: WriteOnlyWorksheet, value: Value) -> Cell | Value:
    if isinstance(value, str):
        return _text(sheet, value) if value else None
    if value is None or math.isnan(value):
        return None
    return _text(sheet, str(value)) if math.isinf(value) else value  # A workbook has no infinity.


def _text(sheet: WriteOnlyWorksheet, text: str) -> Cell:
    # Excel would decode _x000D_, and a file may not contain the two last code points.
    safe = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", printable(text))
    cell = WriteOnlyCell(sheet, re.sub("[\ufffe\uffff]", "\ufffd", safe))
    cell.data_type = "s"  # openpyxl takes =A1 for a formula, and #N/A for an error.
    if text.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # It stays text even when the cell is edited.
    return cell
