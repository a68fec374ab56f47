"""Names for the kinds of array that the estimators use, and a root finder for a whole batch."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Ints: TypeAlias = NDArray[np.integer[Any]]
Values: TypeAlias = Floats | float
Truth: TypeAlias = Bools | np.bool_ | bool  # One for each member of a batch, or one for all.

_MAX_STEPS = 200


def find_root(
    function: Callable[[Floats], Floats],
    one: Values,
    other: Values,
    known: tuple[Floats, Floats] | None = None,
    fraction: Values = 0.5,
) -> Floats:
    """A root between each pair of points, by Chandrupatla's mix of bisection and interpolation.

    Its values there may be ``known``, and it looks first this ``fraction`` of the way along. Where
    the function has one sign at both, the answer is the point at which it is nearer zero.
    SciPy has the same method, but importing scipy.optimize takes longer than any estimate.
    """
    at_one, at_other = known or (function(np.asarray(one)), function(np.asarray(other)))
    a, b, fa, fb = np.broadcast_arrays(one, other, at_one, at_other)
    moving = np.sign(fa) * np.sign(fb) < 0
    tolerance = 1e-13 * np.abs(b - a) + 4 * np.finfo(float).eps * np.maximum(np.abs(a), np.abs(b))
    for _ in range(_MAX_STEPS):
        if not moving.any():
            break
        # The root stays between a, the newest point, and b. c is the point just dropped.
        new = np.where(moving, a + fraction * (b - a), a)
        at_new = function(new)
        crossed = moving & (np.sign(at_new) != np.sign(fa))
        c, fc = np.where(crossed, b, a), np.where(crossed, fb, fa)
        a, fa, b, fb = new, at_new, np.where(crossed, a, b), np.where(crossed, fa, fb)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            along, rise = (a - b) / (c - b), (fa - fb) / (fc - fb)
            smooth = (rise**2 < along) & ((1 - rise) ** 2 < 1 - along)
            guess = fa / (fb - fc) * (fc / (fb - fa) - (c - a) / (b - a) * fb / (fc - fa))
            fraction = np.where(smooth, guess, 0.5)
            moving = moving & (fraction * np.abs(b - a) > tolerance) & (fa != 0)
    return np.where(np.abs(fa) < np.abs(fb), a, b)
