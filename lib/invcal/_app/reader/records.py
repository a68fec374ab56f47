"""Turn marks, the cells that play each role, into a row for each reading."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._estimators.common.arrays import Bools, Floats
from ..._estimators.common.require import InputError
from .cells import (
    FACTOR,
    NOT_GIVEN,
    UNKNOWN,
    Cells,
    Clock,
    Marks,
    Notation,
    Stored,
    is_number,
    place,
    well_name,
)
from .choices import Choices
from .log import ReadLog, UnsettledError

_FOLD = re.compile(r"1 ?(?::|/|in) ?(.+)|(.+?) ?(?:x|×|-?fold)|[x×] ?(.+)", re.I)
_MINUTES_A_DAY = 1440
_NUMERIC = (
    "x",
    "y",
    "n",
    "dilution",
    "reference",
    "per",
    "known",
    "internal_standard",
    "x_uncertainty",
    "y_uncertainty",
)
ADDRESS = ("raw", "problem", "source", "row", "column", "turned")


@dataclass(frozen=True)
class Part:
    """The readings of one table or grid. ``name`` serves if it turns out to be a plate."""

    name: str
    readings: pd.DataFrame
    unit: str = ""

    @property
    def standards(self) -> int:
        """How many of its readings are standards."""
        return int(is_standard(self.readings).sum()) if "x" in self.readings else 0


def where(reading: Any) -> str:
    """The address of the cell that a row of the table came from."""
    return place(reading.source, int(reading.row), int(reading.column))


def block_factors(readings: pd.DataFrame) -> "dict[str, pd.Series[str]]":
    """Each blocking factor's labels under its heading, or under no name if there is only one."""
    several = {
        name.removeprefix(FACTOR): readings[name] for name in readings.columns if FACTOR in name
    }
    return several or ({"": readings["blocks"]} if "blocks" in readings else {})


def is_standard(readings: pd.DataFrame) -> "pd.Series[bool]":
    """A standard is a reading that has a concentration. The others are unknowns."""
    return readings.x.notna()


def to_readings(
    marks: Marks, choices: Choices, log: ReadLog, amounts_optional: bool = False
) -> pd.DataFrame:
    """A column for each role, and the address and ``raw`` text of each reading's cell.

    A reading that is no number is NaN, and ``problem`` names its cell. Any other bad cell is an
    error, since there is no safe way to go on without it. Only an unknown may lack an amount, or
    any well if ``amounts_optional``, as in a layout.
    """
    if choices.hidden is None:
        for cells in marks.values():
            _check_hidden(cells, choices, log)
    if "dilution" in marks:
        marks = {**marks, "dilution": _as_factors(marks["dilution"], log)}
    if "well" in marks:
        wells = [well_name(text) or text for text in marks["well"].texts]
        marks = {**marks, "well": marks["well"].with_texts(wells)}
    numbers = _numbers(marks, choices.decimal)
    _check_numbers(marks, numbers, amounts_optional or choices.kind == "estimate")
    _check_groups(marks)
    anchor = marks.get("y") or marks.get("well") or marks["x"]
    problems = _problems(marks, numbers, len(anchor.texts))
    table = pd.DataFrame(
        {
            **{r: numbers[r] if r in numbers else _strings(marks[r].texts) for r in marks},
            "raw": _strings(anchor.texts),
            "problem": _strings(problems),
            "source": _strings([anchor.sheet.label] * len(problems)),
            "row": anchor.columns if anchor.sheet.turned else anchor.rows,
            "column": anchor.rows if anchor.sheet.turned else anchor.columns,
            "turned": anchor.sheet.turned,
        }
    )
    return _corrected(table).fillna({"dilution": 1.0})


def _numbers(marks: Marks, decimal: str | None) -> dict[str, Floats]:
    """The values of each numeric role, all read with one decimal mark."""
    notation = Notation.of([marks[role] for role in _NUMERIC if role in marks], decimal)
    return {role: notation.read(cells) for role, cells in marks.items() if role in _NUMERIC}


def _problems(marks: Marks, numbers: dict[str, Floats], size: int) -> list[str]:
    """For each reading that cannot be used, the cell that is at fault."""
    problems = [""] * size
    if {"internal_standard", "y"} <= set(marks):
        for index in np.flatnonzero(~(numbers["internal_standard"] > 0)).tolist():
            problems[index] = marks["internal_standard"].quote(index, " (the internal standard)")
    for role in ("reference", "y"):  # Where several are at fault, the last is named.
        for index in np.flatnonzero(np.isnan(numbers.get(role, []))).tolist():
            well = marks["well"].texts[index] if "well" in marks else ""
            problems[index] = marks[role].quote(index, f" (well {well})" if well else "")
    return problems


def _corrected(table: pd.DataFrame) -> pd.DataFrame:
    """Each response less its reference, and then divided by its internal standard."""
    if "y" in table and "reference" in table:
        table = table.assign(y=table.y - table.reference).drop(columns="reference")
    if "y" in table and "internal_standard" in table:
        table = table.assign(y=table.y / table.internal_standard.where(table.internal_standard > 0))
    return table


def _strings(texts: list[str]) -> "pd.Series[str]":
    """As plain ``str``, and not its subclasses such as ``Stored``."""
    return pd.Series(list(map(str, texts)), dtype=object)


def _check_numbers(marks: Marks, numbers: dict[str, Floats], amounts_optional: bool) -> None:
    if "x" in marks and amounts_optional:
        wanted = "a number (0 for a blank), or nothing for an unknown"
        _require(marks["x"], ~np.isnan(numbers["x"]), wanted, UNKNOWN)
    elif "x" in marks:
        _require(marks["x"], ~np.isnan(numbers["x"]), "a dose (0 for controls)")
    if "n" in marks:
        whole = (numbers["n"] >= 1) & (numbers["n"] % 1 == 0)
        _require(marks["n"], whole, "the number of subjects, from 1 up")
    if "dilution" in marks:
        wanted = "a factor such as 10 or 1:10, or leave the dilutions out with --dilution none"
        _require(marks["dilution"], numbers["dilution"] > 0, wanted, NOT_GIVEN)
    if "x_uncertainty" in marks:
        wanted = "a standard uncertainty of 0 or more, in the concentration's unit"
        _require(marks["x_uncertainty"], numbers["x_uncertainty"] >= 0, wanted, UNKNOWN)
    if "y_uncertainty" in marks:
        wanted = "a standard uncertainty above 0, in the response's unit"
        _require(marks["y_uncertainty"], numbers["y_uncertainty"] > 0, wanted, NOT_GIVEN)
    if "per" in marks:
        _require(marks["per"], numbers["per"] > 0, "a mass or volume above 0", NOT_GIVEN)


def _check_groups(marks: Marks) -> None:
    """Every reading must say which plate, laboratory, block or analyte it belongs to."""
    for name, own in marks.items():
        role = "blocks" if name.startswith(FACTOR) else name
        if role in ("plate", "lab", "blocks", "analyte") and "" in own.texts:
            empty = own.quote(own.texts.index(""))
            raise InputError(f"{empty}; fill it in, or leave the column out with --{role} none.")


def _require(
    cells: Cells, valid: Bools, wanted: str, allowed: frozenset[str] = frozenset()
) -> None:
    for index in np.flatnonzero(np.logical_not(valid)).tolist():
        if cells.texts[index].lower() not in allowed:
            raise InputError(f"{cells.quote(index)}; write {wanted}.")


def _check_hidden(cells: Cells, choices: Choices, log: ReadLog) -> None:
    sheet = cells.sheet
    asked_for = [name.strip().casefold() for name in (*choices.sheet, choices.layout or "")]
    if sheet.hidden and sheet.name.strip().casefold() not in asked_for:
        raise UnsettledError(
            f"{sheet.label} is hidden, and the answer would rest on it. Say which is meant, with "
            "--hidden use or --hidden skip.",
            "--hidden use",
        )
    hidden = [sheet.row_name(row) for row in sorted(sheet.hidden_rows.intersection(cells.rows))]
    hidden += map(sheet.column_name, sorted(sheet.hidden_columns.intersection(cells.columns)))
    if hidden:
        more = f" and {len(hidden) - 5} more" if len(hidden) > 5 else ""
        log.doubt(
            f"{sheet.label}: hidden cells were used ({', '.join(hidden[:5])}{more}). Say which is "
            "meant, with --hidden skip or --hidden use."
        )


def _as_factors(cells: Cells, log: ReadLog) -> Cells:
    """Each dilution as a plain number, if it is one."""
    texts = list(map(_factor, cells.texts))
    if any(isinstance(text, Clock) for text in cells.texts):
        # Where 1:10 became a time, 1:100 became an hour and 100 minutes, as a part of a day.
        for index, text in enumerate(texts):
            if isinstance(text, Stored) and not text.isdigit():
                minutes = float(text) * _MINUTES_A_DAY
                if 60 < minutes < _MINUTES_A_DAY and abs(minutes - round(minutes)) < 1e-6:
                    texts[index] = str(round(minutes) - 60)
                    log.doubt(
                        f"{cells.quote(index)}, which is what a spreadsheet makes of "
                        f"1:{texts[index]}, and was read as that. Other dilutions there were "
                        "stored as times. Check it against your notes."
                    )
    return cells.with_texts(texts)


def _factor(text: str) -> str:
    """10, for 1:10, 1/10 or 10x."""
    if isinstance(text, Stored) or len(text) > 30:
        return text
    if isinstance(text, Clock):
        found = re.fullmatch(r"0?1:(\d\d):00", text)
        return found[1] if found else text
    if text.lower() in ("neat", "undiluted"):
        return "1"
    found = _FOLD.fullmatch(text)
    factor = found[found.lastindex or 0] if found else text
    return factor if is_number(factor) else text
