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
    from ..reader.log import Account, UnsettledError, as_words
    from ..reader.reading import load
    from ..reader.standards import require_both

    options = {name: value for name, value in vars(given).items() if value is not None}
    del options["command"]
    files, account, readings = options.pop("files"), Account(), None
    command = as_words("estimate", files, options)
    try:
        readings = load(files, "estimate", account, **options).readings
        if not options.get("standard_addition"):
            require_both(readings, account)
    except InputError as error:
        remedy = error.remedy if isinstance(error, UnsettledError) else ""
        print(inspection.page(account, readings, remedy and f"{command} {remedy}"), end="")
        raise
    print(inspection.page(account, readings, command), end="")
