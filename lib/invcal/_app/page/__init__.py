"""The page for a user's own file. ``session`` is all that it does, and ``page.js`` draws it."""

import os
from importlib.resources import files
from pathlib import Path
from typing import Any

from ..cli.serve import require_extra
from ..reader.formats import content_of
from .session import Session


def app(file: str | os.PathLike[str] | None = None) -> Any:
    """A page on which to point at a file's cells, for concentrations. It needs ``invcal[app]``.

    Parameters
    ----------
    file : path, optional
        A file to start with. Otherwise the page asks for one.

    Returns
    -------
    widget
        End a notebook's cell with it. The page shows the Python that gives the same results.
    """
    require_extra("anywidget")
    import anywidget
    import traitlets

    class Page(anywidget.AnyWidget):
        _esm = (files(__name__) / "page.js").read_text("utf-8")
        _css = (files(__name__) / "page.css").read_text("utf-8")
        view = traitlets.Dict().tag(sync=True)

    def receive(_: object, message: dict[str, Any], buffers: list[memoryview]) -> None:
        try:
            if download := session.act(message, *map(bytes, buffers)):
                page.send({"name": download[0]}, [download[1]])
        finally:
            page.view = session.shown()

    session = Session()
    if file is not None:
        session.act({"do": "open", "name": Path(file).name}, content_of(os.fspath(file)))
    page = Page(view=session.shown())
    page.on_msg(receive)
    return page
