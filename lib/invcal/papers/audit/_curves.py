"""The audit of calibration curves, standard additions, stated uncertainties and laboratories."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np

from ... import Curve, fit, fit_interlab
from ..._estimators import ConfidenceSets, Readings, Request, fit_standards, invert
from ..._estimators.common import Floats, InputError, Values
from ..._estimators.common.fieller import METHODS
from ..._estimators.common.significance import critical_value
from ..._estimators.curves import matrix_effects
from ..._estimators.curves.inversion import KERNELS
from ..._estimators.curves.model import PARAMETERS, Model
from ..._estimators.curves.request import BOOTSTRAP_METHODS
from ..._estimators.curves.stated_curve import fit_stated
from ..._estimators.interlab.lines import fit_lines, satterthwaite
from ..._estimators.interlab.model import maximise, nodes_for, wald_moments
from ..._estimators.interlab.table import LabTable
from .._tally import Rng
from ..sahu._recipes import by_method
from ._conditions import RESAMPLES, Condition, Notes, Placed, has_flag, placed, slow_ones

# The standards' x and y, and readings with the axes position, data set and replicate.
Data = tuple[Floats, Floats, Floats]
_WEAKER = 12  # A weak slope is so many times less steep.


@dataclass(frozen=True)
class Truth:
    """A true curve, the scatter ``sd(x, mean)`` on the fitted scale, and how it is fitted."""

    levels: tuple[float, ...]
    amounts: Placed
    mean: Callable[[Floats], Floats]
    sd: Callable[[Floats, Floats], Values]
    model: str = "line"
    weights: str | None = None
    log: bool = False
    robust: bool = False
    log_amount: bool = False
    resampled: bool = False

    def read(self, condition: Condition, x: Floats, errors: Floats) -> Floats:
        """Readings on the fitted scale."""
        top, middle = np.array(self.levels[-1]), np.array(self.amounts["middle"])

        def mean(at: Floats) -> Floats:
            anchor = 0 if self.model == "origin" else self.mean(top)
            weakened = anchor + (self.mean(at) - anchor) / _WEAKER
            if self.log and self.log_amount:  # So that it stays a power law.
                weakened = anchor * (self.mean(at) / anchor) ** (1 / _WEAKER)
            return weakened if condition.weak_slope else self.mean(at)

        # A formula in x would give a blank no error, so it gets the lowest standard's.
        sd = self.sd(np.maximum(x, self.levels[0]), mean(x))
        ratio = (mean(x) + mean(middle) / 10) / (1.1 * mean(middle))
        if condition.wrong_weights and self.weights:
            sd = self.sd(middle, mean(middle))
        elif condition.wrong_weights:
            sd = sd / ratio if self.log else sd * ratio
        bend = condition.bend(x, np.array(self.levels), max(len(PARAMETERS[self.model]), 2))
        scatter = condition.noise * sd * (errors + bend)
        return (np.log(mean(x)) if self.log else mean(x)) + scatter

    def simulate(self, condition: Condition, size: int, rng: Rng) -> Data:
        levels, replicates = np.array(self.levels, dtype=float), condition.replicates
        errors = condition.of_standards(rng, size, len(levels), replicates)
        y = self.read(condition, levels[:, None], errors).reshape(size, -1)
        amounts = np.array(list(self.amounts.values()))[:, None, None]
        errors = condition.of_samples(rng, len(amounts), size, replicates)
        return np.repeat(levels, replicates), y, self.read(condition, amounts, errors)


def _line(x: Floats) -> Floats:
    return 1 + 2 * x


def _cycles(x: Floats) -> Floats:
    return 38 - 3.4 * np.log10(x)


def _logistic(x: Floats, g: float = 1) -> Floats:
    return 0.02 + 0.48 / (1 + (x / (0.86 * g)) ** 1.1) ** g


# Four designs: the standards' levels, and the samples' amounts.
_even = partial(Truth, (0, 2, 4, 6, 8, 10), placed(0, 1, 5, 10, 13), sd=lambda x, y: 0.4)
_wide = partial(Truth, (1, 3, 10, 30, 100, 300), placed(0, 2, 20, 300, 400))
_sigmoid = partial(Truth, (0, 0.05, 0.15, 0.4, 1, 2.5, 6, 15), placed(0, 0.15, 1, 15, 40))
_DECADES = (1e1, 1e2, 1e3, 1e4, 1e5, 1e6)
_decades = partial(Truth, _DECADES, placed(None, 30, 3000, 1e6, 1e7), log_amount=True)

CURVES = {
    "line": _even(_line, resampled=True),
    "origin": _even(lambda x: 2 * x, model="origin", resampled=True),
    "quadratic": _even(lambda x: 1 + 3 * x - 0.08 * x**2, model="quadratic", resampled=True),
    "line, robust": _even(_line, robust=True),
    "line, 1/x": _wide(_line, lambda x, y: 0.2 * np.sqrt(x), weights="1/x"),
    "line, 1/x^2": _wide(_line, lambda x, y: 0.1 * x, weights="1/x^2", resampled=True),
    "line, 1/y": _wide(_line, lambda x, y: 0.1 * np.sqrt(y), weights="1/y"),
    "line, 1/y^2": _wide(_line, lambda x, y: 0.04 * y, weights="1/y^2"),
    "line, power": _wide(_line, lambda x, y: 0.07 * y**0.75, weights="power"),
    "4pl": _sigmoid(_logistic, lambda x, y: 0.008, "4pl", resampled=True),
    "4pl, log": _sigmoid(_logistic, lambda x, y: 0.04, "4pl", log=True, resampled=True),
    "4pl, 1/y^2": _sigmoid(_logistic, lambda x, y: 0.04 * y, "4pl", weights="1/y^2"),
    "5pl": _sigmoid(partial(_logistic, g=0.6), lambda x, y: 0.008, "5pl", resampled=True),
}
AUTOMATIC = {"line, auto": _wide(_line, lambda x, y: 0.08 * np.hypot(5, x), weights="auto")}
IN_LOG_AMOUNT = {
    "line in log x": _decades(_cycles, lambda x, y: 0.2),
    "line, log-log": _decades(lambda x: 5 * x**0.8, lambda x, y: 0.05, log=True),
    # The number of copies in a well is a count, whose error matters at the lowest levels.
    "line in log x, auto": _decades(
        _cycles, lambda x, y: np.sqrt(0.15**2 + 1.48**2 / x), weights="auto"
    ),
}


def calibration(truth: Truth, condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    x, y, readings = truth.simulate(condition, size, rng)
    requests = {method: Request(method) for method in METHODS}
    if condition.replicates > 1:
        requests["lack-of-fit variance"] = Request(variance="lack-of-fit")
    if truth is CURVES["line"]:
        requests["reverse"] = Request("reverse")
        if condition.replicates > 1:
            requests["replicate-by-replicate"] = Request("replicate-by-replicate")
    in_batch(truth, (x, y, readings), requests, notes)

    y, readings = (np.exp(y), np.exp(readings)) if truth.log else (y, readings)
    options = truth.model, truth.weights, truth.log, truth.robust
    bootstraps = BOOTSTRAP_METHODS if truth.resampled else ()
    for one in slow_ones(size):
        results, warned, samples = {}, True, readings[:, one]
        with suppress(InputError):
            curve = fit(x, y[one], *options, log_amount=truth.log_amount)
            warned, results["inversion"] = _warns(curve), curve.invert_many(samples)
            resampled = partial(curve.invert_many, n_resamples=RESAMPLES, rng=rng)
            results |= {method: resampled(samples, method) for method in bootstraps}
        for method in ("inversion", *bootstraps):
            notes.samples(method, results.get(method), truth.amounts, warned)


def in_batch(truth: Truth, data: Data, requests: Mapping[str, Request], notes: Notes) -> None:
    x, y, readings = data
    model = Model(truth.model, truth.log_amount)
    with np.errstate(all="ignore"):  # As in ``fit``: a failure shows in the limits.
        fitted = fit_standards(x, y, model, truth.weights, truth.robust, truth.log)
    for method, request in requests.items():
        for own, (position, amount) in zip(readings, truth.amounts.items(), strict=True):
            limits = KERNELS.get(method, invert)(fitted, Readings.of(own), request)
            notes.batch((method, position), limits, amount)


def _warns(curve: Curve) -> bool:
    """Recovery is a tolerance and not a test, and is often outside it for a sound curve."""
    return bool(set(curve.diagnostics().warnings) - {"recovery"})


_WARNINGS = {"lack of fit", "unequal variance"}
_FEWER = 5  # Each of five positions needs a fit of its own for its flags.
_VOLUMES = np.array([0.0, 1, 2, 3, 4])  # Of a stock of 25, in a sample of 10: 0 to 10 added.


def addition(
    volume: str, weights: str | None, condition: Condition, size: int, rng: Rng, notes: Notes
) -> None:
    """A position is the sample's own amount: at the "top", as much as the largest spike."""
    spikes, added = matrix_effects.Spikes(25, 10, volume), _VOLUMES.repeat(condition.replicates)
    x, dilution = spikes.apply(added)
    analyse = partial(matrix_effects.standard_addition, added, weights=weights)
    slope = 2 / _WEAKER if condition.weak_slope else 2
    # A constant percentage error would give a blank sample no error at all.
    for position, amount in placed(None if weights else 0, 1, 5, 10, 25).items():
        mean = slope * (amount + x) / dilution
        proportional = bool(weights) != condition.wrong_weights
        sd = 0.04 * mean if proportional else 0.4
        errors = condition.of_standards(rng, size, len(_VOLUMES), condition.replicates)
        errors = errors.reshape(size, -1) + condition.bend(added, _VOLUMES, 2)
        # What the sample has and the spikes have not is a signal from its matrix.
        errors += condition.shared_by_samples * rng.normal(size=(size, 1))
        y = mean + condition.noise * sd * errors

        with np.errstate(all="ignore"):
            w = matrix_effects.corrected_weights(x, y, dilution, weights)
            fitted = fit_standards(x, dilution * y, weights=w)
        t = critical_value(0.95, fitted.df)
        for method in METHODS:
            limits = matrix_effects.crossing(fitted, dilution).limits(method, t, fitted.df)
            notes.batch((method, position), limits, amount)
        for one in slow_ones(size // _FEWER):
            result = None
            with suppress(InputError):
                result = analyse(y[one], **asdict(spikes))
            notes.single(("inversion", position), result, amount, has_flag(result, _WARNINGS))


_AREAS = _wide(lambda x: 2 * x, lambda x, y: 0.03 * y, weights="1/x^2")


def internal_standard(condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    """Injections vary by 8%, which both peaks share, and each peak by 3% of its own."""
    x, areas, readings = _AREAS.simulate(condition, size, rng)

    def injected(area: Floats) -> tuple[Floats, Floats]:
        volume = rng.lognormal(0, 0.08, area.shape)
        return area * volume, volume * rng.lognormal(0, 0.03 * condition.noise, area.shape)

    (y, internal), (readings, own) = injected(areas), injected(readings)
    requests = {method: Request(method) for method in METHODS}
    in_batch(_AREAS, (x, y / internal, readings / own), requests, notes)
    for one in slow_ones(size // _FEWER):
        assay = matrix_effects.fit_internal_standard(x, y[one], internal[one], weights="1/x^2")
        results = assay.invert_many(readings[:, one], own[:, one])
        notes.samples("inversion", results, _AREAS.amounts, _warns(assay.curve))


_STATED_AMOUNTS = placed(0, 1.5, 5, 9.5, 13)


def stated(model: str, cv: float, condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    """Each standard's true amount differs from the stated one by a relative error ``cv``.

    With "wrong weights", every error is twice what is stated.
    """
    slope = 2 / _WEAKER if condition.weak_slope else 2
    curvature = 0.015 if model == "quadratic" else 0
    excess = 2 if condition.wrong_weights else 1

    def mean(x: Values) -> Floats:
        return np.asarray(1 + slope * (x - curvature * x**2))

    def u_y(x: Values) -> Floats:
        return np.asarray(condition.noise * (0.1 + 0.02 * x))

    levels, replicates = np.array([1.0, 2.5, 4, 6, 8, 10]), condition.replicates
    x = levels.repeat(replicates)
    u_x = condition.noise * cv * x
    true = x + excess * u_x * rng.normal(size=(size, len(levels))).repeat(replicates, 1)
    errors = condition.of_standards(rng, size, len(levels), replicates).reshape(size, -1)
    y = mean(true) + excess * u_y(x) * (errors + condition.bend(x, levels, len(PARAMETERS[model])))

    amounts = np.array(list(_STATED_AMOUNTS.values()))
    errors = condition.of_samples(rng, size, len(amounts), 2)
    readings = mean(amounts)[:, None] + excess * u_y(amounts)[:, None] * errors
    variances = u_y(amounts) ** 2
    with np.errstate(all="ignore"):
        fitted = fit_stated(x, y, u_x, u_y(x), model)
        for method in METHODS:
            for place, (position, amount) in enumerate(_STATED_AMOUNTS.items()):
                request = Request(method, variance="standards", reading_variance=variances[place])
                limits = invert(fitted, Readings.of(readings[:, place]), request)
                notes.batch((method, position), limits, amount)
    for one in slow_ones(size):
        results, warned = None, True
        with suppress(InputError):
            curve = fit(x, y[one], model, x_uncertainty=u_x, y_uncertainty=u_y(x))
            results = curve.invert_many(readings[one], reading_variance=variances)
            warned = _warns(curve)
        notes.samples("inversion", results, _STATED_AMOUNTS, warned)


_LAB_LEVELS, _LAB_AMOUNTS, _LABS = np.array([0.0, 5, 15, 30]), placed(0, 3, 15, 30, 45), 3
_SIGMA_ETA = 0.1


def _lab_readings(condition: Condition, x: Values, eta: Floats, epsilon: Floats) -> Floats:
    """Errors have the axes data set, laboratory, level and replicate, and the result a table's."""
    slope, x = 0.12 if condition.weak_slope else 1.0, np.reshape(x, (-1, 1))
    # The model's weights are wrong when the laboratories differ in precision.
    scatter = np.array([0.4, 1, 2] if condition.wrong_weights else [1])
    noise = condition.noise * scatter[:, None, None]
    bend = condition.bend(x, _LAB_LEVELS, 2)
    y = 1 + slope * x * np.exp(noise * _SIGMA_ETA * eta) + noise * epsilon + bend
    return np.moveaxis(y, -1, 0)


def laboratories(condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    """Three laboratories, which each read every sample."""
    count, shape = condition.replicates + 1, (size, _LABS, len(_LAB_LEVELS), -1)
    # One slip, in the additive error; the proportional errors have none.
    eta, epsilon = (
        own.of_standards(rng, size, _LABS * len(_LAB_LEVELS), count).reshape(shape)
        for own in (replace(condition, outlier=0), condition)
    )
    design = LabTable.design(_LAB_LEVELS, np.full((_LABS, len(_LAB_LEVELS)), count))
    standards = replace(design, values=_lab_readings(condition, _LAB_LEVELS, eta, epsilon))
    lines, samples = fit_lines(standards), {}
    for position, amount in _LAB_AMOUNTS.items():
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

    resamples = {"satterthwaite": 0, "fiducial": 2000, "repaired": 2000}
    if condition == Condition():  # These two take a hundred times as long as the rest.
        resamples |= {"bootstrap": 119, "likelihood-ratio": 119}
    for one in slow_ones(size):
        study = fit_interlab(*standards.part([one]).as_columns())
        warned = bool(study.diagnostics().warnings)
        for method, n_resamples in resamples.items():
            middle = {"middle": _LAB_AMOUNTS["middle"]}
            truths, results = middle if method == "likelihood-ratio" else _LAB_AMOUNTS, None
            readings = {place: dict(enumerate(samples[place][:, one].T)) for place in truths}
            with suppress(InputError):
                results = by_method(study, readings, method, n_resamples, rng)
            notes.samples(method, results, truths, warned)
