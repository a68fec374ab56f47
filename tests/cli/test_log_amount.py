"""``--log-amount`` and ``--qpcr``. The data are made up."""

import numpy as np
import pytest

import invcal
from invcal import report
from tests.commands import invcal_command, record, refusal, results, shown, write
from tests.support import ROOT, close

FIELD = ROOT / "tests/field"
HEADER = ["Sample", "Task", "Quantity", "Cq"]
STANDARDS = [
    ["", "STANDARD", 10**power, round(38 - 3.35 * power + error, 2)]
    for power in range(2, 7)
    for error in (-0.08, 0.09)
]


def plate(*rows, header=HEADER):
    return write([header, *STANDARDS, *map(list, rows)])


def unknown(name, *cycles, role="UNKNOWN"):
    return [[name, role, "", cq] for cq in cycles]


@pytest.mark.parametrize(
    ("words", "expected", "digit"),
    [
        (["tables/qpcr.csv", "--variance", "standards"], [3250, 3017, 3500], 1),
        (["tables/electrode.csv"], [1.512, 1.468, 1.557], 0.001),
        (["tables/power-law.csv", "--log-response"], [5.611, 5.368, 5.864], 0.001),
        (["tables/qpcr-log-diluted.csv", "--x", "log10 concentration"], [32499], 1),
        (["plates/09_quantstudio_two_well_columns.txt"], [5000], 4),  # Its Cq are rounded.
        (["plates/10_qpcr_no_log_x.csv"], [5000], 4),
    ],
)
def test_one_command_gives_the_answer_found_without_invcal(words, expected, digit):
    (row,) = results(FIELD / words[0], *words[1:], "--log-amount").itertuples()
    assert [row.estimate, row.low, row.high][: len(expected)] == pytest.approx(
        expected, abs=digit / 2
    )
    assert (row.status, row.flags) == ("ok", "")


@pytest.mark.parametrize(
    ("file", "slope", "percent"),
    [
        ("tables/qpcr.csv", "-3.370", "98.0"),
        ("plates/09_quantstudio_two_well_columns.txt", "-3.32", "100"),
        ("plates/10_qpcr_no_log_x.csv", "-3.32", "100"),
        ("tables/electrode.csv", "-58.63", None),
    ],
)
def test_json_has_the_slope_and_only_a_qpcr_has_an_efficiency(file, slope, percent):
    def like(value, printed):
        return f"{value:.{len(printed.partition('.')[2])}f}"

    (fit,) = record(FIELD / file, "--log-amount")["fits"]
    assert fit["log_amount"] and like(fit["parameters"]["slope"], slope) == slope
    assert (fit["efficiency"] and like(100 * fit["efficiency"]["estimate"], percent)) == percent
    assert "never reaches a blank" in fit["limit_reasons"]["detection limit"]


@pytest.mark.parametrize("mark", ["Undetermined", "No Ct", "N/A", "NaN", "", -1])
def test_wells_that_did_not_amplify_are_findings(mark):
    rows = *unknown("none", mark, mark), *unknown("some", 31, mark), *unknown("all", 25, 25.1)
    found = results(plate(*rows), "--log-amount")
    assert list(found.status) == ["not detected", "check", "ok"]
    assert list(found["flags"]) == ["no amplification", "non-detects", ""]
    assert "biased high" in invcal_command("estimate", "data.csv", "--log-amount").err


def test_a_mistyped_cq_is_not_a_negative_result():
    found = results(plate(*unknown("pond", "2x.5", "Undetermined")), "--log-amount")
    assert (found.status[0], found["flags"][0]) == ("do not use", "reading left out")


def test_the_lowest_level_is_left_out_whole_if_a_well_of_it_failed():
    sample = unknown("pond", 33)
    without = results(plate(*sample), "--log-amount")
    file = plate(["", "STANDARD", 2, 35.2], ["", "STANDARD", 2, "Undetermined"], *sample)
    found = results(file, "--log-amount")
    assert found.estimate[0] == close(without.estimate[0]) and found.status[0] == "out of range"
    said = invcal_command("estimate", file, "--log-amount").err
    assert "1 of 2 at 2" in said and "a bias" in said and "starts at 100" in said


def test_one_failed_well_of_a_strong_standard_costs_only_itself():
    file = plate(["", "STANDARD", 10**6, "Undetermined"], *unknown("pond", 25))
    (fit,) = record(file, "--log-amount")["fits"]
    assert len(fit["standards"]) == 5 and "still in the fit" in fit["warnings"]["non-detects"]


@pytest.mark.parametrize(
    "control",
    [["", "NTC", ""], ["water", "NTC", ""], ["NTC 1", "UNKNOWN", ""], ["", "STANDARD", 0]],
)
def test_a_no_template_control_that_amplifies_casts_doubt_on_weak_samples(control):
    samples = *unknown("weak", 31), *unknown("strong", 22)
    clean = record(plate(*samples, [*control, "Undetermined"]), "--log-amount")
    assert clean["fits"][0]["checks"]["no-template controls"] == "ok"
    assert [row["status"] for row in clean["results"]] == ["ok", "ok", "not detected"]
    dirty = record(plate(*samples, [*control, 33]), "--log-amount")
    assert "1 of 1 amplified" in dirty["fits"][0]["warnings"]["no-template controls"]
    assert [row["flags"] for row in dirty["results"][:2]] == [["near a blank"], []]
    assert dirty["results"][0]["status"] == "check"


def test_cycles_under_another_heading_need_the_option():
    file = plate(*unknown("pond", "Undetermined"), header=[*HEADER[:3], "response"])
    assert results(file, "--log-amount").status[0] == "do not use"
    assert results(file, "--qpcr").status[0] == "not detected"


def test_dilutions_are_combined_on_the_log_scale():
    rows = [["sample", "copies", "dilution", "Cq"], *(["", x, 1, y] for *_, x, y in STANDARDS)]
    file = write([*rows, ["pond", "", 1, 22.9], ["pond", "", 10, 26.3]])
    each, one = (results(file, "--log-amount", *more) for more in ([], ["--combine-dilutions"]))
    curve = invcal.fit(*np.array([row[2:] for row in STANDARDS]).T, log_amount=True)
    assert each.high[1] == close(10 * curve.invert(26.3).high)
    assert each.estimate.min() < one.estimate[0] < each.estimate.max()
    assert one.low[0] * one.high[0] == close(one.estimate[0] ** 2)
    both = curve.invert([22.9, 26.3], "wald", variance="standards")
    assert one.high[0] / one.low[0] == close(both.high / both.low, 1e-3)


def test_the_report_and_the_plot_are_in_the_amounts_own_units():
    file = plate(*unknown("pond", 25))
    made = report.Report("estimate", [file], {"log_amount": True})
    page = shown(made, "fits", "methods")
    for phrase in ("slope · log₁₀ x", "Efficiency", "no detection limit", "10^(−1/slope)"):
        assert phrase in page
    curve = invcal.fit([1, 10, 100, 1000], [2.1, 9.8, 51, 240], log_amount=True, log_response=True)
    ax = invcal.plot.calibration(curve, 30)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert 0.1 < ax.get_xlim()[0] < 1 and 0.1 < ax.get_ylim()[0] < 2.1


@pytest.mark.parametrize(
    ("header", "first", "more", "message"),
    [
        (["conc", "signal"], 0, [], "which has no logarithm. If it is a blank, call it Blank"),
        (["conc", "signal"], -1, [], "put log10 in their heading"),
        (["log conc", "signal"], 0, ["--x", "log conc"], "does not say to which base"),
        (["conc", "Cq"], 0.1, ["--qpcr", "--log-response"], "a logarithm already"),
        (["conc", "signal"], 0.1, ["--weights", "1/x"], "--log-amount already makes"),
    ],
)
def test_bad_input_is_refused_with_its_cause(header, first, more, message):
    file = write([header, [first, 40], [1, 30], [10, 20.2], [100, 10], ["", 25]])
    assert message in refusal(file, "--log-amount", *more)
