"""Turn students' answers into marks: a row of the gradebook, and a page of feedback, for each."""

import textwrap
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from invcal._app.output.exact import spreadsheet_text

from .answers import judge

WRITTEN_MARKS = 5


@dataclass
class Script:
    """One notebook. Its ``student`` or ``week`` is empty if we cannot tell what it is."""

    path: Path | None
    student: str = ""
    week: str = ""
    defence: str = ""
    readable: bool = False
    answers: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        name = self.answers.get("name")
        return " ".join(name.split())[:200] if isinstance(name, str) else ""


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
            marks = _marks(script, keys[script.student])
            row["marks"] = sum(marks.values())
            row["out_of"] = sum(key["marks"] for key in keys[script.student]["answers"].values())
            row["written_out_of"] = WRITTEN_MARKS
            notes += _likeness(script, keys, row["marks"])
            if files[script.week, script.student] > 1:
                notes.append("There is more than one file for this student; each has a row.")
            stem = f"week-{script.week}-{script.student}"
            seen[stem] += 1
            stem += f"-{seen[stem]}" if seen[stem] > 1 else ""
            text = _feedback(script, keys[script.student], marks)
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


def _marks(script: Script, key: dict[str, Any]) -> dict[str, int]:
    return {
        name: answer["marks"] if judge(script.answers.get(name), answer)[0] else 0
        for name, answer in key["answers"].items()
    }


def _likeness(script: Script, keys: dict[str, Any], own_marks: int) -> list[str]:
    """For the lecturer alone: whose data the answers would be right for, if not their own."""
    notes = []
    for student, key in keys.items():
        marks = _marks(script, key)
        right_numbers = [
            name
            for name, answer in key["answers"].items()
            if marks[name] and not isinstance(answer["right"][0], str)
        ]
        if len(right_numbers) >= 2 and sum(marks.values()) > own_marks:
            notes.append(f"The numbers fit the data of {student}.")
    return notes


def _feedback(script: Script, key: dict[str, Any], marks: dict[str, int]) -> str:
    out_of = sum(answer["marks"] for answer in key["answers"].values())
    paragraphs = [
        f"Week {script.week}: {script.name or script.student}",
        f"{sum(marks.values())} of {out_of} for the answers. Your defence is marked by your "
        f"lecturer, out of {WRITTEN_MARKS}.",
        *script.notes,
    ]
    for name, answer in key["answers"].items():
        given = script.answers.get(name)
        verdict = "No answer." if given is None else f"You gave {_shown(given)}. "
        if given is not None:
            verdict += judge(given, answer)[1]
        if not marks[name]:
            verdict += f" A right answer is {_shown(answer['right'][0])}."
            if len(answer["right"]) > 1:
                verdict += " Other sound methods give slightly different ones, which also count."
        paragraphs.append(f"{name} ({marks[name]} of {answer['marks']}). {verdict}")
    truth = "; ".join(f"{name} {_shown(value)}" for name, value in key["truth"].items())
    paragraphs += [f"One good defence: {key['defence']}", f"What was simulated: {truth}."]
    return "\n\n".join(textwrap.fill(text, 90) for text in paragraphs) + "\n"


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return " to ".join(map(_shown, value))
    return f"{value:.4g}" if isinstance(value, float) else f'"{str(value)[:200]}"'
