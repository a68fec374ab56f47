"""Adapt an executed chapter to a reader's own folder, with neither MyST nor the book at hand.

Much of a chapter's prose is written by its code. So the code is adapted too, and the notebook reads
the same after it has been run.
"""

import copy
import re
from collections.abc import Callable, Collection

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from . import site
from .chapters import tags
from .numbering import number_captions, number_code, rewrite_prose, with_equation_numbers
from .questions import add_quick_questions

_LINK = re.compile(
    r"""
    \[ (?P<words> (?: [^\[\]] | \[ [^\[\]]* \] )* ) \]  # Computed words may have an index in them.
    (?P<seam> "\s*f?" )?  # In code, a link may run on from one string to the next.
    \( (?: (?P<page> [\w{}-]+ ) \.(?:ipynb|md) | (?=\#) ) (?P<section> \# [^)\s]* )? \)
    """,
    re.VERBOSE,
)
_IF_MISSING = """# This chapter needs the book's library, invcal.
import importlib.util

if importlib.util.find_spec("invcal") is None:
"""
_INSTALL = """    import subprocess
    import sys

    wheel = "{wheel}"
    command = [sys.executable, "-m", "pip", "install", wheel{others}]
    pip = subprocess.run(command, capture_output=True, text=True)
    if pip.returncode != 0:
        raise RuntimeError(f"Could not install {{wheel}}:\\n{{pip.stderr}}")
    importlib.invalidate_caches()"""
_EXPLAIN = """    raise ModuleNotFoundError(
        "invcal is not installed. Download {wheel} from the book's page "
        "'Get the software', put it beside this notebook, and run this in a new cell: "
        "%pip install {wheel}"
    )"""


def for_reader(notebook: NotebookNode, name: str) -> NotebookNode:
    """A copy that stands alone, with no pairing to a source that the reader does not have."""
    notebook = copy.deepcopy(notebook)
    for key in ("jupytext", "reruns"):
        notebook.metadata.pop(key, None)
    notebook.cells = [cell for cell in notebook.cells if "site-only" not in tags(cell)]
    add_quick_questions(notebook, name)
    number_code(notebook, name)
    number_captions(notebook, name, linked=False)
    for cell in notebook.cells:
        rewrite_prose(cell, _as_plain_markdown)
        for output in cell.get("outputs", []):
            output.get("metadata", {}).pop("explorer", None)
        if "setup" in tags(cell):
            cell.metadata["jupyter"] = {"source_hidden": True}
        if cell.metadata.get("jupyter", {}).get("source_hidden"):
            # Jupyter shows the first line of a folded cell.
            cell.source = f"# {_what_is_folded(cell)}\n{cell.source}"
    return notebook


def as_download(notebook: NotebookNode, name: str, address: str) -> NotebookNode:
    """With the site's ``address``, it installs the library from there, and links to the pages."""
    notebook = for_reader(notebook, name)
    if address:
        shows_page = any("invcal.app(" in cell.source for cell in notebook.cells)
        others = ', "anywidget"' if shows_page else ""
        remedy = _INSTALL.format(wheel=f"{address}/{site.DOWNLOADS}/{site.WHEEL}", others=others)
        _relink(notebook, lambda link: _on_site(address, name, link))
    else:
        remedy = _EXPLAIN.format(wheel=site.WHEEL)
        _relink(notebook, lambda link: link["words"] + (link["seam"] or ""))
    folded = {"jupyter": {"source_hidden": True}}
    first = [cell.cell_type for cell in notebook.cells].index("code")
    notebook.cells.insert(first, new_code_cell(_IF_MISSING + remedy, id="install", metadata=folded))
    return notebook


def with_links_only_to(pages: Collection[str], notebook: NotebookNode) -> NotebookNode:
    """Change each link to any other page into its words."""

    def change(link: re.Match[str]) -> str:
        page = link["page"]
        stays = page is None or page in pages or "{" in page  # Code fills in a chapter's name.
        return link[0] if stays else link["words"] + (link["seam"] or "")

    _relink(notebook, change)
    return notebook


def _relink(notebook: NotebookNode, change: Callable[[re.Match[str]], str]) -> None:
    for cell in notebook.cells:
        rewrite_prose(cell, lambda text: _LINK.sub(change, text))
        if cell.cell_type == "code":
            cell.source = _LINK.sub(change, cell.source)


def _on_site(address: str, name: str, link: re.Match[str]) -> str:
    words, seam, page, section = link.groups(default="")
    return f"[{words}]{seam}({address}/{page or name}.html{section})"


def _what_is_folded(cell: NotebookNode) -> str:
    if "setup" in tags(cell):
        return "Imports and set-up"
    if "solution" in tags(cell):
        return "The solution"
    if any("image/png" in output.get("data", {}) for output in cell.outputs):
        return "The code that draws this figure"
    return "The code behind these numbers"


def _as_plain_markdown(text: str) -> str:
    text = re.sub(r"(?m)^\([\w-]+\)=\n", "", text)  # A target for links.
    text = re.sub(r"(?m)^:::\{dropdown\} (.*)$", r"<details><summary>\1</summary>\n", text)
    text = re.sub(r"(?m)^:::$", "\n</details>", text)
    return with_equation_numbers(text)
