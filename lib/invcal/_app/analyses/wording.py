"""The command's words for the library's messages, and phrases that several analyses share."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from ..._estimators.common.messages import Either, Message, Option, Part, Position
from ..._estimators.common.require import InputError, message_of
from ..._estimators.curves.curve import Curve
from ..reader.log import UnsettledError
from .options import Options, dashed


def for_command(text: str, address: Callable[[int], str] | None = None) -> str:
    """Word a message for the command: ``--model 4pl`` where Python says ``model='4pl'``.

    ``address`` says where in the user's file the standard at a position is. All that leaves an
    analysis has been through this function, so the outputs never need it.
    """

    def word(part: Part) -> str:
        if isinstance(part, Option):
            return _as_typed(part)
        if isinstance(part, Either):
            return part.command
        if isinstance(part, Position) and address:
            return address(part.index)
        return str(part)

    return "".join(map(word, text.parts)) if isinstance(text, Message) else text


def _as_typed(option: Option) -> str:
    name = "--seed" if option.name == "rng" else dashed(option.name)
    if not option.values or option.values[0] is True:
        return name
    # Windows's shell would swallow a bare ^.
    values = (f'"{value}"' if "^" in value else value for value in map(str, option.values))
    return f"{name} {' or '.join(values)}"


@contextmanager
def errors_for_command() -> Iterator[None]:
    try:
        yield
    except UnsettledError:
        raise  # It is in the command's words already, and has its answers.
    except InputError as error:
        raise InputError(for_command(message_of(error))) from None


MODELS = {
    "line": "straight line",
    "origin": "straight line through the origin",
    "quadratic": "quadratic",
    "4pl": "four-parameter logistic curve",
    "5pl": "five-parameter logistic curve",
}
_RATIO_LIMITS = {
    "inversion": "by Fieller's theorem",
    "wald": "by the delta method on the log scale",
    "profile": "by profiling the sum of squares (inverting the F test)",
}
WALD_LIMITS = "as the estimate ± t standard errors (the delta method)"
_PARAMETERS = {
    "A": "the response at zero (A)",
    "B": "the steepness (B)",
    "C": "the position (C)",
    "D": "the far plateau (D)",
    "G": "the asymmetry (G)",
}


def formula(model: str, log_amount: bool = False) -> str:
    x, square = ("log₁₀ x", "(log₁₀ x)²") if log_amount else ("x", "x²")
    return {
        "line": f"intercept + slope · {x}",
        "origin": f"slope · {x}",
        "quadratic": f"intercept + slope · {x} + curvature · {square}",
        "4pl": "D + (A − D) / (1 + (x/C)^B)",
        "5pl": "D + (A − D) / (1 + (x/C)^B)^G",
    }[model]


def sigma_of(curve: Curve) -> str:
    reading = "the natural log of a reading" if curve.log_response else "a reading"
    if curve.power:
        reading += " of weight 1"
    return f"Sigma is the standard deviation of {reading}, on {curve.df} degrees of freedom."


def for_each(count: int, things: str, article: str = "a") -> str:
    """The start of a sentence about one fit, or about each of several."""
    return f"For each of {count} {things}, {article}" if count > 1 else article.capitalize()


def design(curves: Sequence[Curve], readings: str, levels: str) -> str:
    """As in "12 readings at 6 levels"."""
    sizes = span(len(curve.x) for curve in curves)
    counts = span(len(np.unique(curve.x)) for curve in curves)
    return f"{sizes} {readings} at {counts} {levels}"


def fitted_by(curves: Sequence[Curve], options: Options) -> str:
    first, weights = curves[0], options.weights
    how = "Huber's robust method" if options.robust else "least squares"
    if first.log_response:
        how += " on the logarithm of the response"
    if weights == "power":
        powers = span((round(curve.power, 2) for curve in curves), "g")
        how += f", with variance proportional to an estimated power ({powers}) of the response"
    elif weights == "auto":
        third = "power-of-concentration" if first.log_amount else "two-component"
        how += (
            f", with weights from an average of constant, counting and {third} variance "
            "functions, each counted by its restricted likelihood"
        )
    else:
        how += with_weights(weights)
    return how + fixing(first.fixed)


def with_weights(weights: str | None) -> str:
    return f", with weights {weights.replace('^2', '²')}" if weights else ""


def fixing(fixed: Mapping[str, float]) -> str:
    values = " and ".join(f"{_PARAMETERS[name]} at {value:g}" for name, value in fixed.items())
    return f", fixing {values}" if fixed else ""


def of_counts(options: Options, controls_responded: bool) -> Iterator[str]:
    """What was done about the response of undosed subjects, and about extra scatter."""
    if options.control_mortality:
        yield f"A control response of {100 * options.control_mortality:g}% was taken as known."
    elif options.control_mortality is None and controls_responded:
        yield "The control response was estimated with the fit."
    if options.heterogeneity:
        yield "Variances were multiplied by χ²/df where that was above 1, with Student's t."


def limits_found(options: Options, how: str = "") -> str:
    """By default, ``how`` is as for a dose or a potency."""
    how = how or _RATIO_LIMITS[options.method]
    return f"{100 * options.confidence_level:.8g}% confidence limits were found {how}"


def span(values: Iterable[float], form: str = ",") -> str:
    """The least and the greatest, or the one value if they are the same."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(format(end, form) for end in (ordered[0], ordered[-1])))


def upper_first(text: str) -> str:
    """Unlike ``str.capitalize``, it leaves the rest as it is."""
    return text[:1].upper() + text[1:]
