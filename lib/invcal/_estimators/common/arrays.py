"""Names for the kinds of array that the estimators pass about, and two quick operations."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Ints: TypeAlias = NDArray[np.integer[Any]]
Values: TypeAlias = Floats | float


# np.any and np.clip spend ten times as long on their arguments as on a few values.
def some(values: Any) -> bool:
    """Whether any value is true."""
    return bool(np.count_nonzero(values))


def clamp(values: Values, lowest: Values, highest: Values) -> Floats:
    return np.minimum(np.maximum(values, lowest), highest)
