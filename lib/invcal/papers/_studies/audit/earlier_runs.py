"""Judge each run's QC results by limits that have learnt from the earlier runs alone."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...._estimators.common import require
from ...._estimators.common.require import InputError
from ...._estimators.curves.curve import Curve
from ...._estimators.runs.controls import control_history
from ...._estimators.runs.validation import validate
from ....datasets._shipped import read_record
from . import validation

QCRun = tuple[Curve, Sequence[tuple[float, ArrayLike]]]

_MISS_PENALTY = 2 / 0.05
_RULES: dict[str, Callable[[pd.DataFrame], Any]] = {
    "validate": lambda past: validate(past, past.known, past.run),
    "control_history": lambda past: control_history(past, past.known),
}


def simulate_runs(
    n_runs: int,
    between_runs: float = 0.03,
    bias: ArrayLike = 0.0,
    rng: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """Simulated runs of a straight line, each with two QC samples at each of 1, 4 and 9.

    Every sample has a small error of its own. A run's samples also share a relative error, whose
    standard deviation is ``between_runs`` and whose mean is ``bias``, which may be given for each
    run. The standards have neither. The columns are ``run``, ``role`` ("standard" or "control"),
    ``concentration`` and ``response``.
    """
    size, generator = require.count(n_runs, "n_runs"), require.generator(rng)
    spread = require.not_negative(require.numbers(between_runs, "between_runs"), "between_runs")
    biases = require.column(bias, "bias")
    if len(biases) > 1:
        require.same_length(bias=biases, runs=range(size))
    errors = replace(validation.USUAL, of_run=float(spread), bias=biases[:, None])
    x, qc = validation.STANDARDS, validation.QC
    return pd.DataFrame(
        {
            "run": np.arange(1, size + 1).repeat(len(x) + len(qc)),
            "role": (["standard"] * len(x) + ["control"] * len(qc)) * size,
            "concentration": np.tile([*x, *qc], size),
            "response": np.hstack(validation.readings(errors, qc, size, generator)).ravel(),
        }
    )


def judge_runs(runs: Mapping[Hashable, QCRun]) -> pd.DataFrame:
    """Give each QC result 95% limits by three rules, which see only the runs before its own.

    ``runs`` maps each run's name, oldest first, to its curve and its QC samples. Those are pairs
    of a known amount and its readings.

    Returns
    -------
    DataFrame
        A row for each result and each ``rule`` that had runs enough for it: ``"plain"``,
        ``"validate"`` and ``"control_history"``. It has the ``run``, a number for the ``result``,
        its ``known`` amount, ``estimate``, ``low`` and ``high``, whether the limits ``held``, and
        their ``width`` and interval ``score``, both as shares of the known amount.
    """
    parts: list[pd.DataFrame] = []
    past = pd.DataFrame()
    for name, (curve, samples) in runs.items():
        known, readings = zip(*samples, strict=True)
        about = {"run": [name] * len(known), "result": len(past) + np.arange(len(known))}
        today = {}
        for rule, controls in {"plain": None, **_learnt(past)}.items():
            found = curve.invert_many([np.atleast_1d(own) for own in readings], controls=controls)
            limits = {end: getattr(found, end) for end in ("estimate", "low", "high")}
            today[rule] = pd.DataFrame({"rule": rule, **about, "known": known, **limits})
        parts += today.values()
        past = pd.concat([past, today["plain"]], ignore_index=True)
    rows = pd.concat(parts, ignore_index=True)
    miss = np.abs(rows.known - rows.known.clip(rows.low, rows.high)) / rows.known
    width = (rows.high - rows.low) / rows.known
    return rows.assign(held=miss == 0, width=width, score=width + _MISS_PENALTY * miss)


def _learnt(past: pd.DataFrame) -> dict[str, Any]:
    learnt = {}
    for rule, learn in _RULES.items() if len(past) else ():
        try:
            learnt[rule] = learn(past)
        except InputError:  # It has too few runs as yet.
            continue
    return learnt


def compare_rules(judged: pd.DataFrame) -> pd.DataFrame:
    """Summarise :func:`judge_runs`, so that rules are compared only on the same results.

    Returns
    -------
    DataFrame
        A row for each ``rule`` on the results that each ``scope``, itself a rule, could judge. It
        has their number, ``results``, and that of their ``runs``; the ``coverage``; the median
        ``width``, as a multiple of the plain one; the share ``unbounded``; and the mean ``score``
        of those results to which every rule in the scope gave finite limits.
    """
    rows = []
    for scope, own in judged.groupby("rule", sort=False):
        shared = judged[judged.result.isin(own.result)]
        shared = shared[shared.groupby("rule").result.transform("size") == len(own)]
        bounded = ~shared.result.isin(shared.result[np.isinf(shared.width)])
        plain = shared.width[shared.rule == "plain"].median()
        for rule, each in shared.groupby("rule", sort=False):
            figures = {
                "runs": each.run.nunique(),
                "results": len(each),
                "coverage": each.held.mean(),
                "width": each.width.median() / plain,
                "unbounded": np.isinf(each.width).mean(),
                "score": each.score[bounded].mean(),
            }
            rows.append({"scope": scope, "rule": rule, **figures})
    return pd.DataFrame(rows)


def recorded_runs() -> dict[str, pd.DataFrame]:
    """Our summaries of every real series of runs that we have. Most are not ours to pass on.

    Returns
    -------
    dict
        ``"judged"`` is :func:`compare_rules` for each ``series``. ``"series"`` has each one's
        ``fit``, ``runs`` and ``levels``, whether it ``shaped`` the rule of :func:`invcal.validate`,
        and the ``flags`` and number of ``failed`` runs in a validation from all of it.
        ``"levels"`` holds those validations' tables.
    """
    record = read_record("real-runs")
    names = {"judged": "rows", "series": "series", "levels": "levels"}
    return {name: pd.DataFrame(record[part]) for name, part in names.items()}
