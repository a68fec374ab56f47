"""The page's logic, with no browser. tests/pages/test_app.py drives the page itself."""

import io
import json
import shlex
import sys
from pathlib import Path

import openpyxl
import pytest

import invcal
from invcal._app.page import session as module
from invcal._app.page.session import Session
from tests.commands import ROWS, invcal_command, results, write

EXPORTS = Path(__file__).parents[1] / "field/exports"
ODD = [["Which", "Made up to", "Seen"], *ROWS[1:]]  # No rule knows these headings.


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def opened(content, name="data.csv"):
    session = Session()
    session.act({"do": "open", "name": name}, Path(write(content, name)).read_bytes())
    return session


def do(session, action, *content, **details):
    session.act({"do": action, **details}, *content)
    return json.loads(json.dumps(session.shown(), allow_nan=False))


def marked(content=ODD, name="data.csv"):
    session = opened(content, name)
    for role, cells in {"response": "C1:C13", "concentration": "B2:B9", "sample": "A2:A13"}.items():
        do(session, "mark", role=role, cells=cells)
    return session


def assert_reproduced(session):
    """By both the command and the Python that the page shows."""
    shown, own = session.shown(), session.outcome.run.results.table
    words = shlex.split(shown["command"])
    if sys.platform != "win32":  # There the command is quoted for another shell.
        again = results(*words[2:])
        assert list(again.low) == pytest.approx(list(own.low))
    *lines, last = shown["python"].splitlines()
    exec("\n".join(lines), names := {})
    assert eval(last, names)[["sample", "low", "high"]].equals(own[["sample", "low", "high"]])


def test_the_page_asks_for_readings_then_standards():
    session = opened(ODD)
    assert session.shown()["step"] == "readings"
    assert do(session, "mark", role="response", cells="C2:C13")["step"] == "standards"
    shown = do(session, "mark", role="concentration", cells="C2:C9", text="0 0 2.5 2.5 5 5 10 10")
    assert shown["step"] == "done" and shown["cells"][3][2] == ["0.21", "standard", "Std 2.5"]
    assert_reproduced(session)
    assert do(session, "undo")["step"] == "standards"


def test_a_heading_is_trimmed_and_the_template_serves_a_longer_run():
    session = marked()
    assert session.options["cells"] == ["response=C2:C", "concentration=B2:B9", "sample=A2:A"]
    name, template = session.act({"do": "download", "kind": "template"})
    longer = opened([*ODD, ["late", "", 0.4]])
    assert do(longer, "open", template, name=name)["count"] == 3
    assert "does not fit" in do(opened([["Title"], *ODD]), "open", template, name=name)["notice"]


def test_a_new_mark_keeps_what_the_rules_found():
    session = opened([[*row, "Times" if n == 0 else 10] for n, row in enumerate(ROWS)])
    before = session.outcome.run.results.table.estimate
    do(session, "mark", role="dilution", cells="D2:D13")
    assert list(session.outcome.run.results.table.estimate) == pytest.approx(list(10 * before))
    assert_reproduced(session)


def test_a_mark_can_be_taken_back():
    session = marked()
    assert do(session, "mark", role="nothing", cells="A3")["results"][1][0] == "cell C10"
    assert do(session, "remove", name="cells", value="concentration=B2:B9")["step"] == "standards"


def test_what_ranges_cannot_say_is_asked_for_again_and_not_changed_silently():
    session = opened((EXPORTS / "pos-control.csv").read_bytes())  # Its types keep controls out.
    assert do(session, "mark", role="sample", cells="B2:B19")["step"] == "standards"


def test_rows_are_named_together_and_a_reading_is_left_out_and_put_back():
    session = opened(
        {"Notes": [["x"]], "Raw data": [[1, 1.1], [2, 2.1], [3, 3.2], [2, 2], [3, 3]]}, "a.xlsx"
    )
    do(session, "look", sheet="Raw data")
    do(session, "mark", role="response", cells="A1:B5")
    do(session, "mark", role="concentration", cells="A1:B3", text="10, 20, 30")
    assert (
        "3 names for 2 rows"
        in do(session, "name", cells="A4:B5", text="a,b,c", each="rows")["notice"]
    )
    whole = do(session, "name", cells="A4:B5", text="a, b", each="rows")
    assert [row[0] for row in whole["results"][1:]] == ["a", "b"]
    point = whole["figure"]["points"][0][0]
    fewer = do(session, "exclude", cells=point)
    assert fewer["cells"][0][0][1] == "left out" and len(fewer["figure"]["points"]) == 5
    assert_reproduced(session)
    assert do(session, "exclude", cells="A1")["results"] == whole["results"]


def test_blocks_become_readings_as_they_are_named():
    blocks = {"low": (1.0, 1.2), "high": (5.0, 5.2), "mine": (3.0, 3.2)}
    rows = [row for name, (a, b) in blocks.items() for row in ([name], [1, a], [2, b], ["end", 9])]
    session = opened(rows)
    assert (
        do(session, "mark", role="concentration", cells="B2:B3", text="10")["step"] == "standards"
    )
    do(session, "mark", role="concentration", cells="B6:B7", text="50")
    do(session, "name", cells="B10:B11", text="mine")
    assert list(session.outcome.run.results.table.estimate) == [pytest.approx(30, rel=1e-3)]
    assert_reproduced(session)


def test_two_assays_side_by_side_get_a_curve_each():
    session = opened([[y, 10 * y] for y in (1, 1.1, 2, 2.1, 4, 4.1, 3.05)])
    do(session, "choose", model="", weights="")
    do(session, "mark", role="response", cells="A1:B7")
    do(session, "mark", role="concentration", cells="A1:B6", text="1 1 2 2 4 4")
    do(session, "mark", role="analyte", cells="A1:A7", text="weak")
    do(session, "mark", role="analyte", cells="B1:B7", text="strong")
    assert list(session.outcome.run.results.table.estimate) == pytest.approx([3, 3])
    assert_reproduced(session)


def test_a_layouts_names_are_not_labelled_as_concentrations():
    def grid(title, *wells):
        return [
            [title],
            ["", 1, 2, 3],
            *([a, *[own] * 3] for a, own in zip("ABC", wells, strict=True)),
        ]

    rows = [*grid("Layout", 0, 10, "Liver"), [], *grid("Absorbance", 0.11, 0.93, 0.52)]
    cells = opened(rows).shown()["cells"]
    assert (cells[3][1][1], cells[4][1][1]) == ("concentration", "name")


def test_a_cell_that_is_no_number_is_told_from_one_that_the_user_left_out():
    cells = do(opened([*ROWS, ["Lost", "", "OVER"]]), "exclude", cells="C2")["cells"]
    assert (cells[1][2][1:], cells[-1][2][1:]) == (["left out", ""], ["left out", "not read"])


def test_removing_a_mark_that_is_not_there_says_so():
    assert "no mark" in do(marked(), "mark", role="nothing", cells="E2")["notice"]


def test_a_standard_that_is_named_as_a_sample_is_not_fitted():
    shown = do(opened(ROWS), "name", cells="C6:C7", text="mine")
    assert shown["results"][1][0] == "mine" and len(shown["figure"]["points"]) == 6


@pytest.mark.parametrize("name", ["laboratories-simulated.csv", "gases.csv"])
def test_a_file_that_has_its_own_weights_does_not_start_at_auto(name):
    invcal_command("example")
    shown = opened(Path(name).read_bytes(), name).shown()
    assert (shown["step"], shown["questions"], shown["options"]) == ("done", [], [])


def test_a_doubt_is_answered_by_a_button():
    session = opened((EXPORTS / "cq-try.csv").read_bytes())
    (question,) = session.shown()["questions"]
    assert question["answers"] == [("Whether they are or not, give", "--log-amount", True)]
    assert "--log-amount" not in question["text"]
    assert not do(session, "answer", question=0, number=0)["questions"]
    assert session.outcome.run.results.table.estimate[0] == pytest.approx(3162, rel=2e-3)


def test_an_answer_that_must_be_filled_in_is_no_button():
    rows = [["", 1, 2, 3], ["A", 0.1, 0.2, 0.3], ["B", 0.4, 0.5, 0.6]]
    (question,) = opened(rows).shown()["questions"]
    assert question["answers"] and not any(is_whole for _, _, is_whole in question["answers"])


def test_awkward_names_stay_text_in_the_command_the_report_and_the_workbook():
    name = "=1+1 <b>'$(echo no)' \"x\"!"
    session = marked(name="it's mine.csv")
    do(session, "name", cells="C10:C11", text=name)
    assert session.outcome.run.results.table["sample"][0] == name
    assert_reproduced(session)
    assert b"<b>'" not in session.act({"do": "download", "kind": "report"})[1]
    book = openpyxl.load_workbook(
        io.BytesIO(session.act({"do": "download", "kind": "workbook"})[1])
    )
    assert all(cell.data_type != "f" for row in book.worksheets[0] for cell in row)


def test_an_upload_stays_in_the_sessions_folder_and_within_its_limit(monkeypatch):
    session = Session()
    assert do(session, "open", b"a,b\n1,2\n", name="../up.csv")["file"] == "up.csv"
    assert [path.name for path in Path(session.folder.name).iterdir()] == ["up.csv"]
    monkeypatch.setattr(module, "LARGEST", 5)
    assert "use invcal estimate" in do(session, "open", b"a,b\n1,2\n", name="up.csv")["notice"]


def test_only_a_window_of_a_large_sheet_is_sent():
    session = opened([list(range(100, 160))] * 3000)
    shown = do(session, "look", top=2950, left=10)
    assert shown["size"] == [3000, 60]
    assert (len(shown["cells"]), len(shown["cells"][0]), shown["cells"][0][0][0]) == (50, 40, "110")


def test_a_file_that_cannot_be_opened_is_described():
    shown = opened(b"\x00\x01\x02\xff" * 9).shown()
    assert shown["step"] == "problem" and "data.csv" in shown["questions"][0]["text"]


def test_a_notebook_gets_a_widget():
    assert invcal.app(write(ROWS)).view["count"] == 2


def test_without_the_extra_the_remedy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "anywidget", None)
    with pytest.raises(invcal.InputError, match="pip install anywidget"):
        invcal.app()
    said = invcal_command("app")
    assert said.status == 1 and "pip install anywidget ipykernel voila" in said.err
