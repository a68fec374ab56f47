"""Jones et al. (1996): the bootstrap for lines, ELISA curves and mixtures."""

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ... import Curve, Estimate
from ..._estimators import ConfidenceSets, CurveFit, Readings, Request
from ..._estimators.common import Floats, Values, require
from ..._estimators.common.estimate import as_estimate
from ..._estimators.common.readings import read_one
from ..._estimators.curves.bootstrap import make_pool, percentiles, resample, tail
from .._tally import Seed

__all__ = ["METHODS", "bonate", "simulate_mixture"]


Name = TypeVar("Name")  # Of a sample.

# The paper's levels and scatter, from which every simulated ELISA plate is made.
ELISA_LEVELS = np.array([0, 0.1, 0.3, 1, 3, 10, 100, 10000])
ELISA_SIGMA = 0.06

# Invented: the paper prints no parameters. A and D, then B and C for each analyte.
ANTIBODIES = {
    "first": (0.5, 0.02, 1.1, 0.86, 1.0, 1.3),
    "second": (0.8, 0.03, 1.0, 1.2, 1.05, 1.0),
}


def mixture_mean(antibody: str, one: Values, other: Values) -> Floats:
    top, bottom, b1, c1, b2, c2 = ANTIBODIES[antibody]
    b = np.sqrt(b1 * b2)
    load = (one / c1) ** (b1 / b) + (other / c2) ** (b2 / b)
    return bottom + (top - bottom) / (1 + load**b)


METHODS: Mapping[str, Mapping[str, Any]] = MappingProxyType(
    {
        "S": {"method": "inversion"},
        "PBF": {"method": "percentile"},
        "PBR": {"method": "percentile", "residuals": "replicates"},
        "PBF*": {"method": "percentile", "rescale": True},
        "PBR*": {"method": "percentile", "residuals": "replicates", "rescale": True},
        "BT": {"method": "bootstrap-t"},
        "expanded": {"method": "expanded-percentile"},
        "S, lack of fit": {"method": "inversion", "variance": "lack-of-fit"},
    }
)
"""The options of ``Curve.invert`` for the six methods of the paper's Table 5, and two of ours."""


def bonate(
    curve: Curve,
    readings: ArrayLike,
    *,
    vary_readings: bool = False,
    adjust_residuals: bool = False,
    bias_correction: bool = False,
    confidence_level: float = 0.9,
    n_resamples: int = 1000,
    rng: Seed = None,
) -> Estimate:
    """Bonate's bootstrap, which covers far too seldom, and the repairs of the paper's Table 1.

    It resamples only the standards' raw residuals. ``vary_readings`` adds them to the unknown too,
    ``adjust_residuals`` scales them by √(n/(n - p)), and ``bias_correction`` shifts the percentiles
    by the proportion of the draws that fall below the estimate.
    """
    request = Request("percentile", confidence_level, n_resamples=n_resamples, rng=rng)
    summary = read_one(readings, "readings", curve.log_response)
    plain, corrected = _bonate(curve._fitted, summary, request, vary_readings, adjust_residuals)
    limits = corrected if require.switch(bias_correction, "bias_correction") else plain
    return as_estimate(limits.flagged({"for comparison only": True}), "Bonate", confidence_level)


def _bonate(
    fitted: CurveFit, readings: Readings, request: Request, vary: bool, adjust: bool
) -> tuple[ConfidenceSets, ConfidenceSets]:
    """One unknown's limits, without and with bias correction."""
    pool, n = make_pool(fitted, readings, request), len(fitted.x)
    pool = replace(pool, residuals=pool.residuals[:n])  # The standards' come first.
    if not adjust:
        pool = replace(pool, residuals=pool.residuals * np.sqrt(fitted.df / n))
    if not vary:
        pool = replace(pool, reading_scales=np.zeros_like(pool.reading_scales))
    draws, _, n_failed = resample(fitted, pool, request)
    estimate, each_tail = fitted.shape.solve(readings.mean), tail(request, pool.df)
    bias = special.ndtri(np.mean(draws < estimate))
    shifted = special.ndtr(np.array([2 * bias, -2 * bias]) + special.ndtri(each_tail))

    def limits(low_tail: float, high_tail: float) -> ConfidenceSets:
        low = percentiles(draws, low_tail, fitted.lowest)[0]
        high = percentiles(draws, high_tail, fitted.lowest)[1]
        return ConfidenceSets(estimate, low, high, np.nan, np.nan, draws=draws, n_failed=n_failed)

    return limits(each_tail, each_tail), limits(*shifted)


def simulate_mixture(
    samples: Mapping[Name, tuple[float, float]], rng: Seed = None
) -> tuple[pd.DataFrame, dict[Name, dict[str, Floats]]]:
    """Simulate two plates for atrazine and simazine by equation 14, with *illustrative* parameters.

    ``samples`` maps each sample's name to its true amounts of atrazine and simazine, in ppb.

    Returns the standards and the readings. The standards are the paper's eight levels of each
    analyte in triplicate on each plate, in columns ``antibody``, ``atrazine``, ``simazine`` and
    ``response``. The readings are triplicates, ready for ``MixtureFit.invert_many``.
    """
    generator = require.generator(rng)

    def read(antibody: str, one: Values, other: Values, size: int) -> Floats:
        return mixture_mean(antibody, one, other) * generator.lognormal(0, ELISA_SIGMA, size)

    series = np.repeat(ELISA_LEVELS, 3)
    one, other = np.append(series, 0 * series), np.append(0 * series, series)
    standards = pd.DataFrame(
        {
            "antibody": np.repeat(list(ANTIBODIES), len(one)),
            "atrazine": np.tile(one, 2),
            "simazine": np.tile(other, 2),
            "response": np.ravel([read(name, one, other, len(one)) for name in ANTIBODIES]),
        }
    )
    readings = {}
    for name, amounts in samples.items():
        truth = require.not_negative(require.column(amounts, "samples"), "samples")
        readings[name] = {each: read(each, truth[0], truth[1], 3) for each in ANTIBODIES}
    return standards, readings
