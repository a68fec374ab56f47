"""Record results from tables that we may not ship: ``python -m tools.record``.

``INVCAL_DATA`` names the folder that holds them. Only estimates are written, never their values.
"""

import hashlib
import json
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from invcal.papers import chemcal, sahu

from . import ROOT

CADMIUM_SEED, CADMIUM_RUNS = 2025, 10


def _about(path: Path, size: int, seed: int | None = None) -> dict[str, Any]:
    return {
        "command": "python -m tools.record",
        "seed": seed,
        "size": size,
        "input": path.name,
        "input_sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
    }


def chemcal_record(folder: Path) -> dict[str, Any]:
    path = folder / "massart97ex3.csv"
    table = chemcal.read_table(path)
    return {**_about(path, len(table)), "rows": chemcal.analyse(table).to_dict("records")}


def cadmium_record(folder: Path, runs: int = CADMIUM_RUNS) -> dict[str, Any]:
    path = folder / "cadmium_interlab.csv"
    table = pd.read_csv(path).rename(
        columns={"conc_ug_l": "concentration", "measured_ug_l": "response"}
    )
    each = [
        sahu.table6(table, rng=np.random.default_rng([CADMIUM_SEED, run])) for run in range(runs)
    ]
    figures = pd.concat(each).groupby(["method", "amount"], sort=False)
    rows = figures.mean().join(figures.sem().fillna(0).add_suffix("_error")).reset_index()
    fit = sahu.hold_out(table)[0]
    return {
        **_about(path, len(table), CADMIUM_SEED),
        "rows": rows.to_dict("records"),
        "first_block": each[0].to_dict("records"),
        "labs": sahu.laboratories(fit, CADMIUM_SEED).to_dict("records"),
        "fit": {
            **{name: fit.parameters[name] for name in ("sigma_epsilon", "sigma_eta")},
            "precision_p_value": fit.diagnostics()["unequal precision"].p_value,
        },
    }


RECORDS = {"chemcal": chemcal_record, "cadmium": cadmium_record}

if __name__ == "__main__":
    if "INVCAL_DATA" not in os.environ:
        sys.exit("Set INVCAL_DATA to the folder that holds the tables; see book/data-sources.md.")
    for name in sys.argv[1:] or RECORDS:
        text = json.dumps(RECORDS[name](Path(os.environ["INVCAL_DATA"])), indent=1)
        (ROOT / f"data/results/{name}.json").write_text(text + "\n", "utf-8")
