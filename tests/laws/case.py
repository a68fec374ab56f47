"""A case: some files, a command, and all that their author knows."""

import random
from typing import NamedTuple

from .files import MERGED, SEPARATORS, WORKBOOKS

TITLES = ([], [], [["Run 12"], []], [["User", "JD"], ["Instrument", "Reader 2"], []])


class Result(NamedTuple):
    name: str | None  # None for a row that may be absent, or have any name.
    estimate: float
    known: float | None = None  # A control's amount, which must be reported with it.


class Case:
    def __init__(self, seed):
        self.seed, self.rng = seed, random.Random(seed)
        self.kind = self.rng.choice([*SEPARATORS, *WORKBOOKS])
        self.command = "estimate"
        self.rows = []  # The run: a dict for each reading.
        self.headings = {}  # The keys of a row that are written, and their headings.
        self.files = {"run": {}}  # Each file's sheets. One called "map" is for --layout.
        self.given = []  # The options typed, each as a tuple of words.
        self.known = {}  # For each option, what the author would type if asked for it.
        self.accepts = set()  # Other options that the author would give if told to.
        self.matters = {"name", "x", "y", "n"}  # The columns that the author would never ignore.
        self.amounts = {}  # Of the standards, by name, if the file lacks them.
        self.model = ""  # The option that changes the curve, if any.
        self.levels, self.slope, self.replicates = (), 1.0, 1
        self.truth = []
        self.tolerance = 1e-6
        self.named = []  # Patterns that the notes must contain.
        self.traits = {self.kind: True}  # What was done to the file, and whether that is sound.

    @property
    def sound(self):
        """Nothing is ambiguous, damaged or unsaid, so a doubt would be false."""
        return all(self.traits.values())

    def chance(self, probability):
        return self.rng.random() < probability

    def pick(self, *choices):
        return self.rng.choice(choices)

    def mark(self, trait, sound=True):
        self.traits[trait] = sound

    def tell(self, option, *values, forget=0.0):
        """Give an option. It may be forgotten only if the file shows that it is needed."""
        self.drop(option)
        self.known[option] = [(option, str(value)) for value in values] or [(option,)]
        if self.chance(forget):
            self.mark(f"no {option}", sound=False)
        else:
            self.given += self.known[option]

    def column(self, key, heading, value, matters=False):
        self.headings[key] = heading
        for row in self.rows:
            row[key] = value(row)
        if matters:
            self.matters.add(key)

    def drop(self, *options):
        self.given = [words for words in self.given if words[0] not in options]
        for option in options:
            self.known.pop(option, None)
            self.traits.pop(f"no {option}", None)

    def heading(self, key, option, usual, unusual, forget=0.0):
        self.headings[key] = self.pick(*usual)
        self.known[option] = [(option, self.headings[key])]
        if self.chance(0.2):
            self.headings[key] = self.pick(*unusual)
            self.tell(option, self.headings[key], forget=forget)

    def distract(self, *twists):
        """Apply up to three of these, in their order. Each returns at once if it does not fit."""
        chosen = self.rng.sample(twists, self.pick(0, 1, 1, 2, 2, 3))
        for twist in sorted(chosen, key=twists.index):
            twist(self)

    def table(self, rows, keys=None):
        """Rows as cells. A key such as "x shown" overrules what is written for "x"."""
        keys = keys or list(self.headings)
        body = [[row.get(f"{key} shown", row.get(key, "")) for key in keys] for row in rows]
        return [[self.headings[key] for key in keys], *body]

    def letter(self, key):
        return f"column {chr(ord('A') + list(self.headings).index(key))}"


def rounded(value):
    return float(f"{value:.5g}")


def harmless_columns(case):
    columns = {
        "Operator": lambda row: "J Doe",
        "Comment": lambda row: case.pick("", "", "", "", "lid was loose"),
        "Temperature": lambda row: round(case.rng.uniform(21, 23), 2),
        "RT (min)": lambda row: round(case.rng.gauss(2.4, 0.01), 3),
        "Method": lambda row: "M 12 rev B",
    }
    for heading in case.rng.sample(list(columns), case.pick(1, 2)):
        case.column(heading, heading, columns[heading])
    case.mark("harmless columns")


def shuffled_columns(case):
    case.headings = dict(case.rng.sample(list(case.headings.items()), len(case.headings)))


def merged_cells(case):
    """Replicates share one cell for their name, their amount or their dilution."""
    if case.kind not in WORKBOOKS:
        return
    keys = [key for key in ("name", "x", "dilution") if key in case.headings]
    keys = case.rng.sample(keys, case.rng.randint(1, len(keys)))
    cells = case.table(case.rows, keys)[1:]
    for i, row in enumerate(case.rows[1:], start=1):
        above = case.rows[i - 1]
        for j, key in enumerate(keys):
            if row["name"] == above["name"] and cells[i][j] == cells[i - 1][j] != "":
                row[f"{key} shown"] = MERGED
    case.mark("merged cells")
