"""The printed results of Jones et al. (1996), against our recorded runs at the paper's sizes."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from ...datasets._shipped import read_as_printed, read_recorded_rows
from .._cells import Cell, simulation_allowance

Run: TypeAlias = "pd.Series[float]"  # One row of a recorded study.

# The paper's symbols and abbreviations, which the cells' keys keep and their labels spell out.
_FIGURES = {"p": "coverage", "m": "mean_length", "SD": "sd_length"}
_WORDS = {
    "p": "coverage",
    "m": "mean length",
    "SD": "standard deviation of length",
    "B": "Bonate's bootstrap",
    "BY": "Bonate's bootstrap with the unknown resampled",
    "BR": "Bonate's bootstrap with enlarged residuals",
    "BYR": "Bonate's bootstrap with both repairs",
    "bc": "with bias correction",
    "nbc": "without bias correction",
    "S": "inversion interval",
    "PB": "percentile bootstrap",
    "PBF": "percentile bootstrap",
    "PBR": "percentile bootstrap from replicates",
    "PBF*": "rescaled percentile bootstrap",
    "PBR*": "rescaled percentile bootstrap from replicates",
    "BT": "bootstrap-t",
    "normal": "normal errors",
    "lognormal": "lognormal errors",
    "t4": "heavy-tailed errors",
    "mixture": "errors with outliers",
    "low": "lower limit",
    "high": "upper limit",
}

_NO_LINE = "The paper does not give its true line; we infer from the lengths that it starts at 0."
_NO_LEVELS = "It does not list its 15 standards; we use 10, 30, 100, 300 and 1000, in triplicate."
_NO_LAW = {
    "lognormal": "We infer the form of the lognormal errors too.",
    "mixture": "We also infer that an outlier has three times the usual standard deviation.",
}
_DOUBLED = (
    "We give the standards and the unknown the same heavy-tailed errors, as the paper says. Our "
    "guess is that its unknown's errors were twice as large, which gives {}."
)
_DIVISOR = (
    "The paper says only that one error in ten is an outlier. We give those three times the "
    "standard deviation, and divide every error by √1.8 to keep the stated 5%. Our guess is that "
    "the paper's errors were larger; dividing by 1.2 instead gives {}."
)
_ONE_FACTOR = (
    "With six standards and three readings, the printed percentile intervals are shorter than the "
    "paper's recipe gives. Our guess is that all nine residuals were enlarged by √(9/7), in place "
    "of √(6/4) and √(3/2), which gives {}."
)
_BOTH = "Adding our guess that all nine residuals were enlarged by √(9/7) gives {}."
_UNEXPLAINED = (
    "We know of no reason. Cells in one column share their data sets, and stray together."
)
_NO_PLATES = "The paper does not print the readings of its atrazine plates."
_NO_MIXTURES = "The paper prints neither this sample's readings nor the curves that read them."


def cells() -> Iterator[Cell]:
    yield from _table1()
    yield from _line_table(2, standards=6)
    yield from _line_table(3, standards=15)
    yield from _table4()
    yield from _table5()
    yield from _text()


def _rows(study: str, *columns: str) -> dict[Hashable, Run]:
    return dict(read_recorded_rows(study).set_index(list(columns)).iterrows())


def _simulated(
    table: str, key: str, label: str, printed: str, row: Run, symbol: str, inferred: str = ""
) -> Cell:
    figure = _FIGURES[symbol]
    allowance = simulation_allowance(row[f"{figure}_error"])
    label = f"{label}: {_WORDS[symbol]}"
    cell = Cell(table, key, printed, row[figure], allowance, bool(inferred), inferred, label=label)
    return replace(cell, note=_UNEXPLAINED) if cell.verdict == "differs" else cell


def _table1() -> Iterator[Cell]:
    ours = _rows("jones-table1", "cv", "method")
    for cv, row in read_as_printed("jones_table1").iterrows():
        fraction, correction = float(str(cv)), row["correction"]
        for method, printed in row.drop("correction").items():
            name = f"{method}, {correction}"
            label = f"{fraction:.0%} errors, {_WORDS[str(method)]}, {_WORDS[correction]}"
            yield _simulated(
                "Table 1", f"cv {cv}, {name}", label, printed, ours[fraction, name], "p"
            )


def _line_table(number: int, standards: int) -> Iterator[Cell]:
    columns = "replicates", "method", "errors"
    ours = _rows(f"jones-table{number}", *columns)
    guessed = _rows("jones-guesses", "standards", *columns)
    for replicates, row in read_as_printed(f"jones_table{number}").iterrows():
        m, method = int(str(replicates)), row["method"]
        readings = "1 reading" if m == 1 else f"{m} readings"
        for column, printed in row.drop("method").items():
            errors, symbol = str(column).split("_")
            cell = _simulated(
                f"Table {number}",
                f"r = {m}, {method}, {errors}, {symbol}",
                f"{readings}, {_WORDS[method]}, {_WORDS[errors]}",
                printed,
                ours[m, method, errors],
                symbol,
                _inferred(standards, errors, symbol),
            )
            if cell.verdict != "differs":
                yield cell
                continue
            guesses = []
            if errors == "t4":
                guesses.append((_DOUBLED, ours[m, method, "t4, unknown doubled"]))
            if errors == "mixture":
                guesses.append((_DIVISOR, guessed[standards, m, method, "mixture over 1.2"]))
            if (standards, m, method, errors) == (6, 3, "PB", "t4"):
                guesses.append((_BOTH, guessed[6, 3, "PB, one factor", "t4, unknown doubled"]))
            elif (standards, m, method) == (6, 3, "PB") and errors != "mixture":
                guesses.append((_ONE_FACTOR, guessed[6, 3, "PB, one factor", errors]))
            notes = [note.format(_outcome(cell, run, symbol)) for note, run in guesses]
            yield replace(cell, note=" ".join(notes)) if notes else cell


def _inferred(standards: int, errors: str, symbol: str) -> str:
    """What a cell of Table 2 or 3 owes to inputs that the paper does not give."""
    if (standards, errors, symbol) == (6, "normal", "p"):
        return ""  # The design is stated, and coverage does not depend on the line.
    parts = [_NO_LINE]
    if standards == 15:
        parts.append(_NO_LEVELS)
    if errors in _NO_LAW:
        parts.append(_NO_LAW[errors])
    return " ".join(parts)


def _outcome(cell: Cell, run: Run, symbol: str) -> str:
    """How a guess would fare by the ledger's rule. It never changes the cell's own verdict."""
    tried = _simulated(cell.table, cell.cell, cell.label, cell.printed, run, symbol)
    side = "outside" if tried.verdict == "differs" else "within"
    return f"{tried.ours:#.3g}, {side} tolerance"


def _table4() -> Iterator[Cell]:
    ours = read_recorded_rows("jones-table4")
    printed_rows = read_as_printed("jones_table4").iterrows()
    for (heading, row), (_, own) in zip(printed_rows, ours.iterrows(), strict=True):
        amount, method, note = own["amount"], row["method"], ""
        if float(str(heading)) != amount:
            note = f"The paper labels two groups of rows {heading} ppb; the first fits 3 ppb."
        for symbol in _FIGURES:
            key, label = f"x = {amount:g}, {method}, {symbol}", f"{amount:g} ppb, {_WORDS[method]}"
            yield _simulated("Table 4", key, label, row[symbol], own, symbol, note)


def _table5() -> Iterator[Cell]:
    table = read_as_printed("jones_table5")
    for method in map(str, table):
        counts = table[method].drop("total")
        counts = counts[counts != ""]
        for amount, printed in counts.items():
            label = f"{amount} ppb, {_WORDS[method]}: intervals that cover, of 96"
            key = f"x = {amount}, {method}"
            yield Cell("Table 5", key, printed, None, note=_NO_PLATES, label=label)
        yield Cell(
            "Table 5",
            f"total (%), {method}",
            table[method]["total"],
            100 * counts.astype(int).mean() / 96,
            note="Only the arithmetic: the printed counts, over 96 samples at each level.",
            arithmetic=True,
            label=f"All levels, {_WORDS[method]}: coverage (%)",
        )


def _text() -> Iterator[Cell]:
    for claim, printed in read_as_printed("jones_text")["printed"].items():
        key = str(claim)
        subject, *parts = key.split(", ")
        if subject == "expected successes":
            note = "Only the arithmetic: 90% of 96."
            label = "Intervals that should cover, of 96"
            yield Cell("Text", key, printed, 0.9 * 96, note=note, arithmetic=True, label=label)
        elif subject == "ELISA sample":
            what = ", ".join(_WORDS.get(part, part) for part in parts)
            label = f"The worked sample of 1 ppb atrazine: {what} (ppb)"
            yield Cell("Text", key, printed, None, note=_NO_PLATES, label=label)
        else:
            label = f"The mixture of Figure 5{subject[-1]}: estimate of {parts[0]} (ppb)"
            yield Cell("Text", key, printed, None, note=_NO_MIXTURES, label=label)
