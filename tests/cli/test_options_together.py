"""Options that are each right alone, and could mislead together. The data are made up."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import invcal
from tests.commands import HEADER, ROWS, STANDARDS, invcal_command, record, refusal, results, write

PLAIN = ["--x-uncertainty", "none", "--y-uncertainty", "none"]


def runs(name, count, curve=lambda x: 1 + x, heading="response", **columns):
    """Standards from 1 to 1000, and a QC of 30 that is biased in each run."""
    rng, known = np.random.default_rng(0), np.tile([1, 1, 10, 10, 100, 100, 1000, 1000, 30], count)
    true = known * np.where(known == 30, rng.normal(1, 0.1, known.size), 1)
    table = {
        "run": np.repeat(range(count), 9),
        "role": np.where(known == 30, "QC", "standard"),
        "concentration": known,
        heading: curve(true) + rng.normal(0, 0.05, known.size),
    }
    pd.DataFrame(table | columns).to_csv(name, index=False)
    return name


def cycles(x):
    return 38 - 3.32 * np.log10(x)


def keep(*words):
    assert invcal_command("validate", *words, "--output", "kept.json").status == 0
    return "--controls", "kept.json"


def test_a_validation_serves_only_its_own_scale():
    today, past = runs("today.csv", 1, cycles), runs("past.csv", 6, cycles)
    controls = keep(past, "--qpcr")
    assert "with --log-amount" in refusal(today, *controls)
    own, wide = (results(today, "--log-amount", *more).iloc[0] for more in ([], controls))
    assert 0 < wide.low < own.low < own.high < wide.high
    assert "the default fit" in refusal(today, "--log-amount", *keep(past))
    assert "leave out --adjust" in refusal(today, *controls, "--adjust", "scheffe")


def test_a_validation_with_an_internal_standard_is_doubted_without_one():
    divided = ["--internal-standard", "IS"]
    controls = keep(runs("past.csv", 6, IS=2), *divided)
    assert not record(runs("today.csv", 1, IS=3), *divided, *controls)["doubts"]
    assert "Only one of" in record(runs("today.csv", 1), *controls)["doubts"][0]


def test_a_validation_of_stated_uncertainties_does_not_widen_other_limits():
    today, past = runs("today.csv", 1, u_y=0.05), runs("past.csv", 6, u_y=0.05)
    assert " ".join(PLAIN) in refusal(today, *PLAIN, *keep(past))
    assert not record(today, *PLAIN, *keep(past, *PLAIN))["doubts"]


def test_standard_additions_are_not_validated():
    assert "leave out" in refusal(runs("past.csv", 6), "--standard-addition", command="validate")


@pytest.mark.parametrize(
    "words", [("--reference", "IC"), ("--internal-standard", "IC"), ("--blank", "row 2")]
)
def test_a_cq_is_not_corrected(words):
    file = runs("plate.csv", 1, cycles, "Cq", IC=34)
    assert f"leave out {words[0]}" in refusal(file, "--log-amount", *words)


def test_a_negative_difference_of_cycles_is_no_non_detect():
    expected = results(runs("plate.csv", 1, cycles, "Cq"), "--log-amount").estimate[0]
    words = runs("delta.csv", 1, lambda x: cycles(x) - 34, "Delta Cq"), "--y", "Delta Cq"
    assert "cannot be a Cq" in refusal(*words, "--qpcr")
    assert results(*words, "--log-amount").estimate[0] == pytest.approx(expected)


def test_the_blank_of_a_standard_addition_needs_no_mass():
    errors = {0: 0.001, 5: -0.001, 10: -0.001, 15: 0.001}
    spiked = [["A", x, 0.05 + 0.1 * (x + 4) + error, 2] for x, error in errors.items()]
    blanks = [["Blank", 0, y, ""] for y in (0.049, 0.051)]
    file = write([["sample", "added", "response", "mass"], *spiked, *blanks])
    found = results(file, "--standard-addition", "--blank", "Blank", "--per", "mass")
    assert found.estimate.tolist() == pytest.approx([2])


def test_a_qc_is_found_in_the_unit_of_its_known_amount():
    whole = invcal_command("estimate", runs("a.csv", 1)).err
    weighed = invcal_command("estimate", runs("b.csv", 1, mass=4), "--per", "mass").err
    assert whole.startswith("QC samples")
    assert weighed.partition("Standards")[0] == whole.partition("Standards")[0]


@pytest.mark.parametrize("command", ["dose", "potency"])
def test_the_dilution_of_a_whole_series_is_doubted(command):
    def doubts(dilution, *words):
        rows = [
            [name, 2**k, 100 / (1 + 2**k / half) + error, dilution(name, k)]
            for name, half in (("S", 8), ("T", 12))
            for k in range(8)
            for error in (-1, 1)
        ]
        file = write([["sample", "dose", "response", "dilution"], *rows])
        return record(file, "--model", "4pl", *words, command=command)["doubts"]

    assert "was not used" in doubts(lambda name, k: 10 if name == "T" else 1)[0]
    assert not doubts(lambda name, k: 10, "--ignore", "dilution")
    assert not doubts(lambda name, k: 2 ** (7 - k))


def test_standards_alone_say_so_in_place_of_the_results():
    run = invcal_command("estimate", write([HEADER, *STANDARDS]))
    assert run.out.startswith("There are no unknowns") and "0 of 0" not in run.err
    assert "no unknowns" not in invcal_command("estimate", write(ROWS)).out


def test_a_validation_widens_a_curve_in_log_x_by_factors():
    """With an exact curve, the limits are the prediction interval for the log of the error."""
    x, errors = np.repeat([1, 10, 100, 1000], 2), np.array([-0.3, 0.4, 0.1, -0.2, 0.3, 0.0])
    curve = invcal.fit(x, cycles(x) + np.tile([-1e-6, 1e-6], 4), log_amount=True)
    validation = invcal.validate(30 * 10**errors, 30, range(6), set_aside=False)
    reach = stats.t.ppf(0.975, 5) * errors.std(ddof=1) * np.sqrt(1 + 1 / 6)
    for amount in (2, 30, 500):
        found = curve.invert(cycles(amount), controls=validation)
        expected = amount / 10 ** (errors.mean() + np.array([reach, -reach]))
        assert [found.low, found.high] == pytest.approx(expected)


def test_a_dilution_with_no_reading_is_named_when_the_rest_are_combined():
    rows = [["A", "", y, factor] for y, factor in ((0.8, 1), (0.41, 2), ("OVRFLW", 4))]
    file = write([[*HEADER, "dilution"], *([*row, ""] for row in STANDARDS), *rows])
    assert "not combined: 4 (no reading)" in str(record(file, "--combine-dilutions")["notes"])
