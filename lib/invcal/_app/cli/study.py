"""``invcal study``: run a simulation study."""

import argparse
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..output.safe_writing import check_destinations, write_atomically

_EXAMPLES = """examples:
  invcal study --list
  invcal study jones-table1 --size quick
  invcal study jones-table4 --size paper --output table4.json

Run an interrupted study again, and it carries on from the last finished block."""


def add_options(study: argparse.ArgumentParser) -> None:
    study.epilog = _EXAMPLES
    which = study.add_mutually_exclusive_group(required=True)
    which.add_argument("name", nargs="?", help="the study")
    which.add_argument("--list", action="store_true", help="name and describe the studies")
    study.add_argument("--size", choices=("quick", "reduced", "paper"), default="quick")
    study.add_argument("--seed", type=int, help="by default, that of the recorded run")
    where = study.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, help="processes on this machine; by default, all")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    study.add_argument("--format", choices=("table", "csv", "json"), default="table")
    study.add_argument("--output", type=Path, metavar="FILE", help="also save the JSON record")
    study.add_argument(
        "--checkpoint",
        type=Path,
        default=Path(".invcal-studies"),
        metavar="FOLDER",
        help="where finished blocks wait until the study ends (default: %(default)s)",
    )


def run(options: argparse.Namespace) -> None:
    from ...papers._catalogue import STUDIES, find
    from ...papers._runner import Run

    if options.list:
        print("\n".join(f"{name}: {study.description}" for name, study in STUDIES.items()))
        return
    check_destinations([options.output] if options.output else [])
    job = Run(find(options.name), options.size, options.seed, options.checkpoint)
    with _terminate_as_interrupt():
        record = job.execute(options.workers, options.scheduler, progress=True)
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


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """A batch system stops a job with SIGTERM. Wind up in good order, as after Ctrl+C."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
