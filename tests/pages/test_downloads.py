"""What a reader who has only the site can take from it."""

import subprocess
import sys
import sysconfig
import tarfile
import venv
from os import environ
from pathlib import Path

import nbformat
import pytest

from tools import BUILD, chapters
from tools.for_reader import as_download
from tools.site import ARCHIVE, DOWNLOADS, WHEEL, address


def code_of(notebook):
    return [cell.source for cell in notebook.cells if cell.cell_type == "code"]


@pytest.mark.parametrize("name", chapters.sources())
def test_the_download_is_the_executed_chapter_after_a_cell_that_installs(name):
    assert f'href="_sources/{name}.ipynb"' in (BUILD / f"html/{name}.html").read_text("utf-8")
    download = nbformat.read(BUILD / f"html/_sources/{name}.ipynb", 4)
    install, *rest = (cell for cell in download.cells if cell.cell_type == "code")
    assert WHEEL in install.source
    assert code_of(download) == code_of(as_download(chapters.stored(name), name, address(environ)))
    assert all(cell.execution_count or "skip-execution" in chapters.tags(cell) for cell in rest)


def test_the_source_archive_can_build_the_book():
    with tarfile.open(BUILD / "html" / DOWNLOADS / ARCHIVE) as archive:
        files = {name.partition("/")[2] for name in archive.getnames()}
    assert {"run.py", "_toc.yml", "requirements.txt", "book/zinc.md", "tools/tasks.py"} <= files


@pytest.fixture
def python_without_invcal(tmp_path):
    """A new environment. It borrows all our other packages, so that it needs no network."""
    venv.create(tmp_path / "new", symlinks=True)
    packages = next(tmp_path.glob("new/lib/*/site-packages"))
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if "invcal" not in entry.name and entry.name != "__pycache__":
            (packages / entry.name).symlink_to(entry)
    return tmp_path / "new/bin/python"


@pytest.mark.skipif(sys.platform == "win32", reason="The new environment is made of links.")
def test_a_download_installs_the_library_or_says_how(python_without_invcal, site, tmp_path):
    def run(place):
        name = "reading-a-curve"
        nbformat.write(as_download(chapters.stored(name), name, place), "chapter.ipynb")
        return subprocess.run(
            [python_without_invcal, "-m", "papermill", "chapter.ipynb", "run.ipynb"],
            env={"PATH": str(python_without_invcal.parent), "HOME": str(tmp_path)},
            capture_output=True,
            text=True,
        )

    assert f"%pip install {WHEEL}" in run("").stderr
    assert "Could not install" in run(f"{site}elsewhere").stderr
    finished = run(site.rstrip("/"))
    assert finished.returncode == 0, finished.stderr
    assert "95% limits 5.55 to 8.16" in Path("run.ipynb").read_text("utf-8")
    assert list(tmp_path.glob("new/lib/*/site-packages/invcal/_data"))
