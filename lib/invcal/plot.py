"""Pictures of curves and intervals. Each function takes an optional ``ax`` and returns it."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator
from matplotlib.transforms import IdentityTransform, Transform
from numpy.typing import ArrayLike

from ._estimators import checks
from ._estimators.controls import ControlHistory
from ._estimators.curve import Curve
from ._estimators.estimate import Estimate
from ._estimators.interlab.fit import InterlabFit
from ._estimators.logistic import PARAMETERS as _LOGISTIC
from ._estimators.request import Request

__all__ = [
    "calibration",
    "control_chart",
    "drop",
    "intervals",
    "laboratories",
    "precision_profile",
    "residuals",
    "style",
]

# Okabe and Ito's colours, which colour-blind readers can tell apart; dashes serve in greyscale.
_STYLES = {
    "inversion": ("#0072B2", "-"),
    "wald": ("#D55E00", "--"),
    "reverse": ("#009E73", "-."),
    "replicate-by-replicate": ("#CC79A7", ":"),
    "percentile": ("#E69F00", "--"),
    "expanded-percentile": ("#8C6BB1", "-."),
    "bootstrap-t": ("#56B4E9", ":"),
    "weighted mean": ("#222222", "-"),
    "satterthwaite": ("#0072B2", "-"),
    "fiducial": ("#009E73", "-."),
    "wald-moments": ("#CC79A7", ":"),
    "bootstrap": ("#E69F00", "--"),
    "likelihood-ratio": ("#8C6BB1", ":"),
}
_INK = "#333333"
_LINEAR = IdentityTransform()


def style(method: str) -> dict[str, Any]:
    """The colour and line style that a method has in every figure, as Matplotlib keywords."""
    checks.choice(method, "method", _STYLES)
    colour, dashes = _STYLES[method]
    return {"color": colour, "linestyle": dashes}


def calibration(
    curve: Curve,
    readings: ArrayLike | None = None,
    *,
    ax: Axes | None = None,
    n_readings: int = 1,
    **options: Any,
) -> Axes:
    """The standards, the curve and its bands, and an unknown dropped onto the amount axis.

    Parameters
    ----------
    curve : Curve
        From :func:`invcal.fit`.
    readings : float or array_like, optional
        One unknown's readings. The prediction band is then for their mean.
    ax : Axes, optional
        Where to draw.
    n_readings : int
        With no ``readings``, how many the prediction band is for.
    **options
        Passed to :meth:`invcal.Curve.invert`. The bands always use the standards' variance, so a
        pooled interval ends near, and not exactly at, the edge of the band.
    """
    ax = _axes(ax, curve)
    # This refuses a misspelt option even when there is nothing to invert.
    Request(**{k: v for k, v in options.items() if k != "controls"})
    level = options.get("confidence_level", 0.95)
    result = None if readings is None else curve.invert(readings, **options)
    values = None if readings is None else checks.column(readings, "readings")
    _scale_for(curve, ax)
    forward = ax.xaxis.get_transform()
    view = _view(curve.x, [] if result is None else [result], scale=forward)
    left, right = max(view[0], 0) if curve.model in _LOGISTIC else view[0], view[1]
    start, stop = forward.transform([left, right])
    grid = forward.inverted().transform(np.linspace(start, stop, 300))

    count = n_readings if values is None else len(values)
    what = "one reading" if count == 1 else f"a mean of {count} readings"
    reading = {k: options[k] for k in ("reading_weight", "reading_variance") if k in options}
    bands = {"the curve": (0.25, curve.band(grid, None, level))}
    if not options.get("mean_response") and (reading or not np.isnan(curve.power)):
        bands = {what: (0.13, curve.band(grid, count, level, **reading)), **bands}
    for name, (alpha, edges) in bands.items():
        label = f"{100 * level:g}% band for {name}"
        ax.fill_between(grid, *edges, color="#0072B2", alpha=alpha, linewidth=0, label=label)
    ax.plot(grid, curve.predict(grid), color=_INK, linewidth=1.3)
    ax.plot(
        curve.x,
        curve.y,
        "o",
        color=_INK,
        markersize=3.5,
        alpha=0.7,
        label="standards",
        clip_on=False,
    )
    ax.set(xlim=(left, right), xlabel="Amount", ylabel="Response")
    if result is not None and values is not None:
        bottom, top = ax.get_ylim()
        ax.set_ylim(bottom - 0.08 * (top - bottom), top + 0.05 * (top - bottom))
        mean = np.exp(np.log(values).mean()) if curve.log_response else values.mean()
        drop(result, float(mean), ax=ax)
    ax.legend(loc="upper left" if np.diff(curve.predict([left, right])) > 0 else "upper right")
    return ax


def drop(result: Estimate, response: float, *, ax: Axes | None = None) -> Axes:
    """On a plot of a curve, go across from a response and down to its confidence set."""
    ax, colour = _axes(ax, result, Estimate), _colour(result)
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    floor = bottom + 0.035 * (top - bottom)
    ax.axhline(response, color=colour, linewidth=1, label="the unknown's response")
    for end in [end for piece in result.pieces for end in piece if left < end < right]:
        ax.plot([end, end], [floor, response], color=colour, linewidth=0.9, linestyle=":")
    _draw_set(ax, result, floor)
    return ax


def residuals(curve: Curve, *, ax: Axes | None = None) -> Axes:
    """The standards' residuals, times the root of any weights, with each level's mean joined."""
    ax = _axes(ax, curve)
    values = curve.residuals * np.sqrt(curve.weights)
    levels, level, sizes = np.unique(curve.x, return_inverse=True, return_counts=True)
    _scale_for(curve, ax)
    ax.axhline(0, color=_INK, linewidth=0.8)
    ax.plot(curve.x, values, "o", color=_INK, markersize=3.5, alpha=0.7)
    ax.plot(levels, np.bincount(level, values) / sizes, color="#E69F00")
    name = "Residual" if curve.power == 0 else "Weighted residual"
    ax.set(xlabel="Amount", ylabel="Residual of log response" if curve.log_response else name)
    return ax


def precision_profile(
    curve: Curve,
    n_readings: int = 1,
    *,
    label: str | None = None,
    ax: Axes | None = None,
    **reading: Any,
) -> Axes:
    """The relative standard error of an estimate along the range; see ``Curve.precision``."""
    ax = _axes(ax, curve)
    amounts = curve.x[curve.x > 0]
    if not amounts.size:
        raise checks.InputError("A precision profile needs standards with amounts above 0.")
    grid = np.geomspace(amounts.min() / 2, amounts.max(), 200)
    ax.plot(grid, 100 * curve.precision(grid, n_readings, **reading), label=label)
    ax.set(xscale="log", yscale="log", xlabel="Amount", ylabel="Standard error (% of the amount)")
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1,) if high > 1000 * low else (1, 2, 5)))
        axis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    return ax


def laboratories(fit: InterlabFit, *, ax: Axes | None = None, **options: Any) -> Axes:
    """Each standard's distance from its own laboratory's line, and the band that should hold it.

    Parameters
    ----------
    fit : InterlabFit
        From :func:`invcal.fit_interlab`. The laboratories stand side by side at each level.
    ax : Axes, optional
        Where to draw.
    **options
        Passed to :meth:`invcal.InterlabFit.band`.
    """
    ax = _axes(ax, fit, InterlabFit)
    levels, level = np.unique(fit.x, return_inverse=True)
    width = 0.8 / len(fit.labs)
    for place, lab in enumerate(fit.labs):
        own, shift = np.array([name == lab for name in fit.lab]), (place + 0.5) * width - 0.4
        used = np.unique(level[own])
        low, high = fit.band(levels[used], lab, **options) - fit.predict(levels[used], lab)
        ax.bar(used + shift, high - low, 0.85 * width, low, color="#0072B2", alpha=0.15)
        gaps, look = fit.y[own] - fit.predict(fit.x[own], lab), "os^Dv<>PX*"[place % 10]
        ax.plot(level[own] + shift, gaps, look, color=_INK, markersize=3.5, alpha=0.75)
    ax.axhline(0, color=_INK, linewidth=0.8)
    ax.use_sticky_edges = False
    ax.set_xticks(range(len(levels)), [f"{value:g}" for value in levels])
    ax.set(xlabel="Amount", ylabel="Reading less the laboratory's line")
    if 1 < len(fit.labs) <= 10:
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
    ax = _axes(ax, history, ControlHistory)
    levels = np.unique(history.known).tolist()
    level = levels[0] if known is None and len(levels) == 1 else known
    checks.choice(level, "known", levels)
    own = history.known == level
    truth, estimate, low, high = (
        each[own] for each in (history.known, history.estimate, history.low, history.high)
    )
    runs, missed = np.arange(1, own.sum() + 1), (truth < low) | (truth > high)
    reach = 3 * np.quantile(np.abs(estimate - truth), 0.8, method="lower") or truth[0]
    bottom, top = truth[0] - reach, truth[0] + reach
    shown = np.clip(estimate, bottom, top)
    ax.vlines(runs, *np.clip([low, high], bottom, top), color="#0072B2", alpha=0.25, linewidth=1)
    ax.axhline(truth[0], color=_INK, linewidth=0.8)
    ax.plot(runs[~missed], shown[~missed], "o", color="#0072B2", ms=3, label="held")
    ax.plot(runs[missed], shown[missed], "X", color="#D55E00", ms=6, label="missed")
    for beyond, arrow in ((estimate > top, "^"), (estimate < bottom, "v")):
        ax.plot(runs[beyond], shown[beyond], arrow, color=_INK, ms=9, fillstyle="none")
    median = [np.median(shown[max(run - 6, 0) : run + 5]) for run in runs]
    ax.plot(runs, median, color=_INK, linewidth=1.5, label="median of 11 runs")
    ax.set(xlabel="Run", ylabel="Estimate of the control")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return ax


def intervals(
    results: Mapping[Any, Estimate], *, truth: float | None = None, ax: Axes | None = None
) -> Axes:
    """Named results, one a row. An arrow marks a set that runs on past the edge.

    Parameters
    ----------
    results : mapping
        Names and their estimates, such as the result of :meth:`invcal.Curve.invert_many`.
    truth : float, optional
        Draw a line at this value.
    ax : Axes, optional
        Where to draw.
    """
    ax = _axes(ax, results, Mapping)
    anchors = [result.estimate for result in results.values()] + [truth] * (truth is not None)
    ax.set_xlim(_view(np.array(anchors, dtype=float), list(results.values()), reach=np.inf))
    for row, result in enumerate(results.values()):
        _draw_set(ax, result, row)
    if truth is not None:
        ax.axvline(truth, color=_INK, linewidth=0.8, zorder=0)
    ax.set_yticks(range(len(results)), [str(name) for name in results], parse_math=False)
    ax.set_ylim(len(results) - 0.4, -0.6)
    return ax


def _axes(ax: Axes | None, subject: object, kind: type = Curve) -> Axes:
    if not isinstance(subject, kind):
        raise checks.InputError(
            f"This plot takes a {kind.__name__}, not a {type(subject).__name__}."
        )
    return plt.subplots(layout="constrained")[1] if ax is None else ax


def _scale_for(curve: Curve, ax: Axes) -> None:
    """A logistic curve needs a log axis, with a short straight stretch to hold the blank."""
    if curve.model in _LOGISTIC:
        threshold = 10 ** np.floor(np.log10(curve.x[curve.x > 0].min()))
        ax.set_xscale("symlog", linthresh=threshold, linscale=0.6)
        ax.xaxis.set_major_formatter("{x:g}")


def _view(
    anchors: checks.Floats, results: list[Estimate], reach: float = 1, scale: Transform = _LINEAR
) -> tuple[float, float]:
    """An axis range: the anchors, and the results as far as ``reach`` spans beyond them."""
    anchors = scale.transform(anchors[np.isfinite(anchors)])
    ends = [end for r in results for piece in r.pieces for end in (*piece, r.estimate)]
    shown = np.array(
        [*anchors, *scale.transform(np.array(list(filter(np.isfinite, ends))))] or [0.0]
    )
    if np.isfinite(reach):
        slack = reach * np.ptp(anchors)
        shown = np.clip(shown, anchors.min() - slack, anchors.max() + slack)
    margin = 0.06 * (np.ptp(shown) or abs(shown[0]) or 1)
    left, right = scale.inverted().transform(np.array([shown.min() - margin, shown.max() + margin]))
    return float(left), float(right)


def _draw_set(ax: Axes, result: Estimate, height: float) -> None:
    colour = _colour(result)
    left, right = _inset(ax)
    for low, high in result.pieces:
        ends = np.clip([low, high], left, right)
        ax.plot(ends, [height] * 2, color=colour, linewidth=2.5, solid_capstyle="butt")
        for end, beyond, arrow in zip(ends, (low < left, high > right), "<>", strict=True):
            ax.plot(end, height, arrow if beyond else "|", color=colour, ms=8, clip_on=False)
    ax.plot(result.estimate, height, "o", color=colour, markeredgecolor="white", markersize=8)


def _inset(ax: Axes) -> tuple[float, float]:
    """Just inside the ends of the axis, where an arrow shows whole."""
    left, right = (ax.transAxes - ax.transData).transform([(0.012, 0), (0.988, 0)])[:, 0]
    return float(left), float(right)


def _colour(result: Estimate) -> str:
    return _STYLES.get(result.method.removesuffix(" with controls"), (_INK,))[0]
