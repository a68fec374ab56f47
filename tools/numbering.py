"""Number a chapter's figures, tables and equations, such as 2.3, and resolve references to them.

Sphinx cannot number a figure or a table whose caption is computed, so that is done here for every
edition. It does number equations; a reader's notebook gets the same numbers from here.
"""

import ast
import re
from collections import Counter
from collections.abc import Callable
from functools import cache
from itertools import accumulate

from nbformat import NotebookNode

from . import BOOK, BuildError, chapters

_CAPTION = re.compile(r'<div class="(figure|table)-caption">\s*')
_EQUATION = re.compile(r"\$\$ \(([\w-]+)\)")
# In an f-string, a role's braces are doubled.
_EQ = re.compile(r"\{\{?eq\}\}?`([\w-]+)`")
_NUMREF = re.compile(r"\{\{?numref\}\}?`([\w-]+)`")
_CAPTION_PLACE = {"figure": 1, "comparison": 1, "table": 2, "explorer": 4}  # Among the arguments.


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


def _titles(notebook: NotebookNode, chapter: str) -> list[list[str]]:
    """For each cell, the titles of its captions, such as "Figure 2.3"."""
    counts: Counter[str] = Counter()
    titles: list[list[str]] = []
    for cell in notebook.cells:
        computed = [one.get("data", {}).get("text/markdown", "") for one in cell.get("outputs", [])]
        titles.append([])
        for kind in _CAPTION.findall("".join(computed) if "outputs" in cell else cell.source):
            counts[kind] += 1
            titles[-1].append(f"{kind.capitalize()} {_number(chapter, counts[kind])}")
    return titles


def _references(notebook: NotebookNode, chapter: str, linked: bool) -> Callable[[str], str]:
    """What resolves ``numref`` roles in a text. A cell's ``label`` names its first caption."""
    cells = zip(notebook.cells, _titles(notebook, chapter), strict=True)
    by_label = {cell.metadata.get("label"): titles[0] for cell, titles in cells if titles}

    def resolved(role: re.Match[str]) -> str:
        if role[1] not in by_label:
            raise BuildError(f"Chapter {chapter} has no figure or table labelled {role[1]}.")
        return f'<a href="#{role[1]}">{by_label[role[1]]}</a>' if linked else by_label[role[1]]

    return lambda text: _NUMREF.sub(resolved, text)


def number_captions(notebook: NotebookNode, chapter: str, linked: bool = True) -> None:
    """Give each caption its title, and resolve the references to it."""
    resolve = _references(notebook, chapter, linked)
    for cell, titles in zip(notebook.cells, _titles(notebook, chapter), strict=True):
        _entitle(cell, titles, cell.metadata.get("label") if linked else None)
        rewrite_prose(cell, resolve)


def _entitle(cell: NotebookNode, titles: list[str], anchor: str | None) -> None:
    remaining = iter(titles)

    def caption(match: re.Match[str]) -> str:
        title = next(remaining)
        attribute = f' id="{anchor}"' if anchor and title == titles[0] else ""
        return f'<div class="{match[1]}-caption"{attribute}>\n\n**{title}.** '

    rewrite_prose(cell, lambda text: _CAPTION.sub(caption, text))


def number_code(notebook: NotebookNode, chapter: str) -> None:
    """Write the numbers into the code that shows captions and sentences, for when it is rerun."""
    resolve = _references(notebook, chapter, linked=False)
    for cell, titles in zip(notebook.cells, _titles(notebook, chapter), strict=True):
        if cell.cell_type != "code":
            continue
        code = with_equation_numbers(resolve(cell.source)).encode()  # ast counts bytes.
        starts = [0, *accumulate(map(len, code.splitlines(keepends=True)))]
        captions = _captions_in(code)
        if len(titles) == 1:  # There may be one for each branch of an "if".
            titles = titles * len(captions)
        elif titles and len(titles) != len(captions):
            raise BuildError(f"In chapter {chapter}, show {titles[0]} in a cell of its own.")
        for title, caption in reversed(list(zip(titles, captions, strict=False))):
            place = starts[caption.lineno - 1] + caption.col_offset
            code = code[:place] + f'"**{title}.** " + '.encode() + code[place:]
        cell.source = code.decode()


def _captions_in(code: bytes) -> list[ast.expr]:
    """The captions that the code gives to figures and to unfolded tables, from first to last."""
    captions = []
    for call in (node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call)):
        place = _CAPTION_PLACE.get(ast.unparse(call.func).removeprefix("notebook."))
        keywords = {keyword.arg: keyword.value for keyword in call.keywords}
        if place is not None and "folded" not in keywords:
            caption = call.args[place] if place < len(call.args) else keywords.get("caption")
            if caption:
                captions.append(caption)
    return sorted(captions, key=lambda caption: (caption.lineno, caption.col_offset))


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
    return _EQ.sub(lambda match: f"({numbers[match[1]]})", text)
