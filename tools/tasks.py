"""The tasks of ``run.py`` that execute notebooks."""

import shutil
import sys

import nbformat

from . import BOOK, BUILD, BuildError, chapters, pages
from .execute import execute, execute_all


def book() -> None:
    notebooks = execute_all(list(chapters.sources().values()))
    shutil.rmtree(BUILD / "html", ignore_errors=True)
    pages.build(notebooks, BUILD / "html")
    print(f"Open {BUILD / 'html' / 'index.html'}")


def chapter(name: str, *words: str) -> None:
    source, folder = chapters.find(name), BUILD / "chapters"
    parameters = chapters.parse_parameters(source, zip(words[::2], words[1::2], strict=True))
    print(f"==> Executing {name}")
    notebook = execute(source, parameters)
    folder.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, folder / f"{name}.ipynb")
    # The whole book is built around it, so that its links work and earlier reruns stay.
    reruns = {path.stem: nbformat.read(path, as_version=4) for path in folder.glob("*.ipynb")}
    pages.build(reruns, folder)
    print(f"Open {folder / name}.html, or the notebook {name}.ipynb beside it")


def refresh(*names: str) -> None:
    sources = [chapters.find(name) for name in names or chapters.sources()]
    for name, notebook in execute_all(sources).items():
        nbformat.write(notebook, BOOK / f"{name}.ipynb")


if __name__ == "__main__":
    try:
        globals()[sys.argv[1]](*sys.argv[2:])
    except BuildError as error:
        sys.exit(f"\n{error}")
