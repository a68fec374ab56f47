"""Each chapter's quick questions, its students' self-checks, and its slides."""

import io
import re

import pytest
from pptx import Presentation

from tools import chapters, questions
from tools.chapters import tags
from tools.course import editions, slides
from tools.course.typesetting import plain_text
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


@pytest.mark.parametrize("name", CHAPTERS)
def test_every_slide_has_a_title_and_notes_and_holds_what_is_on_it(name):
    file = io.BytesIO()
    slides.deck((name,)).save(file)
    deck = Presentation(file)
    titles = [page.shapes.title.text for page in deck.slides]
    assert all(titles) and {"What you will learn", "Summary", "A quick question"} <= set(titles)
    for page in deck.slides:
        words = [shape.text_frame.text for shape in page.shapes if shape.has_text_frame]
        notes = page.notes_slide.notes_text_frame.text
        assert notes and not re.search(r"\$|\*\*|\]\(|\{eq\}|\\[a-z]", " ".join([notes, *words]))
        for shape in page.shapes:
            assert 0 <= shape.left <= deck.slide_width - shape.width
            assert 0 <= shape.top <= deck.slide_height - shape.height


def test_the_modules_weeks_are_the_ones_that_the_teaching_page_lists():
    page = (chapters.BOOK / "teaching.md").read_text("utf-8").partition("## A six-week module")[2]
    rows = re.findall(r"(?m)^\| (\d) \|(.*?)\|", page.partition("\n## ")[0])
    assert {int(week): tuple(chapters.LINK.findall(row)) for week, row in rows} == slides.WEEKS


def test_a_formula_in_a_sentence_keeps_its_signs():
    assert (
        plain_text("> It rises if $D > A$, as $\\ln x_p$ does.")
        == "It rises if D > A, as ln x_p does."
    )
