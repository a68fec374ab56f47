"""Number a chapter's figures, tables and equations, such as 2.3, and resolve references to them.

Sphinx cannot number a figure or a table whose caption is computed, so that is done here for every
edition. It does number equations; a reader's notebook gets the same numbers from here.
"""

import re
from collections import Counter
from collections.abc import Callable
from functools import cache

from nbformat import NotebookNode

from . import BOOK, BuildError, chapters

_CAPTION = re.compile(r'<div class="(figure|table)-caption">\s*')
_EQUATION = re.compile(r"\$\$ \(([\w-]+)\)")


@cache
def chapter_numbers() -> dict[str, int]:
    return {name: number for number, name in enumerate(chapters.numbered(), start=1)}


def _number(chapter: str, count: int) -> str:
    numbers = chapter_numbers()
    return f"{numbers[chapter]}.{count}" if chapter in numbers else str(count)


def rewrite_prose(cell: NotebookNode, change: Callable[[str], str]) -> None:
    """Change a cell's Markdown, whether it was typed or computed."""
    if cell.cell_type == "markdown":
        cell.source = change(cell.source)
    for output in cell.get("outputs", []):
        if "text/markdown" in output.get("data", {}):
            output.data["text/markdown"] = change(output.data["text/markdown"])


def number_captions(notebook: NotebookNode, chapter: str) -> None:
    """A cell's ``label`` names its first caption, for a ``numref`` role to refer to."""
    counts: Counter[str] = Counter()
    titles: dict[str, str] = {}

    def caption(match: re.Match[str]) -> str:
        kind, label = match[1], cell.metadata.get("label")
        counts[kind] += 1
        title, anchor = f"{kind.capitalize()} {_number(chapter, counts[kind])}", ""
        if label and label not in titles:
            titles[label], anchor = title, f' id="{label}"'
        return f'<div class="{kind}-caption"{anchor}>\n\n**{title}.** '

    def reference(match: re.Match[str]) -> str:
        if match[1] not in titles:
            raise BuildError(f"Chapter {chapter} has no figure or table labelled {match[1]}.")
        return f'<a href="#{match[1]}">{titles[match[1]]}</a>'

    for cell in notebook.cells:
        rewrite_prose(cell, lambda text: _CAPTION.sub(caption, text))
    for cell in notebook.cells:
        rewrite_prose(cell, lambda text: re.sub(r"\{numref\}`([\w-]+)`", reference, text))


@cache
def equation_numbers() -> dict[str, str]:
    return {
        label: _number(page.stem, count)
        for page in BOOK.glob("*.md")
        for count, label in enumerate(_EQUATION.findall(page.read_text("utf-8")), start=1)
    }


def with_equation_numbers(text: str) -> str:
    """MyST's labels and ``eq`` roles, as any notebook viewer can show them."""
    numbers = equation_numbers()
    text = _EQUATION.sub(lambda match: f"\\tag{{{numbers[match[1]]}}}\n$$", text)
    return re.sub(r"\{eq\}`([\w-]+)`", lambda match: f"({numbers[match[1]]})", text)
