"""Irwin (1943): exact and approximate limits for eleven assays of vitamin E."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from .. import datasets
from .._estimators.bioassay.binomial import LINKS, Counts, fit_binomial
from .._estimators.bioassay.quantal import dose_ratio, line_design
from .._estimators.common import require
from .._estimators.common.arrays import Floats
from .._estimators.common.fieller import Ratio
from .._estimators.common.significance import critical_value
from ..datasets._shipped import read_as_printed
from ._cells import Cell, with_rounding
from ._tally import summarise_batch

__all__ = ["coverage", "predicted_limits", "table1"]


_LIMITS = [
    f"{formula}_{level}_{end}"
    for formula in ("approximate", "exact")
    for level in (95, 99)
    for end in ("low", "high")
]
_FITTED = 6  # The first six limits fix the unknowns; the exact 99% pair is then predicted.
_LEAST_WEIGHT = 5.0  # A rat adds at most 2/π, so this is already only two rats a dose.


def table1(least_weight: float = _LEAST_WEIGHT) -> pd.DataFrame:
    """Our version of Table 1, with the exact 99% limits predicted unseen.

    A row's limits depend on two numbers that were not printed: the slope and the total weight.
    They are fitted by least squares to the four approximate and two exact 95% limits.

    Parameters
    ----------
    least_weight : float
        The smallest total weight that the fit may use.

    Returns
    -------
    DataFrame
        Indexed by laboratory: ``slope``, ``weight``, and the eight limits under the names that
        ``invcal.datasets.load("vitamin-e")`` gives the printed ones.
    """
    least_weight = require.positive(least_weight, "least_weight")
    printed = datasets.load("vitamin-e").set_index("laboratory")
    rows = [_refit(row[: 2 + _FITTED], least_weight) for row in printed.to_numpy()]
    return pd.DataFrame(rows, index=printed.index)


def predicted_limits() -> pd.DataFrame:
    """As :func:`table1`, but with the slope and the total weight found by algebra.

    The width of the approximate 95% limits gives the standard error, and the midpoint of the exact
    ones gives the distance from the centre of the line. All four 99% limits are then predictions.
    Nothing keeps the slope positive or the weight plausible.
    """
    printed = datasets.load("vitamin-e").set_index("laboratory")
    t = special.ndtri(0.975)
    se = np.log10(printed.approximate_95_high / printed.approximate_95_low) / (2 * t)
    midpoint = np.log10(printed.exact_95_low / 100 * printed.exact_95_high / 100) / 2
    distance = midpoint * ((printed.slope_ratio / t) ** 2 - 1)
    slope = (5 - printed.mean_probit) / distance
    weight = 1 / (slope**2 * (se**2 - (distance / printed.slope_ratio) ** 2))
    lines = zip(printed.mean_probit, printed.slope_ratio, slope, weight, strict=True)
    limits = pd.DataFrame([_limits(*line) for line in lines], printed.index, _LIMITS)
    return pd.DataFrame({"slope": slope, "weight": weight}).join(limits)


def _limits(mean_probit: float, slope_ratio: float, slope: float, weight: float) -> Floats:
    """The eight limits, as percentages of the estimate."""
    rise = 5 - mean_probit
    ratio = Ratio(-rise / slope, rise, slope, 1 / weight, (slope / slope_ratio) ** 2)
    t = special.ndtri([0.975, 0.995])
    both = [ratio.limits(method, t, np.inf).antilog() for method in ("wald", "inversion")]
    return 100 * np.concatenate([np.column_stack([one.low, one.high]).ravel() for one in both])


def _refit(seen: Floats, least_weight: float = _LEAST_WEIGHT) -> dict[str, float]:
    """From the mean probit, the slope over its error, and the first six limits."""
    mean_probit, slope_ratio, *targets = seen

    def misses(reciprocals: Floats) -> Floats:
        return _limits(mean_probit, slope_ratio, *1 / reciprocals)[:_FITTED] - np.array(targets)

    start, bounds = [0.2, 0.25 / max(least_weight, 5)], ([1e-6, 1e-6], [10, 1 / least_weight])
    best = optimize.least_squares(misses, start, bounds=bounds, xtol=1e-12, ftol=1e-12)
    slope, weight = 1 / best.x
    limits = _limits(mean_probit, slope_ratio, slope, weight)
    return {"slope": slope, "weight": weight, **dict(zip(_LIMITS, limits, strict=True))}


def coverage(
    group_sizes: ArrayLike,
    *,
    true_probits: ArrayLike = (4.5, 5.1, 5.7, 6.3),
    n_assays: int = 4000,
    confidence_level: float = 0.95,
    rng: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """Simulate quantal assays, and count how often each interval contains the median dose.

    Parameters
    ----------
    group_sizes : array_like
        The numbers of animals on each dose to try.
    true_probits : array_like
        The true probit (5 is 50%) at each dose. Only these matter, and not the unit of dose.
        The default is an invented four-dose design, off centre like several of Irwin's.
    n_assays : int
        Simulated assays of each size.
    confidence_level : float
        Between 0 and 1.
    rng : int or Generator, optional
        The seed.

    Returns
    -------
    DataFrame
        A row for each ``group_size`` and ``method``, with ``coverage``, ``monte_carlo_error``,
        the proportions of intervals that are wholly ``too_low``, ``too_high`` or ``unbounded``,
        ``median_width`` in probits and the median ``slope_ratio_squared``, b²/B. These are over
        the assays that gave a slope; ``no_slope`` is the proportion that did not.
    """
    size, generator = require.count(n_assays, "n_assays"), require.generator(rng)
    t = critical_value(require.probability(confidence_level, "confidence_level"), np.inf)
    log_dose = require.column(true_probits, "true_probits") - 5  # So the true median is at 0.
    rows = []
    for animals in require.counts(require.column(group_sizes, "group_sizes"), "group_sizes"):
        responders = generator.binomial(int(animals), special.ndtr(log_dose), (size, len(log_dose)))
        # Small groups give the same counts again and again, so each pattern is fitted once.
        patterns, pattern = np.unique(responders.astype(float), axis=0, return_inverse=True)
        counts = Counts(np.full(len(log_dose), animals), patterns, LINKS["probit"])
        fitted = fit_binomial(line_design(log_dose), counts)
        usable = pattern.ravel()[fitted.converged[pattern.ravel()]]
        ratio = dose_ratio(fitted.parameters[usable], fitted.covariance[usable], 0.0)
        for method in ("inversion", "wald"):
            limits = ratio.moved(float(log_dose.mean())).limits(method, t, np.inf)
            rows.append(
                {
                    "group_size": int(animals),
                    "method": method,
                    **summarise_batch(limits, 0.0),
                    "slope_ratio_squared": float(np.median(t**2 / limits.g)),
                    "no_slope": 1 - len(usable) / size,
                }
            )
    return pd.DataFrame(rows)


_UNPUBLISHED = "The rats' counts are not printed. This is an input to the limits in its row."
_SEEN = (
    "The limits depend on a slope and a total weight that are not printed. This is one of the six "
    "limits in its row to which we fitted those two numbers."
)
_UNSEEN = "Predicted from the other six limits in its row, without sight of this one."
_STRAINED = (
    " The row fits best with a total weight too small for any real assay, so we held the weight "
    "at 5. Our guess is that its limits were worked out from a lower mean probit than is printed."
)

# For each column that is an input: its key, and its name in words.
_INPUTS = {
    "mean_probit": ("mean probit", "mean probit"),
    "slope_ratio": ("slope / error", "slope over its standard error"),
}
_FORMULAS = {"approximate": "approximate (Wald)", "exact": "exact (Fieller)"}
_ENDS = {"low": "lower", "high": "upper"}


def cells() -> Iterator[Cell]:
    """Table 1, and the two figures of section 5."""
    for laboratory, row in read_as_printed("irwin_table1").iterrows():
        for column, (key, words) in _INPUTS.items():
            name, label = f"{laboratory}, {key}", f"Laboratory {laboratory}: {words}"
            yield Cell("Table 1", name, row[column], None, note=_UNPUBLISHED, label=label)
        ours = with_rounding(_refit, row.iloc[: 2 + _FITTED])
        for place, column in enumerate(_LIMITS):
            formula, level, end = column.split("_")
            seen = place < _FITTED
            cell = Cell(
                "Table 1",
                f"{laboratory}, {formula} {level}% {end}",
                row[column],
                *ours[column],
                inferred=seen,
                note=_SEEN if seen else _UNSEEN,
                label=f"Laboratory {laboratory}: {_FORMULAS[formula]} {_ENDS[end]} {level}% limit",
            )
            if cell.verdict == "differs" and np.isclose(ours["weight"][0], _LEAST_WEIGHT):
                cell = replace(cell, note=cell.note + _STRAINED)
            yield cell
    # The rule for trusting approximate limits: b²/B = 60, with t = 2.
    rule = {"slope / error at b²/B = 60": np.sqrt(60), "C at b²/B = 60": 1 / (1 - 2**2 / 60)}
    for claim, row in read_as_printed("irwin_text").iterrows():
        value = float(rule[str(claim)])
        yield Cell("Text", str(claim), row["printed"], value, arithmetic=True, label=row["label"])
