"""``weights="auto"``, ``model="auto"`` and ``compare``. All the data are simulated."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import invcal
from invcal._estimators.common.readings import Readings
from invcal._estimators.curves.fit import fit_standards
from invcal._estimators.curves.inversion import invert
from invcal._estimators.curves.model_choice import weigh_shapes, with_candidates
from invcal._estimators.curves.request import Request
from invcal.papers import recorded_study
from invcal.papers._automatic_choice import by_chosen_shape
from tests.support import close

X = np.repeat([0, 1, 3, 10, 30, 60, 100.0], 2)
MEANS = {
    "line": lambda x: 1 + 2 * x,
    "origin": lambda x: 2 * x,
    "quadratic": lambda x: 1 + 2 * x - 0.007 * x**2,
    "4pl": lambda x: 5 + 200 / (1 + (x / 12) ** 1.2),
}


def standards(model="line", seed=0, x=X):
    mean = MEANS[model](x)
    return mean + np.hypot(0.2, 0.02 * mean) * np.random.default_rng(seed).normal(size=len(x))


def ends(result):
    return np.array([result.low, result.estimate, result.high])


def test_shares_are_prior_times_restricted_likelihood():
    y = standards()
    weighting = invcal.fit(X, y, weights="auto")._fitted.weighting
    design, densities = np.vander(X, 2), []
    # The likelihood of the contrasts that are free of the line, by another route.
    contrasts = np.linalg.svd(design)[0][:, 2:]
    for factors in weighting.functions.factors(X).T:
        covariance, z = contrasts.T @ (factors[:, None] * contrasts), contrasts.T @ y
        squares = z @ np.linalg.solve(covariance, z)
        densities.append(np.linalg.det(covariance) ** -0.5 * squares ** (-len(z) / 2))
    expected = weighting.functions.prior * densities
    assert weighting.shares == close(expected / expected.sum(), 1e-6)


@pytest.mark.parametrize(
    ("sd", "kind"),
    [
        (lambda x: 1 + 0 * x, "constant"),
        (lambda x: np.hypot(0.2, 0.05 * x), "two-component"),
        (lambda x: np.hypot(1, 0.02 * x), "two-component"),
        (lambda x: 0.2 * np.sqrt(1 + x), "counting"),
    ],
)
def test_many_readings_find_the_true_scatter(sd, kind):
    x = X.repeat(100)
    y = 1 + 2 * x + sd(x) * np.random.default_rng(1).normal(size=len(x))
    curve = invcal.fit(x, y, weights="auto")
    assert next(iter(curve.variance_shares)) == kind
    assert curve.sigma / np.sqrt(curve.weights) == close(sd(x), 0.2)
    assert curve.left_out == ()


@pytest.mark.parametrize("model", ["line", "quadratic", "4pl"])
@pytest.mark.parametrize(("x_unit", "y_unit"), [(1e-12, 1e12), (1e9, -1e-9)])
def test_units_and_the_sign_of_the_response_change_nothing(model, x_unit, y_unit):
    y, reading = standards(model), MEANS[model](20.0)
    plain = invcal.fit(X, y, model, "auto").invert(reading)
    scaled = invcal.fit(X * x_unit, y * y_unit, model, "auto").invert(reading * y_unit)
    assert ends(scaled) / x_unit == close(ends(plain), 1e-4)


def test_responses_below_zero_give_the_same_limits():
    y = standards()
    plain, lowered = (invcal.fit(X, y - drop, weights="auto") for drop in (0, 3))
    assert ends(lowered.invert(-1.0)) == close(ends(plain.invert(2.0)), 1e-8)


def test_a_falling_curve_may_scatter_most_at_the_blank():
    curve = invcal.fit(X.repeat(3), standards("4pl", x=X.repeat(3)), "4pl", "auto")
    assert next(iter(curve.variance_shares)).endswith("in the response")
    assert curve.weights[0] < curve.weights[-1] / 10


@pytest.mark.parametrize(
    ("truth", "model"), [*((name, name) for name in MEANS), ("quadratic", "auto")]
)
def test_every_question_has_an_answer_that_agrees_with_the_band(truth, model):
    curve, reading = invcal.fit(X, standards(truth), model, "auto"), MEANS[truth](20.0)
    result = curve.invert(reading)
    assert result.low < result.estimate < result.high
    # The limits use the df at the estimate, and the band those at each x.
    for limit in (result.low, result.high):
        low, high = curve.band(limit, 1)
        assert abs(reading - curve.predict(limit)) == close((high - low) / 2, 0.02)
    assert ends(curve.invert(reading, "wald")) == close(ends(result), 0.03)
    assert ends(curve.invert_many([reading, reading / 2])[0]) == close(ends(result), 1e-9)
    assert curve.invert(reading, variance="lack-of-fit").df < result.df
    assert 0 < curve.critical_value().x < curve.detection_limit().x < 10
    assert curve.precision(result.estimate) == close(result.standard_error / result.estimate, 1e-6)
    assert "unequal variance" in curve.diagnostics()
    past = 20 + 4 * np.sin(np.arange(39))
    history = invcal.control_history({"estimate": past, "low": past - 1, "high": past + 1}, 20)
    assert curve.invert(reading, controls=history).high > result.high
    ax = invcal.plot.calibration(curve, ax=Figure().subplots())
    assert "95% band for one reading" in ax.get_legend_handles_labels()[1]


def test_what_cannot_allow_for_the_choice_is_refused():
    y = standards()
    for options in ({"weights": "auto"}, {"model": "auto"}):
        with pytest.raises(invcal.InputError, match="does not go with 'auto'"):
            invcal.fit(X, y, robust=True, **options)
        curve = invcal.fit(X, y, **options)
        for method in ("bootstrap-t", "reverse"):
            with pytest.raises(invcal.InputError, match="method='inversion'"):
                curve.invert(20, method)
    with pytest.raises(invcal.InputError, match="unweighted logistic"):
        invcal.fit(X, y, "auto", "auto", log_response=True)
    with pytest.raises(invcal.InputError, match="at least 4"):
        invcal.fit([0, 1, 2], [0.1, 1, 2.2], "auto", "auto")


def test_standards_without_scatter_or_slope_are_flagged():
    exact = invcal.fit(X, 1 + 2 * X, "auto", "auto")
    assert exact.model == "line"
    assert "no scatter" in exact.invert(21).flags
    flat = invcal.fit([0, 1, 2, 3, 4], [1, 2, 0, 2, 1], weights="auto").invert(1.5)
    assert flat.shape == "whole_line"


@pytest.mark.parametrize("model", ["line", "quadratic", "4pl"])
def test_the_true_shape_is_chosen_and_named(model):
    curve = invcal.fit(X, standards(model), "auto", "auto")
    assert curve.model == model
    assert sum(curve.model_shares.values()) == close(1, 1e-3)
    assert f"Model (auto): {model}" in curve.choice
    assert curve.choice in repr(curve)


def test_a_log_response_is_a_choice_between_logistic_curves():
    curve = invcal.fit(X, standards("4pl"), "auto", log_response=True)
    assert curve.log_response
    assert set(curve.model_shares) <= {"4pl", "5pl"}


def test_a_misfit_is_not_hidden():
    zigzag = np.repeat([0, 6, -6, 6, -6, 6, -6], 2)
    assert "lack of fit" in invcal.fit(X, standards() + zigzag, "auto", "auto").invert(40).flags
    # A quadratic would pass through all three levels.
    assert invcal.fit([0, 0, 1, 1, 2, 2], [0, 0.1, 3, 3.1, 4, 4.1], "auto").model == "line"


def test_the_studys_batches_give_what_a_user_gets():
    y = np.array([standards(model) for model in ("line", "quadratic", "4pl")])
    compared = 0
    for rows, fitted, own in by_chosen_shape(X, y):
        limits = invert(fitted, Readings.of(y[rows, 6:7]), Request())
        for row, width in zip(rows[own], limits.width[own], strict=True):
            result = invcal.fit(X, y[row], "auto", "auto").invert(y[row, 6])
            assert width == close(result.high - result.low, 1e-2)
            compared += 1
    assert compared == 3


def test_the_recorded_average_covers_where_no_weights_and_the_best_candidate_do_not():
    rows = recorded_study("auto-weights")
    auto = rows.query("method == 'auto'")
    assert auto.query("replicates == 2").coverage.between(0.93, 0.98).all()
    assert auto.query("replicates == 2 and errors == 'constant'").width_ratio.max() < 1.25
    # Single readings are mostly too wide, and never clearly short of 93%.
    assert (auto.coverage + 2 * auto.coverage_error).min() > 0.93
    least = rows.groupby("method").coverage.min()
    assert least["unweighted"] < 0.5
    assert least["best candidate"] < 0.8


def test_compare_agrees_with_a_fit_by_hand():
    x, y = X[2:], standards()[2:]
    row = invcal.compare(x, y, "line", "1/x^2").iloc[0]
    slope, intercept = np.polyfit(x, y, 1, w=1 / x)
    errors, n = 100 * ((y - intercept) / slope / x - 1), len(x)
    assert row.rse_percent == close(np.sqrt(errors @ errors / (n - 2)), 1e-9)
    assert row.error_percent_at_1 == close(errors[:2].mean(), 1e-9)
    assert abs(row.worst_error_percent) == close(np.abs(errors).max(), 1e-9)
    variances = x**2 * np.mean(((y - intercept - slope * x) / x) ** 2)
    deviance = np.sum(np.log(2 * np.pi * variances)) + n
    assert row.bic == close(deviance + 2 * np.log(n) * n / (n - 3), 1e-9)
    assert row.lack_of_fit_p == close(invcal.fit(x, y, weights="1/x^2").lack_of_fit().p_value, 1e-9)


def test_the_criterion_is_comparable_when_only_some_weights_keep_the_blanks():
    y = standards()
    plain, scaled = (invcal.compare(X * k, y / k, ["line", "quadratic"]) for k in (1, 1e6))
    assert plain.note.str.contains("Blanks left out").any()
    assert scaled.delta_bic.to_numpy() == pytest.approx(plain.delta_bic.to_numpy(), abs=1e-6)
    assert plain.delta_bic[0] > 10  # The unweighted line.


def test_compare_says_why_a_candidate_cannot_be_fitted():
    table = invcal.compare([0, 1, 2, 3], [-2, -0.9, 0.1, 0.9], ["line", "5pl"])
    table = table.set_index(["model", "weights"])
    assert "one side of zero" in table.note["line", "1/y"]
    assert "at least 5 levels" in table.note["5pl", "none"]
    assert table.delta_bic["line"].min() == 0
    with pytest.raises(invcal.InputError, match="models"):
        invcal.compare(X, standards(), models="cubic")


def test_compare_fits_logistic_curves_only_to_standards_that_bend():
    assert set(invcal.compare(X, standards()).model) == {"line", "quadratic"}
    assert set(invcal.compare(X, standards("4pl"), weights="none").model) >= {"4pl", "5pl"}


def test_a_fixed_parameter_stays_fixed_with_automatic_weights():
    curve = invcal.fit(X, standards("4pl"), "4pl", "auto", fixed={"D": 5})
    assert (curve.parameters["D"], curve.df) == (5, len(X) - 3)
    assert 20 in curve.invert(MEANS["4pl"](20.0))
    with pytest.raises(invcal.InputError, match="model='4pl'"):
        invcal.fit(X, standards("4pl"), "auto", fixed={"D": 5})


def test_editing_a_curves_weights_changes_no_result():
    run, samples = invcal.datasets.load("dnase").query("Run == 3"), [[0.5, 0.52], [0.2, 0.9]]
    edited, untouched = (invcal.fit(run.conc, run.density, "4pl", weights="auto") for _ in range(2))
    edited.weights[:8] *= 100
    assert edited.r_squared == untouched.r_squared
    assert dict(edited.invert_many(samples)) == dict(untouched.invert_many(samples))
    assert repr(edited.summary()) == repr(untouched.summary())


def test_a_4pl_that_counts_for_much_is_the_one_that_would_be_fitted_by_name():
    x = np.repeat([0.0, 1, 2, 5, 10, 20, 50, 100], 2)
    y = (0.05 + 0.01 * x**0.8) * np.random.default_rng(0).lognormal(0, 0.01, len(x))
    chosen = invcal.fit(x, y, "auto", "auto")
    assert chosen.model == "4pl"
    assert chosen.parameters == invcal.fit(x, y, "4pl", "auto").parameters


def test_the_quick_4pl_gives_straight_standards_the_limits_of_the_usual_one():
    x, rng = np.repeat([0.0, 1, 2, 5, 10, 20, 50, 100], 2), np.random.default_rng(0)
    for y in rng.normal(0.02 + 0.01 * x, np.hypot(0.002, 0.0003 * x), (5, len(x))):
        fits = [fit_standards(x, y, model, "auto") for model in ("line", "quadratic", "4pl")]
        place, shares = weigh_shapes(fits)
        in_full = with_candidates(fits[place], fits, shares)
        expected = invert(in_full, Readings.of(np.array([[0.4]])), Request())
        result = invcal.fit(x, y, "auto", "auto").invert(0.4)
        # Limits are printed to between a hundredth and a thousandth of their half-width.
        assert (result.low, result.high) == pytest.approx(
            (expected.low[0], expected.high[0]), rel=0, abs=expected.width[0] / 2000
        )
