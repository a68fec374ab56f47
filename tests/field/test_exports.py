"""Invented files, each in the shape of a real export that was once misread.

The expected values were found without invcal.
"""

import json
import shlex
import shutil
from pathlib import Path

import pytest

from tests.commands import invcal_command

FOLDER = Path(__file__).parent / "exports"


def run(line, *more):
    """The command is ``estimate``, unless the line starts with another."""
    words = shlex.split(line)
    for word in set(words) & {path.name for path in FOLDER.iterdir()}:
        shutil.copy(FOLDER / word, ".")
    return invcal_command(*(["estimate"] if "." in words[0] else []), *words, *more)


def assert_gives(line, expected):
    said = run(line, "--format", "json")
    assert said.status == 0, said.err
    record = json.loads(said.out)
    assert not record["doubts"]
    found = {row["sample"]: row["estimate"] for row in record["results"]}
    for name, value in expected.items():
        assert found.get(name) == (value and pytest.approx(value, rel=2e-3))


GEN5 = 'gen5-statistics.txt --y 485,528 --sample "Well ID"'
LETTERS = '--sample "column A" --y "column B" --standards 1,2,5,10'
RIGHT = {
    "whole-number-names.csv --standards 200,150,100,50": {"Liver": 75},
    "names-are-amounts.csv --standards 200/2": {"Liver": 75},
    "pos-control.csv": {"pond": 5},
    'bioplex-control.csv --x "Exp Conc" --y FI --sample Description': {"Mouse": 80, "Pool": 400},
    'bioplex-beads.csv --y "Alpha (12)" --sample Type --standards 80/2': {"X1": 30},
    "dilution-sheet.xlsx --standards A1:E1=0,20,40,60,80": {"inlet": 299.9, "outlet": 500.1},
    "xponent-no-gaps.csv --y Alpha --table 2": {"Goat": 1200.15, "Sheep": 600.08},
    "gen5-statistics.txt --fill-down": {"SPL1": 300, "SPL2": 500},
    f"{GEN5} --x Conc/Dil": {"SPL1": 300, "SPL2": 500},
    f"{GEN5} --standards 40,20,10,5,0 --dilution Conc/Dil": {"SPL1": 300, "SPL2": 500},
    "gen5-name-line.txt --standards A1:D12=8,7,6,5": {"SPL5": 4},
    "softmax-plate-column.txt --plate WellPlateName --fill-down": {"01": 30, "02": 50},
    "softmax-groups.txt": {"P1": 300, "01": 50},
    "bare-part-plate.csv --standards A1:A12=100,100,100,50,50,50,25,25,25,12.5,12.5,12.5": {
        "A1": None,
        "C1": 33.40,  # By numpy.polyfit.
    },
    "results-standards.csv results-samples.csv --y Raw": {"Unknown1": 30, "Unknown2": 50},
    'y-by-letter-ignored.csv --y "column D"': {"Serum": 3.990},
    f'where-ignored-without-headings.csv {LETTERS} --where "column C=nitrate"': {
        "Brook": 3.9989,
        "Weir": None,
    },
    "tabs-split-pooled.txt": {"River 1": 23.994, "Lake 1": 26.610},
    "tabs-split-shifted.txt": {"River 1": 25},
    "tabs-split-refused.txt": {"Well 7": 3.9989},
    "ratio-corrected-twice.csv --y Response": {"Plasma": 5.991},
    "check-standard-same-name.csv --x none --standards 1,2,5,10": {"Spring": 2.9966},
    "spiked-row-fitted.csv": {"Spring": 2.9966},
    'empty-column-beside-area.csv --y "column C" --internal-standard "column F"': {"Leaf": 4.002},
    'uranium-is-not-uncertainty.csv --y "Cd 111"': {"Pond": 2.994},
    "stacked-headings.csv": {"Spring": 2.9966},
    "internal-standard-in-rows.csv --sample Replicate --internal-standard heavy": {"Leaf": 4.002},
    "potency dilutions-as-doses.csv --x dilution": {"T": 1 / 0.5179},
    **{name: {"B": 252.5} for name in ("merged.xlsx", "merged.ods")},
    "merged-conc.ods": {"A": 14.622},
    "farformat.xlsx": {"B": 252.5},
}


@pytest.mark.parametrize("line", RIGHT)
def test_a_file_gives_its_right_value(line):
    assert_gives(line, RIGHT[line])


# These were simulated with noise, from a known truth.
TRUE = {
    "potency dilutions-written-as-ratios.csv": [2],
    'dose log-doses.csv --x "log10 conc (nM)"': [200],
    'dose log-doses-molar.csv --x "log10 conc (M)"': [200e-9],
    "dose dose-plate.csv --layout dose-plate-map.csv": [200],
    'dose two-groups-wide.csv --y "parent 1" --y "parent 2" --y "resistant 1" --y "resistant 2"': [
        80,
        400,
    ],
}


@pytest.mark.parametrize("line", TRUE)
def test_a_bioassay_has_the_truth_within_its_limits(line):
    record = json.loads(run(line, "--format", "json").out)
    assert not record["doubts"]
    for row, truth in zip(record["results"], TRUE[line], strict=True):
        assert row["low"] < truth < row["high"] < 2 * row["low"]


# A command that is refused or doubted, the remedy as it is printed, and what that gives.
REMEDIED = [
    ("xponent.csv", "--y Alpha --table 1", {"Goat": 1200.15, "Sheep": 600.08}),
    ("cq-try.csv", "--log-amount", {"Swab": 3162}),
    (
        'y-falls-back-to-yttrium.csv --y "Cd 111" --standards 1,2,5,10',
        "--table 1",
        {"Pond": 2.994, "Basalt": None},
    ),
    ("two-compounds-as-replicates.csv", '--y "column D"', {"Serum": 2.991}),
    (
        "two-compounds-as-replicates.csv",
        '--y "column D" --y "column F" --analyte columns',
        {"Serum": 3.367},  # The second of its two results.
    ),
    (
        'log-rows-between-results.csv --sample "column B" --y "column C" --analyte "column D" '
        "--standards 1,2,5,10",
        '--where "column D=nitrate"',
        {"Brook": 3.9989},
    ),
    ("dose counts-two-strains.csv", "--sample strain", {"lab": 2.848, "field": 5.47}),
    ("dose blank-and-vehicle.csv", "--exclude Blank", {"drugA": 180.2}),
]


@pytest.mark.parametrize(("line", "remedy", "expected"), REMEDIED)
def test_the_printed_remedy_gives_the_right_value(line, remedy, expected):
    said = run(line)
    assert said.status == 1 or "file in doubt" in said.out
    assert remedy in said.err
    assert_gives(f"{line} {remedy}", expected)


def test_amounts_that_the_instrument_computed_are_doubted():
    said = run("calculated-amount-as-nominal.csv")
    assert "file in doubt" in said.out and "--standards AMOUNTS" in said.err
    assert_gives("calculated-amount-as-nominal.csv --standards 1,2,5,10,20", {"Spring": 3.05})


def test_a_ratio_that_is_divided_again_is_doubted():
    said = run('ratio-corrected-twice.csv --y Response --internal-standard "IS Area"')
    assert "file in doubt" in said.out and "--internal-standard none" in said.err


def test_inspect_offers_logarithms_for_cycles():
    assert run("inspect cq-try.csv").out.endswith("invcal estimate cq-try.csv --log-amount\n")


REFUSED = {
    "sideways-block.csv": "the same cells would be both readings and",
    "dose log-doses.csv": "no column for the concentration or dose",
    "dose mixed-units.csv": "units 'nM', 'uM'",
    "dose dose-plate.csv": "--layout FILE",
    **dict.fromkeys(["err-dil.xlsx", "err-dil.xls"], "contains '#DIV/0!'"),
    "err-conc.xls": "contains '#",
    "err-dil.ods": "contains '#ERROR'",
    **dict.fromkeys(["na-dil.xlsx", "na-conc.xlsx"], "contains '#N/A'"),
    **dict.fromkeys(["formula-t-str.xlsx", "uncomputed-dil.ods"], "a formula with no saved value"),
    **dict.fromkeys(["html.xls", "xml2003.xls"], "save it as xlsx"),
}


@pytest.mark.parametrize("line", REFUSED)
def test_a_refusal_names_its_cause(line):
    said = run(line)
    assert said.status == 1 and REFUSED[line] in said.err


def test_an_xls_formula_that_may_never_have_been_computed_is_doubted():
    said = run("uncomputed-dil.xls")
    assert "file in doubt" in said.out and "never computed" in said.err
