"""The audit: its record, and a live slice that notices a broken default."""

from dataclasses import replace

import numpy as np
import pytest

import invcal
from invcal._estimators.curves import inversion
from invcal._estimators.curves.model import PARAMETERS
from invcal._estimators.curves.request import BOOTSTRAP_METHODS, COMPARISON_METHODS, Request
from invcal._estimators.interlab.methods import METHODS as LAB_METHODS
from invcal.papers import audit, recorded_study
from invcal.papers.audit._conditions import FIGURES, SOUND, Notes
from invcal.papers.audit._curves import AUTOMATIC, CURVES, IN_LOG_AMOUNT, in_batch
from tests.support import close

WITH_AUTO = [*AUTOMATIC, "line in log x, auto"]
SLICE = ("line", "quadratic", "line, 1/x^2", "4pl, log")


def slice_holds(model):
    """Whether the default covers 94-96% at the low and middle positions, within 3 errors."""
    truth, notes = CURVES[model], Notes()
    data = truth.simulate(SOUND["few standards"], 4000, np.random.default_rng(1))
    in_batch(truth, data, {"default": Request()}, notes)
    found = [FIGURES.summarise(notes.tallies()["default", at]) for at in ("low", "middle")]
    return all(abs(row["coverage"] - 0.95) <= 0.01 + 3 * row["coverage_error"] for row in found)


@pytest.mark.parametrize("model", SLICE)
def test_a_slice_of_the_audit_passes(model):
    assert slice_holds(model)


@pytest.mark.parametrize("model", SLICE)
@pytest.mark.parametrize(("part", "factor"), [("variance", 0.6), ("variance", 2), ("df", 3)])
def test_the_slice_fails_when_a_default_is_broken(monkeypatch, model, part, factor):
    sound = inversion.error_variance

    def broken(*arguments):
        noise = sound(*arguments)
        return replace(noise, **{part: factor * getattr(noise, part)})

    monkeypatch.setattr(inversion, "error_variance", broken)
    assert not slice_holds(model)


@pytest.mark.parametrize("model", CURVES | AUTOMATIC | IN_LOG_AMOUNT)
def test_the_audits_batches_give_what_a_user_gets(model):
    truth = (CURVES | AUTOMATIC | IN_LOG_AMOUNT)[model]
    x, y, readings = truth.simulate(SOUND["usual"], 3, np.random.default_rng(2))
    notes, widths = Notes(), []
    in_batch(truth, (x, y, readings), {"default": Request()}, notes)
    back = np.exp if truth.log else np.asarray
    for own, read in zip(y, readings[-3], strict=True):
        how = truth.model, truth.weights, truth.log, truth.robust
        result = invcal.fit(x, back(own), *how, log_amount=truth.log_amount).invert(back(read))
        widths.append(result.high - result.low)
    found = FIGURES.summarise(notes.tallies()["default", "middle"])
    assert found["median_width"] == close(np.median(widths), 1e-4)


@pytest.mark.parametrize(
    "model", ["probit", "potency, counts", "combined assays", "mixture", "laboratories"]
)
def test_every_other_family_runs_and_has_the_records_rows(model):
    live = audit.run(model, "shared error", 8, rng=1)
    stored = recorded_study("audit").query("model == @model and condition == 'shared error'")
    assert live[["method", "position"]].equals(
        stored[["method", "position"]].reset_index(drop=True)
    )


@pytest.mark.parametrize("model", ["ECx", "ECx, absolute", "ECx, no plateau", "potency, 4pl"])
def test_the_dose_response_families_run_and_their_default_covers(model):
    stored = recorded_study("audit").query("model == @model")
    usual = stored.query("condition == 'usual'").reset_index()
    live = audit.run(model, "usual", 8, rng=1)
    assert live[["method", "position"]].equals(usual[["method", "position"]])
    sound = stored[stored.condition.map(audit.CONDITIONS) & (stored.method == "profile")]
    assert ((sound.coverage - 0.95).abs() <= 0.01 + 3 * sound.coverage_error).all()


def test_the_record_has_every_method_of_every_model():
    methods = recorded_study("audit").groupby("model").method.agg(set)
    for model in PARAMETERS:
        assert methods[model] >= {"inversion", "wald", *BOOTSTRAP_METHODS}
    assert methods["line"] >= set(COMPARISON_METHODS)
    assert methods["laboratories"] >= set(LAB_METHODS)


def test_each_default_covers_or_is_flagged_when_its_assumptions_hold():
    rows = recorded_study("audit")
    rows = rows[rows.method == rows.groupby("model").method.transform("first")]
    rows = rows[rows.condition.map(audit.CONDITIONS) & (rows.position != "beyond")]
    rows = rows[~rows.model.isin(WITH_AUTO)]  # Wide on purpose in places: see below.
    no_blank = rows.model.str.match("line, (1/|power)") & (rows.position == "blank")
    astray = rows[~no_blank & ((rows.coverage - 0.95).abs() > 0.01 + 3 * rows.coverage_error)]
    assert len(astray) < len(rows) / 6
    assert astray.flagged.min() > 0.5
    assert astray.missed_unflagged.max() < 0.05


def test_automatic_weights_hold_for_a_qpcr_and_fail_under_an_error_of_the_samples():
    rows = recorded_study("audit").query("model == 'line in log x, auto' and method == 'inversion'")
    sound = rows.condition.map(audit.CONDITIONS)
    assert rows[sound].coverage.min() > 0.93
    assert rows[sound & (rows.condition != "few standards")].coverage.max() < 0.98
    assert rows[rows.condition == "error in samples only"].coverage.max() < 0.9


def test_automatic_weights_hold_in_the_audit_when_its_assumptions_do():
    rows = recorded_study("audit").query("model == 'line, auto' and method == 'inversion'")
    sound = rows.condition.map(audit.CONDITIONS) | (rows.condition == "wrong weights")
    assert rows[sound].coverage.min() > 0.93
    assert rows[sound & (rows.condition != "few standards")].coverage.max() < 0.98
    assert rows[rows.condition == "shared error"].coverage.max() < 0.9


def test_controls_restore_coverage_and_cost_little_when_nothing_is_wrong():
    rows = recorded_study("controls").query("method == 'added'")
    assert (rows.query("shared > 0").coverage - 0.95).abs().max() < 0.015
    assert rows.query("shared == 0 and controls == 50").width_ratio.max() < 1.2


@pytest.mark.parametrize("model", ["slope ratio", "Latin square, log", "Spearman-Karber"])
def test_the_other_designs_still_give_their_recorded_figures(model):
    live = audit.run(model, "usual", 200, rng=1)
    stored = recorded_study("audit").query("model == @model and condition == 'usual'")
    assert list(live.position) == list(stored.position)
    assert list(live.median_width) == close(list(stored.median_width), 0.15)


@pytest.mark.parametrize("model", ["addition", "line, 1/x^2, ratio"])
def test_additions_and_ratios_cover_until_the_sample_has_a_signal_of_its_own(model):
    rows = recorded_study("audit").query("model == @model and method == 'inversion'")
    middle = rows[rows.position == "middle"].set_index("condition").coverage
    live = audit.run(model, "usual", 40, rng=1).query("method == 'inversion'")
    assert list(live.position) == list(rows.position[rows.condition == "usual"])
    assert 0.94 <= middle["usual"] <= 0.96
    assert middle["error in samples only"] < 0.92


def test_stated_uncertainties_have_the_records_rows_and_fail_loudly_when_understated():
    live = audit.run("line, stated", "wrong weights", 200, rng=1)
    stored = recorded_study("audit").query("model == 'line, stated' and condition == 'usual'")
    assert list(live.position) == list(stored.position)
    assert live.coverage.max() < 0.8 and stored.coverage.min() > 0.94
    assert live.flagged.min() > 0.8
