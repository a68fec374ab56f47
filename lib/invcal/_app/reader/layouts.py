"""What each well holds: read from grids or lists, and laid over the readings."""

import re

import pandas as pd

from ..._estimators.common.require import InputError
from .cells import Cells, Sheet, is_number, split_unit
from .choices import Choices
from .find_grids import Grid
from .log import ReadLog, UnsettledError, listing
from .records import ADDRESS, Part, to_readings, where
from .roles import Grids
from .vocabulary import marks_blank, marks_standard, unit, words


def layout_from_grids(
    grids: Grids, names: Grid | None, sheet: Sheet | None, with_dilutions: bool = False
) -> Part | None:
    """The layout that grids give to the readings on ``sheet``."""
    amounts = grids.with_role("standards", sheet)
    first = names or amounts
    if first is None:
        return None
    amounts = None if amounts is names else amounts
    wells = list(dict.fromkeys([*first.wells, *(amounts.wells if amounts else [])]))
    contents = first.cells_for(wells)
    cells, units = {"well": contents.with_texts(wells)}, list[str]()
    if names:
        grids.use(names, "names")
        cells["sample"] = contents
        if not amounts and names is not grids.named("sample"):
            cells["sample"], cells["x"], units = _names_and_numbers(contents)
    if amounts:
        grids.use(amounts, "concentrations")
        own = amounts.cells_for(wells)
        numbers, units = _split_units(own.texts)
        cells["x"] = own.with_texts(numbers)
    for line in grids.details(names) if names else []:
        if line not in (amounts, grids.named("dilution")):
            grids.use(line, "concentrations and dilutions")
            units += _add_details(cells, line.cells_for(wells), grids, line)
    if with_dilutions and (dilutions := grids.with_role("dilutions", sheet)):
        grids.use(dilutions, "dilutions")
        cells["dilution"] = dilutions.cells_for(wells)
    if len(set(units)) > 1:
        raise InputError(
            f"The layout's units differ ({listing(units)}); give the concentrations in one unit, "
            "with --x none and --standards."
        )
    # A title may give the unit, as in "Layout (ng/mL)".
    stated = units[0] if units else unit((amounts or first).title, strict=True)
    plan = to_readings(cells, grids.choices, grids.log, drawn=True)
    return Part(first.sheet.file, plan, stated)


def _split_units(texts: list[str]) -> tuple[list[str], list[str]]:
    pairs = list(map(split_unit, texts))
    return [text for text, _ in pairs], [own for _, own in pairs if own]


def _names_and_numbers(contents: Cells) -> tuple[Cells, Cells, list[str]]:
    """A number is a standard, and anything else is a sample's name. 007 is a name."""
    for index, text in enumerate(contents.texts):
        if re.fullmatch(r"\d+[eE][1-9]\d*", text):
            raise InputError(
                f"{contents.quote(index)}, which could be a standard or a name. Write a standard "
                f"as {text.upper().replace('E', 'E+')}; to keep a name, give --layout a table "
                "with columns well, sample and concentration."
            )
    texts, units = contents.texts, list[str]()
    if not any(is_number(text) and text != "0" for text in texts):  # They may have their unit.
        texts, units = _split_units(texts)
    amounts = [text if is_number(text) and not re.match(r"0\d+$", text) else "" for text in texts]
    names = ["" if amount else text for amount, text in zip(amounts, texts, strict=True)]
    return contents.with_texts(names), contents.with_texts(amounts), units


def _add_details(cells: dict[str, Cells], line: Cells, grids: Grids, grid: Grid) -> list[str]:
    """One line under the names may hold a standard's concentration, and a sample's dilution."""
    choices, label = grids.choices, words(grid.label)
    empty = line.with_texts([""] * len(line.texts))
    amounts, dilutions = (list(cells.get(role, empty).texts) for role in ("x", "dilution"))
    names, units = list(cells["sample"].texts), []
    for index, (name, text) in enumerate(zip(names, line.texts, strict=True)):
        number, own_unit = split_unit(text)
        standard = marks_standard(name) or marks_blank(name)
        if not text or (standard and not is_number(number)):
            continue
        if standard and ("conc" in label or "dil" not in label):
            amounts[index] = amounts[index] or number
            if own_unit:
                units.append(own_unit)
        elif own_unit or re.match(r"(ctl|ctrl|control|qc)\b", words(name)):
            grids.log.note(f"{name!r} is estimated, and the {text!r} under its name was not used.")
        elif "dil" in label or not is_number(text):
            dilutions[index] = text
            names[index] = re.sub(r"(?<=\d):\d+$", "", name)  # SPL1:2 is SPL1's second dilution.
        elif not choices.declines("dilution"):
            n = grids.number(grid)
            raise UnsettledError(
                f"{line.quote(index)}, under the name {name!r}. If that line holds concentrations "
                f"give --x {n}; if dilutions, --dilution {n}; if neither, --dilution none.",
                f"--x {n}",
            )
    if choices.declines("x"):
        units = []
    else:
        cells["x"] = line.with_texts(amounts)
    if any(dilutions) and "dilution" not in choices.vocabulary.named:
        cells["sample"], cells["dilution"] = (
            cells["sample"].with_texts(names),
            line.with_texts(dilutions),
        )
    return units


def apply_layout(part: Part, layout: Part, choices: Choices, log: ReadLog) -> Part:
    """Give each reading what the layout says of its well, or else of its name."""
    readings, plan = part.readings, layout.readings
    key = "well" if "well" in plan else "sample"
    if key not in readings:
        raise InputError(
            f"{readings.source[0]} has no column of {key}s that is known by its heading; name it "
            f"with --{key}, or leave out --layout."
        )
    if "x" in plan or "sample" in plan:  # A well with neither is empty.
        said = plan.reindex(columns=["x", "sample"] if key == "well" else ["x"])
        plan = plan[(said.notna() & (said != "")).any(axis=1)]
    keys = [*(name for name in ("plate", "analyte") if name in plan and name in readings), key]
    repeated = plan[plan.duplicated(keys)]
    if len(repeated):
        row = repeated.iloc[0]
        raise InputError(f"{where(row)} names {key} {row[key]} a second time; keep one.")
    planned, read = (pd.MultiIndex.from_frame(each[keys]) for each in (plan, readings))
    absent = plan[~planned.isin(read)]
    if key == "well" and len(absent):
        raise InputError(
            f"{where(absent.iloc[0])} describes well {absent.well.iloc[0]}, which "
            f"{readings.source[0]} does not have; check that the layout is for this plate."
        )
    told = [
        name
        for name in plan
        if name not in (*keys, "y", "reference", "internal_standard", "y_uncertainty", *ADDRESS)
    ]
    laid = readings.drop(columns=told, errors="ignore").merge(
        plan[keys + told], on=keys, how="left"
    )
    listed = read.isin(planned)
    if key == "well" and choices.all_wells:
        listed |= readings.y.notna().to_numpy()
        if "sample" in laid:
            laid["sample"] = laid["sample"].fillna(laid.well)
    if key == "well":
        spare = laid.well[~listed & laid.y.notna()]
        if len(spare):
            log.unlisted_wells = True
            log.note(
                f"{laid.source[0]}: {len(spare)} well(s) with a reading are not in the layout, "
                f"and were not used: {', '.join(spare[:16])}{' and others' * (len(spare) > 16)}."
            )
        laid = laid[listed].reset_index(drop=True)
    if laid.empty:
        raise InputError(f"The layout in {layout.name} describes none of the wells.")
    return Part(part.name, laid.fillna({"dilution": 1.0}), layout.unit)
