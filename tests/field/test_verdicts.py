"""Invented files in the shapes of real ones. The expected values were found without invcal."""

from pathlib import Path

import pytest

from invcal import report
from invcal._app.reader import log
from tests.commands import HEADER, ROWS, invcal_command, record, refusal, results, shown, write
from tests.support import close

TABLES = Path(__file__).parent / "tables"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_faint_samples_are_named_and_ich_limits_come_on_request():
    file = TABLES / "below-lod.csv"
    assert list(results(file).status) == ["not detected", "below quantification limit"]
    limits = record(file, "--ich-q2")["fits"][0]["limits"]
    assert [round(x, 3) for name, x in limits.items() if "ICH" in name] == [0.437, 1.323]
    assert "unweighted" in refusal(file, "--ich-q2", "--weights", "1/x")


def test_biased_qcs_are_reported_and_fail_the_run():
    words = TABLES / "m10.csv", "--weights", "1/x^2"
    found, said = results(*words), invcal_command("estimate", *words)
    assert list(found.recovery_percent[:3].round(1)) == [134.5, 133.4, 133.0]
    assert set(found.status) == {"check"}
    assert "QC low +34.5%" in said.err and "[extrapolation" in said.err
    assert "try weights" not in said.err
    assert "unequal variance" in found["flags"][0] and "unequal variance" not in said.out
    assert set(results(*words, "--ich-m10").status) == {"do not use"}


@pytest.mark.parametrize(
    ("errors", "verdict"),
    [
        ([1, 1, 1, 1, 1, 1], "passes"),
        ([1.2, 1, 0.8, 1, 1, 1], "passes"),
        ([1.2, 1.2, 1, 1, 1, 1], "at each level"),
        ([1.2, 1, 1.2, 1, 1.2, 1], "two thirds"),
        ([1, 1, 1], "cannot be accepted yet"),
    ],
)
def test_ich_m10_counts_qcs_overall_and_by_level(errors, verdict):
    rows = [[*HEADER, "type"]]
    rows += [["", x, x * e, "standard"] for x in (1, 2, 5, 20, 50, 100) for e in (0.98, 1.02)]
    rows += [
        [f"Q{x}", x, x * e, "QC"] for x, e in zip([3, 3, 40, 40, 80, 80], errors, strict=False)
    ]
    assert verdict in invcal_command("estimate", write(rows), "--weights", "1/x^2", "--ich-m10").err


@pytest.mark.parametrize(
    ("file", "excluded", "verdict"),
    [
        ("m10-six-of-ten.csv", [3, 5, 7, 8], "6 of 10 standards"),
        ("m10-qc-outside.csv", [8], "must span 3 levels of QC"),
    ],
)
def test_excluding_standards_does_not_rescue_a_run(file, excluded, verdict):
    words = [f"--exclude=Std{number}" for number in excluded]
    found = record(TABLES / file, "--weights", "1/x^2", "--ich-m10", *words)
    assert verdict in found["fits"][0]["warnings"]["ICH M10"]
    assert {result["status"] for result in found["results"]} == {"do not use"}


def test_a_new_lowest_standard_keeps_its_own_tolerance():
    [fit] = record(TABLES / "m10-new-lowest.csv", "--exclude", "Std1", "--ich-m10")["fits"]
    assert 115 < fit["standards"][0]["recovery_percent"] < 120
    assert "cannot be accepted yet. 6 of 8 standards" in fit["warnings"]["ICH M10"]


def test_an_excluded_reading_counts_against_its_own_plate_only():
    rows = [[*HEADER, "type", "plate"]]
    for plate in "AB":
        rows += [[f"{plate}{x}", x, x + 0.01 * (x % 3), "standard", plate] for x in range(1, 9)]
        rows += [[f"Q{plate}{x}", x, x, "QC", plate] for x in (2, 2, 4, 4, 6, 6)]

    def verdicts(*names):
        fits = record(write(rows), "--ich-m10", *(f"--exclude={name}" for name in names))["fits"]
        return [fit["checks"]["ICH M10"] for fit in fits]

    assert verdicts("A3", "A5", "B3") == ["ok", "ok"]
    assert verdicts("QB4") == ["ok", "warning"]


def test_a_mean_of_four_is_not_four_perfect_readings():
    typed = results(TABLES / "mean-of-four.csv")
    once = write("\n".join((TABLES / "mean-of-four.csv").read_text("utf-8").splitlines()[:-3]))
    for found in (typed, results(once, "--n-readings", 4)):
        assert (found.n[0], round(found.low[0], 3), round(found.high[0], 3)) == (4, 4.686, 5.275)


def test_a_line_through_a_power_law_is_condemned_in_every_format():
    file = TABLES / "power-law.csv"
    for form in ("table", "csv", "excel-csv", "json"):
        assert "do not use" in invcal_command("estimate", file, "--format", form).out
    assert "<td>do not use</td>" in shown(report.Report("estimate", [str(file)]), "results")


def test_rising_standards_are_not_said_to_turn_back():
    run = invcal_command("estimate", TABLES / "false-hook.csv", "--model", "quadratic")
    assert "standards turn back" not in run.err and "parabola turns" in run.err
    assert " ok" not in run.out


def test_r_squared_through_the_origin_is_nists_for_noint1():
    rows = [["x", "y"], *([x, x + 70] for x in range(60, 71))]
    found = record(write(rows), "--model", "origin")["fits"][0]["r_squared"]
    assert found == pytest.approx(0.99937, abs=5e-6)


def test_advice_does_not_recommend_a_log_response_to_a_fit_that_has_one():
    amounts = [1, 3, 10, 30, 100, 300, 1000]
    rows = [[x, (0.05 + 3 * x / (x + 30)) * e] for x in amounts for e in (0.85, 1.15)]
    words = "estimate", write([["conc", "OD"], *rows]), "--model", "4pl"
    assert "a log response" in invcal_command(*words).err
    said = invcal_command(*words, "--log-response").err
    assert "Not read back" in said and "a log response" not in said


def test_bench_figures_match_hand_calculation():
    found = record(write(ROWS))
    first, fit = found["results"][0], found["fits"][0]
    assert (first["mean_response"], first["cv_percent"]) == close((0.32, 2**0.5 / 0.32))
    back = (0.41 - fit["parameters"]["intercept"]) / fit["parameters"]["slope"]
    assert fit["standards"][2]["recovery_percent"] == close(100 * back / 5)


def test_excel_gets_the_same_csv_after_a_byte_order_mark():
    invcal_command("estimate", write(ROWS), "--output", "plain.csv")
    invcal_command("estimate", "data.csv", "--output", "excel.csv", "--format", "excel-csv")
    assert Path("excel.csv").read_bytes() == b"\xef\xbb\xbf" + Path("plain.csv").read_bytes()


def test_the_recorded_command_is_quoted_for_windows_there(monkeypatch):
    monkeypatch.setattr(log.platform, "system", lambda: "Windows")
    words = ["C:\\runs\\a.csv", "my plate.csv", "1/x^2", "R&D\\"]
    assert " ".join(map(log.typed, words)) == r'C:\runs\a.csv "my plate.csv" "1/x^2" "R&D\\"'


def test_a_curve_that_bends_the_other_way_is_followed():
    words = TABLES / "five-pl-other-way.csv", "--model", "auto", "--weights", "auto"
    found, fitted = results(*words).set_index("sample"), record(*words)["fits"][0]["parameters"]
    assert (found.estimate["True25"], found.status["True25"]) == (pytest.approx(25, 1e-3), "ok")
    assert [fitted[name] for name in "BCG"] == pytest.approx([-3.5, 30, 0.3], 1e-3)


def test_a_high_sample_is_never_below_the_quantification_limit():
    found = results(TABLES / "high-called-low.csv", "--model", "4pl", "--weights", "auto")
    found = found.set_index("sample")
    assert list(found.status[["U13000", "U14000", "U15000"]]) == ["ok", *["out of range"] * 2]


def test_a_result_a_hair_above_the_only_standard_is_usable():
    found = results(TABLES / "single-level.csv", "--model", "origin").set_index("sample")
    assert (found.estimate["Lot7"], found.status["Lot7"]) == (pytest.approx(100.566, 1e-5), "ok")
