"""What a report's notebook calls, so that a kept notebook can be run again."""

import importlib.metadata
import platform
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations
from pathlib import PurePath
from typing import Any

import pandas as pd

from ._app.analyses.advice import as_options
from ._app.analyses.outcome import Fitting
from ._app.analyses.run import Analysis, analyse
from ._app.analyses.validation import Validated, validated
from ._app.output import figures, markup, readable, validation
from ._app.output.markup import element
from ._app.reader.log import as_words
from ._estimators.bioassay.design import TRANSFORMS
from ._estimators.bioassay.parallel import ParallelFit
from ._estimators.bioassay.parallel_logistic import ParallelLogisticFit
from ._estimators.bioassay.quantal import QuantalFit
from ._estimators.bioassay.slope_ratio import SlopeRatioFit
from ._estimators.bioassay.spearman_karber import Polygon
from ._estimators.common import require
from ._estimators.common.flags import FLAGS
from ._estimators.curves.curve import Curve
from ._estimators.curves.standard_addition import Additions
from ._estimators.curves.stated_curve import StatedCurve
from ._estimators.interlab.fit import InterlabFit
from ._version import __version__

__all__ = ["Report"]

_TITLES = {"estimate": "Concentrations", "dose": "Effective doses", "potency": "Relative potencies"}
_CURVES = {
    "line": "intercept + slope · x",
    "origin": "slope · x",
    "quadratic": "intercept + slope · x + curvature · x²",
    "4pl": "D + (A − D) / (1 + (x/C)^B)",
    "5pl": "D + (A − D) / (1 + (x/C)^B)^G",
}
_PICTURES = {
    "estimate": "The standards and the fit, with the residuals beneath. Residuals should show no "
    "pattern. Samples are drawn as they were read, before any dilution is undone.",
    "addition": "The spiked portions and their line, with the residuals beneath. The line meets "
    "zero at minus the sample's amount, before any dilution is undone. Responses are shown "
    "corrected for any blank and any growth in volume.",
    "laboratories": "Each laboratory's standards and line. Beneath, their residuals stand side by "
    "side at each level, in bars that should hold 95% of them.",
    "dose": "The groups and the fitted curve, with the residuals beneath. Controls are not drawn.",
    "potency": "Each preparation and its line, with the residuals beneath. The lines share one "
    "slope, and a potency is the ratio of doses across the gap between two of them.",
    "slope ratio": "Each preparation and its line, with the residuals beneath. The lines share one "
    "intercept, and a potency is the ratio of two slopes.",
    "dose curve": "The responses and the fitted curve, with the residuals beneath. Each effective "
    "dose near those tried is marked with its limits.",
    "parallel curves": "Each preparation and its curve, with the residuals beneath. The curves "
    "differ only in position, and a potency is the ratio of doses across the gap between two.",
    "polygon": "The groups, and the polygon through their smoothed shares, with each group's "
    "distance from it beneath. Dotted lines mark any trim. Controls are not drawn.",
}
_BUDGET = (
    "The shares of each squared uncertainty that come from the sample's readings, and from the "
    "standards' responses and amounts. An error that all the standards share is not included."
)
_KINDS: dict[type, str] = {
    Additions: "addition",
    InterlabFit: "laboratories",
    SlopeRatioFit: "slope ratio",
    Polygon: "polygon",
    ParallelLogisticFit: "parallel curves",
}


class Report:
    """Run one of the commands, and show its report a section at a time.

    Parameters
    ----------
    command : {"estimate", "validate", "dose", "potency"}
    files : list of str
        The files to read.
    options : mapping, optional
        The command's options under their Python names, such as ``{"model": "4pl"}``.
    checksums : list of str, optional
        The inputs' SHA-256 checksums at the first run. The report says if they have changed.
    """

    def __init__(
        self,
        command: str,
        files: Sequence[str],
        options: Mapping[str, Any] | None = None,
        checksums: Sequence[str] = (),
    ) -> None:
        files, options = [files] if isinstance(files, str) else files, options or {}
        if command == "validate":
            self._analysis: Analysis = validated(files, options)
        else:
            self._analysis = analyse(command, files, options)
            figures.check_size(self._analysis)
        now = list(self._analysis.loaded.checksums.values())
        self._changed = bool(checksums) and list(checksums) != now

    def to_frame(self) -> pd.DataFrame:
        """The results, in the columns of ``--format csv``."""
        if isinstance(self._analysis, Validated):
            return self._analysis.validation.to_frame()
        return self._analysis.outcome.results.copy()

    def show(self, section: str) -> None:
        """Display ``"results"``, ``"fits"``, ``"methods"`` or ``"record"`` in a notebook."""
        from IPython.display import display

        sections: dict[str, Callable[[], Iterator[str]]] = {
            "results": self._results,
            "fits": self._fits,
            "methods": self._methods,
            "record": self._record,
        }
        if isinstance(found := self._analysis, Validated):
            sections["results"] = lambda: validation.results_section(found, self._changed)
            sections["fits"] = lambda: validation.runs_section(found)
        require.choice(section, "section", sections)
        # Jupyter would otherwise typeset a name that has two dollar signs.
        content = "\n".join(filter(None, sections[section]()))
        page = f'<section class="tex2jax_ignore mathjax_ignore">\n{content}\n</section>'
        display({"text/html": page, "text/plain": f"The report's {section}"}, raw=True)

    def _results(self) -> Iterator[str]:
        analysis = self._analysis
        names = ", ".join(PurePath(file).name for file in analysis.files)
        absolute = analysis.options.get("assigned_potency")
        yield element(
            "h1", f"{'Potencies' if absolute else _TITLES[analysis.command]} from {names}"
        )
        if self._changed:
            yield element("p", "The input has changed since this notebook was made.", "warning")
        yield element("h2", "Results")
        for doubt in analysis.loaded.log.doubts:
            yield element("p", doubt, "warning")
        for warning in list(analysis.warnings())[:3]:
            yield element("p", warning, "warning")
        if (more := len(list(analysis.warnings())) - 3) > 0:
            yield element("p", f"The diagnostics below have {more} more.", "warning")
        rows = readable.result_rows(analysis)
        yield _table(rows) if len(rows) > 1 else element("p", readable.NO_UNKNOWNS)
        yield markup.terms(readable.row_terms(analysis).items())
        if flags := readable.run_flags(analysis):
            yield element("h3", "The whole run") + markup.terms(flags.items())
        if rows := readable.qc_rows(analysis):
            yield element("h3", "QC samples") + _table(rows)
        if rows := readable.budget_rows(analysis):
            yield element("h3", "Budget of the variance") + _table(rows)
            yield element("p", _BUDGET, "caption")
        yield element("h3", "What was read") + markup.bullets(analysis.loaded.log.read)
        if notes := analysis.notes:
            yield element("h3", "Notes on the file") + markup.bullets(notes)

    def _fits(self) -> Iterator[str]:
        analysis = self._analysis
        for fitting in analysis.outcome.fittings:
            yield element("h2", analysis.title(fitting.name) or "The fit")
            kind = _KINDS.get(type(fitting.model), analysis.command)
            kind = "dose curve" if kind == "dose" and isinstance(fitting.model, Curve) else kind
            alt = "Response against amount with the fitted curve, above a panel of residuals."
            yield markup.image(figures.picture(analysis, [fitting]), _PICTURES[kind], alt)
            yield element("p", _equation(fitting)) + _parameters(fitting)
            yield from _choice(fitting)
            if rows := readable.standard_rows(fitting):
                yield element("h3", "Standards, read back from the curve") + _table(rows)
            for title, rows in readable.anova_tables(fitting).items():
                yield element("h3", title) + _table(rows)
            yield element("h3", "Diagnostics") * bool(fitting.checks) + markup.terms(
                (f"{name[0].upper()}{name[1:]}: {check.status}", f"{check.finding} {advice}")
                for name, check in fitting.checks.items()
                for advice in [as_options(check.advice) * (check.status != "ok")]
            )
            yield from _limits(fitting, analysis.loaded.unit)
            if plate := markup.plate_map(fitting.readings, analysis.command == "estimate"):
                yield element("h3", "Plate map") + plate
                key = "Each well's contents, above its reading; a higher reading is darker."
                bold = " Standards are in bold." * (analysis.command == "estimate")
                yield element("p", key + bold, "caption")

    def _methods(self) -> Iterator[str]:
        yield element("h2", "Methods") + element("p", self._analysis.methods_paragraph)

    def _record(self) -> Iterator[str]:
        analysis = self._analysis
        libraries = ("numpy", "scipy", "pandas", "matplotlib", "openpyxl")
        versions = {"invcal": __version__, "Python": platform.python_version()}
        versions |= {name: importlib.metadata.version(name) for name in libraries}
        seed = analysis.outcome.seed
        command = as_words(analysis.command, analysis.files, analysis.options)
        yield element("h2", "Record")
        yield markup.terms(
            [
                ("Command and options", command),
                *((f"SHA-256 of {f}", digest) for f, digest in analysis.loaded.checksums.items()),
                ("Seed", "None: nothing was resampled." if seed is None else str(seed)),
                ("Versions", ", ".join(f"{name} {each}" for name, each in versions.items())),
            ]
        )


def _table(rows: readable.Rows) -> str:
    return markup.table(rows, readable.numeric_columns(rows))


def _equation(fitting: Fitting) -> str:
    """What the parameters mean."""
    model = fitting.model
    if isinstance(model, StatedCurve):
        pairs = combinations(enumerate(model.parameters), 2)
        return (
            f"The curve is y = {_CURVES[model.model]}. The standard errors follow from the stated "
            "uncertainties, and not from the scatter."
        ) + "".join(
            f" The covariance of {a} and {b} is {model.covariance[i, j]:.5g}."
            for (i, a), (j, b) in pairs
        )
    if isinstance(model, Curve):
        scale = "the natural log of a reading" if model.log_response else "a reading"
        y, curve = "y", _CURVES[model.model]
        if model.log_amount:
            y = "log₁₀ y" if model.log_response else y
            curve = curve.replace("x²", "(x)²").replace("x", "log₁₀ x")
        return (
            f"The curve is {y} = {curve}. Sigma is the standard deviation of {scale}"
            f"{' of weight 1' * bool(model.power)}, on {model.df} degrees of freedom. "
            f"R² is {model.r_squared:.5f}; a high value does not show that the model fits."
        )
    if isinstance(model, Additions):
        return (
            "The line is y = intercept + slope · added, and the sample holds intercept / slope. "
            "Sigma is the standard deviation of a reading"
            f"{' of weight 1' * bool(model.curve.power)}, on {model.curve.df} degrees of "
            "freedom."
        )
    if isinstance(model, QuantalFit):
        return f"The line is {model.link} = intercept + slope · log₁₀ dose."
    if isinstance(model, InterlabFit):
        return (
            "A reading is intercept + slope · x · exp(η) + ε, where η and ε are normal errors. "
            "These estimates are by maximum likelihood."
        )
    if isinstance(model, ParallelLogisticFit):
        y = TRANSFORMS[model.transform].label.format("response")
        return f"Each curve is {y} = {_CURVES['4pl']}, with its own C."
    if isinstance(model, Polygon):
        return "No curve is fitted. The trim is the share left out of each tail."
    if isinstance(model, SlopeRatioFit):
        y = TRANSFORMS[model.transform].label.format("response")
        return f"Each line is {y} = intercept + slope · dose."
    if isinstance(model, ParallelFit) and model.transform != "none":
        y = TRANSFORMS[model.transform].label.format("response")
        return f"The slope is that of {y} against log₁₀ dose."
    return "The slope is against log₁₀ dose."


def _parameters(fitting: Fitting) -> str:
    errors = {name: f"{error:.2g}" for name, error in fitting.standard_errors.items()}
    errors |= dict.fromkeys(getattr(fitting.model, "fixed", ()), "fixed")
    rows = [
        [name, f"{value:.5g}", errors.get(name, "")] for name, value in fitting.parameters.items()
    ]
    width = 3 if errors else 2
    headings = ["parameter", "estimate", "standard error"]
    return markup.table([row[:width] for row in [headings, *rows]], numeric=(1, 2))


def _choice(fitting: Fitting) -> Iterator[str]:
    curve = fitting.model
    if not (isinstance(curve, Curve) and curve.choice):
        return
    yield element("h3", "What was chosen, and why") + markup.bullets(curve.choice.splitlines())
    if not (curve.log_response or curve.fixed):  # The table has free fits to the raw response.
        yield _table(readable.candidate_rows(curve))
        yield element(
            "p",
            "The candidates side by side. ΔBIC is the distance from the best information "
            "criterion: under 2 means little. RSE is the root mean square of the standards' "
            "relative errors when they are read back. The limits above allow for the choice; "
            "those from the best row alone would not.",
            "caption",
        )


def _limits(fitting: Fitting, unit: str) -> Iterator[str]:
    if not fitting.limits:
        return
    if getattr(fitting.model, "log_amount", False):
        reason = fitting.limits["detection limit"].reason
        yield element("h3", "Limits") + element("p", f"There is no detection limit: {reason}.")
        return
    rows = [
        [name, f"{limit.x:.3g}", f"{limit.y:.4g}", "; ".join(limit.flags)]
        if limit.exists
        else [name, "none", "", limit.reason]
        for name, limit in fitting.limits.items()
    ]
    headings = ["limit", unit or "concentration", "response", "flags"]
    yield element("h3", "Limits") + markup.table([headings, *rows], numeric=(1, 2))
    yield element(
        "p",
        "For one reading of an undiluted sample. A blank passes the critical value 5% of the time, "
        "and a sample at the detection limit 95% of the time."
        " At the quantification limit, the 95% limits are within a third of the amount.",
        "caption",
    )
    if any("below detection limit" in limit.flags for limit in fitting.limits.values()):
        yield element("p", FLAGS["below detection limit"], "warning")
    if any(name.startswith("ICH") for name in fitting.limits):
        yield element("p", "ICH Q2's limits are 3.3 and 10 times sigma over the slope.", "caption")
