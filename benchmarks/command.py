"""Time ``invcal estimate`` on small and large files: ``python benchmarks/command.py``.

Times are the processor's, and rivals take turns, so that other work disturbs the ratios little.
It needs Linux or macOS.
"""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from random import Random

import invcal

IMPORTS = ["-c", "import numpy, pandas, scipy.special"]
MEGABYTE = 1e6 if sys.platform == "darwin" else 1e6 / 1024  # In the unit of ru_maxrss.


def cost(words: Sequence[str]) -> tuple[float, float]:
    """The seconds and peak megabytes of one Python process."""
    quiet = subprocess.DEVNULL
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    process = subprocess.Popen(
        [sys.executable, *words], stdout=quiet, stderr=quiet, env=environment
    )
    _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        sys.exit(f"Failed: python {' '.join(words)}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / MEGABYTE


def medians(commands: Sequence[Sequence[str]], repeats: int) -> list[list[float]]:
    rounds = [list(map(cost, commands)) for _ in range(repeats)]
    return [
        list(map(statistics.median, zip(*own, strict=True))) for own in zip(*rounds, strict=True)
    ]


def command(folder: str, rows: int, standards: int, form: str) -> list[str]:
    """Simulate a file of standards, and then unknowns in duplicate."""
    path, rng = Path(folder, f"{rows}-{standards}.csv"), Random(0)
    with path.open("w", encoding="utf-8") as file:
        file.write("sample,concentration,response\n")
        for row in range(rows):
            x = row // 2 % 6 * 10
            known = x if row < standards else ""
            file.write(f"S{row // 2},{known},{rng.gauss(0.1 + 0.02 * x, 0.01):.5f}\n")
    return ["-m", "invcal", "estimate", str(path), "--format", form]


def main() -> None:
    compileall.compile_dir(Path(invcal.__file__).parent, quiet=1)  # As an installer does.
    with tempfile.TemporaryDirectory() as folder:
        imports, small = medians([IMPORTS, command(folder, 24, 12, "table")], repeats=11)
        ratio = small[0] / imports[0]
        print(f"24 rows: {small[0]:.2f} s, and the imports {imports[0]:.2f} s; ratio {ratio:.2f}\n")
        print("| Rows are | Format | 100,000 rows | 1,000,000 rows | Time ratio | Memory ratio |")
        print("|---|---|--:|--:|--:|--:|")
        cases = [("unknowns", form) for form in ("csv", "json", "table")] + [("standards", "csv")]
        for kind, form in cases:
            commands = [
                command(folder, rows, 12 if kind == "unknowns" else rows - 12, form)
                for rows in (100_000, 1_000_000)
            ]
            costs = medians(commands, repeats=3)
            cells = [f"{seconds:.1f} s, {memory:.0f} MB" for seconds, memory in costs]
            # Less the cost of a small file, which would flatter the ratios.
            cells += [f"{(costs[1][i] - small[i]) / (costs[0][i] - small[i]):.1f}" for i in (0, 1)]
            print(f"| {kind} | {form} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
