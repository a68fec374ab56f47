"""Every export that has a right value reaches it by --cells. The values are not invcal's own."""

import json
import shlex
from pathlib import Path

import pytest

from tests.commands import invcal_command

HERE = Path(__file__).parent


def run(files, cells, options=""):
    """The command is ``estimate``, unless ``files`` starts with another."""
    words = [next(HERE.glob(f"*/{word}")) if "." in word else word for word in files.split()]
    words = words if isinstance(words[0], str) else ["estimate", *words]
    marks = [f"--cells={entry}" for entry in cells.split()]
    return invcal_command(*words, *marks, *shlex.split(options), "--format", "json")


def results(files, cells, options=""):
    said = run(files, cells, options)
    assert said.status == 0, said.err
    record = json.loads(said.out)
    assert not record["doubts"]
    return record["results"]


AB, ABC = "sample=A2:A response=B2:B", "sample=A2:A concentration=B2:B response=C2:C"
TYPED = "sample=A2:A role=B2:B concentration=C2:C response=D2:D"
DILUTED = "sample=A2:A concentration=B2:B dilution=C2:C response=D2:D"
COUNTS = "sample=A2:A dose=B2:B n=C2:C responders=D2:D"
XPONENT = "response=C22:C26 response=C27:C28 sample=B22:B28 concentration=B32:B36 dilution=C52:C53"
RIGHT = [
    ("whole-number-names.csv", f"{AB} concentration=B2:B5=200,150,100,50", "", {"Liver": 75}),
    ("names-are-amounts.csv", AB, "--standards 200/2", {"Liver": 75}),
    ("pos-control.csv", "role=A2:A sample=B2:B concentration=C2:C response=D2:D", "", {"pond": 5}),
    (
        "bioplex-control.csv",
        "response=D4:D role=A4:A sample=C4:C concentration=E4:E dilution=F4:F",
        "",
        {"Mouse": 80, "Pool": 400},
    ),
    ("bioplex-beads.csv", "sample=B2:B response=C2:C concentration=C2:C6=80/2", "", {"X1": 30}),
    (
        "dilution-sheet.xlsx",
        "response=results!B2:B6 response=results!C2:C3 sample=plate_layout!C2:C3 "
        "dilution=samples!B2:B3",
        "--standards A1:E1=0,20,40,60,80",
        {"inlet": 299.9, "outlet": 500.1},
    ),
    ("xponent.csv", XPONENT, "", {"Goat": 1200.15, "Sheep": 600.08}),
    ("xponent-no-gaps.csv", XPONENT, "", {"Goat": 1200.15, "Sheep": 600.08}),
    (
        "sideways-block.csv",
        "response=B4:E6 concentration=B2:E2 response=B9:B10 sample=B9:B10=dye",
        "",
        {"dye": 40},
    ),
    (
        "gen5-statistics.txt",
        "response=E2:E sample=A2:A dilution=D2:D5 concentration=D6:D15",
        "--fill-down",
        {"SPL1": 300, "SPL2": 500},
    ),
    (
        "gen5-name-line.txt",
        "response=B22:M29 concentration=B22:M25=8,7,6,5 sample=B26:M26=SPL5",
        "",
        {"SPL5": 4},
    ),
    (
        "softmax-plate-column.txt",
        "response=D4:D concentration=B4:B response=C24:C sample=A4:A27 plate=E4:E27",
        "--fill-down",
        {"01": 30, "02": 50},
    ),
    (
        "softmax-groups.txt",
        "response=D4:D concentration=B4:B response=C16:C dilution=D16:D response=D22:D "
        "sample=A4:A23",
        "--fill-down",
        {"P1": 300, "01": 50},
    ),
    (
        "bare-part-plate.csv",
        "response=A1:L8 concentration=A1:L1=100,100,100,50,50,50,25,25,25,12.5,12.5,12.5",
        "",
        {"cell A3": 33.40},
    ),
    (
        "results-standards.csv results-samples.csv",
        "response=results-standards.csv!D2:D concentration=results-standards.csv!C2:C "
        "response=results-samples.csv!C2:C sample=A2:A",
        "--fill-down",
        {"Unknown1": 30, "Unknown2": 50},
    ),
    ("cq-try.csv", ABC, "--log-amount", {"Swab": 3162}),
    ("y-by-letter-ignored.csv", ABC.replace("C2:C", "D2:D"), "", {"Serum": 3.990}),
    (
        "y-falls-back-to-yttrium.csv",
        "sample=A2:A6 response=B2:B6",
        "--standards 1,2,5,10",
        {"Pond": 2.994, "Basalt": None},
    ),
    (
        "where-ignored-without-headings.csv",
        "sample=A1:A response=B1:B",
        '--standards 1,2,5,10 --where "column C=nitrate"',
        {"Brook": 3.9989, "Weir": None},
    ),
    ("tabs-split-pooled.txt", TYPED, "", {"River 1": 23.994, "Lake 1": 26.610}),
    ("tabs-split-shifted.txt", ABC, "", {"River 1": 25}),
    (
        "tabs-split-refused.txt",
        "sample=B2:B concentration=D2:D response=E2:E",
        "",
        {"Well 7": 3.9989},
    ),
    (
        "calculated-amount-as-nominal.csv",
        "sample=A2:A response=D2:D concentration=D2:D6=1,2,5,10,20",
        "",
        {"Spring": 3.05},
    ),
    ("drift.csv", TYPED, "", {"Late": 10.001}),
    (
        "ratio-corrected-twice.csv",
        f"{TYPED} internal-standard=E2:E",
        "",
        {"Plasma": 5.991},
    ),
    ("check-standard-same-name.csv", TYPED, "", {"Spring": 2.9966}),
    ("spiked-row-fitted.csv", TYPED, "", {"Spring": 2.9966}),
    (
        "two-compounds-as-replicates.csv",
        "sample=A3:A concentration=B3:B response=D3:D",
        "",
        {"Serum": 2.991},
    ),
    (
        "two-compounds-as-replicates.csv",
        "sample=A3:A concentration=B3:B response=F3:F",
        "",
        {"Serum": 3.367},
    ),
    ("empty-column-beside-area.csv", f"{ABC} internal-standard=F2:F", "", {"Leaf": 4.002}),
    ("uranium-is-not-uncertainty.csv", ABC, "", {"Pond": 2.994}),
    ("single-level.csv", TYPED, "--model origin", {"Lot7": 100.566}),
    (
        "stacked-headings.csv",
        "sample=A5:A9 concentration=C5:C8 response=D5:D9",
        "",
        {"Spring": 2.9966},
    ),
    (
        "log-rows-between-results.csv",
        "sample=B2:B response=C2:C5 response=C7",
        "--standards 1,2,5,10",
        {"Brook": 3.9989},
    ),
    (
        "internal-standard-in-rows.csv",
        "sample=A2:A concentration=D2:D response=E2:E10 internal-standard=E3:E11",
        "--where Label=light",
        {"Leaf": 4.002},
    ),
    ("potency dilutions-as-doses.csv", ABC, "", {"T": 1 / 0.5179}),
    ("dose counts-two-strains.csv", COUNTS, "", {"lab": 2.848, "field": 5.47}),
    ("dose blank-and-vehicle.csv", ABC, "--exclude Blank", {"drugA": 180.2}),
    *(
        (name, DILUTED, "", {"B": 252.5})
        for name in ("merged.xlsx", "merged.ods", "farformat.xlsx")
    ),
    ("merged-conc.ods", ABC, "", {"A": 14.622}),
]


@pytest.mark.parametrize(("files", "cells", "options", "right"), RIGHT, ids=[r[0] for r in RIGHT])
def test_marks_reach_the_right_value(files, cells, options, right):
    found = {row["sample"]: row["estimate"] for row in results(files, cells, options)}
    for name, value in right.items():
        assert found.get(name) == (value and pytest.approx(value, rel=2e-3))


# These were simulated with noise, from a known truth.
DOSES = "0,1,3,10,30,100,300,1000,3000,10000"
TRUE = [
    ("potency dilutions-written-as-ratios.csv", ABC, [2]),
    ("dose log-doses.csv", "dose=A2:A response=B2:B", [200]),
    ("dose log-doses-molar.csv", "dose=A2:A response=B2:B", [200e-9]),
    ("dose mixed-units.csv", "dose=A2:A response=C2:C dose=C14:C19=1e3,1e3,3e3,3e3,1e4,1e4", [200]),
    ("dose dose-plate.csv", f"response=B2:M9 dose=B2:K4={DOSES}", [200]),
    (
        "dose two-groups-wide.csv",
        "dose=A2:A response=B2:E sample=B2:C=parent sample=D2:E=resistant",
        [80, 400],
    ),
]


@pytest.mark.parametrize(("files", "cells", "truths"), TRUE, ids=[row[0] for row in TRUE])
def test_marks_put_the_truth_within_the_limits(files, cells, truths):
    for row, truth in zip(results(files, cells), truths, strict=True):
        assert row["low"] < truth < row["high"] < 2 * row["low"]


@pytest.mark.parametrize(
    ("command", "name", "cells", "options"),
    [
        ("estimate", "five-pl-other-way.csv", ABC, "--model 5pl"),
        ("estimate", "high-called-low.csv", ABC, "--model 4pl"),
        ("estimate", "no-peak.csv", ABC, ""),
        ("potency", "counts-not-parallel.csv", COUNTS, "--heterogeneity"),
        *(
            ("estimate", f"m10-{name}.csv", TYPED, "--ich-m10")
            for name in ("six-of-ten", "new-lowest", "qc-outside")
        ),
    ],
)
def test_where_the_verdict_is_what_matters_marks_give_what_the_rules_give(
    command, name, cells, options
):
    assert results(f"{command} {name}", cells, options) == results(f"{command} {name}", "", options)


@pytest.mark.parametrize(
    "name",
    [
        "err-conc.xls",
        "err-dil.ods",
        "err-dil.xlsx",
        "na-conc.xlsx",
        "na-dil.xlsx",
        "formula-t-str.xlsx",
    ],
)
def test_an_error_in_a_marked_cell_is_refused_as_anywhere(name):
    marked, found = run(name, DILUTED), run(name, "")
    assert marked.status == 1 and found.err.startswith(marked.err)
