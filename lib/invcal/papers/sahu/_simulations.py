"""The simulations of Sahu et al. (2025), and ours on harder designs. All intervals are 95%."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ..._estimators.interlab.lines import fit_lines, satterthwaite
from .._runner import Study, one_at_a_time
from .._tally import Means, Rng, Tallies
from ._recipes import DESIGNS, SCENARIOS, THIN_DESIGNS, Design, by_method

_AS_PRINTED = Means(
    ("coverage", "low", "high", "width", "bias", "absolute_bias", "squared_bias", "failed")
)
_TAILS = Means(("coverage", "too_low", "too_high", "width", "uncertain", "missed_unflagged"))


def _tallies(
    rng: Rng, designs: Mapping[str, Design], methods: Sequence[str], n_resamples: int, lowest: float
) -> Tallies:
    """One set of standards serves all these designs, which differ only in who reads the unknown."""
    fit = next(iter(designs.values())).simulate_fit(rng)
    samples = {
        (name, amount): design.simulate_sample(amount, rng)
        for name, design in designs.items()
        for amount in design.amounts
    }
    tallies: Tallies = {}
    for method in methods:
        results = by_method(fit, samples, method, n_resamples, rng)
        for name, amount in samples:
            result = results[name, amount]
            # The paper cuts its limits off at zero. Coverage is judged before that.
            low, high = np.maximum([result.low, result.high], lowest)
            error = (result.estimate - amount) / (amount or 1)
            tallies[name, method, amount] = _AS_PRINTED.observe(
                coverage=amount in result,
                low=low,
                high=high,
                width=high - low,
                bias=error,
                absolute_bias=abs(error),
                squared_bias=error**2,
                failed=result.n_failed / n_resamples,
            )
    return tallies


def _published(
    rng: Rng, design: str, n_resamples: int, methods: Sequence[str], tests: Sequence[int] = (1, 2)
) -> Tallies:
    names = [f"{test}.{design}" for test in tests]
    return _tallies(rng, {name: SCENARIOS[name] for name in names}, methods, n_resamples, lowest=0)


def _harder(rng: Rng, design: str, n_resamples: int) -> Tallies:
    methods = ("fiducial", "repaired", "satterthwaite")
    tallies = _tallies(rng, {design: DESIGNS[design]}, methods, n_resamples, lowest=-np.inf)
    return {key[1:]: tally for key, tally in tallies.items()}


def _default(rng: Rng, data_sets: int, design: str) -> Tallies:
    chosen = (SCENARIOS | DESIGNS | THIN_DESIGNS)[design]
    tallies: Tallies = {}
    lines = fit_lines(chosen.model.simulate(chosen.standards, data_sets, rng))
    for amount in chosen.amounts:
        limits = satterthwaite(lines, chosen.unknowns(amount, data_sets, rng), 0.95)
        covered, uncertain = limits.contains(amount), limits.flags["scatter uncertain"]
        tallies["satterthwaite", amount] = _TAILS.observe(
            coverage=covered,
            too_low=limits.high < amount,
            too_high=limits.low > amount,
            width=limits.width,
            uncertain=uncertain,
            missed_unflagged=~covered & ~np.asarray(uncertain),
        )
    return tallies


def _resamples(**sizes: int) -> dict[str, dict[str, int]]:
    return {size: {"n_resamples": count} for size, count in sizes.items()}


_BOTH = [{"design": "A"}, {"design": "B"}]
_sahu = partial(
    Study, seed=2025, keys=("scenario", "method", "amount"), summarise=_AS_PRINTED.summarise
)
_slow = partial(_sahu, block_size=2, settings=_resamples(quick=199, reduced=199, paper=10_000))
STUDIES = [
    _sahu(
        "sahu-fiducial",
        "scenarios 1.A to 2.B: the fiducial interval, both Wald intervals and our default",
        one_at_a_time(
            partial(_published, methods=("fiducial", "wald", "wald-moments", "satterthwaite"))
        ),
        _BOTH,
        {"quick": 40, "paper": 5000},
        20,
        settings=_resamples(quick=1000, paper=10_000),
    ),
    _slow(
        "sahu-bootstrap",
        "the same scenarios: the parametric bootstrap",
        one_at_a_time(partial(_published, methods=["bootstrap"])),
        _BOTH,
        {"quick": 4, "reduced": 5000, "paper": 5000},
    ),
    _slow(
        "sahu-likelihood-ratio",
        "scenario 1.A: the modified likelihood ratio",
        one_at_a_time(partial(_published, methods=["likelihood-ratio"], tests=[1])),
        _BOTH[:1],
        {"quick": 4, "reduced": 5000, "paper": 5000},
    ),
    _sahu(
        "interlab-designs",
        "the fiducial interval, its repair and our default, on designs that the paper did not try",
        one_at_a_time(_harder),
        [{"design": name} for name in DESIGNS],
        {"quick": 20, "paper": 2000},
        20,
        keys=("method", "amount"),
        settings=_resamples(quick=1000, paper=2000),
    ),
    Study(
        "interlab-default",
        "our default for several laboratories alone, on every design, with each tail",
        _default,
        [{"design": name} for name in SCENARIOS | DESIGNS | THIN_DESIGNS],
        {"quick": 1000, "paper": 40_000},
        1000,
        2025,
        summarise=_TAILS.summarise,
    ),
]
