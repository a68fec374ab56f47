"""Compile executed notebooks and plain pages to HTML, working on copies under ``_build``."""

import copy
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from . import BOOK, BUILD, ROOT, BuildError, chapters


def build(notebooks: Mapping[str, NotebookNode], destination: Path) -> None:
    """Build the book into ``destination``. Chapters not given keep their stored outputs."""
    print("==> Building the pages")
    work = BUILD / f"{destination.name}-source"
    shutil.rmtree(work, ignore_errors=True)
    _stage(notebooks, work)
    jupyter_book = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    strict = ["--warningiserror", "--nitpick", "--keep-going", "--quiet"]
    finished = subprocess.run(
        [*jupyter_book, "build", str(work), *strict],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    if finished.returncode:
        report = finished.stdout.partition("Traceback (most recent")[0] or finished.stdout
        raise BuildError(f"The pages did not build cleanly:\n{report}")
    shutil.copytree(work / "_build" / "html", destination, dirs_exist_ok=True)


def _stage(notebooks: Mapping[str, NotebookNode], work: Path) -> None:
    """Put the pages at the top, so that a page's address is just its name."""
    paired = [f"{name}.md" for name in chapters.sources()]
    shutil.copytree(BOOK, work, ignore=shutil.ignore_patterns(".*", "_static", *paired))
    shutil.copy(ROOT / "_config.yml", work)
    contents = (ROOT / "_toc.yml").read_text("utf-8").replace(": book/", ": ")
    (work / "_toc.yml").write_text(contents, "utf-8")
    for name in chapters.sources():
        path = work / f"{name}.ipynb"
        notebook = notebooks.get(name) or nbformat.read(path, as_version=4)
        nbformat.write(_with_alt_text(notebook), path)


def _with_alt_text(notebook: NotebookNode) -> NotebookNode:
    """MyST-NB reads a picture's alt text from the cell, and not from the output."""
    notebook = copy.deepcopy(notebook)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if alt := output.get("metadata", {}).get("image/png", {}).get("alt"):
                cell.metadata.setdefault("mystnb", {})["image"] = {"alt": alt}
    return notebook
