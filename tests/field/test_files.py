"""Invented files in the shapes of real ones. The expected values were found without invcal.

Each gives its right answer as it stands, or with options that the first message names.
"""

import math
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import invcal
from invcal._app.cli import main
from tests.commands import invcal_command, record, refusal, results

SOUND = {"fir": 50, "oak": 25, "elm": 75, "ash": 15, "yew": 35, "bay": 65, "box": 45, "gum": 55}


@pytest.fixture
def run():
    """Turn a line such as "01 --layout layout.csv" into words, with each file in this folder."""

    def words(line):
        found = []
        for word in shlex.split(line):
            pattern = word if "." in word else f"{word}_*"
            files = list(Path(__file__).parent.glob(f"*/{pattern}")) if "/" not in word else []
            found.append(Path(shutil.copy(files[0], ".")).name if len(files) == 1 else word)
        return found

    return words


def assert_amounts(words, expected, tolerance=0.01):
    found = results(*words)
    assert not found["flags"].str.contains("file in doubt").any()
    amounts = dict(zip(found["sample"], found.estimate, strict=True))
    assert {name: amounts[name] for name in expected} == pytest.approx(expected, tolerance)


def scaled(factor):
    return {name: factor * amount for name, amount in SOUND.items()}


AS_IT_STANDS = {
    "plate.csv --layout layout.csv": SOUND,
    "01 --layout layout.csv": SOUND,
    "06": {"SPL1": 50, "SPL2": 25},
    "07": {"X1": 500, "X2": 250},
    "08": {"Un0001": 500, "Un0002": 250},
    "11 --layout layout.csv": SOUND,
    "12 --y Label1 --layout layout.csv": SOUND,
    "12 --y Label1 --reference Label2 --layout layout.csv": SOUND,
    "14": SOUND,
    "15 --layout layout.csv": SOUND,
    "plate.csv --layout 16": {"elm": 75},
    "20 --layout layout.csv --dilution none": SOUND,
    "21": {"fir": 50},
    "level.csv": {"River": 50},
    **{f"{name}.xlsx": {"A": 3.849} for name in ("base", "percent", "strict", "x000d")},
}


@pytest.mark.parametrize("line", AS_IT_STANDS)
def test_a_file_is_right_as_it_stands(run, line):
    assert_amounts(run(line), AS_IT_STANDS[line])


# The command, what its message must say, the options that settle it, and the answer.
REFUSED = [
    ("02 --layout layout.csv", "has 3 plate grid(s)", "--grid 1", SOUND),
    ("02 --layout layout.csv", "under 'line 2'", "--grid 2", {"fir": 2.52}),
    ("04 --y x1-m1 --layout layout.csv", "well A1 2 times", '--where "Cycle Number=2"', SOUND),
    ("13 --y alpha", "the same wells", "--table 1", SOUND),
    ("plate.csv --layout 19", "no unknowns", "--all-wells", {"A3": 50.2}),
    (
        "plate.csv",
        "say what is in its wells",
        "--standards A1:H2=100,80,60,40,20,10,5,0",
        {"A3": 50.2},
    ),
    ("22 --sample Samp", "no standards", "--stock 1 --dilution-as fraction", {"fir": 0.5}),
    ("hiddenstd.xlsx", "sheet '2019' is hidden", "--hidden use", {"A": 7.94}),
]


@pytest.mark.parametrize(("line", "cause", "remedy", "expected"), REFUSED)
def test_a_refusal_names_the_cause_and_a_remedy_that_works(run, line, cause, remedy, expected):
    message = refusal(*run(line))
    assert cause in message
    assert remedy.split()[0] in message
    assert_amounts(run(line) + shlex.split(remedy), expected)


DOUBTED = [
    (
        "05_fractions_data.csv --layout 05_fractions_meta.csv --ignore Tube.ID",
        "--sample Sample.ID --sample Fraction",
        {"fir-leaf": 50, "fir-root": 25},
    ),
    ("plate.csv --layout 17", "--dilution-as fraction", scaled(2)),
    ("plate.csv --layout 17", "--dilution-as factor", scaled(0.5)),
    ("plate.csv --layout 18", "--dilution-in-name", scaled(100)),
    ("plate.csv --layout 18", "--dilution none", {"fir 1:100": 50}),
    ("23", "--standards Blank=0", {"fir": 50}),
    ("soil.csv", '--per "mass (g)"', {"Soil": 249.6}),
    ("soil.csv", '--ignore "mass (g)"', {"Soil": 124.8}),
    ("hiddenrow.xlsx", "--hidden skip", {"A": 3.849}),
    ("hiddencol.xlsx", "--hidden skip", {"A": 3.849}),
]


@pytest.mark.parametrize(("line", "remedy", "expected"), DOUBTED)
def test_a_doubt_marks_every_result_until_an_option_settles_it(run, line, remedy, expected):
    found = results(*run(line))
    assert found["flags"].str.contains("file in doubt").all()
    assert "ok" not in set(found.status)
    assert remedy in invcal_command("estimate", *run(line)).err
    assert_amounts(run(line) + shlex.split(remedy), expected)


@pytest.mark.parametrize("heading", ["Assay", "Target", "antigen"])
def test_each_analyte_gets_its_own_curve(run, heading):
    (file,) = run("03")
    Path(file).write_text(Path(file).read_text("utf-8").replace("Assay", heading), "utf-8")
    assert f"--analyte {heading}" in refusal(file)
    found = results(file, "--analyte", heading)
    assert list(found.analyte) == ["alpha", "beta"]
    assert list(found.estimate) == pytest.approx([10, 40], 0.01)


def test_analytes_may_be_columns(run):
    found = results(*run("13 --y alpha --y beta --analyte columns --table 1"))
    assert list(found.analyte) == ["alpha"] * 8 + ["beta"] * 8
    assert list(found.estimate) == pytest.approx([*SOUND.values()] * 2, 0.01)


@pytest.mark.parametrize(
    ("line", "unit"), [("07", "ng/mL"), ("08", "microg/ml"), ("percent.xlsx", "%")]
)
def test_the_unit_is_carried(run, line, unit):
    assert record(*run(line))["unit"] == unit


def test_grids_side_by_side_have_their_own_titles_and_one_serves_as_dilutions(run):
    words = run("20 --layout layout.csv")
    said = invcal_command("estimate", *words).err
    assert "readings from grid 1" in said and "under 'Sample Ods'" in said
    assert "dilutions from grid 2" in said and "under 'Sample dilution factors'" in said
    fir = results(*words).query("sample == 'fir'")
    assert list(fir.estimate) == pytest.approx([6 * 50.2, 36 * 49.8], 0.01)


def test_dilutions_taken_for_concentrations_are_no_empty_success(run):
    assert "leave out --x and give --stock 1" in refusal(*run("22 --x Dilution --sample Samp"))
    assert "--dilution-as fraction" in refusal(*run("22 --sample Samp --stock 1"))
    words = run("22 --sample Samp --stock 1 --dilution-as fraction --combine-dilutions")
    found = results(*words)
    assert (found.n[0], found.estimate[0]) == (2, pytest.approx(0.5, 0.01))


@pytest.mark.parametrize("heading", ["Exp. Conc.", "Actual Concentration", "Quantity"])
def test_a_true_concentration_wins_over_a_level(run, heading):
    (file,) = run("level.csv")
    Path(file).write_text(Path(file).read_text("utf-8").replace("Exp. Conc.", heading), "utf-8")
    assert list(results(file).loc[0, ["low", "high"]]) == pytest.approx([48.51, 51.48], abs=0.005)


@pytest.mark.parametrize("line", ["09", "10"])
def test_a_qpcr_export_is_read_rightly(run, line):
    table = invcal.read(*run(line))
    standards = table[table.concentration.notna()]
    curve = invcal.fit(np.log10(standards.concentration), standards.response)
    assert curve.parameters["slope"] == pytest.approx(-3.32, abs=0.005)
    pond = curve.invert(table.response[table["sample"] == "pond"])
    assert 10**pond.estimate == pytest.approx(5000, 0.01)
    assert list(table.well[-2:]) == ["A3", "A4"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        *((line, "logarithm") for line in ("09", "10", "qpcr.csv", "two-well-columns.csv")),
        ("electrode.csv", "logarithm"),
        ("istd.csv", "internal standard"),
        ("addition.csv", "standard addition"),
        ("addition-zero.csv", "standard addition"),
        ('qpcr-log-diluted.csv --y Cq --x "log10 concentration"', "logarithm"),
    ],
)
def test_what_needs_another_method_does_not_pass_for_sound(run, line, cause):
    said = invcal_command("estimate", *run(line))
    assert cause in said.err
    if said.status == 0:
        assert "ok" not in set(results(*run(line)).status)


@pytest.mark.parametrize("name", ["uncomputed.xlsx", "formula_prefixed.xlsx"])
def test_a_formula_that_was_never_computed_is_not_a_number(run, name):
    said = invcal_command("estimate", *run(name), "--format", "json")
    assert "a formula with no saved value" in said.err
    assert said.status == 1 or math.isnan(results(*run(name)).estimate[0])


def test_dilutions_that_became_times_are_read_back(run):
    found = results(*run("diltime.xlsx"))
    assert list(found.dilution) == [10, 100]
    assert found.estimate[0] == pytest.approx(38.49, 0.001)
    assert set(found.status) == {"check"}


def test_a_repeated_option_is_never_dropped(run, capsys):
    with pytest.raises(SystemExit):
        main(["potency", "any.csv", "--standard", "S", "--standard", "T"])
    assert "--standard: takes one value" in capsys.readouterr().err
