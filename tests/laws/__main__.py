"""Judge many generated files: ``python -m tests.laws 10000``."""

import argparse
import shlex
import sys
import time
from collections import Counter, defaultdict

from .judge import Trial, generate, write


def kinds(trial):
    """What a trial counts as. The faults are never allowed, and the shortfalls are bounded."""
    sound = "sound" if trial.case.sound else "unsound"
    yield f"files: {sound}"
    yield f"outcome: {sound}, {trial.outcome}"
    yield from (f"fault: {kind}" for kind in trial.faults)
    if trial.case.sound and trial.outcome == "doubted":
        yield "shortfall: false doubt"
    if trial.outcome in ("refused", "doubted", "declined") and trial.messages is None:
        damaged = any(trait.startswith("error") for trait in trial.case.traits)
        if not damaged:  # No option can supply what a cell has lost.
            yield f"shortfall: {sound}, {trial.outcome} with no working remedy"
    if (trial.messages or 0) > 1:
        yield "shortfall: more than one message"


def tally(seeds):
    found = defaultdict(list)
    for seed in seeds:
        trial = Trial(generate(seed))
        for kind in kinds(trial):
            found[kind].append(trial)
            if kind.startswith(("fault", "shortfall: sound", "shortfall: false")):
                # A long run need not end before it is of use.
                print(kind, describe(trial, kind), file=sys.stderr)
        if (seed + 1) % 500 == 0:
            print(seed, {kind: len(own) for kind, own in sorted(found.items())}, file=sys.stderr)
    return found


def describe(trial, kind):
    first = f"invcal {shlex.join(trial.words(trial.case.given))}\n{trial.message}".strip()
    detail = trial.faults.get(kind.removeprefix("fault: "), first).replace("\n", "\n    ")
    return f"  Seed {trial.case.seed} ({', '.join(trial.case.traits)})\n    {detail}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, help="how many files")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--show", type=int, default=3, help="how many cases of each kind to print")
    parser.add_argument("--keep", action="store_true", help="write the first seed's files here")
    given, start = parser.parse_args(), time.process_time()
    if given.keep:
        write(generate(given.first))
    found = tally(range(given.first, given.first + given.count))
    for kind in sorted(kind for kind in found if kind.startswith(("fault", "shortfall"))):
        traits = Counter(trait for trial in found[kind] for trait in trial.case.traits)
        print(f"\n{kind}, mostly with {dict(traits.most_common(8))}")
        for trial in sorted(found[kind], key=lambda trial: len(trial.case.traits))[: given.show]:
            print(describe(trial, kind))
    print(f"\n{given.count:,} files in {time.process_time() - start:.0f} s of the processor's time")
    for kind in sorted(found):
        print(f"{len(found[kind]):7,}  {kind}")
    return any(kind.startswith("fault") for kind in found)


if __name__ == "__main__":
    sys.exit(main())
