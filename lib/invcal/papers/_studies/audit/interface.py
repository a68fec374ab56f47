"""One scenario of the audit at a time, and the judging of controls on real or simulated plates."""

from collections.abc import Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...._estimators.common import require
from ...._estimators.common.confidence_sets import ConfidenceSets
from ...._estimators.curves.curve import Curve
from ...._estimators.runs.controls import control_history
from ....datasets._shipped import read_record
from . import conditions, controls, notes, study

CONDITIONS = MappingProxyType({name: name in conditions.SOUND for name in conditions.CONDITIONS})
"""Each condition of the audit, and whether the models' assumptions hold in it."""

_FEWEST = 19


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
    require.choice(model, "model", study.MODELS)
    require.choice(condition, "condition", study.MODELS[model][1])
    size = require.count(data_sets, "data_sets")
    tallies = study.simulate(require.generator(rng), size, model, condition)
    return pd.DataFrame(
        {"method": method, "position": position, **notes.FIGURES.summarise(totals)}
        for (method, position), totals in tallies.items()
    )


def simulate_plates(
    n_plates: int, shared: float = 1.5, rng: int | np.random.Generator | None = None
) -> pd.DataFrame:
    """Simulated ELISA plates, each with standards and a control of 1, all in duplicate.

    The control's two readings share an error of ``shared`` times a reading's standard deviation.
    The columns are ``plate``, ``sample`` ("standard" or "control"), ``concentration`` (empty for
    the control) and ``response``.
    """
    size, error = (
        require.count(n_plates, "n_plates"),
        require.not_negative(require.numbers(shared, "shared"), "shared"),
    )
    x, y, readings = controls.plates("4pl", float(error), size, require.generator(rng))
    return pd.DataFrame(
        {
            "plate": np.arange(1, size + 1).repeat(len(x) + 2),
            "sample": (["standard"] * len(x) + ["control"] * 2) * size,
            "concentration": np.tile([*x, np.nan, np.nan], size),
            "response": np.hstack([y, readings[0]]).ravel(),
        }
    )


def judge_controls(runs: Sequence[tuple[Curve, ArrayLike]], known: float) -> pd.DataFrame:
    """Judge each run's 95% limits for a control, widened with the help of other runs alone.

    ``runs`` holds each run's curve and its readings of the control, oldest first.

    Returns
    -------
    DataFrame
        A row for each ``method`` and ``history``. The history is all the ``"other"`` runs, or the
        ``"earlier"`` ones, from the 20th run on. The method ``"added"`` is the library's. Its
        rivals are ``"scaled"``, a conformal multiple of the plain limits, and ``"component"``, a
        between-sample variance by moments. The figures are the ``runs`` judged; the ``coverage``,
        and the ``quiet_coverage`` in the half with the narrower plain limits; the share
        ``unbounded``; and the ``mean_width`` of the rest and the ``median_width``, as multiples
        of the plain ones'.
    """
    results = [curve.invert(readings) for curve, readings in runs]
    past = control_history(results, known, 0.95)
    errors = np.array([result.standard_error for result in results])
    plain, size = ConfidenceSets(past.estimate, past.low, past.high, errors, np.nan), len(errors)
    require.count(size - _FEWEST, f"The number of runs beyond {_FEWEST}")
    rows = []
    for history, judged in (("other", np.arange(size)), ("earlier", np.arange(_FEWEST, size))):
        others = (
            np.delete(np.arange(size), run) if history == "other" else np.arange(run)
            for run in judged
        )
        each = [
            _ends(runs[run], plain, known, run, own)
            for run, own in zip(judged.tolist(), others, strict=True)
        ]
        before = plain.width[judged]
        quiet = before < np.median(before)
        for method in each[0]:
            low, high = np.array([ends[method] for ends in each]).T
            held, width = (low <= known) & (known <= high), high - low
            bounded = np.isfinite(width)
            figures = {
                "runs": len(judged),
                "coverage": held.mean(),
                "quiet_coverage": held[quiet].mean(),
                "unbounded": 1 - bounded.mean(),
                "mean_width": width[bounded].mean() / before[bounded].mean(),
                "median_width": np.median(width) / np.median(before),
            }
            rows.append({"history": history, "method": method, **figures})
    return pd.DataFrame(rows)


def _ends(
    run: tuple[Curve, ArrayLike], plain: ConfidenceSets, known: float, place: int, others: Any
) -> dict[str, tuple[Any, Any]]:
    curve, readings = run
    columns = ("estimate", "low", "high", "standard_error")
    own, past = ({k: getattr(plain, k)[rows] for k in columns} for rows in (place, others))
    added = curve.invert(readings, controls=control_history(past, known))
    found = controls.rivals(
        ConfidenceSets(**own, df=np.nan), ConfidenceSets(**past, df=np.nan), known
    )
    ends = {name: (max(each.low, min(own["low"], 0)), each.high) for name, each in found.items()}
    return {"plain": (own["low"], own["high"]), **ends, "added": (added.low, added.high)}


def recorded_plates() -> dict[str, Any]:
    """Our summaries of NOAA's microcystin plates, which we may not pass on.

    Returns
    -------
    dict
        ``"judged"`` is the result of :func:`judge_controls`. ``"errors"`` is a histogram of the
        control's error in standard errors, with each bin's ``centre`` and its ``plates``.
        ``"periods"`` has the ``median`` and quartiles (``low``, ``high``) of its estimate in each
        tenth of the runs. ``"summary"`` has the ``known`` amount, the
        ``drift_p_value``, and the ``lack_of_fit_coverage`` and ``lack_of_fit_width`` (a multiple
        of the plain median) with ``variance="lack-of-fit"``.
    """
    record = read_record("noaa")
    names = {"judged": "rows", "errors": "errors", "periods": "periods"}
    return {"summary": record["summary"], **{k: pd.DataFrame(record[v]) for k, v in names.items()}}
