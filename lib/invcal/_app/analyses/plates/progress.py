"""How far a long job has got, on a terminal only."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE, _PAUSE = 2.0, 0.2  # Seconds before the first showing, and between later ones.


@contextmanager
def progress(what: str, total: int) -> Iterator[Callable[[int], None]]:
    """Call what this gives with the number just done. The line is wiped at the end."""
    done, line, due = 0, "", time.monotonic() + _PATIENCE

    def advance(count: int) -> None:
        nonlocal done, line, due
        done += count
        if time.monotonic() >= due and sys.stderr.isatty():
            line, due = f"{what}: {done:,} of {total:,}", time.monotonic() + _PAUSE
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield advance
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
