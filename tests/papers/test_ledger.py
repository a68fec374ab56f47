import fnmatch

import numpy as np
import pytest

import invcal
from invcal.datasets._shipped import read_as_printed, read_toml
from invcal.papers import irwin, pesti
from invcal.papers._cells import Cell, with_rounding

LEDGER = invcal.papers.ledger()


def test_the_ledger_has_its_columns_and_names_each_cell_once():
    assert " ".join(LEDGER) == "paper table cell printed ours tolerance verdict note"
    assert not LEDGER.duplicated(["paper", "table", "cell"]).any()


@pytest.mark.parametrize(
    ("paper", "number", "size"),
    [
        ("pesti", 2, 28),
        ("pesti", 3, 14),
        ("pesti", 4, 56),
        ("pesti", 5, 46),
        ("irwin", 1, 88 + 22),
        ("jones", 1, 24),
        ("jones", 2, 96),
        ("jones", 3, 96),
        ("jones", 4, 36),
        ("jones", 5, 50),
    ],
)
def test_every_printed_cell_has_a_row(paper, number, size):
    rows = invcal.papers.ledger(paper, as_text=True).query(f"table == 'Table {number}'")
    table = read_as_printed(f"{paper}_table{number}")
    results = table.drop(columns=["method", "correction"], errors="ignore")
    printed = [text for text in results.to_numpy().flat if text]
    assert sorted(rows.printed) == sorted(printed)
    assert len(rows) == size


def test_whatever_is_not_plainly_reproduced_has_a_note():
    assert (LEDGER.note[LEDGER.verdict != "reproduced"] != "").all()


@pytest.mark.parametrize("paper", LEDGER.paper.unique())
def test_every_pattern_in_the_rules_for_notes_matches_a_cell(paper):
    rows = LEDGER[LEDGER.paper == paper]
    for rule in read_toml(f"published/{paper}_ledger")["rules"]:
        for pattern in rule["cells"]:
            assert fnmatch.filter(rows.table + ": " + rows.cell, pattern), pattern


def test_the_verdict_follows_from_the_tolerance():
    assert Cell("", "", "", "1.20", 1.214, 0.01).verdict == "reproduced"
    assert Cell("", "", "", "1.20", 1.214, 0.01, inferred=True).verdict == "reconstructed"
    assert Cell("", "", "", "1.20", 1.216, 0.01, inferred=True).verdict == "differs"
    assert (
        Cell("", "", "", "1.20", np.nan).verdict == Cell("", "", "", "ab", "a").verdict == "differs"
    )
    assert Cell("", "", "", "1.20", None).verdict == "no data"


def test_rounding_is_carried_through_the_calculation():
    found = with_rounding(lambda v: {"sum": 2 * v[0] - v[1]}, ["3", "1.25"])
    assert found["sum"] == pytest.approx((4.75, 2 * 0.5 + 0.005))


@pytest.mark.parametrize(
    ("module", "paper", "name", "place", "cell"),
    [
        (irwin, "irwin", "irwin_table1", ("3", "exact_99_low"), "3, exact 99% low"),
        (pesti, "pesti", "pesti_table3", ("sophistic", "estimate"), "sophistic, estimate"),
    ],
)
def test_a_reproduced_value_is_blind_to_print(monkeypatch, module, paper, name, place, cell):
    def misprinted(wanted):
        table = read_as_printed(wanted)
        if wanted == name:
            table.loc[place] = "50"
        return table

    monkeypatch.setattr(module, "read_as_printed", misprinted)
    changed = next(row for row in module.cells() if row.cell == cell)
    original = LEDGER[(LEDGER.paper == paper) & (LEDGER.cell == cell)].iloc[0]
    assert (original.verdict, changed.verdict) == ("reproduced", "differs")
    assert changed.ours == original.ours
