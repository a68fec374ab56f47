"""Run chapters with papermill, side by side."""

import logging
import multiprocessing
import os
import tempfile
import time
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbformat import NotebookNode

from . import BuildError, chapters


def execute(
    source: Path, parameters: dict[str, Any] | None = None, edition: NotebookNode | None = None
) -> NotebookNode:
    """Run one chapter, or an ``edition`` of it, from an empty folder, as a reader would."""
    notebook = edition or chapters.read(source)
    logging.getLogger("papermill").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, f"{source.stem}.ipynb")
        nbformat.write(notebook, path)
        try:
            executed: NotebookNode = papermill.execute_notebook(
                path,
                None,
                parameters=parameters,
                kernel_name="python3",
                cwd=folder,
                progress_bar=False,
                extra_arguments=["--IPKernelApp.log_level=CRITICAL"],
            )
        except papermill.PapermillExecutionError as error:
            problem = f"{error.ename}: {error.evalue}"
            raise BuildError(_failure(source, error.source, problem)) from None
        except RuntimeError as error:  # The kernel died, or never started.
            raise BuildError(f"Chapter {source.stem} stopped: {error}") from None
    for cell in executed.cells:
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                raise BuildError(_failure(source, cell.source, f"It warned: {output.text}"))
    return _without_run_details(executed, notebook)


def execute_all(jobs: Mapping[str, tuple[Path, dict[str, Any]]]) -> dict[str, NotebookNode]:
    """Each job is a source and its parameters."""
    workers = min(len(jobs), os.cpu_count() or 1)
    print(f"==> Executing {len(jobs)} notebooks, {workers} at a time")
    done: dict[str, NotebookNode] = {}
    failures = []
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        running = {pool.submit(_timed, *job): name for name, job in jobs.items()}
        for count, future in enumerate(as_completed(running), start=1):
            name = running[future]
            try:
                done[name], seconds = future.result()
                print(f"  [{count}/{len(jobs)}] {name}: {seconds:.0f} s")
            except BuildError as error:
                print(f"  [{count}/{len(jobs)}] {name}: FAILED")
                failures.append(str(error))
    if failures:
        raise BuildError("\n\n".join(failures))
    return done


def _timed(source: Path, parameters: dict[str, Any]) -> tuple[NotebookNode, float]:
    started = time.monotonic()
    return execute(source, parameters), time.monotonic() - started


def _failure(source: Path, code: str, problem: str) -> str:
    cells = [cell.source for cell in chapters.read(source).cells if cell.cell_type == "code"]
    where = "the parameters given"
    if code in cells:
        line = source.read_text("utf-8").partition(code)[0].count("\n") + 1
        where = f"code cell {cells.index(code) + 1} ({source.name}, line {line})"
    listing = "\n".join(f"    {text}" for text in code.splitlines()[:12])
    return f"Chapter {source.stem} failed in {where}:\n\n{listing}\n\n{problem}"


def _without_run_details(executed: NotebookNode, original: NotebookNode) -> NotebookNode:
    """Drop times, paths and versions, which would make every run differ."""
    executed.metadata = original.metadata
    executed.metadata.get("jupytext", {}).pop("text_representation", None)
    executed.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    for cell in executed.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
    return executed
