"""How the chapters show computed sentences, tables and figures. It needs IPython."""

import base64
import inspect
import io
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from cycler import cycler
from IPython.display import Markdown, display
from matplotlib.figure import Figure

from .._app.reader.reading import read
from .._estimators.common import Floats, InputError
from .._estimators.common.require import message_of
from . import _slider

__all__ = [
    "comparison",
    "explorer",
    "figure",
    "read_sample",
    "read_standards",
    "say",
    "setup",
    "table",
]

_DOTS_PER_INCH = 180
_PIXELS_PER_INCH = 110  # On the page.


def setup() -> None:
    """Give Matplotlib the book's look."""
    plt.rcParams.update(
        {
            "figure.figsize": (5.4, 3.5),
            "figure.constrained_layout.use": True,
            "font.size": 11,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.titlesize": 11,
            "axes.prop_cycle": cycler(color=["#333333", "#E69F00", "#56B4E9", "#8C6BB1"]),
            "legend.frameon": False,
            "legend.fontsize": 10,
        }
    )


def read_standards(path: str | os.PathLike[str]) -> tuple[Floats, Floats]:
    """The amounts and responses of one curve's standards, from a file that ``invcal.read`` takes.

    Rows with no concentration are unknowns, and are passed over.
    """
    standards = _read(path).dropna(subset="concentration")
    if standards.empty:
        raise InputError(f"{path} has no standards; give each one's concentration.")
    for column in ("plate", "lab"):
        if column in standards and standards[column].nunique() > 1:
            raise InputError(f"{path} has more than one {column}; keep the rows of just one.")
    faults = standards.problem[standards.response.isna()]
    if len(faults):
        raise InputError(f"{faults.iloc[0]}; correct that standard, or remove its row.")
    return standards.concentration.to_numpy(float), standards.response.to_numpy(float)


def read_sample(path: str | os.PathLike[str], name: str | None = None) -> Floats:
    """The responses of one unknown in such a file: the one that is named, or else the first."""
    rows = _read(path)
    unknowns = rows[rows.concentration.isna()]
    names = list(unknowns["sample"].unique())
    if not names:
        raise InputError(f"{path} has no unknown; add its readings, with no concentration.")
    name = names[0] if name is None else str(name)
    if name not in names:
        raise InputError(f"{path} has no unknown called {name!r}; choose one of {names}.")
    chosen = unknowns[unknowns["sample"] == name]
    faults = chosen.problem[chosen.response.isna()]
    if len(faults):
        raise InputError(f"{faults.iloc[0]}; correct that reading, or remove its row.")
    return chosen.response.to_numpy(float)


def _read(path: str | os.PathLike[str]) -> pd.DataFrame:
    try:
        return read(path)
    except InputError as error:
        if not (isinstance(path, str | os.PathLike) and Path(path).is_file()):
            raise
        raise InputError(
            message_of(error),
            " A chapter cannot take the command's options. Give it a table with one reading in "
            "each row, and head the columns sample, concentration and response.",
        ) from None


def say(text: str) -> None:
    """Show Markdown as prose. With an f-string, a sentence follows the numbers behind it."""
    display(Markdown(inspect.cleandoc(text)))


def table(
    frame: pd.DataFrame,
    formats: str | Mapping[str, str] = ".4g",
    caption: str = "",
    *,
    folded: str = "",
) -> None:
    """Show a table. The text in its cells is never read as markup.

    Its index is shown if it has a name. ``formats`` is a format for the floats, such as ``".1f"``,
    or one for each named column. ``caption`` is Markdown, shown beneath. ``folded`` is a title
    under which the table is folded away, and it then has no number.
    """
    if any(frame.index.names):
        frame = frame.reset_index()
    columns = []
    for name, values in frame.items():
        spec = formats if isinstance(formats, str) else formats.get(str(name), ".4g")
        rule = "--:" if pd.api.types.is_numeric_dtype(values) else ":--"
        columns.append([_escape(name), rule, *(_cell(value, spec) for value in values)])
    text = _markdown_table(zip(*columns, strict=True))
    if folded:
        say(f"<details><summary>{escape(folded)}</summary>\n\n{text}\n\n{caption}\n\n</details>")
    else:
        say(text + _caption("table", caption) if caption else text)


def comparison(rows: Mapping[str, tuple[str, str]], caption: str) -> None:
    """Show a paper's results beside ours, in the layout that every reproduction uses.

    ``rows`` maps each quantity to the paper's value and ours. Both are text, so that the paper's
    keeps the digits that it printed. ``caption`` is as for :func:`table`.
    """
    lines = [["Quantity", "Paper", "Ours"], [":--", "--:", "--:"]]
    for quantity, values in rows.items():
        signed = [re.sub(r"(?<!\w)-(?=\d)", "−", value) for value in values]
        lines.append([_escape(text) for text in (quantity, *signed)])
    say(_markdown_table(lines) + _caption("table", caption))


def figure(fig: Figure, caption: str, alt: str) -> None:
    """Show a figure and close it.

    ``caption`` gives its point in Markdown, and ``alt`` describes it to a reader who cannot see it.
    """
    _show(fig, caption, alt, {})


def explorer(
    fig: Figure,
    draw: Callable[[float], str],
    values: Sequence[float],
    label: str,
    caption: str,
    alt: str,
    start: int = 0,
    *,
    play: bool = False,
) -> None:
    """Show a figure that has a slider on the book's web page, and is a still picture elsewhere.

    ``fig`` has all that does not move, with the axes' limits set. Given one of the slider's
    ``values``, ``draw`` adds lines and filled bands, and returns a sentence about them. ``label``
    says what the slider sets, and ``start`` is the place of its first stop, and of the still
    picture. ``play`` adds a button that runs through the stops. The rest is as for :func:`figure`.
    """
    _slider.freeze(fig)
    slider = {
        "label": label,
        "start": start,
        "play": play,
        "size": (72 * fig.get_size_inches()).round(1).tolist(),
        "background": _png(fig),
        "frames": [{"value": f"{v:.4g}", **_slider.frame(fig, draw, v)} for v in values],
    }
    draw(values[start])
    _show(fig, caption, alt, {"explorer": slider})


def _png(fig: Figure) -> str:
    image = io.BytesIO()
    fig.savefig(image, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return base64.b64encode(image.getvalue()).decode()


def _show(fig: Figure, caption: str, alt: str, extra: Mapping[str, object]) -> None:
    alt = " ".join(alt.split())
    display(
        {"image/png": _png(fig), "text/plain": alt},
        metadata={
            "image/png": {"width": round(_PIXELS_PER_INCH * fig.get_figwidth()), "alt": alt},
            **extra,
        },
        raw=True,
    )
    plt.close(fig)
    say(_caption("figure", caption))


def _markdown_table(rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _caption(kind: str, text: str) -> str:
    return f'\n\n<div class="{kind}-caption">\n\n{" ".join(text.split())}\n\n</div>'


def _cell(value: object, spec: str) -> str:
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, float):
        return re.sub("^-", "−", format(value, f"z{spec}")).replace("inf", "∞")
    return _escape(value)


def _escape(text: object) -> str:
    return re.sub(r"([\\`*_{}\[\]<>|$&~])", r"\\\1", " ".join(str(text).split()))
