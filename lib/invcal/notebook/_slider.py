"""Turn what Matplotlib draws for each value of a slider into light SVG, over one background."""

from collections.abc import Callable, Iterable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Transform

_DASHES = {"--": "6 3", ":": "1.5 2.5", "-.": "7 2.5 1.5 2.5"}


def freeze(fig: Figure) -> None:
    """Fix the layout and the axes' limits, so that every frame fits the same background."""
    fig.draw_without_rendering()
    fig.set_layout_engine("none")
    for ax in fig.axes:
        ax.set_autoscale_on(False)


def frame(fig: Figure, draw: Callable[[float], str], value: float) -> dict[str, str]:
    """What ``draw`` says, and what it adds to the figure, in points. The additions are removed."""
    before = [set(ax.get_children()) for ax in fig.axes]
    text, parts = draw(value), []
    points = Affine2D().scale(72 / fig.dpi, -72 / fig.dpi).translate(0, 72 * fig.get_figheight())
    for ax, old in zip(fig.axes, before, strict=True):
        added = sorted((a for a in ax.get_children() if a not in old), key=Artist.get_zorder)
        (left, bottom), (right, top) = points.transform(ax.bbox.get_points())
        box = left, top, right - left, bottom - top
        # A nested svg element cuts off what lies outside the axes.
        place = 'x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}"'.format(*box)
        view = " ".join(f"{side:.1f}" for side in box)
        shapes = "".join(_shape(artist, artist.get_transform() + points) for artist in added)
        parts.append(f'<svg {place} viewBox="{view}">{shapes}</svg>')
        for artist in added:
            artist.remove()
    return {"text": " ".join(text.split()), "svg": "".join(parts)}


def _shape(artist: Artist, transform: Transform) -> str:
    if isinstance(artist, PolyCollection):
        colour = to_rgba_array(artist.get_facecolor())[0]
        outline = _outline(transform.transform_path(path) for path in artist.get_paths())
        return f'<path d="{outline}" fill="{to_hex(colour)}" opacity="{colour[3]:.2f}"/>'
    if not isinstance(artist, Line2D):
        raise TypeError(f"An explorer can move lines and filled bands, not {artist!r}.")
    ink, style, path = to_hex(artist.get_color()), str(artist.get_linestyle()), artist.get_path()
    pen, shapes = f'stroke="{ink}" opacity="{artist.get_alpha() or 1}"', ""
    if style != "None":
        shapes += (
            f'<path d="{_outline([transform.transform_path(path)])}" fill="none" {pen} '
            f'stroke-width="{artist.get_linewidth()}" stroke-dasharray="{_DASHES.get(style, 0)}"/>'
        )
    if artist.get_marker() != "None":
        marker, size = MarkerStyle(artist.get_marker()), artist.get_markersize()
        stamp = marker.get_transform() + Affine2D().scale(size, -size)
        centres = transform.transform(path.vertices)
        stamps = (
            (stamp + Affine2D().translate(*centre)).transform_path(marker.get_path())
            for centre in centres[np.isfinite(centres).all(axis=1)]
        )
        shapes += f'<path d="{_outline(stamps)}" fill="{ink}" {pen}/>'
    return shapes


def _outline(paths: Iterable[Path]) -> str:
    letters = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}
    return "".join(
        letters[code] + " ".join(f"{number:.1f}" for number in corners) if code in letters else "Z"
        for path in paths
        for corners, code in path.iter_segments()
    )
