"""The audit of standard additions and internal standards."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from ...._estimators.common.arrays import Floats
from ...._estimators.common.fieller import METHODS
from ...._estimators.common.require import InputError
from ...._estimators.common.significance import critical_value
from ...._estimators.curves.fit import fit_standards
from ...._estimators.curves.internal_standard import fit_internal_standard
from ...._estimators.curves.standard_addition import (
    Spikes,
    corrected_weights,
    crossing,
    standard_addition,
)
from .conditions import CONDITIONS, SOUND, Condition, Rng
from .curves import Truth, in_batch
from .notes import Notes, placed, slow_ones

_WARNINGS = {"lack of fit", "unequal variance"}
_FEWER = 5  # Each of five positions needs a fit of its own for its flags.
_VOLUMES = np.array([0.0, 1, 2, 3, 4])  # Of a stock of 25, in a sample of 10: 0 to 10 added.


def _additions(
    volume: str, weights: str | None, condition: Condition, size: int, rng: Rng, notes: Notes
) -> None:
    """A position is what the sample holds: at the "top", as much as the largest spike."""
    spikes, added = Spikes(25, 10, volume), _VOLUMES.repeat(condition.replicates)
    x, dilution = spikes.apply(added)
    slope = 2 / 12 if condition.weak_slope else 2
    # A constant percentage error would give a sample that holds nothing no error at all.
    for position, amount in placed((None if weights else 0, 1, 5, 10, 25)):
        mean = slope * (amount + x) / dilution
        proportional = bool(weights) != condition.wrong_weights
        sd = 0.04 * mean if proportional else 0.4
        errors = condition.of_standards(rng, size, len(_VOLUMES), condition.replicates)
        errors = errors.reshape(size, -1) + condition.bend(added, _VOLUMES, 2)
        # What the sample has and the spikes have not is a signal from its matrix.
        errors += condition.shared_by_samples * rng.normal(size=(size, 1))
        y = mean + condition.noise * sd * errors

        with np.errstate(all="ignore"):
            w = corrected_weights(x, y, dilution, weights)
            fitted = fit_standards(x, dilution * y, weights=w)
        t = critical_value(0.95, fitted.df)
        for method in METHODS:
            limits = crossing(fitted, dilution).limits(method, t, fitted.df)
            notes.batch((method, position), limits, amount)
        for one in slow_ones(size // _FEWER):
            result = None
            with suppress(InputError):
                result = standard_addition(added, y[one], weights=weights, **vars(spikes))
            warned = bool(result and _WARNINGS & set(result.flags))
            notes.flags(("inversion", position), result, amount, warned)


_AREAS = Truth(
    (1, 3, 10, 30, 100, 300),
    (0, 2, 20, 300, 400),
    lambda x: 2 * x,
    lambda x, y: 0.03 * y,
    {"weights": "1/x^2"},
)


def _internal_standard(condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    """Injections vary by 8%, which both peaks share, and each peak by 3% of its own."""
    x, areas, readings = _AREAS.simulate(condition, size, rng)

    def injected(area: Floats) -> tuple[Floats, Floats]:
        volume = rng.lognormal(0, 0.08, area.shape)
        return area * volume, volume * rng.lognormal(0, 0.03 * condition.noise, area.shape)

    (y, internal), (readings, own) = injected(areas), injected(readings)
    methods = {method: {"method": method} for method in METHODS}
    in_batch(_AREAS, x, y / internal, readings / own, methods, notes)
    for one in slow_ones(size // _FEWER):
        assay = fit_internal_standard(x, y[one], internal[one], weights="1/x^2")
        results = assay.invert_many(readings[:, one], own[:, one])
        warned = bool(set(assay.curve.diagnostics().warnings) - {"recovery"})
        for place, (position, amount) in enumerate(placed(_AREAS.amounts)):
            notes.flags(("inversion", position), results[place], amount, warned)


_CLEAR_SLOPE = tuple(name for name in SOUND if name != "weak slope")
# Each model's audit, and the conditions that it is put through.
ADDITIONS: dict[str, tuple[Callable[..., None], tuple[str, ...]]] = {
    "addition": (partial(_additions, "constant", None), tuple(CONDITIONS)),
    "addition, growing": (partial(_additions, "growing", None), (*SOUND, "lack of fit")),
    "addition, 1/y^2": (partial(_additions, "constant", "1/y^2"), (*_CLEAR_SLOPE, "wrong weights")),
    "line, 1/x^2, ratio": (_internal_standard, (*_CLEAR_SLOPE, "error in samples only")),
}
