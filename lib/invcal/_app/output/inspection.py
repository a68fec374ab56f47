"""What a file holds and how it was read, for people."""

import pandas as pd

from ..reader.cells import shorten, well_name
from ..reader.log import ReadLog
from .readable import aligned, printable, sections

_MOST_MAPS = 4


def page(log: ReadLog, readings: pd.DataFrame | None, command: str) -> str:
    """``readings`` is None if the file was refused. The rest is what was known by then."""
    parts = {
        "Found": log.found,
        "Read": log.read,
        "Doubts": log.doubts,
        "Notes": log.notes,
    }
    lines = sections(parts)
    if readings is not None and "well" in readings:
        plates = readings.groupby("plate", sort=False) if "plate" in readings else [("", readings)]
        for name, rows in list(plates)[:_MOST_MAPS]:
            lines += _plate_map(str(name), rows)
    if command:
        lines += ["", "Try", f"  {printable(command)}"]
    return "\n".join(lines[1:]) + "\n" if lines else ""


def _plate_map(name: str, rows: pd.DataFrame) -> list[str]:
    contents = {}
    for well, sample, x in zip(rows.well, rows["sample"], rows.x, strict=True):
        if well_name(well):
            contents[well[0], int(well[1:])] = shorten(sample, 12) if pd.isna(x) else f"[{x:g}]"
    if not contents:
        return []
    letters = sorted({letter for letter, _ in contents})
    numbers = sorted({number for _, number in contents})
    table = [["", *map(str, numbers)]]
    table += [[a, *(contents.get((a, number), ".") for number in numbers)] for a in letters]
    title = f"Plate map of {name}" if name else "Plate map"
    heading = printable(f"{title}, with the standards in brackets")
    return ["", heading, *(f"  {line}" for line in aligned(table))]
