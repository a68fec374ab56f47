"""Each chapter's quick questions, and its students' self-checks."""

import re

import pytest

from tools import chapters, questions
from tools.chapters import tags
from tools.course import editions
from tools.for_page import for_page

CHAPTERS = chapters.lessons()


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_page_ends_with_three_questions_that_explain_every_option(name):
    asked = questions.load(name)["quick"]
    assert [sum(one.get("right", 0) for one in each["options"]) for each in asked] == [1, 1, 1]
    last = for_page(chapters.stored(name), name, on_screen=True).cells[-1].source
    assert last.count("**Right.**") == 3 and last.count("**No.**") >= 6
    printed = for_page(chapters.stored(name), name, on_screen=False).cells[-1].source
    assert "Right." not in printed.partition("**Answer 1.**")[0] and "dropdown" not in printed


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_self_check_takes_the_solutions_answer_and_hints_at_each_slip(name, capsys):
    stored = chapters.stored(name)
    solutions = [cell for cell in stored.cells if "solution" in tags(cell)]
    cells = editions.for_student(stored, name).cells
    given = {}
    exec(next(cell.source for cell in cells if cell.id == "self-checks"), given)

    def told(part, answer):
        given["check"](part, answer)
        return capsys.readouterr().out

    assert "1a" in given["KEYS"]
    for part, key in given["KEYS"].items():
        assert any(f'check("{part}", None)' in cell.source for cell in cells)
        outputs = solutions[key["exercise"] - 1].outputs
        text = " ".join(one.get("text") or one.data.get("text/markdown", "") for one in outputs)
        printed = re.findall(r"-?\d+(?:\.\d+)?", re.sub(r"(?<=\d),", "", text).replace("−", "-"))
        assert key["right"][0] in map(float, printed), f"The solution to {part} has changed."
        assert told(part, key["right"][0]).endswith("Right.\n")
        assert "No answer" in told(part, None)
        for slip, hint in key["slips"]:
            assert hint in told(part, slip)
        assert told(part, 98765.4) == f"{part}: That differs from the right answer.\n"
        given["hint"](part)
        assert key["hint"] in capsys.readouterr().out
