"""What a person can do on the page. Its whole state is a file and the options of the command."""

import re
from contextlib import chdir, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from ..._estimators.common import require
from ..._estimators.common.require import InputError
from ...datasets._shipped import data_folder
from ..analyses.options import Options as Parsed
from ..analyses.run import analyse
from ..cli import template
from ..output import page, sections, workbook
from ..reader.cells import Sheet, is_number
from ..reader.choices import FOR_SEARCHING
from ..reader.log import Options, ReadLog, listed, question_of
from ..reader.pointed import wells_of
from ..reader.ranges import Mark, Range, parse_marks, role_name
from ..reader.reading import load
from ..reader.vocabulary import Vocabulary
from . import view

LARGEST = 10_000_000  # Bytes. Jupyter takes no larger message.
_EDITS = ("mark", "name", "exclude", "remove", "choose", "answer", "undo")
_ACTIONS = ("open", "example", "look", "download", *_EDITS)
_ROLES = Vocabulary("estimate", {}).roles
_SEARCHING = (*_ROLES, *FOR_SEARCHING, "sheet")
_PLATE = ["concentration=B6:D13=0,5,12.5,30,75,150,300,600"]
_PLATE += [f"sample=E{row}:G{row}=P{row - 5}" for row in range(6, 14)]


class Session:
    """Files are copied to a folder of its own, so that the command shown has only their names."""

    def __init__(self) -> None:
        self.folder, self.file, self.notice, self.turn = TemporaryDirectory(), "", "", 0
        self.history: list[Options] = [{}]
        self.window, self.outcome = view.Window(), view.Outcome(ReadLog())

    @property
    def options(self) -> Options:
        return self.history[-1]

    @property
    def sheet(self) -> Sheet:
        return self.window.sheet_of(self.outcome.log)

    def act(self, message: dict[str, Any], *content: bytes) -> tuple[str, bytes] | None:
        """Do what the page asks. A download comes back as its name and content."""
        arguments, before = dict(message), self.options
        self.notice, self.turn = "", self.turn + 1  # Each answer differs, so the page sees it come.
        try:
            require.choice(action := arguments.pop("do"), "do", _ACTIONS)
            with chdir(self.folder.name):
                download = getattr(self, action)(*content, **arguments)
                if self.options is not before:
                    self.outcome = self._outcome()
            return download
        except (InputError, OSError) as error:
            self.notice = str(error)
            return None

    def shown(self) -> dict[str, object]:
        shown = view.of(self.file, self.options, self.outcome, self.window) if self.file else {}
        state = {"notice": self.notice, "turn": self.turn, "undo": len(self.history) > 1}
        return {**shown, **state, "largest": LARGEST}

    def _outcome(self) -> view.Outcome:
        try:
            run = analyse("estimate", [self.file], self.options)
            sections.check_size(run)
            log = run.loaded.log
            return view.Outcome(log, run.loaded.readings, run, list(log.questions.values()))
        except InputError as error:
            log = ReadLog()
            return view.Outcome(log, self._readings(self.options, log), None, [question_of(error)])

    def _readings(self, options: Options, log: ReadLog | None = None) -> pd.DataFrame | None:
        with suppress(InputError):
            return load([self.file], "estimate", log, **Parsed.of(options).for_reader).readings
        return None

    def _change(self, **changes: object) -> None:
        self.history.append({name: own for name, own in {**self.options, **changes}.items() if own})

    def open(self, content: bytes, name: str, layout: bool = False) -> None:
        """A file of readings, their layout, or a template, which is known by its ending."""
        name = Path(name).name.lstrip("-")  # It must not look like an option.
        is_template = name.lower().endswith(".json")
        if len(content) > LARGEST:
            raise InputError(f"The page takes files of {LARGEST:,} bytes; use invcal estimate.")
        if (layout or is_template) and self.file in ("", name):
            raise InputError("Open the file of readings first, and then its template or layout.")
        Path(name).write_bytes(content)
        if is_template:
            given = {"layout": self.options["layout"]} if "layout" in self.options else {}
            self.history.append(template.apply(name, "estimate", [self.file], given))
        elif layout:
            self._change(layout=name)
        else:
            self.file, self.window = name, view.Window()
            found = self._readings({})  # Laboratories and stated uncertainties bring their weights.
            is_usual = found is None or {"lab", "y_uncertainty"}.isdisjoint(found.columns)
            self.history = [{"model": "auto", "weights": "auto"} if is_usual else {}]

    def example(self, plate: bool) -> None:
        name = "plate-simulated.txt" if plate else "line-simulated.csv"
        self.open((data_folder() / "simulated" / name).read_bytes(), name)
        self.history = [{**self.options, "cells": _PLATE} if plate else self.options]

    def look(self, **window: Any) -> None:
        self.window = replace(self.window, **window)

    def undo(self) -> None:
        self.history = self.history[:-1] or self.history

    def choose(self, model: str, weights: str) -> None:
        self._change(model=model, weights=weights)

    def remove(self, name: str, value: str) -> None:
        self._change(**{name: [own for own in listed(self.options[name]) if str(own) != value]})

    def answer(self, question: int, number: int) -> None:
        chosen = dict(self.outcome.questions[question].answers[number].options)
        if chosen.get("standard_addition"):  # It is always a line.
            chosen |= {"model": None, "weights": None}
        self._change(**chosen)

    def exclude(self, cells: str) -> None:
        """Leave readings out or, if some of them are left out already, put those back."""
        chosen, entries = self._range(cells), list(map(str, listed(self.options.get("exclude"))))
        ranges = (Range.parse(e.partition("cell ")[2]) for e in entries)
        kept = [e for e, own in zip(entries, ranges, strict=True) if not self._meet(own, chosen)]
        self._change(exclude=kept if kept != entries else [*entries, f"cell {chosen}"])

    def mark(self, cells: str, role: str, text: str | None = None) -> None:
        """Say what cells contain, perhaps "nothing"; or give the readings there a ``text``."""
        marks, chosen = parse_marks(self.options.get("cells")), self._range(cells)
        if text is not None:
            amounts = ",".join(re.split(r"\s*,\s*|\s+", text.strip()))
            self._type(chosen, [Mark(role, chosen, amounts if role == "concentration" else text)])
            return
        new, searching = Mark(role, self._trimmed(chosen, role)), {}
        if all(mark.text is not None for mark in marks):
            marks = [mark for mark in self._found() if mark.role != new.role] + marks
            searching = dict.fromkeys(_SEARCHING)
        if role == "nothing" and not any(self._meet(mark.range, chosen) for mark in marks):
            raise InputError("Those cells have no mark to remove. For readings, press Left out.")
        self._add(marks, [new], **searching)

    def name(self, cells: str, text: str, each: str = "") -> None:
        """Name readings as one sample or, with a name for each, by ``"rows"`` or ``"columns"``."""
        chosen = self._range(cells).closed(self.sheet)
        parts, names = [chosen], re.split(r"\s*[,\t]\s*", text.strip()) if each else [text.strip()]
        if each and max(chosen.shape) > view.RESULTS:
            raise InputError(f"Name at most {view.RESULTS} {each}, or mark a column of names.")
        if each == "rows":
            parts = [replace(chosen, rows=range(n, n + 1)) for n in chosen.rows]
        elif each == "columns":
            parts = [replace(chosen, columns=range(n, n + 1)) for n in chosen.columns]
        if len(names) == 1 < len(parts):
            names = [f"{names[0]} {number}" for number in range(1, len(parts) + 1)]
        if len(names) != len(parts):
            raise InputError(f"That is {len(names)} names for {len(parts)} {each}; give one each.")
        new = [Mark("sample", part, name) for part, name in zip(parts, names, strict=True)]
        readings, sheets = self.outcome.readings, self.outcome.log.sheets
        if readings is not None and readings.x[chosen.selects(readings, sheets)].notna().any():
            new.append(Mark("concentration", chosen, ""))  # They were taken for standards.
        self._type(chosen, new)

    def download(self, kind: str) -> tuple[str, bytes]:
        if not (run := self.outcome.run):
            raise InputError("There are no results to download yet.")
        stem = Path(self.file).stem
        if kind == "workbook":
            return f"{stem}-results.xlsx", workbook.as_workbook(run)
        if kind == "template":
            return f"{stem}-template.json", template.as_template(run).encode()
        parts = [page.as_html(run, part) for part in sections.PARTS]
        return f"{stem}-report.html", page.as_page(run, parts).encode()

    def _range(self, cells: str) -> Range:
        if not (found := Range.parse(cells.strip())):
            raise InputError("Select some cells, or type a range such as B2:D9 or C2:C.")
        return replace(found, sheet=found.sheet or self.sheet.name)

    def _meet(self, one: Range | None, other: Range) -> bool:
        if one is None or one.sheet not in ("", other.sheet):
            return False
        one, other = one.closed(self.sheet), other.closed(self.sheet)
        pairs = (one.rows, other.rows), (one.columns, other.columns)
        return all(a.start < b.stop and b.start < a.stop for a, b in pairs)

    def _type(self, cells: Range, new: list[Mark]) -> None:
        """Give readings a value. Unless the rules found the readings, unmarked cells join them."""
        marks = parse_marks(self.options.get("cells"))
        ranges = [mark.range for mark in marks if mark.text is None]
        if (ranges or not self.outcome.log.marks) and not any(self._meet(r, cells) for r in ranges):
            marks.append(Mark("response", self._trimmed(cells, "response")))
        self._add(marks, new)

    def _add(self, marks: list[Mark], new: list[Mark], **changes: object) -> None:
        """A cell has one role, and the last value that was typed for a range stands."""

        def replaces(one: Mark, old: Mark) -> bool:
            if one.text is None:
                return old.text is None and self._meet(old.range, one.range)
            return old.text is not None and (old.role, old.range) == (one.role, one.range)

        kept = [old for old in marks if not any(replaces(one, old) for one in new)]
        cells = [str(mark) for mark in kept + new if mark.name != "nothing"]
        self._change(cells=cells, **changes)

    def _trimmed(self, cells: Range, role: str) -> Range:
        """Without a heading or a plate's labels. A table's column stays open for a longer run."""
        sheet, rows = self.sheet, cells.closed(self.sheet).rows
        if wells := [cell for cell in wells_of(sheet) if cell in cells.closed(sheet)]:
            return Range.around(wells, sheet.name)
        first = sheet.cell(rows[0], cells.columns[0])
        if role == "response" and len(rows) > 1 and first and not is_number(first):
            cells = replace(cells, rows=range(rows[1], rows.stop))
        opened = replace(cells, open_ended=True)
        return opened if len(rows) > 1 and opened.closed(sheet).rows.stop == rows.stop else cells

    def _found(self) -> list[Mark]:
        """What the rules found, as ranges. Only the readings', unless all read just as before."""
        marks = []
        for own in (own for own in self.outcome.log.marks if "y" in own):
            for role in (role for role in _ROLES if role in own):
                cells = set(own[role].addresses())
                found = Range.around(list(cells), own[role].sheet.name)
                labels_wells = role != "y" and cells == set(own["y"].addresses())
                if len(cells) == found.shape[0] * found.shape[1] and not labels_wells:
                    found = self._trimmed(found, "") if found.is_on(self.sheet) else found
                    marks.append(Mark(role_name(role), found))
        kept = {name: own for name, own in self.options.items() if name not in _SEARCHING}
        entries = [*map(str, marks), *listed(self.options.get("cells"))]
        before, after = self.outcome.readings, self._readings({**kept, "cells": entries})
        if before is None or (after is not None and _meaning(before).equals(_meaning(after))):
            return marks
        return [mark for mark in marks if mark.role == "y"]


def _meaning(readings: pd.DataFrame) -> pd.DataFrame:
    return readings.reindex(columns=["x", "y", "sample", "dilution", "known", "plate", "analyte"])
