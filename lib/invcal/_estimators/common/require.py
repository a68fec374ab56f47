"""Turn what a user passes into clean arrays, or say what is wrong with it."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sized
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Ints
from .messages import Either, Message, Option, Part

Name = str | Option  # Of an argument. It is an Option if the command has it too.


class InputError(ValueError):
    """The data or options cannot give an answer. The message names the cause and the remedy."""

    def __init__(self, *parts: Part) -> None:
        super().__init__(Message(*parts))


def message_of(error: InputError) -> Message:
    """Unlike ``str(error)``, it keeps its parts."""
    return Message(*error.args)


def numbers(values: ArrayLike, name: Name) -> Floats:
    """A finite copy of ``values``, of any shape."""
    try:
        given = np.ma.filled(values.astype(float), np.nan) if np.ma.isMA(values) else values
        # NumPy would turn dates into counts of days, and drop imaginary parts.
        if np.asarray(given).dtype.kind in "cmM":
            raise TypeError("dates, durations and complex numbers are not measurements")
        array = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(
            name, f" must contain only numbers ({error}); correct or remove the other entries."
        ) from None
    if np.any(~np.isfinite(array)):
        unusable = np.argwhere(~np.isfinite(np.atleast_1d(array)))
        position = ", ".join(map(str, unusable[0]))
        others = f", and {len(unusable) - 1} more" if len(unusable) > 1 else ""
        raise InputError(
            name,
            f" has a missing or infinite value at position {position} (counting from 0)"
            f"{others}; correct or remove it.",
        )
    return array


def column(values: ArrayLike, name: Name) -> Floats:
    """A finite, read-only, one-dimensional copy of ``values``, with at least one entry."""
    array = numbers(values, name)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim > 1:
        raise InputError(name, f" has shape {array.shape}; give one flat list of values.")
    if array.size == 0:
        raise InputError(name, " is empty; give at least one value.")
    array = np.atleast_1d(array)
    array.flags.writeable = False
    return array


def positives(values: ArrayLike, name: Name) -> Floats:
    array = numbers(values, name)
    if np.any(array <= 0):
        raise InputError(name, f" has {array.min():g}; every value must be above 0.")
    return array


def not_negative(values: Floats, name: Name) -> Floats:
    if np.any(values < 0):
        raise InputError(name, f" has {values.min():g}; give the amounts themselves, 0 or more.")
    return values


def count(value: object, name: Name) -> int:
    """One whole number, 1 or more."""
    if isinstance(value, Real) and float(value) >= 1 and float(value).is_integer():
        return int(float(value))
    raise InputError(name, f" is {value!r}; it must be a whole number from 1 up.")


def counts(values: ArrayLike, name: Name, minimum: int = 1) -> Floats:
    """Whole numbers of at least ``minimum``, of any shape."""
    array = numbers(values, name)
    wrong = array[(array != np.round(array)) | (array < minimum)]
    if wrong.size:
        raise InputError(name, f" has {wrong[0]:g}; it counts in whole numbers from {minimum} up.")
    return array


def labels(values: Iterable[Hashable], name: Name) -> tuple[list[Hashable], Ints]:
    """The distinct labels in order of appearance, and each entry's place among them."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(name, f" is {values!r}; give a list with one label for each response.")
    places: dict[Hashable, int] = {}
    index = []
    for position, value in enumerate(values):
        if _is_missing(value):
            raise InputError(
                name, f" has no label at position {position} (counting from 0); label every row."
            )
        label = value.item() if isinstance(value, np.str_ | np.number) else value
        index.append(places.setdefault(label, len(places)))
    return list(places), np.array(index, dtype=int)


def _is_missing(label: object) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas.NA has no truth value.
        return True


def same_length(**columns: Sized) -> None:
    if len({len(values) for values in columns.values()}) > 1:
        sizes = ", ".join(f"{name} has {len(values)}" for name, values in columns.items())
        raise InputError(f"The lengths differ: {sizes}; give one entry in each for every row.")


def probability(value: object, name: Name) -> float:
    if isinstance(value, Real) and 0 < float(value) < 1:
        return float(value)
    is_percentage = isinstance(value, Real) and 1 < float(value) < 100
    hint = f": write {float(str(value)) / 100:g} for {value}%" if is_percentage else ""
    raise InputError(name, f" is {value!r}; it must be a number between 0 and 1, exclusive{hint}.")


def error_rate(value: float, name: Name) -> float:
    if probability(value, name) > 0.5:
        raise InputError(
            name, f" is {value}, but it is a rate of error: at most 0.5, such as 0.05."
        )
    return value


def positive(value: object, name: Name) -> float:
    if isinstance(value, Real) and 0 < float(value) < np.inf:
        return float(value)
    raise InputError(name, f" is {value!r}; it must be one positive, finite number.")


def choice(value: object, name: Name, options: Collection[Hashable]) -> None:
    if not isinstance(value, Hashable) or value not in options:
        raise InputError(name, f" is {value!r}; choose from {', '.join(map(repr, options))}.")


def generator(rng: int | np.random.Generator | None) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        remedy = f" is {rng!r}; give a whole number from 0 up"
        raise InputError(Option("rng"), remedy, Either(", or a Generator"), ".") from None


def switch(value: object, name: Name) -> bool:
    """True or False and nothing else, since the text "no" would count as true."""
    choice(value, name, (False, True))
    return bool(value)


def unused(method: str, given: Mapping[str, object] | Mapping[Option, object]) -> None:
    """Refuse options that would have no effect. ``given`` says of each whether it was set."""
    name = next((name for name, was_set in given.items() if was_set), None)
    if name is not None:
        option = Option(name) if isinstance(name, str) else name
        raise InputError(option, " does not apply to ", Option("method", method), "; leave it out.")
