"""Our own audit of the library's intervals, on simulations and on real plates."""

from types import MappingProxyType

import numpy as np
import pandas as pd

from ..._estimators.common import require
from .._runner import Rng, Study
from .._tally import Tallies
from . import _conditions
from ._assays import ASSAYS, DESIGNS, DOSE_RESPONSE
from ._conditions import FIGURES, Audits, Notes
from ._curves import ADDITIONS, AUTOMATIC, CURVES, IN_LOG_AMOUNT, LABORATORIES, STATED, audits_of
from ._runs import (
    compare_rules,
    judge_controls,
    judge_runs,
    recorded_plates,
    recorded_runs,
    simulate_plates,
    simulate_runs,
)

__all__ = [
    "CONDITIONS",
    "compare_rules",
    "judge_controls",
    "judge_runs",
    "recorded_plates",
    "recorded_runs",
    "run",
    "simulate_plates",
    "simulate_runs",
]


CONDITIONS = MappingProxyType({name: name in _conditions.SOUND for name in _conditions.CONDITIONS})
"""Each condition of the audit, and whether the models' assumptions hold in it."""


# A scenario's random numbers depend on its stream. Each group numbers its scenarios' streams on
# from its own key, so a new model or condition goes at the end of a group, or in a new one.
_GROUPS: dict[int, Audits] = {
    0: {**audits_of(CURVES), **ASSAYS, **LABORATORIES, **audits_of(AUTOMATIC)},
    1000: DOSE_RESPONSE,
    2000: DESIGNS,
    3000: ADDITIONS,
    5000: STATED,
    4000: audits_of(IN_LOG_AMOUNT),
}
_MODELS = {name: audit for group in _GROUPS.values() for name, audit in group.items()}


def _simulate(rng: Rng, data_sets: int, model: str, condition: str) -> Tallies:
    notes = Notes()
    _MODELS[model][0](_conditions.CONDITIONS[condition], data_sets, rng, notes)
    return notes.tallies()


def _scenarios(audits: Audits) -> list[dict[str, str]]:
    return [{"model": name, "condition": each} for name, (_, own) in audits.items() for each in own]


STUDY = Study(
    "audit",
    "every interval method on every model, with its assumptions kept and then broken",
    _simulate,
    _scenarios(_MODELS),
    {"quick": 200, "paper": 4000},
    200,
    95,
    keys=("method", "position"),
    summarise=FIGURES.summarise,
    streams=[first + k for first, group in _GROUPS.items() for k in range(len(_scenarios(group)))],
)


def run(
    model: str,
    condition: str = "usual",
    data_sets: int = 400,
    rng: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """One scenario of the audit, with the columns of ``recorded_study("audit")``.

    Parameters
    ----------
    model, condition : str
        As in that table, such as ``"4pl"`` and ``"shared error"``.
    data_sets : int
        Methods that resample, and the flags, use a quarter of them. The flags of standard
        additions and internal standards use a twentieth.
    rng : int or Generator, optional
    """
    require.choice(model, "model", _MODELS)
    require.choice(condition, "condition", _MODELS[model][1])
    size = require.count(data_sets, "data_sets")
    tallies = _simulate(require.generator(rng), size, model, condition)
    return pd.DataFrame(
        {"method": method, "position": position, **FIGURES.summarise(totals)}
        for (method, position), totals in tallies.items()
    )
