"""Keep what the command says of every example and field file, to compare before and after a change.

    python -m tools.outputs FOLDER

It writes a text file for each line of ``outputs.txt``. Compare two such folders with ``diff -r``.
"""

import io
import re
import runpy
import shlex
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import openpyxl

from . import ROOT

LINES = Path(__file__).with_suffix(".txt").read_text("utf-8").splitlines()


def run(*words: str) -> str:
    """The exit status and both streams. ``python -m invcal`` is the way in for every release."""
    out, err, status = io.StringIO(), io.StringIO(), None
    with redirect_stdout(out), redirect_stderr(err), patch("sys.argv", ["invcal", *words]):
        try:
            runpy.run_module("invcal", run_name="__main__")
        except SystemExit as stop:
            status = stop.code
    return f"$ invcal {shlex.join(words)}\nexit {status}\n{out.getvalue()}\n{err.getvalue()}"


def in_each_format(words: list[str]) -> Iterator[str]:
    yield (first := run(*words))
    if "\nexit 0\n" not in first:
        return
    for form in ("csv", "json"):
        yield run(*words, "--format", form)
    yield run(*words, "--output", "kept.xlsx")
    if (book := Path("kept.xlsx")).exists():
        for sheet in openpyxl.load_workbook(book):
            yield "\n".join([sheet.title, *map(str, sheet.values)])
        book.unlink()


def rounded(text: str) -> str:
    """Beyond six figures, a number changes with the order of a sum."""
    return re.sub(r"\d+\.\d{7,}(e[-+]\d+)?", lambda number: f"{float(number[0]):.6g}", text)


def keep(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as inputs, chdir(inputs):
        run("example")
        shutil.copy(ROOT / "tests/released/samples/history.csv", ".")
        for path in (ROOT / "tests/field").glob("[a-z]*/*"):
            shutil.copy(path, ".")
        for line in LINES:
            words = shlex.split(line)
            text = "\n\n".join([run("inspect", words[1]), *in_each_format(words)])
            name = re.sub(r"[^\w.]+", "-", line)
            (folder / f"{name}.txt").write_text(rounded(text), "utf-8")


if __name__ == "__main__":
    keep(Path(sys.argv[1]).resolve())
