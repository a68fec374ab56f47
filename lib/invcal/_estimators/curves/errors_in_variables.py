"""Polynomials through standards with stated uncertainties, and the test of those uncertainties.

The fit moves each standard onto the curve, and minimises the sum of the squared moves, each in
units of its own uncertainty. For a line this is the fit of York and of ISO/TS 28037.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

import numpy as np
from scipy import special

from ..common.arrays import Floats, Ints, Values
from ..common.messages import Either, Message, Option
from ..common.require import InputError
from ..common.significance import (
    FLAG_LEVEL,
    SignificanceTest,
    chi_squared_test,
    level_means,
    rejects,
)
from .diagnostics import (
    RECOVERY_TOLERANCE,
    Check,
    Diagnostics,
    check_recovery,
    judge,
    name_standards,
)
from .model import CurveFit, Model, Shape, Weighting
from .polynomial import Line, Quadratic, fit_polynomial
from .residual_tests import CLEAR, Assessment, Verdict, curve_flags

_MAX_ROUNDS = 1000
_KNOWN = cast(int, np.inf)  # The degrees of freedom of a variance that is not estimated.


@dataclass(frozen=True)
class StatedWeighting(Weighting):
    """Variances are in the response's own units. ``common`` is NaN if the standards' differ."""

    base: str = "stated"
    common: float = np.nan

    def factor(self, shape: Shape, x: Values) -> Floats:
        if np.isnan(self.common):
            raise InputError(
                "The standards' responses differ in uncertainty, so the sample's cannot be taken "
                "from them. Give ",
                Either(
                    "reading_variance, the square of one reading's standard uncertainty",
                    "each sample's own, in the column of uncertainties",
                ),
                ".",
            )
        return np.full(np.shape(x), self.common)


@dataclass(frozen=True, kw_only=True)
class StatedFit(CurveFit):
    """Here σ² is 1, and known. ``standard`` says which standard each reading is of.

    The fields after it have an entry for each standard: the amount at which it meets the curve,
    the variances that its response and its amount give to its residual, and that residual.
    """

    chi_squared: Floats
    standard: Ints = field(repr=False)
    adjusted: Floats
    from_response: Floats
    from_amount: Floats
    misses: Floats

    @cached_property
    def least_factor(self) -> Floats:
        return np.zeros(())  # A stated variance needs no floor.

    def sources(self, x: Floats) -> dict[str, Values]:
        """The curve's height at x is a weighted sum of the standards, and their variances add."""
        line = cast(Line, self.shape)
        pull = _errors_at(line, self.adjusted) / (self.from_response + self.from_amount)
        here = _errors_at(line, x)
        part = np.einsum("pu,pq,qu->u", here, (pull * self.from_amount) @ pull.T, here)
        whole = line.variance_factor(x)
        of_amounts = part / np.where(whole > 0, whole, 1)
        return {"standards' responses": 1 - of_amounts, "standards' amounts": of_amounts}


def _errors_at(line: Line, x: Values) -> Floats:
    """A row for each of the fit's independent errors: its effect on the curve's height at x."""
    rows = [np.sqrt(line.height_factor), np.sqrt(line.slope_factor) * (x - line.centre)]
    if isinstance(line, Quadratic):
        rows.append(np.sqrt(line.curvature_factor) * line._term(x))
    return np.array(np.broadcast_arrays(*rows))


def fit_stated(x: Floats, y: Floats, u_x: Floats, u_y: Floats, model: str) -> StatedFit:
    """Standards lie along the last axis of ``y``.

    Readings that agree in x and in u_x are of one standard. They share the error of its amount, so
    only their weighted mean bears on the curve.
    """
    pairs, standard = np.unique(np.column_stack([x, u_x]), axis=0, return_inverse=True)
    standard, (amounts, u_amounts) = standard.ravel(), pairs.T
    means, precision = level_means(standard, y, u_y**-2)

    # Each round replaces the curve by its tangent at each standard, where an error in the amount
    # is just one more error in the response. This is the Gauss-Newton method.
    shape = fit_polynomial(amounts, means, precision, model)
    adjusted = np.broadcast_to(amounts, means.shape)
    for _ in range(_MAX_ROUNDS):
        slope, height = _along(shape, adjusted)
        weights = 1 / (1 / precision + (slope * u_amounts) ** 2)
        misses = means - height - slope * (amounts - adjusted)
        before, adjusted = adjusted, amounts + weights * misses * slope * u_amounts**2
        previous = shape
        shape = fit_polynomial(adjusted, means - slope * (amounts - adjusted), weights, model)
        change = np.abs(_along(shape, adjusted)[1] - _along(previous, adjusted)[1])
        change += np.abs(slope * (adjusted - before))
        rounding = 1e-13 * (np.abs(means) + np.abs(slope * amounts)).max(axis=-1, keepdims=True)
        converged = np.all(change <= 1e-10 / np.sqrt(weights) + rounding, axis=-1)
        if converged.all():
            break

    from_amount = (slope * u_amounts) ** 2
    within = np.sum(((y - means[..., standard]) / u_y) ** 2, axis=-1)
    return StatedFit(
        Model(model),
        x,
        y,
        shape,
        StatedWeighting(common=float(u_y[0] ** 2) if np.ptp(u_y) == 0 else np.nan),
        1 / (u_y**2 + from_amount[..., standard]),
        robust_weights=None,
        variance=np.ones(y.shape[:-1]),
        df=_KNOWN,
        converged=converged,
        chi_squared=np.sum(weights * misses**2, axis=-1) + within,
        standard=standard,
        adjusted=adjusted,
        from_response=1 / precision,
        from_amount=from_amount,
        misses=misses,
    )


def _along(shape: Line, x: Floats) -> tuple[Floats, Floats]:
    """Each curve's slope and height at its own amounts, which lie along the last axis."""
    across = np.moveaxis(x, -1, 0)
    slope = np.broadcast_to(shape.gradient(across), across.shape)
    return np.moveaxis(slope, 0, -1), np.moveaxis(shape.predict(across), 0, -1)


_MORE = "Add standards: a curve passes through as many as it has parameters."
_ADVICE = (
    "The limits are not widened for this, and may be far too short. Look for a bend or a faulty "
    "standard, and for a source of error that the uncertainties leave out."
)


def consistency(fitted: StatedFit) -> SignificanceTest | None:
    """None if there are only as many readings as parameters."""
    df = len(fitted.x) - fitted.model.n_parameters
    return chi_squared_test("Consistency", float(fitted.chi_squared), df) if df else None


def grossly_inconsistent(test: SignificanceTest | None) -> bool:
    """Whether the standards clearly scatter over twice as much as was stated."""
    return test is not None and test.p_value < 0.001 and test.statistic > 4 * test.df[0]


def added_term(fitted: StatedFit, power: int) -> SignificanceTest | None:
    """The score test for one more power of x in the curve."""
    root = (fitted.from_response + fitted.from_amount) ** -0.5
    x = (
        fitted.adjusted
        if fitted.model.form == "origin"
        else fitted.adjusted - fitted.adjusted.mean()
    )
    columns = root[:, None] * (x / np.abs(x).max())[:, None] ** np.arange(4)
    size = fitted.model.n_parameters
    basis = np.linalg.qr(columns[:, 1:2] if fitted.model.form == "origin" else columns[:, :size]).Q
    new = columns[:, power] - basis @ (basis.T @ columns[:, power])
    if new @ new < 1e-20 * (root @ root):
        return None
    return chi_squared_test("", float((new @ (root * fitted.misses)) ** 2 / (new @ new)), 1)


def outlier_p_values(fitted: StatedFit) -> Floats:
    """Each standard against a fit to the others, with Bonferroni's allowance for all of them."""
    own = fitted.from_response + fitted.from_amount
    left = own - fitted.shape.variance_factor(fitted.adjusted)
    squares = fitted.misses**2 / np.where(left > 1e-10 * own, left, np.inf)
    return np.minimum(len(squares) * special.chdtrc(1, squares), 1)


class StatedAssessment(Assessment):
    """Here the standards are judged against their uncertainties, and not against each other."""

    fitted: StatedFit

    @cached_property
    def verdict(self) -> Verdict:
        fitted, test = self.fitted, consistency(self.fitted)
        checks = diagnose_stated(fitted, np.arange(len(fitted.x)), RECOVERY_TOLERANCE)
        return Verdict(
            flags={**curve_flags(fitted), "inconsistent": rejects(test)},
            misfits=any(check.p_value < CLEAR for check in checks.values()),
            unusable=grossly_inconsistent(test),
        )


def diagnose_stated(fitted: StatedFit, positions: Ints, tolerance: float) -> Diagnostics:
    quadratic = fitted.model.form == "quadratic"
    checks = {
        "consistency": _consistency(fitted),
        "curvature": judge(
            added_term(fitted, 3 if quadratic else 2),
            ok=f"An {'x³' if quadratic else 'x²'} term would not help",
            warning="The standards bend away from the model",
            advice="Narrow the range."
            if quadratic
            else Message("Narrow the range, or try ", Option("model", "quadratic"), "."),
            needs=_MORE,
        ),
    }
    if fitted.model.form == "origin":
        checks["intercept"] = judge(
            added_term(fitted, 0),
            ok="The standards are consistent with a line through the origin",
            warning="The standards do not point at the origin",
            advice=Message("Use ", Option("model", "line"), ", or subtract a better blank."),
            needs=_MORE,
        )
    amounts = fitted.shape.solve(fitted.y)
    recovery = 100 * amounts / np.where(fitted.x == 0, np.nan, fitted.x)
    checks["outliers"] = _outliers(fitted, positions)
    # A standard that is stated to be rough is not expected to read back well.
    rough = 2 * fitted.weights**-0.5 > tolerance * np.abs(
        fitted.x * fitted.shape.gradient(fitted.x)
    )
    judged = check_recovery(fitted, np.where(rough, 100, recovery), positions, tolerance)
    if not rough.all():
        checks["recovery"] = judged
    return Diagnostics(checks, amounts, recovery)


def _consistency(fitted: StatedFit) -> Check:
    test = consistency(fitted)
    if test is None:
        return Check(status="not tested", finding="No reading is to spare.", advice=_MORE)
    ratio = np.sqrt(test.statistic / test.df[0])
    finding = (
        f"The standards scatter {ratio:.2f} times as much as their uncertainties imply "
        f"({test._outcome})."
    )
    if rejects(test):
        return Check(status="warning", p_value=test.p_value, finding=finding, advice=_ADVICE)
    if test.p_value > 1 - FLAG_LEVEL:
        finding += (
            " So close a fit suggests that they are overstated, or that the standards share an "
            "error, which the limits would leave out."
        )
    return Check(status="ok", p_value=test.p_value, finding=finding, advice="Nothing needs doing.")


def _outliers(fitted: StatedFit, positions: Ints) -> Check:
    if len(fitted.adjusted) < fitted.model.n_parameters + 2:
        return Check(status="not tested", finding="Too few standards to compare.", advice=_MORE)
    p_values = outlier_p_values(fitted)
    least = float(p_values.min())
    if least >= FLAG_LEVEL:
        finding = f"No standard is further out than its uncertainties allow (p = {least:.2g})."
        return Check(status="ok", p_value=least, finding=finding, advice="Nothing needs doing.")
    # One faulty standard drags the curve from its neighbours, so only the worst is named.
    worst = np.flatnonzero(fitted.standard == np.argmin(p_values))
    return Check(
        status="warning",
        p_value=least,
        finding=Message(
            f"Furthest out for its uncertainties (p = {least:.2g}): ",
            name_standards(fitted, worst, positions),
            ".",
        ),
        advice="If the curve does not bend, check that standard's amount and its response.",
        positions=tuple(positions[worst].tolist()),
    )
