"""Turn the cells of a table or a grid into a row for each reading."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._estimators.common.arrays import Bools
from ..._estimators.common.require import InputError
from .cells import NOT_GIVEN, UNKNOWN, Cells, Clock, Notation, Stored, is_number, place, well_name
from .choices import Choices
from .log import ReadLog, UnsettledError
from .table import FACTOR

_FOLD = re.compile(r"1 ?(?::|/|in) ?(.+)|(.+?) ?(?:x|×|-?fold)|[x×] ?(.+)", re.I)
_MINUTES_A_DAY = 1440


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


_NUMERIC = (
    "x", "y", "n", "dilution", "reference", "per", "known", "internal_standard",
    "x_uncertainty", "y_uncertainty",
)  # fmt: skip
ADDRESS = ("raw", "problem", "source", "row", "column", "turned")


@dataclass(frozen=True)
class Part:
    """The readings of one table or grid. ``name`` serves if it turns out to be a plate."""

    name: str
    readings: pd.DataFrame
    unit: str = ""

    @property
    def standards(self) -> int:
        return int(self.readings["x"].notna().sum()) if "x" in self.readings else 0


def where(reading: Any) -> str:
    """The address of the cell that a row of the table came from."""
    return place(reading.source, int(reading.row), int(reading.column))


def block_factors(readings: pd.DataFrame) -> dict[str, Any]:
    """Each blocking factor's labels under its heading, or under no name if there is only one."""
    several = {
        name.removeprefix(FACTOR): readings[name] for name in readings.columns if FACTOR in name
    }
    return several or ({"": readings["blocks"]} if "blocks" in readings else {})


def to_readings(
    cells: dict[str, Cells], choices: Choices, log: ReadLog, drawn: bool = False
) -> pd.DataFrame:
    """A column for each role, and where each reading came from.

    A reading that is no number is NaN, and ``problem`` names its cell. Any other bad cell is an
    error, since there is no safe way to go on without it. ``raw`` is the text of the cell at
    the address. In a ``drawn`` layout, any well may lack an amount.
    """
    if choices.hidden is None:
        for own in cells.values():
            _check_hidden(own, choices, log)
    if "dilution" in cells:
        cells = {**cells, "dilution": _as_factors(cells["dilution"], log)}
    notation = Notation.of([cells[role] for role in _NUMERIC if role in cells], choices.decimal)
    columns: dict[str, Any] = {
        role: notation.read(own) if role in _NUMERIC else _names(own.texts)
        for role, own in cells.items()
    }
    _check(cells, columns, "estimate" if drawn else choices.kind)
    if "dilution" in cells:
        columns["dilution"] = np.nan_to_num(columns["dilution"], nan=1.0)
    if "well" in cells:
        columns["well"] = _names([well_name(text) or text for text in cells["well"].texts])

    anchor = cells.get("y") or cells.get("well") or cells["x"]
    problems = np.full(len(anchor.texts), "", dtype=object)
    for role in ("reference", "y"):
        for index in np.flatnonzero(np.isnan(columns.get(role, []))).tolist():
            well = columns["well"][index] if "well" in columns else ""
            problems[index] = cells[role].quote(index, f" (well {well})" if well else "")
    if {"reference", "y"} <= set(columns):
        columns["y"] = columns["y"] - columns.pop("reference")
    if {"internal_standard", "y"} <= set(columns):
        usable = columns["internal_standard"] > 0
        for index in np.flatnonzero(~usable & (problems == "")).tolist():
            problems[index] = cells["internal_standard"].quote(index, " (the internal standard)")
        columns["y"] = columns["y"] / np.where(usable, columns["internal_standard"], np.nan)
    turned = anchor.sheet.turned
    return pd.DataFrame(
        {
            **columns,
            "raw": _names(anchor.texts),
            "problem": _names(problems),
            "source": _names([anchor.sheet.label] * len(problems)),
            "row": anchor.columns if turned else anchor.rows,
            "column": anchor.rows if turned else anchor.columns,
            "turned": turned,
        }
    )


def _names(texts: Any) -> "pd.Series[Any]":
    return pd.Series(list(map(str, texts)), dtype=object)


def _check(cells: dict[str, Cells], columns: dict[str, Any], kind: str) -> None:
    if "x" in cells and kind == "estimate":
        wanted = "a number (0 for a blank), or nothing for an unknown"
        _require(cells["x"], ~np.isnan(columns["x"]), wanted, UNKNOWN)
    elif "x" in cells:
        _require(cells["x"], ~np.isnan(columns["x"]), "a dose (0 for controls)")
    if "n" in cells:
        whole = (columns["n"] >= 1) & (columns["n"] % 1 == 0)
        _require(cells["n"], whole, "the number of subjects, from 1 up")
    if "dilution" in cells:
        wanted = "a factor such as 10 or 1:10, or leave the dilutions out with --dilution none"
        _require(cells["dilution"], columns["dilution"] > 0, wanted, NOT_GIVEN)
    if "x_uncertainty" in cells:
        wanted = "a standard uncertainty of 0 or more, in the concentration's unit"
        _require(cells["x_uncertainty"], columns["x_uncertainty"] >= 0, wanted, UNKNOWN)
    if "y_uncertainty" in cells:
        wanted = "a standard uncertainty above 0, in the response's unit"
        _require(cells["y_uncertainty"], columns["y_uncertainty"] > 0, wanted, NOT_GIVEN)
    if "per" in cells:
        _require(cells["per"], columns["per"] > 0, "a mass or volume above 0", NOT_GIVEN)
    for name, own in cells.items():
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
    asked_for = [name.strip().casefold() for name in (*choices.sheets, choices.layout or "")]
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
