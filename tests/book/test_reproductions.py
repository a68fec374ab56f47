"""A paper's page gives its answer first, is short, and shows all the code behind it."""

import ast
import re

import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from matplotlib import rc_context

from tests.book.reading import displayed_cells, is_displayed, prose, words
from tools import chapters

PAPERS = chapters.reproductions()
WITH_MORE_OF_A_PAPER = ["bootstrap-line", "mixtures", "fiducial-argument", "interlab-coverage"]
SPLIT_FROM_A_PAPER = ["replicates", "quantal-assays", "logistic-curves", "many-laboratories"]


def run_displayed_code(notebook, name):
    """Copy each cell from the page into a new session. It must print what the page shows."""
    shell = InteractiveShell.instance()
    shell.reset()
    try:
        with rc_context():
            for cell in displayed_cells(notebook, name):
                with capture_output() as now:
                    shell.run_cell(cell.source).raise_error()
                printed = "".join(output.get("text", "") for output in cell.outputs)
                assert now.stdout == printed, cell.source
    finally:
        InteractiveShell.clear_instance()


@pytest.mark.parametrize("name", PAPERS + WITH_MORE_OF_A_PAPER + SPLIT_FROM_A_PAPER)
def test_a_page_runs_from_its_displayed_code_alone(name):
    run_displayed_code(chapters.stored(name), name)


def test_a_page_that_leans_on_removed_code_is_noticed():
    notebook = chapters.stored("zinc")
    in_view = [cell for cell in notebook.cells if is_displayed(cell) and not chapters.tags(cell)]
    in_view[0].metadata.tags = ["remove-input"]
    with pytest.raises(NameError):
        run_displayed_code(notebook, "zinc")


def only_speaks_or_checks(statement):
    match statement:
        case ast.Assert():
            return True
        case ast.If(body=body, orelse=otherwise):
            return all(map(only_speaks_or_checks, body + otherwise))
        case ast.Expr(value=ast.Call(func=ast.Name(id="say"))):
            return not re.search(r"\b(invcal|np|stats|rng)\.\w", ast.unparse(statement))
    return False


@pytest.mark.parametrize("name", PAPERS)
def test_a_removed_cell_holds_only_sentences_and_assertions(name):
    for cell in chapters.stored(name).cells:
        if cell.cell_type == "code" and not is_displayed(cell):
            assert all(map(only_speaks_or_checks, ast.parse(cell.source).body)), cell.source


@pytest.mark.parametrize("name", PAPERS)
def test_a_page_is_short_with_the_comparison_first_and_the_readers_file_last(name):
    notebook = chapters.stored(name)
    assert len(words(notebook)) < 3000
    headings = re.findall(r"(?m)^## (.*)", prose(notebook))
    assert headings[0] == "The result" and headings[-1] == "Your own data"
    second = [f"## {headings[1]}" in cell.source for cell in notebook.cells].index(True)
    last = notebook.cells[second]
    last.source = last.source.partition(f"## {headings[1]}")[0]
    notebook.cells = notebook.cells[: second + 1]
    assert len(words(notebook)) <= 400
    assert "| Quantity | Paper | Ours |" in prose(notebook)
