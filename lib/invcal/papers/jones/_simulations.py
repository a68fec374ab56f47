"""The simulations of Jones et al. (1996), all with 90% intervals and 1000 resamples."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ..._estimators.common.arrays import Floats
from ..._estimators.common.confidence_sets import ConfidenceSets
from ..._estimators.common.readings import Readings
from ..._estimators.curves.bootstrap import bootstrap
from ..._estimators.curves.fit import fit_standards
from ..._estimators.curves.inversion import invert
from ..._estimators.curves.model import CurveFit
from ..._estimators.curves.request import BOOTSTRAP_METHODS, Request
from ..._estimators.mixtures import fit_mixture
from .._runner import Key, Study, one_at_a_time
from .._tally import observe_lengths
from . import ELISA_LEVELS, ELISA_SIGMA, METHODS, _bonate, _one_factor, simulate_mixture

Rng = np.random.Generator
_LEVEL, _RESAMPLES = 0.9, 1000

# The paper does not give its 15 standards, nor its line. We infer these, and an intercept of 0.
_LINE_LEVELS = {6: (10.0, 1000.0), 15: (10.0, 30.0, 100.0, 300.0, 1000.0)}

# The first gives the mixture the stated cv. The second averages standard deviations instead.
_MIXTURE_DIVISORS = {"mixture": np.sqrt(0.9 + 0.1 * 3**2), "mixture over 1.2": 0.9 + 0.1 * 3}


def _request(rng: Rng, **options: Any) -> Request:
    if options["method"] in BOOTSTRAP_METHODS:
        options |= {"n_resamples": _RESAMPLES, "rng": rng}
    return Request(confidence_level=_LEVEL, **options)


def _limits(
    fitted: CurveFit, readings: Readings, rng: Rng, options: Mapping[str, Any]
) -> ConfidenceSets:
    kernel = bootstrap if options["method"] in BOOTSTRAP_METHODS else invert
    return kernel(fitted, readings, _request(rng, **options))


def _relative_errors(rng: Rng, law: str, cv: float, size: int, unknown: bool) -> Floats:
    """Errors with standard deviation cv, except under the two laws that are guesses."""
    if law.startswith("t4"):
        slip = 2 if unknown and law == "t4, unknown doubled" else 1
        return cv * slip * rng.standard_t(4, size) / np.sqrt(2)
    normal = cv * rng.standard_normal(size)
    if law in _MIXTURE_DIVISORS:  # One in ten has three times the standard deviation.
        return normal * np.where(rng.random(size) < 0.1, 3, 1) / _MIXTURE_DIVISORS[law]
    return np.expm1(normal) if law == "lognormal" else normal


def _line(
    rng: Rng, standards: int, amount: float, replicates: int, law: str, cv: float
) -> tuple[CurveFit, Readings]:
    x = np.repeat(_LINE_LEVELS[standards], 3)
    y = x * (1 + _relative_errors(rng, law, cv, len(x), unknown=False))
    readings = amount * (1 + _relative_errors(rng, law, cv, replicates, unknown=True))
    return fit_standards(x, y, weights="1/x^2"), Readings.of(readings[None])


def _repairs(rng: Rng, cv: float) -> dict[Key, Floats]:
    fitted, readings = _line(rng, 6, 30.0, 1, "normal", cv)
    request, tallies = _request(rng, method="percentile"), {}
    for name in ("B", "BY", "BR", "BYR"):
        both = _bonate(fitted, readings, request, vary="Y" in name, adjust="R" in name)
        for correction, limits in zip(("nbc", "bc"), both, strict=True):
            tallies[f"{name}, {correction}", 30.0] = observe_lengths(limits, 30.0)
    return tallies


def _compare_on_line(rng: Rng, standards: int, replicates: int, errors: str) -> dict[Key, Floats]:
    found = _five_methods(rng, *_line(rng, standards, 90.0, replicates, errors, 0.05))
    return {(name, 90.0): observe_lengths(limits, 90.0) for name, limits in found.items()}


def _try_guesses(rng: Rng, standards: int, replicates: int, errors: str) -> dict[Key, Floats]:
    fitted, readings = _line(rng, standards, 90.0, replicates, errors, 0.05)
    found = _five_methods(rng, fitted, readings)
    if replicates > 1:
        found["PB, one factor"] = _one_factor(fitted, readings, _request(rng, method="percentile"))
    return {(name, 90.0): observe_lengths(limits, 90.0) for name, limits in found.items()}


def _five_methods(rng: Rng, fitted: CurveFit, readings: Readings) -> dict[str, ConfidenceSets]:
    found = {"B": _bonate(fitted, readings, _request(rng, method="percentile"), False, False)[0]}
    for name, own in {"PB": "PBF", "expanded": "expanded", "BT": "BT", "S": "S"}.items():
        found[name] = _limits(fitted, readings, rng, METHODS[own])
    return found


def _plate(rng: Rng, amounts: Floats, truth: str = "correct") -> tuple[CurveFit, Readings]:
    """The paper's curve, with its standards and the unknowns in triplicate."""
    g = 0.4 if truth == "lopsided" else 1.0
    midpoint = 0.86 / (2 ** (1 / g) - 1) ** (1 / 1.1)  # Keeps the half-way point at 0.86.
    shared_sigma = 0.05 if truth == "shared error" else 0.0

    def log_responses(x: Floats) -> Floats:
        mean = np.log(0.02 + 0.48 / (1 + (x / midpoint) ** 1.1) ** g)
        shared = rng.normal(0, shared_sigma, len(x))
        return rng.normal((mean + shared)[:, None], ELISA_SIGMA, (len(x), 3))

    y = log_responses(ELISA_LEVELS).ravel()
    fitted = fit_standards(np.repeat(ELISA_LEVELS, 3), y, "4pl", log=True)
    return fitted, Readings.of(log_responses(amounts))


def _one_amount(rng: Rng, unknown: float) -> dict[Key, Floats]:
    fitted, readings = _plate(rng, np.full(24, unknown))
    names = {"S": "S", "PB": "PBF", "BT": "BT"}
    found = {name: _limits(fitted, readings, rng, METHODS[own]) for name, own in names.items()}
    return {(name, unknown): observe_lengths(limits, unknown) for name, limits in found.items()}


def _every_amount(rng: Rng, truth: str) -> dict[Key, Floats]:
    amounts = np.tile(ELISA_LEVELS, 3)
    fitted, readings = _plate(rng, amounts, truth)
    found = {name: _limits(fitted, readings, rng, options) for name, options in METHODS.items()}
    return {
        (name, amount): observe_lengths(limits, amount, amounts == amount)
        for name, limits in found.items()
        for amount in ELISA_LEVELS.tolist()
    }


def _mixture(rng: Rng, atrazine: float, simazine: float) -> dict[Key, Floats]:
    standards, readings = simulate_mixture(dict.fromkeys(range(16), (atrazine, simazine)), rng)
    assay = fit_mixture(standards[["atrazine", "simazine"]], standards.response, standards.antibody)
    samples = assay.invert_many(readings, "percentile", _LEVEL, n_resamples=_RESAMPLES, rng=rng)
    tallies = {}
    for name, truth in {
        "atrazine": atrazine,
        "simazine": simazine,
        "total": atrazine + simazine,
    }.items():
        each = [sample[name] for sample in samples.values()]
        low, high = np.array([(one.low, one.high) for one in each]).T
        limits = ConfidenceSets(np.nan, low, high, np.nan, np.nan, n_failed=each[0].n_failed)
        tallies[name, truth] = observe_lengths(limits, truth)
    return tallies


_LAWS = ("normal", "lognormal", "t4", "t4, unknown doubled", "mixture")
_LINE_SCENARIOS = [{"replicates": r, "errors": law} for r in (1, 3) for law in _LAWS]
_GUESSES = [(1, "mixture over 1.2")] + [
    (3, law) for law in ("mixture over 1.2", "normal", "lognormal", "t4, unknown doubled")
]


def _study(
    name: str, about: str, simulate: Callable[..., Any], scenarios: Any, sizes: tuple[int, int, int]
) -> Study:
    block, quick, paper = sizes
    return Study(
        f"jones-{name}",
        about,
        one_at_a_time(simulate),
        scenarios,
        {"quick": quick, "paper": paper},
        block,
        1996,
        since="0.1.0",
    )


STUDIES = [
    _study(
        "table1",
        "Bonate's bootstrap on a line, and each of its repairs",
        _repairs,
        [{"cv": cv} for cv in (0.05, 0.1, 0.2)],
        (100, 300, 10_000),
    ),
    _study(
        "table2",
        "five intervals on a line with 6 standards, under five laws of error",
        partial(_compare_on_line, standards=6),
        _LINE_SCENARIOS,
        (50, 100, 1000),
    ),
    _study(
        "table3",
        "the same with 15 standards",
        partial(_compare_on_line, standards=15),
        _LINE_SCENARIOS,
        (50, 100, 1000),
    ),
    _study(
        "table4",
        "three intervals on an ELISA plate of 24 unknowns",
        _one_amount,
        [{"unknown": amount} for amount in (0.3, 1.0, 3.0, 10.0)],
        (20, 40, 1000),
    ),
    _study(
        "table5",
        "the methods of Table 5 on simulated plates, with and without lack of fit",
        _every_amount,
        [{"truth": truth} for truth in ("correct", "lopsided", "shared error")],
        (16, 32, 640),
    ),
    _study(
        "mixtures",
        "percentile limits for an illustrative mixture; the column method says of what",
        _mixture,
        [{"atrazine": 1.0, "simazine": 1.0}, {"atrazine": 2.0, "simazine": 0.0}],
        (10, 20, 500),
    ),
    _study(
        "guesses",
        "Tables 2 and 3 again, under our guesses at what the paper's program did",
        _try_guesses,
        [{"standards": n, "replicates": r, "errors": law} for n in (6, 15) for r, law in _GUESSES],
        (50, 100, 1000),
    ),
]
