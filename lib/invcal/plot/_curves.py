"""A calibration curve, its residuals and its precision, and a standard addition."""

from dataclasses import fields, replace

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._estimators.common import Floats, require
from .._estimators.common.estimate import Estimate
from .._estimators.common.significance import critical_value
from .._estimators.curves.curve import Curve
from .._estimators.curves.logistic import PARAMETERS as _LOGISTIC
from .._estimators.curves.matrix_effects import Additions, Spikes
from .._estimators.curves.request import Request
from .._estimators.curves.stated_curve import StatedCurve
from .._estimators.runs.controls import ControlHistory
from .._estimators.runs.validation import Validation
from ._sets import INK, at_height, axes_for, axis_range, draw_set, drop, log_ticks, set_symlog


def calibration(
    curve: Curve,
    readings: ArrayLike | None = None,
    *,
    ax: Axes | None = None,
    n_readings: int = 1,
    method: str = "inversion",
    confidence_level: float = 0.95,
    variance: str | None = None,
    mean_response: bool = False,
    adjust: str | None = None,
    n_unknowns: int | None = None,
    reading_weight: float | None = None,
    reading_variance: float | None = None,
    n_resamples: int | None = None,
    rng: int | np.random.Generator | None = None,
    residuals: str | None = None,
    rescale: bool = False,
    batch: int | None = None,
    controls: Validation | ControlHistory | None = None,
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
    method, confidence_level, variance, mean_response, adjust, n_unknowns
        As for :meth:`invcal.Curve.invert`. The bands always use the standards' variance, so a
        pooled interval ends near, and not exactly at, the edge of the band.
    reading_weight, reading_variance, n_resamples, rng, residuals, rescale, batch, controls
        As for :meth:`invcal.Curve.invert`.
    """
    given, ax = locals(), axes_for(ax, curve)
    options = {field.name: given[field.name] for field in fields(Request)}
    Request(**options)  # This checks the options even when there is nothing to invert.
    result = None if readings is None else curve.invert(readings, controls=controls, **options)
    values = None if readings is None else require.column(readings, "readings")
    _scale_for(curve, ax)
    if curve.log_amount and curve.log_response:
        ax.set_yscale("log")
    forward = ax.xaxis.get_transform()
    view = axis_range(curve.x, [] if result is None else [result], scale=forward)
    left, right = max(view[0], 0) if curve.model in _LOGISTIC else view[0], view[1]
    start, stop = forward.transform([left, right])
    grid = forward.inverted().transform(np.linspace(start, stop, 300))

    if isinstance(curve, StatedCurve):
        bars = curve.y_uncertainty, curve.x_uncertainty
        ax.errorbar(curve.x, curve.y, *bars, fmt="none", color=INK, linewidth=0.8)
    stated = reading_weight is not None or reading_variance is not None
    if (stated or _predicts_variance(curve)) and not mean_response:
        count = n_readings if values is None else len(values)
        what = "one reading" if count == 1 else f"a mean of {count} readings"
        scatter = {name: options[name] for name in ("reading_weight", "reading_variance")}
        edges = curve.band(grid, count, confidence_level, **scatter)
        _band(ax, grid, edges, confidence_level, what, alpha=0.13)
    edges = curve.band(grid, None, confidence_level)
    _band(ax, grid, edges, confidence_level, "the curve", alpha=0.25)
    ax.plot(grid, curve.predict(grid), color=INK, linewidth=1.3)
    ax.plot(curve.x, curve.y, "o", color=INK, ms=3.5, alpha=0.7, label="standards", clip_on=False)
    ax.set(xlim=(left, right), xlabel="Amount", ylabel="Response")
    if result is not None and values is not None:
        ax.set_ylim(at_height(ax, -0.08), at_height(ax, 1.05))
        mean = np.exp(np.log(values).mean()) if curve.log_response else values.mean()
        drop(result, float(mean), ax=ax)
    legend_clear_of(curve, ax)
    return ax


def legend_clear_of(curve: Curve, ax: Axes) -> None:
    ax.legend(loc="upper left" if np.diff(curve.predict(ax.get_xlim())) > 0 else "upper right")


def _predicts_variance(curve: Curve) -> bool:
    """Whether the fit says how a new reading would scatter."""
    if isinstance(curve, StatedCurve) and np.ptp(curve.y_uncertainty) == 0:
        return True
    return bool(curve.variance_shares) or not np.isnan(curve.power)


def _band(
    ax: Axes, x: Floats, edges: tuple[Floats, Floats], level: float, what: str, alpha: float
) -> None:
    label = f"{100 * level:g}% band for {what}"
    ax.fill_between(x, *edges, color="#0072B2", alpha=alpha, linewidth=0, label=label)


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
    reading_weight: float | None = None,
    reading_variance: float | None = None,
) -> Axes:
    """The relative standard error of an estimate along the range; see ``Curve.precision``."""
    ax = axes_for(ax, curve)
    amounts = curve.x[curve.x > 0]
    if not amounts.size:
        raise require.InputError("A precision profile needs standards with amounts above 0.")
    grid = np.geomspace(amounts.min() / 2, amounts.max(), 200)
    errors = curve.precision(
        grid, n_readings, reading_weight=reading_weight, reading_variance=reading_variance
    )
    ax.plot(grid, 100 * errors, label=label)
    ax.set(xscale="log", yscale="log", xlabel="Amount", ylabel="Standard error (% of the amount)")
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        log_ticks(axis, decades_only=high > 1000 * low)
    return ax


def _scale_for(curve: Curve, ax: Axes) -> None:
    if curve.log_amount:
        ax.set_xscale("log")
        if curve.x.max() < 300 * curve.x.min():
            log_ticks(ax.xaxis, decades_only=False)
    elif curve.model in _LOGISTIC:
        set_symlog(ax, curve.x)


def standard_addition(
    added: ArrayLike,
    response: ArrayLike,
    method: str = "inversion",
    confidence_level: float = 0.95,
    *,
    ax: Axes | None = None,
    weights: ArrayLike | str | None = None,
    blank: ArrayLike | None = None,
    stock: float | None = None,
    sample_volume: float | None = None,
    volume: str | None = None,
) -> Axes:
    """The readings, their line and its band, and the limits marked where the band meets zero.

    The arguments are those of :func:`invcal.standard_addition`. The responses are shown corrected
    for any blank and any growth in volume. The sample's amount lies on the negative side.
    """
    additions = Additions.of(added, response, Spikes(stock, sample_volume, volume), weights, blank)
    return draw_additions(additions, additions.amount(method, confidence_level), ax)


def draw_additions(additions: Additions, result: Estimate, ax: Axes | None) -> Axes:
    curve, level = additions.curve, result.confidence_level
    pieces = tuple((-high, -low) for low, high in result.pieces)
    ax, mirrored = axes_for(ax, curve), replace(result, estimate=-result.estimate, pieces=pieces)
    left, right = axis_range(np.array([0, *curve.x, mirrored.estimate]), [mirrored])
    grid = np.linspace(left, right, 300)
    line, margin = curve.predict(grid), critical_value(level, curve.df) * additions.spread(grid)
    _band(ax, grid, (line - margin, line + margin), level, "the line", alpha=0.2)
    tested = grid >= curve.x.min()
    ax.plot(grid[tested], line[tested], color=INK, linewidth=1.3)
    ax.plot(grid[~tested], line[~tested], "--", color=INK, linewidth=1.1, label="extrapolated")
    ax.plot(curve.x, curve.y, "o", color=INK, markersize=4, label="readings")
    ax.axhline(0, color=INK, linewidth=0.6)
    ax.set(xlim=(left, right), xlabel="Concentration added", ylabel="Response")
    draw_set(ax, mirrored, 0)
    ax.legend(loc="upper left" if line[-1] > line[0] else "lower left")
    return ax
