"""Plates of one design are one batch, and must get the answers that they get one by one."""

import io
import itertools

import numpy as np
import pandas as pd
import pytest

from invcal._app.analyses import curves, plates
from invcal._app.analyses.run import analyse
from invcal._estimators.curves.curve import Curve

LEVELS = np.repeat([0, 0.1, 0.3, 1, 3, 10, 100], 2)
SOUND = ["P0", "P1", "outlier", "falling", "P2"]


def simulated(path, truth):
    """Sound plates and bad ones, with their rows shuffled together."""
    rng, rows = np.random.default_rng(3), []
    amounts = np.append(LEVELS, [0, 0.5, 0.5, 2, 2, 2, 400])
    names = ["Std"] * len(LEVELS) + ["low", "a", "a", "QC", "QC", "QC", "high"]
    for plate in ["saturated", *SOUND, "short"]:
        y = truth(amounts) * rng.lognormal(0, 0.04, len(amounts))
        y = {"saturated": np.full_like(y, 3), "falling": 1.1 * y.max() - y}.get(plate, y)
        y[6] *= {"outlier": 1.6, "short": np.nan}.get(plate, 1)
        known = np.where(np.arange(len(y)) < len(LEVELS), amounts, np.nan)
        rows += zip(itertools.repeat(plate), names, known, y, range(len(y)))
    table = pd.DataFrame(rows, columns=["plate", "sample", "concentration", "response", "turn"])
    table.sort_values("turn", kind="stable").drop(columns="turn").to_csv(path, index=False)
    return [str(path)]


def sigmoid(x):
    return 0.02 + 0.48 / (1 + (x / 0.86) ** 1.1)


def line(x):
    return 0.05 + 0.1 * x


@pytest.mark.parametrize(
    ("truth", "options"),
    [
        (sigmoid, {"model": "4pl", "log_response": True}),
        (sigmoid, {"model": "4pl", "weights": "power", "method": "wald"}),
        (sigmoid, {}),
        (line, {"weights": "auto"}),
        (line, {"weights": "1/x^2", "robust": True, "adjust": "bonferroni"}),
        (line, {"model": "quadratic", "weights": "1/x", "variance": "lack-of-fit"}),
    ],
)
def test_a_batch_gives_what_its_plates_give_singly(tmp_path, monkeypatch, truth, options):
    files, singles, fit = simulated(tmp_path / "plates.csv", truth), [], curves._fit_alone

    def counted(standards, *options):
        singles.append(standards.plate.iloc[0])
        return fit(standards, *options)

    monkeypatch.setattr(curves, "_fit_alone", counted)
    together = analyse("estimate", files, options).results
    assert "saturated" in singles and not {"P0", "P1", "P2"} & set(singles)
    monkeypatch.setattr(plates, "_MOST_STANDARDS", 0)
    apart = analyse("estimate", files, options).results
    assert set(SOUND) <= set(singles)

    pd.testing.assert_frame_equal(together.to_frame(), apart.to_frame(), rtol=1e-6, atol=1e-10)
    assert together.notes == apart.notes and "saturated" in together.notes[-2]
    for one, other in zip(together.fits, apart.fits, strict=True):
        assert one.parameters == pytest.approx(other.parameters, rel=1e-6)
        assert one.model.variance_shares == pytest.approx(other.model.variance_shares)
        assert list(map(str, one.limits.values())) == list(map(str, other.limits.values()))
        said = [{name: check.finding for name, check in own.checks.items()} for own in (one, other)]
        assert said[0] == said[1]


def test_a_plate_with_a_control_finds_its_limits_once(tmp_path, monkeypatch):
    past = np.random.default_rng(0).normal(2, 0.1, 30)
    columns = {"sample": "QC", "estimate": past, "low": past - 0.05, "high": past + 0.05}
    pd.DataFrame({"plate": range(30), **columns, "shape": "interval"}).to_csv(
        tmp_path / "past.csv", index=False
    )
    read, limits = [], Curve._limits

    def counted(curve, fitted, readings, request):
        read.append(len(readings.mean))
        return limits(curve, fitted, readings, request)

    monkeypatch.setattr(Curve, "_limits", counted)
    options = {"controls": [str(tmp_path / "past.csv")], "control": ["QC=2"]}
    results = analyse("estimate", simulated(tmp_path / "plates.csv", line), options).results.table
    assert sum(read) == results.estimate.notna().sum() > 0


@pytest.mark.parametrize("terminal", [True, False])
def test_a_long_job_shows_progress_on_a_terminal_only(tmp_path, monkeypatch, terminal):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr(plates, "_PATIENCE", 0)
    analyse("estimate", simulated(tmp_path / "plates.csv", line), {})
    shown = screen.getvalue()
    assert ("Fitting curves" in shown and "/7" in shown) == terminal
    assert shown.endswith(" \r") if terminal else not shown
