"""Laws 3 and 5: look for signs of a misreading, in each table and then in all the readings.

Where the answer would surely be wrong, the file is refused. Where it may be, that is a doubt.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import fdtri

from ..._estimators.common.require import InputError
from . import vocabulary
from .adjustments import AMOUNT_FORMS, counted_up
from .cells import Sheet, is_number, roughly, well_name
from .choices import Choices
from .log import ReadLog, Remedy, listing
from .records import is_standard
from .table import Table
from .vocabulary import NOT_GIVEN, UNCERTAINTIES, unit, words

AS_VOLUMES = (
    "--stock (the concentration of what was added), --sample-volume (in the additions' unit), and "
    "either --volume constant, if every portion was made up to one volume, or --volume growing, "
    "if the spikes added to it"
)
_Use = tuple[str, *tuple[Remedy, ...]]  # A fact, and its remedies.
_YES = {"true", "yes", "y", "x", "*", "1"}
_MARK = re.compile("(true|false|yes|no|y|n)$", re.I)
_DECIMAL = re.compile(r"-?\d*[.,]0*[1-9][\deE+-]*")
_FEW = 8  # The most values that a factor in numbers may have, unless most have a series.
_ONE = {"1", "1.0"}  # As a factor, it would change nothing.


def usable_uncertainties(table: Table, log: ReadLog) -> Table:
    """The table without the uncertainties that cannot be, or are not to be, used as they stand."""
    columns = dict(table.columns)
    for role in set(UNCERTAINTIES) & set(columns):
        heading, of, problem = table.heading(role), UNCERTAINTIES[role], ""
        in_percent = "%" in heading and "%" not in table.heading(of)
        if vocabulary.EXPANDED.search(words(heading)):
            problem = "expanded uncertainties. Divide them by their coverage factor, k"
        elif vocabulary.RELATIVE.search(words(heading)) or in_percent:
            problem = "relative uncertainties. Give each in the unit of its own value"
        if problem and role in table.vocabulary.named:
            raise InputError(
                f"{table.sheet.label}: {heading!r} seems to have {problem}, and head the column "
                f"as in 'u({of})'."
            )
        if problem or table.ignored.intersection(columns[role]):
            del columns[role]  # It is then an unused column, and is doubted unless ignored.
    if "y_uncertainty" in columns and len(table.responses) > 1:
        log.note(
            f"{table.sheet.label}: {table.heading('y_uncertainty')!r} was taken for the "
            "uncertainty of each reading in its row, and not of their mean."
        )
    return replace(table, columns=columns)


def check_pooling(table: Table, choices: Choices, log: ReadLog) -> None:
    """Law 3: rows, or columns, are pooled only if nothing tells them apart."""
    _check_wells(table, log)
    _doubt_replicate_columns(table, log)
    levels, where = _levels(table, choices) if table.unused else [], f"{table.sheet.label}: "
    for column, texts in table.unused.items():
        heading, name = table.headings[column], words(table.headings[column])
        labels = ["" if text.lower() in NOT_GIVEN else text for text in texts]
        counts = Counter(filter(None, labels))
        if len(set(labels)) < 2:
            continue
        pairs = list(zip(table.amounts, labels, strict=True))
        dosed = [label if is_number(amount) and amount != "0" else "" for amount, label in pairs]
        if vocabulary.UNIT.fullmatch(name) and _varies_within(table.curves, dosed):
            raise InputError(f"{where}the amounts have units {listing(counts)}; convert to one.")
        alike = Remedy("If the column does not matter, give", ignore=table.name(column))
        if vocabulary.ANALYTE.fullmatch(name) and _varies_within(table.curves, labels):
            fact = f"{heading!r} lists several substances ({listing(counts)}) on one curve."
            raise log.refusal(where + fact, *_apart(table, column, labels, "analyte"), alike)
        incidental = vocabulary.INCIDENTAL.search(name) or vocabulary.DERIVED.search(name)
        if incidental or len(counts) > counts.total() / 2:
            continue
        series = _series(table, levels, labels)
        # A second response has many values, and few of them recur at several doses.
        recur = len({label for _, label in series}) > len(counts) / 2
        is_factor = len(counts) <= _FEW or recur or not all(map(is_number, counts))
        differ = is_factor and table.responses and _responses_differ(table, levels, labels)
        if not differ and (any(map(_DECIMAL.fullmatch, counts)) or all(map(_MARK.match, counts))):
            continue
        unknowns = ["" if is_number(amount) else label for amount, label in pairs]
        samples = zip(table.curves, table.says("sample"), table.says("dilution"), strict=True)
        pooled = f"{where}rows that differ in {heading!r} ({listing(counts)}) were pooled."
        curves = [curve for curve, label in series if label]
        if is_factor and len(curves) > len(set(curves)):
            what = "standards" if table.vocabulary.kind == "estimate" else "doses"
            fact = f"each {heading!r} ({listing(counts)}) has a series of {what}"
            apart = _apart(table, column, labels, "plate")
            log.doubt(f"{where}{fact}, and all were fitted together.", *apart, alike)
        elif table.vocabulary.kind != "estimate" and "x" not in table.columns:
            continue  # This column may be the doses.
        elif "sample" in table.columns and _varies_within(samples, unknowns):
            names = [*table.names("sample"), table.name(column)]
            log.doubt(pooled, Remedy("If they are different samples, give", sample=names), alike)
        elif differ:
            whole = [f"{table.name(column)}={texts[labels.index(own)]}" for _, own in series[:1]]
            log.doubt(pooled, Remedy("If only the full series is wanted, give", where=whole), alike)


def _apart(table: Table, column: int, labels: list[str], role: str) -> list[Remedy]:
    """The ways to give each label its own curve, or to keep only one."""
    name, [(commonest, _)] = table.name(column), Counter(filter(None, labels)).most_common(1)
    free = [each for each in (role, "plate", "analyte") if each not in table.columns]
    options: dict[str, object] = dict.fromkeys(free[:1], name)
    if table.vocabulary.kind != "estimate":
        options = {"sample": [*table.names("sample"), name]}
    one = Remedy("If just one is wanted, give", where=f"{name}={commonest}")
    if table.vocabulary.kind == "potency" and "sample" in table.columns:
        blocks = [*table.names("blocks"), name]
        return [one, Remedy("If they are blocks of one assay, give", blocks=blocks)]
    return [Remedy("If each needs its own curve, give", **options), one]


def _levels(table: Table, choices: Choices) -> list[str]:
    """Each row's amount, or its name if ``--standards`` gives that one. An unknown has none."""
    stated = {name: name for name in re.findall("([^=,]+)=", ",".join(choices.standards))}
    amounts = [amount if re.match(r"-?[.,]?\d", amount) else "" for amount in table.amounts]
    return list(map(stated.get, table.says("sample"), amounts))


def _series(table: Table, levels: list[str], labels: list[str]) -> list[tuple[object, str]]:
    """Each curve and label that has three or more levels."""
    rows = dict.fromkeys(zip(table.curves, labels, levels, strict=True))
    sizes = Counter((curve, label) for curve, label, level in rows if level)
    return [pair for pair, size in sizes.items() if size > 2]


def _responses_differ(table: Table, levels: list[str], labels: list[str]) -> bool:
    """An F test at 1% of the labels within each pool. With no scatter to go by, they differ."""
    rows = pd.DataFrame({role: table.says(role) for role in ("sample", "dilution", "blocks")})
    rows = rows.assign(curve=list(map(str, table.curves)), level=levels)
    rows["sample"] = rows["sample"].mask((rows.level != "") & table.typed, "standard")
    pool, y = list(rows), roughly(table.column(table.responses[0]))
    rows = rows.assign(label=labels, y=y / np.nan_to_num(roughly(table.says("n")), nan=1))
    rows = rows[np.isfinite(rows.y) & (rows["sample"] + rows.level != "")]
    rows["y"] = np.arcsinh(rows.y / (rows.y.abs().median() or 1))  # Scatter may grow with y.
    pooled, apart = rows.groupby(pool).y, rows.groupby([*pool, "label"]).y
    df, spare = apart.ngroups - pooled.ngroups, len(rows) - apart.ngroups
    if not df or not spare:
        return bool(df) and all(labels)
    total, within = (((rows.y - own.transform("mean")) ** 2).sum() for own in (pooled, apart))
    return bool((total - within) / df > fdtri(df, spare, 0.99) * within / spare)


def _varies_within(groups: Iterable[object], texts: list[str]) -> bool:
    first: dict[object, str] = {}
    pairs = zip(groups, texts, strict=True)
    return any(first.setdefault(group, text) != text for group, text in pairs if text)


def _check_wells(table: Table, log: ReadLog) -> None:
    if not {"well", "y"} <= set(table.columns) or table.ignored & set(table.columns["well"]):
        return
    keys = list(zip(table.curves, map(well_name, table.texts["well"]), strict=True))
    counts = Counter(key for key in keys if key[1])
    if max(counts.values(), default=1) == 1:
        return
    (_, well), times = counts.most_common(1)[0]
    fact = f"{table.sheet.label} lists well {well} {times} times"
    alike = Remedy("If they are replicates, give", ignore=table.names("well")[0])
    for column, texts in table.unused.items():
        heading = table.headings[column]
        if len(set(zip(keys, texts, strict=True))) == len(keys) and len(set(texts)) <= times:
            role = "analyte" if vocabulary.ANALYTE.fullmatch(words(heading)) else "plate"
            fact += f", once for each {heading!r} ({listing(texts)})."
            raise log.refusal(fact, *_apart(table, column, texts[::-1], role), alike)
    log.doubt(f"{fact}, and each reading was counted as a replicate.", alike)


def _doubt_replicate_columns(table: Table, log: ReadLog) -> None:
    """Doubt columns that are headed differently, if one reads higher in nine rows of ten."""
    role, names = table.vocabulary.of_each_column, list(map(table.label, table.responses))
    if len(names) < 2 or table.headed_as_replicates or role in table.vocabulary.named:
        return
    first, last = (roughly(table.column(table.responses[end])) for end in (0, -1))
    one_sided = max(sum(first > last), sum(first < last)) >= max(0.9 * len(first), 6)
    if one_sided and not table.column_groups and role not in table.columns:
        log.doubt(
            f"{table.sheet.label}: {listing(names)} were pooled as replicates, but differ.",
            Remedy("If each needs its own curve, give", **{role: "columns"}),
            Remedy("If not, give", **{role: "none"}),
        )


def check_undosed(table: pd.DataFrame, log: ReadLog) -> None:
    """Law 3, for the rows at dose 0 that have a name of their own, and so serve every curve."""
    if len(lacking := table[table.x.isna()]):
        raise log.refusal(
            f"The layout gives no dose for {listing(lacking['sample'])}; write 0 for controls.",
            Remedy("If they are not wanted, give", exclude=list(lacking["sample"].unique())),
        )
    common = table[~table["sample"].isin(table["sample"][table.x > 0]) & (table["sample"] != "")]
    if common.empty or not (table.x > 0).any():
        return
    log.note(f"The rows of {listing(common['sample'])}, at dose 0, serve every curve.")
    responses = table.y / table.get("n", 1)
    means = responses[table.x == 0].groupby(table["sample"]).mean().dropna()
    if means.max() - means.min() > (responses.max() - responses.min()) / 3:
        nearest = responses[table.x == table.x[table.x > 0].min()].mean()
        distances = (means.reindex(common["sample"].unique()) - nearest).abs().fillna(0)
        log.doubt(
            f"{listing(means.index)} differ at dose 0, and were pooled as untreated controls.",
            Remedy(
                "If one is not an untreated control, leave it out with", exclude=distances.idxmax()
            ),
        )


def check_headings(table: Table, choices: Choices, log: ReadLog) -> None:
    """Law 5, for a table: a heading that says that its column should be used in another way."""
    where, response = f"{table.sheet.label}: ", table.heading("y")
    if choices.kind == "dose" and vocabulary.marks_count(response) and not table.settles("n"):
        raise log.refusal(
            f"{table.sheet.label} has no column for the number of subjects; name it with --n.",
            Remedy(f"If {response!r} is a measured response, give", n="none"),
        )
    in_litres = re.fullmatch("[nuμm]?l", words(table.unit))
    volumes = in_litres or {"volume", "vol"} & set(words(table.heading("x")).split())
    if choices.standard_addition and volumes and not choices.stock:
        raise InputError(f"{where}{table.heading('x')!r} has volumes, so give {AS_VOLUMES}.")
    if "internal_standard" in table.columns and _is_ratio(table, table.texts["internal_standard"]):
        fact = "was divided by the internal standard, but seems to be that ratio already."
        log.doubt(f"{where}{response!r} {fact}", Remedy("If it is, give", internal_standard="none"))
    for column, texts in table.unused.items():
        if found := _use_for(table, column, texts):
            fact, *remedies = found
            log.doubt(where + fact, *remedies, Remedy("If not, give", ignore=table.name(column)))


def _use_for(table: Table, column: int, texts: list[str]) -> _Use | None:
    """Why an unused column may matter, and how to use it."""
    heading, own = table.headings[column], table.name(column)
    name, unused = words(heading), f"{heading!r} was not used."
    if table.vocabulary.kind != "estimate":
        # A dilution that changes from dose to dose only says how the doses were made.
        whole = not _varies_within(table.curves, texts) and _are_factors(texts)
        advice = "If the doses are those before that dilution, divide them by it."
        return (f"{unused} {advice}",) if whole and vocabulary.DILUTION.search(name) else None
    picked = any(table.find(each.removeprefix("where ")) == [column] for each in table.filters)
    if vocabulary.OMIT.fullmatch(name) and _YES & set(map(str.lower, texts)) and not picked:
        kept = [f"{own}={text}" for text in texts if text.lower() not in _YES]
        leave_out = Remedy("If they are to be left out, give", where=kept[:1])
        return f"rows marked under {heading!r} were used, and may not be wanted.", leave_out
    scales = _are_factors(t for x, t in zip(table.amounts, texts, strict=True) if not is_number(x))
    if vocabulary.DILUTION.search(name) and scales and not table.settles("dilution"):
        return unused, Remedy("If results are to be multiplied by it, give", dilution=own)
    if vocabulary.MASS.fullmatch(name) and scales and not table.settles("per"):
        return unused, Remedy("If results are wanted per unit of it, give", per=own)
    undivided = not table.settles("internal_standard") and "y" in table.columns
    if vocabulary.INTERNAL_STANDARD.search(name) and undivided and _are_factors(texts):
        divide = Remedy("If it is an internal standard, give", internal_standard=own)
        return None if _is_ratio(table, texts) else (unused, divide)
    if vocabulary.UNCERTAINTY.search(name) and any(map(is_number, texts)):
        advice = "If it has standard uncertainties, neither expanded nor relative, name it with"
        declined = any(map(table.vocabulary.declines, UNCERTAINTIES))
        return None if declined else (f"{unused} {advice} --x-uncertainty or --y-uncertainty.",)
    if _may_be_true_amounts(table, heading, texts):
        fact = f"the concentrations were taken from {table.heading('x')!r}."
        return fact, Remedy(f"If {heading!r} has the true ones, give", x=own)
    return None


def _are_factors(texts: Iterable[str]) -> bool:
    return any(re.match(r"[.,]?\d|#", text) for text in set(texts) - _ONE)


def _is_ratio(table: Table, divisors: list[str]) -> bool:
    """Whether the response is another column divided by these, or is headed as a ratio."""
    undivided = roughly(table.column(table.responses[0])) * roughly(divisors)
    for column in table.unused_columns:
        with np.errstate(all="ignore"):
            ratios = roughly(table.column(column)) / undivided
        ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
        if len(ratios) > 2 and np.median(np.abs(ratios / np.median(ratios) - 1)) < 0.001:
            return True
    return "ratio" in words(table.heading("y")).split()


def _may_be_true_amounts(table: Table, heading: str, texts: list[str]) -> bool:
    """Whether it gives other numbers to the standards alone, as known concentrations would."""
    name, guessed = words(heading), "x" in table.columns and "x" not in table.vocabulary.named
    counted = words(table.heading("x")) == "level"
    likely = counted or vocabulary.CONCENTRATION.search(name) or unit(heading, strict=True)
    if not (guessed and likely) or vocabulary.DERIVED.search(name):
        return False
    given = [pair for pair in zip(table.amounts, texts, strict=True) if is_number(pair[1])]
    for_standards = all(is_number(amount) for amount, _ in given)
    return for_standards and any(text not in (amount, *_ONE) for amount, text in given)


def check_block(
    sheet: Sheet, rows: list[int], names: set[str], choices: Choices, log: ReadLog
) -> None:
    """Law 5, for an unused block that gives numbers for the samples, other than results."""
    named = names.intersection(text for row in rows for text in sheet.rows[row])
    not_samples = is_number, vocabulary.marks_standard, vocabulary.marks_blank
    if all(any(test(name) for test in not_samples) for name in named):
        return
    for column, text in enumerate(sheet.rows[rows[0]]):
        heading = sheet.cell(rows[0] - 1, column)
        ignored = [name for name in choices.ignore if vocabulary.matches(name, (heading,))]
        log.obeyed.update(("ignore", name) for name in ignored)
        results = vocabulary.marks_result(heading) or choices.table or choices.grid
        if is_number(text) and heading and not (ignored or results):
            log.doubt(
                f"{sheet.label}: {heading!r}, in {sheet.span(rows[0], rows[-1])}, gives numbers "
                "for the samples, and was not used. If they matter, put them beside the readings.",
                Remedy("If not, give", ignore=heading),
            )


def check_standards(table: pd.DataFrame, choices: Choices, log: ReadLog) -> None:
    """Law 5, for the standards: they may be blanks, an instrument's own results, or additions."""
    standards = table[is_standard(table)]
    above_zero = standards[standards.x != 0].drop_duplicates("sample")
    stated = {entry.rpartition("=")[0] for entry in choices.standards}
    for name, amount in zip(above_zero["sample"], above_zero.x, strict=True):
        if vocabulary.marks_blank(name) and name not in stated:
            log.doubt(
                f"{name!r} was fitted at the concentration {amount:g}.",
                Remedy("If it is a blank, give", standards=f"{name}=0"),
                Remedy("If not, give", standards=f"{name}={amount:g}"),
            )
    told = stated or choices.cells or "x" in choices.vocabulary.named
    guessed = log.used_headings.get("x") and not told
    if guessed and fit_to_rounding(table):
        log.doubt(
            "The standards lie on a line to within rounding, so the instrument may have computed "
            "their concentrations from their readings.",
            Remedy("If so, give the true ones with", standards="AMOUNTS"),
            Remedy("If not, give", x=log.used_headings["x"][0]),
        )
    readings = table.y[~is_standard(table)]
    if len(readings) and (readings == 0).all() and (name := _sample_with_series(table)):
        log.doubt(
            f"The only unknown reads exactly 0, and {name!r} has several concentrations.",
            Remedy("If this is standard addition, give", standard_addition=True),
        )


def fit_to_rounding(table: pd.DataFrame) -> bool:
    """Whether amounts of four or more digits follow from the readings, to their last digit."""
    x, y = table[["x", "y"]].dropna().to_numpy(float).T
    digits = max((len(f"{amount:.4e}"[:6].rstrip("0")) - 1 for amount in set(abs(x))), default=0)
    if digits < 4 or len(set(y)) < 4:
        return False
    residuals = x - np.polynomial.Polynomial.fit(y, x, 1)(y)
    last_digit = 10 ** (np.floor(np.log10(abs(x).max())) - digits + 1)
    return bool(abs(residuals).max() < 0.8 * last_digit)


def require_both(table: pd.DataFrame, log: ReadLog) -> None:
    """Refuse a table with no standards, or one whose unknowns seem to have been lost.

    A file of standards alone is allowed: it gives the curve and its detection limits.
    """
    source = table.source.iloc[0]
    if not is_standard(table).any():
        raise _no_standards(table, log)
    if is_standard(table).all() and log.unlisted_wells:
        raise log.refusal(
            f"{source} has no unknowns: the layout has only standards.",
            Remedy("To estimate each of the other wells, give", all_wells=True),
        )
    if is_standard(table).all() and (name := _sample_with_series(table)):
        raise log.refusal(
            f"{source} has no unknowns: every row has a concentration, and {name!r} has several. "
            "If those are dilutions, leave out --x and give --stock 1.",
            Remedy("If this is standard addition, give", standard_addition=True),
            Remedy("If the curve alone is wanted, give", sample="none"),
        )


def _sample_with_series(table: pd.DataFrame) -> str:
    """A name that is not a standard's, but has several concentrations."""
    levels = table[table["sample"] != ""].groupby("sample", sort=False).x.nunique()
    return next((n for n in levels.index[levels > 1] if not vocabulary.marks_standard(n)), "")


def _no_standards(table: pd.DataFrame, log: ReadLog) -> InputError:
    fact = f"{table.source.iloc[0]}: there are no standards, as no reading has a concentration."
    names = list(filter(vocabulary.marks_standard, table["sample"].unique()))
    names = counted_up(names) or names  # As --standards takes them.
    own = table[table["sample"].isin(names)]
    if "dilution" in table and (own.groupby("sample").dilution.nunique() > 1).any():
        lead = f"If {listing(names)} is a stock at several dilutions, give its strength, as in"
        return log.refusal(fact, Remedy(lead, stock=1))
    typed = "kind" in table and table.kind.isin(["other", "control", "spike"]).any()
    if typed and "x" in log.used_headings:
        lead = "If every row with a concentration is a standard, whatever its type, give"
        return log.refusal(fact, Remedy(lead, role="none"))
    headings = f" ({listing(filter(None, log.headings), 20)})" if log.headings else ""
    how = "--cells concentration=RANGE" if log.given.get("cells") else "--x or --cells"
    fact += f" If the file has them, name their column or grid{headings} with {how}."
    lead = "If not, give them in a --layout, or by name or by well (A1:H2=100/2), with"
    if names:
        lead = f"If not, give those of {listing(names, 24)} in that order, {AMOUNT_FORMS}, with"
    return log.refusal(fact, Remedy(lead, standards="AMOUNTS"))
