"""``invcal example``: write files to try the commands on, and to copy the shape of."""

import argparse
import sys
from pathlib import Path

from ..._estimators.common.require import InputError
from ..output.safe_writing import write_atomically

_FILES = {
    "line-simulated.csv": ("simulated/line-simulated.csv", "standards and unknowns, simulated"),
    "plate-simulated.txt": ("simulated/plate-simulated.txt", "a 96-well export, simulated"),
    "layout-simulated.csv": ("simulated/layout-simulated.csv", "what is in that plate's wells"),
    "laboratories-simulated.csv": (
        "simulated/laboratories-simulated.csv",
        "three laboratories, simulated",
    ),
    "runs-simulated.csv": ("simulated/runs-simulated.csv", "30 plates with a control, simulated"),
    "today-simulated.csv": ("simulated/today-simulated.csv", "one more such plate, simulated"),
    "validation-simulated.csv": (
        "simulated/validation-simulated.csv",
        "six runs with QC samples, simulated",
    ),
    "silver.csv": (
        "measurements/miller_silver_addition.csv",
        "a standard addition, from Miller and Miller",
    ),
    "gases.csv": ("measurements/iso6143_example2.csv", "stated uncertainties, from ISO 6143"),
    "rnase-p.csv": ("measurements/rnase_p.csv", "a qPCR, from the tests of Benchling's allotropy"),
    "rotenone.csv": ("measurements/finney_rotenone.csv", "counts of insects, from Martin (1942)"),
    "ryegrass.csv": ("measurements/ryegrass.csv", "root lengths, from Inderjit et al. (2002)"),
    "mustard.csv": ("measurements/mustard.csv", "two herbicides, from Christensen et al. (2003)"),
    "corticotrophin.csv": (
        "measurements/pheur_511_corticotrophin.csv",
        "an assay from the European Pharmacopoeia",
    ),
    "nystatin.csv": ("measurements/pheur_512_nystatin.csv", "its Latin square"),
    "hepatitis-b.csv": ("measurements/pheur_514_hepatitis_b.csv", "its assay on the log scale"),
    "pantothenic-acid.csv": (
        "measurements/bliss_pantothenic_acid.csv",
        "a slope-ratio assay, from Bliss (1952)",
    ),
    "hamilton.csv": ("published/hamilton_counts.csv", "steep counts, from Hamilton et al. (1977)"),
}


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "examples:\n  invcal example\n  invcal example practice"
    parser.add_argument("folder", nargs="?", type=Path, default=Path(), help="default: this one")


def run(given: argparse.Namespace) -> None:
    from ...datasets._shipped import data_folder

    contents = {
        given.folder / name: (data_folder() / source).read_bytes()
        for name, (source, _) in _FILES.items()
    }
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"Will not write over {path}; name another folder for the examples.")
    given.folder.mkdir(parents=True, exist_ok=True)
    for path, content in contents.items():
        write_atomically(path, content)
        print(f"Wrote {path}: {_FILES[path.name][1]}", file=sys.stderr)
