"""What the options do to the readings: name the standards, leave some out, subtract a blank."""

import math
import re
from collections import defaultdict

import numpy as np
import pandas as pd

from ..._estimators.common.require import InputError
from .cells import rectangle
from .choices import Choices
from .log import ReadLog, UnsettledError, listing, option
from .vocabulary import marks_blank, marks_standard, marks_unknown

_NUMBERED = re.compile(r"(.*?\D)(\d{1,9})")
_FORMS = "as in 100,50,25,0, or as a series from 100 down by halves, 100/2, or 100/2,0"


def with_standards(table: pd.DataFrame, choices: Choices, log: ReadLog) -> pd.DataFrame:
    """From ``--standards``, each entry of which is AMOUNTS or WHO=AMOUNTS."""
    for entry in choices.standards:
        for each in entry.split(",") if entry.count("=") > 1 else [entry]:
            who, _, amounts = each.rpartition("=")
            key, levels = _levels(table, who.strip(), amounts)
            values = _amounts(amounts, levels)
            known = {member: x for level, x in zip(levels, values, strict=True) for member in level}
            table = table.assign(x=table[key].map(known).fillna(table.x))
            pairs = (f"{' '.join(level)} at {x:g}" for level, x in zip(levels, values, strict=True))
            log.read.append(f"From --standards: {', '.join(pairs)}.")
    return table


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
    return table.assign(
        x=table.x.mask(diluted, stock / table.dilution), dilution=table.dilution.mask(diluted, 1.0)
    )


def with_named_unknowns(table: pd.DataFrame, log: ReadLog) -> pd.DataFrame:
    """If every row has a concentration, an instrument has filled in the unknowns' too."""
    names = table["sample"].unique()
    unknowns = list(filter(marks_unknown, names))
    if table.x.isna().any() or not unknowns or not any(map(marks_standard, names)):
        return table
    log.note(f"Their names mark {listing(unknowns)} as unknown, whatever stands beside them.")
    return table.assign(x=table.x.mask(table["sample"].isin(unknowns)))


def doubt_standards(table: pd.DataFrame, choices: Choices, log: ReadLog) -> None:
    above_zero = table[table.x.notna() & (table.x != 0)].drop_duplicates("sample")
    for name, amount in zip(above_zero["sample"], above_zero.x, strict=True):
        if marks_blank(name) and not any(e.startswith(f"{name}=") for e in choices.standards):
            log.doubt(
                f"{name!r} was fitted at the concentration {amount:g}. For a blank, give "
                f"{option('standards', f'{name}=0')}; to keep it, "
                f"{option('standards', f'{name}={amount:g}')}."
            )
    readings = table.y[table.x.isna()]
    if len(readings) and (readings == 0).all() and (name := _series(table)):
        log.doubt(
            f"The only unknown reads exactly 0, and {name!r} has several concentrations. If this "
            "is standard addition, give --standard-addition."
        )


def require_both(table: pd.DataFrame, log: ReadLog) -> None:
    """Refuse a table with no standards, or one whose unknowns seem to have been lost.

    A file that holds only standards is allowed: it gives the curve and its detection limits.
    """
    if table.x.isna().all():
        raise _no_standards(table, log)
    if table.x.isna().any():
        return
    if log.unlisted_wells:
        raise UnsettledError(
            f"{table.source.iloc[0]} has no unknowns: the layout has only standards. To estimate "
            "each of the other wells, give --all-wells.",
            "--all-wells",
        )
    if name := _series(table):
        raise InputError(
            f"{table.source.iloc[0]} has no unknowns: every row has a concentration, and {name!r} "
            "has several. If those are dilutions, leave out --x and give --stock 1. If they are "
            "amounts added to a sample, that is standard addition: give --standard-addition. To "
            "see the curve alone, give --sample none."
        )


def _series(table: pd.DataFrame) -> str:
    """A name that is not a standard's, but has several concentrations."""
    levels = table[table["sample"] != ""].groupby("sample", sort=False).x.nunique()
    return next((name for name in levels.index[levels > 1] if not marks_standard(name)), "")


def _no_standards(table: pd.DataFrame, log: ReadLog) -> InputError:
    fact = f"{table.source.iloc[0]}: there are no standards, as no reading has a concentration."
    names = list(filter(marks_standard, table["sample"].unique()))
    own = table[table["sample"].isin(names)]
    if "dilution" in table and (own.groupby("sample").dilution.nunique() > 1).any():
        return UnsettledError(
            f"{fact} If {listing(names)} is a stock at several dilutions, give its strength, as in "
            "--stock 1.",
            "--stock 1",
        )
    if names:
        return UnsettledError(
            f"{fact} Give those of {listing(names)} with --standards, in order, {_FORMS}; or one "
            f"at a time, as in {option('standards', f'{names[0]}=100')}. If the file has them, "
            "name their column or grid with --x.",
            "--standards AMOUNTS",
        )
    headings = f" ({listing(filter(None, log.headings), 20)})" if log.headings else ""
    return InputError(
        f"{fact} If the file has them, name their column{headings} with --x. If not, give them by "
        "name or by well, as in --standards A1:H2=100/2, or in a --layout."
    )


def _levels(table: pd.DataFrame, who: str, amounts: str) -> tuple[str, list[list[str]]]:
    """The column to look in, and the names or wells at each level of the standards, in order."""
    names = [name for name in table["sample"].unique() if name]
    if who in names:
        return "sample", [[who]]
    if "well" in table and (wells := rectangle(who)):
        missing = {well for row in wells for well in row} - set(table.well)
        if missing:
            raise InputError(
                f"--standards names well {min(missing)}, which has no reading or is not in the "
                "layout; check the range, or add --all-wells."
            )
        return "well", _rows_or_columns(wells, who, amounts)
    families = defaultdict(list)
    for name in names:
        if found := _NUMBERED.fullmatch(name):
            families[found[1].strip(" _-")].append((int(found[2]), name))
    likely = [stem for stem, own in families.items() if marks_standard(own[0][1])]
    if len(likely) > 1:  # Beside Std1, S1 is a sample.
        likely = [stem for stem in likely if stem.casefold() != "s"]
    stems = [who] if who else likely
    if len(stems) != 1 or stems[0] not in families:
        raise InputError(
            f"--standards cannot tell which readings are meant{f' by {who!r}' if who else ''}. "
            "Start it with a name, the stem of numbered names, or wells, as in Blank=0, Cal=100/2 "
            f"or A1:H2=100/2. The names are: {listing(names, 12) or 'none'}."
        )
    numbers, members = zip(*sorted(families[stems[0]]), strict=True)
    if "/" in amounts and set(np.diff(numbers)) - {1}:
        raise InputError(f"{listing(members, 12)} are not numbered in turn; list their amounts.")
    return "sample", [[member] for member in members]


def _rows_or_columns(wells: list[list[str]], who: str, amounts: str) -> list[list[str]]:
    """Levels run down the longer side of the range, unless only the other has room for the list."""
    columns = [list(column) for column in zip(*wells, strict=True)]
    listed = 0 if "/" in amounts else amounts.count(",") + 1
    if listed == 1:
        return [[well for row in wells for well in row]]
    if len(wells) == len(columns):
        raise InputError(
            f"--standards {who} is square, so the levels could run either way; repeat the option "
            "for each row or column."
        )
    shorter, longer = sorted((wells, columns), key=len)
    return shorter if len(shorter) == listed else longer


def _amounts(text: str, levels: list[list[str]]) -> list[float]:
    first, *rest = text.split(",")
    top, is_series, step = first.partition("/")
    try:
        amounts = [float(top), *map(float, rest)]
        if is_series:
            amounts[1:1] = [
                amounts[0] / float(step) ** n for n in range(1, len(levels) - len(rest))
            ]
    except (ValueError, ArithmeticError):
        amounts = [math.nan]
    if not all(amount == 0 or 1e-50 < amount < 1e50 for amount in amounts):
        raise InputError(f"--standards has {text!r}; give concentrations {_FORMS}.")
    if len(amounts) != len(levels):
        raise InputError(
            f"--standards gives {len(amounts)} concentration(s) for {len(levels)} standard(s): "
            f"{listing((level[0] for level in levels), 12)}. Give one for each, with a point for "
            "decimals."
        )
    return amounts


def without(table: pd.DataFrame, entries: list[str], log: ReadLog) -> pd.DataFrame:
    """Drop the readings that ``--exclude`` names, and put each on record."""
    if not entries:
        return table
    dropped = pd.concat([selected(table, entry, "exclude") for entry in entries], axis=1).any(
        axis=1
    )
    if dropped.all():
        raise InputError("--exclude leaves no readings.")
    for row in table[dropped].to_dict("records"):
        well = f"well {row['well']}" if row.get("well") else f"row {row['row'] + 1}"
        what = repr(row["sample"]) if pd.isna(row["x"]) else f"at {row['x']:g}"
        plate = f" of {row['plate']!r}" if "plate" in row else ""
        log.notes.append(f"Excluded on request: {well}{plate} ({what}), reading {row['y']:g}.")
    log.methods.append(
        f"The analyst excluded {dropped.sum()} of {len(table)} readings ({', '.join(entries)})."
    )
    return table[~dropped].reset_index(drop=True)


def less_blank(table: pd.DataFrame, entry: str, log: ReadLog) -> pd.DataFrame:
    """Subtract the mean of each curve's own blanks from its readings.

    A blank that has a concentration stays among the standards.
    """
    blank = selected(table, entry, "blank")
    curves = [table[key] for key in ("plate", "lab", "analyte") if key in table]
    means = (
        table.y.where(blank).groupby([pd.Series(0, index=table.index), *curves]).transform("mean")
    )
    if means.isna().any():
        raise InputError(
            f"--blank {entry} has no reading on one of the curves; each needs its own."
        )
    log.read.append(f"From --blank: {listing(f'{mean:.4g}' for mean in means.unique())}.")
    log.methods.append("The mean of the blanks was subtracted from every reading.")
    return table.assign(y=table.y - means)[~blank | table.x.notna()].reset_index(drop=True)


def selected(table: pd.DataFrame, entry: str, name: str) -> "pd.Series[bool]":
    """A sample's name, a well, a range of wells or a row; on every plate, or on PLATE/ alone."""
    plate, _, rest = entry.rpartition("/")
    chosen = table["sample"] == entry
    if not chosen.any() and "plate" in table and (table.plate == plate).any():
        chosen = (table.plate == plate) & selected(table, rest, name)
    if not chosen.any() and "well" in table:
        chosen = table.well.isin([well for row in rectangle(entry) for well in row])
    if not chosen.any() and (found := re.fullmatch(r"row (\d{1,9})", entry)):
        chosen = table.row == int(found[1]) - 1
        if table.source[chosen].nunique() > 1:
            raise InputError(
                f"--{name} {entry} is in several files or sheets; give a name or well."
            )
    if not chosen.any():
        raise InputError(
            f"--{name} {entry} matches no reading. Give a well such as B3, a range such as A1:A2, "
            f'a row such as "row 7", or a name: {listing(filter(None, table["sample"]), 12)}.'
        )
    return chosen
