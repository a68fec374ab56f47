"""A Sphinx extension: chapters become pages and downloads, by any command that builds the book."""

import os
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from . import site
from .for_page import for_page
from .for_reader import as_download


class SoftwareLinks(SphinxDirective):
    """Links to the wheel and the source archive, whose names hold the version."""

    def run(self) -> list[nodes.Node]:
        up = "../" * self.env.docname.count("/")
        items = []
        for file, what in ((site.WHEEL, "the library"), (site.ARCHIVE, "the whole project")):
            link = nodes.reference(text=file, refuri=f"{up}{site.DOWNLOADS}/{file}")
            items.append(
                nodes.list_item("", nodes.paragraph("", "", link, nodes.Text(f": {what}")))
            )
        return [nodes.bullet_list("", *items)]


def _adapt_notebook(app: Sphinx, docname: str, source: list[str]) -> None:
    path = Path(app.env.doc2path(docname))
    if path.suffix == ".ipynb":
        notebook = nbformat.reads(source[0], as_version=4)
        on_screen = app.builder.format == "html"
        source[0] = nbformat.writes(for_page(notebook, path.stem, on_screen))


def _offer_targets(app: Sphinx, tree: nodes.document) -> None:
    """Let a link such as ``references.md#pesti-2022`` reach a target, as it can a heading."""
    anchors = app.env.metadata[app.env.docname].setdefault("myst_slugs", {})
    for name, anchor in tree.nameids.items():
        if anchor and tree.nametypes[name]:
            anchors.setdefault(name, (None, anchor, name))


def _point_colab_at_downloads(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """Colab needs the edition that installs the library, which is on the branch ``notebooks``."""
    for group in context.get("header_buttons", []):
        for button in group.get("buttons", []):
            if button.get("text") == "Colab":
                repository = button["url"].partition("/blob/")[0]
                button["url"] = f"{repository}/blob/notebooks/{Path(page).name}.ipynb"


class _Downloads:
    """A notebook for each page that is written, and the software, which is packed meanwhile."""

    def __init__(self) -> None:
        self.pages: set[str] = set()
        self.software: Future[None] | None = None

    def start(self, app: Sphinx) -> None:
        if app.builder.format == "html":
            self.software = ThreadPoolExecutor().submit(site.write_software, Path(app.outdir))

    def note(self, app: Sphinx, page: str, *_: Any) -> None:
        self.pages.add(page)

    def finish(self, app: Sphinx, error: Exception | None) -> None:
        if error is not None or self.software is None:
            return
        address = site.address(os.environ)
        for docname in self.pages & app.env.found_docs:
            path = Path(app.env.doc2path(docname))
            if path.suffix == ".ipynb":
                download = as_download(nbformat.read(path, as_version=4), path.stem, address)
                nbformat.write(download, Path(app.outdir, "_sources", f"{docname}.ipynb"))
        self.software.result()


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("software-links", SoftwareLinks)
    app.connect("source-read", _adapt_notebook)
    app.connect("doctree-read", _offer_targets)
    app.connect("html-page-context", _point_colab_at_downloads, priority=900)
    downloads = _Downloads()
    app.connect("builder-inited", downloads.start)
    app.connect("html-page-context", downloads.note)
    app.connect("build-finished", downloads.finish)
    return {"parallel_read_safe": True}
