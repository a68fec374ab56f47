"""Mark a folder of handed-in notebooks against a course's key. This runs the students' code."""

import ast
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from .. import ROOT, BuildError
from . import gradebook, keys
from .gradebook import Script
from .homework import KEY, KEY_FORMAT

_CELLS_ALLOWED = 4  # A notebook has the time of so many slow cells, and a minute to start.


def mark(folder: Path, course: Path, seconds: float) -> Path:
    """Give the folder of results. An earlier one is kept, since marks may have been typed in it."""
    weeks = _read_key(course)
    paths = [path for path in sorted(folder.rglob("*.ipynb")) if not _is_hidden(path, folder)]
    if not paths:
        raise BuildError(f"There is no notebook in {folder}; name the folder that contains them.")
    scripts = [_identify(path, folder, weeks) for path in paths]
    _infer_weeks(scripts)
    if not any(script.student and script.week for script in scripts):
        raise BuildError(
            f"No notebook in {folder} is an assignment of the course in {course}. Write the "
            "course again with the --students and --seed that you set it with."
        )
    print(f"==> Running the code in {len(scripts)} notebooks")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(lambda script: _run(script, weeks, seconds), scripts))
    scripts += _missing(scripts, weeks)
    scripts.sort(key=lambda script: (not script.student, script.week, script.student))

    results = _new_folder(folder)
    gradebook.write(scripts, weeks, folder, results)
    return results


def _read_key(course: Path) -> dict[str, Any]:
    if not (course / KEY).exists():
        raise BuildError(
            f"{course / KEY} is missing. Run python run.py course with the --students and --seed "
            "that you set the work with, or name a kept copy of that folder with --course."
        )
    key = json.loads((course / KEY).read_text("utf-8"))
    if key["format"] > KEY_FORMAT:
        raise BuildError(f"{course / KEY} is from a later release; mark with that release.")
    if key["format"] == 1:
        _add_comparisons(key["weeks"], course)
    return key["weeks"]


def _add_comparisons(weeks: dict[str, Any], course: Path) -> None:
    """Format 1 lacks the values that verdicts turn on, but the notebooks as issued have them."""
    for week in weeks.keys() & {"1", "5"}:
        for student, key in weeks[week].items():
            path = course / "homework" / f"week-{week}" / f"{student}.ipynb"
            if not path.exists():
                continue
            given = partial(_typed, nbformat.read(path, as_version=4).cells)
            if week == "1":
                name, rule = "verdict", keys.against_specification(given("specification"))
            else:
                name, rule = "claim", keys.against_permit(given("permit"), given("client"))
            key["answers"][name]["follows"] = rule


def _typed(cells: list[NotebookNode], variable: str) -> Any:
    """The value in the first line of code that assigns to a variable, if it is a plain value."""
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    if found := re.search(rf"(?m)^{variable} *= *(.*)", code):
        with suppress(SyntaxError, TypeError, ValueError):
            return ast.literal_eval(found[1])
    return None


def _is_hidden(path: Path, folder: Path) -> bool:
    """Jupyter's checkpoints, and the litter of a zip file made on a Mac."""
    return any(part.startswith((".", "__MACOSX")) for part in path.relative_to(folder).parts)


def _identify(path: Path, folder: Path, weeks: dict[str, Any]) -> Script:
    """The file's name says whose it is, so that a neighbour's notebook does not pass for theirs."""
    script, place = Script(path), path.relative_to(folder).as_posix()
    students = {int(name.rpartition("-")[2]): name for name in next(iter(weeks.values()))}
    if numbers := re.findall(r"(?i)student[-_ ]?(\d+)", place):
        script.student = students.get(int(numbers[-1]), "")
    if (named := re.search(r"(?i)week[-_ ]?(\d+)", f"{folder.name}/{place}")) and named[1] in weeks:
        script.week = named[1]
    try:
        notebook = nbformat.read(path, as_version=4)
        texts = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
        name = _typed(notebook.cells, "name")  # Not its last value: a later cell may reuse it.
        stamp = dict(notebook.metadata.get("homework", {}))
    except Exception:  # nbformat has a different error for each way in which a file can be broken.
        script.notes.append("The file cannot be read as a notebook.")
        return script
    script.readable, script.defence = True, _defence(texts)
    script.name = " ".join(name.split())[:200] if isinstance(name, str) else ""
    if not stamp:
        return script
    issued = weeks.get(str(stamp.get("week")), {})
    owners = [owner for owner, key in issued.items() if key["data"] == stamp.get("data")]
    if not owners:
        script.notes.append("It was set with another --seed, or by another release.")
        script.student = ""
        return script
    script.week, script.student = str(stamp["week"]), script.student or owners[0]
    if script.student != owners[0]:
        script.notes.append(f"This notebook was issued to {owners[0]}.")
    return script


def _defence(texts: list[str]) -> str:
    """All the prose from the cell that was left for it, less the prompt."""
    written = "\n\n".join(texts).partition("**My defence.**")[2]
    return written.replace("*Write here.*", "").strip()


def _infer_weeks(scripts: list[Script]) -> None:
    """A file that does not say its week is for the one that all the others are for."""
    known = {script.week for script in scripts} - {""}
    if len(known) == 1:
        for script in scripts:
            script.week = min(known)


def _run(script: Script, weeks: dict[str, Any], seconds: float) -> None:
    """If a cell ends the process, or will not stop, the notebook is run again without it."""
    if not (script.readable and script.student and script.week):
        return
    names = list(weeks[script.week][script.student]["answers"])
    limit = 60 + _CELLS_ALLOWED * seconds
    deadline = time.time() + limit
    skipped: list[int] = []
    while True:
        state = _sit(script, [str(seconds), json.dumps(skipped), *names], deadline - time.time())
        script.answers |= {k: v for k, v in state.get("answers", {}).items() if v is not None}
        script.notes += [note for note in state.get("problems", []) if note not in script.notes]
        if not state:
            script.notes.append("The notebook did not run to its end.")
        cell = state.get("running")
        if not cell:
            return
        if time.time() >= deadline:
            script.notes.append(
                f"{cell['title']} was running at the notebook's limit, {limit:g} s."
            )
            return
        hung = time.time() - cell["since"] >= seconds
        fault = f"would not stop after {seconds:g} s" if hung else "ended Python"
        script.notes.append(f"{cell['title']} {fault}, so the notebook was run again without it.")
        skipped.append(cell["number"])


def _sit(script: Script, options: list[str], timeout: float) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as place:
        kept, work = Path(place, "answers.json"), Path(place, "work")
        work.mkdir()
        search = os.pathsep.join([str(ROOT / "lib"), str(ROOT)])
        settings = {"PYTHONPATH": search, "MPLBACKEND": "agg", "IPYTHONDIR": place}
        arguments = [str(script.path), str(kept), *options]
        with suppress(subprocess.TimeoutExpired):
            subprocess.run(
                [sys.executable, "-m", "tools.course.sitting", *arguments],
                cwd=work,
                env={**os.environ, **settings},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                timeout=timeout,
            )
        return json.loads(kept.read_text("utf-8")) if kept.exists() else {}


def _missing(scripts: list[Script], weeks: dict[str, Any]) -> list[Script]:
    handed_in = {(script.week, script.student) for script in scripts if script.student}
    return [
        Script(None, student, week, notes=["Nothing was handed in."])
        for week in sorted({week for week, _ in handed_in} - {""})
        for student in weeks[week]
        if (week, student) not in handed_in
    ]


def _new_folder(folder: Path) -> Path:
    results, count = folder / "marked", 1
    while results.exists():
        count += 1
        results = folder / f"marked-{count}"
    (results / "feedback").mkdir(parents=True)
    return results
