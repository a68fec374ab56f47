"""Bootstrap one ELISA plate, against a SciPy loop: ``python benchmarks/plate.py``."""

import multiprocessing
from typing import Any

import numpy as np
from memory import peak_megabytes  # type: ignore[import-not-found]

import invcal

X = np.repeat([0, 0.1, 0.3, 1, 3, 10, 100, 10000], 3)
TRUTH = (0.5, 1.1, 0.86, 0.02)


def log_curve(x: Any, a: float, b: float, c: float, d: float) -> Any:
    return np.log(d + (a - d) / (1 + (x / c) ** b))


def simulated_plate() -> tuple[Any, Any]:
    rng, amounts = np.random.default_rng(0), np.geomspace(0.3, 10, 24)[:, None]
    standards = np.exp(rng.normal(log_curve(X, *TRUTH), 0.06))
    return standards, np.exp(rng.normal(log_curve(amounts, *TRUTH), 0.06, (24, 3)))


def ours(standards: Any, unknowns: Any, size: int = 1000, method: str = "percentile") -> Any:
    curve = invcal.fit(X, standards, "4pl", log_response=True)
    return curve.invert_many(unknowns, method, 0.9, n_resamples=size, rng=1)


def limits(results: Any) -> Any:
    return results.low, results.high


def scipy_loop(standards: Any, unknowns: Any) -> Any:
    """The same pool, draws and limits. It starts from the truth, and each refit from that fit."""
    from scipy.optimize import curve_fit

    y, readings = np.log(standards), np.log(unknowns)
    start = curve_fit(log_curve, X, y, TRUTH)[0]
    fitted, means = log_curve(X, *start), readings.mean(axis=1)
    pool = np.append((y - fitted) * np.sqrt(24 / 20), (readings - means[:, None]) * np.sqrt(3 / 2))
    drawn = pool[np.random.default_rng(1).integers(96, size=(1000, 96))]
    refits = np.array([curve_fit(log_curve, X, fitted + row[:24], start)[0] for row in drawn])
    a, b, c, d = refits.T[..., None]
    responses = np.exp(means + drawn[:, 24:].reshape(1000, 24, 3).mean(axis=2))
    draws = np.sort(c * ((a - responses) / (responses - d)) ** (1 / b), axis=0)
    return draws[49], draws[950]


def many_resamples(method: str) -> float:
    ours(*simulated_plate(), 100_000, method)
    return peak_megabytes()


def main() -> None:
    from simulated import seconds  # type: ignore[import-not-found]

    # Memory first, each in a new process, while this one is still small.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        methods = ("percentile", "bootstrap-t")
        peaks = dict(zip(methods, pool.map(many_resamples, methods, 1), strict=True))
    plate = simulated_plate()
    np.testing.assert_allclose(limits(ours(*plate)), scipy_loop(*plate), rtol=1e-4)
    jobs = {
        "`curve_fit` loop": (lambda _: scipy_loop(*plate), range(1)),
        "invcal, from the standards to the limits": (lambda _: limits(ours(*plate)), range(20)),
        "The same, with every flag and status": (lambda _: ours(*plate).status, range(20)),
        "The limits from only 20 resamples": (lambda _: limits(ours(*plate, 20)), range(20)),
    }
    times = seconds(list(jobs.values()), turns=25)
    print("| Work | ms | The loop over it |\n|---|--:|--:|")
    for name, time in zip(jobs, times, strict=True):
        print(f"| {name} | {1000 * time:.1f} | {times[0] / time:.0f} |")
    for method, peak in peaks.items():
        print(f"Peak memory of the process, 100,000 resamples, {method}: {peak:.0f} MB")


if __name__ == "__main__":
    main()
