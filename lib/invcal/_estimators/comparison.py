"""Two popular ways to read a line backwards that do not hold their level."""

import numpy as np

from .checks import Floats, InputError
from .inversion import Request
from .limits import Limits
from .line import Line, fit_line
from .readings import Readings


def reverse_regression(x: Floats, y: Floats, readings: Readings, request: Request) -> Limits:
    """Regress x on y, and predict at the mean reading (Pesti et al. 2022, equations 18-19)."""
    reverse = fit_line(y, np.broadcast_to(x, y.shape))
    error = np.sqrt(reverse.misfit / reverse.df * (1 + reverse.variance_factor(readings.mean)))
    t = request.critical_value(reverse.df)
    limits = Limits.symmetric(reverse.predict(readings.mean), error, t, reverse.df)
    return limits.flagged({"for comparison only": True})


def replicate_by_replicate(line: Line, readings: Readings, request: Request) -> Limits:
    """Read each replicate off the line as if the line were exact (their equation 11)."""
    if np.any(readings.count < 2):
        raise InputError(
            "method='replicate-by-replicate' takes its error from an unknown's own readings; "
            "give at least 2 for each unknown."
        )
    slope, df = np.where(line.slope == 0, np.nan, line.slope), readings.count - 1
    estimate = line.centre + (readings.mean - line.level) / slope
    error = np.sqrt(readings.scatter / df / readings.count) / np.abs(slope)
    limits = Limits.symmetric(estimate, error, request.critical_value(df), df)
    return limits.flagged({"for comparison only": True, "no scatter": readings.scatter == 0})
