"""Duncan's multiple range test: which of several group means can be told apart?"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cache
from string import ascii_letters

import numpy as np
from numpy.typing import ArrayLike

from ..common import InputError, require


@dataclass(frozen=True)
class RangeTest:
    """The result of :func:`duncan_test`.

    Attributes
    ----------
    means, letters : dict
        Each group's mean and letters, "a" for the highest. Groups with one in common do not differ.
    critical_ranges : tuple of float
        The least significant difference across 2, 3, ... means in rank order.
    """

    means: dict[Hashable, float]
    letters: dict[Hashable, str]
    critical_ranges: tuple[float, ...]


def duncan_test(response: ArrayLike, group: Iterable[Hashable], alpha: float = 0.05) -> RangeTest:
    """Duncan's new multiple range test, for comparison: it gives no estimate and no interval.

    A run of p ranked means differs when its range passes the (1 - alpha)^(p - 1) quantile of
    the studentised range, and no longer run that contains it has failed to differ.

    ``response`` and ``group`` give every observation and its group, of which there may be 2 to 52.
    Unequal groups count as the harmonic mean of their sizes. ``alpha`` is the significance level
    for two adjacent means. Pesti et al. (2022) set this test beside calibration.

    Examples
    --------
    Of three made-up diets, the first two share a letter, and so cannot be told apart:

    >>> import invcal
    >>> gain = [10.1, 9.8, 10.4, 10.3, 10.6, 10.0, 12.2, 11.9, 12.5]
    >>> invcal.duncan_test(gain, ["low"] * 3 + ["middle"] * 3 + ["high"] * 3).letters
    {'low': 'b', 'middle': 'b', 'high': 'a'}
    """
    y = require.column(response, "response")
    names, index = require.labels(group, "group")
    require.same_length(response=y, group=index)
    alpha = require.probability(alpha, "alpha")
    k, df = len(names), len(y) - len(names)
    if not 2 <= k <= len(ascii_letters) or df == 0:
        raise InputError(
            f"Duncan's test needs 2 to {len(ascii_letters)} groups, some with replicates; there "
            f"are {len(y)} responses in {k} groups."
        )
    sizes = np.bincount(index)
    means = np.bincount(index, y) / sizes
    error = np.sqrt(np.sum((y - means[index]) ** 2) / df * np.mean(1 / sizes))
    # With few df the quantiles can fall as runs lengthen; a longer run is never easier to pass.
    ranges = error * np.maximum.accumulate([_quantile(alpha, p, df) for p in range(2, k + 1)])

    order = np.argsort(-means, kind="stable")
    ranked = means[order]
    letters, unused, reached = [""] * k, iter(ascii_letters), -1
    for first in range(k):
        alike = ranked[first] - ranked[first + 1 :] <= ranges[: k - first - 1]
        last = int(max(first + 1 + np.flatnonzero(alike), default=first))
        if last > reached:
            letter, reached = next(unused), last
            for member in order[first : last + 1]:
                letters[member] += letter
    by_name = dict(zip(names, means.tolist(), strict=True))
    return RangeTest(by_name, dict(zip(names, letters, strict=True)), tuple(ranges.tolist()))


@cache
def _quantile(alpha: float, p: int, df: int) -> float:
    from scipy.stats import studentized_range  # Slow to import, and needed only here.

    return float(studentized_range.ppf((1 - alpha) ** (p - 1), p, df))
