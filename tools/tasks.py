"""The tasks of ``run.py`` that need the project's environment."""

import base64
import shutil
import subprocess
import sys
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from . import BOOK, BUILD, BuildError, chapters, compiler, pages
from . import pdf as _pdf
from .execute import execute, execute_all
from .for_reader import for_reader

PICTURE = BOOK / "_static" / "signature.png"  # The README's copy of the first page's figure.
EXECUTED = BUILD / "executed"  # The notebooks from which the book was last built.


def _executed(names: Iterable[str]) -> dict[str, NotebookNode]:
    return execute_all({name: (chapters.find(name), {}) for name in names})


def _write(notebooks: dict[str, NotebookNode], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, notebook in notebooks.items():
        nbformat.write(notebook, folder / f"{name}.ipynb")


def _notebooks_in(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in folder.glob("*.ipynb")}


def book() -> None:
    _write(_executed(chapters.sources()), EXECUTED)
    shutil.rmtree(BUILD / "html", ignore_errors=True)
    pages.build(_notebooks_in(EXECUTED), BUILD / "html")
    print(f"Open {BUILD / 'html' / 'index.html'}")


def chapter(name: str, *words: str) -> None:
    """The whole book stands around the chapter, so that its links work and earlier reruns stay."""
    source, folder = chapters.find(name), BUILD / "chapters"
    parameters = chapters.parse_parameters(source, zip(words[::2], words[1::2], strict=True))
    built = {
        other: path
        for other, path in _notebooks_in(EXECUTED).items()
        if (BOOK / path.name).exists() and path.stat().st_mtime > (BOOK / path.name).stat().st_mtime
    }
    print(f"==> Executing {name}")
    with compiler.start() as waiting:
        with ThreadPoolExecutor() as meanwhile:
            if not pages.built_before():
                print("==> Building the rest of the book, which later reruns will reuse")
                # If this fails, so will the build below, which reports it.
                meanwhile.submit(pages.compile_book, built, pages.WORK, "html")
            _write({name: execute(source, parameters)}, folder)
        pages.build(built | _notebooks_in(folder), folder, rerun_by=waiting)
    print(f"Open {folder / name}.html, or the notebook {name}.ipynb beside it")


def refresh(*names: str) -> None:
    _write(_executed(names or chapters.sources()), BOOK)
    PICTURE.write_bytes(first_picture(chapters.stored("index")))


def first_picture(notebook: NotebookNode) -> bytes:
    shown = (out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", []))
    return base64.b64decode(next(data["image/png"] for data in shown if "image/png" in data))


def serve(port: str) -> None:
    if not (BUILD / "html" / "index.html").exists():
        pages.build({}, BUILD / "html")
    handler = partial(SimpleHTTPRequestHandler, directory=str(BUILD / "html"))
    try:
        server = ThreadingHTTPServer(("127.0.0.1", int(port)), handler)
    except (OSError, OverflowError) as error:
        raise BuildError(f"Cannot use port {port} ({error}); choose another with --port.") from None
    print(f"The book is at http://127.0.0.1:{server.server_port}/ until you press Ctrl+C.")
    with server, suppress(KeyboardInterrupt):
        server.serve_forever()


def lab(*options: str) -> None:
    """Work on copies, so that the checkout stays clean. One that is there already is kept."""
    folder = BUILD / "lab"
    folder.mkdir(parents=True, exist_ok=True)
    for page in chapters.plain_pages():
        shutil.copy(page, folder)
    for name in chapters.sources():
        if not (path := folder / f"{name}.ipynb").exists():
            nbformat.write(for_reader(chapters.stored(name), name), path)
    print(f"Your copies are in {folder}. Delete one to get it afresh.")
    with suppress(KeyboardInterrupt):
        command = [sys.executable, "-m", "jupyterlab", "index.ipynb", *options]
        sys.exit(subprocess.run(command, cwd=folder).returncode)


def course(students: str, seed: str) -> None:
    from .course import materials  # Only this task installs what makes slides.

    materials.write(BUILD / "course", int(students), int(seed))
    print(f"The course is in {BUILD / 'course'}. Keep its folder instructor to yourself.")


def mark(folder: str, course: str, seconds: str) -> None:
    from .course import marking  # It is slow to import.

    if int(seconds) == 0:
        raise BuildError("No cell can run in 0 seconds; give --seconds 1 or more.")
    results = marking.mark(Path(folder), Path(course), int(seconds))
    print(f"Open {results / 'gradebook.csv'}. Each student's feedback is in the folder beside it.")


def pdf() -> None:
    print(f"Open {_pdf.build()}")


if __name__ == "__main__":
    try:
        globals()[sys.argv[1]](*sys.argv[2:])
    except BuildError as error:
        sys.exit(f"\n{error}")
    except KeyboardInterrupt:
        sys.exit(130)  # run.py says so, and a traceback would add nothing.
