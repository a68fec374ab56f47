"""The report: one page that needs nothing else, and a notebook that can be run again."""

import hashlib
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import IPython.display
import nbformat
import papermill
import pytest

import invcal
from invcal._app.analyses.run import analyse
from invcal._app.reader.cell_roles import cell_roles
from invcal.report import Report
from tests.commands import ROWS, invcal_command, results, workbook, write
from tests.reader.test_plates import grid, simulated_plate
from tests.support import ROOT

NAME = "<script>alert(1)</script> $x$ {{7*7}} &amp;"


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += f" {data}"


@pytest.fixture
def shown(monkeypatch):
    """What a notebook in this process would display."""
    pieces = []
    monkeypatch.setattr(
        IPython.display, "display", lambda data, raw: pieces.append(data["text/html"])
    )
    return pieces


def test_a_report_is_whole_and_its_notebook_runs_again_after_a_move():
    readings, layout = simulated_plate()
    layout[0][2], readings[0][3] = NAME, "<img src=x>"
    Path("run/kept").mkdir(parents=True)
    file = write(grid(readings), "run/it's {a} $1 #.csv")
    words = [file, "--layout", write(grid(layout), "run/layout.csv"), "--method", "percentile"]
    write("raise SystemExit('imported from beside the data')", "run/kept/pandas.py")
    outputs = ["--seed", 77, "--report", "report.html", "--notebook", "run/kept/report.ipynb"]
    run = invcal_command("estimate", *words, *outputs)
    assert run.status == 0, run.err

    page = Page(Path("report.html").read_text("utf-8"))
    assert not page.tags & {"script", "link", "iframe"}
    assert [address[:22] for address in page.addresses] == ["data:image/png;base64,"]
    assert page.text.count(NAME) == 2  # In the results and the plate map. The sheet shortens it.
    checksum = hashlib.sha256(Path(file).read_bytes()).hexdigest()
    parts = ["Diagnostics", "detection limit", "Plate map", "2,000 resamples", "seed 77", checksum]
    for part in [*parts, "--method percentile", f"invcal {invcal.__version__}", "'<img src=x>'"]:
        assert part in page.text
    for line in run.out.splitlines()[3:8]:
        assert " ".join(line.split()) in page.text

    Path("run/kept/pandas.py").unlink()
    shutil.move("run", "moved")
    assert str(Path.cwd()) not in Path("moved/kept/report.ipynb").read_text("utf-8")
    kept = nbformat.read("moved/kept/report.ipynb", as_version=4)
    nbformat.validate(kept)
    again = papermill.execute_notebook("moved/kept/report.ipynb", None, cwd="moved/kept")
    assert [cell.get("outputs") for cell in again.cells] == [c.get("outputs") for c in kept.cells]


def test_a_notebook_kept_from_the_first_release_still_runs(shown):
    invcal_command("example")
    namespace = {}
    for cell in nbformat.read(ROOT / "tests/reference/kept-report.json", as_version=4).cells:
        exec(cell.source if cell.cell_type == "code" else "", namespace)
    assert len(shown) == 4
    assert "has changed" not in shown[0]
    words = "plate-simulated.txt", "--layout", "layout-simulated.csv", "--model", "4pl"
    expected = results(*words, "--log-response")
    assert list(namespace["report"].to_frame().low) == list(expected.low)


def test_a_changed_input_is_announced(shown):
    Report("estimate", [write(ROWS)], {}, ["0" * 64]).show("results")
    assert "The input has changed" in shown[0]


@pytest.mark.parametrize(
    ("command", "file", "options", "phrases"),
    [
        ("estimate", "laboratories-simulated.csv", {}, ["3 laboratories", "detection limit (B)"]),
        ("dose", "rotenone.csv", {"link": "logit"}, ["logit line", "243 subjects at 5 doses"]),
        (
            "potency",
            "corticotrophin.csv",
            {},
            ["60 responses", "54 degrees", "Parallelism: warning"],
        ),
        (
            "estimate",
            "line-simulated.csv",
            {"weights": "1/x", "adjust": "scheffe", "confidence_level": 0.9},
            [
                "10 readings",
                "weights 1/x",
                "Blanks were left out",
                "90%",
                "all 4 samples",
                "dilution factor",
            ],
        ),
    ],
)
def test_the_report_says_what_was_done(shown, command, file, options, phrases):
    invcal_command("example")
    report = Report(command, [file], options)
    for section in ("results", "fits", "methods", "record"):
        report.show(section)
    assert [phrase for phrase in phrases if phrase not in Page("".join(shown)).text] == []


def test_a_report_and_its_notebook_need_no_extra():
    words = ["estimate", write(ROWS), "--report", "report.html", "--notebook", "report.ipynb"]
    extras = ["papermill", "ipykernel", "IPython", "nbformat", "jupyter_client"]
    code = (
        f"import sys; sys.modules.update(dict.fromkeys({extras}))\n"  # Importing one now fails.
        f"from invcal._app.cli import main; sys.exit(main({words}))"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
    assert "Müller" in Path("report.html").read_text("utf-8")
    assert "Müller" in Path("report.ipynb").read_text("utf-8")


def test_a_report_does_not_show_the_folder_that_it_was_made_in():
    run = invcal_command("estimate", Path(write(ROWS)).resolve(), "--report", "report.html")
    assert run.status == 0, run.err
    assert str(Path.cwd()) not in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "default", [{"robust": False}, {"weights": None}, {"controls": None}, {"fixed": []}]
)
def test_a_default_that_is_spelt_out_changes_nothing(default):
    invcal_command("example")
    plain = Report("estimate", ["gases.csv"], {"model": "quadratic"}).to_frame()
    assert "from_readings_percent" in plain  # The stated uncertainties were used.
    assert (
        Report("estimate", ["gases.csv"], {"model": "quadratic", **default})
        .to_frame()
        .equals(plain)
    )


def page_of(*words):
    run = invcal_command("estimate", *words, "--report", "r.html")
    assert run.status == 0, run.err
    return Path("r.html").read_text("utf-8").partition("<body>")[2]


def test_the_curve_and_results_come_first_then_the_sheet_and_the_glossary_last():
    page = page_of(ROOT / "tests/field/exports/drift.csv")
    marks = [
        "fitted curve",
        "<td>Late",
        "recovery against",
        '"sheet"',
        "Methods",
        "<dt>failed check",
    ]
    places = list(map(page.index, marks))
    assert places == sorted(places)
    assert page.count("<img") == 2


def roles_in(*words, **options):
    loaded = analyse("estimate", words, options).loaded
    [(sheet, roles)] = cell_roles(loaded.log, loaded.readings)
    return {sheet.cell(*cell): role for cell, role in roles.items()}


def test_each_cell_has_the_role_that_it_played():
    rows = [*ROWS, ["Blank", "", 0.015], ["QC", 7.5, 0.61], ["Lost", "", "OVER"]]
    roles = roles_in(write(rows), exclude=["007"], blank="Blank")
    expected = {"0.21": "standard", "0.31": "unknown", "0.55": "left out", "OVER": "left out"}
    expected |= {"0.015": "blank", "0.61": "check", "2.5": "concentration", "Müller": "name"}
    assert {text: roles[text] for text in expected} == expected
    assert "response" not in roles
    sideways = write([list(column) for column in zip(*ROWS, strict=True)], "sideways.csv")
    assert roles_in(sideways) == roles_in(write(ROWS))


def test_the_sheet_is_bounded_keeps_text_as_text_and_shows_nothing_hidden():
    rows = [[*row, "<i>note", "secret"] for row in ROWS]
    rows += [[f"S{number}", "", 0.5] for number in range(300)]
    book = workbook({"Run": rows})
    book["Run"].column_dimensions["E"].hidden = True
    book.save("data.xlsx")
    sheet = page_of("data.xlsx").partition('class="sheet"')[2].partition("</table>")[0]
    assert sheet.count("<tr>") == 61
    assert "&lt;i&gt;note" in sheet and "<i>" not in sheet and "secret" not in sheet
    assert '<abbr title="standard">S</abbr>0.21' in sheet
