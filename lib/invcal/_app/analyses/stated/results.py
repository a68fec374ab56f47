"""A curve for each series of standards, and each sample's result with its budget."""

from typing import Any

import numpy as np
import pandas as pd

from ...._estimators.common.readings import read_samples
from ...._estimators.common.require import InputError
from ...._estimators.curves import propagation
from ...._estimators.curves.request import Request
from ...._estimators.curves.stated_curve import StatedCurve, fit_as_stated
from ...reader.assemble import curve_names
from ...reader.cells import refuse_over
from ...reader.records import where
from .. import methods
from ..advice import in_rows
from ..curves import finish, judge_run, lacks_a_standard, notes_on_samples
from ..outcome import BENCH_COLUMNS, BUDGET, NUMBERS, Fitting, Outcome, completed, fit_each
from ..plates.fitting import check_standards
from ..samples import Samples
from .options import WITHOUT


def stated(
    table: pd.DataFrame,
    *,
    model: str = "line",
    method: str = "inversion",
    confidence_level: float = 0.95,
    adjust: str | None = None,
    ich_m10: bool = False,
) -> Outcome:
    keys = [key for key in ("plate", "analyte", "sample", "dilution", "per") if key in table]
    _require_uncertainties(table)
    table = table.assign(known=table.get("known", np.nan))
    plates = table.groupby(curve_names(table), sort=False)
    refuse_over("curves", len(plates), table.source.iloc[0])
    total = len(table[table.x.isna() & table.y.notna()].drop_duplicates(keys))
    joint: dict[str, Any] = {"adjust": adjust, "n_unknowns": max(total, 1) if adjust else None}
    request = Request(method, confidence_level, **joint)

    results, fittings, notes = [], [], notes_on_samples(table)
    what = "analyte" if keys[0] == "analyte" else "plate"
    for _, rows, fitting in fit_each(plates, lambda n, r: _fit(n, r, model), what, notes):
        samples = Samples.of(rows[rows.x.isna()], keys)
        found = _read_off(fitting.model, samples, request) if fitting else []
        own = finish(samples.results(found), lacks_a_standard(rows), fitted=fitting is not None)
        if fitting:
            fitting, own = judge_run(fitting, own, ich_m10)
            fittings.append(fitting)
        if "per" in own and "estimate" in own:
            own[NUMBERS] = own[NUMBERS].div(own.per, axis=0)
        results.append(own)

    if any(np.ptp(fitting.model.y_uncertainty) for fitting in fittings):
        notes.append("Detection and quantification limits use the lowest standard's uncertainty.")
    if "x_uncertainty" in table and (table.x_uncertainty[table.x.isna()] > 0).any():
        notes.append("The uncertainty beside a QC's or an unknown's concentration is not used.")
    joined = completed(pd.concat(results), keys, [*BENCH_COLUMNS, *BUDGET.values()])
    paragraph = methods.stated(fittings, request)
    return Outcome(joined, fittings, method, confidence_level, paragraph, notes)


def _require_uncertainties(table: pd.DataFrame) -> None:
    read = table[table.y.notna()]
    if len(lacking := read[read.y_uncertainty.isna()]):
        raise InputError(
            f"{where(lacking.iloc[0])} is a reading with no uncertainty. Every standard and sample "
            f"needs one; to go by the standards' scatter instead, give {WITHOUT}."
        )
    if "x_uncertainty" in read and len(lacking := read[read.x.notna() & read.x_uncertainty.isna()]):
        raise InputError(
            f"{where(lacking.iloc[0])} is a reading of a standard whose concentration has no "
            "uncertainty. Write 0 if it is exact."
        )


def _fit(name: str, rows: pd.DataFrame, model: str) -> Fitting:
    standards = rows[rows.x.notna() & rows.y.notna()]
    check_standards(standards, model)
    x, y, u_y = (standards[column].to_numpy(copy=True) for column in ("x", "y", "y_uncertainty"))
    curve = fit_as_stated(x, y, model, standards.get("x_uncertainty"), u_y)
    blank: dict[str, Any] = {"reading_variance": np.mean(u_y[x == x.min()] ** 2)}
    finders = (curve.critical_value, curve.detection_limit, curve.quantification_limit)
    limits = [find(**blank) for find in finders]
    return Fitting(
        name,
        curve,
        rows,
        curve.parameters,
        curve.standard_errors,
        in_rows(curve.diagnostics(), standards),
        {limit.name: limit for limit in limits},
    )


def _read_off(curve: StatedCurve, samples: Samples, request: Request) -> list[pd.DataFrame]:
    """Each sample's result at the plain mean of its readings, with its budget in percentages."""
    variances = (samples.readings.y_uncertainty**2).groupby(level=0).mean()
    found = []
    for places, readings in samples.batches(together=False):
        own = variances.reindex(places).to_numpy()
        frame = curve.invert_many(
            readings,
            request.method,
            request.confidence_level,
            adjust=request.adjust,
            n_unknowns=request.n_unknowns,
            reading_variance=own,
        ).to_frame()
        asked = Request(variance="standards", reading_variance=own)
        parts = propagation.budget(curve._fitted, read_samples(readings)[1], asked)
        shares = {BUDGET[name]: 100 * part / sum(parts.values()) for name, part in parts.items()}
        found.append(frame.assign(**shares).set_axis(places))
    return found
