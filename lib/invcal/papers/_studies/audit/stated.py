"""The audit of curves whose standards have stated uncertainties."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from ...._estimators.common.arrays import Floats
from ...._estimators.common.fieller import METHODS
from ...._estimators.common.readings import Readings
from ...._estimators.common.require import InputError
from ...._estimators.curves.errors_in_variables import fit_stated
from ...._estimators.curves.fit import fit
from ...._estimators.curves.inversion import invert
from ...._estimators.curves.request import Request
from .conditions import CONDITIONS, SOUND, Condition, Rng
from .notes import Notes, placed, slow_ones

_LEVELS = np.array([1.0, 2.5, 4, 6, 8, 10])
_AMOUNTS = (0, 1.5, 5, 9.5, 13)


def _stated(
    model: str, share: float, condition: Condition, size: int, rng: Rng, notes: Notes
) -> None:
    """Each standard truly holds its stated amount, give or take that ``share`` of it.

    With "wrong weights", every error is twice what is stated.
    """
    slope, curved = 2 / 12 if condition.weak_slope else 2, model == "quadratic"

    def mean(x: Floats | float) -> Floats:
        return np.asarray(1 + slope * (x - 0.015 * curved * x**2))

    def u_y(x: Floats | float) -> Floats:
        return np.asarray(condition.noise * (0.1 + 0.02 * x))

    x, excess = _LEVELS.repeat(condition.replicates), 1 + condition.wrong_weights
    u_x = condition.noise * share * x
    true = x + excess * u_x * rng.normal(size=(size, len(_LEVELS))).repeat(condition.replicates, 1)
    errors = condition.of_standards(rng, size, len(_LEVELS), condition.replicates).reshape(size, -1)
    y = mean(true) + excess * u_y(x) * (errors + condition.bend(x, _LEVELS, 2 + curved))

    places = list(placed(_AMOUNTS))
    amounts = np.array([amount for _, amount in places])
    errors = condition.of_samples(rng, size, len(places), 2)
    readings = mean(amounts)[:, None] + excess * u_y(amounts)[:, None] * errors
    variances = u_y(amounts) ** 2
    with np.errstate(all="ignore"):
        fitted = fit_stated(x, y, u_x, u_y(x), model)
        for method in METHODS:
            for place, (position, amount) in enumerate(places):
                request = Request(method, variance="standards", reading_variance=variances[place])
                limits = invert(fitted, Readings.of(readings[:, place]), request)
                notes.batch((method, position), limits, amount)
    for one in slow_ones(size):
        results, warned = None, True
        with suppress(InputError):
            curve = fit(x, y[one], model, x_uncertainty=u_x, y_uncertainty=u_y(x))
            results = curve.invert_many(readings[one], reading_variance=variances)
            warned = bool(set(curve.diagnostics().warnings) - {"recovery"})
        for place, (position, amount) in enumerate(places):
            result = None if results is None else results[place]
            notes.flags(("inversion", position), result, amount, warned)


_CLEAR_SLOPE = tuple(name for name in SOUND if name != "weak slope")
STATED: dict[str, tuple[Callable[..., None], tuple[str, ...]]] = {
    "line, stated y": (partial(_stated, "line", 0), (*SOUND, "wrong weights")),
    "line, stated": (partial(_stated, "line", 0.02), tuple(CONDITIONS)),
    "quadratic, stated": (
        partial(_stated, "quadratic", 0.02),
        (*_CLEAR_SLOPE, "wrong weights", "lack of fit"),
    ),
}
