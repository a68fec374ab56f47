"""``--internal-standard``: the reader took the ratios, and this looks for readings that stray."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ...._estimators.curves.diagnostics import Check
from ...._estimators.curves.internal_standard import STRAYS, outside, read_window
from ...reader.records import where
from ..outcome import INTERNAL, Fitting, Outcome, at_best, with_flag


def parse_window(given: Any) -> tuple[float, float]:
    return read_window(given.split(",") if isinstance(given, str) else given, "--internal-window")


def monitored(
    outcome: Outcome, table: pd.DataFrame, window: tuple[float, float], spiked: bool
) -> Outcome:
    """A reading is held against its curve's standards, or if ``spiked``, its sample's portions."""
    series = [key for key in ("plate", "analyte", "lab", *["sample"] * spiked) if key in table]
    internal = table.internal_standard.where(table.y.notna())
    groups = [pd.Series(0, index=table.index), *(table[key] for key in series)]
    share = internal / internal.where(table.x.notna()).groupby(groups).transform("median")
    table = table.assign(percent=100 * share, strays=outside(share, window))

    results = outcome.results
    # A result combined from several dilutions names none of them.
    keys = [key for key in outcome.keys if key in table and results[key].notna().all()]
    samples = table[table.x.notna() == spiked].groupby(keys, as_index=False)
    own = results[keys].merge(samples.agg({"percent": "mean", "strays": "any"}), how="left")
    strays = own.strays.eq(True)
    results = results.assign(
        flags=with_flag(results["flags"], STRAYS, strays),
        status=at_best(results.status, "check", strays),
        **{INTERNAL: own.percent},
    )
    span = f"{window[0]:.0%} to {window[1]:.0%}"
    sentence = (
        f" A result was flagged if its internal standard's response was outside {span} of the "
        f"median in {'its portions' if spiked else 'the standards'}."
    )
    return replace(
        outcome,
        results=results,
        fittings=[_checked(fitting, table, span) for fitting in outcome.fittings],
        methods_paragraph=outcome.methods_paragraph + sentence,
    )


def _checked(fitting: Fitting, table: pd.DataFrame, span: str) -> Fitting:
    rows = table.loc[fitting.readings.index]
    rows = rows[rows.x.notna() & rows.y.notna()]
    finding = (
        f"In the fitted readings it runs from {rows.percent.min():.0f}% to "
        f"{rows.percent.max():.0f}% of their median; the window is {span}."
    )
    if strays := [where(row) for row in rows[rows.strays].itertuples()]:
        more = f" and {len(strays) - 1} more" if len(strays) > 1 else ""
        finding += f" Outside it: the reading in {strays[0]}{more}."
    check = Check(
        status="warning" if strays else "ok",
        finding=finding,
        advice="If it was mis-added, leave that reading out with --exclude. If this much variation "
        "is usual, widen --internal-window.",
    )
    return replace(fitting, checks={**fitting.checks, "internal standard": check})
