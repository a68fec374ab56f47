"""Combining dilutions: against the algebra of a line, and by coverage on simulated curves."""

import numpy as np
import pytest
from scipy import stats

import invcal
from invcal._estimators.curves.dilution_series import combine
from tests.support import close

X = np.repeat([0, 5, 10, 20, 40, 80.0], 2)
FACTORS, COUNTS = np.array([1, 2, 4.0]), np.full(3, 2)


def line(x):
    return 0.1 + 0.02 * x


def sigmoid(x):
    return 2.0 + (0.05 - 2.0) / (1 + (x / 25) ** 1.2)


def simulated(truth, model, rng, recovery=1):
    """A sample that contains 40, in duplicate at each dilution. ``recovery`` is of the first."""
    curve = invcal.fit(X, rng.normal(truth(X), 0.02), model)
    amounts = 40 / FACTORS * [recovery, 1, 1]
    found = curve.invert_many(rng.normal(truth(amounts)[:, None], 0.02, (3, 2)))
    return curve, found, *combine(curve._fitted, found.estimate, COUNTS, FACTORS, 0.95)


def test_it_is_the_generalised_least_squares_mean_with_a_lines_own_covariance():
    curve, found, result, _ = simulated(line, "line", np.random.default_rng(0))
    offsets = result.estimate / FACTORS - X.mean()
    shared = 1 / len(X) + np.outer(offsets, offsets) / np.sum((X - X.mean()) ** 2)
    scale = FACTORS * curve.sigma / curve.parameters["slope"]
    precision = np.linalg.inv((np.diag(1 / COUNTS) + shared) * np.outer(scale, scale))
    mean = precision.sum(axis=0) @ (found.estimate * FACTORS) / precision.sum()
    assert (result.estimate, result.standard_error) == close((mean, precision.sum() ** -0.5), 1e-4)


@pytest.mark.parametrize(("truth", "model"), [(line, "line"), (sigmoid, "4pl")])
def test_limits_cover_and_sound_dilutions_agree_at_the_stated_rates(truth, model):
    rng, runs = np.random.default_rng(1), 400
    results = [simulated(truth, model, rng)[2:] for _ in range(runs)]
    missed = sum(not limits.contains(40) for limits, _ in results)
    alarms = sum(agreement.p_value < 0.05 for _, agreement in results)
    assert stats.binomtest(missed, runs, 0.05).pvalue > 0.001
    assert stats.binomtest(alarms, runs, 0.05).pvalue > 0.001


def test_a_matrix_that_suppresses_the_undiluted_reading_is_caught():
    assert simulated(line, "line", np.random.default_rng(2), 0.6)[3].p_value < 0.01
