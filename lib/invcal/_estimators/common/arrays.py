"""Names for the kinds of array that the estimators use, and helpers for whole batches."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Ints: TypeAlias = NDArray[np.integer[Any]]
Values: TypeAlias = Floats | float

_MAX_STEPS = 200


def find_root(function: Callable[[Floats], Floats], one: Values, other: Values) -> Floats:
    """A root between each pair of points, by Chandrupatla's mix of bisection and interpolation.

    Where the function has one sign at both, the answer is the point at which it is nearer zero.
    SciPy has the same method, but importing scipy.optimize takes longer than any estimate.
    """
    a, b, fa, fb = np.broadcast_arrays(one, other, *(function(np.asarray(x)) for x in (one, other)))
    moving = np.sign(fa) * np.sign(fb) < 0
    tolerance = 1e-13 * np.abs(b - a) + 4 * np.finfo(float).eps * np.maximum(np.abs(a), np.abs(b))
    share: Values = 0.5
    for _ in range(_MAX_STEPS):
        if not moving.any():
            break
        # The root stays between a, the newest point, and b. c is the point just dropped.
        new = np.where(moving, a + share * (b - a), a)
        at_new = function(new)
        crossed = moving & (np.sign(at_new) != np.sign(fa))
        c, fc = np.where(crossed, b, a), np.where(crossed, fb, fa)
        a, fa, b, fb = new, at_new, np.where(crossed, a, b), np.where(crossed, fa, fb)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            least = tolerance / np.abs(b - a)
            along, rise = (a - b) / (c - b), (fa - fb) / (fc - fb)
            smooth = (rise**2 < along) & ((1 - rise) ** 2 < 1 - along)
            guess = fa / (fb - fc) * (fc / (fb - fa) - (c - a) / (b - a) * fb / (fc - fa))
            edge = np.minimum(least, 0.5)
            share = np.minimum(np.maximum(np.where(smooth, guess, 0.5), edge), 1 - edge)
        moving = moving & (least < 0.5) & (fa != 0)
    return np.where(np.abs(fa) < np.abs(fb), a, b)
