"""Read every plate's samples from its own curve."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...._estimators.common.arrays import Ints
from ...._estimators.common.readings import Readings, read_samples
from ...._estimators.curves.curve import Curve
from ...._estimators.curves.request import BOOTSTRAP_METHODS, Request
from ...._estimators.runs.controls import ControlHistory
from ...._estimators.runs.validation import Validation
from ..outcome import with_flag
from ..samples import Samples
from .batches import Batches
from .progress import progress

_SAMPLES_A_BATCH = 4096


@dataclass(frozen=True)
class Reader:
    """``plate`` is each sample's plate's number. The samples are in the order of their plates."""

    samples: Samples
    plate: Ints
    request: Request
    n_readings: int | None

    def results(
        self,
        curves: Mapping[int, Curve],
        together: Batches,
        controls: Validation | ControlHistory | None,
        control: Mapping[str, float],
    ) -> pd.DataFrame:
        """The samples named in ``control`` test their plate, and keep their own limits."""
        names = self.samples.table["sample"]
        known = names.map(control).astype(float) if control else pd.Series(np.nan, names.index)
        with_control = set(self.plate[known.notna().to_numpy()].tolist())
        found, plain, singly = [], [], dict(curves)
        with progress("Reading samples from curves", len(curves)) as advance:
            for plates, many in together.batches:
                if controls is None and many.can_answer(self.request):
                    owners = np.flatnonzero([plate in curves for plate in plates.tolist()])
                    for places, readings in self._blocks(plates[owners], many.curves[0]):
                        own = np.searchsorted(plates, self.plate[places])
                        results = many.invert(own, readings, self.request)
                        found.append(results.to_frame().set_axis(places))
                    for plate in plates[owners].tolist():
                        del singly[plate]
                    advance(len(owners))
            for plate, curve in singly.items():
                histories = [controls, None] if plate in with_control else [controls]
                for places, readings in self._blocks(np.array([plate]), curve, whole=True):
                    both = curve._estimates(range(len(places)), readings, self.request, histories)
                    found.append(both[0].to_frame().set_axis(places))
                    plain += [each.to_frame().set_axis(places) for each in both[1:]]
                advance(1)
        table = self.samples.results(found)
        if plain:
            missed = ((known < table.low) | (known > table.high)).to_numpy()
            unwidened = known.notna() & np.isin(self.plate, list(curves))
            table = table.mask(unwidened, self.samples.results(plain), axis=0)
            failed = np.isin(self.plate, self.plate[missed])
            table["flags"] = with_flag(table["flags"], "control failed", failed)
        return table.assign(n=table.n * (self.n_readings or 1))

    def of_plate(self, plate: int) -> slice:
        return slice(*np.searchsorted(self.plate, [plate, plate + 1]))

    def _blocks(
        self, plates: Ints, curve: Curve, whole: bool = False
    ) -> Iterator[tuple[Ints, Readings]]:
        """The places and readings of these plates' samples, a block at a time."""
        spans = (self.of_plate(plate) for plate in plates)
        chosen = np.concatenate([np.arange(0), *(np.arange(s.start, s.stop) for s in spans)])
        resampled = self.request.method in BOOTSTRAP_METHODS
        for some in np.array_split(chosen, 1 if whole else 1 + len(chosen) // _SAMPLES_A_BATCH):
            for places, values in self.samples.batches(resampled, some):
                readings = read_samples(values, curve.log_response)[1]
                if self.n_readings is not None:
                    readings = readings.as_means_of(self.n_readings)
                yield places, readings
