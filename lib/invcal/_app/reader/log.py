"""All that the user should hear about a file: what was read, passed over, or left in doubt."""

import platform
import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from ..._estimators.common.require import InputError
from .cells import shorten


@dataclass
class ReadLog:
    """The record of one reading of some files.

    A note says what was assumed or not used. A doubt says that a file can be read in another way,
    which would change the answer, and names the option that settles it.
    """

    found: list[str] = field(default_factory=list)  # Every grid and table, used or not.
    read: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)  # Sentences for a paper.
    headings: list[str] = field(default_factory=list)  # What an option could have named.
    used_headings: dict[str, list[str]] = field(default_factory=dict)  # For each role.
    checksums: dict[str, str] = field(default_factory=dict)
    unlisted_wells: bool = False  # Whether a layout left out wells that have readings.
    excluded: pd.DataFrame | None = None  # The readings that --exclude dropped.

    def note(self, text: str) -> None:
        if text not in self.notes[-50:]:
            self.notes.append(text)

    def doubt(self, text: str) -> None:
        if text not in self.doubts[-50:]:
            self.doubts.append(text)


class UnsettledError(InputError):
    """A refusal that further options would lift. ``remedy`` is the likeliest of them."""

    def __init__(self, message: str, remedy: str = "") -> None:
        super().__init__(message)
        self.remedy = remedy


def option(name: str, value: object) -> str:
    """An option as it would be typed."""
    joint = "=" if str(value).startswith("-") else " "
    return f"--{name}{joint}{typed(str(value))}"


def typed(word: str) -> str:
    """Quoted for this computer's shell. The Windows command prompt knows only double quotes."""
    if platform.system() == "Windows":
        if re.fullmatch(r"[\w./\\:=-]+", word):
            return word
        # Backslashes before a quotation mark are doubled, or they would escape it.
        escaped = re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""')
        return f'"{escaped}"'
    if re.fullmatch(r"[\w.,:/=+-]+", word):
        return word
    # Double quotes suit every shell, but leave some signs their power.
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'


def listing(texts: Iterable[str], most: int = 6) -> str:
    """The first few that differ, in quotation marks."""
    distinct = list(dict.fromkeys(texts))
    shown = ", ".join(repr(shorten(text)) for text in distinct[:most])
    return shown if len(distinct) <= most else f"{shown} and {len(distinct) - most} more"


def as_words(command: str, files: Iterable[str], options: Mapping[str, object]) -> str:
    """The command that has these options, under their Python names."""
    words = ["invcal", command, *map(typed, files)]
    for name, given in options.items():
        flag = name.replace("_", "-")
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is True:
                words.append(f"--{flag}")
            elif value is not None and value is not False:
                words.append(option(flag, value))
    return " ".join(words)
