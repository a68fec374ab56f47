"""The truth behind simulated ELISA plates. The levels and scatter are Jones et al.'s (1996)."""

from typing import Any

import numpy as np

from ..._estimators.common.arrays import Floats

ELISA_LEVELS = np.array([0, 0.1, 0.3, 1, 3, 10, 100, 10000])
ELISA_SIGMA = 0.06

# Invented: the paper prints no parameters. A and D, then B and C for each analyte.
ANTIBODIES = {
    "first": (0.5, 0.02, 1.1, 0.86, 1.0, 1.3),
    "second": (0.8, 0.03, 1.0, 1.2, 1.05, 1.0),
}


def mixture_mean(antibody: str, one: Any, other: Any) -> Floats:
    top, bottom, b1, c1, b2, c2 = ANTIBODIES[antibody]
    b = np.sqrt(b1 * b2)
    load = (one / c1) ** (b1 / b) + (other / c2) ** (b2 / b)
    return bottom + (top - bottom) / (1 + load**b)
