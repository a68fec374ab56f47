"""Sentences that name an option or a reading, which each interface words in its own way.

Python says ``model='4pl'`` and "position 3" where the command says ``--model 4pl`` and "row 5". A
message therefore keeps its parts, and nothing ever has to search its text.
"""

from dataclasses import dataclass
from typing import Protocol, Self


class Option:
    """An argument that the command has too: its name alone, or set to one of some values."""

    def __init__(self, name: str, *values: object) -> None:
        self.name, self.values = name, values

    def __str__(self) -> str:
        return f"{self.name}={' or '.join(map(repr, self.values))}" if self.values else self.name


@dataclass(frozen=True)
class Position:
    """A standard, by its place in the arrays that were fitted."""

    index: int

    def __str__(self) -> str:
        return f"position {self.index}"


@dataclass(frozen=True)
class Either:
    """Words that differ for the command, as when the remedy is a method that it does not have."""

    python: str
    command: str = ""

    def __str__(self) -> str:
        return self.python


Part = str | Option | Position | Either


class Message(str):
    """Text as Python words it, which remembers its parts.

    An f-string forgets them, so join a message to other text with ``Message(a, b)``.

    >>> print(Message("The line bends; try ", Option("model", "quadratic", "4pl"), "."))
    The line bends; try model='quadratic' or '4pl'.
    """

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Self:
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(inner for part in parts for inner in parts_of(part))
        return message


def parts_of(text: Part) -> tuple[Part, ...]:
    return text.parts if isinstance(text, Message) else (text,)


class Printer(Protocol):
    """What IPython hands to an object's ``_repr_pretty_``."""

    def text(self, text: str, /) -> None: ...


class Printable:
    """A result that IPython shows as it prints."""

    def _repr_pretty_(self, printer: Printer, cycle: bool) -> None:
        printer.text(str(self))
