"""The simulations of Jones et al. (1996), all with 90% intervals and 1000 resamples."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ... import fit_mixture
from ..._estimators import ConfidenceSets, CurveFit, Readings, Request, fit_standards, invert
from ..._estimators.common import Floats
from ..._estimators.curves.bootstrap import bootstrap, make_pool, percentiles, resample, tail
from ..._estimators.curves.request import BOOTSTRAP_METHODS
from .._runner import Study, one_at_a_time
from .._tally import Rng, Tallies, observe_lengths
from . import ELISA_LEVELS, ELISA_SIGMA, METHODS, _bonate, simulate_mixture

_LEVEL, _RESAMPLES = 0.9, 1000

# The paper does not give its 15 standards, nor its line. We infer these, and an intercept of 0.
_LINE_LEVELS = {6: (10.0, 1000.0), 15: (10.0, 30.0, 100.0, 300.0, 1000.0)}

# The first gives the mixture the stated cv. The second averages standard deviations instead.
_MIXTURE_DIVISORS = {"mixture": np.sqrt(0.9 + 0.1 * 3**2), "mixture over 1.2": 0.9 + 0.1 * 3}


# Bonate's bootstrap and its repairs: whether the unknown is resampled, and the residuals enlarged.
_REPAIRS = {"B": (False, False), "BY": (True, False), "BR": (False, True), "BYR": (True, True)}


def _request(name: str, rng: Rng) -> Request:
    """For one of ``METHODS``. "PB" is the name of "PBF" in Tables 2 to 4."""
    request = Request(confidence_level=_LEVEL, **METHODS["PBF" if name == "PB" else name])
    if request.method in BOOTSTRAP_METHODS:
        return replace(request, n_resamples=_RESAMPLES, rng=rng)
    return request


def _limits(
    names: Iterable[str], fitted: CurveFit, readings: Readings, rng: Rng
) -> dict[str, ConfidenceSets]:
    found = {}
    for name in names:
        request = _request(name, rng)
        kernel = bootstrap if request.method in BOOTSTRAP_METHODS else invert
        found[name] = kernel(fitted, readings, request)
    return found


def _relative_errors(rng: Rng, law: str, cv: float, size: int, unknown: bool) -> Floats:
    """Errors with standard deviation cv, except under the two laws that are guesses."""
    if law in ("t4", "t4, unknown doubled"):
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


def _repairs(rng: Rng, cv: float) -> Tallies:
    fitted, readings = _line(rng, 6, 30.0, 1, "normal", cv)
    tallies: Tallies = {}
    for name, (vary, adjust) in _REPAIRS.items():
        both = _bonate(fitted, readings, _request("PB", rng), vary, adjust)
        for correction, limits in zip(("nbc", "bc"), both, strict=True):
            tallies[f"{name}, {correction}", 30.0] = observe_lengths(limits, 30.0)
    return tallies


def _compare_on_line(
    rng: Rng, standards: int, replicates: int, errors: str, with_guess: bool = False
) -> Tallies:
    fitted, readings = _line(rng, standards, 90.0, replicates, errors, 0.05)
    found = {"B": _bonate(fitted, readings, _request("PB", rng), *_REPAIRS["B"])[0]}
    found |= _limits(("PB", "expanded", "BT", "S"), fitted, readings, rng)
    if with_guess and replicates > 1:
        found["PB, one factor"] = _one_factor(fitted, readings, _request("PB", rng))
    return {(name, 90.0): observe_lengths(limits, 90.0) for name, limits in found.items()}


def _one_factor(fitted: CurveFit, readings: Readings, request: Request) -> ConfidenceSets:
    """A guess: percentile limits on a line, if all N residuals are enlarged by √(N/(N - 2)).

    The paper's text gives the standards one factor and the unknown another, which we undo first.
    """
    pool, n, m = make_pool(fitted, readings, request), len(fitted.x), readings.count[0]
    of_standards = pool.residuals[:n] * np.sqrt((n - 2) / n)
    of_unknown = pool.residuals[n:] * np.sqrt((m - 1) / m)
    residuals = np.append(of_standards, of_unknown) * np.sqrt((n + m) / (n + m - 2))
    draws, _, n_failed = resample(fitted, replace(pool, residuals=residuals), request)
    low, high = percentiles(draws, tail(request, pool.df), fitted.lowest)
    estimate = fitted.shape.solve(readings.mean)
    return ConfidenceSets(estimate, low, high, np.nan, np.nan, n_failed=n_failed)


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


def _one_amount(rng: Rng, unknown: float) -> Tallies:
    found = _limits(("S", "PB", "BT"), *_plate(rng, np.full(24, unknown)), rng)
    return {(name, unknown): observe_lengths(limits, unknown) for name, limits in found.items()}


def _every_amount(rng: Rng, truth: str) -> Tallies:
    amounts = np.tile(ELISA_LEVELS, 3)
    found = _limits(METHODS, *_plate(rng, amounts, truth), rng)
    return {
        (name, amount): observe_lengths(limits, amount, amounts == amount)
        for name, limits in found.items()
        for amount in ELISA_LEVELS.tolist()
    }


def _mixture(rng: Rng, atrazine: float, simazine: float) -> Tallies:
    standards, readings = simulate_mixture(dict.fromkeys(range(16), (atrazine, simazine)), rng)
    assay = fit_mixture(standards[["atrazine", "simazine"]], standards.response, standards.antibody)
    samples = assay.invert_many(readings, "percentile", _LEVEL, n_resamples=_RESAMPLES, rng=rng)
    truths = {"atrazine": atrazine, "simazine": simazine, "total": atrazine + simazine}
    tallies: Tallies = {}
    for name, truth in truths.items():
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


_jones = partial(Study, seed=1996, since="0.1.0")
_on_line = partial(_jones, sizes={"quick": 100, "paper": 1000}, block_size=50)
STUDIES = [
    _jones(
        "jones-table1",
        "Bonate's bootstrap on a line, and each of its repairs",
        one_at_a_time(_repairs),
        [{"cv": cv} for cv in (0.05, 0.1, 0.2)],
        {"quick": 300, "paper": 10_000},
        block_size=100,
    ),
    _on_line(
        "jones-table2",
        "five intervals on a line with 6 standards, under five laws of error",
        one_at_a_time(partial(_compare_on_line, standards=6)),
        _LINE_SCENARIOS,
    ),
    _on_line(
        "jones-table3",
        "the same with 15 standards",
        one_at_a_time(partial(_compare_on_line, standards=15)),
        _LINE_SCENARIOS,
    ),
    _jones(
        "jones-table4",
        "three intervals on an ELISA plate of 24 unknowns",
        one_at_a_time(_one_amount),
        [{"unknown": amount} for amount in (0.3, 1.0, 3.0, 10.0)],
        {"quick": 40, "paper": 1000},
        block_size=20,
    ),
    _jones(
        "jones-table5",
        "the methods of Table 5 on simulated plates, with and without lack of fit",
        one_at_a_time(_every_amount),
        [{"truth": truth} for truth in ("correct", "lopsided", "shared error")],
        {"quick": 32, "paper": 640},
        block_size=16,
    ),
    _jones(
        "jones-mixtures",
        "percentile limits for an illustrative mixture; the column method says of what",
        one_at_a_time(_mixture),
        [{"atrazine": 1.0, "simazine": 1.0}, {"atrazine": 2.0, "simazine": 0.0}],
        {"quick": 20, "paper": 500},
        block_size=10,
    ),
    _on_line(
        "jones-guesses",
        "Tables 2 and 3 again, under our guesses at what the paper's program did",
        one_at_a_time(partial(_compare_on_line, with_guess=True)),
        [{"standards": n, "replicates": r, "errors": law} for n in (6, 15) for r, law in _GUESSES],
    ),
]
