"""Simulated validations, and how the limits that learn from them fare on later runs."""

from dataclasses import dataclass, replace

import numpy as np

from ...._estimators.common.arrays import Floats, Values
from ...._estimators.common.confidence_sets import ConfidenceSets
from ...._estimators.common.readings import Readings
from ...._estimators.curves.fit import fit_standards
from ...._estimators.curves.inversion import invert
from ...._estimators.curves.model import CurveFit
from ...._estimators.curves.request import Request
from ...._estimators.runs.validation import Validation
from ..columns import Means
from ..runner import Key, Study, one_at_a_time
from .conditions import Rng

FIGURES = Means(("coverage", "width_ratio", "set_aside", "biased"))
STANDARDS = np.repeat([0.0, 2, 4, 6, 8, 10], 2)
QC = np.repeat([1.0, 4, 9], 2)
AMOUNTS = np.array([1, 2.5, 4, 6.5, 9])  # At the QC levels, and between them.
_INTERCEPT, _SLOPE, _NOISE = 0.02, 0.1, 0.005
_NEW_RUNS = 20


@dataclass(frozen=True)
class Errors:
    """What befalls the samples and spares the standards.

    ``of_run`` scales all of a run's samples, and ``of_level`` is drawn afresh for each level in
    each run. Those and ``of_sample`` have the standard deviation hypot(constant, share * x).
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


def readings(errors: Errors, amounts: Floats, runs: int, rng: Rng) -> tuple[Floats, Floats]:
    """The responses of the standards and of the samples, with a row for each run."""
    levels, level = np.unique(amounts, return_inverse=True)

    def drawn(size: tuple[float, float], x: Floats) -> Floats:
        return rng.normal(0, np.hypot(size[0], size[1] * x), (runs, len(x)))

    held = amounts * (1 + errors.bias + rng.normal(0, errors.of_run, (runs, 1)))
    held = held + drawn(errors.of_level, levels)[:, level] + drawn(errors.of_sample, amounts)
    standards = np.tile(STANDARDS, (runs, 1))
    first, second = (rng.normal(_INTERCEPT + _SLOPE * x, _NOISE) for x in (standards, held))
    return first, second


def _results(standards: Floats, samples: Floats) -> tuple[CurveFit, ConfidenceSets]:
    fitted = fit_standards(STANDARDS, standards.repeat(samples.shape[1], axis=0))
    return fitted, invert(fitted, Readings.of(samples.reshape(-1, 1)), Request())


def _validated(standards: Floats, samples: Floats) -> Validation:
    past, runs = _results(standards, samples)[1], len(samples)
    columns, run = np.array([past.estimate, past.low, past.high]), np.arange(runs)
    return Validation(columns, np.tile(QC, runs), list(range(runs)), run.repeat(len(QC)), 0.95)


def _simulate(rng: Rng, errors: str, runs: int) -> dict[Key, Floats]:
    truth = ERRORS[errors]
    standards, samples = readings(truth, QC, runs, rng)
    validations = {"validate": _validated(standards, samples)}
    if truth.failures:  # The QC samples are made up at twice their strength, or at half of it.
        failed = rng.choice(runs, truth.failures, replace=False)
        samples[failed] *= rng.choice([0.5, 2], (truth.failures, 1))
        validations = {
            "validate": _validated(standards, samples),
            "had none failed": validations["validate"],
        }
    later = replace(truth, bias=truth.bias + truth.shift)
    fitted, plain = _results(*readings(later, AMOUNTS, _NEW_RUNS, rng))
    tallies = {}
    for method, validation in {"plain": None, **validations}.items():
        limits, found = plain, {}
        if validation:
            limits = validation._widen(fitted, plain, 0.95)
            found = {
                "set_aside": len(validation.set_aside),
                "biased": limits.flags.get("method biased", False),
            }
        each = [limits.contains(np.tile(AMOUNTS, _NEW_RUNS)), limits.width / plain.width]
        means = np.reshape(each, (2, _NEW_RUNS, -1)).mean(axis=1)
        for amount, held, ratio in zip(AMOUNTS.tolist(), *means, strict=True):
            tallies[method, amount] = FIGURES.observe(coverage=held, width_ratio=ratio, **found)
    return tallies


STUDY = Study(
    "validation",
    "intervals widened by a validation of 3 to 42 runs, at the QC levels and between them",
    one_at_a_time(_simulate),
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
    summarise=FIGURES.summarise,
)
