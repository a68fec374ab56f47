"""What a curve says of itself, in Python and in messages that the command can reword."""

import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import invcal
from invcal._estimators.common.messages import Either, Option, Position, parts_of
from invcal._estimators.common.require import message_of

from ...support import X, Y


def test_a_lines_summary_agrees_with_scipy():
    summary, theirs = invcal.fit(X, Y).summary(), stats.linregress(X, Y)
    assert list(summary.parameters.values()) == pytest.approx([theirs.intercept, theirs.slope])
    errors = [theirs.intercept_stderr, theirs.stderr]
    assert list(summary.standard_errors.values()) == pytest.approx(errors)
    assert summary.scatter["Standard deviation"][1] == summary.n - 2 == len(X) - 2
    assert summary.p_values["lack of fit"] == pytest.approx(invcal.fit(X, Y).lack_of_fit().p_value)


def test_a_summary_gives_a_fixed_parameter_no_standard_error():
    roots = invcal.datasets.load("ryegrass")
    summary = invcal.fit(roots.concentration, roots.root_length, "4pl", fixed={"D": 0}).summary()
    assert summary.parameters["D"] == 0 and list(summary.standard_errors) == ["A", "B", "C"]


def test_stated_uncertainties_are_summarised_by_their_consistency():
    curve = invcal.fit(X, Y, y_uncertainty=0.01)
    summary = curve.summary()
    assert summary.p_values["consistency"] == curve.consistency().p_value and not summary.scatter


def test_a_fit_with_an_internal_standard_describes_its_curve_of_ratios():
    internal = np.linspace(90, 110, len(X))
    assay, ratios = invcal.fit_internal_standard(X, Y * internal, internal), invcal.fit(X, Y)
    assert assay.parameters == assay.summary().parameters == pytest.approx(ratios.parameters)
    assert assay.standard_errors == pytest.approx(ratios.standard_errors)
    assert assay.predict([1, 5]) == pytest.approx(ratios.predict([1, 5]))
    assert assay.diagnostics().recovery == pytest.approx(ratios.diagnostics().recovery, nan_ok=True)


@pytest.mark.parametrize(
    "call",
    [
        lambda: invcal.fit(X, Y, weights="auto", robust=True),
        lambda: invcal.fit(X, Y, weights="auto").invert(0.4, "percentile"),
        lambda: invcal.fit(X, Y, "quadratic").invert(0.4, "reverse"),
        lambda: invcal.fit(X, Y).effective_dose(),
    ],
)
def test_a_remedy_for_python_alone_is_marked_as_such(call):
    with pytest.raises(invcal.InputError) as refusal:
        call()
    parts = message_of(refusal.value).parts
    assert any(isinstance(part, Either) and "(" in part.python for part in parts)
    assert not any(isinstance(part, str) and ("=" in part or "()" in part) for part in parts)


def test_a_check_keeps_the_standard_and_the_option_that_it_names():
    check = invcal.fit(X, Y + 0.3 * (np.arange(len(X)) == 5)).diagnostics()["outliers"]
    assert Position(5) in parts_of(check.finding)
    assert [part.name for part in parts_of(check.advice) if isinstance(part, Option)] == ["robust"]


def test_a_line_and_its_interval_can_be_followed_through_fourteen_modules():
    library, files = Path(invcal.__file__).parent, set()
    fit, before = invcal.fit, sys.getprofile()
    sys.setprofile(lambda frame, event, _: files.add(frame.f_code.co_filename))
    try:
        shown = str(fit(X, Y).invert([0.41, 0.43]))
    finally:
        sys.setprofile(before)
    modules = sorted(Path(name).stem for name in files if Path(name).is_relative_to(library))
    assert "limits" in shown and "fieller" in modules
    assert len(modules) <= 14, modules
