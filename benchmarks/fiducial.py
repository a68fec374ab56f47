"""Fiducial draws on a simulated copper design: ``python benchmarks/fiducial.py``."""

import multiprocessing
import time
import timeit
from typing import Any

import numpy as np
from memory import peak_megabytes  # type: ignore[import-not-found]

import invcal
from invcal.papers import sahu

DRAWS = 10_000
FIT, SAMPLES = sahu.hold_out(sahu.simulate("copper-like", 0))


def ours(size: int = DRAWS) -> Any:
    """From the standards to an interval, the likelihood fit included."""
    fit = invcal.fit_interlab(FIT.x, FIT.y, FIT.lab)
    return fit.invert(SAMPLES[50], method="fiducial", n_resamples=size, rng=1)


def floor() -> None:
    """Two normal deviates a reading, and one exponential, in pieces that fit in the cache."""
    rng = np.random.default_rng(1)
    for _ in range(DRAWS // 500):
        np.exp(rng.standard_normal((2, len(FIT.x), 500))[0])


def scipy_loop() -> Any:
    """Algorithm 1 a draw at a time, for this balanced design, with the same fall-back."""
    from scipy.optimize import fsolve

    rng, x, y = np.random.default_rng(1), np.unique(FIT.x)[:, None], FIT.y.reshape(7, 5, 4)
    divisor, start, draws = np.where(x > 0, x, 1), FIT.parameters["sigma_eta"], []

    def squares(readings: Any) -> Any:
        scaled = readings / divisor
        return np.array(
            [16 * scaled[:, 1:].var(axis=(1, 2)).sum(), 28 * scaled.var(axis=(0, 2)).sum()]
        )

    def misses(sigmas: Any, alpha: Any, beta: Any, eta: Any, epsilon: Any) -> Any:
        return (
            squares(alpha + beta * x * np.exp(sigmas[0] * eta) + sigmas[1] * epsilon) / observed - 1
        )

    def by_lab(values: Any) -> Any:
        return values.mean(axis=(1, 2), keepdims=True)

    observed, readings = squares(y), sum(SAMPLES[50].values())
    for _ in range(DRAWS):
        eta, epsilon = rng.standard_normal((2, *y.shape))
        t = np.sqrt(y[:, 0].var(axis=1).sum() / epsilon[:, 0].var(axis=1).sum())
        net, factor = y - t * epsilon, np.exp(start * eta)
        beta = (by_lab(net) - by_lab(net[:, :1])) / by_lab(x * factor)
        alpha = by_lab(net[:, 1:] / x[1:] - beta * factor[:, 1:]) / np.mean(1 / x[1:])
        root, found, _, _ = fsolve(
            misses, [start, t], (alpha, beta, eta, epsilon), full_output=True
        )
        s, t = root if root.min() >= 0 and np.abs(found["fvec"]).max() < 1e-6 else (start, t)
        new_eta, new_epsilon = rng.standard_normal((2, 7))
        gain = beta.ravel() @ np.exp(s * new_eta)
        draws.append((readings - alpha.sum() - t * new_epsilon.sum()) / gain)
    return np.array(draws)


def million() -> float:
    ours(1_000_000)
    return peak_megabytes()


def main() -> None:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        peak = pool.apply(million)
    times = [
        [timeit.timeit(job, timer=time.process_time, number=1) for job in (ours, floor)]
        for _ in range(15)
    ]
    fast, least = np.min(times, axis=0)
    started = time.process_time()
    with np.errstate(all="ignore"):
        draws = scipy_loop()
    slow, result = time.process_time() - started, ours()
    np.testing.assert_allclose(np.median(draws), np.median(result.draws), rtol=0.01)
    print("| Measure | Result |\n|---|--:|")
    print(f"| invcal, from standards to interval | {1000 * fast:.0f} ms |")
    print(f"| The floor | {1000 * least:.0f} ms |")
    print(f"| `fsolve` loop | {1000 * slow:.0f} ms |")
    print(f"| invcal over the floor | {fast / least:.1f} |")
    print(f"| The loop over invcal | {slow / fast:.0f} |")
    print(f"| Peak memory of the process, a million draws | {peak:.0f} MB |")


if __name__ == "__main__":
    main()
