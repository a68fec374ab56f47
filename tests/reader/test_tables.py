"""Tables as people save them give the clean table's results, or a message that names the cause."""

import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

import invcal
from tests.commands import (
    HEADER,
    ROWS,
    STANDARDS,
    UNKNOWNS,
    invcal_command,
    record,
    refusal,
    results,
    text,
    workbook,
    write,
)
from tests.support import close

BODY = ROWS[1:]
WIDE = [[*one, other[2]] for one, other in zip(BODY[::2], BODY[1::2], strict=True)]
NAMED_READINGS = [["Name", "Abs"], *([name, y] for name, _, y in UNKNOWNS)]


def assert_clean(*words):
    curve = invcal.fit([row[1] for row in STANDARDS], [row[2] for row in STANDARDS])
    expected = curve.invert_many({"Müller": [0.31, 0.33], "007": [0.55, 0.56]}).to_frame()
    found = results(*words)
    for name in ("sample", "n", "flags"):
        assert list(found[name]) == list(expected[name])
    for name in ("estimate", "low", "high"):
        assert list(found[name]) == close(list(expected[name]), 1e-13)


FORMS = {
    "csv": text(ROWS),
    "tsv": text(ROWS, "\t"),
    "bars": text(ROWS, "|"),
    "aligned text": "".join(f"{a:<10}{b!s:>15}{c!s:>12}\n" for a, b, c in ROWS),
    "spaced text": text([[f'"{a}"', "NA" if b == "" else b, c] for a, b, c in ROWS], " "),
    **{
        encoding: text(ROWS).encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "semicolons and decimal commas": text(ROWS, ";", decimal=","),
    "tabs and decimal commas": text(ROWS, "\t", decimal=","),
    "quoted decimal commas": text([[f'"{c}"'.replace(".", ",") for c in row] for row in ROWS]),
    "a hint for Excel": "sep=;\n" + text(ROWS, ";"),
    **{f"line end {end!r}": text(ROWS, end=end) for end in ("\r\n", "\r", "\r\r\n")},
    "no last line end": text(ROWS).rstrip(),
    "titles": 'Nitrate; run 3, by "JD"\nAbsorbance\nWavelength,450\n\n' + text(ROWS),
    "a stray quotation mark": '"Fresh" standards\n' + text(ROWS),
    "footnotes": text(ROWS) + "\nChecked on Monday\nEnd of export\n",
    "a row of totals": text([*ROWS, ["Total", 35, 4.65]]),
    "a rule under the header": text([HEADER, ["---"] * 3, *BODY], "|"),
    "comments": text([*ROWS[:3], ["# lamp changed"], *ROWS[3:]]),
    "empty rows": text(ROWS, end="\n,,\n\n"),
    "empty columns": text([["", a, "", b, c, "", ""] for a, b, c in ROWS]),
    "stray spaces": text(ROWS, " \xa0, ", end="  \n"),
    "upper case": text([[name.upper() for name in HEADER], *BODY]),
    "units": text([["Sample ID", "Conc. (µg/L)", "Absorbance [AU]"], *BODY]),
    "units without brackets": text([["SampleID", "conc_ug_l", "OD450"], *BODY]),
    "a row of units": text([HEADER, ["", "µg/L", "AU"], *BODY]),
    "a row of units in brackets": text([HEADER, ["", "(fold)", "(AU)"], *BODY]),
    "one stray byte": text(ROWS).encode().replace(b"Std 5", b"Std \xff5", 1),
    "a heading on two lines": text([["sample", '"Conc.\n(µg/L)"', "O.D."], *BODY]),
    "other columns": text([["Mean OD", *HEADER, "Note"], *([9, *row, "ok"] for row in BODY)]),
    "columns in another order": text([row[::-1] for row in ROWS]),
    "NA for an unknown": text([[a, "NA" if b == "" else b, c] for a, b, c in ROWS]),
    "exponents": text([HEADER, *([a, b, f"{c:.3E}"] for a, b, c in BODY)]),
    **{
        f"replicates headed {one}": text([["sample", "conc", one, other], *WIDE])
        for one, other in [("Rep 1", "Rep 2"), ("OD_a", "OD_b"), ("Abs", "Abs"), ("1", "2")]
    },
    "an unused replicate column": text([["sample", "conc", "y1", "y2", "y3"], *WIDE]),
    "one table under another": text([["Standards"], *ROWS[:9], [], ["Samples"], *NAMED_READINGS]),
    "tables side by side": text(
        [[*row, "", *(NAMED_READINGS[i] if i < 5 else [])] for i, row in enumerate(ROWS[:9])]
    ),
    "xlsx": {"Sheet1": ROWS},
    "xlsx with a title and notes": {"Notes": [["By JD"]], "Run": [["Title"], [], *ROWS]},
    "xlsx with numbers as text": {"Run": [list(map(str, row)) for row in ROWS]},
    "two sheets": {"Samples": NAMED_READINGS, "Standards": ROWS[:9]},
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(form):
    assert_clean(write(FORMS[form], "data"))


def test_standards_and_unknowns_may_be_two_files():
    standards = write([row[1:] for row in ROWS[:9]], "standards.csv")
    assert_clean(standards, write({"Sheet": NAMED_READINGS}, "unknowns.xlsx"))


def test_unnamed_unknowns_of_two_files_are_not_replicates():
    files = [write([row[1:] for row in ROWS[:9]]), *(write("OD\n0.3\n", n) for n in "ab")]
    assert list(results(*files)["sample"]) == ["a, row 2", "b, row 2"]


def test_any_heading_can_be_named():
    file = write([["Probe", "Gehalt (mg/L)", "erste", "zweite"], *WIDE])
    assert "'Probe', 'Gehalt (mg/L)'" in refusal(file)
    assert_clean(file, "--x", "gehalt", "--y", "erste", "--y", "zweite", "--sample", "Probe")
    assert "no column 'Menge' for --x" in refusal(write(ROWS), "--x", "Menge")


def test_merged_cells_and_padded_numbers_are_read_as_excel_shows_them():
    book = workbook({"Run": [["sample", "conc", "OD"], *WIDE]})
    book["Run"].merge_cells("C1:D1")
    book["Run"]["A7"], book["Run"]["A7"].number_format = 7, "000"
    book.save("merged.xlsx")
    assert_clean("merged.xlsx")


def test_a_workbook_that_understates_its_size_is_read_whole():
    with (
        zipfile.ZipFile(write({"Run": ROWS}, "whole.xlsx")) as whole,
        zipfile.ZipFile("short.xlsx", "w") as short,
    ):
        for name in whole.namelist():
            short.writestr(name, whole.read(name).replace(b'"A1:C13"', b'"A1:A1"'))
    assert_clean("short.xlsx")


def test_several_sheets_are_listed_and_can_be_picked():
    file = write({"Monday": ROWS, "Tuesday": ROWS[:-1]}, "week.xlsx")
    assert "--sheet Monday. 'Monday': 12 rows 'Tuesday': 11 rows" in refusal(file)
    assert "its sheets are 'Monday', 'Tuesday'" in refusal(file, "--sheet", "Friday")
    assert_clean(file, "--sheet", "monday")
    both = results(file, "--sheet", "Monday", "--sheet", "Tuesday")
    assert list(both.plate) == ["Monday", "Monday", "Tuesday", "Tuesday"]


def test_a_code_page_is_announced_and_can_be_named():
    file = write(text(ROWS).replace("Müller", "Проба").encode("cp1251"))
    assert "--encoding" in invcal_command("estimate", file).err
    assert results(file, "--encoding", "cp1251")["sample"][0] == "Проба"
    assert "row 10 is not utf-8" in refusal(file, "--encoding", "utf-8")
    assert "not known" in refusal(file, "--encoding", "rot13")


@pytest.mark.parametrize("mark", ["OVRFLW", "", "<0.05", "NaN", "inf", "1_0", "1²"])
def test_a_reading_that_is_no_number_is_flagged_and_named(mark):
    file = write([*ROWS, ["007", "", mark], ["lost", "", mark]])
    found = results(file).set_index("sample")
    assert list(found["flags"]) == ["", "reading left out", "reading left out"]
    assert list(found.n) == [2, 2, 0]
    assert np.isnan(found.estimate["lost"])
    assert found.left_out["007"].startswith("data.csv, row 14, column C")
    assert f"Sample 'lost': data.csv, row 15, column C {'contains' if mark else 'is empty'}" in (
        invcal_command("estimate", file).err
    )


@pytest.mark.parametrize("mark", ["<LOD", "n.d."])
def test_a_non_detect_is_not_taken_for_a_lost_reading(mark):
    found = results(write([*ROWS, ["007", "", mark], ["none", "", mark]]))
    assert list(found["flags"]) == ["", "non-detects", "no peak"]


@pytest.mark.parametrize("mark", ["(saturated)", "n/a"])
def test_a_first_reading_that_is_no_number_is_no_row_of_units(mark):
    file = write([["conc", "OD"], ["", mark], *(row[1:] for row in STANDARDS)])
    assert list(results(file)["flags"]) == ["reading left out"]


def test_a_standard_that_is_left_out_flags_every_sample():
    file = write([*ROWS, ["top", 100, "OVRFLW"]])
    assert set(results(file)["flags"]) == {"standard left out"}
    assert "row 14, column C contains 'OVRFLW'" in " ".join(record(file)["notes"])


@pytest.mark.parametrize("wrap", [list, lambda rows: {"Run": rows}])
def test_names_stay_as_typed(wrap):
    names = ["007", "7", "NA", "1E5", "nan", "None", "1.50", "Signal", "TRUE", "#1"]
    file = write(wrap([*ROWS[:9], *([name, "", 0.3] for name in names)]), "data")
    assert list(results(file)["sample"]) == names
    assert list(invcal.read(file)["sample"])[8:] == names


@pytest.mark.parametrize(("separator", "mark"), [("\t", ","), (";", ","), (";", ".")])
def test_an_ambiguous_number_names_the_option_that_settles_it(separator, mark):
    rows = [["x", "y"], *([x, f"{x}{mark}234"] for x in (1, 2, 3))]
    file = write(text(rows, separator))
    assert re.search(rf"row 2, column B contains '1\{mark}234'.*--decimal", refusal(file))
    fits = (record(file, "--decimal", name)["fits"][0] for name in ("comma", "point"))
    assert [fit["parameters"]["slope"] for fit in fits] == close(
        [1, 1000][:: 1 if mark == "," else -1]
    )


@pytest.mark.parametrize(
    "cells",
    [("1,234", "2,345.5"), ("1.234", "2.345,5"), ("1 234", "2\u202f345,5"), ("1'234", "2345.5")],
)
def test_one_clear_number_settles_the_rest(cells):
    file = write(text([["x", "y"], [1, cells[0]], [2, cells[1]], [3, "−4"]], ";"))
    assert list(invcal.read(file).response) == [1234, 2345.5, -4]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "data is empty"),
        (bytes(range(256)), "neither text nor a workbook"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as xlsx"),
        (b"PK\x03\x04 cut short", "is damaged"),
        ([HEADER], "no rows under a column of responses"),
        ([*ROWS, ["a", "5 mg", 0.3]], "data, row 14, column B contains '5 mg'"),
        ([*ROWS, ["a", "", 0, 3]], "row 14 has 4 cells under 3 headings"),
        ([*ROWS, ["", "", 0.3]], "row 14, column C is a reading with no name"),
        ([*ROWS, ["a", "", "1e999"]], "row 14, column C contains '1e999', too extreme"),
        ([*ROWS[:3], ['"a', "", 0.3], *ROWS[3:]], "row 4 opens a quotation mark"),
        (text([*ROWS, ["a", "", "0,3"]], ";"), "row 14, column C contains '0,3', but data, row 4"),
        ([["sample", "conc", "OD450", "OD570"], *WIDE], "choose with --y"),
        (
            [["sample", "conc", "OD", ""], *WIDE],
            "row 2, column D contains '0.02', a number under no heading",
        ),
        ([["Known conc", "Conc", "OD"], [1, 1, 1]], "choose with --x"),
        ("sample conc OD\nstd 1 0.5\na 0.3\n", "row 3 has 2 cells under 3 headings"),
        (NAMED_READINGS, "there are no standards"),
        ([HEADER, *UNKNOWNS], "there are no standards"),
        ([[*HEADER, "dilution"], ["a", "", 1, 0]], "row 2, column D contains '0'"),
        ([[*HEADER, "plate"], ["a", 1, 1, ""]], "row 2, column D is empty"),
        ({"Run": [*ROWS, ["a", "=B2*2", 1]]}, "sheet 'Run', row 14, column B contains 'a formula"),
    ],
)
def test_a_faulty_file_is_refused_with_its_place_and_cause(content, message):
    assert message in refusal(write(content, "data"))


def test_a_path_that_is_no_file_is_refused():
    assert "Cannot open absent.csv" in refusal("absent.csv")
    assert "Cannot open ." in refusal(".")
    assert "given twice" in refusal(write(ROWS), "./data.csv")


def test_python_gets_the_same_reader():
    rows = [["Sample", "Conc. (µg/L)", "OD", "By"], *BODY, ["a", "", "OVRFLW"]]
    table = invcal.read(Path(write(rows)))
    assert list(table) == ["sample", "concentration", "response", "problem"]
    assert list(table.response[:-1]) == [row[2] for row in BODY]
    assert table.problem.iloc[-1] == "data.csv, row 14, column C contains 'OVRFLW'"
    assert table.attrs == {"unit": "µg/L", "notes": ["data.csv: columns not used: 'By'."]}
    with pytest.raises(invcal.InputError, match="no column for n"):
        invcal.read("data.csv", n="By")


def test_a_rows_type_overrules_the_concentration_that_an_instrument_put_there():
    typed = [[*row, "Standard"] for row in STANDARDS]
    typed += [["Müller", 0, 0.31, "Unknown"], ["Müller", 3.9, 0.33, "Unknown"]]
    typed += [["007", 7, 0.55, "QC 1"], ["007", 7, 0.56, "QC 1"]]
    Path("typed.csv").write_text(text([[*HEADER, "Sample Type"], *typed]), "utf-8")
    Path("clean.csv").write_text(text(ROWS), "utf-8")
    typed, of_a_qc = results("typed.csv"), ["known", "recovery_percent"]
    assert typed.drop(columns=of_a_qc).equals(results("clean.csv").drop(columns=of_a_qc))
    assert list(typed.known.fillna(0)) == [0, 7]
    assert "2 row(s) marked as unknowns" in invcal_command("estimate", "typed.csv").err
    assert "no unknowns" in invcal_command("estimate", "typed.csv", "--role", "none").err


def test_several_substances_never_share_a_curve():
    rows = [[*row, name] for name in ("lead", "zinc") for row in ROWS[1:]]
    Path("two.csv").write_text(text([[*HEADER, "Analyte"], *rows]), "utf-8")
    assert "--analyte Analyte" in refusal("two.csv")
    assert list(results("two.csv", "--plate", "Analyte").plate) == ["lead"] * 2 + ["zinc"] * 2
