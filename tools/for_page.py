"""Adapt an executed chapter to a web page, or to a PDF."""

import ast
import copy
import html
import json
import re
from typing import Any

from nbformat import NotebookNode, from_dict

from .chapters import tags
from .numbering import number_captions, rewrite_prose
from .questions import add_quick_questions

_EXPLORER = """<div class="explorer" style="max-width: {width}px">
<div class="explorer-picture"><img alt="{alt}" src="data:image/png;base64,{background}">
<svg class="explorer-frame" viewBox="0 0 {size[0]} {size[1]}" aria-hidden="true">{svg}</svg></div>
<label><span>{label}: <b class="explorer-value">{value}</b></span>
<input type="range" min="0" max="{last}" value="{start}" disabled></label>
{button}<p class="explorer-text" aria-live="polite">{text}</p>
<script type="application/json">{frames}</script></div>"""
_PLAY = '<button type="button" class="btn btn-sm btn-outline-secondary" hidden>Play</button>'
_FOLD = re.compile(r"(?s)<details><summary>(.*?)</summary>\n(.*?)</details>")


def for_page(notebook: NotebookNode, name: str, on_screen: bool) -> NotebookNode:
    """A page that is not ``on_screen`` is for print, where nothing can be unfolded or moved."""
    notebook = copy.deepcopy(notebook)
    add_quick_questions(notebook, name, on_screen)
    number_captions(notebook, name)
    _join_set_up(notebook)
    for cell in notebook.cells:
        options = cell.metadata.setdefault("mystnb", {})
        rewrite_prose(cell, lambda text: _FOLD.sub(r":::{dropdown} \1\2:::", text))
        if "solution" in tags(cell):
            _show_as_worked_answer(cell, on_screen)
        if "hide-input" in tags(cell) and not on_screen:
            cell.metadata.tags = ["remove-input"]
        if not on_screen:
            rewrite_prose(cell, _printed_captions)
        for output in cell.get("outputs", []):
            about = output.get("metadata", {})
            if on_screen and "explorer" in about:
                output.data = from_dict({"text/html": _explorer(about)})
                output.metadata = from_dict({})
            elif alt := about.get("image/png", {}).get("alt"):
                options["image"] = {"alt": alt}  # MyST-NB reads it from the cell alone.
                if not on_screen:  # So that its lettering is about the size of the text's.
                    about["image/png"]["width"] = about["image/png"]["width"] * 2 // 3
    return notebook


def _join_set_up(notebook: NotebookNode) -> None:
    """papermill needs the parameters in a cell of their own. On the page, one fold holds it all."""
    kinds = {"parameters", "injected-parameters", "setup"}
    cells = [cell for cell in notebook.cells if kinds & set(tags(cell))]
    if not cells or "remove-input" in tags(cells[0]):
        return
    *earlier, last = cells
    last.source = "\n\n".join(cell.source.strip() for cell in cells)
    last.metadata.tags = ["hide-input"]
    _prompts(last, "the parameters and set-up")
    for cell in earlier:
        cell.metadata.tags = ["remove-cell"]


def _show_as_worked_answer(cell: NotebookNode, folded: bool) -> None:
    cell.source = _working(cell.source)
    if not cell.source or "remove-input" in tags(cell):
        cell.metadata.tags = ["solution", "remove-input"]
    if folded:
        tags(cell).append("hide-output" if "remove-input" in tags(cell) else "hide-cell")
        _prompts(cell, "the solution")


def _working(code: str) -> str:
    """A solution's code, less its assertions and the calls that only show its words and tables."""
    lines = code.splitlines()
    for statement in reversed(ast.parse(code).body):
        shows = lines[statement.lineno - 1].startswith(("say(", "table(", "figure("))
        if shows or isinstance(statement, ast.Assert):
            del lines[statement.lineno - 1 : statement.end_lineno]
    return "\n".join(lines).strip()


def _prompts(cell: NotebookNode, what: str) -> None:
    prompts = {"code_prompt_show": f"Show {what}", "code_prompt_hide": f"Hide {what}"}
    cell.metadata.setdefault("mystnb", {}).update(prompts)


def _printed_captions(text: str) -> str:
    return re.sub(r'<div class="\w+-caption"[^>]*>\s*(.*?)\s*</div>', r"> \1", text, flags=re.S)


def _explorer(about: Any) -> str:
    explorer = about["explorer"]
    frames, first = explorer["frames"], explorer["frames"][explorer["start"]]
    words = {"alt": about["image/png"]["alt"], "label": explorer["label"], **first}
    return _EXPLORER.format(
        **{name: html.escape(text) for name, text in words.items() if name != "svg"},
        **{name: explorer[name] for name in ("background", "size", "start")},
        svg=first["svg"],
        button=_PLAY if explorer.get("play") else "",
        width=about["image/png"]["width"],
        last=len(frames) - 1,
        frames=json.dumps(frames).replace("</", r"<\/"),
    )
