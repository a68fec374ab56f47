"""The audit of slope ratios, a Latin square on the log scale, and Spearman-Kärber."""

from collections.abc import Callable

import numpy as np

from ...._estimators.bioassay.parallel import fit_parallel
from ...._estimators.bioassay.slope_ratio import fit_slope_ratio
from ...._estimators.bioassay.spearman_karber import spearman_karber
from ...._estimators.common.estimate import Estimate
from ..runner import Key
from .assays import FOR_COUNTS, note_results, simulated_counts
from .conditions import Condition, Rng
from .notes import Notes


def _slope_ratio(condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    """A blank, and a standard and two sources at three doses, or at two."""
    ratios = {"S": 1.0, "low": 0.4, "top": 1.5}
    levels = np.linspace(0, 1, 3 if condition.few_levels else 4)
    dose = np.append(0, np.tile(levels[1:], len(ratios)))
    names = np.append("S", np.repeat(list(ratios), len(levels) - 1))
    effect = dose * [ratios[name] for name in names]
    mean = (1.5 if condition.weak_slope else 12) * effect + condition.bend(effect, levels, 2) / 2
    sd = condition.noise * (0.3 + 1.5 * effect if condition.wrong_weights else np.ones_like(effect))
    replicates = 2 * condition.replicates
    doses, which = dose.repeat(replicates), names.repeat(replicates).tolist()
    truths: dict[Key, float] = {("inversion", name): ratios[name] for name in ("low", "top")}
    truths["wald", "top"] = ratios["top"]

    def ask() -> dict[Key, Estimate]:
        errors = condition.of_standards(rng, 1, len(dose), replicates)[0]
        assay = fit_slope_ratio(doses, np.ravel(mean[:, None] + sd[:, None] * errors), which)
        return {key: assay.potency(key[1], key[0]) for key in truths}

    for _ in range(size):
        note_results(notes, truths, ask)


def _latin_square(condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    """Two preparations at three doses, in six rows and six columns that multiply the response."""
    row, column = np.divmod(np.arange(36), 6)
    tested, step = np.divmod((row + column) % 6, 3)
    dose, which, truth = 2.0**step, np.where(tested, "T", "S").tolist(), 1.3
    line = (0.05 if condition.weak_slope else 1) * np.log(dose * truth**tested)

    def ask() -> dict[Key, Estimate]:
        mean = np.exp(line + rng.normal(0, 0.2, 6)[row] + rng.normal(0, 0.2, 6)[column])
        errors = 0.08 * condition.noise * condition.of_standards(rng, 1, 36, 1).ravel()
        y = mean + 1.5 * errors if condition.wrong_weights else mean * np.exp(errors)
        assay = fit_parallel(dose, y, which, blocks=[row, column], transform="log")
        return {("inversion", "middle"): assay.potency()}

    for _ in range(size):
        note_results(notes, {("inversion", "middle"): truth}, ask)


def _spearman_karber(condition: Condition, size: int, rng: Rng, notes: Notes) -> None:
    """Twofold doses, or fourfold, with the median between two of them.

    At the position "top" the highest dose falls short of a full response, so trimming is forced.
    """
    log_dose = np.log10(2) * np.linspace(-3, 3, 4 if condition.few_levels else 7)
    slope, grid = 1.0 if condition.weak_slope else 3.0, np.linspace(-4, 4, 8001)
    centres = {"middle": 0.1, "top": 0.55}
    bend = 0.15 * condition.bend(grid, log_dose, 2)
    curves = {position: slope * (grid - centre) + bend for position, centre in centres.items()}
    truths: dict[Key, float] = {
        ("least trim", position): 10 ** float(np.interp(0, curve, grid))
        for position, curve in curves.items()
    }
    for key, truth in truths.items():
        eta = np.interp(log_dose, grid, curves[key[1]])

        def ask(key: Key = key, eta: np.ndarray = eta) -> dict[Key, Estimate]:
            counts = simulated_counts(condition, eta, "probit", rng)
            return {key: spearman_karber(10**log_dose, *counts)}

        for _ in range(size):
            note_results(notes, {key: truth}, ask)


DESIGNS: dict[str, tuple[Callable[..., None], tuple[str, ...]]] = {
    "slope ratio": (_slope_ratio, (*FOR_COUNTS, "noisy", "heavy tails", "wrong weights")),
    "Latin square, log": (_latin_square, ("usual", "weak slope", "outlier", "wrong weights")),
    "Spearman-Karber": (_spearman_karber, FOR_COUNTS),
}
