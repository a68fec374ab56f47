"""Find the chapters, read their sources, and check parameters against them."""

import ast
import difflib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jupytext
import nbformat
import yaml
from nbformat import NotebookNode

from . import BOOK, ROOT, BuildError

LINK = re.compile(r"\]\(([\w-]+)\.(?:ipynb|md)")  # The start of a link to another page.
_PAPERS = "The papers"


def tags(cell: NotebookNode) -> list[str]:
    return cell.metadata.setdefault("tags", [])


def sources() -> dict[str, Path]:
    """Each page that holds code, by name."""
    pages = sorted(BOOK.glob("*.md"))
    return {page.stem: page for page in pages if "```{code-cell}" in page.read_text("utf-8")}


def numbered() -> dict[str, str]:
    """Each numbered page, in the book's order, with the title of its part."""
    parts = yaml.safe_load((ROOT / "_toc.yml").read_text("utf-8"))["parts"]
    return {
        page["file"].removeprefix("book/"): part["caption"]
        for part in parts
        if part.get("numbered")
        for page in part["chapters"]
    }


def reproductions() -> list[str]:
    return [name for name, part in numbered().items() if part == _PAPERS and name != "ledger"]


def lessons() -> list[str]:
    with_code = sources()
    return [name for name, part in numbered().items() if part != _PAPERS and name in with_code]


def plain_pages() -> list[Path]:
    return sorted(set(BOOK.glob("*.md")) - set(sources().values()))


def stored(name: str) -> NotebookNode:
    return nbformat.read(BOOK / f"{name}.ipynb", as_version=4)


def find(name: str) -> Path:
    known = sources()
    if name not in known:
        raise BuildError(_unknown(f"There is no chapter {name!r}.", name, known, "chapters"))
    return known[name]


def read(source: Path) -> NotebookNode:
    """A MyST source as a notebook. Cell ids follow position, so that reruns are identical."""
    notebook: NotebookNode = jupytext.read(source)
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        # JupyterLab knows nothing of the book's tags, and has its own way to fold a cell.
        own = set(cell.metadata.get("tags", []))
        if own & {"hide-input", "remove-input", "solution"}:
            cell.metadata["jupyter"] = {"source_hidden": True, "outputs_hidden": "solution" in own}
    return notebook


def parameter_names(notebook: NotebookNode) -> list[str]:
    cells = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])]
    return [name for cell in cells for name in assigned_names(cell.source)]


def assigned_names(code: str) -> list[str]:
    return [
        node.id
        for node in ast.walk(ast.parse(code))
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    ]


def reruns(source: Path) -> list[dict[str, Any]]:
    """The other parameters under which a chapter says that it stays true."""
    return [
        {
            name: str(ROOT / value) if name.endswith("_path") else value
            for name, value in own.items()
        }
        for own in read(source).metadata.get("reruns", [])
    ]


def parse_parameters(source: Path, pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Values from the command line. papermill itself would only warn of a misspelt name."""
    known, values = parameter_names(read(source)), {}
    for name, text in pairs:
        if name not in known:
            problem = f"Chapter {source.stem} has no parameter {name!r}."
            raise BuildError(_unknown(problem, name, known, "parameters"))
        values[name] = _value(text)
    return values


def _value(text: str) -> Any:
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, SyntaxError):
        return text


def _unknown(problem: str, name: str, known: Iterable[str], kind: str) -> str:
    names = list(known)
    guess = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, names, 1))
    return f"{problem}{guess} The {kind} are: {', '.join(names) or 'none'}."
