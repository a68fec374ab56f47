"""Simulated histories of a control, and how the intervals that learn from them fare."""

from dataclasses import replace

import numpy as np

from ...._estimators.common.arrays import Floats
from ...._estimators.common.confidence_sets import ConfidenceSets
from ...._estimators.common.readings import Readings
from ...._estimators.common.significance import critical_value
from ...._estimators.curves.fit import fit_standards
from ...._estimators.curves.inversion import invert
from ...._estimators.curves.model import CurveFit
from ...._estimators.curves.request import Request
from ...._estimators.runs.controls import allowance, widened
from ..columns import Means
from ..runner import Key, Study
from .conditions import Condition, Rng
from .curves import CURVES

FIGURES = Means(("coverage", "width_ratio"))
NEW_PLATES = 10
# The control, and samples at a third of it and at up to three times it.
AMOUNTS = {"line": (3.0, 1.0, 9.0), "4pl": (1.0, 1 / 3, 3.0)}


def plates(model: str, shared: float, size: int, rng: Rng) -> tuple[Floats, Floats, Floats]:
    """Standards and samples in duplicate. A sample's two readings share an error of this size."""
    truth = replace(CURVES[model], amounts=AMOUNTS[model])
    return truth.simulate(Condition(shared_by_samples=shared), size, rng)


def rivals(plain: ConfidenceSets, past: ConfidenceSets, known: float) -> dict[str, ConfidenceSets]:
    """Two other ways to learn from controls, whose results lie along the first axis."""
    miss, estimate = np.asarray(past.estimate) - known, plain.estimate
    reach = np.where(miss > 0, past.estimate - past.low, past.high - past.estimate)
    scale = np.maximum(np.quantile(np.abs(miss / reach), 0.95, axis=0, method="weibull"), 1)
    component = np.maximum(np.mean(miss**2 - past.standard_error**2, axis=0), 0)
    extra = critical_value(0.95, len(miss)) * np.sqrt(component)
    sides = np.array([estimate - plain.low, plain.high - estimate])
    return {
        name: replace(plain, low=estimate - below, high=estimate + above)
        for name, (below, above) in (
            ("scaled", scale * sides),
            ("component", np.hypot(sides, extra)),
        )
    }


@np.errstate(invalid="ignore")  # Both widths may be infinite.
def _simulate(
    rng: Rng, data_sets: int, model: str, shared: float, controls: int
) -> dict[Key, Floats]:
    def runs(size: int) -> tuple[CurveFit, list[ConfidenceSets]]:
        x, y, readings = plates(model, shared, size * data_sets, rng)
        fitted = fit_standards(x, y, model)
        return fitted, [invert(fitted, Readings.of(own), Request()) for own in readings]

    (fitted, found), past = runs(NEW_PLATES), runs(controls)[1][0]
    # A history's results lie along the first axis, and it serves each of its new plates.
    columns = np.array([past.estimate, past.low, past.high, past.standard_error])
    estimate, low, high, error = np.reshape(columns, (4, controls, -1)).repeat(NEW_PLATES, axis=2)
    history, known = ConfidenceSets(estimate, low, high, error, np.nan), AMOUNTS[model][0]
    extra, tallies = allowance(fitted, known, history, 0.95), {}
    for amount, plain in zip(AMOUNTS[model], found, strict=True):
        methods = {
            "plain": plain,
            **rivals(plain, history, known),
            "added": widened(fitted, plain, extra),
        }
        for method, wide in methods.items():
            held, ratio = np.reshape(
                [wide.contains(amount), wide.width / plain.width], (2, data_sets, -1)
            )
            tallies[method, amount] = FIGURES.observe(
                coverage=held.mean(axis=1), width_ratio=ratio.mean(axis=1)
            )
    return tallies


STUDY = Study(
    "controls",
    "intervals widened by a history of controls, with and without an error that replicates share",
    _simulate,
    [
        {"model": model, "shared": shared, "controls": controls}
        for model in AMOUNTS
        for shared in (0.0, 1.0, 2.0)
        for controls in (19, 50, 150)
    ],
    {"quick": 100, "paper": 4000},
    100,
    95,
    summarise=FIGURES.summarise,
)
