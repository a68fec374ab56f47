"""A calibration curve, its residuals and its precision, and a standard addition."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator
from numpy.typing import ArrayLike

from .._estimators.common import require
from .._estimators.common.estimate import Estimate
from .._estimators.common.significance import critical_value
from .._estimators.curves.curve import Curve
from .._estimators.curves.logistic import PARAMETERS as _LOGISTIC
from .._estimators.curves.request import Request
from .._estimators.curves.standard_addition import Additions, Spikes
from .._estimators.curves.stated_curve import StatedCurve
from ._sets import INK, at_height, axes_for, axis_range, draw_set, drop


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
    ax = axes_for(ax, curve)
    # This refuses a misspelt option even when there is nothing to invert.
    Request(**{k: v for k, v in options.items() if k != "controls"})
    level = options.get("confidence_level", 0.95)
    result = None if readings is None else curve.invert(readings, **options)
    values = None if readings is None else require.column(readings, "readings")
    _scale_for(curve, ax)
    if curve.log_amount and curve.log_response:
        ax.set_yscale("log")
    forward = ax.xaxis.get_transform()
    view = axis_range(curve.x, [] if result is None else [result], scale=forward)
    left, right = max(view[0], 0) if curve.model in _LOGISTIC else view[0], view[1]
    start, stop = forward.transform([left, right])
    grid = forward.inverted().transform(np.linspace(start, stop, 300))

    count = n_readings if values is None else len(values)
    what = "one reading" if count == 1 else f"a mean of {count} readings"
    reading = {k: options[k] for k in ("reading_weight", "reading_variance") if k in options}
    bands = {"the curve": (0.25, curve.band(grid, None, level))}
    knows_variance = bool(reading or curve.variance_shares) or not np.isnan(curve.power)
    if isinstance(curve, StatedCurve):
        knows_variance |= bool(np.ptp(curve.y_uncertainty) == 0)
        bars = curve.y_uncertainty, curve.x_uncertainty
        ax.errorbar(curve.x, curve.y, *bars, fmt="none", color=INK, linewidth=0.8)
    if knows_variance and not options.get("mean_response"):
        bands = {what: (0.13, curve.band(grid, count, level, **reading)), **bands}
    for name, (alpha, edges) in bands.items():
        label = f"{100 * level:g}% band for {name}"
        ax.fill_between(grid, *edges, color="#0072B2", alpha=alpha, linewidth=0, label=label)
    ax.plot(grid, curve.predict(grid), color=INK, linewidth=1.3)
    ax.plot(
        curve.x,
        curve.y,
        "o",
        color=INK,
        markersize=3.5,
        alpha=0.7,
        label="standards",
        clip_on=False,
    )
    ax.set(xlim=(left, right), xlabel="Amount", ylabel="Response")
    if result is not None and values is not None:
        ax.set_ylim(at_height(ax, -0.08), at_height(ax, 1.05))
        mean = np.exp(np.log(values).mean()) if curve.log_response else values.mean()
        drop(result, float(mean), ax=ax)
    ax.legend(loc="upper left" if np.diff(curve.predict([left, right])) > 0 else "upper right")
    return ax


def residuals(curve: Curve, *, ax: Axes | None = None) -> Axes:
    """The standards' residuals, times the root of any weights, with each level's mean joined."""
    ax = axes_for(ax, curve)
    values = curve.residuals * np.sqrt(curve.weights)
    levels, level, sizes = np.unique(curve.x, return_inverse=True, return_counts=True)
    _scale_for(curve, ax)
    ax.axhline(0, color=INK, linewidth=0.8)
    ax.plot(curve.x, values, "o", color=INK, markersize=3.5, alpha=0.7)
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
    ax = axes_for(ax, curve)
    amounts = curve.x[curve.x > 0]
    if not amounts.size:
        raise require.InputError("A precision profile needs standards with amounts above 0.")
    grid = np.geomspace(amounts.min() / 2, amounts.max(), 200)
    ax.plot(grid, 100 * curve.precision(grid, n_readings, **reading), label=label)
    ax.set(xscale="log", yscale="log", xlabel="Amount", ylabel="Standard error (% of the amount)")
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1,) if high > 1000 * low else (1, 2, 5)))
        axis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    return ax


def _scale_for(curve: Curve, ax: Axes) -> None:
    """A logistic curve needs a log axis, with a short straight stretch to hold the blank."""
    if curve.log_amount:
        ax.set_xscale("log")
        if curve.x.max() < 300 * curve.x.min():
            _plain_ticks(ax.xaxis)
    elif curve.model in _LOGISTIC:
        threshold = 10 ** np.floor(np.log10(curve.x[curve.x > 0].min()))
        ax.set_xscale("symlog", linthresh=threshold, linscale=0.6)
        ax.xaxis.set_major_formatter("{x:g}")


def _plain_ticks(axis: Axis) -> None:
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.minorticks_off()


def standard_addition(
    added: ArrayLike,
    response: ArrayLike,
    method: str = "inversion",
    confidence_level: float = 0.95,
    *,
    ax: Axes | None = None,
    weights: ArrayLike | str | None = None,
    blank: ArrayLike | None = None,
    **spikes: Any,
) -> Axes:
    """The readings, their line and its band, and the limits marked where the band meets zero.

    The arguments are those of :func:`invcal.standard_addition`. The responses are shown corrected
    for any blank and any growth in volume. The sample's amount lies on the negative side.
    """
    additions = Additions.of(added, response, Spikes(**spikes), weights, blank)
    return draw_additions(additions, additions.amount(method, confidence_level), ax)


def draw_additions(additions: Additions, result: Estimate, ax: Axes | None) -> Axes:
    curve, level = additions.curve, result.confidence_level
    ax, mirrored = axes_for(ax, curve), _mirrored(result)
    left, right = axis_range(np.array([0, *curve.x, mirrored.estimate]), [mirrored])
    grid = np.linspace(left, right, 300)
    line, margin = curve.predict(grid), critical_value(level, curve.df) * additions.spread(grid)
    label = f"{100 * level:g}% band for the line"
    ax.fill_between(
        grid, line - margin, line + margin, color="#0072B2", alpha=0.2, linewidth=0, label=label
    )
    tested = grid >= curve.x.min()
    ax.plot(grid[tested], line[tested], color=INK, linewidth=1.3)
    ax.plot(grid[~tested], line[~tested], "--", color=INK, linewidth=1.1, label="extrapolated")
    ax.plot(curve.x, curve.y, "o", color=INK, markersize=4, label="readings")
    ax.axhline(0, color=INK, linewidth=0.6)
    ax.set(xlim=(left, right), xlabel="Concentration added", ylabel="Response")
    draw_set(ax, mirrored, 0)
    ax.legend(loc="upper left" if line[-1] > line[0] else "lower left")
    return ax


def _mirrored(result: Estimate) -> Estimate:
    pieces = tuple((-high, -low) for low, high in result.pieces)
    return replace(result, estimate=-result.estimate, pieces=pieces)
