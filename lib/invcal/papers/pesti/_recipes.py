"""The zinc trial as the paper analysed it: its pens, its costs and its four methods."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ... import datasets
from ..._estimators.common import require
from ..._estimators.common.arrays import Floats
from ..._estimators.common.confidence_sets import ConfidenceSets
from ..._estimators.common.readings import Readings
from ..._estimators.curves.fit import fit_standards
from ..._estimators.curves.inversion import invert, replicate_by_replicate, reverse_regression
from ..._estimators.curves.request import Request
from .._studies.columns import summarise_batch

_PENS = 7


def reconstructed_pens() -> pd.DataFrame:
    """49 pens built to have exactly the means and standard deviations of the paper's Table 2.

    They are not measurements, which are unpublished. Any such values give the same normal-theory
    results; these are evenly spaced normal scores.

    Returns
    -------
    DataFrame
        ``diet``, ``dietary_zinc`` (mg/kg; NaN for the test sample) and ``tibia_zinc``.
    """
    table = datasets.load("zinc")
    diet = table["diet"].repeat(_PENS).reset_index(drop=True)
    tibia = _pens(table["mean"].to_numpy(), table["sd"].to_numpy()).ravel()
    zinc = pd.to_numeric(diet, errors="coerce")
    return pd.DataFrame({"diet": diet, "dietary_zinc": zinc, "tibia_zinc": tibia})


def _pens(means: Floats, deviations: Floats) -> Floats:
    """A row of pens for each diet."""
    scores = special.ndtri((np.arange(_PENS) + 0.5) / _PENS)
    return np.asarray(means[:, None] + deviations[:, None] * scores / scores.std(ddof=1))


def cost(pens: ArrayLike, diets: int = 7) -> Floats:
    """The cost in dollars of a trial with this many pens in all, at the prices of section 2.4.

    A pen holds 16 chicks for 14 days and gives 3 tibias, as in the paper's own trial.
    """
    housing, chicks, feed, bedding, labour = 1.28 * 14, 3.33 * 16, 0.86 * 16, 5.60, 11.70
    analysis, transport, sundries = 6.00, 229, 103
    per_pen = housing + chicks + feed + bedding + labour + 3 * analysis
    fixed = transport + sundries + analysis * require.counts(diets, "diets")
    return fixed + per_pen * require.counts(pens, "pens")


def coverage(
    amounts: ArrayLike,
    *,
    truth: str = "line",
    n_experiments: int = 4000,
    confidence_level: float = 0.95,
    rng: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """Simulate the zinc trial, and count how often each kind of interval holds the true amount.

    Parameters
    ----------
    amounts : array_like
        The true dietary zinc of the test sample, in mg/kg.
    truth : {"line", "diet means"}
        The true response: the fitted line with the scatter about it, or Table 2's means joined
        by straight segments with the scatter within diets.
    n_experiments : int
        Simulated trials at each amount.
    confidence_level : float
        Between 0 and 1.
    rng : int or Generator, optional
        The seed.

    Returns
    -------
    DataFrame
        A row for each ``amount`` and ``method``, with ``coverage``, ``monte_carlo_error``,
        ``median_width`` and the shares ``too_low``, ``too_high`` and ``unbounded``.
        The methods are those of
        :meth:`invcal.Curve.invert` ("wald" with the standards' variance, as in Table 3), and two
        readings of that table: ``"printed intuitive"``, and ``"printed SEM"`` (± t × its SEM).
    """
    require.choice(truth, "truth", ("line", "diet means"))
    size, generator = require.count(n_experiments, "n_experiments"), require.generator(rng)
    standards = reconstructed_pens().dropna()
    x, y = standards["dietary_zinc"].to_numpy(), standards["tibia_zinc"].to_numpy()
    levels, pens = x[::_PENS], y.reshape(-1, _PENS)
    if truth == "line":
        line = fit_standards(x, y)
        means, sigma = line.shape.predict(levels), np.sqrt(line.variance)
    else:
        means, sigma = pens.mean(axis=1), np.sqrt(pens.var(axis=1, ddof=1).mean())

    rows = []
    for amount in require.column(amounts, "amounts"):
        if truth == "line":
            response = float(line.shape.predict(amount))
        else:
            response = float(np.interp(amount, levels, means))
        responses = generator.normal(np.repeat(means, _PENS), sigma, (size, len(x)))
        readings = Readings.of(generator.normal(response, sigma, (size, _PENS)))
        for method, limits in _all_methods(x, responses, readings, confidence_level).items():
            rows.append({"amount": amount, "method": method, **summarise_batch(limits, amount)})
    return pd.DataFrame(rows)


def _all_methods(
    x: Floats, y: Floats, readings: Readings, level: float
) -> dict[str, ConfidenceSets]:
    line, request = fit_standards(x, y), Request(confidence_level=level)
    wald = invert(line, readings, replace(request, method="wald", variance="standards"))
    separate = replicate_by_replicate(line, readings, request)
    t = request.critical_value(line.df)
    pen_deviation = separate.standard_error * np.sqrt(readings.count)
    printed_sem = wald.standard_error / np.sqrt(readings.count - 1)
    return {
        "inversion": invert(line, readings, request),
        "wald": wald,
        "replicate-by-replicate": separate,
        "reverse": reverse_regression(line, readings, request),
        "printed intuitive": ConfidenceSets.symmetric(separate.estimate, pen_deviation, t, line.df),
        "printed SEM": ConfidenceSets.symmetric(wald.estimate, printed_sem, t, line.df),
    }
