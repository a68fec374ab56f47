"""The chapters for a class: with solutions for the instructor, and self-checks for students."""

import inspect
import math
import pprint
import re
import shutil
from decimal import Decimal
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from .. import chapters, questions
from ..chapters import tags
from ..for_reader import for_reader, with_links_only_to
from . import answers

# The other pages without code are for lecturers or programmers, or work only on the site.
_STUDENTS_PAGES = ("notation", "references", "data-sources", "command-line")
_CHECK = """
def check(part, answer):
    print(f"{part}: {judge(plain(answer), KEYS[part])[1]}")


def hint(part):
    print(f"{part}: {KEYS[part]['hint']}")
"""


def write(folder: Path) -> None:
    student, instructor = folder / "student", folder / "instructor"
    student.mkdir(parents=True)
    instructor.mkdir(parents=True)
    kept = {*chapters.sources(), *_STUDENTS_PAGES}
    for name in chapters.sources():
        stored = chapters.stored(name)
        nbformat.write(for_reader(stored, name), instructor / f"{name}.ipynb")
        notebook = with_links_only_to(kept, for_student(stored, name))
        nbformat.write(notebook, student / f"{name}.ipynb")
    for page in chapters.plain_pages():
        shutil.copy(page, instructor)
        if page.stem in kept:
            (student / page.name).write_text(_plain_page(page.read_text("utf-8"), kept), "utf-8")


def _plain_page(text: str, kept: set[str]) -> str:
    """Without the link targets and roles that only the book's build understands."""
    text = re.sub(r"(?m)^\([\w-]+\)=\n|\{(?:func|class|meth|attr)\}(?=`)", "", text)
    return with_links_only_to(kept, new_notebook(cells=[new_markdown_cell(text)])).cells[0].source


def without_solutions(notebook: NotebookNode, name: str) -> NotebookNode:
    notebook = for_reader(notebook, name)
    notebook.cells = [
        new_code_cell("# Your answer", id=cell.id) if "solution" in tags(cell) else cell
        for cell in notebook.cells
    ]
    return notebook


def for_student(notebook: NotebookNode, name: str) -> NotebookNode:
    places = [place for place, cell in enumerate(notebook.cells) if "solution" in tags(cell)]
    notebook, keys = without_solutions(notebook, name), self_check_keys(name)
    for part, key in keys.items():
        cell = notebook.cells[places[key["exercise"] - 1]]
        cell.source += f"\n\n# To check {key['what']}, put it in place of None, to 3 figures."
        cell.source += f'\ncheck("{part}", None)  # If you are stuck, run hint("{part}").'
    if keys:
        code = [
            "# Run this cell to make the self-checks work. It contains their answers.",
            inspect.getsource(answers).partition("\n")[2],
            f"KEYS = {pprint.pformat(keys, width=100, sort_dicts=False)}\n",
            _CHECK,
        ]
        folded = {"jupyter": {"source_hidden": True}}
        cell = new_code_cell("\n".join(code).strip(), id="self-checks", metadata=folded)
        notebook.cells.insert(places[0] - 1, cell)
    return notebook


def self_check_keys(name: str) -> dict[str, dict[str, Any]]:
    """By part, such as 1a. A test finds each answer in the output of the chapter's own solution."""
    keys: dict[str, dict[str, Any]] = {}
    for check in questions.load(name).get("checks", []):
        earlier = sum(key["exercise"] == check["exercise"] for key in keys.values())
        printed = Decimal(check["answer"])
        last_digit = 10.0 ** int(printed.as_tuple().exponent)
        keys[f"{check['exercise']}{'abcdefgh'[earlier]}"] = {
            "exercise": check["exercise"],
            "what": check["what"],
            "form": "a number",
            "right": [float(printed)],
            "slips": [(_sum(slip["gives"]), slip["hint"]) for slip in check.get("slips", [])],
            # The solution's own rounding, or a little for rounding on the way by pencil.
            "tolerance": check.get("within", max(0.51 * last_digit, 0.005 * abs(float(printed)))),
            "hint": check["hint"],
        }
    return keys


def _sum(arithmetic: str | float) -> float:
    """A mistake is kept as its arithmetic, so that a maintainer can see what it is."""
    return float(eval(str(arithmetic), dict(vars(math))))
