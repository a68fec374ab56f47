"""What a qPCR adds to a line in log x: its efficiency, and wells that did not amplify.

A well that stays negative is no missing reading. It held less than its replicates, so the wells
that are left give too early a mean cycle.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...._estimators.common.require import InputError
from ...._estimators.curves.diagnostics import Check
from ...reader.records import where
from ..outcome import Fitting, has_flag

# How instruments write that a well never crossed the threshold, as the reader quotes it.
_NON_DETECT = re.compile(
    r"( is empty| holds '(undet\w*\.?|no ?c[qtp]|n/?a|nan|n\.?d\.?|neg(ative)?|-+|-?[\d.]+)')$",
    re.I,
)
_USUAL = (0.9, 1.1)  # Of the efficiency.
_FEWEST_LEVELS = 3


def with_non_detects(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Mark each ``non_detect``. Some instruments give such a well the cycle 0 or -1."""
    table = table.copy()
    for index, row in table[table.y <= 0].iterrows():
        table.loc[index, ["y", "problem"]] = np.nan, f"{where(row)} holds '{row.y:g}'"  # type: ignore[index]
        notes.append(f"{where(row)} holds {row.y:g}, and was taken for a well with no Cq.")
    last, whole = table.y.max(), table.y.dropna() % 1 == 0
    if last >= 35 and last % 5 == 0 and whole.mean() < 0.9:
        notes.append(
            f"{(table.y == last).sum()} well(s) have a Cq of exactly {last:g}, which was used. If "
            "it stands for no amplification, it biases the results: write Undetermined instead."
        )
    return table.assign(non_detect=[bool(_NON_DETECT.search(text)) for text in table.problem])


def fully_detected(standards: pd.DataFrame) -> pd.DataFrame:
    """Leave out the lowest levels, up to the first at which no well failed, if enough remain."""
    failed = standards.groupby("x").non_detect.any()
    kept = failed.index[~failed.cummin()]
    return standards[standards.x.isin(kept)] if len(kept) >= _FEWEST_LEVELS else standards


def described(fitting: Fitting, level: float) -> Fitting:
    """Add the efficiency, and the checks on it and on the standards that did not amplify."""
    curve, checks, efficiency = fitting.model, {}, None
    if check := _amplification(fitting):
        checks["non-detects"] = check
    if curve.model == "line":  # A quadratic has another efficiency at every amount.
        efficiency = curve.efficiency(level)
        unusual = efficiency.high < _USUAL[0] or efficiency.low > _USUAL[1]
        checks["efficiency"] = Check(
            status="warning" if unusual else "ok",
            finding=f"{efficiency.estimate:.1%}, with {100 * level:.8g}% limits of "
            f"{efficiency.low:.1%} and {efficiency.high:.1%}.".replace("inf%", "infinity"),
            advice="That is outside the usual 90% to 110%. Check the dilution series, and look "
            "for inhibitors in the strongest standards.",
        )
    return replace(fitting, checks={**checks, **fitting.checks}, efficiency=efficiency)


def _amplification(fitting: Fitting) -> Check | None:
    rows = fitting.readings
    wells = rows[rows.y.notna() | rows.non_detect].groupby("x").y.agg(["count", "size"])
    short = wells[wells["count"] < wells["size"]]
    if short.empty:
        return None
    counts = ", ".join(f"{count} of {size} at {x:g}" for x, count, size in short.itertuples())
    lowest = fitting.model.x.min()
    advice = "Dropping only the failed wells leaves a level's mean Cq too early, which is a bias."
    if (short.index < lowest).any():
        advice += f" So the fit starts at {lowest:g}, and results below that are out of range."
    if short.index.isin(fitting.model.x).any():
        advice += (
            " A level with failed wells is still in the fit: unless they were slips, leave it "
            "out with --exclude."
        )
    finding = f"Not every well of the standards amplified: only {counts}."
    return Check(status="warning", finding=finding, advice=advice)


def with_verdicts(results: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """A sample whose only lost readings are non-detects is negative, or else biased high."""
    unreadable = table.problem[table.x.isna() & table.y.isna() & ~table.non_detect].tolist()
    lost = results.left_out[results.left_out != ""]
    only = [index for index, text in lost.items() if not any(bad in text for bad in unreadable)]
    chosen = results.index.isin(only) & ~has_flag(results["flags"], "no fit")
    results = results.copy()
    for rows, flag in ((results.n == 0, "no amplification"), (results.n > 0, "non-detects")):
        own = results["flags"][chosen & rows]
        results.loc[chosen & rows, "flags"] = own.str.replace("reading left out", flag)
    results.loc[chosen & (results.n == 0), "status"] = "not detected"
    return results


def check_options(log_response: bool) -> None:
    if log_response:
        raise InputError("A Cq is a logarithm already; leave out --log-response.")


def methods(fittings: list[Fitting], table: pd.DataFrame) -> str:
    sentences = []
    if any(fitting.efficiency for fitting in fittings):
        sentences.append(
            "The amplification efficiency was taken as 10^(−1/slope) − 1, with limits from those "
            "of the slope."
        )
    if any(each.readings.x.min() < each.model.x.min() for each in fittings):
        sentences.append(
            "The lowest standards, at which some wells did not amplify, were left out whole."
        )
    if (table.non_detect & table.x.isna() & ~table.blank).any():
        sentences.append(
            "Samples were estimated from the wells that amplified, which overstates the amount in "
            "any that also had wells that did not."
        )
    return "".join(f" {sentence}" for sentence in sentences)
