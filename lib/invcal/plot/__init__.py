"""Pictures of curves and intervals. Each function takes an optional ``ax`` and returns it."""

from ._assays import (
    accuracy_profile,
    control_chart,
    dose_response,
    laboratories,
    parallel_curves,
    slope_ratio,
)
from ._curves import calibration, precision_profile, residuals, standard_addition
from ._sets import drop, intervals, style

__all__ = [
    "accuracy_profile",
    "calibration",
    "control_chart",
    "dose_response",
    "drop",
    "intervals",
    "laboratories",
    "parallel_curves",
    "precision_profile",
    "residuals",
    "slope_ratio",
    "standard_addition",
    "style",
]
