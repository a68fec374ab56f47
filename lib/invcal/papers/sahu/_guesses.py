"""Guesses at why some printed results differ from ours. They were found by searching the print."""

from typing import Any

import numpy as np
import pandas as pd

from ...datasets._shipped import read_as_printed, read_record
from ._printed import simulated_cells, table6_cells
from ._recipes import every_method, hold_out, simulate

SILENT_LAB = 3
Samples = dict[float, dict[Any, float]]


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


def _without(samples: Samples, silent: Any) -> Samples:
    fewer = {}
    for amount, readings in samples.items():
        fewer[amount] = {lab: reading for lab, reading in readings.items() if lab != silent}
    return fewer


def table6_with_a_silent_lab(table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    fit, samples = hold_out(table)
    return every_method(fit, _without(samples, SILENT_LAB), 999, rng)


def gaps_from_print(table: pd.DataFrame) -> pd.DataFrame:
    """The largest miss of the three cadmium estimates, with each laboratory silent in turn."""
    fit, samples = hold_out(table)
    printed = read_as_printed("sahu_table6").loc[["cadmium"]].query("method == 'wald'")
    rows = []
    for silent in fit.labs:
        results = fit.invert_many(_without(samples, silent), method="wald")
        ours = np.array([result.estimate for result in results.values()])
        gap = np.abs(ours - printed.estimate.to_numpy(float)).max()
        rows.append({"lab": silent, "gap": gap})
    return pd.DataFrame(rows)


def copper_width_ratio(rng: np.random.Generator) -> float:
    """The fiducial interval's width over Wald's, at the top of one simulated copper study."""
    fit, samples = hold_out(simulate("copper-like", rng))
    fiducial = fit.invert(samples[200], method="fiducial", rng=rng)
    wald = fit.invert(samples[200], method="wald")
    return (fiducial.high - fiducial.low) / (wald.high - wald.low)
