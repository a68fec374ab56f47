"""The figures of the commands: each fit above its residuals, and a validation's profile."""

import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._estimators.bioassay.design import PotencyFit
from .._estimators.bioassay.parallel import ParallelFit
from .._estimators.bioassay.parallel_logistic import ParallelLogisticFit
from .._estimators.bioassay.quantal import QuantalFit
from .._estimators.bioassay.slope_ratio import SlopeRatioFit
from .._estimators.bioassay.spearman_karber import Polygon
from .._estimators.common.arrays import Bools, Floats
from .._estimators.common.estimate import Estimate
from .._estimators.curves.curve import Curve
from .._estimators.curves.matrix_effects import Additions
from .._estimators.interlab.fit import InterlabFit
from .._estimators.runs.validation import Validation
from . import _assays, _curves
from ._sets import INK, MARKERS, draw_set, legend_of_names, log_ticks

_FOUND = "#0072B2"  # For a dose from counts.


@contextmanager
def _report_style() -> Iterator[None]:
    with mpl.rc_context(), np.errstate(all="ignore"):
        mpl.rc("font", size=10.5)
        mpl.rc("axes.spines", top=False, right=False)
        mpl.rc("legend", frameon=False, fontsize=9.5)
        mpl.rc("text", usetex=False)
        mpl.rc("svg", hashsalt="invcal")
        yield


@_report_style()
def panels(drawings: Sequence[Callable[["Panel"], None]], form: str) -> bytes:
    """An image file with a panel for each drawing."""
    across = min(len(drawings), max(2, math.isqrt(len(drawings))))
    down = math.ceil(len(drawings) / across)
    figure = Figure(figsize=(6.4 * across, 5.4 * down), layout="constrained")
    grid = figure.add_gridspec(2 * down, across, height_ratios=[3, 1.2] * down)
    for index, draw in enumerate(drawings):
        row, column = divmod(index, across)
        above = figure.add_subplot(grid[2 * row, column])
        draw(Panel(above, figure.add_subplot(grid[2 * row + 1, column])))
    return _saved(figure, form, dpi=150 if across < 4 else 75)


@_report_style()
def accuracy_profile(validation: Validation, tolerance: float, unit: str, form: str) -> bytes:
    figure = Figure(figsize=(6.4, 4.6), layout="constrained")
    ax = _assays.accuracy_profile(validation, tolerance, ax=figure.add_subplot())
    ax.set_xlabel(_with_unit("Known concentration", unit), parse_math=False)
    return _saved(figure, form, dpi=150)


@_report_style()
def recoveries(position: Floats, percent: Floats, failed: Bools, tolerance: float) -> bytes:
    """A run's checks, in the order of measurement."""
    figure = Figure(figsize=(6.4, 2.6))
    ax = figure.add_axes((0.11, 0.19, 0.87, 0.66))
    ax.axhspan(100 - 100 * tolerance, 100 + 100 * tolerance, color=_FOUND, alpha=0.12, linewidth=0)
    ax.axhline(100, color=INK, linewidth=0.8)
    percent = np.where(failed & np.isnan(percent), 0, percent)  # No peak.
    ax.plot(position[~failed], percent[~failed], "o", color=INK, ms=5, label="passed")
    ax.plot(position[failed], percent[failed], "X", color="#D55E00", ms=8, label="failed")
    ax.set(xlabel="Position in the run", ylabel="Recovery (%)", xlim=(0, position.max() + 1))
    ax.locator_params("x", integer=True)
    ax.margins(y=0.12)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=True)
    return _saved(figure, "png", dpi=150)


def _saved(figure: Figure, form: str, dpi: int) -> bytes:
    with warnings.catch_warnings(record=True) as raised:
        warnings.filterwarnings("always", "Glyph|Matplotlib currently does not support")
        figure.savefig(image := io.BytesIO(), format=form, dpi=dpi)
        if any(str(each.message).startswith("Glyph") for each in raised):
            figure.supxlabel("A box stands for a letter that the font lacks.", fontsize=9.5)
            figure.savefig(image := io.BytesIO(), format=form, dpi=dpi)
    return image.getvalue()


def _with_unit(quantity: str, unit: str) -> str:
    return f"{quantity} ({unit})" if unit else quantity


class Panel:
    """Axes for a fit, above axes for its residuals. There is a method for each kind of fit."""

    def __init__(self, above: Axes, below: Axes) -> None:
        self.above, self.below, self._quantity = above, below, "Dose"

    def label(self, title: str, unit: str, clean: Callable[[str], str]) -> None:
        """Names from a file pass through ``clean``, and are never read as mathematics."""
        self.above.set_xlabel("")
        self.above.set_title(clean(title), parse_math=False, fontsize=10.5)
        self.below.set_xlabel(clean(_with_unit(self._quantity, unit)), parse_math=False)
        if legend := self.above.get_legend():
            for text in legend.get_texts():
                text.set_text(clean(text.get_text()))

    def _share_axis(self) -> None:
        self.below.sharex(self.above)
        self.above.tick_params(labelbottom=False)

    def _curve_residuals(self, curve: Curve) -> None:
        self._share_axis()
        _curves.residuals(curve, ax=self.below)
        name = "Residual" if curve.power == 0 else "Weighted\nresidual"
        self.below.set_ylabel("Residual of\nlog response" if curve.log_response else name)

    def calibration(self, curve: Curve, confidence_level: float) -> None:
        self._quantity = "Concentration"
        self._curve_residuals(curve)
        _curves.calibration(curve, ax=self.above, confidence_level=confidence_level)

    def samples(self, curve: Curve, amounts: Floats) -> None:
        """Mark on a calibration the amounts that were read from it."""
        left, right = self.above.get_xlim()
        if len(shown := amounts[(left <= amounts) & (amounts <= right)]):
            y = curve.predict(shown)
            self.above.plot(shown, y, "D", color="#D55E00", ms=4.5, label="samples")
            _curves.legend_clear_of(curve, self.above)

    def standard_addition(self, line: Additions, amount: Estimate) -> None:
        self._quantity = "Concentration added"
        self._curve_residuals(line.curve)
        _curves.draw_additions(line, amount, self.above)

    def laboratories(self, fit: InterlabFit) -> None:
        self._quantity = "Concentration"
        _assays.laboratories(fit, ax=self.below)
        self.below.set_ylabel("Residual")
        if legend := self.below.get_legend():
            legend.remove()
        handles = []
        for lab, colour, marker in zip(fit.labs, cycle((INK, *_assays.COLOURS)), cycle(MARKERS)):
            x, y = fit.x[fit.lab == lab], fit.y[fit.lab == lab]
            ends = np.array([x.min(), x.max()])
            self.above.plot(ends, fit.predict(ends, lab), color=colour, linewidth=1.1)
            handles += self.above.plot(x, y, marker, color=colour, ms=4, alpha=0.7)
        self.above.set_ylabel("Response")
        if len(handles) > 1:
            legend_of_names(self.above, handles, fit.labs)

    def dose_response(self, curve: Curve, doses: Sequence[Estimate]) -> None:
        self._curve_residuals(curve)
        _assays.dose_response(curve, doses, ax=self.above)

    def _log_doses(self, left: float, right: float) -> None:
        self._share_axis()
        self.above.set(xscale="log", xlim=(left, right))
        log_ticks(self.below.xaxis, decades_only=right > 300 * left)

    def _groups(self, dose: Floats, percent: Floats, name: str) -> None:
        """The percentage that responded in each group, and the key to the doses found."""
        self._log_doses(dose.min() / 1.5, dose.max() * 1.5)
        self.above.plot(dose, percent, "o", color=INK, ms=4.5, label="groups")
        self.above.plot([], [], "o-", color=_FOUND, label=f"{name}, limits")
        self.above.set(ylabel="Responding (%)", ylim=(-3, 103))
        self.above.legend()
        self.below.axhline(0, color=INK, linewidth=0.8)

    def quantal(self, line: QuantalFit, doses: Sequence[Estimate]) -> None:
        dosed = line.dose > 0
        dose, n, responders = line.dose[dosed], line.n[dosed], line.responders[dosed]
        self._groups(dose, 100 * responders / n, "effective dose")
        left, right = self.above.get_xlim()
        grid = np.geomspace(left, right, 200)
        self.above.plot(grid, 100 * line.predict(grid), color=INK, linewidth=1.3)
        for result in doses:
            if left <= result.estimate <= right:
                draw_set(self.above, result, 100 * float(line.predict(result.estimate)), _FOUND)
        expected = line.predict(dose)
        pearson = (responders - n * expected) / np.sqrt(n * expected * (1 - expected))
        self.below.plot(dose, pearson, "o", color=INK, ms=4)
        self.below.set_ylabel("Pearson\nresidual")

    def polygon(self, shape: Polygon, median: Estimate) -> None:
        def percent(corrected: float) -> float:
            return 100 * (shape.mortality + (1 - shape.mortality) * corrected)

        observed, smoothed = 100 * shape.responders / shape.n, 100 * shape.smoothed
        self._groups(shape.dose, observed, "median dose")
        self.above.plot(shape.dose, smoothed, color=INK, linewidth=1.3)
        if shape.trim:
            for edge in (shape.trim, 1 - shape.trim):
                self.above.axhline(percent(edge), color=INK, ls=":", linewidth=0.8)
        draw_set(self.above, median, percent(0.5), _FOUND)
        gaps = np.round(observed - smoothed, 9)  # Or rounding error could set the scale.
        self.below.plot(shape.dose, gaps, "o", color=INK, ms=4)
        self.below.set_ylabel("Less the\npolygon (%)")

    def parallel_lines(self, fit: ParallelFit, counted: bool) -> None:
        dose, residuals = fit._assay.dose, fit._y.copy()
        levels = np.unique(dose[dose > 0])
        self._log_doses(levels[0] / 1.2, levels[-1] * 1.2)
        if len(levels) <= 5:
            self.below.set_xticks(levels)
        for name, rows, colour, _ in _assays.preparations(fit):
            fitted = fit.intercepts[name] + fit.slope * np.log10(dose[rows])
            ends = [dose[rows].argmin(), dose[rows].argmax()]
            self.above.plot(dose[rows][ends], fitted[ends], color=colour, linewidth=1.3)
            residuals[rows] -= fitted
        _assays.draw_responses(self.above, fit)
        self._assay_residuals(fit, residuals)
        if counted:
            self.above.set_ylabel("Proportion responding, on the link's scale")

    def slope_ratio(self, fit: SlopeRatioFit) -> None:
        self._share_axis()
        _assays.slope_ratio(fit, ax=self.above)
        assay, residuals = fit._assay, fit._y - fit.intercept
        for name, slope in fit.slopes.items():
            residuals[assay.rows(name)] -= slope * assay.dose[assay.rows(name)]
        self._assay_residuals(fit, residuals)

    def parallel_curves(self, fit: ParallelLogisticFit) -> None:
        self._share_axis()
        _assays.parallel_curves(fit, ax=self.above)
        self._assay_residuals(fit, fit.residuals)

    def _assay_residuals(self, fit: PotencyFit, residuals: Floats) -> None:
        _assays.draw_by_preparation(self.below, fit, residuals)
        self.below.axhline(0, color=INK, linewidth=0.8)
        self.below.set_ylabel("Residual")
