"""Try the intervals for several laboratories, and for mixtures, on real samples of known content.

Both rules were written down before any interval was computed. Neither table ships, so the records
contain only counts, and results as multiples of the true value.
"""

from collections.abc import Iterator
from functools import partial

import pandas as pd

import invcal

SEED, N_RESAMPLES = 2025, 2000

# The ceramide ring trial: each report has two series of six standards, injected three times.
#
# Left out: reports 11 and 14, which repeat 08 digit for digit, and 34, which has one injection of
# each standard and so none to set aside. No reading is left out for its value.
# The truth: a standard's nominal concentration.
# The standards: the first two injections of one series, and then of the other.
# The samples: the third injection of the same series, which is how Sahu et al. test their method;
# and the third injection of the other series, which is more like a real sample.
# Who reads: each report alone, and the reports in threes, as in the paper's small study. The
# threes are taken in order of name, so that no choice is left to us.
# The methods: the default, Wald's, and the fiducial one with and without its repair, all at 95%.
# The fiducial method needs blanks, and the trial has none. We record its refusal, and then try
# it with the lowest standard standing in for a blank: every concentration is measured from there.
LEFT_OUT = ("11", "14", "34")
GROUP_SIZES = (1, 3)
SET_ASIDE = 3


def read_ring_trial(table: pd.DataFrame) -> pd.DataFrame:
    kept = table[~table.lab.isin(LEFT_OUT)]
    return kept.rename(columns={"conc_umol_l": "known", "ratio": "response"})


def groups_of(table: pd.DataFrame, size: int) -> list[pd.DataFrame]:
    labs = sorted(table.lab.unique())
    return [table[table.lab.isin(labs[at : at + size])] for at in range(0, len(labs), size)]


def fiducial_refusal(table: pd.DataFrame) -> str:
    """What the library says when it is asked for the paper's method on the trial as it stands."""
    own = table[(table.analyte == table.analyte.iloc[0]) & (table.line == 1)]
    fit = invcal.fit_interlab(own.known, own.response, own.lab)
    try:
        fit.invert(own.response.iloc[0], own.lab.iloc[0], "fiducial")
    except invcal.InputError as error:
        return str(error)
    return ""


def _judge_series(rows: pd.DataFrame, line: int) -> Iterator[dict[str, object]]:
    """Calibrate with one series of one analyte, and judge every sample by every method."""
    standards = rows[(rows.line == line) & (rows.injection != SET_ASIDE)]
    aside = rows[rows.injection == SET_ASIDE].groupby(["line", "known"])
    samples = {key: dict(zip(own.lab, own.response, strict=True)) for key, own in aside}
    lowest = standards.known.min()
    fit = invcal.fit_interlab(standards.known, standards.response, standards.lab)
    moved = invcal.fit_interlab(standards.known - lowest, standards.response, standards.lab)
    fiducial = partial(moved.invert_many, method="fiducial", n_resamples=N_RESAMPLES, rng=SEED)
    methods = {
        "satterthwaite": (fit.invert_many(samples), 0),
        "wald": (fit.invert_many(samples, method="wald"), 0),
        "fiducial": (fiducial(samples), lowest),
        "repaired": (fiducial(samples, repair=True), lowest),
    }
    for method, (results, origin) in methods.items():
        for key, own in aside:
            result, series, known = results[key], own.line.iloc[0], own.known.iloc[0]
            yield {
                "series": "same" if series == line else "other",
                "method": method,
                "covered": known - origin in result,
                "width": (result.high - result.low) / known,
                "unequal_precision": "unequal precision" in result.flags,
                "lack_of_fit": "lack of fit" in result.flags,
            }


def judge_group(group: pd.DataFrame) -> pd.DataFrame:
    """A row for each interval of one group of reports."""
    rows: list[dict[str, object]] = []
    for _, own in group.groupby("analyte"):
        for line in (1, 2):
            rows.extend(_judge_series(own, line))
    return pd.DataFrame(rows)


def summarise(judged: pd.DataFrame) -> pd.DataFrame:
    """A group's intervals rise and fall together, so the standard error is between groups."""
    keys = ["laboratories", "series", "method"]
    of_groups = judged.groupby([*keys, "group"]).covered.mean().groupby(keys)
    summary = judged.groupby(keys).agg(
        groups=("group", "nunique"),
        intervals=("covered", "size"),
        coverage=("covered", "mean"),
        median_width=("width", "median"),
        unequal_precision=("unequal_precision", "mean"),
        lack_of_fit=("lack_of_fit", "mean"),
    )
    return summary.assign(coverage_error=of_groups.sem()).reset_index()


def first_block(table: pd.DataFrame) -> pd.DataFrame:
    """The first group of three alone, which a test can afford to compute again."""
    judged = judge_group(groups_of(table, 3)[0])
    return judged.groupby(["series", "method"])[["covered", "width"]].mean().reset_index()


def ring_trial(table: pd.DataFrame) -> dict[str, object]:
    table = read_ring_trial(table)
    judged = [
        judge_group(group).assign(laboratories=size, group=place)
        for size in GROUP_SIZES
        for place, group in enumerate(groups_of(table, size))
    ]
    return {
        "fiducial_refusal": fiducial_refusal(table),
        "rows": summarise(pd.concat(judged)).to_dict("records"),
        "first_block": first_block(table).to_dict("records"),
    }


# The real mixtures: two reagents, standards of each analyte alone, and eleven known mixtures.
#
# Left out: nothing. We knew that mixtures high in xa are recovered badly, and that a few standards
# stray, but an analyst with unknown samples could not have known the first, and we keep both.
# The truth: each mixture's nominal concentrations, and their sum.
# The method: the library's default, 95% expanded percentiles, from all of a mixture's readings.
ANALYTES = {"xa_uM": "xa", "kyn_uM": "kyn"}
REAGENTS = {"read_SK1": "SK1", "read_XA1": "XA1"}


def real_mixtures(table: pd.DataFrame) -> dict[str, object]:
    """Mixtures are numbered in order of their xa, and then of their kyn."""
    table = table.rename(columns=ANALYTES | REAGENTS)
    analytes, reagents = list(ANALYTES.values()), list(REAGENTS.values())
    standards = table[table.singleplex].melt(analytes, reagents, "reagent", "response")
    mixed = table[~table.singleplex].groupby(analytes)
    samples = {truth: own[reagents].to_dict("list") for truth, own in mixed}
    assay = invcal.fit_mixture(standards[analytes], standards.response, standards.reagent)
    results = assay.invert_many(samples, n_resamples=N_RESAMPLES, rng=SEED)
    rows = []
    for number, (key, own) in enumerate(mixed, start=1):
        truth = own[analytes].to_numpy(float)[0]
        for quantity, known in zip([*analytes, "total"], [*truth, truth.sum()], strict=True):
            result = results[key][quantity]
            rows.append(
                {"mixture": number, "quantity": quantity, "covered": bool(known in result)}
                | {end: getattr(result, end) / known for end in ("estimate", "low", "high")}
                | {"flags": ", ".join(result.flags)}
            )
    return {"rows": rows}
