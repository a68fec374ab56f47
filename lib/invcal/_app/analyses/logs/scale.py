"""``--log-amount``: amounts that are logarithms already, and blanks, which cannot be fitted."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...._estimators.common.require import InputError
from ...._estimators.curves.diagnostics import Check
from ...reader.log import UnsettledError, option
from ...reader.reading import Loaded
from ...reader.records import where
from ...reader.vocabulary import marks_blank, marks_cycles, marks_no_template, words
from ..outcome import Fitting, at_best, with_flag

_LOGARITHM = re.compile(r"\b(log 10|lg|log 2|ln|log)\b")
_BASES = {"log 10": 10, "lg": 10, "log 2": 2, "ln": np.e}
_CLEAR = 10  # At this multiple of a blank's apparent amount, the blank is a tenth of the result.


def settled(loaded: Loaded, options: Mapping[str, Any]) -> tuple[Loaded, dict[str, Any]]:
    """What the headings say of the scales: the readings, and any option that is implied."""
    log, table = loaded.log, loaded.readings
    in_log = options.get("log_amount") or options.get("qpcr")
    amounts = log.used_headings.get("x", [])
    logs = [heading for heading in amounts if _LOGARITHM.search(words(heading))]
    cycles = next(filter(marks_cycles, log.used_headings.get("y", [])), "")
    if in_log and logs:
        base = _base(amounts)
        log.read.append(f"{logs[0]!r} holds logarithms; results are the amounts themselves.")
        antilogs = {name: base ** table[name] for name in ("x", "known") if name in table}
        loaded = replace(loaded, readings=table.assign(**antilogs))
    elif logs and "dilution" in table and (table.dilution != 1).any():
        raise UnsettledError(
            f"{table.source.iloc[0]}: {logs[0]!r} is a logarithm, which must not be multiplied by "
            "a dilution. Give --log-amount, for results in the amounts themselves.",
            "--log-amount",
        )
    elif cycles and not in_log and not logs:
        log.doubt(
            f"{cycles!r} counts the cycles of a qPCR, which follow the logarithm of the amount: "
            "give --log-amount. If the amounts are logarithms already, put log10 in their heading "
            "too."
        )
    implied = bool(in_log and cycles and not options.get("log_response"))
    if implied or options.get("qpcr"):
        _require_raw_cycles(table, options)
    return loaded, {"qpcr": True} if implied else {}


def _require_raw_cycles(table: pd.DataFrame, options: Mapping[str, Any]) -> None:
    """A difference of cycles may be below 0, where a strong sample would pass for a non-detect."""
    differences = (
        "To fit differences of cycles, put them in a column of their own, and give --log-amount "
        'and --y "Delta Cq", without --qpcr.'
    )
    if options.get("blank"):
        raise InputError(
            "A blank's Cq is no background to subtract; leave out --blank. Wells called NTC or "
            "Blank are checked for contamination."
        )
    for name in ("reference", "internal_standard"):
        if options.get(name) not in (None, "none"):
            flag = name.replace("_", "-")
            raise InputError(f"A qPCR needs each Cq as read; leave out --{flag}. {differences}")
    # An instrument's code for a well with no Cq is a whole number.
    if len(faulty := table[(table.y < 0) & (table.y % 1 > 0)]):
        row = faulty.iloc[0]
        raise InputError(f"{where(row)} holds {row.y:g}, which cannot be a Cq. {differences}")


def _base(headings: list[str]) -> float:
    kinds = {found[1] if (found := _LOGARITHM.search(words(h))) else "" for h in headings}
    if len(kinds) > 1:
        raise InputError("The tables' amounts are not on one scale; convert them to one.")
    if (kind := kinds.pop()) not in _BASES:
        raise InputError(
            f"{headings[0]!r} holds logarithms, but does not say to which base. Write log10, log2 "
            "or ln in that heading, or name a column of the amounts themselves with --x."
        )
    return _BASES[kind]


def with_blanks_apart(table: pd.DataFrame, qpcr: bool) -> pd.DataFrame:
    """Blanks become unknowns, and are marked as ``blank``. Any other amount must be above 0."""
    blank = pd.Series(qpcr & (table.x == 0))
    for column in {"sample", "role"} & set(table.columns):
        names = table[column].dropna().unique()
        blank |= table[column].isin([n for n in names if marks_blank(n) or marks_no_template(n)])
    blank &= ~(table.x > 0)
    if len(faulty := table[(table.x <= 0) & ~blank]):
        row = faulty.iloc[0]
        remedy = (
            f"If it is a blank, call it Blank, or give {option('exclude', f'row {row.row + 1}')}."
            if row.x == 0
            else "If the amounts are logarithms already, put log10 in their heading."
        )
        raise InputError(
            f"{where(row)} is a standard at {row.x:g}, which has no logarithm. {remedy}"
        )
    names = table["sample"].mask(blank & (table["sample"] == ""), "NTC" if qpcr else "Blank")
    return table.assign(x=table.x.mask(blank), sample=names, blank=blank)


def judge_blanks(
    fitting: Fitting, results: pd.DataFrame, qpcr: bool
) -> tuple[dict[str, Check], pd.DataFrame]:
    """Read each blank as if it were a sample, and flag the samples that are not well clear."""
    curve, rows = fitting.model, fitting.readings
    blanks = rows[rows.blank]
    name = "no-template controls" if qpcr else "blanks"
    if blanks.empty:
        finding = "No well is called NTC, so contamination would go unseen."
        untested = Check(status="not tested", finding=finding, advice="Run some on each plate.")
        return {name: untested} if qpcr else {}, results
    read = blanks.y.dropna()
    if read.empty:
        finding = f"None of {len(blanks)} {'amplified' if qpcr else 'has a reading'}."
        return {name: Check(status="ok", finding=finding, advice="")}, results
    amounts = curve.invert_many(read.to_numpy()).estimate
    worst = np.argmax(amounts)
    finding = (
        f"{len(read)} of {len(blanks)} amplified. The earliest, at cycle {read.iloc[worst]:.1f},"
        if qpcr
        else f"The highest of {len(read)}"
    ) + f" reads like an amount of {amounts[worst]:.3g}."
    near = pd.Series(False, index=results.index)
    if "estimate" in results:
        near = results.estimate / results.get("dilution", 1) < _CLEAR * amounts[worst]
        near &= ~results["sample"].isin(blanks["sample"])
        results = results.assign(
            flags=with_flag(results["flags"], "near a blank", near),
            status=at_best(results.status, "check", near),
        )
    advice = f"Results under {_CLEAR * amounts[worst]:.3g}, before any dilution, are flagged."
    if qpcr:
        advice += " Look for contamination, or for primer dimers in a melting curve."
    status = "warning" if qpcr or near.any() else "ok"
    return {name: Check(status=status, finding=finding, advice=advice)}, results
