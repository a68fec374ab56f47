"""``invcal estimate``: a curve for each plate, and each sample read back from its own.

The limits come from the standards' scatter, or from uncertainties that the file states.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from ..._estimators.common import fieller
from ..._estimators.common.readings import read_samples
from ..._estimators.common.require import InputError
from ..._estimators.curves import inversion
from ..._estimators.curves.curve import Curve
from ..._estimators.curves.detection_limits import Threshold
from ..._estimators.curves.logistic import PARAMETERS as LOGISTIC
from ..._estimators.curves.polynomial import PARAMETERS as POLYNOMIALS
from ..._estimators.curves.request import BOOTSTRAP_METHODS, Request
from ..._estimators.curves.stated_curve import StatedCurve, fit_as_stated
from ..._estimators.runs.controls import ControlHistory
from ..._estimators.runs.validation import Validation
from ..reader.doubts import UNCERTAINTIES
from ..reader.history import known_amounts
from ..reader.log import option
from ..reader.reading import Loaded
from ..reader.vocabulary import EACH_COLUMN, marks_blank
from . import acceptance, log_amount, wording
from .options import WITHOUT_UNCERTAINTIES, Options, earlier_runs
from .plates import Plates, check_standards, fit_curve, fit_together, progress
from .results import (
    BENCH_COLUMNS,
    BUDGET,
    FitSummary,
    Results,
    as_rows,
    fit_groups,
    refuse_first,
)

STATED_OPTIONS = ("model", "method", "confidence_level", "adjust", "ich_m10")
OPTIONS = (
    *STATED_OPTIONS,
    *("weights", "log_response", "log_amount", "qpcr", "robust", "fixed"),
    *("variance", "n_resamples", "seed", "n_readings"),
    *("controls", "control", "ich_q2", "combine_dilutions"),
)
_CAPTION = (
    "The standards and the fit, with the residuals beneath. Residuals should show no "
    "pattern. Samples are drawn as they were read, before any dilution is undone."
)
_LIMITS = {
    "inversion": "by inverting the prediction interval",
    "wald": wording.WALD_LIMITS,
    "percentile": "by the percentile bootstrap",
    "expanded-percentile": "by the expanded percentile bootstrap",
    "bootstrap-t": "by the bootstrap-t",
}
_STATED_LIMITS = {**_LIMITS, "wald": "as the estimate ± z standard errors (the delta method)"}
_VARIANCES = {
    "pooled": "the standards' residual variance pooled with that of the sample's replicates",
    "standards": "the standards' residual variance",
    "lack-of-fit": "the variance of the standards' level means about the curve",
}


def from_scatter(loaded: Loaded, options: Options) -> Results[Curve]:
    """Fit each plate, read its samples, and then judge the run."""
    history, controls = earlier_runs(loaded, options), known_amounts(options.control)
    _check_table(loaded.readings, options)
    notes = notes_on_samples(loaded.readings, options.log_amount)
    table = _prepared(loaded.readings, options, notes)
    table = table.assign(known=table["sample"].map(controls).astype(float).fillna(table.known))
    plates = Plates(table)
    request = _request(plates, options)
    failures: list[str] = []
    fits, found = _fit_and_read(plates, options, request, history, failures)
    results = _results(plates, found, fits, request, notes)
    results.methods = _methods(fits, options, request)

    if options.qpcr:
        log_amount.judge_amplification(results, table)
    if options.log_amount:
        log_amount.judge_blanks(results, options.qpcr)
    acceptance.judge_run(results, options.ich_m10)
    if count := options.n_readings:
        results.table["n"] *= count
        results.methods.append(f"Each sample's response was given as the mean of {count} readings.")
    if options.combine_dilutions:
        acceptance.combine_dilutions(results)
    if options.qpcr:
        log_amount.flag_non_detects(results)
    notes += failures
    if history:
        results.methods.append(_widening(history))
        notes += [f"{line.removesuffix('.')}." for line in repr(history).splitlines()]
    if controls:
        notes.append("The controls' own limits are not widened, so they can join the history.")
    return results


def _check_table(table: pd.DataFrame, options: Options) -> None:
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


def _prepared(table: pd.DataFrame, options: Options, notes: list[str]) -> pd.DataFrame:
    if options.qpcr:
        log_amount.require_cycles(table)
    if options.log_amount:
        table = log_amount.with_blanks_apart(table, options.qpcr)
    if options.qpcr:
        table = log_amount.with_non_detects(table, notes)
    if options.log_response:
        refuse_first(
            table[table.y <= 0],
            " holds {y:g}, which has no logarithm; give responses with no blank subtracted, or "
            "leave out --log-response.",
        )
    return table if "known" in table else table.assign(known=np.nan)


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
    if both := [name for name in names if name in standards]:
        notes.append(
            f"{both[0]!r} names both a standard and an unknown. If they are one standard, "
            "repeat its concentration on each row."
        )
    blanks = [name for name in names if name[:2].lower() == "bl" and marks_blank(name)]
    if blanks and not in_log:
        as_standard = option("standards", f"{blanks[0]}=0")
        notes.append(f"{blanks[0]!r} was read as an unknown. To fit it, give {as_standard}.")
    if "dilution" in table and (table.dilution[table.is_standard] != 1).any():
        notes.append("A standard's dilution is not used: its concentration is taken as written.")
    return notes


def _request(plates: Plates, options: Options) -> Request:
    n_read = int(np.count_nonzero(plates.samples.table.n))
    return Request(
        options.method,
        options.confidence_level,
        options.variance,
        adjust=options.adjust,
        n_unknowns=max(n_read, 1) if options.adjust else None,
        n_resamples=options.n_resamples,
        rng=(options.seed or 0) if options.method in BOOTSTRAP_METHODS else options.seed,
    )


def _fit_and_read(
    plates: Plates,
    options: Options,
    request: Request,
    history: Validation | ControlHistory | None,
    notes: list[str],
) -> tuple[list[FitSummary[Curve]], pd.DataFrame]:
    """A plate that no batch has fitted is fitted by itself."""
    standards = plates.standards(log_amount.fully_detected if options.qpcr else None)
    labels = plates.table.index.to_numpy()

    def fit_plate(name: str, rows: pd.DataFrame) -> FitSummary[Curve]:
        if name in batches.fitted:
            curve, limits = batches.fitted[name]
        else:
            advance(1)
            curve, limits = fit_curve(plates.table.iloc[standards[name]], options)
        if options.ich_q2:
            limits = (*limits, *acceptance.ich_q2_limits(curve))
        summary = _summary(name, curve, rows, limits, request.confidence_level)
        summary.fitted_rows = labels[standards[name]].tolist()
        return summary

    with progress("Fitting curves", len(standards)) as advance:
        batches = fit_together(plates.table, standards, options, advance)
        fits = fit_groups(plates.groups(), fit_plate, plates.what, notes)
    curves = {name: fit.model for name, fit in fits.items()}
    return list(fits.values()), plates.read(curves, batches, request, options, history)


def _summary(
    name: str, curve: Curve, rows: pd.DataFrame, limits: Sequence[Threshold], level: float
) -> FitSummary[Curve]:
    checks = dict(curve.diagnostics())
    if "shape" in checks:  # The other checks' remedies would only patch the wrong model.
        for other in checks.keys() - {"shape"}:
            checks[other] = replace(checks[other], advice="Change the model first.")
    kind = curve.model
    if curve.log_amount:
        kind += " in log x and log y" if curve.log_response else " in log x"
    return FitSummary(
        name=name,
        model=curve,
        readings=rows,
        kind=kind,
        equation=wording.curve_equation(curve),
        caption=_CAPTION,
        draw=lambda panel: panel.calibration(curve, level),
        parameters={**curve.parameters, "sigma": curve.sigma},
        standard_errors=curve.standard_errors,
        fixed=curve.fixed,
        checks=checks,
        limits={limit.name: limit for limit in limits},
    )


def _results(
    plates: Plates,
    found: pd.DataFrame,
    fits: Sequence[FitSummary[Curve]],
    request: Request,
    notes: list[str],
) -> Results[Curve]:
    """The samples' results, each flagged for what happened to its plate."""
    results = Results(
        table=found,
        keys=plates.keys,
        extra_columns=BENCH_COLUMNS,
        fits=fits,
        method=request.method,
        confidence_level=request.confidence_level,
        methods=[],
        notes=notes,
        seed=request.rng if isinstance(request.rng, int) else None,
    )
    plate = results.table.fit
    fitted = plate.isin([fit.name for fit in fits])
    if "control_missed" in found:
        results.flag("control failed", plate.isin(plate[found.control_missed.eq(True)]))
    results.flag("standard left out", fitted & plate.isin(plates.lacking_a_standard()))
    results.flag("no fit", ~fitted)
    return results


def _methods(fits: Sequence[FitSummary[Curve]], options: Options, request: Request) -> list[str]:
    curves = [fit.model for fit in fits]
    first = curves[0]
    runs = "series of standards" if "analyte" in fits[0].readings else "plates"
    sentences = [
        f"{wording.for_each(len(fits), runs)} {' or '.join(dict.fromkeys(map(_name, curves)))} was "
        f"fitted to {wording.design(curves, 'readings of standards', 'concentrations')} by "
        f"{wording.fitted_by(curves, options.weights, options.robust)}."
    ]
    if first.model_shares:
        sentences.append(
            "The shape was chosen by Schwarz's information criterion, corrected for few readings."
        )
    if first.choice:
        sentences.append("The limits were widened for the disagreement among the candidates.")
    if any(curve.left_out for curve in curves):
        sentences.append("Blanks were left out of the weighted fit.")
    how = _LIMITS[request.method]
    if request.method in BOOTSTRAP_METHODS:
        how += f" ({request.resamples:,} resamples of the residuals, seed {request.rng})"
    else:
        defaults = ("standards" if curve.model in LOGISTIC else "pooled" for curve in curves)
        sources = dict.fromkeys(_VARIANCES[request.variance or default] for default in defaults)
        how += f", using {' or, according to the shape, '.join(sources)}"
    return sentences + _reading(request, "geometric mean" if first.log_response else "mean", how)


def _name(curve: Curve) -> str:
    name = wording.MODELS[curve.model]
    return f"{name} in log concentration" if curve.log_amount else name


def _reading(request: Request, mean: str, how: str) -> list[str]:
    sentences = [
        f"Each sample's concentration was read from the curve at the {mean} of its readings, and "
        f"{wording.limits_found(request.confidence_level, how)}."
    ]
    if request.adjust:
        author = "Scheffé" if request.adjust == "scheffe" else "Bonferroni"
        sentences.append(
            f"The limits hold jointly for all {request.n_unknowns} samples, by {author}'s "
            "adjustment."
        )
    return sentences


def _widening(history: Validation | ControlHistory) -> str:
    if isinstance(history, Validation):
        levels = ", ".join(f"{level:g}" for level in history.levels)
        return (
            "The samples' limits were then widened for the bias and intermediate precision of QC "
            f"samples ({levels}) in {len(set(history.run) - set(history.set_aside))} earlier runs."
        )
    amounts = " and ".join(f"{amount:g}" for amount in np.unique(history.known))
    return (
        "The samples' limits were then widened by a conformal allowance, from "
        f"{len(history.known)} earlier results for controls of known amount ({amounts})."
    )


def honours_uncertainties(loaded: Loaded, options: Options) -> bool:
    """Uncertainties that cannot be honoured are an error if named, and a doubt if only found."""
    if not set(UNCERTAINTIES) & set(loaded.readings):
        return False
    obstacle = _obstacle(loaded.readings, options)
    if not obstacle:
        return True
    if any(map(options.names_column, UNCERTAINTIES)):
        raise InputError(f"Stated uncertainties {obstacle}, or give {WITHOUT_UNCERTAINTIES}.")
    loaded.log.doubt(
        "The file's uncertainties were not used, and the limits come from the standards' scatter. "
        f"They {obstacle}, or give {WITHOUT_UNCERTAINTIES}."
    )
    return False


def _obstacle(table: pd.DataFrame, options: Options) -> str:
    if "y_uncertainty" not in table:
        return "need those of the responses too; name that column with --y-uncertainty"
    if "lab" in table:
        return "are for one laboratory at a time; give --lab none, with --plate or --where"
    if options.model not in POLYNOMIALS:
        return "go with --model line, origin or quadratic; choose one of those"
    if options.method not in fieller.METHODS:
        return "go with --method inversion or wald; choose one of those"
    if options.given.get("analyte") == EACH_COLUMN:
        return "are for one column of responses; pick it with --y, and leave out --analyte"
    corrections = ("internal_standard", "reference", "standard_addition")
    others = {*filter(options.names_column, corrections), *options.for_analysis}
    if unwanted := [name for name in options.given if name in others - set(STATED_OPTIONS)]:
        return f"do not go with {wording.dashed(unwanted[0])}; leave that out"
    return ""


def from_uncertainties(loaded: Loaded, options: Options) -> Results[Curve]:
    """As :func:`from_scatter`, and each result has a budget of its variance."""
    _require_uncertainties(loaded.readings)
    notes = notes_on_samples(loaded.readings)
    table = _prepared(loaded.readings, options, notes)
    plates, curves = Plates(table), {}
    request = _request(plates, options)

    def fit_plate(name: str, rows: pd.DataFrame) -> FitSummary[Curve]:
        standards, model = rows[rows.is_standard & rows.y.notna()], options.model
        check_standards(standards, model)
        x, y, u_y = (standards[each].to_numpy(copy=True) for each in ("x", "y", "y_uncertainty"))
        curve = fit_as_stated(x, y, model, standards.get("x_uncertainty"), u_y)
        summary = _stated_summary(name, curve, rows, request.confidence_level)
        summary.fitted_rows, curves[name] = standards.index.tolist(), curve
        return summary

    fits = list(fit_groups(plates.groups(), fit_plate, plates.what, notes).values())
    found = _read_with_budgets(plates, curves, request)
    results = _results(plates, found, fits, request, notes)
    results.extra_columns = [*BENCH_COLUMNS, *BUDGET.values()]
    results.methods = _stated_methods(list(curves.values()), request)
    acceptance.judge_run(results, options.ich_m10)
    if any(np.ptp(curve.y_uncertainty) for curve in curves.values()):
        notes.append("Detection and quantification limits use the lowest standard's uncertainty.")
    if "x_uncertainty" in table and (table.x_uncertainty[~table.is_standard] > 0).any():
        notes.append("The uncertainty beside a QC's or an unknown's concentration is not used.")
    return results


def _require_uncertainties(table: pd.DataFrame) -> None:
    read = table[table.y.notna()]
    refuse_first(
        read[read.y_uncertainty.isna()],
        " is a reading with no uncertainty. Every standard and sample needs one; to go by the "
        f"standards' scatter instead, give {WITHOUT_UNCERTAINTIES}.",
    )
    if "x_uncertainty" in read:
        refuse_first(
            read[read.is_standard & read.x_uncertainty.isna()],
            " is a reading of a standard whose concentration has no uncertainty. Write 0 if it is "
            "exact.",
        )


def _stated_summary(
    name: str, curve: StatedCurve, rows: pd.DataFrame, level: float
) -> FitSummary[Curve]:
    at_lowest = float(np.mean(curve.y_uncertainty[curve.x == curve.x.min()] ** 2))
    limits = [
        curve.critical_value(reading_variance=at_lowest),
        curve.detection_limit(reading_variance=at_lowest),
        curve.quantification_limit(reading_variance=at_lowest),
    ]
    covariances = "".join(
        f" The covariance of {a} and {b} is {curve.covariance[i, j]:.5g}."
        for (i, a), (j, b) in combinations(enumerate(curve.parameters), 2)
    )
    return replace(
        _summary(name, curve, rows, limits, level),
        equation=f"The curve is y = {wording.formula(curve.model)}. The standard errors follow "
        f"from the stated uncertainties, and not from the scatter.{covariances}",
        parameters=curve.parameters,
        checks=dict(curve.diagnostics()),
        said_if_ok={"consistency"},
    )


def _read_with_budgets(
    plates: Plates, curves: dict[str, StatedCurve], request: Request
) -> pd.DataFrame:
    """Each sample's result at the plain mean of its readings, with its budget in percentages."""
    samples, found = plates.samples, []
    variances = (samples.readings.y_uncertainty**2).groupby(level=0).mean()
    for name, curve in curves.items():
        for places, readings in samples.batches(plates.samples_of([name]), together=False):
            own = variances.reindex(places).to_numpy()
            results = curve.invert_many(
                readings,
                request.method,
                request.confidence_level,
                adjust=request.adjust,
                n_unknowns=request.n_unknowns,
                reading_variance=own,
            )
            asked = Request(variance="standards", reading_variance=own)
            parts = inversion.budget(curve._fitted, read_samples(readings)[1], asked)
            total = sum(parts.values())
            percentages = {BUDGET[source]: 100 * part / total for source, part in parts.items()}
            found.append(as_rows(results, places).assign(**percentages))
    table = samples.joined(found)
    return table.assign(**{column: table.get(column, np.nan) for column in BUDGET.values()})


def _stated_methods(curves: Sequence[StatedCurve], request: Request) -> list[str]:
    how = "weighted least squares, with the amounts taken as exact and the responses'"
    if any(curve.x_uncertainty.any() for curve in curves):
        how = "generalised distance regression, with the amounts' and the responses'"
    sentences = [
        f"{wording.for_each(len(curves), 'series of standards')} {_name(curves[0])} was fitted to "
        f"{wording.design(curves, 'readings of standards', 'concentrations')} by {how} standard "
        "uncertainties used as stated, and not rescaled."
    ]
    if any(curve._shares_amounts for curve in curves):
        sentences.append(
            "Readings with the same amount and uncertainty shared the error of that amount."
        )
    sentences.append("Errors were otherwise taken as independent.")
    if all(curve._consistency for curve in curves):
        sentences.append("Consistency was tested by chi-squared.")
    limits = f"{_STATED_LIMITS[request.method]}, with the normal distribution"
    return sentences + _reading(request, "mean", limits)
