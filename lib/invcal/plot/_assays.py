"""Pictures of bioassays, and charts that check an assay over many laboratories or runs."""

from collections.abc import Hashable, Iterable, Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._estimators.bioassay.design import TRANSFORMS, PotencyFit, details
from .._estimators.bioassay.parallel_logistic import ParallelLogisticFit
from .._estimators.bioassay.slope_ratio import SlopeRatioFit
from .._estimators.common import require
from .._estimators.common.arrays import Bools, Floats
from .._estimators.common.estimate import Estimate
from .._estimators.common.require import InputError
from .._estimators.curves.curve import Curve
from .._estimators.curves.logistic import PARAMETERS as _LOGISTIC
from .._estimators.interlab.fit import InterlabFit
from .._estimators.runs.controls import ControlHistory
from .._estimators.runs.validation import Validation
from ._sets import INK, MARKERS, axes_for, draw_set, legend_of_names, method_colour

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#8C6BB1", "#56B4E9")


class Series(NamedTuple):
    """One preparation's responses, and how they are drawn."""

    name: Hashable
    label: str
    rows: Bools
    colour: str
    marker: str


def preparations(fit: PotencyFit) -> Iterator[Series]:
    colours = cycle(COLOURS)
    for name, marker in zip(fit.preparations, cycle(MARKERS)):
        rows = details(fit).assay.rows(name)
        if name == fit.standard:
            yield Series(name, f"{name} (standard)", rows, INK, marker)
        else:
            yield Series(name, str(name), rows, next(colours), marker)


def _draw_responses(ax: Axes, fit: PotencyFit, undosed: str) -> None:
    """``undosed`` is what the legend calls any responses at dose 0."""
    dose, y = details(fit).assay.dose, details(fit).y
    handles: list[Line2D] = []
    labels = []
    for own in preparations(fit):
        handles += ax.plot(
            dose[own.rows], y[own.rows], own.marker, color=own.colour, ms=4.5, alpha=0.7
        )
        labels.append(own.label)
    if (zero := dose == 0).any():
        handles += ax.plot(
            dose[zero], y[zero], "o", color=INK, ms=4.5, fillstyle="none", clip_on=False
        )
        labels.append(undosed)
    ax.set(xlabel="Dose", ylabel=TRANSFORMS[fit.transform].label.format("Response"))
    if len(fit.preparations) <= len(MARKERS):
        legend_of_names(ax, handles, labels)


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
    for own in preparations(fit):
        span = np.array([0, details(fit).assay.dose[own.rows].max()])
        ax.plot(span, fit.predict(span, own.name), color=own.colour, linewidth=1.2)
    _draw_responses(ax, fit, "blanks, not fitted" if details(fit).blanks_omitted else "blanks")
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
        ax.plot([], [], "o-", color=method_colour(shown[0]), label="effective dose, limits")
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
    grid = _dose_axis(ax, details(fit).assay.dose)
    for own in preparations(fit):
        ax.plot(grid, fit.predict(grid, own.name), color=own.colour, linewidth=1.2)
    _draw_responses(ax, fit, "undosed")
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


def laboratories(
    fit: InterlabFit,
    *,
    ax: Axes | None = None,
    confidence_level: float = 0.95,
    method: str = "satterthwaite",
    n_resamples: int | None = None,
    rng: int | np.random.Generator | None = None,
    start: str | None = None,
    repair: bool = False,
) -> Axes:
    """Each standard's distance from its own laboratory's line, and the band that should hold it.

    Parameters
    ----------
    fit : InterlabFit
        From :func:`invcal.fit_interlab`. The laboratories stand side by side at each level.
    ax : Axes, optional
        Where to draw.
    confidence_level, method, n_resamples, rng, start, repair
        Passed to :meth:`invcal.InterlabFit.band`.
    """
    ax = axes_for(ax, fit, InterlabFit)
    levels, level = np.unique(fit.x, return_inverse=True)
    ax.use_sticky_edges = False  # Bars would otherwise touch the axis.
    width = 0.8 / len(fit.labs)
    for place, lab in enumerate(fit.labs):
        own, shift = np.array([name == lab for name in fit.lab]), (place + 0.5) * width - 0.4
        used = np.unique(level[own])
        edges = fit.band(
            levels[used],
            lab,
            confidence_level,
            method,
            n_resamples=n_resamples,
            rng=rng,
            start=start,
            repair=repair,
        )
        low, high = edges - fit.predict(levels[used], lab)
        ax.bar(used + shift, high - low, 0.85 * width, low, color="#0072B2", alpha=0.15)
        gaps, look = fit.y[own] - fit.predict(fit.x[own], lab), MARKERS[place % len(MARKERS)]
        ax.plot(level[own] + shift, gaps, look, color=INK, markersize=3.5, alpha=0.75)
    ax.axhline(0, color=INK, linewidth=0.8)
    ax.set_xticks(range(len(levels)), [f"{value:g}" for value in levels])
    ax.set(xlabel="Amount", ylabel="Reading less the laboratory's line")
    if 1 < len(fit.labs) <= len(MARKERS):
        names = [str(lab) for lab in fit.labs]
        legend = ax.legend(
            ax.lines[-len(names) - 1 : -1],
            names,
            title="Laboratory",
            loc="upper left",
            bbox_to_anchor=(1, 1),
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    return ax


def control_chart(
    history: ControlHistory, known: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """A control's results in the order of the runs, with a running median to show drift.

    Parameters
    ----------
    history : ControlHistory
        From :func:`invcal.control_history`.
    known : float, optional
        Which control, if there are several.
    ax : Axes, optional
        Where to draw.
    """
    ax = axes_for(ax, history, ControlHistory)
    levels = np.unique(history.known).tolist()
    level = levels[0] if known is None and len(levels) == 1 else known
    require.choice(level, "known", levels)
    own = history.known == level
    truth, estimate, low, high = (
        each[own] for each in (history.known, history.estimate, history.low, history.high)
    )
    runs, missed = np.arange(1, own.sum() + 1), (truth < low) | (truth > high)
    reach = 3 * np.quantile(np.abs(estimate - truth), 0.8, method="lower")
    if reach == 0:
        reach = truth[0]
    bottom, top = truth[0] - reach, truth[0] + reach
    shown = np.clip(estimate, bottom, top)
    ax.vlines(runs, *np.clip([low, high], bottom, top), color="#0072B2", alpha=0.25, linewidth=1)
    ax.axhline(truth[0], color=INK, linewidth=0.8)
    ax.plot(runs[~missed], shown[~missed], "o", color="#0072B2", ms=3, label="held")
    ax.plot(runs[missed], shown[missed], "X", color="#D55E00", ms=6, label="missed")
    for beyond, arrow in ((estimate > top, "^"), (estimate < bottom, "v")):
        ax.plot(runs[beyond], shown[beyond], arrow, color=INK, ms=9, fillstyle="none")
    median = [np.median(shown[max(run - 6, 0) : run + 5]) for run in runs]
    ax.plot(runs, median, color=INK, linewidth=1.5, label="median of 11 runs")
    ax.set(xlabel="Run", ylabel="Estimate of the control")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return ax


def accuracy_profile(
    validation: Validation, tolerance: float = 0.15, *, ax: Axes | None = None
) -> Axes:
    """Each QC result's error, the bias, and the band that should hold a new result's error.

    A bar along the foot marks the range in which the band is within the tolerance. Results from
    runs that were set aside are crosses, in an arrowhead at the edge if they lie beyond it.

    Parameters
    ----------
    validation : Validation
        From :func:`invcal.validate`.
    tolerance : float
        The largest acceptable error, as a share of the amount.
    ax : Axes, optional
        Where to draw.
    """
    ax = axes_for(ax, validation, Validation)
    valid, table = validation.valid_range(tolerance), validation.to_frame()
    levels = validation.levels
    x = np.union1d(np.geomspace(levels[0], levels[-1], 200), levels)
    if len(levels) == 1:
        x = levels * [0.95, 1.05]
    # It is the errors in units of the amount that are straight between levels.
    bias, low, high = (
        100 * np.interp(x, levels, table[name] * levels) / np.clip(x, levels[0], levels[-1])
        for name in ("bias", "low", "high")
    )
    errors = 100 * (validation.estimate / validation.known - 1)
    aside = np.array([name in validation.set_aside for name in validation.run])
    reach = 1.15 * np.abs(np.r_[100 * tolerance, low, high, errors[~aside]]).max()
    band = f"{100 * validation.confidence_level:g}% prediction limits"
    ax.fill_between(x, low, high, color="#0072B2", alpha=0.15, linewidth=0, label=band)
    ax.plot(x, bias, color="#0072B2", label="bias")
    ax.axhline(0, color=INK, linewidth=0.6)
    for side, label in ((1, f"tolerance, ±{100 * tolerance:g}%"), (-1, None)):
        ax.axhline(100 * side * tolerance, color=INK, linestyle="--", linewidth=1, label=label)
    ax.plot(validation.known[~aside], errors[~aside], "o", color=INK, ms=3, alpha=0.6)
    if aside.any():
        known, shown = validation.known[aside], np.clip(errors[aside], -reach, reach)
        ax.plot(known, shown, "X", color="#D55E00", ms=6, label="set aside")
        for edge, arrow in ((reach, "^"), (-reach, "v")):
            beyond = shown == edge
            ax.plot(known[beyond], shown[beyond], arrow, color=INK, ms=11, fillstyle="none")
    if valid:
        ax.plot(valid, [-1.15 * reach] * 2, "|-", color="#009E73", linewidth=3, label="valid range")
    ax.set(xscale="log", xlabel="Known amount", ylabel="Error (%)")
    ax.set_xticks(levels, [f"{level:.3g}" for level in levels])
    ax.minorticks_off()
    if len(levels) == 1:
        ax.set_xlim(levels * [0.8, 1.25])
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax
