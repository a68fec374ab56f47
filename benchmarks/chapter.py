"""Time ``run.py chapter zinc`` against only executing that chapter. It rebuilds _build."""

import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXECUTE = (
    "from tools import chapters, execute; "
    "execute.execute(chapters.find('zinc'), {'confidence_level': 0.9})"
)


def seconds(*arguments: str) -> float:
    started = time.monotonic()
    subprocess.run([sys.executable, *arguments], cwd=ROOT, check=True, capture_output=True)
    return time.monotonic() - started


def rerun(percent: int) -> tuple[float, float]:
    """The time of the task, and that of executing alone just before it."""
    alone = seconds("-c", EXECUTE)
    taken = seconds("run.py", "chapter", "zinc", "-p", "confidence_level", str(percent / 100))
    assert f"{percent}% limits" in (ROOT / "_build/chapters/zinc.html").read_text("utf-8")
    return taken, alone


def forget(*folders: str) -> None:
    for folder in folders:
        shutil.rmtree(ROOT / "_build" / folder, ignore_errors=True)


def show(title: str, *runs: tuple[float, float]) -> None:
    taken, alone = (statistics.median(column) for column in zip(*runs, strict=True))
    print(f"| {title} | {taken:.1f} | {alone:.1f} | {taken / alone:.2f} |", flush=True)


if __name__ == "__main__":
    print("| `run.py chapter zinc` | Time (s) | Executing it (s) | Ratio |\n|---|--:|--:|--:|")
    forget("chapters", "executed", "html-source")
    show("Before any page has been built", rerun(87))
    show("After an earlier rerun", *map(rerun, (86, 85, 84)))
    forget("chapters")
    book = seconds("run.py", "book")
    show("After `run.py book`", rerun(83))
    print(f"\n`run.py book` took {book:.0f} s.")
