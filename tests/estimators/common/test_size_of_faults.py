"""A status weighs a fault by how far it could move the result. All the data are simulated."""

import numpy as np
import pytest

import invcal

EVEN = np.repeat([0.0, 20, 40, 60, 80, 100], 2)
WIDE = np.repeat([1.0, 2, 5, 10, 20, 50, 100], 2)


def bent(bend, x=EVEN):
    """From a precise instrument: duplicates differ by 0.04."""
    return invcal.fit(x, x - bend * x**2 + np.resize([0.02, -0.02], len(x)))


def test_a_bend_that_moves_nothing_is_flagged_and_ok():
    slight, marked = bent(1e-4).invert(50), bent(2e-3).invert(45)
    assert slight.flags == marked.flags == ("lack of fit",)
    assert (slight.status, marked.status) == ("ok", "check")


def test_the_same_bend_matters_to_a_low_result_and_not_to_a_high_one():
    assert list(bent(2e-4).invert_many([4, 50]).status) == ["check", "ok"]


def spoilt(x, truth, sd, weights, bad_readings=0, runs=60):
    """How often results are ok, if so many readings of one standard are out by a quarter."""
    rng, amounts, statuses = np.random.default_rng(0), np.quantile(x, [0.3, 0.5, 0.7]), []
    for _ in range(runs):
        true, first = x.copy(), 2 * rng.integers(1, len(x) // 2)
        true[first : first + bad_readings] *= rng.choice([0.75, 1.25])
        y, readings = (rng.normal(truth(at), sd(at)) for at in (true, amounts))
        statuses.append(invcal.fit(x, y, weights=weights).invert_many(readings).status)
    return np.mean(np.array(statuses) == "ok")


@pytest.mark.parametrize(
    "truth", [lambda x: x * np.exp(-((x / 90) ** 4)), lambda x: 100 * x**3 / (45**3 + x**3)]
)
def test_a_line_through_a_hook_or_a_sigmoid_is_never_ok(truth):
    assert spoilt(EVEN, truth, lambda x: 1, None) == 0


@pytest.mark.parametrize(
    ("x", "sd", "weights"), [(EVEN, lambda x: 0.5, None), (WIDE, lambda x: 0.02 * x, "1/x^2")]
)
def test_a_standard_that_is_out_by_a_quarter_spoils_every_result(x, sd, weights):
    sound, one_reading, both = (spoilt(x, np.positive, sd, weights, bad) for bad in (0, 1, 2))
    assert sound > 0.8
    assert max(one_reading, both) < 0.02


def validation(scatter):
    found = 50 * (1 + scatter * np.array([-1, 1, 0.5, -0.5, 0, 0.8, -0.8, 0]))
    return invcal.validate(found, 50, np.arange(8))


def test_a_validation_answers_for_a_misfit_within_the_errors_that_it_has_seen():
    curve = bent(1.3e-3)
    found = [curve.invert(48, controls=each) for each in (None, *map(validation, (0.1, 0.4)))]
    assert all("lack of fit" in result.flags for result in found)
    assert [result.status for result in found] == ["check", "ok", "check"]


def test_a_validation_does_not_answer_for_a_bad_standard():
    y = EVEN * np.where(EVEN == 100, 1.25, 1) + np.tile([0.2, -0.2], 6)
    assert invcal.fit(EVEN, y).invert(70, controls=validation(0.02)).status != "ok"


def test_nothing_is_called_undetected_by_a_variance_that_the_standards_reject():
    x = np.repeat([1, 2, 5, 10, 50, 100, 500, 1000.0], 2)
    y = x * (1 + np.tile([0.04, -0.04], 8))
    plain = invcal.fit(x, y).invert_many([3, 30])
    assert all("unequal variance" in flags for flags in plain.flags)
    assert list(plain.status) == ["check", "check"]
    weighted = invcal.fit(x, y, weights="auto").invert_many([0, 3, 30])
    assert list(weighted.status) == ["not detected", "ok", "ok"]


def test_a_result_a_hair_beyond_the_standards_is_in_range():
    found = invcal.fit(WIDE, WIDE * np.tile([1.01, 0.99], 7), weights="1/x^2").invert_many(
        [0.9, 0.97, 103, 110]
    )
    assert all("extrapolation" in flags for flags in found.flags)
    assert list(found.status) == ["out of range", "ok", "ok", "out of range"]


def test_a_well_sampled_foot_of_a_logistic_curve_can_be_read():
    x = np.repeat([0, 1, 4, 16, 64, 256, 1024, 4096.0], 2)
    y = (100 + 1e8 * x / (x + 2e5)) * np.tile([1.03, 0.97], 8)
    result = invcal.fit(x, y, "4pl", "1/y^2").invert(50_075)
    assert "slope undetermined" in result.flags
    assert 100 in result and result.status == "ok"


def test_a_step_between_two_standards_cannot_be_read():
    x = np.repeat([0, 1, 3, 10, 300, 1000, 3000.0], 2)
    result = invcal.fit(x, (x > 50) + np.tile([0.02, -0.02], 7), "4pl").invert(0.5)
    assert "slope undetermined" in result.flags and result.status != "ok"


def test_rounded_standards_on_an_exact_line_have_the_error_of_their_last_digit():
    x = np.repeat([0, 2, 4, 6, 8, 10], 2)
    curve = invcal.fit(x, np.repeat([0, 0.02, 0.04, 0.06, 0.08, 0.10], 2))
    result = curve.invert([0.03, 0.03])
    of_rounding = 1 / np.sqrt(12)  # A step of 0.01, over a slope of 0.01.
    assert result.standard_error == pytest.approx(of_rounding * np.sqrt(1 / 2 + 1 / 12 + 4 / 140))
    assert str(result).startswith("3.000, 95% limits 2.490 to 3.498")
    assert (result.flags, result.status) == (("no scatter",), "check")
    assert str(curve.invert(0.03, "percentile", rng=1)).startswith("3, 95% limits 3 to 3 ")
