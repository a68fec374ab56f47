"""The recorded runs against Sahu et al. (2025), and what the book says of them."""

import numpy as np
import pandas as pd
import pytest

import invcal
from invcal.datasets._shipped import read_as_printed, read_record
from invcal.papers import recorded_study, sahu
from invcal.papers.sahu._recipes import DESIGNS
from tests.support import ROOT, close, external
from tools.record import (
    cadmium_guess_record,
    cadmium_record,
    copper_widths_record,
    errors_from_widths,
    fiducial_widths_record,
)

LEDGER = invcal.papers.ledger("sahu", detail=True)
GUESSES = sahu.guesses()


def test_every_printed_cell_is_judged_once():
    # Rows of Tables 1-4, B.1 and B.2; of 5, C.3 and C.4; and of Table 6. Repeats count once.
    intervals, points = 3 * 5 + 10 * 4 + 3 * 3 + 10 * 3, 2 * (3 + 10 + 3 + 10)
    assert len(LEDGER) == 4 * intervals + 3 * points + 8 * (2 + 4 * 2) + 1  # And Figure 1.
    assert len(read_as_printed("sahu_intervals")) == intervals + 4 * 4 + 4 * 3
    unchecked = LEDGER.cell.str.startswith("copper") | (LEDGER.table == "Figure 1")
    assert list(LEDGER.verdict == "no data") == list(unchecked)


def test_the_studies_have_the_sizes_that_the_book_states():
    sizes = {
        name: read_record(f"sahu-{name}")["size"]
        for name in ("fiducial", "bootstrap", "likelihood-ratio")
    }
    assert sizes == {"fiducial": 5000, "bootstrap": 5000, "likelihood-ratio": 5000}


def test_fiducial_coverage_and_width_are_close_to_print_but_for_one_misprint():
    coverage, width = (
        LEDGER[LEDGER.cell.str.endswith(f"fiducial, {f}")] for f in ("coverage", "width")
    )
    assert len(coverage) == len(width) == 26
    assert (coverage.ours - coverage.printed).abs().max() < 0.02
    astray = width[(width.ours / width.printed - 1).abs() > 0.06]
    assert list(astray.cell) == ["2.B, x = 5, fiducial, width"]
    assert "misprint" in astray.note.item()


def test_the_rivals_behave_as_the_chapter_says():
    def cell(name):
        return LEDGER[LEDGER.cell == name].iloc[0]

    for name in ("1.A, x = 20, LRT, coverage", "1.B, x = 0, bootstrap, coverage"):
        assert cell(name).ours > cell(name).printed + 0.03
    moments = LEDGER[LEDGER.cell.str.endswith("MME, width")]
    assert (moments.ours / moments.printed - 1).abs().max() < 0.05
    wald = recorded_study("sahu-fiducial").query("method == 'wald'")
    assert wald.coverage.max() < 0.95
    assert wald.query("amount == 5").bias.abs().max() < 0.005


def test_the_default_covers_in_every_design():
    rows = recorded_study("interlab-default").query("design in @DESIGNS")
    top = rows.design.map({name: each.standards.x.max() for name, each in DESIGNS.items()})
    assert rows.coverage.min() >= 0.94
    assert rows.coverage[rows.amount <= top].max() <= 0.97


def test_our_reading_of_algorithm_1_is_wide_on_our_copper_like_design_and_the_repair_is_not():
    rows = recorded_study("interlab-designs").query("design == 'copper-like' and amount == 200")
    width = rows.set_index("method").width
    assert width.fiducial > 4 * width.satterthwaite > 4 * width.repaired / 1.2


def test_the_record_of_the_real_cadmium_table_is_not_stale():
    now, stored = cadmium_record(external("cadmium_interlab.csv").parent, 1), read_record("cadmium")
    assert now["input_sha256"] == stored["input_sha256"]
    assert (now["fingerprint"], now["set_aside"]) == (stored["fingerprint"], stored["set_aside"])
    assert now["fit"] == close(stored["fit"], 1e-5)
    for part in ("first_block", "labs"):
        pd.testing.assert_frame_equal(*(pd.DataFrame(r[part]) for r in (now, stored)), rtol=1e-4)


def test_a_table_without_laboratories_is_refused():
    with pytest.raises(invcal.InputError, match="no column 'lab'"):
        sahu.hold_out(sahu.simulate("2.A", 1).drop(columns="lab"))


def test_a_table_without_replicates_is_refused():
    with pytest.raises(invcal.InputError, match="at least two of each"):
        sahu.hold_out(sahu.simulate("2.A", 1).drop_duplicates(["lab", "concentration"]))


def test_every_cell_has_a_label_of_its_own_in_words():
    assert LEDGER.label.is_unique
    assert not LEDGER.label.str.contains(r"MLE|MME|LRT|\d\.[AB]|None").any()


def test_the_fiducial_cells_at_zero_are_reconstructed():
    at_zero = LEDGER[LEDGER.cell.str.contains(r"B, x = 0, fiducial,")]
    assert list(at_zero.verdict) == ["reconstructed"] * 8


def test_a_width_from_zero_is_no_separate_test():
    widths = LEDGER[LEDGER.cell.str.contains(r"x = 0, .*width") & (LEDGER.verdict != "differs")]
    assert set(widths.evidence) == {"could not fail"}


def test_the_authors_real_copper_interval_is_narrower_than_most_of_our_simulated_ones():
    printed = LEDGER.set_index("cell").printed
    fiducial, wald = (
        printed[f"copper, x = 200, {method}, high"] - printed[f"copper, x = 200, {method}, low"]
        for method in ("fiducial", "Wald MLE")
    )
    assert round(fiducial / wald, 1) == 1.9
    assert np.median(GUESSES["copper"]) > 5
    assert 0 < np.mean(GUESSES["copper"] <= fiducial / wald) < 0.1


def test_only_laboratory_3s_silence_brings_cadmium_near_the_print_and_no_verdict_moves():
    gaps = GUESSES["gaps"].set_index("lab").gap
    assert gaps[3] < 0.5 and gaps.drop(3).min() > 1.5
    stated = LEDGER[LEDGER.cell.str.startswith("cadmium")]
    assert (stated.verdict == "reproduced").sum() == 14
    assert 14 < GUESSES["cadmium"].agrees.sum() < len(stated)


def test_a_straight_line_bias_explains_walds_limits_and_few_of_the_bootstraps():
    differ = GUESSES["limits"].set_index(["method", "times"]).differ
    assert list(differ["wald"][:3]) == [26, 0, 18]
    assert list(differ["bootstrap"]) == [41, 35, 31, 29]


@pytest.mark.parametrize("amount", [35, 40, 50])
def test_tables_c3_and_b1_give_one_bias_opposite_signs(amount):
    cells = LEDGER.set_index("cell")
    bias = cells.loc[f"1.B, x = {amount}, MLE, bias"]
    low, high = (cells.printed[f"1.B, x = {amount}, Wald MLE, {end}"] for end in ("low", "high"))
    assert bias.printed > 0.8 and "own tables disagree" in bias.note
    assert (low + high) / 2 + 0.05 < amount  # Rounding moves a midpoint by 0.05 at most.


def test_the_record_of_the_cadmium_guess_is_not_stale():
    now = cadmium_guess_record(external("cadmium_interlab.csv").parent, 1)
    stored = read_record("cadmium-guess")
    assert now["input_sha256"] == stored["input_sha256"]
    for part in ("first_block", "gaps"):
        pd.testing.assert_frame_equal(*(pd.DataFrame(r[part]) for r in (now, stored)), rtol=1e-4)


def test_the_record_of_simulated_copper_widths_is_not_stale():
    stored = read_record("copper-widths")
    assert len(stored["ratios"]) == stored["size"] == 300
    assert copper_widths_record(3)["ratios"] == close(stored["ratios"][:3], 1e-3)


def test_the_record_of_predicted_widths_is_not_stale():
    now, stored = fiducial_widths_record(1), read_record("fiducial-widths")
    assert stored["size"] == 500
    blocks = (pd.DataFrame(record["first_block"]) for record in (now, stored))
    pd.testing.assert_frame_equal(*blocks, rtol=1e-3)
    for row in stored["rows"]:
        assert [row["sigma_epsilon"], row["sigma_eta"]] == close(
            list(errors_from_widths(row["metal"])), 1e-5
        )


def test_the_errors_chosen_from_the_printed_wald_widths_give_those_widths_back():
    printed = LEDGER.set_index("cell").printed
    for row in GUESSES["predicted"].itertuples():
        cell = f"{row.metal}, x = {row.amount:g}, Wald MLE, "
        # Each printed limit is rounded by up to 0.5, or by 0.05 for copper below 200.
        rounding = 0.1 if row.metal == "copper" and row.amount < 200 else 1
        width = printed[cell + "high"] - printed[cell + "low"]
        assert abs(row.wald - width) < rounding + 0.05 * width


def test_the_prediction_misses_only_the_two_highest_copper_widths():
    rows = GUESSES["predicted"].query("lines == 'equal'")
    missed = rows[~rows.as_narrow.between(0.025, 0.975)]
    assert missed[["metal", "amount"]].to_numpy().tolist() == [["copper", 50], ["copper", 200]]


def test_the_lesson_states_the_true_parameters_of_its_simulations():
    copper, cadmium = (DESIGNS[f"{metal}-like"].model for metal in ("copper", "cadmium"))
    lesson = (ROOT / "book/many-laboratories.md").read_text("utf-8").replace("−", "-")
    for name in ("intercept", "slope"):
        both = (getattr(model, name) for model in (copper, cadmium))
        assert " | ".join(f"{each.min():g} to {each.max():g}" for each in both) in lesson
    for name in ("epsilon", "eta"):
        both = (getattr(model, name).item() ** 0.5 for model in (copper, cadmium))
        assert "| {:g} | {:g} |".format(*both) in lesson


@pytest.fixture
def cadmium():
    return invcal.read(external("cadmium_interlab.csv"))


def test_cadmium_is_recognised_in_any_order_and_the_fifth_replicates_are_set_aside(cadmium):
    fit, samples = sahu.hold_out(cadmium)
    for seed in range(3):
        again = sahu.hold_out(sahu.as_cadmium(cadmium.sample(frac=1, random_state=seed)))
        assert again[1] == samples
        assert again[0].log_likelihood == close(fit.log_likelihood)


def test_a_table_that_differs_from_cadmium_is_not_taken_for_it(cadmium):
    changed, swapped = cadmium.copy(), cadmium.copy()
    changed.loc[40, "response"] += 0.01
    swapped.loc[[0, 74], "lab"] = swapped.lab[[74, 0]].to_numpy()
    for table in (changed, swapped, cadmium.drop(7)):
        assert sahu.as_cadmium(table) is None


def test_a_simulated_table_of_the_same_design_is_not_taken_for_cadmium():
    table = sahu.simulate("cadmium-like", 1)
    assert sahu.as_cadmium(table) is None
    with pytest.raises(invcal.InputError, match="no column 'lab'"):
        sahu.as_cadmium(table.drop(columns="lab"))
