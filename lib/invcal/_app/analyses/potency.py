"""``invcal potency``: each preparation's potency, relative to a standard."""

from typing import Any

import pandas as pd

from ..._estimators.bioassay.design import TRANSFORMS, limits_include
from ..._estimators.bioassay.parallel import ParallelFit, fit_parallel
from ..._estimators.bioassay.parallel_logistic import ParallelLogisticFit
from ..._estimators.bioassay.slope_ratio import SlopeRatioFit, fit_slope_ratio
from ..._estimators.common import require
from ..._estimators.common.estimate import Estimate
from ..._estimators.common.require import InputError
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
    standard = _standard(names) if options.standard is None else options.standard
    require.choice(standard, "--standard", names)
    options = options.with_defaults(standard=standard, method="profile" if model == "4pl" else None)
    for_counts = options.link or options.heterogeneity or options.control_mortality is not None
    if model != "line" and ("n" in table or for_counts):
        raise InputError(
            f"--model {model} is for measured responses. Leave out the options for counts, "
            "and leave out a column of group sizes with --n none."
        )

    fit, methods = fitters[model](table[table.y.notna()], options)
    fit.readings, fit.anova = table, fit.model.anova()
    if "n" not in table:
        fit.parameters = {**fit.parameters, "sigma": fit.model.sigma}
        methods.append(limits_include(fit.model))
    if options.assigned_potency is not None:
        stated = f"{options.assigned_potency:.10g} {options.unit}".strip()
        methods.append(f"Each ratio was multiplied by the assigned potency, {stated}.")
    names.remove(standard)
    rows = []
    for name in names:
        own = table[table["sample"] == name]
        read = own[own.y.notna()]
        result = _potency(fit.model, name, options) if len(read) else None
        count = int(read.n.sum()) if "n" in table else len(read)
        rows.append({"sample": name, "n": count, "left_out": left_out(own), **as_row(result)})
    results = Results(pd.DataFrame(rows), ["sample"], [fit], options, methods=methods)
    results.flag_left_out()  # A preparation's own loss is listed before the standard's.
    of_standard = (table["sample"] == standard) | (table.x == 0)
    results.flag("standard left out", table.y[of_standard].isna().any())
    return results


def _standard(names: list[str]) -> str:
    likely = [name for name in names if name.casefold() in _STANDARD_NAMES]
    if len(likely) != 1:
        listed = ", ".join(map(repr, names[:20]))
        raise InputError(f"Say which preparation is the standard with --standard: {listed}.")
    return likely[0]


def _potency(assay: Assay, name: str, options: Options) -> Estimate:
    method, level = options.method, options.confidence_level
    assigned = 1.0 if options.assigned_potency is None else options.assigned_potency
    if isinstance(assay, ParallelLogisticFit):
        bounds = parse_bounds(options.equivalence)
        return assay.potency(name, method, level, assigned_potency=assigned, bounds=bounds)
    return assay.potency(name, method, level, assigned_potency=assigned)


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


def _parallel_lines(rows: pd.DataFrame, options: Options) -> tuple[FitSummary[Assay], list[str]]:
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
    summary = FitSummary[Assay](
        model=assay,
        readings=rows,
        equation=f"The slope is{of_what} against log₁₀ dose.",
        caption="Each preparation and its line, with the residuals beneath. The lines share one "
        "slope, and a potency is the ratio of doses across the gap between two of them.",
        draw=lambda panel: panel.parallel_lines(assay, counted="n" in rows),
        parameters={"slope": assay.slope},
        checks=dict(assay.diagnostics()),
    )
    limits = wording.ratio_limits(options)
    if "n" not in rows:
        fitted = _lines_fitted("Parallel lines against log dose", assay, rows)
        return summary, [*fitted, _relative_to(assay, limits, "lines")]
    methods = [
        *_lines_fitted(f"Parallel {options.link or 'probit'} lines against log dose", assay, rows),
        *wording.control_response(options.control_mortality, bool(rows.y[rows.x == 0].any())),
        _relative_to(assay, limits),
    ]
    return summary, [*methods, wording.HETEROGENEITY] if options.heterogeneity else methods


def _slope_ratio(rows: pd.DataFrame, options: Options) -> tuple[FitSummary[Assay], list[str]]:
    if "series" in rows:
        raise InputError("--series is for parallel lines and curves; leave it out.")
    assay = fit_slope_ratio(**_design(rows, options), omit_blanks=options.omit_blanks)
    slopes = {f"slope of {name}": slope for name, slope in assay.slopes.items()}
    summary = FitSummary[Assay](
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
    methods = _lines_fitted("Straight lines against dose, with a common intercept,", assay, rows)
    if assay._blanks_omitted:
        methods.append("The blanks were given a mean of their own, apart from the lines.")
    how = "by the delta method" if options.method == "wald" else "by Fieller's theorem"
    limits = wording.limits_found(options.confidence_level, how)
    return summary, [*methods, _relative_to(assay, limits, "lines")]


def _parallel_curves(rows: pd.DataFrame, options: Options) -> tuple[FitSummary[Assay], list[str]]:
    bounds = parse_bounds(options.equivalence)
    fixed = parse_fixed(options.fixed)
    assay = fit_parallel(**_design(rows, options), model="4pl", fixed=fixed, series=_series(rows))
    assert isinstance(assay, ParallelLogisticFit)
    shared = {name: assay.parameters[assay.standard][name] for name in "ABD"}
    summary = FitSummary[Assay](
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

    scale = "" if assay.transform == "none" else f", as {_scale(assay)}"
    blocks = ", allowing for blocks" if assay._assay.has_blocks else ""
    methods = [
        "Four-parameter logistic curves with common plateaus and steepness were fitted by least "
        f"squares to {len(rows)} responses from {len(assay.preparations)} preparations{scale}"
        f"{wording.fixing(assay.fixed)}{blocks}."
    ]
    if (rows.x == 0).any():
        methods.append("Undosed responses were fitted too.")
    if bounds is None:
        methods.append("Parallelism was judged by an F test against separate curves.")
    else:
        used = assay.equivalence(bounds, assay.preparations[1]).bounds
        ranges = ", ".join(f"{name} {low:g} to {high:g}" for name, (low, high) in used.items())
        methods.append(
            "Parallelism was judged by equivalence: Fieller's 90% limits for the ratios between "
            f"separate curves had to lie within set bounds ({ranges})."
        )
    return summary, [*methods, _relative_to(assay, wording.ratio_limits(options), "curves")]


def _scale(assay: Assay) -> str:
    return TRANSFORMS[assay.transform].label.format("response")


def _lines_fitted(lines: str, assay: Assay, rows: pd.DataFrame) -> list[str]:
    how, units = ("maximum likelihood", "groups") if "n" in rows else ("least squares", "responses")
    blocks = ", allowing for blocks" if "blocks" in rows else ""
    if factors := " and ".join(filter(None, block_factors(rows))):
        blocks += f" ({factors})"
    fitted = (
        f"{lines} were fitted by {how} to {len(rows)} {units} from {len(assay.preparations)} "
        f"preparations{blocks}."
    )
    if assay.transform == "none":
        return [fitted]
    return [f"Responses were analysed as {_SCALES[assay.transform]}.", fitted]


def _relative_to(assay: Assay, limits: str, lines: str = "") -> str:
    """``lines`` is what was fitted to measured responses. Counts have no variance to name."""
    if lines:
        scatter = f"about the {lines}" if assay._anova.by_residual else "among replicates"
        limits += f", using the variance {scatter} ({assay.df:g} degrees of freedom)"
    return f"Potencies are relative to {assay.standard}, and {limits}."
