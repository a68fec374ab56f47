"""Stated uncertainties: the defining sum, SciPy, invariance, coverage and refusals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, optimize, stats

import invcal
from invcal._estimators.curves.stated_curve import fit_stated
from tests.support import assert_rate, close, numbers_of

# Made up.
X = np.array([1.0, 2.2, 3.9, 6.1, 8.0, 10.3])
Y = np.array([2.4, 4.3, 8.3, 11.6, 15.4, 18.6])
U_X, U_Y = 0.02 + 0.02 * X, np.array([0.1, 0.1, 0.2, 0.2, 0.3, 0.3])
POWERS = {"origin": [1], "line": [0, 1], "quadratic": [0, 1, 2]}
READING = {"reading_variance": 0.04}


def stated(x=X, y=Y, model="line", u_x=U_X, u_y=U_Y):
    return invcal.fit(x, y, model, x_uncertainty=u_x, y_uncertainty=u_y)


@pytest.mark.parametrize("model", POWERS)
@pytest.mark.parametrize("standard", [np.arange(6), np.array([0, 0, 1, 2, 3, 3, 3, 4, 5])])
def test_it_is_scipys_least_squares_with_each_true_amount_as_a_parameter(model, standard):
    y, u_y = Y[standard] + 0.1 * np.cos(np.arange(len(standard))), U_Y[standard]

    def moves(values):
        true, terms = values[:6], values[6:]
        curve = true[standard, None] ** np.array(POWERS[model]) @ terms
        return np.append((X - true) / U_X, (y - curve) / u_y)

    start = np.append(X, [2.0 * (power == 1) for power in POWERS[model]])
    best = optimize.least_squares(moves, start, "3-point", xtol=1e-14, ftol=1e-14, gtol=1e-14)
    curve = stated(X[standard], y, model, U_X[standard], u_y)
    assert list(curve.parameters.values()) == close(best.x[6:], 1e-6)
    assert curve.adjusted_x == close(best.x[standard], 1e-7)
    assert curve.covariance == close(linalg.inv(best.jac.T @ best.jac)[6:, 6:], 1e-6)
    test = curve.consistency()
    assert (test.statistic, *test.df) == close((2 * best.cost, len(y) - len(POWERS[model])))


def test_uncertainties_are_not_rescaled():
    once, twice = stated(), stated(u_x=2 * U_X, u_y=2 * U_Y)
    assert twice.covariance == close(4 * once.covariance)
    assert twice.consistency().statistic == close(once.consistency().statistic / 4)
    assert stated(y=2 * X).invert(9, **READING).standard_error > 0.1


def test_a_line_is_the_same_whichever_variable_is_called_x():
    turned = stated(Y, X, "line", U_Y, U_X)
    assert turned.predict(9) == close(stated().invert(9, **READING).estimate)


@given(st.sampled_from(["line", "quadratic"]), st.integers(-9, 9), st.integers(-9, 9))
def test_units_order_offset_and_direction_do_not_matter(model, x_power, y_power):
    a, b = 10.0**x_power, -(10.0**y_power)
    moved = stated(a * (X[::-1] + 1e4), b * Y[::-1], model, a * U_X[::-1], -b * U_Y[::-1])
    found = np.array(numbers_of(moved.invert(9 * b, reading_variance=0.04 * b**2))) / a - 1e4
    assert found == close(numbers_of(stated(model=model).invert(9, **READING)), 1e-6)


@pytest.mark.parametrize("model", POWERS)
def test_each_limit_puts_the_gap_on_the_normal_critical_value(model):
    curve = stated(model=model)
    result = curve.invert([9, 9.2], **READING)
    for limit in (result.low, result.high):
        terms = limit ** np.array(POWERS[model])
        error = np.sqrt(terms @ curve.covariance @ terms + 0.04 / 2)
        assert abs(9.1 - curve.predict(limit)) == close(stats.norm.ppf(0.975) * error, 1e-7)


def test_scheffes_multiplier_is_the_root_of_chi_squared():
    result = stated().invert(9, "wald", adjust="scheffe", n_unknowns=3, **READING)
    multiplier = (result.high - result.estimate) / result.standard_error
    assert multiplier == close(np.sqrt(stats.chi2.ppf(0.95, 3)))


@pytest.mark.parametrize("model", POWERS)
def test_the_budget_is_what_nudging_each_input_shows(model):
    y = 2 * X - 0.03 * X**2 * (model == "quadratic")

    def amount(x=X, y=y, reading=9):
        return stated(x, y, model).invert(reading, **READING).estimate

    def variance(name, values, uncertainties):
        nudged = np.array([amount(**{name: values + 1e-5 * u}) for u in np.diag(uncertainties)])
        return np.sum(((nudged - amount()) / 1e-5) ** 2)

    expected = variance("reading", 9, [0.2]), variance("y", y, U_Y), variance("x", X, U_X)
    assert list(stated(X, y, model).budget(9, **READING).values()) == close(expected, 1e-4)


def test_limits_and_the_test_hold_their_levels_and_do_not_if_the_amounts_are_ignored():
    rng, held, ignoring, rejected = np.random.default_rng(1), [], [], []
    for _ in range(300):
        x, y, reading = rng.normal(X, U_X), rng.normal(2 * X, 0.05), rng.normal(14, 0.05)
        curve = stated(x, y, u_y=0.05)
        held.append(7 in curve.invert(reading))
        ignoring.append(7 in stated(x, y, u_x=None, u_y=0.05).invert(reading))
        rejected.append(curve.consistency().p_value < 0.05)
    assert_rate(held, 0.95)
    assert_rate(rejected, 0.05)
    assert np.mean(ignoring) < 0.8


def test_a_batch_gives_each_curve_its_own_fit():
    y = Y + np.random.default_rng(2).normal(0, U_Y, (3, 6))
    expected = [stated(y=own, model="quadratic").consistency().statistic for own in y]
    assert fit_stated(X, y, U_X, U_Y, "quadratic").chi_squared == close(expected)


def test_inconsistency_is_flagged_and_lowers_the_status():
    x = np.arange(1.0, 7)
    wobble = np.array([1, -1, 1, -1, 1, -1])
    found = [stated(x, 20 * x + size * wobble, u_x=0, u_y=1).invert(70) for size in (1, 1.4, 3)]
    assert [result.status for result in found] == ["ok", "check", "do not use"]
    assert [result.flags for result in found] == [(), ("inconsistent",), ("inconsistent",)]


def test_the_diagnostics_name_a_faulty_standard_and_a_bend():
    faulty = stated(y=2 * X + 2 * (np.arange(6) == 2)).diagnostics()
    assert faulty["outliers"].positions == (2,)
    bent = stated(y=2 * X - 0.05 * X**2, u_x=0)
    assert bent.diagnostics()["curvature"].p_value == close(
        stats.chi2.sf(bent.consistency().statistic, 1), 1e-6
    )
    assert "overstated" in stated(y=2 * X).diagnostics()["consistency"].finding


def test_readings_that_scatter_beyond_their_uncertainty_are_flagged():
    assert "readings disagree" in stated().invert([8, 10], **READING).flags
    assert "readings disagree" not in stated().invert([9, 9.3], **READING).flags


def test_two_standards_make_a_line_that_cannot_be_tested():
    curve = stated([0, 10], [0, 20], u_x=0, u_y=0.2)
    assert curve.invert(10).standard_error == close(0.1 * np.sqrt(1.5))
    assert curve.diagnostics()["consistency"].status == "not tested"
    with pytest.raises(invcal.InputError, match="nothing to test"):
        curve.consistency()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y_uncertainty": -0.1}, "cannot be negative"),
        ({"x_uncertainty": -U_X}, "cannot be negative"),
        ({"y_uncertainty": 0}, "no response is exact"),
        ({"y_uncertainty": [0.1]}, "lengths differ"),
        ({"y_uncertainty": np.nan}, "missing or infinite"),
        ({"y_uncertainty": None}, "needs y_uncertainty"),
        ({"model": "4pl"}, "a line or a quadratic"),
        ({"model": "auto"}, "a line or a quadratic"),
        ({"weights": "1/x"}, "weights does not go"),
        ({"robust": True}, "robust does not go"),
        ({"log_response": True}, "log_response does not go"),
    ],
)
def test_a_fit_refuses_what_it_cannot_honour(options, message):
    with pytest.raises(invcal.InputError, match=message):
        invcal.fit(X, Y, **{"x_uncertainty": U_X, "y_uncertainty": U_Y, **options})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give reading_variance"),
        ({"method": "bootstrap-t"}, "works from the standards' scatter"),
        ({"variance": "pooled"}, "no variance to estimate"),
        ({"reading_weight": 1}, "no weight to scale"),
    ],
)
def test_an_inversion_refuses_what_it_cannot_honour(options, message):
    with pytest.raises(invcal.InputError, match=message):
        stated().invert(9, **options)
