import numpy as np
import pytest
from scipy import stats

import invcal
from invcal._estimators.common.readings import read_samples
from invcal._estimators.curves import model as fitting
from invcal._estimators.curves.bootstrap import make_pool, percentiles
from invcal._estimators.curves.request import BOOTSTRAP_METHODS, Request
from invcal.papers import jones
from tests.support import PLATE_X, PLATE_Y, assert_rate, close, numbers_of

X = np.repeat([10.0, 30, 100, 300, 1000], 3)
Y = np.random.default_rng(44).normal(X, 0.05 * X)
LINE = invcal.fit(X, Y, weights="1/x^2")
PLATE = invcal.fit(PLATE_X, PLATE_Y, "4pl", log_response=True)
READINGS = np.array([86.0, 91, 95])
SAMPLES = {"a": [0.2, 0.21, 0.22], "b": [0.3], "c": [0.1, 0.11]}


def test_it_matches_a_plain_loop_written_from_the_papers_equations():
    def analyse(y, readings):
        slope, intercept = np.polyfit(X, y, 1, w=1 / X)
        estimate = (readings.mean() - intercept) / slope
        residuals, own = (y - intercept - slope * X) / X, (readings - readings.mean()) / estimate
        s, w = np.sqrt((residuals @ residuals + own @ own) / 15), 1 / X**2
        centre = np.average(X, weights=w)
        root = estimate**2 / 3 + 1 / w.sum() + (estimate - centre) ** 2 / (w @ (X - centre) ** 2)
        pool = np.r_[residuals * np.sqrt(15 / 13), own * np.sqrt(3 / 2)]
        return estimate, s / slope * np.sqrt(root), pool

    estimate, error, pool = analyse(Y, READINGS)
    drawn = pool[np.random.default_rng(1).integers(18, size=(1000, 18))]
    refits = [
        analyse(LINE.predict(X) + X * r[:15], READINGS.mean() + estimate * r[15:]) for r in drawn
    ]
    draws = np.array([refit[0] for refit in refits])
    pivots = np.sort((draws - estimate) / [refit[1] for refit in refits])

    def ours(method):
        return LINE.invert(READINGS, method, 0.9, n_resamples=1000, rng=1)

    assert ours("percentile").draws == close(draws)
    assert numbers_of(ours("percentile")) == close([estimate, *np.sort(draws)[[49, 950]]])
    assert numbers_of(ours("bootstrap-t"))[1:] == close(estimate - pivots[[950, 49]] * error)
    rank = int(1000 * stats.norm.sf(stats.t.ppf(0.95, 15)))
    assert numbers_of(ours("expanded-percentile"))[1:] == close(np.sort(draws)[[rank - 1, -rank]])


def test_the_pool_follows_its_options():
    def pool(**options):
        readings = read_samples(SAMPLES, log=True)[1]
        return make_pool(PLATE._fitted, readings, Request("percentile", **options))

    assert (len(pool().residuals), pool().df) == (24 + 3 + 2, 20 + 2 + 1)
    levels = np.log(PLATE_Y).reshape(8, 3)
    within = (levels - levels.mean(axis=1, keepdims=True)).ravel() * np.sqrt(1.5)
    assert pool(residuals="replicates").residuals[:24] == pytest.approx(within)
    assert np.sqrt(np.mean(pool(rescale=True).residuals ** 2)) == close(PLATE.sigma)


@pytest.mark.parametrize("method", BOOTSTRAP_METHODS)
def test_the_answer_does_not_depend_on_the_batch_size(method):
    whole = PLATE.invert_many(SAMPLES, method, n_resamples=120, rng=2)
    for batch in (1, 7):
        parts = PLATE.invert_many(SAMPLES, method, n_resamples=120, rng=2, batch=batch)
        assert parts.draws == close(whole.draws, 1e-12)
        assert [*parts.low, *parts.high] == close([*whole.low, *whole.high], 1e-10)


def test_unknowns_share_their_resamples_and_keep_their_draws():
    results = PLATE.invert_many([[0.2, 0.21, 0.22]] * 2, "percentile", rng=3)
    assert results.draws.shape == (2, 2000)
    assert np.array_equal(results[1].draws, results.draws[1])
    assert 0.15 < np.corrcoef(results.draws)[0, 1] < 0.6


@pytest.mark.parametrize("method", BOOTSTRAP_METHODS)
@pytest.mark.parametrize("model", ["line", "origin", "quadratic"])
def test_answers_follow_the_units(model, method):
    def answer(x_unit, y_unit):
        curve = invcal.fit(X * x_unit, Y * y_unit, model, "1/x^2")
        return np.divide(numbers_of(curve.invert(READINGS * y_unit, method, rng=4)), x_unit)

    assert answer(1e-12, -1e12) == close(answer(1, 1))


def test_every_option_changes_the_result():
    changes = [{}, {"residuals": "replicates"}, {"rescale": True}, {"reading_weight": 1e-5}]
    changes += [{"adjust": "bonferroni", "n_unknowns": 3}, {"n_resamples": 500}]
    assert len({LINE.invert(READINGS, "percentile", rng=5, **c).high for c in changes}) == len(
        changes
    )
    many = LINE.invert_many([90, 90], "bootstrap-t", rng=5, reading_weight=[1e-4, 1e-5])
    assert many[0].high < many[1].high


def test_failed_refits_are_counted_and_kept(monkeypatch):
    assert PLATE.invert(0.2, "percentile", rng=6).n_failed == 0
    monkeypatch.setattr(fitting, "QUICK", (1e-7, 3))
    result = PLATE.invert(0.2, "percentile", rng=6)
    assert 0 < result.n_failed < len(result.draws) == 2000
    assert "failed refits" in result.flags


def test_zero_and_infinity_stay_in_the_percentiles():
    result = PLATE.invert(0.97 * PLATE.parameters["A"], "percentile", rng=7)
    assert np.mean(result.draws == 0) > 0.1
    assert result.low == 0 < result.estimate
    draws = np.r_[np.nan, np.arange(97.0), np.inf, np.inf]
    assert percentiles(draws, 0.02, -np.inf) == (0, np.inf)


def test_a_small_pool_and_a_slip_in_it_are_flagged():
    small = invcal.fit(range(6), [0, 1.1, 1.9, 3.05, 4.1, 4.9])
    assert "few residuals" in small.invert(2.5, "expanded-percentile", rng=1).flags
    assert PLATE.invert(0.2, "expanded-percentile", rng=1).flags == ()
    good, bad = PLATE.invert_many([[0.2, 0.21], [0.3, 0.03]], "expanded-percentile", rng=1).values()
    assert "slip in the pool" in good.flags
    assert "readings disagree" in bad.flags


def test_a_flat_line_gets_no_finite_bootstrap_limits():
    flat = invcal.fit(range(8), [5.3, 5.1, 4.6, 5.5, 4.3, 6.2, 5.2, 6.8])
    assert flat.invert(5.4, "percentile", rng=8).shape == "whole_line"


def test_each_of_bonates_repairs_widens_his_interval():
    def width(**options):
        result = jones.bonate(LINE, 90, rng=9, **options)
        return result.high - result.low

    repaired = width(vary_readings=True, adjust_residuals=True)
    assert width() < width(adjust_residuals=True) < width(vary_readings=True) < repaired
    assert width(bias_correction=True) != width()
    ours = LINE.invert(90, "percentile", 0.9, n_resamples=1000, rng=9)
    assert repaired == close(ours.high - ours.low)


def test_bootstrap_t_covers_on_a_line():
    rng = np.random.default_rng(45)
    curves = (invcal.fit(X, rng.normal(X, 0.05 * X), weights="1/x^2") for _ in range(1000))
    options = {"n_resamples": 400, "rng": rng}
    assert_rate(
        [90 in c.invert(rng.normal(90, 4.5, 3), "bootstrap-t", 0.9, **options) for c in curves], 0.9
    )
