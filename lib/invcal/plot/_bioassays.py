"""Pictures of bioassays and of dose-response curves."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._estimators.bioassay.design import TRANSFORMS, details
from .._estimators.bioassay.parallel_logistic import ParallelLogisticFit
from .._estimators.bioassay.slope_ratio import SlopeRatioFit
from .._estimators.common.arrays import Floats
from .._estimators.common.estimate import Estimate
from .._estimators.common.require import InputError
from .._estimators.curves.curve import Curve
from .._estimators.curves.logistic import PARAMETERS as _LOGISTIC
from ._sets import INK, MARKERS, axes_for, draw_set, style

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#8C6BB1", "#56B4E9")


def slope_ratio(fit: SlopeRatioFit, *, ax: Axes | None = None) -> Axes:
    """The responses of a slope-ratio assay, and its fan of lines from their common intercept.

    Parameters
    ----------
    fit : SlopeRatioFit
        From :func:`invcal.fit_slope_ratio`. The responses are shown on the scale of the fit.
    ax : Axes, optional
        Where to draw.
    """
    ax = axes_for(ax, fit, SlopeRatioFit)
    colours = iter(np.resize(COLOURS, len(fit.preparations)))
    data, handles, names = details(fit), [], []
    dose = data.assay.dose
    for place, (name, slope) in enumerate(fit.slopes.items()):
        own, colour = data.assay.rows(name), INK if name == fit.standard else next(colours)
        span = np.array([0, dose[own].max()])
        ax.plot(span, fit.intercept + slope * span, color=colour, linewidth=1.2)
        marker = MARKERS[place % len(MARKERS)]
        handles += ax.plot(dose[own], data.y[own], marker, color=colour, ms=4.5, alpha=0.75)
        names.append(f"{name} (standard)" if name == fit.standard else str(name))
    if (blank := dose == 0).any():
        handles += ax.plot(dose[blank], data.y[blank], "o", color=INK, fillstyle="none")
        names.append("blanks, not fitted" if data.blanks_omitted else "blanks")
    ax.set(xlabel="Dose", ylabel=TRANSFORMS[fit.transform].label.format("Response"))
    if len(fit.preparations) <= len(MARKERS):
        # Names are set afterwards, since a legend would drop one that starts with an underscore.
        texts = ax.legend(handles, ["name"] * len(names)).get_texts()
        for text, label in zip(texts, names, strict=True):
            text.set(text=label, parse_math=False)
    return ax


def dose_response(
    curve: Curve, doses: Estimate | Iterable[Estimate] = (), *, ax: Axes | None = None
) -> Axes:
    """The responses and their logistic curve, with effective doses and their limits marked on it.

    Parameters
    ----------
    curve : Curve
        From :func:`invcal.fit`, with a logistic model.
    doses : Estimate or list of Estimate
        From :meth:`invcal.Curve.effective_dose`. One far beyond the doses is not drawn, and an
        arrow marks limits that run off the axis.
    ax : Axes, optional
        Where to draw.
    """
    ax = axes_for(ax, curve)
    if curve.model not in _LOGISTIC:
        raise InputError("This plot is of a logistic curve; fit model='4pl', or use calibration.")
    grid = _dose_axis(ax, curve.x)
    ax.plot(grid, curve.predict(grid), color=INK, linewidth=1.3)
    ax.plot(curve.x, curve.y, "o", color=INK, ms=4, alpha=0.6, label="responses", clip_on=False)
    results = [doses] if isinstance(doses, Estimate) else doses
    shown = [one for one in results if grid[0] < one.estimate < grid[-1]]
    for result in shown:
        draw_set(ax, result, float(curve.predict(result.estimate)))
    if shown:
        ax.plot([], [], "o-", color=style(shown[0].method)["color"], label="effective dose, limits")
    ax.set_ylabel("Response")
    ax.legend()
    return ax


def parallel_curves(fit: ParallelLogisticFit, *, ax: Axes | None = None) -> Axes:
    """The responses of a potency assay, and its parallel logistic curves.

    Parameters
    ----------
    fit : ParallelLogisticFit
        From :func:`invcal.fit_parallel`. The responses are shown on the scale of the fit, with any
        blocks' shifts left in.
    ax : Axes, optional
        Where to draw.
    """
    ax = axes_for(ax, fit, ParallelLogisticFit)
    data = details(fit)
    dose = data.assay.dose
    grid, handles, names = _dose_axis(ax, dose), [], []
    for place, name in enumerate(fit.preparations):
        own = data.assay.rows(name)
        colour = COLOURS[(place - 1) % len(COLOURS)] if place else INK
        ax.plot(grid, fit.predict(grid, name), color=colour, linewidth=1.2)
        marker = MARKERS[place % len(MARKERS)]
        handles += ax.plot(dose[own], data.y[own], marker, color=colour, ms=4.5, alpha=0.7)
        names.append(str(name) if place else f"{name} (standard)")
    if (undosed := dose == 0).any():
        look: Any = {"color": INK, "fillstyle": "none", "clip_on": False}
        handles += ax.plot(dose[undosed], data.y[undosed], "o", ms=4.5, **look)
        names.append("undosed")
    ax.set_ylabel(TRANSFORMS[fit.transform].label.format("Response"))
    if len(fit.preparations) <= len(MARKERS):
        for text in ax.legend(handles, names).get_texts():
            text.set_parse_math(False)
    return ax


def _dose_axis(ax: Axes, dose: Floats) -> Floats:
    """Make a log axis, with a short straight stretch for any dose of 0. Return doses along it."""
    least, most = dose[dose > 0].min(), dose.max()
    grid = np.geomspace(least / 2, most * 2, 300)
    if dose.min() > 0:
        ax.set_xscale("log")
    else:
        threshold = 10 ** np.floor(np.log10(least))
        ax.set_xscale("symlog", linthresh=threshold, linscale=0.6)
        grid = np.append(np.linspace(0, grid[0], 30, endpoint=False), grid)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    ax.set(xlim=(grid[0], grid[-1]), xlabel="Dose")
    return grid
