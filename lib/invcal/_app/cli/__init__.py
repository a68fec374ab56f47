"""The ``invcal`` command. Results go to standard output, and all else to standard error."""

import argparse
import io
import os
import re
import sys
from collections.abc import Sequence

from ..._estimators.common.require import InputError
from ..._version import __version__
from . import options

_COMMANDS = {
    "estimate": ("concentrations of unknowns, from standards", options.estimate),
    "dose": ("effective doses, from counts or measured responses", options.dose),
    "potency": ("potencies relative to a standard", options.potency),
    "validate": ("bias and precision, from QC samples in runs", options.validate),
    "app": ("point at a file's cells, on a page in your browser", options.app),
    "inspect": ("show how a file is read", options.inspect),
    "example": ("write example files to try the commands on", options.example),
    "study": ("run a simulation study", options.study),
}
_EXAMPLES = """examples:
  invcal app
  invcal example
  invcal inspect line-simulated.csv
  invcal estimate line-simulated.csv
  invcal dose rotenone.csv --proportion 0.9
  invcal potency corticotrophin.csv
  invcal validate validation-simulated.csv

For a command's options: invcal estimate --help"""


class _Once(argparse.Action):
    """By default, argparse keeps the last of an option's values and drops the rest."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option: str | None = None,
    ) -> None:
        earlier = getattr(namespace, self.dest)
        if earlier is not self.default and earlier != values:
            raise argparse.ArgumentError(self, f"takes one value, but has {earlier} and {values}")
        setattr(namespace, self.dest, values)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="invcal",
        description="Statistical calibration: from readings to amounts, with honest limits.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"invcal {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True)
    for name, (purpose, add_options) in _COMMANDS.items():
        command = subparsers.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            # Abbreviations break when options are added, but study has always taken them.
            allow_abbrev=name == "study",
        )
        command.register("action", None, _Once)
        add_options(command)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A console may lack a letter in a name.
            stream.reconfigure(errors="backslashreplace")
    given = _parser().parse_args(arguments)
    try:
        from . import commands  # Here, so that --help does not wait for pandas.

        commands.carry_out(given)
        sys.stdout.flush()
    except BrokenPipeError:  # The reader, such as head, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, OSError, MemoryError) as error:
        message = re.sub("[\0-\t\v-\x1f\x7f-\x9f]", "?", str(error) or "Out of memory.")
        print(f"invcal: {message}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        resume = " The same command will carry on from here." if given.command == "study" else ""
        print(f"\ninvcal: interrupted.{resume}", file=sys.stderr)
        return 130
    return 0
