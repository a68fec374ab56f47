"""Each fit above its residuals. No name from a file is ever read as mathematics."""

import io
import math
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from ... import plot
from ..._estimators.bioassay.design import TRANSFORMS, details
from ..._estimators.bioassay.parallel import ParallelFit
from ..._estimators.bioassay.parallel_logistic import ParallelLogisticFit
from ..._estimators.bioassay.quantal import QuantalFit
from ..._estimators.bioassay.slope_ratio import SlopeRatioFit
from ..._estimators.bioassay.spearman_karber import Polygon
from ..._estimators.curves.curve import Curve
from ..._estimators.curves.standard_addition import Additions
from ..._estimators.interlab.fit import InterlabFit
from ...plot._curves import draw_additions
from ...plot._sets import INK, MARKERS, draw_set
from ..analyses.outcome import Fitting, from_row
from ..analyses.run import Analysis
from ..reader.assemble import curve_names
from ..reader.cells import refuse_over, shorten
from .readable import printable

LOOK: Any = {
    "font.size": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "text.usetex": False,
    "svg.hashsalt": "invcal",
}
_RESULT = "#D55E00"
_COLOURS = (INK, "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")


def check_size(analysis: Analysis) -> None:
    file, outcome = analysis.files[0], analysis.outcome
    refuse_over("curves in a report or plot", len(outcome.fittings), file)
    refuse_over("results in a report or plot", len(outcome.results), file)


def picture(analysis: Analysis, fittings: Sequence[Fitting], form: str = "png") -> bytes:
    across = min(len(fittings), max(2, math.isqrt(len(fittings))))
    down = math.ceil(len(fittings) / across)
    with mpl.rc_context(LOOK), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure = Figure(figsize=(6.4 * across, 5.4 * down), layout="constrained")
        panels = figure.add_gridspec(2 * down, across, height_ratios=[3, 1.2] * down)
        for index, fitting in enumerate(fittings):
            row, column = divmod(index, across)
            above = figure.add_subplot(panels[2 * row, column])
            below = figure.add_subplot(panels[2 * row + 1, column])
            _draw(analysis, fitting, above, below)
        image = io.BytesIO()
        figure.savefig(image, format=form, dpi=150 if across < 4 else 75)
    return image.getvalue()


def _draw(analysis: Analysis, fitting: Fitting, above: Axes, below: Axes) -> None:
    results = analysis.outcome.results
    names = curve_names(results) if analysis.command == "estimate" else results["sample"]
    own = results[names == fitting.name] if fitting.name else results
    if isinstance(fitting.model, InterlabFit):
        _laboratories(fitting.model, above, below)
    else:
        below.sharex(above)
        above.tick_params(labelbottom=False)
    if isinstance(fitting.model, Curve) and analysis.command == "dose":
        _residuals(fitting.model, below)
        doses = [from_row(row) for row in own.itertuples()]
        plot.dose_response(fitting.model, doses, ax=above)
    elif isinstance(fitting.model, ParallelLogisticFit):
        _parallel_curves(fitting.model, above, below)
    elif isinstance(fitting.model, Curve):
        _curve(fitting, own, analysis.outcome.confidence_level, above, below)
    elif isinstance(fitting.model, Additions):
        line, outcome = fitting.model, analysis.outcome
        plot.residuals(line.curve, ax=below)
        below.set_ylabel(below.get_ylabel().replace("ted ", "ted\n"))
        draw_additions(line, line.amount(outcome.method, outcome.confidence_level), above)
    elif isinstance(fitting.model, QuantalFit):
        _quantal(fitting.model, own, above, below)
    elif isinstance(fitting.model, ParallelFit):
        _parallel(fitting, above, below)
    elif isinstance(fitting.model, SlopeRatioFit):
        _slope_ratio(fitting.model, above, below)
    elif isinstance(fitting.model, Polygon):
        _polygon(fitting.model, own, above, below)
    quantity = "Concentration" if analysis.command == "estimate" else "Dose"
    quantity += " added" * isinstance(fitting.model, Additions)
    if "internal_standard" in fitting.readings:
        above.set_ylabel("Response / internal standard")
    unit = analysis.loaded.unit
    above.set_xlabel("")
    above.set_title(_label(analysis.title(fitting.name)), parse_math=False, fontsize=10.5)
    below.set_xlabel(_label(f"{quantity} ({unit})" if unit else quantity), parse_math=False)


def _label(text: str) -> str:
    return shorten(printable(text), 50)


def _residuals(curve: Curve, below: Axes) -> None:
    plot.residuals(curve, ax=below)
    below.set_ylabel(below.get_ylabel().replace(" of ", " of\n").replace("ted ", "ted\n"))


def _parallel_curves(assay: ParallelLogisticFit, above: Axes, below: Axes) -> None:
    plot.parallel_curves(assay, ax=above)
    dose, which = details(assay).assay.dose, details(assay).assay.preparation
    group = np.where(dose > 0, which, len(assay.preparations))  # Undosed are last.
    for place, line in enumerate(line for line in above.lines if line.get_linestyle() == "None"):
        look: Any = {"color": line.get_color(), "fillstyle": line.get_fillstyle(), "ms": 4}
        own = group == place
        below.plot(dose[own], assay.residuals[own], str(line.get_marker()), clip_on=False, **look)
    below.axhline(0, color=INK, linewidth=0.8)
    below.set_ylabel("Residual")
    for text in legend.get_texts() if (legend := above.get_legend()) else ():
        text.set_text(_label(text.get_text()))


def _curve(fitting: Fitting, results: Any, level: float, above: Axes, below: Axes) -> None:
    curve = fitting.model
    _residuals(curve, below)
    plot.calibration(curve, ax=above, confidence_level=level)
    amounts = results.estimate * results.get("per", 1) / results.get("dilution", 1)
    left, right = above.get_xlim()
    shown = amounts[amounts.between(left, right) & ~results["flags"].str.contains(" range")]
    if len(shown):
        above.plot(shown, curve.predict(shown), "D", color=_RESULT, ms=4.5, label="samples")
    above.legend(loc="upper left" if np.diff(curve.predict([left, right])) > 0 else "upper right")


def _quantal(line: QuantalFit, results: Any, above: Axes, below: Axes) -> None:
    dosed = line.dose > 0
    dose, n, responders = line.dose[dosed], line.n[dosed], line.responders[dosed]
    grid = np.geomspace(dose.min() / 1.5, dose.max() * 1.5, 200)
    above.plot(grid, 100 * line.predict(grid), color=INK, linewidth=1.3)
    above.plot(dose, 100 * responders / n, "o", color=INK, ms=4.5, label="groups")
    _dose_axis(above, below, grid[0], grid[-1])
    for row in results[results.estimate.between(grid[0], grid[-1])].itertuples():
        height = 100 * float(line.predict(row.estimate))
        draw_set(above, from_row(row), height)
    above.plot([], [], "o-", color=plot.style("inversion")["color"], label="effective dose, limits")
    above.set(ylabel="Responding (%)", ylim=(-3, 103))
    expected = line.predict(dose)
    pearson = (responders - n * expected) / np.sqrt(n * expected * (1 - expected))
    below.plot(dose, pearson, "o", color=INK, ms=4)
    below.set_ylabel("Pearson\nresidual")
    above.legend()


def _parallel(fitting: Fitting, above: Axes, below: Axes) -> None:
    assay, rows = fitting.model, fitting.readings
    rows = rows[rows.y.notna() & (rows.x > 0)]
    counted, handles, scale = "n" in rows, [], TRANSFORMS[assay.transform]
    for index, (name, intercept) in enumerate(assay.intercepts.items()):
        own = rows[rows["sample"] == name]
        colour, marker = _look(index)
        observed, fitted = scale.forward(own.y), intercept + assay.slope * np.log10(own.x)
        if counted:  # The half keeps groups of 0% and 100% on the chart.
            observed = details(assay).y[details(assay).assay.rows(name)]
        ends = np.array([own.x.min(), own.x.max()])
        above.plot(ends, intercept + assay.slope * np.log10(ends), color=colour, linewidth=1.3)
        handles += above.plot(own.x, observed, marker, color=colour, ms=4.5, alpha=0.7)
        below.plot(own.x, observed - fitted, marker, color=colour, ms=4, alpha=0.7)
    _dose_axis(above, below, rows.x.min() / 1.2, rows.x.max() * 1.2)
    if rows.x.nunique() <= 5:
        below.set_xticks(rows.x.unique())
    measured = scale.label.format("Response")
    above.set_ylabel("Share responding, on the link's scale" if counted else measured)
    below.set_ylabel("Residual")
    _legend(above, handles, assay.preparations)


def _slope_ratio(assay: SlopeRatioFit, above: Axes, below: Axes) -> None:
    plot.slope_ratio(assay, ax=above)
    points = [line for line in above.lines if line.get_linestyle() == "None"]
    for line, slope in zip(points, [*assay.slopes.values(), 0], strict=False):  # Blanks are last.
        x, y = np.array(line.get_data())
        look: Any = {"color": line.get_color(), "fillstyle": line.get_fillstyle(), "ms": 4}
        below.plot(x, y - assay.intercept - slope * x, str(line.get_marker()), **look)
    below.axhline(0, color=INK, linewidth=0.8)
    below.set_ylabel("Residual")
    for text in legend.get_texts() if (legend := above.get_legend()) else ():
        text.set_text(_label(text.get_text()))


def _polygon(shape: Polygon, results: Any, above: Axes, below: Axes) -> None:
    observed, spared = 100 * shape.responders / shape.n, 1 - shape.mortality
    above.plot(shape.dose, 100 * shape.smoothed, color=INK, linewidth=1.3)
    above.plot(shape.dose, observed, "o", color=INK, ms=4.5, label="groups")
    _dose_axis(above, below, shape.dose[0] / 1.5, shape.dose[-1] * 1.5)
    for share in (shape.trim, 1 - shape.trim) if shape.trim else ():
        above.axhline(100 * (shape.mortality + spared * share), color=INK, ls=":", linewidth=0.8)
    for row in results.itertuples():
        draw_set(above, from_row(row), 100 * (shape.mortality + spared / 2))
    above.plot([], [], "o-", color=plot.style("inversion")["color"], label="median dose, limits")
    above.set(ylabel="Responding (%)", ylim=(-3, 103))
    below.plot(shape.dose, observed - 100 * shape.smoothed, "o", color=INK, ms=4)
    below.set_ylabel("Less the\npolygon (%)")
    above.legend()


def _laboratories(fit: InterlabFit, above: Axes, below: Axes) -> None:
    plot.laboratories(fit, ax=below)
    below.set_ylabel("Residual")
    if legend := below.get_legend():
        legend.remove()
    handles = []
    for index, lab in enumerate(fit.labs):
        colour, marker = _look(index)
        x, y = fit.x[fit.lab == lab], fit.y[fit.lab == lab]
        ends = np.array([x.min(), x.max()])
        above.plot(ends, fit.predict(ends, lab), color=colour, linewidth=1.1)
        handles += above.plot(x, y, marker, color=colour, ms=4, alpha=0.7)
    above.set_ylabel("Response")
    if len(handles) > 1:
        _legend(above, handles, fit.labs)


def _look(index: int) -> tuple[str, str]:
    return _COLOURS[index % len(_COLOURS)], MARKERS[index % len(MARKERS)]


def _legend(ax: Axes, handles: list[Any], names: Sequence[Any]) -> None:
    """Names are set afterwards, since a legend would drop one that starts with an underscore."""
    legend = ax.legend(handles[:12], ["name"] * len(handles[:12]))
    for text, name in zip(legend.get_texts(), names, strict=False):
        text.set(text=_label(name), parse_math=False)


def _dose_axis(above: Axes, below: Axes, left: float, right: float) -> None:
    above.set(xscale="log", xlim=(left, right))
    below.xaxis.set_major_locator(LogLocator(subs=(1,) if right > 300 * left else (1, 2, 5)))
    below.xaxis.set_major_formatter("{x:g}")
    below.minorticks_off()
    below.axhline(0, color=INK, linewidth=0.8)
