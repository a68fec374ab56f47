"""Every format tells the same things, in the command's own words."""

import re
from pathlib import Path

import openpyxl
import pytest

from invcal._app.analyses.wording import for_command
from invcal._estimators.common.flags import ALL_FLAGS
from tests.commands import HEADER, ROWS, STANDARDS, invcal_command, record, refusal, write
from tests.output.test_report import Page

PYTHON = re.compile(r"\w\(\)|\w='|=True|\b[a-z]+_[a-z]+\b")


def test_a_doubt_reaches_the_terminal_the_page_and_the_workbook():
    file = write(
        [[*HEADER, "dil x"], *([*row, 1 if row in STANDARDS else 100] for row in ROWS[1:])]
    )
    [doubt] = record(file)["doubts"]
    run = invcal_command("estimate", file, "--output", "r.xlsx", "--report", "r.html")
    assert doubt in run.err
    assert doubt in Page(Path("r.html").read_text("utf-8")).text
    assert ("doubt", doubt) in list(openpyxl.load_workbook("r.xlsx")["notes"].values)


@pytest.mark.parametrize(
    "words", [["--robust", "--weights", "auto"], ["--weights", "auto", "--method", "percentile"]]
)
def test_a_refusal_names_no_remedy_that_only_python_has(words):
    assert not PYTHON.search(refusal(write(ROWS), *words))


def test_no_flags_meaning_names_a_remedy_that_only_python_has():
    meanings = [for_command(flag.meaning) for flag in ALL_FLAGS.values()]
    assert list(filter(PYTHON.search, meanings)) == []


def test_a_file_named_like_an_option_keeps_its_name():
    file = write([HEADER, STANDARDS[0], ROWS[-1]], "log_response 2.csv")
    assert refusal(file).startswith("invcal: log_response 2.csv: ")
