"""A few data sets from every later scenario of every study, as the code that made its record gave.

A record keeps one block, of its first scenario, so nothing in it shows whether the code still gives
the others. These snapshots do. They detect change, and prove nothing about correctness.

After recording a study again, run ``python -m tests.studies.probes``. It takes new snapshots only
for a record that has changed, so that it cannot be used to make a stale one pass.
"""

import hashlib
import json
from dataclasses import replace

import numpy as np
import pandas as pd

from invcal.datasets._shipped import read_record
from invcal.papers._catalogue import STUDIES
from invcal.papers._runner import run_block, summary_rows
from tests.support import ROOT

PATH = ROOT / "tests/reference/study-probes.json"
DATA_SETS = 3


def label(scenario):
    return "; ".join(map(str, scenario.values()))


def checksum(name):
    return hashlib.sha256(json.dumps(read_record(name)["rows"]).encode()).hexdigest()


def probe(study, place):
    """Each figure, summed over the scenario's rows. Arcsinh keeps a wide interval from ruling."""
    small = replace(study, block_size=DATA_SETS)
    totals = run_block(small, "quick", study.seed, (place, 0))[1]
    rows = pd.DataFrame(summary_rows(study, place, [totals]))
    figures = rows.drop(columns=[*study.scenarios[place], *study.keys])
    figures = figures.drop(columns=figures.filter(like="_error").columns)
    return np.arcsinh(figures.astype(float)).sum().to_numpy()


def later_scenarios(study):
    return {label(scenario): place for place, scenario in enumerate(study.scenarios) if place > 0}


def changed_scenarios(study, stored):
    """Those in which one figure has moved by about 0.1%, or by 0.001 if it is small."""
    places, changed = later_scenarios(study), []
    for name, text in stored.items():
        then, now = np.array(text.split(), float), probe(study, places[name])
        if not np.allclose(now, then, rtol=0, atol=1e-3):
            changed.append(name)
    return changed


def read_probes():
    return json.loads(PATH.read_text("utf-8"))


if __name__ == "__main__":
    probes = read_probes()
    for name, study in STUDIES.items():
        if name not in probes or probes[name]["record"] != checksum(name):
            places = later_scenarios(study).items()
            found = {key: " ".join(f"{x:.5f}" for x in probe(study, at)) for key, at in places}
            probes[name] = {"record": checksum(name), "scenarios": found}
    PATH.write_text(json.dumps(probes, indent=1) + "\n", "utf-8")
