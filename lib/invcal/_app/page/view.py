"""All that the page shows, as plain data. Its script puts every string in as text."""

import base64
from collections.abc import Hashable
from dataclasses import dataclass, field
from pprint import pformat
from typing import Any

import numpy as np
import pandas as pd

from ..._estimators.common.require import InputError
from ...plot import _panels
from ..analyses.run import Run
from ..output import sections
from ..reader.cells import Sheet, shorten
from ..reader.log import Answer, Options, Question, ReadLog, as_words, listed, question_of
from ..reader.ranges import Address, Range, role_name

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
    refusal: InputError | None = None
    figures: dict[int, object] = field(default_factory=dict)  # Those drawn so far.

    def questions(self) -> list[Question]:
        return [question_of(self.refusal)] if self.refusal else list(self.log.questions.values())


def of(file: str, options: Options, outcome: Outcome, window: Window) -> dict[str, object]:
    log, run, sheet = outcome.log, outcome.run, window.sheet_of(outcome.log)
    entries = [(name, str(value)) for name, own in options.items() for value in listed(own)]
    shown: dict[str, object] = {
        "file": file,
        "step": _step(options, outcome),
        "sheets": [each.name for each in log.sheets.values() if each.file == file],
        "sheet": {"name": sheet.name, "top": window.top, "left": window.left},
        "size": [len(sheet.rows), max(map(len, sheet.rows), default=0)],
        "cells": _cells(sheet, outcome, window),
        "questions": list(map(_asked, outcome.questions())),
        "options": entries,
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
    answers = [(own.lead, own.change, _is_whole(own)) for own in question.answers]
    return {"text": question.fact, "answers": answers, "lines": question.lines}


def _is_whole(answer: Answer) -> bool:
    """Whether a button can give it, with nothing left for the user to fill in."""
    values = (str(value) for own in answer.options.values() for value in listed(own))
    return {"AMOUNTS", "FILE", "HEADING"}.isdisjoint(values)


def _step(options: Options, outcome: Outcome) -> str:
    """What the user must supply next."""
    roles = {role for marks in outcome.log.marks for role in marks}
    if outcome.run:
        return "done"
    if outcome.readings is not None:
        return "problem" if outcome.readings.x.notna().any() else "standards"
    if outcome.log.sheets and "y" not in roles:
        return "readings"
    is_bare_plate = roles == {"y", "well"} and {"cells", "layout"}.isdisjoint(options)
    return "standards" if is_bare_plate else "problem"


def _cells(sheet: Sheet, outcome: Outcome, window: Window) -> list[list[tuple[str, str, str]]]:
    """Each cell's text, its role, and the words that say so."""
    rows = range(window.top, min(window.top + ROWS, len(sheet.rows)))
    width = max(map(len, sheet.rows), default=0)
    columns = range(window.left, min(window.left + COLUMNS, width))
    roles: dict[Address, tuple[str, str]] = {}
    for marks in outcome.log.marks:
        for role in sorted(marks, key=lambda role: role == "y"):  # A reading outranks its labels.
            if marks[role].sheet.label == sheet.label and role.isidentifier() and role != "kind":
                words = {"y": "reading", "sample": "name"}.get(role, role_name(role))
                filled = (c for c in marks[role].addresses() if c[0] in rows and sheet.cell(*c))
                roles |= dict.fromkeys(filled, ("reading" if role == "y" else "label", words))
    for table in (each for each in (outcome.readings, outcome.log.excluded) if each is not None):
        in_view = table[(table.source == sheet.label) & table.row.isin(rows)]
        for reading in in_view.to_dict("records"):
            label = _role(reading) if table is outcome.readings else ("out", "left out")
            roles[reading["row"], reading["column"]] = label
    return [
        [(shorten(sheet.cell(r, c), 200), *roles.get((r, c), ("", ""))) for c in columns]
        for r in rows
    ]


def _role(reading: dict[Hashable, Any]) -> tuple[str, str]:
    if reading["problem"]:
        return "out", "not read"
    if pd.notna(reading["x"]):
        return "standard", f"Std {reading['x']:.4g}"
    dilution, name = reading.get("dilution", 1), shorten(reading["sample"], 24)
    return "sample", name if dilution == 1 else f"{name} ×{dilution:g}"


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
        cell = Range.around(
            [(own["row"], own["column"])], run.loaded.log.sheets[own["source"]].name
        )
        if np.isfinite(place := to_figure.transform((own["x"], own["y"]))).all():
            points.append([str(cell), *place.tolist()])
    described = {"alt": fit.caption, "model": fit.kind, "number": number}
    return {"image": image, "points": points, **described}
