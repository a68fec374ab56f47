"""The simulation studies, by name."""

from pathlib import Path

import pandas as pd

from .._estimators.common import require
from ..datasets._shipped import read_recorded_rows
from . import _automatic_choice, audit
from ._runner import Run, Study
from .audit import _runs
from .jones import _simulations as jones_studies
from .sahu import _simulations as sahu_studies

_OURS = audit.STUDY, _runs.CONTROLS_STUDY, *_automatic_choice.STUDIES, _runs.VALIDATION_STUDY
STUDIES = {study.name: study for study in (*jones_studies.STUDIES, *sahu_studies.STUDIES, *_OURS)}


def find(name: str) -> Study:
    require.choice(name, "The study's name", STUDIES)
    return STUDIES[name]


def run_study(
    name: str,
    size: str = "quick",
    *,
    seed: int | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    checkpoint: str | Path | None = None,
) -> pd.DataFrame:
    """Run a simulation study, as ``invcal study`` does.

    Parameters
    ----------
    name : str
        Such as ``"jones-table1"``; ``invcal study --list`` names them all.
    size : {"quick", "reduced", "paper"}
        Only a study that takes hours at the paper's size has a reduced one, and is recorded at it.
    seed : int, optional
        By default, that of the recorded run.
    workers : int, optional
        Processes on this machine; None for one on each core. The answer does not depend on it.
    scheduler : str, optional
        The address of a Dask cluster to use instead. Its scheduler and workers need invcal.
    checkpoint : path, optional
        A folder in which finished blocks wait, so that an interrupted run can resume.

    Returns
    -------
    DataFrame
        A row for each scenario, ``method`` and true ``amount``. It has the number of
        ``data_sets``; the ``coverage``, and the ``mean_length`` and ``sd_length`` of the bounded
        intervals, each with its Monte Carlo ``_error``; the proportion ``unbounded``; and the count
        of ``failed_refits``. Studies other than Jones's have their own keys and figures, which the
        book's reference page lists.
    """
    run = Run(find(name), size, seed, checkpoint)
    table = run.execute(workers, scheduler).to_frame()
    run.clear()
    return table


def recorded_study(name: str) -> pd.DataFrame:
    """The result of :func:`run_study` at its recorded size."""
    return read_recorded_rows(find(name).name)
