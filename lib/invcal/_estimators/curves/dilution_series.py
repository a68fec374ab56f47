"""What a series of dilutions gives: one amount for a sample, or the efficiency of a PCR.

Each dilution gives its own estimate of the undiluted amount. The estimates differ in precision,
and are correlated, because all are read from one fitted curve. Their best linear combination is
the generalised least-squares mean, and what is left over tests whether they estimate one thing.
For a curve in log x, all this is done with the estimates' logarithms.

In a PCR each cycle multiplies the target by 1 + E, so ten times less of it needs 1/log₁₀(1 + E)
more cycles. That is minus the slope of Cq on log₁₀ x, and so E = 10^(-1/slope) - 1.
"""

import numpy as np

from ..common import ConfidenceSets, Floats, InputError, Option
from ..common.fieller import slope_flags
from ..common.significance import SignificanceTest, critical_value, f_test
from .model import LOG_LINE, CurveFit
from .residual_tests import columns


def combine(
    fitted: CurveFit, amounts: Floats, counts: Floats, factors: Floats, confidence_level: float
) -> tuple[ConfidenceSets, SignificanceTest]:
    """``amounts`` were read from the curve, each from ``counts`` readings at a dilution factor."""
    axis = fitted.shape.axis
    undiluted, at = axis.position(amounts * factors), amounts
    # Weights from each estimate's own value would favour those that erred low, so the second
    # round takes them from where the first round's answer puts each dilution.
    for _ in range(2):
        precision = np.linalg.inv(_covariance(fitted, at, counts, factors))
        estimate = precision.sum(axis=0) @ undiluted / precision.sum()
        at = np.clip(axis.amount(estimate) / factors, amounts / 2, amounts * 2)
    variance, df = float(fitted.variance), float(np.min(fitted.df_at(at)))
    left, error_df = undiluted - estimate, fitted.variance_df
    extra, squares = left @ precision @ left, variance * error_df
    agreement = f_test("Agreement of dilutions", extra, len(amounts) - 1, squares, error_df)
    amount = float(axis.amount(estimate))
    error = np.sqrt(variance / precision.sum()) / axis.stretch(amount, 1.0)
    return axis.symmetric(amount, float(error), critical_value(confidence_level, df), df), agreement


def _covariance(fitted: CurveFit, x: Floats, counts: Floats, factors: Floats) -> Floats:
    """Of the undiluted estimates, in units of σ²: the readings' own error, and the curve's."""
    design = columns(fitted, fitted.x)[:, : fitted.n_free] * np.sqrt(fitted.weights)[:, None]
    size = np.linalg.norm(design, axis=0)
    # Each fitted value is a weighted sum of the standards' independent errors.
    pulls = columns(fitted, x)[:, : fitted.n_free] / size @ np.linalg.pinv(design / size)
    pulls *= (np.sqrt(fitted.curve_factor(x)) / np.linalg.norm(pulls, axis=1))[:, None]
    readings = np.diag(fitted.reading_factor(x) / counts)
    scale = fitted.shape.axis.stretch(x * factors, factors / fitted.shape.gradient(x))
    return np.asarray((readings + pulls @ pulls.T) * np.outer(scale, scale))


def efficiency(fitted: CurveFit, confidence_level: float) -> ConfidenceSets:
    """E rises with the slope, so the slope's own limits, transformed, are E's."""
    if fitted.model != LOG_LINE or fitted.log:
        cause = "An efficiency comes from a straight line of Cq against log x; fit one with "
        raise InputError(
            cause, Option("log_amount", True), ", and no ", Option("log_response"), "."
        )
    slope, factor = fitted.shape.slope_and_variance(1.0)
    if np.any(slope >= 0):
        raise InputError(
            f"The slope is {np.max(slope):.3g}, but Cq falls as the amount rises. Check that x "
            "is amounts and not dilution factors, and that y is cycles."
        )
    error, df = np.sqrt(fitted.variance * factor), fitted.variance_df
    t = critical_value(confidence_level, df)
    slopes = np.array([slope, slope - t * error, slope + t * error])
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        # A slope of 0 would mean that one cycle did the work of any number.
        gain, low, high = np.where(slopes < 0, 10 ** (-1 / slopes), np.inf)
        standard_error = gain * np.log(10) * error / slope**2
    g = (t * error / slope) ** 2
    flags = slope_flags(g)
    return ConfidenceSets(gain - 1, low - 1, high - 1, standard_error, df, g=g, flags=flags)
