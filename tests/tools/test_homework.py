"""The weekly assignments can be done, and their marking tells right answers from usual mistakes."""

import json
import re
import shutil
import subprocess
import sys
from itertools import pairwise

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest

from tools import ROOT, BuildError
from tools.course import gradebook, homework, marking
from tools.course.answers import is_right, judge, plain

NAMES = [f"student-{number}" for number in range(1, 9)]


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    homework.write(folder, NAMES, seed=1)
    return folder


def keys(course, week):
    return json.loads((course / homework.KEY).read_text("utf-8"))["weeks"][str(week)]


def issued(course, week, student, solved=True):
    place = "instructor/homework" if solved else "homework"
    return nbformat.read(course / place / f"week-{week}" / f"{student}.ipynb", 4)


def code(notebook):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")


def lost(source, key):
    """The answers that this code gets wrong, with what the student is told."""
    found = {}
    exec(source, found)
    plt.close("all")
    verdicts = {name: judge(plain(found[name]), answer) for name, answer in key["answers"].items()}
    return {name: told for name, (right, told) in verdicts.items() if right < 1}


@pytest.mark.parametrize("week", homework.WEEKS)
def test_solutions_get_every_mark_and_empty_notebooks_none(course, week):
    decisions = set()
    for student, key in keys(course, week).items():
        assert not lost(code(issued(course, week, student)), key)
        empty = issued(course, week, student, solved=False)
        assert set(lost(code(empty), key)) == set(key["answers"])
        assert sum(answer["marks"] for answer in key["answers"].values()) == 15
        assert not re.search(r"truth =|rng|keys\.|invcal\.\w+\(", code(empty))
        assert "*Write here.*" in empty.cells[-1].source
        rights = [answer["right"][0] for answer in key["answers"].values()]
        decisions.add(next(right for right in rights if isinstance(right, str)))
    assert len(decisions) > 1


@pytest.mark.parametrize("week", homework.WEEKS)
def test_a_neighbours_limits_earn_nothing(course, week):
    for student, neighbour in pairwise(NAMES[:4]):
        key = keys(course, week)[student]
        wrong = lost(code(issued(course, week, neighbour)), key)
        assert {name for name in key["answers"] if name.endswith("limits")} <= set(wrong)


def test_forgetting_the_weights_costs_only_those_who_needed_them(course):
    for student, key in keys(course, 2).items():
        wrong = lost(
            code(issued(course, 2, student)).replace('weights="auto"', "weights=None"), key
        )
        if key["truth"]["scatter"] == "growing":
            assert {"limits", "critical_value", "detection_limit"} <= set(wrong)
            assert "no weights" in wrong["limits"] and "scatter" not in wrong
        else:
            assert not wrong


@pytest.mark.parametrize("week", [1, 2, 4, 5])
def test_using_1_96_costs_the_limits_alone(course, week):
    hasty = "\nlimits = [result.estimate + z * result.standard_error for z in (-1.96, 1.96)]"
    for student, key in keys(course, week).items():
        wrong = lost(code(issued(course, week, student)) + hasty, key)
        assert list(wrong) == ["limits"] and "Student's t" in wrong["limits"]


def feedback(course, week, student, folder, **changed):
    """Each answer's paragraph, for a student whose other answers are right."""
    key = keys(course, week)[student]
    answers = {name: answer["right"][0] for name, answer in key["answers"].items()} | changed
    script = gradebook.Script(None, student, str(week), answers=answers)
    (folder / "feedback").mkdir(exist_ok=True)
    gradebook.write([script], marking._read_key(course), folder, folder)
    text = (folder / "feedback" / f"week-{week}-{student}.txt").read_text("utf-8")
    return {part.split()[0]: " ".join(part.split()) for part in text.split("\n\n")}


def given(course, week, student):
    found = {}
    exec(code(issued(course, week, student, solved=False)), found)
    return found


@pytest.mark.parametrize("week", homework.WEEKS)
def test_each_usual_mistake_gets_its_own_hint_and_an_unrelated_answer_gets_none(course, week):
    for key in keys(course, week).values():
        for answer in key["answers"].values():
            for slip, hint in answer["slips"]:
                assert judge(slip, answer) == (0, f"Not right. {hint}")
            right = answer["right"][0]
            if isinstance(right, str):
                assert "not in the form asked for" in judge("perhaps", answer)[1]
            else:
                unrelated = plain(np.multiply(right, 7.3) + 1234.5)
                assert judge(unrelated, answer) == (0, "That differs from the right answer.")
                assert judge(plain(np.multiply(right, np.nan)), answer)[0] == 0


def test_a_wrong_model_is_told_of_its_own_mistake(course, tmp_path):
    hints = set()
    for student, key in keys(course, 1).items():
        bends = key["truth"]["curve"] == "quadratic"
        told = feedback(course, 1, student, tmp_path, model="Line" if bends else "quadratic")
        hint = "line fails its test" if bends else "line passes its test"
        assert "(0 of 3)" in told["model"] and hint in told["model"]
        hints.add(hint)
    assert len(hints) == 2


def test_a_small_number_is_not_taken_for_the_p_value():
    key = {"right": [30.0], "tolerance": 0.18, "slips": [[0.0003, "That is the p-value."]]}
    assert "p-value" in judge(0.0003, key)[1] and "differs" in judge(0.1, key)[1]


def test_limits_rounded_too_far_are_told_so_and_keep_most_of_their_marks(course, tmp_path):
    told = feedback(course, 1, "student-3", tmp_path, limits=[5.1, 5.3])["limits"]
    assert told.startswith("limits (4.5 of 6). You gave 5.1 to 5.3. Right, but rounded too far.")
    assert "A right answer is 5.079 to 5.312" in told
    assert pd.read_csv(tmp_path / "gradebook.csv").marks.tolist() == [13.5]
    for limits in ([5.1, 5.4], [5.0, 5.31], [5.0, 5.0]):
        told = feedback(course, 1, "student-3", tmp_path, limits=limits)["limits"]
        assert "(0 of 6)" in told and "differs" in told


def test_a_verdict_earns_its_marks_only_if_it_is_right_or_follows_from_the_limits(course, tmp_path):
    for student, key in keys(course, 1).items():
        least = given(course, 1, student)["specification"]
        for own, shift in (("above", 1.5), ("undecided", 0), ("below", -1.5)):
            limits = [least + shift - 1, least + shift + 1]
            for verdict in ("above", "undecided", "below"):
                told = feedback(course, 1, student, tmp_path, limits=limits, verdict=verdict)
                right = is_right(verdict, key["answers"]["verdict"])
                assert ("(2 of 2)" in told["verdict"]) == (right or verdict == own)
                assert ("your own limits" in told["verdict"]) == (verdict == own and not right)
    told = feedback(course, 1, "student-2", tmp_path, limits=None, verdict="undecided")
    assert "(0 of 2)" in told["verdict"]


def test_a_claim_follows_from_the_students_own_limit_for_either_client(course, tmp_path):
    for student in NAMES:
        data = given(course, 5, student)
        favourable = 1 if data["client"] == "regulator" else -1
        for claim, side in (("shown", favourable), ("not shown", -favourable)):
            answers = {"one_sided_limit": data["permit"] + side, "claim": claim}
            assert "(2 of 2)" in feedback(course, 5, student, tmp_path, **answers)["claim"]
        wrong = keys(course, 5)[student]["answers"]["claim"]["right"] == ["shown"]
        told = feedback(course, 5, student, tmp_path, claim="not shown" if wrong else "shown")
        assert "(0 of 2)" in told["claim"]


def test_the_springs_report_follows_from_an_unweighted_fit_but_not_from_nothing(course, tmp_path):
    followed = 0
    for student, key in keys(course, 2).items():
        found = {}
        exec(code(issued(course, 2, student)).replace('weights="auto"', "weights=None"), found)
        plt.close("all")
        own = {name: plain(found[name]) for name in key["answers"]}
        told = feedback(course, 2, student, tmp_path, **own)["spring_report"]
        assert "(2 of 2)" in told
        followed += "your own critical_value" in told
        for word in {"not detected", "detected", "quantified"} - {own["spring_report"]}:
            if not is_right(word, key["answers"]["spring_report"]):
                told = feedback(course, 2, student, tmp_path, spring_report=word)
                assert "(0 of 2)" in told["spring_report"]
    assert followed


def test_a_key_of_release_0_3_0_gives_no_general_hint_and_follows_a_verdict(tmp_path):
    course = shutil.copytree(ROOT / "tests/released/samples/course", tmp_path / "course")
    (course / "homework/week-1").mkdir(parents=True)
    shutil.copy(course / "week-1-student-1.json", course / "homework/week-1/student-1.ipynb")
    least = given(course, 1, "student-1")["specification"]
    for verdict, limits in (("above", [least + 1, least + 2]), ("below", [least - 2, least - 1])):
        told = feedback(course, 1, "student-1", tmp_path, limits=limits, verdict=verdict, slope=9.0)
        assert "(2 of 2)" in told["verdict"]
        assert "differs" in told["slope"] and "Regress" not in told["slope"]


def test_a_cell_that_will_not_stop_is_named_and_the_others_are_marked(course, tmp_path):
    notebook = issued(course, 1, "student-1")
    stubborn = "import time\nwhile True:\n    try: time.sleep(1)\n    except: pass"
    notebook.cells.insert(2, nbformat.v4.new_code_cell(stubborn))
    notebook.cells.append(nbformat.v4.new_code_cell('name = "line"'))
    nbformat.write(notebook, tmp_path / "student-1.ipynb")
    row = pd.read_csv(marking.mark(tmp_path, course, seconds=8) / "gradebook.csv").iloc[0]
    assert row.marks == 15 and pd.isna(row["name"])
    assert "Code cell 2, which begins `import time`, would not stop after 8 s" in row.notes


def test_the_solutions_pass_the_linter(course):
    notebooks = sorted(course.glob("instructor/homework/*/student-1.ipynb"))
    ruff = [sys.executable, "-m", "ruff", "check", "--config", ROOT / "pyproject.toml"]
    outcome = subprocess.run([*ruff, "--no-cache", *notebooks], capture_output=True, text=True)
    assert (len(notebooks), outcome.returncode) == (6, 0), outcome.stdout


def test_a_notebook_that_hangs_fails_or_is_missing_costs_only_its_own_marks(course, tmp_path):
    def hand_in(file, student, first="", last=""):
        notebook = issued(course, 1, student)
        notebook.cells[1].source = 'name = "=1+1"  # your name'
        notebook.cells.insert(0, nbformat.v4.new_code_cell(first))
        notebook.cells.append(nbformat.v4.new_code_cell(last))
        nbformat.write(notebook, tmp_path / file)

    hand_in(
        "renamed.ipynb",
        "student-1",
        "%matplotlib inline",
        'for name in ("line", "quadratic"): pass',
    )
    hand_in("student-2.ipynb", "student-2", "while True: print('x')", "input()")
    hand_in("student-3.ipynb", "student-3", "import os; os._exit(1)")
    hand_in("student-4.ipynb", "student-1")
    (tmp_path / "student-5.ipynb").write_text("{", "utf-8")
    results = marking.mark(tmp_path, course, seconds=8)

    book = pd.read_csv(results / "gradebook.csv", index_col="student").fillna({"notes": ""})
    assert list(book.index) == NAMES
    assert book.marks.drop("student-4").tolist() == [15, 15, 15, 0, 0, 0, 0]
    assert book.limits["student-4"] == 0 and "data of student-1" in book.notes["student-4"]
    assert book["name"]["student-1"] == "'=1+1" and "lack of fit" in book.defence["student-1"]
    told = [
        "",
        "stopped after 8 s",
        "os._exit(1)`, ended Python",
        "issued to",
        "cannot be read",
        "Nothing was",
    ]
    assert all(words in note for words, note in zip(told, book.notes, strict=False))
    feedback = (results / "feedback" / "week-1-student-4.txt").read_text("utf-8")
    assert "limits (0 of 6)" in feedback and "A right answer is" in " ".join(feedback.split())


def test_marking_again_keeps_the_earlier_gradebook(course, tmp_path):
    (tmp_path / "week-1-student-1.ipynb").write_text("{", "utf-8")
    assert marking.mark(tmp_path, course, 1) != marking.mark(tmp_path, course, 1)


def test_the_key_of_another_seed_marks_nothing(course, tmp_path):
    homework.write_week(tmp_path, 1, NAMES[:1], seed=2)
    with pytest.raises(BuildError, match="--seed"):
        marking.mark(tmp_path / "homework", course, 1)
    with pytest.raises(BuildError, match="--course"):
        marking.mark(tmp_path / "homework", tmp_path, 1)
