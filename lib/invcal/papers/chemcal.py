"""The chemCal vignette: weighted calibration after Massart et al. (1997)."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .. import Curve, fit
from .._app.reader.reading import load
from .._app.reader.records import where
from .._estimators import CurveFit, Readings, Request, fit_standards, invert
from .._estimators.common import Floats, InputError, Values, require
from .._estimators.curves.detection_limits import Detector
from .._estimators.curves.model import Weighting, at_standards
from ..datasets._shipped import read_as_printed, read_recorded_rows
from ._cells import Cell, Wording, each_value
from ._tally import Rng, Seed, summarise_batch

__all__ = [
    "analyse",
    "detection_rates",
    "means_coverage",
    "power_coverage",
    "read_table",
    "recorded",
    "robust_coverage",
    "weight_coverage",
]

Name = TypeVar("Name", str, float)  # Of a method.

_READING_WEIGHTS = {15.0: 1.67, 90.0: 0.145}  # The vignette's two unknowns.


def read_table(path: str | Path) -> pd.DataFrame:
    """Read standards from columns ``x`` and ``y`` of any file that :func:`invcal.read` can."""
    unused = dict.fromkeys(("sample", "dilution", "plate", "lab", "well"), "none")
    table = load([path], "estimate", None, x="x", y="y", **unused).readings
    incomplete = table[table.x.isna() | table.y.isna()]
    if not incomplete.empty:
        row = next(incomplete.itertuples())
        fault = str(row.problem) if row.problem else f"{where(row)} has no x"
        raise InputError(f"{fault}; every row needs two numbers.")
    return table[["x", "y"]]


def analyse(table: pd.DataFrame) -> pd.DataFrame:
    """The vignette's two unknowns at 95%, by its own recipe and by three others.

    ``table`` has replicated standards, in columns ``x`` and ``y``.

    Returns a row for each ``fit`` and ``reading``, with ``estimate``, ``standard_error``,
    ``half_width``, ``low``, ``high``, ``df`` and whether ``lack_of_fit`` was flagged. The fit
    ``"means"`` is the vignette's: the levels' means, weighted by 1/s² with its rounding.
    ``"every reading"`` uses the same weights. Both give Wald limits. ``"power"`` and
    ``"unweighted"`` give exact ones.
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


MASSART_LEVELS = np.arange(0.0, 51, 10)
MASSART_REPLICATES = 5
_LEVELS, _CV = (1, 2, 5, 10, 20, 50), 0.05


def massart_truth(x: Values) -> tuple[Values, Values]:
    """A reading's mean and SD: rounded lines through the vignette's two answers and weights."""
    return 3.5 + 1.96 * x, 0.49 + 0.049 * x


def _read_unknowns(
    methods: Callable[[float], Mapping[Name, tuple[CurveFit, Request]]],
    truth: Callable[[float], tuple[Values, Values]],
    amounts: ArrayLike,
    size: int,
    generator: Rng,
) -> pd.DataFrame:
    """Give each simulated curve one new reading at each amount, and invert it by each method."""
    rows = []
    for amount in require.column(amounts, "amounts").tolist():
        readings = Readings.of(generator.normal(*truth(amount), (size, 1)))
        for name, (fitted, request) in methods(amount).items():
            limits = invert(fitted, readings, request)
            rows.append({"amount": amount, "method": name, **summarise_batch(limits, amount)})
    return pd.DataFrame(rows)


def means_coverage(
    amounts: ArrayLike, *, n_curves: int = 4000, confidence_level: float = 0.95, rng: Seed = None
) -> pd.DataFrame:
    """Simulate Massart's design, and measure the four fits of :func:`analyse`.

    The fits with an array of weights are told the unknown's true weight, which flatters them.

    Returns a row for each ``amount`` and ``method``, with the columns of :func:`.pesti.coverage`.
    """
    size, generator = require.count(n_curves, "n_curves"), require.generator(rng)
    x = np.repeat(MASSART_LEVELS, MASSART_REPLICATES)
    y = generator.normal(*massart_truth(x), (size, len(x)))
    levels = y.reshape(size, -1, MASSART_REPLICATES)
    weights = 1 / levels.var(axis=-1, ddof=1)
    means = fit_standards(MASSART_LEVELS, levels.mean(axis=-1), weights=weights)
    every = fit_standards(x, y, weights=np.repeat(weights, MASSART_REPLICATES, axis=-1))
    power, unweighted = fit_standards(x, y, weights="power"), fit_standards(x, y)
    exact = Request(confidence_level=confidence_level)

    def methods(amount: float) -> dict[str, tuple[CurveFit, Request]]:
        wald = replace(exact, method="wald", reading_weight=massart_truth(amount)[1] ** -2)
        return {
            "means": (means, wald),
            "every reading": (every, wald),
            "power": (power, exact),
            "unweighted": (unweighted, exact),
        }

    return _read_unknowns(methods, massart_truth, amounts, size, generator)


def weight_coverage(
    amounts: ArrayLike,
    *,
    levels: ArrayLike = _LEVELS,
    cv: float = _CV,
    n_curves: int = 4000,
    confidence_level: float = 0.95,
    rng: Seed = None,
) -> pd.DataFrame:
    """Simulate triplicate standards whose SD is ``cv`` times the amount, and try each weighting.

    The true line is y = 0.5 + x.

    Returns the table of :func:`means_coverage`. The methods are ``"1/x^2"``, which is right;
    ``"power"``, ``"1/x"`` and ``"unweighted"``; and ``"forgotten"``, a 1/x² fit whose unknown has
    weight 1.
    """
    size, generator = require.count(n_curves, "n_curves"), require.generator(rng)
    x, cv = np.repeat(require.positives(levels, "levels"), 3), require.positive(cv, "cv")

    def truth(amount: Values) -> tuple[Values, Values]:
        return 0.5 + amount, cv * np.abs(amount)

    y, request = generator.normal(*truth(x), (size, len(x))), Request("inversion", confidence_level)
    methods = {w: (fit_standards(x, y, weights=w), request) for w in ("1/x^2", "power", "1/x")}
    methods["unweighted"] = fit_standards(x, y), request
    methods["forgotten"] = methods["1/x^2"][0], replace(request, reading_weight=1)
    return _read_unknowns(lambda _: methods, truth, amounts, size, generator)


def power_coverage(
    powers: ArrayLike,
    amounts: ArrayLike,
    *,
    n_curves: int = 4000,
    confidence_level: float = 0.95,
    rng: Seed = None,
) -> pd.DataFrame:
    """As :func:`weight_coverage` by default, with weights 1/x^k. Each ``method`` is a power k."""
    size, generator = require.count(n_curves, "n_curves"), require.generator(rng)
    x, exact = np.repeat(_LEVELS, 3) * 1.0, Request(confidence_level=confidence_level)
    y, fits = generator.normal(x, _CV * x, (size, len(x))), {}
    for power in require.column(powers, "powers").tolist():
        fitted = fit_standards(x, y, weights=x**-power)
        fits[power] = replace(fitted, weighting=Weighting("x", power)), exact
    return _read_unknowns(lambda _: fits, lambda at: (at, _CV * at), amounts, size, generator)


def robust_coverage(
    replicates: int,
    outlier: float,
    *,
    n_curves: int = 4000,
    confidence_level: float = 0.95,
    rng: Seed = None,
) -> pd.DataFrame:
    """Simulate six levels from 0 to 10, with one random standard out by ``outlier`` SDs.

    The true line is y = 10x with SD 1, and the unknown is at x = 8.

    Returns the table of :func:`means_coverage`, for ``"least squares"`` and three intervals about
    Huber's line: ``"clipped residuals"``, the library's; ``"median residual"``, which takes σ from
    the fit's own scale; and ``"weights as known"``, chemCal's.
    """
    size, generator = require.count(n_curves, "n_curves"), require.generator(rng)
    x = np.repeat(np.arange(0.0, 11, 2), require.count(replicates, "replicates"))
    y = generator.normal(10 * x, 1, (size, len(x)))
    y[np.arange(size), generator.integers(len(x), size=size)] += require.numbers(outlier, "outlier")
    robust, request = fit_standards(x, y, robust=True), Request("inversion", confidence_level)
    scale = np.median(np.abs(y - at_standards(robust.shape.predict, x, y)), axis=-1) / 0.6745
    methods = {
        "least squares": (fit_standards(x, y), request),
        "clipped residuals": (robust, request),
        "median residual": (replace(robust, variance=scale**2), request),
        "weights as known": weights_as_known(robust, request),
    }
    return _read_unknowns(lambda _: methods, lambda amount: (10 * amount, 1), 8, size, generator)


def weights_as_known(robust: CurveFit, request: Request) -> tuple[CurveFit, Request]:
    """chemCal's robust interval: Huber's weights as if given, and their mean for the unknown."""
    weights = np.asarray(robust.robust_weights)
    wald = replace(request, method="wald", reading_weight=weights.mean(axis=-1))
    return fit_standards(robust.x, robust.y, weights=weights), wald


def detection_rates(
    curve: Curve,
    alpha: float = 0.05,
    beta: float = 0.05,
    *,
    n_curves: int = 20000,
    rng: Seed = None,
) -> pd.DataFrame:
    """Take an unweighted line as the truth, repeat the calibration, and count both errors.

    Each simulated curve sets its own limits. It then judges a new blank, and a new sample
    exactly at its detection limit.

    Returns a table indexed by ``"exact"``, ``"din"`` and ``"3s/b"``, which serves as both limits.
    The columns are the rates of ``false_detections`` and ``misses``, the ``median_limit``, and
    ``no_limit``, the proportion of curves that had none, which ``misses`` leaves out.
    """
    if curve.model != "line" or curve.power != 0:
        raise InputError("detection_rates simulates unweighted lines only; fit one with fit(x, y).")
    size, generator = require.count(n_curves, "n_curves"), require.generator(rng)
    alpha, beta = require.probability(alpha, "alpha"), require.probability(beta, "beta")
    y = generator.normal(curve.predict(curve.x), curve.sigma, (size, len(curve.x)))
    fitted = fit_standards(curve.x, y)
    detector = Detector(fitted, Request())
    rule = 3 * np.sqrt(fitted.variance) / np.abs(fitted.shape.gradient(0.0))
    critical = detector.critical_value(alpha)
    limits = {m: (critical, detector.detection_limit(alpha, beta, m)) for m in ("exact", "din")}

    def read(amount: Floats) -> Floats:
        return fitted.shape.solve(generator.normal(curve.predict(amount), curve.sigma))

    rows = {}
    for method, (threshold, limit) in {**limits, "3s/b": (rule, rule)}.items():
        exists = np.isfinite(limit)
        rows[method] = {
            "false_detections": np.mean(read(np.zeros(size)) > threshold),
            "misses": np.mean((read(np.where(exists, limit, 0)) <= threshold)[exists]),
            "median_limit": np.median(limit),
            "no_limit": 1 - exists.mean(),
        }
    return pd.DataFrame(rows).T


def cells() -> Iterator[Cell]:
    """The vignette's ten printed values, against our record from Massart's table."""
    ours, wording = recorded().set_index(["fit", "reading"]).loc["means"], Wording("chemcal")
    for reading, column, printed in each_value(read_as_printed("chemcal_vignette")):
        key = wording.key(f"reading {reading}", column)
        label = f"Reading of {reading}: {wording.words[column]}"
        yield wording.noted(Cell("Example", key, label, printed, ours[column][float(reading)]))
