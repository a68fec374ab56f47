from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import invcal
from tests.support import X, Y, assert_rate, close, numbers_of

CURVE = invcal.fit(X, Y)
READINGS = np.array([0.41, 0.43, 0.40])
METHODS = ["inversion", "wald", "reverse", "replicate-by-replicate"]
FLAT = invcal.fit(range(8), [5.3, 5.1, 4.6, 5.5, 4.3, 6.2, 5.2, 6.8])


def test_the_fit_and_its_bands_match_statsmodels():
    theirs = sm.OLS(Y, sm.add_constant(X)).fit()
    assert list(CURVE.parameters.values()) == close(theirs.params)
    assert list(CURVE.standard_errors.values()) == close(theirs.bse)
    assert CURVE.r_squared == close(theirs.rsquared)
    assert CURVE.residuals == pytest.approx(theirs.resid)
    prediction = theirs.get_prediction()
    assert np.transpose(CURVE.band(X, None, 0.9)) == close(prediction.conf_int(alpha=0.1))
    assert np.transpose(CURVE.band(X, 1)) == close(prediction.conf_int(obs=True))


def test_lack_of_fit_matches_statsmodels_with_unequal_replicates():
    x, y = X[1:], Y[1:]
    means = sm.OLS(y, pd.get_dummies(x, dtype=float)).fit()
    f, p, df = means.compare_f_test(sm.OLS(y, sm.add_constant(x)).fit())
    test = invcal.fit(x, y).lack_of_fit()
    assert (test.statistic, test.p_value, *test.df) == close((f, p, df, means.df_resid))


def test_at_an_exact_limit_the_unknown_fails_a_t_test_as_one_more_standard():
    result = CURVE.invert(READINGS, confidence_level=0.9)
    for limit in (result.low, result.high):
        x = np.r_[X, [limit] * 3]
        design = np.column_stack([np.ones(15), x, np.arange(15) >= 12])
        assert sm.OLS(np.r_[Y, READINGS], design).fit().pvalues[2] == close(0.1)


def test_with_the_standards_variance_the_limits_lie_on_the_band():
    result = CURVE.invert(READINGS, variance="standards")
    assert result.df == 10
    assert CURVE.band(result.low, 3)[1] == close(READINGS.mean())
    assert CURVE.band(result.high, 3)[0] == close(READINGS.mean())


def test_reverse_regression_is_the_prediction_interval_of_x_on_y():
    theirs = sm.OLS(X, sm.add_constant(Y)).fit().get_prediction([1, READINGS.mean()])
    result = CURVE.invert(READINGS, "reverse")
    assert numbers_of(result) == close([*theirs.predicted_mean, *theirs.conf_int(obs=True)[0]])
    assert "for comparison only" in result.flags


def test_replicate_by_replicate_is_a_one_sample_t_interval():
    theirs = stats.ttest_1samp(CURVE.invert_many(READINGS).estimate, 0).confidence_interval()
    result = CURVE.invert(READINGS, "replicate-by-replicate")
    assert (result.low, result.high) == close(tuple(theirs))


@given(
    st.integers(-12, 12), st.integers(-12, 12), st.sampled_from([1, -1]), st.sampled_from(METHODS)
)
def test_answers_follow_the_units_and_the_mirror_image(x_power, y_power, sign, method):
    x_unit, y_unit = 10.0**x_power, sign * 10.0**y_power
    plain = CURVE.invert(READINGS, method)
    scaled = invcal.fit(X * x_unit, Y * y_unit).invert(READINGS * y_unit, method)
    assert numbers_of(scaled) == close(np.multiply(numbers_of(plain), x_unit))
    assert scaled.standard_error == close(plain.standard_error * x_unit)
    assert scaled.flags == plain.flags


def test_answers_survive_large_offsets():
    moved = invcal.fit(X + 1e9, Y + 1e6).invert(READINGS + 1e6)
    assert np.subtract(numbers_of(moved), 1e9) == close(numbers_of(CURVE.invert(READINGS)), 1e-6)


@given(st.permutations(range(len(X))))
def test_the_order_of_rows_is_irrelevant(order):
    shuffled = invcal.fit(X[order], Y[order])
    assert numbers_of(shuffled.invert(0.4)) == close(numbers_of(CURVE.invert(0.4)))


@pytest.mark.parametrize("slope", [0.05, 2.0])
@pytest.mark.parametrize("variance", ["pooled", "standards"])
def test_the_exact_set_covers_whatever_the_slope(slope, variance):
    rng, x = np.random.default_rng(1), np.arange(5.0)
    held = [
        3.5
        in invcal.fit(x, rng.normal(slope * x)).invert(
            rng.normal(slope * 3.5, size=3), confidence_level=0.9, variance=variance
        )
        for _ in range(2000)
    ]
    assert_rate(held, 0.9)


@pytest.mark.parametrize("adjust", ["bonferroni", "scheffe"])
def test_adjusted_intervals_hold_together(adjust):
    rng, truth = np.random.default_rng(2), np.array([1.0, 4, 7, 9])
    held = []
    for _ in range(1000):
        curve = invcal.fit(X, rng.normal(X, 0.3))
        results = curve.invert_many(
            rng.normal(truth, 0.3, (2, 4)).T, "inversion", 0.8, adjust=adjust
        )
        held.append(np.all((results.low <= truth) & (truth <= results.high)))
    assert np.mean(held) > 0.8 - 3.5 * np.sqrt(0.8 * 0.2 / 1000)


def test_an_adjustment_applies_to_replicated_readings():
    adjusted = CURVE.invert(READINGS, adjust="bonferroni", n_unknowns=5)
    assert numbers_of(adjusted) == close(numbers_of(CURVE.invert(READINGS, confidence_level=0.99)))


def test_each_flag_is_raised_by_its_own_cause():
    assert CURVE.invert(0.4).flags == ()
    assert "readings disagree" in CURVE.invert([0.1, 0.8]).flags
    assert CURVE.invert(1.2).flags == CURVE.invert(-0.2).flags == ("extrapolation",)
    assert invcal.fit(X, Y + 0.004 * X**2).invert(0.4).flags == ("lack of fit",)
    assert invcal.fit(X, Y + np.tile([0.13, -0.13], 6)).invert(0.4).flags == ("weak slope",)
    assert FLAT.invert(5.4, "wald").flags == ("weak slope", "slope not significant")


def test_a_flat_line_gives_an_unbounded_set():
    assert FLAT.invert(5.4).pieces == ((-np.inf, np.inf),)
    rays = FLAT.invert(9.1)
    assert (rays.shape, rays.low, rays.high) == ("two_rays", -np.inf, np.inf)
    assert rays.estimate in rays
    assert 0 not in rays
    assert " or " in str(rays)


@pytest.mark.parametrize("method", METHODS)
def test_a_slope_of_exactly_zero_raises_nothing(method):
    result = invcal.fit([1, 2, 3], [1, 2, 1]).invert([1.4, 1.5], method)
    assert result.shape == ("interval" if method == "reverse" else "whole_line")


def test_a_perfect_line_gives_a_flagged_point():
    x = np.array([0.1, 0.1, 0.2, 0.3, 0.7])
    result = invcal.fit(x, 0.3 + np.pi * x).invert(0.3 + np.pi * 0.4)  # Nothing is rounded.
    assert numbers_of(result) == close([0.4] * 3)
    assert result.flags == ("no scatter",)


def test_replicates_supply_the_scatter_that_a_perfect_line_lacks():
    result = invcal.fit([1, 2, 3], [2, 4, 6]).invert([3.9, 4.1])
    assert result.low < 2 < result.high
    assert "no scatter" not in result.flags


SAMPLES = {"a": [0.41, 0.43], "007": 0.2, 3: [1.5, 1.6, 1.4]}


@pytest.mark.parametrize("curve", [CURVE, FLAT])
@pytest.mark.parametrize("method", METHODS[:3])
def test_invert_many_gives_each_sample_its_own_answer(curve, method):
    results = curve.invert_many(SAMPLES, method, 0.9)
    frame = results.to_frame()
    assert list(results) == list(frame["sample"]) == list(SAMPLES)
    assert list(frame["n"]) == [2, 1, 3]
    for row, (name, readings) in zip(frame.itertuples(), SAMPLES.items(), strict=True):
        alone = curve.invert(readings, method, 0.9)
        assert numbers_of(results[name]) == numbers_of(row) == close(numbers_of(alone))
        assert (row.shape, row.flags) == (alone.shape, "; ".join(alone.flags))


def test_invert_many_reads_rows_of_every_kind():
    rows = [[0.41, 0.43], [0.2, 0.22]]
    expected = [CURVE.invert(row).estimate for row in rows]
    named = pd.DataFrame(rows, index=["p", "q"])
    for samples in (
        rows,
        np.array(rows),
        iter(rows),
        named,
        pd.Series(rows),
        dict(enumerate(rows)),
    ):
        assert CURVE.invert_many(samples).estimate == close(expected)
    assert list(CURVE.invert_many(named)) == ["p", "q"]
    assert len(CURVE.invert_many([0.1, 0.2, 0.3])) == 3


def test_the_curve_keeps_its_own_copy_of_the_standards():
    y = Y.copy()
    curve = invcal.fit(pd.Series(X, index=range(50, 62)), y)
    y[:] = 0
    assert curve.residuals == pytest.approx(CURVE.residuals)


def test_results_are_frozen():
    with pytest.raises(FrozenInstanceError):
        CURVE.invert(0.4).low = 0


@pytest.mark.parametrize(
    ("unit", "text"),
    [(1, "4.877, 95% limits 4.675 to 5.080"), (1e-9, "4.877e-09, 95% limits 4.675e-09 to")],
)
def test_a_result_prints_sensible_digits(unit, text):
    # A snapshot of our own output: it guards the format and proves nothing about the values.
    assert str(invcal.fit(X * unit, Y).invert(READINGS)).startswith(text)


def test_sample_names_stay_text_in_html():
    assert "<script>" not in CURVE.invert_many({"<script>": 0.4})._repr_html_()


@pytest.mark.parametrize(("replicates", "m", "at"), [(1, 1, 5), (3, 4, 9)])
def test_the_planned_width_is_the_median_of_real_widths(replicates, m, at):
    rng, levels = np.random.default_rng(3), np.unique(X)
    x = np.repeat(levels, replicates)
    design = invcal.plan(levels, slope=-2, sigma=1, replicates=replicates, n_readings=m, at=at)
    results = [
        invcal.fit(x, rng.normal(-2 * x)).invert(rng.normal(-2 * at, size=m)) for _ in range(2000)
    ]
    assert_rate([result.high - result.low < design.width for result in results], 0.5)
    assert design.df == results[0].df


def test_the_planned_chance_of_an_unbounded_set_is_real():
    rng, x = np.random.default_rng(4), np.unique(X)
    chance = invcal.plan(x, slope=0.35, sigma=1).chance_unbounded
    unbounded = [invcal.fit(x, rng.normal(0.35 * x)).invert(1).high == np.inf for _ in range(2000)]
    assert_rate(unbounded, chance)
    assert invcal.plan(x, slope=1e9, sigma=1).chance_unbounded < 1e-12
