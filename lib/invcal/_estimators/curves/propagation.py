"""How a curve's parameters vary together, and where the variance of a result comes from."""

from typing import cast

import numpy as np

from ..common.arrays import Floats, Values
from ..common.readings import Readings
from .errors_in_variables import StatedFit
from .inversion import wald
from .logistic import ORDER, Logistic
from .model import CurveFit, Shape
from .polynomial import Line, Quadratic
from .request import Request

OPTIONS = ("variance", "mean_response", "reading_weight", "reading_variance")


def correlation(shape: Shape, names: list[str]) -> Floats:
    """Of one curve's named parameters. One that was not estimated has a row of zeros."""
    if isinstance(shape, Logistic):  # It fits some logarithms, whose correlations are the same.
        order = list(ORDER)
        matrix = np.zeros((5, 5))
        matrix[np.ix_(shape.free, shape.free)] = shape._covariance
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
    level, slope = np.sqrt(line.level_factor), np.sqrt(line.slope_factor)
    columns = [[level, 0, 0], [-slope * line.centre, slope, 0]]
    if isinstance(line, Quadratic):
        term = [line._term(0.0), -2 * line.centre - line.skew, 1]
        columns.append(list(np.sqrt(line.bend_factor) * np.array(term)))
    return np.array(columns, dtype=float).T


def _errors_at(line: Line, x: Values) -> Floats:
    """A row for each of those errors: its effect on the curve's height at x."""
    rows = [np.sqrt(line.level_factor), np.sqrt(line.slope_factor) * (x - line.centre)]
    if isinstance(line, Quadratic):
        rows.append(np.sqrt(line.bend_factor) * line._term(x))
    return np.array(np.broadcast_arrays(*rows))


def budget(fitted: CurveFit, readings: Readings, request: Request) -> dict[str, Floats]:
    """The parts of each unknown's squared standard error, from one curve."""
    result, noise = wald(fitted, readings, request)
    at = np.clip(result.estimate, *fitted.shape.branch())
    with np.errstate(all="ignore"):
        point = fitted.at(at)
        gap = noise.of_gap(fitted, request, point)
        total = np.where(np.isfinite(result.standard_error), result.standard_error**2, np.nan)
        of_curve = total * noise.variance * point.factor / np.where(gap > 0, gap, 1)
    of_readings = np.maximum(total - of_curve, 0)
    if not isinstance(fitted, StatedFit):
        return {"readings": of_readings, "standards": of_curve}
    of_amounts = of_curve * _share_of_amounts(fitted, at)
    return {
        "readings": of_readings,
        "standards' responses": of_curve - of_amounts,
        "standards' amounts": of_amounts,
    }


def _share_of_amounts(fitted: StatedFit, x: Floats) -> Floats:
    """The curve's height at x is a weighted sum of the standards, and their variances add."""
    line = cast(Line, fitted.shape)
    pull = _errors_at(line, fitted.adjusted) / (fitted.from_response + fitted.from_amount)
    here = _errors_at(line, x)
    part = np.einsum("pu,pq,qu->u", here, (pull * fitted.from_amount) @ pull.T, here)
    whole = line.variance_factor(x)
    return part / np.where(whole > 0, whole, 1)
