"""Sahu's page, given the real cadmium table, another study, or a file that it cannot use."""

import re

import pandas as pd
import pytest

from invcal.papers import sahu
from tests.book.reading import outputs, prose
from tests.support import external
from tools import BuildError, chapters
from tools.execute import execute

NAME = "copper-cadmium"


def run(path, **parameters):
    """The page's prose, and what its cells print."""
    page = execute(chapters.find(NAME), {"table_path": str(path), **parameters})
    return prose(page), "".join(output.get("text", "") for output in outputs(page))


def table6(text):
    """For each row, the paper's numbers as text and ours as floats."""
    rows = re.findall(r"(?m)^\| (At \d+: .*?) \| (.*?) \| (.*?) \|$", text)
    assert len(rows) == 18
    return {name: (paper, [float(v) for v in ours.split(" to ")]) for name, paper, ours in rows}


STORED = prose(chapters.stored(NAME))


def test_with_no_table_the_page_says_that_ours_are_recorded():
    assert STORED.count("recorded earlier") == 2 and "just now" not in STORED


def test_a_shuffled_copy_of_the_real_table_recomputes_table_6(tmp_path):
    copy = tmp_path / "copy.csv"
    table = pd.read_csv(external("cadmium_interlab.csv")).sample(frac=1, random_state=0)
    table.to_csv(copy, index=False, lineterminator="\r\n")
    text, printed = run(copy, confidence_level=0.8)
    assert text.count("computed just now") == 2 and "recorded earlier" not in text
    assert "This is the real cadmium study" in printed

    live, recorded = table6(text), table6(STORED)
    assert live != recorded  # One run, and not the mean of the record's ten.
    errors = sahu.recorded()["table6"].filter(regex="(estimate|low|high)_error")
    margin = 0.1 + 3.5 * 11**0.5 * errors.max(axis=None)
    for name, (paper, ours) in live.items():
        exact = "Wald" in name or "likelihood estimate" in name
        assert paper == recorded[name][0]
        assert ours == pytest.approx(recorded[name][1], abs=0 if exact else margin)


def test_another_study_of_the_same_design_is_the_readers_own(tmp_path):
    sahu.simulate("cadmium-like", 1).to_csv(tmp_path / "cadmium_interlab.csv", index=False)
    text, printed = run(tmp_path / "cadmium_interlab.csv", threshold=15, confidence_level=0.9)
    assert table6(text) == table6(STORED) and "just now" not in text
    assert "Your table is not the cadmium study" in text
    own = printed.partition("This is your own study")[2]
    assert own.count("Exceeds 15") == 2 and "90% limits" in own and "95%" not in own

    library = re.search(r"limits (\S+) to (\S+) \(fiducial", own).groups()
    plain = re.search(r", limits (\S+) to (\S+)\n$", own).groups()
    low, high = map(float, library)
    # From 2,000 draws, a limit's Monte Carlo error is about 3% of the width.
    assert list(map(float, plain)) == pytest.approx([low, high], abs=0.12 * (high - low))


def test_a_study_with_no_blanks_still_gets_the_weighted_mean(tmp_path):
    table = sahu.simulate("copper-like", 1).query("concentration > 0").iloc[1:]
    table.to_csv(tmp_path / "study.csv", index=False)
    own = run(tmp_path / "study.csv")[1].partition("This is your own study")[2]
    assert own.count("95% limits") == 4
    assert "needs blanks" in own and "does not suit them" in own


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.drop(columns="lab"), "no column 'lab'"),
        (lambda table: table.replace({table.response[53]: "lost"}), "InputError: .*lost"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, spoil, message):
    spoil(sahu.simulate("2.A", 1)).to_csv(tmp_path / "study.csv", index=False)
    with pytest.raises(BuildError, match=message):
        run(tmp_path / "study.csv")
