"""A known control's results in past runs, and the conformal margin that follows from them."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..common import require
from ..common.arrays import Floats, Values
from ..common.confidence_sets import INTERVAL, ConfidenceSets
from ..common.require import InputError
from ..common.significance import SignificanceTest, rejects
from .past_results import drift_test, far_from, outlying, read_results, require_same_level

if TYPE_CHECKING:
    from ..curves.model import CurveFit


def _response(fitted: "CurveFit", x: Values) -> Floats:
    """The curve at x, taken as constant beyond the point where it levels off or turns."""
    with np.errstate(invalid="ignore"):
        return fitted.shape.predict(np.clip(x, *fitted.shape.branch()))


def _unit(fitted: "CurveFit", x: Values) -> Values:
    """A reading's standard deviation at x, in units of σ. An array of weights gives none."""
    if fitted.weighting.base == "array":
        return 1.0
    nearest = np.clip(x, *fitted.shape.branch())
    return np.sqrt(np.maximum(fitted.reading_factor(nearest), fitted.least_factor))


def allowance(
    fitted: "CurveFit", known: float, past: ConfidenceSets, confidence_level: float
) -> Floats:
    """The conformal quantile of the extra width needed by the past results, on the first axis."""
    nearer = np.clip(known, past.low, past.high)
    # A line gives an infinite estimate no response, and the limit stands in.
    estimate = np.where(np.isfinite(_response(fitted, past.estimate)), past.estimate, nearer)
    centre = _response(fitted, estimate)
    miss, reach = (_response(fitted, x) - centre for x in (known, nearer))
    needed = np.sqrt(np.maximum(miss**2 - reach**2, 0)) / _unit(fitted, estimate)
    return np.quantile(needed, confidence_level, axis=0, method="weibull")


def widened(fitted: "CurveFit", results: ConfidenceSets, extra: Values) -> ConfidenceSets:
    """Move each finite limit outwards. A pair of rays is left as it is."""
    shape, (lowest, highest) = fitted.shape, fitted.shape.branch()
    centre, extra = _response(fitted, results.estimate), extra * _unit(fitted, results.estimate)
    movable = (np.asarray(results.shape) == INTERVAL) & (extra > 0)

    def moved(limit: Values, side: int) -> Floats:
        finite = np.where(np.isfinite(limit), limit, 0)
        reach = np.hypot(_response(fitted, finite) - centre, extra)
        x = shape.solve(centre + side * shape.direction() * reach)
        x = np.where(x < lowest, fitted.lowest, np.where(x > highest, np.inf, x))
        return np.where(movable, side * np.fmax(side * x, side * limit), limit)

    wider = results.between(moved(results.low, -1), moved(results.high, 1), fitted.lowest)
    return replace(wider, shape=np.where(movable, wider.shape, results.shape))


def control_history(
    results: Iterable[object], known: ArrayLike, confidence_level: float | None = None
) -> "ControlHistory":
    r"""Learn how much wider intervals must be, from the results for a known control in past runs.

    A curve's limits allow only for the scatter that its standards show. Samples often have errors
    of their own, from dilution, their place on a plate, or their matrix. Controls show those.
    Pass the history to :meth:`Curve.invert` or :meth:`Curve.invert_many` as ``controls``.
    With fewer than 19 runs, several levels or a failed run, :func:`validate` serves better.

    Parameters
    ----------
    results : iterable of Estimate, or table
        The control's result in each run, oldest first, as the curve gave it and before any
        widening. A DataFrame or mapping has the columns ``estimate``, ``low`` and ``high``.
        Leave none out, least of all the misses. 95% limits need 19 runs, and 50 are better.
    known : float or array_like
        The control's true amount, or that behind each result if there are several controls.
    confidence_level : float, optional
        That of a table's limits; by default 0.95.

    Returns
    -------
    ControlHistory

    Raises
    ------
    InputError
        If a control has too few results for the confidence level, or they were widened already.

    Notes
    -----
    Everything is measured along the response axis of today's curve. There, each distance
    :math:`h` from an estimate to a limit becomes :math:`\sqrt{h^2 + c^2}`. For each past control
    we find the least :math:`c` whose limits contain its true amount. The allowance is the value
    of rank :math:`0.95\,(n + 1)` among those :math:`n`, interpolated.

    If a new run is like the old ones, its own least :math:`c` is equally likely to have any
    rank, so the widened limits hold 95% of the time, whatever the law of the errors. That is
    conformal prediction. It assumes that samples are treated as the control is, that all limits
    come from one method, and that nothing drifts. Limits are never made narrower.

    Away from a control, :math:`c` is taken to follow the curve's own weights, and between
    controls it is interpolated. That is a guess, and beyond a factor of 3 it is flagged.

    Examples
    --------
    A made-up control of 10 whose limits, ± 0.5, have often missed it:

    >>> import invcal, numpy as np
    >>> past = 10 + np.sin(np.arange(39))
    >>> history = invcal.control_history(dict(estimate=past, low=past - 0.5, high=past + 0.5), 10)
    >>> curve = invcal.fit([0, 5, 10, 15, 20], [0.01, 0.49, 1.02, 1.49, 2.00])
    >>> print(curve.invert(1.2))
    11.988, 95% limits 11.475 to 12.505 (inversion, 3 df)
    >>> print(curve.invert(1.2, controls=history))
    11.99, 95% limits 10.98 to 13.00 (inversion with controls, 3 df)
    """
    columns, level = read_results(results, confidence_level)
    amounts = require.positives(require.column(known, "known"), "known")
    if len(amounts) > 1:
        require.same_length(results=columns[0], known=amounts)
    amounts = np.broadcast_to(amounts, len(columns[0]))
    fewest = int(np.ceil(level / (1 - level) - 1e-9))
    for amount, runs in zip(*np.unique(amounts, return_counts=True), strict=True):
        if runs < fewest:
            raise InputError(
                f"The control at {amount:g} has {runs} results, and {100 * level:g}% limits need "
                f"at least {fewest}. Collect more runs, or use a lower confidence level."
            )
    return ControlHistory(amounts, columns, level)


class ControlHistory:
    """What known controls have shown. Make one with :func:`control_history`.

    Attributes
    ----------
    known, estimate, low, high : ndarray
        Each past result, with its control's true amount.
    confidence_level : float
        That of the past limits, and of any that are to be widened.
    """

    def __init__(self, _known: Floats, _results: Floats, _confidence_level: float) -> None:
        self.known, self.confidence_level = _known, _confidence_level
        self.estimate, self.low, self.high = _results
        self._amounts = np.unique(_known)

    def _at(self, amount: float) -> ConfidenceSets:
        own = self.known == amount
        return ConfidenceSets(self.estimate[own], self.low[own], self.high[own], np.nan, np.nan)

    def __repr__(self) -> str:
        held = {amount: self._at(amount).contains(amount) for amount in self._amounts}
        lines = [
            f"Control {x:g}: held in {own.sum()} of {own.size} runs" for x, own in held.items()
        ]
        if self.dominant:
            named = ", ".join(f"{place} ({self.estimate[place]:.3g})" for place in self.dominant)
            lines.append(f"Results that dominate the allowance, counting from 0: {named}")
        return "\n".join([*lines, str(self.drift())])

    @cached_property
    def dominant(self) -> tuple[int, ...]:
        """The positions of outlying results but for which the limits would be under half as wide.

        They stay in the history. :func:`validate` would set such runs aside.
        """
        found: list[int] = []
        for amount in self._amounts:
            past = self._at(amount)
            estimate = np.asarray(past.estimate)
            missed = outlying(estimate) & ~past.contains(amount)
            miss = np.minimum(np.abs(estimate - amount), 1e9 * amount)  # It may be infinite.
            if missed.any() and not missed.all():
                whole, rest = (
                    np.quantile(own, self.confidence_level, method="weibull")
                    for own in (miss, miss[~missed])
                )
                if whole > max(2 * rest, np.median(past.width)):
                    found += np.flatnonzero(self.known == amount)[missed].tolist()
        return tuple(sorted(found))

    def drift(self) -> SignificanceTest:
        """Test whether the estimates differ between five equal periods: Kruskal and Wallis's test.

        Several controls' statistics are added, as if their errors were independent.
        """
        return drift_test(self.estimate[self.known == amount] for amount in self._amounts)

    def _widen(
        self, fitted: "CurveFit", limits: ConfidenceSets, confidence_level: float
    ) -> ConfidenceSets:
        require_same_level(self.confidence_level, confidence_level)
        each = [allowance(fitted, x, self._at(x), confidence_level) for x in self._amounts]
        flags = {
            "far from the controls": far_from(self._amounts, limits.estimate),
            "controls drift": rejects(self.drift()),
            "few runs dominate": bool(self.dominant),
        }
        extra = np.interp(limits.estimate, self._amounts, each)
        return widened(fitted, limits, extra).flagged(flags)
