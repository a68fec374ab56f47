"""Time one ``invert`` on a 4PL, and its stages: ``python benchmarks/invert_one.py``."""

from typing import Any

import numpy as np
from scipy import optimize, stats
from simulated import TRUTH, X, log_logistic, logistic, readings, scipy_fit, seconds  # type: ignore[import-not-found]

import invcal

PLATES = readings(X, 40)
# A duplicate for each plate, from the foot of the curve to its shoulder.
SAMPLES = readings(np.geomspace(0.3, 30, 40).repeat(2), 1, seed=1).reshape(40, 2).tolist()


def scipy_limits(y: Any, sample: Any) -> list[float]:
    """Where the prediction band, from ``curve_fit``'s covariance, meets the mean log reading."""
    terms, covariance = optimize.curve_fit(log_logistic, X, np.log(y), TRUTH)
    variance = np.sum((np.log(y) - log_logistic(X, *terms)) ** 2) / 12

    def excess(x: float, side: int) -> float:
        slopes = optimize.approx_fprime(terms, lambda p: log_logistic(x, *p))
        allowed = stats.t.ppf(0.975, 12) * np.sqrt(variance / 2 + slopes @ covariance @ slopes)
        return log_logistic(x, *terms) + side * allowed - np.log(sample).mean()

    return [optimize.brentq(excess, 0.01, 1000, (side,)) for side in (-1, 1)]


def fit(y: Any) -> invcal.Curve:
    return invcal.fit(X, y, "4pl", log_response=True)


def main() -> None:
    curves = [fit(y) for y in PLATES]
    pairs = list(zip(curves, SAMPLES, strict=True))
    for y, (curve, sample) in zip(PLATES, pairs, strict=True):
        result = curve.invert(sample)
        np.testing.assert_allclose([result.low, result.high], scipy_limits(y, sample), rtol=1e-4)
    blank = logistic(np.zeros(2), *TRUTH) * [0.98, 1.0]
    assert all(curve.invert(blank).low == 0 for curve in curves)
    plates = list(zip(PLATES, SAMPLES, strict=True))
    jobs = {
        "`invert`": (lambda pair: pair[0].invert(pair[1]), pairs),
        "`invert`, Wald limits": (lambda pair: pair[0].invert(pair[1], "wald"), pairs),
        "`invert`, a sample like the blank": (lambda curve: curve.invert(blank), curves),
        "`fit`, and the first `invert`": (lambda pair: fit(pair[0]).invert(pair[1]), plates),
        "`invert_many`, all 40 samples": (lambda curve: curve.invert_many(SAMPLES).status, curves),
    }
    unit, *times = seconds([(scipy_fit, PLATES), *jobs.values()], turns=25)
    print(f"One SciPy fit: {1000 * unit:.2f} ms\n")
    print("| Call | ms | SciPy fits | For each limit |\n|---|--:|--:|--:|")
    for name, time, limits in zip(jobs, times, (2, 2, 2, 2, 80), strict=True):
        print(f"| {name} | {1000 * time:.2f} | {time / unit:.1f} | {time / unit / limits:.2f} |")


if __name__ == "__main__":
    main()
