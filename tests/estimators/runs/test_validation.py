"""A validation's figures, the runs that it sets aside, and the limits that learn from it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import invcal
from invcal import plot
from tests.support import PLATE_X, PLATE_Y, X, Y, assert_rate, close, numbers_of

LINE = invcal.fit(X, Y)
LEVELS = np.array([1.0, 4, 9])


def simulated(runs=6, replicates=2, bias=0.0, seed=1, claimed=0.03):
    rng = np.random.default_rng(seed)
    run = np.arange(runs).repeat(3 * replicates)
    known = np.tile(LEVELS.repeat(replicates), runs)
    found = known * (1 + bias + rng.normal(0, 0.03, runs)[run] + rng.normal(0, 0.02, len(run)))
    limits = {"low": found - claimed * known, "high": found + claimed * known}
    return pd.DataFrame({"run": run, "known": known, "estimate": found, **limits})


def validated(table, **options):
    return invcal.validate(table, table.known, table.run, **options)


def spoilt(table, runs, factor):
    ends = ["estimate", "low", "high"]
    return table.assign(**table[ends].mul(np.where(table.run.isin(runs), factor, 1), axis=0))


def read(amount, validation=None, curve=LINE):
    return curve.invert(curve.predict(amount), "wald", controls=validation)


PAST = simulated()
VALIDATION = validated(PAST)


def test_the_table_is_the_one_way_analysis_of_variance():
    rows = VALIDATION.to_frame().set_index("level")
    for level, own in PAST.groupby("known"):
        row, groups = rows.loc[level], [g / level for _, g in own.groupby("run").estimate]
        within = np.mean([group.var() for group in groups])
        ratio = (stats.f_oneway(*groups).statistic - 1) / 2
        assert ratio > 0
        assert row.bias == close(own.estimate.mean() / level - 1)
        assert [row.repeatability**2, row.between_runs**2] == close([within, ratio * within])
        # The same interval as it is usually written, in terms of the ratio of the variances.
        df = (ratio + 1) ** 2 / ((ratio + 1 / 2) ** 2 / 5 + (1 - 1 / 2) / 12)
        k = stats.t.ppf(0.975, df) * np.sqrt(1 + (2 * ratio + 1) / (12 * (ratio + 1)))
        assert [row.df, row.high - row.bias] == close([df, k * row.intermediate_precision])


def test_one_result_a_run_gives_students_prediction_interval():
    found = np.array([9.6, 10.3, 10.1, 10.6, 9.9])
    row = invcal.validate(found, 10, list("abcde")).to_frame().iloc[0]
    expected = stats.t.interval(0.95, 4, found.mean(), found.std(ddof=1) * np.sqrt(1 + 1 / 5))
    assert [10 + 10 * row.low, 10 + 10 * row.high] == close(expected)
    assert np.isnan([row.repeatability, row.between_runs]).all()


def test_the_profile_holds_a_new_result_when_runs_have_unequal_numbers():
    rng, run, held = np.random.default_rng(2), np.repeat(range(7), [1, 2, 7, 3, 1, 4, 1]), []
    for _ in range(800):
        found = 10 + rng.normal(0, 0.3, 7)[run] + rng.normal(0, 0.3, len(run))
        profile = invcal.validate(found[:-1], 10, run[:-1])._profile
        held.append(abs(found[-1] - 10 - profile.bias[0]) <= profile.half_width[0])
    assert_rate(held, 0.95)


def test_a_usual_curve_gets_the_profiles_limits():
    plain = read(5)
    reach, found = plain.high - 5, 5 + np.array([-0.5, -0.3, 0, 0.3, 0.5])
    past = {"estimate": found, "low": found - reach, "high": found + reach}
    validation = invcal.validate(past, 5, range(5))
    wide, row = read(5, validation), validation.to_frame().iloc[0]
    assert numbers_of(wide) == close([5, 5 + 5 * row.low, 5 + 5 * row.high])
    assert (wide.method, wide.flags, wide.status) == ("wald with controls", (), "ok")


def test_the_allowance_follows_the_level():
    centred = PAST.estimate - PAST.groupby("known").estimate.transform("mean") + PAST.known
    validation = invcal.validate(centred, PAST.known, PAST.run)
    one, four, nine = validation.to_frame().allowance * LEVELS

    def added(x):
        return np.sqrt((read(x, validation).high - x) ** 2 - (read(x).high - x) ** 2)

    expected = [one, one, (one + four) / 2, four, 2 * nine]
    assert [added(x) for x in (0.2, 1, 2.5, 4, 18)] == close(expected)
    far = ["far from the controls" in read(x, validation).flags for x in (0.2, 2.5, 30)]
    assert far == [True, False, True]


def test_limits_that_have_held_are_never_narrowed():
    wide, plain = read(4, validated(simulated(claimed=0.5))), read(4)
    assert wide.low <= plain.low and wide.high >= plain.high
    assert wide.high - wide.low < 1.5 * (plain.high - plain.low)


def test_bias_is_told_from_scatter_and_widens_one_side():
    biased = validated(simulated(runs=12, bias=-0.4))
    wide, plain = read(0.6 * 4, biased), read(0.6 * 4)
    assert "method biased" in wide.flags and "Bias is a larger error" in repr(biased)
    assert (wide.estimate, wide.low) == (plain.estimate, plain.low)
    assert 4 in wide and wide.high < 5
    # A bias that many runs make significant is not the trouble if the scatter is larger.
    assert not validated(simulated(runs=400, bias=0.01)).to_frame().biased.any()


@pytest.mark.parametrize("factor", [0.5, 100, np.inf])
def test_failed_runs_are_named_and_set_aside(factor):
    table = spoilt(simulated(runs=42), [7, 30], factor)
    found, without = validated(table), validated(table[~table.run.isin([7, 30])])
    assert found.failed == found.set_aside == (7, 30) and "set aside: 7, 30" in repr(found)
    assert numbers_of(read(4, found)) == close(numbers_of(read(4, without)))
    assert (read(4, found).flags, read(4, found).status) == (("runs set aside",), "ok")


def test_a_failed_run_is_kept_on_request_or_if_too_few_would_remain():
    asked = validated(spoilt(PAST, [2], 5), set_aside=False)
    few = validated(spoilt(simulated(runs=3, replicates=4), [2], 100))
    for found in (asked, few):
        assert (found.failed, found.set_aside) == ((2,), ())
        assert "few runs dominate" in read(4, found).flags and "kept in the figures" in repr(found)


def test_runs_stay_in_the_figures_once_over_a_tenth_of_them_fail():
    table = spoilt(simulated(runs=20), [2, 9, 14], 2)
    found = validated(table)
    assert (found.failed, found.set_aside) == ((2, 9, 14), ())
    pd.testing.assert_frame_equal(found.to_frame(), validated(table, set_aside=False).to_frame())
    assert validated(spoilt(simulated(runs=20), [2, 9], 2)).set_aside == (2, 9)


def test_results_that_dominate_the_limits_are_named():
    # Every run has a stray result, so no run can be judged against sound ones.
    table = simulated(runs=4, replicates=8).query("known == 4").reset_index()
    table.loc[[0, 8, 16, 24], "estimate"] = [0.1, 5.2, 5.2, 0.2]
    found = invcal.validate(table.estimate, 4, table.run)
    assert (found.failed, found.dominant) == ((), (0, 24))
    assert "few runs dominate" in found.flags
    assert "double the limits: 0.1 for 4 in run 0, 0.2 for 4 in run 3." in repr(found)
    rest = table.drop([0, 24])
    whole, less = found.to_frame(), invcal.validate(rest.estimate, 4, rest.run).to_frame()
    assert (whole.high - whole.low)[0] > 2 * (less.high - less.low)[0]


def test_sound_results_are_seldom_called_dominant():
    assert np.mean([bool(validated(simulated(seed=seed)).dominant) for seed in range(200)]) < 0.03


def test_sound_runs_are_seldom_condemned():
    assert np.mean([bool(validated(simulated(seed=seed)).failed) for seed in range(200)]) < 0.03
    rounded = np.array([5.0] * 9 + [5.1])
    past = {"estimate": rounded, "low": rounded - 0.2, "high": rounded + 0.2}
    assert invcal.validate(past, 5, range(10)).failed == ()


def test_a_shift_is_not_passed_off_as_a_few_failures():
    shifted = validated(spoilt(simulated(runs=30), [28, 29], 2))
    assert "runs often fail" in shifted.flags and read(4, shifted).status == "check"
    assert "controls drift" in validated(spoilt(simulated(runs=30), range(15), 1.1)).flags


def test_the_valid_range_ends_where_the_profile_crosses_the_tolerance():
    noisy = PAST.estimate + np.random.default_rng(3).normal(0, 0.15, len(PAST))
    validation = invcal.validate(noisy, PAST.known, PAST.run)
    (low, high), rows = validation.valid_range(0.2), validation.to_frame()
    edges = [np.interp(low, LEVELS, rows[side] * LEVELS) / low for side in ("low", "high")]
    assert 1 < low < 4 and high == 9 and np.abs(edges).max() == close(0.2)
    assert validation.valid_range(0.01) is None and validation.valid_range(0.9) == (1, 9)


def test_amounts_weighed_afresh_make_one_level():
    scale = np.random.default_rng(4).uniform(0.97, 1.03, (len(PAST), 1))
    weighed = PAST.assign(**PAST[["known", "estimate", "low", "high"]] * scale)
    pd.testing.assert_frame_equal(
        *(each.to_frame().drop(columns="level") for each in (validated(weighed), VALIDATION))
    )


def test_a_sigmoid_is_widened_everywhere_and_follows_the_units():
    def limits(unit, table=None):
        curve, validation = invcal.fit(PLATE_X * unit, PLATE_Y, "4pl"), None
        if table is not None:
            validation = validated(table * unit)
        found = curve.invert_many(np.linspace(0.001, 0.6, 30), controls=validation)
        return np.array([found.low, found.high]) / unit

    plain, wide = limits(1), limits(1, PAST)
    assert np.all(wide[0] <= plain[0]) and np.all(wide[1] >= plain[1]) and wide.min() == 0
    assert wide[0, 0] < plain[0, 0] and wide[1, -1] > plain[1, -1]  # Beyond the asymptotes.
    assert limits(1e-9, PAST) == close(wide, 1e-5)


def test_estimates_and_a_table_make_the_same_validation():
    past = LINE.invert_many(LINE.predict(PAST.estimate), confidence_level=0.9)
    one = invcal.validate(past, PAST.known, PAST.run)
    other = invcal.validate(past.to_frame(), PAST.known, PAST.run, 0.9)
    pd.testing.assert_frame_equal(one.to_frame(), other.to_frame())


def test_a_history_keeps_its_failures_and_names_them():
    table = simulated(runs=42, replicates=1).query("known == 4")
    assert invcal.control_history(table, 4).dominant == ()
    history = invcal.control_history(spoilt(table, [7, 30], 5), 4)
    assert history.dominant == (7, 30) and "counting from 0: 7 (" in repr(history)
    assert "few runs dominate" in read(4, history).flags and read(4, history).high > 10


def test_the_plot_shows_the_profile_the_failures_and_the_valid_range():
    validation = validated(spoilt(simulated(runs=12), [3], 5))
    lines = {line.get_label(): line for line in plot.accuracy_profile(validation, 0.2).lines}
    assert lines["bias"].get_ydata()[[0, -1]] == close(100 * validation.to_frame().bias[::2].values)
    assert len(lines["set aside"].get_xdata()) == 6
    assert tuple(lines["valid range"].get_xdata()) == validation.valid_range(0.2)


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("level 1 has results from 2 run", lambda: validated(PAST[:12])),
        ("infinite estimate", lambda: validated(spoilt(PAST, range(4), np.inf))),
        ("lengths differ", lambda: invcal.validate(PAST, PAST.known, [1, 2, 3])),
        ("above 0", lambda: invcal.validate(PAST, 0, PAST.run)),
        ("no label at position 0", lambda: invcal.validate(PAST, PAST.known, [None] * 36)),
        ("missing value", lambda: invcal.validate([1, np.nan, 1], 1, [1, 2, 3])),
        ("widened already", lambda: invcal.validate([read(4, VALIDATION)] * 3, 4, [1, 2, 3])),
        ("one confidence level", lambda: LINE.invert(0.4, "wald", 0.9, controls=VALIDATION)),
        ("read 0 or less", lambda: read(4, invcal.validate([-1, -2, -1], 4, [1, 2, 3]))),
        ("write 0.15 for 15%", lambda: VALIDATION.valid_range(15)),
    ],
)
def test_bad_input_is_named(message, call):
    with pytest.raises(invcal.InputError, match=message):
        call()
