"""The paper's analysis of a real table, for any table: readings set aside, and every method."""

import hashlib
from typing import Any

import numpy as np
import pandas as pd

from ..._estimators.common import require
from ..._estimators.common.require import InputError
from ..._estimators.interlab.fit import InterlabFit, fit_interlab
from ..._estimators.interlab.methods import METHODS
from ...datasets._shipped import read_record
from ._designs import DESIGNS, SCENARIOS

_COLUMNS = ["lab", "concentration", "response"]


def simulate(design: str, rng: int | np.random.Generator | None = None) -> pd.DataFrame:
    """Simulated readings, in columns ``lab``, ``concentration`` and ``response``.

    Parameters
    ----------
    design : str
        ``"copper-like"`` and ``"cadmium-like"`` have the levels and laboratories of the paper's
        data, with parameters that we invented. There is a fifth replicate, for :func:`hold_out`.
        ``"2.A"`` is that scenario's standards, and one more replicate.
    rng : int or Generator, optional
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
            raise InputError(f"The table has no column {name!r}; rename the one that holds it.")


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


def hold_out(table: pd.DataFrame) -> tuple[InterlabFit, dict[float, dict[Any, float]]]:
    """Set aside each laboratory's last reading at each level, as the paper does, and fit the rest.

    Parameters
    ----------
    table : DataFrame
        With the columns of :func:`simulate`.

    Returns
    -------
    fit : InterlabFit
    samples : dict
        From each true concentration to the readings set aside, by laboratory.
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


def table6(
    table: pd.DataFrame, n_resamples: int = 999, rng: int | np.random.Generator | None = None
) -> pd.DataFrame:
    """The paper's Table 6 for any table: every method's 95% limits for the readings set aside.

    The fiducial method has the paper's 10,000 draws, and the others ``n_resamples``.

    Returns
    -------
    DataFrame
        A row for each ``method`` and true ``amount``, with ``estimate``, ``low``, ``high`` and
        the fiducial share of ``rootless`` draws. The method ``"repaired"`` has ``repair=True``.
    """
    fit, samples = hold_out(table)
    return every_method(fit, samples, n_resamples, require.generator(rng))


def every_method(
    fit: InterlabFit,
    samples: dict[float, dict[Any, float]],
    n_resamples: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    resampled = {"n_resamples": n_resamples, "rng": rng}
    options: dict[str, Any] = {name: {"method": name} for name in METHODS}
    options["bootstrap"] |= resampled
    options["likelihood-ratio"] |= resampled
    options["fiducial"] |= {"n_resamples": 10_000, "rng": rng}
    options["repaired"] = {**options["fiducial"], "repair": True}
    rows = []
    for method, chosen in options.items():
        for amount, result in fit.invert_many(samples, **chosen).items():
            limits = {name: getattr(result, name) for name in ("estimate", "low", "high")}
            rootless = result.n_failed / 10_000 if method == "fiducial" else 0.0
            rows.append({"method": method, "amount": amount, **limits, "rootless": rootless})
    return pd.DataFrame(rows)


def laboratories(fit: InterlabFit, rng: int | np.random.Generator | None = None) -> pd.DataFrame:
    """A row for each ``lab`` of a fit with blanks: the supplement's check of the model, in figures.

    The columns are its ``intercept`` and ``slope``, the ``blank_sd``, and the share of its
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

    Returns
    -------
    dict
        ``"table6"`` is the mean of ten runs of :func:`table6`, with each figure's Monte Carlo
        ``_error``. ``"labs"`` is the result of :func:`laboratories`. ``"fit"`` has
        ``sigma_epsilon``, ``sigma_eta``, and the ``precision_p_value`` of the test that the
        laboratories scatter alike.
    """
    record = read_record("cadmium")
    frames = {"table6": pd.DataFrame(record["rows"]), "labs": pd.DataFrame(record["labs"])}
    return {**frames, "fit": record["fit"]}
