import json
import os
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[1]

# Made-up standards in duplicate.
X = np.repeat([0.0, 2, 4, 6, 8, 10], 2)
Y = np.array([0.01, 0.02, 0.19, 0.18, 0.33, 0.35, 0.51, 0.49, 0.68, 0.65, 0.83, 0.84])


def logistic(x, a=0.5, b=1.1, c=0.86, d=0.02, g=1):
    return d + (a - d) / (1 + (x / c) ** b) ** g


# A simulated plate of the design of Jones et al. (1996).
PLATE_X = np.repeat([0, 0.1, 0.3, 1, 3, 10, 100, 10000], 3)
PLATE_Y = logistic(PLATE_X) * np.random.default_rng(0).lognormal(0, 0.06, 24)


def external(name):
    """The path of a table that is not ours to ship."""
    path = Path(os.environ.get("INVCAL_DATA", ""), name)
    if "INVCAL_DATA" not in os.environ or not path.exists():
        pytest.skip(f"{name} is not ours to ship: set INVCAL_DATA to its folder")
    return path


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
