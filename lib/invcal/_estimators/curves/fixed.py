"""Parameters of a logistic curve that the user fixes, and that a fit therefore leaves alone."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np

from ..common import require
from ..common.arrays import Floats
from ..common.messages import Option
from ..common.require import InputError

ORDER = "ADBCG"  # As a fit stores them: the plateaus themselves, and the logarithms of the rest.
_RANGES = {"B": (1e-3, 1e3), "C": (1e-80, 1e80), "G": (1e-6, 1e6)}


@dataclass(frozen=True)
class FixedParameters:
    """Each held parameter's name, and its value in the user's terms."""

    names: tuple[str, ...] = ()
    values: tuple[float, ...] = ()

    def __len__(self) -> int:
        return len(self.names)

    def as_dict(self) -> dict[str, float]:
        return dict(zip(self.names, self.values, strict=True))

    def others(self, size: int) -> list[int]:
        """The places, among the first ``size``, of the parameters that are not held."""
        return [place for place in range(size) if ORDER[place] not in self.names]

    def put(self, parameters: Floats) -> Floats:
        """Write the held values into parameters that lie along the first axis."""
        for name, value in self.as_dict().items():
            if ORDER.index(name) < len(parameters):
                parameters[ORDER.index(name)] = value if name in "AD" else np.log(value)
        return parameters

    def still(self, jacobian: Floats) -> Floats:
        """Zero the held parameters' derivatives, so that no step of a fit moves them."""
        for name in self.names:
            jacobian[ORDER.index(name) : ORDER.index(name) + 1] = 0
        return jacobian


NOTHING_HELD = FixedParameters()


def read_fixed(fixed: object, allowed: Collection[str], log: bool = False) -> FixedParameters:
    """Check a user's ``fixed``. ``allowed`` is empty for a model that is no logistic curve."""
    if fixed is None or (isinstance(fixed, Mapping) and not fixed):
        return NOTHING_HELD
    if not isinstance(fixed, Mapping):
        raise InputError(
            Option("fixed"), f" is {fixed!r}; give names and values, such as {{'D': 0}}."
        )
    if not allowed:
        raise InputError(
            Option("fixed"),
            " is for a logistic curve; give ",
            Option("model", "4pl"),
            ", or leave it out.",
        )
    for name, value in fixed.items():
        require.choice(name, "A fixed parameter", allowed)
        if not isinstance(value, Real) or not np.isfinite(float(value)):
            raise InputError(f"{name} is fixed at {value!r}; give one finite number.")
        least, most = _RANGES.get(name, (-np.inf, np.inf))
        if not least <= float(value) <= most:
            hint = " B is positive for a falling curve too." if name == "B" else ""
            raise InputError(f"{name} is fixed at {value}; give {least:g} to {most:g}.{hint}")
    held = FixedParameters(tuple(fixed), tuple(map(float, fixed.values())))
    plateaus = [value for name, value in held.as_dict().items() if name in "AD"]
    if len(plateaus) == 2 and plateaus[0] == plateaus[1]:
        raise InputError("A and D are fixed at one value, which makes the curve flat; free one.")
    if log and (fixed.get("A", 1) <= 0 or fixed.get("D", 1) < 0):
        raise InputError("On a log response, a fixed A must be above 0, and a fixed D 0 or more.")
    return held
