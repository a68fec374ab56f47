"""Run ``estimate``, ``dose`` or ``potency``, and write what was asked for."""

import argparse
import io
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._estimators.common.require import InputError
from ..output.safe_writing import check_destinations, write_atomically

if TYPE_CHECKING:
    from ..analyses.run import Analysis

# Insisting on these also stops "--report plate.csv" from destroying someone's data.
_ENDINGS = {
    "output": (".csv", ".json", ".txt", ".xlsx"),
    "plot": (".png", ".svg", ".pdf"),
    "report": (".html", ".htm"),
    "notebook": (".ipynb",),
}


def run(given: argparse.Namespace) -> None:
    from ..analyses.run import analyse  # --help should not wait for pandas.
    from ..output import exact, readable

    command, files, form, options, paths = requested(given)
    as_workbook = "output" in paths and paths["output"].suffix.lower() == ".xlsx"
    if as_workbook and form:
        raise InputError("An xlsx file has its own format; leave out --format.")
    analysis = analyse(command, files, options)
    if set(paths) - {"output"}:
        from ..output.figures import check_size

        check_size(analysis)

    form = form or (paths["output"].suffix.lower()[1:] if "output" in paths else "table")
    writers = {"csv": exact.csv, "excel-csv": exact.excel_csv, "json": exact.as_json}
    write = writers.get(form, readable.table)
    if as_workbook:
        from ..output import workbook

        write_atomically(paths["output"], workbook.as_workbook(analysis))
    elif "output" in paths:
        write_atomically(paths["output"], write(analysis))
    else:
        if form.endswith("csv") and isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        print(write(analysis), end="", flush=True)
    print(readable.remarks(analysis), end="", file=sys.stderr)
    _write_extras(analysis, paths)
    if paths:
        print(f"\nWrote {', '.join(map(str, paths.values()))}", file=sys.stderr)


def requested(
    given: argparse.Namespace,
) -> tuple[str, list[str], str, dict[str, Any], dict[str, Path]]:
    """The command, its files, the format, the analysis's options, and where it may write."""
    options = {name: value for name, value in vars(given).items() if value is not None}
    command, files, form = options.pop("command"), options.pop("files"), options.pop("format", "")
    paths: dict[str, Path] = {name: options.pop(name) for name in _ENDINGS if name in options}
    _check(paths, [*files, *filter(None, [options.get("layout")]), *options.get("controls", [])])
    return command, files, form, options, paths


def _check(paths: dict[str, Path], inputs: list[str]) -> None:
    check_destinations(paths.values(), map(Path, inputs))
    for name, path in paths.items():
        if path.suffix.lower() not in _ENDINGS[name]:
            raise InputError(f"--{name} {path} must end in {' or '.join(_ENDINGS[name])}.")
    if {"report", "notebook"} & set(paths):
        if not (find_spec("papermill") and find_spec("ipykernel")):
            raise InputError(
                "A report needs papermill and ipykernel. In a copy of the project, run: "
                'pip install ".[notebooks]"'
            )
        for path in map(Path, inputs):
            if path.exists() and not path.is_file():
                raise InputError(f"A report reads its input again, so {path} must be a plain file.")


def _write_extras(analysis: "Analysis", paths: dict[str, Path]) -> None:
    if plot := paths.get("plot"):
        from ..output.figures import picture

        form = plot.suffix.lower()[1:]
        write_atomically(plot, picture(analysis, analysis.outcome.fittings, form))
    write_report(analysis, paths)


def write_report(analysis: "Analysis", paths: dict[str, Path]) -> None:
    if {"report", "notebook"} & set(paths):
        from ..output import execution

        notebook = execution.execute(analysis, paths.get("notebook", Path()).parent)
        if "notebook" in paths:
            write_atomically(paths["notebook"], execution.as_text(notebook))
        if "report" in paths:
            title = f"invcal {analysis.command}: {Path(analysis.files[0]).name}"
            write_atomically(paths["report"], execution.as_page(notebook, title))
