"""Pesti et al. (2022): a bioassay of zinc in chick feed, read by four methods."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from .. import datasets
from .._estimators.bioassay.duncan import duncan_test
from .._estimators.common import require
from .._estimators.common.arrays import Floats
from .._estimators.common.confidence_sets import ConfidenceSets
from .._estimators.common.readings import Readings
from .._estimators.curves.curve import Curve
from .._estimators.curves.fit import fit, fit_standards
from .._estimators.curves.inversion import invert, replicate_by_replicate, reverse_regression
from .._estimators.curves.request import Request
from ..datasets._shipped import read_as_printed
from ._cells import Cell, with_rounding
from ._tally import summarise_batch

__all__ = ["cost", "coverage", "reconstructed_pens"]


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
    """Simulate the zinc trial, and count how often each interval contains the true amount.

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
        ``median_width`` and the proportions ``too_low``, ``too_high`` and ``unbounded``. The
        methods are those of :meth:`invcal.Curve.invert` ("wald" with the standards' variance, as in
        Table 3), and two readings of that table: ``"printed intuitive"``, and ``"printed SEM"``
        (± t × its SEM).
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


# The keys keep the paper's own terms. Programs rely on them.
_KEYS = {
    "sd": "SD",
    "se": "standard error",
    "duncan": "Duncan group",
    "sem": "SEM",
    "cv": "CV",
    "lod": "LOD",
    "loq": "LOQ",
    "r_squared": "R²",
    "sigma": "SD about the line",
    "slope_se": "SD of slope",
    "intercept_se": "SD of intercept",
    "low": "lower limit",
    "high": "upper limit",
    "centre_sd": "centred SD",
    "centre_sem": "centred SEM",
    "ends_sd": "ends SD",
    "ends_sem": "ends SEM",
}
_KEY_PREFIXES = {"Table 2": "diet ", "Table 5": "m = "}

_QUANTITIES = {
    "mean": "mean tibia zinc",
    "sd": "standard deviation",
    "se": "standard error",
    "duncan": "letters of Duncan's test",
    "estimate": "estimate",
    "low": "lower limit",
    "high": "upper limit",
    "width": "width of the interval",
    "sem": "standard error of the mean",
    "slope": "slope",
    "intercept": "intercept",
    "r_squared": "R²",
    "replicates": "number of pens",
    "response": "mean response",
    "cv": "coefficient of variation (%)",
    "sigma": "standard deviation about the line",
    "slope_se": "standard error of the slope",
    "intercept_se": "standard error of the intercept",
    "lod": "limit of detection",
    "loq": "limit of quantification",
}
_METHODS = {"intuitive": "Pen by pen", "sophistic": "Reverse regression", "abductive": "Wald"}
_POSITIONS = {
    "best": "at the centre",
    "worst": "at the top",
    "centre": "at the centre",
    "ends": "at the ends",
}


class Place(NamedTuple):
    """A table, with a row and a column as ``data/published`` names them."""

    table: str
    row: str
    column: str

    @property
    def quantity(self) -> str:
        """Table 4 has a row for each quantity, and the other tables have a column."""
        return self.row if self.table == "Table 4" else self.column

    @property
    def key(self) -> str:
        prefix = _KEY_PREFIXES.get(self.table, "")
        row = _KEYS.get(self.row, self.row)
        column = _KEYS.get(self.column, self.column.replace("_", " case "))
        return f"{prefix}{row}, {column}"

    @property
    def label(self) -> str:
        if self.table == "Table 2":
            diet = "Test feed" if self.row == "test" else f"Diet with {self.row} mg/kg"
            return f"{diet}: {_QUANTITIES[self.column]}"
        if self.table == "Table 3":
            return f"{_METHODS[self.row]}: {_QUANTITIES[self.column]}"
        if self.table == "Table 4":
            position, method = self.column.split("_")
            return f"{_METHODS[method]}, sample {_POSITIONS[position]}: {_QUANTITIES[self.row]}"
        position, quantity = self.column.split("_")
        pens = "1 pen" if self.row == "1" else f"{self.row} pens"
        return f"{pens}, sample {_POSITIONS[position]}: {_QUANTITIES[quantity]}"

    def cell(self, printed: str, ours: float | str | None, note: str = "") -> Cell:
        cell = Cell(self.table, self.key, printed, ours, note=note, label=self.label)
        return replace(cell, arithmetic=self.quantity in _ARITHMETIC)


_SINGLE_PENS = (
    "Matches the mean ± t times the standard deviation of single pens, with t on 40 degrees of "
    "freedom. The paper's own equation 11 would first divide that standard deviation by √7."
)
_UNPOOLED = (
    "Matches the Wald interval with the scatter of the standards alone, on 40 degrees of freedom. "
    "The paper's text describes pooling it with the scatter of the test sample's pens."
)
_DIVIDED_TWICE = (
    "What the paper calls the standard deviation is already the standard error of the estimate. "
    "This cell divides it again, by the square root of one less than the number of pens."
)
_SIX_OR_SEVEN = "Matches the standard deviation over √6. Table 3 divides the same number by √7."
_OFF_CENTRE = (
    "Matches at the test sample's own response, and not at the centre of the standards, with the "
    "standards kept at 42 pens."
)
_BEYOND_ENDS = (
    "Matches only for a sample further from the centre than any standard, with the standards "
    "kept at 42 pens. We fitted that distance to this column."
)
_UNPUBLISHED = "The pens' values are not printed. Every other cell is computed from these."

# Each of these is a sum on the printed cells beside it, or a count.
_ARITHMETIC = {"se", "width", "sem", "replicates", "response", "cv", "lod", "loq"}
_ARITHMETIC |= {"centre_sem", "ends_sem", "percent", "fall"}


def cells() -> Iterator[Cell]:
    """Tables 2-5 and the text, recomputed from the means and deviations of Table 2."""
    table2 = read_as_printed("pesti_table2")
    ours = with_rounding(_results, [*table2.index[:-1], *table2["mean"], *table2["sd"]])
    yield from _table2_cells(ours)
    for number in "345":
        for row, printed_row in read_as_printed(f"pesti_table{number}").iterrows():
            for column, printed in printed_row.items():
                place = Place(f"Table {number}", str(row), str(column))
                if place in ours:
                    yield _table_cell(place, printed, ours[place])
    for claim, quote in read_as_printed("pesti_text").query("table != ''").iterrows():
        place = Place(quote["table"], quote["row"], quote["column"])
        yield Cell(
            "Text",
            str(claim),
            quote["printed"],
            *ours[place],
            inferred=quote["inferred"] == "yes",
            note=quote["note"],
            arithmetic=place.quantity in _ARITHMETIC,
            label=quote["label"],
        )
    yield _abstract_reverse_estimate()


def _table_cell(place: Place, printed: str, ours: tuple[float, float]) -> Cell:
    value, allowance = ours
    recipe = _inferred_recipe(*place)
    return replace(place.cell(printed, value, recipe), allowance=allowance, inferred=bool(recipe))


def _abstract_reverse_estimate() -> Cell:
    """Reverse regression shrinks the estimate toward the mean level by the factor R²."""

    def shrink(inputs: Floats) -> dict[str, float]:
        estimate, centre, r_squared = inputs
        return {"reverse": centre + r_squared * (estimate - centre)}

    table3, table4 = read_as_printed("pesti_table3"), read_as_printed("pesti_table4")
    inputs = [table3["estimate"]["abductive"], *table4["best_abductive"][["estimate", "r_squared"]]]
    ours = with_rounding(shrink, inputs)["reverse"]
    claim = "abstract, sophistic estimate"
    row = read_as_printed("pesti_text").loc[claim]
    printed, note, label = map(str, row[["printed", "note", "label"]])
    return Cell("Text", claim, printed, *ours, note=note, label=label)


def _table2_cells(ours: dict[Place, tuple[float, float]]) -> Iterator[Cell]:
    """Table 2, and the one entry of Table 3 that follows from its letters."""
    pens = reconstructed_pens()
    letters = duncan_test(pens["tibia_zinc"], pens["diet"]).letters
    for diet, row in read_as_printed("pesti_table2").iterrows():
        for column in ("mean", "sd"):
            yield Place("Table 2", str(diet), column).cell(row[column], None, _UNPUBLISHED)
        place = Place("Table 2", str(diet), "se")
        yield _table_cell(place, row["se"], ours[place])
        yield Place("Table 2", str(diet), "duncan").cell(row["duncan"], letters[diet])
    distinct = [int(str(diet)) for diet in letters if not set(letters[diet]) & set(letters["test"])]
    printed = read_as_printed("pesti_table3").loc["counter-intuitive", "width"]
    key, label = "counter-intuitive, interval", "Multiple range test: interval"
    yield Cell("Table 3", key, str(printed), f">{max(distinct)}", label=label)


def _inferred_recipe(table: str, row: str, column: str) -> str:
    """What we had to infer from a table to match its cell, if anything."""
    if table == "Table 3" and row == "intuitive" and column in ("low", "high", "width"):
        return _SINGLE_PENS
    if table == "Table 3" and row == "abductive" and column != "estimate":
        return _DIVIDED_TWICE if column == "sem" else _UNPOOLED
    if table == "Table 4" and row == "sem":
        return _DIVIDED_TWICE if column.endswith("abductive") else _SIX_OR_SEVEN
    if table == "Table 5":
        if column.endswith("sem"):
            return _DIVIDED_TWICE
        return _OFF_CENTRE if column.startswith("centre") else _BEYOND_ENDS
    return ""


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
    results = {}
    for table, rows in tables.items():
        for row, columns in rows.items():
            for column, value in columns.items():
                results[Place(table, row, column)] = float(value)
    return results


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
