"""The data sets that ship with the package, each with its credit."""

import pandas as pd

from .._estimators.common import require
from ._shipped import data_folder, read_toml

__all__ = ["describe", "load", "names"]

_DATASETS = read_toml("datasets")


def names() -> list[str]:
    """The names that :func:`load` accepts."""
    return list(_DATASETS)


def describe(name: str) -> str:
    """What a data set contains, and who made it."""
    require.choice(name, "The data set's name", _DATASETS)
    return _DATASETS[name]["description"]


def load(name: str) -> pd.DataFrame:
    """A fresh copy of a data set, with its description in ``.attrs["description"]``.

    Examples
    --------
    >>> import invcal
    >>> list(invcal.datasets.load("rotenone").columns)
    ['dose', 'total', 'affected']
    """
    description = describe(name)
    table = pd.read_csv(data_folder() / _DATASETS[name]["path"], encoding="utf-8")
    table.attrs["description"] = description
    return table
