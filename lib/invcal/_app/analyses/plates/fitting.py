"""A curve for each plate, with its limits and its checks."""

import numpy as np
import pandas as pd

from ...._estimators.common.require import InputError
from ...._estimators.curves.logistic import PARAMETERS as LOGISTIC
from ...reader.assemble import curve_names
from ...reader.cells import refuse_over
from .. import acceptance
from ..advice import addresses, curve_checks
from ..logs import qpcr as pcr
from ..outcome import Fitting, fit_each
from .batches import Batches, Recipe, fit_together
from .progress import progress


def fit_plates(
    table: pd.DataFrame,
    recipe: Recipe,
    qpcr: bool,
    ich_q2: bool,
    level: float,
    what: str,
    failures: list[str],
) -> tuple[dict[int, Fitting], Batches]:
    """By its number, each plate that could be fitted. A plate's rows are together in ``table``."""
    number, names = pd.factorize(curve_names(table))
    starts = np.searchsorted(number, np.arange(len(names) + 1))
    spans = {name: slice(starts[plate], starts[plate + 1]) for plate, name in enumerate(names)}
    numbers = {name: plate for plate, name in enumerate(names)}
    x, y, places = table.x.to_numpy(float), table.y.to_numpy(float), np.arange(len(table))
    usable, cells, standards = ~np.isnan(x) & ~np.isnan(y), addresses(table), {}
    for name, span in spans.items():
        rows = places[span]
        if qpcr:
            rows = pcr.fully_detected(table.iloc[span].set_axis(rows)).index.to_numpy()
        standards[name] = rows[usable[rows]]

    def fit_plate(name: str, rows: pd.DataFrame) -> Fitting:
        plate = numbers[name]
        if curve := together.curves.get(plate):
            limits = list(together.thresholds[plate])
        else:
            advance(1)
            check_standards(table.iloc[standards[name]], recipe.model)
            curve = recipe.fit(table.iloc[standards[name]])
            limits = list(curve._thresholds())
        if ich_q2:
            limits += acceptance.ich_q2_limits(curve)
        fitting = Fitting(
            name,
            curve,
            rows,
            {**curve.parameters, "sigma": curve.sigma},
            curve.standard_errors,
            curve_checks(curve, cells, standards[name]),
            {limit.name: limit for limit in limits},
        )
        return pcr.described(fitting, level) if qpcr else fitting

    with progress("Fitting curves", len(names)) as advance:
        together = fit_together([(x[own], y[own]) for own in standards.values()], recipe, advance)
        plates = ((name, table.iloc[span]) for name, span in spans.items())
        fittings = [fitting for _, _, fitting in fit_each(plates, fit_plate, what, failures)]
    return {place: fitting for place, fitting in enumerate(fittings) if fitting}, together


def check_standards(standards: pd.DataFrame, model: str) -> None:
    if standards.empty:
        raise InputError(
            "there are no standards. A standard has a reading, and a plain number as its "
            "concentration or in the layout."
        )
    if model in (*LOGISTIC, "auto"):
        levels = standards.x.nunique()
        refuse_over("levels on a logistic curve", levels, "it", "check the concentrations")
