"""``invcal inspect``: show how a file is read, without fitting anything."""

import argparse

from ..._estimators.common.require import InputError
from .file_options import add_file_options

_EXAMPLES = """It takes the options of "invcal estimate" that say how to read a file.

examples, on the files that "invcal example" writes:
  invcal inspect line-simulated.csv
  invcal inspect plate-simulated.txt --layout layout-simulated.csv"""


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    add_file_options(parser, "estimate")


def run(given: argparse.Namespace) -> None:
    from ..output import inspection  # --help should not wait for pandas.
    from ..reader.doubts import require_both
    from ..reader.log import ReadLog, UnsettledError, as_words
    from ..reader.reading import load

    options = {name: value for name, value in vars(given).items() if value is not None}
    del options["command"]
    files, log, readings = options.pop("files"), ReadLog(), None
    command = as_words("estimate", files, options)
    try:
        readings = load(files, "estimate", log, **options).readings
        if not options.get("standard_addition"):
            require_both(readings, log)
    except InputError as error:
        remedy = error.remedy if isinstance(error, UnsettledError) else ""
        print(inspection.page(log, readings, remedy and f"{command} {remedy}"), end="")
        raise
    print(inspection.page(log, readings, command), end="")
