"""Curves through the same amounts, as on plates of one design, fitted and read as one batch."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from typing import TypeVar, cast

import numpy as np

from ..common import Bools, Floats, InputError, Ints, fieller
from ..common.estimate import Estimates
from ..common.readings import Readings
from ..common.significance import FLAG_LEVEL, t_quantile
from .curve import Curve
from .detection_limits import Detector, Threshold
from .fit import FitOptions, collapses, is_lopsided, is_unstable, usable_standards
from .inversion import invert, judge_results
from .logistic import FixedParameters
from .model import CurveFit
from .request import Request
from .residual_tests import Assessment, Evidence, Verdict, fit_flags

T = TypeVar("T")

_SHARED = ("x", "levels", "exponent")  # The arrays of a fit that belong to its design.


def take(batch: T, members: int | Ints) -> T:
    """One member of a batch, or several, with every array inside it cut to match."""
    if isinstance(batch, np.ndarray):
        return cast(T, batch[members]) if batch.ndim else batch
    if isinstance(batch, dict):
        return cast(T, {name: take(value, members) for name, value in batch.items()})
    if not is_dataclass(batch) or isinstance(batch, type | FixedParameters):
        return batch
    parts = {}
    for field in fields(batch):
        whole = getattr(batch, field.name)
        if field.name == "parameters":  # A logistic curve's batch is its second axis.
            parts[field.name] = whole[:, members]
        elif field.name not in _SHARED:
            parts[field.name] = take(whole, members)
    return replace(batch, **parts)


class ManyCurves:
    """``curves`` are what :func:`fit` gives one by one, with their tests made already."""

    def __init__(self, fitted: CurveFit, kept: Ints, responses: Floats) -> None:
        evidence, left_out = Evidence.of(fitted), len(kept) < responses.shape[-1]
        self.curves = []
        for place, y in enumerate(responses):
            own = take(fitted, place)
            assessment = Assessment(own, left_out, from_batch=take(evidence, place))
            self.curves.append(Curve(own, kept, y, assessment))
        unusable = np.array([curve._assessment.better_shape is not None for curve in self.curves])
        flags = fit_flags(fitted, evidence, left_out, not_robust=False)
        self._fitted, self._verdict = fitted, Verdict(flags, evidence.misfits, unusable, evidence)

    def thresholds(self) -> list[tuple[Threshold, ...]]:
        """Each curve's critical value, detection limit and quantification limit, by default."""
        return Detector(self._fitted, Request()).default_reports(self._verdict.flags)

    def can_answer(self, request: Request) -> bool:
        """A bootstrap is a batch already, and a line's estimated power decides its formula."""
        fitted = self._fitted
        differ = fitted.shape.straight and fitted.weighting.estimated
        return request.method in fieller.METHODS and not differ

    def invert(self, owners: Ints, readings: Readings, request: Request) -> Estimates:
        """Read each unknown from the curve whose place it has in ``owners``."""
        fitted, verdict = take(self._fitted, owners), take(self._verdict, owners)
        limits = invert(fitted, readings, request)
        limits, findings = judge_results(fitted, verdict, readings, request, limits)
        names, method, level = range(len(owners)), request.method, request.confidence_level
        return Estimates(names, readings.count, limits, method, level, findings)


def fit_many(
    x: Floats, responses: Floats, options: FitOptions
) -> Iterator[tuple[Ints, ManyCurves]]:
    """Batches of the rows of ``responses``, each with its rows' places.

    A row that is refused, or whose fit is in trouble, is in no batch. It is left for :func:`fit`
    to explain, and the others do not wait while its limits are sought. There are no batches if
    each row chooses its own shape.
    """
    if options.model.form == "auto":
        return
    alike: dict[bytes, tuple[Ints, list[int]]] = {}
    for row, y in enumerate(responses):
        try:
            kept = usable_standards(x, y, options)
        except InputError:
            continue
        alike.setdefault(kept.tobytes(), (kept, []))[1].append(row)
    for kept, rows in alike.values():
        y = responses[rows][:, kept]
        try:
            with np.errstate(all="ignore"):
                fitted = options.fit(x[kept], np.log(y) if options.log else y)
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
    needs_another_fit = collapses(fitted) | is_lopsided(fitted)
    return settled & clear_of_noise & ~needs_another_fit & ~is_unstable(fitted)
