"""Writing a workbook."""

import subprocess
import sys
from pathlib import Path

from tests.commands import ROWS, write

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
