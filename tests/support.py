import json
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[1]

# Made-up standards in duplicate.
X = np.repeat([0.0, 2, 4, 6, 8, 10], 2)
Y = np.array([0.01, 0.02, 0.19, 0.18, 0.33, 0.35, 0.51, 0.49, 0.68, 0.65, 0.83, 0.84])


def reference(*kinds):
    """Run a test on each of R's answers of these kinds."""
    cases = json.loads((ROOT / "tests/reference/cases.json").read_text("utf-8"))
    chosen = [case for case in cases if case["kind"] in kinds]
    assert chosen
    return pytest.mark.parametrize(
        ("given", "expected"),
        [pytest.param(c["inputs"], c["expected"], id=c["id"]) for c in chosen],
    )


def close(expected, rel=1e-9):
    """Unlike pytest.approx alone, this still discriminates between values near 1e-12."""
    return pytest.approx(expected, rel=rel, abs=0)


def numbers_of(result):
    return [result.estimate, result.low, result.high]


def assert_rate(happened, rate):
    """The share agrees with the rate to within 3.5 binomial standard errors."""
    happened = np.asarray(happened)
    error = np.sqrt(rate * (1 - rate) / happened.size)
    assert happened.mean() == pytest.approx(rate, abs=3.5 * error)
