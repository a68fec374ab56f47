"""Turn students' answers into marks: a row of the gradebook, and a page of feedback, for each."""

import math
import textwrap
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from invcal._app.output.exact import spreadsheet_text

from .answers import distance, is_right, judge

WRITTEN_MARKS = 5

Judged = dict[str, tuple[float, str]]  # Each answer's marks, and what to tell the student.


@dataclass
class Script:
    """One notebook. Its ``student`` or ``week`` is empty if we cannot tell what it is."""

    path: Path | None
    student: str = ""
    week: str = ""
    name: str = ""
    defence: str = ""
    readable: bool = False
    answers: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def write(scripts: list[Script], weeks: dict[str, Any], folder: Path, results: Path) -> None:
    files = Counter((script.week, script.student) for script in scripts)
    seen: Counter[str] = Counter()
    rows = []
    for script in scripts:
        file = script.path.relative_to(folder).as_posix() if script.path else ""
        row: dict[str, Any] = dict.fromkeys(["marks", "out_of", "written_marks", "written_out_of"])
        marks, notes = {}, list(script.notes)
        if script.student and script.week:
            keys = weeks[script.week]
            judged = _judged(script, keys[script.student])
            marks = {name: mark for name, (mark, _) in judged.items()}
            row["marks"] = sum(marks.values())
            row["out_of"] = sum(key["marks"] for key in keys[script.student]["answers"].values())
            row["written_out_of"] = WRITTEN_MARKS
            notes += _likeness(script, keys)
            if files[script.week, script.student] > 1:
                notes.append("There is more than one file for this student; each has a row.")
            stem = f"week-{script.week}-{script.student}"
            seen[stem] += 1
            stem += f"-{seen[stem]}" if seen[stem] > 1 else ""
            text = _feedback(script, keys[script.student], judged)
            (results / "feedback" / f"{stem}.txt").write_text(text, "utf-8", errors="replace")
        else:
            notes.append("Not marked. If it is this course's, name it like week-2-student-07.")
        who = {"week": script.week, "student": script.student, "name": script.name}
        words = {"notes": " ".join(notes), "file": file, "defence": script.defence[:30000]}
        rows.append({**_as_text(who), **row, **_as_text(words), **marks})
    table = pd.DataFrame(rows).convert_dtypes()
    table.to_csv(results / "gradebook.csv", index=False, encoding="utf-8-sig", errors="replace")


def _as_text(cells: dict[str, str]) -> dict[str, str]:
    return {column: spreadsheet_text(text) for column, text in cells.items()}


def _judged(script: Script, key: dict[str, Any]) -> Judged:
    judged = {}
    for name, answer in key["answers"].items():
        given, rule = script.answers.get(name), answer.get("follows")
        credit, told = judge(given, answer)
        if rule and not credit:
            source = rule["answer"]
            verdict = _own_verdict(rule, script.answers.get(source), key["answers"][source])
            if distance(given, verdict) == 0:
                credit, told = 1, f"That follows from your own {source}, so it earns its marks."
        judged[name] = credit * answer["marks"], told
    return judged


def _own_verdict(rule: dict[str, Any], own: Any, source: dict[str, Any]) -> str | None:
    """The verdict that follows from the student's limit or limits, if they gave any."""
    if not math.isfinite(distance(own, source["right"][0])):
        return None
    for value, verdict in rule["cases"]:
        if distance(own, value) <= source["tolerance"]:
            return verdict
    ends = own if isinstance(own, list) else [own]
    if rule["value"] < min(ends):
        return rule["under"]
    return rule["over"] if rule["value"] > max(ends) else rule["within"]


def _likeness(script: Script, keys: dict[str, Any]) -> list[str]:
    """For the lecturer alone: whose data the numbers would be right for, if not their own."""
    right = {
        student: sum(
            is_right(script.answers.get(name), answer)
            for name, answer in key["answers"].items()
            if not isinstance(answer["right"][0], str)
        )
        for student, key in keys.items()
    }
    others = [student for student, count in right.items() if count > max(right[script.student], 1)]
    return [f"The numbers fit the data of {student}." for student in others]


def _feedback(script: Script, key: dict[str, Any], judged: Judged) -> str:
    out_of = sum(answer["marks"] for answer in key["answers"].values())
    paragraphs = [
        f"Week {script.week}: {script.name or script.student}",
        f"{sum(mark for mark, _ in judged.values()):g} of {out_of} for the answers. Your defence "
        f"is marked by your lecturer, out of {WRITTEN_MARKS}.",
        *script.notes,
    ]
    for name, answer in key["answers"].items():
        given, (mark, told) = script.answers.get(name), judged[name]
        verdict = "No answer." if given is None else f"You gave {_shown(given)}. {told}"
        if not is_right(given, answer):
            verdict += f" A right answer is {_shown(answer['right'][0])}."
            if len(answer["right"]) > 1:
                verdict += " Other sound methods give slightly different ones, which also count."
        paragraphs.append(f"{name} ({mark:g} of {answer['marks']}). {verdict}")
    truth = "; ".join(f"{name} {_shown(value)}" for name, value in key["truth"].items())
    paragraphs += [f"One good defence: {key['defence']}", f"What was simulated: {truth}."]
    return "\n\n".join(textwrap.fill(text, 90) for text in paragraphs) + "\n"


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return " to ".join(map(_shown, value))
    return f"{value:.4g}" if isinstance(value, float) else f'"{str(value)[:200]}"'
