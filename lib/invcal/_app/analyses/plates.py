"""Many plates in one file. Those of one design are fitted and read as a batch, which is faster."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from tqdm import tqdm

from ..._estimators.common import InputError, Ints
from ..._estimators.common.readings import Readings, read_samples
from ..._estimators.curves.curve import Curve
from ..._estimators.curves.detection_limits import Threshold
from ..._estimators.curves.fit import FitOptions
from ..._estimators.curves.inversion import budget
from ..._estimators.curves.many_curves import ManyCurves, fit_many
from ..._estimators.curves.request import BOOTSTRAP_METHODS, Request
from ..._estimators.curves.stated_curve import StatedCurve
from ..reader.cells import refuse_over
from ..reader.history import known_amounts
from ..reader.records import curve_names
from .options import History, Options, parse_fixed
from .results import BUDGET, Samples, as_rows

_PLATES_A_BATCH = 250  # Enough to share each step's overhead, and few enough for the cache.
_SAMPLES_A_BATCH = 4096
_MOST_STANDARDS = 400  # With more, a plate is work enough by itself.
_PATIENCE = 2.0  # Seconds before progress is shown.


class Plates:
    """A table of readings, sorted by plate. Each analyte on a plate counts as a plate."""

    def __init__(self, table: pd.DataFrame, options: Options) -> None:
        self.options = options
        self.keys = [
            key for key in ("plate", "analyte", "sample", "dilution", "per") if key in table
        ]
        self.what = "analyte" if self.keys[0] == "analyte" else "plate"
        number, names = pd.factorize(curve_names(table))
        refuse_over("curves", len(names), table.source.iloc[0])
        in_order = np.all(number[:-1] <= number[1:])  # Then a large table need not be copied.
        self.table = table if in_order else table.iloc[np.argsort(number, kind="stable")]
        self.samples = Samples(self.table[~self.table.is_standard], [*self.keys, "check"])
        self.samples.table["fit"] = curve_names(self.samples.table)
        starts = np.searchsorted(np.sort(number), np.arange(len(names) + 1)).tolist()
        self._rows = {name: slice(starts[n], starts[n + 1]) for n, name in enumerate(names)}
        self._batches: list[tuple[list[str], ManyCurves]] = []  # Each with its plates' names.
        n_read = int(np.count_nonzero(self.samples.table.n))
        self.request = Request(
            options.method,
            options.confidence_level,
            options.variance,
            adjust=options.adjust,
            n_unknowns=max(n_read, 1) if options.adjust else None,
            n_resamples=options.n_resamples,
            rng=(options.seed or 0) if options.method in BOOTSTRAP_METHODS else options.seed,
        )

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

    def fit_together(
        self, standards: Mapping[str, Ints]
    ) -> Iterator[tuple[str, tuple[Curve, Sequence[Threshold]]]]:
        """The curve and limits of each plate that shares its standards' amounts with another."""
        x, y, options = self.table.x.to_numpy(float), self.table.y.to_numpy(float), self.options
        how = options.model, options.weights, options.log_response, options.robust
        fixed = parse_fixed(options.fixed)
        try:
            checked = FitOptions.read(*how, fixed, options.log_amount)
        except InputError:
            return  # Each plate's own fit will say why.
        designs: dict[bytes, list[str]] = {}
        for name, rows in standards.items():
            if 0 < len(rows) <= _MOST_STANDARDS:
                designs.setdefault(x[rows].tobytes(), []).append(name)
        for alike in (names for names in designs.values() if len(names) > 1):
            for start in range(0, len(alike), _PLATES_A_BATCH):
                batch = alike[start : start + _PLATES_A_BATCH]
                rows = np.array([standards[name] for name in batch])
                for places, many in fit_many(x[rows[0]], y[rows], checked):
                    names = [batch[place] for place in places]
                    self._batches.append((names, many))
                    fitted = zip(many.curves, many.thresholds(), strict=True)
                    yield from zip(names, fitted, strict=True)

    def read(self, curves: Mapping[str, Curve], history: History | None) -> pd.DataFrame:
        """A row for each sample, with its result if its plate is among ``curves``."""
        found: list[pd.DataFrame] = []
        singly, plate = dict(curves), self.samples.table.fit
        samples_of = plate.groupby(plate).indices
        with progress("Reading samples from curves", len(curves)) as bar:
            for names, many in self._batches:
                if history is None and many.can_answer(self.request):
                    wanted = [name for name in names if singly.pop(name, None)]
                    found += self._read_batch(names, np.flatnonzero(plate.isin(wanted)), many)
                    bar.update(len(wanted))
            for name, curve in singly.items():
                for places, readings in self._readings(np.array(samples_of.get(name, []), int)):
                    found.append(self._read_singly(curve, places, readings, history))
                bar.update(1)
        return self.samples.joined(found)

    def _read_batch(self, names: list[str], own: Ints, many: ManyCurves) -> Iterator[pd.DataFrame]:
        for block in np.array_split(own, 1 + len(own) // _SAMPLES_A_BATCH):
            for places, readings in self._readings(block):
                owners = pd.Index(names).get_indexer(pd.Index(self.samples.table.fit.iloc[places]))
                yield as_rows(many.invert(owners, readings, self.request), places)

    def _read_singly(
        self, curve: Curve, places: Ints, readings: Readings, past: History | None
    ) -> pd.DataFrame:
        request, controls = self.request, known_amounts(self.options.control) if past else {}
        if isinstance(curve, StatedCurve):
            variances = (self.samples.readings.y_uncertainty[list(places)] ** 2).groupby(level=0)
            request = replace(request, reading_variance=variances.mean().to_numpy())
        histories = [past, None] if controls else [past]
        results = curve._estimates(range(len(places)), readings, request, histories)
        rows = as_rows(results[0], places)
        if controls:  # A sample named by --control tests the widened limits, but keeps its own.
            known = self.samples.table["sample"].iloc[places].map(controls).astype(float)
            missed = (known < rows.low) | (known > rows.high)
            plain = as_rows(results[1], places).assign(control_missed=missed)
            return pd.concat([rows[known.isna()], plain[known.notna()]])
        if isinstance(curve, StatedCurve):
            parts = budget(curve._fitted, readings, replace(request, variance="standards"))
            for source, variance in parts.items():
                rows[BUDGET[source]] = 100 * variance / sum(parts.values())
        return rows

    def _readings(self, chosen: Ints) -> Iterator[tuple[Ints, Readings]]:
        """The places and readings of the chosen samples, a block at a time."""
        options = self.options
        for places, values in self.samples.batches(chosen, options.method in BOOTSTRAP_METHODS):
            readings = read_samples(values, options.log_response)[1]
            if options.n_readings is not None:
                readings = readings.as_means_of(options.n_readings)
            yield places, readings


def progress(what: str, total: int) -> tqdm:
    """Show a long job's progress, on a terminal only."""
    return tqdm(desc=what, total=total, unit="curve", delay=_PATIENCE, leave=False, disable=None)
