"""Run a report's notebook with papermill, and gather its outputs into one page."""

import logging
import os
import sys
from importlib.resources import files
from pathlib import Path
from typing import Any

import nbformat
import papermill
import zmq
from ipykernel.kernelspec import get_kernel_dict
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from ..._estimators.common.require import InputError
from ..analyses.run import Analysis
from .markup import element

_INTRODUCTION = (
    "This notebook made a report with `invcal`. Run it again to repeat the analysis, or change "
    "`files` and `options` in the next cell. Paths start from this notebook's folder."
)
_DEFAULTS = 'command = "estimate"\nfiles = []\noptions = {}\nchecksums = []'
_START = "from invcal.report import Report\n\nreport = Report(command, files, options, checksums)"
# Whatever a name in the file may say, the page can neither run a script nor fetch anything.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class _OwnKernel(AsyncKernelManager):
    """This Python, whatever kernels are registered, importing nothing from the data's folder."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Otherwise the data cross a local port as plain text. Older Jupyter has no such setting.
        if self.has_trait("transport_encryption") and zmq.has("curve"):
            self.transport_encryption = "auto"

    @property
    def kernel_spec(self) -> KernelSpec:
        launch = [sys.executable, "-P", "-m", f"{__package__}.kernel", "-f", "{connection_file}"]
        return KernelSpec(
            argv=[*launch, "--InteractiveShellApp.ignore_cwd=True"],
            language="python",
            metadata=get_kernel_dict()["metadata"],  # It says whether the kernel can encrypt.
        )


def execute(analysis: Analysis, folder: Path) -> NotebookNode:
    """The executed notebook, with paths that lead to the inputs from ``folder``."""
    options = dict(analysis.options)
    if options.get("layout") in analysis.loaded.checksums:  # Otherwise it names a sheet.
        options["layout"] = _from(folder, options["layout"])
    if "controls" in options:
        options["controls"] = [_from(folder, file) for file in options["controls"]]
    parameters = {
        "command": analysis.command,
        "files": [_from(folder, file) for file in analysis.files],
        "options": options,
        "checksums": list(analysis.loaded.checksums.values()),
    }
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        return papermill.execute_notebook(
            _template(),
            None,
            parameters=parameters,
            cwd=str(folder),
            progress_bar=False,
            kernel_manager_class=_OwnKernel,
        )
    except papermill.PapermillExecutionError as error:
        raise InputError(f"The report failed: {error.ename}: {error.evalue}") from None
    except RuntimeError as error:  # The kernel died, or never started.
        raise InputError(f"The report's notebook could not be run: {error}") from None


def _from(folder: Path, file: str) -> str:
    path = Path(file).parent.resolve() / Path(file).name
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # On another drive.
        return str(path)


def _template() -> NotebookNode:
    sections = ("results", "fits", "methods", "record")
    cells = [
        new_markdown_cell(_INTRODUCTION),
        new_code_cell(_DEFAULTS, metadata={"tags": ["parameters"]}),
        new_code_cell(_START),
        *(new_code_cell(f'report.show("{section}")') for section in sections),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return new_notebook(cells=cells, metadata={"kernelspec": kernel})


def as_text(notebook: NotebookNode) -> str:
    """To run it again with papermill's own parameters, ours must stand as the defaults."""
    kept: Any = nbformat.from_dict(notebook)
    kept.cells = [cell for cell in kept.cells if "parameters" not in cell.metadata.get("tags", [])]
    for cell in kept.cells:
        if "injected-parameters" in cell.metadata.get("tags", []):
            cell.metadata.tags = ["parameters"]
    kept.metadata.pop("papermill", None)
    return nbformat.writes(kept) + "\n"


def as_page(notebook: NotebookNode, title: str) -> str:
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    body = "\n".join(output.get("data", {}).get("text/html", "") for output in outputs)
    style = (files(__package__) / "report.css").read_text("utf-8")
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"{element('title', title)}\n<style>\n{style}</style>\n</head>\n"
        f"<body>\n<main>\n{body}\n</main>\n</body>\n</html>\n"
    )
