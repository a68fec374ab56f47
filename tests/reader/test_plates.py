"""Plate grids. The exports are our own simulations, in the shapes that instruments write."""

import csv

import numpy as np
import pytest

import invcal
from tests.commands import invcal_command, refusal, results, text, write
from tests.support import close, external

LETTERS = "ABCDEFGHIJKLMNOP"


def simulated_plate(depth=8, width=12, seed=0):
    """The first two columns are standards, and each other well is a sample named after it."""
    x = np.tile(np.arange(depth)[:, None] * 2.5, width)
    readings = np.random.default_rng(seed).normal(0.1 + 0.08 * x, 0.01).round(4).tolist()
    return readings, [
        [row[0], row[1], *names]
        for row, names in zip(x.tolist(), named(depth, width, 3), strict=True)
    ]


def named(depth=8, width=12, first=1):
    return [[f"{a}{n}" for n in range(first, width + 1)] for a in LETTERS[:depth]]


def grid(cells, corner="", after=()):
    header = [corner, *range(1, len(cells[0]) + 1)]
    return [header, *([a, *row, *after] for a, row in zip(LETTERS, cells, strict=False))]


def unlettered(cells, name):
    """With a temperature before the first row, and a table that must not be taken for the data."""
    header = ["", "Temperature(¡C)", *range(1, len(cells[0]) + 1), "", ""]
    rows = [["", "" if index else 24.5, *row, "", ""] for index, row in enumerate(cells)]
    summary = [["Group: Unknowns"], ["Sample", "Wells", "OD", "Conc"], ["01", "A4", 2.5, 250]]
    return [["Plate:", name, 1.3, "PlateFormat"], header, *rows, ["~End"], *summary]


def assert_read(found, readings, layout):
    pairs = [
        pair for rows in zip(layout, readings, strict=True) for pair in zip(*rows, strict=True)
    ]
    curve = invcal.fit(*zip(*(pair for pair in pairs if not isinstance(pair[0], str)), strict=True))
    expected = curve.invert_many({name: y for name, y in pairs if isinstance(name, str)})
    assert list(found["sample"]) == list(expected)
    assert list(found.low) == close(list(expected.low), 1e-12)


SHAPES = {
    "lettered, with commas": lambda cells: text(
        [
            ["User: A", "Run: 4"],
            ["Absorbance"],
            [],
            ["Raw Data (450)"],
            [],
            *grid(cells, after=[""]),
        ],
        end="\r\n",
    ),
    "lettered, with a label at the right": lambda cells: text(
        [
            ["Date", "1/2/2024"],
            ["", "Speed: Normal,  Delay: 9"],
            ["Results"],
            *grid(cells, after=["450"]),
        ],
        "\t",
    ),
    "unlettered, in UTF-16": lambda cells: text(unlettered(cells, "One"), "\t").encode("utf-16"),
    "decimal commas": lambda cells: text(grid(cells, "<>"), ";", decimal=","),
    "empty rows": lambda cells: text(grid(cells), end="\n\n"),
    "bare": text,
    "no corner cell": lambda cells: text([grid(cells)[0][1:], *grid(cells)[1:]], " "),
    "headings with decimals": lambda cells: [
        ["", *map(float, grid(cells)[0][1:])],
        *grid(cells)[1:],
    ],
    "xlsx, off the corner": lambda cells: {
        "S": [["Title"], [], *(["", "", *r] for r in grid(cells))]
    },
    "a list of wells": lambda cells: [
        ["Well", "OD"],
        *(
            [f"{a}{n:02}", y]
            for a, row in zip(LETTERS, cells, strict=False)
            for n, y in enumerate(row, 1)
        ),
    ],
}


@pytest.mark.parametrize("size", [(8, 12), (16, 24)])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_grid_is_found_and_each_well_meets_its_layout(shape, size):
    readings, layout = simulated_plate(*size)
    found = results(write(SHAPES[shape](readings), "export"), "--layout", write(grid(layout)))
    assert_read(found, readings, layout)


def test_several_grids_are_listed_and_each_that_is_picked_has_its_own_curve():
    (one, layout), (other, _) = simulated_plate(seed=1), simulated_plate(seed=2)
    file = write(text(unlettered(one, "One") + unlettered(other, "Two"), "\t"), "export.txt")
    words = file, "--layout", write(grid(layout))
    assert "2: rows 17 to 24, 96 wells, under 'Plate: Two'" in refusal(*words)
    assert "has 2 plate grid(s)" in refusal(*words, "--grid", 3)
    assert_read(results(*words, "--grid", 2), other, layout)
    both = results(*words, "--grid", 1, "--grid", 2)
    assert_read(both[both.plate == "grid 1"], one, layout)
    assert_read(both[both.plate == "grid 2"], other, layout)


@pytest.mark.parametrize("arrangement", ["interleaved", "side by side"])
def test_two_wavelengths_are_two_grids(arrangement):
    (one, layout), (other, _) = simulated_plate(seed=1), simulated_plate(seed=2)
    if arrangement == "interleaved":
        pairs = zip(
            grid(one, after=["at 450"])[1:], (["", *r, "at 570"] for r in other), strict=True
        )
        rows = [grid(one)[0], *(row for pair in pairs for row in pair)]
    else:
        rows = [[*a, "", *b[1:]] for a, b in zip(grid(one), grid(other), strict=True)]
    words = write(rows, "export"), "--layout", write(grid(layout))
    assert "has 2 plate grid(s)" in refusal(*words)
    assert_read(results(*words, "--grid", 1), one, layout)
    assert_read(results(*words, "--grid", 2), other, layout)


def test_a_workbook_may_hold_its_own_layout():
    readings, layout = simulated_plate()
    called = write({"Layout": grid(layout), "Data": grid(readings)}, "a.xlsx")
    assert_read(results(called), readings, layout)
    listed = write({"Data": SHAPES["a list of wells"](readings), "Map": grid(layout)}, "c.xlsx")
    assert_read(results(listed), readings, layout)
    other = write({"Data": grid(readings), "Wells": grid(layout)}, "b.xlsx")
    assert_read(results(other, "--layout", "Wells"), readings, layout)
    assert "--layout FILE" in refusal(other, "--sheet", "Data")


def test_a_layout_may_be_a_table_with_dilutions():
    readings, _ = simulated_plate()
    standards = [[f"{a}1", "", 2.5 * i, ""] for i, a in enumerate("ABCDEFGH")]
    rows = [["well", "sample", "conc", "dilution"], *standards, ["c03", "1E5", "", "1:4"]]
    found = results(write(grid(readings), "export"), "--layout", write(rows))
    curve = invcal.fit([row[2] for row in standards], [row[0] for row in readings])
    assert list(found["sample"]) == ["1E5"]
    assert found.high[0] == close(4 * curve.invert(readings[2][2]).high)


def test_a_potency_assay_may_be_on_a_plate():
    readings, _ = simulated_plate()
    wells = [(row, column) for row in range(4) for column in range(2)]
    plan = [[named()[row][column], "ST"[column], 2**row] for row, column in wells]
    layout = write([["well", "preparation", "dose"], *plan])
    found = results(write(grid(readings), "export"), "--layout", layout, command="potency")
    _, names, doses = zip(*plan, strict=True)
    assay = invcal.fit_parallel(doses, [readings[row][column] for row, column in wells], names)
    assert found.high[0] == close(assay.potency().high)


def test_overflows_unused_wells_and_names_are_all_accounted_for():
    readings, layout = simulated_plate()
    readings[2][4], layout[2][4:8] = "OVRFLW", ["007", "007", "NA", ""]
    words = write(grid(readings), "export"), "--layout", write(grid(layout))
    found = results(*words).set_index("sample")
    assert (found.n["007"], found.n["NA"], found["flags"]["007"]) == (1, 1, "reading left out")
    assert found.left_out["007"] == "export, row 4, column F (well C5) contains 'OVRFLW'"
    assert "not in the layout, and were not used: C8." in invcal_command("estimate", *words).err


def test_a_layout_that_does_not_suit_is_refused():
    readings, layout = simulated_plate()
    file = write(grid(readings), "export")
    assert "--layout FILE" in refusal(file)
    assert "well A13" in refusal(file, "--layout", write(grid(simulated_plate(16, 24)[1])))
    assert "has 0 layouts" in refusal(file, "--layout", write("nothing"))
    layout[0][3] = "1E5"
    assert "row 2, column E contains '1E5'" in refusal(file, "--layout", write(grid(layout)))


def test_samples_a_and_b_under_numbered_replicates_are_no_grid():
    file = write("sample,1,2,3,conc\nA,1,1.1,1.2,1\nB,2,2.1,2.2,2\nC,1.5,1.6,1.4,\n")
    assert results(file)[["sample", "n"]].to_numpy().tolist() == [["C", 3]]


@pytest.mark.parametrize(
    ("name", "encoding", "separator", "number", "top", "left"),
    [
        ("bmg_mars.csv", "ascii", ",", 1, 9, 1),
        ("gen5_overflow.txt", "ascii", "\t", 1, 30, 1),
        *(
            ("softmax_grid.txt", "utf-16", "\t", n, top, 2)
            for n, top in enumerate((3, 13, 24, 34), 1)
        ),
    ],
)
def test_real_exports_are_read_well_for_well(name, encoding, separator, number, top, left):
    path = external(f"exports/{name}")
    lines = list(csv.reader(path.read_text(encoding).splitlines(), delimiter=separator))
    cells = [cell for line in lines[top : top + 8] for cell in line[left : left + 12]]
    table = invcal.read(path, grid=number, layout=write(grid(named())))
    assert list(table["sample"]) == list(table.well) == list(np.ravel(named()))
    np.testing.assert_array_equal(
        table.response, [np.nan if c.isalpha() else float(c) for c in cells]
    )
    assert list(table.problem != "") == [cell.isalpha() for cell in cells]
