import numpy as np
from scipy import stats

import invcal
from invcal._estimators.curves.reweighting import CUT, robust_variance
from invcal.papers import chemcal
from tests.support import X, Y, assert_rate, close

SLIPPED = Y + 0.2 * (np.arange(12) == 7)


def test_the_slip_is_named_and_hardly_moves_the_answer():
    curve = invcal.fit(X, SLIPPED, robust=True)
    assert next(iter(curve.downweighted)) == 7
    assert "x = 6, y = 0.69 (position 7)" in repr(curve)
    clean, robust = invcal.fit(X, Y).invert(0.5), curve.invert(0.5)
    plain = invcal.fit(X, SLIPPED).invert(0.5)
    assert abs(robust.estimate - clean.estimate) < abs(plain.estimate - clean.estimate) / 3
    assert robust.high - robust.low < (plain.high - plain.low) / 3


def test_positions_count_blanks_that_were_left_out():
    assert next(iter(invcal.fit(X, SLIPPED, weights="1/x", robust=True).downweighted)) == 7


def test_the_variance_solves_its_defining_equation():
    residuals = np.random.default_rng(22).standard_t(2, (50, 12))
    variance = robust_variance(residuals, 10)[:, None]
    expected = stats.norm.expect(lambda z: min(z**2, CUT**2), lb=-10, ub=10, points=[-CUT, CUT])
    assert np.minimum(residuals**2 / variance, CUT**2).sum(axis=1) == close(
        [10 * expected] * 50, 1e-7
    )


def test_rounded_data_that_leave_no_scale_fall_back_on_least_squares():
    x, y = np.unique(X), [0, 0.2, 0.4, 0.61, 0.8, 1.0]
    result, plain = invcal.fit(x, y, robust=True).invert(0.5), invcal.fit(x, y).invert(0.5)
    assert (result.low, result.high, result.flags) == (plain.low, plain.high, ("not robust",))


def test_the_robust_interval_covers_and_its_rivals_do_not():
    study = chemcal.robust_coverage(2, 0, rng=23).set_index("method")
    assert_rate(np.arange(4000) < 4000 * study.coverage["clipped residuals"], 0.95)
    assert (study.coverage[["median residual", "weights as known"]] < 0.94).all()
    slipped = chemcal.robust_coverage(2, 15, rng=23).set_index("method")
    assert slipped.coverage["clipped residuals"] > 0.95
    assert slipped.median_width["clipped residuals"] < slipped.median_width["least squares"] / 3
