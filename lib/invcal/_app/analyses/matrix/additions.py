"""``invcal estimate --standard-addition``: a line for each sample, read where it meets zero."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ...._estimators.common import fieller, require
from ...._estimators.common.require import InputError
from ...._estimators.curves.standard_addition import Additions, Spikes
from ...reader.adjustments import selected
from ...reader.cells import refuse_over
from ...reader.doubts import AS_VOLUMES
from ...reader.records import where
from .. import methods
from ..advice import in_rows
from ..outcome import (
    BENCH_COLUMNS,
    NUMBERS,
    Fitting,
    Outcome,
    as_row,
    completed,
    fit_each,
    left_out,
)

REMEDY = "A standard addition is a straight line of its own for each sample; leave it out."
_BENDS = (
    "The line is carried back to zero, so a bend biases the result. Dilute the sample, or leave "
    "out the largest spikes with --exclude."
)
_ADVICE = {
    "lack of fit": _BENDS,
    "curvature": _BENDS,
    "unequal variance": "If the scatter is a percentage of the response, try weights='1/y^2'.",
    "outliers": "Look for a slip, and leave the reading out with --exclude if you find one.",
}


def additions(
    table: pd.DataFrame,
    *,
    method: str = "inversion",
    confidence_level: float = 0.95,
    weights: str | None = None,
    stock: float | None = None,
    sample_volume: float | None = None,
    volume: str | None = None,
    blank: str | None = None,
) -> Outcome:
    require.choice(method, "--method", fieller.METHODS)
    require.probability(confidence_level, "confidence_level")
    spikes = _spikes(table, stock, sample_volume, volume)
    runs = [key for key in ("plate", "analyte") if key in table]
    is_blank = selected(table, blank, "blank") if blank else pd.Series(False, index=table.index)
    blanks, table = table[is_blank], table[~is_blank]
    _check_table(table, blanks, runs)
    samples = table.groupby([*runs, "sample"], sort=False)
    refuse_over("curves", len(samples), table.source.iloc[0])

    def fit_sample(name: str, rows: pd.DataFrame) -> Fitting:
        used = _usable(rows, several=len(samples) > 1)
        own = blanks.y[(blanks[runs] == rows[runs].iloc[0]).all(axis=1)].dropna()
        if blank and own.empty:
            raise InputError(f"--blank {blank} has no reading for it; each plate needs its own.")
        return _describe(
            name, used, Additions.of(used.x, used.y, spikes, weights, own if blank else None)
        )

    named = ((", ".join(filter(None, map(str, key))), rows) for key, rows in samples)
    keys = [*runs, "sample", *(key for key in ("dilution", "per") if key in table)]
    found, fittings = [], []
    notes: list[str] = []
    for _, rows, fitting in fit_each(named, fit_sample, "sample", notes):
        result = fitting.model.amount(method, confidence_level) if fitting else None
        about: dict[str, Any] = {key: rows[key].iloc[0] for key in keys}
        found.append(as_row(result, **about, n=rows.y.count(), left_out=left_out(rows)))
        fittings += [fitting] if fitting else []
    results = completed(pd.DataFrame(found), keys, BENCH_COLUMNS)
    factor = results.get("dilution", 1) / results.get("per", 1)
    results[NUMBERS] = results[NUMBERS].mul(factor, axis=0)
    paragraph = methods.additions(fittings, spikes, weights, bool(blank), method, confidence_level)
    return Outcome(results, fittings, method, confidence_level, paragraph, notes)


def _spikes(
    table: pd.DataFrame, stock: float | None, sample_volume: float | None, volume: str | None
) -> Spikes:
    as_volumes = stock is not None or sample_volume is not None or volume == "growing"
    if as_volumes and None in (stock, sample_volume, volume):
        raise InputError(f"Additions given as volumes need {AS_VOLUMES}.")
    if volume == "growing" and "internal_standard" in table:
        raise InputError(
            "The spikes dilute the internal standard too, so the ratio needs no correction for "
            "that; give --volume constant."
        )
    return Spikes(stock, sample_volume, volume)


def _check_table(table: pd.DataFrame, blanks: pd.DataFrame, runs: list[str]) -> None:
    if table.empty or (blanks.x > 0).any():
        raise InputError("--blank must name unspiked readings of a blank, and nothing else.")
    if "lab" in table and table.lab.nunique() > 1:
        raise InputError(
            "Standard additions are not combined across laboratories; to keep them apart, name "
            "their column with --plate."
        )
    for key in {"dilution", "per"} & set(table):
        differs = table[key] != table.groupby([*runs, "sample"])[key].transform("first")
        if (differs & table.x.notna()).any():
            row = table[differs & table.x.notna()].iloc[0]
            raise InputError(
                f"{where(row)}: the portions of one sample differ in --{key}. Write the same value "
                "in each row, or give each series its own name."
            )


def _usable(rows: pd.DataFrame, several: bool) -> pd.DataFrame:
    used = rows[rows.y.notna()]
    if used.empty:
        raise InputError("none of its readings is a number.")
    if used.x.isna().any():
        raise InputError(
            f"{where(used[used.x.isna()].iloc[0])} is a reading with no addition. Write 0 for an "
            "unspiked portion, or name a blank with --blank. If a column of types overruled the "
            "addition, give --role none."
        )
    if several and used.x.nunique() == 1:
        raise InputError(
            f"its only addition is {used.x.iloc[0]:g}, so there is no slope. Give all the portions "
            "of a sample one name; if the file is all one sample, give --sample none."
        )
    return used


def _describe(name: str, rows: pd.DataFrame, line: Additions) -> Fitting:
    curve = line.curve
    found = in_rows(curve.diagnostics(), rows)
    checks = {
        key: replace(check, advice=_ADVICE[key]) if check.status == "warning" else check
        for key, check in found.items()
        if key in _ADVICE
    }
    parameters = {**curve.parameters, "sigma": curve.sigma}
    errors = {"intercept": float(line.spread(0.0)), "slope": float(line.ratio.slope_variance**0.5)}
    return Fitting(name, line, rows.assign(x=curve.x, y=curve.y), parameters, errors, checks)
