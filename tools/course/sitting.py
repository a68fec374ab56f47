"""Run one handed-in notebook, in a process of its own, and keep the answers that it sets.

Usage: sitting.py NOTEBOOK ANSWERS SECONDS SKIPPED NAME...

SKIPPED is a JSON list of the numbers of code cells to leave out.
"""

import _thread
import faulthandler
import json
import os
import signal
import sys
import threading
import time
from pathlib import Path
from typing import Any

import nbformat
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from .answers import plain

_GRACE = 5  # Seconds for an interrupted cell to stop, before the process is ended.


class Shell(InteractiveShell):
    def enable_matplotlib(self, gui: Any = None) -> tuple[None, str]:
        """Students may write ``%matplotlib inline``, but nobody sees these figures."""
        return None, "agg"


def sit(
    notebook: Path, destination: Path, seconds: float, skipped: list[int], names: list[str]
) -> None:
    shell: Any = Shell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    shell.run_cell("import invcal.plot")  # So that a slow start is not charged to the student.
    cells = [cell for cell in nbformat.read(notebook, 4).cells if cell.cell_type == "code"]
    problems: list[str] = []

    def keep(running: dict[str, object] | None) -> None:
        answers = {name: _answer(shell.user_ns.get(name)) for name in names}
        state = {"answers": answers, "problems": problems, "running": running}
        draft = destination.with_suffix(".draft")
        draft.write_text(json.dumps(state), "utf-8")
        draft.replace(destination)

    for number, cell in enumerate(cells, start=1):
        if number in skipped:
            continue
        first_line = cell.source.strip().partition("\n")[0][:60]
        title = f"Code cell {number}, which begins `{first_line}`,"
        keep({"number": number, "title": title, "since": time.time()})  # In case it never returns.
        # A bare "except:" swallows the interrupt, and compiled code may not notice it.
        faulthandler.dump_traceback_later(seconds + _GRACE, exit=True, file=2)
        alarm = threading.Timer(seconds, _interrupt)
        alarm.start()
        outcome = shell.run_cell(cell.source)
        alarm.cancel()
        error = outcome.error_before_exec or outcome.error_in_exec
        if isinstance(error, KeyboardInterrupt):
            problems.append(f"{title} was stopped after {seconds:g} s.")
        elif error is not None:
            problems.append(f"{title} failed: {type(error).__name__}: {error}"[:400])
    keep(None)


def _interrupt() -> None:
    if os.name == "nt":
        _thread.interrupt_main()
    else:  # A real signal also wakes a cell that is asleep.
        os.kill(os.getpid(), signal.SIGINT)


def _answer(value: Any) -> Any:
    try:
        return plain(value)
    except (TypeError, ValueError):
        return f"a {type(value).__name__}"


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts without it.
    notebook, destination, seconds, skipped, *names = sys.argv[1:]
    sit(Path(notebook), Path(destination), float(seconds), json.loads(skipped), names)
    os._exit(0)  # Without waiting for any thread that the notebook started.
