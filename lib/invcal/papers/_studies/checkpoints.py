"""Keep a study's finished blocks, so that an interrupted run can carry on."""

import json
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from ..._app.output.safe_writing import write_atomically

Block: TypeAlias = tuple[int, int]  # A scenario's place, and the block's place within it.
Totals: TypeAlias = list[list[Any]]  # Each key, and then its tally: ready for JSON.

_VERSIONS = "numpy-versions.txt"


class Checkpoint:
    """The finished blocks, and the versions of NumPy that made them.

    With a folder, each block is also a file there.
    """

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.done: dict[Block, Totals] = {}
        self.numpy_versions: set[str] = set()

    def resume(self, blocks: Iterable[Block]) -> None:
        """Read what an earlier run left. A block that is missing or damaged is run again."""
        if self.folder is None:
            return
        self.folder.mkdir(parents=True, exist_ok=True)
        for block in blocks:
            with suppress(OSError, ValueError):
                self.done[block] = json.loads((self.folder / _name(block)).read_text("utf-8"))
        if self.done:
            try:
                self.numpy_versions = set((self.folder / _VERSIONS).read_text("utf-8").split())
            except (OSError, ValueError):  # Format 1 does not require the file.
                self.numpy_versions = {"unknown"}

    def add(self, block: Block, totals: Totals, numpy_version: str) -> None:
        is_new_version = numpy_version not in self.numpy_versions
        self.numpy_versions.add(numpy_version)
        self.done[block] = totals
        if self.folder is None:
            return
        if is_new_version:  # First, so that no block is ever kept without its version.
            write_atomically(self.folder / _VERSIONS, "\n".join(sorted(self.numpy_versions)))
        write_atomically(self.folder / _name(block), json.dumps(totals))

    def clear(self) -> None:
        if self.folder is not None:
            shutil.rmtree(self.folder, ignore_errors=True)
            with suppress(OSError):  # Other runs may be waiting there.
                self.folder.parent.rmdir()


def _name(block: Block) -> str:
    scenario, place = block
    return f"{scenario}-{place}.json"
