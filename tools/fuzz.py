"""Feed damaged files to ``invcal``: ``python -m tools.fuzz --seconds 600``.

Every run must end in results or in a refusal, and quickly. Files start as the field samples,
and are then cut, spliced and scribbled on. A failure prints its seed,
which ``--first SEED --count 1`` repeats.
"""

import argparse
import contextlib
import io
import itertools
import random
import re
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from invcal._app.cli import main as invcal

SAMPLES = Path(__file__).parents[1] / "tests"
SLOW = 10  # Seconds of the processor's time, for a file of a few kilobytes.
WORDS = (
    *("", "", " ", "0", "-1", "1", "2", "3", "12", "1,234", "0,5", "1e49", "1e-49", "1e999", "²"),
    *("OVRFLW", "NA", '"', "A", "B", "H", "A1", "P24", "1(1,A1)", "1:10", "1:0", "5 ng/mL", "~End"),
    *("well", "plate", "lab", "conc", "OD", "sample", "type", "dilution", "analyte", "mass", "QC"),
    *("Layout", "Dilutions", "Standard concentrations", "Std1", "Blank", "Mean:", "Unknown", "\n"),
)
OPTIONS = (
    *(f"--{name} {n}" for name in ("grid", "table", "x", "dilution", "sample") for n in "123"),
    *(f"--{name} none" for name in ("x", "y", "sample", "well", "dilution", "plate", "analyte")),
    *("--layout layout", "--layout layout", "--layout data", "--layout 2", "--reference 2"),
    *("--standards 100/2", "--standards A1:H2=100/2,0", "--standards Blank=0", "--stock 1"),
    *("--y alpha", "--y alpha --y beta --analyte columns", "--y Label1 --reference Label2"),
    *("--analyte Assay", "--sample Samp", "--where Well=A1", "--ignore Well", "--per mass"),
    *("--all-wells", "--fill-down", "--dilution-in-name", "--dilution-as fraction"),
    *("--blank H1:H2", "--exclude A1", "--combine-dilutions", "--hidden skip", "--format json"),
    "--output results.xlsx",
)


def mangled_text(content: bytes, other: bytes, rng: random.Random) -> bytes:
    lines = content.decode().split("\n")
    for _ in range(rng.choice([0, 1, 1, 2, 3, 6])):
        at, change = rng.randrange(len(lines)), rng.randrange(6)
        if change == 0:
            lines[at : at + rng.choice([1, 3, 30])] = [""]
        elif change == 1:
            lines.insert(at, rng.choice(lines))
        elif change == 2:
            lines[at:at] = other.decode().split("\n")[: rng.randrange(30)]
        else:
            # Headings matter most, and every other piece is a separator.
            at = rng.choice([at, min(at, rng.randrange(3))])
            pieces = re.split("([,;\t])", lines[at])
            pieces[rng.randrange(len(pieces))] = rng.choice(WORDS)
            lines[at] = "".join(pieces)
    if rng.random() < 0.1:
        turned = itertools.zip_longest(*(re.split("[,\t]", line) for line in lines), fillvalue="")
        lines = list(map(",".join, turned))
    return "\n".join(lines).replace(",", rng.choice([",", ",", ",", ";", "\t", "  ", "|"])).encode()


def mangled_bytes(content: bytes, rng: random.Random) -> bytes:
    changed = bytearray(content)
    for _ in range(rng.choice([0, 0, 1, 4])):
        changed[rng.randrange(len(changed))] = rng.randrange(256)
    return bytes(changed)


def trial(seed: int) -> str:
    """Run one command in the current folder, and say how it ended."""
    rng = random.Random(seed)
    files = sorted(SAMPLES.glob("field/*/*.*[vtx]"))
    texts = [file for file in files if file.suffix != ".xlsx"]
    file = rng.choice(files)
    if file in texts:
        content = mangled_text(file.read_bytes(), rng.choice(texts).read_bytes(), rng)
    else:
        content = mangled_bytes(file.read_bytes(), rng)
    Path("data").write_bytes(content)
    Path("layout").write_bytes((SAMPLES / "field/plates/layout.csv").read_bytes())
    options = " ".join(rng.sample(OPTIONS, rng.choice([0, 0, 1, 1, 2, 3]))).split()
    readings = str(SAMPLES / "field/plates/plate.csv") if "data" in options else "data"
    command = rng.choice([*["estimate"] * 7, "inspect", "inspect", "potency"])
    words, silence, start = [command, readings, *options], io.StringIO(), time.process_time()
    try:
        with contextlib.redirect_stdout(silence), contextlib.redirect_stderr(silence):
            status = invcal(words)
    except SystemExit:
        return "mistyped"
    except Exception:
        print(f"Seed {seed}: invcal {' '.join(words)}\n{traceback.format_exc(limit=-3)}")
        return "failed"
    if time.process_time() - start > SLOW:
        print(f"Seed {seed}: invcal {' '.join(words)} was slow")
        return "failed"
    return "refused" if status else "answered"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="of the processor's time")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=sys.maxsize, help="the most trials")
    given = parser.parse_args()
    endings: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        while time.process_time() < given.seconds and endings.total() < given.count:
            endings[trial(given.first + endings.total())] += 1
    print(f"{endings.total():,} trials in {time.process_time():.0f} s: {dict(endings)}")
    return 1 if endings["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
