"""The quick search for a limit gives what the sure one does, or hands over to it."""

import numpy as np
import pytest
from scipy.optimize import brentq

import invcal
from invcal._estimators.common import confidence_sets

ENDS, WHOLE_LINE = np.array([0.0, 100.0]), (-np.inf, np.inf)
X = np.repeat([0, 0.1, 0.3, 1, 3, 10, 100], 2)


def limits(excess, guess=1.0, branch=WHOLE_LINE):
    """The limits about 40, and how many times the excess was evaluated."""
    calls = []

    def counted(x):
        calls.append(x)
        return excess(np.asarray(x))

    found = confidence_sets.outer_limits(
        counted, np.array(40.0), None, np.array(guess), ENDS, branch
    )
    return [float(end) for end in found], len(calls)


def smooth(x):
    return np.abs(x - 40) - np.sqrt(1 + ((x - 37) / 8) ** 2)


def test_a_smooth_edge_takes_a_few_evaluations_and_agrees_with_scipy():
    found, calls = limits(smooth)
    assert found == pytest.approx([brentq(smooth, 30, 40), brentq(smooth, 40, 50)], abs=1e-10)
    assert calls <= 4


@pytest.mark.parametrize("guess", [1e-6, 0.1, 10, np.inf, np.nan])
def test_a_bad_guess_costs_only_time(guess):
    assert limits(smooth, guess)[0] == pytest.approx(limits(smooth)[0], abs=1e-10)


def test_a_kink_beside_the_edge_costs_no_more_than_the_stated_bound():
    for kink in 41 + np.linspace(-2e-3, 2e-3, 81):
        found, _ = limits(lambda x, kink=kink: np.abs(x - 40) - 1 - np.maximum(x - kink, 0) / 2)
        assert found[1] == pytest.approx(max(41, 82 - kink), rel=0, abs=2e-6)


def test_another_piece_among_the_standards_is_taken_in():
    found, _ = limits(lambda x: np.minimum(np.abs(x - 40) - 1, np.abs(x - 75) - 2))
    assert found == pytest.approx([39, 77])


def test_a_set_that_never_closes_on_one_side_keeps_its_other_limit():
    assert limits(lambda x: x - 41.2)[0] == pytest.approx([-np.inf, 41.2])


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("4pl", {"log_response": True}),
        ("4pl", {"weights": "power"}),
        ("4pl", {"weights": "auto"}),
        ("quadratic", {"weights": "1/x"}),
    ],
)
def test_the_two_searches_agree_along_whole_curves(model, options, monkeypatch):
    rng, amounts = np.random.default_rng(18), np.geomspace(0.003, 300, 60)
    truth = (lambda x: 0.05 + 2 * x / (1 + x)) if model == "4pl" else (lambda x: x - x**2 / 500)
    samples = truth(amounts)[:, None] * rng.lognormal(0, 0.05, (60, 2))
    plates = truth(X) * rng.lognormal(0, 0.05, (10, len(X)))
    curves = [invcal.fit(X, y, model, **options) for y in plates]
    quick = [curve.invert_many(samples).to_frame() for curve in curves]
    monkeypatch.setattr(confidence_sets, "_HALLEY_STEPS", 0)
    for curve, ours in zip(curves, quick, strict=True):
        sure = curve.invert_many(samples).to_frame()
        np.testing.assert_allclose(ours[["low", "high"]], sure[["low", "high"]], rtol=1e-8)
        assert list(ours["flags"]) == list(sure["flags"])
