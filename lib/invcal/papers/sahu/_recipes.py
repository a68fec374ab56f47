"""The designs of Sahu et al. (2025) and ours, and the paper's analysis of a table of readings."""

import hashlib
from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ... import Estimates, InterlabFit, fit_interlab
from ..._estimators.common import Floats, InputError, require
from ..._estimators.interlab.methods import METHODS
from ..._estimators.interlab.model import Model
from ..._estimators.interlab.table import LabTable
from ...datasets._shipped import read_record
from .._tally import Rng, Seed

Pair = tuple[float, float]
Samples = dict[float, dict[Hashable, float]]  # For each true amount, each laboratory's reading.

_COLUMNS = ["lab", "concentration", "response"]
_FIDUCIAL_DRAWS = 10_000  # The paper's.


class Design(NamedTuple):
    """``readings`` is how many times each laboratory reads an unknown."""

    standards: LabTable
    model: Model
    readings: tuple[int, ...]
    amounts: tuple[float, ...]

    def unknowns(self, amount: float, size: int, rng: Rng) -> LabTable:
        design = LabTable.design(amount, np.array(self.readings)[:, None])
        return self.model.simulate(design, size, rng)

    def simulate_fit(self, rng: Rng) -> InterlabFit:
        return fit_interlab(*self.model.simulate(self.standards, 1, rng).as_columns())

    def simulate_sample(self, amount: float, rng: Rng) -> dict[int, Floats]:
        values = self.unknowns(amount, 1, rng).values[:, 0, :, 0]
        return {lab: values[:count, lab] for lab, count in enumerate(self.readings) if count}


def _design(
    levels: Sequence[float] = (0, 10, 30),
    labs: int = 3,
    replicates: ArrayLike = 5,
    intercept: ArrayLike = 1,
    slope: ArrayLike = 1,
    sigmas: Pair = (0.1, 1),
    readings: ArrayLike = 1,
    amounts: Sequence[float] = (0, 5, 20, 30, 50),
) -> Design:
    """By default, the paper's design A with one reading from each laboratory."""
    standards = LabTable.design(levels, np.broadcast_to(replicates, (labs, len(levels))))
    intercepts, slopes, counts = (np.broadcast_to(v, labs) for v in (intercept, slope, readings))
    model = Model.of(intercepts, slopes, *sigmas)
    return Design(standards, model, tuple(counts.tolist()), tuple(map(float, amounts)))


_design_a = partial(_design, amounts=(5, 20, 50))
_design_b = partial(_design, range(0, 45, 5), labs=10, intercept=0, amounts=(*range(0, 45, 5), 50))
SCENARIOS = {
    "1.A": _design_a(readings=(5, 0, 0)),
    "2.A": _design_a(),
    "1.B": _design_b(readings=[5] + [0] * 9),
    "2.B": _design_b(readings=[1] * 6 + [0] * 4),
}


def _like(x: Sequence[float], labs: int, intercepts: Pair, slopes: Pair, sigmas: Pair) -> Design:
    """The levels and laboratories of the paper's data, with invented lines evenly spread."""
    lines = np.linspace(*intercepts, labs), np.linspace(*slopes, labs)
    return _design(x, labs, 4, *lines, sigmas, amounts=x)


DESIGNS = {
    "copper-like": _like((0, 2, 10, 50, 200), 7, (-2, 4), (0.92, 1.08), (0.04, 2)),
    "cadmium-like": _like((0, 20, 100), 5, (-6, 0.6), (0.88, 1.05), (0.05, 2.8)),
    "unequal lines": _design(intercept=(0, 3, -2), slope=(0.4, 1, 2.5)),
    "unbalanced": _design(replicates=((2, 5, 10), (10, 2, 4), (5, 8, 2))),
    "one laboratory": _design(labs=1, readings=5),
    "small proportional error": _design(sigmas=(0.01, 2)),
    "large proportional error": _design(sigmas=(0.3, 1)),
    "wide range": _design((0, 5, 25, 100, 1000, 10000), 3, 4, amounts=(0, 5, 100, 5000)),
}
THIN_DESIGNS = {
    "few at the top": _design(replicates=((2, 10, 2), (10, 3, 2), (3, 2, 3))),
    "one laboratory, duplicates": _design((0, 5, 10, 20, 30), 1, 2),
    "one laboratory, no replicates": _design((0, 2, 5, 10, 15, 20, 30), 1, 1),
}


def simulate(design: str, rng: Seed = None) -> pd.DataFrame:
    """Simulated readings, in columns ``lab``, ``concentration`` and ``response``.

    The designs ``"copper-like"`` and ``"cadmium-like"`` have the levels and laboratories of the
    paper's data, with parameters that we invented. There is a fifth replicate, for
    :func:`hold_out`. ``"2.A"`` is that scenario's standards, and one more replicate.
    """
    designs = {name: (DESIGNS | SCENARIOS)[name] for name in ("copper-like", "cadmium-like", "2.A")}
    require.choice(design, "design", designs)
    standards = designs[design].standards
    places = standards.design(standards.x, standards.count + 1)
    values = designs[design].model.simulate(places, 1, require.generator(rng)).values[:, 0]
    lab, level, replicate = np.indices(np.moveaxis(values, 0, -1).shape).reshape(3, -1)
    columns = {"lab": lab + 1, "concentration": places.x[0, 0, level]}
    return pd.DataFrame({**columns, "response": values[replicate, lab, level]})


def _require_columns(table: pd.DataFrame) -> None:
    for name in _COLUMNS:
        if name not in table:
            raise InputError(f"The table has no column {name!r}; rename the one that contains it.")


def fingerprint(table: pd.DataFrame) -> str:
    """A checksum of the readings, whatever their order or the format of their file."""
    rows = table.sort_values(_COLUMNS)
    values = np.concatenate([pd.factorize(rows.lab)[0], rows.concentration, rows.response])
    return hashlib.sha256(" ".join(f"{value:z.6f}" for value in values).encode()).hexdigest()


def as_cadmium(table: pd.DataFrame) -> pd.DataFrame | None:
    """The table if it is the real cadmium study, as :func:`recorded` analysed it, or else None.

    Its rows may come in any order. They are returned with the fifth replicates last, so that
    :func:`hold_out` sets aside the same readings as the paper.
    """
    _require_columns(table)
    record = read_record("cadmium")
    if fingerprint(table) != record["fingerprint"]:
        return None
    rows = table.sort_values(_COLUMNS, ignore_index=True)
    return pd.concat([rows.drop(record["set_aside"]), rows.loc[record["set_aside"]]])


def hold_out(table: pd.DataFrame) -> tuple[InterlabFit, Samples]:
    """Set aside each laboratory's last reading at each level, as the paper does, and fit the rest.

    ``table`` has the columns of :func:`simulate`. Returns the fit, and a dict from each true
    concentration to the readings set aside, by laboratory.
    """
    _require_columns(table)
    kept = table.duplicated(["lab", "concentration"], keep="last")
    rest, aside = table[kept], table[~kept]
    if rest.empty:
        raise InputError("Each level's last reading is set aside, so give at least two of each.")
    samples = {
        float(str(amount)): dict(zip(rows.lab, rows.response, strict=True))
        for amount, rows in aside.groupby("concentration")
    }
    return fit_interlab(rest.concentration, rest.response, rest.lab), samples


def table6(table: pd.DataFrame, n_resamples: int = 999, rng: Seed = None) -> pd.DataFrame:
    """The paper's Table 6 for any table: every method's 95% limits for the readings set aside.

    The fiducial method has the paper's 10,000 draws, and the others ``n_resamples``.

    Returns a row for each ``method`` and true ``amount``, with ``estimate``, ``low``, ``high`` and
    ``rootless``, the proportion of fiducial draws with no solution. The method ``"repaired"`` has
    ``repair=True``.
    """
    fit, samples = hold_out(table)
    return every_method(fit, samples, n_resamples, require.generator(rng))


def by_method(
    fit: InterlabFit, samples: Iterable[object], method: str, n_resamples: int, rng: Rng
) -> Estimates:
    """``invert_many``, with resamples if the method takes them. "repaired" is ``repair=True``."""
    if method == "repaired":
        return fit.invert_many(
            samples, None, "fiducial", n_resamples=n_resamples, rng=rng, repair=True
        )
    if method in ("fiducial", "bootstrap", "likelihood-ratio"):
        return fit.invert_many(samples, method=method, n_resamples=n_resamples, rng=rng)
    return fit.invert_many(samples, method=method)


def every_method(fit: InterlabFit, samples: Samples, n_resamples: int, rng: Rng) -> pd.DataFrame:
    rows = []
    for method in (*METHODS, "repaired"):
        size = _FIDUCIAL_DRAWS if method in ("fiducial", "repaired") else n_resamples
        for amount, result in by_method(fit, samples, method, size, rng).items():
            limits = {name: getattr(result, name) for name in ("estimate", "low", "high")}
            rootless = result.n_failed / size if method == "fiducial" else 0.0
            rows.append({"method": method, "amount": amount, **limits, "rootless": rootless})
    return pd.DataFrame(rows)


def laboratories(fit: InterlabFit, rng: Seed = None) -> pd.DataFrame:
    """A row for each ``lab`` of a fit with blanks: the supplement's check of the model, in figures.

    The columns are its ``intercept`` and ``slope``, the ``blank_sd``, and the proportion of its
    standards that lie ``inside`` its 95% fiducial band.
    """
    rows, found = [], fit.parameters
    for lab in fit.labs:
        own = np.array([name == lab for name in fit.lab])
        x, y = fit.x[own], fit.y[own]
        low, high = fit.band(x, lab, method="fiducial", rng=rng)
        line = {name: found[name][lab] for name in ("intercept", "slope")}
        inside = np.mean((low <= y) & (y <= high))
        rows.append({"lab": lab, **line, "blank_sd": pd.Series(y[x == 0]).std(), "inside": inside})
    return pd.DataFrame(rows)


def recorded() -> dict[str, Any]:
    """Our results from the real cadmium table, which we may not pass on.

    Returns a dict. ``"table6"`` is the mean of ten runs of :func:`table6`, with each figure's Monte
    Carlo ``_error``. ``"labs"`` is the result of :func:`laboratories`. ``"fit"`` has
    ``sigma_epsilon``, ``sigma_eta``, and the ``precision_p_value`` of the test that the
    laboratories scatter alike.
    """
    record = read_record("cadmium")
    frames = {"table6": pd.DataFrame(record["rows"]), "labs": pd.DataFrame(record["labs"])}
    return {**frames, "fit": record["fit"]}
