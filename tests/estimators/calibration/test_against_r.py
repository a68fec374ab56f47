"""Another implementation's values: see reference/README.md."""

import numpy as np

import invcal
from invcal._estimators.common.readings import Readings
from invcal._estimators.curves.inversion import invert
from invcal._estimators.curves.request import Request
from invcal.papers.chemcal import weights_as_known
from tests.support import close, numbers_of, reference


@reference("linear_calibrate")
def test_line_matches_investr(given, expected):
    curve = invcal.fit(given["x"], given["y"])
    result = curve.invert(
        given["y0"],
        given["interval"],
        given["level"],
        mean_response=given["mean_response"],
        adjust=None if given["adjust"] == "none" else given["adjust"],
        n_unknowns=given["k"],
    )
    assert curve.parameters == close({name: expected[name] for name in ("intercept", "slope")})
    assert (curve.sigma, result.df) == close((expected["sigma"], expected["df"]))
    assert result.estimate == close(expected["estimate"])
    assert result.shape == expected["shape"].replace("half_lines", "rays")
    ends = {
        "interval": [expected["lower"], expected["upper"]],
        "two_rays": [-np.inf, expected.get("gap_lower"), expected.get("gap_upper"), np.inf],
        "whole_line": [-np.inf, np.inf],
    }
    assert np.ravel(result.pieces).tolist() == close(ends[result.shape])
    if "se" in expected:
        assert result.standard_error == close(expected["se"])


@reference("linear_inverse_predict")
def test_massarts_equation_matches_chemcal(given, expected):
    robust = given["fit"] == "huber"
    curve = invcal.fit(given["x"], given["y"], weights=given.get("weights"), robust=robust)
    assert curve.parameters == close({name: expected[name] for name in ("intercept", "slope")})
    if robust:
        shares = [curve.downweighted.get(position, 1) for position in range(len(curve.x))]
        assert shares == close(expected["robust_weights"], 1e-7)
        assert curve.invert(given["y0"]).estimate == close(expected["estimate"])
        # We do not offer chemCal's interval, but the chapter's copy of it must be faithful.
        fitted, request = weights_as_known(curve._fitted, Request())
        result = invert(fitted, Readings.of(np.array(given["y0"])), request)
    else:
        stated = {"reading_weight": given["ws"], "reading_variance": given["var_s"]}
        result = curve.invert(given["y0"], "wald", given["level"], variance="standards", **stated)
    ours = [*numbers_of(result), result.standard_error, result.df]
    assert ours == close([expected[name] for name in ("estimate", "lower", "upper", "se", "df")])


@reference("lod")
def test_detection_limit_matches_chemcal(given, expected):
    method = given["method"].replace("default", "exact")
    limit = invcal.fit(given["x"], given["y"]).detection_limit(
        given["alpha"], given["beta"], method
    )
    assert {"x": limit.x, "y": limit.y} == close(expected, 1e-6)


@reference("loq")
def test_quantification_limit_matches_chemcal(given, expected):
    curve = invcal.fit(given["x"], given["y"], weights=given.get("weights"))
    limit = curve.quantification_limit(*map(given.get, ("k", "alpha", "n_replicates", "w_loq")))
    assert {"x": limit.x, "y": limit.y} == close(expected, 1e-6)


@reference("quadratic")
def test_quadratic_matches_investr(given, expected):
    curve = invcal.fit(given["x"], given["y"], "quadratic")
    result = curve.invert(given["y0"], given["interval"], given["level"])
    assert [*curve.parameters.values(), curve.sigma] == close(
        [*expected["coef"], expected["sigma"]]
    )
    theirs = [expected[name] for name in ("estimate", "lower", "upper", "df")]
    assert [*numbers_of(result), result.df] == close(theirs, 1e-6 if "se" in expected else 1e-9)


@reference("fourpl")
def test_logistic_matches_investr(given, expected):
    curve = invcal.fit(given["x"], given["y"], "4pl", log_response=given["response_scale"] == "log")
    result = curve.invert(given["y0"], given["interval"], given["level"])
    ours = {**curve.parameters, "sigma": curve.sigma, "estimate": result.estimate}
    # With replicates investr adds degrees of freedom without pooling, which we do not copy.
    if len(given["y0"]) == 1:
        ours |= {"lower": result.low, "upper": result.high, "df": result.df}
    if "se" in expected:
        ours["se"] = result.standard_error
    assert ours == close({name: expected[name] for name in ours}, 1e-5)


def quantal_fit(given, expected):
    assay = invcal.fit_quantal(given["dose"], given["n"], given["r"], given["link"])
    ours = [*assay.parameters.values(), assay.deviance]
    assert ours == close([expected[name] for name in ("intercept", "slope", "deviance")], 1e-7)
    return assay


def log10_error(result):
    return result.standard_error / (result.estimate * np.log(10))


@reference("quantal")
def test_effective_dose_matches_investr(given, expected):
    assay = quantal_fit(given, expected)
    result = assay.effective_dose(given["p"], given["interval"], given["level"])
    theirs = [expected[name] for name in ("estimate", "lower", "upper")]
    assert np.log10(numbers_of(result)) == close(theirs, 1e-6 if "se" in expected else 1e-7)
    if "se" in expected:
        assert log10_error(result) == close(expected["se"], 1e-6)


@reference("dose_p")
def test_effective_doses_match_mass(given, expected):
    results = list(map(quantal_fit(given, expected).effective_dose, given["p"]))
    assert np.log10([result.estimate for result in results]) == close(expected["estimate"], 1e-7)
    assert list(map(log10_error, results)) == close(expected["se"], 1e-7)


@reference("parallel_line")
def test_potency_matches_lm(given, expected):
    assay = invcal.fit_parallel(
        given["dose"], given["y"], given["group"], "standard", variance="residual"
    )
    result, test = assay.potency("test", confidence_level=given["level"]), assay.parallelism()
    ours = [*numbers_of(result), assay.slope, assay.sigma, result.df, result.g]
    names = ["potency", "lower", "upper", "slope", "sigma", "df", "g"]
    assert ours == close([expected[name] for name in names])
    assert (test.statistic, test.p_value) == close(
        (expected["parallelism_F"], expected["parallelism_p"])
    )
