"""``invcal estimate --standard-addition``: a line for each sample, read where it meets zero."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from ..._estimators.common import InputError, fieller, require
from ..._estimators.common.estimate import Estimate
from ..._estimators.curves.matrix_effects import Additions, Spikes
from ..reader.adjustments import selected
from ..reader.cells import refuse_over
from ..reader.doubts import AS_VOLUMES
from ..reader.reading import Loaded
from . import wording
from .options import Options
from .results import BENCH_COLUMNS, FitSummary, Results, Row, fit_each_sample, refuse_first

_BENDS = (
    "The line is carried back to zero, so a bend biases the result. Dilute the sample, or leave "
    "out the largest spikes with --exclude."
)
_ADVICE = {
    "lack of fit": _BENDS,
    "curvature": _BENDS,
    "unequal variance": 'If the scatter is a percentage of the response, try --weights "1/y^2".',
    "outliers": "Look for a slip, and leave the reading out with --exclude if you find one.",
}


def run(loaded: Loaded, options: Options) -> Results[Additions]:
    table, blank, method = loaded.readings, options.blank, options.method
    require.choice(method, "--method", fieller.METHODS)
    spikes = _spikes(table, options)
    runs = [key for key in ("plate", "analyte") if key in table]
    keys = [*runs, "sample", *(key for key in ("dilution", "per") if key in table)]
    blanks = table[selected(table, blank, "blank", loaded.log)] if blank else table.iloc[:0]
    table = table.drop(blanks.index)
    _check_table(table, blanks, runs)
    samples = table.groupby([*runs, "sample"], sort=False)
    refuse_over("curves", len(samples), table.source.iloc[0])
    groups = {", ".join(filter(None, map(str, key))): rows for key, rows in samples}
    if len(groups) < len(samples):
        raise InputError("Two samples' plates, analytes and names read alike; rename one.")

    def fit_sample(rows: pd.DataFrame) -> FitSummary[Additions]:
        used = _usable(rows, several=len(groups) > 1)
        own = blanks.y[(blanks[runs] == rows[runs].iloc[0]).all(axis=1)].dropna()
        if blank and own.empty:
            raise InputError(f"--blank {blank} has no reading for it; each plate needs its own.")
        line = Additions.of(used.x, used.y, spikes, options.weights, own if blank else None)
        return _summary(used, line, line.amount(method, options.confidence_level))

    def labels(name: str, rows: pd.DataFrame) -> list[Row]:
        return [{**rows[keys].to_dict("records")[0], "n": rows.y.count()}]

    results = fit_each_sample(groups, fit_sample, labels, keys, options, BENCH_COLUMNS)
    results.methods += _methods(results.models, spikes, options)
    return results


def _spikes(table: pd.DataFrame, options: Options) -> Spikes:
    stock, sample_volume, volume = options.stock, options.sample_volume, options.volume
    as_volumes = stock is not None or sample_volume is not None or volume == "growing"
    if as_volumes and None in (stock, sample_volume, volume):
        raise InputError(f"Additions given as volumes need {AS_VOLUMES}.")
    if volume == "growing" and "internal_standard" in table:
        raise InputError(
            "The spikes dilute the internal standard too, so the ratio needs no correction for "
            "that; give --volume constant."
        )
    return Spikes(stock, sample_volume, volume)


def _check_table(table: pd.DataFrame, blanks: pd.DataFrame, runs: list[str]) -> None:
    if table.empty or (blanks.x > 0).any():
        raise InputError("--blank must name unspiked readings of a blank, and nothing else.")
    if "lab" in table and table.lab.nunique() > 1:
        raise InputError(
            "Standard additions are not combined across laboratories; to keep them apart, name "
            "their column with --plate."
        )
    for key in sorted({"dilution", "per"} & set(table.columns)):
        differs = table[key] != table.groupby([*runs, "sample"])[key].transform("first")
        refuse_first(
            table[differs & table.x.notna()],
            f": the portions of one sample differ in --{key}. Write the same value in each row, "
            "or give each series its own name.",
        )


def _usable(rows: pd.DataFrame, several: bool) -> pd.DataFrame:
    used = rows[rows.y.notna()]
    if used.empty:
        raise InputError("none of its readings is a number.")
    refuse_first(
        used[used.x.isna()],
        " is a reading with no addition. Write 0 for an unspiked portion, or name a blank with "
        "--blank. If a column of types overruled the addition, give --role none.",
    )
    if several and used.x.nunique() == 1:
        raise InputError(
            f"its only addition is {used.x.iloc[0]:g}, so there is no slope. Give all the portions "
            "of a sample one name; if the file is all one sample, give --sample none."
        )
    return used


def _summary(rows: pd.DataFrame, line: Additions, amount: Estimate) -> FitSummary[Additions]:
    curve = line.curve
    checks = {
        key: replace(check, advice=_ADVICE[key]) if check.status == "warning" else check
        for key, check in curve.diagnostics().items()
        if key in _ADVICE
    }
    return FitSummary(
        model=line,
        readings=rows.assign(x=curve.x, y=curve.y),
        fitted_rows=rows.index.tolist(),
        equation="The line is y = intercept + slope · added, and the sample's amount is "
        f"intercept / slope. {wording.sigma_of(curve)}",
        caption="The spiked portions and their line, with the residuals beneath. The line meets "
        "zero at minus the sample's amount, before any dilution is undone. Responses are shown "
        "corrected for any blank and any growth in volume.",
        draw=lambda panel: panel.standard_addition(line, amount),
        parameters={**curve.parameters, "sigma": curve.sigma},
        standard_errors={
            "intercept": float(line.spread(0.0)),
            "slope": float(line.ratio.slope_variance**0.5),
        },
        checks=checks,
        estimates=[amount],
    )


def _methods(lines: list[Additions], spikes: Spikes, options: Options) -> Iterator[str]:
    yield "Concentrations were found by standard addition."
    if spikes.stock:
        yield (
            f"Volumes of a stock of concentration {spikes.stock:g} were added to a volume of "
            f"{spikes.sample_volume:g} of sample."
        )
    if options.blank:
        yield "The mean of the blanks was subtracted, and its error was counted in the limits."
    if spikes.volume == "growing":
        yield "Responses were corrected for dilution by the spikes, and weighted to allow for that."
    design = wording.design([line.curve for line in lines], "readings", "levels of addition")
    how = "by Fieller's theorem" if options.method == "inversion" else wording.WALD_LIMITS
    yield (
        f"{wording.for_each(len(lines), 'samples')} straight line was fitted by least squares to "
        f"{design}{wording.with_weights(options.weights)}. The estimate is its intercept over its "
        f"slope, and {wording.limits_found(options, how)}."
    )
