"""Adapt an executed notebook to where it is going: a web page, a PDF, or a reader's own folder."""

import copy
import html
import json
import re
from typing import Any

from nbformat import NotebookNode, from_dict

_EXPLORER = """<div class="explorer" style="max-width: {width}px">
<div class="explorer-picture"><img alt="{alt}" src="data:image/png;base64,{background}">
<svg class="explorer-frame" viewBox="0 0 {size[0]} {size[1]}" aria-hidden="true">{svg}</svg></div>
<label><span>{label}: <b class="explorer-value">{value}</b></span>
<input type="range" min="0" max="{last}" value="{start}" disabled></label>
<p class="explorer-text" aria-live="polite">{text}</p>
<script type="application/json">{frames}</script></div>"""


def tags(cell: NotebookNode) -> list[str]:
    return cell.metadata.setdefault("tags", [])


def for_reader(notebook: NotebookNode) -> NotebookNode:
    """A copy that stands alone, with no pairing to a source that the reader does not have."""
    notebook = copy.deepcopy(notebook)
    notebook.metadata.pop("jupytext", None)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            output.get("metadata", {}).pop("explorer", None)
    return notebook


def for_page(notebook: NotebookNode, sliders: bool) -> NotebookNode:
    """Without ``sliders`` the page is for print, where nothing can be unfolded."""
    notebook = copy.deepcopy(notebook)
    for cell in notebook.cells:
        cell.source = with_targets(cell.source) if cell.cell_type == "markdown" else cell.source
        options = cell.metadata.setdefault("mystnb", {})
        if "solution" in tags(cell):
            # Its closing words stand beneath it, and need not be shown as code too.
            cell.source = re.sub(r"\nsay\(.*", "", cell.source, flags=re.S)
        if "solution" in tags(cell) and sliders:
            tags(cell).append("hide-cell")
            options.update(
                code_prompt_show="Show the solution", code_prompt_hide="Hide the solution"
            )
        elif "hide-input" in tags(cell) and not sliders:
            cell.metadata.tags = ["remove-input"]
        for output in cell.get("outputs", []):
            data, about = output.get("data", {}), output.get("metadata", {})
            if "text/markdown" in data:
                text = with_targets(data["text/markdown"])
                data["text/markdown"] = text if sliders else _printed_captions(text)
            if sliders and "explorer" in about:
                output.data = from_dict({"text/html": _explorer(about)})
                output.metadata = from_dict({})
            elif alt := about.get("image/png", {}).get("alt"):
                options["image"] = {"alt": alt}  # MyST-NB reads it from the cell alone.
    return notebook


def with_targets(text: str) -> str:
    """Sources link to the references as a file, which works anywhere. Sphinx wants the target."""
    return re.sub(r"\]\(references\.md#", "](#", text)


def _printed_captions(text: str) -> str:
    return re.sub(r'<div class="\w+-caption">\s*(.*?)\s*</div>', r"> \1", text, flags=re.S)


def _explorer(about: Any) -> str:
    explorer = about["explorer"]
    frames, first = explorer["frames"], explorer["frames"][explorer["start"]]
    words = {"alt": about["image/png"]["alt"], "label": explorer["label"], **first}
    return _EXPLORER.format(
        **{name: html.escape(text) for name, text in words.items() if name != "svg"},
        **{name: explorer[name] for name in ("background", "size", "start")},
        svg=first["svg"],
        width=about["image/png"]["width"],
        last=len(frames) - 1,
        frames=json.dumps(frames).replace("</", r"<\/"),
    )
