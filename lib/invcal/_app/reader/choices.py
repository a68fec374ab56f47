"""The options that say how to read a file, checked and put in one form."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any

from ..._estimators.common import InputError, require
from .cells import DECIMAL_MARKS
from .log import listed
from .ranges import Mark, parse_marks, role_name
from .vocabulary import KINDS, Vocabulary

_OF_DILUTIONS = ("dilution_as", "dilution_in_name")
_FOR_ESTIMATE = ("standards", "stock", "blank", "all_wells", "standard_addition", *_OF_DILUTIONS)
FOR_SEARCHING = ("layout", "grid", "table", "ignore")
_TYPED = ("x", "sample", "dilution", "role", "plate", "analyte", "lab", "blocks")


@dataclass(frozen=True)
class Choices:
    """The keywords of :func:`invcal.read`. Those that name columns are in ``vocabulary``."""

    vocabulary: Vocabulary
    cells: Sequence[Mark] = ()
    layout: str | None = None
    sheet: Sequence[str] = ()
    grid: Sequence[int] = ()
    table: Sequence[int] = ()
    where: Mapping[str, list[str]] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    exclude: Sequence[str] = ()
    standards: Sequence[str] = ()
    stock: float | None = None
    blank: str | None = None
    all_wells: bool = False
    fill_down: bool = False
    dilution_as: str | None = None
    dilution_in_name: bool = False
    standard_addition: bool = False
    hidden: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, kind: str, options: Mapping[str, Any]) -> "Choices":
        given = {name: value for name, value in options.items() if value is not None}
        _check(kind, given)
        for name in set(given) & {"sheet", "ignore", "exclude", "standards"}:
            given[name] = _texts(given[name])
        for name in set(given) & {"grid", "table"}:
            given[name] = list(dict.fromkeys(listed(given[name])))
        if (layout := given.get("layout")) is not None:
            given["layout"] = str(layout) if isinstance(layout, int) else os.fspath(layout)
        given["cells"] = parse_marks(given.get("cells"))
        given["where"] = _conditions(given.get("where"))
        settings = {each.name: given.pop(each.name) for each in fields(cls) if each.name in given}
        # All that is left names columns.
        vocabulary = Vocabulary(kind, {role: _texts(own) for role, own in given.items() if own})
        if foreign := [role for role in vocabulary.named if role not in vocabulary.roles]:
            raise InputError(f"Kind {kind!r} has no column for {foreign[0]}; leave it out.")
        choices = cls(vocabulary, **settings)
        _check_marks(choices)
        return choices

    @property
    def points(self) -> bool:
        """Whether ``--cells`` says where the readings are, so that nothing is searched for."""
        return any(mark.text is None for mark in self.cells)

    @property
    def kind(self) -> str:
        return self.vocabulary.kind

    @property
    def lacking(self) -> set[str]:
        """The options of other kinds of table."""
        roles = {role for kind in KINDS for role in Vocabulary(kind, {}).roles}
        others = () if self.kind == "estimate" else _FOR_ESTIMATE
        searching = FOR_SEARCHING if self.points else ()
        return roles.difference(self.vocabulary.roles).union(others, searching)

    def for_another_file(self) -> "Choices":
        """Numbers of grids and tables are those of the file that has the readings."""
        pairs = self.vocabulary.named.items()
        named = {role: names for role, names in pairs if role != "y" and not names[0].isdecimal()}
        return replace(self, vocabulary=Vocabulary(self.kind, named), grid=(), table=())


def _check(kind: str, given: Mapping[str, object]) -> None:
    require.choice(kind, "kind", KINDS)
    for name in _FOR_ESTIMATE:
        if kind != "estimate" and given.get(name):
            raise InputError(f"{name} applies only to the kind 'estimate'; leave it out.")
    require.choice(given.get("decimal"), "decimal", (None, *DECIMAL_MARKS))
    require.choice(given.get("hidden"), "hidden", (None, "use", "skip"))
    require.choice(given.get("dilution_as"), "dilution_as", (None, "factor", "fraction"))
    stock = given.get("stock", 1)
    if not (isinstance(stock, Real) and 1e-50 < float(stock) < math.inf):
        raise InputError(f"--stock is {stock!r}; give the stock's concentration, above 0.")


def _check_marks(choices: Choices) -> None:
    vocabulary = choices.vocabulary
    for mark in choices.cells:
        roles = [role for role in vocabulary.roles if mark.text is None or role in _TYPED]
        if mark.role not in roles:
            raise InputError(f"--cells {mark} needs one of: {', '.join(map(role_name, roles))}.")
    searching = [role for role in vocabulary.named if not vocabulary.declines(role)]
    searching += [name for name in FOR_SEARCHING if getattr(choices, name)]
    if choices.points and (searching or len(choices.sheet) > 1):
        flag = [*searching, "sheet"][0].replace("_", "-")
        raise InputError(f"With --cells, give every role as ROLE=RANGE; leave out --{flag}.")


def _conditions(entries: object) -> dict[str, list[str]]:
    conditions: dict[str, list[str]] = {}
    for entry in _texts(entries):
        heading, sign, value = entry.partition("=")
        if not (sign and heading.strip()):
            raise InputError(f"--where is {entry!r}; give a heading and a value, as in Cycle=2.")
        conditions.setdefault(heading.strip(), []).append(value.strip())
    return conditions


def _texts(value: object) -> list[str]:
    return [str(each) for each in listed(value)]
