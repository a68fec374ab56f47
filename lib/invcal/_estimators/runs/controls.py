"""Known controls' results in past runs, their checks, and the conformal margin that they give."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..common import Bools, Floats, InputError, Option, Values, require
from ..common.confidence_sets import INTERVAL, ConfidenceSets
from ..common.estimate import Estimate
from ..common.significance import SignificanceTest, chi_squared_test, rejects

if TYPE_CHECKING:
    from ..curves.model import CurveFit

_NEIGHBOURHOOD = 3  # A control stands for amounts within this factor of its own.
_PERIODS = 5
_SUSPECT = 4  # Robust standard deviations from the median.
_MAD_TO_SD = 1.4826


def read_results(
    results: Any, known: ArrayLike, level: float | None
) -> tuple[Floats, Floats, float]:
    """Rows of estimates, lower limits and upper limits; the true amounts; the confidence level."""
    names = ("estimate", "low", "high")
    if level is not None:
        level = require.probability(level, Option("confidence_level"))
    if hasattr(results, "keys") and all(name in results for name in names):
        require.same_length(**{name: np.atleast_1d(results[name]) for name in names})
        columns = [results[name] for name in names]
    else:
        given = results.values() if isinstance(results, Mapping) else results
        items = list(given) if isinstance(given, Iterable) else [given]
        if not items or not all(isinstance(item, Estimate) for item in items):
            raise InputError("results must be Estimates, or have columns estimate, low and high.")
        if any(item.method.endswith(" with controls") for item in items):
            raise InputError("These limits were widened already; give the curve's own.")
        levels = {item.confidence_level for item in items} | {level} - {None}
        if len(levels) > 1:
            raise InputError("The results differ in confidence level; give them all the same one.")
        level, columns = levels.pop(), [[getattr(item, name) for item in items] for name in names]
    try:
        table = np.array(columns, dtype=float).reshape(3, -1)
    except (TypeError, ValueError):
        raise InputError("estimate, low and high must contain only numbers.") from None
    faulty = np.flatnonzero(np.isnan(table).any(axis=0) | (table[1] > table[2]))
    if faulty.size or not table.size:
        raise InputError(
            f"Result {faulty[0] if faulty.size else 0} (counting from 0) has a missing value, or "
            "its limits reversed; correct it. An infinite limit is allowed."
        )
    amounts = require.positives(require.column(known, "known"), "known")
    if len(amounts) > 1:
        require.same_length(results=table[0], known=amounts)
    return table, np.broadcast_to(amounts, table.shape[1]), level or 0.95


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


def outlying(values: Floats) -> Bools:
    """Judged by the median and the median deviation, so that one outlier cannot hide another."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return np.ones(len(values), dtype=bool)
    centre = np.median(finite)
    return np.abs(values - centre) > _SUSPECT * _MAD_TO_SD * np.median(np.abs(finite - centre))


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


def conformal_margin(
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
    """Learn how much wider intervals must be, from the results for a known control in past runs.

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

    Raises
    ------
    InputError
        If a control has too few results for the confidence level, or they were widened already.

    Notes
    -----
    Limits are widened by conformal prediction, derived in the chapter conformal-limits. That covers
    95% whatever the distribution of the errors. It assumes that samples are treated as the control
    is, that all limits come from one method, and that nothing drifts. Away from a control, the
    margin follows the curve's own weights along the response axis, and between controls it is
    interpolated. That is a guess, and beyond a factor of 3 it is flagged.

    Examples
    --------
    A made-up control of 10 whose limits, ± 0.5, have often missed it:

    >>> import invcal, numpy as np
    >>> past = 10 + np.sin(np.arange(39))
    >>> history = invcal.control_history(dict(estimate=past, low=past - 0.5, high=past + 0.5), 10)
    >>> curve = invcal.fit([0, 5, 10, 15, 20], [0.01, 0.49, 1.02, 1.49, 2.00])
    >>> print(curve.invert(1.2, controls=history))
    11.99, 95% limits 10.98 to 13.00 (inversion with controls, 3 df)
    """
    columns, amounts, level = read_results(results, known, confidence_level)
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
        lines = []
        for amount in self._amounts:
            covered = self._at(amount).contains(amount)
            lines.append(f"Control {amount:g}: covered in {covered.sum()} of {covered.size} runs")
        if self.dominant:
            named = ", ".join(f"{place} ({self.estimate[place]:.3g})" for place in self.dominant)
            lines.append(f"Results that dominate the margin, counting from 0: {named}")
        return "\n".join([*lines, str(self.drift())])

    @cached_property
    def dominant(self) -> tuple[int, ...]:
        """The positions of outliers that more than double the limits. They stay in the history."""
        found: list[int] = []
        for amount in self._amounts:
            past = self._at(amount)
            estimate = np.asarray(past.estimate)
            missed = outlying(estimate) & ~past.contains(amount)
            miss = np.minimum(np.abs(estimate - amount), 1e9 * amount)  # It may be infinite.
            if missed.any() and not missed.all():
                quantile = partial(np.quantile, q=self.confidence_level, method="weibull")
                whole, rest = quantile(miss), quantile(miss[~missed])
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
        each = [conformal_margin(fitted, x, self._at(x), confidence_level) for x in self._amounts]
        flags = {
            "far from the controls": far_from(self._amounts, limits.estimate),
            "controls drift": rejects(self.drift()),
            "few runs dominate": bool(self.dominant),
        }
        extra = np.interp(limits.estimate, self._amounts, each)
        return widened(fitted, limits, extra).flagged(flags)
