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
from .._estimators.common import Floats, require
from .._estimators.common.fieller import Ratio
from .._estimators.common.significance import critical_value
from ..datasets._shipped import read_as_printed
from ._cells import Cell, Wording, with_rounding
from ._tally import Seed, summarise_batch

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
    They are fitted by least squares to the four approximate and two exact 95% limits, with a total
    weight of at least ``least_weight``.

    Returns a row for each laboratory, with ``slope``, ``weight``, and the eight limits under the
    names that ``invcal.datasets.load("vitamin-e")`` gives the printed ones.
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
    rng: Seed = None,
) -> pd.DataFrame:
    """Simulate quantal assays, and count how often each interval contains the median dose.

    ``group_sizes`` are the numbers of animals on each dose to try, in ``n_assays`` assays each.
    ``true_probits`` has the true probit (5 is 50%) at each dose; the unit of dose does not matter.
    The default is an invented four-dose design, off centre like several of Irwin's.

    Returns a row for each ``group_size`` and ``method``, with the figures of
    :func:`.pesti.coverage` (widths are in probits) and the median ``slope_ratio_squared``, b²/B.
    These are over the assays that gave a slope; ``no_slope`` is the proportion that did not.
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
            row = {"group_size": int(animals), "method": method, **summarise_batch(limits, 0.0)}
            row["slope_ratio_squared"] = float(np.median(t**2 / limits.g))
            rows.append({**row, "no_slope": 1 - len(usable) / size})
    return pd.DataFrame(rows)


def cells() -> Iterator[Cell]:
    """Table 1, and the two figures of section 5."""
    wording = Wording("irwin")
    for laboratory, row in read_as_printed("irwin_table1").iterrows():
        ours = with_rounding(_refit, row.iloc[: 2 + _FITTED])
        for column in row.index:
            key = wording.key(str(laboratory), column)
            label = f"Laboratory {laboratory}: {wording.words[column]}"
            value, margin = ours.get(column, (None, 0))
            cell = wording.noted(Cell("Table 1", key, label, row[column], value, margin))
            if cell.verdict == "differs" and np.isclose(ours["weight"][0], _LEAST_WEIGHT):
                cell = replace(cell, note=f"{cell.note} {wording.notes['strained']}")
            yield cell
    # The rule for trusting approximate limits: b²/B = 60, with t = 2.
    rule = {"slope / error at b²/B = 60": np.sqrt(60), "C at b²/B = 60": 1 / (1 - 2**2 / 60)}
    for claim, row in read_as_printed("irwin_text").iterrows():
        yield Cell("Text", str(claim), row.label, row.printed, rule[str(claim)], arithmetic=True)
