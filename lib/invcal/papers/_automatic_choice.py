"""Is coverage kept when the weights, or the shape, are chosen from the same few standards?"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._estimators import ConfidenceSets, CurveFit, Readings, Request, fit_standards, invert
from .._estimators.common import Bools, Floats, Ints
from .._estimators.curves import model_choice
from .._estimators.curves.model_choice import SHAPES, weigh_shapes, with_candidates
from ._runner import Study
from ._tally import Means, Rng, Tallies, block_median

FIGURES = Means(("coverage", "width_ratio", "unbounded"))
SHAPE_FIGURES = Means((*FIGURES.names, "right_shape"))

# Each design's standards, and the amounts of its low, middle and top samples.
DESIGNS = {
    "even": ((0, 20, 40, 60, 80, 100), (15, 50, 95)),
    "wide": ((0.25, 1, 4, 12, 40, 100), (0.4, 6, 95)),
}
_POSITIONS = ("low", "middle", "top")
_EQUAL_AT = {"even": 15, "wide": 2}  # Where the two components of the error are equal.
_ERRORS: dict[str, Callable[[Floats, Floats, str], Floats]] = {  # A reading's standard deviation.
    "constant": lambda x, mean, design: np.ones_like(mean),
    "proportional": lambda x, mean, design: 0.03 * mean,
    "two-component": lambda x, mean, design: 0.03 * np.hypot(_EQUAL_AT[design], x),
    "counting": lambda x, mean, design: 0.2 * np.sqrt(mean),
}
TRUTHS: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
    "straight": ("line", lambda x: 2 + x),
    "slightly bent": ("quadratic", lambda x: 2 + x - 0.0008 * x**2),
    "bent": ("quadratic", lambda x: 2 + x - 0.003 * x**2),
    "saturating": ("4pl", lambda x: 2 + 100 * x / (x + 40)),
}

# Some rows of the data sets, one shape fitted to them, and which of them chose it.
Group = tuple[Ints, CurveFit, Bools]


def _read(
    rng: Rng, truth: str, errors: str, design: str, x: Floats, data_sets: int
) -> tuple[Floats, Floats]:
    """Readings at x, a row for each data set, and their true weights."""
    mean = TRUTHS[truth][1](x)
    sd = _ERRORS[errors](x, mean, design)
    return mean + sd * rng.normal(size=(data_sets, len(x))), sd**-2


def _figures(covered: ArrayLike, width: Floats, right: ConfidenceSets) -> dict[str, ArrayLike]:
    ratio = np.divide(block_median(width), block_median(right.width))
    return {"coverage": covered, "width_ratio": ratio, "unbounded": np.isinf(width)}


def best_candidate(averaged: CurveFit) -> CurveFit:
    """The fit by the variance function with the largest weight, as if it had been known."""
    weighting = averaged.weighting
    assert isinstance(weighting, model_choice.AveragedWeighting)
    best = np.argmax(weighting.shares, axis=-1)
    only = np.eye(weighting.shares.shape[-1])[best]
    picked = replace(weighting, shares=only)
    weights = np.array([1 / picked.factor(averaged.shape, x) for x in averaged.x]).T
    shape = fit_standards(averaged.x, averaged.y, averaged.model, weights).shape
    return replace(averaged, shape=shape, weighting=picked, weights=weights)


def simulate_weights(
    rng: Rng, data_sets: int, design: str, errors: str, replicates: int, readings: int
) -> Tallies:
    """A line through six standards read ``replicates`` times; samples read ``readings`` times."""
    levels, amounts = DESIGNS[design]
    x = np.repeat(levels, replicates).astype(float)
    y, weights = _read(rng, "straight", errors, design, x, data_sets)
    auto, known = fit_standards(x, y, "line", "auto"), fit_standards(x, y, "line", weights)
    fits = {"auto": auto, "best candidate": best_candidate(auto), "unweighted": fit_standards(x, y)}
    tallies: Tallies = {}
    for position, amount in zip(_POSITIONS, amounts, strict=True):
        at = np.full(readings, float(amount))
        values, weight = _read(rng, "straight", errors, design, at, data_sets)
        sample = Readings.of(values)
        right = invert(known, sample, Request(reading_weight=weight[0]))
        found = {method: invert(fitted, sample, Request()) for method, fitted in fits.items()}
        for method, limits in {**found, "true weights": right}.items():
            figures = _figures(limits.contains(amount), limits.width, right)
            tallies[method, position] = FIGURES.observe(**figures)
    return tallies


@np.errstate(all="ignore")  # As in ``fit``: a failure shows in the limits.
def simulate_shapes(rng: Rng, data_sets: int, truth: str, errors: str, replicates: int) -> Tallies:
    """Six even standards, fitted with ``weights="auto"``, and samples read once."""
    levels, amounts = DESIGNS["even"]
    x = np.repeat(levels, replicates).astype(float)
    y, weights = _read(rng, truth, errors, "even", x, data_sets)
    known = fit_standards(x, y, TRUTHS[truth][0], weights)
    groups = by_chosen_shape(x, y)
    line, everyone = fit_standards(x, y, "line", "auto"), np.arange(data_sets)
    alone = [(rows, replace(fitted, candidates=()), own) for rows, fitted, own in groups]
    straight: list[Group] = [(everyone, line, np.full(data_sets, True))]
    methods = {"auto": groups, "chosen shape alone": alone, "line": straight}
    tallies: Tallies = {}
    for position, amount in zip(_POSITIONS, amounts, strict=True):
        values, weight = _read(rng, truth, errors, "even", np.array([float(amount)]), data_sets)
        right = invert(known, Readings.of(values), Request(reading_weight=weight[0]))
        for method, parts in methods.items():
            covered, width, right_shape = np.zeros((3, data_sets))
            for rows, fitted, own in parts:
                limits = invert(fitted, Readings.of(values[rows]), Request())
                covered[rows[own]] = limits.contains(amount)[own]
                width[rows[own]] = limits.width[own]
                right_shape[rows[own]] = fitted.model == known.model
            figures = _figures(covered, width, right)
            tallies[method, position] = SHAPE_FIGURES.observe(**figures, right_shape=right_shape)
    return tallies


def by_chosen_shape(x: Floats, y: Floats) -> list[Group]:
    """What ``fit(x, y, "auto", "auto")`` gives each row of y, as a batch for each outcome."""

    def candidates(rows: Ints, shapes: Sequence[str]) -> list[CurveFit]:
        fits = [fit_standards(x, y[rows], model, "auto") for model in shapes]
        return [fitted for fitted in fits if model_choice.can_be_judged(fitted)]

    everyone = np.arange(len(y))
    sigmoid = weigh_shapes(candidates(everyone, SHAPES[:-1]))[0] == SHAPES.index("4pl")
    groups = []
    for rows, shapes in ((everyone[~sigmoid], SHAPES[:-1]), (everyone[sigmoid], SHAPES)):
        if rows.size:
            fits = candidates(rows, shapes)
            chosen, shares = weigh_shapes(fits)
            for place in np.unique(chosen):
                groups.append((rows, with_candidates(fits[place], fits, shares), chosen == place))
    return groups


STUDIES = (
    Study(
        "auto-weights",
        "coverage and width with weights='auto', against no weights and the best candidate",
        simulate_weights,
        [
            {"design": design, "errors": errors, "replicates": replicates, "readings": readings}
            for design in DESIGNS
            for errors in _ERRORS
            for replicates, readings in ((1, 1), (2, 1), (2, 2))
        ],
        {"quick": 500, "paper": 5000},
        500,
        1956,
        keys=("method", "position"),
        summarise=FIGURES.summarise,
    ),
    Study(
        "auto-shape",
        "coverage and width with model='auto', on straight and bent standards",
        simulate_shapes,
        [
            {"truth": truth, "errors": "two-component", "replicates": replicates}
            for truth in TRUTHS
            for replicates in (1, 2)
        ],
        {"quick": 200, "paper": 600},
        200,
        1978,
        keys=("method", "position"),
        summarise=SHAPE_FIGURES.summarise,
    ),
)
