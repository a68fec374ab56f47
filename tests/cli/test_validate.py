"""``invcal validate``, and the saved validation that serves ``--controls``."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import invcal
from invcal.papers import audit
from invcal.report import Report
from tests.commands import ROWS, invcal_command, record, refusal, results, write
from tests.support import ROOT, close, numbers_of

RUNS = audit.simulate_runs(8, rng=1)
QC = RUNS.role == "control"


def saved(table, name="runs.csv"):
    table.to_csv(name, index=False)
    return name


def validation(*words):
    return record(*words, command="validate")


def levels(*words):
    return pd.DataFrame(validation(*words)["levels"])


def in_python(table):
    found, qc = [], table[table.role == "control"]
    for run, own in qc.groupby("run"):
        standards = table[(table.run == run) & (table.role == "standard")]
        found += map(invcal.fit(standards.concentration, standards.response).invert, own.response)
    return invcal.validate(found, qc.concentration, qc.run)


def test_the_command_gives_the_librarys_figures():
    expected = in_python(RUNS)
    pd.testing.assert_frame_equal(levels(saved(RUNS)), expected.to_frame())
    run = invcal_command("validate", "runs.csv", "--tolerance", "0.12")
    assert "±12% from {:.4g} to {:.4g}".format(*expected.valid_range(0.12)) in run.err
    assert f"{100 * expected.to_frame().intermediate_precision[0]:.1f}" in run.out.splitlines()[1]


def test_runs_may_be_under_another_heading_or_in_separate_files():
    expected = levels(saved(RUNS))
    files = [saved(own.drop(columns="run"), f"{run}.csv") for run, own in RUNS.groupby("run")]
    for words in (
        [saved(RUNS.rename(columns={"run": "Day"}), "a.csv")],
        [saved(RUNS.rename(columns={"run": "Lauf"}), "b.csv"), "--run", "Lauf"],
        files,
    ):
        pd.testing.assert_frame_equal(levels(*words), expected)


def test_qcs_of_one_name_and_several_amounts_stay_apart():
    found = levels(saved(RUNS.assign(sample=RUNS.role)))
    assert found.level.tolist() == levels(saved(RUNS)).level.tolist()


def test_a_diluted_qc_counts_at_its_diluted_amount():
    factor = np.where(QC, 10, 1)
    diluted = RUNS.assign(concentration=RUNS.concentration * factor, dilution=factor)
    pd.testing.assert_frame_equal(levels(saved(diluted, "a.csv")), levels(saved(RUNS)))


def test_a_saved_validation_widens_todays_limits():
    assert invcal_command("validate", saved(RUNS), "--output", "kept.json").status == 0
    today = pd.DataFrame(ROWS[1:9], columns=ROWS[0])
    curve = invcal.fit(today.concentration, today.response)
    found = results(write(ROWS), "--controls", "kept.json").set_index("sample")
    wide = curve.invert([0.55, 0.56], controls=in_python(RUNS))
    assert numbers_of(found.loc["007"]) == close(numbers_of(wide))
    assert wide.high > curve.invert([0.55, 0.56]).high
    failed = results("data.csv", "--controls", "kept.json", "--control", "007=2")
    assert "control failed" in failed["flags"][0]


def test_format_1_still_opens():
    """A snapshot of our own output, which every later release must read."""
    found = results(write(ROWS), "--controls", ROOT / "tests/reference/kept-validation.json")
    assert (found.high - found.low > 1.5 * (results("data.csv").eval("high - low"))).all()


def test_failed_runs_are_named_and_the_choice_to_keep_them_is_saved():
    table = RUNS.assign(response=RUNS.response.mask(QC & (RUNS.run == 3), 3 * RUNS.response))
    saved(table.assign(run=table.run.map("<b>{}".format)))
    run = invcal_command("validate", "runs.csv", "--output", "a.json", "--report", "a.html")
    page = Path("a.html").read_text("utf-8")
    assert "set aside: <b>3" in run.err and "set aside: &lt;b&gt;3" in page and "<b>3" not in page
    assert "data:image/png" in page and "one-way analysis of variance" in page
    invcal_command("validate", "runs.csv", "--output", "b.json", "--keep-failed")
    aside, kept = (results(write(ROWS), "--controls", name) for name in ("a.json", "b.json"))
    assert (aside["flags"][0], kept["flags"][0]) == ("runs set aside", "few runs dominate")
    assert Report("validate", ["runs.csv"]).to_frame().runs.tolist() == [7, 7, 7]


def test_a_saved_validation_keeps_the_runs_that_it_set_aside():
    """Release 0.3.0 set aside any number of failed runs, and wrote no field "dominant"."""
    failed = QC & RUNS.run.isin([3, 5])
    saved(RUNS.assign(response=RUNS.response.mask(failed, 3 * RUNS.response)))
    invcal_command("validate", "runs.csv", "--output", "new.json")
    invcal_command("validate", saved(RUNS[~RUNS.run.isin([3, 5])]), "--output", "sound.json")
    old = json.loads(Path("new.json").read_text("utf-8"))
    assert (old["failed"], old["set_aside"]) == (["3", "5"], [])
    del old["dominant"]
    Path("old.json").write_text(json.dumps(old), "utf-8")
    found = {k: results(write(ROWS), "--controls", f"{k}.json") for k in ("old", "new", "sound")}
    assert found["old"].high.tolist() == close(found["sound"].high.tolist())
    assert (found["new"].high > 1.5 * found["old"].high).all()


def test_what_is_not_used_is_named():
    table = RUNS.copy()
    first, second = table.index[QC][:2]
    table.loc[first, "response"], table.loc[second, "concentration"] = np.nan, 0
    found = validation(saved(table))
    assert len(found["results"]) == QC.sum() - 2
    assert "have no result" in str(found["notes"]) and "are blanks" in str(found["notes"])


@pytest.mark.parametrize(
    ("message", "table", "words"),
    [
        ("seems to contain 2 run(s)", RUNS[RUNS.run < 3], []),
        ("with --run", RUNS.rename(columns={"run": "Lauf"}), []),
        ("has no QC results", RUNS[~QC], []),
        ("is called 'QC'", RUNS, ["--control", "QC=1"]),
        ("write 0.15 for 15", RUNS, ["--tolerance", "15"]),
        ("--where kind=a", pd.concat(RUNS.assign(kind=k) for k in "ab"), ["--analyte", "kind"]),
        ("which is an input", RUNS, ["--output", "runs.csv"]),
        ("written as .json", RUNS, ["--output", "runs.xlsx"]),
    ],
)
def test_a_table_that_cannot_be_validated_is_refused(message, table, words):
    assert message in refusal(saved(table), *words, command="validate")


def test_a_validation_that_does_not_suit_today_is_refused():
    kept = validation(saved(RUNS))

    def refused(content, *words, rows=ROWS):
        write(content if isinstance(content, str) else json.dumps(content), "kept.json")
        return refusal(write(rows), "--controls", "kept.json", *words)

    assert "the default fit" in refused(kept, "--weights", "1/x")
    assert "the default fit" in refused(kept, "--confidence-level", "0.9")
    assert "the only --controls" in refused(kept, "--controls", "runs.csv")
    assert "reads format 1" in refused(kept | {"format": 2})
    assert "is not a validation" in refused(record(write(ROWS)))
    rows = [["sample", "concentration (mg/L)", "response"], *ROWS[1:]]
    assert "use one unit" in refused(kept | {"unit": "µg/L"}, rows=rows)
    for damaged in (json.dumps(kept)[:-40], "[]", kept | {"results": [{"run": 1}]}):
        assert "is damaged" in refused(damaged)
