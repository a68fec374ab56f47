"""--cells, and the templates that keep it. The data are made up."""

import json
from pathlib import Path

import pytest

import invcal
from invcal._app.reader.ranges import Mark
from tests.commands import HEADER, ROWS, STANDARDS, invcal_command, record, refusal, results, write

TABLE = ["--cells=sample=A2:A", "--cells=concentration=B2:B", "--cells=response=C2:C"]
ODD = [["Which", "Made up to (mg/L)", "Seen"], *ROWS[1:]]  # No rule knows these headings.
PLATE = [
    ["", *range(1, 13)],
    *([row, 0.1 * n, 0.1 * n + 0.01, 0.2, 0.21, *[""] * 8] for n, row in enumerate("ABCDEFGH")),
]
LEVELS = "--cells=concentration=B2:C9=0,1,2,3,4,5,6,7"


def cells(entries):
    return [f"--cells={entry}" for entry in entries.split()]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "entry", ["response=G5:G", "x=AA2", "sample='It''s = raw!'!B2:C40=a=b", "dose=Raw!B2:B3="]
)
def test_a_mark_is_written_as_it_is_read(entry):
    assert str(Mark.parse(entry)) == entry


def test_a_refusal_offers_marks_and_they_give_what_usual_headings_give():
    usual = results(write(ROWS))
    said = refusal(write(ODD))
    assert "--cells ROLE=RANGE" in said and "invcal app" in said
    assert results("data.csv", *TABLE).equals(usual)
    assert record("data.csv", *TABLE)["unit"] == "mg/L"


def test_python_takes_a_mapping_and_other_sheets():
    file = write({"Raw data": ODD, "Notes": [["x"]]}, "book.xlsx")
    marks = {"response": "'Raw data'!C2:C", "sample": ["A2:A", "C10=Liver"]}
    table = invcal.read(file, cells=marks, sheet="Raw data")
    assert list(table["sample"][-4:]) == ["Liver", "Müller", "007", "007"]
    assert "must name a filled sheet" in refusal(file, *TABLE)


def test_a_plate_keeps_its_wells_and_typed_values_need_no_ranges():
    marks = [LEVELS, *cells("sample=D2:E2=Liver dilution=D2:E2=1:10")]
    table = results(write(PLATE), *marks, "--cells=response=B2:M9")
    assert table.equals(results("data.csv", *marks))
    assert list(table["sample"][:3]) == ["Liver", "B3", "B4"]
    assert table.estimate[0] == pytest.approx(20)


def test_a_cell_is_not_a_well():
    marks = (write(PLATE), "--cells=response=B2:M9", LEVELS)
    by_cell = results(*marks, "--exclude", "cell D3")
    assert by_cell.equals(results(*marks, "--exclude", "B3"))
    assert "B3" not in set(by_cell["sample"]) and "D3" in set(by_cell["sample"])


def test_the_same_well_of_two_plates_is_not_one_sample():
    table = results(write([*PLATE, [], *PLATE]), LEVELS, *cells("response=B2:E9 response=D12:E19"))
    assert len(table) == 32 and set(table.n) == {1}


def test_two_layouts_go_with_two_plates_in_turn():
    readings = [[0.1, 0.21, 0.3], [0.15, 0.25, 0.9]]
    names = {"one": [["", "", ""], ["a", "a", "b"]], "two": [["", "", ""], ["c", "c", "c"]]}
    file = write({"p": readings, "q": readings, "x": [[1, 2, 3]], **names}, "book.xlsx")
    marks = "response=p!A1:C2 response=q!A1:C2 sample=one!A1:C2 sample=two!A1:C2 x=x!A1:C2"
    table = results(file, *cells(marks))
    assert dict(zip(table["sample"], table.n, strict=True)) == {"a": 2, "b": 1, "c": 3}


def test_tables_side_by_side_keep_their_own_labels():
    rows = [[1, 0.1, "a", 0.15], [2, 0.21, "b", 0.25], [3, 0.3], [4, 0.41]]
    marks = cells("concentration=A1:A4 response=B1:B4 sample=C1:C2 response=D1:D2")
    assert list(results(write(rows), *marks)["sample"]) == ["a", "b"]


def test_a_typed_control_is_not_fitted():
    marks = cells("concentration=C10:C11=4 role=C10:C11=control")
    table = results(write(ROWS), *marks)
    assert table.known[0] == 4 and table.estimate.equals(results("data.csv").estimate)


def test_an_unreadable_reading_is_left_out_and_named():
    table = results(write([*ODD, ["007", "", "OVRFLW"]]), *TABLE)
    assert "row 14, column C" in table.left_out[1] and table.status[1] != "ok"


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ("response", "give a role and a range"),
        ("response=C2:C9x", "give a role and a range"),
        ("colour=A2:A", "needs one of: concentration, response"),
        ("sample=A2:A", "gives no readings"),
        ("response=C2:C sample=A20:B22", "goes with no readings"),
        ("response=C2:C response=C4:C5", "must not overlap"),
        ("response=Z90:Z99", "must be filled"),
        ("response=A1:ZZZ9999999", "passes the limit"),
        ("response=C2:C concentration=C2:C", "the same cells would be both"),
        ("response=C2:C sample=A2:A sample=B2:B", "describe the same readings"),
        ("response=C2:C concentration=A2:A", "write a number"),
        ("response=C2:C sample=A2:A3=x", "has no readings"),
        ("response=C2:C concentration=C2:C9=1,2", "2 concentration(s) for 8"),
        ("response=C2:C dilution=C10=lots", "needs a factor"),
        ("response=C2:C plate=C2:C5=one", "no plate for the reading in C6"),
        ("response=C2:C", "--cells concentration=RANGE"),
    ],
)
def test_bad_marks_are_refused_in_words(entries, message):
    assert message in refusal(write(ODD), *cells(entries))


def test_marks_do_not_mix_with_options_that_search():
    assert "leave out --dilution" in refusal(write(ODD), *TABLE, "--dilution", "Which")


def saved(rows, *words):
    assert invcal_command("estimate", write(rows), *words, "--save-template", "t.json").status == 0
    return ("--template", "t.json")


def test_a_template_serves_a_longer_run_and_drops_what_was_for_one_run():
    template = saved(ODD, *TABLE, "--model", "quadratic", "--exclude", "row 3")
    longer = write([*ODD, *([f"new {n}", "", 0.1 * n] for n in range(1, 6))], "longer.csv")
    table = results(longer, *template)
    assert len(table) == 7 and table.equals(results(longer, *TABLE, "--model", "quadratic"))
    assert results(longer, *template, "--model", "line").equals(results(longer, *TABLE))


@pytest.mark.parametrize(
    "shifted",
    [[["Title"], *ODD], ODD[1:], [[7, *row] for row in ODD], [[a, c, b] for a, b, c in ODD]],
)
def test_a_template_refuses_a_shifted_table(shifted):
    template = saved(ODD, *TABLE)
    assert "does not fit t.json" in refusal(write(shifted), *template)


def test_a_template_refuses_a_shifted_plate_and_serves_another():
    template = saved(PLATE, LEVELS)
    other = [PLATE[0], *([*row[:5], 0.3] for row in PLATE[1:])]
    assert len(results(write(other), *template)) == 24
    for shifted in ([["Title"], *PLATE], [["", *row] for row in PLATE]):
        assert "does not fit" in refusal(write(shifted), *template)


def test_a_template_never_drops_the_rows_beyond_a_closed_range():
    template = saved(ODD, *cells("sample=A2:A13 concentration=B2:B9 response=C2:C13"))
    assert "cell A14 has 'late'" in refusal(write([*ODD, ["late", "", 0.3]]), *template)
    mean = ["Mean", "", 0.4]
    template = saved([*ODD, mean], *cells("concentration=B2:B9 sample=A2:A13 response=C2:C13"))
    assert "cell A14 has 'late'" in refusal(write([*ODD, ["late", "", 0.3], mean]), *template)
    assert len(results(write([*ODD[:9], *[["new", "", 0.3]] * 4, mean]), *template)) == 1


def test_a_template_asks_again_for_a_layout():
    layout = write([PLATE[0], *([row[0], n, n, "u"] for n, row in enumerate(PLATE[1:]))], "map.csv")
    template = saved(PLATE, "--layout", layout)
    assert "map.csv" not in Path("t.json").read_text("utf-8")
    assert "give it too" in refusal("data.csv", *template)
    assert len(results("data.csv", *template, "--layout", layout)) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "upgrade invcal"),
        ({"command": "dose"}, "for invcal dose"),
        ({"options": 3}, "is not a template"),
        ({"options": {"model": "cubic"}}, "bad option"),
        ({"options": {"help": True}}, "bad option"),
        *(
            ({"options": {name: "other.csv"}}, "which no template may")
            for name in ("output", "report", "layout", "controls", "template", "save-template")
        ),
    ],
)
def test_a_template_can_name_no_file_and_no_bad_option(change, message):
    template = saved([HEADER, *STANDARDS])
    write(json.dumps(json.loads(Path("t.json").read_text("utf-8")) | change), "t.json")
    assert message in refusal("data.csv", *template)
    assert not Path("other.csv").exists()
