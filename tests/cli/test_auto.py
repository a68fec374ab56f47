"""``--model auto`` and ``--weights auto``, on simulated standards."""

import numpy as np

import invcal
from invcal.report import Report
from tests.commands import HEADER, invcal_command, record, refusal, shown, write
from tests.support import close

X = np.repeat([0, 1, 3, 10, 30, 60, 100.0], 2)
AUTO = "--model", "auto", "--weights", "auto"


def responses(mean):
    return mean + np.hypot(0.2, 0.02 * mean) * np.random.default_rng(0).normal(size=len(X))


BENT, SIGMOID = responses(1 + 2 * X - 0.007 * X**2), responses(5 + 200 / (1 + (X / 12) ** 1.2))


def rows(y):
    return [*(["", float(x), float(each)] for x, each in zip(X, y, strict=True)), ["a", "", 60]]


def test_each_plate_gets_the_librarys_choice_and_says_so():
    plates = {"P1": BENT, "P2": SIGMOID}
    table = [[*row, name] for name, y in plates.items() for row in rows(y)]
    file = write([[*HEADER, "plate"], *table])
    found, said = record(file, *AUTO), invcal_command("estimate", file, *AUTO).err
    assert [fit["model"] for fit in found["fits"]] == ["quadratic", "4pl"]
    for y, fit, result in zip(plates.values(), found["fits"], found["results"], strict=True):
        curve = invcal.fit(X, y, "auto", "auto")
        assert result["low"] == close(curve.invert(60).low, 1e-9)
        assert fit["variance_shares"] == close(curve.variance_shares, 1e-9)
        assert fit["choice"] == curve.choice.splitlines()
        assert all(line in said for line in fit["choice"])
    methods = shown(Report("estimate", [file], {"model": "auto"}), "methods")
    assert "quadratic or four-parameter logistic curve was fitted" in methods


def test_the_report_sets_the_candidates_side_by_side_only_if_there_was_a_choice():
    file = write([HEADER, *rows(BENT)])
    page = shown(Report("estimate", [file], {"model": "quadratic", "weights": "auto"}), "fits")
    unweighted = invcal.compare(X, BENT, "quadratic", "none").iloc[0]
    assert "Weights (auto)" in page
    assert f">{unweighted.rse_percent:.1f}<" in page
    assert "BIC" not in shown(Report("estimate", [file]), "fits")


def test_advice_offers_auto_only_where_it_is_not_in_use_and_would_be_accepted():
    file = write([HEADER, *rows(BENT)])
    assert "--model quadratic or auto" in invcal_command("estimate", file).err
    assert "--weights auto" in invcal_command("estimate", file, "--weights", "1/x").err
    assert "or auto" not in invcal_command("estimate", file, "--robust").err
    wavy = write([HEADER, *rows(BENT + np.repeat([0, 0, 0, 9, -9, 0, 0], 2))], "wavy.csv")
    warnings = record(wavy, *AUTO)["fits"][0]["warnings"]
    assert warnings
    assert not any("auto" in text or "--model" in text for text in warnings.values())
    assert "--robust does not go with 'auto'" in refusal(file, *AUTO, "--robust")


def test_a_dose_response_curve_takes_the_automatic_weights_that_its_advice_offers():
    file = write([["dose", "response"], *zip(X.tolist(), SIGMOID.tolist(), strict=True)])
    found = record(file, "--weights", "auto", command="dose")["results"][0]
    assert found["low"] == close(invcal.fit(X, SIGMOID, "4pl", "auto").effective_dose().low, 1e-9)
