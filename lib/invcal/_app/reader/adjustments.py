"""Apply the options to the readings: standards, dilutions, additions, exclusions and blanks."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from ..._estimators.common.require import InputError
from .cells import rectangle
from .choices import Choices
from .log import ReadLog, Remedy, as_options, listing
from .ranges import Range
from .records import is_standard, only_standards, where
from .vocabulary import DILUTION, LOG_BASES, logarithm_in, marks_standard, words

Place = TypeVar("Place")  # A well, or a cell.
_IN_NAME = re.compile(r"(.*?[^ _(-])[ _(-]{1,3}(?:1 ?[:/] ?([1-9]\d{0,9})|([1-9]\d{0,9})[x×])\)?")
_NUMBERED = re.compile(r"(.*?\D)(\d{1,9}(?:\.\d{1,9})?)")
AMOUNT_FORMS = "as a list (100,50,25,0) or as a series from 100 down by halves (100/2 or 100/2,0)"


def with_standards(table: pd.DataFrame, choices: Choices, log: ReadLog) -> pd.DataFrame:
    """From ``--standards``, each entry of which is AMOUNTS or WHO=AMOUNTS."""
    for entry in choices.standards:
        for each in entry.split(",") if entry.count("=") > 1 else [entry]:
            who, _, amounts = each.rpartition("=")
            key, levels = _levels(table, who.strip(), amounts)
            values = amounts_for(amounts, levels)
            known = {member: x for level, x in zip(levels, values, strict=True) for member in level}
            table = table.assign(x=table[key].map(known).fillna(table.x))
            if "kind" in table:  # A check may have a standard's name, and stays a check.
                others = table[key].isin(set(known) - set(table[key][table.kind == "standard"]))
                table = table.assign(kind=table.kind.mask(others, "standard"))
            pairs = (f"{' '.join(level)} at {x:g}" for level, x in zip(levels, values, strict=True))
            log.read.append(f"From --standards: {', '.join(pairs)}.")
    return only_standards(table, log)


def with_stock(table: pd.DataFrame, stock: float, log: ReadLog) -> pd.DataFrame:
    """Standards that are known only as dilutions of one stock."""
    names = [name for name in table["sample"].unique() if marks_standard(name)]
    diluted = table["sample"].isin(names) & table.x.isna()
    if "dilution" not in table or not diluted.any():
        raise InputError(
            "--stock needs readings named Std, Standard or Cal that have a dilution and no "
            "concentration; name their columns with --sample and --dilution."
        )
    log.read.append(f"From --stock: {listing(names)}, as dilutions of {stock:g}.")
    amounts = table.x.mask(diluted, stock / table.dilution)
    return table.assign(x=amounts, dilution=table.dilution.mask(diluted, 1.0))


def antilogs(table: pd.DataFrame, log: ReadLog) -> pd.DataFrame:
    """Undo the logarithms of the amounts, if their heading says that they are logarithms."""
    headings = log.used_headings.get("x", [""])
    kind, *others = set(map(logarithm_in, headings))
    if others:
        raise InputError("The tables' amounts are not on one scale; convert them to one.")
    if not kind:
        return table
    if kind not in LOG_BASES:
        raise InputError(
            f"{headings[0]!r} has logarithms, but does not say to which base. Write log10, log2 "
            "or ln in that heading, or name a column of the amounts themselves."
        )
    if table.x.abs().max() > 50:
        raise InputError(f"{headings[0]!r} is too large for a logarithm; correct that heading.")
    said = f"{headings[0]!r} has logarithms; results are the amounts themselves."
    if said not in log.read:
        log.read.append(said)
    return table.assign(**{n: LOG_BASES[kind] ** table[n] for n in ("x", "known") if n in table})


def as_doses(table: pd.DataFrame, kind: str, log: ReadLog) -> pd.DataFrame:
    """Law 5, for doses: undo a logarithm, and a dilution, which would invert a potency."""
    table, heading = antilogs(table, log), log.used_headings.get("x", [""])[0]
    diluted = DILUTION.search(words(heading)) and not re.search("dos|conc", words(heading))
    if kind != "potency" or not diluted or table.x.max() <= 1:
        return table
    if table.x.between(0, 1, inclusive="neither").any():
        raise InputError(f"{heading!r} has numbers on both sides of 1; give a column of doses.")
    log.note(f"{heading!r} has dilutions, so each dose is the reciprocal of its number.")
    return table.assign(x=table.x.mask(table.x > 0, 1 / table.x))


def _levels(table: pd.DataFrame, who: str, amounts: str) -> tuple[str, list[list[str]]]:
    """The column to look in, and the names or wells at each level of the standards, in order."""
    names = [name for name in table["sample"].unique() if name]
    if who in names:
        return "sample", [[who]]
    if "well" in table and (wells := rectangle(who)):
        if missing := {well for row in wells for well in row} - set(table.well):
            raise InputError(
                f"--standards names well {min(missing)}, which has no reading or is not in the "
                "layout; check the range, or add --all-wells."
            )
        return "well", rows_or_columns(wells, f"--standards {who}", amounts)
    return "sample", [[name] for name in _matched(_numbered_names(names, who), amounts)]


def counted_up(names: list[str]) -> list[str]:
    """The names in the order of their numbers, or nothing unless those count up by one."""
    ranked = sorted(names, key=_number)
    return ranked if set(np.diff(list(map(_number, ranked)))) <= {1} else []


def _number(name: str) -> float:
    return float(found[2]) if (found := _NUMBERED.fullmatch(name)) else 0


def _matched(names: list[str], amounts: str) -> list[str]:
    """Law 1: the order of a list is never guessed. A name's number may count, or be its amount."""
    ranked = sorted(names, key=_number)
    if counted_up(names):
        return ranked
    values = np.array(amounts_for(amounts, [[name] for name in names]))
    for order in (names, ranked, ranked[::-1]):
        numbers = np.array(list(map(_number, order)))
        if np.allclose(numbers * values.max(), values * numbers.max(), rtol=0.02, atol=0):
            return order
    if "/" in amounts or names != ranked:
        raise InputError(
            f"{listing(names, 12)} are not numbered in turn; name each, as in {names[0]}=100."
        )
    return names


def _numbered_names(names: list[str], who: str) -> list[str]:
    """The names with the stem ``who``, or else with the one that standards have."""
    families = defaultdict(list)
    for name in names:
        if found := _NUMBERED.fullmatch(name):
            families[found[1].strip(" _-")].append(name)
    likely = [stem for stem, own in families.items() if marks_standard(own[0])]
    if len(likely) > 1:  # Beside Std1, S1 is a sample.
        likely = [stem for stem in likely if stem.casefold() != "s"]
    stems = [who] if who else likely
    if len(stems) != 1 or stems[0] not in families:
        how = "No reading has a name; give their column with --sample."
        if rectangle(who):
            how = "They have no wells; use cells instead, with --cells concentration=RANGE=AMOUNTS."
        elif names:
            example = as_options(
                {"standards": f"{next(filter(marks_standard, names), names[0])}=0"}
            )
            how = f"Give a name, as in {example}, or the stem of numbered names, as in Cal=100/2."
            how += f" The names are: {listing(names, 12)}."
        by = f" by {who!r}" if who else ""
        raise InputError(f"--standards cannot tell which readings are meant{by}. {how}")
    return families[stems[0]]


def rows_or_columns(wells: list[list[Place]], given: str, amounts: str) -> list[list[Place]]:
    """Levels run down the longer side of the range, unless only the other has room for the list."""
    columns = [list(column) for column in zip(*wells, strict=True)]
    listed = 0 if "/" in amounts else amounts.count(",") + 1
    if listed == 1:
        return [[well for row in wells for well in row]]
    if len(wells) == len(columns):
        raise InputError(
            f"{given} is square, so the levels could run either way; repeat the option for each "
            "row or column."
        )
    shorter, longer = sorted((wells, columns), key=len)
    return shorter if len(shorter) == listed else longer


def amounts_for(text: str, levels: list[list[str]], flag: str = "--standards") -> list[float]:
    first, *rest = text.split(",")
    top, is_series, step = first.partition("/")
    try:
        amounts = [float(top), *map(float, rest)]
        steps = range(1, len(levels) - len(rest)) if is_series else ()
        amounts[1:1] = [amounts[0] / float(step) ** n for n in steps]
    except (ValueError, ArithmeticError):
        amounts = [math.nan]
    if not all(amount == 0 or 1e-50 < amount < 1e50 for amount in amounts):
        raise InputError(f"{flag} has {text!r}; give concentrations {AMOUNT_FORMS}.")
    if len(amounts) != len(levels):
        raise InputError(
            f"{flag} gives {len(amounts)} concentration(s) for {len(levels)} standard(s): "
            f"{listing((level[0] for level in levels), 12)}. Give one for each, with a point for "
            "decimals."
        )
    return amounts


def settle_dilutions(table: pd.DataFrame, choices: Choices, log: ReadLog) -> pd.DataFrame:
    """Make ``dilution`` the factor by which each result is multiplied."""
    if choices.dilution_as and "dilution" not in table:
        raise InputError("No dilutions were found for --dilution-as; name them with --dilution.")
    if choices.dilution_as == "fraction":
        table = table.assign(dilution=table.dilution.mask(table.dilution < 1, 1 / table.dilution))
    elif "dilution" in table and not choices.dilution_as:
        _doubt_fractions(table.dilution[(table.dilution < 1) & ~is_standard(table)], choices, log)
    if choices.vocabulary.declines("dilution") and not choices.dilution_in_name:
        return table
    names = table["sample"][~is_standard(table)].unique()
    found = {name: parts for name in names if (parts := _IN_NAME.fullmatch(name[:200]))}
    if choices.dilution_in_name:
        return _from_names(table, found)
    if found and "dilution" not in table:
        log.doubt(
            f"{next(iter(found))!r} seems to end in a dilution, which was not undone.",
            Remedy("If it does, give", dilution_in_name=True),
            Remedy("If not, give", dilution="none"),
        )
    return table


def _doubt_fractions(below_one: "pd.Series[float]", choices: Choices, log: ReadLog) -> None:
    if below_one.empty:
        return
    lead = f"If {below_one.iloc[0]:g} means diluted {1 / below_one.iloc[0]:.4g}-fold, give"
    fraction = Remedy(lead, dilution_as="fraction")
    factor = Remedy("If the sample was concentrated, give", dilution_as="factor")
    if choices.stock:
        raise log.refusal("Some dilutions are below 1.", fraction, factor)
    log.doubt("Results were multiplied by dilutions, and some are below 1.", fraction, factor)


def _from_names(table: pd.DataFrame, found: dict[str, re.Match[str]]) -> pd.DataFrame:
    if not found:
        raise InputError(
            "No name ends in a dilution, such as 1:100 or 10x; leave out --dilution-in-name."
        )
    factors = table["sample"].map({name: float(p[2] or p[3]) for name, p in found.items()})
    if "dilution" in table and (table.dilution[factors.notna()] != 1).any():
        raise InputError(
            "A sample has a dilution both in its name and beside it; leave out "
            "--dilution-in-name, or add --dilution none."
        )
    names = table["sample"].map(lambda name: found[name][1] if name in found else name)
    factors = factors.fillna(table.get("dilution", 1.0))
    return table.assign(sample=names.astype(object), dilution=factors)


def as_additions(table: pd.DataFrame, choices: Choices, log: ReadLog) -> pd.DataFrame:
    """Every spiked portion says which sample it is of."""
    if table.x.isna().all():
        source = table.source.iloc[0]
        raise InputError(f"{source} does not say how much was added; name that column with --x.")
    # Some people add such a row so that a program will read the line at a response of 0.
    marker = table.x.isna() & (table.y == 0) & (table["sample"] != choices.blank)
    if marker.any():
        first = where(table[marker].iloc[0])
        log.note(f"{first} is 0, with no addition: not needed to find the intercept, not used.")
    table = table[~marker].reset_index(drop=True)
    names = table["sample"].where(table["sample"] != "")
    if choices.fill_down:
        names = names.groupby(table.part).ffill()
    lost = names.isna() & names.notna().groupby(table.part).transform("any") & table.x.notna()
    if lost.any():
        fill = Remedy("If it is of the sample above, give", fill_down=True)
        raise log.refusal(f"{where(table[lost].iloc[0])} is a reading with no name.", fill)
    return table.assign(sample=names.fillna("").astype(object))


def with_masses(table: pd.DataFrame, choices: Choices, log: ReadLog) -> pd.DataFrame:
    """Every sample needs its mass or volume. The other readings are given 1."""
    # In standard addition, each portion with an addition is of a sample.
    has_result = table.x.notna() if choices.standard_addition else ~is_standard(table)
    if choices.standard_addition and choices.blank:
        has_result &= ~selected(table, choices.blank, "blank", log)
    if len(lacking := table[has_result & table.per.isna()]):
        raise log.refusal(
            f"{where(lacking.iloc[0])} is a reading with no mass or volume for --per; write 1 for "
            "a QC solution or a blank.",
            Remedy("If it is not wanted, give", exclude=list(lacking["sample"].unique()[:12])),
        )
    return table.fillna({"per": 1.0})


def without_excluded(table: pd.DataFrame, entries: Sequence[str], log: ReadLog) -> pd.DataFrame:
    """Drop the readings that ``--exclude`` names, and put each on record."""
    if not entries:
        return table
    each = [selected(table, entry, "exclude", log) for entry in entries]
    dropped = pd.concat(each, axis=1).any(axis=1)
    if dropped.all():
        raise InputError("--exclude leaves no readings.")
    log.excluded = table[dropped]
    for row in log.excluded.to_dict("records"):
        well = f"well {row['well']}" if row.get("well") else f"row {row['row'] + 1}"
        what = repr(row["sample"]) if pd.isna(row["x"]) else f"at {row['x']:g}"
        plate = f" of {row['plate']!r}" if "plate" in row else ""
        log.notes.append(f"Excluded on request: {well}{plate} ({what}), reading {row['y']:g}.")
    count = f"{dropped.sum()} of {len(table)}"
    log.methods.append(f"The analyst excluded {count} readings ({', '.join(entries)}).")
    return table[~dropped].reset_index(drop=True)


def subtract_blank(table: pd.DataFrame, entry: str, log: ReadLog) -> pd.DataFrame:
    """Subtract the mean of each curve's own blanks. One with a concentration stays a standard."""
    blank = selected(table, entry, "blank", log)
    curves = [table[key] for key in ("plate", "lab", "analyte") if key in table]
    means = table.y.where(blank).groupby(curves or [pd.Series(0, table.index)]).transform("mean")
    if means.isna().any():
        raise InputError(f"--blank {entry} has no reading on one of the curves; each needs one.")
    log.read.append(f"From --blank: {listing(f'{mean:.4g}' for mean in means.unique())}.")
    log.methods.append("The mean of the blanks was subtracted from every reading.")
    log.subtracted = table[blank & ~is_standard(table)]
    return table.assign(y=table.y - means)[~blank | is_standard(table)].reset_index(drop=True)


def selected(table: pd.DataFrame, entry: str, name: str, log: ReadLog) -> "pd.Series[bool]":
    """A sample's name, wells, a row or cells; on every plate, or on PLATE/ alone."""
    plate, _, rest = entry.rpartition("/")
    chosen = table["sample"] == entry
    if not chosen.any() and "plate" in table and (table.plate == plate).any():
        chosen = (table.plate == plate) & selected(table, rest, name, log)
    if not chosen.any() and "well" in table:
        chosen = table.well.isin([well for row in rectangle(entry) for well in row])
    if not chosen.any() and (found := re.fullmatch(r"row (\d{1,9})", entry)):
        chosen = table.row == int(found[1]) - 1
        if table.source[chosen].nunique() > 1:
            raise InputError(
                f"--{name} {entry} is in several files or sheets; give a name or well."
            )
    word, _, address = entry.partition(" ")
    if not chosen.any() and word in ("cell", "cells") and (cells := Range.parse(address)):
        chosen = cells.selects(table, log.sheets)
    if not chosen.any():
        raise InputError(
            f"--{name} {entry} matches no reading. Give a well such as B3, a range such as A1:A2, "
            f'"row 7", "cell C7", or a name: {listing(filter(None, table["sample"]), 12)}.'
        )
    return chosen
