"""Pesti et al. (2022): a bioassay of zinc in chick feed, read by four methods."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from .. import Curve, datasets, duncan_test, fit
from .._estimators import ConfidenceSets, Readings, Request, fit_standards, invert
from .._estimators.common import Floats, Values, require
from .._estimators.curves.inversion import replicate_by_replicate, reverse_regression
from ..datasets._shipped import read_as_printed
from ._cells import Cell, Wording, each_value, with_rounding
from ._tally import Seed, summarise_batch

__all__ = ["cost", "coverage", "reconstructed_pens"]


_PENS = 7


def reconstructed_pens() -> pd.DataFrame:
    """49 pens built to have exactly the means and standard deviations of the paper's Table 2.

    They are not measurements, which are unpublished. Any such values give the same normal-theory
    results; these are evenly spaced normal scores. The columns are ``diet``, ``dietary_zinc``
    (mg/kg; NaN for the test sample) and ``tibia_zinc``.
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

    A pen has 16 chicks for 14 days and gives 3 tibias, as in the paper's own trial.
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
    rng: Seed = None,
) -> pd.DataFrame:
    """Simulate the zinc trial, and count how often each interval contains the true amount.

    ``amounts`` are the test sample's true dietary zinc in mg/kg, each tried in ``n_experiments``
    trials. The ``truth`` is ``"line"``, the fitted line with the scatter about it, or ``"diet
    means"``, Table 2's means joined by straight segments with the scatter within diets.

    Returns a row for each ``amount`` and ``method``, with ``coverage``, ``monte_carlo_error``,
    ``median_width`` and the proportions ``too_low``, ``too_high`` and ``unbounded``. The methods
    are those of :meth:`invcal.Curve.invert` ("wald" with the standards' variance, as in Table 3),
    and two readings of that table: ``"printed intuitive"``, and ``"printed SEM"`` (± t × its SEM).
    """
    require.choice(truth, "truth", ("line", "diet means"))
    size, generator = require.count(n_experiments, "n_experiments"), require.generator(rng)
    standards = reconstructed_pens().dropna()
    x, y = standards["dietary_zinc"].to_numpy(), standards["tibia_zinc"].to_numpy()
    levels, pens = x[::_PENS], y.reshape(-1, _PENS)
    mean: Callable[[Values], Values]
    if truth == "line":
        line = fit_standards(x, y)
        mean, sigma = line.shape.predict, np.sqrt(line.variance)
    else:
        mean = partial(np.interp, xp=levels, fp=pens.mean(axis=1))
        sigma = np.sqrt(pens.var(axis=1, ddof=1).mean())

    rows = []
    for amount in require.column(amounts, "amounts"):
        responses = generator.normal(mean(x), sigma, (size, len(x)))
        readings = Readings.of(generator.normal(mean(amount), sigma, (size, _PENS)))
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


Place = tuple[str, str, str]  # A table, with a row and a column as data/published names them.

_KEY_PREFIXES = {"Table 2": "diet ", "Table 5": "m = "}
_LABELS = {"Table 4": "{column}: {row}", "Table 5": "{row}, {column}"}

# Each of these is a calculation on the printed cells beside it, or a count.
_ARITHMETIC = {"se", "width", "sem", "replicates", "response", "cv", "lod", "loq"}
_ARITHMETIC |= {"centre_sem", "ends_sem", "percent", "fall"}


def cells() -> Iterator[Cell]:
    """Tables 2-5 and the text, recomputed from the means and deviations of Table 2."""
    table2, wording = read_as_printed("pesti_table2"), Wording("pesti")
    numbers = with_rounding(_results, [*table2.index[:-1], *table2["mean"], *table2["sd"]])
    ours = numbers | {place: (letters, 0) for place, letters in _duncan().items()}
    for number in "2345":
        table, words = f"Table {number}", wording.words
        for row, column, printed in each_value(read_as_printed(f"pesti_table{number}")):
            name = "interval" if row == "counter-intuitive" else column
            key = _KEY_PREFIXES.get(table, "") + wording.key(row, name)
            label = _LABELS.get(table, "{row}: {column}").format(row=words[row], column=words[name])
            value, margin = ours.get((table, row, column), (None, 0))
            is_sum = not _ARITHMETIC.isdisjoint({row, column})
            yield wording.noted(Cell(table, key, label, printed, value, margin, arithmetic=is_sum))
    for claim, quote in read_as_printed("pesti_text").iterrows():
        place = quote["table"], quote["row"], quote["column"]
        found = numbers[place] if quote["table"] else _reverse_estimate()
        cell = Cell("Text", str(claim), quote.label, quote.printed, *found, note=quote.note)
        yield replace(cell, inferred=quote.inferred == "yes", arithmetic=place[2] in _ARITHMETIC)


def _reverse_estimate() -> tuple[float, float]:
    """Reverse regression shrinks the estimate toward the mean level by the factor R²."""

    def shrink(inputs: Floats) -> dict[str, float]:
        estimate, centre, r_squared = inputs
        return {"reverse": centre + r_squared * (estimate - centre)}

    table3, table4 = read_as_printed("pesti_table3"), read_as_printed("pesti_table4")
    inputs = [table3["estimate"]["abductive"], *table4["best_abductive"][["estimate", "r_squared"]]]
    return with_rounding(shrink, inputs)["reverse"]


def _duncan() -> dict[Place, str]:
    """Table 2's letters, and the one entry of Table 3 that follows from them."""
    pens = reconstructed_pens()
    letters = duncan_test(pens["tibia_zinc"], pens["diet"]).letters
    distinct = [int(str(diet)) for diet in letters if not set(letters[diet]) & set(letters["test"])]
    found = {("Table 2", str(diet), "duncan"): own for diet, own in letters.items()}
    return found | {("Table 3", "counter-intuitive", "width"): f">{max(distinct)}"}


def _results(inputs: Floats) -> dict[Place, float]:
    levels, means, deviations = np.split(inputs, [6, 13])
    pens = _pens(means, deviations)
    curve, sample = fit(np.repeat(levels, _PENS), pens[:-1].ravel()), pens[-1]
    diets, errors = read_as_printed("pesti_table2").index, deviations / np.sqrt(_PENS)
    tables = {
        "Table 2": {diet: {"se": error} for diet, error in zip(diets, errors, strict=True)},
        "Table 3": _table3(curve, sample),
        "Table 4": _table4(curve, sample),
        "Table 5": _table5(curve, sample),
    }
    tables["Ends over centre"] = {
        m: {"percent": 100 * (row["ends_sd"] / row["centre_sd"] - 1)}
        for m, row in tables["Table 5"].items()
    }
    ends = {m: tables["Table 5"][str(m)]["ends_sem"] for m in (2, 3, 4)}
    tables["One more pen"] = {str(m): {"fall": ends[m] - ends[m + 1]} for m in (2, 3)}
    return {
        (table, row, column): float(value)
        for table, rows in tables.items()
        for row, columns in rows.items()
        for column, value in columns.items()
    }


def _table3(curve: Curve, sample: Floats) -> dict[str, dict[str, float]]:
    methods = _all_methods(curve.x, curve.y, Readings.of(sample), 0.95)
    rows = {"sophistic": {"estimate": float(methods["reverse"].estimate)}}
    for row, limits, sem in (
        ("intuitive", methods["printed intuitive"], methods["replicate-by-replicate"]),
        ("abductive", methods["wald"], methods["printed SEM"]),
    ):
        rows[row] = {
            **{name: float(getattr(limits, name)) for name in ("high", "estimate", "low", "width")},
            "sd": float(limits.standard_error),
            "sem": float(sem.standard_error),
        }
    return rows


def _table4(curve: Curve, sample: Floats) -> dict[str, dict[str, float]]:
    """The test sample is shifted to the line's value at the mean level, then at the top one."""
    slope = curve.parameters["slope"]
    rows: dict[str, dict[str, float]] = {}
    for case, amount in (("best", curve.x.mean()), ("worst", curve.x.max())):
        shifted = sample - sample.mean() + curve.predict(amount)
        for method in ("intuitive", "abductive"):
            result = _table3(curve, shifted)[method]
            column = {
                **curve.parameters,
                "r_squared": curve.r_squared,
                "replicates": len(shifted),
                "response": shifted.mean(),
                "estimate": result["estimate"],
                "sd": result["sd"],
                "cv": 100 * result["sd"] / result["estimate"],
                "sem": result["sd"] / np.sqrt(len(shifted) - 1),
                "sigma": curve.sigma,
                **{f"{name}_se": error for name, error in curve.standard_errors.items()},
                "lod": 3 * curve.sigma / slope,
                "loq": 10 * curve.sigma / slope,
            }
            for quantity, value in column.items():
                rows.setdefault(quantity, {})[f"{case}_{method}"] = value
    return rows


def _table5(curve: Curve, sample: Floats) -> dict[str, dict[str, float]]:
    responses = {"centre": sample.mean(), "ends": curve.y.mean() + _ends_distance(curve)}
    rows: dict[str, dict[str, float]] = {}
    for m in range(1, 13):
        row = rows[str(m)] = {}
        for case, response in responses.items():
            result = curve.invert(response, "wald", n_readings=m)
            row[f"{case}_sd"] = result.standard_error
            if m > 1:
                row[f"{case}_sem"] = result.standard_error / np.sqrt(m - 1)
    return rows


def _ends_distance(curve: Curve) -> float:
    """The distance from the mean response at which equation 22 best gives Table 5's "ends"."""
    printed = read_as_printed("pesti_table5")["ends_sd"].astype(float)
    slope, slope_error = curve.parameters["slope"], curve.standard_errors["slope"]
    at_centre = curve.sigma**2 * (1 / printed.index.astype(int).to_numpy() + 1 / len(curve.x))
    excess = np.mean((printed.to_numpy() * slope) ** 2 - at_centre)
    return float(np.sqrt(excess) * slope / slope_error)
