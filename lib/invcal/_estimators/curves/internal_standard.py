"""Calibrate the ratio of the analyte's response to that of a substance added to every solution."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common import require
from ..common.arrays import Bools, Floats
from ..common.estimate import Estimate, Estimates
from ..common.readings import by_name, name_rows
from ..common.require import InputError
from .curve import Curve
from .fit import fit

STRAYS = "internal standard strays"
WINDOW = (0.7, 1.3)


def fit_internal_standard(
    x: ArrayLike,
    y: ArrayLike,
    internal_standard: ArrayLike,
    *,
    window: Sequence[float] = WINDOW,
    **options: Any,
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
        How low and how high a reading's internal standard may be, as shares of the standards'
        median, before it is flagged. The default is our choice; use your method's, if it has one.
    **options
        As for :func:`fit`, such as ``model`` and ``weights``.

    Returns
    -------
    InternalStandardFit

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
    return InternalStandardFit(fit(x, responses / internal, **options), internal, window)


class InternalStandardFit:
    """A curve of response ratios. Make one with :func:`fit_internal_standard`.

    Attributes
    ----------
    curve : Curve
        The fit to the ratios, for diagnostics, detection limits and plots.
    typical : float
        The median response of the internal standard among the standards.
    window : tuple of float
        The shares of that between which a reading is not flagged.
    stray_standards : tuple of int
        The positions of standards that lie outside the window. They are fitted all the same.
    """

    def __init__(self, _curve: Curve, _internal: Floats, _window: Sequence[float]) -> None:
        self.curve, self.window = _curve, read_window(_window)
        self.typical = float(np.median(_internal))
        self.stray_standards = tuple(np.flatnonzero(self._strays(_internal)).tolist())

    def __repr__(self) -> str:
        low, high = self.window
        strays = ", ".join(map(str, self.stray_standards))
        return (
            f"{self.curve!r}\nInternal standard: median {self.typical:.5g}, window {low:.0%} to "
            f"{high:.0%}" + f"; standards outside it, counting from 0: {strays}" * bool(strays)
        )

    def _strays(self, internal: Floats) -> Bools:
        return outside(internal / self.typical, self.window)

    def invert(self, readings: ArrayLike, internal_standard: ArrayLike, **options: Any) -> Estimate:
        """Estimate one unknown from its readings, and the internal standard's in each of them.

        ``**options`` are those of :meth:`Curve.invert`. The result is flagged "internal standard
        strays" if any reading's lies outside the window.
        """
        responses, internal = _paired(readings, internal_standard, "readings")
        result = self.curve.invert(responses / internal, **options)
        return replace(result, flags=result.flags + (STRAYS,) * bool(self._strays(internal).any()))

    def invert_many(self, samples: Any, internal_standard: Any, **options: Any) -> Estimates:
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
        results = self.curve.invert_many(ratios, **options)
        results._limits = results._limits.flagged({STRAYS: np.array(strays)})
        return results


def read_window(window: Any, name: require.Name = "window") -> tuple[float, float]:
    ends = require.numbers(window, name)
    if ends.shape != (2,) or not 0 <= ends[0] < 1 < ends[1]:
        raise InputError(
            name,
            f" is {window!r}; give two shares of the standards' median, one below 1 and "
            "one above, such as 0.5,1.5 for 50% to 150%.",
        )
    return float(ends[0]), float(ends[1])


def outside(share: Any, window: tuple[float, float]) -> Any:
    return (share < window[0]) | (share > window[1])


def _paired(responses: ArrayLike, internal: ArrayLike, name: str) -> tuple[Floats, Floats]:
    top, bottom = require.column(responses, name), require.column(internal, "internal_standard")
    require.same_length(**{name: top, "internal_standard": bottom})
    if np.any(bottom <= 0):
        raise InputError(
            f"{name} has an internal standard of {bottom.min():g}, which gives no ratio. Leave "
            "that reading out: the internal standard was not added, or its peak was missed."
        )
    return top, bottom
