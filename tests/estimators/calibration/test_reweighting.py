"""Bold rounds of reweighting are a shortcut, and must end where the cautious ones do."""

import numpy as np
import pytest

from invcal._estimators.curves import reweighting
from invcal._estimators.curves.fit import fit_standards

X = np.repeat([0.1, 0.3, 1, 3, 10, 100], 2)
TRUTHS = {"4pl": 0.02 + 0.48 / (1 + (X / 0.86) ** 1.1), "line": 0.05 + 0.1 * X}
CASES = [("4pl", "power", False), ("line", "power", False), ("4pl", "1/y^2", True)]


def simulated(model):
    return TRUTHS[model] * np.random.default_rng(0).lognormal(0, 0.05, (12, len(X)))


def assert_same(one, other):
    np.testing.assert_allclose(one.means, other.means, rtol=1e-6)
    np.testing.assert_allclose(one.weighting.power, other.weighting.power, atol=1e-5)
    np.testing.assert_allclose(one.curve_factor(1.0), other.curve_factor(1.0), rtol=1e-4)


@pytest.mark.parametrize(("model", "weights", "robust"), CASES)
def test_bold_rounds_end_where_cautious_ones_do(monkeypatch, model, weights, robust):
    bold = fit_standards(X, simulated(model), model, weights, robust)
    monkeypatch.setattr(reweighting, "_FIRST_ROUNDS", 1)
    monkeypatch.setattr(reweighting, "_BOLD_ROUNDS", 1)
    assert_same(bold, fit_standards(X, simulated(model), model, weights, robust))


@pytest.mark.parametrize(("model", "weights", "robust"), CASES)
def test_curves_that_settle_late_rejoin_their_batch(monkeypatch, model, weights, robust):
    whole = fit_standards(X, simulated(model), model, weights, robust)
    boldly = reweighting.Reweighting._boldly

    def leaving_some(self, shape, rounds):
        found = boldly(self, shape, rounds)
        late = np.arange(len(self.y)) % 2 == 0
        spoilt = np.where(late[:, None], 1.0, found.prior)
        return found._replace(prior=spoilt, converged=found.converged & ~late)

    monkeypatch.setattr(reweighting.Reweighting, "_boldly", leaving_some)
    assert_same(whole, fit_standards(X, simulated(model), model, weights, robust))
