"""One potency from several independent assays (Irwin 1943, section 5)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..common import ConfidenceSets, Floats, InputError, Option, Printable, require, significance
from ..common.estimate import Estimate, as_estimate
from ..common.significance import SignificanceTest, chi_squared_test, critical_value, rejects
from ..curves.model import WEIGHT_DF


@dataclass(frozen=True)
class Combination(Printable):
    """The result of :func:`combine_assays`.

    Attributes
    ----------
    potency : Estimate
        The combined potency. It carries the flags of the assays behind it, and its status is no
        better than the worst of theirs.
    homogeneity : SignificanceTest
        The χ² test of whether the assays differ by more than their own errors allow.
    weights : tuple of float
        The reciprocal of the variance of each assay's log₁₀ potency.
    """

    potency: Estimate
    homogeneity: SignificanceTest
    weights: tuple[float, ...]

    def __str__(self) -> str:
        return f"{self.potency}\n{self.homogeneity}"


def combine_assays(
    potencies: Iterable[Estimate] | ArrayLike,
    *,
    log10_errors: ArrayLike | None = None,
    df: ArrayLike | None = None,
    heterogeneity: bool = False,
    confidence_level: float = 0.95,
    known_weights: bool = False,
) -> Combination:
    """Average the log potencies of independent assays, each weighted by 1 / its variance.

    The weights are themselves estimates. To allow for that, with each assay's fraction w of
    the weight and its degrees of freedom f, the variance is multiplied by 1 + 4 Σ w(1 - w)/f, and
    t has 1 / Σ (w²/f) degrees of freedom. Potencies from one multiple assay share a standard, and
    are not independent.

    Parameters
    ----------
    potencies : iterable of Estimate, or array_like
        Results of :meth:`ParallelFit.potency` or :meth:`QuantalFit.effective_dose`, or plain
        numbers with ``log10_errors``.
    log10_errors, df : array_like, optional
        With plain numbers: the standard error of each log₁₀ potency, and its degrees of freedom,
        which by default are infinite.
    heterogeneity : bool
        Allow for real differences between the k assays. The variance is multiplied by
        χ²/(k - 1), if that is above 1, and t has k - 1 degrees of freedom.
    known_weights : bool
        Take the weights as exact, and use the assays' total degrees of freedom. This is the
        customary recipe, and its limits are too short when the assays are small.

    Raises
    ------
    InputError
        If there are fewer than 2 assays, or a potency or its error is not finite and above 0.

    References
    ----------
    Irwin (1943), section 5.

    Examples
    --------
    Three made-up assays that agree:

    >>> import invcal
    >>> print(invcal.combine_assays([1.05, 0.98, 1.12], log10_errors=[0.03, 0.04, 0.03]))
    1.0606, 95% limits 0.9746 to 1.1542 (weighted mean)
    Homogeneity: chi-squared = 1.38 on 2 df, p = 0.5
    """
    require.probability(confidence_level, Option("confidence_level"))
    potency, errors, each_df, assays = _read(potencies, log10_errors, df)
    logs, weights = np.log10(potency), errors**-2
    mean = float(np.average(logs, weights=weights))
    scatter = float(np.sum(weights * (logs - mean) ** 2))
    test = chi_squared_test("Homogeneity", scatter, len(logs) - 1)
    fractions, factor, total_df = weights / weights.sum(), 1.0, float(each_df.sum())
    if not require.switch(known_weights, "known_weights") and np.isfinite(each_df).any():
        factor += 4 * np.sum(fractions * (1 - fractions) / each_df)
        total_df = 1 / np.sum(fractions**2 / each_df)
    if require.switch(heterogeneity, Option("heterogeneity")):
        factor, total_df = max(factor, significance.heterogeneity_factor(test)), test.df[0]
    variance = factor / weights.sum()
    t = critical_value(confidence_level, total_df)
    limits = ConfidenceSets.symmetric(mean, np.sqrt(variance), t, total_df).antilog()
    flags = {"assays disagree": rejects(test), "weights uncertain": each_df.min() < WEIGHT_DF}
    inherited = {flag: True for assay in assays for flag in assay.flags}
    statuses = {assay.status: True for assay in assays}  # Not every status comes of a flag.
    limits = limits.flagged({**flags, **inherited})
    combined = as_estimate(limits, "weighted mean", confidence_level, findings=statuses)
    return Combination(combined, test, tuple(weights.tolist()))


def _read(
    potencies: Iterable[Estimate] | ArrayLike, log10_errors: ArrayLike | None, df: ArrayLike | None
) -> tuple[Floats, Floats, Floats, list[Estimate]]:
    """The potencies, the errors of their logs, their df, and the Estimates if any were given."""
    given = potencies.values() if isinstance(potencies, Mapping) else potencies
    items = list(given) if isinstance(given, Iterable) else [given]
    if len(items) < 2:
        raise InputError(f"Combining needs at least 2 assays, but there are {len(items)}.")
    assays = [item for item in items if isinstance(item, Estimate)]
    if len(assays) == len(items) and log10_errors is None and df is None:
        potency = _positive([assay.estimate for assay in assays], "potencies")
        errors = _positive([assay.standard_error for assay in assays], "Their standard error")
        return potency, errors / (potency * np.log(10)), np.array([a.df for a in assays]), assays
    if assays or log10_errors is None:
        raise InputError("Give either Estimates alone, or plain potencies with log10_errors.")
    potency = _positive(np.array(items), "potencies")

    def for_each(values: ArrayLike, name: str) -> Floats:
        column = _positive(np.repeat(values, len(items)) if np.ndim(values) == 0 else values, name)
        require.same_length(potencies=potency, **{name: column})
        return column

    each_df = np.full(len(items), np.inf) if df is None else for_each(df, "df")
    return potency, for_each(log10_errors, "log10_errors"), each_df, []


def _positive(values: ArrayLike, name: str) -> Floats:
    return require.positives(require.column(values, name), name)
