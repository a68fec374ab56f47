"""The audit of ``invcal.fit``: lines, quadratics and logistic curves."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...._estimators.common.arrays import Floats
from ...._estimators.common.readings import Readings
from ...._estimators.common.require import InputError
from ...._estimators.curves.fit import fit, fit_standards
from ...._estimators.curves.inversion import KERNELS, invert
from ...._estimators.curves.model import PARAMETERS, Model
from ...._estimators.curves.request import BOOTSTRAP_METHODS, Request
from .conditions import Condition, Rng
from .notes import RESAMPLES, Notes, placed, slow_ones

_WEAKER = 12


@dataclass(frozen=True)
class Truth:
    """A true curve, the scatter ``sd(x, mean)`` on the fitted scale, and how it is fitted."""

    levels: tuple[float, ...]
    amounts: tuple[float | None, ...]
    mean: Callable[[Floats], Floats]
    sd: Callable[[Floats, Floats], Any]
    options: Mapping[str, Any] = field(default_factory=dict)
    resampled: bool = False

    @property
    def model(self) -> str:
        return self.options.get("model", "line")

    @property
    def log_amount(self) -> bool:
        return self.options.get("log_amount", False)

    @property
    def log(self) -> bool:
        return self.options.get("log_response", False)

    def read(self, condition: Condition, x: Floats, errors: Floats) -> Floats:
        """Readings on the fitted scale."""
        top, middle = np.array(self.levels[-1]), np.array(self.amounts[2])

        def mean(at: Floats) -> Floats:
            anchor = 0 if self.model == "origin" else self.mean(top)
            weakened = anchor + (self.mean(at) - anchor) / _WEAKER
            if self.log and self.log_amount:  # So that it stays a power law.
                weakened = anchor * (self.mean(at) / anchor) ** (1 / _WEAKER)
            return weakened if condition.weak_slope else self.mean(at)

        # A formula in x would give a blank no error, so it gets the lowest standard's.
        sd = self.sd(np.maximum(x, self.levels[0]), mean(x))
        ratio = (mean(x) + mean(middle) / 10) / (1.1 * mean(middle))
        if condition.wrong_weights and "weights" in self.options:
            sd = self.sd(middle, mean(middle))
        elif condition.wrong_weights:
            sd = sd / ratio if self.log else sd * ratio
        errors = errors + condition.bend(x, self.levels, max(len(PARAMETERS[self.model]), 2))
        return (np.log(mean(x)) if self.log else mean(x)) + condition.noise * sd * errors

    def simulate(self, condition: Condition, size: int, rng: Rng) -> tuple[Floats, Floats, Floats]:
        """The standards' x and y, and readings with the axes position, data set and replicate."""
        levels, replicates = np.array(self.levels, dtype=float), condition.replicates
        errors = condition.of_standards(rng, size, len(levels), replicates)
        y = self.read(condition, levels[:, None], errors).reshape(size, -1)
        amounts = np.array([a for a in self.amounts if a is not None], float)[:, None, None]
        errors = condition.of_samples(rng, len(amounts), size, replicates)
        return np.repeat(levels, replicates), y, self.read(condition, amounts, errors)


def _line(x: Floats) -> Floats:
    return 1 + 2 * x


def _even(mean: Any, resampled: bool = True, **options: Any) -> Truth:
    return Truth((0, 2, 4, 6, 8, 10), (0, 1, 5, 10, 13), mean, lambda x, y: 0.4, options, resampled)


def _wide(sd: Any, mean: Any = _line, resampled: bool = False, **options: Any) -> Truth:
    return Truth((1, 3, 10, 30, 100, 300), (0, 2, 20, 300, 400), mean, sd, options, resampled)


def _sigmoid(sd: Any, g: float = 1, resampled: bool = True, **options: Any) -> Truth:
    def mean(x: Floats) -> Floats:
        return 0.02 + 0.48 / (1 + (x / (0.86 * g)) ** 1.1) ** g

    levels = (0, 0.05, 0.15, 0.4, 1, 2.5, 6, 15)
    return Truth(levels, (0, 0.15, 1, 15, 40), mean, sd, options, resampled)


def _decades(mean: Any, sd: Any, **options: Any) -> Truth:
    levels, amounts = (1e1, 1e2, 1e3, 1e4, 1e5, 1e6), (None, 30, 3000, 1e6, 1e7)
    return Truth(levels, amounts, mean, sd, {"log_amount": True, **options})


def _cycles(x: Floats) -> Floats:
    return 38 - 3.4 * np.log10(x)


IN_LOG_AMOUNT = {
    "line in log x": _decades(_cycles, lambda x, y: 0.2),
    "line, log-log": _decades(lambda x: 5 * x**0.8, lambda x, y: 0.05, log_response=True),
    # The number of copies in a well is a count, whose error matters at the lowest levels.
    "line in log x, auto": _decades(
        _cycles, lambda x, y: np.sqrt(0.15**2 + 1.48**2 / x), weights="auto"
    ),
}
CURVES = {
    "line": _even(_line),
    "origin": _even(lambda x: 2 * x, model="origin"),
    "quadratic": _even(lambda x: 1 + 3 * x - 0.08 * x**2, model="quadratic"),
    "line, robust": _even(_line, resampled=False, robust=True),
    "line, 1/x": _wide(lambda x, y: 0.2 * np.sqrt(x), weights="1/x"),
    "line, 1/x^2": _wide(lambda x, y: 0.1 * x, resampled=True, weights="1/x^2"),
    "line, 1/y": _wide(lambda x, y: 0.1 * np.sqrt(y), weights="1/y"),
    "line, 1/y^2": _wide(lambda x, y: 0.04 * y, weights="1/y^2"),
    "line, power": _wide(lambda x, y: 0.07 * y**0.75, weights="power"),
    "4pl": _sigmoid(lambda x, y: 0.008, model="4pl"),
    "4pl, log": _sigmoid(lambda x, y: 0.04, model="4pl", log_response=True),
    "4pl, 1/y^2": _sigmoid(lambda x, y: 0.04 * y, resampled=False, model="4pl", weights="1/y^2"),
    "5pl": _sigmoid(lambda x, y: 0.008, g=0.6, model="5pl"),
}
AUTOMATIC = {"line, auto": _wide(lambda x, y: 0.08 * np.hypot(5, x), weights="auto")}


def audit_curve(name: str, condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    truth = (CURVES | AUTOMATIC | IN_LOG_AMOUNT)[name]
    x, y, readings = truth.simulate(condition, size, rng)
    methods: dict[str, Any] = {method: {"method": method} for method in ("inversion", "wald")}
    if condition.replicates > 1:
        methods["lack-of-fit variance"] = {"method": "inversion", "variance": "lack-of-fit"}
    if name == "line":
        methods["reverse"] = {"method": "reverse"}
    if name == "line" and condition.replicates > 1:
        methods["replicate-by-replicate"] = {"method": "replicate-by-replicate"}
    in_batch(truth, x, y, readings, methods, notes)

    resampling = {"n_resamples": RESAMPLES, "rng": rng}
    resampled = {method: {"method": method, **resampling} for method in BOOTSTRAP_METHODS}
    asked = {"inversion": methods["inversion"], **(resampled if truth.resampled else {})}
    y, readings = (np.exp(y), np.exp(readings)) if truth.log else (y, readings)
    for one in slow_ones(size):
        try:
            curve = fit(x, y[one], **truth.options)
        except InputError:
            curve = None
        # Recovery is a tolerance and not a test, and is often outside it for a sound curve.
        warned = curve is None or bool(set(curve.diagnostics().warnings) - {"recovery"})
        for method, options in asked.items():
            results = None if curve is None else curve.invert_many(readings[:, one], **options)
            note = notes.single if method in resampled else notes.flags
            for place, (position, amount) in enumerate(placed(truth.amounts)):
                note((method, position), results[place] if results else None, amount, warned)


def in_batch(
    truth: Truth, x: Floats, y: Floats, readings: Floats, methods: Mapping[str, Any], notes: Notes
) -> None:
    weights, robust = truth.options.get("weights"), truth.options.get("robust", False)
    with np.errstate(all="ignore"):  # As in ``fit``: a failure shows in the limits.
        fitted = fit_standards(
            x, y, Model(truth.model, truth.log_amount), weights, robust, truth.log
        )
    for method, options in methods.items():
        for own, (position, amount) in zip(readings, placed(truth.amounts), strict=True):
            limits = KERNELS.get(method, invert)(fitted, Readings.of(own), Request(**options))
            notes.batch((method, position), limits, amount)
