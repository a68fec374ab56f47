"""The tables of Sahu et al. (2025) against our recorded runs, and guesses at why some differ."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...datasets._shipped import read_as_printed, read_record, read_recorded_rows
from .._cells import Cell, simulation_allowance
from ._recipes import recorded

_PAPER_SIZE = 5000
_KEYS = {
    "fiducial": "fiducial",
    "bootstrap": "bootstrap",
    "likelihood-ratio": "LRT",
    "wald": "Wald MLE",
    "wald-moments": "Wald MME",
}
_ESTIMATE_KEYS = {"fiducial": "fiducial mode", "wald": "MLE"}

_INTERVALS = {
    "fiducial": "fiducial interval",
    "bootstrap": "bootstrap interval",
    "likelihood-ratio": "likelihood-ratio interval",
    "wald": "Wald interval by maximum likelihood",
    "wald-moments": "Wald interval by moments",
}
_ESTIMATES = {"fiducial": "fiducial estimate", "wald": "maximum likelihood estimate"}
_SCENARIOS = {
    "1.A": "3 laboratories, of which one reads the sample",
    "2.A": "3 laboratories, which all read the sample",
    "1.B": "10 laboratories, of which one reads the sample",
    "2.B": "10 laboratories, of which six read the sample",
}
_FIGURES = {
    "low": "mean lower limit",
    "high": "mean upper limit",
    "width": "mean width",
    "coverage": "coverage",
    "bias": "bias",
    "absolute_bias": "mean absolute error",
    "rmse": "root mean square error",
}

_MOMENTS = (
    "The paper prints no formula for this interval. We infer from its widths that it uses the "
    "variance of a single reading, however many were made."
)
_AT_ZERO = (
    "The paper does not say how it treats negative concentrations. We judge coverage first and "
    "then cut the limits off at zero, because that recipe, of the four we tried, matches the print."
)
_OWN_WIDTH = (
    "The printed width is not the distance between the printed limits, so one is a misprint."
)
_BIASED = (
    "The printed estimates by maximum likelihood are biased, and ours are not. We do not know why; "
    "our guess is that the bias comes from the computation, and not from the estimator."
)
_CONTRADICTED = (
    "The paper's own tables disagree here. This bias is positive, but the midpoint of the Wald "
    "limits in its Table B.1, which should be the same mean estimate, lies below the truth."
)
_WHY = {
    "fiducial": "The gap is small. The paper does not say what it did when its equations for the "
    "two variances had no solution, nor how it found the peak of the draws; our guess is that such "
    "choices explain it.",
    "wald": "The paper prints no formula for this interval. A guess: its estimates carry a bias "
    "that is a straight line in the concentration. One such line for each scenario, fitted to the "
    "printed limits, brings all our Wald limits within tolerance. It does not explain the widths.",
    "bootstrap": "The paper prints no formula for this interval. A guess: the bias of its maximum "
    "likelihood estimates enters twice, in the fit and in each refit. That explains only about a "
    "quarter of the limits that differ. We do not know why the others do, or the widths. Our 199 "
    "resamples widen an interval by about 2%, which can turn a close verdict.",
    "likelihood-ratio": "We built this method from the paper's description of it in words, and "
    "may have built another.",
    "wald-moments": f"{_MOMENTS} That comes within 5% of them, and no nearer.",
}
_CADMIUM = (
    "We set aside each laboratory's last reading, as the paper states. A guess: laboratory 3 gave "
    "standards but did not read the unknown. That brings the estimates much nearer, but it was "
    "picked from 1,245 variants of the analysis, and none of them was exact."
)
_COPPER = "We have not found the copper measurements, so we cannot check this."


def cells() -> Iterator[Cell]:
    for _, cell in simulated_cells():
        yield cell
    for cell in table6_cells("cadmium", recorded()["table6"]):
        yield replace(cell, note=_CADMIUM) if cell.verdict == "differs" else cell
    for cell in table6_cells("copper", None):
        yield replace(cell, note=_COPPER)
    yield Cell(
        "Figure 1",
        "2.A, x = 50, one sample, MLE",
        "55.6",
        None,
        note="This is one simulated sample, whose readings the paper does not print.",
        label="One simulated sample of 50 µg/L: maximum likelihood estimate",
    )


class Place(NamedTuple):
    """Where a cell stands in the tables of simulations."""

    scenario: str
    amount: float
    method: str
    figure: str


def simulated_cells() -> Iterator[tuple[Place, Cell]]:
    """A row that the supplement repeats from the main text is judged once."""
    studies = ("sahu-fiducial", "sahu-bootstrap", "sahu-likelihood-ratio")
    runs = pd.concat(map(read_recorded_rows, studies)).set_index(["scenario", "amount", "method"])
    runs["rmse"] = np.sqrt(runs.squared_bias)
    runs["rmse_error"] = runs.squared_bias_error / (2 * runs.rmse)
    ours = dict(runs.iterrows())
    for name, judge in (("sahu_intervals", _of_interval), ("sahu_points", _of_estimate)):
        for table, row in read_as_printed(name).drop_duplicates().iterrows():
            run = (row.scenario, float(row.amount), row.method)
            for figure in row.index[3:]:
                place = Place(*run, figure)
                yield place, judge(f"Table {table}", place, row, ours[run])


def _of_interval(table: str, place: Place, row: "pd.Series[str]", own: "pd.Series[float]") -> Cell:
    error = own[f"{place.figure}_error"]
    if place.figure == "coverage":  # Even a run with no miss leaves room for a few.
        error = max(error, 1 / own["data_sets"])
    cell = Cell(
        table,
        _key(place, _KEYS),
        row[place.figure],
        own[place.figure],
        simulation_allowance(error, own["data_sets"] / _PAPER_SIZE),
        # From a lower limit of zero, the width is the upper limit over again.
        arithmetic=place.figure == "width" and float(row.low) == 0,
        label=_label(place, _INTERVALS),
    )
    if place.method == "wald-moments":
        cell = replace(cell, inferred=True, note=_MOMENTS)
    if place.method == "fiducial" and place.amount == 0:
        cell = replace(cell, inferred=True, note=_AT_ZERO)
    if cell.verdict != "differs":
        return cell
    # Three numbers rounded to 0.1 can disagree by 0.15 at most.
    misprinted = abs(float(row.high) - float(row.low) - float(row.width)) > 0.151
    if place.figure == "width" and misprinted:
        return replace(cell, note=_OWN_WIDTH)
    return replace(cell, note=_WHY[place.method])


def _of_estimate(table: str, place: Place, row: "pd.Series[str]", own: "pd.Series[float]") -> Cell:
    """The paper gives these errors in hundredths: of the amount, or of 1 µg/L for a blank."""
    unit = "%" if place.amount else "hundredths of 1 µg/L"
    cell = Cell(
        table,
        _key(place, _ESTIMATE_KEYS),
        row[place.figure],
        100 * own[place.figure],
        simulation_allowance(100 * own[f"{place.figure}_error"], own["data_sets"] / _PAPER_SIZE),
        label=f"{_label(place, _ESTIMATES)} ({unit})",
    )
    if cell.verdict != "differs":
        return cell
    if place.method == "fiducial":
        return replace(cell, note=_WHY["fiducial"])
    if place.scenario == "1.B" and place.amount >= 35 and place.figure == "bias":
        return replace(cell, note=_CONTRADICTED)
    return replace(cell, note=_BIASED)


def _key(place: Place, methods: dict[str, str]) -> str:
    figure = place.figure.replace("_", " ")
    return f"{place.scenario}, x = {place.amount:g}, {methods[place.method]}, {figure}"


def _label(place: Place, methods: dict[str, str]) -> str:
    return (
        f"{_SCENARIOS[place.scenario]}; {place.amount:g} µg/L; {methods[place.method]}: "
        f"{_FIGURES[place.figure]}"
    )


def table6_cells(metal: str, results: pd.DataFrame | None) -> Iterator[Cell]:
    """One metal's cells, against the mean of ten runs if we have the measurements."""
    for _, row in read_as_printed("sahu_table6").loc[[metal]].iterrows():
        names = {
            "estimate": _ESTIMATES.get(row.method),
            "low": f"{_INTERVALS[row.method]}, lower limit",
            "high": f"{_INTERVALS[row.method]}, upper limit",
        }
        for figure, name in names.items():
            if not row[figure]:
                continue
            key = f"{metal}, x = {row.amount}, {_KEYS[row.method]}, {figure}"
            label = f"{metal.capitalize()} at {row.amount} µg/L: {name}"
            cell = Cell("Table 6", key, row[figure], None, label=label)
            if results is not None:
                chosen = (results.method == row.method) & (results.amount == float(row.amount))
                own = results[chosen].iloc[0]
                # Our ten runs each have the paper's fiducial draws, or a tenth of its resamples.
                size_ratio = 10 if row.method == "fiducial" else 1
                allowance = simulation_allowance(float(own[f"{figure}_error"]), size_ratio)
                cell = replace(cell, ours=max(float(own[figure]), 0), allowance=allowance)
            yield cell


def guesses() -> dict[str, Any]:
    """The evidence on the results that we cannot reproduce. None of it changes a verdict.

    Returns
    -------
    dict
        ``"cadmium"`` has the cells of Table 6, recorded from the real table with laboratory 3
        giving standards but not reading the unknown. ``"gaps"`` says, for each laboratory left out
        in that way, how far the worst of the three estimates is from print. ``"shifts"`` has a
        straight-line bias for each scenario, fitted to the printed Wald limits, and ``"limits"``
        counts the limits that differ when 0 to 3 times that bias is added to ours.
        ``"copper"`` has the fiducial width over Wald's at 200 µg/L, in simulated copper studies.
        ``"predicted"`` has the ``low``, ``median`` and ``high`` (2.5, 50 and 97.5%) of the
        fiducial widths in simulated studies, whose two errors were chosen from Table 6's Wald and
        bootstrap widths alone, and the proportion that are ``as_narrow`` as the printed one.
    """
    cadmium = read_record("cadmium-guess")
    cells = table6_cells("cadmium", pd.DataFrame(cadmium["rows"]))
    rows = [(c.cell, c.printed, c.ours, c.verdict != "differs") for c in cells]
    limits = _printed_limits()
    shifts = _shifts(limits)
    return {
        "cadmium": pd.DataFrame(rows, columns=["cell", "printed", "ours", "agrees"]),
        "gaps": pd.DataFrame(cadmium["gaps"]),
        "shifts": shifts,
        "limits": _limits_that_differ(limits, shifts),
        "copper": np.array(read_record("copper-widths")["ratios"]),
        "predicted": pd.DataFrame(read_record("fiducial-widths")["rows"]),
    }


def _printed_limits() -> pd.DataFrame:
    rows = []
    for place, cell in simulated_cells():
        if place.figure in ("low", "high"):
            judged = {"printed": float(cell.printed), "ours": cell.ours}
            rows.append({**place._asdict(), **judged, "tolerance": cell.tolerance})
    return pd.DataFrame(rows)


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
            rows.append(
                {"method": method, "times": times, "limits": len(own), "differ": differs.sum()}
            )
    return pd.DataFrame(rows)
