"""The commands of run.py, run as a reader runs them."""

import os
import shutil
import subprocess
import sys

import nbformat
import pytest

from tools import BOOK, ROOT, BuildError
from tools.execute import execute


def run(*words):
    command = [sys.executable, str(ROOT / "run.py"), *words]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


def prose(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [output.get("data", {}).get("text/markdown", "") for output in outputs]


def test_a_parameter_changes_tables_and_sentences_but_not_the_comparison(tmp_path):
    # In a copy, so that a reader's own reruns under _build are left alone.
    for folder in ("book", "tools", "lib", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for path in ROOT.iterdir():
        if path.is_file() and path.name != ".git":
            shutil.copy(path, tmp_path)
    task = [sys.executable, "-m", "tools.tasks", "chapter", "zinc", "confidence_level", "0.9"]
    named = {
        **os.environ,
        "BOOK_REPOSITORY": "https://github.com/OWNER/NAME",
        "BOOK_BRANCH": "main",
    }
    subprocess.run(task, cwd=tmp_path, check=True, env=named)

    before = prose(nbformat.read(BOOK / "zinc.ipynb", 4))
    after = prose(nbformat.read(tmp_path / "_build/chapters/zinc.ipynb", 4))
    assert "Both claim 95%" in "".join(before) and "Both claim 90%" in "".join(after)
    assert "The width of the 90% interval" in "".join(after)
    comparisons = [text for text in before if "| Paper | Ours |" in text]
    assert len(comparisons) >= 3
    assert set(comparisons) <= set(after)
    page = (tmp_path / "_build/chapters/zinc.html").read_text("utf-8")
    assert "90% limits 82.6 to 136.2" in page
    assert 'alt="Six means about a rising line' in page
    assert 'href="https://github.com/OWNER/NAME"' in page
    assert "OWNER/NAME/main?urlpath=lab/tree/book/zinc.ipynb" in page
    assert "colab.research.google.com/github/OWNER/NAME/blob/notebooks/zinc.ipynb" in page

    # A second rerun changes its own page and download, and leaves the rest of the book alone.
    folder = tmp_path / "_build/chapters"
    others = [folder / "elisa.html", folder / "_sources/elisa.ipynb"]
    written = [path.stat().st_mtime_ns for path in others]
    subprocess.run([*task[:-1], "0.95"], cwd=tmp_path, check=True, env=named)
    for path in (folder / "zinc.html", folder / "_sources/zinc.ipynb"):
        assert "Both claim 95%" in path.read_text("utf-8")
    assert [path.stat().st_mtime_ns for path in others] == written
    for path in (folder / "_sources").glob("*.ipynb"):
        assert "needs the book's library" in path.read_text("utf-8")
    assert list((folder / "downloads").glob("*.whl"))


def test_a_misspelt_parameter_fails_and_lists_the_known_ones():
    outcome = run("chapter", "zinc", "-p", "confidence_levl", "0.9")
    assert outcome.returncode == 1
    assert "Did you mean confidence_level?" in outcome.stderr
    assert "n_experiments, seed" in outcome.stderr
    assert "Traceback" not in outcome.stderr


def test_an_unknown_chapter_fails_and_lists_the_known_ones():
    outcome = run("chapter", "zink")
    assert outcome.returncode == 1
    assert "vitamin-e" in outcome.stderr


@pytest.mark.parametrize(
    ("code", "problem"),
    [("1 / 0", "ZeroDivisionError"), ("import warnings; warnings.warn('odd')", "It warned")],
)
def test_a_failure_names_the_chapter_and_the_cell(tmp_path, code, problem):
    header = (BOOK / "zinc.md").read_text("utf-8").partition("# Zinc")[0]
    cells = "".join(f"```{{code-cell}} ipython3\n{text}\n```\n\n" for text in ("a = 1", code))
    source = tmp_path / "faulty.md"
    source.write_text(header + cells, "utf-8")
    line = source.read_text("utf-8").splitlines().index(code) + 1
    with pytest.raises(
        BuildError, match=rf"(?s)faulty failed in code cell 2 .*line {line}.*{problem}"
    ):
        execute(source)
