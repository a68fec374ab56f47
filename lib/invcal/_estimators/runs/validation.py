"""Validate a method from known samples in a few runs, and carry what they show into new results."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from ..common import Bools, Floats, InputError, Ints, Option, Values, require
from ..common.confidence_sets import INTERVAL, Axis, ConfidenceSets, LogAxis
from ..common.significance import FLAG_LEVEL, SignificanceTest, rejects, t_quantile
from .controls import drift_test, far_from, outlying, read_results, require_same_level

if TYPE_CHECKING:
    import pandas as pd

    from ..curves.model import CurveFit

Runs = Iterable[Hashable]
FEWEST_RUNS = 3
_SAME_LEVEL = 1.1  # Samples that are weighed out afresh for each run differ a little.
_OFTEN = 0.1
_FALSE_ALARM = 0.01  # The nominal chance, over a whole validation, of failing a sound run.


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


def gross_errors(
    errors: Floats, run: Ints, sound: Bools, half_width: float, chance: float
) -> Bools:
    """One level's outliers that the ``sound`` results would give with less than this ``chance``.

    Rounded results can agree so well that any difference stands out. So an error within twice the
    curve's usual ``half_width`` of the others is never gross.
    """
    if sound.all() or len(np.unique(run[sound])) < 2:
        return ~np.isfinite(errors)
    usual = Precision.of(errors[sound], run[sound])
    reach = max(usual.half_width(1 - chance), 2 * half_width)
    return outlying(errors) & (np.abs(errors - usual.bias) > reach)


@dataclass(frozen=True)
class AccuracyProfile:
    """At each level, a new result's error should lie within ``bias`` ± ``half_width``.

    ``usual`` is the half-width of the limits that the curves gave. All lie along the ``axis``.
    """

    levels: Floats
    bias: Floats
    half_width: Floats
    usual: Floats
    axis: Axis

    @property
    def margin(self) -> Floats:
        """The part of the half-width that the curves' own limits do not explain."""
        return np.sqrt(np.maximum(self.half_width**2 - self.usual**2, 0))

    def at(self, values: Floats, estimate: Values) -> Floats:
        """Carry a figure from the levels to a result, placed by what the levels read on average."""
        found = np.maximum.accumulate(self.levels + self.bias)
        if self.axis.logarithmic:  # Beyond the levels, an error stays the same factor.
            return np.asarray(np.interp(estimate, found, values))
        if found[-1] <= 0:
            raise InputError(
                "The QC samples read 0 or less on average, so they cannot support any result. "
                "Check their known amounts, and the standards."
            )
        return np.interp(estimate, found, values) * np.maximum(estimate / found[-1], 1)

    @np.errstate(invalid="ignore")  # An infinite limit stays as it is.
    def widened(self, limits: ConfidenceSets, lowest: float) -> ConfidenceSets:
        """Add the margin and undo the bias, but move no limit inwards. Two rays stay."""
        # A reading beyond the curve has no estimate, and its one limit stands in.
        finite_limit = np.where(np.isfinite(limits.high), limits.high, limits.low)
        centre = np.where(np.isfinite(limits.estimate), limits.estimate, finite_limit)
        centre = self.axis.position(centre)
        extra, movable = self.at(self.margin, centre), np.asarray(limits.shape) == INTERVAL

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


def validate(
    results: Iterable[object],
    known: ArrayLike,
    run: Iterable[Hashable],
    confidence_level: float | None = None,
    *,
    set_aside: bool = True,
) -> "Validation":
    """Measure a method's bias and precision from quality-control (QC) samples in several runs.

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
        Whether to leave failed runs out of the figures. They are named either way. If more than one
        has failed, and over a tenth of them all, such errors are part of the method, and they stay.

    Raises
    ------
    InputError
        If a level has results from fewer than 3 runs, or the results were widened already.

    Notes
    -----
    At each level, a one-way analysis of variance gives the prediction interval (or β-expectation
    tolerance interval) for the error of one result in a new run. New limits are widened by the
    margin c, the part of it that a usual curve's limits leave out, and moved for the bias. The
    estimate is not corrected, and neither limit moves inwards. The chapter real-runs derives this.

    The bias and c are interpolated between levels. Above the highest they grow in proportion, and
    below the lowest they stay as they are, which errs on the wide side. For a curve with
    ``log_amount`` the widening is in logarithms, and beyond the levels stays the same factor.

    A run has failed if a result is infinite, or lies over 4 robust standard deviations from its
    level's median and outside the other runs' prediction interval at the level 1 - 0.01/N, for N
    results in all. The limits do not allow for such failures: each new run needs QC samples of its
    own. They also assume that new runs are like the old.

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
    flat = isinstance(results, list | tuple) or getattr(results, "ndim", None) == 1
    if flat and all(isinstance(item, Real) for item in results):  # They claim no uncertainty.
        results = dict.fromkeys(("estimate", "low", "high"), results)
    columns, amounts, level = read_results(results, known, confidence_level)
    return Validation(columns, amounts, run, level, require.switch(set_aside, "set_aside"))


def _levels(known: Floats) -> Ints:
    """Each amount's place among the levels."""
    starts = [known.min()]
    for amount in np.unique(known):
        if amount > _SAME_LEVEL * starts[-1] * (1 - 1e-9):
            starts.append(amount)
    return np.searchsorted(starts, known, "right") - 1


def _usual(half_widths: Floats) -> float:
    """If most limits were unbounded, the curve's part is unknown, and none is credited."""
    return float(np.nan_to_num(np.median(half_widths), posinf=0))


class Validation:
    """What QC samples in several runs have shown. Make one with :func:`validate`.

    Attributes
    ----------
    known, estimate, low, high, run
        Each past result, with its true amount and its run.
    levels : ndarray
        The QC levels, in rising order.
    confidence_level : float
        That of the past limits, of the profile, and of any limits that are to be widened.
    failed : tuple
        The runs that have a gross error.
    set_aside : tuple
        Those of them that the figures leave out: all, unless that was declined, over a tenth
        failed, or a level would have under 3 runs left. One with an infinite estimate never stays.
    dominant : tuple of int
        The positions, from 0, of gross errors that stay in the figures and double a level's limits.
    """

    def __init__(
        self,
        _results: Floats,
        _known: Floats,
        _runs: Runs,
        _level: float,
        _set_aside: bool,
        _judge_tails: bool = True,
    ) -> None:
        # Without _judge_tails, any number of runs may be set aside, and no result is dominant.
        self.estimate, self.low, self.high = _results
        self.known, self.confidence_level = _known, _level
        names, run = require.labels(_runs, "run")
        require.same_length(results=_known, run=run)
        self.run, self._run, self._level = tuple(names[i] for i in run), run, _levels(_known)
        self._rows = [self._level == place for place in range(self._level.max() + 1)]
        self.levels = np.array([np.median(_known[own]) for own in self._rows])
        scale = self.levels[self._level] / _known
        self._errors = (self.estimate - _known) * scale
        with np.errstate(invalid="ignore"):  # Both limits may be infinite.
            self._half_widths = (self.high - self.low) * scale / 2

        usable = ~np.isin(run, run[~np.isfinite(self.estimate)])
        self._require_runs(usable)
        gross, chance = np.zeros(len(run), dtype=bool), _FALSE_ALARM / len(run)
        for own in self._rows:
            errors, usual = self._errors[own], _usual(self._half_widths[own])
            other_runs = ~np.isin(run[own], run[own][outlying(errors)])
            gross[own] = gross_errors(errors, run[own], other_runs, usual, chance)
        self._failed = np.isin(run, run[gross])
        enough = min(self._runs_left(~self._failed)) >= FEWEST_RUNS
        self.failed = tuple(names[i] for i in np.unique(run[self._failed]))
        self._often = len(self.failed) > max(1, _OFTEN * len(names))
        routine = self._often and _judge_tails
        self._kept = ~self._failed if _set_aside and enough and not routine else usable
        self.set_aside = tuple(names[i] for i in np.unique(run[~self._kept]))
        self._precision, self._profile = self._measure(self._errors, self._half_widths, Axis())
        found = [place for own in self._rows for place in self._dominant(own & self._kept, chance)]
        self.dominant = tuple(sorted(found)) if _judge_tails else ()
        chance = FLAG_LEVEL / len(self.levels)
        self._biased = np.array([each.is_biased(chance) for each in self._precision])

    def _measure(
        self, errors: Floats, half_widths: Floats, axis: Axis
    ) -> tuple[list[Precision], AccuracyProfile]:
        kept = [own & self._kept for own in self._rows]
        precision = [Precision.of(errors[own], self._run[own]) for own in kept]
        bias = np.array([each.bias for each in precision])
        reach = np.array([each.half_width(self.confidence_level) for each in precision])
        usual = np.array([_usual(half_widths[own]) for own in kept])
        return precision, AccuracyProfile(axis.position(self.levels), bias, reach, usual, axis)

    def _dominant(self, rows: Bools, chance: float) -> list[int]:
        """The fewest gross errors, worst first, without which a level's limits would be halved."""
        errors, run, level = self._errors[rows], self._run[rows], self.confidence_level
        usual = _usual(self._half_widths[rows])
        gross = gross_errors(errors, run, ~outlying(errors), usual, chance)
        whole, rest = Precision.of(errors, run).half_width(level), np.ones(len(run), dtype=bool)
        worst_first = np.argsort(-np.abs(errors - np.median(errors)))
        for place in worst_first[gross[worst_first]]:
            rest[place] = False
            if Precision.of(errors[rest], run[rest]).half_width(level) < whole / 2:
                return np.flatnonzero(rows)[~rest].tolist()
        return []

    def _runs_left(self, kept: Bools) -> list[int]:
        return [len(np.unique(self._run[own & kept])) for own in self._rows]

    def _require_runs(self, usable: Bools) -> None:
        beyond = ", ".join(f"{x:g}" for x in np.unique(self.known[np.isinf(self.estimate)]))
        cause = f" Runs with an infinite estimate (at {beyond}) do not count." if beyond else ""
        for level, runs in zip(self.levels, self._runs_left(usable), strict=True):
            if runs < FEWEST_RUNS:
                raise InputError(
                    f"The QC level {level:g} has results from {runs} run(s), and needs "
                    f"{FEWEST_RUNS}.{cause} Add runs, or leave out the level at fault."
                )

    @property
    def flags(self) -> tuple[str, ...]:
        """Warnings about the method, explained in :data:`invcal.FLAGS`."""
        failed = np.bincount(self._run, self._failed) > 0
        raised = {
            "method biased": self._biased.any(),
            "runs set aside": bool(self.set_aside),
            "few runs dominate": self.failed != self.set_aside or self.dominant,
            "runs often fail": self._often or failed[-2:].all(),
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

    def to_frame(self) -> "pd.DataFrame":
        """A row for each ``level``, from its ``n`` results in the ``runs`` that were kept.

        These are fractions of the level: the ``bias``; the standard deviations ``repeatability``,
        ``between_runs`` and ``intermediate_precision``, of which the first two are NaN unless
        some run has two results; the accuracy profile's ``low`` and ``high``; and the
        margin c, as ``allowance``. ``df`` belongs to the profile. ``biased`` says that the bias is
        both significant and larger than the intermediate precision.
        """
        import pandas as pd

        profile, each = self._profile, self._precision
        within, between, total = np.array([(one.within, one.between, one.total) for one in each]).T
        fractions = {
            "bias": profile.bias,
            "repeatability": np.sqrt(within),
            "between_runs": np.sqrt(between),
            "intermediate_precision": np.sqrt(total),
            "low": profile.bias - profile.half_width,
            "high": profile.bias + profile.half_width,
            "allowance": profile.margin,
        }
        columns = {
            "level": self.levels,
            "runs": np.array([one.runs for one in each]),
            "n": np.array([one.results for one in each]),
            **{name: values / self.levels for name, values in fractions.items()},
            "df": np.array([one.df for one in each]),
            "biased": self._biased,
        }
        return pd.DataFrame(columns)

    def __repr__(self) -> str:
        lines = [
            f"Validation from {len(set(self.run))} runs, with {100 * self.confidence_level:g}% "
            "prediction limits for one result's error"
        ]
        for row in self.to_frame().to_dict("records"):
            replicated = row["n"] > row["runs"]
            within = f"repeatability {row['repeatability']:.1%}, " if replicated else ""
            lines.append(
                f"Level {row['level']:g}: bias {row['bias']:+.1%}, {within}intermediate precision "
                f"{row['intermediate_precision']:.1%}, limits {row['low']:+.1%} to "
                f"{row['high']:+.1%}"
            )
        return "\n".join([*lines, *remarks(self)])

    def _error(self, estimate: Values) -> Floats:
        """How far from the truth the accuracy profile expects such a result to be, at most."""
        if self.set_aside and "runs often fail" in self.flags:
            return np.full(np.shape(estimate), np.nan)  # The latest runs are not in the profile.
        profile = self._profile
        return profile.at(np.abs(profile.bias) + profile.half_width, estimate)

    def _widen(
        self, fitted: "CurveFit", limits: ConfidenceSets, confidence_level: float
    ) -> ConfidenceSets:
        require_same_level(self.confidence_level, confidence_level)
        profile = self._profile
        if fitted.shape.axis.logarithmic and (self.estimate[self._kept] > 0).all():
            # A curve in log x errs by factors, which as differences would put a limit below 0.
            with np.errstate(divide="ignore", invalid="ignore"):  # A past limit may be 0 or less.
                errors, widths = np.log10([self.estimate / self.known, self.high / self.low])
                profile = self._measure(errors, widths / 2, LogAxis())[1]
        wider, estimate = profile.widened(limits, fitted.lowest), limits.estimate
        # The margin is interpolated, so no amount between two levels is far from them.
        outside = np.logical_or(estimate < self.levels[0], estimate > self.levels[-1])
        flags: dict[str, Bools | bool] = dict.fromkeys(self.flags, True)
        flags["far from the controls"] = outside & far_from(self.levels, estimate)
        return wider.flagged(flags)


def remarks(validation: Validation) -> list[str]:
    """What its flags mean for this method, with the levels and runs at fault."""
    biased = ", ".join(f"{level:g}" for level in validation.levels[validation._biased])
    set_aside = ", ".join(map(str, validation.set_aside))
    kept = ", ".join(str(name) for name in validation.failed if name not in validation.set_aside)
    dominant = ", ".join(
        f"{validation.estimate[i]:.3g} for {validation.known[i]:g} in run {validation.run[i]}"
        for i in validation.dominant
    )
    kept = f"Failed runs, kept in the figures: {kept}. " if kept else ""
    dominant = f"These results more than double the limits: {dominant}." if dominant else ""
    meanings = {
        "method biased": f"Bias is a larger error than scatter at {biased}. Look for its cause: "
        "more replicates will not help.",
        "runs set aside": f"Failed runs, set aside: {set_aside}.",
        "few runs dominate": (kept + dominant).strip(),
        "runs often fail": "Over a tenth of the runs have failed, or the last two. The method may "
        "have changed, or such errors may be usual for it.",
        "controls drift": f"The errors shift over time (p = {validation.drift().p_value:.2g}).",
    }
    return [meanings[flag] for flag in validation.flags]
