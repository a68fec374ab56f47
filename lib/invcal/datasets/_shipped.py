"""Find and read the tables that ship with the package."""

import json
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd


def data_folder() -> Path:
    """A wheel has ``data/`` inside the package; an editable install uses the checkout's."""
    package = Path(__file__).resolve().parents[1]
    return package / "_data" if (package / "_data").is_dir() else package.parents[1] / "data"


def read_toml(name: str) -> dict[str, Any]:
    return tomllib.loads((data_folder() / f"{name}.toml").read_text("utf-8"))


def read_record(name: str) -> dict[str, Any]:
    """A recorded run: its command, seed, size, the input's checksum, and its rows."""
    return json.loads((data_folder() / "results" / f"{name}.json").read_text("utf-8"))


def read_recorded_rows(name: str, part: str = "rows") -> pd.DataFrame:
    return pd.DataFrame(read_record(name)[part])


def read_as_printed(name: str) -> pd.DataFrame:
    """A published table as text, which keeps the number of decimals that was printed."""
    path = data_folder() / "published" / f"{name}.csv"
    return pd.read_csv(path, encoding="utf-8", dtype=str, keep_default_na=False, index_col=0)
