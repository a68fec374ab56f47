"""Every chapter follows one pattern, and stays true under the other parameters that it declares."""

import re

import pytest

from tests.book.reading import outputs, prose, words_in_view
from tools import chapters
from tools.chapters import tags
from tools.execute import execute
from tools.for_page import for_page
from tools.for_reader import as_download, for_reader

CHAPTERS = chapters.reproductions() + chapters.lessons()
RERUNS = [
    pytest.param(name, parameters, id=f"{name}-{place}")
    for name, source in chapters.sources().items()
    for place, parameters in enumerate(chapters.reruns(source))
]
ONLY_MYST = r"\{\w+\}`.*|(?m:^:::.*|^```\{.*|^\$\$ \(.*)"
WIDEST = 600  # Pixels. A wider figure's lettering is too small once it is shrunk to a phone.


@pytest.mark.parametrize("name", chapters.lessons())
def test_a_lesson_teaches_before_it_audits(name):
    headings = re.findall(r"(?m)^## (.*)", chapters.find(name).read_text("utf-8"))
    assert headings[0] == "What you will learn"
    assert headings[-2:] == ["Summary", "Exercises"]
    if "Reproducing the paper" in headings:
        assert headings[-4:-2] == ["What to report", "Reproducing the paper"]


@pytest.mark.parametrize("name", chapters.lessons())
def test_a_lesson_has_a_figure_that_the_reader_can_move(name):
    assert any("explorer" in one.get("metadata", {}) for one in outputs(chapters.stored(name)))


@pytest.mark.parametrize("name", chapters.sources())
def test_a_page_has_at_most_3500_words_outside_its_folds_tables_and_code(name):
    assert len(words_in_view(chapters.stored(name))) <= 3500


@pytest.mark.parametrize("name", CHAPTERS)
def test_equations_and_tables_are_numbered_and_figures_fit_a_phone(name):
    notebook = chapters.stored(name)
    text = prose(notebook)
    assert len(re.findall(r"(?m)^\$\$", text)) == 2 * len(re.findall(r"(?m)^\$\$ \(", text))
    unfolded = re.sub(r"(?s)<details>.*?</details>", "", text)  # A folded table has no number.
    assert len(re.findall(r"(?m)^\| ?:?--", unfolded)) == text.count('class="table-caption"')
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
    assert not re.findall(ONLY_MYST, text)


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_chapter_declares_two_or_three_reruns(name):
    source = chapters.find(name)
    reruns, known = chapters.reruns(source), chapters.parameter_names(chapters.read(source))
    assert len(reruns) in (2, 3)
    assert all(set(parameters) <= set(known) for parameters in reruns)
    for file in (parameter for parameter in known if parameter.endswith("_path")):
        assert any(file in parameters for parameters in reruns), f"No rerun sets {file}."


def run_download(name, parameters=None, address=""):
    """The prose of a chapter's download, as it arrives and after it has been run."""
    download = as_download(chapters.stored(name), name, address)
    return prose(download), prose(execute(chapters.find(name), parameters, download))


@pytest.mark.parametrize(("name", "parameters"), RERUNS)
def test_a_rerun_of_the_download_executes_and_its_sentences_follow(name, parameters):
    """Its claims are assertions in the chapter, so executing it checks them."""
    before, text = run_download(name, parameters)
    assert text != before
    assert not re.findall(r".{0,40}\b(?:nan|np\.float64|[Aa] 8\d(?:\.\d+)?%).{0,40}", text)
    assert not re.findall(ONLY_MYST, text)
    assert not re.findall(r"\]\((?!https://).{0,40}", text)


def test_a_download_reads_the_same_after_it_has_been_run():
    before, after = run_download("zinc", address="http://127.0.0.1/book")
    assert "**Figure 3.1.**" in after and "](http://127.0.0.1/book/notation.html#" in after
    assert after == before


@pytest.mark.parametrize("name", chapters.sources())
def test_a_download_opens_with_its_title_and_its_code_knows_each_captions_number(name):
    cells = as_download(chapters.stored(name), name, "").cells
    assert cells[0].cell_type == "markdown" and cells[0].source.startswith("# ")
    for cell in cells:
        if cell.id == "install" or "setup" in tags(cell):
            assert cell.metadata.jupyter["source_hidden"]
        for title in re.findall(r"\*\*(?:Figure|Table) [\d.]+\*\*", str(cell.get("outputs"))):
            assert title in cell.source
