"""Names stay text, inputs are never lost, and a file past the limits is refused."""

import csv
import io
import os
import zipfile
from pathlib import Path

import pytest

from invcal._app.reader.cells import CEILINGS
from tests.commands import (
    HEADER,
    ROWS,
    STANDARDS,
    invcal_command,
    record,
    refusal,
    workbook,
    write,
)


def with_names(names):
    return write([HEADER, *STANDARDS, *([f'"{name}"', "", 0.3] for name in names)])


def test_a_spreadsheet_finds_no_formula_in_the_csv():
    names = ["=1+1", "+a", "-b", "@c", "d;=1+1"]
    out = invcal_command("estimate", with_names(names), "--format", "csv").out
    written = [row["sample"] for row in csv.DictReader(io.StringIO(out))]
    assert written == ["'=1+1", "'+a", "'-b", "'@c", "d;'=1+1"]
    assert [row["sample"] for row in record("data.csv")["results"]] == names


def test_a_terminal_gets_no_control_characters():
    run = invcal_command("estimate", write([*ROWS, ["\x1b[2Ja", "", "\x1b[2J"]]))
    assert r"\x1b[2Ja" in run.out
    assert "\x1b" not in run.out + run.err


@pytest.mark.parametrize(
    ("command", "column"), [("estimate", "plate"), ("estimate", "lab"), ("potency", "preparation")]
)
def test_a_label_is_never_read_as_mathematics(command, column):
    name = r"_$\broken{$ <b>"
    header = [column, f"dose ({name})", "y"]
    rows = [[own, x + 1, y] for own in ("S", name) for _, x, y in STANDARDS]
    assert invcal_command(command, write([header, *rows]), "--plot", "figure.svg").status == 0
    drawn = Path("figure.svg").read_text("utf-8")
    assert drawn.count(name.replace("<b>", "&lt;b&gt;")) >= 2


@pytest.mark.parametrize("option", ["--output", "--report", "--notebook", "--plot"])
def test_nothing_is_written_over_an_input(option):
    before = Path(write(ROWS)).read_bytes()
    os.link("data.csv", "alias.csv")
    for name in ("data.csv", "./data.csv", "alias.csv"):
        assert "which is an input" in refusal("data.csv", option, name)
    assert "which is an input" in refusal("other", "--layout", "data.csv", option, "data.csv")
    assert "a folder that exists" in refusal("data.csv", option, "absent/out")
    assert "must end in" in refusal("data.csv", option, "second.xls")
    assert Path("data.csv").read_bytes() == before


def test_a_failed_write_leaves_the_old_file_and_no_other(monkeypatch):
    words = "estimate", write(ROWS), "--output", "out.csv"
    assert invcal_command(*words).out == ""
    before = Path("out.csv").read_text("utf-8")
    assert before == invcal_command(*words[:2], "--format", "csv").out

    def full(_):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in refusal(*words[1:], "--confidence-level", 0.5)
    assert Path("out.csv").read_text("utf-8") == before
    assert sorted(path.name for path in Path().iterdir()) == ["data.csv", "out.csv"]


@pytest.mark.parametrize(
    ("declared", "message"), [(4 * 10**9, "bytes in an unpacked workbook"), (10, "is damaged")]
)
def test_a_workbook_that_declares_gigabytes_or_hides_its_size_is_not_opened(declared, message):
    with zipfile.ZipFile(write({"Run": ROWS}, "large.xlsx"), "a") as archive:
        archive.writestr("xl/padding.xml", " " * 10**6, zipfile.ZIP_DEFLATED)
        archive.getinfo("xl/padding.xml").file_size = declared
    assert message in refusal("large.xlsx")


def test_a_file_past_the_real_limits_is_refused():
    with Path("large.csv").open("wb") as file:
        file.truncate(CEILINGS["bytes in a file"] + 1)
    assert "bytes in a file" in refusal("large.csv")
    assert "rows in a file" in refusal(write("x,y\n" + "1,2\n" * CEILINGS["rows in a file"]))
    assert "1,000,000 resamples" in refusal(write(ROWS), "--n-resamples", 10**9)


@pytest.mark.parametrize(
    ("what", "most", "words"),
    [
        ("rows in a file", 12, ["data.xlsx"]),
        ("cells in a file", 20, ["data.xlsx"]),
        ("cells in a file", 20, ["data.csv"]),
        ("tables or grids in a sheet", 0, ["data.csv"]),
        ("curves", 0, ["data.csv"]),
        ("levels on a logistic curve", 3, ["data.csv", "--model", "4pl"]),
        ("curves in a report or plot", 0, ["data.csv", "--plot", "a.png"]),
        ("results in a report or plot", 1, ["data.csv", "--report", "a.html"]),
    ],
)
def test_each_limit_is_enforced(monkeypatch, what, most, words):
    workbook({"Run": ROWS}).save("data.xlsx"), write(ROWS)
    monkeypatch.setitem(CEILINGS, what, most)
    assert f"limit of {most} {what}" in refusal(*words)


def test_too_many_readings_for_a_workbook_are_refused_before_any_fit(monkeypatch):
    monkeypatch.setitem(CEILINGS, "readings in an xlsx of results", 1)
    unfittable = write([HEADER, STANDARDS[0], ROWS[-1]])
    assert "write CSV" not in refusal(unfittable)
    assert "write CSV" in refusal(unfittable, "--output", "results.xlsx")


@pytest.mark.parametrize("letter", ["x", "ü"])
def test_one_long_name_does_not_widen_the_other_rows(letter):
    out = invcal_command("estimate", with_names([letter * 4000, "a", "b"])).out
    assert [len(line) > 200 for line in out.splitlines()] == [False, True, False, False]


@pytest.mark.parametrize(("name", "explained"), [("河水", True), ("Müller", False)])
def test_a_figure_says_when_its_font_lacks_a_letter(name, explained):
    file = write([[*HEADER[:1], f"concentration ({name}/L)", *HEADER[2:]], *ROWS[1:]])
    assert invcal_command("estimate", file, "--plot", "curve.svg").status == 0
    assert ("the font lacks" in Path("curve.svg").read_text("utf-8")) == explained
