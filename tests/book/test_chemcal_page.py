"""The chemCal page runs live on Massart's table, and takes no other table for it."""

import re

import pandas as pd
import pytest

import invcal
from tests.book.reading import prose
from tests.support import ROOT, external
from tools import BuildError, chapters
from tools.execute import execute

PRINTED = pd.read_csv(ROOT / "data/published/chemcal_vignette.csv", dtype=str)
SIMULATED = invcal.datasets.load("massart-simulated")


def page_given(path):
    parameters = {"table_path": str(path), "n_curves": 300}
    return prose(execute(chapters.find("chemcal"), parameters))


def saved(table, folder, **options):
    table.to_csv(folder / "table.csv", **options)
    return folder / "table.csv"


def section(text, heading):
    return text.split(f"\n## {heading}\n")[1].split("\n## ")[0]


def check_live(text):
    result, method = section(text, "The result"), section(text, "The paper's method")
    assert "Your file is Massart's table" in result and "computed in this run" in result
    assert "simulated" not in result + method
    rows = re.findall(r"\| Reading .* \| ([\d.]+) \| ([\d.]+) \|", method)
    expected = PRINTED[["estimate", "low", "high", "standard_error"]].to_numpy().ravel()
    assert rows == [(value, value) for value in expected]


def check_recorded(text):
    result, method = section(text, "The result"), section(text, "The paper's method")
    assert "Ours are recorded from Massart's table" in result
    assert "Your file is Massart's" not in text and "computed in this run" not in text
    assert "the simulated table" in method and "| Paper |" not in method


def check_not_taken_for_massarts(text):
    check_recorded(text)
    assert "Your file is not Massart's table" in section(text, "The result")
    assert "from the standards in your file" in section(text, "Your own data")


def test_with_no_table_the_page_says_what_is_recorded_and_what_is_simulated():
    text = prose(chapters.stored("chemcal"))
    check_recorded(text)
    assert "Your file" not in text


def test_on_massarts_table_the_plain_code_gives_every_printed_digit():
    check_live(page_given(external("massart97ex3.csv")))


def test_a_copy_with_other_headings_line_endings_and_row_order_is_recognised(tmp_path):
    table = pd.read_csv(external("massart97ex3.csv")).sample(frac=1, random_state=0)
    table.columns = ["Concentration", "Signal"]
    # The row numbers are kept, as R's write.csv keeps them.
    check_live(page_given(saved(table, tmp_path, lineterminator="\r\n")))


@pytest.mark.parametrize("changes", [[0.1, 0], [1, -1]], ids=["one reading", "the same mean"])
def test_an_altered_table_is_not_passed_off_as_massarts(changes, tmp_path):
    table = pd.read_csv(external("massart97ex3.csv"), dtype=float).sort_values(["x", "y"])
    table.loc[table.index[-2:], "y"] -= changes
    check_not_taken_for_massarts(page_given(saved(table, tmp_path, index=False)))


@pytest.mark.parametrize("scale", [1, 0.001])
def test_another_table_of_the_same_design_is_not_taken_for_massarts(scale, tmp_path):
    table = SIMULATED.assign(y=scale * SIMULATED.y)
    check_not_taken_for_massarts(page_given(saved(table, tmp_path, index=False)))


def test_standards_without_replicates_are_refused_with_a_remedy(tmp_path):
    with pytest.raises(BuildError, match=r"ValueError: .*replicates.*weighted-calibration"):
        page_given(saved(SIMULATED.drop_duplicates("x"), tmp_path, index=False))
