"""The options whose values are small lists: ``--fixed D=0`` and ``--equivalence 0.8:1.25``."""

from collections.abc import Sequence

from ..._estimators.bioassay.logistic_family import Bounds
from ..._estimators.common.require import InputError


def read_fixed(entries: Sequence[str] | str) -> dict[str, float]:
    fixed = {}
    for entry in _listed(entries):
        name, _, value = entry.partition("=")
        name = name.strip().upper()
        if name in fixed:
            raise InputError(f"--fixed gives {name} twice; give each parameter once.")
        fixed[name] = _number(value, f"--fixed is {entry!r}; give a name and a value, as in D=0.")
    return fixed


def read_bounds(entries: Sequence[str] | str) -> Bounds | None:
    bounds = {}
    for entry in _listed(entries):
        name, _, pair = entry.rpartition("=")
        form = f"--equivalence is {entry!r}; give two ratios, as in 0.8:1.25 or slope=0.8:1.25."
        if name in bounds:
            raise InputError("--equivalence bounds one measure twice; give each once.")
        bounds[name] = [_number(end, form) for end in pair.split(":")]
    if "" in bounds and len(bounds) > 1:
        raise InputError("Give --equivalence one pair of bounds, or name the measure in each.")
    return bounds.get("") or bounds or None


def _listed(entries: Sequence[str] | str) -> Sequence[str]:
    return [entries] if isinstance(entries, str) else entries


def _number(text: str, message: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(message) from None
