"""Compile executed notebooks and plain pages, working on copies under ``_build``."""

import json
import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from subprocess import Popen
from typing import Any

import yaml

from . import BOOK, BUILD, ROOT, BuildError, chapters, compiler, site

# Every build of the pages works here, so that a rerun chapter starts from the last one.
WORK = BUILD / "html-source"
_WHOLE = ".whole"  # A file that is there only while the last build stands complete.


def build(
    notebooks: Mapping[str, Path], destination: Path, rerun_by: Popen[str] | None = None
) -> None:
    """Build the book into ``destination``. Chapters not given keep their stored outputs."""
    print("==> Building the pages")
    built = compile_book(notebooks, WORK, "html", rerun_by)
    shutil.copytree(built, destination, dirs_exist_ok=True)


def built_before() -> bool:
    return (WORK / _WHOLE).exists()


def compile_book(
    notebooks: Mapping[str, Path], work: Path, builder: str, rerun_by: Popen[str] | None = None
) -> Path:
    """Run Jupyter Book with every warning an error, and give the folder of its output.

    It starts afresh, unless a waiting compiler is to rerun it. That builds only what has changed.
    """
    site.address(os.environ)  # A faulty one is refused before the work, and not after it.
    # After a build that failed or was stopped, Sphinx would take a faulty page for finished.
    if rerun_by is None or not (work / _WHOLE).exists():
        shutil.rmtree(work, ignore_errors=True)
    (work / _WHOLE).unlink(missing_ok=True)
    _stage(notebooks, work, for_print=builder != "html")
    strict = ["--warningiserror", "--nitpick", "--keep-going", "--quiet"]
    with rerun_by or compiler.start() as process:
        said, _ = process.communicate(
            json.dumps(["build", str(work), "--builder", builder, *strict])
        )
    if process.returncode:
        report = said.partition("Traceback (most recent")[0] or said
        raise BuildError(f"The pages did not build cleanly:\n{report}")
    (work / _WHOLE).touch()
    return work / "_build" / builder


def configuration(environment: Mapping[str, str]) -> dict[str, Any]:
    """The book's settings, with buttons for the repository that the environment names, if any."""
    settings: dict[str, Any] = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))
    if not (address := environment.get("BOOK_REPOSITORY", "").rstrip("/")):
        return settings
    if not re.fullmatch(r"https://[\w.-]+/[\w.-]+/[\w.-]+", address):
        raise BuildError(f"BOOK_REPOSITORY is {address!r}; give it as https://HOST/OWNER/NAME.")
    settings["sphinx"]["config"]["html_theme_options"] |= {
        "repository_url": address,
        "repository_branch": environment.get("BOOK_BRANCH") or "main",
        "path_to_docs": "book",
        "use_repository_button": True,
        "launch_buttons": {
            "binderhub_url": "https://mybinder.org",
            "colab_url": "https://colab.research.google.com",
            "notebook_interface": "jupyterlab",
        },
    }
    return settings


def _stage(notebooks: Mapping[str, Path], work: Path, for_print: bool) -> None:
    """Put the pages at the top, so that a page's address is just its name."""
    contents = (ROOT / "_toc.yml").read_text("utf-8").replace(": book/", ": ")
    if for_print:  # LaTeX heads the contents with the first part's caption.
        contents = re.sub("caption: .*", "caption: Contents", contents, count=1)
    files = {"_config.yml": yaml.safe_dump(configuration(os.environ)), "_toc.yml": contents}
    files |= {page.name: page.read_text("utf-8") for page in chapters.plain_pages()}
    for name in chapters.sources():
        files[f"{name}.ipynb"] = notebooks.get(name, BOOK / f"{name}.ipynb").read_text("utf-8")
    (work / "_static").mkdir(parents=True, exist_ok=True)
    for picture in (BOOK / "_static").glob("*.png"):  # Sphinx looks for these beside the page.
        shutil.copy2(picture, work / "_static")
    for name, text in files.items():
        path = work / name
        if not path.exists() or path.read_text("utf-8") != text:  # Sphinx goes by a file's date.
            path.write_text(text, "utf-8")
