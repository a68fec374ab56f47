"""What bench users do next: name standards, correct readings, and combine dilutions."""

import numpy as np
import openpyxl
import pytest

import invcal
from tests.commands import ROWS, invcal_command, record, refusal, results, text, write

AMOUNTS = [100, 50, 25, 12.5, 0]
NOISE = [0.004, -0.003, -0.002, 0.005, 0.001, -0.004, 0.003, -0.001, 0.002, -0.005]
STANDARDS = [
    [f"Std{n // 2 + 1}", round(0.05 + 0.01 * AMOUNTS[n // 2] + error, 3)]
    for n, error in enumerate(NOISE)
]
NAMED = [["name", "OD"], *STANDARDS, ["fir", 0.45], ["fir", 0.452]]
CURVE = invcal.fit(np.repeat(AMOUNTS, 2), [row[1] for row in STANDARDS])
FIR = CURVE.invert([0.45, 0.452])
LIMITS = ["estimate", "low", "high"]


def assert_fir(*words):
    found = results(*words).set_index("sample")
    assert list(found.loc["fir", LIMITS]) == pytest.approx([FIR.estimate, FIR.low, FIR.high])
    assert "file in doubt" not in found["flags"]["fir"]


def plate():
    """The standards down columns 1 and 2, and fir in A3 and B3."""
    rows = [[a, STANDARDS[2 * n][1], STANDARDS[2 * n + 1][1], ""] for n, a in enumerate("ABCDE")]
    rows[0][3], rows[1][3] = 0.45, 0.452
    return [["", 1, 2, 3], *rows]


def layout():
    rows = [[a, x, x, "fir" * (a in "AB")] for a, x in zip("ABCDE", AMOUNTS, strict=True)]
    return write([["", 1, 2, 3], *rows], "layout.csv")


@pytest.mark.parametrize(
    "amounts",
    ["100,50,25,12.5,0", "100/2,0", "Std=100/2,0", "Std5=0,Std1=100,Std2=50,Std3=25,Std4=12.5"],
)
def test_named_standards_take_a_list_or_a_series(amounts):
    assert "--standards" in refusal(write(NAMED))
    assert_fir("data.csv", "--standards", amounts)


def test_a_list_of_the_wrong_length_is_refused():
    assert "4 concentration(s) for 5" in refusal(write(NAMED), "--standards", "100,50,25,0")


def test_named_standards_take_their_amounts_from_a_second_file():
    rows = [["Name", "Cl", "Na"], *([f"Std{n + 1}", x, 3 * x] for n, x in enumerate(AMOUNTS))]
    assert_fir(write(NAMED), "--layout", write(rows, "mix.csv"), "--x", "Cl")


def test_a_blank_changes_nothing_where_an_intercept_is_fitted_and_is_refused_elsewhere():
    words = write(NAMED), "--standards", "100/2,0", "--blank", "Std5"
    assert_fir(*words)
    assert results(*words).mean_response[0] == pytest.approx(0.451 - (0.052 + 0.045) / 2)
    for other in ("--model origin", "--log-response", "--weights 1/y", "--weights auto"):
        assert "would go uncounted" in refusal(*words, *other.split())


def test_a_reference_is_subtracted_from_each_reading():
    smudges = np.random.default_rng(0).uniform(0, 0.2, len(NAMED) - 1).round(3)
    rows = [[name, y + s, s] for (name, y), s in zip(NAMED[1:], smudges.tolist(), strict=True)]
    words = write([["name", "OD450", "OD570"], *rows]), "--standards", "100/2,0"
    assert "could each be the response" in refusal(*words)
    assert_fir(*words, "--y", "OD450", "--reference", "OD570")


def test_an_excluded_well_is_left_out_and_recorded():
    rows = plate()
    rows[3][3] = 0.9
    words = write(rows), "--layout", layout(), "--all-wells", "--exclude", "C3"
    assert_fir(*words)
    assert "C3" not in set(results(*words)["sample"])
    assert any("Excluded on request: well C3" in note for note in record(*words)["notes"])
    assert "matches no reading" in refusal(*words[:-1], "H12")


def diluted(readings):
    known = [["Std", x, y, ""] for x, (_, y) in zip(np.repeat(AMOUNTS, 2), STANDARDS, strict=True)]
    unknown = [["fir", "", y, factor] for factor, y in readings.items()]
    return write([["name", "conc", "OD", "dilution"], *known, *unknown])


def test_dilutions_in_range_are_combined_and_those_that_disagree_are_flagged():
    words = diluted({1: 1.65, 2: 0.851, 4: 0.449}), "--combine-dilutions"
    apart, together = results(words[0]), results(*words)
    assert (len(together), together.n[0], together["flags"][0]) == (1, 2, "")
    assert together.estimate[0] == pytest.approx(160, 0.005)
    assert together.standard_error[0] < apart.standard_error[1:].min()
    assert "not combined: 1 (out of range)" in invcal_command("estimate", *words).err
    found = results(diluted({2: 0.85, 4: 0.5}), "--combine-dilutions")
    assert (found["flags"][0], found.status[0]) == ("dilutions disagree", "check")


def test_a_workbook_of_results_has_four_sheets_and_keeps_text_as_text():
    names = ["=1+1", "007", "#N/A", "a_x000D_b"]
    write([*ROWS[:-4], *([name, "", 0.3] for name in names)])
    assert invcal_command("estimate", "data.csv", "--output", "results.xlsx").status == 0
    book = openpyxl.load_workbook("results.xlsx")
    assert book.sheetnames == ["results", "standards", "fit", "notes"]
    assert {cell.data_type for cell in book["results"]["A"]} == {"s"}
    assert [cell.value for cell in book["results"]["A"][1:4]] == names[:3]
    first = dict(zip(*list(book["results"].values)[:2], strict=True))
    assert first["estimate"] == pytest.approx(results("data.csv").estimate[0], 1e-14)
    assert book["standards"].max_row == 9


def test_inspect_draws_the_plate_and_its_command_works():
    shown = invcal_command("inspect", write(plate()), "--layout", layout()).out
    assert ["A", "[100]", "[100]", "fir"] in [line.split() for line in shown.splitlines()]
    assert_fir(*shown.splitlines()[-1].split()[2:])


def test_inspect_lists_the_grids_of_a_refused_file_and_offers_a_remedy():
    run = invcal_command("inspect", write([*plate(), [], *plate()]), "--layout", layout())
    assert run.status == 1 and "grid 2" in run.out
    assert_fir(*run.out.splitlines()[-1].split()[2:])


def test_a_temperature_between_letter_and_readings_moves_no_well():
    rows = [[row[0], "", *row[1:], *[""] * 9] for row in plate()[1:]]
    rows[0][1] = 24.5
    header = ["", "Temperature(C)", *range(1, 13)]
    assert_fir(write("Run of today\n" + text([header, *rows], "\t")), "--layout", layout())


def test_a_spaced_grid_with_uneven_rows_is_in_doubt():
    lines = ["row 1 2 3", *(" ".join(map(str, row)) for row in plate()[1:])]
    words = write("\n".join(lines)), "--layout", layout()
    assert "give --grid 1" in invcal_command("estimate", *words).err
    assert_fir(*words, "--grid", "1")


def test_a_table_with_no_headings_is_read_by_letter():
    rows = [[x, row[1], row[2]] for x, row in zip(AMOUNTS, plate()[1:], strict=True)]
    unknowns = [["conc", "rep 1", "rep 2", "name"], ["", 0.45, 0.452, "fir"]]
    files = write(rows), write(unknowns, "unknowns.csv")
    assert '--x "column A" --y "column B"' in refusal(*files)
    assert_fir(*files, "--x", "column A", "--y", "column B", "--y", "column C")


def test_an_empty_column_of_names_yields_to_a_filled_one():
    rows = [["name", "OD", "Sample ID"], *([*row, ""] for row in NAMED[1:])]
    assert_fir(write(rows), "--standards", "100/2,0")


def test_a_blank_known_only_by_its_type_is_kept():
    wells = [
        [f"{a}{n}", "standard", "", x]
        for a, x in zip("ABCD", AMOUNTS[:4], strict=True)
        for n in (1, 2)
    ]
    wells += [[f"E{n}", "blank", "", ""] for n in (1, 2)]
    wells += [[f"{a}3", "sample", "fir", ""] for a in "AB"]
    words = write(plate()), "--layout", write([["well", "type", "sample", "conc"], *wells], "map")
    assert "--standards blank=0" in invcal_command("estimate", *words).err
    assert_fir(*words, "--standards", "blank=0")


def test_a_dilution_under_an_unusual_heading_is_not_passed_over():
    def table(heading):
        rows = [[*row, 10 if row[0] == "fir" else 1] for row in NAMED[1:]]
        return write([["name", "OD", heading], *rows]), "--standards", "100/2,0"

    assert results(*table("Dil. Fact.")).estimate[0] == pytest.approx(10 * FIR.estimate)
    words = table("Total dil")
    assert '--dilution "Total dil"' in invcal_command("estimate", *words).err
    assert results(*words, "--dilution", "Total dil").estimate[0] == pytest.approx(
        10 * FIR.estimate
    )


def test_a_plate_whose_last_row_lacks_its_second_line_is_read():
    header, *rows = plate()
    doubled = [line for row in rows for line in (row, ["", 9, 9, 9])][:-1]
    words = write(text([header, *doubled]).rstrip()), "--layout", layout(), "--grid"
    assert_fir(*words, "1")
    assert "every response is 9" in refusal(*words, "2").lower()
