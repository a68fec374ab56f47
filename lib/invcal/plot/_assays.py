"""Pictures of bioassays, and charts that check an assay over many laboratories or runs."""

from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._estimators.bioassay.design import TRANSFORMS, PotencyFit
from .._estimators.bioassay.parallel_logistic import ParallelLogisticFit
from .._estimators.bioassay.slope_ratio import SlopeRatioFit
from .._estimators.common import Bools, Floats, InputError, require
from .._estimators.common.estimate import Estimate
from .._estimators.curves.curve import Curve
from .._estimators.curves.logistic import PARAMETERS as _LOGISTIC
from .._estimators.interlab.fit import InterlabFit
from .._estimators.runs.controls import ControlHistory
from .._estimators.runs.validation import Validation
from ._sets import INK, MARKERS, axes_for, draw_set, legend_of_names, method_colour, set_symlog

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#8C6BB1", "#56B4E9")


def preparations(fit: PotencyFit) -> Iterator[tuple[Hashable, Bools, str, str]]:
    """Each one's name, rows, colour and marker."""
    colours = cycle(COLOURS)
    for name, marker in zip(fit.preparations, cycle(MARKERS)):
        colour = INK if name == fit.standard else next(colours)
        yield name, fit._assay.rows(name), colour, marker


def draw_by_preparation(ax: Axes, fit: PotencyFit, y: Floats) -> list[Line2D]:
    """Responses or residuals against dose. Any at dose 0 come last."""
    dose, handles = fit._assay.dose, []
    for _, rows, colour, marker in preparations(fit):
        handles += ax.plot(dose[rows], y[rows], marker, color=colour, ms=4.5, alpha=0.7)
    if (zero := dose == 0).any() and ax.get_xscale() != "log":
        handles += ax.plot(dose[zero], y[zero], "o", color=INK, ms=4.5, mfc="none", clip_on=False)
    return handles


def draw_responses(ax: Axes, fit: PotencyFit, undosed: str = "undosed") -> None:
    """``undosed`` is what the legend calls any responses at dose 0."""
    handles = draw_by_preparation(ax, fit, fit._y)
    names = [f"{own} (standard)" if own == fit.standard else str(own) for own in fit.preparations]
    ax.set(xlabel="Dose", ylabel=TRANSFORMS[fit.transform].label.format("Response"))
    legend_of_names(ax, handles, [*names, undosed])


def slope_ratio(fit: SlopeRatioFit, *, ax: Axes | None = None) -> Axes:
    """The responses of a slope-ratio assay, and its fan of lines from their common intercept.

    ``fit`` is from :func:`invcal.fit_slope_ratio`. The responses are shown on its scale.
    """
    ax = axes_for(ax, fit, SlopeRatioFit)
    for name, rows, colour, _ in preparations(fit):
        span = np.array([0, fit._assay.dose[rows].max()])
        ax.plot(span, fit.predict(span, name), color=colour, linewidth=1.2)
    draw_responses(ax, fit, "blanks, not fitted" if fit._blanks_omitted else "blanks")
    return ax


def dose_response(
    curve: Curve, doses: Estimate | Iterable[Estimate] = (), *, ax: Axes | None = None
) -> Axes:
    """The responses and their logistic curve, with effective doses and their limits marked on it.

    ``doses`` are from :meth:`invcal.Curve.effective_dose`. One far beyond the doses tried is not
    drawn, and an arrow marks limits that run off the axis.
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

    ``fit`` is from :func:`invcal.fit_parallel`. The responses are shown on its scale, with any
    blocks' shifts left in.
    """
    ax = axes_for(ax, fit, ParallelLogisticFit)
    grid = _dose_axis(ax, fit._assay.dose)
    for name, _, colour, _ in preparations(fit):
        ax.plot(grid, fit.predict(grid, name), color=colour, linewidth=1.2)
    draw_responses(ax, fit)
    return ax


def _dose_axis(ax: Axes, dose: Floats) -> Floats:
    """Make a log axis, with a short straight stretch for any dose of 0. Return doses along it."""
    least, most = dose[dose > 0].min(), dose.max()
    grid = np.geomspace(least / 2, most * 2, 300)
    if dose.min() > 0:
        ax.set_xscale("log")
    else:
        set_symlog(ax, dose)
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
    """Each standard's distance from its own laboratory's line, in the band expected for it.

    ``fit`` is from :func:`invcal.fit_interlab`, and the laboratories stand side by side at each
    level. The options are those of :meth:`invcal.InterlabFit.band`.
    """
    ax = axes_for(ax, fit, InterlabFit)
    levels, level = np.unique(fit.x, return_inverse=True)
    ax.use_sticky_edges = False  # Bars would otherwise touch the axis.
    width, handles = 0.8 / len(fit.labs), []
    band = partial(fit.band, n_resamples=n_resamples, rng=rng, start=start, repair=repair)
    for place, lab in enumerate(fit.labs):
        own, shift = np.array([name == lab for name in fit.lab]), (place + 0.5) * width - 0.4
        used = np.unique(level[own])
        edges = band(levels[used], lab, confidence_level, method)
        low, high = edges - fit.predict(levels[used], lab)
        ax.bar(used + shift, high - low, 0.85 * width, low, color="#0072B2", alpha=0.15)
        gaps, look = fit.y[own] - fit.predict(fit.x[own], lab), MARKERS[place % len(MARKERS)]
        handles += ax.plot(level[own] + shift, gaps, look, color=INK, markersize=3.5, alpha=0.75)
    ax.axhline(0, color=INK, linewidth=0.8)
    ax.set_xticks(range(len(levels)), [f"{value:g}" for value in levels])
    ax.set(xlabel="Amount", ylabel="Reading less the laboratory's line")
    if 1 < len(fit.labs) <= len(MARKERS):
        legend = legend_of_names(ax, handles, fit.labs)
        legend.set(title="Laboratory", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def control_chart(
    history: ControlHistory, known: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """A control's results in the order of the runs, with a running median to show drift.

    ``history`` is from :func:`invcal.control_history`. ``known`` picks one of several controls.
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
    ax.plot(runs[~missed], shown[~missed], "o", color="#0072B2", ms=3, label="within limits")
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
    """Each QC result's error, the bias, and the band expected for a new result's error.

    A bar along the foot marks the range in which the band is within the tolerance. Results from
    runs that were set aside are crosses, in an arrowhead at the edge if they lie beyond it.

    ``validation`` is from :func:`invcal.validate`, and ``tolerance`` is the largest acceptable
    error, as a proportion of the amount.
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
