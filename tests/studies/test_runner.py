import io
import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from invcal._app.cli import main
from invcal._estimators.common.confidence_sets import ConfidenceSets
from invcal.datasets._shipped import read_record
from invcal.papers import _automatic_choice, run_study
from invcal.papers._catalogue import STUDIES
from invcal.papers._runner import Run, run_block, summary_rows
from invcal.papers._tally import observe_lengths, summarise_lengths
from invcal.papers.audit import _assays
from invcal.papers.jones import _simulations as jones_studies
from tests.studies import probes
from tests.support import close

SMALL = replace(STUDIES["jones-table1"], sizes={"quick": 20}, block_size=5)
EXPECTED = Run(SMALL, "quick").execute().to_json()


@pytest.mark.parametrize("name", STUDIES)
def test_the_record_is_at_its_stated_size_and_not_stale(name):
    study, record = STUDIES[name], read_record(name)
    size = "reduced" if "reduced" in study.sizes else "paper"
    assert (record["format"], record["size"]) == (1, study.sizes[size])
    # In the audit, a method that resamples gets a quarter of the data sets.
    sizes = {record["size"], record["size"] // (4 if name == "audit" else 1)}
    assert {row["data_sets"] for row in record["rows"]} == sizes
    block = run_block(study, size, record["seed"], (0, 0))[1]
    now = summary_rows(study, 0, [block])
    frames = (pd.DataFrame(rows).dropna(axis=1) for rows in (now, record["first_block"]))
    pd.testing.assert_frame_equal(*frames, rtol=1e-5, atol=1e-7, obj=record["command"])


@pytest.mark.parametrize("name", STUDIES)
def test_no_later_scenario_has_changed_since_it_was_recorded(name):
    study, stored = STUDIES[name], probes.read_probes()[name]
    assert stored["record"] == probes.checksum(name), "Run python -m tests.studies.probes."
    assert list(stored["scenarios"]) == list(probes.later_scenarios(study))
    assert probes.changed_scenarios(study, stored["scenarios"]) == []


@pytest.mark.parametrize(
    ("name", "module", "constant", "value", "scenario"),
    [
        ("audit", _assays, "_POTENCY", 1.51, "potency, 4pl; noisy"),
        ("jones-table2", jones_studies, "_MIXTURE_DIVISORS", {"mixture": 1.33}, "3; mixture"),
        (
            "auto-weights",
            _automatic_choice,
            "_EQUAL_AT",
            {"wide": 2.1},
            "wide; two-component; 2; 2",
        ),
    ],
)
def test_a_small_change_to_a_later_scenario_is_noticed(
    monkeypatch, name, module, constant, value, scenario
):
    stored = {scenario: probes.read_probes()[name]["scenarios"][scenario]}
    assert probes.changed_scenarios(STUDIES[name], stored) == []
    monkeypatch.setattr(module, constant, value)
    assert probes.changed_scenarios(STUDIES[name], stored) == [scenario]


def test_monte_carlo_errors_count_data_sets_and_not_intervals():
    lengths = np.random.default_rng(47).gamma(4, 1, 500)

    def summary(copies):
        batches = (
            ConfidenceSets(0.0, np.zeros(copies), np.full(copies, end), 0.0, 0.0) for end in lengths
        )
        return summarise_lengths(sum(observe_lengths(limits, 3.0) for limits in batches))

    one = summary(1)
    assert summary(24) == close(one)
    held = lengths >= 3
    assert (one["coverage"], one["coverage_error"]) == close(
        (held.mean(), held.std() / np.sqrt(499))
    )
    assert one["mean_length_error"] == close(lengths.std() / np.sqrt(499))
    resampled = np.random.default_rng(48).choice(lengths, (4000, 500)).std(axis=1)
    assert one["sd_length_error"] == close(resampled.std(), 0.05)


def test_the_result_depends_on_the_seed_and_not_on_the_workers():
    assert Run(SMALL, "quick").execute(workers=2).to_json() == EXPECTED
    assert Run(SMALL, "quick", seed=1).execute().rows != Run(SMALL, "quick").execute().rows


def test_a_resumed_run_repeats_no_finished_block_and_mends_a_damaged_one(tmp_path):
    calls = []

    def counted(rng, size, **scenario):
        calls.append(scenario)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return SMALL.simulate(rng, size, **scenario)

    run = Run(replace(SMALL, simulate=counted), "quick", checkpoint=tmp_path)
    with pytest.raises(KeyboardInterrupt):
        run.execute()
    (run.folder / "0-1.json").write_text('[["B')
    assert run.execute().to_json() == EXPECTED
    assert len(calls) == 5 + (12 - 4) + 1


def test_the_command_survives_being_killed(tmp_path):
    command = [sys.executable, "-m", "invcal", "study", "jones-table2", "--format", "csv"]
    with subprocess.Popen(
        [*command, "--workers", "1"], cwd=tmp_path, stderr=subprocess.DEVNULL
    ) as first:
        while first.poll() is None and len(list(tmp_path.glob("*/*/*.json"))) < 3:
            time.sleep(0.02)
        os.kill(first.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    second = subprocess.run(
        [*command, "--output", "out.json"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert "resuming after" in second.stderr
    assert "20 of 20 blocks" in second.stderr
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(second.stdout)), run_study("jones-table2")
    )
    assert json.loads((tmp_path / "out.json").read_text())["size"] == 100
    assert [path.name for path in tmp_path.iterdir()] == ["out.json"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["jones-table9"], "choose from 'jones-table1'"),
        (["jones-table1", "--workers", "0"], "workers is 0"),
        (["jones-table1", "--seed", "-1"], "seed is -1"),
        (["jones-table1", "--output", "nowhere/out.json"], "a folder that exists"),
    ],
)
def test_the_command_refuses_in_words(words, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["study", *words]) == 1
    captured = capsys.readouterr()
    assert message in captured.err
    assert not captured.out


def test_a_run_resumed_under_another_numpy_keeps_its_blocks_and_names_both(
    tmp_path, monkeypatch, capsys
):
    run, ours = Run(SMALL, "quick", checkpoint=tmp_path), np.__version__
    with monkeypatch.context() as patch:
        patch.setattr(np, "__version__", "1.0")
        run.execute()
    (run.folder / "2-3.json").unlink()
    assert json.loads(run.execute(progress=True).to_json())["numpy_versions"] == ["1.0", ours]
    said = capsys.readouterr().err
    assert "resuming after 11" in said
    assert f"NumPy versions 1.0 and {ours}" in said
    assert json.loads(EXPECTED)["numpy_versions"] == [ours]


def test_csv_lines_end_once_on_windows(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), newline="\r\n")
    monkeypatch.setattr(os, "linesep", "\r\n")
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setitem(STUDIES, "small", SMALL)
    assert main(["study", "small", "--format", "csv", "--workers", "1"]) == 0
    assert b"\r\n" in console.buffer.getvalue()
    assert b"\r\r" not in console.buffer.getvalue()
