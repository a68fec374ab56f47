"""Columns of uncertainties, from the file to the report."""

import numpy as np
import pytest

import invcal
from invcal.report import Report
from tests.commands import invcal_command, record, refusal, results, shown, write
from tests.support import ROOT, close

GASES = ROOT / "data/measurements/iso6143_example2.csv"
FIELD = ROOT / "tests/field/tables/stated-u.csv"
WITHOUT = ("--x-uncertainty", "none", "--y-uncertainty", "none")


def changed(*pairs):
    text = FIELD.read_text("utf-8")
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return write(text)


def test_the_field_table_gives_its_answer_in_one_command():
    row = results(FIELD).iloc[0]
    assert (round(row.estimate, 2), round(row.standard_error, 3)) == (34.96, 0.354)
    assert (row.status, row.df) == ("ok", np.inf)
    assert results(FIELD, *WITHOUT).high[0] == pytest.approx(35.13, abs=0.005)


def test_json_has_what_the_library_gives():
    found, table = record(GASES, "--model", "quadratic"), invcal.read(GASES).dropna()
    columns = {name: table[name] for name in ("x_uncertainty", "y_uncertainty")}
    curve = invcal.fit(table.concentration, table.response, "quadratic", **columns)
    fit, row = found["fits"][0], found["results"][1]
    assert np.array(fit["covariance"]) == close(curve.covariance)
    assert fit["consistency"]["chi_squared"] == close(curve.consistency().statistic)
    shares = [row[f"from_{name}_percent"] for name in ("readings", "responses", "amounts")]
    parts = list(curve.budget(370000, reading_variance=200**2).values())
    assert np.array(shares) / 100 * row["standard_error"] ** 2 == close(parts)


def test_a_samples_readings_and_dilution_carry_their_uncertainties():
    rows = [["name", "x", "y", "u(y)", "dilution"], ["S1", 0, 0, 1e-6, 1], ["S2", 10, 20, 1e-6, 1]]
    rows += [["A", "", 9, 0.3, 10], ["B", "", 5, 0.2, 1], ["A", "", 9.2, 0.4, 10]]
    assert list(results(write(rows)).standard_error) == close([10 * 0.25 / 2, 0.1], 1e-6)


@pytest.mark.parametrize(
    ("of_x", "of_y", "words"),
    [
        ("u_x", "uy", ()),
        ("u(conc) (mg/L)", "Standard uncertainty of response", ()),
        ("U1", "sd", ("--x-uncertainty", "U1", "--y-uncertainty", "sd")),
    ],
)
def test_other_headings_serve(of_x, of_y, words):
    file = changed("u(concentration)", of_x, "u(response)", of_y)
    assert results(file, *words).equals(results(FIELD))


@pytest.mark.parametrize("heading", ["U(concentration)", "u(concentration) %", "u(x), k=2"])
def test_what_may_be_expanded_or_relative_is_never_taken_unasked(heading):
    row = results(changed("u(concentration)", f'"{heading}"')).iloc[0]
    assert (row.status, row["flags"], row.from_amounts_percent) == ("check", "file in doubt", 0)


@pytest.mark.parametrize(
    "words", [("--weights", "1/x"), ("--method", "bootstrap-t"), ("--y-uncertainty", "none")]
)
def test_options_that_go_by_the_scatter_leave_the_file_in_doubt(words):
    row = results(FIELD, *words).iloc[0]
    assert row.status == "check" and "from_amounts_percent" not in row
    rest = WITHOUT[:2] if "none" in words else WITHOUT
    assert "file in doubt" not in results(FIELD, *words, *rest)["flags"][0]
    assert "Stated uncertainties" in refusal(FIELD, *words, "--x-uncertainty", "u(concentration)")


def test_ignored_columns_are_not_used():
    ignored = results(FIELD, "--ignore", "u(response)", "--ignore", "u(concentration)")
    assert ignored.equals(results(FIELD, *WITHOUT))


@pytest.mark.parametrize(
    ("old", "new", "words", "message"),
    [
        ("0.45", "-0.45", (), "row 4, column C"),
        ("0.45", "1.5%", (), "in the concentration's unit"),
        ("0.45", "", (), "Write 0 if it is exact"),
        ("70.0,0.4", "70.0,", (), "reading with no uncertainty"),
        ("70.0,0.4", "70.0,0", (), "above 0"),
        ("u(concentration)", "U (k=2)", ("--x-uncertainty", "U (k=2)"), "coverage factor"),
        ("u(concentration)", "u %", ("--x-uncertainty", "u %"), "relative"),
    ],
)
def test_a_bad_uncertainty_is_refused(old, new, words, message):
    assert message in refusal(changed(old, new), *words)


def test_a_faulty_standard_is_named_by_its_row():
    run = invcal_command("estimate", changed("60.2", "70.2"))
    assert "do not use" in run.out and "inconsistent" in run.err and "(row 4)" in run.err


def test_the_report_has_the_budget_the_test_and_the_method():
    report = Report("estimate", [str(GASES)])
    page = shown(report, "results", "fits", "methods")
    for text in ("Budget of the variance", "chi-squared = 6.04 on 6 df", "not rescaled", "-509.28"):
        assert text in page
