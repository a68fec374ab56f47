"""The options that say how to read a file, checked and put in one form."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from ..._estimators.common import require
from ..._estimators.common.require import InputError
from .cells import DECIMAL_MARKS
from .vocabulary import KINDS, Vocabulary

_FOR_ESTIMATE = (
    "standards",
    "stock",
    "blank",
    "all_wells",
    "dilution_as",
    "dilution_in_name",
    "standard_addition",
)


@dataclass(frozen=True)
class Choices:
    """The keywords of :func:`invcal.read`. Those that name columns are in ``vocabulary``."""

    vocabulary: Vocabulary
    layout: str | None
    sheets: list[str]
    grids: list[int]
    tables: list[int]
    where: dict[str, list[str]]
    ignore: list[str]
    exclude: list[str]
    standards: list[str]
    stock: float | None
    blank: str | None
    all_wells: bool
    fill_down: bool
    dilution_as: str | None
    dilution_in_name: bool
    standard_addition: bool
    hidden: str | None
    decimal: str | None
    encoding: str | None

    @classmethod
    def of(cls, kind: str, options: Mapping[str, Any]) -> "Choices":
        require.choice(kind, "kind", KINDS)
        given = {name: value for name, value in options.items() if value is not None}
        for name in _FOR_ESTIMATE:
            if kind != "estimate" and given.get(name):
                raise InputError(f"{name} applies only to the kind 'estimate'; leave it out.")
        require.choice(given.get("decimal"), "decimal", (None, *DECIMAL_MARKS))
        require.choice(given.get("hidden"), "hidden", (None, "use", "skip"))
        require.choice(given.get("dilution_as"), "dilution_as", (None, "factor", "fraction"))
        stock = given.get("stock", 1)
        if not (isinstance(stock, Real) and 1e-50 < float(stock) < math.inf):
            raise InputError(f"--stock is {stock!r}; give the stock's concentration, above 0.")
        layout = given.pop("layout", None)
        return cls(
            layout=None if layout is None else _path(layout),
            sheets=_texts(given.pop("sheet", [])),
            grids=list(dict.fromkeys(_listed(given.pop("grid", [])))),
            tables=list(dict.fromkeys(_listed(given.pop("table", [])))),
            where=_conditions(_texts(given.pop("where", []))),
            ignore=_texts(given.pop("ignore", [])),
            exclude=_texts(given.pop("exclude", [])),
            standards=_texts(given.pop("standards", [])),
            stock=given.pop("stock", None),
            blank=given.pop("blank", None),
            all_wells=given.pop("all_wells", False),
            fill_down=given.pop("fill_down", False),
            dilution_as=given.pop("dilution_as", None),
            dilution_in_name=given.pop("dilution_in_name", False),
            standard_addition=given.pop("standard_addition", False),
            hidden=given.pop("hidden", None),
            decimal=given.pop("decimal", None),
            encoding=given.pop("encoding", None),
            vocabulary=_vocabulary(kind, given),  # All that is left names columns.
        )

    @property
    def kind(self) -> str:
        return self.vocabulary.kind

    def for_another_file(self) -> "Choices":
        """Numbers of grids and tables are those of the file that has the readings."""
        named = {
            role: names for role, names in self.vocabulary.named.items() if not names[0].isdecimal()
        }
        return replace(self, vocabulary=Vocabulary(self.kind, named), grids=[], tables=[])

    def declines(self, role: str) -> bool:
        return list(self.vocabulary.named.get(role, [])) == ["none"]


def _vocabulary(kind: str, headings: Mapping[str, Any]) -> Vocabulary:
    named = {role: _texts(names) for role, names in headings.items() if names}
    vocabulary = Vocabulary(kind, named)
    for role in named:
        if role not in vocabulary.roles:
            raise InputError(f"A table of kind {kind!r} has no column for {role}; leave it out.")
    return vocabulary


def _conditions(entries: list[str]) -> dict[str, list[str]]:
    conditions: dict[str, list[str]] = {}
    for entry in entries:
        heading, sign, value = entry.partition("=")
        if not (sign and heading.strip()):
            raise InputError(f"--where is {entry!r}; give a heading and a value, as in Cycle=2.")
        conditions.setdefault(heading.strip(), []).append(value.strip())
    return conditions


def _path(value: Any) -> str:
    return str(value) if isinstance(value, int) else str(os.fspath(value))


def _listed(value: object) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _texts(value: object) -> list[str]:
    return [str(each) for each in _listed(value)]
