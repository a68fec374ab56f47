"""The audit of effective doses, potencies, their combination, and mixtures."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ...._estimators.bioassay.combination import combine_assays
from ...._estimators.bioassay.parallel import fit_parallel
from ...._estimators.bioassay.quantal import fit_quantal
from ...._estimators.common.arrays import Floats
from ...._estimators.common.estimate import Estimate
from ...._estimators.common.fieller import METHODS
from ...._estimators.common.require import InputError
from ...._estimators.mixtures import fit_mixture
from ..runner import Key
from ..simulated_elisa import ANTIBODIES, ELISA_LEVELS, ELISA_SIGMA, mixture_mean
from .conditions import Condition, Rng
from .notes import RESAMPLES, Notes, placed, slow_ones

_WARNINGS = {
    "lack of fit",
    "not parallel",
    "assays disagree",
    "no common intercept",
    "blanks off the lines",
}
_SHARES = (None, 0.1, 0.5, 0.9, 0.99)
_POTENCIES = (None, 0.6, 1.0, 2.0, None)


def note_results(
    notes: Notes, truths: Mapping[Key, float], ask: Callable[[], Mapping[Key, Estimate]]
) -> None:
    results: Mapping[Key, Estimate] = {}
    with suppress(InputError):
        results = ask()
    for key, truth in truths.items():
        result = results.get(key)
        notes.single(key, result, truth, bool(result and _WARNINGS & set(result.flags)))


def simulated_counts(condition: Condition, eta: Floats, link: str, rng: Rng) -> tuple[int, Any]:
    """Groups of 20, or fewer or more. A unit of error is 0.3 probits, about a group's own."""
    n, groups = 10 * condition.replicates, eta.size
    extra = condition.shared_by_standards * rng.normal(size=groups)
    extra[rng.integers(groups)] += condition.outlier * rng.choice([-1, 1]) / 2
    eta = eta.ravel() + 0.3 * extra
    return n, rng.binomial(n, special.ndtr(eta) if link == "probit" else special.expit(1.7 * eta))


def _quantal(link: str, condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    log_dose = np.linspace(-0.5, 0.5, 3 if condition.few_levels else 5)
    slope, shares = 1.0 if condition.weak_slope else 3.0, dict(placed(_SHARES))
    # The bend leaves the true effective doses to be read off the curve itself.
    grid = np.linspace(-4, 4, 8001)
    curve = slope * grid + 0.15 * condition.bend(grid, log_dose, 2)
    deviates = special.ndtri if link == "probit" else lambda p: special.logit(p) / 1.7
    truths = {
        (method, position): 10 ** float(np.interp(deviates(share), curve, grid))
        for method in METHODS
        for position, share in shares.items()
    }

    def ask() -> dict[Key, Estimate]:
        n, responders = simulated_counts(condition, np.interp(log_dose, grid, curve), link, rng)
        assay = fit_quantal(10**log_dose, n, responders, link)
        return {key: assay.effective_dose(shares[key[1]], key[0]) for key in truths}

    for _ in range(size):
        note_results(notes, truths, ask)


def _parallel(counts: bool, condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    potencies = {"S": 1.0, **dict(placed(_POTENCIES))}
    log_dose = np.linspace(-0.4, 0.4, 2 if condition.few_levels else 3)
    effect = log_dose + np.log10(list(potencies.values()))[:, None]
    bend = condition.bend(effect, log_dose, 2)
    replicates = 1 if counts else 2 * condition.replicates
    dose = np.tile(np.repeat(10**log_dose, replicates), len(potencies))
    which = np.repeat(list(potencies), len(log_dose) * replicates)
    truths = {(method, name): true for method in METHODS for name, true in placed(_POTENCIES)}

    def ask() -> dict[Key, Estimate]:
        if counts:
            eta = (0.8 if condition.weak_slope else 2.5) * effect + 0.15 * bend
            n, responders = simulated_counts(condition, eta, "probit", rng)
            assay = fit_parallel(dose, responders, which, n=n)
        else:
            errors = condition.of_standards(rng, 1, effect.size, replicates)[0]
            sd = condition.noise * (10**effect if condition.wrong_weights else np.ones_like(effect))
            mean = (1.5 if condition.weak_slope else 8) * effect + bend / 2
            y = mean.reshape(-1, 1) + sd.reshape(-1, 1) * errors
            assay = fit_parallel(dose, y.ravel(), which)
        return {key: assay.potency(key[1], key[0]) for key in truths}

    for _ in range(size):
        note_results(notes, truths, ask)


def _combined(condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    """Three assays, each with two preparations at two doses."""
    errors, df = np.array([0.03, 0.04, 0.05]), 4 * (2 * condition.replicates - 1)
    options = {"weighted mean": {}, "heterogeneity": {"heterogeneity": True}}

    def ask() -> dict[Key, Estimate]:
        logs = errors * condition.of_samples(rng, 3, 1)[:, 0]
        stated = errors * np.sqrt(rng.chisquare(df, 3) / df)
        combine = partial(combine_assays, 10**logs, log10_errors=stated, df=df)
        return {(method, "middle"): combine(**own).potency for method, own in options.items()}

    for _ in range(size):
        note_results(notes, {(method, "middle"): 1.0 for method in options}, ask)


def _mixture(condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    """The first analyte. At the position "blank" it is the second that is absent."""
    samples = {"blank": (1.0, 0.0), "low": (0.3, 0.3), "middle": (1.0, 1.0), "top": (4.0, 4.0)}
    methods, count = ("expanded-percentile", "percentile"), condition.replicates + 1
    truths = {(method, name): pair[0] for method in methods for name, pair in samples.items()}
    one = np.append(ELISA_LEVELS, 0 * ELISA_LEVELS)
    other = np.roll(one, len(ELISA_LEVELS))
    amounts = {0: np.tile(one.repeat(count), 2), 1: np.tile(other.repeat(count), 2)}

    def read(antibody: str, first: Any, second: Any, errors: Floats) -> Floats:
        mean = np.reshape(mixture_mean(antibody, first, second), (-1, 1))
        return np.ravel(mean * np.exp(condition.noise * ELISA_SIGMA * errors))

    def ask() -> dict[Key, Estimate]:
        y = [
            read(name, one, other, condition.of_standards(rng, 1, len(one), count)[0])
            for name in ANTIBODIES
        ]
        assay = fit_mixture(amounts, np.ravel(y), np.repeat(list(ANTIBODIES), len(y[0])))
        readings = {
            place: {
                name: read(name, *pair, condition.of_samples(rng, count)) for name in ANTIBODIES
            }
            for place, pair in samples.items()
        }
        return {
            (method, position): result[0]
            for method in methods
            for position, result in assay.invert_many(
                readings, method, n_resamples=RESAMPLES, rng=rng
            ).items()
        }

    for _ in slow_ones(size):
        note_results(notes, truths, ask)


FOR_COUNTS = (
    "usual",
    "few standards",
    "many replicates",
    "weak slope",
    "outlier",
    "lack of fit",
    "shared error",
)
# Each model's audit, and the conditions that mean something for it.
ASSAYS: dict[str, tuple[Callable[..., None], tuple[str, ...]]] = {
    "probit": (partial(_quantal, "probit"), FOR_COUNTS),
    "logit": (partial(_quantal, "logit"), FOR_COUNTS),
    "potency": (partial(_parallel, False), (*FOR_COUNTS, "noisy", "heavy tails", "wrong weights")),
    "potency, counts": (partial(_parallel, True), FOR_COUNTS),
    "combined assays": (_combined, (*FOR_COUNTS[:3], "heavy tails", "shared error")),
    "mixture": (
        _mixture,
        ("usual", "few standards", "noisy", "heavy tails", "outlier", "shared error"),
    ),
}
