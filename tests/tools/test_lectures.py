"""The lectures: their sources, and the decks that are made from them."""

import io
import re

import pytest
from pptx import Presentation

from tools import BuildError, chapters
from tools.course import outline, slides
from tools.course.typesetting import runs

NAMES = [source.stem for source in outline.sources()]
WEEKS = [f"week-{week}" for week in range(1, 7)]
NOT_MEASURED = re.compile("simulat|made-up|reconstructed", re.I)


def read(tmp_path, slide):
    source = tmp_path / "trial.md"
    source.write_text(
        f"# A lecture\n\nIts subject\n\n## A point\n{slide}\n\nNotes: Why.\n", "utf-8"
    )
    return outline.read(source)


def test_every_deck_of_release_0_3_0_has_a_source():
    others = ["standard-addition", "log-scales", "stated-uncertainties", "slope-ratio"]
    assert {*WEEKS, *others, "dose-response"} <= set(NAMES)


@pytest.mark.parametrize("name", NAMES)
def test_a_lecture_makes_a_sound_deck(name):
    lecture, file = outline.read(outline.LECTURES / f"{name}.md"), io.BytesIO()
    slides.deck(lecture).save(file)
    deck = Presentation(file)
    titles = [page.shapes.title.text for page in deck.slides]
    assert len(set(titles)) == len(titles)
    for page, slide in zip(deck.slides, lecture, strict=True):
        words = " ".join(page.element.xpath(".//a:t/text()"))
        notes = page.notes_slide.notes_text_frame.text
        assert notes.endswith((".", "?")), slide.title
        assert not re.search(r"[$`\\|]|\*\*|\bnan\b", words + notes), slide.title
        if slide.figure and NOT_MEASURED.search(slide.figure.caption):
            assert NOT_MEASURED.search(words), f"{slide.title} must say what its data are."
        for shape in page.shapes:
            assert 0 <= shape.left <= deck.slide_width - shape.width
            assert 0 <= shape.top <= deck.slide_height - shape.height


def test_each_week_draws_on_the_chapters_that_the_teaching_page_lists():
    page = (chapters.BOOK / "teaching.md").read_text("utf-8").partition("## A six-week module")[2]
    rows = re.findall(r"(?m)^\| \d \|(.*?)\|", page.partition("\n## ")[0])
    for week, row in zip(WEEKS, rows, strict=True):
        source = (outline.LECTURES / f"{week}.md").read_text("utf-8")
        assert set(re.findall(r"(?m)^From: ([\w-]+)", source)) == set(chapters.LINK.findall(row))


def test_a_slides_numbers_are_the_ones_that_its_chapter_prints(tmp_path):
    shown = "From: reading-a-curve\nLet: down = -b\n\nb = `b:.4g`, a = `a:.4g`\n\n`down:.2f`"
    fit, negative = read(tmp_path, shown)[1].blocks
    cells = chapters.stored("reading-a-curve").cells
    assert any(fit in one.get("text", "") for cell in cells for one in cell.get("outputs", []))
    assert negative == "−0.08"


@pytest.mark.parametrize(
    ("slide", "problem"),
    [
        ("From: replicates\nFigure: fig-none\n", "no figure labelled fig-none"),
        ("From: standard-addition\n\n`no_such_name`", "'no_such_name' is not defined"),
        ("From: replicate\n\n`1`", "Did you mean replicates"),
        ("\n`b`", "Name its chapter"),
    ],
)
def test_what_a_chapter_lacks_stops_the_build_and_names_the_slide(tmp_path, slide, problem):
    with pytest.raises(BuildError, match=f"trial.md, on the slide 'A point'.*{problem}"):
        read(tmp_path, slide)


@pytest.mark.parametrize("block", ["word " * 300, f"$${'x + ' * 40}x$$"])
def test_a_slide_that_would_overflow_stops_the_build(tmp_path, block):
    with pytest.raises(BuildError, match="too much on the slide 'A point'"):
        slides.deck(read(tmp_path, f"\n{block}"))


def test_a_symbol_in_a_sentence_keeps_its_accent_and_subscript():
    assert [run for run in runs("**So** $x̄/S_{xx}$") if run[0].strip()] == [
        ("So", "bold"),
        ("x̄", "italic"),
        ("/", ""),
        ("S", "italic"),
        ("xx", "_"),
    ]
