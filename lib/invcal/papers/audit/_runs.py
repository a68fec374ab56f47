"""How intervals that learn from earlier runs fare, in simulations and on real series of runs."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ... import ControlHistory, Curve, Validation, control_history, validate
from ..._estimators import ConfidenceSets, CurveFit, Readings, Request, fit_standards, invert
from ..._estimators.common import Floats, InputError, Ints, Values, require
from ..._estimators.common.significance import critical_value
from ..._estimators.runs.controls import conformal_margin, widened
from ...datasets._shipped import read_record, read_recorded_rows
from .._runner import Study, one_at_a_time
from .._tally import Means, Rng, Seed, Tallies
from ._conditions import Condition
from ._curves import CURVES

_CONTROL_FIGURES = Means(("coverage", "width_ratio"))
NEW_PLATES = 10
# The control, and samples at a third of it and at up to three times it.
CONTROL_AMOUNTS = {"line": (3.0, 1.0, 9.0), "4pl": (1.0, 1 / 3, 3.0)}


def plates(model: str, shared: float, size: int, rng: Rng) -> tuple[Floats, Floats, Floats]:
    """Standards and samples in duplicate. A sample's two readings share an error of this size."""
    amounts = dict(zip(("middle", "low", "top"), CONTROL_AMOUNTS[model], strict=True))
    truth = replace(CURVES[model], amounts=amounts)
    return truth.simulate(Condition(shared_by_samples=shared), size, rng)


def _other_rules(
    plain: ConfidenceSets, past: ConfidenceSets, known: float
) -> dict[str, ConfidenceSets]:
    """Two other ways to learn from controls, whose results lie along the first axis."""
    miss, estimate = np.asarray(past.estimate) - known, plain.estimate
    reach = np.where(miss > 0, past.estimate - past.low, past.high - past.estimate)
    scale = np.maximum(np.quantile(np.abs(miss / reach), 0.95, axis=0, method="weibull"), 1)
    component = np.maximum(np.mean(miss**2 - past.standard_error**2, axis=0), 0)
    extra = critical_value(0.95, len(miss)) * np.sqrt(component)
    sides = np.array([estimate - plain.low, plain.high - estimate])
    wide = {"scaled": scale * sides, "component": np.hypot(sides, extra)}
    return {
        name: replace(plain, low=estimate - below, high=estimate + above)
        for name, (below, above) in wide.items()
    }


@np.errstate(invalid="ignore")  # Both widths may be infinite.
def _simulate_controls(
    rng: Rng, data_sets: int, model: str, shared: float, controls: int
) -> Tallies:
    def runs(size: int) -> tuple[CurveFit, list[ConfidenceSets]]:
        x, y, readings = plates(model, shared, size * data_sets, rng)
        fitted = fit_standards(x, y, model)
        return fitted, [invert(fitted, Readings.of(own), Request()) for own in readings]

    (fitted, found), past = runs(NEW_PLATES), runs(controls)[1][0]
    # A history's results lie along the first axis, and it serves each of its new plates.
    columns = np.array([past.estimate, past.low, past.high, past.standard_error])
    estimate, low, high, error = np.reshape(columns, (4, controls, -1)).repeat(NEW_PLATES, axis=2)
    history, known = ConfidenceSets(estimate, low, high, error, np.nan), CONTROL_AMOUNTS[model][0]
    extra = conformal_margin(fitted, known, history, 0.95)
    tallies: Tallies = {}
    for amount, plain in zip(CONTROL_AMOUNTS[model], found, strict=True):
        others, added = _other_rules(plain, history, known), widened(fitted, plain, extra)
        for method, wide in {"plain": plain, **others, "added": added}.items():
            each = [wide.contains(amount), wide.width / plain.width]
            covered, ratio = np.reshape(each, (2, data_sets, -1)).mean(axis=2)
            tallies[method, amount] = _CONTROL_FIGURES.observe(coverage=covered, width_ratio=ratio)
    return tallies


CONTROLS_STUDY = Study(
    "controls",
    "intervals widened by a history of controls, with and without an error that replicates share",
    _simulate_controls,
    [
        {"model": model, "shared": shared, "controls": controls}
        for model in CONTROL_AMOUNTS
        for shared in (0.0, 1.0, 2.0)
        for controls in (19, 50, 150)
    ],
    {"quick": 100, "paper": 4000},
    100,
    95,
    summarise=_CONTROL_FIGURES.summarise,
)


_VALIDATION_FIGURES = Means(("coverage", "width_ratio", "set_aside", "biased"))
STANDARDS = np.repeat([0.0, 2, 4, 6, 8, 10], 2)
QC = np.repeat([1.0, 4, 9], 2)
_NEW_AMOUNTS = np.array([1, 2.5, 4, 6.5, 9])  # At the QC levels, and between them.
_INTERCEPT, _SLOPE, _NOISE = 0.02, 0.1, 0.005
_NEW_RUNS = 20


@dataclass(frozen=True)
class Errors:
    """Errors that the samples have and the standards do not.

    ``of_run`` scales all of a run's samples, and ``of_level`` is drawn afresh for each level in
    each run. Those and ``of_sample`` have the standard deviation hypot(constant, relative * x).
    """

    of_run: float = 0.0
    of_level: tuple[float, float] = (0.0, 0.0)
    of_sample: tuple[float, float] = (0.0, 0.0)
    bias: Values = 0.0
    failures: int = 0
    shift: float = 0.0  # A further bias, in the new runs alone.


USUAL = Errors(of_run=0.03, of_sample=(0.07, 0.015))
ERRORS = {
    "none": Errors(),
    "usual": USUAL,
    "each level": Errors(of_level=(0.1, 0.03)),
    "bias": replace(USUAL, bias=-0.1),
    "two failures": replace(USUAL, failures=2),
    "sudden shift": replace(USUAL, shift=0.15),
}


def _run_responses(errors: Errors, amounts: Floats, runs: int, rng: Rng) -> tuple[Floats, Floats]:
    """The responses of the standards and of the samples, with a row for each run."""
    levels, level = np.unique(amounts, return_inverse=True)

    def drawn(size: tuple[float, float], x: Floats) -> Floats:
        return rng.normal(0, np.hypot(size[0], size[1] * x), (runs, len(x)))

    true = amounts * (1 + errors.bias + rng.normal(0, errors.of_run, (runs, 1)))
    true = true + drawn(errors.of_level, levels)[:, level] + drawn(errors.of_sample, amounts)
    standards = np.tile(STANDARDS, (runs, 1))
    first, second = (rng.normal(_INTERCEPT + _SLOPE * x, _NOISE) for x in (standards, true))
    return first, second


def _results(standards: Floats, samples: Floats) -> tuple[CurveFit, ConfidenceSets]:
    fitted = fit_standards(STANDARDS, standards.repeat(samples.shape[1], axis=0))
    return fitted, invert(fitted, Readings.of(samples.reshape(-1, 1)), Request())


def _validated(standards: Floats, samples: Floats) -> Validation:
    past, runs = _results(standards, samples)[1], len(samples)
    columns, run = np.array([past.estimate, past.low, past.high]), np.arange(runs)
    return Validation(columns, np.tile(QC, runs), run.repeat(len(QC)), 0.95, True)


def _simulate_validation(rng: Rng, errors: str, runs: int) -> Tallies:
    truth = ERRORS[errors]
    standards, samples = _run_responses(truth, QC, runs, rng)
    validations = {"validate": _validated(standards, samples)}
    if truth.failures:  # The QC samples are made up at twice their strength, or at half of it.
        failed = rng.choice(runs, truth.failures, replace=False)
        samples[failed] *= rng.choice([0.5, 2], (truth.failures, 1))
        validations["had none failed"] = validations["validate"]
        validations["validate"] = _validated(standards, samples)
    later = replace(truth, bias=truth.bias + truth.shift)
    fitted, plain = _results(*_run_responses(later, _NEW_AMOUNTS, _NEW_RUNS, rng))
    tallies: Tallies = {}
    for method, validation in {"plain": None, **validations}.items():
        limits, found = plain, {}
        if validation:
            limits = validation._widen(fitted, plain, 0.95)
            biased = limits.flags.get("method biased", False)
            found = {"set_aside": len(validation.set_aside), "biased": biased}
        each = [limits.contains(np.tile(_NEW_AMOUNTS, _NEW_RUNS)), limits.width / plain.width]
        means = np.reshape(each, (2, _NEW_RUNS, -1)).mean(axis=1)
        for amount, covered, ratio in zip(_NEW_AMOUNTS.tolist(), *means, strict=True):
            tallies[method, amount] = _VALIDATION_FIGURES.observe(
                coverage=covered, width_ratio=ratio, **found
            )
    return tallies


VALIDATION_STUDY = Study(
    "validation",
    "intervals widened by a validation of 3 to 42 runs, at the QC levels and between them",
    one_at_a_time(_simulate_validation),
    [
        *(
            {"errors": errors, "runs": runs}
            for errors in ("usual", "each level", "bias", "none")
            for runs in (3, 6, 20)
        ),
        {"errors": "two failures", "runs": 42},
        {"errors": "sudden shift", "runs": 20},
    ],
    {"quick": 50, "paper": 2000},
    50,
    95,
    summarise=_VALIDATION_FIGURES.summarise,
)


QCRun = tuple[Curve, Sequence[tuple[float, ArrayLike]]]

_FEWEST = 19
_MISS_PENALTY = 2 / 0.05


def simulate_plates(n_plates: int, shared: float = 1.5, rng: Seed = None) -> pd.DataFrame:
    """Simulated ELISA plates, each with standards and a control of 1, all in duplicate.

    The control's two readings share an error of ``shared`` times a reading's standard deviation.
    The columns are ``plate``, ``sample`` ("standard" or "control"), ``concentration`` (empty for
    the control) and ``response``.
    """
    size = require.count(n_plates, "n_plates")
    error = require.not_negative(require.numbers(shared, "shared"), "shared")
    x, y, readings = plates("4pl", float(error), size, require.generator(rng))
    return _table(("plate", "sample"), x, np.full(2, np.nan), np.hstack([y, readings[0]]))


def _table(headings: tuple[str, str], x: Floats, controls: Floats, y: Floats) -> pd.DataFrame:
    """A row for each reading. ``y`` has a row for each run: its standards, then its controls."""
    run = np.arange(1, len(y) + 1).repeat(y.shape[1])
    role = (["standard"] * len(x) + ["control"] * len(controls)) * len(y)
    table = pd.DataFrame(dict(zip(headings, (run, role), strict=True)))
    return table.assign(concentration=np.tile([*x, *controls], len(y)), response=y.ravel())


def judge_controls(runs: Sequence[tuple[Curve, ArrayLike]], known: float) -> pd.DataFrame:
    """Judge each run's 95% limits for a control, widened with the help of other runs alone.

    ``runs`` gives each run's curve and its readings of the control, oldest first.

    Returns a row for each ``method`` and ``history``. The history is all the ``"other"`` runs, or
    the ``"earlier"`` ones, from the 20th run on. The method ``"added"`` is the library's. The
    others are ``"scaled"``, a conformal multiple of the plain limits, and ``"component"``, a
    between-sample variance by moments. The figures are the ``runs`` judged; the ``coverage``, and
    the ``quiet_coverage`` in the half with the narrower plain limits; the proportion ``unbounded``;
    and the ``mean_width`` of the rest and the ``median_width``, as multiples of the plain ones'.
    """
    results = [curve.invert(readings) for curve, readings in runs]
    past = control_history(results, known, 0.95)
    errors = np.array([result.standard_error for result in results])
    plain, size = ConfidenceSets(past.estimate, past.low, past.high, errors, np.nan), len(errors)
    require.count(size - _FEWEST, f"The number of runs beyond {_FEWEST}")
    rows = []
    histories = {
        "other": {run: np.delete(np.arange(size), run) for run in range(size)},
        "earlier": {run: np.arange(run) for run in range(_FEWEST, size)},
    }
    for history, others in histories.items():
        judged = list(others)
        each = [_ends(runs[run], plain, known, run, others[run]) for run in judged]
        before = plain.width[judged]
        quiet = before < np.median(before)
        for method in each[0]:
            low, high = np.array([ends[method] for ends in each]).T
            covered, width = (low <= known) & (known <= high), high - low
            bounded = np.isfinite(width)
            figures = {
                "runs": len(judged),
                "coverage": covered.mean(),
                "quiet_coverage": covered[quiet].mean(),
                "unbounded": 1 - bounded.mean(),
                "mean_width": width[bounded].mean() / before[bounded].mean(),
                "median_width": np.median(width) / np.median(before),
            }
            rows.append({"history": history, "method": method, **figures})
    return pd.DataFrame(rows)


def _ends(
    run: tuple[Curve, ArrayLike], plain: ConfidenceSets, known: float, place: int, others: Ints
) -> dict[str, tuple[float, float]]:
    curve, readings = run
    columns = ("estimate", "low", "high", "standard_error")
    own, past = ({k: getattr(plain, k)[rows] for k in columns} for rows in (place, others))
    added = curve.invert(readings, controls=control_history(past, known))
    found = _other_rules(ConfidenceSets(**own, df=np.nan), ConfidenceSets(**past, df=np.nan), known)
    ends = {name: (max(each.low, min(own["low"], 0)), each.high) for name, each in found.items()}
    return {"plain": (own["low"], own["high"]), **ends, "added": (added.low, added.high)}


def recorded_plates() -> dict[str, Any]:
    """Our summaries of NOAA's microcystin plates, which we may not pass on.

    Returns a dict. ``"judged"`` is the result of :func:`judge_controls`. ``"errors"`` is a
    histogram of the control's error in standard errors, with each bin's ``centre`` and its
    ``plates``. ``"periods"`` has the ``median`` and quartiles (``low``, ``high``) of its estimate
    in each tenth of the runs. ``"summary"`` has the ``known`` amount, the ``drift_p_value``, and
    the ``lack_of_fit_coverage`` and ``lack_of_fit_width`` (a multiple of the plain median) with
    ``variance="lack-of-fit"``.
    """
    parts = {"judged": "rows", "errors": "errors", "periods": "periods"}
    tables = {name: read_recorded_rows("noaa", part) for name, part in parts.items()}
    return {"summary": read_record("noaa")["summary"], **tables}


def simulate_runs(
    n_runs: int, between_runs: float = 0.03, bias: ArrayLike = 0.0, rng: Seed = None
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
    errors = replace(USUAL, of_run=float(spread), bias=biases[:, None])
    responses = np.hstack(_run_responses(errors, QC, size, generator))
    return _table(("run", "role"), STANDARDS, QC, responses)


def judge_runs(runs: Mapping[Hashable, QCRun]) -> pd.DataFrame:
    """Give each QC result 95% limits by three rules, which see only the runs before its own.

    ``runs`` maps each run's name, oldest first, to its curve and its QC samples. Those are pairs
    of a known amount and its readings.

    Returns a row for each result and each ``rule`` that had runs enough for it: ``"plain"``,
    ``"validate"`` and ``"control_history"``. It has the ``run``, a number for the ``result``, its
    ``known`` amount, ``estimate``, ``low``, ``high`` and ``status``, whether the limits contained
    it (``held``), and their ``width`` and interval ``score``, as proportions of the known amount.
    """
    parts: list[pd.DataFrame] = []
    past = pd.DataFrame()
    for name, (curve, samples) in runs.items():
        known, readings = zip(*samples, strict=True)
        about = {"run": [name] * len(known), "result": len(past) + np.arange(len(known))}
        today = {}
        for rule, controls in {"plain": None, **_learnt(past)}.items():
            found = curve.invert_many([np.atleast_1d(own) for own in readings], controls=controls)
            limits = {end: getattr(found, end) for end in ("estimate", "low", "high", "status")}
            today[rule] = pd.DataFrame({"rule": rule, **about, "known": known, **limits})
        parts += today.values()
        past = pd.concat([past, today["plain"]], ignore_index=True)
    rows = pd.concat(parts, ignore_index=True)
    miss = np.abs(rows.known - rows.known.clip(rows.low, rows.high)) / rows.known
    width = (rows.high - rows.low) / rows.known
    return rows.assign(held=miss == 0, width=width, score=width + _MISS_PENALTY * miss)


def _learnt(past: pd.DataFrame) -> dict[str, ControlHistory | Validation]:
    """What each rule makes of the earlier results. It refuses while it has too few runs."""
    learnt: dict[str, ControlHistory | Validation] = {}
    if len(past):
        with suppress(InputError):
            learnt["validate"] = validate(past, past.known, past.run)
        with suppress(InputError):
            learnt["control_history"] = control_history(past, past.known)
    return learnt


def compare_rules(judged: pd.DataFrame) -> pd.DataFrame:
    """Summarise :func:`judge_runs`, so that rules are compared only on the same results.

    Returns a row for each ``rule`` on the results that each ``scope``, itself a rule, could judge.
    It has their number, ``results``, and that of their ``runs``; the ``coverage``; the median
    ``width``, as a multiple of the plain one; the proportion ``unbounded``; and the mean ``score``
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

    Returns a dict. ``"judged"`` is :func:`compare_rules` for each ``series``. ``"series"`` has each
    one's ``fit``, ``runs`` and ``levels``, whether it ``shaped`` the rule of
    :func:`invcal.validate`, and the ``flags`` and number of ``failed`` runs in a validation from
    all of it. ``"levels"`` has those validations' tables. ``"statuses"`` counts how each series'
    results fared and were judged, with ``weights`` "none" and "auto" and by each ``rule``.
    """
    names = {"judged": "rows", "series": "series", "levels": "levels"}
    tables = {name: read_recorded_rows("real-runs", part) for name, part in names.items()}
    return tables | {"statuses": read_recorded_rows("statuses")}
