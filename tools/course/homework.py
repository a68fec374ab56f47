"""Each week's assignment, with different data for every student, and the key that marks it.

A source in ``weeks/`` has cells tagged ``data``, which draws ``given`` with ``rng``; ``solution``,
which sets the variables that are marked; and ``key``, which sets ``key``, ``truth`` and
``defence``, a model for the written part.
"""

import copy
import hashlib
import json
import textwrap
from pathlib import Path
from typing import Any

import nbformat
import numpy as np
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from .. import BuildError, chapters
from ..chapters import tags
from .keys import UnclearDataError

WEEKS = dict(enumerate(sorted(Path(__file__).with_name("weeks").glob("week-*.md")), start=1))
KEY = Path("instructor", "homework-key.json")
KEY_FORMAT = 2
_MOST_DRAWS = 2000
_RULES = """The data are **simulated**, and yours differ from everyone else's, so the right method
for your neighbour may be wrong for you. Put each answer in the variable named for it, in place of
`None`, by typing it or by computing it. Add any cells that you need. If you type them, keep all the
figures that the library prints in limits, and three significant figures in other numbers. The
notebook is marked by running it from top to bottom, so try that before you hand it in. Keep its
file name."""


def write(folder: Path, names: list[str], seed: int) -> None:
    weeks = {}
    for week in WEEKS:
        print(f"==> Setting week {week}'s assignment")
        weeks[week] = write_week(folder, week, names, seed)
    (folder / KEY).write_text(json.dumps({"format": KEY_FORMAT, "weeks": weeks}), "utf-8")


def write_week(folder: Path, week: int, names: list[str], seed: int) -> dict[str, Any]:
    source, keys = chapters.read(WEEKS[week]), {}
    for number, name in enumerate(names, start=1):
        drawn = _draw(source, np.random.default_rng([seed, week, number]))
        data = "\n".join(_assignment(*item) for item in drawn["given"].items())
        stamp = {"week": week, "data": hashlib.sha256(data.encode()).hexdigest()[:16]}
        for place, solved in (("homework", False), ("instructor/homework", True)):
            notebook = _edition(source, data, drawn, solved)
            notebook.metadata["homework"] = stamp
            path = folder / place / f"week-{week}" / f"{name}.ipynb"
            path.parent.mkdir(parents=True, exist_ok=True)
            nbformat.write(notebook, path)
        keys[name] = {
            "data": stamp["data"],
            "answers": drawn["key"],
            "truth": drawn["truth"],
            "defence": " ".join(drawn["defence"].split()),
        }
    return keys


def _draw(source: NotebookNode, rng: np.random.Generator) -> dict[str, Any]:
    """Draw until the data leave no doubt of the right decisions."""
    cells = [cell for cell in source.cells if cell.cell_type == "code"]
    code = "\n".join(cell.source for cell in cells if "solution" not in tags(cell))
    case = int(rng.integers(720))  # Kept through the draws, or the clearest case would prevail.
    for _ in range(_MOST_DRAWS):
        drawn = {"rng": rng, "case": case}
        try:
            exec(code, drawn)
        except UnclearDataError:
            continue
        return drawn
    raise BuildError(f"No fair data in {_MOST_DRAWS} draws; choose another --seed.")


def _assignment(name: str, value: Any) -> str:
    line = f"{name} = {value!r}"
    return "\n".join(textwrap.wrap(line, 96, subsequent_indent="    ", break_on_hyphens=False))


def _edition(source: NotebookNode, data: str, drawn: dict[str, Any], solved: bool) -> NotebookNode:
    notebook = copy.deepcopy(source)
    del notebook.metadata["jupytext"]
    title, *rest = notebook.cells
    title.source += f"\n\n{_RULES}"
    notebook.cells = [title, new_code_cell('name = ""  # your name', id="name")]
    for cell in rest:
        cell.metadata.pop("jupyter", None)
        if "key" in tags(cell):
            defence = " ".join(drawn["defence"].split()) if solved else "*Write here.*"
            cell = new_markdown_cell(f"**My defence.** {defence}", id="defence")
        elif "data" in tags(cell):
            cell.source = data
        elif "solution" in tags(cell) and not solved:
            cell.source = _blanks(cell.source, drawn["key"])
        notebook.cells.append(cell)
    return notebook


def _blanks(solution: str, key: dict[str, Any]) -> str:
    names = chapters.assigned_names(solution)
    return "\n".join(
        f"{name} = None  # {answer['form']} [{answer['marks']}]"
        for name, answer in key.items()
        if name in names
    )
