import numpy as np
import pytest

import invcal
from invcal._estimators.curves.detection_limits import Detector
from invcal._estimators.curves.fit import fit_standards
from invcal._estimators.curves.request import Request
from invcal.papers import chemcal
from tests.support import assert_rate, close

DIN = invcal.fit(*invcal.datasets.load("din32645").to_numpy().T)
X = np.repeat([0.0, 2, 5, 10, 20, 50], 3)
Y = np.random.default_rng(24).normal(5 + 2 * X, 0.04 * (5 + 2 * X))


def test_the_din_32645_example_to_its_printed_digits():
    # The standard's example, whose results we saw at second hand.
    wald = DIN.invert(3500, "wald", 0.99)
    assert round((wald.high - wald.low) / 2, 5) == 0.07434
    assert round(DIN.critical_value(0.01).x, 4) == 0.0698
    assert round(DIN.detection_limit(0.01, 0.01, "din").x, 2) == 0.14
    assert round(DIN.quantification_limit(alpha=0.01).x, 3) == 0.212


@pytest.mark.parametrize("model", ["line", "quadratic"])
@pytest.mark.parametrize("weights", [None, "1/y", "1/y^2", "power"])
def test_each_limit_has_its_defining_property(model, weights):
    curve = invcal.fit(X, Y, model, weights)
    critical = curve.critical_value(0.05, n_readings=2)
    detection = curve.detection_limit(0.05, 0.1, n_readings=2)
    assert curve.band(0, 2, 0.9)[1] == close(critical.y)
    assert curve.band(detection.x, 2, 0.8)[0] == close(critical.y)
    assert curve.detection_limit(0.05, 0.5, n_readings=2).x == close(critical.x)
    limit = curve.quantification_limit(k=4, n_readings=2)
    wald = curve.invert([limit.y] * 2, "wald", variance="standards")
    assert limit.x == close(4 * (wald.high - wald.low) / 2)
    assert curve.precision(limit.x, 2) == close(wald.standard_error / limit.x)


def test_a_formula_in_x_borrows_the_lowest_standards_variance_for_the_blank():
    curve = invcal.fit(X, Y, weights="1/x^2")
    assumed, stated = curve.critical_value(), curve.critical_value(reading_weight=1 / 2**2)
    assert assumed.x == close(stated.x)
    assert "blank variance assumed" in assumed.flags
    assert "blank variance assumed" not in stated.flags


def test_a_large_percentage_error_leaves_no_quantification_limit():
    x = X[3:]
    curve = invcal.fit(x, x * np.tile([0.8, 1, 1.2], 5), weights="1/x^2")
    limit = curve.quantification_limit()
    assert (limit.exists, limit.x) == (False, np.inf)
    assert "within 1/3" in limit.reason
    assert curve.quantification_limit(n_readings=4).exists


def test_a_perfect_line_or_a_turning_curve_has_no_limit():
    assert "no scatter" in invcal.fit(X, 2 * X).detection_limit().reason
    turning = invcal.fit(X, (X - 10) ** 2 + np.tile([-1, 0, 1], 6), "quadratic")
    assert "turns" in turning.detection_limit().reason


@pytest.mark.parametrize("rate", [0.01, 0.05])
def test_both_error_rates_hold_and_the_rule_of_thumb_misses_half(rate):
    size = 20_000
    rates = chemcal.detection_rates(DIN, rate, rate, n_curves=size, rng=25)
    assert_rate(np.arange(size) < size * rates.false_detections["exact"], rate)
    assert_rate(np.arange(size) < size * rates.misses["exact"], rate)
    assert_rate(np.arange(size) < size * rates.misses["3s/b"], 0.5)
    assert rates.misses["din"] < rate


def test_both_error_rates_hold_with_weights():
    def read(x, size):
        return rng.normal(5 + 2 * x, 0.04 * (5 + 2 * x), size)

    rng, size = np.random.default_rng(26), 10_000
    fitted = fit_standards(X, read(X, (size, len(X))), weights="1/y^2")
    detector = Detector(fitted, Request())
    bar = fitted.shape.predict(detector.critical_value(0.05))
    assert_rate(read(0, size) > bar, 0.05)
    assert_rate(read(detector.detection_limit(0.05, 0.05, "exact"), size) < bar, 0.05)
