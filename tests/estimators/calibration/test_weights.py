"""Weighted lines, the line through the origin, and the quadratic."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import invcal
from invcal._estimators.common.arrays import find_root
from invcal._estimators.common.readings import Readings
from invcal._estimators.curves.fit import fit_standards
from invcal._estimators.curves.inversion import invert
from invcal._estimators.curves.request import Request
from tests.support import assert_rate, close, numbers_of

X = np.repeat([1.0, 2, 5, 10, 20, 50], 3)
Y = np.random.default_rng(20).normal(0.5 + 2 * X - 0.004 * X**2, 0.08 * X)
POWERS = {"line": [0, 1], "origin": [1], "quadratic": [0, 1, 2]}
FORMULAS = [None, "1/x", "1/x^2", "1/y", "1/y^2", "power"]
every_model = pytest.mark.parametrize("model", POWERS)
every_formula = pytest.mark.parametrize("weights", FORMULAS)


def design(x, model):
    return np.atleast_1d(x)[:, None] ** np.array(POWERS[model], dtype=float)


def weight_at(curve, weights, x):
    return np.abs(x if weights in (None, "1/x", "1/x^2") else curve.predict(x)) ** -curve.power


@every_model
@pytest.mark.parametrize("weights", FORMULAS[:-1])
def test_fit_and_exact_limits_match_statsmodels(model, weights):
    curve = invcal.fit(X, Y, model, weights)
    theirs = sm.WLS(Y, design(X, model), weight_at(curve, weights, X)).fit()
    assert list(curve.parameters.values()) == close(theirs.params, 1e-7)
    assert list(curve.standard_errors.values()) == close(theirs.bse, 1e-7)
    assert curve.df == theirs.df_resid
    result = curve.invert(25, confidence_level=0.9)
    for limit, edge in ((result.low, 1), (result.high, 0)):
        new = theirs.get_prediction(design(limit, model), weights=weight_at(curve, weights, limit))
        assert new.conf_int(obs=True, alpha=0.1)[0, edge] == close(25, 1e-8)


def test_pooling_weights_the_unknowns_scatter_as_jones_does():
    curve, readings = invcal.fit(X, Y, weights="1/x^2"), np.array([24.0, 25, 26.5])
    result, w = curve.invert(readings), 1 / X**2
    own = np.sum((readings - readings.mean()) ** 2) / result.estimate**2
    s = np.sqrt((w @ curve.residuals**2 + own) / 18)
    centre = np.average(X, weights=w)
    for x in (result.low, result.high):  # Their equation 6.
        root = np.sqrt(x**2 / 3 + 1 / w.sum() + (x - centre) ** 2 / (w @ (X - centre) ** 2))
        assert abs(curve.predict(x) - readings.mean()) == close(stats.t.ppf(0.975, 18) * s * root)


def test_replicates_of_a_near_blank_are_not_magnified_by_pooling():
    curve = invcal.fit(X, Y, weights="1/x^2")
    result = curve.invert(curve.predict(0.0) + np.array([-0.05, 0.05]))
    assert result.df == curve.df
    assert result.high - result.low < 0.2


@pytest.mark.parametrize("model", POWERS)
@pytest.mark.parametrize("weights", ["1/x", "1/x^2"])
def test_a_near_blank_is_no_more_precise_than_the_lowest_standard(model, weights):
    curve = invcal.fit(X, Y, model, weights)
    result = curve.invert(curve.predict(0.01))
    stated = curve.invert(curve.predict(0.01), reading_weight=1)
    assert numbers_of(result) == close(numbers_of(stated))
    assert {"extrapolation", "blank variance assumed"} <= set(result.flags)


@pytest.mark.parametrize("blank", [0.01, -0.01])
def test_a_blank_that_reads_next_to_nothing_is_left_out_whatever_its_sign(blank):
    assert invcal.fit([0, *X], [blank, *Y], weights="1/y^2").left_out == (0,)


def test_a_power_that_cannot_follow_the_scatter_is_flagged():
    assert "weights uncertain" in invcal.fit(X, 600 - Y, weights="power").invert(575).flags
    assert "weights uncertain" in invcal.fit(X, 600 + Y, weights="power").invert(625).flags


@every_model
def test_the_estimated_power_maximises_the_restricted_likelihood(model):
    curve = invcal.fit(X, Y, model, "power")
    means, columns = curve.predict(X), design(X, model)

    def deviance(power):
        fit = sm.WLS(Y, columns, means**-power).fit()
        information = np.linalg.slogdet(columns.T @ (columns * means[:, None] ** -power))[1]
        return fit.df_resid * np.log(fit.ssr) + power * np.log(means).sum() + information

    best = optimize.minimize_scalar(deviance, bounds=(0, 4), options={"xatol": 1e-9})
    assert curve.power == close(best.x, 1e-5)


def test_a_power_from_few_standards_is_flagged():
    assert "weights uncertain" in invcal.fit(X[::3], Y[::3], weights="power").invert(25).flags
    assert "weights uncertain" not in invcal.fit(X, Y, weights="power").invert(25).flags


@given(st.integers(-12, 12), st.sampled_from(["inversion", "wald"]))
def test_scaling_all_weights_changes_nothing(power, method):
    def answer(scale):
        curve = invcal.fit(X, Y, weights=scale / X**2)
        return numbers_of(curve.invert([24, 26], method, reading_weight=scale / 150))

    assert answer(10.0**power) == close(answer(1))


def test_each_sample_may_have_its_own_weight():
    curve = invcal.fit(X, Y, weights=1 / X**2)
    many = curve.invert_many([5, 80], reading_weight=[0.2, 0.0006])
    assert numbers_of(many[1]) == close(numbers_of(curve.invert(80, reading_weight=0.0006)))
    named = curve.invert_many({"a": 5, "b": 80}, reading_weight=pd.Series({"b": 0.0006, "a": 0.2}))
    assert named.high == close(many.high)


@pytest.mark.parametrize("weights", ["1/x", "1/x^2", "1/y"])
def test_blanks_of_infinite_weight_are_left_out_and_results_say_so(weights):
    curve = invcal.fit([0, 0, *X], [0.3, -0.1, *Y], weights=weights)
    result = curve.invert(25)
    assert curve.left_out == (0, 1)
    assert numbers_of(result) == close(numbers_of(invcal.fit(X, Y, weights=weights).invert(25)))
    assert "blanks left out" in result.flags
    assert "blanks left out" in curve.detection_limit().flags


@every_model
@every_formula
@pytest.mark.parametrize("robust", [False, True])
def test_answers_follow_the_units_and_the_mirror_image(model, weights, robust):
    def answers(x_unit, y_unit):
        curve = invcal.fit(X * x_unit, Y * y_unit, model, weights, robust=robust)
        result = curve.invert(np.array([24, 26]) * y_unit)
        limits = curve.critical_value(), curve.detection_limit(), curve.quantification_limit()
        return np.divide(
            [*numbers_of(result), result.standard_error, *(k.x for k in limits)], x_unit
        )

    plain = answers(1, 1)
    assert np.all((plain > 0) & np.isfinite(plain))
    assert answers(1e-12, -1e12) == close(plain, 1e-6)
    assert answers(1e12, 1e-12) == close(plain, 1e-6)


def test_a_quadratic_survives_large_offsets():
    plain = invcal.fit(X, Y, "quadratic").invert(25)
    moved = invcal.fit(X + 1e8, Y + 1e6, "quadratic").invert(25 + 1e6)
    assert np.subtract(numbers_of(moved), 1e8) == close(numbers_of(plain), 1e-7)


@every_model
@every_formula
@pytest.mark.parametrize("method", ["inversion", "wald"])
def test_a_large_batch_gives_each_unknown_its_own_answer(model, weights, method):
    curve, readings = invcal.fit(X, Y, model, weights), np.linspace(-50, 500, 9000)
    many = curve.invert_many(readings, method)
    for i in (0, 818, 3000, 8999):
        alone = curve.invert(readings[i], method)
        assert numbers_of(many[i]) == close(numbers_of(alone))
        assert many[i].flags == alone.flags


@pytest.mark.parametrize("model", ["line", "quadratic"])
@every_formula
def test_a_flat_curve_gives_no_finite_limits(model, weights):
    curve = invcal.fit(X, 10 + np.tile([-1, 0.1, 1], 6) + 0.001 * X, model, weights)
    assert curve.invert(10.1).shape == "whole_line"
    for limit in (curve.critical_value(), curve.detection_limit(), curve.quantification_limit()):
        assert not limit.exists
        assert "does not exist: the slope" in str(limit)


def test_a_large_percentage_error_opens_the_set_into_rays():
    result = invcal.fit(X, X * np.tile([0.3, 1, 1.7], 6), weights="1/x^2").invert(10)
    assert result.shape == "two_rays"
    assert 1e6 in result
    assert 1 not in result


def test_the_origin_model_has_its_own_formula():
    curve = invcal.fit([4, 4, 4], [7.9, 8.0, 8.4], "origin")
    result = curve.invert(6, "wald")
    assert (curve.df, result.flags) == (2, ())
    expected = curve.sigma / 2.025 * np.sqrt(1 + result.estimate**2 / 48)
    assert (result.estimate, result.standard_error) == close((6 / 2.025, expected))


def test_replicate_standards_are_all_fitted():
    means = pd.Series(Y).groupby(X).mean()
    assert invcal.fit(X, Y).df == 16
    assert invcal.fit(X, Y).sigma != close(invcal.fit(means.index, means).sigma, 0.05)


LEVELS = np.repeat(np.arange(0.0, 11, 2), 2)
WOBBLE = np.tile([-0.3, 0.3], 6)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("method", ["inversion", "wald"])
def test_a_reading_beyond_the_vertex_has_a_one_sided_limit(sign, method):
    y = sign * (10 * LEVELS - 0.4 * LEVELS**2 + WOBBLE)
    results = invcal.fit(LEVELS, y, "quadratic").invert_many(sign * np.array([40, 80]), method)
    assert results[0].estimate == close(5)
    assert results[0].flags == ()
    assert (results[1].estimate, results[1].high) == (np.inf, np.inf)
    assert 10 < results[1].low < 12.5
    assert results[1].flags == ("above range",)
    mirrored = invcal.fit(-LEVELS, y, "quadratic").invert(sign * 80, method)
    assert (mirrored.low, mirrored.high) == close((-np.inf, -results[1].low))
    assert mirrored.flags == ("below range",)


def test_a_curve_that_turns_is_flagged_and_both_roots_are_held():
    curve = invcal.fit(LEVELS, 49 - (LEVELS - 7) ** 2 + WOBBLE, "quadratic")
    single, double = curve.invert(13), curve.invert(45)
    assert (single.estimate, single.flags) == (close(1), ("curve turns",))
    assert single.high < 2
    assert double.estimate == close(5)
    assert "two solutions" in double.flags
    assert 5 in double and 9 in double and 4 not in double


def test_the_root_among_the_standards_is_chosen():
    x = LEVELS + 20
    assert invcal.fit(x, (x - 10) ** 2 + WOBBLE, "quadratic").invert(225).estimate == close(25)


def test_a_quadratic_through_straight_data_keeps_its_digits():
    assert invcal.fit(LEVELS, 3 * LEVELS + WOBBLE, "quadratic").invert(12).estimate == close(
        4, 1e-13
    )


def test_the_batched_root_finder_matches_scipy():
    powers = np.array([0.3, 1, 3, 9, 25])
    ours = find_root(lambda x: x**powers - 2, 0.0, np.full(5, 12.0))
    theirs = [optimize.brentq(lambda x, p=p: x**p - 2, 0, 12, xtol=1e-14) for p in powers]
    assert ours == close(theirs, 1e-11)


@every_model
@pytest.mark.parametrize(("weights", "m"), [("1/x^2", 1), ("1/x^2", 3), ("1/x", 2), ("1/y^2", 2)])
def test_the_default_covers_at_the_low_end_the_middle_and_the_top(model, weights, m):
    def truth(x):
        mean = design(x, model) @ np.array([0.5, 2, -0.004])[POWERS[model]]
        return mean, 0.1 * {"1/x": np.sqrt(x), "1/x^2": x, "1/y^2": mean / 2}[weights]

    rng, size = np.random.default_rng(21), 10_000
    fitted = fit_standards(X, rng.normal(*truth(X), (size, len(X))), model, weights)
    for amount in (1.0, 10.0, 50.0):
        readings = Readings.of(rng.normal(*truth(amount), (size, m)))
        assert_rate(invert(fitted, readings, Request()).contains(amount), 0.95)
