"""The records of the real ring trial and the real mixtures, and the rules behind them."""

import hashlib

import numpy as np
import pandas as pd
import pytest

from invcal.datasets._shipped import read_record
from invcal.papers import audit
from tests.support import external
from tools import real_trials, record


def test_the_record_of_the_ring_trial_is_not_stale():
    path, stored = external("ceramide_ring_trial.csv"), read_record("ring-trial")
    assert hashlib.sha256(path.read_bytes()).hexdigest() == stored["input_sha256"]
    table = real_trials.read_ring_trial(pd.read_csv(path, dtype={"lab": str}))
    assert real_trials.fiducial_refusal(table) and "needs blanks" in stored["fiducial_refusal"]
    first = real_trials.first_block(table)
    pd.testing.assert_frame_equal(first, pd.DataFrame(stored["first_block"]), rtol=1e-3)


@pytest.mark.parametrize(("shift", "least", "most"), [(1, 0.85, 1), (1.3, 0, 0.2)])
def test_the_ring_trials_rule_notices_a_series_that_is_off(shift, least, most):
    index = pd.MultiIndex.from_product(
        [list("abc"), ["p", "q"], [1, 2], [1.0, 2, 5, 10, 20, 50], [1, 2, 3]],
        names=["lab", "analyte", "line", "known", "injection"],
    )
    table = index.to_frame(index=False)
    errors = np.random.default_rng(0).lognormal(0, 0.03, len(table))
    table["response"] = table.known * errors * np.where(table.line == 2, shift, 1)
    judged = real_trials.judge_group(table).query("method == 'satterthwaite'")
    coverage = judged.groupby("series").covered.mean()
    assert coverage["same"] > 0.85 and least <= coverage["other"] <= most


def test_the_record_of_the_real_mixtures_is_not_stale():
    now = record.real_mixtures_record(external("cross_reactive_mixtures.csv").parent)
    assert now["input_sha256"] == read_record("real-mixtures")["input_sha256"]
    stored = audit.recorded_trial("real-mixtures")
    pd.testing.assert_frame_equal(pd.DataFrame(now["rows"]), stored, rtol=1e-3)
