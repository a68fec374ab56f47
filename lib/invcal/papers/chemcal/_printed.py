"""The ten values printed in the chemCal vignette, against our record from Massart's table."""

from collections.abc import Iterator

from ...datasets._shipped import read_as_printed
from .._cells import Cell
from ._recipes import recorded

_NOTE = "Ours is recorded from Massart's table, which we may not pass on. Its values are exact."
_WORDS = {
    "estimate": "estimate",
    "standard_error": "standard error",
    "half_width": "half-width of the interval",
    "low": "lower limit",
    "high": "upper limit",
}


def cells() -> Iterator[Cell]:
    ours = recorded().set_index(["fit", "reading"]).loc["means"]
    for reading, row in read_as_printed("chemcal_vignette").iterrows():
        for column, printed in row.items():
            value = float(ours[str(column)][float(str(reading))])
            name = f"reading {reading}, {str(column).replace('_', ' ')}"
            label = f"Reading of {reading}: {_WORDS[str(column)]}"
            yield Cell("Example", name, printed, value, note=_NOTE, label=label)
