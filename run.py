"""Build and test Reading the Curve Backwards. A task installs what it needs into .venv."""

import argparse
import hashlib
import os
import subprocess
import sys
import time
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LOCK = ROOT / "requirements.txt"
PROJECT = ROOT / "pyproject.toml"
STAMP = VENV / "installed-from"
PYTEST = ("-m", "pytest", "-q", "--numprocesses", "auto", "--maxprocesses", "4")


def python(*arguments: str) -> int:
    """Run the environment's Python in the project's folder, and give its exit status."""
    environment = {
        **os.environ,
        "PYTHONUTF8": "1",
        "PYTHONUNBUFFERED": "1",
        # The environment's own kernel comes before any that the user has registered.
        "JUPYTER_PATH": str(VENV / "share" / "jupyter"),
        # Notebooks run side by side, and their matrices are too small to gain from threads.
        "OPENBLAS_NUM_THREADS": "1",
    }
    return subprocess.run([str(PYTHON), *arguments], cwd=ROOT, env=environment).returncode


def step(title: str, *arguments: str) -> None:
    print(f"==> {title}", flush=True)
    if python(*arguments):
        sys.exit(f"Failed: {title}. The messages above say why.")


def install(title: str, *arguments: str) -> None:
    """uv is ten times faster, but only pip follows pip's settings for mirrors and proxies."""
    print(f"==> {title}", flush=True)
    uv = ("-m", "uv", "pip", "install", "--quiet", "--compile-bytecode", "--python", str(PYTHON))
    if python(*uv, *arguments):
        step(f"{title}, with pip", "-m", "pip", "install", *arguments)


def needs(task: str) -> set[str]:
    """The extras of pyproject.toml that a task uses, and "dev" for its group of test tools."""
    if task in ("test", "test-pages"):
        return {"app", "book", "course", "dask", "dev"}
    if task == "course":
        return {"book", "course"}
    if task == "lab":
        return {"book", "lab"}
    return {"book"}


def requirements(parts: set[str]) -> list[str]:
    import tomllib  # Not at the top, where a Python that is too old would fail without our advice.

    words = ["-e", f".[{','.join(sorted(parts - {'dev'}))}]"]
    if "dev" in parts:
        words += tomllib.loads(PROJECT.read_text("utf-8"))["dependency-groups"]["dev"]
    return words


def installed(fingerprint: str) -> set[str]:
    """The stamp holds a fingerprint of the recipe, and then the parts installed from it."""
    if not (PYTHON.exists() and STAMP.exists()):
        return set()
    words = set(STAMP.read_text("utf-8").split())
    return words - {fingerprint} if fingerprint in words else set()


def set_up(wanted: set[str]) -> None:
    recipe = LOCK.read_bytes() + PROJECT.read_bytes() + os.fsencode(ROOT)
    fingerprint = hashlib.sha256(recipe).hexdigest()
    present = installed(fingerprint)
    if wanted <= present:
        return
    if not PYTHON.exists() or python("-c", "import pip"):
        print("==> Making .venv", flush=True)
        venv.create(VENV, clear=True, with_pip=True, symlinks=os.name != "nt")
        present = set()
    # As constraints, the lock fixes the version of whatever is installed, and asks for nothing.
    locked = ("--constraint", LOCK.name)
    if not present:
        step("Installing the installer", "-m", "pip", "install", "--quiet", *locked, "uv")
        install("Installing the build tools", *locked, "hatchling", "editables")
    title = f"Installing the locked packages for {', '.join(sorted(wanted - present))}"
    install(title, *locked, "--no-build-isolation", *requirements(wanted))
    # Otherwise Matplotlib announces its font cache in the first notebook that runs.
    step("Finding fonts", "-c", "import matplotlib.pyplot")
    STAMP.write_text(" ".join([fingerprint, *sorted(present | wanted)]), "utf-8")


def test() -> None:
    step("Lint", "-m", "ruff", "check", ".")
    step("Formatting", "-m", "ruff", "format", "--check", ".")
    lint_imports = "from importlinter.cli import lint_imports_command as main; main()"
    step("Layers", "-c", lint_imports, "--no-logo")
    step("Types", "-m", "mypy")
    step("Tests", *PYTEST, "--dist", "worksteal")
    step("Stored outputs", *PYTEST, "--dist", "loadscope", "--nbval", "--nbval-current-env", "book")


def whole_number(text: str) -> str:
    if not (text.isascii() and text.isdigit()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 up")
    return text


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(description=__doc__)
    tasks = top.add_subparsers(dest="task", required=True)
    tasks.add_parser("book", help="execute every chapter and build _build/html")
    tasks.add_parser("test", help="run ruff, mypy, pytest and nbval")
    tasks.add_parser("test-pages", help="test the built book in Chromium")
    serve = tasks.add_parser("serve", help="show the book on this computer")
    serve.add_argument("--port", type=whole_number, default="8000", help="by default 8000")
    tasks.add_parser(
        "lab", help="open copies of the chapters in JupyterLab, with any of its options"
    )
    tasks.add_parser("pdf", help="make a PDF of the book; it needs TeX")
    course = tasks.add_parser("course", help="write notebooks, assignments and slides")
    course.add_argument(
        "--students", type=whole_number, default="0", help="also write so many assignments"
    )
    course.add_argument("--seed", type=whole_number, default="1", help="for the assignments' data")
    mark = tasks.add_parser("mark", help="mark handed-in notebooks; this RUNS the students' code")
    mark.add_argument("folder", type=Path, help="the folder that holds them")
    mark.add_argument(
        "--course", type=Path, default=ROOT / "_build" / "course", help="what course wrote"
    )
    mark.add_argument(
        "--seconds", type=whole_number, default="30", help="the time for one cell; by default 30"
    )
    chapter = tasks.add_parser("chapter", help="rerun one chapter into _build/chapters")
    chapter.add_argument("name", help="such as zinc")
    chapter.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter, such as -p confidence_level 0.9; may be repeated",
    )
    refresh = tasks.add_parser("refresh", help="rewrite the stored notebooks from their .md")
    refresh.add_argument("names", nargs="*", help="the chapters; by default all")
    return top


def task_words(options: argparse.Namespace) -> list[str]:
    """The arguments for this task's function in ``tools/tasks.py``."""
    if options.task == "chapter":
        words = [options.name]
        for name, value in options.parameter:
            # A chapter runs in an empty folder, so a file needs its whole path.
            words += [name, str(Path(value).resolve()) if name.endswith("_path") else value]
        return words
    if options.task == "mark":
        return [str(options.folder.resolve()), str(options.course.resolve()), options.seconds]
    single = [getattr(options, name) for name in ("port", "students", "seed") if name in options]
    return single + getattr(options, "names", [])


def main() -> None:
    options, extra = parser().parse_known_args()
    if extra and options.task != "lab":
        parser().error(f"unrecognized arguments: {' '.join(extra)}")
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"Python 3.11 or newer is needed, and this is {sys.version.split()[0]}.")
    started = time.monotonic()
    set_up(needs(options.task))
    if options.task == "test":
        test()
    elif options.task == "test-pages":
        step("Pages", *PYTEST, "--dist", "worksteal", "tests/pages")
    elif status := python("-m", "tools.tasks", options.task, *task_words(options), *extra):
        sys.exit(status)
    print(f"Done in {time.monotonic() - started:.0f} s.")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit("Interrupted.")
