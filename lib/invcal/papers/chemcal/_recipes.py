"""The vignette's recipe for Massart's table, beside three others."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._app.reader.reading import load
from ..._app.reader.records import where
from ..._estimators.common.require import InputError
from ..._estimators.curves.fit import fit
from ...datasets._shipped import read_recorded_rows

_READING_WEIGHTS = {15.0: 1.67, 90.0: 0.145}  # The vignette's two unknowns.


def read_table(path: str | Path) -> pd.DataFrame:
    """Read standards from columns ``x`` and ``y`` of any file that :func:`invcal.read` can."""
    unused: dict[str, Any] = dict.fromkeys(("sample", "dilution", "plate", "lab", "well"), "none")
    table = load([path], "estimate", x="x", y="y", **unused).readings
    incomplete = table[table.x.isna() | table.y.isna()]
    if not incomplete.empty:
        row = next(incomplete.itertuples())
        fault = str(row.problem) if row.problem else f"{where(row)} has no x"
        raise InputError(f"{fault}; every row needs two numbers.")
    return table[["x", "y"]]


def analyse(table: pd.DataFrame) -> pd.DataFrame:
    """The vignette's two unknowns at 95%, by its own recipe and by three others.

    Parameters
    ----------
    table : DataFrame
        Replicated standards, in columns ``x`` and ``y``.

    Returns
    -------
    DataFrame
        A row for each ``fit`` and ``reading``, with ``estimate``, ``standard_error``,
        ``half_width``, ``low``, ``high``, ``df`` and whether ``lack_of_fit`` was flagged.
        The fit ``"means"`` is the vignette's: the
        levels' means, weighted by 1/s² with its rounding. ``"every reading"`` uses the same
        weights. Both give Wald limits. ``"power"`` and ``"unweighted"`` give exact ones.
    """
    levels = table.groupby("x")["y"].agg(["mean", "std"])
    if not (levels["std"].round(2) > 0).all() or levels["mean"].max() < max(_READING_WEIGHTS):
        raise InputError(
            "The vignette's recipe is for Massart's table: replicates that differ at every level, "
            "and responses past 90. For other standards, use invcal.fit."
        )
    weights = (1 / levels["std"].round(2) ** 2).round(3)
    curves = {
        "means": fit(levels.index, levels["mean"], weights=weights),
        "every reading": fit(table["x"], table["y"], weights=table["x"].map(weights)),
        "power": fit(table["x"], table["y"], weights="power"),
        "unweighted": fit(table["x"], table["y"]),
    }
    rows = []
    for name, curve in curves.items():
        for reading, weight in _READING_WEIGHTS.items():
            if np.isnan(curve.power):
                result = curve.invert(reading, "wald", reading_weight=weight)
            else:
                result = curve.invert(reading)
            kept = ("estimate", "standard_error", "low", "high", "df")
            values = {field: getattr(result, field) for field in kept}
            half_width = (result.high - result.low) / 2
            values |= {"half_width": half_width, "lack_of_fit": "lack of fit" in result.flags}
            rows.append({"fit": name, "reading": reading, **values})
    return pd.DataFrame(rows)


def recorded() -> pd.DataFrame:
    """The result of :func:`analyse` on Massart's real table, as recorded."""
    return read_recorded_rows("chemcal")
