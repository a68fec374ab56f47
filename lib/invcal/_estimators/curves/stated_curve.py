"""A calibration curve whose standards come with their own uncertainties."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..common import require
from ..common.arrays import Floats
from ..common.messages import Option
from ..common.require import InputError
from ..common.significance import SignificanceTest
from ..common.summary import Summary
from .curve import Curve
from .diagnostics import RECOVERY_TOLERANCE, Diagnostics
from .errors_in_variables import (
    StatedAssessment,
    StatedFit,
    consistency,
    diagnose_stated,
    fit_stated,
)
from .polynomial import PARAMETERS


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

    def __repr__(self) -> str:
        terms = ", ".join(f"{name} {value:.5g}" for name, value in self.parameters.items())
        lines = [f"Curve ({self.model}): {terms}; uncertainties as stated"]
        if self._shares_amounts:
            lines.append(f"{len(self.x)} readings of {len(self._fitted.adjusted)} standards")
        return "\n".join([*lines, str(self._consistency or "Consistency: not tested")])

    @property
    def _shares_amounts(self) -> bool:
        """Whether some uncertain amount is common to several readings."""
        return bool(np.any(np.bincount(self._fitted.standard, self.x_uncertainty > 0) > 1))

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
    others: Sequence[str] = (),
) -> StatedCurve:
    """``others`` names those of ``fit``'s remaining options that were given."""
    if y_uncertainty is None:
        raise InputError(
            "x_uncertainty needs y_uncertainty too, since the fit weighs one against the other. "
            "Give the standard deviation of repeated readings."
        )
    if model not in PARAMETERS:
        raise InputError(
            "Stated uncertainties go with a line or a quadratic, not ",
            Option("model", model),
            ". Name one of those, or leave the uncertainties out.",
        )
    if others:
        raise InputError(
            Option(others[0]),
            " does not go with stated uncertainties, which settle each standard's weight on the "
            "scale in which they are given. Leave out one or the other.",
        )
    u_y = _read(y_uncertainty, "y_uncertainty", x)
    u_x = _read(0 if x_uncertainty is None else x_uncertainty, "x_uncertainty", x)
    if u_y.min() == 0:
        raise InputError(
            "y_uncertainty has 0, but no response is exact. If repeated readings were identical, "
            "give that of the rounding: the last digit's step divided by √12."
        )
    levels, size = len(np.unique(x[x != 0] if model == "origin" else x)), len(PARAMETERS[model])
    if levels < size:
        needed = "a level other than 0" if model == "origin" else f"at least {size} levels"
        raise InputError(Option("model", model), f" needs {needed}, but x has {levels}.")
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
