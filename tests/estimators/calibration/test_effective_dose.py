"""EC50 and any ECx of a measured response."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import invcal
from invcal._estimators.curves.effective_dose import Target, effective_dose
from invcal._estimators.curves.fit import fit_standards
from tests.support import close

X, Y = invcal.datasets.load("ryegrass").to_numpy().T
CURVE = invcal.fit(X, Y, "4pl")
# drc's reference page for ED.drc: ED(ryegrass.m1, c(10, 50, 90), interval = "delta").
DRC = {
    0.1: (1.46371, 1.07411, 1.85330),
    0.5: (3.05795, 2.67053, 3.44538),
    0.9: (6.38864, 4.62580, 8.15148),
}


def logistic(x, a, d, b, c, g=1.0):
    return d + (a - d) / (1 + (x / c) ** b) ** g


@pytest.mark.parametrize("share", DRC)
def test_ryegrass_matches_drc(share):
    """drc's limits are symmetric in the dose, and its errors come from the full Hessian."""
    result, t = CURVE.effective_dose(share, "wald"), stats.t.ppf(0.975, 20)
    assert result.estimate == close(DRC[share][0], 1e-5)

    def squares(p):
        return np.sum((Y - logistic(X, *p[:3], p[3] * (1 / share - 1) ** (1 / p[2]))) ** 2)

    best = np.array([*map(CURVE.parameters.get, "ADB"), result.estimate])
    h = 1e-4 * np.eye(4)
    hessian = [
        [
            squares(best + i + j)
            - squares(best + i - j)
            - squares(best - i + j)
            + squares(best - i - j)
            for j in h
        ]
        for i in h
    ] / np.array(4e-8)
    error = CURVE.sigma * np.sqrt(np.linalg.inv(hessian / 2)[3, 3])
    assert [result.estimate - t * error, result.estimate + t * error] == close(DRC[share][1:], 1e-4)
    assert result.standard_error == close(error, 0.04)
    assert np.log(result.high / result.estimate) == close(
        t * result.standard_error / result.estimate
    )


@pytest.mark.parametrize(
    ("asked", "options"),
    [
        ({"proportion": 0.1}, {}),
        ({"proportion": 0.9}, {"fixed": {"D": 0}}),
        ({"proportion": 0.5}, {"model": "5pl"}),
        ({"proportion": 0.5}, {"log_response": True}),
        ({"proportion": 0.5}, {"weights": "1/y"}),
        ({"proportion": 0.8, "absolute": True}, {}),
        ({"proportion": 0.5, "absolute": True}, {"fixed": {"D": 0.3}}),
        ({"response": 7}, {}),
        ({"response": 1.5}, {}),
    ],
)
def test_each_profile_limit_puts_scipys_constrained_fit_on_the_critical_value(asked, options):
    curve = invcal.fit(X, Y, **{"model": "4pl", **options})
    result, scale = curve.effective_dose(**asked), np.log if curve.log_response else np.asarray
    free = [name for name in "ADBCG" if name in curve.parameters and name not in curve.fixed]

    def full(values):
        named = curve.parameters | dict(zip(free, values, strict=True))
        return [named[name] for name in "ADBCG" if name in named]

    def squares(values):
        return curve.weights @ (scale(Y) - scale(logistic(X, *full(values)))) ** 2

    def miss(values, dose):
        a, d = full(values)[:2]
        end = 0 if asked.get("absolute") else d
        target = asked.get("response") or a + asked["proportion"] * (end - a)
        return logistic(dose, *full(values)) - target

    start = [curve.parameters[name] for name in free]
    assert miss(start, result.estimate) == pytest.approx(0, abs=1e-9)
    for limit in (result.low, result.high):
        held = optimize.minimize(
            squares, start, method="SLSQP", options={"ftol": 1e-12, "maxiter": 500},
            bounds=[(1e-4, 200) if name != "D" or curve.log_response else (-5, 5) for name in free],
            constraints={"type": "eq", "fun": miss, "args": [limit]},
        )  # fmt: skip
        statistic = (held.fun - squares(start)) / curve.sigma**2
        assert statistic == close(stats.f.ppf(0.95, 1, curve.df), 1e-3)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.floats(-9, 9), st.floats(-50, 50), st.sampled_from([-1e3, -1, 1e-4]))
def test_a_relative_dose_follows_the_doses_units_and_ignores_the_responses(power, shift, gain):
    plain = CURVE.effective_dose(0.2)
    moved = invcal.fit(X[::-1] * 10**power, gain * (Y[::-1] + shift), "4pl").effective_dose(0.2)
    assert np.array([moved.low, moved.high]) / 10**power == close([plain.low, plain.high], 1e-5)


def test_the_limits_cover_and_taking_the_target_as_exact_does_not():
    n, truth, rng = 600, CURVE.effective_dose(0.1).estimate, np.random.default_rng(1)
    fitted = fit_standards(X, rng.normal(CURVE.predict(X), CURVE.sigma, (n, len(X))), "4pl")
    allowed = 3 * np.sqrt(0.95 * 0.05 / n)
    limits = effective_dose(fitted, Target(0.9, 0.1), "profile", 0.95)
    assert limits.contains(truth).mean() == pytest.approx(0.95, abs=allowed)
    shape = fitted.shape
    gap = shape.predict(truth) - 0.9 * shape.parameters[0] - 0.1 * shape.parameters[1]
    band = stats.t.ppf(0.975, 20) * np.sqrt(fitted.variance * shape.variance_factor(truth))
    assert np.mean(np.abs(gap) <= band) < 0.95 - allowed
    one = invcal.fit(X, fitted.y[7], "4pl").effective_dose(0.1)
    assert (one.low, one.high) == close((limits.low[7], limits.high[7]), 1e-5)


def test_ryegrass_is_sound_until_its_high_doses_are_dropped():
    assert CURVE.effective_dose().status == "ok"
    short = invcal.fit(X[X < 5], Y[X < 5], "4pl")
    result = short.effective_dose()
    assert {"plateau missing", "open limit"} <= set(result.flags)
    assert (result.high, result.status) == (np.inf, "check")
    assert "plateau missing" in short.effective_dose(method="wald").flags
    assert "plateau missing" not in short.effective_dose(response=5).flags
    fixed = invcal.fit(X[X < 5], Y[X < 5], "4pl", fixed={"D": 0}).effective_dose()
    assert "plateau missing" not in fixed.flags
    assert fixed.high < 4


def test_without_undosed_wells_the_top_plateau_is_missing():
    curve = invcal.fit(X[X > 1], Y[X > 1], "4pl")
    assert "plateau missing" in curve.effective_dose(absolute=True).flags


def test_a_dose_beyond_those_tried_is_out_of_range():
    result = invcal.fit(X[X < 2], Y[X < 2], "4pl", fixed={"D": 0}).effective_dose()
    assert result.estimate > 2
    assert result.status == "out of range"


@pytest.mark.parametrize("method", ["profile", "wald"])
def test_a_response_that_is_never_reached_has_one_limit(method):
    result = CURVE.effective_dose(response=-5, method=method)
    assert (result.estimate, result.low, result.high) == close((np.inf, 30, np.inf))
    assert (result.flags, result.status) == (("never reached",), "out of range")
    assert CURVE.effective_dose(response=12).pieces == (close((0, 0.94)),)


def test_an_inactive_compound_has_no_ec50_and_does_not_halve_the_response():
    flat = np.random.default_rng(0).normal(8, 0.5, len(X))
    curve = invcal.fit(X, flat, "4pl")
    assert (curve.effective_dose().shape, curve.effective_dose().status) == (
        "whole_line",
        "do not use",
    )
    assert curve.effective_dose(absolute=True).pieces == (close((30, np.inf)),)
    assert (
        invcal.fit(X, flat, "4pl", fixed={"A": 8, "D": 0}).effective_dose().status == "out of range"
    )


def test_a_robust_fit_resists_a_slip():
    slipped = np.where(np.arange(len(Y)) == 10, 0.5, Y)
    robust, plain = (
        invcal.fit(X, slipped, "4pl", robust=r).effective_dose() for r in (True, False)
    )
    assert CURVE.effective_dose().estimate in robust
    assert robust.high - robust.low < 0.7 * (plain.high - plain.low)


@pytest.mark.parametrize(
    ("options", "asked", "message"),
    [
        ({"model": "line"}, {}, "fit model='4pl'"),
        ({"fixed": {"C": 3}}, {}, "leave C free"),
        ({}, {"proportion": 50}, "write 0.5 for 50%"),
        ({}, {"proportion": 0.5, "response": 4}, "whole target"),
        ({}, {"response": [1, 2]}, "one at a time"),
        ({}, {"method": "inversion"}, "'profile', 'wald'"),
        ({"y": 9 - Y}, {"absolute": True}, "grows with the dose"),
    ],
)
def test_a_question_with_no_answer_is_refused(options, asked, message):
    with pytest.raises(invcal.InputError, match=message):
        invcal.fit(**{"x": X, "y": Y, "model": "4pl", **options}).effective_dose(**asked)
