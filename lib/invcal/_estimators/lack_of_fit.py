"""The lack-of-fit test: do the levels' means stray from the curve more than replicates scatter?"""

import numpy as np

from .fitting import Fitted
from .polynomial import fit_polynomial
from .significance import SignificanceTest, f_test, sum_of_squares


def lack_of_fit(fitted: Fitted) -> SignificanceTest | None:
    """Split the least-squares residuals. None without replicates, or without a spare level."""
    x, y, weights = fitted.x, fitted.y, fitted.weights
    levels, level = np.unique(x, return_inverse=True)
    pure_df = len(x) - len(levels)
    if not 0 < pure_df < fitted.df:
        return None
    means = np.bincount(level, weights * y) / np.bincount(level, weights)
    curve = fit_polynomial(x, y, weights, fitted.model).predict(x)
    misfit, pure_error = (
        float(sum_of_squares(np.sqrt(weights) * (y - centres), np.sqrt(weights) * y))
        for centres in (curve, means[level])
    )
    return f_test("Lack of fit", misfit - pure_error, fitted.df - pure_df, pure_error, pure_df)
