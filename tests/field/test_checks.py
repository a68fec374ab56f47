"""Checks in the order of the run, non-detects and wrong defaults. The numbers are invented."""

import io
import math
import re
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pandas as pd
import pytest

from invcal._app.cli import main
from invcal._app.reader.history import read_history
from invcal._app.reader.log import ReadLog
from tests.commands import HEADER, ROWS, invcal_command, record, refusal, results, write

EXPORTS = Path(__file__).parent / "exports"
STANDARDS = [
    [f"Std{x}", "standard", x, y] for x, y in {1: 101, 5: 498, 10: 1004, 20: 1997, 40: 4001}.items()
]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sequence(*rows):
    """A letter is a sample, and a number is the area of a check whose area should be 1000."""
    rows = [[row, "sample", "", 800] if isinstance(row, str) else row for row in rows]
    rows = [["CCV", "QC", 10, row] if isinstance(row, int) else row for row in rows]
    return write([["sample", "type", "concentration", "area"], *STANDARDS, *rows])


def doubted(file, *words):
    found = results(file, *words)
    return "".join(name for name in found["sample"][found.status != "ok"] if len(name) == 1)


def test_checks_of_one_name_are_judged_alone_and_nothing_is_corrected():
    found = results(EXPORTS / "drift.csv")
    checks = found[found["sample"] == "CCV"]
    assert checks.recovery_percent.round().tolist() == [100, 110, 125]
    assert checks.position.tolist() == [6, 8, 10]
    assert found.status.tolist() == ["ok", "ok", "ok", "ok", "check", "check"]
    assert found["flags"].tolist()[-2:] == ["beside a failed check", "failed check"]
    assert found.estimate[4] == pytest.approx(10.001, abs=5e-4)


def test_a_control_may_be_named_with_no_history():
    found = results(EXPORTS / "drift.csv", "--control", "Mid=8").set_index("sample")
    assert (round(found.recovery_percent["Mid"]), found.status["Early"]) == (110, "ok")
    assert "is called 'mid'" in refusal(EXPORTS / "drift.csv", "--control", "mid=8")


@pytest.mark.parametrize("words", [[], ["--x", "none", "--standards", "1,2,5,10"]])
def test_a_check_standard_has_the_amount_of_the_standard_whose_name_it_has(words):
    found = results(EXPORTS / "check-standard-same-name.csv", *words)
    assert found.estimate.round(2).tolist() == [3.0, 5.6, 4.5, 6.2]
    assert found.known.dropna().tolist() == [5, 5]
    assert found.status.tolist() == ["ok", "ok", "check", "check"]


def test_replicate_controls_are_one_result_and_fail():
    found = results(EXPORTS / "pos-control.csv")
    assert found.recovery_percent[:2].round(-1).tolist() == [130, 120]
    assert found["flags"].tolist() == ["failed check", "failed check", "beside a failed check"]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["a", 1000, "b", 1010, "c"], ""),
        (["a", 1000, "b", 1300, "c", 1000, "d"], "bc"),
        (["a", 1300, "b", 1000, "c"], "ab"),
        (["a", 1000, "b", 700, "c", 1300, "d"], "bcd"),  # Their mean is 100%.
        (["a", 1000, "b", 1000, "c", 1300, "a"], "ac"),
        (["a", ["Low", "QC", 5, 700], 1000, "b", 1000, "c"], "ab"),
        (["a", 1000, "b", ["CCV", "QC", 10, "No peak"]], "b"),
        (["a", STANDARDS[2], "b", ["Std10", "standard", 10, 1300]], "b"),
        (["a", STANDARDS[2], "b", 1300], "ab"),  # A standard cannot vouch for the standards.
    ],
)
def test_a_failure_reaches_to_the_sound_checks_on_either_side(rows, expected):
    found = results(sequence(*rows))
    beside = found["sample"][found["flags"].str.contains("beside a failed check")]
    assert "".join(name for name in beside if len(name) == 1) == expected


def test_only_adjacent_readings_of_a_check_are_replicates():
    file = sequence(1000, 1002, "a", 1004)
    assert results(file).n.tolist() == [2, 1, 1]
    assert results(file, "--exclude", "a").n.tolist() == [2, 1]
    assert "position" not in results(sequence(1000, 1002, "a"))


def test_wells_are_replicates_wherever_they_are_and_a_failure_concerns_the_plate():
    rows = [*STANDARDS, ["a", "", "", 800], ["Low", "QC", 5, 500], ["b", "", "", 800]]
    rows += [["High", "QC", 20, 2600], ["c", "", "", 800], ["Low", "QC", 5, 502]]
    wells = [[*row, f"A{number}"] for number, row in enumerate(rows, start=1)]
    file = write([["sample", "type", "concentration", "area", "well"], *wells])
    assert results(file).n.tolist() == [1, 2, 1, 1, 1]
    assert doubted(file) == "abc"


def test_each_analyte_has_its_own_checks():
    rows = [*STANDARDS, ["CCV", "QC", 10, 1000], ["a", "", "", 800], ["CCV", "QC", 10, 1000]]
    both = [[*row, metal] for row in rows for metal in ("Cu", "Zn")]
    both[-1][3] = 1300
    file = write([["sample", "type", "concentration", "area", "analyte"], *both])
    found = results(file, "--analyte", "analyte")
    assert found.status.tolist() == ["ok", "ok", "ok", "ok", "check", "check"]


def test_each_check_has_its_own_internal_standard():
    rows = [[*row, 100] for row in [*STANDARDS, ["CCV", "QC", 10, 1000], ["a", "", "", 800]]]
    file = write([["sample", "type", "conc", "area", "IS"], *rows, ["CCV", "QC", 10, 300, 30]])
    found = results(file, "--internal-standard", "IS")
    assert found.internal_standard_percent.tolist() == [100, 100, 30]


def test_a_history_counts_runs_and_takes_each_position_in_turn():
    invcal_command("estimate", EXPORTS / "drift.csv", "--output", "one.csv")
    write(Path("one.csv").read_text("utf-8") * 7, "seven.csv")
    past = read_history(["seven.csv"], {"CCV": 10}, ReadLog(), None, None)
    assert past.estimate.round(1).tolist() == [10, 11, 12.5, 10, 11, 12.5, 10]
    words = EXPORTS / "drift.csv", "--controls", "seven.csv", "--control", "CCV=10"
    assert "has 7 results" in refusal(*words)
    plates = pd.concat(pd.read_csv("one.csv").assign(plate=number) for number in range(7))
    plates.to_csv("plates.csv", index=False)
    again = read_history(["plates.csv"], {"CCV": 10}, ReadLog(), None, None)
    assert again.estimate.tolist() == pytest.approx(past.estimate.tolist())


@pytest.mark.parametrize(
    ("before", "blank", "noted"), [(3900, 60, True), (3900, 1, False), (150, 60, False)]
)
def test_a_blank_that_reads_high_after_a_high_sample_is_noted(before, blank, noted):
    file = sequence(["Blank", "", "", 0], "a", ["b", "", "", before], ["Blank", "", "", blank])
    assert ("carry-over" in str(record(file)["notes"])) == noted


def test_a_run_with_no_control_says_so_once():
    said = "only the standards were checked"
    assert invcal_command("estimate", write(ROWS)).err.count(said) == 1
    assert said not in invcal_command("estimate", sequence("a", 1000)).err


def test_no_negative_upper_limit_is_offered_but_the_csv_keeps_it():
    found = results(EXPORTS / "no-peak.csv")
    assert found.status.tolist() == ["not detected", "not detected"]
    assert found.high[0] == pytest.approx(-1.08, abs=0.005)
    run = invcal_command("estimate", EXPORTS / "no-peak.csv", "--report", "r.html")
    assert "-1.08" not in run.out + run.err + Path("r.html").read_text("utf-8")


@pytest.mark.parametrize("word", ["No peak", "n.d.", "ND", "N/F", "Not Found", "<LOD", "OVER", ""])
def test_only_words_for_no_peak_are_non_detects(word):
    found = results(sequence(["a", "", "", word], ["b", "", "", word], "b"))
    if word in ("OVER", ""):
        assert found["flags"].tolist() == ["reading left out", "reading left out"]
    else:
        assert found["flags"].tolist() == ["no peak", "non-detects"]
        assert found.status.tolist() == ["not detected", "check"]


def test_an_injection_with_no_internal_standard_either_has_failed():
    rows = [[*row, 100] for row in STANDARDS]
    file = write([["sample", "type", "conc", "area", "IS"], *rows, ["a", "", "", "N/F", "N/F"]])
    assert results(file, "--internal-standard", "IS").status.tolist() == ["do not use"]


def test_one_level_of_standards_is_told_of_the_line_through_the_origin():
    assert "--model origin" in refusal(EXPORTS / "single-level.csv")
    found = results(EXPORTS / "single-level.csv", "--model", "origin")
    assert found.estimate[0] == pytest.approx(100.566, abs=5e-4)
    assert found.status[0] == "ok"


def standards(shape, cv=0.0):
    rows = [
        ["", x, shape(x) * (1 + cv * error) + 0.002 * error]
        for x in (1, 2, 5, 10, 20, 50, 100, 200)
        for error in (-1, 0.2, 0.9)
    ]
    return write([HEADER, *rows, ["a", "", shape(30)]])


SHAPES = {
    "": (lambda x: x / 100, 0),
    "--weights auto": (lambda x: x / 100, 0.05),
    "--model auto --weights auto": (lambda x: x / 100 - (x / 500) ** 2, 0),
    "--model 4pl --weights auto": (lambda x: 3 * x**2 / (400 + x**2), 0),
    "--log-amount": (math.log, 0),
    "--log-amount --log-response": (lambda x: x**0.5, 0),
}


@pytest.mark.parametrize("options", SHAPES)
def test_the_first_line_and_inspect_say_what_to_give_and_it_works(options):
    file, both = standards(*SHAPES[options]), io.StringIO()
    with redirect_stdout(both), redirect_stderr(both):
        main(["estimate", file])
    assert both.getvalue().startswith(f"Give {options}:" if options else "sample")
    assert invcal_command("inspect", file).out.endswith(f"{file} {options}".strip() + "\n")
    assert results(file, *options.split()).estimate[0] == pytest.approx(30, rel=0.01)
    assert not invcal_command("estimate", file, *options.split()).err.startswith("Give")


@pytest.mark.parametrize("options", list(SHAPES)[1:])
@pytest.mark.parametrize(
    "given", ["--weights 1/x", "--method percentile --n-resamples 100", "--variance standards"]
)
def test_what_the_first_line_offers_goes_with_what_was_given(options, given):
    words = "estimate", standards(*SHAPES[options]), *given.split()
    offered = re.match("Give (.*?):", invcal_command(*words).err)
    assert invcal_command(*words, *(offered[1].split() if offered else [])).status == 0


def test_cycles_are_told_to_give_a_log_amount():
    said = invcal_command("estimate", EXPORTS / "cq-try.csv").err
    assert said.startswith("Settle the doubts") and "give --log-amount" in said
    found = results(EXPORTS / "cq-try.csv", "--log-amount")
    assert found.estimate[0] == pytest.approx(3162, abs=1)
