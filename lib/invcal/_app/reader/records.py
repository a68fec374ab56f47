"""Turn marks, the cells that play each role, into a row for each reading, and join the rows."""

import re
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._estimators.common import Bools, Floats, InputError
from .cells import Cells, Clock, Marks, Stored, Unsure, is_number, letters, read_numbers, well_name
from .choices import Choices
from .log import ReadLog, Remedy, first_few, listing
from .table import FACTOR, NOT_FITTED
from .vocabulary import NOT_GIVEN, UNKNOWN, WORDS, marks_standard

_FOLD = re.compile(r"1 ?(?::|/|in) ?(.+)|(.+?) ?(?:x|×|-?fold)|[x×] ?(.+)", re.I)
_AS_TIME = re.compile(r"0?1:(\d\d):00")
_RATIO = re.compile(r"1 ?(?::|/|in) ?([1-9]\d{0,14})")
_COUNTED = re.compile(r"(?<=\d) \(\d+\)$")  # A reading may be followed by its count of beads.
_MINUTES_A_DAY = 1440
_FACTORS = ("dilution", "per")
_BLANKABLE = ("x", *_FACTORS, "x_uncertainty", "y_uncertainty")  # An empty cell means something.
_NUMERIC = ("y", "n", "reference", "internal_standard", *_BLANKABLE)
ADDRESS = ("raw", "problem", "source", "row", "column", "turned")
_NEEDED = {"estimate": (), "dose": ("x",), "potency": ("x", "sample")}
_ALL_OR_NONE = ("plate", "lab", "analyte", "n", "blocks", "series")


@dataclass(frozen=True)
class Part:
    """The readings of one table or grid. ``name`` is used if it turns out to be a plate."""

    name: str
    readings: pd.DataFrame
    unit: str = ""

    @property
    def standards(self) -> int:
        """How many of its readings are standards."""
        return int(is_standard(self.readings).sum()) if "x" in self.readings else 0


def where(reading: Any) -> str:
    """The address of the cell that a row of the table came from."""
    return f"{reading.source}, row {int(reading.row) + 1}, column {letters(int(reading.column))}"


def block_factors(readings: pd.DataFrame) -> "dict[str, pd.Series[str]]":
    """Each blocking factor's labels under its heading, or under no name if there is only one."""
    several = {n.removeprefix(FACTOR): readings[n] for n in readings.columns if FACTOR in n}
    return several or ({"": readings["blocks"]} if "blocks" in readings else {})


def is_standard(readings: pd.DataFrame) -> "pd.Series[bool]":
    """A standard is a reading that has a concentration. The others are unknowns."""
    return readings.x.notna()


def filled(readings: pd.DataFrame) -> pd.DataFrame:
    """With columns ``x`` and ``sample``, and no gaps where only some readings have a role."""
    names = readings.get("sample", pd.Series("", readings.index, object))
    readings = readings.assign(x=readings.get("x", np.nan), sample=names)
    return readings.fillna({"dilution": 1.0, "well": "", "sample": "", "kind": ""})


def only_standards(readings: pd.DataFrame, log: ReadLog) -> pd.DataFrame:
    """Law 2: only a standard is fitted. Each row of another kind loses its concentration.

    A control's is its known amount. A spike's is only what was added, and an unknown's is some
    program's answer.
    """
    if "x" not in readings or "kind" not in readings:
        return readings
    unfitted = readings.kind.isin(NOT_FITTED) | ((readings.kind == "blank") & (readings.x != 0))
    rows = readings[unfitted & readings.x.notna()]
    for kind, own in rows.groupby("kind", sort=False):
        what = "of a type that is not recognised" if kind == "other" else f"marked as {kind}s"
        names = listing(filter(None, own.get("sample", ()))) or f"from row {own.row.iloc[0] + 1}"
        log.note(
            f"{own.source.iloc[0]}: the concentrations that the file gives for {len(own)} row(s) "
            f"{what} ({names}) were not used in the fit."
        )
    if (rows.kind == "control").any():
        known = readings.x.where(readings.kind == "control")
        readings = readings.assign(known=known.fillna(readings.get("known", np.nan)))
    return readings.assign(x=readings.x.mask(unfitted))


def to_readings(
    marks: Marks, choices: Choices, log: ReadLog, amounts_optional: bool = False
) -> pd.DataFrame:
    """A column for each role, and the address and ``raw`` text of each reading's cell.

    A reading that is not a number is NaN, and ``problem`` names its cell. Any other bad cell is an
    error, since there is no safe way to go on without it. Only an unknown may lack an amount, or
    any well if ``amounts_optional``, as in a layout.
    """
    log.marks.append(marks)
    if choices.hidden is None:
        for cells in marks.values():
            _check_hidden(cells, choices, log)
    check_cells(marks, log)
    marks = dict(marks)
    if "dilution" in marks:
        marks["dilution"] = _as_factors(marks["dilution"], log)
    if "x" in marks and choices.kind != "estimate":
        marks["x"] = marks["x"].with_texts(list(map(_fraction, marks["x"].texts)))
    if "y" in marks and any(text.endswith(")") for text in marks["y"].texts):
        marks["y"] = marks["y"].with_texts([_COUNTED.sub("", text) for text in marks["y"].texts])
    if "well" in marks:
        marks["well"] = marks["well"].with_texts([well_name(t) or t for t in marks["well"].texts])
    numeric = {role: marks[role] for role in ("x", *_NUMERIC) if role in marks}
    numbers = read_numbers(numeric, choices.decimal)
    _check_numbers(marks, numbers, amounts_optional or choices.kind == "estimate")
    _check_groups(marks, log)
    anchor = marks.get("y") or marks.get("well") or marks.get("x") or marks["dilution"]
    sheet, problems = anchor.sheet, _problems(marks, numbers, len(anchor.texts))
    texts = {role: cells.texts for role, cells in marks.items() if role not in numbers}
    texts |= {"raw": anchor.texts, "problem": problems, "source": [sheet.label] * len(problems)}
    # As plain str, and not its subclasses such as Stored.
    columns = {name: pd.Series(list(map(str, own)), dtype=object) for name, own in texts.items()}
    down, across = (anchor.columns, anchor.rows) if sheet.turned else (anchor.rows, anchor.columns)
    table = pd.DataFrame({**numbers, **columns, "row": down, "column": across})
    table["turned"] = sheet.turned
    if "dilution" in table:
        table["dilution"] = table.dilution.where(table.dilution > 0, 1.0)
    if "y" in table and "reference" in table:
        table["y"] -= table.reference
    if "y" in table and "internal_standard" in table:
        table["y"] /= table.internal_standard.where(table.internal_standard > 0)
    return only_standards(table, log)


def check_cells(marks: Marks, log: ReadLog) -> None:
    """Law 4: a reading's cell has no other role, and an error is not an empty cell.

    The workbooks' readers write out each error, and most are then refused as not being numbers.
    """
    for role in [role for role in _NUMERIC if role in marks]:
        cells = marks[role]
        responses = log.responses.setdefault(cells.sheet.label, [])
        if role == "y":
            responses.append(cells)
        elif any(map(cells.overlaps, responses)):
            raise InputError(
                f"{cells.sheet.label}: the same cells would be both readings and the "
                f"{WORDS.get(role, role)}. Give each reading a row, under the headings sample, "
                "concentration and response."
            )
        elif role in _BLANKABLE:
            _check_errors(marks, role, log)


def _check_errors(marks: Marks, role: str, log: ReadLog) -> None:
    """Find the cells that would pass for empty, in the rows where that would matter."""
    cells = marks[role]
    failed = [n for n, text in enumerate(cells.texts) if text == "#N/A" or isinstance(text, Unsure)]
    if role in _FACTORS:
        failed = [n for n in failed if not _seems_standard(marks, n)]
    elif role == "x" and failed and "" not in cells.texts:
        # A lookup of the standards' amounts fails for every unknown.
        log.note(f"{cells.quote(failed[0])}; such rows were taken for unknowns.")
        failed = [n for n in failed if _seems_standard(marks, n)]
    elif role == "x":
        failed = [n for n in failed if _text(marks, "kind", n) not in NOT_FITTED]
    if failed and cells.texts[failed[0]]:
        raise InputError(f"{cells.quote(failed[0])}, an error; write its number, or empty it.")
    if failed:
        log.doubt(
            f"{cells.quote(failed[0])}, but may be a formula that was never computed. Open the "
            "file in a spreadsheet, and save it as xlsx."
        )


def _text(marks: Marks, role: str, index: int) -> str:
    return marks[role].texts[index] if role in marks else ""


def _seems_standard(marks: Marks, index: int) -> bool:
    if kind := _text(marks, "kind", index):
        return kind not in NOT_FITTED
    return is_number(_text(marks, "x", index)) or marks_standard(_text(marks, "sample", index))


def _problems(marks: Marks, numbers: dict[str, Floats], size: int) -> list[str]:
    """For each reading that cannot be used, the cell that is at fault."""
    problems = [""] * size
    if {"internal_standard", "y"} <= set(marks):
        for index in np.flatnonzero(~(numbers["internal_standard"] > 0)).tolist():
            problems[index] = marks["internal_standard"].quote(index, " (the internal standard)")
    for role in ("reference", "y"):  # Where several are at fault, the last is named.
        for index in np.flatnonzero(np.isnan(numbers.get(role, []))).tolist():
            well = _text(marks, "well", index)
            problems[index] = marks[role].quote(index, f" (well {well})" if well else "")
    return problems


def _check_numbers(marks: Marks, numbers: dict[str, Floats], amounts_optional: bool) -> None:
    if "x" in marks and amounts_optional:
        wanted = "a number (0 for a blank), or nothing for an unknown"
        unfitted = np.isin(marks["kind"].texts, NOT_FITTED) if "kind" in marks else False
        _require(marks["x"], ~np.isnan(numbers["x"]) | unfitted, wanted, UNKNOWN)
    elif "x" in marks:
        _require(marks["x"], ~np.isnan(numbers["x"]), "a dose (0 for controls)")
    if "n" in marks:
        whole = (numbers["n"] >= 1) & (numbers["n"] % 1 == 0)
        _require(marks["n"], whole, "the number of subjects, from 1 up")
    if "dilution" in marks:
        valid = numbers["dilution"] > 0
        for index in np.flatnonzero(numbers["dilution"] == 0).tolist():
            valid[index] = _seems_standard(marks, index)  # A standard's is not used.
        _require(marks["dilution"], valid, "a factor such as 10 or 1:10", NOT_GIVEN)
    if "x_uncertainty" in marks:
        wanted = "a standard uncertainty of 0 or more, in the concentration's unit"
        _require(marks["x_uncertainty"], numbers["x_uncertainty"] >= 0, wanted, UNKNOWN)
    if "y_uncertainty" in marks:
        wanted = "a standard uncertainty above 0, in the response's unit"
        _require(marks["y_uncertainty"], numbers["y_uncertainty"] > 0, wanted, NOT_GIVEN)
    if "per" in marks:
        _require(marks["per"], numbers["per"] > 0, "a mass or volume above 0", NOT_GIVEN)


def _check_groups(marks: Marks, log: ReadLog) -> None:
    """Every reading must say which plate, laboratory, block or analyte it belongs to."""
    for name, own in marks.items():
        role = "blocks" if name.startswith(FACTOR) else name
        if role in ("plate", "lab", "blocks", "analyte") and "" in own.texts:
            labels = list(filter(None, dict.fromkeys(own.texts)))
            keep = [f"{own.sheet.column_name(own.columns[0])}={label}" for label in labels]
            leave_out = Remedy("If such rows are to be left out, give", where=keep)
            remedies = [leave_out] if len(keep) < 12 else []
            if len(labels) < 2:  # Otherwise its groups would be pooled.
                remedies.append(Remedy("If the column means nothing, give", **{role: "none"}))
            raise log.refusal(f"{own.quote(own.texts.index(''))}; fill it in.", *remedies)


def _require(cells: Cells, valid: Bools, wanted: str, allowed: Container[str] = ()) -> None:
    for index in np.flatnonzero(np.logical_not(valid)).tolist():
        if cells.texts[index].lower() not in allowed:
            raise InputError(f"{cells.quote(index)}; write {wanted}.")


def _check_hidden(cells: Cells, choices: Choices, log: ReadLog) -> None:
    sheet = cells.sheet
    use = Remedy("If what is hidden is meant to be used, give", hidden="use")
    skip = Remedy("If not, give", hidden="skip")
    asked_for = [name.strip().casefold() for name in (*choices.sheet, choices.layout or "")]
    if sheet.hidden and sheet.name.strip().casefold() not in asked_for:
        raise log.refusal(f"{sheet.label} is hidden, and the answer would depend on it.", use, skip)
    hidden = [sheet.row_name(row) for row in sorted(sheet.hidden_rows.intersection(cells.rows))]
    hidden += map(sheet.column_name, sorted(sheet.hidden_columns.intersection(cells.columns)))
    if hidden:
        log.doubt(f"{sheet.label}: hidden cells were used ({first_few(hidden, 5)}).", use, skip)


def _as_factors(cells: Cells, log: ReadLog) -> Cells:
    """Each dilution as a plain number, if it is one."""
    texts = list(map(as_factor, cells.texts))
    if not any(isinstance(text, Clock) for text in cells.texts):
        return cells.with_texts(texts)
    # Where 1:10 became a time, 1:100 became an hour and 100 minutes, as a part of a day.
    for index, text in enumerate(texts):
        minutes = float(text) * _MINUTES_A_DAY if isinstance(text, Stored) else 0
        if 60 < minutes < _MINUTES_A_DAY and abs(minutes - round(minutes)) < 1e-6:
            texts[index] = str(round(minutes) - 60)
            log.doubt(
                f"{cells.quote(index)}, which is what a spreadsheet makes of 1:{texts[index]}, and "
                "was read as that. Other dilutions there were stored as times. Check your notes."
            )
    return cells.with_texts(texts)


def _fraction(text: str) -> str:
    """0.01, for a dose of 1/100 or 1:100."""
    found = _RATIO.fullmatch(f"1/{as_factor(text)}" if isinstance(text, Clock) else text)
    return Stored(1 / int(found[1])) if found else text


def as_factor(text: str) -> str:
    """10, for 1:10, 1/10 or 10x."""
    if isinstance(text, Stored) or len(text) > 30:
        return text
    if text.lower() in ("neat", "undiluted"):
        return "1"
    found = (_AS_TIME if isinstance(text, Clock) else _FOLD).fullmatch(text)
    factor = found[found.lastindex or 0] if found else text
    return factor if is_number(factor) else text


def curve_names(table: pd.DataFrame) -> "pd.Series[str]":
    """For each reading or result, the plate and analyte whose curve it belongs to."""
    if "plate" in table and "analyte" in table:
        return table.plate + ", " + table.analyte
    return table.get("plate", table.get("analyte", pd.Series("", index=table.index)))


def concatenate(parts: list[Part], kind: str, log: ReadLog) -> pd.DataFrame:
    """One table of all the readings, in which ``part`` numbers the table or grid of each."""
    frames = [part.readings.assign(part=number) for number, part in enumerate(parts)]
    found = [role for role in _ALL_OR_NONE if any(role in frame for frame in frames)]
    for frame in frames:
        if lacking := [role for role in (*_NEEDED[kind], *found) if role not in frame]:
            what = " or for the ".join(WORDS.get(role, role) for role in lacking)
            layout = Remedy("If a layout says what is in each well, give", layout="FILE")
            raise log.refusal(
                f"{frame.source.iloc[0]} has no column for the {what}; its headings are "
                f"{listing(filter(None, log.headings), 20) or 'none'}.",
                Remedy("Name it with", **dict.fromkeys(lacking, "HEADING")),
                *([layout] if "well" in frame else []),
            )
    table = filled(pd.concat(frames, ignore_index=True))
    if table.y.isna().all():
        raise InputError(f"None of the readings is a number: {table.problem[0]}.")
    return table


def with_names(table: pd.DataFrame, kind: str, log: ReadLog) -> pd.DataFrame:
    """With no column of names, an unknown is called after its well or its row."""
    named = table["sample"] != ""
    has_names = named.groupby(table.part).transform("any") | (kind == "potency")
    nameless = ~named & (table.x.isna() if kind == "estimate" else has_names & (table.x > 0))
    if len(lost := table[nameless & has_names & table.y.notna()]):
        lack = "name or concentration" if kind == "estimate" else "name"
        raise log.refusal(
            f"{where(lost.iloc[0])} is a reading with no {lack}.",
            Remedy("If it belongs with the row above, give", fill_down=True),
            Remedy("If each row is a sample of its own, give", sample="none"),
        )
    several = table.part[table.x.isna()].nunique() > 1
    return named_by_place(table, nameless, several) if nameless.any() else table


def named_by_place(
    table: pd.DataFrame, nameless: "pd.Series[bool]", several: bool, by_cell: bool = False
) -> pd.DataFrame:
    """After a well, row or cell. Among ``several`` tables, equal names would make replicates."""
    rows, labels = table[nameless], []
    for row, column, turned in zip(rows.row, rows.column, rows.turned, strict=True):
        line = f"column {letters(column)}" if turned else f"row {row + 1}"
        labels.append(f"cell {letters(column)}{row + 1}" if by_cell else line)
    names = pd.Series(labels, rows.index, object)
    names = names.mask(rows.well != "", rows.well) if "well" in rows else names
    names = rows.source + ", " + names if several else names
    return table.assign(sample=table["sample"].astype(object).mask(nameless, names))


def as_plates(table: pd.DataFrame, parts: list[Part], log: ReadLog) -> pd.DataFrame:
    """Tables that each have standards are separate runs, and have one curve only on request."""
    runs = table.part[is_standard(table)].nunique()
    if runs < 2 or "plate" in table or "lab" in table:
        return table
    if runs < len(parts):
        raise log.refusal(
            f"{runs} tables have standards, so it is not clear which curve the other table's "
            "unknowns belong to; pick tables with --table N.",
            Remedy("If all make one curve, give", plate="none"),
        )
    names = [part.name for part in parts]
    if len(set(names)) < len(names):
        names = [f"{part.readings.source.iloc[0]}: {part.name}" for part in parts]
    if len(set(names)) < len(names):  # Side by side.
        names = [f"{name} ({number})" for number, name in enumerate(names, start=1)]
    return table.assign(plate=table.part.map(dict(enumerate(names))).astype(object))
