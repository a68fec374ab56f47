"""Judge an answer against its key. Students' chapters carry a copy, so this needs no library."""

import math
from numbers import Real
from typing import Any

ROUNDED = 0.75  # The proportion of its marks that an answer keeps if it is rounded too far.


def plain(value: Any) -> Any:
    """An answer as a word, a number or a list, whatever kind of object it came in."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Real):
        return float(value)
    if hasattr(value, "low") and hasattr(value, "high"):
        return [float(value.low), float(value.high)]
    if hasattr(value, "exists") and hasattr(value, "x"):  # A detection limit.
        return float(value.x)
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple) and len(value) <= 2:
        return plain(value[0]) if len(value) == 1 else [plain(part) for part in value]
    return f"a {type(value).__name__}"


def distance(given: Any, wanted: Any) -> float:
    """How far apart two plain answers are. Different words, or forms, are infinitely far."""
    if isinstance(given, str) and isinstance(wanted, str):
        return 0 if given.strip().casefold() == wanted.casefold() else math.inf
    if isinstance(given, list) and isinstance(wanted, list) and len(given) == len(wanted):
        return max(map(distance, given, wanted))
    if isinstance(given, float) and isinstance(wanted, float) and math.isfinite(given):
        return abs(given - wanted)
    return math.inf


def is_right(given: Any, key: dict[str, Any]) -> bool:
    return any(distance(given, right) <= key["tolerance"] for right in key["right"])


def roundings(wanted: Any) -> list[Any]:
    """A number, or both limits alike, to a few decimal places or significant figures."""
    if isinstance(wanted, str):
        return []
    parts = wanted if isinstance(wanted, list) else [wanted]
    styles = [f".{places}f" for places in range(7)] + [".2g", ".3g", ".4g"]
    found = [[float(format(part, style)) for part in parts] for style in styles]
    # Zero, or two equal limits, would show nothing of the answer.
    return [plain(each) for each in found if any(each) and len(set(each)) == len(parts)]


def nearest_slip(given: Any, key: dict[str, Any]) -> tuple[float, str]:
    """The distance to the usual mistake that gives this answer, and its hint, if there is one."""
    found = [(math.inf, "")]
    for slip, hint in key["slips"]:
        gap, tolerance = distance(given, slip), key["tolerance"]
        if isinstance(slip, float):  # The right answer's tolerance may dwarf it, as with a p-value.
            tolerance = max(min(tolerance, 0.05 * abs(slip)), 0.005 * abs(slip))
        if gap <= tolerance:
            found.append((gap, hint))
    return min(found)


def judge(given: Any, key: dict[str, Any]) -> tuple[float, str]:
    """The proportion of the marks that a plain answer earns, and what to tell the student."""
    if given is None:
        return 0, "No answer yet."
    if is_right(given, key):
        return 1, "Right."
    gap, hint = nearest_slip(given, key)
    # Rounding can bring a right answer near to a mistake's, so it is considered first.
    if gap > 0 and any(given in roundings(right) for right in key["right"]):
        return ROUNDED, "Right, but rounded too far."
    if hint:
        return 0, f"Not right. {hint}"
    is_an_option = any(distance(given, option) == 0 for option in key.get("options", []))
    if not isinstance(given, type(key["right"][0])) or ("options" in key and not is_an_option):
        return 0, f"That is not in the form asked for, which is {key['form']}."
    return 0, "That differs from the right answer."
