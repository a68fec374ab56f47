"""What each command does."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import chdir, suppress
from pathlib import Path

from ..._estimators.common.require import InputError
from ..analyses import run as analyses
from ..analyses.log_amount import settle_scales
from ..analyses.options import Options
from ..output import exact, page, sections, text
from ..output.safe_writing import check_destinations, write_atomically
from ..reader.doubts import require_both
from ..reader.log import ReadLog, as_words, question_of
from ..reader.reading import load
from . import serve, template

# Insisting on these also stops "--report plate.csv" from destroying someone's data.
_ENDINGS = {
    "output": (".csv", ".json", ".txt", ".xlsx"),
    "plot": (".png", ".svg", ".pdf"),
    "report": (".html", ".htm"),
    "notebook": (".ipynb",),
    "save_template": (".json",),
}
# Each example's name, then its name among the shipped data, and what it is.
_EXAMPLES = {
    "line-simulated.csv": ("line-simulated.csv", "standards and unknowns, simulated"),
    "plate-simulated.txt": ("plate-simulated.txt", "a 96-well export, simulated"),
    "layout-simulated.csv": ("layout-simulated.csv", "what is in that plate's wells"),
    "laboratories-simulated.csv": ("laboratories-simulated.csv", "three laboratories, simulated"),
    "runs-simulated.csv": ("runs-simulated.csv", "30 plates with a control, simulated"),
    "today-simulated.csv": ("today-simulated.csv", "one more such plate, simulated"),
    "validation-simulated.csv": ("validation-simulated.csv", "six runs with QC samples, simulated"),
    "silver.csv": ("miller_silver_addition.csv", "a standard addition, from Miller and Miller"),
    "gases.csv": ("iso6143_example2.csv", "stated uncertainties, from ISO 6143"),
    "rnase-p.csv": ("rnase_p.csv", "a qPCR, from the tests of Benchling's allotropy"),
    "rotenone.csv": ("finney_rotenone.csv", "counts of insects, from Martin (1942)"),
    "ryegrass.csv": ("ryegrass.csv", "root lengths, from Inderjit et al. (2002)"),
    "mustard.csv": ("mustard.csv", "two herbicides, from Christensen et al. (2003)"),
    "corticotrophin.csv": ("pheur_511_corticotrophin.csv", "a European Pharmacopoeia assay"),
    "nystatin.csv": ("pheur_512_nystatin.csv", "its Latin square"),
    "hepatitis-b.csv": ("pheur_514_hepatitis_b.csv", "its assay on the log scale"),
    "pantothenic-acid.csv": ("bliss_pantothenic_acid.csv", "a slope ratio, from Bliss (1952)"),
    "hamilton.csv": ("hamilton_counts.csv", "steep counts, from Hamilton et al. (1977)"),
}


def carry_out(given: argparse.Namespace) -> None:
    others = {"app": serve.serve, "inspect": inspect, "example": example, "study": study}
    others.get(given.command, analyse)(given)


def analyse(given: argparse.Namespace) -> None:
    """Run ``estimate``, ``validate``, ``dose`` or ``potency``, and write what was asked for."""
    options = {name: value for name, value in vars(given).items() if value is not None}
    command, files, form = options.pop("command"), options.pop("files"), options.pop("format", "")
    paths: dict[str, Path] = {name: options.pop(name) for name in _ENDINGS if name in options}
    others = [options[name] for name in ("layout", "template") if options.get(name)]
    _check_paths(paths, [*files, *others, *options.get("controls", [])])
    form = _format(command, form, paths.get("output"))
    if "template" in options:
        options = template.apply(options.pop("template"), command, files, options)

    run = analyses.analyse(command, files, options, to_xlsx=form == "xlsx")
    if set(paths) - {"output", "save_template"}:
        sections.check_size(run)
    for line in run.first_line():
        print(line, end="\n\n", file=sys.stderr, flush=True)
    _write_results(run, form, paths.get("output"))
    print(text.remarks(run), end="", file=sys.stderr)
    if plot := paths.get("plot"):
        write_atomically(plot, sections.picture(run, plot.suffix.lower()[1:]))
    if "report" in paths or "notebook" in paths:
        moved = _seen_from(paths["notebook"].parent if "notebook" in paths else Path(), run)
        parts = [page.as_html(moved, part) for part in sections.PARTS]
        if "notebook" in paths:
            write_atomically(paths["notebook"], page.as_notebook(moved, parts))
        if "report" in paths:
            write_atomically(paths["report"], page.as_page(moved, parts))
    if "save_template" in paths:
        write_atomically(paths["save_template"], template.as_template(run))
    if paths:
        print(f"\nWrote {', '.join(map(str, paths.values()))}", file=sys.stderr)


def _check_paths(paths: dict[str, Path], inputs: Sequence[str]) -> None:
    check_destinations(paths.values(), map(Path, inputs))
    for name, path in paths.items():
        if path.suffix.lower() not in _ENDINGS[name]:
            flag = name.replace("_", "-")
            raise InputError(f"--{flag} {path} must end in {' or '.join(_ENDINGS[name])}.")
    for path in map(Path, inputs):
        if paths.keys() & {"report", "notebook"} and path.exists() and not path.is_file():
            raise InputError(f"A report reads its input again, so {path} must be a plain file.")


def _format(command: str, given: str, output: Path | None) -> str:
    ending = output.suffix.lower()[1:] if output else "table"
    if ending == "xlsx" and command == "validate":
        raise InputError("A validation is written as .json, .csv or .txt; --controls takes .json.")
    if ending == "xlsx" and given:
        raise InputError("An xlsx file has its own format; leave out --format.")
    return given or ending


def _write_results(run: analyses.Run, form: str, output: Path | None) -> None:
    if output and form == "xlsx":
        from ..output import workbook  # Only this format need wait for openpyxl.

        write_atomically(output, workbook.as_workbook(run))
        return
    writers = {"csv": exact.csv, "excel-csv": exact.csv, "json": exact.as_json}
    content = writers.get(form, text.table)(run)
    if form == "excel-csv":  # Excel takes a file for UTF-8 only if it has a byte-order mark.
        content = "\ufeff" + content
    if output is None:
        if form in ("csv", "excel-csv") and isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        print(content, end="", flush=True)
        return
    write_atomically(output, content)
    # A saved validation is for --controls, so a person still needs the table.
    if run.command == "validate" and output.suffix.lower() == ".json":
        print(text.table(run), end="", flush=True)


def _seen_from(folder: Path, run: analyses.Run) -> analyses.Run:
    """The run with paths from ``folder``, so that a report can be moved, and shows no home folder.

    Messages quote the paths, so the run is made again if they differ from those typed.
    """
    files, options = [_path_from(folder, file) for file in run.files], dict(run.options.given)
    if options.get("layout") in run.loaded.log.checksums:  # Otherwise it names a sheet.
        options["layout"] = _path_from(folder, options["layout"])
    if run.options.controls:
        options["controls"] = [_path_from(folder, file) for file in run.options.controls]
    if files == run.files and options == run.options.given:
        return run
    with chdir(folder):
        return analyses.analyse(run.command, files, options)


def _path_from(folder: Path, file: str) -> str:
    path = Path(file).parent.resolve() / Path(file).name
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # On another drive.
        return str(path)


def inspect(given: argparse.Namespace) -> None:
    """Show how a file is read, and the command that suits it."""
    options = {name: value for name, value in vars(given).items() if value is not None}
    del options["command"]
    files, log, readings = options.pop("files"), ReadLog(), None
    try:
        loaded = load(files, "estimate", log, **options)
        readings = loaded.readings
        if not options.get("standard_addition"):
            settle_scales(loaded, Options.of(options))
            require_both(readings, log)
    except InputError as error:
        answers = question_of(error).answers
        command = as_words("estimate", files, answers[0].options) if answers else ""
        print(text.inspection(log, readings, command), end="")
        raise
    # A doubt's answer depends on what the user knows, except that cycles need logarithms.
    if any("log_amount" in each.options for own in log.questions.values() for each in own.answers):
        options["log_amount"] = True
    with suppress(InputError):  # Then estimate will say why.
        options |= analyses.analyse("estimate", files, options).results.better_options
    print(text.inspection(log, readings, as_words("estimate", files, options)), end="")


def example(given: argparse.Namespace) -> None:
    """Write files to try the commands on, and to copy the shape of."""
    from ...datasets._shipped import data_folder

    contents = {
        given.folder / name: next(data_folder().glob(f"*/{source}")).read_bytes()
        for name, (source, _) in _EXAMPLES.items()
    }
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"Will not write over {path}; name another folder for the examples.")
    given.folder.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        write_atomically(path, content)
        print(f"Wrote {path}: {_EXAMPLES[path.name][1]}", file=sys.stderr)


def study(options: argparse.Namespace) -> None:
    from ...papers._catalogue import STUDIES, find
    from ...papers._runner import Run

    if options.list:
        print("\n".join(f"{name}: {study.description}" for name, study in STUDIES.items()))
        return
    check_destinations([options.output] if options.output else [])
    job = Run(find(options.name), options.size, options.seed, options.checkpoint)
    # A batch system stops a job with SIGTERM. Wind up in good order, as after Ctrl+C.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        record = job.execute(options.workers, options.scheduler, progress=True)
    finally:
        signal.signal(signal.SIGTERM, before)
    if options.output:
        write_atomically(options.output, record.to_json())
    table = record.to_frame()
    if options.format == "table":
        print(table.to_string(index=False, float_format="{:.4g}".format, na_rep=""))
    elif options.format == "json":
        print(record.to_json(), end="")
    else:  # On Windows, print adds the carriage returns.
        print(table.to_csv(index=False, lineterminator="\n"), end="")
    job.clear()
