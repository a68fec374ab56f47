"""Calibrate the ratio of the analyte's response to that of a substance added to every solution."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Generic, TypedDict, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..common import require
from ..common.arrays import Bools, Floats
from ..common.estimate import Estimate, Estimates
from ..common.readings import BySample, by_name, name_rows
from ..common.require import InputError
from ..common.summary import Summary
from .curve import Controls, Curve
from .diagnostics import RECOVERY_TOLERANCE, Diagnostics
from .fit import fit

STRAYS = "internal standard strays"
WINDOW = (0.7, 1.3)

_Size = TypeVar("_Size")
_Count = TypeVar("_Count")


class InvertOptions(TypedDict, Generic[_Size, _Count], total=False):
    """The keywords of :meth:`Curve.invert`. With many unknowns, three may differ between them."""

    method: str
    confidence_level: float
    variance: str | None
    mean_response: bool
    adjust: str | None
    n_unknowns: int | None
    reading_weight: _Size | None
    reading_variance: _Size | None
    n_resamples: int | None
    rng: int | np.random.Generator | None
    residuals: str | None
    rescale: bool
    batch: int | None
    controls: Controls | None
    n_readings: _Count | None


def fit_internal_standard(
    x: ArrayLike,
    y: ArrayLike,
    internal_standard: ArrayLike,
    *,
    window: Sequence[float] = WINDOW,
    model: str = "line",
    weights: ArrayLike | str | None = None,
    log_response: bool = False,
    robust: bool = False,
    fixed: Mapping[str, float] | None = None,
    y_uncertainty: ArrayLike | None = None,
    x_uncertainty: ArrayLike | None = None,
    log_amount: bool = False,
) -> "InternalStandardFit":
    """Fit a curve to each standard's response divided by its internal standard's.

    Whatever scales both responses alike, such as the volume injected, cancels in the ratio.

    Parameters
    ----------
    x, y : array_like
        The standards' amounts, and the analyte's responses.
    internal_standard : array_like
        The internal standard's response in each of those readings. If the solutions hold
        different amounts of it, give its response for a unit amount, here and for the unknowns.
    window : (float, float)
        How low and how high a reading's internal standard may be, as multiples of the
        standards' median, before it is flagged. The default is our choice; use your method's, if it
        has one.
    model, weights, log_response, robust, fixed, y_uncertainty, x_uncertainty, log_amount
        As for :func:`fit`, with the ratio as the response.

    Returns
    -------
    InternalStandardFit

    Raises
    ------
    InputError
        If an internal standard's response is not above 0, or :func:`fit` refuses the ratios.

    Examples
    --------
    Made-up peak areas. Only 60% of the sample reached the detector:

    >>> import invcal
    >>> assay = invcal.fit_internal_standard(
    ...     [10, 20, 40, 80], [1010, 1985, 4030, 8050], [10050, 9960, 10040, 10030]
    ... )
    >>> result = assay.invert(3000, 6000)
    >>> round(result.estimate, 1), result.flags
    (49.9, ('internal standard strays',))
    """
    responses, internal = _paired(y, internal_standard, "y")
    curve = fit(
        x,
        responses / internal,
        model,
        weights,
        log_response,
        robust,
        fixed=fixed,
        y_uncertainty=y_uncertainty,
        x_uncertainty=x_uncertainty,
        log_amount=log_amount,
    )
    return InternalStandardFit(curve, internal, window)


class InternalStandardFit:
    """A curve of response ratios. Make one with :func:`fit_internal_standard`.

    Attributes
    ----------
    curve : Curve
        The fit to the ratios, for diagnostics, detection limits and plots.
    typical : float
        The median response of the internal standard among the standards.
    window : tuple of float
        The multiples of that between which a reading is not flagged.
    stray_standards : tuple of int
        The positions of standards that lie outside the window. They are fitted all the same.
    """

    def __init__(self, _curve: Curve, _internal: Floats, _window: Sequence[float]) -> None:
        self.curve, self.window = _curve, read_window(_window)
        self.typical = float(np.median(_internal))
        self.stray_standards = tuple(np.flatnonzero(self._strays(_internal)).tolist())

    def __repr__(self) -> str:
        low, high = self.window
        line = f"Internal standard: median {self.typical:.5g}, window {low:.0%} to {high:.0%}"
        if self.stray_standards:
            strays = ", ".join(map(str, self.stray_standards))
            line += f"; standards outside it, counting from 0: {strays}"
        return f"{self.curve!r}\n{line}"

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters of the curve of ratios."""
        return self.curve.parameters

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each parameter."""
        return self.curve.standard_errors

    def predict(self, x: ArrayLike) -> Floats:
        """The fitted ratio of the analyte's response to the internal standard's, at each ``x``."""
        return self.curve.predict(x)

    def diagnostics(self, recovery_tolerance: float = RECOVERY_TOLERANCE) -> Diagnostics:
        """The checks of :meth:`Curve.diagnostics`, on the ratios."""
        return self.curve.diagnostics(recovery_tolerance)

    def summary(self) -> Summary:
        """The parameters, residual scatter and tests of the curve of ratios."""
        summary = self.curve.summary()
        return replace(summary, title=f"{summary.title} of ratios to an internal standard")

    def _strays(self, internal: Floats) -> Bools:
        return outside(internal / self.typical, self.window)

    def invert(
        self,
        readings: ArrayLike,
        internal_standard: ArrayLike,
        **options: Unpack[InvertOptions[float, int]],
    ) -> Estimate:
        """Estimate one unknown from its readings, and the internal standard's in each of them.

        ``**options`` are those of :meth:`Curve.invert`. The result is flagged "internal standard
        strays" if any reading's lies outside the window.
        """
        responses, internal = _paired(readings, internal_standard, "readings")
        result = self.curve.invert(responses / internal, **options)
        if self._strays(internal).any():
            return replace(result, flags=(*result.flags, STRAYS))
        return result

    def invert_many(
        self,
        samples: BySample,
        internal_standard: BySample,
        **options: Unpack[InvertOptions[BySample, BySample]],
    ) -> Estimates:
        """Estimate many unknowns, as :meth:`Curve.invert_many` does.

        ``internal_standard`` has the form of ``samples``, and is matched by name if it has names.
        """
        names, rows = name_rows(samples)
        others, internal = name_rows(internal_standard)
        if not isinstance(others, range):
            internal = by_name(dict(zip(others, internal, strict=True)), names, "internal_standard")
        require.same_length(samples=names, internal_standard=internal)
        ratios: dict[Hashable, Floats] = {}
        strays = []
        for name, row, own in zip(names, rows, internal, strict=True):
            responses, divisors = _paired(row, own, f"Sample {name!r}")
            ratios[name] = responses / divisors
            strays.append(self._strays(divisors).any())
        return self.curve.invert_many(ratios, **options)._flagged({STRAYS: np.array(strays)})


def read_window(window: ArrayLike, name: require.Name = "window") -> tuple[float, float]:
    ends = require.numbers(window, name)
    if ends.shape != (2,) or not 0 <= ends[0] < 1 < ends[1]:
        raise InputError(
            name,
            f" is {window!r}; give two shares of the standards' median, one below 1 and "
            "one above, such as 0.5,1.5 for 50% to 150%.",
        )
    return float(ends[0]), float(ends[1])


def outside(relative: ArrayLike, window: tuple[float, float]) -> Bools:
    """Whether each response, as a multiple of the standards' median, is outside the window."""
    return np.less(relative, window[0]) | np.greater(relative, window[1])


def _paired(responses: ArrayLike, internal: ArrayLike, name: str) -> tuple[Floats, Floats]:
    top, bottom = require.column(responses, name), require.column(internal, "internal_standard")
    require.same_length(**{name: top, "internal_standard": bottom})
    if np.any(bottom <= 0):
        raise InputError(
            f"{name} has an internal standard of {bottom.min():g}, which gives no ratio. Leave "
            "that reading out: the internal standard was not added, or its peak was missed."
        )
    return top, bottom
