"""Jupyter Book in a process of its own, which loads while the caller does other work."""

import gc
import importlib
import json
import subprocess
import sys

from . import ROOT

_SLOW_TO_LOAD = (
    "sphinx.application",
    "sphinx.builders.html",
    "sphinx.builders.latex",
    "myst_nb.sphinx_ext",
    "sphinx_book_theme",
    "tools.sphinx_chapters",
)


def start() -> subprocess.Popen[str]:
    """It waits for its arguments, as a JSON list, and ends at once if its input is closed."""
    return subprocess.Popen(
        [sys.executable, "-m", __name__],
        cwd=ROOT,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )


def _serve() -> None:
    # Sphinx keeps nearly all that it makes, so frequent searches for garbage only waste time.
    gc.set_threshold(1_000_000)
    from jupyter_book.cli.main import main

    for module in _SLOW_TO_LOAD:
        importlib.import_module(module)
    try:
        if arguments := sys.stdin.read():
            main(json.loads(arguments))
    finally:
        gc.freeze()  # Or Python takes a second to tidy up what is about to vanish.


if __name__ == "__main__":
    _serve()
