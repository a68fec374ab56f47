"""Validate a method from known samples in a few runs, and carry what they show into new results."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..common import require
from ..common.arrays import Bools, Floats, Ints, Values
from ..common.confidence_sets import INTERVAL, Axis, ConfidenceSets, LogAxis
from ..common.messages import Option
from ..common.require import InputError
from ..common.significance import FLAG_LEVEL, SignificanceTest, rejects
from .past_results import (
    FALSE_ALARM,
    Precision,
    drift_test,
    far_from,
    gross_errors,
    read_results,
    require_same_level,
)

if TYPE_CHECKING:
    import pandas as pd

    from ..curves.model import CurveFit


@dataclass(frozen=True)
class AccuracyProfile:
    """At each level, a new result's error should lie within ``bias`` ± ``half_width``.

    ``usual`` is the half-width of the limits that the curves gave. All are in units of the amount.
    """

    levels: Floats
    bias: Floats
    half_width: Floats
    usual: Floats
    axis: ClassVar[Axis] = Axis()

    @property
    def allowance(self) -> Floats:
        """The part of the half-width that the curves' own limits do not explain."""
        return np.sqrt(np.maximum(self.half_width**2 - self.usual**2, 0))

    def at(self, values: Floats, estimate: Values) -> Floats:
        """Carry a figure from the levels to a result, placed by what the levels read on average."""
        found = np.maximum.accumulate(self.levels + self.bias)
        if found[-1] <= 0:
            raise InputError(
                "The QC samples read 0 or less on average, so they cannot vouch for any result. "
                "Check their known amounts, and the standards."
            )
        return np.interp(estimate, found, values) * np.maximum(estimate / found[-1], 1)

    @np.errstate(invalid="ignore")  # An infinite limit stays as it is.
    def widened(self, limits: ConfidenceSets, lowest: float) -> ConfidenceSets:
        """Add the allowance and undo the bias, but move no limit inwards. Two rays stay."""
        # A reading beyond the curve has no estimate, and its one limit stands in.
        finite_limit = np.where(np.isfinite(limits.high), limits.high, limits.low)
        centre = np.where(np.isfinite(limits.estimate), limits.estimate, finite_limit)
        centre = self.axis.position(centre)
        extra, movable = self.at(self.allowance, centre), np.asarray(limits.shape) == INTERVAL

        def moved(limit: Values, side: int) -> Floats:
            reading = centre + side * np.hypot(self.axis.position(limit) - centre, extra)
            amount = np.maximum(self.axis.amount(reading - self.at(self.bias, reading)), lowest)
            return np.where(movable, side * np.fmax(side * amount, side * limit), limit)

        wider = limits.between(moved(limits.low, -1), moved(limits.high, 1), lowest)
        return replace(wider, shape=np.where(movable, wider.shape, limits.shape))

    def within(self, tolerance: float) -> tuple[float, float] | None:
        """The longest stretch, as a ratio, in which both edges are within this fraction of x."""
        x = self.levels
        margins = [tolerance * x - self.half_width - side * self.bias for side in (-1, 1)]
        # Each margin is straight between levels, so a stretch ends at a level or where one is 0.
        points = set(x.tolist())
        for margin in margins:
            for i in np.flatnonzero(np.sign(margin[:-1]) * np.sign(margin[1:]) < 0):
                points.add(x[i] + (x[i + 1] - x[i]) * margin[i] / (margin[i] - margin[i + 1]))
        stretches: list[list[float]] = [[]]
        for point in sorted(points):
            if all(np.interp(point, x, margin) >= -1e-12 * x[-1] for margin in margins):
                stretches[-1].append(float(point))
            else:
                stretches.append([])
        ends = [(own[0], own[-1]) for own in stretches if own]
        return max(ends, key=lambda pair: pair[1] / pair[0], default=None)


class LogAccuracyProfile(AccuracyProfile):
    """The same figures, and the levels, in log₁₀ of the amount. It serves only to widen limits."""

    axis = LogAxis()

    def at(self, values: Floats, estimate: Values) -> Floats:
        """Beyond the levels, an error stays the same factor."""
        found = np.maximum.accumulate(self.levels + self.bias)
        return np.asarray(np.interp(estimate, found, values))


FEWEST_RUNS = 3
_SAME_LEVEL = 1.1  # Samples that are weighed out afresh for each run differ a little.
_OFTEN = 0.1


def validate(
    results: Iterable[object],
    known: ArrayLike,
    run: Iterable[Hashable],
    confidence_level: float | None = None,
    *,
    set_aside: bool = True,
) -> "Validation":
    r"""Measure a method's bias and precision from quality-control (QC) samples in several runs.

    Pass the result to :meth:`Curve.invert` or :meth:`Curve.invert_many` as ``controls``, and the
    limits will allow for the errors that the QC samples have shown and the standards cannot.

    Parameters
    ----------
    results : iterable of Estimate, table, or array_like
        Each QC result, oldest first, as its own run's curve gave it. A DataFrame or mapping has
        the columns ``estimate``, ``low`` and ``high``. Bare estimates give the same table, but
        the curve's error is then counted twice in widened limits. Leave no run out.
    known : float or array_like
        The true amount behind each result. Amounts within 10% of the least of them are one level.
    run : iterable
        The name or number of each result's run. Every level needs 3 runs, and 6 are much better.
    confidence_level : float, optional
        That of a table's limits, and of the accuracy profile; by default 0.95.
    set_aside : bool
        Whether to leave failed runs out of the figures. They are named either way.

    Returns
    -------
    Validation

    Raises
    ------
    InputError
        If a level has results from fewer than 3 runs, or the results were widened already.

    Notes
    -----
    At each level, a one-way analysis of variance splits the errors into a bias, a variance
    between runs and a variance within them. The accuracy profile is the prediction interval for
    the error of one result in a new run, bias :math:`\pm H`, with Satterthwaite's degrees of
    freedom. It is also called the β-expectation tolerance interval.

    :math:`H` includes the error of a usual curve, whose limits have the median half-width
    :math:`\tilde h`. So each distance :math:`h` from a new estimate to a limit becomes
    :math:`\sqrt{h^2 + c^2}`, where :math:`c^2 = \max(H^2 - \tilde h^2, 0)`, and the limits are
    then corrected for the bias. The estimate is not corrected, and neither limit moves inwards.

    The bias and :math:`c` are interpolated between levels. Above the highest they grow in
    proportion, and below the lowest they stay as they are, which errs on the wide side.
    For a curve with ``log_amount``, the widening is worked out in logarithms, so that limits stay
    above 0, and beyond the levels it stays the same factor. The profile is still in the amount.

    A run has failed if a result is infinite, or lies over 4 robust standard deviations from its
    level's median and outside the other runs' prediction interval at the level
    :math:`1 - 0.01/N`, for :math:`N` results in all. The limits do not allow for such failures:
    each new run needs QC samples of its own. They also assume that new runs are like the old.

    Examples
    --------
    A made-up QC sample of 10, measured twice in each of four runs:

    >>> import invcal, numpy as np
    >>> found = np.array([10.3, 10.5, 9.5, 9.7, 10.1, 9.9, 10.6, 10.2])
    >>> past = dict(estimate=found, low=found - 0.5, high=found + 0.5)
    >>> validation = invcal.validate(past, 10, [1, 1, 2, 2, 3, 3, 4, 4])
    >>> print(validation)  # doctest: +ELLIPSIS
    Validation from 4 runs, with 95% prediction limits for one result's error
    Level 10: bias +1.0%, repeatability 1.9%, intermediate precision 4.1%, limits ...
    >>> curve = invcal.fit([0, 5, 10, 15, 20], [0.01, 0.49, 1.02, 1.49, 2.00])
    >>> print(curve.invert(1.0, controls=validation))
    9.98, 95% limits 8.59 to 11.16 (inversion with controls, 3 df)
    """
    columns, level = read_results(_with_limits(results), confidence_level)
    amounts = require.positives(require.column(known, "known"), "known")
    names, places = require.labels(run, "run")
    if len(amounts) > 1:
        require.same_length(results=columns[0], run=places, known=amounts)
    require.same_length(results=columns[0], run=places)
    amounts = np.broadcast_to(amounts, len(places))
    leave_out = require.switch(set_aside, "set_aside")
    return Validation(columns, amounts, names, places, level, leave_out)


def _with_limits(results: Iterable[object]) -> Iterable[object]:
    """Bare estimates claim no uncertainty of their own."""
    flat = isinstance(results, list | tuple) or getattr(results, "ndim", None) == 1
    if flat and all(isinstance(item, Real) for item in results):
        return dict.fromkeys(("estimate", "low", "high"), results)
    return results


def _levels(known: Floats) -> Ints:
    """Each amount's place among the levels."""
    starts = [known.min()]
    for amount in np.unique(known):
        if amount > _SAME_LEVEL * starts[-1] * (1 - 1e-9):
            starts.append(amount)
    return np.searchsorted(starts, known, "right") - 1


class Validation:
    """What QC samples in several runs have shown. Make one with :func:`validate`.

    Attributes
    ----------
    known, estimate, low, high : ndarray
        Each past result, with its true amount.
    run : tuple
        The run of each.
    levels : ndarray
        The QC levels, in rising order.
    confidence_level : float
        That of the past limits, of the profile, and of any limits that are to be widened.
    failed : tuple
        The runs that have a gross error.
    set_aside : tuple
        Those of them that the figures leave out: all, unless that was declined or a level would
        have under 3 runs left. A run with an infinite estimate is always left out.
    """

    def __init__(
        self,
        _results: Floats,
        _known: Floats,
        _names: list[Hashable],
        _run: Ints,
        _confidence_level: float,
        _set_aside: bool = True,
    ) -> None:
        self.estimate, self.low, self.high = _results
        self.known, self.confidence_level = _known, _confidence_level
        self.run, self._run, self._level = tuple(_names[i] for i in _run), _run, _levels(_known)
        self._rows = [self._level == place for place in range(self._level.max() + 1)]
        self.levels = np.array([np.median(_known[own]) for own in self._rows])
        scale = self.levels[self._level] / _known
        self._errors = (self.estimate - _known) * scale
        with np.errstate(invalid="ignore"):  # Both limits may be infinite.
            self._half_widths = (self.high - self.low) * scale / 2

        usable = ~np.isin(_run, _run[~np.isfinite(self.estimate)])
        self._require_runs(usable)
        self._failed = np.isin(_run, _run[self._gross()])
        enough = min(self._runs_left(~self._failed)) >= FEWEST_RUNS
        self._kept = ~self._failed if _set_aside and enough else usable
        self.failed, self.set_aside = (
            tuple(_names[i] for i in np.unique(_run[own])) for own in (self._failed, ~self._kept)
        )
        kept = [own & self._kept for own in self._rows]
        self._precision = [Precision.of(self._errors[own], _run[own]) for own in kept]
        self._profile = AccuracyProfile(
            self.levels,
            np.array([each.bias for each in self._precision]),
            np.array([each.half_width(_confidence_level) for each in self._precision]),
            np.array([self._usual_half_width(own) for own in kept]),
        )
        chance = FLAG_LEVEL / len(self.levels)
        self._biased = np.array([each.is_biased(chance) for each in self._precision])

    def _runs_left(self, kept: Bools) -> list[int]:
        return [len(np.unique(self._run[own & kept])) for own in self._rows]

    def _require_runs(self, usable: Bools) -> None:
        for level, runs in zip(self.levels, self._runs_left(usable), strict=True):
            if runs < FEWEST_RUNS:
                beyond = ", ".join(f"{x:g}" for x in np.unique(self.known[np.isinf(self.estimate)]))
                cause = ""
                if beyond:
                    cause = f" Runs with an infinite estimate (at {beyond}) do not count."
                raise InputError(
                    f"The QC level {level:g} has results from {runs} run(s), and needs "
                    f"{FEWEST_RUNS}.{cause} Add runs, or leave out the level at fault."
                )

    def _usual_half_width(self, rows: Bools) -> float:
        """If most limits were unbounded, the curve's part is unknown, and none is credited."""
        median = np.median(self._half_widths[rows])
        return float(median) if np.isfinite(median) else 0.0

    def _gross(self) -> Bools:
        gross, chance = np.zeros(len(self._run), dtype=bool), FALSE_ALARM / len(self._run)
        for own in self._rows:
            usual = self._usual_half_width(own)
            gross[own] = gross_errors(self._errors[own], self._run[own], usual, chance)
        return gross

    @property
    def flags(self) -> tuple[str, ...]:
        """Warnings about the method, explained in :data:`invcal.FLAGS`."""
        failed = np.bincount(self._run, self._failed) > 0
        raised = {
            "method biased": self._biased.any(),
            "runs set aside": bool(self.set_aside),
            "few runs dominate": self.failed != self.set_aside,
            "runs often fail": failed.sum() > max(1, _OFTEN * len(failed)) or failed[-2:].all(),
            "controls drift": rejects(self.drift()),
        }
        return tuple(flag for flag, found in raised.items() if found)

    def drift(self) -> SignificanceTest:
        """Test whether the runs differ between five equal periods: Kruskal and Wallis's test.

        Each run, failed or not, counts once, by the mean of its standardised errors.
        """
        profile = self._profile
        unit = np.where(profile.half_width > 0, profile.half_width, self.levels)
        scores = np.clip((self._errors - profile.bias[self._level]) / unit[self._level], -1e9, 1e9)
        return drift_test([np.bincount(self._run, scores) / np.bincount(self._run)])

    def valid_range(self, tolerance: float = 0.15) -> tuple[float, float] | None:
        """The amounts between which the accuracy profile stays within ± ``tolerance``.

        ``tolerance`` is a fraction of the amount. The answer lies among the QC levels, and is None
        if the profile is outside everywhere. Of several stretches, it is the one that spans the
        largest ratio.
        """
        return self._profile.within(require.probability(tolerance, Option("tolerance")))

    def _columns(self) -> dict[str, Floats | Ints | Bools]:
        profile, each = self._profile, self._precision
        within, between, total = np.array([(one.within, one.between, one.total) for one in each]).T
        fractions = {
            "bias": profile.bias,
            "repeatability": np.sqrt(within),
            "between_runs": np.sqrt(between),
            "intermediate_precision": np.sqrt(total),
            "low": profile.bias - profile.half_width,
            "high": profile.bias + profile.half_width,
            "allowance": profile.allowance,
        }
        return {
            "level": self.levels,
            "runs": np.array([one.runs for one in each]),
            "n": np.array([one.results for one in each]),
            **{name: values / self.levels for name, values in fractions.items()},
            "df": np.array([one.df for one in each]),
            "biased": self._biased,
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each ``level``, from its ``n`` results in the ``runs`` that were kept.

        These are fractions of the level: the ``bias``; the standard deviations ``repeatability``,
        ``between_runs`` and ``intermediate_precision``, of which the first two are NaN unless
        some run has two results; the accuracy profile's ``low`` and ``high``; and the
        ``allowance`` c. ``df`` belongs to the profile. ``biased`` says that the bias is both
        significant and larger than the intermediate precision.
        """
        import pandas as pd

        return pd.DataFrame(self._columns())

    def __repr__(self) -> str:
        lines = [
            f"Validation from {len(set(self.run))} runs, with {100 * self.confidence_level:g}% "
            "prediction limits for one result's error"
        ]
        columns = self._columns()
        for place, level in enumerate(self.levels):
            row = {name: values[place] for name, values in columns.items()}
            replicated = row["n"] > row["runs"]
            within = f"repeatability {row['repeatability']:.1%}, " if replicated else ""
            lines.append(
                f"Level {level:g}: bias {row['bias']:+.1%}, {within}intermediate precision "
                f"{row['intermediate_precision']:.1%}, limits {row['low']:+.1%} to "
                f"{row['high']:+.1%}"
            )
        return "\n".join([*lines, *remarks(self)])

    @np.errstate(divide="ignore", invalid="ignore")  # A past limit may be 0 or less.
    def _log_profile(self) -> LogAccuracyProfile:
        """A curve in log x errs by factors, which as differences would put a limit below 0."""
        errors, widths = np.log10(self.estimate / self.known), np.log10(self.high / self.low)
        kept = [own & self._kept for own in self._rows]
        precision = [Precision.of(errors[own], self._run[own]) for own in kept]
        usual = [np.median(widths[own]) / 2 for own in kept]
        return LogAccuracyProfile(
            np.log10(self.levels),
            np.array([each.bias for each in precision]),
            np.array([each.half_width(self.confidence_level) for each in precision]),
            np.nan_to_num(usual, posinf=0),
        )

    def _widen(
        self, fitted: "CurveFit", limits: ConfidenceSets, confidence_level: float
    ) -> ConfidenceSets:
        require_same_level(self.confidence_level, confidence_level)
        in_logs = fitted.shape.axis.logarithmic and (self.estimate[self._kept] > 0).all()
        profile = self._log_profile() if in_logs else self._profile
        wider, estimate = profile.widened(limits, fitted.lowest), limits.estimate
        # The allowance is interpolated, so no amount between two levels is far from them.
        outside = np.logical_or(estimate < self.levels[0], estimate > self.levels[-1])
        flags: dict[str, Bools | bool] = dict.fromkeys(self.flags, True)
        flags["far from the controls"] = outside & far_from(self.levels, estimate)
        return wider.flagged(flags)


def remarks(validation: Validation) -> list[str]:
    """What its flags mean for this method, with the levels and runs at fault."""
    biased = ", ".join(f"{level:g}" for level in validation.levels[validation._biased])
    set_aside = ", ".join(map(str, validation.set_aside))
    kept = ", ".join(str(name) for name in validation.failed if name not in validation.set_aside)
    meanings = {
        "method biased": f"Bias is a larger error than scatter at {biased}. Look for its cause: "
        "more replicates will not help.",
        "runs set aside": f"Failed runs, set aside: {set_aside}.",
        "few runs dominate": f"Failed runs, kept in the figures: {kept}.",
        "runs often fail": "Over a tenth of the runs have failed, or the last two. The method may "
        "have changed, and the limits do not allow for that.",
        "controls drift": f"The errors shift over time (p = {validation.drift().p_value:.2g}).",
    }
    return [meanings[flag] for flag in validation.flags]
