"""The tables of Sahu et al. (2025) against our recorded runs, and guesses at why some differ."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...datasets._shipped import read_as_printed, read_record, read_recorded_rows
from .._cells import Cell, Wording, simulation_margin

_PAPER_SIZE = 5000
_WORDING = Wording("sahu")
_WORDS = _WORDING.words


def cells() -> Iterator[Cell]:
    yield from (cell for *_, cell in _simulated_cells())
    yield from _table6_cells("cadmium", read_recorded_rows("cadmium"))
    yield from _table6_cells("copper", None)
    label = "One simulated sample of 50 µg/L: maximum likelihood estimate"
    yield _WORDING.noted(Cell("Figure 1", "2.A, x = 50, one sample, MLE", label, "55.6", None))


def _simulated_cells() -> Iterator[tuple[str, float, str, str, Cell]]:
    """Each cell after its scenario, amount, method and figure. A repeated row is judged once."""
    studies = ("sahu-fiducial", "sahu-bootstrap", "sahu-likelihood-ratio")
    runs = pd.concat(map(read_recorded_rows, studies)).set_index(["scenario", "amount", "method"])
    runs["rmse"] = np.sqrt(runs.squared_bias)
    runs["rmse_error"] = runs.squared_bias_error / (2 * runs.rmse)
    # Even a run with no miss leaves room for a few.
    runs["coverage_error"] = np.maximum(runs.coverage_error, 1 / runs.data_sets)
    ours = dict(runs.iterrows())
    for name in ("sahu_intervals", "sahu_points"):
        for table, row in read_as_printed(name).drop_duplicates().iterrows():
            place = row.scenario, float(row.amount), row.method
            for figure in row.index[3:]:
                yield *place, figure, _simulated(f"Table {table}", row, figure, ours[place])


def _simulated(table: str, row: "pd.Series[str]", figure: str, run: "pd.Series[float]") -> Cell:
    method, scale, unit = row.method, 1, ""
    if "bias" in row:  # An estimate's errors are in hundredths of the amount, or of 1 for a blank.
        method, scale = f"{method} estimate", 100
        unit = " (%)" if float(row.amount) else " (hundredths of 1 µg/L)"
    key = _WORDING.key(row.scenario, f"x = {row.amount}", method, figure)
    label = f"{_WORDS[row.scenario]}; {row.amount} µg/L; {_WORDS[method]}: {_WORDS[figure]}{unit}"
    margin = simulation_margin(scale * run[f"{figure}_error"], run["data_sets"] / _PAPER_SIZE)
    cell = _WORDING.noted(Cell(table, key, label, row[figure], scale * run[figure], margin))
    if figure != "width":
        return cell
    # Three numbers rounded to 0.1 can disagree by 0.15 at most.
    misprinted = abs(float(row.high) - float(row.low) - float(row.width)) > 0.151
    if misprinted and cell.verdict == "differs":
        cell = replace(cell, note=_WORDING.notes["own_width"])
    # From a lower limit of zero, the width is the upper limit over again.
    return replace(cell, arithmetic=float(row.low) == 0)


def _table6_cells(metal: str, results: pd.DataFrame | None) -> Iterator[Cell]:
    """One metal's cells, against the mean of ten runs if we have the measurements."""
    for _, row in read_as_printed("sahu_table6").loc[[metal]].iterrows():
        names = {"estimate": _WORDS[f"{row.method} estimate"]} if row.estimate else {}
        names["low"] = f"{_WORDS[row.method]}, lower limit"
        names["high"] = f"{_WORDS[row.method]}, upper limit"
        for figure, name in names.items():
            key = _WORDING.key(metal, f"x = {row.amount}", row.method, figure)
            label = f"{metal.capitalize()} at {row.amount} µg/L: {name}"
            cell = Cell("Table 6", key, label, row[figure], None)
            if results is not None:
                chosen = (results.method == row.method) & (results.amount == float(row.amount))
                own = results[chosen].iloc[0]
                # Our ten runs each have the paper's fiducial draws, or a tenth of its resamples.
                size_ratio = 10 if row.method == "fiducial" else 1
                margin = simulation_margin(float(own[f"{figure}_error"]), size_ratio)
                cell = replace(cell, ours=max(float(own[figure]), 0), margin=margin)
            yield _WORDING.noted(cell)


def guesses() -> dict[str, Any]:
    """The evidence on the results that we cannot reproduce. None of it changes a verdict.

    Returns a dict. ``"cadmium"`` has the cells of Table 6, recorded from the real table with
    laboratory 3 giving standards but not reading the unknown. ``"gaps"`` says, for each laboratory
    left out in that way, how far the worst of the three estimates is from print. ``"shifts"`` has a
    straight-line bias for each scenario, fitted to the printed Wald limits, and ``"limits"`` counts
    the limits that differ when 0 to 3 times that bias is added to ours. ``"copper"`` has the
    fiducial width over Wald's at 200 µg/L, in simulated copper studies. ``"predicted"`` has the
    ``low``, ``median`` and ``high`` (2.5, 50 and 97.5%) of the fiducial widths in simulated
    studies, whose two errors were chosen from Table 6's Wald and bootstrap widths alone, and the
    proportion that are ``as_narrow`` as the printed one.
    """
    cells = _table6_cells("cadmium", read_recorded_rows("cadmium-guess"))
    rows = [(c.cell, c.printed, c.ours, c.verdict != "differs") for c in cells]
    every = [(*place, float(c.printed), c.ours, c.tolerance) for *place, c in _simulated_cells()]
    columns = ["scenario", "amount", "method", "figure", "printed", "ours", "tolerance"]
    limits = pd.DataFrame(every, columns=columns).query("figure in ('low', 'high')")
    shifts = _shifts(limits)
    return {
        "cadmium": pd.DataFrame(rows, columns=["cell", "printed", "ours", "agrees"]),
        "gaps": read_recorded_rows("cadmium-guess", "gaps"),
        "shifts": shifts,
        "limits": _limits_that_differ(limits, shifts),
        "copper": np.array(read_record("copper-widths")["ratios"]),
        "predicted": read_recorded_rows("fiducial-widths"),
    }


def _shifts(limits: pd.DataFrame) -> pd.DataFrame:
    """A Wald interval's midpoint is its estimate, unless it has been cut off at zero."""
    wald = limits[(limits.method == "wald") & (limits.amount > 0)]
    rows = []
    for scenario, own in wald.groupby("scenario"):
        slope, intercept = np.polyfit(own.amount, own.printed - own.amount, 1)
        rows.append({"scenario": scenario, "intercept": intercept, "slope": slope})
    return pd.DataFrame(rows)


def _limits_that_differ(limits: pd.DataFrame, shifts: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for method in ("wald", "bootstrap"):
        own = limits[limits.method == method].merge(shifts, on="scenario")
        # A limit that was cut off at zero stays there.
        bias = (own.intercept + own.slope * own.amount).where(own.printed > 0, 0)
        for times in range(4):
            differs = (own.ours + times * bias - own.printed).abs() > own.tolerance
            rows.append((method, times, len(own), differs.sum()))
    return pd.DataFrame(rows, columns=["method", "times", "limits", "differ"])
