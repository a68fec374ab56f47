"""What the ledger and the three chapters on the bootstrap claim about Jones et al. (1996)."""

import re

import numpy as np
import pytest

import invcal
from invcal.datasets._shipped import data_folder, read_as_printed
from invcal.papers import jones, recorded_study
from invcal.papers._cells import half_unit, simulation_margin

LEDGER = invcal.papers.ledger("jones", detail=True)
DIFFERING = LEDGER[LEDGER.verdict == "differs"]
GUESSES = recorded_study("jones-guesses").set_index(["standards", "replicates", "method", "errors"])


def length_fits(standards, readings, method, errors):
    """Whether a guessed mean length meets the ledger's rule."""
    table = read_as_printed("jones_table2" if standards == 6 else "jones_table3")
    rows = table.loc[str(readings)].set_index("method")
    printed = rows.loc[method.split(",")[0], re.match(r"\w+", errors)[0] + "_m"]
    run = GUESSES.loc[standards, readings, method, errors]
    tolerance = simulation_margin(run.mean_length_error) + half_unit(printed)
    return abs(run.mean_length - float(printed)) <= tolerance


def test_every_cell_has_its_own_label_in_words():
    assert not LEDGER.duplicated(["table", "label"]).any()
    short = r"\b(?:S|B|BY|BR|BYR|PB[FR]?|BT|t4|n?bc|cv|SD)\b"
    assert not (LEDGER.label + " " + LEDGER.note).str.contains(short).any()


def test_the_worked_sample_and_the_mixtures_have_rows_with_no_data():
    text = LEDGER[LEDGER.table == "Text"]
    assert len(text) == len(read_as_printed("jones_text"))
    assert text.verdict.value_counts().to_dict() == {"no data": 11, "reproduced": 1}


def test_sums_of_printed_counts_are_not_counted_as_evidence():
    unpublished = LEDGER[LEDGER.table.isin(["Table 5", "Text"])]
    assert set(unpublished.evidence) == {"none", "could not fail"}


def test_every_differing_cell_has_a_guess_and_all_but_one_guess_fits():
    assert DIFFERING.note.str.contains("guess").all()
    left = DIFFERING[~DIFFERING.note.str.contains("within tolerance")]
    assert left[["table", "cell"]].to_numpy().tolist() == [["Table 2", "r = 3, PB, t4, m"]]


def test_dividing_by_1_2_mends_ten_lengths_but_overshoots():
    outliers = DIFFERING[DIFFERING.cell.str.contains("mixture")]
    assert len(outliers) == 10
    assert outliers.note.str.contains("within tolerance").all()
    # This cell agrees as we state the errors, and the guess spoils it.
    assert "r = 3, PB, mixture, m" not in set(outliers.cell[outliers.table == "Table 2"])
    assert not length_fits(6, 3, "PB", "mixture over 1.2")


@pytest.mark.parametrize("errors", ["normal", "lognormal"])
def test_one_factor_mends_the_short_percentile_intervals(errors):
    assert not length_fits(6, 3, "PB", errors)
    assert length_fits(6, 3, "PB, one factor", errors)


def test_one_factor_spoils_a_length_with_fifteen_standards():
    assert length_fits(15, 3, "PB", "t4, unknown doubled")
    assert not length_fits(15, 3, "PB, one factor", "t4, unknown doubled")


def test_one_factor_shortens_the_interval_by_the_ratio_of_the_factors():
    stated, guessed = (GUESSES.mean_length[6, 3, m, "normal"] for m in ("PB", "PB, one factor"))
    assert guessed / stated == pytest.approx(np.sqrt(9 / 7) / np.sqrt(6 / 4), rel=0.005)


def test_each_of_bonates_repairs_helps_and_together_they_still_fall_short():
    coverage = recorded_study("jones-table1").query("cv == 0.05").set_index("method").coverage
    in_order = [coverage[f"{name}, nbc"] for name in ("B", "BR", "BY", "BYR")]
    assert in_order == sorted(in_order)
    assert in_order[0] < 0.4 and in_order[-1] < 0.85


def test_the_chapters_inverse_of_the_logistic_is_the_librarys():
    plate = invcal.datasets.load("oconnell")
    curve = invcal.fit(plate.conc, plate.od, "4pl", log_response=True)
    a, b, c, d = curve.parameters.values()
    readings = np.array([0.40, 0.43, 0.38])
    y = np.prod(readings) ** (1 / 3)
    assert curve.invert(readings).estimate == pytest.approx(c * ((a - y) / (y - d)) ** (1 / b))


def test_a_mixtures_total_gains_most_when_both_analytes_are_present():
    lengths = recorded_study("jones-mixtures").pivot_table("mean_length", "method", "simazine")
    gain = lengths.loc["atrazine"] / lengths.loc["total"]
    assert gain[1] > 2 > gain[0]


def test_bonates_switches_widen_his_interval():
    x = np.repeat([10.0, 1000.0], 3)
    curve = invcal.fit(x, x * [0.95, 1.0, 1.05, 0.97, 1.06, 0.99], weights="1/x^2")

    def width(**repairs):
        result = jones.bonate(curve, 90, rng=1, **repairs)
        return result.high - result.low

    assert width(adjust_residuals=True) / width() == pytest.approx(np.sqrt(6 / 4), rel=0.02)
    assert width(vary_readings=True) > 2 * width()


def mixture_table():
    """The text of data/simulated/mixture-simulated.csv, in ng/L."""
    standards, readings = jones.simulate_mixture({"River": (0.6, 1.5), "Drain": (4, 2)}, rng=14)
    lines = ["Simulated data: two herbicides (ng/L)", "plate,sample,concentration,response"]
    for row in standards.itertuples():
        name = "simazine" if row.simazine > 0 else "atrazine"
        amount = 1000 * (row.atrazine + row.simazine)
        lines.append(f"{row.antibody},{name},{amount:.0f},{row.response:.4f}")
    for name, plates in readings.items():
        for plate, values in plates.items():
            lines.extend(f"{plate},{name},,{value:.4f}" for value in values)
    return "\n".join(lines) + "\n"


def test_the_example_of_a_mixtures_table_is_the_stated_simulation():
    path = data_folder() / "simulated" / "mixture-simulated.csv"
    assert path.read_text("utf-8") == mixture_table()
