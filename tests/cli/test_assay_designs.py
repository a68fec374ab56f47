"""Slope ratios, transforms, Latin squares and Spearman-Kärber, from the command line."""

from pathlib import Path

import pytest

import invcal
from invcal.report import Report
from tests.commands import invcal_command, record, refusal, results, shown, write
from tests.support import close, numbers_of

SQUARE = ("nystatin.csv", "--blocks", "row", "--blocks", "column")


@pytest.fixture(autouse=True)
def examples(in_an_empty_folder):
    invcal_command("example")


def rounded(table):
    return [[float(f"{value:.6g}") for value in numbers_of(row)] for row in table.itertuples()]


def test_the_pharmacopoeias_latin_square_takes_one_command():
    words = (*SQUARE, "--assigned-potency", 4855, "--unit", "IU/mg")
    assert rounded(results(*words, command="potency")) == [[5456.37, 5092.37, 5843.36]]
    run = invcal_command("potency", *words)
    assert "potency (IU/mg)" in run.out
    assert "Blocks (column) 5 218.667 43.7333 2.11 0.11" in run.err
    anova = record(*words, command="potency")["fits"][0]["anova"]
    assert (anova[0]["source"], anova[-2]["df"], anova[-1]["F"]) == ("Blocks (row)", 20, None)
    rows = invcal.read("nystatin.csv", kind="potency", blocks=["row", "column"])
    assert list(rows.block_2[:3]) == ["1", "2", "3"]


def test_the_pharmacopoeias_vaccines_take_one_command_which_the_advice_names():
    advice = invcal_command("potency", "hepatitis-b.csv").err
    assert "Use --transform log" in advice and "without this preparation" not in advice
    words = ("hepatitis-b.csv", "--transform", "log", "--assigned-potency", 20)
    table = results(*words, command="potency")
    assert rounded(table)[0] == [43.4196, 40.5448, 46.5397]
    assert set(table.status) == {"ok"}


@pytest.mark.parametrize("omit", [False, True])
def test_a_slope_ratio_is_the_librarys(omit):
    tubes = invcal.datasets.load("pantothenic-acid")
    assay = invcal.fit_slope_ratio(tubes.dose, tubes.response, tubes.preparation, omit_blanks=omit)
    text = Path("pantothenic-acid.csv").read_text("utf-8")
    file = write(text.replace("blank", "").replace("preparation", "Source"))
    table = results(file, "--model", "slope-ratio", *["--omit-blanks"] * omit, command="potency")
    assert list(table["sample"]) == ["U1", "U2", "U3"]
    assert numbers_of(table.iloc[1]) == close(numbers_of(assay.potency("U2")))


def test_the_refusal_of_a_steep_count_names_a_command_that_works():
    steep = ("hamilton.csv", "--where", "sample=1a")
    assert "use --method spearman-karber" in refusal(*steep, command="dose")
    words = (*steep, "--method", "spearman-karber", "--confidence-level", 0.9545)
    row = results(*words, command="dose").iloc[0]
    assert numbers_of(row) == pytest.approx([43.89, 42.37, 45.47], abs=0.005)  # As the EPA's.
    assert (row["flags"], row.status) == ("few partial responses", "check")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("potency pantothenic-acid.csv", "use --model slope-ratio"),
        ("potency nystatin.csv --omit-blanks", "needs --model slope-ratio"),
        ("potency nystatin.csv --unit IU", "needs --assigned-potency"),
        ("potency nystatin.csv --assigned-potency 0", "--assigned-potency is 0"),
        ("potency nystatin.csv --blocks row --blocks col", "no column 'col'"),
        ("potency nystatin.csv --model slope-ratio --link logit", "measured responses"),
        ("dose rotenone.csv --trim 0.2", "needs --method spearman-karber"),
        ("dose rotenone.csv --method spearman-karber --trim 0", "Use --trim 0.12 or more"),
        ("dose rotenone.csv --method spearman-karber --proportion 0.9", "does not apply"),
    ],
)
def test_options_that_cannot_apply_are_refused(words, message):
    command, *rest = words.split()
    assert message in refusal(*rest, command=command)


def test_an_empty_cell_of_a_second_factor_is_named():
    write(Path("nystatin.csv").read_text("utf-8").replace("\n1,2,", "\n1,,"), "nystatin.csv")
    assert "row 3" in refusal(*SQUARE, command="potency")


@pytest.mark.parametrize(
    ("command", "file", "options", "expected"),
    [
        ("potency", "hepatitis-b.csv", {"transform": "log"}, ["Non-parallelism", "logarithms"]),
        ("potency", "pantothenic-acid.csv", {"model": "slope-ratio"}, ["Intersection", "common"]),
        ("dose", "rotenone.csv", {"method": "spearman-karber"}, ["polygon", "trim of 12%"]),
    ],
)
def test_the_report_shows_what_was_done(command, file, options, expected):
    report = Report(command, [file], options)
    page = shown(report, "results", "fits", "methods")
    assert all(words in page for words in expected)
