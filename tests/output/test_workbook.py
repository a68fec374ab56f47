"""Writing a workbook."""

import subprocess
import sys
from pathlib import Path

import openpyxl

from tests.commands import ROWS, invcal_command, results, write

INTERRUPTED = """
import sys
from invcal._app.cli import main
from invcal._app.output import workbook

def interrupted(run):
    yield ["fit"]
    yield ["one"]
    raise KeyboardInterrupt

workbook._fits = interrupted
sys.exit(main(sys.argv[1:]))
"""


def test_an_interruption_leaves_no_traceback_and_no_file():
    words = [sys.executable, "-c", INTERRUPTED, "estimate", write(ROWS), "--output", "r.xlsx"]
    run = subprocess.run(words, capture_output=True, text=True, check=False)
    assert (run.returncode, run.stderr.strip()) == (130, "invcal: interrupted.")
    assert not Path("r.xlsx").exists()


def test_the_results_lead_with_what_is_reported_and_keep_every_column():
    invcal_command("example")
    words = "plate-simulated.txt", "--layout", "layout-simulated.csv", "--model", "4pl"
    invcal_command("estimate", *words, "--output", "r.xlsx")
    headings, first, *_ = openpyxl.load_workbook("r.xlsx")["results"].values
    assert headings[:6] == ("sample", "wells", "estimate", "low", "high", "status")
    assert first[:2] == ("P1", "A4, A5, A6")
    assert set(headings) == {"wells", *results(*words)}
