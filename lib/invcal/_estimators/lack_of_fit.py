"""The lack-of-fit test: do the levels' means stray from the curve more than replicates scatter?"""

import numpy as np

from .checks import Floats
from .significance import SignificanceTest, f_test, sum_of_squares


def lack_of_fit(x: Floats, y: Floats, misfit: float, df: int) -> SignificanceTest | None:
    """Split a fit's residual sum of squares. None without replicates, or without a spare level."""
    _, level, sizes = np.unique(x, return_inverse=True, return_counts=True)
    pure_df = len(x) - len(sizes)
    if not 0 < pure_df < df:
        return None
    means = np.bincount(level, y) / sizes
    pure_error = float(sum_of_squares(y - means[level], y))
    return f_test("Lack of fit", misfit - pure_error, df - pure_df, pure_error, pure_df)
