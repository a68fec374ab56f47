"""Standard additions and internal standards from the command line. The data are made up."""

from pathlib import Path

import numpy as np
import pytest

import invcal
from invcal.report import Report
from tests.commands import invcal_command, record, refusal, results, shown, write
from tests.support import close, numbers_of

TABLES = Path(__file__).parent / "tables"
ISTD = (TABLES / "istd.csv", "--internal-standard", "IS Area")
SPIKED = "--standard-addition"
ADDED = [0, 2, 4, 6, 8]
RESPONSES = {"well": [0.212, 0.309, 0.416, 0.508, 0.613], "sea": [0.1, 0.161, 0.218, 0.282, 0.339]}
HEADER = ["sample", "Pb added (ppb)", "signal"]
ROWS = [[name, *pair] for name, y in RESPONSES.items() for pair in zip(ADDED, y, strict=True)]
VOLUMES = ("--stock", 100, "--sample-volume", 25, "--volume", "growing")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["addition.csv", "addition-zero.csv"])
def test_an_addition_gives_the_answer_worked_without_the_library(name):
    (row,) = results(TABLES / name, SPIKED).itertuples()
    assert (round(row.estimate, 3), round(row.standard_error, 4)) == (4.224, 0.1017)
    assert (row.sample, row.n, row.status) == ("Well water", 5, "ok")
    assert SPIKED in invcal_command("estimate", TABLES / name).err


def test_an_internal_standard_gives_the_answer_worked_without_the_library():
    (row,) = results(*ISTD).itertuples()
    assert np.round(numbers_of(row), 2).tolist() == [50.0, 49.38, 50.62]
    assert (row.flags, row.status) == ("internal standard strays", "check")
    assert row.internal_standard_percent == close(100 * 6000 / 10010)
    assert list(results(*ISTD, "--internal-window", "0.5,1.5").status) == ["ok"]
    assert '--internal-standard "IS Area"' in invcal_command("estimate", ISTD[0]).err


def test_each_sample_has_its_own_line_and_a_bad_one_costs_the_others_nothing():
    file = write([HEADER, *ROWS[::2], ["lone", 0, 0.3], *ROWS[1::2]])
    table = results(file, SPIKED).set_index("sample")
    for name, y in RESPONSES.items():
        assert numbers_of(table.loc[name]) == close(numbers_of(invcal.standard_addition(ADDED, y)))
    assert (table["flags"]["lone"], table.status["lone"]) == ("no fit", "do not use")
    found = record(file, SPIKED)
    assert (found["unit"], [fit["name"] for fit in found["fits"]]) == ("ppb", ["well", "sea"])
    assert "sample 'lone'" in found["notes"][0]


def test_volumes_a_blank_a_dilution_and_a_mass_reach_the_estimator():
    header = ["sample", "Volume added (mL)", "signal", "dilution", "mass"]
    rows = [[*row, 10, 4] for row in ROWS] + [["Blank", "", y, "", ""] for y in (0.01, 0.014)]
    words = (write([header, *rows]), SPIKED, *VOLUMES, "--blank", "Blank")
    table = results(*words, "--per", "mass", "--method", "wald")
    expected = invcal.standard_addition(
        ADDED, RESPONSES["sea"], "wald", stock=100, sample_volume=25, volume="growing",
        blank=[0.01, 0.014],
    )  # fmt: skip
    assert list(table["sample"]) == ["well", "sea"]
    assert numbers_of(table.iloc[1]) == close(2.5 * np.array(numbers_of(expected)))
    assert record(*words)["unit"] == ""


def test_names_written_once_are_never_pooled_into_one_sample():
    file = write([HEADER, *([name * (x == 0), x, y] for name, x, y in ROWS)])
    assert "--fill-down" in refusal(file, SPIKED)
    assert results(file, SPIKED, "--fill-down").equals(results(write([HEADER, *ROWS]), SPIKED))


def test_an_addition_may_have_an_internal_standard():
    volume = [1, 0.9, 1.1, 0.5, 1, *[0.3] * 5]
    rows = [[name, x, y * v, v] for (name, x, y), v in zip(ROWS, volume, strict=True)]
    table = results(write([[*HEADER, "Rh"], *rows]), SPIKED, "--internal-standard", "Rh")
    assert list(table.estimate) == close(list(results(write([HEADER, *ROWS]), SPIKED).estimate))
    assert list(table["flags"]) == ["internal standard strays", ""]


def test_each_plate_has_its_own_median_and_a_lost_internal_standard_is_named():
    rows = [["plate", "sample", "conc", "area", "ISTD"]]
    for plate, size in (("a", 1), ("b", 5)):
        for name, x, y, internal in (
            *(("Cal", x, x + 0.01 * (-1) ** x, 1 + (x == 3)) for x in range(1, 7)),
            ("u", "", 3, 1),
            ("v", "", 3, 1),
            ("v", "", 3, 0),
        ):
            rows.append([plate, name, x, size * y * (internal or 1), size * internal])
    found = record(write(rows), "--internal-standard", "ISTD")
    assert [row["flags"] for row in found["results"]] == [[], ["reading left out"]] * 2
    assert "row 10, column E (the internal standard) contains '0'" in found["notes"][-2]
    assert "row 4, column D" in found["fits"][0]["warnings"]["internal standard"]


@pytest.mark.parametrize(
    ("rows", "words", "message"),
    [
        ([HEADER, *(["a", 5, y] for y in (1, 2, 3))], (), "same addition, 5"),
        ([HEADER, *([f"a{x}", x, x + 1] for x in ADDED)], (), "give --sample none"),
        ([HEADER, ["well", "", 0.2], *ROWS[1:5]], (), "Write 0 for an unspiked portion"),
        ([["sample", "Spike (µL)", "signal"], *ROWS], (), "has volumes, so give --stock"),
        ([HEADER, *ROWS], VOLUMES[:4], "either --volume constant"),
        ([HEADER, *ROWS], ("--model", "4pl"), "--model does not apply here"),
        ([HEADER, *ROWS], ("--weights", "1/x"), 'use --weights "1/y^2"'),
        ([HEADER, *ROWS], ("--blank", "sea"), "unspiked readings of a blank"),
        (
            [[*HEADER, "dilution"], *([*row, 1 + row[1]] for row in ROWS)],
            (),
            "differ in --dilution",
        ),
    ],
)
def test_a_bad_addition_is_refused_in_words(rows, words, message):
    assert message in refusal(write(rows), SPIKED, *words)


def test_an_internal_standard_under_the_analytes_heading_is_picked_by_its_letter():
    file = write(ISTD[0].read_text().replace("IS Area", "Area"))
    assert results(file, "--y", "column C", "--internal-standard", "column D").equals(
        results(*ISTD)
    )


def test_ratios_are_never_mixed_with_plain_readings():
    other = write([["Sample", "Area"], ["late", 3000]])
    assert "no column for --internal-standard" in refusal(other, *ISTD)
    paired = write([["conc", "Area 1", "Area 2", "IS"], *([x, x, x + 0.1, 1] for x in ADDED)])
    assert "needs its own internal standard" in refusal(paired, "--internal-standard", "IS")
    assert "0.5,1.5" in refusal(*ISTD, "--internal-window", "50,150")
    assert "go with --standard-addition" in refusal(*ISTD, "--volume", "growing")


@pytest.mark.parametrize(
    ("file", "options", "phrases"),
    [
        ("addition.csv", {"standard_addition": True}, ["by standard addition", "meets zero"]),
        ("istd.csv", {"internal_standard": "IS Area"}, ["was divided by", "70% to 130%", "IS %"]),
    ],
)
def test_the_report_says_what_was_done(file, options, phrases):
    report = Report("estimate", [str(TABLES / file)], options)
    page = shown(report, "results", "fits", "methods")
    assert [phrase for phrase in phrases if phrase not in page] == []
