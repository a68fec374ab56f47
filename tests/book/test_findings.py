"""The claims that the chapters and the README make in words."""

import doctest
import re

import pytest

import invcal
from invcal.papers import irwin, pesti, recorded_study
from tests.book.reading import outputs, prose
from tests.support import ROOT
from tools.chapters import reproductions, stored

LEDGER = invcal.papers.ledger(detail=True)
PENS = pesti.reconstructed_pens()
ZINC = invcal.fit(*PENS.dropna()[["dietary_zinc", "tibia_zinc"]].to_numpy().T)


def near_level(rows, level=0.95):
    return ((rows.coverage - level).abs() < 3.5 * rows.monte_carlo_error).all()


def test_the_reconstructed_pens_have_the_printed_summaries():
    ours = PENS.groupby("diet", sort=False).tibia_zinc.agg(["mean", "std"]).to_numpy()
    assert ours == pytest.approx(invcal.datasets.load("zinc")[["mean", "sd"]].to_numpy())


def test_only_the_abstract_and_irwins_rows_6a_and_7_differ():
    differing = LEDGER[(LEDGER.verdict == "differs") & LEDGER.paper.isin(["pesti", "irwin"])]
    assert set(differing.cell.str.split(",").str[0]) == {"abstract", "6a", "7"}


def test_the_zinc_line_does_not_fit():
    assert ZINC.lack_of_fit().p_value < 1e-4


def test_on_a_true_line_only_method_4_keeps_its_level():
    study = pesti.coverage([32, 84, 136], rng=11).set_index("method")
    assert near_level(study.loc["inversion"])
    separate = study.loc["replicate-by-replicate"]
    assert (separate.coverage + 2 * separate.monte_carlo_error < 0.95).all()
    assert (study.coverage["printed SEM"] < 0.65).all()
    assert (study.coverage[["reverse", "printed intuitive"]] > 0.99).all()


def test_on_the_bent_curve_even_the_exact_interval_fails():
    study = pesti.coverage([51], truth="diet means", rng=12).set_index("method")
    assert study.coverage["inversion"] < 0.25


def test_approximate_limits_miss_on_one_side_and_exact_ones_on_both():
    study = irwin.coverage([20, 80], n_assays=20000, rng=13).set_index("method")
    exact, wald = study.loc["inversion"], study.loc["wald"]
    assert (wald.too_high > 2 * wald.too_low).all()
    assert (exact.too_high / exact.too_low).between(2 / 3, 3 / 2).all()
    assert wald.slope_ratio_squared.max() > 60


def test_row_7_fits_only_with_an_absurd_weight():
    assert irwin.table1(least_weight=0.01).weight["7"] < 1


def test_jones_t4_columns_need_the_slip_and_the_stated_model_covers():
    jones = LEDGER[(LEDGER.paper == "jones") & (LEDGER.verdict == "differs")]
    assert set(jones.table) == {"Table 2", "Table 3"}
    assert not jones.note.str.contains("no reason").any()
    with_t4 = jones[jones.cell.str.contains("t4")]
    assert (with_t4.note.str.contains("within") | with_t4.cell.str.contains("r = 3, PB")).all()
    for number in "23":
        study = recorded_study(f"jones-table{number}").eval("monte_carlo_error = coverage_error")
        assert near_level(study.query("errors == 't4' and method == 'S'"), 0.9)


def test_lack_of_fit_and_shared_errors_defeat_the_papers_methods():
    rows = recorded_study("jones-table5").query("0.3 <= amount <= 10")
    coverage = rows.pivot_table("coverage", "method", "truth")
    assert coverage["correct"].between(0.88, 0.92).all()
    assert coverage["lopsided"]["PBR"] < coverage["lopsided"]["PBF"] < coverage["lopsided"]["S"]
    assert coverage["shared error"].drop("S, lack of fit").max() < 0.8
    assert coverage["shared error"]["S, lack of fit"] > 0.88


def test_only_the_main_analyte_of_a_pure_sample_is_badly_undercovered():
    short = recorded_study("jones-mixtures").query("coverage < 0.87")
    assert short[["simazine", "method"]].to_numpy().tolist() == [[0, "atrazine"]]


def test_the_readmes_example_is_current():
    outcome = doctest.testfile(str(ROOT / "README.md"), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed


def test_the_readme_has_the_front_pages_table_and_findings():
    readme = " ".join((ROOT / "README.md").read_text("utf-8").replace("](book/", "](").split())
    computed = [one.get("data", {}).get("text/markdown") for one in outputs(stored("index"))]
    _, papers, findings = filter(None, computed)
    assert " ".join(papers.split()) in readme
    assert " ".join(findings.split()) in readme


def test_each_number_on_the_front_page_is_in_the_first_table_of_its_papers_page():
    rows = re.findall(r"(?m)^\| \[.*\]\((.*)\.ipynb\) \|.*(\|.*\|.*\|)$", prose(stored("index")))
    assert [name for name, _ in rows] == reproductions()
    for name, printed_and_ours in rows:
        assert printed_and_ours in prose(stored(name)).partition("table-caption")[0]
