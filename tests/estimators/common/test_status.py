"""One verdict for each result, and readings that come as a mean. All the data are simulated."""

import pickle

import numpy as np
import pytest

import invcal
from tests.support import close

X = np.array([0, 1, 2, 3, 4, 5])
Y = np.array([0.012, 0.089, 0.214, 0.291, 0.412, 0.493])


def logistic(x):
    return 2.0 - 1.95 / (1 + (x / 10) ** 1.2)


# Standards, true response, SD of a reading, options of the fit, and the working range.
PLATES = {
    "line": (np.arange(0, 12, 2.0), lambda x: 0.1 * x, lambda y: 0.01, {}, (2, 9)),
    "weighted": (
        np.array([1, 2, 5, 20, 50, 100.0]),
        lambda x: 0.01 * x,
        lambda y: 0.05 * y,
        {"weights": "1/x^2"},
        (2, 80),
    ),
    "logistic": (
        np.array([0, 0.5, 1.5, 4, 10, 25, 60, 200]),
        logistic,
        lambda y: 0.04 * y,
        {"model": "4pl", "log_response": True},
        (1.5, 15),
    ),
}


def statuses(design, plates, spoil=lambda x, y: y):
    """Of ten samples across the working range on each plate, everything in duplicate."""
    levels, truth, sd, options, ends = PLATES[design]
    x, amounts = np.repeat(levels, 2), np.geomspace(*ends, 10)[:, None].repeat(2, axis=1)
    rng = np.random.default_rng(0)

    def read(amount):
        return spoil(amount, rng.normal(truth(amount), sd(truth(amount))))

    fits = (invcal.fit(x, read(x), **options) for _ in range(plates))
    return np.array([curve.invert_many(read(amounts)).status for curve in fits])


@pytest.mark.parametrize(
    ("design", "plates"), [("line", 300), ("weighted", 300), ("logistic", 150)]
)
def test_most_samples_on_sound_plates_are_ok(design, plates):
    found = statuses(design, plates)
    assert np.mean(found == "ok") >= 0.85
    assert np.mean(found == "do not use") <= 0.01


def test_the_same_measure_fails_when_the_detector_saturates():
    assert np.mean(statuses("line", 30, lambda x, y: np.tanh(1.5 * y)) == "ok") < 0.1


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("options", [{}, {"model": "quadratic"}, {"robust": True}])
def test_the_status_changes_at_the_curves_own_limits(sign, options):
    curve = invcal.fit(X, sign * Y, **options)
    edges = [curve.critical_value().x, curve.quantification_limit().x, 5 * 1.05]
    readings = curve.predict(np.outer(edges, [0.999, 1.001]).ravel())
    low = "below quantification limit"
    expected = ["not detected", low, low, "ok", "ok", "out of range"]
    many = curve.invert_many(readings)
    assert list(many.status) == list(many.to_frame().status) == expected
    assert [curve.invert(one).status for one in readings] == expected
    assert [one.status for one in pickle.loads(pickle.dumps(many)).values()] == expected


def test_more_readings_detect_less_and_a_target_is_not_a_sample():
    curve = invcal.fit(X, Y)
    faint = curve.predict(0.9 * curve.critical_value().x)
    assert curve.invert(faint).status == "not detected"
    assert curve.invert(faint, n_readings=6).status == "below quantification limit"
    assert curve.invert(faint, mean_response=True).status == "ok"
    assert invcal.fit(X - 3, Y).invert(0.3).status == "ok"  # A scale with no blank.
    assert str(curve.invert(faint)).endswith("; status: not detected")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_logistic_has_an_end_to_its_range_on_each_side(sign):
    x = np.repeat([0, 0.5, 1.5, 4, 10, 25, 60, 500], 2)
    curve = invcal.fit(x, sign * (logistic(x) + np.tile([0.02, -0.02], 8)), "4pl")
    found = curve.invert_many(sign * np.array([0, 0.06, 1, logistic(300), 3]))
    assert list(found.status) == ["not detected"] * 2 + ["ok"] + ["out of range"] * 2


def test_a_condemned_fit_condemns_its_results_and_says_why():
    x = np.array([0, 1, 2, 4, 8, 16, 32, 64])
    curve = invcal.fit(x, 2 * x**2 / (25 + x**2) + np.tile([0.01, -0.01], 4))
    assert curve.invert(1).status == "do not use"
    assert "Do not use" in curve.diagnostics()["shape"].advice
    assert invcal.fit([0, 1, 2, 3], [1, 1.3, 0.9, 1.2]).invert(1.1).status == "do not use"


def test_a_bend_asks_for_a_check_even_without_replicates():
    x = np.arange(8)
    result = invcal.fit(x, x - 0.02 * x**2 + np.tile([0.01, -0.01], 4)).invert(4)
    assert (result.status, result.flags) == ("check", ())


def test_doses_potencies_and_laboratories_follow_the_same_rule():
    line = invcal.fit_quantal([1, 2, 4, 8], 20, [3, 9, 14, 19])
    assert [line.effective_dose(p).status for p in (0.5, 0.999)] == ["ok", "out of range"]
    rats = invcal.datasets.load("corticotrophin")
    for rows, status in ((rats, "do not use"), (rats.query("preparation != 'U'"), "ok")):
        assay = invcal.fit_parallel(rows.relative_dose, rows.response, rows.preparation)
        assert assay.potency("T").status == status
    x = np.tile(np.repeat([0, 5, 20, 100], 2), 2)
    y = x + np.tile([1, -1], 8) * (0.5 + 0.02 * x)
    labs = invcal.fit_interlab(x, y, np.repeat(["A", "B"], 8))
    expected = ["not detected", "below quantification limit", "ok", "out of range"]
    assert list(labs.invert_many([0.2, 3, 50, 200], "A").status) == expected
    assert labs.invert(3, "A").status == expected[1]


@pytest.mark.parametrize("options", [{}, {"method": "wald"}, {"method": "bootstrap-t", "rng": 1}])
def test_a_mean_and_identical_readings_use_the_standards_variance(options):
    curve = invcal.fit(X, Y)
    mean = curve.invert(0.25, n_readings=4, **options)
    tied = curve.invert([0.25] * 4, **options)
    assert (mean.estimate, mean.low, mean.high) == (tied.estimate, tied.low, tied.high)
    assert (mean.standard_error, mean.flags) == (tied.standard_error, tied.flags)
    assert mean.df == pytest.approx(tied.df, nan_ok=True)
    for readings in ([0.25] * 4, [0.24, 0.26] * 2):
        if "rng" in options and len(set(readings)) > 1:
            continue  # Their residuals would join the pool.
        alone = curve.invert(readings, variance="standards", **options)
        assert (mean.low, mean.high) == close((alone.low, alone.high))


def test_each_mean_may_have_its_own_count():
    curve = invcal.fit(X, Y)
    many = curve.invert_many({"a": 0.2, "b": 0.3}, n_readings={"b": 4, "a": 2})
    assert list(many.to_frame().n) == [2, 4]
    assert many["b"] == curve.invert(0.3, n_readings=4)
    for readings, count, cause in (([1, 2], 2, "several"), (1, 0, "whole"), (1, [2, 3], "2 val")):
        with pytest.raises(ValueError, match=cause):
            curve.invert(readings, n_readings=count)


def rounded_coverage(step, runs=600):
    """With readings rounded to ``step`` SDs, and the share of samples whose readings tie."""
    rng, held, tied = np.random.default_rng(1), [], []
    for _ in range(runs):
        slope, blank, amounts = rng.uniform(9, 11), rng.uniform(0, step), rng.uniform(1, 4, 20)
        y = step * np.round(rng.normal(blank + slope * X) / step)
        readings = step * np.round(rng.normal(blank + slope * amounts[:, None], 1, (20, 3)) / step)
        found = invcal.fit(X, y).invert_many(readings)
        held.append((found.low <= amounts) & (amounts <= found.high))
        tied.append(np.ptp(readings, axis=1) == 0)
    return np.mean(held), np.mean(tied)


def test_limits_hold_when_rounding_makes_readings_tie():
    coverage, tied = rounded_coverage(step=2)
    assert tied > 0.25
    assert 0.93 < coverage < 0.98


def test_limits_that_take_in_every_standard_are_not_a_result():
    x = np.repeat([0, 1, 3, 10, 30, 100], 3)
    y = np.array([-2, 0, 2, 5, -3, 5, 6, 5, 3, 4, 9, 11, 13, 11, 9, 5, 9, 11])
    result = invcal.fit(x, y, "4pl").invert(4.5)
    assert result.flags == ("weak slope",)  # By itself that would not even ask for a check.
    assert result.low <= 0 and result.high >= 100
    assert result.status == "do not use"


def test_a_sample_whose_limits_are_above_the_lowest_standard_is_detected():
    curve = invcal.fit([1, 3, 10, 30, 100, 300], [2, 3, 14, 27, 104, 290], weights="auto")
    results = curve.invert_many(np.linspace(-1, 40, 200))
    faint = results.estimate < curve.critical_value().x
    assert set(results.status[faint & (results.low <= 1)]) == {"not detected"}
    assert set(results.status[faint & (results.low > 1)]) == {"below quantification limit"}


def test_a_status_that_has_no_flag_is_printed_and_displayed():
    x = np.linspace(0, 10, 12)
    y = 1 / (1 + np.exp(-1.5 * (x - 5))) + np.random.default_rng(0).normal(0, 0.01, 12)
    curve = invcal.fit(x, y)
    one, many = curve.invert(0.8), curve.invert_many([0.8])
    assert (one.status, one.flags) == ("do not use", ())
    assert str(one).endswith("(inversion, 10 df); status: do not use")
    for shown in (one._repr_html_(), repr(many), many._repr_html_()):
        assert shown.count("do not use") == 1


def test_a_sound_result_is_shown_with_no_status():
    curve = invcal.fit(X, Y)
    one, many = curve.invert(0.3), curve.invert_many([0.3, 0.35])
    assert list(many.status) == ["ok", "ok"]
    for shown in (str(one), one._repr_html_(), repr(many), many._repr_html_()):
        assert "status" not in shown.lower()


@pytest.mark.parametrize("method", ["inversion", "wald"])
def test_the_columns_of_many_results_agree_with_each_result(method):
    many = invcal.fit(X, Y).invert_many(np.linspace(-0.2, 1.5, 200), method)
    assert len(set(many.status)) >= 4
    assert list(many.status) == [one.status for one in many.values()]
    assert many.flags == [one.flags for one in many.values()]
