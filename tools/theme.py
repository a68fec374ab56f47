"""A Sphinx extension: styles and scripts, the list of flags, and repairs to the look."""

import json
import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

import yaml
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import invcal

from . import BOOK

_ROWS_ON_A_PAGE, _LETTERS_ON_A_LINE = 30, 70


class FlagList(SphinxDirective):
    """The flags and their meanings, straight from the library."""

    def run(self) -> list[nodes.Node]:
        items = [
            nodes.definition_list_item(
                "", nodes.term(text=flag), nodes.definition("", nodes.paragraph(text=meaning))
            )
            for flag, meaning in invcal.FLAGS.items()
        ]
        return [nodes.definition_list("", *items)]


def _drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Live kernels are not used, and their scripts raise an error on every page."""
    for kind in ("script_files", "css_files"):
        context[kind][:] = [
            asset
            for asset in context[kind]
            if "thebe" not in f"{asset.filename} {asset.attributes.get('body', '')}".lower()
        ]


def _add_own_assets(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """A page alone loads the scripts and styles in the static folder that bears its name."""
    name = page.removeprefix("book/")
    for path in sorted((BOOK / "_static" / name).glob("*.js")):
        app.add_js_file(f"{name}/{path.name}")
    for path in sorted((BOOK / "_static" / name).glob("*.css")):
        app.add_css_file(f"{name}/{path.name}")


def _forward_moved_anchors(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """Tell a page where its old anchors are now, for ``moved.js``."""
    path = PurePosixPath(page)
    moves = yaml.safe_load((BOOK / "moved.yml").read_text("utf-8")).get(path.name)
    if moves is None:
        return
    addresses = {
        anchor: f"{other}.html#{anchor}"
        for other in moves.get("split into", [])
        for anchor in _anchors(app.env.get_doctree(str(path.with_name(other))))
    }
    for anchor, target in moves.get("renamed", {}).items():
        addresses[anchor] = target.replace("#", ".html#")
    app.add_js_file(None, body=json.dumps(addresses), type="application/json", id="moved-anchors")
    app.add_js_file("moved.js")


def _anchors(tree: nodes.document) -> Iterator[str]:
    for node in tree.findall(nodes.Element):
        yield from node["ids"]
        if isinstance(node, nodes.raw):  # A caption's label is written as HTML.
            yield from re.findall(r'-caption" id="([^"]+)"', node.astext())


def _wrap_long_tables(app: Sphinx, tree: nodes.document, docname: str) -> None:
    """In print, a table that spans pages wraps its cells only if its columns have widths."""
    if app.builder.format != "latex":
        return
    for table in tree.findall(nodes.table):
        rows = [[entry.astext() for entry in row.children] for row in table.findall(nodes.row)]
        longest = [max(map(len, column)) for column in zip(*rows, strict=True)]
        if len(rows) > _ROWS_ON_A_PAGE and sum(longest) > _LETTERS_ON_A_LINE:
            table["classes"] = ["colwidths-given"]
            for column, letters in zip(table.findall(nodes.colspec), longest, strict=True):
                column["colwidth"] = 4 + min(letters, 44)


def setup(app: Sphinx) -> dict[str, bool]:
    app.config.html_static_path.append(str(BOOK / "_static"))
    app.config.html_favicon = str(BOOK / "_static" / "favicon.svg")
    app.add_directive("flag-list", FlagList)
    app.add_css_file("book.css")
    for script in ("explorer.js", "scrolling.js", "tables.js"):
        app.add_js_file(script)
    app.connect("doctree-resolved", _wrap_long_tables)
    app.connect("html-page-context", _add_own_assets)
    app.connect("html-page-context", _forward_moved_anchors)
    app.connect("html-page-context", _drop_thebe, priority=900)
    return {"parallel_read_safe": True}
