"""Every chapter follows one pattern, and stays true under the other parameters that it declares."""

import re

import pytest

from tests.book.reading import outputs, prose
from tools import chapters
from tools.chapters import tags
from tools.execute import execute
from tools.for_page import for_page
from tools.for_reader import for_reader

CHAPTERS = chapters.reproductions() + chapters.lessons()
RERUNS = [
    pytest.param(name, parameters, id=f"{name}-{place}")
    for name, source in chapters.sources().items()
    for place, parameters in enumerate(chapters.reruns(source))
]
WIDEST = 600  # Pixels. A wider figure's lettering is too small once it is shrunk to a phone.


@pytest.mark.parametrize("name", chapters.lessons())
def test_a_lesson_teaches_before_it_audits(name):
    headings = re.findall(r"(?m)^## (.*)", chapters.find(name).read_text("utf-8"))
    assert headings[0] == "What you will learn"
    assert headings[-2:] == ["Summary", "Exercises"]
    if "Reproducing the paper" in headings:
        assert headings[-4:-2] == ["What to report", "Reproducing the paper"]


@pytest.mark.parametrize("name", CHAPTERS)
def test_equations_and_tables_are_numbered_and_figures_fit_a_phone(name):
    notebook = chapters.stored(name)
    text = prose(notebook)
    assert len(re.findall(r"(?m)^\$\$", text)) == 2 * len(re.findall(r"(?m)^\$\$ \(", text))
    assert len(re.findall(r"(?m)^\| ?:?--", text)) == text.count('class="table-caption"')
    sizes = [output.get("metadata", {}).get("image/png", {}) for output in outputs(notebook)]
    assert max(size.get("width", 0) for size in sizes) <= WIDEST
    assert "](notation.md#" in text


@pytest.mark.parametrize("name", CHAPTERS)
def test_the_page_folds_its_set_up_and_shows_no_assertion(name):
    cells = for_page(chapters.stored(name), name, on_screen=True).cells
    shown = [cell for cell in cells if not {"remove-input", "remove-cell"} & set(tags(cell))]
    code = [cell for cell in shown if cell.cell_type == "code"]
    assert "hide-input" in tags(code[0]) and "import invcal" in code[0].source
    assert not [cell.source for cell in code if re.search(r"(?m)^\s*assert ", cell.source)]


@pytest.mark.parametrize("name", chapters.sources())
def test_a_readers_notebook_holds_nothing_that_only_myst_can_show(name):
    text = prose(for_reader(chapters.stored(name), name))
    assert not re.findall(r"\{\w+\}`.*|(?m:^:::.*|^```\{.*|^\$\$ \(.*)", text)


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_chapter_declares_two_or_three_reruns(name):
    source = chapters.find(name)
    reruns, known = chapters.reruns(source), chapters.parameter_names(chapters.read(source))
    assert len(reruns) in (2, 3)
    assert all(set(parameters) <= set(known) for parameters in reruns)
    for file in (parameter for parameter in known if parameter.endswith("_path")):
        assert any(file in parameters for parameters in reruns), f"No rerun sets {file}."


@pytest.mark.parametrize(("name", "parameters"), RERUNS)
def test_a_rerun_executes_and_its_sentences_follow(name, parameters):
    """Its claims are assertions in the chapter, so executing it checks them."""
    text = prose(for_reader(execute(chapters.find(name), parameters), name))
    assert text != prose(for_reader(chapters.stored(name), name))
    assert not re.findall(r".{0,40}\b(?:nan|np\.float64|[Aa] 8\d(?:\.\d+)?%).{0,40}", text)
