"""All that the user should hear about a file: what was read, skipped, or left in doubt."""

import platform
import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from ..._estimators.common.require import InputError
from .cells import Cells, Marks, Sheet, shorten

# A new value of one of these is added to the others, and does not replace them.
ADDED_TO = ("where", "ignore", "exclude", "standards", "cells")
POINT = "\n  You can also point at the cells, with --cells ROLE=RANGE or on the page: invcal app."
_TO_FILL_IN = ("AMOUNTS", "FILE", "HEADING")  # In a remedy, these values are left to the user.
Options = Mapping[str, object]  # Under their Python names.


class Remedy:
    """The ``options`` that settle a matter, and the words that ``lead`` up to them."""

    def __init__(self, lead: str, /, **options: object) -> None:
        self.lead, self.options = lead, options


class Answer(NamedTuple):
    lead: str
    change: str  # The options that differ, as they would be typed.
    options: Options  # All those with which to run again.
    is_whole: bool = True  # Whether nothing is left for the user to fill in.


class Question(NamedTuple):
    """A doubt or a refusal, with its remedies, likeliest first, and any further ``lines``."""

    fact: str
    answers: tuple[Answer, ...] = ()
    lines: tuple[str, ...] = ()

    def __str__(self) -> str:
        remedies = (f"{answer.lead} {answer.change}." for answer in self.answers)
        return "\n  ".join([" ".join([self.fact, *remedies]), *self.lines])


class UnsettledError(InputError):
    """A refusal that options can settle."""

    def __init__(self, message: str, question: Question | None = None) -> None:
        super().__init__(message)
        self.question = question or Question(message)


def question_of(error: InputError) -> Question:
    return error.question if isinstance(error, UnsettledError) else Question(str(error))


@dataclass
class ReadLog:
    """The record of one reading of some files.

    A note says what was assumed or not used. A doubt says that a file can be read in another way,
    which would change the answer.
    """

    given: Options = field(default_factory=dict)
    lacking: set[str] = field(default_factory=set)  # Options that this command does not take.
    found: list[str] = field(default_factory=list)  # Every grid and table, used or not.
    read: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    questions: dict[str, Question] = field(default_factory=dict)  # Under each doubt's sentence.
    methods: list[str] = field(default_factory=list)  # Sentences for a paper.
    headings: list[str] = field(default_factory=list)  # What an option could have named.
    obeyed: set[tuple[str, str]] = field(default_factory=set)  # Each option and name that matched.
    responses: dict[str, list[Cells]] = field(default_factory=dict)  # Each sheet's cells.
    used_headings: dict[str, list[str]] = field(default_factory=dict)  # For each role.
    sheets: dict[str, Sheet] = field(default_factory=dict)  # Under their labels.
    marks: list[Marks] = field(default_factory=list)  # Of each table or grid that was read.
    checksums: dict[str, str] = field(default_factory=dict)
    unlisted_wells: bool = False  # Whether a layout left out wells that have readings.
    excluded: pd.DataFrame | None = None  # The readings that --exclude dropped.
    subtracted: pd.DataFrame | None = None  # The blanks that --blank dropped.

    def note(self, text: str) -> None:
        if text not in self.notes[-50:]:
            self.notes.append(text)

    @property
    def doubts(self) -> list[str]:
        return list(self.questions)

    def doubt(self, fact: str, *remedies: Remedy) -> None:
        question = Question(fact, self.answers(remedies))
        self.questions[str(question)] = question

    def refusal(self, fact: str, *remedies: Remedy, lines: Iterable[str] = ()) -> UnsettledError:
        """The error to raise. It ends with the doubts so far, so that one message has them all."""
        question = Question(fact, self.answers(remedies), (*lines, *self.doubts[:5]))
        return UnsettledError(str(question), question)

    def answers(self, remedies: Iterable[Remedy]) -> tuple[Answer, ...]:
        """Law 7: a remedy is offered only if this command takes it, and was not given it."""
        answers = []
        for remedy in remedies:
            new, replaced, after = {}, {}, dict(self.given)
            for name, value in remedy.options.items():
                wanted, given = listed(value), listed(self.given.get(name))
                if name in ADDED_TO:
                    new[name] = [each for each in wanted if each not in given]
                    after[name] = given + new[name]
                elif wanted != given:
                    new[name], after[name] = wanted, value
                    replaced[name] = [each for each in given if each not in wanted]
            if any(new.values()) and self.lacking.isdisjoint(new):
                instead = f" in place of {as_options(replaced)}" if any(replaced.values()) else ""
                is_whole = not any(own in _TO_FILL_IN for own in remedy.options.values())
                answers.append(Answer(remedy.lead, as_options(new) + instead, after, is_whole))
        return tuple(answers)


def listed(value: object) -> list[object]:
    """The values of an option that may be repeated."""
    if value is None or value is False:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]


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
    # Double quotes suit every shell, but some signs are still special inside them.
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'


def listing(texts: Iterable[str], most: int = 6) -> str:
    """The first few that differ, in quotation marks."""
    return first_few([repr(shorten(text)) for text in dict.fromkeys(texts)], most)


def one_unit(units: Iterable[str], remedy: str = "convert them to one") -> str:
    """The unit that all the concentrations have, of those that state one."""
    stated = list(filter(None, units))
    if len({unit.casefold() for unit in stated}) > 1:
        raise InputError(f"The concentrations' units differ ({listing(stated)}); {remedy}.")
    return stated[0] if stated else ""


def first_few(texts: list[str], most: int, joint: str = ", ") -> str:
    shown = joint.join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most} more"


def as_words(command: str, files: Iterable[str], options: Options) -> str:
    """The command that has these options, under their Python names."""
    return " ".join(["invcal", command, *map(typed, files), as_options(options)]).rstrip()


def as_options(options: Options) -> str:
    """As they would be typed."""
    words = []
    for name, given in options.items():
        flag = "--" + name.replace("_", "-")
        for value in listed(given):
            joint = "=" if str(value).startswith("-") else " "
            words.append(flag if value is True else flag + joint + typed(str(value)))
    return " ".join(words)
