"""All that the page shows, as plain data. Its script puts every string in as text."""

import base64
from dataclasses import dataclass, field
from pprint import pformat

import numpy as np
import pandas as pd

from ...plot import _panels
from ..analyses.run import Run
from ..output import sections
from ..reader.cell_roles import cell_roles
from ..reader.cells import Sheet, shorten
from ..reader.log import Options, Question, ReadLog, as_words, listed
from ..reader.ranges import Address, Range

ROWS, COLUMNS, RESULTS = 100, 40, 400  # The most that is drawn at once.


@dataclass(frozen=True)
class Window:
    """The part of a sheet, and the curve, that are in view."""

    sheet: str | None = None
    top: int = 0
    left: int = 0
    curve: int = 0

    def sheet_of(self, log: ReadLog) -> Sheet:
        """Until one is chosen, it is the sheet with the readings."""
        read = [marks["y"].sheet.name for marks in log.marks if "y" in marks]
        sheets = list(log.sheets.values()) or [Sheet("", [])]
        name = read[0] if read and self.sheet is None else self.sheet
        return next((sheet for sheet in sheets if sheet.name == name), sheets[0])


@dataclass(frozen=True)
class Outcome:
    """How far the options got: to some marks, to readings, or to results."""

    log: ReadLog
    readings: pd.DataFrame | None = None
    run: Run | None = None
    questions: list[Question] = field(default_factory=list)  # The doubts, or the refusal.
    figures: dict[int, object] = field(default_factory=dict)  # Those drawn so far.


def of(file: str, options: Options, outcome: Outcome, window: Window) -> dict[str, object]:
    log, run, sheet = outcome.log, outcome.run, window.sheet_of(outcome.log)
    shown: dict[str, object] = {
        "file": file,
        "step": _step(options, outcome),
        "sheets": [each.name for each in log.sheets.values() if each.file == file],
        "sheet": {"name": sheet.name, "top": window.top, "left": window.left},
        "size": [len(sheet.rows), max(map(len, sheet.rows), default=0)],
        "cells": _cells(sheet, outcome, window),
        "questions": list(map(_asked, outcome.questions)),
        "options": [(name, str(value)) for name, own in options.items() for value in listed(own)],
        "command": as_words("estimate", [file], options),
        "python": f"from invcal.report import Report\n\noptions = {pformat(dict(options))}\n"
        f"Report('estimate', [{file!r}], options).to_frame()",
    }
    if run is None:
        return shown
    number, results = min(window.curve, len(run.results.fits) - 1), run.results
    if number not in outcome.figures:
        outcome.figures[number] = _figure(run, number)
    return shown | {
        "results": list(sections.result_rows(run))[: RESULTS + 1],
        "count": len(results.table),
        "meanings": results.status_meanings() | results.flag_meanings(),
        "advice": run.advice()[:20],
        "notes": [run.methods_paragraph(), *log.read[:50], *run.notes()[:50]],
        "curves": [run.title(fit.name) for fit in results.fits],
        "figure": outcome.figures[number],
    }


def _asked(question: Question) -> dict[str, object]:
    answers = [(own.lead, own.change, own.is_whole) for own in question.answers]
    return {"text": question.fact, "answers": answers, "lines": question.lines}


def _step(options: Options, outcome: Outcome) -> str:
    """What the user must supply next."""
    roles = {role for marks in outcome.log.marks for role in marks}
    if outcome.run:
        return "done"
    if outcome.readings is not None:
        return "problem" if outcome.readings.x.nunique() > 1 else "standards"
    if outcome.log.sheets and "y" not in roles:
        return "readings"
    is_bare_plate = roles == {"y", "well"} and {"cells", "layout"}.isdisjoint(options)
    return "standards" if is_bare_plate else "problem"


def _cells(sheet: Sheet, outcome: Outcome, window: Window) -> list[list[tuple[str, str, str]]]:
    """Each cell's text, its role and, for a reading, what it is of."""
    rows = range(window.top, min(window.top + ROWS, len(sheet.rows)))
    width = max(map(len, sheet.rows), default=0)
    columns = range(window.left, min(window.left + COLUMNS, width))
    used = {own.label: roles for own, roles in cell_roles(outcome.log, outcome.readings)}
    roles, names = used.get(sheet.label, {}), {}
    if (table := outcome.readings) is not None:
        in_view = (table.source == sheet.label) & table.row.isin(rows)
        for own in table[in_view].to_dict("records"):
            dilution, name = own.get("dilution", 1), shorten(own["sample"], 24)
            name = name if dilution == 1 else f"{name} ×{dilution:g}"
            name = name if pd.isna(own["x"]) else f"Std {own['x']:.4g}"
            names[own["row"], own["column"]] = "not read" if own["problem"] else name

    def shown(cell: Address) -> tuple[str, str, str]:
        return shorten(sheet.cell(*cell), 200), roles.get(cell, ""), names.get(cell, "")

    return [[shown((row, column)) for column in columns] for row in rows]


def _figure(run: Run, number: int) -> dict[str, object]:
    """The report's own figure, and where in it each standard is, from its lower left corner."""
    fit, drawn, points = run.results.fits[number], [], []

    def draw(panel: _panels.Panel) -> None:
        sections.draw_fit(run, fit, panel)
        drawn.append(panel.above)

    image = base64.b64encode(_panels.panels([draw], "svg")).decode()
    to_figure = drawn[0].transData + drawn[0].figure.transFigure.inverted()
    standards = fit.readings.loc[fit.fitted_rows[:RESULTS] if fit.calibration else []]
    for own in standards.to_dict("records"):
        sheet = run.loaded.log.sheets[own["source"]]
        cell = Range.around([(own["row"], own["column"])], sheet.name)
        if np.isfinite(place := to_figure.transform((own["x"], own["y"]))).all():
            points.append([str(cell), *place.tolist()])
    described = {"alt": fit.caption, "model": fit.kind, "number": number}
    return {"image": image, "points": points, **described}
