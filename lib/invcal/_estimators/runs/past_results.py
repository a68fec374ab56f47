"""Past results for known samples: their checks, their precision, and the runs that failed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..common import require
from ..common.arrays import Bools, Floats, Ints, Values
from ..common.estimate import Estimate
from ..common.messages import Option
from ..common.require import InputError
from ..common.significance import SignificanceTest, chi_squared_test, t_quantile

_NEIGHBOURHOOD = 3  # A control speaks for amounts within this factor of its own.
_PERIODS = 5


def read_results(results: Any, confidence_level: float | None) -> tuple[Floats, float]:
    """Rows of estimates, lower limits and upper limits, and the limits' confidence level."""
    names = ("estimate", "low", "high")
    level = confidence_level
    if level is not None:
        level = require.probability(level, Option("confidence_level"))
    if hasattr(results, "keys") and all(name in results for name in names):
        require.same_length(**{name: np.atleast_1d(results[name]) for name in names})
        columns = [results[name] for name in names]
    else:
        given = results.values() if isinstance(results, Mapping) else results
        items = list(given) if isinstance(given, Iterable) else [given]
        if not items or not all(isinstance(item, Estimate) for item in items):
            raise InputError(
                "results must be Estimates, or a table with columns estimate, low and high."
            )
        if any(item.method.endswith(" with controls") for item in items):
            raise InputError("These limits were widened already; give the curve's own.")
        levels = {item.confidence_level for item in items} | {level} - {None}
        if len(levels) > 1:
            raise InputError("The results differ in confidence level; give them all the same one.")
        level, columns = levels.pop(), [[getattr(item, name) for item in items] for name in names]
    try:
        table = np.array(columns, dtype=float).reshape(3, -1)
    except (TypeError, ValueError):
        raise InputError("estimate, low and high must hold only numbers.") from None
    faulty = np.flatnonzero(np.isnan(table).any(axis=0) | (table[1] > table[2]))
    if faulty.size or not table.size:
        raise InputError(
            f"Result {faulty[0] if faulty.size else 0} (counting from 0) has a missing value, or "
            "its limits reversed; correct it. An infinite limit is allowed."
        )
    return table, 0.95 if level is None else level


def require_same_level(past: float, asked: float) -> None:
    if not np.isclose(asked, past, rtol=1e-9):
        raise InputError(
            f"The controls have {100 * past:g}% limits, and {100 * asked:g}% were asked for; use "
            "one confidence level for both."
        )


def far_from(amounts: Floats, estimate: Values) -> Bools:
    ratios = np.divide.outer(estimate, amounts)
    return np.asarray(~np.any((ratios >= 1 / _NEIGHBOURHOOD) & (ratios <= _NEIGHBOURHOOD), axis=-1))


def drift_test(series: Iterable[Floats]) -> SignificanceTest:
    """Kruskal and Wallis's test between five equal periods, added over independent series."""
    statistic, df = 0.0, 0
    for values in series:
        ordered, size = np.sort(values), len(values)
        ranks = (ordered.searchsorted(values) + ordered.searchsorted(values, "right") - size) / 2
        periods = np.array_split(ranks, min(_PERIODS, size))
        between = sum(own.sum() ** 2 / len(own) for own in periods)
        if ranks.any():  # Otherwise every result is the same.
            statistic += float((size - 1) * between / (ranks @ ranks))
        df += len(periods) - 1
    return chi_squared_test("Drift", statistic, max(df, 1))


@dataclass(frozen=True)
class Precision:
    """Bias and variances at one level. Unless some run has two results, only their total is known.

    Every run counts once, however many results it has. With equal numbers, these are the usual
    estimates from the two mean squares.
    """

    runs: int
    results: int
    bias: float
    bias_variance: float
    within: float
    between: float
    total: float
    df: float

    @classmethod
    def of(cls, errors: Floats, run: Ints) -> Self:
        _, run, counts = np.unique(run, return_inverse=True, return_counts=True)
        runs, spare = len(counts), len(errors) - len(counts)
        means = np.bincount(run, errors) / counts
        within = float(np.sum((errors - means[run]) ** 2)) / max(spare, 1)
        # A run's mean has this fraction of the variance within runs, and all of that between them.
        fraction = np.mean(1 / counts)
        of_means, rest = max(means.var(ddof=1), fraction * within), (1 - fraction) * within
        total, df = of_means + rest, runs - 1.0
        if rest > 0:  # Satterthwaite's approximation.
            df = 1 / ((of_means / total) ** 2 / (runs - 1) + (rest / total) ** 2 / spare)
        between = of_means - fraction * within
        if not spare:
            within = between = np.nan
        return cls(runs, len(errors), means.mean(), of_means / runs, within, between, total, df)

    def half_width(self, confidence_level: float) -> float:
        """Of the prediction interval, about the bias, for the error of one result in a new run."""
        t = t_quantile((1 - confidence_level) / 2, self.df)
        return float(t * np.sqrt(self.total + self.bias_variance))

    def is_biased(self, significance: float) -> bool:
        """Whether the bias is beyond chance, and is also a larger error than the scatter."""
        t = t_quantile(significance / 2, self.runs - 1)
        return bool(self.bias**2 > max(float(t) ** 2 * self.bias_variance, self.total))


_SUSPECT = 4  # Robust standard deviations from the median.
_MAD_TO_SD = 1.4826
FALSE_ALARM = 0.01  # The nominal chance, over a whole validation, of failing a sound run.


def outlying(values: Floats) -> Bools:
    """Judged by the median and the median deviation, so that one outlier cannot hide another."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return np.ones(len(values), dtype=bool)
    centre = np.median(finite)
    return np.abs(values - centre) > _SUSPECT * _MAD_TO_SD * np.median(np.abs(finite - centre))


def gross_errors(errors: Floats, run: Ints, half_width: float, chance: float) -> Bools:
    """One level's outliers that the other runs would give with less than this ``chance``.

    Rounded results can agree so well that any difference stands out. So an error within twice the
    curve's usual ``half_width`` of the others is never gross.
    """
    suspect = outlying(errors)
    others = ~np.isin(run, run[suspect])
    if not suspect.any() or len(np.unique(run[others])) < 2:
        return ~np.isfinite(errors)
    usual = Precision.of(errors[others], run[others])
    reach = max(usual.half_width(1 - chance), 2 * half_width)
    return suspect & (np.abs(errors - usual.bias) > reach)
