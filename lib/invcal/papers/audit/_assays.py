"""The audit of effective doses, potencies, their combination, and mixtures."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial

import numpy as np
from scipy import special

import invcal

from ..._estimators import fit_standards
from ..._estimators.bioassay import parallel_logistic
from ..._estimators.common import Floats, InputError, Ints, Values
from ..._estimators.common.estimate import Estimate, as_estimate
from ..._estimators.common.fieller import METHODS
from ..._estimators.curves import effective_dose
from ..._estimators.curves.effective_dose import Target
from .._tally import Rng
from ..jones import ANTIBODIES, ELISA_LEVELS, ELISA_SIGMA, mixture_mean
from ._conditions import RESAMPLES, Case, Condition, Notes, Placed, has_flag, placed, slow_ones

_WARNINGS = {
    "lack of fit",
    "not parallel",
    "assays disagree",
    "no common intercept",
    "blanks off the lines",
}
_PROPORTIONS = placed(None, 0.1, 0.5, 0.9, 0.99)
_POTENCIES = placed(None, 0.6, 1.0, 2.0, None)
Assay = Callable[[], Mapping[Case, Estimate]]
_GRID = np.linspace(-4, 4, 8001)  # Of log doses. A bent curve's true doses are read off it.


def _cases(methods: Iterable[str], truths: Placed) -> dict[Case, float]:
    return {(method, position): true for method in methods for position, true in truths.items()}


def _repeat(times: int, assay: Assay, truths: Mapping[Case, float], notes: Notes) -> None:
    """Run one simulated assay after another, and note each result against its true value."""
    for _ in range(times):
        results: Mapping[Case, Estimate] = {}
        with suppress(InputError):
            results = assay()
        for key, truth in truths.items():
            result = results.get(key)
            notes.single(key, result, truth, has_flag(result, _WARNINGS))


def _counts(condition: Condition, eta: Floats, link: str, rng: Rng) -> tuple[int, Ints]:
    """Groups of 20, or fewer or more. A unit of error is 0.3 probits, about a group's own."""
    n, groups = 10 * condition.replicates, eta.size
    extra = condition.shared_by_standards * rng.normal(size=groups)
    extra[rng.integers(groups)] += condition.outlier * rng.choice([-1, 1]) / 2
    eta = eta.ravel() + 0.3 * extra
    return n, rng.binomial(n, special.ndtr(eta) if link == "probit" else special.expit(1.7 * eta))


def quantal(link: str, condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    log_dose = np.linspace(-0.5, 0.5, 3 if condition.few_levels else 5)
    slope = 1.0 if condition.weak_slope else 3.0
    curve = slope * _GRID + 0.15 * condition.bend(_GRID, log_dose, 2)
    deviates = special.ndtri if link == "probit" else lambda p: special.logit(p) / 1.7
    doses = {at: 10 ** np.interp(deviates(p), curve, _GRID) for at, p in _PROPORTIONS.items()}
    truths = _cases(METHODS, doses)

    def ask() -> dict[Case, Estimate]:
        n, responders = _counts(condition, np.interp(log_dose, _GRID, curve), link, rng)
        assay = invcal.fit_quantal(10**log_dose, n, responders, link)
        return {key: assay.effective_dose(_PROPORTIONS[key[1]], key[0]) for key in truths}

    _repeat(size, ask, truths, notes)


def parallel(counts: bool, condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    potencies = {"S": 1.0, **_POTENCIES}
    log_dose = np.linspace(-0.4, 0.4, 2 if condition.few_levels else 3)
    effect = log_dose + np.log10(list(potencies.values()))[:, None]
    bend = condition.bend(effect, log_dose, 2)
    replicates = 1 if counts else 2 * condition.replicates
    dose = np.tile(np.repeat(10**log_dose, replicates), len(potencies))
    which = np.repeat(list(potencies), len(log_dose) * replicates)
    truths = _cases(METHODS, _POTENCIES)

    def ask() -> dict[Case, Estimate]:
        if counts:
            eta = (0.8 if condition.weak_slope else 2.5) * effect + 0.15 * bend
            n, responders = _counts(condition, eta, "probit", rng)
            assay = invcal.fit_parallel(dose, responders, which, n=n)
        else:
            errors = condition.of_standards(rng, 1, effect.size, replicates)[0]
            sd = condition.noise * (10**effect if condition.wrong_weights else np.ones_like(effect))
            mean = (1.5 if condition.weak_slope else 8) * effect + bend / 2
            y = mean.reshape(-1, 1) + sd.reshape(-1, 1) * errors
            assay = invcal.fit_parallel(dose, y.ravel(), which)
        return {key: assay.potency(key[1], key[0]) for key in truths}

    _repeat(size, ask, truths, notes)


def combined(condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    """Three assays, each with two preparations at two doses."""
    errors, df = np.array([0.03, 0.04, 0.05]), 4 * (2 * condition.replicates - 1)
    truths = _cases(("weighted mean", "heterogeneity"), {"middle": 1.0})

    def ask() -> dict[Case, Estimate]:
        logs = errors * condition.of_samples(rng, 3, 1)[:, 0]
        stated = errors * np.sqrt(rng.chisquare(df, 3) / df)
        combine = partial(invcal.combine_assays, 10**logs, log10_errors=stated, df=df)
        return {key: combine(heterogeneity=key[0] == "heterogeneity").potency for key in truths}

    _repeat(size, ask, truths, notes)


def mixture(condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    """The first analyte. At the position "blank" it is the second that is absent."""
    samples = {"blank": (1.0, 0.0), "low": (0.3, 0.3), "middle": (1.0, 1.0), "top": (4.0, 4.0)}
    methods, count = ("expanded-percentile", "percentile"), condition.replicates + 1
    truths = _cases(methods, {position: pair[0] for position, pair in samples.items()})
    one = np.append(ELISA_LEVELS, 0 * ELISA_LEVELS)
    other = np.roll(one, len(ELISA_LEVELS))
    amounts = {0: np.tile(one.repeat(count), 2), 1: np.tile(other.repeat(count), 2)}

    def read(antibody: str, first: Values, second: Values, errors: Floats) -> Floats:
        mean = np.reshape(mixture_mean(antibody, first, second), (-1, 1))
        return np.ravel(mean * np.exp(condition.noise * ELISA_SIGMA * errors))

    def ask() -> dict[Case, Estimate]:
        y = [
            read(name, one, other, condition.of_standards(rng, 1, len(one), count)[0])
            for name in ANTIBODIES
        ]
        assay = invcal.fit_mixture(amounts, np.ravel(y), np.repeat(list(ANTIBODIES), len(y[0])))
        readings = {
            place: {
                name: read(name, *pair, condition.of_samples(rng, count)) for name in ANTIBODIES
            }
            for place, pair in samples.items()
        }
        invert = partial(assay.invert_many, readings, n_resamples=RESAMPLES, rng=rng)
        found = {method: invert(method) for method in methods}
        return {(method, position): found[method][position][0] for method, position in truths}

    _repeat(len(slow_ones(size)), ask, truths, notes)


def slope_ratio(condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    """A blank, and a standard and two sources at three doses, or at two."""
    ratios = {"S": 1.0, "low": 0.4, "top": 1.5}
    levels = np.linspace(0, 1, 3 if condition.few_levels else 4)
    dose = np.append(0, np.tile(levels[1:], len(ratios)))
    names = np.append("S", np.repeat(list(ratios), len(levels) - 1))
    effect = dose * [ratios[name] for name in names]
    mean = (1.5 if condition.weak_slope else 12) * effect + condition.bend(effect, levels, 2) / 2
    sd = condition.noise * (0.3 + 1.5 * effect if condition.wrong_weights else np.ones_like(effect))
    replicates = 2 * condition.replicates
    doses, which = dose.repeat(replicates), names.repeat(replicates).tolist()
    truths = {("inversion", name): ratios[name] for name in ("low", "top")}
    truths["wald", "top"] = ratios["top"]

    def ask() -> dict[Case, Estimate]:
        errors = condition.of_standards(rng, 1, len(dose), replicates)[0]
        assay = invcal.fit_slope_ratio(doses, np.ravel(mean[:, None] + sd[:, None] * errors), which)
        return {key: assay.potency(key[1], key[0]) for key in truths}

    _repeat(size, ask, truths, notes)


def square(condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    """Two preparations at three doses, in six rows and six columns that multiply the response."""
    row, column = np.divmod(np.arange(36), 6)
    tested, step = np.divmod((row + column) % 6, 3)
    dose, which, truth = 2.0**step, np.where(tested, "T", "S").tolist(), 1.3
    line = (0.05 if condition.weak_slope else 1) * np.log(dose * np.where(tested, truth, 1))

    def ask() -> dict[Case, Estimate]:
        mean = np.exp(line + rng.normal(0, 0.2, 6)[row] + rng.normal(0, 0.2, 6)[column])
        errors = 0.08 * condition.noise * condition.of_standards(rng, 1, 36, 1).ravel()
        y = mean + 1.5 * errors if condition.wrong_weights else mean * np.exp(errors)
        assay = invcal.fit_parallel(dose, y, which, blocks=[row, column], transform="log")
        return {("inversion", "middle"): assay.potency()}

    _repeat(size, ask, {("inversion", "middle"): truth}, notes)


def trimmed_mean(condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    """Twofold doses, or fourfold, with the median between two of them.

    At the position "top" the highest dose falls short of a full response, so trimming is forced.
    """
    log_dose = np.log10(2) * np.linspace(-3, 3, 4 if condition.few_levels else 7)
    slope = 1.0 if condition.weak_slope else 3.0
    bend = 0.15 * condition.bend(_GRID, log_dose, 2)

    def ask(key: Case, eta: Floats) -> dict[Case, Estimate]:
        return {key: invcal.spearman_karber(10**log_dose, *_counts(condition, eta, "probit", rng))}

    for position, centre in {"middle": 0.1, "top": 0.55}.items():
        key, curve = ("least trim", position), slope * (_GRID - centre) + bend
        truth, eta = 10 ** float(np.interp(0, curve, _GRID)), np.interp(log_dose, _GRID, curve)
        _repeat(size, partial(ask, key, eta), {key: truth}, notes)


# The response falls from 100 to 10, and is half way at a dose of 1. Doses are threefold.
_DOSES = np.append(0, 3.0 ** np.arange(-4, 5))
_SIGMA, _STEEPNESS, _POTENCY = 4.0, 1.2, 1.5
RELATIVE = {"low": Target(0.9, 0.1), "middle": Target(0.5, 0.5), "top": Target(0.1, 0.9)}
MEDIAN = {"middle": RELATIVE["middle"]}
ABSOLUTE = {"low": Target(0.9), "middle": Target(0.5)}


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


def effective_doses(
    targets: dict[str, Target], top: float, condition: Condition, size: int, rng: Rng, notes: Notes
) -> None:
    levels = _DOSES[top >= _DOSES]
    x, y = levels.repeat(condition.replicates), _responses(levels, condition, size, rng)
    fitted, grid = fit_standards(x, y, "4pl"), np.geomspace(1e3, 1e-3, 20001)
    of_the_fit = [invcal.fit(x, y[place], "4pl")._dose_flags for place in slow_ones(size)]
    rising = np.maximum.accumulate(_means(grid, condition))
    for method in effective_dose.METHODS:
        for position, target in targets.items():
            truth = float(np.interp(100 * target.of_a + 10 * target.of_d, rising, grid))
            limits = effective_dose.effective_dose(fitted, target, method, 0.95)
            notes.batch((method, position), limits, truth)
            for place, flags in enumerate(of_the_fit):
                result = as_estimate(limits.flagged(flags), method, 0.95, place)
                warned = flags["lack of fit"] or flags["unequal variance"]
                notes.single((method, position), result, truth, warned)


def parallel_curves(condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    """The standard and one test preparation, which share their undosed wells."""
    levels, test = np.append(_DOSES, _DOSES[1:]), np.arange(2 * len(_DOSES) - 1) >= len(_DOSES)
    dose, names = levels.repeat(condition.replicates), np.where(test, "T", "S")
    names[0] = "0"
    effective = levels * np.where(test, _POTENCY, 1)
    for y in _responses(effective, condition, len(slow_ones(size)), rng):
        assay = invcal.fit_parallel(dose, y, names.repeat(condition.replicates), model="4pl")
        for method in parallel_logistic.METHODS:
            result = assay.potency(method=method)
            notes.single((method, "middle"), result, _POTENCY, has_flag(result, _WARNINGS))
