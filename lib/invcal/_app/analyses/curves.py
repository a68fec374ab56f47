"""``invcal estimate``: a curve for each plate, and each sample read back from its own.

The limits come from the standards' scatter, or from uncertainties that the file states.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from ..._estimators.common.require import InputError
from ..._estimators.curves.curve import Curve
from ..._estimators.curves.detection_limits import Threshold
from ..._estimators.curves.fit import fit
from ..._estimators.curves.logistic import PARAMETERS as LOGISTIC
from ..._estimators.curves.request import BOOTSTRAP_METHODS, Request
from ..._estimators.curves.stated_curve import StatedCurve, fit_as_stated
from ..._estimators.runs.validation import Validation
from ..reader.cells import refuse_over
from ..reader.history import known_amounts
from ..reader.log import as_options
from ..reader.reading import Loaded
from ..reader.records import curve_names
from ..reader.vocabulary import logarithm_in, marks_blank
from . import acceptance, checks, log_amount, wording
from .options import WITHOUT_UNCERTAINTIES, History, Options, earlier_runs, parse_fixed
from .plates import Plates, progress
from .results import BENCH_COLUMNS, BUDGET, FitSummary, Results, fit_groups, refuse_first

_LIMITS = {
    "inversion": "by inverting the prediction interval",
    "wald": wording.WALD_LIMITS,
    "percentile": "by the percentile bootstrap",
    "expanded-percentile": "by the expanded percentile bootstrap",
    "bootstrap-t": "by the bootstrap-t",
}
_CLEAR_BEND = 0.01  # A p-value.
_SHAPES: dict[str, dict[str, object]] = {
    "sigmoid": {"model": "4pl"},
    "logarithm": {"log_amount": True},
    "power law": {"log_amount": True, "log_response": True},
}
_STATED_LIMITS = {**_LIMITS, "wald": "as the estimate ± z standard errors (the delta method)"}
_VARIANCES = {
    "pooled": "the standards' residual variance pooled with that of the sample's replicates",
    "standards": "the standards' residual variance",
    "lack-of-fit": "the variance of the standards' level means about the curve",
}


def run(loaded: Loaded, options: Options, stated: bool = False) -> Results[Curve]:
    """Fit each plate, read its samples, and then judge the run."""
    table, history = loaded.readings, earlier_runs(loaded, options)
    _check_table(table, options, stated)
    notes = notes_on_samples(table, options.log_amount)
    if options.log_amount:
        table = log_amount.prepared(table, options.qpcr, notes)
    if options.log_response:
        refuse_first(
            table[table.y <= 0],
            " is {y:g}, which has no logarithm; give responses with no blank subtracted, or leave "
            "out --log-response.",
        )
    plates = Plates(table, options)
    fits = _fit_plates(plates, stated, notes)
    found = plates.read({name: own.model for name, own in fits.items()}, history)
    seed = plates.request.rng if isinstance(plates.request.rng, int) else None
    extra = [*BENCH_COLUMNS, *BUDGET.values()] if stated else BENCH_COLUMNS
    if found.duplicated(plates.keys).any():
        extra = [*extra, "position"]  # It tells checks of one name apart.
    results = Results(found, plates.keys, list(fits.values()), options, extra, notes, seed)
    results.methods += _methods(results, plates.request)
    results.better_options = {} if stated else _better_options(results.fits, options)

    plate, fitted = results.table.fit, results.table.fit.isin(list(fits))
    if "control_missed" in found:
        results.flag("control failed", plate.isin(plate[found.control_missed.eq(True)]))
    incomplete = curve_names(table[table.is_standard & table.y.isna()])
    results.flag("standard left out", fitted & plate.isin(incomplete))
    results.flag("no fit", ~fitted)
    if options.qpcr:
        log_amount.judge_amplification(results, table)
    if options.log_amount:
        log_amount.judge_blanks(results, options.qpcr)
    _flag_non_detects(results, "no amplification" if options.qpcr else "no peak")
    if not any(map(logarithm_in, loaded.log.used_headings.get("x", []))):
        results.flag("below zero", (results.table.high < 0) & (table.x.min() >= 0))
    repeats = table[table.is_standard & (table.check > 0) & (not stated)]
    repeated = [
        checks.read_repeated_standards(fits[name], lambda rows: _fit_alone(rows, options, False)[0])
        for name in curve_names(repeats).unique()
        if name in fits and fits[name].readings.check[fits[name].fitted_rows].any()
    ]
    checks.judge(results, repeated)
    checks.note_carry_over(results)
    if options.ich_m10:
        acceptance.judge_by_ich_m10(results, loaded.log.excluded)
    if count := options.n_readings:
        results.table["n"] *= count
        results.methods.append(f"Each sample's response was given as the mean of {count} readings.")
    if options.combine_dilutions:
        acceptance.combine_dilutions(results)
    if stated and any(np.ptp(table.y_uncertainty[own.fitted_rows]) for own in results.fits):
        notes.append("Detection and quantification limits use the lowest standard's uncertainty.")
    if stated and "x_uncertainty" in table and (table.x_uncertainty[~table.is_standard] > 0).any():
        notes.append("The uncertainty beside a QC's or an unknown's concentration is not used.")
    if history:
        results.methods.append(f"The samples' limits were then widened {_widening(history)}.")
        notes += [f"{line.removesuffix('.')}." for line in repr(history).splitlines()]
    if history and options.control:
        notes.append("The controls' own limits are not widened, so they can join the history.")
    return results


def _better_options(fits: Sequence[FitSummary[Curve]], options: Options) -> dict[str, object]:
    """What to give in place of the defaults that at least half of the curves reject."""
    if options.controls or options.ich_q2 or options.robust or options.log_response:
        return {}  # These limit the choice, so the advice must be read whole.
    wanted = Counter[tuple[str, object]]()
    for own in fits:
        better: dict[str, object] = {}
        if "model" not in options.given and not options.log_amount:
            if shape := own.model._assessment.better_shape:
                better = dict(_SHAPES[shape.kind])
            elif own.checks["curvature"].p_value < _CLEAR_BEND:
                better = {"model": "auto"}
        # The scatter cannot be judged about the wrong shape, and "auto" includes no weights.
        if "model" in better or (not better and "unequal variance" in own.warnings):
            better["weights"] = "auto"
        wanted.update(better.items())
    found = {name: value for (name, value), count in wanted.items() if 2 * count >= len(fits)}
    if options.weights or options.blank or options.method in BOOTSTRAP_METHODS:
        found.pop("weights", None)
        if found.get("model") == "auto":
            found["model"] = "quadratic"
        if "log_amount" in found and (options.weights or options.blank):
            return {}
    return found


def _flag_non_detects(results: Results[Curve], flag: str) -> None:
    """A sample whose only lost readings are non-detects is negative, or else biased high."""
    table = results.table
    chosen = (table.left_out != "") & (table.unreadable == 0) & ~results.has("no fit")
    results.flag("non-detects", chosen & (table.n > 0))
    results.flag(flag, chosen & (table.n == 0))
    table.loc[chosen & (table.n == 0), "status"] = "not detected"  # It lacks no result.


def _check_table(table: pd.DataFrame, options: Options, stated: bool) -> None:
    absent = [name for name in known_amounts(options.control) if not table["sample"].eq(name).any()]
    if absent and not options.controls:
        file = table.source.iloc[0]
        raise InputError(f"No sample in {file} is called {absent[0]!r}; check --control.")
    if options.controls and ("analyte" in table or "per" in table):
        raise InputError(
            "A history of controls is of one analyte, in the standards' unit; leave out --per, "
            "and pick the analyte with --where."
        )
    if options.combine_dilutions and "dilution" not in table:
        raise InputError(
            "No dilutions were found for --combine-dilutions; name them with --dilution, or give "
            "--dilution-in-name."
        )
    if stated:
        refuse_first(
            table[table.y.notna() & table.y_uncertainty.isna()],
            " is a reading with no uncertainty. Every standard and sample needs one; to go by the "
            f"standards' scatter instead, give {WITHOUT_UNCERTAINTIES}.",
        )
    if stated and "x_uncertainty" in table:
        refuse_first(
            table[table.y.notna() & table.is_standard & table.x_uncertainty.isna()],
            " is a standard whose concentration has no uncertainty. Write 0 if it is exact.",
        )


def notes_on_samples(table: pd.DataFrame, in_log: bool = False) -> list[str]:
    """Entries that are allowed, but are more often slips."""
    names = table["sample"][~table.is_standard].unique().tolist()
    standards = set(table["sample"][table.is_standard].unique())
    notes = []
    if not names:
        notes.append(
            "Every row has a concentration, so there are no unknowns. If those were added to a "
            "sample, give --standard-addition."
        )
    checked = set(table["sample"][table.known.notna()].unique()) if "known" in table else set()
    if both := [name for name in names if name in standards and name not in checked]:
        notes.append(
            f"{both[0]!r} names both a standard and an unknown. If they are one standard, "
            "repeat its concentration on each row."
        )
    blanks = [name for name in names if name[:2].lower() == "bl" and marks_blank(name)]
    if blanks and not in_log:
        as_standard = as_options({"standards": f"{blanks[0]}=0"})
        notes.append(f"{blanks[0]!r} was read as an unknown. To fit it, give {as_standard}.")
    if "dilution" in table and (table.dilution[table.is_standard] != 1).any():
        notes.append("A standard's dilution is not used: its concentration is taken as written.")
    return notes


def _fit_plates(plates: Plates, stated: bool, notes: list[str]) -> dict[str, FitSummary[Curve]]:
    """A plate that no batch has fitted is fitted by itself."""
    options, labels = plates.options, plates.table.index.to_numpy()
    batched: dict[str, tuple[Curve, Sequence[Threshold]]] = {}
    standards = plates.standards(log_amount.fully_detected if options.qpcr else None)

    def fit_plate(name: str, rows: pd.DataFrame) -> FitSummary[Curve]:
        if name in batched:
            curve, limits = batched[name]
        else:
            bar.update(1)
            curve, limits = _fit_alone(plates.table.iloc[standards[name]], options, stated)
        if options.ich_q2:
            limits = (*limits, *acceptance.ich_q2_limits(curve))
        summary = curve_summary(curve, rows, options.confidence_level)
        summary.limits = {limit.name: limit for limit in limits}
        summary.fitted_rows = labels[standards[name]].tolist()
        return summary

    with progress("Fitting curves", len(standards)) as bar:
        if not stated:
            for name, fitted in plates.fit_together(standards):
                batched[name] = fitted
                bar.update(1)
        return fit_groups(plates.groups(), fit_plate, plates.what, notes)


def _fit_alone(
    standards: pd.DataFrame, options: Options, stated: bool
) -> tuple[Curve, Sequence[Threshold]]:
    if standards.empty:
        raise InputError(
            "there are no standards. A standard has a reading, and a plain number as its "
            "concentration or in the layout."
        )
    x, y = standards.x.to_numpy(copy=True), standards.y.to_numpy(copy=True)
    if len(set(x)) == 1 and x[0] != 0 and options.model != "origin":
        raise InputError(
            f"every standard is at {x[0]:g}, and a curve needs at least 2 levels. If the response "
            "is known to be proportional to the amount, give --model origin."
        )
    if stated:
        u_y = standards.y_uncertainty.to_numpy(copy=True)
        curve: Curve = fit_as_stated(x, y, options.model, standards.get("x_uncertainty"), u_y)
        at_lowest = float(np.mean(u_y[x == x.min()] ** 2))
        limits = curve.critical_value, curve.detection_limit, curve.quantification_limit
        return curve, [limit(reading_variance=at_lowest) for limit in limits]
    if options.model in (*LOGISTIC, "auto"):
        refuse_over("levels on a logistic curve", len(set(x)), "it", "check the concentrations")
    how = options.model, options.weights, options.log_response, options.robust
    curve = fit(x, y, *how, fixed=parse_fixed(options.fixed), log_amount=options.log_amount)
    return curve, curve._thresholds()


def curve_summary(curve: Curve, rows: pd.DataFrame, level: float) -> FitSummary[Curve]:
    kind, y = curve.model, "log₁₀ y" if curve.log_amount and curve.log_response else "y"
    if curve.log_amount:
        kind += " in log x and log y" if curve.log_response else " in log x"
    equation = f"The curve is {y} = {wording.formula(curve.model, curve.log_amount)}."
    summary = FitSummary(
        model=curve,
        readings=rows,
        kind=kind,
        equation=f"{equation} {wording.sigma_of(curve)} R² is {curve.r_squared:.5f}; a high value "
        "does not show that the model fits.",
        caption="The standards and the fit, with the residuals beneath. Residuals should show no "
        "pattern. Samples are drawn as they were read, before any dilution is undone.",
        draw=lambda panel: panel.calibration(curve, level),
        parameters={**curve.parameters, "sigma": curve.sigma},
        standard_errors=curve.standard_errors,
        fixed=curve.fixed,
        checks=dict(curve.diagnostics()),
    )
    if isinstance(curve, StatedCurve):
        summary.parameters, summary.said_if_ok = curve.parameters, {"consistency"}
        source = "the stated uncertainties, and not from the scatter"
        summary.equation = f"{equation} The standard errors follow from {source}."
        for (i, a), (j, b) in combinations(enumerate(curve.parameters), 2):
            summary.equation += f" The covariance of {a} and {b} is {curve.covariance[i, j]:.5g}."
    elif "shape" in summary.checks:  # The other checks' remedies would only patch the wrong model.
        for name in summary.checks.keys() - {"shape"}:
            summary.checks[name] = replace(summary.checks[name], advice="Change the model first.")
    return summary


def _methods(results: Results[Curve], request: Request) -> Iterator[str]:
    curves, options, first = results.models, results.options, results.models[0]
    stated = [curve for curve in curves if isinstance(curve, StatedCurve)]
    runs = "series of standards" if stated or "analyte" in results.keys else "plates"
    names = dict.fromkeys(
        wording.MODELS[curve.model] + (" in log concentration" if curve.log_amount else "")
        for curve in curves
    )
    how = _stated_methods(stated) if stated else [f"{wording.fitted_by(curves, options)}."]
    yield (
        f"{wording.for_each(len(curves), runs)} {' or '.join(names)} was fitted to "
        f"{wording.design(curves, 'readings of standards', 'concentrations')} by {' '.join(how)}"
    )
    if first.model_shares:
        yield "The shape was chosen by Schwarz's information criterion, corrected for few readings."
    if first.choice:
        yield "The limits were widened for the disagreement among the candidates."
    if any(curve.left_out for curve in curves):
        yield "Blanks were left out of the weighted fit."
    limits = wording.limits_found(options, (_STATED_LIMITS if stated else _LIMITS)[request.method])
    if stated:
        limits += ", with the normal distribution"
    elif request.method in BOOTSTRAP_METHODS:
        limits += f" ({request.resamples:,} resamples of the residuals, seed {request.rng})"
    else:
        defaults = ("standards" if curve.model in LOGISTIC else "pooled" for curve in curves)
        sources = dict.fromkeys(_VARIANCES[request.variance or default] for default in defaults)
        limits += f", using {' or, according to the shape, '.join(sources)}"
    mean = f"{'geometric mean' if first.log_response else 'mean'} of its readings"
    yield f"Each sample's concentration was read from the curve at the {mean}, and {limits}."
    if request.adjust:
        author, n = "Scheffé" if request.adjust == "scheffe" else "Bonferroni", request.n_unknowns
        yield f"The limits are simultaneous for all {n} samples, by {author}'s adjustment."


def _stated_methods(curves: Sequence[StatedCurve]) -> Iterator[str]:
    """How they were fitted, starting after the word "by"."""
    how = "weighted least squares, with the amounts taken as exact and the responses'"
    if any(curve.x_uncertainty.any() for curve in curves):
        how = "generalised distance regression, with the amounts' and the responses'"
    yield f"{how} standard uncertainties used as stated, and not rescaled."
    if any(curve._shares_amounts for curve in curves):
        yield "Readings with the same amount and uncertainty shared the error of that amount."
    yield "Errors were otherwise taken as independent."
    if all(curve._consistency for curve in curves):
        yield "Consistency was tested by chi-squared."


def _widening(history: History) -> str:
    if isinstance(history, Validation):
        levels = ", ".join(f"{level:g}" for level in history.levels)
        runs = f"{len(set(history.run) - set(history.set_aside))} earlier runs"
        return f"for the bias and intermediate precision of QC samples ({levels}) in {runs}"
    amounts = " and ".join(f"{amount:g}" for amount in np.unique(history.known))
    results = f"{len(history.known)} earlier results"
    return f"by a conformal margin, from {results} for controls of known amount ({amounts})"
