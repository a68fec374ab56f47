"""Time ``invcal estimate`` on many plates: ``python benchmarks/many_plates.py``.

The rival only starts Python and reads the file with pandas. It needs Linux or macOS.
"""

import compileall
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from command import medians  # type: ignore[import-not-found]
from simulated import X, readings  # type: ignore[import-not-found]

import invcal

AMOUNTS = np.append(X, np.geomspace(0.3, 10, 40).repeat(2))  # A full plate of 96 wells.
NAMES = ["Standard"] * len(X) + [f"S{well // 2}" for well in range(len(AMOUNTS) - len(X))]


def write(path: Path, plates: int, spoilt: bool) -> None:
    y = readings(AMOUNTS, plates)
    if spoilt:  # One is saturated, one is only noise, and one has its standards in the wrong order.
        y[1], y[2], y[3] = 3, np.random.default_rng(0).normal(0.3, 0.01, y[2].shape), y[3, ::-1]
    table = {
        "plate": np.repeat([f"P{plate}" for plate in range(plates)], len(AMOUNTS)),
        "sample": NAMES * plates,
        "concentration": np.tile(np.append(X, np.full(len(AMOUNTS) - len(X), np.nan)), plates),
        "response": y.ravel().round(4),
    }
    pd.DataFrame(table).to_csv(path, index=False)


def check(path: Path, words: list[str]) -> None:
    """Forty plates from all through the file have the results that the library gives singly."""
    output = path.with_name("results.csv")
    subprocess.run([sys.executable, *words, "--output", output], check=True, capture_output=True)
    table, results = pd.read_csv(path), pd.read_csv(output).fillna({"flags": ""})
    plates = table.plate.unique()
    for plate in plates[:: len(plates) // 40]:
        y, ours = table.response[table.plate == plate].to_numpy(), results[results.plate == plate]
        curve = invcal.fit(X, y[: len(X)], "4pl", log_response=True)
        singly = curve.invert_many(y[len(X) :].reshape(-1, 2)).to_frame()
        numbers, verdicts = ["estimate", "low", "high"], ["flags", "status"]
        np.testing.assert_allclose(ours[numbers], singly[numbers], rtol=1e-6)
        np.testing.assert_array_equal(ours[verdicts], singly[verdicts])


def main() -> None:
    compileall.compile_dir(Path(invcal.__file__).parent, quiet=1)  # As an installer does.
    print("| Plates | invcal (s) | pandas (s) | Ratio | Peak memory (MB) |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plates.csv")
        words = ["-m", "invcal", "estimate", str(path), "--model", "4pl", "--log-response"]
        rival = ["-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", str(path)]
        for plates, spoilt in ((1000, False), (1000, True), (10_000, False)):
            write(path, plates, spoilt)
            check(path, words)
            (ours, memory), (theirs, _) = medians(
                [words, rival], repeats=5 if plates == 1000 else 1
            )
            name = f"{plates:,}, 3 of them spoilt" if spoilt else f"{plates:,}"
            cells = f"{ours:.2f} | {theirs:.2f} | {ours / theirs:.1f} | {memory:.0f}"
            print(f"| {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
