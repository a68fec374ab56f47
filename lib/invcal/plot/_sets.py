"""How a method and its confidence sets look, in every figure."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TypedDict, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator
from matplotlib.transforms import IdentityTransform, Transform

from .._estimators.common import Floats, require
from .._estimators.common.estimate import Estimate
from .._estimators.curves.curve import Curve

# Okabe and Ito's colours, which colour-blind readers can tell apart; dashes serve in greyscale.
_STYLES = {
    "inversion": ("#0072B2", "-"),
    "profile": ("#0072B2", "-"),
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
    "bootstrap": ("#E69F00", ":"),
    "likelihood-ratio": ("#8C6BB1", "--"),
}
INK = "#333333"
MARKERS = "os^Dv<>PX*"  # For laboratories and preparations, in turn.
_MOST_NAMES = 12  # In a legend.
_LINEAR = IdentityTransform()
Name = TypeVar("Name", bound=Hashable)


class Style(TypedDict):
    color: str
    linestyle: str


def style(method: str) -> Style:
    """The colour and line style that a method has in every figure, as Matplotlib keywords."""
    require.choice(method, "method", _STYLES)
    colour, dashes = _STYLES[method]
    return {"color": colour, "linestyle": dashes}


def drop(result: Estimate, response: float, *, ax: Axes | None = None) -> Axes:
    """On a plot of a curve, go across from a response and down to its confidence set."""
    ax, colour = axes_for(ax, result, Estimate), method_colour(result)
    (left, right), floor = ax.get_xlim(), at_height(ax, 0.035)
    ax.axhline(response, color=colour, linewidth=1, label="the unknown's response")
    for end in [end for piece in result.pieces for end in piece if left < end < right]:
        ax.plot([end, end], [floor, response], color=colour, linewidth=0.9, linestyle=":")
    draw_set(ax, result, floor)
    return ax


def intervals(
    results: Mapping[Name, Estimate], *, truth: float | None = None, ax: Axes | None = None
) -> Axes:
    """Named results, such as those of :meth:`invcal.Curve.invert_many`, one a row.

    An arrow marks a set that runs on past the edge, and a line marks any ``truth``.
    """
    ax = axes_for(ax, results, Mapping)
    anchors = [result.estimate for result in results.values()]
    if truth is not None:
        anchors.append(truth)
    ax.set_xlim(axis_range(np.array(anchors, dtype=float), list(results.values()), reach=np.inf))
    for row, result in enumerate(results.values()):
        draw_set(ax, result, row)
    if truth is not None:
        ax.axvline(truth, color=INK, linewidth=0.8, zorder=0)
    ax.set_yticks(range(len(results)), [str(name) for name in results], parse_math=False)
    ax.set_ylim(len(results) - 0.4, -0.6)
    return ax


def axes_for(ax: Axes | None, subject: object, kind: type = Curve) -> Axes:
    if not isinstance(subject, kind):
        raise require.InputError(
            f"This plot takes a {kind.__name__}, not a {type(subject).__name__}."
        )
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # It is slow to import, and a report has its own axes.

    return plt.subplots(layout="constrained")[1]


def legend_of_names(ax: Axes, handles: Sequence[Line2D], names: Iterable[object]) -> Legend:
    """Names are set afterwards, since a legend would drop one that starts with an underscore."""
    shown = handles[:_MOST_NAMES]
    legend = ax.legend(shown, ["name" for _ in shown])
    for text, name in zip(legend.get_texts(), names, strict=False):
        text.set(text=str(name), parse_math=False)
    return legend


def axis_range(
    anchors: Floats, results: list[Estimate], reach: float = 1, scale: Transform = _LINEAR
) -> tuple[float, float]:
    """An axis range: the anchors, and the results as far as ``reach`` spans beyond them."""
    anchors = scale.transform(anchors[np.isfinite(anchors)])
    ends = [end for r in results for piece in r.pieces for end in (*piece, r.estimate)]
    shown = np.append(anchors, scale.transform(np.array([end for end in ends if np.isfinite(end)])))
    if shown.size == 0:
        shown = np.zeros(1)
    if np.isfinite(reach):
        slack = reach * np.ptp(anchors)
        shown = np.clip(shown, anchors.min() - slack, anchors.max() + slack)
    span = np.ptp(shown)
    if span == 0:  # One point alone sets no scale, so its own size does.
        span = abs(shown[0]) if shown[0] != 0 else 1
    margin = 0.06 * span
    left, right = scale.inverted().transform(np.array([shown.min() - margin, shown.max() + margin]))
    return float(left), float(right)


def draw_set(ax: Axes, result: Estimate, height: float, colour: str | None = None) -> None:
    colour = colour or method_colour(result)
    # Just inside the ends of the axis, where an arrow shows whole.
    left, right = (ax.transAxes - ax.transData).transform([(0.012, 0), (0.988, 0)])[:, 0]
    for low, high in result.pieces:
        ends = np.clip([low, high], left, right)
        ax.plot(ends, [height] * 2, color=colour, linewidth=2.5, solid_capstyle="butt")
        for end, beyond, arrow in zip(ends, (low < left, high > right), "<>", strict=True):
            ax.plot(end, height, arrow if beyond else "|", color=colour, ms=8, clip_on=False)
    ax.plot(result.estimate, height, "o", color=colour, markeredgecolor="white", markersize=8)


def at_height(ax: Axes, fraction: float) -> float:
    """The response that fraction of the way up the axis, whatever its scale."""
    scale = ax.yaxis.get_transform()
    bottom, top = scale.transform(np.array(ax.get_ylim()))
    return float(scale.inverted().transform(np.array([bottom + fraction * (top - bottom)]))[0])


def log_ticks(axis: Axis, decades_only: bool) -> None:
    axis.set_major_locator(LogLocator(subs=(1,) if decades_only else (1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.minorticks_off()


def set_symlog(ax: Axes, x: Floats) -> None:
    """A log axis, with a short straight stretch down to 0."""
    ax.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(x[x > 0].min())), linscale=0.6)
    ax.xaxis.set_major_formatter("{x:g}")


def method_colour(result: Estimate) -> str:
    return _STYLES.get(result.method.removesuffix(" with controls"), (INK,))[0]
