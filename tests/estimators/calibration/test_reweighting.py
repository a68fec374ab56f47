"""Reweighting ends at a curve that is the least-squares fit under the weights it implies."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

import invcal
from invcal._estimators.curves.fit import fit_standards
from invcal._estimators.curves.model import FORMULAS, Model, fit_shape
from invcal._estimators.curves.reweighting import Irls

X = np.repeat([0.1, 0.3, 1, 3, 10, 100], 2)
TRUTHS = {"4pl": 0.02 + 0.48 / (1 + (X / 0.86) ** 1.1), "line": 0.05 + 0.1 * X}
CASES = [("4pl", "power", False), ("line", "power", False), ("4pl", "1/y^2", True)]


def simulated(model):
    return TRUTHS[model] * np.random.default_rng(0).lognormal(0, 0.05, (12, len(X)))


def formula(x, *terms):
    if len(terms) == 2:
        return terms[0] + terms[1] * x
    a, b, c, d = terms
    return d + (a - d) / (1 + (x / c) ** b)


def problem(model, weights, robust):
    """A batch to be reweighted, and its start."""
    y = simulated(model)
    irls = Irls(X, y, Model(model), FORMULAS[weights], y**-2, weights == "power", robust)
    return irls, fit_shape(X, y, y**-2, Model(model))


def assert_same(one, other):
    at = X[:, None]
    assert one.converged.all() and other.converged.all()
    np.testing.assert_allclose(one.shape.predict(at), other.shape.predict(at), rtol=1e-6)
    np.testing.assert_allclose(one.weighting.power, other.weighting.power, atol=1e-5)
    np.testing.assert_allclose(
        one.shape.variance_factor(1.0), other.shape.variance_factor(1.0), rtol=1e-4
    )


@pytest.mark.parametrize(("model", "weights", "robust"), CASES)
def test_scipy_finds_the_same_curve_from_the_weights_that_it_implies(model, weights, robust):
    for y in simulated(model):
        curve = invcal.fit(X, y, model, weights, robust=robust)
        means = curve.predict(X)
        implied = means**-curve.power
        if robust:
            size = np.sqrt(implied) * np.abs(y - means)
            implied *= np.minimum(1, 1.345 * np.median(size) / 0.6745 / size)
        start = 1.02 * np.array(list(curve.parameters.values()))
        terms = curve_fit(formula, X, y, start, sigma=implied**-0.5, ftol=1e-14, xtol=1e-14)[0]
        np.testing.assert_allclose(formula(X, *terms), means, rtol=1e-6)


@pytest.mark.parametrize(("model", "weights", "robust"), CASES)
def test_a_batch_gives_the_curves_that_its_members_give_singly(model, weights, robust):
    batch = fit_standards(X, simulated(model), model, weights, robust)
    singly = [fit_standards(X, y, model, weights, robust).means for y in simulated(model)]
    np.testing.assert_allclose(batch.means, singly, rtol=1e-6)


@pytest.mark.parametrize(("model", "weights", "robust"), CASES)
def test_accelerated_rounds_end_where_damped_ones_do(model, weights, robust):
    irls, start = problem(model, weights, robust)
    assert_same(irls.solve(start), irls._damped(start))


@pytest.mark.parametrize(("model", "weights", "robust"), CASES)
def test_curves_that_settle_late_rejoin_their_batch(model, weights, robust):
    irls, start = problem(model, weights, robust)
    whole = irls.solve(start)
    late = np.arange(len(irls.y)) % 2 == 0
    spoilt = whole._replace(prior=np.where(late[:, None], 1.0, whole.prior), converged=~late)
    assert_same(whole, irls._retry(spoilt, start, Irls._damped))
