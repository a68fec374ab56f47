"""Run ``validate``, and write what was asked for."""

import argparse
import sys

from ..._estimators.common.require import InputError
from ..output.safe_writing import write_atomically
from .analyse import requested, write_report


def run(given: argparse.Namespace) -> None:
    from ..analyses.validation import validated  # --help should not wait for pandas.
    from ..output import validation as output

    _, files, form, options, paths = requested(given)
    ending = paths["output"].suffix.lower()[1:] if "output" in paths else "table"
    if ending == "xlsx":
        raise InputError("A validation is written as .json, .csv or .txt; --controls takes .json.")
    found = validated(files, options)
    text = {"csv": output.csv, "json": output.as_json}.get(form or ending, output.table)(found)
    if "output" in paths:
        write_atomically(paths["output"], text)
    # The saved file is for --controls, so a person still needs the table.
    if "output" not in paths or ending == "json":
        print(output.table(found) if "output" in paths else text, end="", flush=True)
    print(output.remarks(found), end="", file=sys.stderr)
    if plot := paths.get("plot"):
        write_atomically(plot, output.picture(found, plot.suffix.lower()[1:]))
    write_report(found, paths)
    if paths:
        print(f"\nWrote {', '.join(map(str, paths.values()))}", file=sys.stderr)
