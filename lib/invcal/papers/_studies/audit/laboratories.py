"""The audit of ``invcal.fit_interlab``: three laboratories, which each read every sample."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...._estimators.common.arrays import Floats
from ...._estimators.common.confidence_sets import ConfidenceSets
from ...._estimators.common.require import InputError
from ...._estimators.common.significance import critical_value
from ...._estimators.interlab.fit import fit_interlab
from ...._estimators.interlab.lines import fit_lines, satterthwaite
from ...._estimators.interlab.model import maximise, nodes_for, wald_moments
from ...._estimators.interlab.table import LabTable
from .conditions import SOUND, Condition, Rng
from .notes import Notes, placed, slow_ones

_LEVELS, _AMOUNTS, _LABS = np.array([0.0, 5, 15, 30]), (0, 3, 15, 30, 45), 3
_SIGMA_ETA = 0.1


def _read(condition: Condition, x: Any, eta: Floats, epsilon: Floats) -> Floats:
    """Errors have the axes data set, laboratory, level and replicate, and the result a table's."""
    slope, x = 0.12 if condition.weak_slope else 1.0, np.reshape(x, (-1, 1))
    # The model's weights are wrong when the laboratories differ in precision.
    noise = (
        condition.noise * np.array([0.4, 1, 2] if condition.wrong_weights else [1])[:, None, None]
    )
    bend = condition.bend(x, _LEVELS, 2)
    y = 1 + slope * x * np.exp(noise * _SIGMA_ETA * eta) + noise * epsilon + bend
    return np.moveaxis(y, -1, 0)


def audit_laboratories(condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    count, shape = condition.replicates + 1, (size, _LABS, len(_LEVELS), -1)
    # One slip, in the additive error; the proportional errors have none.
    eta, epsilon = (
        own.of_standards(rng, size, _LABS * len(_LEVELS), count).reshape(shape)
        for own in (replace(condition, outlier=0), condition)
    )
    design = LabTable.design(_LEVELS, np.full((_LABS, len(_LEVELS)), count))
    standards = replace(design, values=_read(condition, _LEVELS, eta, epsilon))
    lines, samples = fit_lines(standards), {}
    for position, amount in placed(_AMOUNTS):
        errors = condition.of_samples(rng, 2, size, _LABS, 1, count - 1)
        design = LabTable.design(amount, np.full((_LABS, 1), count - 1))
        unknowns = replace(design, values=_read(condition, amount, *errors))
        samples[position] = unknowns.values[..., 0]
        closed = satterthwaite(lines, unknowns, 0.95)
        joint = standards.joined(unknowns.at(np.asarray(closed.estimate)))
        top = maximise(joint, lines.as_model(), nodes_for(condition.noise * _SIGMA_ETA), True)
        z = critical_value(0.95, np.inf)
        found = {
            "satterthwaite": closed,
            "wald": ConfidenceSets.symmetric(top.amount, np.sqrt(top.amount_variance), z, np.inf),
            "wald-moments": wald_moments(standards, unknowns, 0.95),
        }
        for method, limits in found.items():
            notes.batch((method, position), replace(limits, g=closed.g).unless_flat(), amount)
    for one in slow_ones(size):
        _in_public(
            standards.part([one]), {k: v[:, one] for k, v in samples.items()}, condition, rng, notes
        )


def _in_public(
    standards: LabTable, samples: dict[str, Floats], condition: Condition, rng: Rng, notes: Notes
) -> None:
    fit = fit_interlab(*standards.as_columns())
    warned, amounts = bool(fit.diagnostics().warnings), dict(placed(_AMOUNTS))
    readings = {position: dict(enumerate(values.T)) for position, values in samples.items()}
    asked: dict[str, Any] = {"satterthwaite": {}}
    asked["fiducial"] = {"method": "fiducial", "n_resamples": 2000, "rng": rng}
    asked["repaired"] = {**asked["fiducial"], "repair": True}
    if condition == SOUND["usual"]:  # These two take a hundred times as long as the rest.
        for method in ("bootstrap", "likelihood-ratio"):
            asked[method] = {"method": method, "n_resamples": 119, "rng": rng}
    for method, options in asked.items():
        chosen = {"middle": readings["middle"]} if method == "likelihood-ratio" else readings
        results: Any = dict.fromkeys(chosen)
        with suppress(InputError):
            results = fit.invert_many(chosen, **options)
        note = notes.flags if method == "satterthwaite" else notes.single
        for position in chosen:
            note((method, position), results[position], amounts[position], warned)
