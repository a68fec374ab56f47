"""The search for limits that have no closed form finds the edges of the set."""

import numpy as np
import pytest
from scipy.optimize import brentq

import invcal
from invcal._estimators.common import confidence_sets

ENDS, WHOLE_LINE = np.array([0.0, 100.0]), (-np.inf, np.inf)
X = np.repeat([0, 0.1, 0.3, 1, 3, 10, 100], 2)


def limits(excess, guess=1.0):
    """The limits about 40."""
    found = confidence_sets.outer_limits(
        excess, np.array(40.0), None, np.array(guess), ENDS, WHOLE_LINE
    )
    return [float(end) for end in found]


def smooth(x):
    return np.abs(x - 40) - np.sqrt(1 + ((x - 37) / 8) ** 2)


def test_a_smooth_edge_agrees_with_scipy():
    found = limits(smooth)
    assert found == pytest.approx([brentq(smooth, 30, 40), brentq(smooth, 40, 50)], abs=1e-10)


@pytest.mark.parametrize("guess", [1e-6, 0.1, 10, np.inf, np.nan])
def test_a_bad_guess_costs_only_time(guess):
    assert limits(smooth, guess) == pytest.approx(limits(smooth), abs=1e-10)


def test_a_kink_beside_the_edge_costs_no_accuracy():
    for kink in 41 + np.linspace(-2e-3, 2e-3, 81):
        found = limits(lambda x, kink=kink: np.abs(x - 40) - 1 - np.maximum(x - kink, 0) / 2)
        assert found[1] == pytest.approx(max(41, 82 - kink), rel=0, abs=1e-10)


def test_another_piece_among_the_standards_is_taken_in():
    found = limits(lambda x: np.minimum(np.abs(x - 40) - 1, np.abs(x - 75) - 2))
    assert found == pytest.approx([39, 77])


def test_a_set_that_never_closes_on_one_side_keeps_its_other_limit():
    assert limits(lambda x: x - 41.2) == pytest.approx([-np.inf, 41.2])


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("4pl", {"log_response": True}),
        ("4pl", {"weights": "1/y^2"}),
        ("quadratic", {}),
    ],
)
def test_each_limit_is_where_the_prediction_band_meets_the_reading(model, options):
    rng, amounts = np.random.default_rng(18), np.geomspace(0.003, 300, 60)
    truth = (lambda x: 0.05 + 2 * x / (1 + x)) if model == "4pl" else (lambda x: x - x**2 / 500)
    readings = truth(amounts) * rng.lognormal(0, 0.05, 60)
    for y in truth(X) * rng.lognormal(0, 0.05, (10, len(X))):
        curve = invcal.fit(X, y, model, **options)
        results = curve.invert_many(readings)
        bounded = (results.low > 0) & np.isfinite(results.high)
        assert bounded.sum() >= 10
        upper = curve.band(results.low[bounded], n_readings=1)[1]
        lower = curve.band(results.high[bounded], n_readings=1)[0]
        np.testing.assert_allclose([upper, lower], [readings[bounded]] * 2, rtol=1e-9)
