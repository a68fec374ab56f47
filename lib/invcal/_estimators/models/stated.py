"""Polynomials through standards whose amounts and responses have stated uncertainties.

The fit moves each standard onto the curve, and minimises the sum of the squared moves, each in
units of its own uncertainty. For a line this is the fit of York and of ISO/TS 28037.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

import numpy as np

from ..common.arrays import Floats, Ints, Values
from ..common.batch import level_means
from ..common.require import InputError
from .fitted import Fitted
from .polynomial import Line, fit_polynomial
from .shapes import Shape
from .weighting import Weighting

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
                "from them. Give reading_variance, the square of one reading's standard "
                "uncertainty."
            )
        return np.full(np.shape(x), self.common)


@dataclass(frozen=True, kw_only=True)
class StatedFit(Fitted):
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
        model,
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
