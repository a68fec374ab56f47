"""``invcal estimate`` for several laboratories: a line for each, and one answer for each sample."""

from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from ..._estimators.common.require import InputError
from ..._estimators.interlab.fit import InterlabFit, fit_interlab
from ..._estimators.interlab.methods import METHODS, Method
from ..reader.cells import refuse_over
from ..reader.reading import Loaded
from .curves import notes_on_samples
from .options import REMEDIES, Options
from .results import BENCH_COLUMNS, FitSummary, Results, Samples, as_rows
from .wording import limits_found

_REMEDY = REMEDIES["laboratories"]
_RESAMPLED = {
    "fiducial": "as the highest-density interval of a fiducial distribution",
    "bootstrap": "by the parametric percentile bootstrap",
    "likelihood-ratio": "from the signed root of the likelihood ratio, adjusted by a bootstrap",
}
_LIMITS = {
    "satterthwaite": "by weighting each laboratory's answer by its precision, with variances by "
    "restricted likelihood and Student's t on Satterthwaite's degrees of freedom",
    "wald": "by Wald's method, from maximum likelihood",
    "wald-moments": "by Wald's method, from the moments and the variance of a single reading",
    **_RESAMPLED,
}


def applies(table: pd.DataFrame, method: str) -> bool:
    """One laboratory gets this model too, if it asks for a method that only this model has."""
    return ("lab" in table and table.lab.nunique() > 1) or (method in METHODS and method != "wald")


def run(loaded: Loaded, options: Options) -> Results[InterlabFit]:
    table = loaded.readings if "lab" in loaded.readings else loaded.readings.assign(lab="")
    options = options.with_defaults(method="satterthwaite")
    method, level = options.method, options.confidence_level
    if options.model != "line" or method not in METHODS:
        wrong = f"--method {method}" if options.model == "line" else f"--model {options.model}"
        raise InputError(f"{wrong} does not apply here. {_REMEDY}")
    standards = table[table.is_standard & table.y.notna()]
    _check_table(table, standards)
    seed = (options.seed or 0) if method in _RESAMPLED else options.seed
    chosen = Method(method, options.n_resamples, seed)
    fit = fit_interlab(standards.x, standards.y, standards.lab)

    keys = [key for key in ("sample", "dilution") if key in table]
    samples = Samples(table[~table.is_standard], keys)
    readings: dict[Hashable, dict[Hashable, list[float]]] = {}
    for place, lab, y in samples.readings[["lab", "y"]].itertuples():
        readings.setdefault(place, {}).setdefault(lab, []).append(y)
    found = []
    if readings:
        many = fit.invert_many(
            readings, None, method, level, n_resamples=options.n_resamples, rng=seed
        )
        found.append(as_rows(many, np.array(list(readings))))
    fits, notes = [_summary(fit, table, standards)], notes_on_samples(table)
    results = Results(samples.joined(found), keys, fits, options, BENCH_COLUMNS, notes, seed)
    results.methods += _methods(fit, chosen, options)
    results.flag("standard left out", len(standards) < table.is_standard.sum())
    return results


def _check_table(table: pd.DataFrame, standards: pd.DataFrame) -> None:
    file = table.source.iloc[0]
    if "analyte" in table or "per" in table:
        raise InputError(
            f"--analyte and --per do not apply here; pick an analyte with --where. {_REMEDY}"
        )
    if "plate" in table and (table.groupby("lab").plate.nunique() > 1).any():
        raise InputError(
            f"{file} has several plates in one laboratory, but a laboratory has one line. Say "
            "which column to ignore, with --plate none or --lab none."
        )
    refuse_over("laboratories", table.lab.nunique(), file)
    refuse_over("levels among laboratories", standards.x.nunique(), file)
    if lacking := table.lab[~table.lab.isin(standards.lab.unique())].tolist():
        whose = f" for laboratory {lacking[0]!r}" if lacking[0] else ""
        raise InputError(f"{file} has no standards{whose}.")


def _summary(
    fit: InterlabFit, table: pd.DataFrame, standards: pd.DataFrame
) -> FitSummary[InterlabFit]:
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
    return FitSummary(
        model=fit,
        readings=table,
        fitted_rows=standards.index.tolist(),
        equation="A reading is intercept + slope · x · exp(η) + ε, where η and ε are normal "
        "errors. These estimates are by maximum likelihood.",
        caption="Each laboratory's standards and line. Beneath, their residuals stand side by "
        "side at each level, in bars that should contain 95% of them.",
        draw=lambda panel: panel.laboratories(fit),
        parameters=parameters,
        checks=dict(fit.diagnostics()),
        limits=limits,
    )


def _methods(fit: InterlabFit, method: Method, options: Options) -> Iterator[str]:
    yield (
        "The two-component model of Rocke and Lorenzato (1995), a straight line with an additive "
        f"and a proportional error, was fitted to {len(fit.x)} readings of standards at "
        f"{len(np.unique(fit.x))} concentrations."
    )
    if (n := len(fit.labs)) > 1:
        yield f"Each of {n} laboratories had its own line, and all shared the two error variances."
    limits = limits_found(options, _LIMITS[method.name])
    if method.name in _RESAMPLED:
        limits += f" ({method.resampling[0]:,} draws, seed {method.rng})"
    yield f"Each sample's concentration was estimated from all its readings, and {limits}."
