"""Record results from tables that we may not ship: ``python -m tools.record``.

``INVCAL_DATA`` names the folder that holds them. Only estimates are written, never their values.
"""

import hashlib
import json
import os
import sys
from pathlib import Path
from typing import Any

from invcal.papers import chemcal

from . import ROOT


def chemcal_record(folder: Path) -> dict[str, Any]:
    path = folder / "massart97ex3.csv"
    table = chemcal.read_table(path)
    return {
        "command": "python -m tools.record",
        "seed": None,
        "size": len(table),
        "input": path.name,
        "input_sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
        "rows": chemcal.analyse(table).to_dict("records"),
    }


if __name__ == "__main__":
    if "INVCAL_DATA" not in os.environ:
        sys.exit("Set INVCAL_DATA to the folder that holds massart97ex3.csv.")
    record = chemcal_record(Path(os.environ["INVCAL_DATA"]))
    (ROOT / "data/results/chemcal.json").write_text(json.dumps(record, indent=1) + "\n", "utf-8")
