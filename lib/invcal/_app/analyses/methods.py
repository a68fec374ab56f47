"""A paragraph for a paper's methods section, from what was really done."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._estimators.bioassay.design import TRANSFORMS, details
from ..._estimators.bioassay.logistic_family import Bounds
from ..._estimators.bioassay.parallel import ParallelFit
from ..._estimators.bioassay.parallel_logistic import ParallelLogisticFit
from ..._estimators.bioassay.slope_ratio import SlopeRatioFit
from ..._estimators.curves.logistic import PARAMETERS as LOGISTIC
from ..._estimators.curves.request import BOOTSTRAP_METHODS, Request
from ..._estimators.curves.standard_addition import Spikes
from ..._estimators.interlab.fit import InterlabFit
from ..._estimators.interlab.methods import Method
from ..._estimators.runs.controls import ControlHistory
from ..._estimators.runs.validation import Validation
from ..._version import __version__
from ..reader.records import block_factors
from .outcome import Fitting

_MODELS = {
    "line": "straight line",
    "origin": "straight line through the origin",
    "quadratic": "quadratic",
    "4pl": "four-parameter logistic curve",
    "5pl": "five-parameter logistic curve",
}
_PARAMETERS = {
    "A": "the response at zero (A)",
    "B": "the steepness (B)",
    "C": "the position (C)",
    "D": "the far plateau (D)",
    "G": "the asymmetry (G)",
}
_LIMITS = {
    "inversion": "by inverting the prediction interval",
    "wald": "as the estimate ± t standard errors (the delta method)",
    "percentile": "by the percentile bootstrap",
    "expanded-percentile": "by the expanded percentile bootstrap",
    "bootstrap-t": "by the bootstrap-t",
}
RESAMPLED_LAB_LIMITS = {
    "fiducial": "as the highest-density interval of a fiducial distribution",
    "bootstrap": "by the parametric percentile bootstrap",
    "likelihood-ratio": "from the signed root of the likelihood ratio, adjusted by a bootstrap",
}
_LAB_LIMITS = {
    "satterthwaite": "by weighting each laboratory's answer by its precision, with variances by "
    "restricted likelihood and Student's t on Satterthwaite's degrees of freedom",
    "wald": "by Wald's method, from maximum likelihood",
    "wald-moments": "by Wald's method, from the moments and the variance of a single reading",
    **RESAMPLED_LAB_LIMITS,
}
_VARIANCES = {
    "pooled": "the standards' residual variance pooled with that of the sample's replicates",
    "standards": "the standards' residual variance",
    "lack-of-fit": "the variance of the standards' level means about the curve",
}
_RATIO_LIMITS = {
    "inversion": "by Fieller's theorem",
    "wald": "by the delta method on the log scale",
    "profile": "by profiling the sum of squares (inverting the F test)",
}
_SCALES = {"log": "natural logarithms", "sqrt": "square roots", "square": "squares"}
_UNDILUTED = "Estimates and limits were multiplied by each sample's dilution factor."
_HETEROGENEITY = "Variances were multiplied by χ²/df where that was above 1, with Student's t."


def controls(history: Validation | ControlHistory) -> str:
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


def curves(fittings: list[Fitting], weights: str | None, robust: bool, request: Request) -> str:
    fits = [fitting.model for fitting in fittings]
    first = fits[0]
    runs = "series of standards" if "analyte" in fittings[0].readings else "plates"
    opening = f"For each of {len(fits)} {runs}, a" if len(fits) > 1 else "A"
    how = _fitted_by(fits, weights, robust)
    limits = _LIMITS[request.method]
    if request.method in BOOTSTRAP_METHODS:
        limits += f" ({request.resamples:,} resamples of the residuals, seed {request.rng})"
    else:
        defaults = ("standards" if fit.model in LOGISTIC else "pooled" for fit in fits)
        sources = dict.fromkeys(_VARIANCES[request.variance or default] for default in defaults)
        limits += f", using {' or, according to the shape, '.join(sources)}"
    names = (_MODELS[fit.model] + " in log concentration" * fit.log_amount for fit in fits)
    shapes = " or ".join(dict.fromkeys(names))
    return _paragraph(
        f"{opening} {shapes} was fitted to {_span(len(fit.x) for fit in fits)} "
        f"readings of standards at {_span(len(np.unique(fit.x)) for fit in fits)} concentrations "
        f"by {how}.",
        first.model_shares
        and "The shape was chosen by Schwarz's information criterion, corrected for few readings.",
        first.choice and "The limits were widened for the disagreement among the candidates.",
        any(fit.left_out for fit in fits) and "Blanks were left out of the weighted fit.",
        f"Each sample's concentration was read from the curve at the "
        f"{'geometric ' * first.log_response}mean of its readings, and "
        f"{_level(request.confidence_level)} confidence limits were found {limits}.",
        request.adjust
        and f"The limits hold jointly for all {request.n_unknowns} samples, by "
        f"{request.adjust.title().replace('Scheffe', 'Scheffé')}'s adjustment.",
    )


def _fitted_by(fits: list[Any], weights: str | None, robust: bool) -> str:
    how = "Huber's robust method" if robust else "least squares"
    how += " on the logarithm of the response" * fits[0].log_response
    if weights == "power":
        powers = _span((round(fit.power, 2) for fit in fits), "g")
        how += f", with variance proportional to an estimated power ({powers}) of the response"
    elif weights == "auto":
        third = "power-of-concentration" if fits[0].log_amount else "two-component"
        how += (
            f", with weights from an average of constant, counting and {third} variance "
            "functions, each counted by its restricted likelihood"
        )
    elif weights:
        how += f", with weights {weights.replace('^2', '²')}"
    return how + _holding(fits[0].fixed)


def _holding(fixed: Mapping[str, float]) -> str:
    values = " and ".join(f"{_PARAMETERS[name]} at {value:g}" for name, value in fixed.items())
    return f", fixing {values}" if fixed else ""


def measured_doses(
    fittings: list[Fitting],
    weights: str | None,
    robust: bool,
    question: Mapping[str, Any],
    method: str,
    level: float,
) -> str:
    fits = [fitting.model for fitting in fittings]
    opening = f"For each of {len(fits)} samples, a" if len(fits) > 1 else "A"
    meaning = "relative: a share of the way from one fitted plateau to the other"
    if "response" in question:
        meaning = "those at which the curve reaches a stated response"
    elif question["absolute"]:
        meaning = "absolute: a share of the way from the fitted undosed response to zero"
    return _paragraph(
        f"{opening} {_MODELS[fits[0].model]} was fitted to {_span(len(fit.x) for fit in fits)} "
        f"responses at {_span(len(np.unique(fit.x)) for fit in fits)} doses by "
        f"{_fitted_by(fits, weights, robust)}.",
        any(fit.left_out for fit in fits) and "Undosed responses were left out of the fit.",
        f"Effective doses are {meaning}. Their {_level(level)} confidence limits were found "
        f"{_RATIO_LIMITS[method]}.",
    )


def parallel_curves(
    assay: ParallelLogisticFit, rows: pd.DataFrame, bounds: Bounds | None, method: str, level: float
) -> str:
    scale = TRANSFORMS[assay.transform].label.format("response")
    judged_by = "an F test against separate curves"
    if bounds is not None:
        used = assay.equivalence(bounds, assay.preparations[1]).bounds
        ranges = ", ".join(f"{name} {low:g} to {high:g}" for name, (low, high) in used.items())
        judged_by = (
            "equivalence: Fieller's 90% limits for the ratios between separate curves had to lie "
            f"within set bounds ({ranges})"
        )
    return _paragraph(
        "Four-parameter logistic curves with common plateaus and steepness were fitted by least "
        f"squares to {len(rows)} responses from {len(assay.preparations)} preparations"
        f"{f', as {scale}' * (assay.transform != 'none')}{_holding(assay.fixed)}"
        f"{', allowing for blocks' * details(assay).has_blocks}.",
        (rows.x == 0).any() and "Undosed responses were fitted too.",
        f"Parallelism was judged by {judged_by}.",
        f"Potencies are relative to {assay.standard}, and {_level(level)} confidence limits were "
        f"found {_RATIO_LIMITS[method]}, using the variance "
        f"{'about the curves' if details(assay).by_residual else 'among replicates'} "
        f"({assay.df:g} degrees "
        "of freedom).",
    )


def additions(
    fittings: list[Fitting],
    spikes: Spikes,
    weights: str | None,
    blank: bool,
    method: str,
    level: float,
) -> str:
    fits = [fitting.model.curve for fitting in fittings]
    opening = f"For each of {len(fits)} samples, a" if len(fits) > 1 else "A"
    limits = "by Fieller's theorem" if method == "inversion" else _LIMITS[method]
    rows = pd.concat(fitting.readings for fitting in fittings)
    return _paragraph(
        "Concentrations were found by standard addition.",
        spikes.stock
        and f"Volumes of a stock of concentration {spikes.stock:g} were added to a volume of "
        f"{spikes.sample_volume:g} of sample.",
        blank and "The mean of the blanks was subtracted, and its error was counted in the limits.",
        spikes.volume == "growing"
        and "Responses were corrected for dilution by the spikes, and weighted to allow for that.",
        f"{opening} straight line was fitted by least squares to "
        f"{_span(len(fit.x) for fit in fits)} readings at "
        f"{_span(len(np.unique(fit.x)) for fit in fits)} levels of addition"
        + (f", with weights {weights.replace('^2', '²')}." if weights else "."),
        f"The estimate is its intercept over its slope, and {_level(level)} confidence limits were "
        f"found {limits}.",
        "dilution" in rows and (rows.dilution != 1).any() and _UNDILUTED,
    )


def stated(fittings: list[Fitting], request: Request) -> str:
    fits = [fitting.model for fitting in fittings]
    opening = f"For each of {len(fits)} series of standards, a" if len(fits) > 1 else "A"
    how = "weighted least squares, with the amounts taken as exact and the responses'"
    if any(fit.x_uncertainty.any() for fit in fits):
        how = "generalised distance regression, with the amounts' and the responses'"
    limits = _LIMITS[request.method].replace("± t", "± z")
    return _paragraph(
        f"{opening} {_MODELS[fits[0].model]} was fitted to {_span(len(fit.x) for fit in fits)} "
        f"readings of standards at {_span(len(np.unique(fit.x)) for fit in fits)} concentrations "
        f"by {how} standard uncertainties used as stated, and not rescaled.",
        any(fit._shares_amounts for fit in fits)
        and "Readings with the same amount and uncertainty shared the error of that amount.",
        "Errors were otherwise taken as independent.",
        all(fit._consistency for fit in fits) and "Consistency was tested by chi-squared.",
        "Each sample's concentration was read from the curve at the mean of its readings, and "
        f"{_level(request.confidence_level)} confidence limits were found {limits}, with the "
        "normal distribution.",
        request.adjust
        and f"The limits hold jointly for all {request.n_unknowns} samples, by "
        f"{request.adjust.title().replace('Scheffe', 'Scheffé')}'s adjustment.",
    )


def laboratories(fit: InterlabFit, method: Method, level: float) -> str:
    several = len(fit.labs) > 1
    limits = _LAB_LIMITS[method.name]
    if method.name in RESAMPLED_LAB_LIMITS:
        limits += f" ({method.resampling[0]:,} draws, seed {method.rng})"
    return _paragraph(
        "The two-component model of Rocke and Lorenzato (1995), a straight line with an additive "
        f"and a proportional error, was fitted to {len(fit.x)} readings of standards at "
        f"{len(np.unique(fit.x))} concentrations.",
        several
        and f"Each of {len(fit.labs)} laboratories had its own line, and all shared the "
        "two error variances.",
        f"Each sample's concentration was estimated from all its readings, and {_level(level)} "
        f"confidence limits were found {limits}.",
    )


def ending(table: pd.DataFrame) -> str:
    """What every paragraph closes with."""
    diluted = "dilution" in table and bool((table.dilution[table.x.isna()] != 1).any())
    missing = int(table.y.isna().sum())
    return _paragraph(
        diluted and _UNDILUTED,
        "per" in table and "They were divided by each sample's mass or volume.",
        missing and f"Missing or non-numeric readings ({missing} of {len(table)}) were left out.",
        f"Calculations used invcal {__version__}.",
    )


def doses(
    fittings: list[Fitting], heterogeneity: bool, mortality: float | None, method: str, level: float
) -> str:
    fits = [fitting.model for fitting in fittings]
    opening = f"For each of {len(fits)} samples, a" if len(fits) > 1 else "A"
    return _paragraph(
        f"{opening} {fits[0].link} line against log dose was fitted by maximum likelihood to "
        f"{_span(int(fit.n[fit.dose > 0].sum()) for fit in fits)} subjects at "
        f"{_span(len(np.unique(fit.dose[fit.dose > 0])) for fit in fits)} doses.",
        _controls(mortality, any(fit.control_mortality for fit in fits)),
        f"Effective doses were read from the line, and {_level(level)} confidence limits were "
        f"found {_RATIO_LIMITS[method]}.",
        heterogeneity and _HETEROGENEITY,
    )


def median_doses(fittings: list[Fitting], mortality: float | None, level: float) -> str:
    fits = [fitting.model for fitting in fittings]
    opening = f"For each of {len(fits)} samples, the" if len(fits) > 1 else "The"
    return _paragraph(
        f"{opening} median dose was estimated by the Spearman-Kärber method on log dose, with a "
        f"trim of {_span((100 * fit.trim for fit in fits), '.3g')}%, from "
        f"{_span(int(fit.n.sum()) for fit in fits)} subjects at "
        f"{_span(len(fit.dose) for fit in fits)} doses.",
        _controls(mortality, any(fit.mortality for fit in fits)),
        f"The {_level(level)} confidence limits were found from the binomial variances of the "
        "smoothed proportions or, where no dose gave a partial response, by exact binomial tests "
        "at each dose.",
    )


def potencies(
    assay: ParallelFit | SlopeRatioFit,
    rows: pd.DataFrame,
    link: str | None,
    heterogeneity: bool,
    mortality: float | None,
    method: str,
    level: float,
) -> str:
    counted = "n" in rows
    lines, how = (
        (f"{link or 'probit'} ", "maximum likelihood") if counted else ("", "least squares")
    )
    scatter = "about the lines" if details(assay).by_residual else "among replicates"
    model, limits = f"Parallel {lines}lines against log dose", _RATIO_LIMITS[method]
    if isinstance(assay, SlopeRatioFit):
        model = "Straight lines against dose, with a common intercept,"
        limits = limits.removesuffix(" on the log scale")
    names = " and ".join(filter(None, block_factors(rows)))
    blocks = f", allowing for blocks{f' ({names})' if names else ''}" * ("blocks" in rows)
    return _paragraph(
        assay.transform != "none" and f"Responses were analysed as {_SCALES[assay.transform]}.",
        f"{model} were fitted by {how} to {len(rows)} "
        f"{'groups' if counted else 'responses'} from {len(assay.preparations)} preparations"
        f"{blocks}.",
        isinstance(assay, SlopeRatioFit)
        and details(assay).blanks_omitted
        and "The blanks were given a mean of their own, apart from the lines.",
        counted and _controls(mortality, bool(rows.y[rows.x == 0].any())),
        f"Potencies are relative to {assay.standard}, and {_level(level)} confidence limits were "
        f"found {limits}"
        + f", using the variance {scatter} ({assay.df:g} degrees of freedom)" * (not counted)
        + ".",
        heterogeneity and _HETEROGENEITY,
    )


def _controls(mortality: float | None, responded: bool) -> object:
    if mortality:
        return f"A control response of {100 * mortality:g}% was taken as known."
    return mortality is None and responded and "The control response was estimated with the fit."


def _level(confidence_level: float) -> str:
    return f"{100 * confidence_level:.8g}%"


def _span(values: Iterable[float], form: str = ",") -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(format(end, form) for end in (ordered[0], ordered[-1])))


def _paragraph(*sentences: object) -> str:
    return " ".join(map(str, filter(None, sentences)))
