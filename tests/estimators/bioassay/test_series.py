"""Limits that include the errors shared by the wells of one dilution series. All is simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import invcal
from tests.commands import invcal_command, refusal, results
from tests.support import assert_rate, close, numbers_of

POTENCY = 0.8


def plate(rng, series=3, wells=3, step=0.03):
    """Each of 8 threefold steps errs by ``step``, and passes its error down its series."""
    dose = np.tile(np.repeat(300 * 3.0 ** np.arange(3, -5, -1), wells), 2 * series)
    preparation = np.repeat(["S", "T"], 8 * wells * series)
    errors = np.exp(np.cumsum(step * rng.normal(size=(2 * series, 8)), axis=1)).ravel()
    given = dose * np.where(preparation == "T", POTENCY, 1) * errors.repeat(wells)
    response = 3 - 2.95 / (1 + (given / 300) ** 1.1) + 0.04 * rng.normal(size=len(dose))
    label = np.tile(np.arange(series).repeat(8 * wells), 2)
    columns = {"dose": dose, "response": response, "preparation": preparation, "series": label}
    return pd.DataFrame(columns)


def fitted(table, model="4pl", **options):
    return invcal.fit_parallel(
        table.dose, table.response, table.preparation, model=model, **options
    )


PLATE = plate(np.random.default_rng(0), step=0.1)


def test_the_limits_cover_with_the_series_and_not_without():
    rng, covered = np.random.default_rng(1), []
    for table in (plate(rng) for _ in range(100)):
        fits = fitted(table), fitted(table, series=table.series)
        covered.append([POTENCY in fit.potency(method="wald") for fit in fits])
    without, labelled = np.transpose(covered)
    assert without.mean() < 0.7
    assert_rate(labelled, 0.95)


@pytest.mark.parametrize("blocked", [False, True])
def test_lines_have_the_mean_square_of_a_nested_analysis_of_variance(blocked):
    blocks = "+ C(series)" if blocked else ""
    simple, nested = (
        smf.ols(f"response ~ np.log10(dose) + preparation {more}", PLATE).fit()
        for more in (blocks, "* C(series)")
    )
    df = simple.df_resid - nested.df_resid
    fit = fitted(PLATE, "line", series=PLATE.series, blocks=PLATE.series if blocked else None)
    between = fit.summary().scatter["Root mean square between dilution series"]
    assert between == close((np.sqrt((simple.ssr - nested.ssr) / df), df))
    assert df == (2 if blocked else 4)


def test_the_limits_are_nearly_those_of_a_t_test_on_each_series_ec50():
    names = PLATE.preparation + PLATE.series.astype(str)
    each = fitted(PLATE.assign(preparation=names), standard="S0")
    logs = np.log([curve["C"] for curve in each.parameters.values()])
    expected = np.exp(stats.ttest_ind(logs[:3], logs[3:]).confidence_interval())
    found = fitted(PLATE, series=PLATE.series).potency()
    assert [found.low, found.high] == pytest.approx(expected, rel=0.02)
    assert (found.estimate, found.df) == (fitted(PLATE).potency().estimate, 4)


def test_series_that_agree_exactly_do_not_shorten_the_limits():
    one = plate(np.random.default_rng(2), series=1)
    twice = pd.concat([one, one.assign(series=1)])
    assert fitted(twice, series=twice.series).potency() == fitted(twice).potency()


def test_the_summary_says_what_the_limits_include():
    assert "not for an error that several share" in str(fitted(PLATE).summary())
    assert (
        "between dilution series (4 d" in fitted(PLATE, series=PLATE.series).summary()._repr_html_()
    )


def test_undosed_wells_need_no_series():
    blank = pd.DataFrame({"dose": [0], "response": [0.05], "preparation": ["none"]})
    table = pd.concat([PLATE, blank])
    assert fitted(table, series=table.series).potency(method="wald").df == 4


@pytest.mark.parametrize(
    ("message", "options"),
    [
        ("one dilution series", {"series": PLATE.preparation}),
        ("series has 2", {"series": [1, 2]}),
        ("series has no label at position 0", {"series": [None] * len(PLATE)}),
        ("series is for measured responses", {"series": PLATE.series, "n": 9, "model": "line"}),
    ],
)
def test_bad_series_are_refused(message, options):
    with pytest.raises(invcal.InputError, match=message):
        fitted(PLATE, **options)


def test_the_command_takes_a_column_of_series(in_an_empty_folder):
    PLATE.to_csv("plate.csv", index=False)
    words = ("plate.csv", "--model", "4pl", "--series", "series")
    (found,) = results(*words, command="potency").itertuples()
    assert numbers_of(found) == close(numbers_of(fitted(PLATE, series=PLATE.series).potency()))
    invcal_command("potency", *words[:3], "--report", "plain.html")
    assert "not for an error that several share" in Path("plain.html").read_text("utf-8")
    slopes = ("plate.csv", "--model", "slope-ratio", "--series", "series")
    assert "--series is for parallel" in refusal(*slopes, command="potency")
    PLATE.assign(series=PLATE.series.mask(PLATE.index == 5)).to_csv("plate.csv", index=False)
    assert "has no series" in refusal(*words, command="potency")
