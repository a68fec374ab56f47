"""What a fitted curve says of itself: its parameters, its predictions and its diagnostics."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..common import Floats, InputError, Ints, Option, Summary, require
from ..common.significance import SignificanceTest
from . import model_choice
from .diagnostics import RECOVERY_TOLERANCE, Diagnostics, diagnose, name_standards
from .logistic import ORDER, Logistic
from .model import PARAMETERS, CurveFit, Shape, Weighting, fixed_parameters
from .polynomial import Line, Quadratic
from .request import Request
from .residual_tests import Assessment, split_misfit


class CurveDescription:
    """The part of :class:`Curve` that involves no unknown."""

    x: Floats
    model: str
    log_response: bool
    log_amount: bool
    sigma: float
    df: int
    power: float
    left_out: tuple[int, ...]
    _fitted: CurveFit
    _assessment: Assessment
    _positions: Ints  # Of the fitted standards in the user's input.

    def __repr__(self) -> str:
        terms = ", ".join(f"{name} {value:.5g}" for name, value in self.parameters.items())
        lines = [f"{self._title}: {terms}; sigma {self.sigma:.4g} on {self.df} df"]
        if self.choice:
            lines.append(self.choice)
        if not self.variance_shares and self._fitted.weighting != Weighting():
            formula = f"1/{self._fitted.weighting.base}^{self.power:.3g}"
            lines.append(f"Weights: {'as given' if np.isnan(self.power) else formula}")
        if self.fixed:
            lines.append(f"Fixed: {', '.join(self.fixed)}")
        if self.left_out:
            lines.append(f"Blanks left out: {len(self.left_out)}")
        if self.downweighted:
            places = self._positions.searchsorted(list(self.downweighted))
            names = name_standards(self._fitted, places, self._positions)
            lines.append(f"Down-weighted, most first: {names}")
        return "\n".join(lines)

    @property
    def _title(self) -> str:
        name = self._fitted.model.name
        return f"Curve ({name}, log response)" if self.log_response else f"Curve ({name})"

    @cached_property
    def choice(self) -> str:
        """What ``"auto"`` chose and why, a line for each choice; empty if it was not used."""
        return "\n".join(
            model_choice.explain(self._fitted, self.model_shares, self.variance_shares)
        )

    @cached_property
    def model_shares(self) -> dict[str, float]:
        """With ``model="auto"``, each shape's weight in the limits, unless it is negligible."""
        return {other.model.name: float(share) for share, other in self._fitted.candidates}

    @cached_property
    def variance_shares(self) -> dict[str, float]:
        """With ``weights="auto"``, the weight of each kind of variance. They add up to 1."""
        weighting = self._fitted.weighting
        if not isinstance(weighting, model_choice.AveragedWeighting):
            return {}
        names = np.array(weighting.functions.names)
        kinds = np.unique(names[weighting.functions.prior > 0])  # The rest serve other curves.
        totals = {str(kind): float(weighting.shares[names == kind].sum()) for kind in kinds}
        return dict(sorted(totals.items(), key=lambda item: -item[1]))

    @cached_property
    def fixed(self) -> dict[str, float]:
        """The parameters that were taken as known. Their standard errors are 0."""
        return fixed_parameters(self._fitted.shape)

    @cached_property
    def downweighted(self) -> dict[int, float]:
        """For a robust fit: each standard whose weight Huber's estimator cut, and what was left.

        The keys are positions in the input, and the values are proportions. A few mild cases are
        normal.
        """
        huber = self._fitted.robust_weights
        if huber is None:
            return {}
        least_first = huber.argsort(kind="stable")
        return {int(self._positions[i]): float(huber[i]) for i in least_first if huber[i] < 1}

    @property
    def parameters(self) -> dict[str, float]:
        """The fitted parameters, under the names that :func:`fit` gives them."""
        terms = self._fitted.shape.coefficients()
        return {name: float(terms[name][0]) for name in PARAMETERS[self.model]} | self.fixed

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each parameter."""
        terms = self._fitted.shape.coefficients()
        return {name: self.sigma * float(np.sqrt(terms[name][1])) for name in self.parameters}

    @property
    def covariance(self) -> Floats:
        """The parameters' covariance matrix, in their order; approximate for a logistic curve."""
        errors = list(self.standard_errors.values())
        names = list(self.parameters)
        return _correlation(self._fitted.shape, names) * np.outer(errors, errors)

    @property
    def residuals(self) -> Floats:
        """Each standard's response less its fitted value."""
        return self._fitted.y - self._fitted.means

    @property
    def r_squared(self) -> float:
        """The proportion of the weighted variation about the mean explained; no test of fit.

        For a line through the origin the variation is about 0, so its R² is not comparable with
        another model's.
        """
        y, weights = self._fitted.y, self._fitted.weights
        centre = 0 if self.model == "origin" else np.average(y, weights=weights)
        total = weights @ (y - centre) ** 2
        return float(1 - weights @ self.residuals**2 / total)

    def predict(self, x: ArrayLike) -> Floats:
        """The fitted response at each ``x``."""
        return self._response(self._fitted.shape.predict(self._amounts(x)))

    def _amounts(self, x: ArrayLike) -> Floats:
        amounts = (require.positives if self.log_amount else require.numbers)(x, "x")
        return require.not_negative(amounts, "x") if self._fitted.lowest == 0 else amounts

    def _response(self, fitted_scale: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(fitted_scale) if self.log_response else fitted_scale

    def band(
        self,
        x: ArrayLike,
        n_readings: int | None = None,
        confidence_level: float = 0.95,
        *,
        reading_weight: float | None = None,
        reading_variance: float | None = None,
    ) -> tuple[Floats, Floats]:
        """The lower and upper edges of a pointwise band about the curve, at each ``x``.

        It is the confidence band for the curve itself, or with ``n_readings`` the prediction band
        for the mean of that many new readings. ``reading_weight`` and ``reading_variance`` go with
        ``n_readings``, and are as for :meth:`invert`.

        With estimated weights its degrees of freedom follow x, while :meth:`invert` keeps those at
        the estimate. A limit then need not lie on the band's edge, above all near the blank.
        """
        x, fitted = self._amounts(x), self._fitted
        request = Request.for_reading(reading_weight, reading_variance, confidence_level)
        if n_readings is None:
            if not request.follows_model:
                raise InputError("The band for the curve involves no reading; give n_readings too.")
            request = replace(request, mean_response=True)
        count = 1 if n_readings is None else require.count(n_readings, Option("n_readings"))
        point = fitted.at(x)
        spread = np.sqrt(request.gap_variance(fitted, point, count, fitted.variance))
        half_width = request.critical_value(request.df(fitted, x)) * spread
        return self._response(point.value - half_width), self._response(point.value + half_width)

    def precision(
        self,
        x: ArrayLike,
        n_readings: int = 1,
        *,
        reading_weight: float | None = None,
        reading_variance: float | None = None,
    ) -> Floats:
        """The precision profile: the standard error of an estimate at each x, divided by x.

        The estimate is from the mean of ``n_readings``. ``reading_weight`` and ``reading_variance``
        are as for :meth:`invert`.
        """
        point = self._fitted.at(self._amounts(x))
        count = require.count(n_readings, Option("n_readings"))
        request = Request.for_reading(reading_weight, reading_variance)
        spread = request.spread(self._fitted, point, count)
        with np.errstate(all="ignore"):
            return spread / np.abs(point.x * point.gradient)

    def summary(self) -> Summary:
        """The parameters and their standard errors, the residual scatter, and the tests of fit."""
        errors, checks = self.standard_errors, self.diagnostics()
        tests = [name for name in checks if name not in ("shape", "recovery")]  # These have no p.
        return Summary(
            title=self._title,
            n=len(self.x),
            parameters=self.parameters,
            standard_errors={name: errors[name] for name in errors if name not in self.fixed},
            scatter={"Standard deviation": (self.sigma, self.df)},
            p_values={name: checks[name].p_value for name in tests},
        )

    def diagnostics(self, recovery_tolerance: float = RECOVERY_TOLERANCE) -> Diagnostics:
        """Check the model against the standards. A robust fit is checked by least squares.

        ``recovery_tolerance`` is how far a standard may read back from its true amount, as a
        proportion of it. The result is a :class:`Diagnostics`.
        """
        tolerance = require.probability(recovery_tolerance, "recovery_tolerance")
        return diagnose(self._assessment, self._positions, tolerance)

    def lack_of_fit(self) -> SignificanceTest:
        """The F test of the curve against the scatter of replicate standards."""
        test = split_misfit(self._fitted).test()
        if test is None:
            raise InputError(
                f"The lack-of-fit test needs at least {self._fitted.n_free + 1} levels, one or "
                f"more of them replicated; there are {len(self.x)} readings at "
                f"{len(np.unique(self.x))} levels. Replicates that are identical do not count."
            )
        return test


def _correlation(shape: Shape, names: list[str]) -> Floats:
    """Of one curve's named parameters. One that was not estimated has a row of zeros."""
    if isinstance(shape, Logistic):  # It fits some logarithms, whose correlations are the same.
        order = list(ORDER)
        matrix = np.zeros((5, 5))
        matrix[np.ix_(shape.free, shape.free)] = shape.covariance
        if shape.fixed.mirrored:
            order[:2], signs = "DA", np.array([1, 1, -1, 1, 1])
            matrix *= np.outer(signs, signs)
    else:
        order = ["intercept", "slope", "curvature"]
        powers = _in_powers(shape.polynomial)
        matrix = powers @ powers.T
    places = [order.index(name) for name in names]
    matrix = matrix[np.ix_(places, places)]
    size = np.sqrt(np.where(np.diag(matrix) > 0, np.diag(matrix), np.inf))
    return matrix / np.outer(size, size)


def _in_powers(line: Line) -> Floats:
    """A column for each of the fit's independent errors: its effect on 1, x and x²."""
    height, slope = np.sqrt(line.height_factor), np.sqrt(line.slope_factor)
    columns = [[height, 0, 0], [-slope * line.centre, slope, 0]]
    if isinstance(line, Quadratic):
        term = [line._term(0.0), -2 * line.centre - line.skew, 1]
        columns.append(list(np.sqrt(line.curvature_factor) * np.array(term)))
    return np.array(columns, dtype=float).T
