"""The audit of effective doses and potencies from logistic curves."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...._estimators.bioassay import parallel_logistic
from ...._estimators.bioassay.parallel import fit_parallel
from ...._estimators.common.arrays import Floats
from ...._estimators.common.estimate import as_estimate
from ...._estimators.curves import effective_dose
from ...._estimators.curves.effective_dose import Target
from ...._estimators.curves.fit import fit, fit_standards
from .conditions import Condition, Rng
from .notes import Notes, slow_ones

# The response falls from 100 to 10, and is half way at a dose of 1. Doses are threefold.
_DOSES = np.append(0, 3.0 ** np.arange(-4, 5))
_SIGMA, _STEEPNESS, _POTENCY = 4.0, 1.2, 1.5
_RELATIVE = {"low": Target(0.9, 0.1), "middle": Target(0.5, 0.5), "top": Target(0.1, 0.9)}
_ABSOLUTE = {"low": Target(0.9), "middle": Target(0.5)}


def _means(dose: Floats, condition: Condition) -> Floats:
    """The bend of a misfit leaves the plateaus where they were."""
    ends = _DOSES[[1, -1]]
    logs = np.log(np.clip(dose, *ends))
    wave = condition.bend(logs, np.log(ends), 4) * np.cos(np.pi * logs / np.ptp(np.log(ends)))
    return 10 + 90 / (1 + dose**_STEEPNESS) + _SIGMA * wave


def _responses(dose: Floats, condition: Condition, size: int, rng: Rng) -> Floats:
    means = _means(dose, condition)[:, None]
    sd = condition.noise * _SIGMA * (means / 55 if condition.wrong_weights else 1)
    errors = condition.of_standards(rng, size, len(dose), condition.replicates)
    return (means + sd * errors).reshape(size, -1)


def _doses(
    targets: dict[str, Target], top: float, condition: Condition, size: int, rng: Rng, notes: Notes
) -> None:
    levels = _DOSES[top >= _DOSES]
    x, y = levels.repeat(condition.replicates), _responses(levels, condition, size, rng)
    fitted, grid = fit_standards(x, y, "4pl"), np.geomspace(1e3, 1e-3, 20001)
    of_the_fit = [fit(x, y[place], "4pl")._dose_flags for place in slow_ones(size)]
    rising = np.maximum.accumulate(_means(grid, condition))
    for method in effective_dose.METHODS:
        for position, target in targets.items():
            truth = float(np.interp(100 * target.of_a + 10 * target.of_d, rising, grid))
            limits = effective_dose.effective_dose(fitted, target, method, 0.95)
            notes.batch((method, position), limits, truth)
            for place, flags in enumerate(of_the_fit):
                result = as_estimate(limits.flagged(flags), method, 0.95, place)
                warned = flags["lack of fit"] or flags["unequal variance"]
                notes.flags((method, position), result, truth, warned)


def _potency(condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    """The standard and one test preparation, which share their undosed wells."""
    levels, test = np.append(_DOSES, _DOSES[1:]), np.arange(2 * len(_DOSES) - 1) >= len(_DOSES)
    dose, names = levels.repeat(condition.replicates), np.where(test, "T", "S")
    names[0] = "0"
    for y in _responses(levels * _POTENCY**test, condition, len(slow_ones(size)), rng):
        assay = fit_parallel(dose, y, names.repeat(condition.replicates), model="4pl")
        for method in parallel_logistic.METHODS:
            result = assay.potency(method=method)
            warned = bool({"lack of fit", "not parallel"} & set(result.flags))
            notes.single((method, "middle"), result, _POTENCY, warned)


_SOUND = ("usual", "few standards", "noisy")
_ALL = (*_SOUND, "wrong weights", "lack of fit")
DOSE_RESPONSE: dict[str, tuple[Callable[..., None], tuple[str, ...]]] = {
    "ECx": (partial(_doses, _RELATIVE, np.inf), _ALL),
    "ECx, absolute": (partial(_doses, _ABSOLUTE, np.inf), _SOUND),
    "ECx, no plateau": (partial(_doses, {"middle": _RELATIVE["middle"]}, 3), ("usual",)),
    "potency, 4pl": (_potency, _ALL),
}
