"""The record of a finished study, and its JSON."""

import json
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

FORMAT = 1  # Of records and of checkpoints.


@dataclass(frozen=True)
class Record:
    """A finished run. ``first_block`` lets a test tell whether the code still gives it.

    ``numpy_versions`` names each version of NumPy that drew some of its random numbers.
    """

    command: str
    seed: int
    size: int
    rows: list[dict[str, Any]]
    first_block: list[dict[str, Any]]
    numpy_versions: list[str]

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows)

    def to_json(self) -> str:
        """Valid JSON, with null for a figure that does not exist, and a line for each row."""
        head = {
            "format": FORMAT,
            "command": self.command,
            "seed": self.seed,
            "size": self.size,
            "numpy_versions": self.numpy_versions,
        }
        parts = [f'"{name}": {json.dumps(value)}' for name, value in head.items()]
        for name, rows in (("rows", self.rows), ("first_block", self.first_block)):
            parts.append(f'"{name}": [\n' + ",\n".join(map(_line, rows)) + "\n]")
        return "{\n" + ",\n".join(parts) + "\n}\n"


def _line(row: dict[str, Any]) -> str:
    return json.dumps({name: _storable(value) for name, value in row.items()})


def _storable(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    return float(f"{value:.10g}") if math.isfinite(value) else None
