"""Time the page's answer to a change on a full 96-well plate: ``python benchmarks/page.py``.

The time is Python's: to read the file again, choose the model and weights, fit, and draw.
"""

import json
import time

import numpy as np

from invcal._app.page.session import Session


def simulated_plate() -> bytes:
    """Standards in the first three columns, and 24 samples in triplicate."""
    rng = np.random.default_rng(0)
    amounts = np.column_stack([600 / 2.0 ** np.arange(8), rng.uniform(10, 300, (8, 3))])
    readings = (3.4 - 3.35 / (1 + (amounts / 100) ** 1.2)).repeat(3, axis=1)
    readings *= rng.normal(1, 0.04, readings.shape)
    rows = [[letter, *row.round(3)] for letter, row in zip("ABCDEFGH", readings, strict=True)]
    return "\n".join(",".join(map(str, row)) for row in [["", *range(1, 13)], *rows]).encode()


def main() -> None:
    session = Session()
    session.act({"do": "open", "name": "plate.csv"}, simulated_plate())
    session.act({"do": "mark", "role": "concentration", "cells": "B2:D9", "text": "600/2"})
    for cells in ("E2:G9", "H2:J9", "K2:M9"):
        session.act({"do": "name", "cells": cells, "text": cells[0], "each": "rows"})
    assert session.shown()["count"] == 24
    times = []
    for row in range(2, 10):
        start = time.process_time()
        session.act({"do": "exclude", "cells": f"B{row}"})
        json.dumps(session.shown())
        times.append(time.process_time() - start)
    print(
        f"Leaving out a standard: median {np.median(times):.2f} s of CPU, at most {max(times):.2f}"
    )


if __name__ == "__main__":
    main()
