"""``dose`` and ``potency`` with logistic curves."""

import pytest

import invcal
from invcal.report import Report
from tests.commands import invcal_command, record, refusal, results, shown, write
from tests.support import close

RYEGRASS, MUSTARD = map(invcal.datasets.load, ("ryegrass", "mustard"))
X, Y = RYEGRASS.to_numpy().T.tolist()
HERBICIDES = ["mustard.csv", "--y", "dry_matter", "--sample", "herbicide"]
CURVES = [*HERBICIDES, "--standard", "glyphosate", "--model", "4pl"]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write([["dose (mM)", "response"], *zip(X, Y, strict=True)], "roots.csv")
    MUSTARD.to_csv("mustard.csv", index=False)


def limits(result):
    return close([result.estimate, result.low, result.high])


@pytest.mark.parametrize(
    ("words", "options", "asked"),
    [
        ([], {}, {}),
        (["--proportion", 0.9, "--fixed", "D=0"], {"fixed": {"D": 0}}, {"proportion": 0.9}),
        (["--absolute", "--weights", "1/y"], {"weights": "1/y"}, {"absolute": True}),
        (["--response", 4, "--method", "wald"], {}, {"response": 4, "method": "wald"}),
    ],
)
def test_dose_gives_the_librarys_answer_for_a_measured_response(words, options, asked):
    (row,) = record("roots.csv", *words, command="dose")["results"]
    expected = invcal.fit(X, Y, "4pl", **options).effective_dose(**asked)
    assert [row["estimate"], row["low"], row["high"]] == limits(expected)


def test_each_compound_has_its_own_curve_and_one_that_fails_costs_no_other():
    dosed = [(x, y) for x, y in zip(X, Y, strict=True) if x]
    rows = [["compound", "conc", "% viability"], *(["vehicle", 0, y] for y in Y[:6])]
    rows += [["a", x, y] for x, y in dosed] + [["b", 10 * x, y] for x, y in dosed]
    found = record(write([*rows, ["c", 1, 5.5]]), command="dose")["results"]
    ec50 = invcal.fit(X, Y, "4pl").effective_dose().estimate
    assert [row["estimate"] for row in found[:2]] == close([ec50, 10 * ec50], 1e-6)
    assert [row["status"] for row in found] == ["ok", "ok", "do not use"]


def test_compounds_may_stand_side_by_side():
    rows = [["dose", "a", "b"], *([x, y, 20 - y] for x, y in zip(X, Y, strict=True))]
    words = write(rows), "--y", "a", "--y", "b", "--sample", "columns"
    first, second = record(*words, command="dose")["results"]
    assert (first["sample"], second["sample"]) == ("a", "b")
    assert first["low"] == close(second["low"], 1e-6)


def test_compounds_are_not_pooled_in_silence():
    found = record(*HERBICIDES[:3], command="dose")
    assert "--sample herbicide" in found["doubts"][0]
    assert found["results"][0]["status"] == "check"
    assert record(*HERBICIDES, command="dose")["doubts"] == []


def test_counts_with_no_group_sizes_are_not_taken_for_measurements():
    rows = [["dose", "dead"], *([x, round(y)] for x, y in zip(X, Y, strict=True))]
    assert "name it with --n" in refusal(write(rows), command="dose")
    assert "whole numbers" in record(write(rows), "--n", "none", command="dose")["notes"][0]
    counts = write([["dose", "n", "dead"], [1, 10, 1], [2, 10, 5], [4, 10, 8]])
    assert "--n none" in refusal(counts, "--absolute", command="dose")


@pytest.mark.parametrize(
    ("command", "words", "message"),
    [
        ("dose", ["roots.csv", "--link", "logit"], "for counts"),
        ("dose", ["roots.csv", "--fixed", "D"], "as in D=0"),
        ("dose", ["roots.csv", "--fixed", "D=0", "--fixed", "d=1"], "twice"),
        ("dose", ["roots.csv", "--response", 4, "--absolute"], "whole target"),
        ("dose", ["roots.csv", "--proportion", 50], "write 0.5"),
        ("dose", ["roots.csv", "--method", "inversion"], "'profile', 'wald'"),
        ("estimate", ["roots.csv", "--fixed", "D=0"], "give --model 4pl"),
        ("potency", [*CURVES[:-2], "--equivalence", "0.8:1.25"], "needs --model 4pl"),
        ("potency", [*CURVES, "--equivalence", "0.8-1.25"], "as in 0.8:1.25"),
        ("potency", CURVES[:-2], "--model 4pl"),
    ],
)
def test_refusals_name_a_remedy(command, words, message):
    assert message in refusal(*words, command=command)


def test_potency_gives_the_librarys_answer_and_judges_by_the_bounds_given():
    columns = MUSTARD.dose, MUSTARD.dry_matter, MUSTARD.herbicide
    expected = invcal.fit_parallel(*columns, "glyphosate", model="4pl").potency()
    row = results(*CURVES, command="potency").iloc[0]
    assert [row.estimate, row.low, row.high] == limits(expected)
    strict = results(*CURVES, "--equivalence", "0.8:1.25", command="potency").iloc[0]
    assert ("not equivalent" in strict["flags"], strict.status) == (True, "do not use")
    lenient = invcal_command("potency", *CURVES, "--equivalence", "span=0.8:1.25")
    assert "Equivalence of bentazone: Span ratio" in lenient.err
    assert "not parallel" not in lenient.err


def test_a_quantification_limit_below_the_detection_limit_is_explained_everywhere():
    explanation = invcal.FLAGS["below detection limit"]
    assert explanation in invcal_command("estimate", "roots.csv", "--model", "4pl").err
    assert explanation in record("roots.csv", "--model", "4pl")["notes"][0]
    page = shown(Report("estimate", ["roots.csv"], {"model": "4pl"}), "fits")
    assert "Use the detection limit for both" in page
    assert explanation not in str(record("roots.csv", "--model", "4pl", "--fixed", "D=0"))


@pytest.mark.parametrize(
    ("command", "options", "phrase"),
    [
        ("dose", {"absolute": True, "fixed": ["B=3"]}, "absolute: a fraction"),
        (
            "potency",
            {"model": "4pl", "standard": "glyphosate", "equivalence": ["0.5:2"]},
            "slope 0.5 to 2, span 0.5 to 2, upper 0.5 to 2",
        ),
    ],
)
def test_a_report_draws_the_curves_and_says_what_was_done(command, options, phrase):
    report = Report(command, ["mustard.csv"], {"y": "dry_matter", "sample": "herbicide", **options})
    page = shown(report, "results", "fits", "methods")
    assert phrase in page
    assert "<img" in page
    assert "read back" not in page
