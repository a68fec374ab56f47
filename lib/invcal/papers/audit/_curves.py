"""The audit of calibration curves, standard additions, stated uncertainties and laboratories."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..._estimators.common.arrays import Floats
from ..._estimators.common.confidence_sets import ConfidenceSets
from ..._estimators.common.fieller import METHODS
from ..._estimators.common.readings import Readings
from ..._estimators.common.require import InputError
from ..._estimators.common.significance import critical_value
from ..._estimators.curves.errors_in_variables import fit_stated
from ..._estimators.curves.fit import fit, fit_standards
from ..._estimators.curves.internal_standard import fit_internal_standard
from ..._estimators.curves.inversion import KERNELS, invert
from ..._estimators.curves.model import PARAMETERS, Model
from ..._estimators.curves.request import BOOTSTRAP_METHODS, Request
from ..._estimators.curves.standard_addition import (
    Spikes,
    corrected_weights,
    crossing,
    standard_addition,
)
from ..._estimators.interlab.fit import fit_interlab
from ..._estimators.interlab.lines import fit_lines, satterthwaite
from ..._estimators.interlab.model import maximise, nodes_for, wald_moments
from ..._estimators.interlab.table import LabTable
from ._conditions import CONDITIONS, RESAMPLES, SOUND, Condition, Notes, Rng, placed, slow_ones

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


_STATED_LEVELS = np.array([1.0, 2.5, 4, 6, 8, 10])
_STATED_AMOUNTS = (0, 1.5, 5, 9.5, 13)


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

    x, excess = _STATED_LEVELS.repeat(condition.replicates), 1 + condition.wrong_weights
    u_x = condition.noise * share * x
    true = x + excess * u_x * rng.normal(size=(size, len(_STATED_LEVELS))).repeat(
        condition.replicates, 1
    )
    errors = condition.of_standards(rng, size, len(_STATED_LEVELS), condition.replicates).reshape(
        size, -1
    )
    y = mean(true) + excess * u_y(x) * (errors + condition.bend(x, _STATED_LEVELS, 2 + curved))

    places = list(placed(_STATED_AMOUNTS))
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


STATED: dict[str, tuple[Callable[..., None], tuple[str, ...]]] = {
    "line, stated y": (partial(_stated, "line", 0), (*SOUND, "wrong weights")),
    "line, stated": (partial(_stated, "line", 0.02), tuple(CONDITIONS)),
    "quadratic, stated": (
        partial(_stated, "quadratic", 0.02),
        (*_CLEAR_SLOPE, "wrong weights", "lack of fit"),
    ),
}


_LAB_LEVELS, _LAB_AMOUNTS, _LABS = np.array([0.0, 5, 15, 30]), (0, 3, 15, 30, 45), 3
_SIGMA_ETA = 0.1


def _lab_readings(condition: Condition, x: Any, eta: Floats, epsilon: Floats) -> Floats:
    """Errors have the axes data set, laboratory, level and replicate, and the result a table's."""
    slope, x = 0.12 if condition.weak_slope else 1.0, np.reshape(x, (-1, 1))
    # The model's weights are wrong when the laboratories differ in precision.
    noise = (
        condition.noise * np.array([0.4, 1, 2] if condition.wrong_weights else [1])[:, None, None]
    )
    bend = condition.bend(x, _LAB_LEVELS, 2)
    y = 1 + slope * x * np.exp(noise * _SIGMA_ETA * eta) + noise * epsilon + bend
    return np.moveaxis(y, -1, 0)


def audit_laboratories(condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    count, shape = condition.replicates + 1, (size, _LABS, len(_LAB_LEVELS), -1)
    # One slip, in the additive error; the proportional errors have none.
    eta, epsilon = (
        own.of_standards(rng, size, _LABS * len(_LAB_LEVELS), count).reshape(shape)
        for own in (replace(condition, outlier=0), condition)
    )
    design = LabTable.design(_LAB_LEVELS, np.full((_LABS, len(_LAB_LEVELS)), count))
    standards = replace(design, values=_lab_readings(condition, _LAB_LEVELS, eta, epsilon))
    lines, samples = fit_lines(standards), {}
    for position, amount in placed(_LAB_AMOUNTS):
        errors = condition.of_samples(rng, 2, size, _LABS, 1, count - 1)
        design = LabTable.design(amount, np.full((_LABS, 1), count - 1))
        unknowns = replace(design, values=_lab_readings(condition, amount, *errors))
        samples[position] = unknowns.values[..., 0]
        closed = satterthwaite(lines, unknowns, 0.95)
        joint = standards.joined(unknowns.at(np.asarray(closed.estimate)))
        top = maximise(joint, lines.as_model(), nodes_for(condition.noise * _SIGMA_ETA), True)
        z = critical_value(0.95, np.inf)
        found = {
            "satterthwaite": closed,
            "wald": ConfidenceSets.symmetric(top.amount, np.sqrt(top.amount_variance), z, np.inf),
            "wald-moments": wald_moments(standards, unknowns, 0.95),
        }
        for method, limits in found.items():
            notes.batch((method, position), replace(limits, g=closed.g).unless_flat(), amount)
    for one in slow_ones(size):
        _in_public(
            standards.part([one]), {k: v[:, one] for k, v in samples.items()}, condition, rng, notes
        )


def _in_public(
    standards: LabTable, samples: dict[str, Floats], condition: Condition, rng: Rng, notes: Notes
) -> None:
    fit = fit_interlab(*standards.as_columns())
    warned, amounts = bool(fit.diagnostics().warnings), dict(placed(_LAB_AMOUNTS))
    readings = {position: dict(enumerate(values.T)) for position, values in samples.items()}
    asked: dict[str, Any] = {"satterthwaite": {}}
    asked["fiducial"] = {"method": "fiducial", "n_resamples": 2000, "rng": rng}
    asked["repaired"] = {**asked["fiducial"], "repair": True}
    if condition == SOUND["usual"]:  # These two take a hundred times as long as the rest.
        for method in ("bootstrap", "likelihood-ratio"):
            asked[method] = {"method": method, "n_resamples": 119, "rng": rng}
    for method, options in asked.items():
        chosen = {"middle": readings["middle"]} if method == "likelihood-ratio" else readings
        results: Any = dict.fromkeys(chosen)
        with suppress(InputError):
            results = fit.invert_many(chosen, **options)
        note = notes.flags if method == "satterthwaite" else notes.single
        for position in chosen:
            note((method, position), results[position], amounts[position], warned)
