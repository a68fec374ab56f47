"""A median dose from counts, with no curve assumed (Hamilton, Russo and Thurston 1977)."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..common import ConfidenceSets, Floats, InputError, Option, require
from ..common.estimate import Estimate, as_estimate
from .binomial import SWAP, read_counts
from .design import critical_t

METHOD = "spearman-karber"
# The variance is estimated from the groups that responded in part, and is poor if they are few.
FEWEST_PARTIAL_DOSES = 3
LEAST_COUNT_VARIANCE = 10  # Of the total that responded at those doses: Σ n·p·(1 - p).
GREATEST_TRIM = 0.2  # The most that Hamilton et al. tabulate. Beyond it, coverage falls to 90%.
_DIGITS = 12  # Proportions are rounded, so that 1 - 0.95 does not exceed a trim of 0.05.


class Polygon:
    """The proportions at each distinct dose, smoothed so that they never fall, and the trim."""

    def __init__(
        self,
        dose: ArrayLike,
        n: ArrayLike,
        responders: ArrayLike,
        trim: float | None,
        mortality: float | None,
    ) -> None:
        from scipy.optimize import isotonic_regression  # Slow to import, and seldom needed.

        dose, responders = require.column(dose, "dose"), require.column(responders, "responders")
        counts = read_counts(dose, n, responders, "probit", mortality)[1]
        self.dose, group = np.unique(dose[dose > 0], return_inverse=True)
        if len(self.dose) < 2:
            raise InputError("A median dose needs at least 2 different doses above 0.")
        self.n, self.responders = (np.bincount(group, own) for own in (counts.n, counts.responders))
        if counts.mortality is None:  # The controls are smoothed too, as the lowest dose of all.
            totals = np.append(counts.control_n, self.n)
            observed = np.append(counts.control_responders, self.responders) / totals
            fit = isotonic_regression(observed, weights=totals)
            self.mortality, self.smoothed = float(fit.x[0]), fit.x[1:]
            self.mortality_variance = self.mortality * (1 - self.mortality) / fit.weights[0]
        else:
            self.mortality, self.mortality_variance = counts.mortality, 0.0
            self.smoothed = isotonic_regression(self.responders / self.n, weights=self.n).x
        # Among the subjects that would not have responded anyway (Abbott's formula).
        affected = np.maximum(self.smoothed - self.mortality, 0) / (1 - self.mortality)
        self.proportions = np.round(affected, _DIGITS)
        self.trim = _checked_trim(self.proportions, trim)

    def median(self, confidence_level: float) -> Estimate:
        z, tail = critical_t(confidence_level, np.inf), (1 - confidence_level) / 2
        mean, gradient = _trimmed_mean(np.log10(self.dose), self.proportions, self.trim)

        # The delta method, through Abbott's formula to the smoothed proportions and the controls'.
        spared, binomial = 1 - self.mortality, self.smoothed * (1 - self.smoothed)
        of_doses = np.sum(gradient**2 * binomial / self.n)
        of_controls = np.sum(gradient * (1 - self.proportions)) ** 2 * self.mortality_variance
        limits = ConfidenceSets.symmetric(mean, np.sqrt(of_doses + of_controls) / spared, z, np.inf)

        partial = (gradient != 0) & (self.proportions > 0) & (self.proportions < 1)
        count_variance = np.sum(self.n * binomial, where=partial)
        few = partial.sum() < FEWEST_PARTIAL_DOSES or count_variance < LEAST_COUNT_VARIANCE
        flags = {"few partial responses": few}
        if not partial.any():
            unknown = ConfidenceSets(mean, np.nan, np.nan, np.nan, np.inf)
            limits = unknown.between(*_bracket(self, tail), -np.inf)
            flags = {"no partial response": True}
        flags["heavy trim"] = self.trim > GREATEST_TRIM
        name = f"{METHOD}, {100 * self.trim:.3g}% trim" if self.trim else METHOD
        return as_estimate(limits.flagged(flags).antilog(), name, confidence_level)


def spearman_karber(
    dose: ArrayLike,
    n: ArrayLike,
    responders: ArrayLike,
    trim: float | None = None,
    confidence_level: float = 0.95,
    *,
    control_mortality: float | None = None,
) -> Estimate:
    """The median effective dose, as the trimmed mean of the log tolerances.

    The proportions that respond are smoothed so that they never fall, and joined by straight lines
    against log dose. That polygon stands for the distribution of tolerances. Its mean is its
    median if it is symmetrical, and no other shape is assumed. It needs no slope, so it answers
    when :func:`fit_quantal` finds too few partial responses.

    The result's ``method`` states any trim. Its limits are symmetrical in log dose, from binomial
    variances, as in the EPA's program. They are flagged if they rest on fewer than 3 doses with a
    partial response, if Σ n·p·(1 - p) over those is under 10, or if the trim is above 20%. With no
    partial response, they are the nearest doses at which significantly under and over half respond.

    Parameters
    ----------
    dose, n, responders : array_like
        As in :func:`fit_quantal`. Groups at the same dose are pooled.
    trim : float, optional
        The proportion to leave out of each tail, from 0 to below 0.5. The default is the least that
        the counts allow, which is 0 if they run from none to all.
    confidence_level : float
        Between 0 and 1. The US EPA's program uses two standard errors, which is 0.9545.
    control_mortality : float, optional
        The proportion that responds without a dose, if it is known. By default it is estimated
        from the rows with dose 0, and the limits allow for its error.

    Raises
    ------
    InputError
        If the smoothed response does not rise through 50%, or ``trim`` is less than it allows.

    References
    ----------
    Hamilton, Russo and Thurston (1977).

    Examples
    --------
    In these made-up counts, half of the subjects respond at a dose of 4:

    >>> import invcal
    >>> print(invcal.spearman_karber([1, 2, 4, 8, 16], 30, [0, 6, 14, 25, 30]))
    4.000, 95% limits 3.329 to 4.806 (spearman-karber)
    """
    return Polygon(dose, n, responders, trim, control_mortality).median(confidence_level)


def _checked_trim(proportions: Floats, trim: float | None) -> float:
    first, last = proportions[[0, -1]]
    least = round(float(max(first, 1 - last)), _DIGITS)
    if least >= 0.5:
        raise InputError(
            f"The smoothed response runs from {first:.0%} to {last:.0%}, so it does not "
            f"rise through 50%. Add doses on the missing side; if the counts fall with dose, {SWAP}"
        )
    if trim is None:
        return least
    if not (isinstance(trim, Real) and 0 <= float(trim) < 0.5):
        raise InputError(
            Option("trim"), f" is {trim!r}; give a proportion from 0 to below 0.5, as 0.1 for 10%."
        )
    if round(trim, _DIGITS) < least:
        raise InputError(
            f"The smoothed response runs only from {first:.1%} to {last:.1%}, so the "
            "tails are unknown. Use ",
            Option("trim", math.ceil(round(1e4 * least, 6)) / 1e4),
            " or more, or leave the trim out to get the least that will do.",
        )
    return round(float(trim), _DIGITS)


def _trimmed_mean(x: Floats, proportions: Floats, trim: float) -> tuple[float, Floats]:
    """The mean of the polygon's middle part, and its derivative by each proportion."""
    kept = np.clip(proportions, trim, round(1 - trim, _DIGITS))
    rise, step = np.diff(proportions), np.diff(x)

    # How far along each side of the polygon its kept part starts and ends, from 0 to 1.
    start, end = (
        np.clip((ends - proportions[:-1]) / np.where(rise > 0, rise, 1), 0, 1)
        for ends in (kept[:-1], kept[1:])
    )
    end[(rise == 0) & (kept[:-1] > kept[0]) & (kept[1:] < kept[-1])] = 1
    middle = (start + end) / 2
    mean = np.sum(np.diff(kept) * (x[:-1] + middle * step)) / (1 - 2 * trim)

    # Raising a corner adds area under the kept parts of its two sides, and lowers the mean by it.
    width = (end - start) * step / (1 - 2 * trim)
    gradient = -np.append(width * (1 - middle), 0) - np.append(0, width * middle)

    # With just two sides kept, the customary formula adds the lower side's trimmed corner where
    # the derivative subtracts it. We follow it: so few doses give limits that are too short anyway.
    sides = np.flatnonzero(width)
    if len(sides) == 2:
        gradient[sides[1]] -= step[sides[0]] * start[sides[0]] ** 2 / (1 - 2 * trim)
    return float(mean), gradient


def _bracket(shape: Polygon, tail: float) -> tuple[float, float]:
    """The log doses nearest the median that exact binomial tests put on either side of it."""
    half, x = (1 + shape.mortality) / 2, np.log10(shape.dose)
    sizes, hits = shape.n.astype(int), shape.responders
    below = (shape.proportions < 0.5) & (special.bdtr(hits, sizes, half) <= tail)
    above = (shape.proportions > 0.5) & (special.bdtr(sizes - hits, sizes, 1 - half) <= tail)
    return float(x[below].max(initial=-np.inf)), float(x[above].min(initial=np.inf))
