"""The test on earlier runs: what it finds on real and simulated series, and that it can fail."""

import json

import numpy as np
import pandas as pd
import pytest

import invcal
from invcal.datasets._shipped import read_record
from invcal.papers import audit, recorded_study
from tests.support import ROOT, close, external
from tools.real_runs import SERIES, real_runs_record, statuses_record

REAL = audit.recorded_runs()["judged"].set_index(["series", "scope", "rule"]).sort_index()
SIMULATED = recorded_study("validation")


def runs_of(table):
    runs = {}
    for name, rows in table.groupby("run"):
        standards, qc = rows[rows.role == "standard"], rows[rows.role == "control"]
        curve = invcal.fit(standards.concentration, standards.response)
        runs[name] = curve, list(zip(qc.concentration, qc.response, strict=True))
    return runs


@pytest.mark.parametrize("series", [name for name, each in SERIES.items() if each.shaped])
def test_validate_holds_and_scores_best_on_the_series_that_shaped_it(series):
    own, shared = REAL.loc[series, "validate"], REAL.loc[series, "control_history"]
    assert own.coverage["plain"] < 0.92 <= own.coverage["validate"] <= 0.98
    assert own.score.idxmin() == shared.score.idxmin() == "validate"


def test_the_cost_in_width_on_the_real_plates():
    assert REAL.width["NOAA microcystin", "validate", "validate"] <= 1.7
    assert REAL.width["NOAA microcystin", "control_history", "control_history"] > 2


@pytest.mark.parametrize("series", ["DNase", "Phosphate", "SFSTP"])
def test_the_record_of_the_real_series_is_not_stale(series):
    file = SERIES[series].file
    folder = ROOT if series == "DNase" else external(file).parents[1]
    now, stored = (
        json.loads(json.dumps(real_runs_record(folder, [series]))),
        read_record("real-runs"),
    )
    for part in ("series", "rows", "levels"):
        tables = ([row for row in each[part] if row["series"] == series] for each in (now, stored))
        pd.testing.assert_frame_equal(*map(pd.DataFrame, tables), rtol=1e-4)


def test_the_record_of_statuses_is_not_stale():
    folder = external("qc-series/compass_gc_ch4.csv").parents[1]
    now = pd.DataFrame(statuses_record(folder, ["Methane", "Butylparaben"])["rows"])
    stored = audit.recorded_runs()["statuses"].set_index("series").loc[now.series.unique()]
    pd.testing.assert_frame_equal(now, stored.reset_index(), rtol=1e-4)


def test_ok_results_contain_the_truth_on_real_series_only_after_a_validation():
    for _, series in audit.recorded_runs()["statuses"].groupby("shaped"):
        count = series.groupby(["weights", "rule"]).sum(numeric_only=True)
        covered = count.ok_and_covered / count.ok
        assert covered["none", "plain"] < 0.92 <= covered["auto", "validate"]
        assert (count.ok_and_within_20 / count.ok)["auto", "validate"] >= 0.95


def test_no_run_helps_to_judge_itself_or_an_earlier_one():
    table = audit.simulate_runs(6, rng=1)
    changed = table.assign(
        response=table.response.mask((table.run == 5) & (table.role == "control"), 0.3)
    )
    first, second = (audit.judge_runs(runs_of(own)) for own in (table, changed))
    pd.testing.assert_frame_equal(first[first.run < 5], second[second.run < 5])
    assert set(first.run[first.rule == "validate"]) == {4, 5, 6}
    missed = second[(second.run == 5) & (second.known == 9) & (second.rule == "validate")]
    assert missed.score.to_numpy() == close(
        ((missed.high - missed.low + 40 * (9 - missed.high)) / 9).to_numpy()
    )


def test_the_same_test_fails_on_a_sudden_shift():
    def coverage(shift):
        table = audit.simulate_runs(24, bias=np.repeat([0, shift], [20, 4]), rng=2)
        return (
            audit.compare_rules(audit.judge_runs(runs_of(table)))
            .set_index(["scope", "rule"])
            .coverage["validate", "validate"]
        )

    assert coverage(0.5) < 0.85 < 0.9 < coverage(0)


def test_under_drift_earlier_plates_fail_and_leaving_one_out_does_not_notice():
    rng, line = np.random.default_rng(3), invcal.fit([0, 2, 4, 6], [0.01, 1.99, 4.02, 5.99])
    readings = np.linspace(1, 4, 100) + rng.normal(0, 0.03, 100)
    judged = audit.judge_controls([(line, reading) for reading in readings], 1)
    coverage = judged[judged.method == "added"].set_index("history").coverage
    assert coverage["other"] >= 0.93 and coverage["earlier"] < 0.5


def simulated(errors, method="validate"):
    return SIMULATED[(SIMULATED.errors == errors) & (SIMULATED.method == method)]


def test_simulated_coverage_from_3_6_and_20_runs():
    rows = simulated("usual")
    assert set(rows.runs) == {3, 6, 20} and len(rows) == 15
    assert rows.coverage[rows.runs > 3].between(0.93, 0.97).all()
    assert simulated("usual", "plain").coverage.max() < 0.85
    # From 3 runs, and in the other cases, it errs on the wide side: up to 99%.
    assert (
        min(simulated(name).coverage.min() for name in ("usual", "each level", "bias", "none"))
        > 0.93
    )


def test_two_gross_failures_in_42_runs_widen_the_limits_by_less_than_half():
    failed, sound = (simulated("two failures", m) for m in ("validate", "had none failed"))
    assert (failed.width_ratio.to_numpy() < 1.5 * sound.width_ratio.to_numpy()).all()
    assert failed.coverage.between(0.93, 0.97).all()


def test_simulated_coverage_fails_after_a_sudden_shift():
    assert simulated("sudden shift").coverage.max() < 0.85
