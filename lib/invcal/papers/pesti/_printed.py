"""Tables 2-5 of Pesti et al. (2022), recomputed from the means and deviations of Table 2."""

from collections.abc import Iterator

import numpy as np

from ..._estimators.bioassay.duncan import duncan_test
from ..._estimators.common.arrays import Floats
from ..._estimators.common.readings import Readings
from ..._estimators.curves.curve import Curve
from ..._estimators.curves.fit import fit
from ...datasets._shipped import read_as_printed
from .._cells import Cell, with_rounding
from ._places import Place
from ._recipes import _PENS, _all_methods, _pens, reconstructed_pens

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
_ARITHMETIC = {
    "se", "width", "sem", "replicates", "response", "cv", "lod", "loq",
    "centre_sem", "ends_sem", "percent", "fall",
}  # fmt: skip


def cells() -> Iterator[Cell]:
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
    note = _inferred_recipe(*place)
    return Cell(
        place.table,
        place.key,
        printed,
        *ours,
        inferred=bool(note),
        note=note,
        arithmetic=place.quantity in _ARITHMETIC,
        label=place.label,
    )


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
            place = Place("Table 2", str(diet), column)
            yield Cell(
                "Table 2", place.key, row[column], None, note=_UNPUBLISHED, label=place.label
            )
        place = Place("Table 2", str(diet), "se")
        yield _table_cell(place, row["se"], ours[place])
        place = Place("Table 2", str(diet), "duncan")
        yield Cell("Table 2", place.key, row["duncan"], letters[diet], label=place.label)
    distinct = [int(str(diet)) for diet in letters if not set(letters[diet]) & set(letters["test"])]
    printed = read_as_printed("pesti_table3").loc["counter-intuitive", "width"]
    yield Cell(
        "Table 3",
        "counter-intuitive, interval",
        str(printed),
        f">{max(distinct)}",
        label="Multiple range test: interval",
    )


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
