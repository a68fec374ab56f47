"""``invcal estimate`` for several laboratories: a line for each, and one answer for each sample."""

from typing import Any

import pandas as pd

from ..._estimators.common.require import InputError
from ..._estimators.interlab.fit import InterlabFit, fit_interlab
from ..._estimators.interlab.methods import METHODS, Method
from ..reader.cells import refuse_over
from . import methods
from .advice import in_rows
from .curves import finish, lacks_a_standard, notes_on_samples
from .outcome import BENCH_COLUMNS, Fitting, Outcome, completed
from .samples import Samples

REMEDY = (
    "Laboratories are fitted together, by the two-component model. To give each a curve of its "
    "own, name their column with --plate; to ignore it, use --lab none."
)


def applies(table: pd.DataFrame, method: str | None) -> bool:
    """One laboratory gets this model too, if it asks for a method that only this model has."""
    return ("lab" in table and table.lab.nunique() > 1) or (method in METHODS and method != "wald")


def laboratories(
    table: pd.DataFrame,
    *,
    model: str = "line",
    method: str = "satterthwaite",
    confidence_level: float = 0.95,
    n_resamples: int | None = None,
    seed: int | None = None,
) -> Outcome:
    file = table.source.iloc[0]
    table = table if "lab" in table else table.assign(lab="")
    if model != "line" or method not in METHODS:
        option = f"--model {model}" if model != "line" else f"--method {method}"
        raise InputError(f"{option} does not apply here. {REMEDY}")
    if "analyte" in table or "per" in table:
        raise InputError(
            f"--analyte and --per do not apply here; pick an analyte with --where. {REMEDY}"
        )
    if "plate" in table and (table.groupby("lab").plate.nunique() > 1).any():
        raise InputError(
            f"{file} has several plates in one laboratory, but a laboratory has one line. Say "
            "which column to ignore, with --plate none or --lab none."
        )
    seed = (seed or 0) if method in methods.RESAMPLED_LAB_LIMITS else seed
    chosen = Method(method, n_resamples, seed)
    standards = table[table.x.notna() & table.y.notna()]
    refuse_over("laboratories", table.lab.nunique(), file)
    refuse_over("levels among laboratories", standards.x.nunique(), file)
    for lab in table.lab[~table.lab.isin(standards.lab.unique())].head(1):
        raise InputError(f"{file} has no standards{f' for laboratory {lab!r}' * bool(lab)}.")
    fit = fit_interlab(standards.x, standards.y, standards.lab)

    keys = [key for key in ("sample", "dilution") if key in table]
    samples = Samples.of(table[table.x.isna()], keys)
    readings: dict[Any, dict[str, list[float]]] = {}
    for place, lab, y in samples.readings[["lab", "y"]].itertuples():
        readings.setdefault(place, {}).setdefault(lab, []).append(y)
    found = []
    if readings:
        many = fit.invert_many(
            readings, None, method, confidence_level, n_resamples=n_resamples, rng=seed
        )
        found.append(many.to_frame().set_axis(list(readings)))
    results = completed(
        finish(samples.results(found), lacks_a_standard(table)), keys, BENCH_COLUMNS
    )
    paragraph = methods.laboratories(fit, chosen, confidence_level)
    fittings = [_describe(fit, table, standards)]
    return Outcome(
        results, fittings, method, confidence_level, paragraph, notes_on_samples(table), seed
    )


def _describe(fit: InterlabFit, table: pd.DataFrame, standards: pd.DataFrame) -> Fitting:
    found = fit.parameters
    parameters = {name: found[name] for name in ("sigma_epsilon", "sigma_eta")}
    limits = {}
    for lab in fit.labs:
        whose = f" ({lab})" if lab else ""
        parameters |= {name + whose: found[name][lab] for name in ("intercept", "slope")}
        # Limits within a third of the amount, as for any other curve.
        quantification = fit.quantification_limit(lab, relative_width=2 / 3)
        for limit in (fit.critical_value(lab), fit.detection_limit(lab), quantification):
            limits[limit.name + whose] = limit
    return Fitting("", fit, table, parameters, {}, in_rows(fit.diagnostics(), standards), limits)
