"""The five-parameter logistic curve with a negative slope. All the data are simulated."""

import numpy as np
import pytest
from scipy import optimize

import invcal

X = np.repeat([0, *(400 / 3.0 ** np.arange(9))], 2)
TRUTH = {"A": 25000, "B": -3.5, "C": 30, "D": 20, "G": 0.3}


def logistic(x, A, B, C, D, G):
    with np.errstate(divide="ignore"):
        return D + (A - D) / (1 + (np.asarray(x, float) / C) ** B) ** G


def standards(seed):
    return np.random.default_rng(seed).normal(logistic(X, **TRUTH), 60)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_fit_and_its_covariance_match_scipy(sign):
    y = sign * standards(0)
    start = np.array(list(TRUTH.values())) * [sign, 1, 1, sign, 1]
    best, covariance = optimize.curve_fit(logistic, X, y, start, xtol=1e-13, ftol=1e-13)
    curve = invcal.fit(X, y, "5pl")
    assert list(curve.parameters.values()) == pytest.approx(best, rel=1e-4)
    assert curve.covariance == pytest.approx(covariance, rel=2e-3)
    assert curve.predict(X) == pytest.approx(logistic(X, **curve.parameters))


def test_its_limits_lie_on_the_prediction_band():
    curve = invcal.fit(X, standards(1), "5pl")
    result = curve.invert(18000)
    assert logistic(result.estimate, **curve.parameters) == pytest.approx(18000)
    assert curve.band(result.low, 1)[1] == pytest.approx(18000)
    assert curve.band(result.high, 1)[0] == pytest.approx(18000)


def test_an_effective_dose_is_counted_from_the_undosed_plateau():
    curve = invcal.fit(X, standards(2), "5pl")
    profile, wald = (curve.effective_dose(0.2, method) for method in ("profile", "wald"))
    p = curve.parameters
    assert curve.predict(profile.estimate) == pytest.approx(0.8 * p["D"] + 0.2 * p["A"])
    assert (profile.low, profile.high) == pytest.approx((wald.low, wald.high), rel=2e-3)


def test_its_limits_cover_where_a_positive_slope_does_not_fit():
    rng, runs, covered = np.random.default_rng(3), 40, 0
    amounts = np.array([3.0, 10, 25])
    for seed in range(runs):
        found = invcal.fit(X, standards(seed), "5pl").invert_many(
            rng.normal(logistic(amounts, **TRUTH), 60)
        )
        covered += np.sum((found.low <= amounts) & (amounts <= found.high))
    assert covered / (3 * runs) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / runs)
    positive = invcal.fit(X, standards(0), "5pl", fixed={"A": 20})
    assert positive.lack_of_fit().p_value < 1e-3


def test_a_curve_that_bends_the_usual_way_keeps_its_positive_slope():
    y = np.random.default_rng(4).normal(logistic(X, 20, 2, 5, 25000, 0.3), 60)
    assert invcal.fit(X, y, "5pl").parameters["B"] == pytest.approx(2, rel=0.1)
