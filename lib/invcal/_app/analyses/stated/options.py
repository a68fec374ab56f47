"""Whether a file's uncertainties can be honoured, with the options that were given."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from ...._estimators.common import fieller
from ...._estimators.common.require import InputError
from ...._estimators.curves.polynomial import PARAMETERS
from ...reader.doubts import UNCERTAINTIES
from ...reader.reading import Loaded
from ...reader.vocabulary import EACH_COLUMN

_OPTIONS = {"model", "method", "confidence_level", "adjust", "ich_m10"}
_CORRECTIONS = ("internal_standard", "reference", "standard_addition")
WITHOUT = "--x-uncertainty none --y-uncertainty none"


def uses_uncertainties(
    loaded: Loaded, options: Mapping[str, Any], for_reader: Collection[str]
) -> bool:
    """Uncertainties that cannot be honoured are an error if named, and a doubt if only found."""
    if not set(UNCERTAINTIES) & set(loaded.readings):
        return False
    obstacle = _obstacle(loaded.readings, options, for_reader)
    if not obstacle:
        return True
    if any(options.get(role, "none") != "none" for role in UNCERTAINTIES):
        raise InputError(f"Stated uncertainties {obstacle}, or give {WITHOUT}.")
    loaded.log.doubt(
        f"The file's uncertainties were not used, and the limits come from the standards' scatter. "
        f"They {obstacle}, or give {WITHOUT}."
    )
    return False


def _obstacle(table: pd.DataFrame, options: Mapping[str, Any], for_reader: Collection[str]) -> str:
    if "y_uncertainty" not in table:
        return "need those of the responses too; name that column with --y-uncertainty"
    if "lab" in table:
        return "are for one laboratory at a time; give --lab none, with --plate or --where"
    if options.get("model", "line") not in PARAMETERS:
        return "go with --model line, origin or quadratic; choose one of those"
    if options.get("method", "inversion") not in fieller.METHODS:
        return "go with --method inversion or wald; choose one of those"
    if options.get("analyte") == EACH_COLUMN:
        return "are for one column of responses; pick it with --y, and leave out --analyte"
    for name, value in options.items():
        corrects = name in _CORRECTIONS and value and value != "none"
        if corrects or name not in {*_OPTIONS, *for_reader}:
            return f"do not go with --{name.replace('_', '-')}; leave that out"
    return ""
