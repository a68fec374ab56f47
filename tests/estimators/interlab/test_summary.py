import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime

import invcal
from invcal.papers import sahu

FIT, _ = sahu.hold_out(sahu.simulate("copper-like", 5).drop([0, 1, 12, 60]))  # Unbalanced.


def flat(found):
    lines = [*found["intercept"].values(), *found["slope"].values()]
    return np.array([*lines, found["sigma_epsilon"], found["sigma_eta"]])


def test_standard_errors_invert_the_information_of_the_nearest_normal_model():
    lab, labs = np.array([FIT.labs.index(name) for name in FIT.lab]), len(FIT.labs)

    def moments(theta):
        signal = theta[labs + lab] * FIT.x * np.exp(theta[-1] ** 2 / 2)
        variance = theta[-2] ** 2 + signal**2 * np.expm1(theta[-1] ** 2)
        return np.concatenate([theta[lab] + signal, variance])

    theta = flat(FIT.parameters)
    variance = np.split(moments(theta), 2)[1]
    slopes = approx_fprime(theta, moments, 1e-7)
    information = slopes.T * np.concatenate([1 / variance, 1 / (2 * variance**2)]) @ slopes
    assert_allclose(flat(FIT.standard_errors), np.diag(np.linalg.inv(information)) ** 0.5, 1e-4)


def test_a_proportional_error_of_zero_has_no_standard_error():
    x, y = [0] * 3 + [10] * 3 + [30] * 3, [-2, 0, 2, 9, 10, 11.3, 29.6, 30, 30.4]
    errors = invcal.fit_interlab(x, y).summary().standard_errors
    assert np.isnan(errors.pop("sigma_eta"))
    assert list(errors) == ["intercept", "slope", "sigma_epsilon"]
    assert np.isfinite(list(errors.values())).all()


def test_the_summary_lists_each_laboratory_and_each_check():
    summary, lab = FIT.summary(), FIT.labs[2]
    assert summary.n == len(FIT.x)
    assert summary.parameters[f"slope of {lab}"] == FIT.parameters["slope"][lab]
    assert summary.standard_errors[f"slope of {lab}"] == FIT.standard_errors["slope"][lab]
    assert summary.p_values == {name: check.p_value for name, check in FIT.diagnostics().items()}
    variances = [sigma**2 for sigma, _ in summary.scatter.values()]
    assert_allclose(variances, FIT._lines.components[0])


def test_an_exceedance_prints_any_status_but_ok():
    lab = FIT.labs[0]
    blank, sound = (FIT.exceeds(FIT.predict(x, lab), 20, lab) for x in (0, 50))
    assert blank.status == "not detected"
    assert "not detected" in str(blank)
    assert sound.status == FIT.invert(FIT.predict(50, lab), lab).status == "ok"
    assert str(sound).endswith("(satterthwaite)")


def test_a_misspelt_option_is_named():
    with pytest.raises(TypeError, match=r"detection_limit\(\) got an unexpected .* 'seed'"):
        FIT.detection_limit(seed=1)
