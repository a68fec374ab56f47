"""Our own audit of the library's intervals, on simulations and on real plates."""

from functools import partial
from types import MappingProxyType

import numpy as np
import pandas as pd

from ..._estimators.common import require
from ...datasets._shipped import read_recorded_rows
from .._runner import Study
from .._tally import Rng, Seed, Tallies
from . import _assays, _conditions, _curves
from ._conditions import FIGURES, SOUND, Audits, Notes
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
    "recorded_trial",
    "run",
    "simulate_plates",
    "simulate_runs",
]


CONDITIONS = MappingProxyType({name: name in SOUND for name in _conditions.CONDITIONS})
"""Each condition of the audit, and whether the models' assumptions are true in it."""


_SIZES = ("usual", "few standards", "many replicates")
_CLEAR = (*_SIZES, "noisy")
_FOR_COUNTS = (*_SIZES, "weak slope", "outlier", "lack of fit", "shared error")
_FOR_MEASUREMENTS = (*_FOR_COUNTS, "noisy", "heavy tails", "wrong weights")
_FEW = ("usual", "few standards", "noisy")
_WEIGHTS = ("wrong weights",)
_MISFITS = (*_WEIGHTS, "lack of fit")


def _of_curves(truths: dict[str, _curves.Truth]) -> Audits:
    return {name: (partial(_curves.calibration, each), CONDITIONS) for name, each in truths.items()}


# A scenario's random numbers depend on its stream. Each group numbers its scenarios' streams on
# from its own key, so a new model or condition goes at the end of a group, or in a new one.
_GROUPS: dict[int, Audits] = {
    0: {
        **_of_curves(_curves.CURVES),
        "probit": (partial(_assays.quantal, "probit"), _FOR_COUNTS),
        "logit": (partial(_assays.quantal, "logit"), _FOR_COUNTS),
        "potency": (partial(_assays.parallel, False), _FOR_MEASUREMENTS),
        "potency, counts": (partial(_assays.parallel, True), _FOR_COUNTS),
        "combined assays": (_assays.combined, (*_SIZES, "heavy tails", "shared error")),
        "mixture": (_assays.mixture, (*_FEW, "heavy tails", "outlier", "shared error")),
        "laboratories": (_curves.laboratories, CONDITIONS),
        **_of_curves(_curves.AUTOMATIC),
    },
    1000: {
        "ECx": (partial(_assays.effective_doses, _assays.RELATIVE, np.inf), _FEW + _MISFITS),
        "ECx, absolute": (partial(_assays.effective_doses, _assays.ABSOLUTE, np.inf), _FEW),
        "ECx, no plateau": (partial(_assays.effective_doses, _assays.MEDIAN, 3), ["usual"]),
        "potency, 4pl": (_assays.parallel_curves, _FEW + _MISFITS),
    },
    2000: {
        "slope ratio": (_assays.slope_ratio, _FOR_MEASUREMENTS),
        "Latin square, log": (_assays.square, ("usual", "weak slope", "outlier", "wrong weights")),
        "Spearman-Karber": (_assays.trimmed_mean, _FOR_COUNTS),
    },
    3000: {
        "addition": (partial(_curves.addition, "constant", None), CONDITIONS),
        "addition, growing": (partial(_curves.addition, "growing", None), (*SOUND, "lack of fit")),
        "addition, 1/y^2": (partial(_curves.addition, "constant", "1/y^2"), _CLEAR + _WEIGHTS),
        "line, 1/x^2, ratio": (_curves.internal_standard, (*_CLEAR, "error in samples only")),
    },
    5000: {
        "line, stated y": (partial(_curves.stated, "line", 0), (*SOUND, "wrong weights")),
        "line, stated": (partial(_curves.stated, "line", 0.02), CONDITIONS),
        "quadratic, stated": (partial(_curves.stated, "quadratic", 0.02), _CLEAR + _MISFITS),
    },
    4000: _of_curves(_curves.IN_LOG_AMOUNT),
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
    model: str, condition: str = "usual", data_sets: int = 400, rng: Seed = None
) -> pd.DataFrame:
    """One scenario of the audit, with the columns of ``recorded_study("audit")``.

    ``model`` and ``condition`` are as in that table, such as ``"4pl"`` and ``"shared error"``.
    Methods that resample, and the flags, use a quarter of the ``data_sets``. The flags of standard
    additions and internal standards use a twentieth.
    """
    require.choice(model, "model", _MODELS)
    require.choice(condition, "condition", _MODELS[model][1])
    size = require.count(data_sets, "data_sets")
    tallies = _simulate(require.generator(rng), size, model, condition)
    return pd.DataFrame(
        {"method": method, "position": position, **FIGURES.summarise(totals)}
        for (method, position), totals in tallies.items()
    )


def recorded_trial(name: str) -> pd.DataFrame:
    """How our intervals did on real samples, which are not ours to pass on.

    ``"ring-trial"`` has each interlaboratory method's coverage. ``"real-mixtures"`` has each
    mixture's estimates and limits, as multiples of the true value.
    """
    require.choice(name, "name", ("ring-trial", "real-mixtures"))
    return read_recorded_rows(name)
