import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import invcal
from invcal import plot
from invcal._estimators.common.readings import Readings
from invcal._estimators.curves.fit import fit_standards
from invcal._estimators.curves.inversion import invert
from invcal._estimators.curves.request import Request
from tests.support import PLATE_X, PLATE_Y, assert_rate, close, external, logistic, numbers_of

X, Y = PLATE_X, PLATE_Y
CURVE = invcal.fit(X, Y, "4pl", log_response=True)
OPTIONS = [
    {"model": "4pl"},
    {"model": "4pl", "log_response": True},
    {"model": "4pl", "weights": "1/y^2"},
    {"model": "4pl", "log_response": True, "robust": True},
    {"model": "5pl", "log_response": True},
]


def scipy_fit(x, y, start, scale=np.asarray, root_weights=1):
    """Tightly converged, in A, log B, log C, D (and log G)."""

    def natural(p):
        return [p[0], *np.exp(p[1:3]), p[3], *np.exp(p[4:])]

    with np.errstate(all="ignore"):
        found = optimize.least_squares(
            lambda p: np.nan_to_num(
                root_weights * (scale(logistic(x, *natural(p))) - scale(y)), nan=1e3
            ),
            [start[0], *np.log(start[1:3]), start[3], *np.log(start[4:])],
            jac="3-point",
            **dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15),
            max_nfev=300,
        )
        return natural(found.x), 2 * found.cost


def best_of_scipy(x, y, scale=np.asarray, extra=()):
    ends, dosed = (y[x.argmin()], y[x.argmax()]), x[x > 0]
    starts = [(b, c) for b in (0.7, 2) for c in (dosed.min(), np.median(dosed), dosed.max())]
    return min(scipy_fit(x, y, [ends[0], b, c, ends[1], *extra], scale)[1] for b, c in starts)


@pytest.mark.parametrize(
    "options", [*OPTIONS[:3], OPTIONS[4], {"model": "4pl", "weights": "power"}]
)
def test_parameters_and_errors_match_scipy(options):
    curve = invcal.fit(X, Y, **options)
    scale = np.log if curve.log_response else np.asarray
    start = [0.5, 1.1, 0.86, 0.02, 1][: len(curve.parameters)]
    theirs = scipy_fit(X, Y, start, scale, np.sqrt(curve.weights))[0]
    assert list(curve.parameters.values()) == close(theirs, 1e-5)
    covariance = (
        optimize.curve_fit(
            lambda x, *p: scale(logistic(x, *p)), X, scale(Y), theirs, curve.weights**-0.5
        )[1]
        * (len(X) - len(start))
        / curve.df
    )
    assert list(curve.standard_errors.values()) == close(np.sqrt(np.diag(covariance)), 1e-3)


def test_batched_refits_match_a_tightly_converged_scipy_fit():
    responses = Y * np.random.default_rng(40).lognormal(0, 0.06, (40, len(Y)))
    terms = CURVE._fitted.refit(np.log(responses)).shape.coefficients()
    ours = np.array([terms[name][0] for name in "ABCD"]).T
    theirs = [scipy_fit(X, y, [0.5, 1.1, 0.86, 0.02], np.log)[0] for y in responses]
    assert ours == close(np.array(theirs), 1e-5)


@pytest.mark.parametrize(("model", "log"), [("4pl", False), ("4pl", True), ("5pl", False)])
def test_every_dnase_run_fits_as_well_as_multi_start_scipy(model, log):
    for _, run in invcal.datasets.load("dnase").groupby("Run"):
        x, y = run.conc.to_numpy(), run.density.to_numpy()
        ours = np.sum(invcal.fit(x, y, model, log_response=log).residuals ** 2)
        theirs = best_of_scipy(x, y, np.log if log else np.asarray, [1] * (model == "5pl"))
        assert ours <= theirs * (1 + 1e-9)


def test_every_noaa_curve_fits_as_well_as_multi_start_scipy():
    table = pd.read_csv(external("noaa_microcystin_214.csv"))
    table = table[table.plate.isin(table.groupby("curve").plate.first())]
    held = []
    for _, plate in table.groupby("plate"):
        x, y = plate[plate.role == "standard"][["Concentration", "Absorbance"]].to_numpy().T
        curve = invcal.fit(x, y, "4pl")
        assert np.sum(curve.residuals**2) <= best_of_scipy(x, y) * (1 + 1e-9)
        if len(control := plate.Absorbance[plate.role == "control"]):
            held.append(0.75 in curve.invert(control))
    assert (table.plate.nunique(), sum(held), len(held)) == (189, 149, 178)


@pytest.mark.parametrize("options", OPTIONS)
def test_the_limits_lie_on_the_band_and_zero_is_exact(options):
    curve = invcal.fit(X, Y, **options)
    result = curve.invert([0.2, 0.2])
    assert result.df == curve.df
    assert (curve.band(result.low, 2)[0], curve.band(result.high, 2)[1]) == close((0.2, 0.2))
    assert curve.predict(0) == close(curve.parameters["A"], 1e-15)
    assert curve.band(curve.detection_limit().x, 1, 0.9)[1] == close(curve.critical_value().y)


@pytest.mark.parametrize("options", OPTIONS)
def test_answers_follow_the_units(options):
    plain = numbers_of(invcal.fit(X, Y, **options).invert(0.2))
    for x_unit, y_unit in ((1e-12, 1e12), (1e12, 1e-12)):
        scaled = invcal.fit(X * x_unit, Y * y_unit, **options).invert(0.2 * y_unit)
        assert np.divide(numbers_of(scaled), x_unit) == close(plain, 1e-6)


def test_the_mirror_image_with_a_large_offset_gives_the_same_answer():
    mirrored = invcal.fit(X, 1e6 - Y, "4pl").invert(1e6 - 0.2)
    assert numbers_of(mirrored) == close(numbers_of(invcal.fit(X, Y, "4pl").invert(0.2)), 1e-6)


@pytest.mark.parametrize("method", ["inversion", "wald", "expanded-percentile", "bootstrap-t"])
def test_readings_beyond_an_asymptote_get_one_sided_limits(method):
    options = {} if method in ("inversion", "wald") else {"rng": 0}
    blank, middle, full = CURVE.invert_many([0.9, 0.2, 0.005], method, **options).values()
    assert (blank.estimate, blank.low) == (0, 0)
    assert 0.05 < blank.high < 0.5
    assert (full.estimate, full.high) == (np.inf, np.inf)
    assert 30 < full.low < 1000
    assert "below range" in blank.flags
    assert "above range" in full.flags
    assert set(middle.flags) <= {"near a plateau"}
    assert numbers_of(middle) == close(numbers_of(CURVE.invert(0.2, method, **options)), 0.03)


def test_a_plateau_that_the_standards_miss_is_flagged():
    short = X <= 1
    curve = invcal.fit([*X[short], 0.5], [*Y[short], 0.33], "4pl", log_response=True)
    assert "plateau undetermined" in curve.invert(0.35).flags


def test_a_step_between_two_levels_is_flagged():
    steep = logistic(X, b=15, c=5) * Y / logistic(X)
    assert "slope undetermined" in invcal.fit(X, steep, "4pl", log_response=True).invert(0.2).flags


def test_wald_is_flagged_where_the_curve_bends():
    assert "near a plateau" in CURVE.invert(0.025, "wald").flags


def test_standards_on_a_plateau_are_not_judged_by_recovery():
    precise = logistic(X) * (Y / logistic(X)) ** 0.2
    report = invcal.fit(X, precise, "4pl", log_response=True).diagnostics()
    assert np.nanmax(np.abs(report.recovery - 100)) > 15
    assert report["recovery"].status == "ok"


def test_a_hook_is_flagged():
    hooked = np.where(X.max() == X, 4 * Y, Y)
    assert "curve turns" in invcal.fit(X, hooked, "4pl", log_response=True).invert(0.2).flags


def test_a_lopsided_curve_is_sent_to_the_5pl():
    y = logistic(X, 0.5, 1.1, 0.2, 0.02, 0.3) * np.tile([0.99, 1, 1.01], 8)
    assert "5pl" in invcal.fit(X, y, "4pl", log_response=True).diagnostics()["curvature"].advice
    assert invcal.fit(X, y, "5pl", log_response=True).parameters["G"] == close(0.3, 1e-6)


@pytest.mark.parametrize("model", ["4pl", "5pl"])
@pytest.mark.parametrize("kind", ["flat", "straight", "step", "perfect"])
def test_awkward_standards_raise_nothing_and_warn_of_nothing(model, kind):
    rng, x = np.random.default_rng(41), np.repeat([0.0, 1, 2, 4, 8, 16, 32], 2)
    mean = {"flat": 5 + 0 * x, "straight": 1 + x, "step": 1 + 9.0 * (x > 3)}
    for log in (False, True):
        y = rng.normal(mean[kind], 0.1) if kind in mean else logistic(x, 1, 1.5, 4, 9)
        curve = invcal.fit(x, y, model, log_response=log)
        for method in ("inversion", "wald", "percentile", "bootstrap-t"):
            options = {} if method in ("inversion", "wald") else {"rng": 0, "n_resamples": 100}
            results = curve.invert_many([0.5, 5, 50], method, **options)
            assert np.all((results.low >= 0) & (results.low <= results.high))
        if kind == "flat":
            assert curve.invert(5).shape == "whole_line"
        assert str(curve.detection_limit()) and repr(curve.diagnostics())
        assert plot.calibration(curve, 5).get_xlim()[0] == 0


def test_the_default_covers_along_the_curve():
    rng, size = np.random.default_rng(42), 2000
    fitted = fit_standards(
        X, rng.normal(np.log(logistic(X)), 0.06, (size, len(X))), "4pl", log=True
    )
    for amount, rate in ((0.0, 0.95), (0.1, 0.9), (1.0, 0.9), (100.0, 0.9)):  # 0 can miss one way.
        readings = Readings.of(rng.normal(np.log(logistic(amount)), 0.06, (size, 3)))
        assert_rate(invert(fitted, readings, Request(confidence_level=0.9)).contains(amount), rate)


def test_the_lack_of_fit_variance_covers_when_replicates_share_an_error():
    rng, size, x = np.random.default_rng(43), 4000, np.arange(8.0)

    def read(amounts):
        return rng.normal(
            rng.normal(10 * amounts, 1, (size, len(amounts)))[..., None], 1, (size, len(amounts), 3)
        )

    fitted = fit_standards(np.repeat(x, 3), read(x).reshape(size, -1))
    readings = Readings.of(read(np.array([3.0]))[:, 0])
    assert_rate(invert(fitted, readings, Request(variance="lack-of-fit")).contains(3), 0.95)
    assert invert(fitted, readings, Request()).contains(3).mean() < 0.85
