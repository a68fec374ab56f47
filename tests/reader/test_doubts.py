"""Columns that tell pooled rows apart, columns that do not, and the remedies. All are made up."""

import numpy as np
import pytest

from tests.commands import ROWS, record, refusal, results, write

DOSES = (1, 3, 10, 30, 100, 300, 1000)


def doubts(*words, command="estimate"):
    return " ".join(record(*words, command=command)["doubts"])


def animals(heading, value, blocked=()):
    """Four animals at each dose, and four more at 30 for each amount of a blocker."""
    rng, rows = np.random.default_rng(1), [["dose", "response", heading]]
    for dose, blocker in [*((dose, 0) for dose in DOSES), *((30, each) for each in blocked)]:
        for y in rng.normal(20 + 80 * dose / (dose + 30 + 300 * blocker), 2, 4):
            rows.append([dose, round(y, 1), value(blocker, y, rng)])
    return write(rows)


def test_both_columns_of_one_heading_are_examined_and_named_by_letter():
    rows = [["dose", "time", "n", "dead", "time"]]
    for hours, dead in ((24, (1, 3, 9, 15)), (96, (4, 10, 16, 19))):
        rows += [[x, hours, 20, y, f"day {hours + x}"] for x, y in zip(DOSES, dead, strict=False)]
    file = write(rows)
    assert '--where "column B=24"' in doubts(file, command="dose")
    assert not doubts(file, "--where", "column B=24", command="dose")
    pointed = ["--cells", "dose=A2:A", "--cells", "response=D2:D", "--where", "time=24"]
    for words in (["--where", "time=24"], ["--ignore", "time"], pointed):
        assert '"column B" or "column E"' in refusal(file, *words, command="dose")


def test_a_factor_at_one_dose_is_a_doubt_and_its_remedy_drops_those_rows():
    alone = results(animals("blocker", lambda *_: 0), command="dose")
    file = animals("blocker", lambda blocker, *_: blocker, (0.1, 1))
    assert "--where blocker=0." in doubts(file, command="dose")
    assert results(file, "--where", "blocker=0", command="dose").equals(alone)


def test_a_factor_may_be_left_empty_where_it_is_absent():
    file = animals("blocker", lambda blocker, *_: "given" if blocker else "", (1,))
    assert "--where blocker=." in doubts(file, command="dose")
    assert not doubts(file, "--where", "blocker=", command="dose")


@pytest.mark.parametrize(
    "value",
    [
        lambda _, y, rng: float(rng.choice([20.5, 21.5])),
        lambda _, y, rng: str(rng.choice(["Y", "N"])),
        lambda _, y, rng: 10 * round(y / 10),
    ],
    ids=["covariate", "marks", "second response"],
)
def test_a_column_that_is_no_factor_raises_no_doubt(value):
    assert not doubts(animals("other", value), command="dose")


@pytest.mark.parametrize("name", ["Std 5", "007"])
def test_a_factor_among_standards_or_samples_is_a_doubt(name):
    amount = next(row[1] for row in ROWS if row[0] == name)
    rows = [[*ROWS[0], "acid"], *([*row, 0] for row in ROWS[1:])]
    assert "'acid'" in doubts(write([*rows, [name, amount, 0.7, 0.5], [name, amount, 0.71, 0.5]]))


def test_marked_rows_that_were_asked_for_raise_no_doubt():
    file = write([[*ROWS[0], "Excluded"], *([*row, 1] for row in ROWS[1:]), ["007", "", 0.9, 0]])
    assert "--where Excluded=0" in doubts(file)
    assert not doubts(file, "--where", "Excluded=1")


def test_standards_that_are_given_by_name_are_not_renamed_by_a_remedy():
    rows = [["sample", "gas", "area"]]
    for gas, slope in (("CO", 10), ("CH4", 17)):
        amounts = {"low": 1, "mid": 2.1, "high": 2.9, "flask": 1.5}
        rows += [[name, gas, slope * amount] for name, amount in amounts.items()]
    words = write(rows), "--standards", "low=1,mid=2,high=3"
    assert "--plate gas" in doubts(*words)
    assert "--sample" not in doubts(*words)
    assert not doubts(*words, "--plate", "gas")


def test_standards_that_cannot_be_found_get_advice_that_suits_the_file():
    file = write([["code", "area"], ["low", 1.1], ["mid", 2], ["high", 3], ["flask", 1.5]])
    assert "--sample" in refusal(file, "--standards", "low=1")
    assert "--standards low=0" in refusal(file, "--sample", "code", "--standards", "1,2,3")
    pointed = file, "--cells", "response=B2:B5"
    assert "--cells concentration=" in refusal(*pointed, "--standards", "A1:C1=1,2,3")
    assert len(results(*pointed, "--cells", "concentration=B2:B4=1,2,3")) == 1


def test_headings_may_be_plural():
    plural = write([["Samples", "Concentrations", "Readings"], *ROWS[1:]], "plural.csv")
    assert results(plural).equals(results(write(ROWS)))


@pytest.mark.parametrize("computed", [True, False])
def test_a_control_is_not_judged_against_the_instruments_own_result(computed):
    """It would always pass. Its true amount is 5, and it reads 30% high."""
    rows = [["sample", "concentration", "response", "role"]]
    for n, (x, y) in enumerate({1: 1269.5, 2: 2342.6, 5: 5290.8, 10: 10603, 20: 20769}.items()):
        rows.append([f"Std{n + 1}", f"{(y - 246) / 1029:.5g}" if computed else x, y, "standard"])
    rows.append(["QC", 6.4121 if computed else 5, 6844.1, "control"])
    found = record(write(rows), "--standards", "1,2,5,10,20")
    assert ("computed too" in " ".join(found["notes"])) == computed
    assert found["results"][0].get("known") == (None if computed else 5)
