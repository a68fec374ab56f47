"""Many plates in one file. Those of one design are fitted and read as a batch, which is faster."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..._estimators.common.arrays import Floats, Ints
from ..._estimators.common.readings import Readings, read_samples
from ..._estimators.common.require import InputError
from ..._estimators.curves import logistic
from ..._estimators.curves.curve import Curve
from ..._estimators.curves.detection_limits import Threshold
from ..._estimators.curves.fit import fit
from ..._estimators.curves.many_curves import ManyCurves, fit_many
from ..._estimators.curves.request import BOOTSTRAP_METHODS, Request
from ..._estimators.runs.controls import ControlHistory
from ..._estimators.runs.validation import Validation
from ..reader.assemble import curve_names
from ..reader.cells import refuse_over
from ..reader.history import known_amounts
from .options import Options, parse_fixed
from .results import Samples, as_rows

_PLATES_A_BATCH = 250  # Enough to share each step's overhead, and few enough for the cache.
_SAMPLES_A_BATCH = 4096
_MOST_STANDARDS = 400  # With more, a plate is work enough by itself.
_PATIENCE, _PAUSE = 2.0, 0.2  # Seconds before progress is first shown, and between updates.

CurveAndLimits = tuple[Curve, Sequence[Threshold]]


@dataclass(frozen=True)
class Batches:
    """Each batch of curves with the names of its plates, and each plate's curve and limits."""

    batches: list[tuple[list[str], ManyCurves]] = field(default_factory=list)
    fitted: dict[str, CurveAndLimits] = field(default_factory=dict)


class Plates:
    """A table of readings, sorted by plate. Each analyte on a plate counts as a plate."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.keys = [
            key for key in ("plate", "analyte", "sample", "dilution", "per") if key in table
        ]
        self.what = "analyte" if self.keys[0] == "analyte" else "plate"
        number, names = pd.factorize(curve_names(table))
        refuse_over("curves", len(names), table.source.iloc[0])
        in_order = np.all(number[:-1] <= number[1:])  # Then a large table need not be copied.
        self.table = table if in_order else table.iloc[np.argsort(number, kind="stable")]
        self.samples = Samples.of(self.table[~self.table.is_standard], self.keys)
        self.samples.table["fit"] = curve_names(self.samples.table)
        self._rows = _spans(names, np.sort(number))
        self._samples = _spans(names, names.get_indexer(pd.Index(self.samples.table.fit)))

    def groups(self) -> dict[str, pd.DataFrame]:
        return {name: self.table.iloc[span] for name, span in self._rows.items()}

    def standards(self, select: Callable[[pd.DataFrame], pd.DataFrame] | None) -> dict[str, Ints]:
        """The places in ``table`` of each plate's usable standards, or of those it selects."""
        usable = (self.table.is_standard & self.table.y.notna()).to_numpy()
        standards = {}
        for name, span in self._rows.items():
            rows = np.arange(span.start, span.stop)
            if select:
                rows = select(self.table.iloc[span].set_axis(rows)).index.to_numpy()
            standards[name] = rows[usable[rows]]
        return standards

    def lacking_a_standard(self) -> pd.Series:
        return curve_names(self.table[self.table.is_standard & self.table.y.isna()])

    def samples_of(self, names: Iterable[str]) -> Ints:
        """The places in ``samples`` of these plates' samples."""
        spans = (self._samples[name] for name in names)
        return np.concatenate([np.arange(0), *(np.arange(own.start, own.stop) for own in spans)])

    def read(
        self,
        curves: Mapping[str, Curve],
        batches: Batches,
        request: Request,
        options: Options,
        history: Validation | ControlHistory | None,
    ) -> pd.DataFrame:
        """A row for each sample, with its result if its plate is among ``curves``."""
        found: list[pd.DataFrame] = []
        singly = dict(curves)
        with progress("Reading samples from curves", len(curves)) as advance:
            for names, many in batches.batches:
                if history is None and many.can_answer(request):
                    wanted = [name for name in names if singly.pop(name, None)]
                    found += self._read_batch(names, wanted, many, request, options)
                    advance(len(wanted))
            for name, curve in singly.items():
                found += self._read_plate(name, curve, request, options, history)
                advance(1)
        return self.samples.joined(found)

    def _read_batch(
        self,
        names: list[str],
        wanted: list[str],
        many: ManyCurves,
        request: Request,
        options: Options,
    ) -> Iterator[pd.DataFrame]:
        chosen, plates = self.samples_of(wanted), pd.Index(names)
        for block in np.array_split(chosen, 1 + len(chosen) // _SAMPLES_A_BATCH):
            for places, readings in self._readings(block, request, options):
                owners = plates.get_indexer(pd.Index(self.samples.table.fit.iloc[places]))
                yield as_rows(many.invert(owners, readings, request), places)

    def _read_plate(
        self,
        name: str,
        curve: Curve,
        request: Request,
        options: Options,
        history: Validation | ControlHistory | None,
    ) -> Iterator[pd.DataFrame]:
        """A sample named by ``--control`` tests the widened limits, but keeps its own."""
        controls = known_amounts(options.control)
        for places, readings in self._readings(self.samples_of([name]), request, options):
            histories = [history, None] if controls else [history]
            results = curve._estimates(range(len(places)), readings, request, histories)
            rows = as_rows(results[0], places)
            if controls:
                known = self.samples.table["sample"].iloc[places].map(controls).astype(float)
                missed = (known < rows.low) | (known > rows.high)
                plain = as_rows(results[1], places).assign(control_missed=missed)
                rows = pd.concat([rows[known.isna()], plain[known.notna()]])
            yield rows

    def _readings(
        self, chosen: Ints, request: Request, options: Options
    ) -> Iterator[tuple[Ints, Readings]]:
        """The places and readings of the chosen samples, a block at a time."""
        for places, values in self.samples.batches(chosen, request.method in BOOTSTRAP_METHODS):
            readings = read_samples(values, options.log_response)[1]
            if options.n_readings is not None:
                readings = readings.as_means_of(options.n_readings)
            yield places, readings


def _spans(names: Sequence[str] | pd.Index, sorted_numbers: Ints) -> dict[str, slice]:
    starts = np.searchsorted(sorted_numbers, np.arange(len(names) + 1)).tolist()
    return {name: slice(starts[place], starts[place + 1]) for place, name in enumerate(names)}


def check_standards(standards: pd.DataFrame, model: str) -> None:
    if standards.empty:
        raise InputError(
            "there are no standards. A standard has a reading, and a plain number as its "
            "concentration or in the layout."
        )
    if model in (*logistic.PARAMETERS, "auto"):
        levels = standards.x.nunique()
        refuse_over("levels on a logistic curve", levels, "it", "check the concentrations")


def fit_curve(standards: pd.DataFrame, options: Options) -> CurveAndLimits:
    check_standards(standards, options.model)
    curve = fit(
        standards.x,
        standards.y,
        options.model,
        options.weights,
        options.log_response,
        options.robust,
        fixed=parse_fixed(options.fixed),
        log_amount=options.log_amount,
    )
    return curve, curve._thresholds()


def fit_together(
    table: pd.DataFrame,
    standards: Mapping[str, Ints],
    options: Options,
    advance: Callable[[int], None],
) -> Batches:
    """Fit the plates that share their standards' amounts with some other plate."""
    x, y = table.x.to_numpy(float), table.y.to_numpy(float)
    designs: dict[bytes, list[str]] = {}
    for name, rows in standards.items():
        if 0 < len(rows) <= _MOST_STANDARDS:
            designs.setdefault(x[rows].tobytes(), []).append(name)
    found = Batches()
    for alike in (names for names in designs.values() if len(names) > 1):
        for start in range(0, len(alike), _PLATES_A_BATCH):
            batch = alike[start : start + _PLATES_A_BATCH]
            rows = np.array([standards[name] for name in batch])
            for places, many in _fit_batch(x[rows[0]], y[rows], options):
                names = [batch[place] for place in places]
                found.batches.append((names, many))
                fitted = zip(many.curves, many.thresholds(), strict=True)
                found.fitted.update(zip(names, fitted, strict=True))
                advance(len(names))
    return found


def _fit_batch(x: Floats, y: Floats, options: Options) -> Iterable[tuple[Ints, ManyCurves]]:
    """There is no batch if each plate is to choose its own shape, or if ``fit`` would refuse."""
    try:
        fixed = parse_fixed(options.fixed)
    except InputError:
        return []
    return fit_many(
        x,
        y,
        options.model,
        options.weights,
        options.log_response,
        options.robust,
        fixed,
        options.log_amount,
    )


@contextmanager
def progress(what: str, total: int) -> Iterator[Callable[[int], None]]:
    """Show a long job's progress on a terminal. Call what this gives with the number just done."""
    done, line, due = 0, "", time.monotonic() + _PATIENCE

    def advance(count: int) -> None:
        nonlocal done, line, due
        done += count
        if time.monotonic() >= due and sys.stderr.isatty():
            line, due = f"{what}: {done:,} of {total:,}", time.monotonic() + _PAUSE
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield advance
    finally:
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
