"""Read a lecture's source into slides, with the figures and numbers that it takes from chapters.

book/teaching.md describes the source, under "Changing a lecture".
"""

import ast
import base64
import builtins
import contextlib
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

import matplotlib.pyplot as plt

from .. import BOOK, BuildError, chapters
from ..numbering import number_captions

LECTURES = BOOK / "lectures"
_FIELD = re.compile(r"(?m)^(From|Figure|Let): (.*)\n")
_CAPTION = re.compile(r'<div class="figure-caption">\s*(.*?)\s*</div>', re.S)


@dataclass
class Figure:
    picture: bytes
    alt: str
    caption: str


@dataclass
class Slide:
    title: str
    blocks: list[str]  # Paragraphs, lists, equations, tables and commands, in Markdown.
    notes: list[str]
    chapter: str
    origin: str  # What kind of data it shows.
    figure: Figure | None


class Workings:
    """A chapter's variables, each as the first cell that sets it leaves it.

    The chapter runs only as far as is needed, which saves its later simulations.
    """

    def __init__(self, chapter: str) -> None:
        cells = chapters.read(chapters.find(chapter)).cells
        self._waiting = [
            cell.source
            for cell in cells
            if cell.cell_type == "code" and "skip-execution" not in chapters.tags(cell)
        ]
        self._running: dict[str, Any] = {}
        self._values: dict[str, Any] = {}

    def value(self, expression: str) -> Any:
        for node in ast.walk(ast.parse(expression)):
            if isinstance(node, ast.Name) and not hasattr(builtins, node.id):
                while node.id not in self._values and self._waiting:
                    self._run_next_cell()
        return eval(expression, self._values)

    def let(self, assignment: str) -> None:
        name, _, expression = assignment.partition(" = ")
        self._values[name] = self.value(expression)

    def filled(self, text: str) -> str:
        """What stands between backticks is evaluated as a field of an f-string."""

        def number(field: re.Match[str]) -> str:
            return re.sub(r"(?<!\w)-(?=\d)", "−", self.value(f'f"""{{{field[1]}}}"""'))

        return re.sub(r"`([^`]+)`", number, text)

    def _run_next_cell(self) -> None:
        unseen = dict.fromkeys(("comparison", "explorer", "figure", "say", "table"), mock.Mock())
        quiet = contextlib.redirect_stdout(io.StringIO())
        with mock.patch.multiple("invcal.notebook", **unseen), quiet:
            exec(self._waiting.pop(0), self._running)
        plt.close("all")
        # A parameter that is None gets its value later.
        known = {name: value for name, value in self._running.items() if value is not None}
        self._values = known | self._values


def sources() -> list[Path]:
    return sorted(LECTURES.glob("*.md"))


def read(source: Path) -> list[Slide]:
    """The first slide is the lecture's title."""
    plt.switch_backend("agg")
    workings = cache(Workings)
    slides = []
    with plt.rc_context():  # The chapters set Matplotlib's look.
        for section in re.split(r"(?m)^##? ", source.read_text("utf-8"))[1:]:
            try:
                slides.append(_slide(section, workings))
            except Exception as error:  # An expression can raise anything.
                title = section.partition("\n")[0]
                raise BuildError(f"In {source.name}, on the slide {title!r}: {error}") from error
    return slides


def _slide(section: str, workings: Callable[[str], Workings]) -> Slide:
    fields = dict(_FIELD.findall(section))
    chapter, _, origin = fields.get("From", "").partition(", ")
    text = _FIELD.sub("", section)
    if chapter:
        for assignment in re.findall(r"(?m)^Let: (.*)", section):
            workings(chapter).let(assignment)
        text = workings(chapter).filled(text)
    elif "`" in text or fields:
        raise BuildError("Name its chapter, in a line that begins 'From: '.")
    figure = _figure(chapter, fields["Figure"]) if "Figure" in fields else None
    title, _, rest = text.partition("\n")
    shown, _, notes = rest.partition("\nNotes: ")
    return Slide(title, _blocks(shown), _blocks(notes), chapter, origin, figure)


def _blocks(text: str) -> list[str]:
    return [block.strip("\n") for block in text.split("\n\n") if block.strip()]


def _figure(chapter: str, label: str) -> Figure:
    notebook = chapters.stored(chapter)
    number_captions(notebook, chapter, linked=False)
    for cell in notebook.cells:
        if cell.metadata.get("label") == label:
            outputs = [output.get("data", {}) for output in cell.outputs]
            image = next(data for data in outputs if "image/png" in data)
            caption = _CAPTION.findall("".join(data.get("text/markdown", "") for data in outputs))
            return Figure(base64.b64decode(image["image/png"]), image["text/plain"], caption[0])
    raise BuildError(f"Chapter {chapter} has no figure labelled {label}.")
