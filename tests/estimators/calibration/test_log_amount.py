"""Lines and quadratics in log x, and power laws. The data are made up unless a test says so."""

import json

import numpy as np
import pytest
from scipy import stats

import invcal
from tests.support import assert_rate, close, external, numbers_of

X = np.repeat(10.0 ** np.arange(1, 7), 2)
ERRORS = np.random.default_rng(3).normal(size=12)
CQ = 38 - 3.4 * np.log10(X) + 0.2 * ERRORS
POWER = 5 * X**0.8 * np.exp(0.05 * ERRORS)
RESAMPLED = {"rng": 1, "n_resamples": 200}


def rnase_p():
    standards = invcal.datasets.load("rnase-p").dropna()
    return invcal.fit(standards.copies, standards.Cq, log_amount=True)


def as_the_instrument(curve, cq):
    """It rounds the line to four decimals before it reads a well, which moves an amount 0.012%."""
    intercept, slope = np.round(list(curve.parameters.values()), 4)
    return 10 ** ((np.array(cq) - intercept) / slope)


def test_the_quantstudio_plate_gives_the_instruments_own_figures():
    # From the export among allotropy's tests.
    curve = rnase_p()
    assert curve.parameters["slope"] == pytest.approx(-3.3419, abs=5e-5)
    assert curve.parameters["intercept"] == pytest.approx(40.77, abs=5e-3)
    assert curve.r_squared == close(0.9880202, 1e-6)
    assert curve.standard_errors["slope"] == close(0.0867349, 1e-5)
    assert curve.efficiency().estimate == close(0.9917472, 1e-5)
    assert as_the_instrument(curve, 28.037617) == pytest.approx(6455.40, abs=5e-3)
    assert curve.invert(28.037617).estimate == close(6455.40, 2e-4)


def test_the_instruments_mean_is_arithmetic_and_ours_geometric():
    examples = json.loads(external("worked_examples.json").read_text("utf-8"))
    (example,) = (each for each in examples if each["id"] == "qpcr-quantstudio")
    wells, curve = example["inputs"]["unknown_Cq"]["Unk_5K"], rnase_p()
    assert as_the_instrument(curve, wells).mean() == close(example["published"]["mean_Unk_5K"])
    each = curve.invert_many(wells).estimate
    assert curve.invert(wells).estimate == close(stats.gmean(each))


@pytest.mark.parametrize("model", ["line", "quadratic"])
@pytest.mark.parametrize("fitting", [{}, {"robust": True}, {"weights": "1/y^2"}])
@pytest.mark.parametrize("method", ["inversion", "wald", "percentile", "bootstrap-t"])
def test_it_is_the_antilog_of_a_fit_to_the_logarithms(model, fitting, method):
    options = RESAMPLED if method in ("percentile", "bootstrap-t") else {}
    fitting = {} if options and "robust" in fitting else fitting
    ours = invcal.fit(X, CQ, model, **fitting, log_amount=True)
    by_hand = invcal.fit(np.log10(X), CQ, model, **fitting)
    found, logs = (curve.invert([26.1, 26.4], method, **options) for curve in (ours, by_hand))
    assert numbers_of(found) == close(10 ** np.array(numbers_of(logs)), 1e-8)
    assert found.standard_error == close(np.log(10) * found.estimate * logs.standard_error, 1e-8)
    assert ours.parameters == close(by_hand.parameters, 1e-8)
    assert ours.diagnostics()["curvature"].p_value == close(
        by_hand.diagnostics()["curvature"].p_value, 1e-6
    )


def test_a_power_law_is_scipys_line_through_both_logarithms():
    curve = invcal.fit(X, POWER, log_amount=True, log_response=True)
    line = stats.linregress(np.log10(X), np.log10(POWER))
    assert curve.parameters == close({"intercept": line.intercept, "slope": line.slope})
    assert list(curve.standard_errors.values()) == close([line.intercept_stderr, line.stderr])
    covariance = -np.log10(X).mean() * line.stderr**2
    assert curve.covariance[0, 1] == close(covariance)
    assert curve.predict(50) == close(10**line.intercept * 50**line.slope)


@pytest.mark.parametrize("weights", [None, "auto"])
def test_each_limit_is_where_the_band_meets_the_reading(weights):
    curve = invcal.fit(X, CQ, weights=weights, log_amount=True)
    result = curve.invert(27)
    lower, upper = curve.band([result.low, result.high], 1)
    assert [lower[0], upper[1]] == close([27, 27], 1e-9 if weights is None else 1e-3)


@pytest.mark.parametrize("unit", [1e-12, 1e9])
@pytest.mark.parametrize("options", [{}, {"weights": "auto"}, {"model": "auto"}])
def test_a_change_of_unit_changes_nothing_else(unit, options):
    one, other = (invcal.fit(x, CQ, log_amount=True, **options) for x in (X, unit * X))
    assert numbers_of(other.invert(27)) == close(unit * np.array(numbers_of(one.invert(27))), 1e-7)


def test_a_flat_line_gives_two_rays_of_positive_amounts():
    result = invcal.fit(X, 30 + 0.2 * ERRORS, log_amount=True).invert(31.5)
    assert result.shape == "two_rays" and result.status == "do not use"
    assert result.low == 0 < result.pieces[0][1] < result.pieces[1][0] < result.high == np.inf


def test_extrapolation_is_seen_at_the_foot_of_many_decades():
    x = 10.0 ** np.arange(1, 12)
    curve = invcal.fit(x, 45 - 3.4 * np.log10(x) + 0.1 * ERRORS[:11], log_amount=True)
    assert [curve.invert(cq).status for cq in (43, 41)] == ["out of range", "ok"]


def test_limits_cover_the_amount_and_the_efficiency():
    rng, held = np.random.default_rng(4), []
    for _ in range(300):
        curve = invcal.fit(X, rng.normal(38 - 3.4 * np.log10(X), 0.3), log_amount=True)
        result = curve.invert(rng.normal(38 - 3.4 * 2, 0.3), confidence_level=0.8)
        held.append([100 in result, 10 ** (1 / 3.4) - 1 in curve.efficiency(0.8)])
    for column in np.transpose(held):
        assert_rate(column, 0.8)


def test_the_efficiencys_limits_are_the_slopes():
    result = invcal.fit(X, CQ, log_amount=True).efficiency()
    line = stats.linregress(np.log10(X), CQ)
    slopes = line.slope + np.array([0, -1, 1]) * stats.t.ppf(0.975, 10) * line.stderr
    assert numbers_of(result) == close(10 ** (-1 / slopes) - 1)
    weak = invcal.fit(X, 30 - 0.01 * np.log10(X) + np.tile([1, -1], 6), log_amount=True)
    assert weak.efficiency().high == np.inf and weak.efficiency().status == "do not use"


@pytest.mark.parametrize("y", [CQ, POWER])
def test_there_is_no_detection_limit_and_no_status_rests_on_one(y):
    curve = invcal.fit(X, y, log_amount=True, log_response=y is POWER)
    for limit in (curve.critical_value(), curve.detection_limit(), curve.quantification_limit()):
        assert not limit.exists and "never reaches a blank" in str(limit)
    assert curve.invert(curve.predict(11)).status == "ok"
    assert curve.invert(curve.predict(0.01)).status == "out of range"


def test_auto_takes_a_line_in_log_x_only_when_the_standards_follow_one():
    curve = invcal.fit(X, CQ, "auto")
    assert (curve.model, curve.log_amount) == ("line", True) and "line in log x" in curve.choice
    straight = invcal.fit(X, 1 + 2 * X + ERRORS, "auto")
    assert not straight.log_amount and straight.detection_limit().exists
    bent = invcal.fit(X, CQ + 0.2 * np.log10(X) ** 2, "auto", log_amount=True)
    assert (bent.model, bent.log_amount) == ("quadratic", True)
    assert invcal.fit(X, POWER, "auto", log_response=True).log_amount


def test_automatic_weights_find_the_noisy_low_end():
    x = np.repeat(10.0 ** np.arange(1, 7), 8)
    y = np.random.default_rng(5).normal(38 - 3.4 * np.log10(x), np.sqrt(0.01 + 2.2 / x))
    curve = invcal.fit(x, y, weights="auto", log_amount=True)
    assert next(iter(curve.variance_shares)) in ("counting", "falling slowly")
    assert curve.precision(10) > 2 * curve.precision(1e5)


@pytest.mark.parametrize(("y", "best"), [(CQ, "line in log x"), (POWER, "log-log line")])
def test_compare_ranks_the_true_model_first(y, best):
    table = invcal.compare(X, y, weights="none")
    assert table.model[table.bic.idxmin()] == best


@pytest.mark.parametrize(
    ("y", "remedy"), [(CQ, "log_amount=True."), (POWER, "log_amount=True and log_response=True.")]
)
def test_a_plain_line_is_condemned_with_the_remedy(y, remedy):
    x = 10 ** (np.log10(X) / 2) if y is POWER else X
    y = 5 * x**0.7 * np.exp(0.01 * ERRORS) if y is POWER else y
    curve = invcal.fit(x, y)
    assert curve.diagnostics()["shape"].advice.endswith(remedy)
    assert curve.invert(y[5]).status == "do not use"


def test_a_line_in_log_x_through_a_sigmoid_is_condemned():
    curve = invcal.fit(X, 1 / (1 + (X / 3000) ** 1.5) + 0.01 * ERRORS, log_amount=True)
    assert "model='4pl' in place of log_amount" in curve.diagnostics()["shape"].advice


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: invcal.fit(X - 10, CQ, log_amount=True), "x has 0, which has no logarithm"),
        (lambda: invcal.fit(X, CQ, "origin", log_amount=True), "a line or a quadratic"),
        (lambda: invcal.fit(X, CQ, "4pl", log_amount=True), "in log x already"),
        (lambda: invcal.fit(X, CQ, weights="1/x", log_amount=True), "lowest decade"),
        (lambda: invcal.fit(X, CQ, log_amount="yes"), "log_amount"),
        (lambda: invcal.fit(X, -CQ, log_amount=True, log_response=True), "no logarithm"),
        (lambda: invcal.fit(X, CQ, log_response=True), "with log_amount=True"),
        (lambda: invcal.fit(X, CQ, log_amount=True).predict(0), "above 0"),
        (lambda: invcal.fit(X, CQ, y_uncertainty=0.2, log_amount=True), "does not go with stated"),
        (lambda: invcal.fit(X, CQ).efficiency(), "fit one with log_amount=True"),
        (lambda: invcal.fit(1 / X, CQ, log_amount=True).efficiency(), "not dilution factors"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(invcal.InputError, match=message):
        call()


def test_an_automatic_shape_stays_in_log_x_when_that_was_asked_for():
    x = np.repeat([1.0, 2, 5, 10, 20, 50], 2)
    y = np.random.default_rng(0).normal(0.1 * x, 0.01)  # Straight in x itself.
    curve = invcal.fit(x, y, "auto", log_amount=True)
    assert curve.log_amount
    assert set(curve.model_shares) <= {"line in log x", "quadratic in log x"}
