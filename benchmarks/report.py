"""Time a command with ``--report`` and without: ``python benchmarks/report.py``.

It needs Linux or macOS.
"""

import compileall
import tempfile
from contextlib import chdir
from pathlib import Path

from command import cost, medians  # type: ignore[import-not-found]

import invcal

COMMANDS = (
    "estimate line-simulated.csv",
    "estimate plate-simulated.txt --layout layout-simulated.csv --model 4pl --log-response",
    "potency corticotrophin.csv",
)


def main() -> None:
    compileall.compile_dir(Path(invcal.__file__).parent, quiet=1)  # As an installer does.
    print("| Command | Alone (s) | With `--report` (s) | Ratio |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        cost(["-m", "invcal", "example"])
        for command in COMMANDS:
            words = ["-m", "invcal", *command.split()]
            (alone, _), (both, _) = medians([words, [*words, "--report", "report.html"]], repeats=5)
            name = " ".join(command.split()[:2])
            print(f"| `{name}` | {alone:.2f} | {both:.2f} | {both / alone:.1f} |", flush=True)


if __name__ == "__main__":
    main()
