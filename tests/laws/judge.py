"""Run the command on a case, follow each remedy that it prints, and say what went wrong."""

import contextlib
import csv
import functools
import io
import json
import math
import re
import shlex
import tempfile
from pathlib import Path
from unittest.mock import patch

import openpyxl

from invcal._app import cli

from . import bioassays, files, plates, tables
from .case import Case
from .remedies import Remedy, believed, remedies

FLAG = "file in doubt"
MESSAGES = 4  # The author gives up after this many.
NARROWING = {"--where", "--table", "--sheet", "--grid", "--y"}  # These may ask for fewer results.
REPEATABLE = {"--where", "--table", "--sheet", "--ignore", "--exclude"}
PARSER = functools.cache(cli._parser)  # To build it takes a tenth of a command's time.


def generate(seed):
    case = Case(seed)
    case.pick(*[tables] * 5, *[plates] * 2, *[bioassays] * 3).build(case)
    return case


def run(*words):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            with patch.object(cli, "_parser", PARSER):
                status = cli.main(list(words))
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue(), err.getvalue()


@functools.cache
def options_of(command):
    """Each option in the command's help, and whether it takes a value."""
    found = re.findall(r"^  (--[\w-]+)( \S)?", run(command, "--help")[1], re.MULTILINE)
    return {option: bool(value) for option, value in found}


def write(case):
    """Write the files in the current folder, and return those that hold readings."""
    names = {stem: files.write(stem, case.kind, sheets) for stem, sheets in case.files.items()}
    return [name for stem, name in names.items() if stem != "map"]


class Trial:
    """One case, judged.

    ``outcome`` is the first command's: right, doubted, refused, declined, wrong or crashed.
    ``messages`` is how many the author read on the way to the truth, or None if none led there.
    ``faults`` maps each kind of fault to the first command that showed it.
    """

    def __init__(self, case):
        self.case, self.faults, self.messages = case, {}, None
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            self.inputs = write(case)
            self.outcome, self.message = self.attempt(case.given, "wrong, with no doubt")
            if self.outcome == "doubted":
                self.check_another_output()
            self.explore()

    def words(self, options):
        return [self.case.command, *self.inputs, *(word for words in options for word in words)]

    def fault(self, kind, options, detail):
        self.faults.setdefault(kind, f"invcal {shlex.join(self.words(options))}\n{detail}".strip())

    def attempt(self, options, if_wrong):
        """Returns the outcome and its message. A wrong answer is the fault ``if_wrong``, if any."""
        try:
            status, out, err = run(*self.words(options), "--format", "json")
        except Exception as error:
            self.fault("crash", options, repr(error))
            return "crashed", ""
        if status:
            if status != 1 and options != self.case.given:
                self.fault("remedy is not accepted", options, err.splitlines()[-1])
            return "refused", err if status == 1 else ""
        record = json.loads(out)
        strays, missing = self.compare(record, options)
        if record["doubts"]:
            self.check_doubt(record, strays, options)
            return "doubted", " ".join(record["doubts"])
        if {row["status"] for row in record["results"]} == {"do not use"} and strays:
            return "declined", err  # The wrong model, and every row says so.
        if strays or missing:
            if if_wrong:
                gave = "; ".join("{sample} {estimate} {status}".format(**row) for row in strays)
                lacks = "; ".join(f"{truth.name} {truth.estimate:.6g}" for truth in missing)
                self.fault(if_wrong, options, f"gives: {gave}\nlacks: {lacks}")
            return "wrong", ""
        told = json.dumps([record[key] for key in ("read", "notes", "results")])
        if not all(re.search(p, told) for p in self.case.named):
            self.fault("not named", options, f"nothing like {self.case.named}")
        return "right", ""

    def compare(self, record, options):
        """The results that are not true, and the true ones that are lacking."""

        def agree(row, truth):
            return (
                truth.name in (None, *row["sample"].split("-"))  # Columns may be joined.
                and truth.known in (None, row.get("known"))
                and math.isclose(float(row["estimate"]), truth.estimate, rel_tol=case.tolerance)
            )

        case = self.case
        rows = [row for row in record["results"] if row["estimate"] is not None]
        strays = [row for row in rows if not any(agree(row, truth) for truth in case.truth)]
        missing = [t for t in case.truth if t.name and not any(agree(row, t) for row in rows)]
        added = set(options) - set(case.given)
        narrowed = ("--sample", "columns") in added or any(words[0] in NARROWING for words in added)
        return strays, [] if narrowed and rows and not strays else missing

    def check_doubt(self, record, strays, options):
        flagged = [row for row in record["results"] if FLAG in row["flags"]]
        if (record["results"] and not flagged) or any(row not in flagged for row in strays):
            self.fault("doubt is not on the rows", options, record["doubts"][0])
        for row in flagged:
            if row["status"] in ("ok", "not detected", "below quantification limit"):
                self.fault("doubt is outranked", options, f"{row['sample']} is {row['status']}")

    def check_another_output(self):
        """JSON has shown a doubt. The seed picks one more output, to keep a case quick."""
        outputs = ("table", "csv", "excel-csv", "out.txt", "out.csv", "out.xlsx")
        output, given = outputs[self.case.seed % len(outputs)], self.case.given
        options = [*given, ("--output" if "." in output else "--format", output)]
        _, out, err = run(*self.words(options))
        if output == "out.xlsx":
            text = str([list(sheet.values) for sheet in openpyxl.load_workbook(output)])
        elif output == "table":
            text = out + err
        else:
            text = Path(output).read_text("utf-8") if "." in output else out
        no_rows = "csv" in output and len(list(csv.reader(io.StringIO(text)))) < 2
        if "doubt" not in text.lower() and not no_rows:
            self.fault("doubt is not in an output", options, text[:300])

    def explore(self):
        """Follow every remedy of every message, shortest ways first."""
        if self.outcome == "right":
            self.messages = 0
        waiting, seen = [(self.case.given, self.message)], {frozenset(self.case.given)}
        for depth in range(1, MESSAGES + 1):
            current, waiting = waiting, []
            for given, message in current:
                for remedy in self.offered(given, message):
                    # A new value takes the place of the old, unless the option collects them.
                    replaced = {words[0] for words in remedy.options} - REPEATABLE
                    replaced.update(remedy.dropped)
                    options = [words for words in given if words[0] not in replaced]
                    options += [words for words in remedy.options if words not in options]
                    if frozenset(options) in seen:
                        continue
                    seen.add(frozenset(options))
                    # One who answers "if" falsely is to blame for the result.
                    applies = not remedy.conditional or believed(remedy, self.case)
                    harm = "remedy leads to a wrong answer" if applies else None
                    outcome, said = self.attempt(options, harm)
                    if outcome == "right" and self.messages is None:
                        self.messages = depth
                    if said and applies:
                        waiting.append((options, said))

    def offered(self, given, message):
        """Each remedy alone, and then all that the author believes, together."""
        takes_value, usable = options_of(self.case.command), []
        for remedy in remedies(message, self.case, takes_value):
            if not set(remedy.printed) <= set(takes_value):
                self.fault("remedy is no option of the command", given, message)
            elif remedy.options and set(remedy.options) <= set(given):
                self.fault("remedy was already given", given, message)
            elif remedy.options:
                usable.append(remedy)
        # Remedies that name the same column are alternatives.
        agreed = {r.options[-1][-1].split("=")[0]: r for r in usable if believed(r, self.case)}
        together = dict.fromkeys(words for remedy in agreed.values() for words in remedy.options)
        dropped = tuple(option for remedy in agreed.values() for option in remedy.dropped)
        return [*usable, Remedy((), tuple(together), False, dropped)]
