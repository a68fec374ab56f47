"""Workbooks of each kind give what their cells show, within the limits of size."""

import datetime
import zipfile
from pathlib import Path

import pytest

import invcal
from invcal._app.reader.cells import CEILINGS
from tests.commands import HEADER, ROWS, refusal, results, text, workbook, write

from .test_tables import assert_clean

XLS = Path(__file__).with_name("rows.xls")  # ROWS, written by xlwt 1.3.


def ods(rows, more=""):
    def cell(value):
        if value == "":
            return "<table:table-cell/>"
        if isinstance(value, str):
            inside = f"<text:p>{value}</text:p>"
            return f'<table:table-cell office:value-type="string">{inside}</table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    lines = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    table = f'<table:table table:name="Run">{lines}{more}</table:table>'
    with zipfile.ZipFile("data.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml", f"<office:document-content>{table}</office:document-content>"
        )
    return "data.ods"


def repeated(rows, columns, value=""):
    return (
        f'<table:table-row table:number-rows-repeated="{rows}">'
        f'<table:table-cell table:number-columns-repeated="{columns}" {value}/></table:table-row>'
    )


def test_xls_is_read():
    assert_clean(XLS)


def test_ods_is_read_with_the_million_empty_rows_that_libreoffice_adds():
    assert_clean(ods(ROWS, repeated(1_048_000, 1024)))


def test_an_ods_that_repeats_a_value_without_end_is_refused():
    value = 'office:value-type="float" office:value="1"'
    assert "cells in a file" in refusal(ods(ROWS, repeated(1_000_000, 16_000, value)))


def test_the_limit_on_cells_holds_for_xls(monkeypatch):
    monkeypatch.setitem(CEILINGS, "cells in a file", 20)
    assert "20 cells in a file" in refusal(XLS)


@pytest.mark.parametrize("length", [600, 2000, 4000])
def test_an_xls_that_is_cut_short_is_refused(length):
    assert "is damaged" in refusal(write(XLS.read_bytes()[:length], "short.xls"))


def test_a_percentage_in_an_ods_file_is_read_as_it_is_shown():
    with zipfile.ZipFile(ods([["conc (%)", "OD"], [0.025, 1]])) as plain:
        parts = {name: plain.read(name) for name in plain.namelist()}
    with zipfile.ZipFile("percent.ods", "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(b'"float"', b'"percentage"', 1))
    assert invcal.read("percent.ods").concentration[0] == 2.5


def test_a_percentage_stays_a_fraction_unless_the_heading_says_percent():
    book = workbook({"Run": [["conc", "OD"], [0.025, 1]]})
    book["Run"]["A2"].number_format = "0.0%"
    book.save("fraction.xlsx")
    book["Run"]["A1"] = "conc (%)"
    book.save("percent.xlsx")
    assert invcal.read("fraction.xlsx").concentration[0] == 0.025
    assert invcal.read("percent.xlsx").concentration[0] == 2.5


def test_a_time_that_is_no_dilution_is_refused():
    rows = [[*HEADER, "dilution"], *ROWS[1:-1], ["a", "", 0.3, datetime.time(14, 30)]]
    assert "contains '14:30:00'" in refusal(write({"Run": rows}, "data"))


def test_full_width_digits_and_a_pasted_fence_are_read():
    wide = text(ROWS).replace("0.31", "０．３１").replace(",5,", ",５,")
    assert_clean(write(wide))
    assert_clean(write(f"```csv\n{text(ROWS)}```\n"))


def test_a_table_may_lie_on_its_side():
    assert_clean(write([*map(list, zip(*ROWS, strict=True))]))
    nameless = write([["conc", 1, 2, 3, "", "", ""], ["OD", 0.1, 0.21, 0.29, 0.15, 0.25, "OVR"]])
    found = results(nameless)
    assert list(found["sample"]) == ["column E", "column F", "column G"]
    assert found.left_out[2] == "data.csv, row 2, column G contains 'OVR'"
