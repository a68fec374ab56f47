"""The vignette's example. Tests on Massart's own table need INVCAL_DATA."""

import numpy as np
import pandas as pd
import pytest

import invcal
from invcal.datasets._shipped import read_as_printed
from invcal.papers import chemcal
from invcal.papers._cells import decimals
from tests.support import external


@pytest.fixture
def massart():
    return chemcal.read_table(external("massart97ex3.csv"))


def test_the_vignettes_ten_values_to_the_last_digit(massart):
    ours = chemcal.analyse(massart).set_index(["fit", "reading"]).loc["means"]
    printed = read_as_printed("chemcal_vignette").stack()
    assert len(printed) == 10
    for (reading, name), text in printed.items():
        assert f"{ours[name][float(reading)]:.{decimals(text)}f}" == text


def test_the_record_is_not_stale(massart):
    pd.testing.assert_frame_equal(chemcal.analyse(massart), chemcal.recorded(), rtol=1e-7)


def test_the_ledger_holds_the_ten_values():
    assert list(invcal.papers.ledger("chemcal").verdict) == ["reproduced"] * 10


def test_the_real_table_lacks_fit_and_its_means_give_the_wider_interval():
    real = chemcal.recorded().set_index(["fit", "reading"])
    assert real.lack_of_fit["every reading"].all()
    assert (real.half_width["means"] > real.half_width["every reading"]).all()


def test_the_simulated_table_is_what_its_recipe_gives():
    x = np.repeat(chemcal.MASSART_LEVELS, chemcal.MASSART_REPLICATES)
    rng = np.random.default_rng(1997)  # The year of Massart's book.
    table = pd.DataFrame({"x": x, "y": rng.normal(*chemcal.massart_truth(x)).round(1)})
    pd.testing.assert_frame_equal(invcal.datasets.load("massart-simulated"), table)


def test_fitting_the_means_undercovers():
    study = chemcal.means_coverage([5, 45], n_curves=1000, rng=29).set_index("method")
    assert (study.coverage["means"] < 0.85).all()
    assert (study.coverage["every reading"] > 0.93).all()


def test_only_the_right_weights_cover_along_the_range():
    study = chemcal.weight_coverage([1, 10, 50], rng=30).set_index("method")
    right = study.loc["1/x^2"]
    assert ((right.coverage - 0.95).abs() < 3.5 * right.monte_carlo_error).all()
    assert study.coverage["power"].between(0.92, 0.98).all()
    assert study.coverage["forgotten"].min() < 0.5
    assert max(study.coverage["unweighted"].min(), study.coverage["1/x"].min()) < 0.8


@pytest.mark.parametrize(
    "content",
    [
        b'\xef\xbb\xbf"","x","y"\r\n"1",0,1.5\r\n\r\n"2",10,21\r\n',
        b" Y ,concentration,plate,X,response\n1.5,a,,0,7\n21,b,,1e1,8\n",
        b"x,y,\n0,1.5,3\n10,21,4\n",
        b"x;y\n0;1,5\n10;21\n",
        "x,y\n0,1.5\n10,21".encode("utf-16"),
    ],
)
def test_a_table_saved_by_r_or_a_spreadsheet_is_read(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content)
    table = chemcal.read_table(path)
    assert table.to_dict("list") == {"x": [0, 10], "y": [1.5, 21]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "Cannot open"),
        (b"", "is empty"),
        (b"a,y\n1,2.5\n", "no column 'x'"),
        (b"x,y\n1,2,5\n", "row 2 has 3 cells"),
        (b"x,y\n1,2\n3,NA\n", "row 3, column B contains 'NA'"),
        (b"x,y\n1,2\nNA,3\n", "row 3, column B has no x"),
    ],
)
def test_any_other_file_is_refused_in_words(tmp_path, content, message):
    path = tmp_path / "table.csv"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(invcal.InputError, match=message):
        chemcal.read_table(path)
