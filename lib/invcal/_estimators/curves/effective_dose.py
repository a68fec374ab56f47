"""The dose at which a logistic curve reaches a given effect: EC50, IC50 and any ECx.

The response aimed at may itself be made of the estimated plateaus, and the limits allow for that.
"""

from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np
from scipy import special

from ..common import Bools, ConfidenceSets, Either, Floats, InputError, Message, Option, require
from ..common.least_squares import REACH, Profile
from ..common.significance import FLAG_LEVEL, critical_value, level_means, t_quantile
from .logistic import NEAR_A_PLATEAU, Logistic, evaluate, log_amount, log_odds
from .model import CurveFit

METHODS = ("profile", "wald")
_A, _D, _B, _C = range(4)


@dataclass(frozen=True)
class Target:
    """The response ``of_a``·A + ``of_d``·D + ``constant``."""

    of_a: float = 0
    of_d: float = 0
    constant: float = 0

    @classmethod
    def read(cls, proportion: float | None, absolute: bool, response: float | None) -> Self:
        absolute = require.switch(absolute, Option("absolute"))
        if response is None:
            fraction = 0.5 if proportion is None else proportion
            require.probability(fraction, Option("proportion"))
            return cls(1 - fraction, 0 if absolute else fraction)
        if proportion is not None or absolute:
            remedy = Message("leave out the proportion and ", Option("absolute"), ".")
            raise InputError("A stated response is the whole target; ", remedy)
        values = require.column(response, Option("response"))
        if len(values) > 1:
            raise InputError(Option("response"), " has several values; ask for one at a time.")
        return cls(constant=float(values[0]))

    def fraction(self, parameters: Floats) -> Floats:
        """How far it lies along from A to D."""
        if self.of_d:
            return np.full_like(parameters[_A], self.of_d)
        at_zero, at_infinity = parameters[:2]
        return ((self.of_a - 1) * at_zero + self.constant) / (at_infinity - at_zero)

    def slopes(self, parameters: Floats, log_dose: Floats, mirrored: bool) -> Floats:
        """The derivatives, by each parameter, of the curve at a dose less the target."""
        jacobian = evaluate(parameters, log_dose, False, mirrored)[1]
        jacobian[_A] -= self.of_a
        jacobian[_D] -= self.of_d
        return jacobian


def check_curve(fitted: CurveFit, target: Target) -> None:
    shape = fitted.shape
    if not isinstance(shape, Logistic):
        logistic, other = Option("model", "4pl"), "invert(response, mean_response=True)"
        raise InputError(
            Message("An effective dose needs a curve with plateaus; fit ", logistic, "."),
            Either(f" For the amount at a stated response on this curve, use {other}."),
        )
    if "C" in shape.fixed.known:
        raise InputError("C is fixed, so the curve's position was not estimated; leave C free.")
    first, last = np.exp(shape.predict(fitted.ends)) if shape.log else shape.predict(fitted.ends)
    if target.of_a and not target.of_d and abs(last) > abs(first) and not _flat(fitted):
        raise InputError(
            "An absolute effect is a fall from the undosed response towards zero, but this "
            "response grows with the dose. ",
            Message("State the response to reach, such as ", Option("response", 50), "."),
        )


def effective_dose(
    fitted: CurveFit, target: Target, method: str, confidence_level: float
) -> ConfidenceSets:
    """For a batch of logistic curves with at most one batch axis."""
    shape, df = cast(Logistic, fitted.shape), fitted.variance_df
    t, doses = critical_value(confidence_level, df), np.log(shape.levels[shape.levels > 0])
    with np.errstate(all="ignore"):  # A target beyond a plateau has no dose.
        parameters, mirrored = shape.parameters, shape.fixed.mirrored
        estimate = parameters[_C] + log_odds(parameters, target.fraction(parameters), mirrored)
        slopes = target.slopes(parameters, estimate, mirrored)
        error = np.sqrt(fitted.variance * shape.variance_of(slopes / slopes[_C]))
        never = ~np.isfinite(estimate)
        limits = ConfidenceSets.symmetric(estimate, error, t, df)
        beyond = limits.outside(doses)
        if np.any(own := never | (method == "profile")):
            found, low, high = _profiled(fitted, target, estimate, t * error, t)
            low, high = np.where(own, low, limits.low), np.where(own, high, limits.high)
            limits = replace(limits, estimate=np.where(own, found, estimate), low=low, high=high)
        # Half of no effect has no dose. A fixed target can still be said to lie beyond the doses.
        flat = _flat(fitted) & bool(target.of_d) & (not {"A", "D"} <= set(shape.fixed.known))
        low, high = np.where(flat, -np.inf, limits.low), np.where(flat, np.inf, limits.high)
        rests_on = [place for place, part in ((_A, target.of_a), (_D, target.of_d)) if part]
        flags = {
            "no effect": np.isinf(low) & np.isinf(high) & _flat(fitted),
            "never reached": never,
            "extrapolation": beyond,
            "plateau missing": np.any([_short_of(place, fitted) for place in rests_on], axis=0),
            "open limit": (np.isinf(low) | np.isinf(high)) & ~never & ~beyond & ~flat,
            "no scatter": fitted.variance == 0,
        }
        error = np.where(never, np.inf, np.exp(estimate) * error)
        limits = replace(limits, estimate=np.exp(limits.estimate), standard_error=error)
        return limits.between(np.exp(low), np.exp(high), 0).flagged(flags)


def _flat(fitted: CurveFit) -> Bools:
    """Whether an F test finds the curve no better than one mean for every dose."""
    y, weights = fitted.y, fitted.weights
    if fitted.robust_weights is not None:
        y = fitted.means
    centre = np.average(y, axis=-1, weights=weights, keepdims=True)
    gain = np.sum(weights * ((y - centre) ** 2 - (y - fitted.means) ** 2), axis=-1)
    terms = max(fitted.n_free - 1, 1)
    by_chance = terms * special.fdtri(terms, fitted.variance_df, 1 - FLAG_LEVEL)
    return np.asarray(gain <= by_chance * fitted.variance)


def _problem(fitted: CurveFit, target: Target) -> tuple[Profile, Floats]:
    """The fit to the levels' means with the dose fixed, and its sum of squares with it free."""
    shape = cast(Logistic, fitted.shape)
    # A robust curve is the least-squares curve of its own fitted values.
    y = fitted.y if fitted.robust_weights is None else fitted.means
    means = level_means(fitted.level, y, fitted.weights)[0]
    means, weights, fits = (
        np.broadcast_to(each, means.shape).reshape(-1, len(shape.levels)).T
        for each in (means, shape.level_weights, level_means(fitted.level, fitted.means, 1.0)[0])
    )
    through = _Through(shape, target, means)
    sums = np.sum(weights * (means - fits) ** 2, axis=0)
    return Profile(through.model, through.restarts, means, weights), sums


def _short_of(plateau: int, fitted: CurveFit) -> Bools:
    """Whether the doses may stop short of an estimated plateau, by a one-sided profile test.

    The delta method will not do: a curve that levels off by chance at the last dose looks sure.
    """
    shape = cast(Logistic, fitted.shape)
    dose = shape.levels[0 if plateau == _A else -1]
    if dose == 0 or plateau not in shape.free:
        return np.zeros(np.shape(fitted.variance), dtype=bool)
    fraction = NEAR_A_PLATEAU if plateau == _A else 1 - NEAR_A_PLATEAU
    parameters = shape.parameters.reshape(len(shape.parameters), -1)
    near = np.ravel(np.abs(shape.fractions(dose) - plateau) < NEAR_A_PLATEAU)
    if near.any():
        profile, sums = _problem(fitted, Target(1 - fraction, fraction))
        held = np.full_like(sums, np.log(dose))
        lost = profile.anywhere(held, np.vstack([parameters, held]), near)[1] - sums[near]
        allowed = t_quantile(FLAG_LEVEL, fitted.variance_df) ** 2 * np.ravel(fitted.variance)
        near[near] = lost > allowed[near]
    return ~near.reshape(np.shape(fitted.variance))


def _profiled(
    fitted: CurveFit, target: Target, estimate: Floats, guess: Floats, t: Floats
) -> tuple[Floats, Floats, Floats]:
    """The log dose and its limits. A target that is never reached lies at one end or the other."""
    shape = cast(Logistic, fitted.shape)
    (profile, sums), margin = _problem(fitted, target), np.ravel(t * fitted.variance**0.5)
    parameters = shape.parameters.reshape(len(shape.parameters), -1)
    doses = np.log(shape.levels[shape.levels > 0])
    ends = doses[0] - REACH, doses[-1] + REACH
    found = np.ravel(estimate).copy()
    best = np.vstack([parameters, found])
    if np.any(far := ~((ends[0] < found) & (found < ends[1]))):
        (below, below_sums), (above, above_sums) = (
            profile.anywhere(np.full_like(found, end), best, far) for end in ends
        )
        # A flat curve may point either way by chance, and then the end that the data allow wins.
        ceiling = (sums + margin**2)[far]
        onward = np.ravel(target.fraction(parameters))[far] > 0
        decided = (above_sums <= ceiling) != (below_sums <= ceiling)
        onward = np.where(decided, above_sums <= ceiling, onward) | bool(target.of_a)
        onward = np.where(np.isfinite(found[far]), found[far] > ends[0], onward)
        best[:, far], found[far] = np.where(onward, above, below), np.where(onward, np.inf, -np.inf)
    step = np.clip(np.nan_to_num(np.ravel(guess), nan=1), 1e-12, 1)
    low, high = profile.limits(best, sums, margin, step, ends)
    # Of a dose that far out, all that is known is that it is not among those tried.
    low = np.where(found == np.inf, np.minimum(low, doses[-1]), np.minimum(low, found))
    high = np.where(found == -np.inf, np.maximum(high, doses[0]), np.maximum(high, found))
    size = np.shape(estimate)
    return found.reshape(size), low.reshape(size), high.reshape(size)


class _Through:
    """Curves that meet the target at a given dose, whose logarithm is an extra, last parameter.

    That condition takes up one of the curve's own parameters. It is C for a relative target. For
    any other it is a plateau if one is free, since C runs away as a plateau nears the target.
    """

    def __init__(self, shape: Logistic, target: Target, means: Floats) -> None:
        self._shape, self._target, self._mirrored = shape, target, shape.fixed.mirrored
        self._log_x = log_amount(shape.levels)[:, None]
        self._ends = (np.exp(means) if shape.log else means)[[0, -1]]
        fraction = np.nan_to_num(np.ravel(target.fraction(shape.parameters)))
        self._fraction = np.clip(fraction, 0.05, 0.95)
        nearer = _D if target.of_a or self._fraction.mean() >= 0.5 else _A
        self._taken = nearer if nearer in shape.free and not target.of_d else _C

    def _curve(self, parameters: Floats) -> Floats:
        curve, log_dose, target = parameters[:-1].copy(), parameters[-1], self._target
        if self._taken == _C:
            curve[_C] = log_dose - log_odds(curve, target.fraction(curve), self._mirrored)
        else:  # The curve less the target is linear in the plateaus.
            slopes, other = target.slopes(curve, log_dose, self._mirrored), _A + _D - self._taken
            remainder = target.constant - slopes[other] * curve[other]
            curve[self._taken] = remainder / slopes[self._taken]
        return curve

    def model(self, parameters: Floats) -> tuple[Floats, Floats]:
        curve = self._curve(parameters)
        value, jacobian = evaluate(curve, self._log_x, self._shape.log, self._mirrored)
        slopes = self._target.slopes(curve, parameters[-1], self._mirrored)
        # The chain rule: each parameter also moves the one that the condition takes up.
        jacobian -= jacobian[self._taken] * (slopes / slopes[self._taken])[:, None]
        # Further out on a plateau than this, the curve's distance from it is lost in rounding.
        placed = self._taken == _C or np.abs(slopes[self._taken]) > 1e-12
        sound = placed & (np.abs(curve[_B]) < 7) & np.isfinite(jacobian).all(axis=(0, 1))
        value[:, ~sound] = np.nan
        return value, np.concatenate([self._shape.fixed.zero_jacobian(jacobian), 0 * jacobian[:1]])

    def restarts(self, parameters: Floats) -> list[Floats]:
        """A gentle curve and a steep one, both between the first and last doses' responses."""
        starts = []
        for steepness in (0.7, 4.0):
            start = parameters.copy()
            start[:2], start[_B], start[4:-1] = self._ends, np.log(steepness), 0
            curve = self._shape.fixed.insert(start[:-1])
            curve[_C] = start[-1] - log_odds(curve, self._fraction, self._mirrored)
            starts.append(start)
        return starts
