"""Time fits whose weights come from the data: ``python benchmarks/fits.py``."""

from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import approx_fprime, curve_fit
from simulated import X, logistic, readings, scipy_fit, seconds  # type: ignore[import-not-found]

import invcal

PLATES = readings(X, 40)
LINE_X = np.repeat([0.0, 1, 2, 5, 10, 20, 50, 100], 2)
LINES = np.random.default_rng(0).normal(
    0.02 + 0.01 * LINE_X, np.hypot(0.002, 0.0003 * LINE_X), PLATES.shape
)
CASES: dict[str, dict[str, Any]] = {
    "4PL, log response": {"model": "4pl", "log_response": True},
    '4PL, `weights="power"`': {"model": "4pl", "weights": "power"},
    '5PL, `weights="power"`': {"model": "5pl", "weights": "power"},
    "4PL, robust, log response": {"model": "4pl", "log_response": True, "robust": True},
    "4PL, robust, lacking the weights it needs": {"model": "4pl", "robust": True},
    '4PL, `weights="auto"`': {"model": "4pl", "weights": "auto"},
    'Line, `weights="auto"`': {"model": "line", "weights": "auto"},
    'Straight standards, `model="auto"`, `weights="auto"`': {"model": "auto", "weights": "auto"},
}


def check(curve: invcal.Curve, options: dict[str, Any]) -> None:
    """The weights are those that the curve implies, and with them SciPy finds no other curve."""
    scale = np.log if curve.log_response else np.asarray

    def model(x: Any, *terms: float) -> Any:
        if curve.model in ("line", "quadratic"):
            return np.polynomial.polynomial.polyval(x, terms)
        return scale(logistic(x, *terms))

    ours, weights = np.array(list(curve.parameters.values())), curve.weights
    means, y = model(curve.x, *ours), scale(curve.y)
    if options.get("robust"):
        size = np.abs(y - means)
        weights = np.minimum(1, 1.345 * np.median(size) / 0.6745 / size)
    if options.get("weights") == "power":
        weights = means**-curve.power
        columns = np.sqrt(weights)[:, None] * approx_fprime(ours, lambda p: model(curve.x, *p))
        shares = 1 - np.sum(np.linalg.qr(columns).Q ** 2, axis=1)
        squares = weights * (y - means) ** 2
        score = np.log(means) @ (squares * shares.sum() / squares.sum() - shares)
        at_bound = (curve.power == 0 and score < 0) or (curve.power == 4 and score > 0)
        assert abs(score) < 1e-3 or at_bound, "The power is not at the likelihood's peak."
    theirs = curve_fit(model, curve.x, y, ours, sigma=weights**-0.5)[0]
    np.testing.assert_allclose(model(curve.x, *theirs), means, rtol=1e-4)


def main() -> None:
    jobs = [(scipy_fit, PLATES)]
    for options in CASES.values():
        x, plates = (LINE_X, LINES) if options["model"] in ("line", "auto") else (X, PLATES)
        jobs.append((partial(invcal.fit, x, **options), plates))
        for y in plates:
            check(invcal.fit(x, y, **options), options)
    unit, *times = seconds(jobs)
    print(f"One SciPy fit: {1000 * unit:.2f} ms\n\n| Fit | ms | SciPy fits |\n|---|--:|--:|")
    for name, time in zip(CASES, times, strict=True):
        print(f"| {name} | {1000 * time:.1f} | {time / unit:.0f} |")


if __name__ == "__main__":
    main()
