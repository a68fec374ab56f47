"""The default interval for several laboratories, and what is built on it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import invcal
from invcal._estimators.interlab.lines import fit_lines, satterthwaite
from invcal._estimators.interlab.methods import METHODS
from invcal.papers import sahu
from invcal.papers.sahu._recipes import DESIGNS, SCENARIOS
from tests.support import assert_rate, close, numbers_of

TABLE = sahu.simulate("copper-like", 5)
FIT, SAMPLES = sahu.hold_out(TABLE.drop([0, 1, 12, 60]))  # Unbalanced.


def seeded(method):
    draws = method in ("fiducial", "bootstrap", "likelihood-ratio")
    return {"method": method, **({"n_resamples": 60, "rng": 1} if draws else {})}


def test_the_variances_maximise_the_restricted_likelihood():
    lines, lab = FIT._lines, FIT.lab.astype(int) - 1
    columns = np.hstack([np.eye(7)[lab], np.eye(7)[lab] * FIT.x[:, None]])

    def deviance(logs):
        variance = np.exp(logs) @ [FIT.x**0, (lines.slope.ravel()[lab] * FIT.x) ** 2]
        scaled, y = columns / np.sqrt(variance)[:, None], FIT.y / np.sqrt(variance)
        squares = np.linalg.lstsq(scaled, y)[1][0]
        return np.log(variance).sum() + np.linalg.slogdet(scaled.T @ scaled)[1] + squares

    best = optimize.minimize(deviance, [1, -6], method="Nelder-Mead", tol=1e-10)
    assert lines.components.ravel() == close(np.exp(best.x), 1e-5)


def test_with_no_proportional_error_it_is_the_wald_interval_of_a_plain_line():
    x, y = [0] * 3 + [10] * 3 + [30] * 3, [-2, 0, 2, 9, 10, 11.3, 29.6, 30, 30.4]
    ours, plain = invcal.fit_interlab(x, y).invert(28), invcal.fit(x, y).invert(28, "wald")
    assert (ours.estimate, ours.df) == close((plain.estimate, plain.df))
    # Ours also allows for having estimated the weights.
    assert plain.standard_error < ours.standard_error < 1.1 * plain.standard_error


@given(
    st.integers(-12, 12), st.integers(-12, 12), st.sampled_from([1, -1]), st.sampled_from([0, 1e4])
)
def test_the_default_follows_units_offset_sign_and_order(x_power, y_power, sign, offset):
    x_unit, y_unit = 10.0**x_power, sign * 10.0**y_power
    fit = invcal.fit_interlab(FIT.x[::-1] * x_unit, (FIT.y[::-1] + offset) * y_unit, FIT.lab[::-1])
    result = fit.invert({lab: (y + offset) * y_unit for lab, y in SAMPLES[50].items()})
    assert np.divide(numbers_of(result), x_unit) == close(numbers_of(FIT.invert(SAMPLES[50])), 1e-7)


@pytest.mark.parametrize("method", ["wald", "wald-moments", "bootstrap", "likelihood-ratio"])
def test_the_comparators_follow_the_units_and_mirror_a_falling_line(method):
    fit = invcal.fit_interlab(FIT.x * 1e-9, FIT.y * 1e6, FIT.lab)
    result = fit.invert({lab: y * 1e6 for lab, y in SAMPLES[50].items()}, **seeded(method))
    expected = FIT.invert(SAMPLES[50], **seeded(method))
    assert np.multiply(numbers_of(result), 1e9) == close(numbers_of(expected), 1e-5)
    falling = invcal.fit_interlab(FIT.x, -FIT.y, FIT.lab)
    mirrored = falling.invert({lab: -y for lab, y in SAMPLES[50].items()}, **seeded(method))
    assert mirrored.estimate == close(expected.estimate, 1e-5)
    assert mirrored.low < mirrored.estimate < mirrored.high


def test_every_way_of_naming_the_laboratories_gives_one_answer():
    expected = numbers_of(FIT.invert({2: [48, 51], 5: 55}))
    assert numbers_of(FIT.invert([48, 55, 51], [2, 5, 2])) == close(expected)
    many = FIT.invert_many({"a": {2: [48, 51], 5: 55}, "b": {1: 3}})
    assert numbers_of(many["a"]) == close(expected)
    assert list(many.to_frame().n) == [3, 1]
    assert numbers_of(FIT.invert_many([[3], [4, 5]], lab=1)[0]) == close(numbers_of(many["b"]))


@pytest.mark.parametrize("name", ["one laboratory", "unbalanced", "copper-like"])
def test_the_default_covers_and_its_compliance_test_holds_its_level(name):
    rng, design = np.random.default_rng(6), DESIGNS[name]
    lines = fit_lines(design.model.simulate(design.standards, 2000, rng))
    for amount in design.amounts[:4]:
        unknowns = design.unknowns(amount, 2000, rng)
        assert_rate(satterthwaite(lines, unknowns, 0.95).contains(amount), 0.95)
        assert_rate(satterthwaite(lines, unknowns, 0.9).low > amount, 0.05)


@pytest.mark.parametrize("method", ["satterthwaite", "fiducial"])
def test_the_limits_and_the_band_have_their_error_rates(method):
    rng, design, alarms, misses, strays = np.random.default_rng(7), SCENARIOS["2.A"], [], [], []
    for _ in range(120):
        options = {"n_resamples": 500, "rng": rng} if method == "fiducial" else {}
        fit = design.simulate_fit(rng)
        critical = fit.critical_value(method=method, **options)
        limit = fit.detection_limit(method=method, **options)
        at = (design.unknowns(x, 500, rng).values.mean(axis=(0, 2, 3)) for x in (0, limit.x))
        alarms.append(np.mean(next(at) > critical.y))
        misses.append(np.mean(next(at) <= critical.y))
        low, high = fit.band(20, 0, method=method, **options)
        readings = design.unknowns(20, 500, rng).values[0, :, 0, 0]
        strays.append(np.mean((readings < low) | (readings > high)))
    for rates in (alarms, misses, strays):
        assert np.mean(rates) == pytest.approx(0.05, abs=3.5 * stats.sem(rates))


def on_the_lines(x):
    return {lab: FIT.predict(x, lab) for lab in FIT.labs}


@pytest.mark.parametrize("options", [{}, {"method": "fiducial", "rng": 1, "repair": True}])
def test_each_limit_has_its_defining_property(options):
    critical = FIT.critical_value(**options)
    verdict = FIT.exceeds(on_the_lines(critical.x), 0, **options)
    assert verdict.lower_limit == pytest.approx(0, abs=1e-3)
    assert FIT.exceeds(on_the_lines(1.01 * critical.x), 0, **options)
    assert not FIT.exceeds(on_the_lines(0.99 * critical.x), 0, **options)
    limit = FIT.quantification_limit(**options)
    result = FIT.invert(on_the_lines(limit.x), **options)
    assert result.high - result.low == close(0.1 * limit.x, 1e-6)
    assert "does not exist" in str(FIT.quantification_limit(1, **options))
    assert FIT.detection_limit(1, **options).x > FIT.detection_limit(1, n_readings=4, **options).x


def test_equal_precision_is_bartletts_test_and_keeps_its_level():
    rng = np.random.default_rng(9)
    blanks = [rng.normal(0, sd, size) for sd, size in ((1, 6), (1, 4), (8, 5))]
    x = np.concatenate([[0] * len(own) + [50] for own in blanks])
    y = np.concatenate([[*own, 50] for own in blanks])
    fit = invcal.fit_interlab(x, y, np.repeat(list("ABC"), [7, 5, 6]))
    assert fit.diagnostics()["unequal precision"].p_value == close(stats.bartlett(*blanks).pvalue)
    assert "unequal precision" in fit.invert(20, "A").flags
    warned = [DESIGNS["unequal lines"].simulate_fit(rng).diagnostics().warnings for _ in range(250)]
    for name in ("unequal precision", "lack of fit"):
        assert_rate([name in each for each in warned], 0.05)
    assert np.mean(["outliers" in each for each in warned]) < 0.1


@pytest.mark.parametrize(
    ("flag", "readings"),
    [
        ("below zero", {1: [-20, -21]}),
        ("extrapolation", {1: 400}),
        ("readings disagree", {1: [10, 40]}),
        ("laboratories disagree", {1: 10, 2: 40}),
    ],
)
def test_a_doubtful_sample_is_flagged(flag, readings):
    assert flag in FIT.invert(readings).flags
    assert flag not in FIT.invert(SAMPLES[50]).flags + FIT.invert(on_the_lines(-0.5)).flags


def test_a_bend_and_a_lone_blank_are_flagged():
    bent = invcal.fit_interlab(FIT.x, 300 * np.tanh(FIT.y / 200), FIT.lab)
    assert "lack of fit" in bent.invert(50, 1).flags
    lone = invcal.fit_interlab([0, 2, 5, 10, 20, 30], [0, 2.1, 4.7, 10.9, 18.5, 32])
    assert "scatter uncertain" in lone.invert(0.1).flags
    assert "no maximum" in lone.invert(10, method="wald").flags


@pytest.mark.parametrize("method", METHODS)
def test_a_flat_line_gives_the_whole_line_and_no_limit(method):
    fit = invcal.fit_interlab([0] * 3 + [10] * 3 + [30] * 3, [1, 3, 2, 3, 1, 2.5, 2, 3.2, 1.4])
    result = fit.invert(2.5, **seeded(method))
    assert (result.shape, "slope not significant" in result.flags) == ("whole_line", True)
    assert not fit.detection_limit().exists


X, Y, LAB = FIT.x, FIT.y, FIT.lab
NO_BLANKS = invcal.fit_interlab(X[X > 0], Y[X > 0], LAB[X > 0])


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("Laboratory 9 has no standards", lambda: FIT.invert(1, 9)),
        ("Laboratory '1' has no standards", lambda: FIT.invert({"1": 1})),
        ("Say which laboratory", lambda: FIT.invert(1)),
        ("3 values but lab has 2", lambda: FIT.invert([1, 2, 3], [1, 2])),
        ("leave out lab", lambda: FIT.invert({1: 1}, 1)),
        ("without laboratories", lambda: invcal.fit_interlab(X, Y).invert(1, "A")),
        ("Sample 'b', 1, has a missing", lambda: FIT.invert_many({"b": {1: np.nan}})),
        ("only one level", lambda: invcal.fit_interlab(X, Y, np.where(X == 2, "new", LAB))),
        ("too little scatter", lambda: invcal.fit_interlab([0, 1, 2, 3], [0, 1, 2.2, 3])),
        ("exactly on their lines", lambda: invcal.fit_interlab(range(6), range(6))),
        ("exactly alike", lambda: invcal.fit_interlab(X, np.where(X == 0, 0, Y), LAB)),
        ("0 or more", lambda: invcal.fit_interlab(X - 1, Y, LAB)),
        ("lengths differ", lambda: invcal.fit_interlab(X, Y, LAB[1:])),
        ("laboratory 1 has none", lambda: NO_BLANKS.invert(1, 1, "fiducial")),
        ("needs blanks", lambda: NO_BLANKS.invert(1, 1, "wald-moments")),
        ("needs blanks", lambda: NO_BLANKS.moments()),
        ("rng does not apply", lambda: FIT.invert(1, 1, rng=1)),
        ("repair does not apply", lambda: FIT.invert(1, 1, "bootstrap", repair=True)),
        ("at least 20", lambda: FIT.invert(1, 1, "fiducial", n_resamples=5)),
        ("method is 'wald'", lambda: FIT.band([1], 1, method="wald")),
        ("lab is empty", lambda: FIT.detection_limit([])),
        ("one at a time", lambda: FIT.predict(1, [1, 2])),
        ("more than 0.5", lambda: FIT.exceeds(1, 1, 1, confidence_level=0.05)),
    ],
)
def test_bad_input_is_named(message, call):
    with pytest.raises(invcal.InputError, match=message):
        call()


def test_extrapolation_is_judged_by_the_laboratories_that_read_the_sample():
    short = (LAB != 1) | (X <= 10)
    fit = invcal.fit_interlab(X[short], Y[short], LAB[short])
    assert ["extrapolation" in fit.invert(100, lab).flags for lab in (1, 2)] == [True, False]


def test_pandas_labels_name_the_laboratories():
    named = invcal.fit_interlab(X, Y, [f"L{lab}" for lab in LAB])
    readings = pd.Series({"L3": 55.0, "L1": 48.0})
    expected = numbers_of(named.invert(dict(readings)))
    assert numbers_of(named.invert(readings)) == expected
    assert numbers_of(named.invert_many(readings.to_frame("a").T)["a"]) == expected
    with pytest.raises(invcal.InputError, match="leave out lab"):
        named.invert(readings, ["L1", "L3"])


def test_an_outlier_is_named():
    slipped = Y + 80 * (np.arange(len(Y)) == 30)
    assert invcal.fit_interlab(X, slipped, LAB).diagnostics()["outliers"].positions == (30,)
    assert FIT.diagnostics()["outliers"].status == "ok"


def test_the_bootstrap_gives_limits_even_with_single_standards():
    rng, x = np.random.default_rng(10), np.tile([0, 10, 50, 200], 3)
    for _ in range(4):
        y = x * rng.lognormal(0, 0.05, 12) + rng.normal(0, 0.5, 12)
        fit = invcal.fit_interlab(x, y, np.repeat([0, 1, 2], 4))
        result = fit.invert([30, 31, 29], [0, 1, 2], **seeded("bootstrap"))
        assert 20 < result.low < result.high < 40


def test_methods_that_need_no_blanks_work_without_them():
    for method in ("satterthwaite", "wald"):
        assert 50 in NO_BLANKS.invert(on_the_lines(50), method=method)
