"""The inputs are those of ``invcal example``. tests/output/test_report.py runs a kept report."""

import json
import shutil
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest

from invcal.datasets import _shipped
from invcal.papers import recorded_study
from tests.commands import invcal_command, record
from tools.course import marking

SAMPLES = Path(__file__).with_name("samples")


def sample(name):
    return json.loads((SAMPLES / f"{name}.json").read_text("utf-8"))


def assert_holds(now, then, where=""):
    """Every field of then is in now, with its value. Fields may have been added."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert_holds(now[name], value, f"{where}.{name}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for new, old in zip(now, then, strict=True):
            assert_holds(new, old, where)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-5, abs=1e-9), where
    else:
        assert now == then, where


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("estimate", "estimate line-simulated.csv"),
        ("dose", "dose rotenone.csv"),
        ("potency", "potency corticotrophin.csv"),
        (
            "controls",
            "estimate today-simulated.csv --model 4pl --controls history.csv --control QC=1",
        ),
    ],
)
def test_a_command_gives_every_field_that_it_gave_and_reads_its_old_history(name, line):
    invcal_command("example")
    shutil.copy(SAMPLES / "history.csv", ".")
    command, *words = line.split()
    then = sample(name)
    del then["version"], then["notes"]  # Notes are prose, for people.
    now = record(*words, command=command)
    if name == "estimate":
        # A correction. Tap's readings are identical, and pooling that made its interval too short.
        new, old = now["results"][0], then["results"][0]
        assert new["low"] < old.pop("low") < old.pop("high") < new["high"]
        assert new["standard_error"] > old.pop("standard_error")
        assert new["df"] == old.pop("df") - 1
    assert_holds(now, then)


def test_a_study_record_opens(tmp_path, monkeypatch):
    (tmp_path / "results").mkdir()
    shutil.copy(SAMPLES / "study.json", tmp_path / "results" / "jones-table1.json")
    monkeypatch.setattr(_shipped, "data_folder", lambda: tmp_path)
    expected = pd.DataFrame(sample("study")["rows"])
    pd.testing.assert_frame_equal(recorded_study("jones-table1")[list(expected)], expected)


def test_a_part_done_checkpoint_resumes_to_the_record_that_the_release_gave():
    shutil.copytree(SAMPLES / "checkpoint", ".invcal-studies")
    run = invcal_command("study", "jones-table1", "--workers", "1", "--format", "json")
    assert "resuming after 3 finished blocks" in run.err
    now = json.loads(run.out)
    assert_holds(now, sample("study"))
    assert now["numpy_versions"] == [np.__version__, "unknown"]


def test_a_chapters_code_runs_unchanged_and_its_assertions_hold():
    cells, namespace = sample("chapter-detection-limits"), {}
    assert any("assert " in cell for cell in cells)
    with matplotlib.rc_context():  # A chapter sets its own style.
        for cell in cells:
            exec(cell, namespace)


def test_an_option_that_may_now_repeat_is_still_a_heading_when_given_once():
    invcal_command("example")
    words = ["corticotrophin.csv", "--sample", "preparation", "--blocks", "replicate"]
    options = record(*words, command="potency")["options"]
    assert (options["sample"], options["blocks"]) == ("preparation", "replicate")


def test_a_kept_key_marks_a_notebook_that_was_set_with_it(tmp_path):
    shutil.copy(SAMPLES / "course" / "week-1-student-1.json", tmp_path / "student-1.ipynb")
    results = marking.mark(tmp_path, SAMPLES / "course", seconds=60)
    assert pd.read_csv(results / "gradebook.csv").marks.tolist() == [15]


def test_a_template_reads_the_example_as_its_headings_do():
    invcal_command("example")
    marked = record("line-simulated.csv", "--template", SAMPLES / "template.json")
    assert marked["results"] == record("line-simulated.csv")["results"]
