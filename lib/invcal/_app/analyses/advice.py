"""A curve's diagnostics, in the words of the command line and the rows of the user's file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._estimators.common.arrays import Ints
from ..._estimators.common.messages import Either, Option, Part, parts_of
from ..._estimators.curves.curve import Curve
from ..._estimators.curves.diagnostics import Check
from ..reader.cells import letters

_OPTIONS = "transform|model|weights|method|variance|adjust|link"
_SWITCHES = "omit_blanks|robust|heterogeneity|log_response|log_amount"
_LONG_NAMES = (
    "assigned_potency|log_response|n_readings|n_resamples|confidence_level|control_mortality"
    "|sample_volume"
)


def as_options(text: str) -> str:
    """The library says ``model='4pl'`` where a user of the command needs ``--model 4pl``."""
    text = "".join(map(_for_command, parts_of(text)))
    text = re.sub(rf"\b({_OPTIONS})='([\w/^-]+)'(?: or '([\w/^-]+)')?", _as_option, text)
    text = re.sub(rf"\b({_SWITCHES})=True", lambda m: "--" + m[1].replace("_", "-"), text)
    text = re.sub(rf"(?<![\w'/])({_LONG_NAMES}) ", lambda m: "--" + m[0].replace("_", "-"), text)
    text = re.sub(r" If you know its own, give it[^.]*\.", "", text)
    text = text.replace("diagnostics() suggests weights.", "See the advice on this.")
    text = text.replace("use spearman_karber", "use --method spearman-karber")
    text = re.sub(r"\bresponse=(?=\d)", "--response ", re.sub("^fixed ", "--fixed ", text))
    text = text.replace("Use trim=", "Use --trim ")
    text = text.replace("repair=True, or ", "")  # Like those two, it is for Python alone.
    return re.sub(r"^rng(?= is | does )", "--seed", text).replace(", or a Generator", "")


def _for_command(part: Part) -> str:
    if isinstance(part, Either):
        return part.command
    if not isinstance(part, Option):
        return str(part)
    flag = "--seed" if part.name == "rng" else f"--{part.name.replace('_', '-')}"
    if part.values in ((), (True,)):
        return flag
    # Windows's shell would swallow a bare ^.
    values = (f'"{value}"' if "^" in value else value for value in map(str, part.values))
    return f"{flag} {' or '.join(values)}"


def _as_option(found: re.Match[str]) -> str:
    # Windows's shell would swallow a bare ^.
    values = (f'"{value}"' if "^" in value else value for value in found.groups()[1:] if value)
    return f"--{found[1]} {' or '.join(values)}"


def curve_checks(curve: Curve, cells: Mapping[str, Any], rows: Ints) -> dict[str, Check]:
    """``cells`` is from :func:`addresses`, and ``rows`` are the standards' places in it."""
    checks = _addressed(curve.diagnostics(), cells, rows)
    if "shape" in checks:
        # The other checks' remedies would only patch the wrong model.
        first = "Change the model first."
        for name in checks.keys() - {"shape"}:
            checks[name] = replace(checks[name], advice=first)
    return checks


def addresses(table: pd.DataFrame) -> dict[str, Any]:
    """The columns that say where each reading is in the user's file."""
    names = ("well", "row", "column", "turned")
    return {name: table[name].to_numpy() for name in names if name in table}


def in_rows(checks: Mapping[str, Check], standards: pd.DataFrame) -> dict[str, Check]:
    """Point at a standard by its well or row, and not by its position in an array."""
    return _addressed(checks, addresses(standards), np.arange(len(standards)))


def _addressed(
    checks: Mapping[str, Check], cells: Mapping[str, Any], rows: Ints
) -> dict[str, Check]:
    def address(found: re.Match[str]) -> str:
        place = rows[int(found[1])]
        if "well" in cells and cells["well"][place]:
            return f"(well {cells['well'][place]})"
        if cells["turned"][place]:
            return f"(column {letters(int(cells['column'][place]))})"
        return f"(row {cells['row'][place] + 1})"

    addressed = dict(checks)
    for name, check in checks.items():
        if "(position " in check.finding:
            finding = re.sub(r"\(position (\d+)\)", address, check.finding)
            addressed[name] = replace(check, finding=finding)
    return addressed
