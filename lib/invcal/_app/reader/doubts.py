"""Check for signs that a file was misread: first in each table, and then in all the readings.

Where the answer would surely be wrong, the file is refused. Where it may be, that is a doubt.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import pandas as pd

from ..._estimators.common.require import InputError
from . import vocabulary
from .adjustments import STANDARDS_FORMS
from .cells import NOT_GIVEN, is_number, shorten, well_name
from .choices import Choices
from .log import ReadLog, UnsettledError, listing, option
from .records import is_standard, where
from .table import Table
from .vocabulary import matches, unit, words

UNCERTAINTIES = {"x_uncertainty": "x", "y_uncertainty": "y"}
AS_VOLUMES = (
    "--stock (the concentration of what was added), --sample-volume (in the additions' unit), and "
    "either --volume constant, if every portion was made up to one volume, or --volume growing, "
    "if the spikes added to it"
)
_YES = {"true", "yes", "y", "x", "1"}

# From an unused column's heading and cells: a doubt that ends in its remedy, or "" for none.
_Rule = Callable[[Table, str, list[str]], str]


def usable_uncertainties(table: Table, ignore: Sequence[str], log: ReadLog) -> Table:
    """The table without the uncertainties that cannot be, or are not to be, used as they stand."""
    ignored = _ignored(table, ignore)
    columns = dict(table.columns)
    for role in [role for role in UNCERTAINTIES if role in columns]:
        problem = _why_unusable(table, role)
        if problem and role in table.vocabulary.named:
            raise InputError(f"{table.sheet.label}: {table.heading(role)!r} {problem}.")
        if problem or ignored.intersection(columns[role]):
            del columns[role]  # It is then an unused column, and is doubted unless ignored.
    if "y_uncertainty" in columns and len(table.responses) > 1:
        log.note(
            f"{table.sheet.label}: {table.heading('y_uncertainty')!r} was taken for the "
            "uncertainty of each reading in its row, and not of their mean."
        )
    return replace(table, columns=columns)


def _why_unusable(table: Table, role: str) -> str:
    heading = table.heading(role)
    if vocabulary.EXPANDED.search(words(heading)):
        return (
            "seems to hold expanded uncertainties. Divide them by their coverage factor, k, and "
            f"head the column as in 'u({UNCERTAINTIES[role]})'"
        )
    in_percent = "%" in heading and "%" not in table.heading(UNCERTAINTIES[role])
    if vocabulary.RELATIVE.search(words(heading)) or in_percent:
        return (
            "seems to hold relative uncertainties. Give each in the unit of its own value, and "
            f"head the column as in 'u({UNCERTAINTIES[role]})'"
        )
    return ""


def doubt_listed_uncertainties(table: Table, ignore: Sequence[str], log: ReadLog) -> None:
    """A separate list of the standards gives only their amounts."""
    heading = table.heading("x_uncertainty")
    if heading and not any(matches(name, (heading,)) for name in ignore):
        log.doubt(
            f"{table.sheet.label}: {heading!r} was not used. To allow for it, put it beside the "
            f"standards' readings; otherwise give {option('x-uncertainty', 'none')}."
        )


def check_unused_columns(table: Table, ignore: Sequence[str], log: ReadLog) -> None:
    """Ask of each column with no role, but those to ``ignore``, if it could change the answer."""
    _note_unused(table, log)
    ignored = _ignored(table, ignore)
    unused = {table.headings[c]: table.column(c) for c in table.unused_columns if c not in ignored}
    for heading, texts in unused.items():
        _check_analytes(table, heading, texts)
    if not ignored.intersection(table.columns.get("well", [])):
        _check_wells(table, unused, log)
    if table.vocabulary.kind == "estimate":
        _doubt_ratio(table, log)
        _doubt_each(table, unused, [_by_heading, _by_pattern], log)
        return
    if table.vocabulary.kind == "dose" and "n" not in {*table.columns, *table.vocabulary.named}:
        _check_measured(table)
        _doubt_each(table, unused, [_by_pattern], log)
    _doubt_each(table, unused, [_diluted_doses], log)


def _ignored(table: Table, ignore: Sequence[str]) -> set[int]:
    return {column for name in ignore for column in matches(name, table.headings)}


def _doubt_each(
    table: Table, unused: dict[str, list[str]], rules: list[_Rule], log: ReadLog
) -> None:
    """Log, for each unused column, the first doubt that one of the ``rules`` has about it."""
    for heading, texts in unused.items():
        for rule in rules:
            if doubt := rule(table, heading, texts):
                log.doubt(f"{table.sheet.label}: {doubt} If not, give {option('ignore', heading)}.")
                break


def _doubt_ratio(table: Table, log: ReadLog) -> None:
    if "internal_standard" in table.columns and "ratio" in words(table.heading("y")):
        log.doubt(
            f"{table.sheet.label}: {table.heading('y')!r} was divided by the internal standard. If "
            "it is that ratio already, name the analyte's own signal with --y."
        )


def _note_unused(table: Table, log: ReadLog) -> None:
    sheet = table.sheet
    if table.overruled:
        first = sheet.row_name(table.rows[table.overruled[0]])
        log.note(
            f"{sheet.label}: {len(table.overruled)} row(s) marked as unknowns or controls, from "
            f"{first}, are estimated; their concentrations were not used in the fit."
        )
    if table.unused_columns:
        headings = [table.headings[column] for column in table.unused_columns]
        log.note(f"{sheet.label}: columns not used: {listing(headings, 40)}.")
    used = {column for own in table.columns.values() for column in own}
    for column in range(max(len(sheet.rows[row]) for row in table.rows))[table.span][:100]:
        unheaded = column not in used and not sheet.cell(table.header, column)
        if unheaded and any(map(is_number, filter(None, table.column(column)))):
            name = sheet.column_name(column)
            log.note(f"{sheet.label}: {name} has numbers but no heading, and was not used.")
    for row in table.remarks:
        text = shorten(next(filter(None, sheet.rows[row][table.span])))
        log.note(f"{sheet.label}, {sheet.row_name(row)} was taken for a remark: {text!r}.")


def _check_analytes(table: Table, heading: str, texts: list[str]) -> None:
    values = [text for text in texts if text]
    if not vocabulary.ANALYTE.fullmatch(words(heading)) or not _varies_within(
        _curve_keys(table), texts
    ):
        return
    if table.vocabulary.kind == "estimate":
        remedy = option("analyte", heading)
    else:
        remedy = option("where", f"{heading}={values[0]}")
    raise UnsettledError(
        f"{table.sheet.label}: {heading!r} lists several substances ({listing(values)}), which "
        f"cannot share a curve. Keep them apart with {remedy}. If they are one substance, give "
        f"{option('ignore', heading)}.",
        remedy,
    )


def _check_measured(table: Table) -> None:
    if vocabulary.marks_count(table.heading("y")):
        raise InputError(
            f"{table.sheet.label} has no column for the number of subjects; name it with --n. If "
            f"{table.heading('y')!r} is a measured response, give --n none."
        )


def _check_wells(table: Table, unused: dict[str, list[str]], log: ReadLog) -> None:
    if not {"well", "y"} <= set(table.columns):
        return
    wells = [well_name(text) for text in table.texts["well"]]
    keys = list(zip(_curve_keys(table), wells, strict=True))
    counts = Counter(key for key in keys if key[1])
    if max(counts.values(), default=1) == 1:
        return
    (_, well), times = counts.most_common(1)[0]
    fact = f"{table.sheet.label} lists well {well} {times} times"
    replicates = f"If they are replicates, give {option('ignore', table.heading('well'))}."
    for heading, texts in unused.items():
        tells_apart = len(set(zip(keys, texts, strict=True))) == len(keys)
        if tells_apart and len(set(texts)) <= times:
            remedy = option("where", f"{heading}={texts[-1]}")
            raise UnsettledError(
                f"{fact}, once for each {heading!r} ({listing(texts)}). Pick one, as in {remedy}, "
                f"or give each its own curve with {option('plate', heading)}. {replicates}",
                remedy,
            )
    log.doubt(f"{fact}, and each reading was counted as a replicate. {replicates}")


def _by_heading(table: Table, heading: str, texts: list[str]) -> str:
    """A doubt that the heading raises."""
    name = words(heading)
    if vocabulary.OMIT.fullmatch(name) and _YES.intersection(map(str.lower, texts)):
        kept = [text for text in texts if text.lower() not in _YES] or [""]
        keep = option("where", f"{heading}={kept[0]}")
        return f"rows marked under {heading!r} were used. To leave them out, give {keep}."
    if vocabulary.DILUTION.search(name) and _may_be_dilutions(table, texts):
        use = option("dilution", heading)
        return f"{heading!r} was not used. If results are to be multiplied by it, give {use}."
    numbers = set(filter(is_number, texts))
    if not vocabulary.UNCERTAINTY.search(name):
        numbers -= {"1", "1.0"}  # As a factor, it would change nothing.
    return _by_numeric_heading(table, heading, texts) if numbers else ""


def _by_numeric_heading(table: Table, heading: str, texts: list[str]) -> str:
    """A doubt that the heading of a column of numbers raises."""
    name = words(heading)
    divided = "internal_standard" in table.columns or "ratio" in words(table.heading("y"))
    if vocabulary.INTERNAL_STANDARD.search(name) and not divided:
        return (
            f"{heading!r} was not used. If it is an internal standard, these results are not "
            f"corrected by it: give {option('internal-standard', heading)}."
        )
    if vocabulary.UNCERTAINTY.search(name):
        if any(map(table.vocabulary.declines, UNCERTAINTIES)):
            return ""
        return (
            f"{heading!r} was not used. If it holds standard uncertainties, neither expanded nor "
            "relative, name it with --x-uncertainty or --y-uncertainty."
        )
    if vocabulary.MASS.fullmatch(name) and _scales(table, texts) and "per" not in table.columns:
        per = option("per", heading)
        return f"{heading!r} was not used. If results are wanted per unit of it, give {per}."
    if _may_be_true_amounts(table, heading, texts):
        return (
            f"the concentrations were taken from {table.heading('x')!r}. If {heading!r} holds the "
            f"true ones, give {option('x', heading)}."
        )
    return ""


def _diluted_doses(table: Table, heading: str, texts: list[str]) -> str:
    """A doubt raised by a dilution of a whole series of doses."""
    if not (vocabulary.DILUTION.search(words(heading)) and _dilutes_whole_series(table, texts)):
        return ""
    return (
        f"{heading!r} was not used, and the doses were taken as written. If they are those before "
        "that dilution, divide them by it."
    )


def _dilutes_whole_series(table: Table, texts: list[str]) -> bool:
    """A dilution that changes from dose to dose only says how the doses were made."""
    diluted = any(re.match(r"[.,]?\d", text) for text in set(texts) - {"1", "1.0"})
    return diluted and not _varies_within(_curve_keys(table), texts)


def _may_be_dilutions(table: Table, texts: list[str]) -> bool:
    settled = "dilution" in table.columns or "dilution" in table.vocabulary.named
    return not settled and _scales(table, texts)


def _scales(table: Table, texts: list[str]) -> bool:
    """Whether it gives some unknown a factor other than 1."""
    pairs = zip(table.amounts, texts, strict=True)
    own = {text for amount, text in pairs if not is_number(amount)}
    return any(re.match(r"[.,]?\d", text) for text in own - {"1", "1.0"})


def _may_be_true_amounts(table: Table, heading: str, texts: list[str]) -> bool:
    """Whether it gives other numbers to the standards alone, as known concentrations would."""
    if (
        "x" not in table.columns
        or "x" in table.vocabulary.named
        or vocabulary.DERIVED.search(words(heading))
    ):
        return False
    counted = words(table.heading("x")) == "level"
    if not (
        counted or vocabulary.CONCENTRATION.search(words(heading)) or unit(heading, strict=True)
    ):
        return False
    given = [pair for pair in zip(table.amounts, texts, strict=True) if is_number(pair[1])]
    for_standards = all(is_number(amount) for amount, _ in given)
    return for_standards and any(amount != text for amount, text in given)


def _by_pattern(table: Table, heading: str, texts: list[str]) -> str:
    """A doubt raised by a column of labels that divides the standards, or a sample."""
    if vocabulary.INCIDENTAL.search(words(heading)) or vocabulary.DERIVED.search(words(heading)):
        return ""
    labels = ["" if text.lower() in NOT_GIVEN else text for text in texts]
    counts = Counter(filter(None, labels))
    measured = any(is_number(text) and re.search(r"[.,]\d*[1-9]", text) for text in counts)
    if measured or len(counts) < 2 or len(counts) > counts.total() / 2:
        return ""
    return _pooled_series(table, heading, labels) or _pooled_samples(table, heading, labels)


def _pooled_series(table: Table, heading: str, labels: list[str]) -> str:
    """A doubt if, on one curve, several labels each have three or more amounts."""
    levels = defaultdict(set)
    for curve, label, amount in zip(_curve_keys(table), labels, table.amounts, strict=True):
        if label and is_number(amount):
            levels[curve, label].add(amount)
    series = Counter(curve for (curve, _), amounts in levels.items() if len(amounts) > 2)
    if max(series.values(), default=0) < 2:
        return ""
    if table.vocabulary.kind == "dose":
        what, remedy = "doses", _as_part_of_name(table, heading)
    else:
        what, remedy = "standards", option("plate", heading)
    return (
        f"each {heading!r} ({listing(filter(None, labels))}) has a series of {what}, and all were "
        f"fitted together. If each needs its own curve, give {remedy}."
    )


def _pooled_samples(table: Table, heading: str, labels: list[str]) -> str:
    """A doubt if the replicates of one unknown have different labels."""
    if "sample" not in table.columns:
        return ""
    dilutions = table.texts.get("dilution", [""] * len(labels))
    samples = zip(_curve_keys(table), table.texts["sample"], dilutions, strict=True)
    pairs = zip(table.amounts, labels, strict=True)
    unknowns = ["" if is_number(amount) else label for amount, label in pairs]
    if not _varies_within(samples, unknowns):
        return ""
    return (
        f"rows of one sample differ in {heading!r} ({listing(filter(None, unknowns), 4)}), and "
        "were pooled as replicates. If they are different samples, give "
        f"{_as_part_of_name(table, heading)}."
    )


def _as_part_of_name(table: Table, heading: str) -> str:
    """The options that add a column to those that name the sample."""
    names = [table.headings[column] for column in table.columns.get("sample", [])]
    return " ".join(option("sample", name) for name in [*names, heading])


def _curve_keys(table: Table) -> list[tuple[str, ...]]:
    """For each row, what says which curve it belongs to."""
    roles: list[str] = [role for role in ("plate", "lab", "analyte") if role in table.texts]
    if table.vocabulary.kind != "estimate" and "sample" in table.texts:
        roles.append("sample")
    return list(zip(*(table.texts[role] for role in roles), strict=True)) or [()] * len(table.rows)


def _varies_within(groups: Iterable[object], texts: list[str]) -> bool:
    first: dict[object, str] = {}
    pairs = zip(groups, texts, strict=True)
    return any(first.setdefault(group, text) != text for group, text in pairs if text)


def check_additions_heading(table: Table, choices: Choices) -> None:
    """Volumes that passed for concentrations would give an answer in millilitres."""
    heading = table.heading("x")
    if not choices.stock and vocabulary.marks_volume(heading, table.unit):
        raise InputError(f"{table.sheet.label}: {heading!r} holds volumes, so give {AS_VOLUMES}.")


def check_named(choices: Choices, headings: list[str], file: str) -> None:
    """An option that matched nothing must not pass as if it had."""
    named = {**choices.vocabulary.named, "where": choices.where, "ignore": choices.ignore}
    for role, names in named.items():
        for name in names:
            by_column = (role, name) == (choices.vocabulary.of_each_column, vocabulary.EACH_COLUMN)
            special = name == "none" or vocabulary.is_place(name) or by_column
            if not special and not matches(name, tuple(headings)):
                listed = listing(filter(None, headings), 60) or "none, as it is a grid"
                flag = role.replace("_", "-")
                raise InputError(
                    f"{file} has no column {name!r} for --{flag}; its headings are: {listed}."
                )


def check_divided(table: pd.DataFrame, choices: Choices, log: ReadLog) -> None:
    """Ratios must never be mixed with plain readings."""
    if "internal_standard" not in choices.vocabulary.named or choices.vocabulary.declines(
        "internal_standard"
    ):
        return
    plain = table[table.y.notna() & pd.isna(table.get("internal_standard"))]
    if len(plain):
        raise InputError(
            f"{where(plain.iloc[0])} is a reading with no column for --internal-standard beside "
            "it; give every table that column, under one heading."
        )
    log.methods.append("Each reading was divided by that of its internal standard.")


def doubt_standards(table: pd.DataFrame, choices: Choices, log: ReadLog) -> None:
    """Doubt a blank that has a concentration, and standards that look like additions."""
    above_zero = table[is_standard(table) & (table.x != 0)].drop_duplicates("sample")
    for name, amount in zip(above_zero["sample"], above_zero.x, strict=True):
        if vocabulary.marks_blank(name) and not any(
            e.startswith(f"{name}=") for e in choices.standards
        ):
            log.doubt(
                f"{name!r} was fitted at the concentration {amount:g}. For a blank, give "
                f"{option('standards', f'{name}=0')}; to keep it, "
                f"{option('standards', f'{name}={amount:g}')}."
            )
    readings = table.y[~is_standard(table)]
    if len(readings) and (readings == 0).all() and (name := _sample_with_series(table)):
        log.doubt(
            f"The only unknown reads exactly 0, and {name!r} has several concentrations. If this "
            "is standard addition, give --standard-addition."
        )


def require_both(table: pd.DataFrame, log: ReadLog) -> None:
    """Refuse a table with no standards, or one whose unknowns seem to have been lost.

    A file that holds only standards is allowed: it gives the curve and its detection limits.
    """
    if not is_standard(table).any():
        raise _no_standards(table, log)
    if not is_standard(table).all():
        return
    if log.unlisted_wells:
        raise UnsettledError(
            f"{table.source.iloc[0]} has no unknowns: the layout has only standards. To estimate "
            "each of the other wells, give --all-wells.",
            "--all-wells",
        )
    if name := _sample_with_series(table):
        raise InputError(
            f"{table.source.iloc[0]} has no unknowns: every row has a concentration, and {name!r} "
            "has several. If those are dilutions, leave out --x and give --stock 1. If they are "
            "amounts added to a sample, that is standard addition: give --standard-addition. To "
            "see the curve alone, give --sample none."
        )


def _sample_with_series(table: pd.DataFrame) -> str:
    """A name that is not a standard's, but has several concentrations."""
    levels = table[table["sample"] != ""].groupby("sample", sort=False).x.nunique()
    return next(
        (name for name in levels.index[levels > 1] if not vocabulary.marks_standard(name)), ""
    )


def _no_standards(table: pd.DataFrame, log: ReadLog) -> InputError:
    fact = f"{table.source.iloc[0]}: there are no standards, as no reading has a concentration."
    names = list(filter(vocabulary.marks_standard, table["sample"].unique()))
    own = table[table["sample"].isin(names)]
    if "dilution" in table and (own.groupby("sample").dilution.nunique() > 1).any():
        return UnsettledError(
            f"{fact} If {listing(names)} is a stock at several dilutions, give its strength, as in "
            "--stock 1.",
            "--stock 1",
        )
    if names:
        return UnsettledError(
            f"{fact} Give those of {listing(names)} with --standards, in order, "
            f"{STANDARDS_FORMS}; or one at a time, as in {option('standards', f'{names[0]}=100')}. "
            "If the file has them, name their column or grid with --x.",
            "--standards AMOUNTS",
        )
    headings = f" ({listing(filter(None, log.headings), 20)})" if log.headings else ""
    return InputError(
        f"{fact} If the file has them, name their column{headings} with --x. If not, give them by "
        "name or by well, as in --standards A1:H2=100/2, or in a --layout."
    )
