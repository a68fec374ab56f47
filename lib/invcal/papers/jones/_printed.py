"""The printed results of Jones et al. (1996), against our recorded runs at the paper's sizes."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import pandas as pd

from ...datasets._shipped import read_as_printed, read_recorded_rows
from .._cells import Cell, Wording, each_value, simulation_margin

Run: TypeAlias = "pd.Series[float]"  # One row of a recorded study.

_FIGURES = {"p": "coverage", "m": "mean_length", "SD": "sd_length"}  # By the paper's symbols.
_WORDING = Wording("jones")
_WORDS = _WORDING.words


def cells() -> Iterator[Cell]:
    yield from _table1()
    yield from _line_table(2, standards=6)
    yield from _line_table(3, standards=15)
    yield from _table4()
    yield from _table5()
    for claim, row in read_as_printed("jones_text").iterrows():
        ours = 0.9 * 96 if claim == "expected successes" else None
        yield _WORDING.noted(Cell("Text", str(claim), row.label, row.printed, ours))


def _rows(study: str, *columns: str) -> dict[Hashable, Run]:
    return dict(read_recorded_rows(study).set_index(list(columns)).iterrows())


def _simulated(table: str, key: str, label: str, printed: str, run: Run, symbol: str) -> Cell:
    figure, label = _FIGURES[symbol], f"{label}: {_WORDS[symbol]}"
    margin = simulation_margin(run[f"{figure}_error"])
    return _WORDING.noted(Cell(table, key, label, printed, run[figure], margin))


def _table1() -> Iterator[Cell]:
    ours = _rows("jones-table1", "cv", "method")
    for cv, row in read_as_printed("jones_table1").iterrows():
        for method in row.index.drop("correction"):
            fraction, name = float(str(cv)), f"{method}, {row.correction}"
            label = f"{fraction:.0%} errors, {_WORDS[method]}, {_WORDS[row.correction]}"
            run = ours[fraction, name]
            yield _simulated("Table 1", f"cv {cv}, {name}", label, row[method], run, "p")


def _line_table(number: int, standards: int) -> Iterator[Cell]:
    columns = "replicates", "method", "errors"
    ours = _rows(f"jones-table{number}", *columns)
    guessed = _rows("jones-guesses", "standards", *columns)
    for replicates, row in read_as_printed(f"jones_table{number}").iterrows():
        m, method = int(str(replicates)), row["method"]
        readings = "1 reading" if m == 1 else f"{m} readings"
        for column in row.index.drop("method"):
            errors, symbol = column.split("_")
            key = f"r = {m}, {method}, {errors}, {symbol}"
            label = f"{readings}, {_WORDS[method]}, {_WORDS[errors]}"
            against = partial(_simulated, f"Table {number}", key, label, row[column], symbol=symbol)
            guesses = {}
            if errors == "t4":
                guesses["doubled"] = ours[m, method, "t4, unknown doubled"]
            if errors == "mixture":
                guesses["divisor"] = guessed[standards, m, method, "mixture over 1.2"]
            if (standards, m, method, errors) == (6, 3, "PB", "t4"):
                guesses["both"] = guessed[6, 3, "PB, one factor", "t4, unknown doubled"]
            elif (standards, m, method) == (6, 3, "PB") and errors != "mixture":
                guesses["one_factor"] = guessed[6, 3, "PB, one factor", errors]
            cell = against(ours[m, method, errors])
            if guesses and cell.verdict == "differs":
                notes = [_outcome(guess, against(run)) for guess, run in guesses.items()]
                cell = replace(cell, note=" ".join(notes))
            yield cell


def _outcome(guess: str, tried: Cell) -> str:
    """How a guess would fare by the ledger's rule. It never changes the cell's own verdict."""
    side = "outside" if tried.verdict == "differs" else "within"
    return _WORDING.notes[guess].format(f"{tried.ours:#.3g}, {side} tolerance")


def _table4() -> Iterator[Cell]:
    """The rows are matched by their order, since the paper mislabels one group of them."""
    printed, ours = read_as_printed("jones_table4"), read_recorded_rows("jones-table4")
    for (_, row), (_, run) in zip(printed.iterrows(), ours.iterrows(), strict=True):
        for symbol in _FIGURES:
            key = f"x = {run['amount']:g}, {row.method}, {symbol}"
            label = f"{run['amount']:g} ppb, {_WORDS[row.method]}"
            yield _simulated("Table 4", key, label, row[symbol], run, symbol)


def _table5() -> Iterator[Cell]:
    table = read_as_printed("jones_table5")
    for method, amount, printed in each_value(table.T):
        key, ours = f"x = {amount}, {method}", None
        label = f"{amount} ppb, {_WORDS[method]}: intervals that cover, of 96"
        if amount == "total":
            key, label = f"total (%), {method}", f"All levels, {_WORDS[method]}: coverage (%)"
            ours = 100 * pd.to_numeric(table[method].drop("total")).mean() / 96
        yield _WORDING.noted(Cell("Table 5", key, label, printed, ours))
