"""Time ``invert_many`` on 100,000 and 1,000,000 unknowns: ``python benchmarks/invert_many.py``."""

import timeit

import numpy as np

import invcal

CURVES = [
    ("line", None),
    ("line", "1/x^2"),
    ("line", "1/x"),
    ("line", "power"),
    ("quadratic", "1/x"),
]


def seconds(curve: invcal.Curve, size: int, rng: np.random.Generator) -> float:
    """The best of five runs, on unknowns in duplicate spread over the standards."""
    means = curve.predict(rng.uniform(1, 50, (size, 1)))
    readings = rng.normal(means, 0.03 * means, (size, 2))
    return min(timeit.repeat(lambda: curve.invert_many(readings).status, number=1, repeat=5))


def main() -> None:
    rng, x = np.random.default_rng(0), np.repeat([1.0, 2, 5, 10, 20, 50], 3)
    y = rng.normal(0.5 + 2 * x, 0.06 * x)
    print(
        "| Model | Weights | 100,000 unknowns (s) | 1,000,000 (s) | Ratio |\n|---|---|--:|--:|--:|"
    )
    for model, weights in CURVES:
        curve = invcal.fit(x, y, model, weights)
        small, large = (seconds(curve, size, rng) for size in (100_000, 1_000_000))
        print(f"| {model} | {weights} | {small:.3f} | {large:.2f} | {large / small:.1f} |")


if __name__ == "__main__":
    main()
