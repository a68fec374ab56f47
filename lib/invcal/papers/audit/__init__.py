"""Our own audit of the library's intervals, on simulations and on real plates."""

from collections.abc import Callable, Collection
from functools import partial
from types import MappingProxyType

import numpy as np
import pandas as pd

from ..._estimators.common import require
from ..._estimators.common.arrays import Floats
from .._runner import Key, Study
from . import _conditions
from ._assays import ASSAYS, DESIGNS, DOSE_RESPONSE
from ._conditions import FIGURES, Notes, Rng
from ._curves import (
    ADDITIONS,
    AUTOMATIC,
    CURVES,
    IN_LOG_AMOUNT,
    STATED,
    audit_curve,
    audit_laboratories,
)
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


# A block's seed depends on its scenario's place, so new models go at the end.
MODELS: dict[str, tuple[Callable[..., None], tuple[str, ...]]] = {
    **{name: (partial(audit_curve, name), tuple(CONDITIONS)) for name in CURVES},
    **ASSAYS,
    "laboratories": (audit_laboratories, tuple(CONDITIONS)),
    **{name: (partial(audit_curve, name), tuple(CONDITIONS)) for name in AUTOMATIC},
    **DOSE_RESPONSE,  # These have streams of their own, so a new model may go just above them.
    **DESIGNS,
    **ADDITIONS,
    **STATED,
    **{name: (partial(audit_curve, name), tuple(CONDITIONS)) for name in IN_LOG_AMOUNT},
}


def simulate(rng: Rng, data_sets: int, model: str, condition: str) -> dict[Key, Floats]:
    notes = Notes()
    MODELS[model][0](_conditions.CONDITIONS[condition], data_sets, rng, notes)
    return notes.tallies()


_SCENARIOS = [
    {"model": name, "condition": each} for name, (_, own) in MODELS.items() for each in own
]


def _own_streams(models: Collection[str], first: int) -> dict[int, int]:
    places = [place for place, each in enumerate(_SCENARIOS) if each["model"] in models]
    return {place: first + count for count, place in enumerate(places)}


STUDY = Study(
    "audit",
    "every interval method on every model, with its assumptions kept and then broken",
    simulate,
    _SCENARIOS,
    {"quick": 200, "paper": 4000},
    200,
    95,
    keys=("method", "position"),
    summarise=FIGURES.summarise,
    streams=_own_streams(DOSE_RESPONSE, 1000)
    | _own_streams(DESIGNS, 2000)
    | _own_streams(ADDITIONS, 3000)
    | _own_streams(IN_LOG_AMOUNT, 4000)
    | _own_streams(STATED, 5000),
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
    require.choice(model, "model", MODELS)
    require.choice(condition, "condition", MODELS[model][1])
    size = require.count(data_sets, "data_sets")
    tallies = simulate(require.generator(rng), size, model, condition)
    return pd.DataFrame(
        {"method": method, "position": position, **FIGURES.summarise(totals)}
        for (method, position), totals in tallies.items()
    )
