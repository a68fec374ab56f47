"""The laws hold on a sample of generated files. ``python -m tests.laws 10000`` tries more."""

import re
from dataclasses import replace

import pytest

from invcal._app.analyses.results import Results
from invcal._app.reader import adjustments, doubts, log, reading, records, roles

from .__main__ import describe, tally
from .judge import Trial, generate

SAMPLE = range(120)


@pytest.fixture(scope="module")
def found():
    return tally(SAMPLE)


def test_no_file_gives_a_wrong_answer_a_lost_doubt_or_a_bad_remedy(found):
    faults = [kind for kind in found if kind.startswith("fault")]
    assert not faults, "\n".join(f"{kind}\n{describe(found[kind][0], kind)}" for kind in faults)


@pytest.mark.parametrize(
    ("kind", "most"), [("false doubt", 0.05), ("sound, refused with no working remedy", 0.02)]
)
def test_few_sound_files_are_doubted_or_turned_away(found, kind, most):
    """Otherwise a reader could pass by doubting or refusing every file."""
    trials = found[f"shortfall: {kind}"]
    assert len(found["files: sound"]) > len(SAMPLE) / 3
    assert len(trials) <= most * len(found["files: sound"]), describe(trials[0], kind)


def nothing(*arguments):
    return None


def unchanged(first, *others):
    return first


def only_flag(results):
    results.flag("file in doubt")


def every_remedy(self, remedies):
    return [log.Answer(own.lead, log.as_options(own.options), own.options) for own in remedies]


def guesses(table, choices, log, is_layout):
    return replace(table, typed=choices.kind == "estimate")


# For each law: what stands in for the code that enforces it, the traits of the files that need it,
# and the fault that must then appear.
SWITCHES = {
    "1, obey": (
        [(roles, "obey", guesses), (reading, "check_obeyed", nothing)],
        "by letter|foreign table|two of",
        "wrong",
    ),
    "2, only standards": (
        [(records, "only_standards", unchanged), (adjustments, "only_standards", unchanged)],
        "(control|spike|strange) rows",
        "wrong",
    ),
    "3, pooling": ([(doubts, "check_pooling", nothing)], "no --(where|plate|analyte)", "wrong"),
    "4, errors": ([(records, "check_cells", nothing)], "error in dilution", "wrong"),
    "5, evidence": ([(doubts, "check_headings", nothing)], "no --(per|internal)", "wrong"),
    "6, doubts outrank": ([(Results, "doubt", only_flag)], "no --(per|internal)", "doubt is outr"),
    "7, remedies": (
        [(log.ReadLog, "answers", every_remedy)],
        "(dose|potency).*no --layout",
        "remedy",
    ),
}


@pytest.mark.parametrize("law", SWITCHES)
def test_without_a_law_a_file_that_passed_fails(monkeypatch, law):
    patches, traits, fault = SWITCHES[law]
    for patch in patches:
        monkeypatch.setattr(*patch)
    cases = (case for case in map(generate, range(500)) if re.search(traits, " ".join(case.traits)))
    failed = next(case for case in cases if any(f.startswith(fault) for f in Trial(case).faults))
    monkeypatch.undo()
    assert not Trial(failed).faults
