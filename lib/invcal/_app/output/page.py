"""A report as HTML: one page, or the outputs of a notebook. All text passes through ``_text``."""

import base64
import html
import json
import platform
from collections.abc import Sequence
from functools import partial
from importlib.resources import files
from pathlib import PurePath

import numpy as np
import pandas as pd

from ..analyses.run import Run
from ..reader.cell_roles import ROLES, Roles
from ..reader.cells import LETTERS, Sheet, Stored, letters, shorten, well_name
from . import sections
from .sections import Picture, PlateMap, Section, Sentences, SheetMaps, Table, Terms

# Whatever a name in the file may say, the page can neither run a script nor fetch anything.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_INTRODUCTION = (
    "This notebook made a report with `invcal`. Run it again to repeat the analysis, or change "
    "`files` and `options` in the next cell. Paths start from this notebook's folder."
)
_MOST_SHEETS, _MOST_ROWS, _MOST_COLUMNS = 4, 60, 26
_START = "from invcal.report import Report\n\nreport = Report(command, files, options, checksums)"


def as_html(run: Run, part: str, changed: bool = False) -> str:
    """One of the report's parts. ``changed`` says that the input is not what it first was."""
    pieces = []
    if part == "results":
        pieces.append(_element("h1", sections.title(run)))
        if changed:
            warning = "The input has changed since this notebook was made."
            pieces.append(_element("p", warning, "warning"))
    pieces += filter(None, map(_section, sections.sections(run, part)))
    # Jupyter would otherwise typeset a name that has two dollar signs.
    return "\n".join(['<section class="tex2jax_ignore mathjax_ignore">', *pieces, "</section>"])


def as_page(run: Run, parts: Sequence[str]) -> str:
    """``parts`` are the HTML of each of the report's parts."""
    name = f"invcal {run.command}: {PurePath(run.files[0]).name}"
    style, body = (files(__package__) / "report.css").read_text("utf-8"), "\n".join(parts)
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"{_element('title', name)}\n<style>\n{style}</style>\n</head>\n"
        f"<body>\n<main>\n{body}\n</main>\n</body>\n</html>\n"
    )


def as_display(part: str, content: str) -> dict[str, str]:
    """A part's HTML, as Jupyter takes it."""
    return {"text/html": content, "text/plain": f"The report's {part}"}


def as_notebook(run: Run, parts: Sequence[str]) -> str:
    """A notebook that makes the report again, with the outputs that running it would leave."""
    parameters = {
        "command": run.command,
        "files": run.files,
        "options": dict(run.options.given),
        "checksums": list(run.loaded.log.checksums.values()),
    }
    assignments = "".join(f"{name} = {value!r}\n" for name, value in parameters.items())
    cells = [
        {"cell_type": "markdown", "id": "about", "metadata": {}, "source": _INTRODUCTION},
        _code_cell(1, f"# Parameters\n{assignments}") | {"metadata": {"tags": ["parameters"]}},
        _code_cell(2, _START),
    ]
    for part, content in zip(sections.PARTS, parts, strict=True):
        output = {"output_type": "display_data", "metadata": {}, "data": as_display(part, content)}
        cells.append(_code_cell(len(cells), f'report.show("{part}")') | {"outputs": [output]})
    metadata = {
        "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
        "language_info": {"name": "python", "version": platform.python_version()},
    }
    notebook = {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def _code_cell(number: int, source: str) -> dict[str, object]:
    identity = {"cell_type": "code", "id": f"cell-{number}", "execution_count": number}
    return {**identity, "metadata": {}, "source": source, "outputs": []}


def _section(section: Section) -> str:
    if section.page is None or not (body := _body(section)):
        return ""
    heading = _element("h3", section.page) if section.page else ""
    if isinstance(section, Picture):
        return heading + _within("figure", body + _element("figcaption", section.caption))
    return heading + body + (_element("p", section.caption, "caption") if section.caption else "")


def _body(section: Section) -> str:
    """Empty if there is nothing to show."""
    match section:
        case Sentences([words], "heading"):
            return _element("h2", words)
        case Sentences(items, "list"):
            return _within("ul", "".join(_element("li", item) for item in items))
        case Sentences(items, style):
            return "".join(_element("p", item, "" if style == "plain" else style) for item in items)
        case Terms(meanings):
            pairs = (_element("dt", term) + _element("dd", meanings[term]) for term in meanings)
            return _within("dl", "".join(pairs))
        case Table(rows):
            return _table(list(rows))
        case Picture(png, alt):
            source = f"data:image/png;base64,{base64.b64encode(png()).decode()}"
            return f'<img src="{source}" alt="{_text(alt)}" width="640">'
        case PlateMap(readings, by_amount):
            return _plate_map(readings, by_amount)
        case SheetMaps(find):
            return _sheet_maps(find())
    return ""


def _text(text: object) -> str:
    return html.escape(sections.printable(str(text)))


def _element(tag: str, text: object, kind: str = "") -> str:
    opening = f'{tag} class="{kind}"' if kind else tag
    return f"<{opening}>{_text(text)}</{tag}>"


def _within(tag: str, content: str) -> str:
    return f"<{tag}>{content}</{tag}>" if content else ""


def _table(rows: Sequence[Sequence[str]]) -> str:
    if not rows:
        return ""
    numeric = sections.numeric_columns(rows[0])
    kinds = ["number" if column in numeric else "" for column in range(len(rows[0]))]

    def line(tag: str, row: Sequence[str]) -> str:
        return _within("tr", "".join(map(partial(_element, tag), row, kinds)))

    body = "\n".join(line("td", row) for row in rows[1:])
    return _scrolling(f"<table><thead>{line('th', rows[0])}</thead><tbody>{body}</tbody></table>")


def _sheet_maps(sheets: list[tuple[Sheet, Roles]]) -> str:
    used = {role if role in ROLES else "other" for _, roles in sheets for role in roles.values()}
    key = "".join(_cell("span", role, role) for role in ROLES if role in used)
    pieces = [f'<p class="key">{key}</p>', *(_sheet_map(*own) for own in sheets[:_MOST_SHEETS])]
    if len(sheets) > _MOST_SHEETS:
        pieces.append(_element("p", f"And {len(sheets) - _MOST_SHEETS} more sheets.", "caption"))
    return "".join(pieces)


def _sheet_map(sheet: Sheet, roles: Roles) -> str:
    down, across = {row for row, _ in roles}, {column for _, column in roles}
    rows = _shown(down, len(sheet.rows), sheet.hidden_rows, _MOST_ROWS)
    width = max(len(sheet.rows[row]) for row in rows)
    columns = _shown(across, width, sheet.hidden_columns, _MOST_COLUMNS)
    caption = sheet.label
    if len(rows) < len(sheet.rows) or len(columns) < width:
        caption += f": only {len(rows)} of its rows and {len(columns)} of its columns."
    lines = ["".join(_element("th", name) for name in ("", *map(letters, columns)))]
    for row in rows:
        cells = (_cell("td", sheet.cell(row, c), roles.get((row, c), "")) for c in columns)
        lines.append(_element("th", row + 1) + "".join(cells))
    table = f'<table class="sheet">{"".join(_within("tr", line) for line in lines)}</table>'
    return _scrolling(table) + _element("p", caption, "caption")


def _shown(used: set[int], count: int, hidden: set[int], most: int) -> list[int]:
    """Rows or columns: first those that were used, with their headings. The hidden stay hidden."""
    visible = (place for place in range(count) if place in used or place not in hidden)
    return sorted(sorted(visible, key=lambda place: used.isdisjoint((place, place + 1)))[:most])


def _cell(tag: str, text: str, role: str) -> str:
    text = f"{float(text):.7g}" if isinstance(text, Stored) else shorten(text, 24)
    if not role:
        return _element(tag, text)
    letter = ROLES.get(role, ROLES["other"])
    short = f'<abbr title="{_text(role)}">{letter}</abbr>'
    return f'<{tag} class="role-{letter}">{short}{_text(text)}</{tag}>'


def _plate_map(readings: pd.DataFrame, by_amount: bool) -> str:
    """Each well's contents and reading, shaded by the reading. Empty if there is no one plate."""
    wells = list(readings.get("well", []))
    if not wells or len(set(wells)) < len(wells) or not all(map(well_name, wells)):
        return ""
    large = any(well[0] > "H" or int(well[1:]) > 12 for well in wells)
    rows, numbers = (LETTERS, range(1, 25)) if large else (LETTERS[:8], range(1, 13))
    shades = (readings.y - readings.y.min()) / ((readings.y.max() - readings.y.min()) or 1)
    cells = {}
    wells_read = readings[["well", "sample", "x", "y"]].assign(shade=shades)
    for well, name, x, y, shade in wells_read.itertuples(index=False):
        label = _element("b", f"{x:g}") if by_amount and not np.isnan(x) else _element("span", name)
        if np.isnan(y):
            cells[well] = f'<td class="missing">{label}<br>left out</td>'
        else:
            colour = f"#56b4e9{int(210 * shade):02x}"
            reading = f"{y:.4g}" if abs(y) < 1000 else f"{y:.0f}"
            cells[well] = f'<td style="background:{colour}">{label}<br>{reading}</td>'
    head = "".join(_element("th", number) for number in ("", *numbers))
    body = ""
    for letter in rows:
        row = "".join(cells.get(f"{letter}{number}", "<td></td>") for number in numbers)
        body += f"<tr><th>{letter}</th>{row}</tr>"
    return _scrolling(f'<table class="plate"><tr>{head}</tr>{body}</table>')


def _scrolling(content: str) -> str:
    return f'<div class="scroll" tabindex="0">{content}</div>'
