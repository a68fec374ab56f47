"""``invcal potency``: each preparation's potency, relative to a standard."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from ..._estimators.bioassay.design import TRANSFORMS, limits_include
from ..._estimators.bioassay.parallel import ParallelFit, fit_parallel
from ..._estimators.bioassay.parallel_logistic import ParallelLogisticFit
from ..._estimators.bioassay.slope_ratio import SlopeRatioFit, fit_slope_ratio
from ..._estimators.common import InputError, require
from ..reader.cells import refuse_over
from ..reader.reading import Loaded
from ..reader.records import block_factors
from . import wording
from .doses import check_rows
from .options import Options, parse_bounds, parse_fixed
from .results import FitSummary, Results, as_row, left_out, refuse_first

Assay = ParallelFit | SlopeRatioFit | ParallelLogisticFit

_STANDARD_NAMES = ("s", "std", "standard", "ref", "reference")
_SCALES = {"log": "natural logarithms", "sqrt": "square roots", "square": "squares"}


def run(loaded: Loaded, options: Options) -> Results[Assay]:
    table, model = loaded.readings, options.model
    fitters = {"line": _parallel_lines, "slope-ratio": _slope_ratio, "4pl": _parallel_curves}
    require.choice(model, "--model", fitters)
    refuse_over("rows in a potency assay", len(table), table.source.iloc[0])
    check_rows(table)
    names = list(table["sample"][table.x > 0].unique())
    likely = [name for name in names if name.casefold() in _STANDARD_NAMES]
    if options.standard is None and len(likely) != 1:
        listed = ", ".join(map(repr, names[:20]))
        raise InputError(f"Say which preparation is the standard with --standard: {listed}.")
    standard = likely[0] if options.standard is None else options.standard
    require.choice(standard, "--standard", names)
    options = options.with_defaults(standard=standard, method="profile" if model == "4pl" else None)
    for_counts = options.link or options.heterogeneity or options.control_mortality is not None
    if model != "line" and ("n" in table or for_counts):
        raise InputError(
            f"--model {model} is for measured responses. Leave out the options for counts, "
            "and leave out a column of group sizes with --n none."
        )

    usable = table[table.y.notna()]
    fit = fitters[model](usable, options)
    assay, fit.readings, fit.anova = fit.model, table, fit.model.anova()
    if "n" not in table:
        fit.parameters = {**fit.parameters, "sigma": assay.sigma}
    assigned = 1.0 if options.assigned_potency is None else options.assigned_potency
    potency = partial(assay.potency, assigned_potency=assigned)
    if isinstance(assay, ParallelLogisticFit):
        potency = partial(potency, bounds=parse_bounds(options.equivalence))
    names.remove(standard)
    rows = []
    for name in names:
        own = table[table["sample"] == name]
        read = own[own.y.notna()]
        result = potency(name, options.method, options.confidence_level) if len(read) else None
        count = int(read.n.sum()) if "n" in table else len(read)
        rows.append({"sample": name, "n": count, "left_out": left_out(own), **as_row(result)})
    methods = list(_methods(assay, usable, options))
    results = Results(pd.DataFrame(rows), ["sample"], [fit], options, methods=methods)
    results.flag_left_out()  # A preparation's own loss is listed before the standard's.
    of_standard = (table["sample"] == standard) | (table.x == 0)
    results.flag("standard left out", table.y[of_standard].isna().any())
    return results


def _design(rows: pd.DataFrame, options: Options) -> dict[str, Any]:
    """The arguments that every model of an assay takes."""
    return {
        "dose": rows.x,
        "response": rows.y,
        "preparation": rows["sample"],
        "standard": options.standard,
        "blocks": block_factors(rows) or None,
        "variance": options.variance,
        "transform": options.transform,
    }


def _series(rows: pd.DataFrame) -> "pd.Series[str] | None":
    if "series" in rows:
        refuse_first(rows[(rows.series == "") & (rows.x > 0)], " has no series; fill it in.")
    return rows.get("series")


def _parallel_lines(rows: pd.DataFrame, options: Options) -> FitSummary[Assay]:
    if "n" not in rows:
        refuse_first(
            rows[rows.x == 0],
            " is at dose 0, which has no logarithm; leave it out. If the response is straight in "
            "the dose itself, use --model slope-ratio; if it levels off, --model 4pl.",
        )
    assay = fit_parallel(
        **_design(rows, options),
        series=_series(rows),
        n=rows.get("n"),
        link=options.link,
        heterogeneity=options.heterogeneity,
        control_mortality=options.control_mortality,
    )
    assert isinstance(assay, ParallelFit)
    of_what = "" if assay.transform == "none" else f" that of {_scale(assay)}"
    return FitSummary(
        model=assay,
        readings=rows,
        equation=f"The slope is{of_what} against log₁₀ dose.",
        caption="Each preparation and its line, with the residuals beneath. The lines share one "
        "slope, and a potency is the ratio of doses across the gap between two of them.",
        draw=lambda panel: panel.parallel_lines(assay, counted="n" in rows),
        parameters={"slope": assay.slope},
        checks=dict(assay.diagnostics()),
    )


def _slope_ratio(rows: pd.DataFrame, options: Options) -> FitSummary[Assay]:
    if "series" in rows:
        raise InputError("--series is for parallel lines and curves; leave it out.")
    assay = fit_slope_ratio(**_design(rows, options), omit_blanks=options.omit_blanks)
    slopes = {f"slope of {name}": slope for name, slope in assay.slopes.items()}
    return FitSummary(
        model=assay,
        readings=rows,
        equation=f"Each line is {_scale(assay)} = intercept + slope · dose.",
        caption="Each preparation and its line, with the residuals beneath. The lines share one "
        "intercept, and a potency is the ratio of two slopes.",
        draw=lambda panel: panel.slope_ratio(assay),
        parameters={"intercept": assay.intercept, **slopes},
        checks=dict(assay.diagnostics()),
        said_if_ok={"blanks"},
    )


def _parallel_curves(rows: pd.DataFrame, options: Options) -> FitSummary[Assay]:
    bounds, fixed = parse_bounds(options.equivalence), parse_fixed(options.fixed)
    assay = fit_parallel(**_design(rows, options), model="4pl", fixed=fixed, series=_series(rows))
    assert isinstance(assay, ParallelLogisticFit)
    shared = {name: assay.parameters[assay.standard][name] for name in "ABD"}
    return FitSummary(
        model=assay,
        readings=rows,
        equation=f"Each curve is {_scale(assay)} = {wording.formula('4pl')}, with its own C.",
        caption="Each preparation and its curve, with the residuals beneath. The curves differ "
        "only in position, and a potency is the ratio of doses across the gap between two.",
        draw=lambda panel: panel.parallel_curves(assay),
        parameters=shared | {f"C of {name}": own["C"] for name, own in assay.parameters.items()},
        fixed=assay.fixed,
        checks=dict(assay.diagnostics(bounds)),
        said_if_ok={f"equivalence of {name}" for name in assay.preparations},
    )


def _scale(assay: Assay) -> str:
    return TRANSFORMS[assay.transform].label.format("response")


def _methods(assay: Assay, rows: pd.DataFrame, options: Options) -> Iterator[str]:
    how, units = ("maximum likelihood", "groups") if "n" in rows else ("least squares", "responses")
    link = f" {options.link or 'probit'}" if "n" in rows else ""
    lines = {
        "line": f"Parallel{link} lines against log dose",
        "slope-ratio": "Straight lines against dose, with a common intercept,",
        "4pl": "Four-parameter logistic curves with common plateaus and steepness",
    }[options.model]
    terms = wording.fixing(assay.fixed) if isinstance(assay, ParallelLogisticFit) else ""
    if "blocks" in rows:
        factors = " and ".join(filter(None, block_factors(rows)))
        terms += f", allowing for blocks ({factors})" if factors else ", allowing for blocks"
    if assay.transform != "none":
        yield f"Responses were analysed as {_SCALES[assay.transform]}."
    design = f"{len(rows)} {units} from {len(assay.preparations)} preparations"
    yield f"{lines} were fitted by {how} to {design}{terms}."

    limits = wording.limits_found(options)
    if isinstance(assay, ParallelLogisticFit):
        yield from _curve_methods(assay, options)
    elif isinstance(assay, SlopeRatioFit):
        if options.method == "wald":  # A ratio of slopes is not taken on the log scale.
            limits = wording.limits_found(options, "by the delta method")
        if assay._blanks_omitted:
            yield "The blanks were given a mean of their own, apart from the lines."
    relative = f"Potencies are relative to {assay.standard}, and {limits}"
    if "n" in rows:
        yield from wording.of_counts(options, bool(rows.y[rows.x == 0].any()))
        yield f"{relative}."
    else:
        about = "about the curves" if options.model == "4pl" else "about the lines"
        scatter = about if assay._anova.by_residual else "among replicates"
        yield f"{relative}, using the variance {scatter} ({assay.df:g} degrees of freedom)."
        yield limits_include(assay)
    if options.assigned_potency is not None:
        stated = f"{options.assigned_potency:.10g} {options.unit}".strip()
        yield f"Each ratio was multiplied by the assigned potency, {stated}."


def _curve_methods(assay: ParallelLogisticFit, options: Options) -> Iterator[str]:
    if (assay._assay.dose == 0).any():
        yield "Undosed responses were fitted too."
    if bounds := parse_bounds(options.equivalence):
        used = assay.equivalence(bounds, assay.preparations[1]).bounds
        ranges = ", ".join(f"{name} {low:g} to {high:g}" for name, (low, high) in used.items())
        yield (
            "Parallelism was judged by equivalence: Fieller's 90% limits for the ratios between "
            f"separate curves had to lie within set bounds ({ranges})."
        )
    else:
        yield "Parallelism was judged by an F test against separate curves."
