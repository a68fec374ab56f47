"""Polynomials through standards with stated uncertainties, and the test of those uncertainties.

The fit moves each standard onto the curve, and minimises the sum of the squared moves, each in
units of its own uncertainty. For a line this is the fit of York and of ISO/TS 28037.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..common import Floats, InputError, Ints, Message, Option, Values, require, significance
from ..common.messages import Either
from ..common.significance import FLAG_LEVEL, SignificanceTest, chi_squared_test, rejects
from ..common.summary import Summary
from . import diagnostics
from .curve import Curve
from .diagnostics import RECOVERY_TOLERANCE, Check, Diagnostics, judge, passed, untested
from .model import CurveFit, Model, Shape, Weighting
from .polynomial import PARAMETERS, Line, Quadratic, fit_polynomial
from .residual_tests import CLEAR, Assessment, Verdict, columns, curve_flags

_MAX_ROUNDS = 1000
_KNOWN = cast(int, np.inf)  # The degrees of freedom of a variance that is not estimated.


@dataclass(frozen=True)
class StatedWeighting(Weighting):
    """Variances are in the response's own units. ``common`` is NaN if the standards' differ."""

    base: str = "stated"
    common: float = np.nan

    def factor(self, shape: Shape, x: Values) -> Floats:
        if np.isnan(self.common):
            stated = "reading_variance, the square of one reading's standard uncertainty."
            raise InputError(
                "The standards' responses differ in uncertainty, so the sample's cannot be taken "
                "from them. Give ",
                Either(stated, "each sample's own, in the column of uncertainties."),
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
    means, precision = significance.level_means(standard, y, u_y**-2)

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


def added_term(fitted: StatedFit, intercept: bool = False) -> SignificanceTest | None:
    """The score test for the next power of x in the curve, or else for an intercept."""
    root = (fitted.from_response + fitted.from_amount) ** -0.5
    terms = root[:, None] * columns(fitted, fitted.adjusted)
    basis, column = np.linalg.qr(terms[:, :-1]).Q, root if intercept else terms[:, -1]
    new = column - basis @ (basis.T @ column)
    if new @ new < 1e-20 * (root @ root):
        return None
    return chi_squared_test("", float((new @ (root * fitted.misses)) ** 2 / (new @ new)), 1)


class StatedAssessment(Assessment):
    """Here the standards are judged against their uncertainties, and not against each other."""

    fitted: StatedFit

    @cached_property
    def verdict(self) -> Verdict:
        fitted, test = self.fitted, consistency(self.fitted)
        checks = diagnose_stated(fitted, np.arange(len(fitted.x)), RECOVERY_TOLERANCE)
        # Clearly over twice the scatter that was stated.
        gross = test is not None and test.p_value < 0.001 and test.statistic > 4 * test.df[0]
        return Verdict(
            flags={**curve_flags(fitted), "inconsistent": rejects(test)},
            misfits=any(check.p_value < CLEAR for check in checks.values()),
            unusable=gross,
        )


def diagnose_stated(fitted: StatedFit, positions: Ints, tolerance: float) -> Diagnostics:
    quadratic = fitted.model.form == "quadratic"
    checks = {
        "consistency": _consistency(fitted),
        "curvature": judge(
            added_term(fitted),
            ok=f"An {'x³' if quadratic else 'x²'} term would not help",
            warning="The standards bend away from the model",
            advice="Narrow the range."
            if quadratic
            else Message("Narrow the range, or try ", Option("model", "quadratic"), "."),
            needs=_MORE,
        ),
    }
    if fitted.model.form == "origin":
        checks["intercept"] = diagnostics.check_intercept(added_term(fitted, intercept=True), _MORE)
    amounts, recovery = diagnostics.read_back(fitted)
    checks["outliers"] = _outliers(fitted, positions)
    # A standard that is stated to be rough is not expected to read back well.
    allowed = tolerance * np.abs(fitted.x * fitted.shape.gradient(fitted.x))
    rough = 2 * fitted.weights**-0.5 > allowed
    if not rough.all():
        judged = np.where(rough, 100, recovery)
        checks["recovery"] = diagnostics.check_recovery(fitted, judged, positions, tolerance)
    return Diagnostics(checks, amounts, recovery)


def _consistency(fitted: StatedFit) -> Check:
    test = consistency(fitted)
    if test is None:
        return untested(_MORE, "No reading is to spare.")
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
    return passed(finding, test.p_value)


def _outliers(fitted: StatedFit, positions: Ints) -> Check:
    if len(fitted.adjusted) < fitted.model.n_parameters + 2:
        return untested(_MORE, "Too few standards to compare.")
    # Each standard against a fit to the others, with Bonferroni's correction for all of them.
    own = fitted.from_response + fitted.from_amount
    left = own - fitted.shape.variance_factor(fitted.adjusted)
    squares = fitted.misses**2 / np.where(left > 1e-10 * own, left, np.inf)
    p_values = np.minimum(len(squares) * special.chdtrc(1, squares), 1)
    least = float(p_values.min())
    if least >= FLAG_LEVEL:
        finding = f"No standard is further out than its uncertainties allow (p = {least:.2g})."
        return passed(finding, least)
    # One faulty standard drags the curve from its neighbours, so only the worst is named.
    worst = np.flatnonzero(fitted.standard == np.argmin(p_values))
    fault = f"Furthest out for its uncertainties (p = {least:.2g})"
    advice = "If the curve does not bend, check that standard's amount and its response."
    return diagnostics.blame(fitted, worst, positions, fault, advice, least)


class StatedCurve(Curve):
    """The :class:`Curve` that :func:`fit` gives with ``y_uncertainty``.

    Nothing is rescaled by the scatter, so ``sigma`` is 1, ``df`` is infinite, and limits use the
    normal distribution. ``weights`` are the reciprocals of u(y)² + slope²·u(x)².

    Give a sample's own uncertainty as ``reading_variance``, which is its square. Without that, a
    reading gets the standards' uncertainty, if they all have the same. The methods are
    ``"inversion"``, and ``"wald"``, which is the standards' x ± k·u.

    Attributes
    ----------
    x_uncertainty, y_uncertainty : ndarray
        The standard uncertainties, one for each reading of a standard.
    adjusted_x : ndarray
        The amount at which the fit puts each of them on the curve.
    """

    _fitted: StatedFit

    def __init__(self, _fitted: StatedFit, _u_x: Floats, _u_y: Floats) -> None:
        super().__init__(_fitted, np.arange(len(_u_x)), _fitted.y, StatedAssessment(_fitted))
        self.x_uncertainty, self.y_uncertainty, self.power = _u_x, _u_y, np.nan
        self.adjusted_x = _fitted.adjusted[_fitted.standard]
        self._consistency = consistency(_fitted)
        # Whether some uncertain amount is common to several readings.
        self._shares_amounts = bool(np.any(np.bincount(_fitted.standard, _u_x > 0) > 1))

    def __repr__(self) -> str:
        terms = ", ".join(f"{name} {value:.5g}" for name, value in self.parameters.items())
        lines = [f"Curve ({self.model}): {terms}; uncertainties as stated"]
        if self._shares_amounts:
            lines.append(f"{len(self.x)} readings of {len(self._fitted.adjusted)} standards")
        return "\n".join([*lines, str(self._consistency or "Consistency: not tested")])

    def consistency(self) -> SignificanceTest:
        """The chi-squared test of whether the stated uncertainties explain the standards' scatter.

        If it fails (p < 0.05), results are flagged "inconsistent", and their limits stay as they
        were. If p < 0.001 and the scatter is over twice that stated, they are "do not use".
        """
        if self._consistency is None:
            raise InputError(
                f"The curve passes through all {len(self.x)} standards, which leaves nothing to "
                "test; add another."
            )
        return self._consistency

    def lack_of_fit(self) -> SignificanceTest:
        """Not offered: :meth:`consistency` takes its place."""
        raise InputError("With stated uncertainties, the test of fit is consistency().")

    def diagnostics(self, recovery_tolerance: float = RECOVERY_TOLERANCE) -> Diagnostics:
        """As for any curve, but against the stated uncertainties, and led by ``"consistency"``.

        ``"recovery"`` passes over a standard that is stated to be too rough for the tolerance.
        """
        tolerance = require.probability(recovery_tolerance, "recovery_tolerance")
        return diagnose_stated(self._fitted, self._positions, tolerance)

    def summary(self) -> Summary:
        """As for any curve, but with no residual scatter, since none is estimated."""
        summary = super().summary()
        return replace(summary, title=f"{summary.title} with stated uncertainties", scatter={})


def fit_as_stated(
    x: Floats,
    y: Floats,
    model: str,
    x_uncertainty: ArrayLike | None,
    y_uncertainty: ArrayLike | None,
) -> StatedCurve:
    if y_uncertainty is None:
        raise InputError(
            "x_uncertainty needs y_uncertainty too, since the fit weighs one against the other. "
            "Give the standard deviation of repeated readings."
        )
    if model not in PARAMETERS:
        cause = "Stated uncertainties go with a line or a quadratic, not "
        remedy = ". Name one of those, or leave the uncertainties out."
        raise InputError(cause, Option("model", model), remedy)
    u_y = _read(y_uncertainty, "y_uncertainty", x)
    u_x = _read(0 if x_uncertainty is None else x_uncertainty, "x_uncertainty", x)
    if u_y.min() == 0:
        raise InputError(
            "y_uncertainty has 0, but no response is exact. If repeated readings were identical, "
            "give that of the rounding: the last digit's step divided by √12."
        )
    Model(model).require_levels(x, len(PARAMETERS[model]))
    if len(y) > 1 and np.ptp(y) == 0:
        raise InputError(f"Every response is {y[0]:g}; check that y is the right column.")
    with np.errstate(all="ignore"):
        fitted = fit_stated(x, y, u_x, u_y, model)
    if not (fitted.converged and np.isfinite(fitted.chi_squared)):
        raise InputError(
            "The fit did not settle, as happens when the amounts' uncertainties are about as "
            "large as their spread. Check their units, or use standards further apart."
        )
    return StatedCurve(fitted, u_x, u_y)


def _read(values: ArrayLike, name: str, x: Floats) -> Floats:
    """One standard uncertainty for all the standards, or one for each."""
    array = require.column(values, name)
    if np.ndim(values):
        require.same_length(x=x, **{name: array})
    if array.min() < 0:
        raise InputError(
            f"{name} has {array.min():g}, but a standard uncertainty is a standard deviation, and "
            "cannot be negative. Give its size, without a sign."
        )
    return np.broadcast_to(array, x.shape)
