"""The pieces of HTML that a report is made of. All text passes through ``_text``."""

import base64
import html
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd

from ..reader.cells import LETTERS, well_name
from .readable import printable


def _text(text: object) -> str:
    return html.escape(printable(str(text)))


def element(tag: str, text: object, kind: str = "") -> str:
    opening = f'{tag} class="{kind}"' if kind else tag
    return f"<{opening}>{_text(text)}</{tag}>"


def bullets(items: Iterable[str]) -> str:
    listed = "".join(element("li", item) for item in items)
    return f"<ul>{listed}</ul>" if listed else ""


def table(rows: Sequence[Sequence[object]], numeric: Collection[int] = ()) -> str:
    """The first row holds the headings."""

    def line(tag: str, row: Sequence[object]) -> str:
        cells = (element(tag, cell, "number" * (i in numeric)) for i, cell in enumerate(row))
        return f"<tr>{''.join(cells)}</tr>"

    body = "\n".join(line("td", row) for row in rows[1:])
    return _scrolling(f"<table><thead>{line('th', rows[0])}</thead><tbody>{body}</tbody></table>")


def terms(items: Iterable[tuple[str, str]]) -> str:
    listed = "".join(element("dt", term) + element("dd", meaning) for term, meaning in items)
    return f"<dl>{listed}</dl>" if listed else ""


def image(png: bytes, caption: str, alt: str) -> str:
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    picture = f'<img src="{source}" alt="{_text(alt)}" width="640">'
    return f"<figure>{picture}{element('figcaption', caption)}</figure>"


def plate_map(readings: pd.DataFrame, by_amount: bool) -> str:
    """Each well's contents and reading, shaded by the reading. Empty if there is no one plate."""
    wells = list(readings.get("well", []))
    if not wells or len(set(wells)) < len(wells) or not all(map(well_name, wells)):
        return ""
    large = any(well[0] > "H" or int(well[1:]) > 12 for well in wells)
    letters, numbers = (LETTERS, range(1, 25)) if large else (LETTERS[:8], range(1, 13))
    shades = (readings.y - readings.y.min()) / ((readings.y.max() - readings.y.min()) or 1)
    cells = {}
    for well, name, x, y, shade in zip(
        wells, readings["sample"], readings.x, readings.y, shades, strict=True
    ):
        known = by_amount and not np.isnan(x)
        label = element("b", f"{x:g}") if known else element("span", name)
        look = (
            'class="missing"'
            if np.isnan(y)
            else f'style="background:#56b4e9{int(210 * shade):02x}"'
        )
        reading = "left out" if np.isnan(y) else f"{y:.4g}" if abs(y) < 1000 else f"{y:.0f}"
        cells[well] = f"<td {look}>{label}<br>{reading}</td>"
    head = "".join(element("th", number) for number in ("", *numbers))
    body = "".join(
        f"<tr><th>{letter}</th>{''.join(row)}</tr>"
        for letter in letters
        for row in [(cells.get(f"{letter}{number}", "<td></td>") for number in numbers)]
    )
    return _scrolling(f'<table class="plate"><tr>{head}</tr>{body}</table>')


def _scrolling(content: str) -> str:
    return f'<div class="scroll" tabindex="0">{content}</div>'
