"""A lecture's Markdown and TeX, as a slide needs them: runs of text, and pictures of equations.

Equations are pictures because LibreOffice drops PowerPoint's own from a slide's text.
"""

import io
import re
from collections.abc import Iterator

from matplotlib import rc_context
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import math_to_image

DOTS_PER_INCH = 300


def runs(markdown: str) -> Iterator[tuple[str, str]]:
    """Pieces of text, each with its style: "", "bold", "italic", "_" or "^"."""
    text = " ".join(markdown.split())
    text = re.sub(r"(?<=\d) (?=[mµ]g/|ppb|mM)|(?<==) | (?==)", "\u00a0", text)  # No break there.
    for place, part in enumerate(text.split("**")):
        for inner, piece in enumerate(part.split("$")):
            if inner % 2:
                yield from _formula(piece)
            else:
                yield piece, "bold" if place % 2 else ""


def plain_text(markdown: str) -> str:
    return "".join(text for text, _ in runs(markdown))


def _formula(formula: str) -> Iterator[tuple[str, str]]:
    """Symbols in a sentence are typed as themselves, such as σ, with TeX's _ and ^."""
    for sign, script, letters, other in re.findall(
        r"([_^])(\{.*?\}|.)|([^\W\d_²]+[\u0300-\u036f]?)|(.)", formula
    ):
        if sign:
            yield script.strip("{}"), sign
        else:
            yield letters or other, "italic" if letters else ""


def equation_picture(tex: str, points: float) -> bytes:
    """One line, in as much of TeX as Matplotlib's mathtext knows."""
    tex = " ".join(tex.replace(r"\frac", r"\dfrac").replace("−", "-").split())
    picture, font = io.BytesIO(), FontProperties(size=points, math_fontfamily="stix")
    with rc_context({"savefig.bbox": "tight", "savefig.pad_inches": 0.04}):
        math_to_image(f"${tex}$", picture, font, DOTS_PER_INCH, "png")
    return picture.getvalue()
