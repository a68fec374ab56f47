"""Record the results that are not studies: ``python -m tools.record [NAME ...]``.

Most come from tables that we may not ship, in the folder that ``INVCAL_DATA`` names. Only estimates
are written, never the tables' values.
"""

import hashlib
import json
import os
import sys
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize

import invcal
from invcal._estimators.common.arrays import Floats
from invcal._estimators.interlab.model import Model
from invcal.datasets._shipped import read_as_printed
from invcal.papers import audit, chemcal, sahu
from invcal.papers.sahu._recipes import DESIGNS, Design, Samples, every_method, fingerprint

from . import ROOT, real_trials
from .real_runs import real_runs_record, statuses_record

Record = dict[str, object]

COMMAND = "python -m tools.record"
SEED, CADMIUM_RUNS = 2025, 10
SILENT_LAB = 3  # Our guess: it gave cadmium standards, but did not read the unknown.


def _about(path: Path, size: int, seed: int | None = None) -> Record:
    return {
        "command": COMMAND,
        "seed": seed,
        "size": size,
        "input": path.name,
        "input_sha256": hashlib.sha256(path.read_bytes()).hexdigest(),
    }


def chemcal_record(folder: Path) -> Record:
    path = folder / "massart97ex3.csv"
    table = chemcal.read_table(path)
    return {**_about(path, len(table)), "rows": chemcal.analyse(table).to_dict("records")}


def _read_cadmium(folder: Path) -> tuple[Path, pd.DataFrame]:
    path = folder / "cadmium_interlab.csv"
    names = {"conc_ug_l": "concentration", "measured_ug_l": "response"}
    return path, pd.read_csv(path).rename(columns=names)


def _mean_of_runs(analyse: Callable[..., pd.DataFrame], table: pd.DataFrame, runs: int) -> Record:
    """Table 6 from several runs, with each figure's Monte Carlo error."""
    each = [analyse(table, rng=np.random.default_rng([SEED, run])) for run in range(runs)]
    figures = pd.concat(each).groupby(["method", "amount"], sort=False)
    rows = figures.mean().join(figures.sem().fillna(0).add_suffix("_error")).reset_index()
    return {"rows": rows.to_dict("records"), "first_block": each[0].to_dict("records")}


def cadmium_record(folder: Path, runs: int = CADMIUM_RUNS) -> Record:
    path, table = _read_cadmium(folder)
    fit = sahu.hold_out(table)[0]
    ordered = table.sort_values(["lab", "concentration", "response"])
    return {
        **_about(path, len(table), SEED),
        "fingerprint": fingerprint(table),
        "set_aside": np.flatnonzero(ordered.replicate == 5).tolist(),  # Rows, once sorted.
        **_mean_of_runs(sahu.table6, table, runs),
        "labs": sahu.laboratories(fit, SEED).to_dict("records"),
        "fit": {
            **{name: fit.parameters[name] for name in ("sigma_epsilon", "sigma_eta")},
            "precision_p_value": fit.diagnostics()["unequal precision"].p_value,
        },
    }


def _without(samples: Samples, silent: Hashable) -> Samples:
    fewer = {}
    for amount, readings in samples.items():
        fewer[amount] = {lab: reading for lab, reading in readings.items() if lab != silent}
    return fewer


def table6_with_a_silent_lab(table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    fit, samples = sahu.hold_out(table)
    return every_method(fit, _without(samples, SILENT_LAB), 999, rng)


def gaps_from_print(table: pd.DataFrame) -> pd.DataFrame:
    """The largest miss of the three cadmium estimates, with each laboratory silent in turn."""
    fit, samples = sahu.hold_out(table)
    printed = read_as_printed("sahu_table6").loc[["cadmium"]].query("method == 'wald'")
    rows = []
    for silent in fit.labs:
        results = fit.invert_many(_without(samples, silent), method="wald")
        ours = np.array([result.estimate for result in results.values()])
        gap = np.abs(ours - printed.estimate.to_numpy(float)).max()
        rows.append({"lab": silent, "gap": gap})
    return pd.DataFrame(rows)


def cadmium_guess_record(folder: Path, runs: int = CADMIUM_RUNS) -> Record:
    path, table = _read_cadmium(folder)
    return {
        **_about(path, len(table), SEED),
        **_mean_of_runs(table6_with_a_silent_lab, table, runs),
        "gaps": gaps_from_print(table).to_dict("records"),
    }


def copper_width_ratio(rng: np.random.Generator) -> float:
    """The fiducial interval's width over Wald's, at the top of one simulated copper study."""
    fit, samples = sahu.hold_out(sahu.simulate("copper-like", rng))
    fiducial = fit.invert(samples[200], method="fiducial", rng=rng)
    wald = fit.invert(samples[200], method="wald")
    return (fiducial.high - fiducial.low) / (wald.high - wald.low)


def copper_widths_record(size: int = 300) -> Record:
    ratios = [copper_width_ratio(np.random.default_rng([SEED, k])) for k in range(size)]
    about = {"command": COMMAND, "seed": SEED, "size": size, "simulated": True}
    return {**about, "ratios": np.round(ratios, 4).tolist()}


def _printed_widths(metal: str) -> pd.DataFrame:
    """By amount and method. An interval that was cut off at zero does not show its width."""
    rows = read_as_printed("sahu_table6").loc[metal].set_index("method")[["amount", "low", "high"]]
    rows = rows.astype(float).query("low > 0")
    return rows.assign(width=rows.high - rows.low).pivot_table("width", "amount", "method")


def errors_from_widths(metal: str) -> tuple[float, float]:
    """The σ_ε and σ_η that best give Table 6's Wald and bootstrap widths, with slopes of 1."""
    design, printed = DESIGNS[f"{metal}-like"], _printed_widths(metal)[["wald", "bootstrap"]]
    x, amounts = np.repeat(design.amounts, 4), printed.index.to_numpy(float)

    def misfit(sigmas: Floats) -> Floats:
        at_standards, at_sample = (sigmas[0] ** 2 + (sigmas[1] * v) ** 2 for v in (x, amounts))
        _, covariance = np.polyfit(x, x, 1, w=at_standards**-0.5, cov="unscaled")
        terms = np.vander(amounts, 2)
        variance = (at_sample + np.sum(terms @ covariance * terms, axis=1)) / len(design.readings)
        # Both intervals use maximum likelihood's variances, which are too small by this factor.
        width = 2 * 1.96 * np.sqrt(variance * (len(x) - 2) / len(x))
        return np.log(printed.div(width, axis=0).to_numpy()).ravel()

    sigma_epsilon, sigma_eta = optimize.least_squares(misfit, [1, 0.1], bounds=(0, np.inf)).x
    return float(sigma_epsilon), float(sigma_eta)


def _simulated_widths(design: Design, amounts: Sequence[float], size: int) -> pd.DataFrame:
    rows = []
    for study in range(size):
        rng = np.random.default_rng([SEED, study])
        fit = design.simulate_fit(rng)
        samples = {amount: design.simulate_sample(amount, rng) for amount in amounts}
        fiducial = fit.invert_many(samples, method="fiducial", rng=rng)
        wald = fit.invert_many(samples, method="wald")
        for amount in amounts:
            one, other = fiducial[amount], wald[amount]
            widths = {"fiducial": one.high - one.low, "wald": other.high - other.low}
            rows.append({"amount": amount, **widths, "no_solution": one.n_failed / 10_000})
    return pd.DataFrame(rows)


def fiducial_widths_record(size: int = 500) -> Record:
    """Predict Table 6's fiducial widths from its Wald and bootstrap widths.

    Those widths say nothing of the laboratories' lines. The prediction takes every line to be
    y = x. The "unequal" lines of our invented designs show how much that matters.
    """
    rows, first_block = [], []
    for metal in ("copper", "cadmium"):
        invented, printed = DESIGNS[f"{metal}-like"], _printed_widths(metal)
        sigma_epsilon, sigma_eta = errors_from_widths(metal)
        ones = np.ones(len(invented.readings))
        lines = {
            "equal": (0 * ones, ones),
            "unequal": (invented.model.intercept, invented.model.slope),
        }
        for name, (intercept, slope) in lines.items():
            design = invented._replace(model=Model.of(intercept, slope, sigma_eta, sigma_epsilon))
            widths = _simulated_widths(design, printed.index.tolist(), size)
            first_block += widths.head(len(printed)).to_dict("records")
            for amount, theirs in printed.iterrows():
                own = widths[widths.amount == amount]
                low, median, high = own.fiducial.quantile([0.025, 0.5, 0.975])
                ratio = theirs.fiducial / theirs.wald
                rows.append(
                    {"metal": metal, "lines": name, "amount": amount}
                    | {"sigma_epsilon": sigma_epsilon, "sigma_eta": sigma_eta, "studies": size}
                    | {"low": low, "median": median, "high": high, "wald": own.wald.median()}
                    | {"as_narrow": (own.fiducial <= theirs.fiducial).mean()}
                    | {"ratio_as_small": (own.fiducial / own.wald <= ratio).mean()}
                    | {"no_solution": own.no_solution.mean()}
                )
    about = {"command": COMMAND, "seed": SEED, "size": size, "simulated": True}
    return {**about, "rows": rows, "first_block": first_block}


def noaa_record(folder: Path) -> Record:
    """Several tests can share one curve, and only the first of each counts."""
    path, known = folder / "noaa_microcystin_214.csv", 0.75
    table = pd.read_csv(path)
    table = table[table.plate.isin(table.groupby("curve").plate.first())]
    runs = []
    for _, plate in table.groupby("plate", sort=False):
        standards, control = plate[plate.role == "standard"], plate[plate.role == "control"]
        if len(control):
            curve = invcal.fit(standards.Concentration, standards.Absorbance, "4pl")
            runs.append((curve, control.Absorbance))
    plain, by_misfit = (
        [curve.invert(readings, variance=variance) for curve, readings in runs]
        for variance in (None, "lack-of-fit")
    )
    history, edges = invcal.control_history(plain, known), np.arange(-8, 8.1, 0.5)
    errors = [(result.estimate - known) / result.standard_error for result in plain]
    plates = np.histogram(np.clip(errors, edges[0], edges[-1]), edges)[0]
    quartiles = [
        np.quantile(own, [0.25, 0.5, 0.75]) for own in np.array_split(history.estimate, 10)
    ]
    widths = [np.median([each.high - each.low for each in own]) for own in (plain, by_misfit)]
    return {
        **_about(path, len(plain)),
        "rows": audit.judge_controls(runs, known).to_dict("records"),
        "errors": pd.DataFrame({"centre": edges[1:] - 0.25, "plates": plates}).to_dict("records"),
        "periods": pd.DataFrame(quartiles, columns=["low", "median", "high"]).to_dict("records"),
        "summary": {
            "known": known,
            "drift_p_value": history.drift().p_value,
            "lack_of_fit_coverage": np.mean([known in result for result in by_misfit]),
            "lack_of_fit_width": widths[1] / widths[0],
        },
    }


def ring_trial_record(folder: Path) -> Record:
    path = folder / "ceramide_ring_trial.csv"
    table = pd.read_csv(path, dtype={"lab": str})
    return {**_about(path, len(table), real_trials.SEED), **real_trials.ring_trial(table)}


def real_mixtures_record(folder: Path) -> Record:
    path = folder / "cross_reactive_mixtures.csv"
    table = pd.read_csv(path)
    return {**_about(path, len(table), real_trials.SEED), **real_trials.real_mixtures(table)}


RECORDS: dict[str, Callable[[Path], Record]] = {
    "chemcal": chemcal_record,
    "cadmium": cadmium_record,
    "cadmium-guess": cadmium_guess_record,
    "noaa": noaa_record,
    "real-runs": real_runs_record,
    "statuses": statuses_record,
    "ring-trial": ring_trial_record,
    "real-mixtures": real_mixtures_record,
}
SIMULATED: dict[str, Callable[[], Record]] = {
    "copper-widths": copper_widths_record,
    "fiducial-widths": fiducial_widths_record,
}


def _record(name: str) -> Record:
    if name in SIMULATED:
        return SIMULATED[name]()
    if name not in RECORDS:
        sys.exit(f"There is no record {name!r}; choose from {', '.join([*RECORDS, *SIMULATED])}.")
    if "INVCAL_DATA" not in os.environ:
        sys.exit("Set INVCAL_DATA to the folder that holds the tables; see book/data-sources.md.")
    return RECORDS[name](Path(os.environ["INVCAL_DATA"]))


if __name__ == "__main__":
    for name in sys.argv[1:] or [*RECORDS, *SIMULATED]:
        text = json.dumps(_record(name), indent=1)
        (ROOT / f"data/results/{name}.json").write_text(text + "\n", "utf-8")
