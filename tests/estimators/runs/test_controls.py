"""Intervals that learn from a history of controls."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import invcal
from invcal import plot
from invcal.datasets._shipped import read_record
from invcal.papers import audit
from invcal.papers.audit import _runs
from tests.commands import invcal_command, record, refusal, results
from tests.support import PLATE_X, PLATE_Y, X, Y, close, external, numbers_of
from tools.record import noaa_record

LINE = invcal.fit(X, Y)
PAST = 5 + np.random.default_rng(1).normal(0, 0.4, 39)
TABLE = pd.DataFrame({"estimate": PAST, "low": PAST - 0.2, "high": PAST + 0.2})
HISTORY = invcal.control_history(TABLE, 5)


def test_on_a_line_the_allowance_is_the_38th_of_39_shortfalls():
    extra = np.sqrt(np.sort((PAST - 5) ** 2 - 0.2**2)[37])
    plain, wide = LINE.invert(0.4), LINE.invert(0.4, controls=HISTORY)
    reach = np.hypot([plain.estimate - plain.low, plain.high - plain.estimate], extra)
    assert numbers_of(wide) == close([plain.estimate, *(plain.estimate + reach * [-1, 1])])
    assert (wide.method, wide.flags) == ("inversion with controls", ())


def test_limits_that_have_held_are_left_alone():
    held = invcal.control_history(TABLE.assign(low=0, high=np.inf), 5)
    assert numbers_of(LINE.invert(0.4, controls=held)) == numbers_of(LINE.invert(0.4))


@pytest.mark.parametrize(
    "options",
    [{"model": "4pl"}, {"model": "4pl", "log_response": True}, {"model": "5pl", "weights": "1/y"}],
)
def test_a_sigmoid_is_widened_everywhere_and_follows_the_units(options):
    def limits(x_unit, y_unit, table=None):
        curve = invcal.fit(PLATE_X * x_unit, PLATE_Y * y_unit, **options)
        history = None if table is None else invcal.control_history(table * x_unit, x_unit)
        found = curve.invert_many(np.linspace(0.01, 0.6, 30) * y_unit, controls=history)
        return np.array([found.low, found.high]) / x_unit

    plain, wide = limits(1, 1), limits(1, 1, TABLE / 5)
    assert np.all(wide[0] <= plain[0]) and np.all(wide[1] >= plain[1]) and wide.min() == 0
    assert np.all(np.diff(wide[:, 5:20], axis=0) > np.diff(plain[:, 5:20], axis=0))
    assert limits(1e-9, 1e4, TABLE / 5) == close(wide, 1e-5)


def test_the_allowance_follows_the_weights_and_is_interpolated_between_controls():
    def added(curve, x, history):
        plain, wide = (curve.invert(curve.predict(x), "wald", controls=c) for c in (None, history))
        return np.sqrt((wide.high - x) ** 2 - (plain.high - x) ** 2)

    weighted = invcal.fit(X, Y, weights="1/x^2")
    assert added(weighted, 8, HISTORY) == close(2 * added(weighted, 4, HISTORY))
    both = invcal.control_history(pd.concat([TABLE, 2 * TABLE]), [5] * 39 + [10] * 39)
    assert added(LINE, 7.5, both) == close(1.5 * added(LINE, 5, HISTORY))


def test_estimates_and_a_table_make_the_same_history():
    past = LINE.invert_many(LINE.predict(PAST), confidence_level=0.9)
    one = invcal.control_history(past, 5)
    other = invcal.control_history(past.to_frame(), 5, 0.9)
    wide = [LINE.invert(0.4, confidence_level=0.9, controls=each) for each in (one, other)]
    assert wide[0] == wide[1]


def test_a_far_sample_and_a_drift_are_flagged():
    assert "far from the controls" in LINE.invert(0.1, controls=HISTORY).flags
    drifting = invcal.control_history(TABLE.sort_values("estimate"), 5)
    assert "controls drift" in LINE.invert(0.4, controls=drifting).flags
    tied = invcal.control_history(TABLE.round(1), 5)
    assert tied.drift().p_value == close(stats.kruskal(*np.array_split(PAST.round(1), 5)).pvalue)


@pytest.mark.parametrize("shared", [0, 1.5])
def test_coverage_is_restored_and_costs_little_when_nothing_is_wrong(shared):
    tallies = _runs._simulate_controls(np.random.default_rng(2), 300, "line", shared, 50)
    for amount in _runs.CONTROL_AMOUNTS["line"]:
        found, plain = (
            _runs._CONTROL_FIGURES.summarise(tallies[m, amount]) for m in ("added", "plain")
        )
        if shared:
            assert found["coverage"] == pytest.approx(0.95, abs=3.5 * found["coverage_error"])
            assert plain["coverage"] < 0.8
        else:
            assert found["width_ratio"] < 1.2


def test_the_chart_shows_every_run_and_marks_the_misses():
    held, missed = plot.control_chart(HISTORY).lines[1:3]
    assert (len(held.get_xdata()), len(missed.get_xdata())) == (
        np.sum(abs(PAST - 5) <= 0.2),
        np.sum(abs(PAST - 5) > 0.2),
    )


@pytest.mark.parametrize(
    ("message", "call"),
    [
        (
            "has 18 results, and 95% limits need at least 19",
            lambda: invcal.control_history(TABLE[:18], 5),
        ),
        ("need at least 99", lambda: invcal.control_history(TABLE, 5, 0.99)),
        ("columns estimate, low and high", lambda: invcal.control_history(PAST, 5)),
        ("Result 0 .* reversed", lambda: invcal.control_history(TABLE.assign(low=9), 5)),
        ("missing value", lambda: invcal.control_history(TABLE.assign(estimate=np.nan), 5)),
        ("above 0", lambda: invcal.control_history(TABLE, 0)),
        ("lengths differ", lambda: invcal.control_history(TABLE, [1, 2])),
        (
            "widened already",
            lambda: invcal.control_history([LINE.invert(0.4, controls=HISTORY)] * 20, 5),
        ),
        ("one confidence level", lambda: LINE.invert(0.4, "wald", 0.9, controls=HISTORY)),
        ("result of invcal.control_history", lambda: LINE.invert(0.4, controls=TABLE)),
        ("leave out adjust", lambda: LINE.invert_many([0.4], adjust="scheffe", controls=HISTORY)),
    ],
)
def test_bad_input_is_named(message, call):
    with pytest.raises(invcal.InputError, match=message):
        call()


def test_the_real_plates_are_held_93_to_97_times_in_100():
    judged = audit.recorded_plates()["judged"].set_index(["method", "history"])
    assert judged.coverage["plain", "other"] == close(149 / 178)
    assert judged.coverage["added"].between(0.93, 0.97).all()
    assert judged.median_width["added", "other"] < judged.median_width["scaled", "other"]


def test_the_record_of_the_real_plates_is_not_stale():
    now = json.loads(json.dumps(noaa_record(external("noaa_microcystin_214.csv").parent)))
    stored = read_record("noaa")
    assert now["input_sha256"] == stored["input_sha256"]
    assert now["summary"] == close(stored["summary"], 1e-4)
    for part in ("rows", "errors", "periods"):
        pd.testing.assert_frame_equal(*(pd.DataFrame(r[part]) for r in (now, stored)), rtol=1e-4)


def test_the_command_learns_from_its_own_earlier_output():
    plates = audit.simulate_plates(26, rng=3)
    today = plates[plates.plate == 26].drop(columns="plate")
    pd.concat([today, today[-2:].assign(sample="river")]).to_csv("today.csv", index=False)
    for name, numbers in (("a", range(1, 11)), ("b", range(11, 26))):
        plates[plates.plate.isin(numbers)].to_csv("old.csv", index=False)
        invcal_command("estimate", "old.csv", "--model", "4pl", "--output", f"{name}.csv")
    Path("joined.csv").write_text(Path("a.csv").read_text() + Path("b.csv").read_text())

    past = pd.concat(map(pd.read_csv, ("a.csv", "b.csv")))
    curve = invcal.fit(*today[:-2][["concentration", "response"]].to_numpy().T, "4pl")
    wide = curve.invert(today.response[-2:], controls=invcal.control_history(past, 1))
    words = ("today.csv", "--model", "4pl", "--control", "control=1")
    for files in (["joined.csv"], ["a.csv", "--controls", "b.csv"]):
        found = results(*words, "--controls", *files).set_index("sample")
        assert numbers_of(found.loc["river"]) == close(numbers_of(wide))
        assert numbers_of(found.loc["control"]) == close(
            numbers_of(curve.invert(today.response[-2:]))
        )
    assert wide.high > found.high["control"]
    assert len(record(*words, "--controls", "joined.csv")["inputs"]) == 2
    assert "need at least 19" in refusal(*words, "--controls", "a.csv")
    assert "needs --control" in refusal("today.csv", "--controls", "a.csv")
    assert "no columns sample, estimate" in refusal(*words, "--controls", "old.csv")
    assert "is for 'QC'" in refusal(*words, "--controls", "joined.csv", "--control", "QC=2")
    assert "with its true amount" in refusal(*words, "--controls", "a.csv", "--control", "QC")
    assert "input" in refusal(*words, "--controls", "a.csv", "--output", "a.csv")
    assert "once" in refusal(*words, "--controls", "joined.csv", "--control", "control=2")
    assert "twice" in refusal(*words, "--controls", "a.csv", "--controls", "a.csv")
    Path("typed.csv").write_text(Path("joined.csv").read_text().replace("control,", "Control,", 1))
    assert "nearly a control's name" in refusal(*words, "--controls", "typed.csv")

    assert "control failed" not in found["flags"]["river"]
    today.assign(response=[*today.response[:-2], 0.1, 0.1]).to_csv("today.csv", index=False)
    assert "control failed" in results(*words, "--controls", "joined.csv")["flags"][0]


def test_a_past_miss_beyond_the_curve_still_counts_as_a_miss():
    failed = pd.DataFrame({"estimate": np.inf, "low": 50, "high": np.inf}, range(4))
    history = invcal.control_history(pd.concat([TABLE, failed]), 5)
    assert LINE.invert(0.4, controls=history).high > 45
