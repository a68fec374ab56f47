"""Run the real command in this process, on files that a test writes. All the data are made up."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import openpyxl
import pandas as pd

from invcal._app.cli import main

HEADER = ["sample", "concentration", "response"]
STANDARDS = [
    [f"Std {x:g}", x, y]
    for x, pair in {0: (0.01, 0.02), 2.5: (0.21, 0.2), 5: (0.4, 0.42), 10: (0.83, 0.81)}.items()
    for y in pair
]
UNKNOWNS = [["Müller", "", 0.31], ["Müller", "", 0.33], ["007", "", 0.55], ["007", "", 0.56]]
ROWS = [HEADER, *STANDARDS, *UNKNOWNS]


class Run(NamedTuple):
    status: int
    out: str
    err: str


def invcal_command(*words):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = main(list(map(str, words)))
    return Run(status, out.getvalue(), " ".join(err.getvalue().split()))


def results(*words, command="estimate"):
    run = invcal_command(command, *words, "--format", "csv")
    assert run.status == 0, run.err
    table = pd.read_csv(io.StringIO(run.out), dtype=str, keep_default_na=False)
    numeric = set(table) - {
        "plate",
        "analyte",
        "sample",
        "shape",
        "flags",
        "left_out",
        "status",
        "basis",
    }
    return table.assign(**{name: [float(c or "nan") for c in table[name]] for name in numeric})


def record(*words, command="estimate"):
    def invalid(word):
        raise AssertionError(f"{word} is not JSON")

    run = invcal_command(command, *words, "--format", "json")
    assert run.status == 0, run.err
    return json.loads(run.out, parse_constant=invalid)


def refusal(*words, command="estimate"):
    run = invcal_command(command, *words)
    assert (run.status, run.out) == (1, "")
    return run.err


def shown(report, *sections):
    """The HTML that a notebook would display for these sections of a Report."""
    with patch("IPython.display.display") as display:
        for section in sections:
            report.show(section)
    return "".join(call.args[0]["text/html"] for call in display.call_args_list)


def text(rows, separator=",", end="\n", decimal="."):
    def cell(value):
        return value if isinstance(value, str) else str(value).replace(".", decimal)

    return "".join(separator.join(map(cell, row)) + end for row in rows)


def write(content, name="data.csv"):
    """Bytes, text, rows, or a mapping of sheets to their rows."""
    if isinstance(content, dict):
        workbook(content).save(name)
    else:
        content = text(content) if isinstance(content, list) else content
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if value == "" else value for value in row])
    return book
