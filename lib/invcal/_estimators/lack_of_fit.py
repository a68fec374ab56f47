"""The lack-of-fit test: do the levels' means stray from the curve more than replicates scatter?"""

import numpy as np

from .batch import level_means
from .checks import Floats
from .fitting import Fitted
from .significance import SignificanceTest, f_test, sum_of_squares


def split_misfit(fitted: Fitted) -> tuple[Floats, int, Floats, int]:
    """The least-squares residuals as lack of fit and pure error, each followed by its df."""
    x, y, root = fitted.x, fitted.y, np.sqrt(fitted.weights)
    levels, level = np.unique(x, return_inverse=True)
    means = level_means(level, y, fitted.weights)[0][..., level]
    curve = fitted.least_squares().means
    strays, pure_error = (
        sum_of_squares(root * gap, root * y) for gap in (means - curve, y - means)
    )
    pure_df = len(x) - len(levels)
    return strays, fitted.df - pure_df, pure_error, pure_df


def lack_of_fit(fitted: Fitted) -> SignificanceTest | None:
    """For one curve. None without replicates that differ, or without a spare level."""
    strays, df, pure_error, pure_df = split_misfit(fitted)
    if df == 0 or pure_error == 0:
        return None
    return f_test("Lack of fit", float(strays), df, float(pure_error), pure_df)
