"""Irwin's part of the ledger, and our guess at the two rows that differ."""

import numpy as np
import pytest

import invcal
from invcal.papers.irwin import _FITTED, _LIMITS, _refit

LEDGER = invcal.papers.ledger("irwin", detail=True)
PRINTED = invcal.datasets.load("vitamin-e").set_index("laboratory")


def refit_with(laboratory, mean_probit):
    """The total weight and the size of each miss, had this mean probit been printed."""
    row = PRINTED.loc[laboratory]
    found = _refit(np.array([mean_probit, row.slope_ratio, *row[_LIMITS[:_FITTED]]]))
    return found["weight"], np.array([abs(found[name] - row[name]) for name in _LIMITS])


def test_a_mean_probit_nearer_5_would_explain_row_7():
    weight, misses = refit_with("7", 5.15)
    assert 9 < weight < 34  # The range of the rows that pin their weight down.
    assert misses.max() < 1 < refit_with("7", PRINTED.mean_probit["7"])[1].max()


def test_a_mean_probit_below_5_would_explain_row_6a_at_95_percent_but_not_at_99():
    misses = refit_with("6a", 4.8)[1]
    assert misses[:_FITTED].max() < 1 < misses[_FITTED:].min()


def test_the_limits_check_only_the_side_of_5_on_which_the_mean_probit_lies():
    printed, nearer = refit_with("4", 5.71), refit_with("4", 5.355)
    assert nearer[1] == pytest.approx(printed[1], abs=1e-3)
    assert nearer[0] == pytest.approx(4 * printed[0], rel=1e-3)


def test_the_algebra_keeps_the_width_and_the_midpoint_that_it_started_from():
    ours = invcal.papers.irwin.predicted_limits()
    for kept in ("approximate_95_high / approximate_95_low", "exact_95_low * exact_95_high"):
        assert list(ours.eval(kept)) == pytest.approx(list(PRINTED.eval(kept)))


def test_the_guess_changes_no_verdict():
    differing = LEDGER[LEDGER.verdict == "differs"]
    assert len(differing) == 8
    assert differing.note.str.contains("Our guess").all()


def test_the_rule_of_60_is_only_arithmetic():
    assert set(LEDGER.evidence[LEDGER.table == "Text"]) == {"could not fail"}


def test_every_cell_has_its_own_label_in_words():
    assert LEDGER.label.is_unique
    assert LEDGER.label.str.match("Laboratory|Rule").all()
