"""The stored notebooks. nbval checks their outputs, and these cover what it lets through."""

import os
import re
import shutil
import subprocess
import sys

import pytest
import yaml

from tools import BOOK, ROOT, chapters

NAMES = list(chapters.sources())


def check_executed(notebook):
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    cells = [cell for cell in cells if "skip-execution" not in cell.metadata.get("tags", [])]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1)), "not run"
    for cell in cells:
        tags = set(cell.metadata.get("tags", []))
        if {"hide-input", "remove-input"} & tags and "parameters" not in tags:
            assert cell.outputs, "no stored output"


@pytest.mark.parametrize("name", NAMES)
def test_the_notebook_is_in_step_with_its_source(name):
    def content(notebook):
        return [(c.cell_type, c.source, c.metadata.get("tags", [])) for c in notebook.cells]

    source = chapters.read(chapters.find(name))
    assert content(chapters.stored(name)) == content(source), f"python run.py refresh {name}"
    assert chapters.parameter_names(source)


@pytest.mark.parametrize("name", NAMES)
def test_the_notebook_was_executed_and_holds_no_local_path(name):
    check_executed(chapters.stored(name))
    text = (BOOK / f"{name}.ipynb").read_text("utf-8")
    assert not re.search(r"site-packages|ipykernel_\d|\.venv", text)


def test_a_notebook_with_no_stored_outputs_is_rejected():
    with pytest.raises(AssertionError, match="not run"):
        check_executed(chapters.read(chapters.find("zinc")))
    cleared = chapters.stored("zinc")
    for cell in cleared.cells:
        cell.get("outputs", []).clear()
    with pytest.raises(AssertionError, match="no stored output"):
        check_executed(cleared)


def test_every_page_is_in_the_contents_and_every_notebook_has_a_source():
    listed = re.findall(r": book/(\S+)", (ROOT / "_toc.yml").read_text("utf-8"))
    assert set(listed) == {path.stem for path in BOOK.glob("*.md")}
    assert set(NAMES) == {path.stem for path in BOOK.glob("*.ipynb")}
    excluded = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))["exclude_patterns"]
    assert {f"book/{name}.md" for name in NAMES} <= set(excluded)


def test_nbval_fails_when_an_estimator_is_broken(tmp_path):
    shutil.copytree(ROOT / "lib", tmp_path / "lib")
    shutil.copytree(ROOT / "data", tmp_path / "data")
    shutil.copy(BOOK / "index.ipynb", tmp_path)
    victim = tmp_path / "lib/invcal/_estimators/curves/request.py"
    source = victim.read_text("utf-8")
    assert "readings.count - 1" in source
    victim.write_text(source.replace("readings.count - 1", "readings.count"), "utf-8")
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-x", "--nbval", "--nbval-current-env", "index.ipynb"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path / "lib")},
        capture_output=True,
        encoding="utf-8",
    )
    assert run.returncode == 1
    assert "mismatch 'stdout'" in run.stdout
