"""What an assignment's ``key`` cell is written with. A key lists every defensible answer.

A hint belongs to one wrong answer, and must be true for every student who gives that answer.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from invcal import Estimate, SignificanceTest

from .answers import is_right, plain

Key = dict[str, Any]
Slips = Iterable[tuple[Any, str]]  # What a usual mistake gives, and the hint for it.
_THREE_FIGURES = 0.006  # A little over the most that rounding to them can move a number.


class UnclearDataError(Exception):
    """These data would not be fair to mark, so others are drawn."""


def fair_only_if(condition: Any) -> None:
    if not condition:
        raise UnclearDataError


def choice(
    marks: int,
    options: Sequence[str],
    verdicts: Iterable[str],
    hints: Mapping[str, str],
    follows: Key | None = None,
) -> Key:
    """A decision, on which the ``verdicts`` of all the defensible methods must agree.

    ``hints`` has the hint for each option in case it is wrong. ``follows`` is from `comparison`.
    """
    right = sorted(set(verdicts))
    fair_only_if(len(right) == 1)
    *first, last = (f'"{option}"' for option in options)
    slips = [(option, hint) for option, hint in hints.items() if option not in right]
    key = _key(marks, f"{', '.join(first)} or {last}", right, [], 0.0)
    return key | {"options": list(options), "slips": slips, "follows": follows}


def comparison(
    value: float, answer: str, under: str, within: str, over: str, cases: Slips = ()
) -> Key:
    """The verdicts that follow if ``value`` is under, within or over the student's own ``answer``.

    ``cases`` pairs some wrong values of that answer with the verdict that their method leads to.
    """
    verdicts = {"under": under, "within": within, "over": over}
    return {"value": float(value), "answer": answer, **verdicts, "cases": list(cases)}


def against_specification(specification: float) -> Key:
    return comparison(specification, "limits", "above", "undecided", "below")


def against_permit(permit: float, client: str) -> Key:
    under, over = ("shown", "not shown") if client == "regulator" else ("not shown", "shown")
    return comparison(permit, "one_sided_limit", under, "not shown", over)


def number(
    marks: int, right: Sequence[Any], slips: Slips = (), tolerance: float | None = None
) -> Key:
    """By default, rounding to three significant figures is allowed."""
    values = [plain(value) for value in right]
    if tolerance is None:
        tolerance = _THREE_FIGURES * max(abs(value) for value in values)
    return _key(marks, "a number", values, slips, tolerance)


def limits(
    marks: int, right: Sequence[Estimate], slips: Slips = (), proportion: float = 0.02
) -> Key:
    """Each limit may be out by this proportion of the half-width: less than 1.96 differs from t."""
    tolerance = proportion * min(result.high - result.low for result in right) / 2
    pairs = [plain(result) for result in right]
    fair_only_if(np.isfinite(pairs).all())
    return _key(marks, "the two limits, as (low, high)", pairs, slips, tolerance)


def as_printed(test: SignificanceTest) -> float:
    """The tolerance for a test's statistic, which the library prints to two decimal places."""
    return max(0.0051, _THREE_FIGURES * test.statistic)


def with_normal_deviate(results: Iterable[Estimate]) -> Slips:
    hint = (
        "These limits are 1.96 standard errors each way. The scatter was estimated from few "
        "readings, so the multiplier must be Student's t."
    )
    for result in results:
        half_width = 1.96 * result.standard_error
        yield (result.estimate - half_width, result.estimate + half_width), hint


def _key(marks: int, form: str, right: list[Any], slips: Slips, tolerance: float) -> Key:
    mistakes = [(plain(value), advice) for value, advice in slips]
    key = {
        "marks": marks,
        "form": form,
        "right": right,
        "slips": [(value, advice) for value, advice in mistakes if np.isfinite(value).all()],
        "tolerance": float(tolerance),
    }
    # A mistake that happened to give a right number could not be marked.
    fair_only_if(not any(is_right(value, key) for value, _ in mistakes))
    return key
