"""``invcal dose``: each sample's effective doses, from counts or from measured responses."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._estimators.bioassay.quantal import QuantalFit, fit_quantal
from ..._estimators.bioassay.spearman_karber import METHOD as SPEARMAN_KARBER
from ..._estimators.bioassay.spearman_karber import Polygon
from ..._estimators.common import InputError, fieller, require
from ..._estimators.curves import effective_dose, logistic
from ..._estimators.curves.curve import Curve
from ..._estimators.curves.fit import fit
from ..reader.cells import refuse_over
from ..reader.reading import Loaded
from . import wording
from .curves import curve_summary
from .options import Options, parse_fixed
from .results import FitSummary, Model, Results, Row, fit_each_sample, refuse_first
from .wording import for_each, limits_found, span

# A calibration's diagnostics speak of standards and samples, and a dose-response curve has neither.
_FINDINGS = {
    ("curvature", "warning"): "The responses bend away from the model",
    ("outliers", "ok"): "No response stands out from the rest",
}
_ADVICE = {
    ("curvature", "warning"): "Try --model 5pl.",
    ("lack of fit", "warning"): "Plot the residuals. Change the model if they bend; if they jump "
    "about, prepare each replicate separately.",
    ("lack of fit", "not tested"): "Replicate some responses, and use more levels than the model "
    "has parameters.",
}


def check_rows(table: pd.DataFrame) -> None:
    """The estimators check these too, but cannot name the cell."""
    refuse_first(table[table.x < 0], " is at dose {x:g}; give doses, and not their logs.")
    if "n" in table:
        refuse_first(
            table[(table.y < 0) | (table.y > table.n) | (table.y % 1 > 0)],
            " is {y:g}; write how many of the {n:g} subjects responded, and not a proportion or "
            "a percentage.",
        )


def _run(
    table: pd.DataFrame,
    options: Options,
    targets: Sequence[Row],
    fit_sample: Callable[[pd.DataFrame, Options], FitSummary[Model]],
    methods: Callable[[list[Model], Options], Iterator[str]],
) -> Results[Model]:
    """``targets`` name the doses that ``fit_sample`` estimates, in its order."""
    check_rows(table)
    # Rows at dose 0 under a name of their own are controls for all.
    dosed = table["sample"].isin(table["sample"][table.x > 0]) | (table.x.max() == 0)
    samples = table[dosed].groupby("sample", sort=False)
    refuse_over("curves", len(samples), table.source.iloc[0])
    if len(samples) > 1 and (samples.x.nunique() == 1).all():
        raise InputError("Each sample has one dose; if they belong on one line, use --sample none.")
    groups = {str(name): pd.concat([rows, table[~dosed]]) for name, rows in samples}

    def labels(name: str, rows: pd.DataFrame) -> list[Row]:
        read = rows[rows.y.notna()]
        count = int(read.n[read.x > 0].sum()) if "n" in rows else len(read)
        return [{"sample": name, **target, "n": count} for target in targets]

    keys = ["sample", *map(str, targets[0])]
    results = fit_each_sample(groups, lambda rows: fit_sample(rows, options), labels, keys, options)
    results.methods += methods(results.models, options)
    return results


def counted(loaded: Loaded, options: Options) -> Results[QuantalFit | Polygon]:
    """A line for each sample's counts, or the Spearman-Kärber median, which needs none."""
    method, proportions = options.method, options.proportion
    targets: list[Row] = [{"proportion": proportion} for proportion in proportions]
    if method == SPEARMAN_KARBER:
        other_link = options.link not in (None, "probit")
        require.unused(method, {"proportion": set(proportions) != {0.5}, "link": other_link})
        require.unused(method, {"heterogeneity": options.heterogeneity})
        return _run(loaded.readings, options, targets, _fit_polygon, _polygon_methods)
    require.choice(method, "--method", fieller.METHODS)
    return _run(loaded.readings, options, targets, _fit_line, _line_methods)


def _fit_line(rows: pd.DataFrame, options: Options) -> FitSummary[QuantalFit]:
    rows = rows[rows.y.notna()]
    line = fit_quantal(
        rows.x,
        rows.n,
        rows.y,
        options.link or "probit",
        heterogeneity=options.heterogeneity,
        control_mortality=options.control_mortality,
    )
    method, level = options.method, options.confidence_level
    doses = [line.effective_dose(each, method, level) for each in options.proportion]
    return FitSummary(
        model=line,
        readings=rows,
        kind=line.link,
        equation=f"The line is {line.link} = intercept + slope · log₁₀ dose.",
        caption="The groups and the fitted curve, with the residuals beneath. Controls are not "
        "drawn.",
        draw=lambda panel: panel.quantal(line, doses),
        parameters={**line.parameters, "control mortality": line.control_mortality},
        standard_errors=line.standard_errors,
        checks=dict(line.diagnostics()),
        estimates=doses,
    )


def _line_methods(lines: list[QuantalFit], options: Options) -> Iterator[str]:
    subjects = span(int(line.n[line.dose > 0].sum()) for line in lines)
    doses = span(len(np.unique(line.dose[line.dose > 0])) for line in lines)
    yield (
        f"{for_each(len(lines), 'samples')} {lines[0].link} line against log dose was fitted by "
        f"maximum likelihood to {subjects} subjects at {doses} doses."
    )
    yield from wording.of_counts(options, any(line.control_mortality for line in lines))
    yield f"Effective doses were read from the line, and {limits_found(options)}."


def _fit_polygon(rows: pd.DataFrame, options: Options) -> FitSummary[Polygon]:
    rows = rows[rows.y.notna()]
    shape = Polygon(rows.x, rows.n, rows.y, options.trim, options.control_mortality)
    median = shape.median(options.confidence_level)
    return FitSummary(
        model=shape,
        readings=rows,
        equation="No curve is fitted. The trim is the proportion left out of each tail.",
        caption="The groups, and the polygon through their smoothed proportions, with each "
        "group's distance from it beneath. Dotted lines mark any trim. Controls are not drawn.",
        draw=lambda panel: panel.polygon(shape, median),
        parameters={"trim": shape.trim, "control mortality": shape.mortality},
        estimates=[median for _ in options.proportion],
    )


def _polygon_methods(shapes: list[Polygon], options: Options) -> Iterator[str]:
    yield (
        f"{for_each(len(shapes), 'samples', 'the')} median dose was estimated by the "
        "Spearman-Kärber method on log dose, with a trim of "
        f"{span((100 * shape.trim for shape in shapes), '.3g')}%, from "
        f"{span(int(shape.n.sum()) for shape in shapes)} subjects at "
        f"{span(len(shape.dose) for shape in shapes)} doses."
    )
    yield from wording.of_counts(options, any(shape.mortality for shape in shapes))
    yield (
        f"The {limits_found(options, 'from the binomial variances')} of the smoothed proportions "
        "or, where no dose gave a partial response, by exact binomial tests at each dose."
    )


def measured(loaded: Loaded, options: Options) -> Results[Curve]:
    """A logistic curve for each sample, and a row for each effect that was asked for."""
    table, options = loaded.readings, options.with_defaults(model="4pl", method="profile")
    require.choice(options.model, "--model", logistic.PARAMETERS)
    require.choice(options.method, "--method", effective_dose.METHODS)
    basis = "absolute" if options.absolute else "relative"
    targets: list[Row] = [{"proportion": each, "basis": basis} for each in options.proportion]
    if options.response:
        targets = [{"response": value} for value in options.response]
    if options.log_response:
        refuse_first(table[table.y <= 0], " is {y:g}, but --log-response needs values above 0.")
    refuse_over("levels on a logistic curve", table.groupby("sample").x.nunique().max(), "A sample")

    results = _run(table, options, targets, _fit_curve, _curve_methods)
    if "model" not in options.given and not ((table.y < 0) | (table.y % 1 > 0)).any():
        results.notes.insert(
            0,
            "The responses are whole numbers, and were taken for measurements. If they count the "
            "subjects that responded, give each group's size in a column, and name it with --n.",
        )
    return results


def _fit_curve(rows: pd.DataFrame, options: Options) -> FitSummary[Curve]:
    read = rows[rows.y.notna()]
    how = options.model, options.weights, options.log_response, options.robust
    curve = fit(read.x, read.y, *how, fixed=parse_fixed(options.fixed))
    method, level = options.method, options.confidence_level
    if options.response:
        doses = [curve.effective_dose(None, method, level, response=y) for y in options.response]
    else:
        doses = [
            curve.effective_dose(proportion, method, level, absolute=options.absolute)
            for proportion in options.proportion
        ]
    summary = replace(
        curve_summary(curve, rows, level),
        fitted_rows=read.index.tolist(),
        caption="The responses and the fitted curve, with the residuals beneath. Each effective "
        "dose near those tried is marked with its limits.",
        draw=lambda panel: panel.dose_response(curve, doses),
        estimates=doses,
    )
    del summary.checks["recovery"]  # Nothing is read back from the curve.
    for name, check in summary.checks.items():
        finding, advice = check.finding, _ADVICE.get((name, check.status), check.advice)
        if check.status == "not tested":
            finding = "These responses do not allow the test."
        elif (name, check.status) in _FINDINGS:
            finding = f"{_FINDINGS[name, check.status]} (p = {check.p_value:.2g})."
        summary.checks[name] = replace(check, finding=finding, advice=advice)
    return summary


def _curve_methods(curves: list[Curve], options: Options) -> Iterator[str]:
    meaning = "relative: a fraction of the way from one fitted plateau to the other"
    if options.response:
        meaning = "those at which the curve reaches a stated response"
    elif options.absolute:
        meaning = "absolute: a fraction of the way from the fitted undosed response to zero"
    yield (
        f"{for_each(len(curves), 'samples')} {wording.MODELS[curves[0].model]} was fitted to "
        f"{wording.design(curves, 'responses', 'doses')} by {wording.fitted_by(curves, options)}."
    )
    if any(curve.left_out for curve in curves):
        yield "Undosed responses were left out of the fit."
    yield f"Effective doses are {meaning}. Their {limits_found(options)}."
