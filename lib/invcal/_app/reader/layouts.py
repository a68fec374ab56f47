"""What is in each well: read from grids or lists, and laid over the readings."""

import re

import pandas as pd

from ..._estimators.common.require import InputError
from .cells import Cells, Marks, Sheet, is_number
from .choices import Choices
from .find_grids import Grid
from .log import ReadLog, Remedy, first_few, one_unit
from .records import ADDRESS, Part, to_readings, where
from .roles import Grids
from .vocabulary import marks_blank, marks_standard, split_unit, unit, words

# The columns that a layout never replaces.
_OF_THE_READING = ("y", "reference", "internal_standard", "y_uncertainty", *ADDRESS)


def layout_from_grids(grids: Grids, names: Grid | None, sheet: Sheet | None) -> Part | None:
    """The layout that grids give to a grid of readings on ``sheet``, or else to other readings."""
    amounts = grids.with_role("standards", sheet)
    first = names or amounts
    if first is None:
        return None
    amounts = None if amounts is names else amounts
    wells = list(dict.fromkeys([*first.wells, *(amounts.wells if amounts else [])]))
    marks, units = {"well": first.cells_for(wells).with_texts(wells)}, list[str]()
    if names:
        grids.use(names, "names")
        marks["sample"] = names.cells_for(wells)
        if not amounts and names is not grids.named("sample"):
            marks["sample"], marks["x"], units = _names_and_numbers(marks["sample"])
    if amounts:
        grids.use(amounts, "concentrations")
        numbers, units = split_units(amounts.cells_for(wells).texts)
        marks["x"] = amounts.cells_for(wells).with_texts(numbers)
    for line in grids.details(names) if names else []:
        if line not in (amounts, grids.named("dilution")):
            grids.use(line, "concentrations and dilutions")
            units += _add_details(marks, line.cells_for(wells), grids, line)
    if sheet is None and (dilutions := grids.with_role("dilutions", sheet)):
        grids.use(dilutions, "dilutions")
        marks["dilution"] = dilutions.cells_for(wells)
    stated = one_unit(units, "give them in one unit, with --x none and --standards")
    stated = stated or unit((amounts or first).title, strict=True)  # As in "Layout (ng/mL)".
    plan = to_readings(marks, grids.choices, grids.log, amounts_optional=True)
    return Part(first.sheet.file, plan, stated)


def split_units(texts: list[str]) -> tuple[list[str], list[str]]:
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
        texts, units = split_units(texts)
    amounts = [text if is_number(text) and not re.match(r"0\d+$", text) else "" for text in texts]
    names = ["" if amount else text for amount, text in zip(amounts, texts, strict=True)]
    return contents.with_texts(names), contents.with_texts(amounts), units


def _add_details(marks: Marks, line: Cells, grids: Grids, grid: Grid) -> list[str]:
    """Mark the concentrations and dilutions in a line under the names, and return their units."""
    vocabulary, label = grids.choices.vocabulary, words(grid.label)
    empty = line.with_texts([""] * len(line.texts))
    amounts, dilutions = (list(marks.get(role, empty).texts) for role in ("x", "dilution"))
    names, units = list(marks["sample"].texts), []
    for index, (name, text) in enumerate(zip(names, line.texts, strict=True)):
        number, own_unit = split_unit(text)
        standard = marks_standard(name) or marks_blank(name)
        if not text or (standard and not is_number(number)):
            continue
        if standard and ("conc" in label or "dil" not in label):
            amounts[index] = amounts[index] or number
            units.append(own_unit)
        elif own_unit or re.match(r"(ctl|ctrl|control|qc)\b", words(name)):
            grids.log.note(f"{name!r} is estimated, and the {text!r} under its name was not used.")
        elif "dil" in label or not is_number(text):
            dilutions[index] = text
            names[index] = re.sub(r"(?<=\d):\d+$", "", name)  # SPL1:2 is SPL1's second dilution.
        elif not vocabulary.declines("dilution"):
            raise grids.log.refusal(
                f"{line.quote(index)}, under the name {name!r}.",
                Remedy("If that line has concentrations, give", x=str(grids.number(grid))),
                Remedy("If dilutions, give", dilution=str(grids.number(grid))),
                Remedy("If neither, give", dilution="none"),
            )
    if vocabulary.declines("x"):
        units = []
    else:
        marks["x"] = line.with_texts(amounts)
    if any(dilutions) and "dilution" not in vocabulary.named:
        marks["sample"] = marks["sample"].with_texts(names)
        marks["dilution"] = line.with_texts(dilutions)
    return list(filter(None, units))


def apply_layout(part: Part, layout: Part, choices: Choices, log: ReadLog) -> Part:
    """Give each reading what the layout says of its well, or else of its name."""
    readings, plan = part.readings, layout.readings
    key = "well" if "well" in plan else "sample"
    if key not in readings:
        raise InputError(
            f"{readings.source[0]} has no column of {key}s that is known by its heading; name it "
            f"with --{key}, or leave out --layout."
        )
    if "x" in plan or (key == "well" and "sample" in plan):  # A well with neither is empty.
        contents = plan.reindex(columns=["x", "sample"] if key == "well" else ["x"])
        plan = plan[(contents.notna() & (contents != "")).any(axis=1)]
    keys = [*(name for name in ("plate", "analyte") if name in plan and name in readings), key]
    if len(repeated := plan[plan.duplicated(keys)]):
        row = repeated.iloc[0]
        raise InputError(f"{where(row)} names {key} {row[key]} a second time; keep one.")
    given = [name for name in plan if name not in (*keys, *_OF_THE_READING)]
    kept = readings.drop(columns=given, errors="ignore")
    merged = kept.merge(plan[keys + given], on=keys, how="left")
    if key == "well":
        merged = _listed_wells(merged, plan, keys, choices, log)
    if merged.empty:
        raise InputError(f"The layout in {layout.name} describes none of the wells.")
    return Part(part.name, merged.fillna({"dilution": 1.0}), layout.unit or part.unit)


def _listed_wells(
    readings: pd.DataFrame, plan: pd.DataFrame, keys: list[str], choices: Choices, log: ReadLog
) -> pd.DataFrame:
    """The readings of the wells that the layout lists, all of which the plate must have."""
    planned, read = (pd.MultiIndex.from_frame(each[keys]) for each in (plan, readings))
    if len(absent := plan[~planned.isin(read)]):
        raise InputError(
            f"{where(absent.iloc[0])} describes well {absent.well.iloc[0]}, which "
            f"{readings.source[0]} does not have; check that the layout is for this plate."
        )
    listed = read.isin(planned)
    if choices.all_wells:
        listed |= readings.y.notna().to_numpy()
        if "sample" in readings:
            readings = readings.assign(sample=readings["sample"].fillna(readings.well))
    if len(unlisted := readings.well[~listed & readings.y.notna()]):
        log.unlisted_wells = True
        log.note(
            f"{readings.source[0]}: {len(unlisted)} well(s) with a reading are not in the layout, "
            f"and were not used: {first_few(list(unlisted), 16)}."
        )
    return readings[listed].reset_index(drop=True)
