"""Before the experiment: how wide will the interval be?"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..common import Floats, InputError, require
from ..common.fieller import Ratio
from ..common.significance import critical_value


@dataclass(frozen=True)
class Plan:
    """What to expect of a design. Each field has the broadcast shape of the inputs.

    Attributes
    ----------
    width : float or ndarray
        The width to expect of the exact interval: about half of all experiments do better.
        It is a median, since the mean is infinite whenever an unbounded set is possible.
    standard_error : float or ndarray
        The delta-method standard error of the estimate.
    df : float or ndarray
        The pooled degrees of freedom.
    chance_unbounded : float or ndarray
        The probability that the slope will not be significant, and the set unbounded.
    """

    width: Floats
    standard_error: Floats
    df: Floats
    chance_unbounded: Floats


def plan(
    levels: ArrayLike,
    *,
    slope: float,
    sigma: float,
    replicates: ArrayLike = 1,
    n_readings: ArrayLike = 1,
    at: ArrayLike | None = None,
    confidence_level: float = 0.95,
) -> Plan:
    """Predict the interval from a straight-line calibration that has yet to be run.

    The width is that of the exact interval when the slope comes out at its assumed value and
    the estimated standard deviation at its median.

    Parameters
    ----------
    levels : array_like
        The amounts in the standards: two or more levels, and three or more readings in all.
    slope, sigma : float
        The slope and the standard deviation of one reading, say from an earlier curve.
    replicates, n_readings : int or array_like
        Readings of each standard, and of the unknown. Arrays broadcast together, and with ``at``.
    at : float or array_like, optional
        The amount in the unknown. By default the mean of the levels, which is the best case.

    Examples
    --------
    Reading everything twice narrows the interval by nearly half:

    >>> import invcal
    >>> design = invcal.plan(
    ...     [0, 2, 4, 6, 8, 10], slope=0.08, sigma=0.01, replicates=[1, 2], n_readings=[1, 2]
    ... )
    >>> design.width.round(2)
    array([0.69, 0.41])
    """
    levels = require.column(levels, "levels")
    if np.ptp(levels) == 0:
        raise InputError(f"Every level is {levels[0]:g}; a line needs at least 2 levels.")
    steepness = require.positive(
        np.abs(require.numbers(slope, "slope")).tolist(), "The size of slope"
    )
    variance = require.positive(sigma, "sigma") ** 2
    given = (
        require.counts(replicates, "replicates"),
        require.counts(n_readings, "n_readings"),
        require.numbers(levels.mean() if at is None else at, "at"),
    )
    try:
        repeats, m, amount = np.broadcast_arrays(*given)
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in given)
        raise InputError(
            f"replicates, n_readings and at have shapes {shapes}; they must broadcast together."
        ) from None
    n = repeats * len(levels)
    if np.any(n < 3):
        raise InputError("2 readings leave no scatter to judge a line by; plan at least 3.")

    df = n + m - 3
    t = critical_value(require.probability(confidence_level, "confidence_level"), df)
    spread = repeats * np.sum((levels - levels.mean()) ** 2)
    rise = steepness * (amount - levels.mean())
    ratio = Ratio(0.0, rise, steepness, 1 / m + 1 / n, 1 / spread).scaled(variance)
    typical = ratio.scaled(special.chdtri(df, 0.5) / df).limits("inversion", t, df)
    # The squared slope over its estimated variance is a non-central F. Past the cap the chance
    # is nil, and SciPy's series gives up.
    signal = np.minimum(steepness**2 / ratio.slope_variance, 1e3 + 200 * t**2)
    return Plan(
        width=typical.width[()],
        standard_error=np.asarray(ratio.limits("wald", t, df).standard_error)[()],
        df=df,
        chance_unbounded=np.nan_to_num(special.ncfdtr(1, df, signal, t**2)),
    )
