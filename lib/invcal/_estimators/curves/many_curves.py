"""Curves through the same amounts, as on plates of one design, fitted and read as one batch."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ..common import fieller
from ..common.arrays import Bools, Floats, Ints
from ..common.estimate import Estimates
from ..common.readings import Readings
from ..common.require import InputError
from ..common.significance import FLAG_LEVEL, t_quantile
from .curve import Curve
from .detection_limits import Detector, Threshold
from .fit import collapses, fit_standards, is_unstable, usable_standards
from .inversion import invert, with_result_flags
from .logistic import FixedParameters
from .model import CurveFit, Model
from .request import Request
from .residual_tests import Evidence, fit_flags

T = TypeVar("T")

_SHARED = ("x", "levels", "exponent")  # The arrays of a fit that belong to its design.
_CACHED = ("means", "_covariance")  # Worth handing on, since a batch finds them far more cheaply.


def take(batch: T, members: Any) -> T:
    """One member of a batch, or several, with every array inside it cut to match."""
    if isinstance(batch, np.ndarray):
        return batch[members] if batch.ndim else batch
    if not is_dataclass(batch) or isinstance(batch, type | FixedParameters):
        return batch
    parts = {}
    for field in fields(batch):
        whole = getattr(batch, field.name)
        if field.name == "parameters":  # A logistic curve's batch is its second axis.
            parts[field.name] = whole[:, members]
        elif field.name not in _SHARED:
            parts[field.name] = take(whole, members)
    part = replace(batch, **parts)
    vars(part).update({name: vars(batch)[name][members] for name in _CACHED if name in vars(batch)})
    return part


class ManyCurves:
    """``curves`` are what :func:`fit` gives one by one, with their tests made already."""

    def __init__(self, fitted: CurveFit, kept: Ints, responses: Floats) -> None:
        evidence = Evidence.of(fitted)
        flags = fit_flags(fitted, evidence, len(kept) < responses.shape[-1], not_robust=False)
        self._fitted, self._misfits = fitted, evidence.misfits
        self._flags = {flag: np.broadcast_to(flags[flag], len(responses)) for flag in flags}
        self.curves = []
        for place, y in enumerate(responses):
            curve = Curve(take(fitted, place), kept, y, False)
            curve._evidence = take(evidence, place)
            curve._flags = {flag: raised[place] for flag, raised in self._flags.items()}
            self.curves.append(curve)
        self._condemned = np.array([curve._condemned for curve in self.curves])

    def thresholds(self) -> list[tuple[Threshold, ...]]:
        """Each curve's critical value, detection limit and quantification limit, by default."""
        return Detector(self._fitted, Request()).default_reports(self._flags)

    def can_answer(self, request: Request) -> bool:
        """A bootstrap is a batch already, and a line's estimated power decides its formula."""
        fitted = self._fitted
        differ = fitted.shape.straight and fitted.weighting.estimated
        return request.method in fieller.METHODS and not differ

    def invert(self, owners: Ints, readings: Readings, request: Request) -> Estimates:
        """Read each unknown from the curve whose place it has in ``owners``."""
        fitted = take(self._fitted, owners)
        flags = {flag: raised[owners] for flag, raised in self._flags.items()}
        limits = with_result_flags(fitted, readings, request, invert(fitted, readings, request))
        found: dict[str, Any] = {"do not use": False, "check": self._misfits[owners]}
        found |= Detector(fitted, request, readings.count).findings(limits)
        found["do not use"] |= self._condemned[owners]
        names, method, level = range(len(owners)), request.method, request.confidence_level
        return Estimates(names, readings.count, limits.flagged(flags), method, level, found.copy)


def fit_many(
    x: Floats,
    responses: Floats,
    model: Model,
    weights: str | None,
    log: bool,
    robust: bool,
    held: FixedParameters,
) -> Iterator[tuple[Ints, ManyCurves]]:
    """Batches of the rows of ``responses``, each with its rows' places.

    A row that is refused, or whose fit is in trouble, is in no batch. It is left for :func:`fit`
    to explain, and the others do not wait while its limits are sought.
    """
    alike: dict[bytes, tuple[Ints, list[int]]] = {}
    for row, y in enumerate(responses):
        try:
            kept = usable_standards(x, y, model, weights, log, robust, held)
        except InputError:
            continue
        alike.setdefault(kept.tobytes(), (kept, []))[1].append(row)
    for kept, rows in alike.values():
        y = responses[rows][:, kept]
        try:
            with np.errstate(all="ignore"):
                y = np.log(y) if log else y
                fitted = fit_standards(x[kept], y, model, weights, robust, log, held)
                sound = np.flatnonzero(_is_sound(fitted))
        except np.linalg.LinAlgError:
            continue
        if sound.size:
            places = np.array(rows)[sound]
            yield places, ManyCurves(take(fitted, sound), kept, responses[places])


def _is_sound(fitted: CurveFit) -> Bools:
    settled = fitted.converged & fitted.shape.converged & (fitted.variance > 0)
    rise, factor = fitted.shape.slope_and_variance(fitted.ends.mean())
    clear_of_noise = rise**2 > t_quantile(FLAG_LEVEL / 2, fitted.df) ** 2 * fitted.variance * factor
    return settled & clear_of_noise & ~collapses(fitted) & ~is_unstable(fitted)
