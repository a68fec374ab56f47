"""The real series of runs, each judged by its earlier runs alone. ``tools.record`` records them."""

import hashlib
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import invcal
from invcal.papers import audit
from invcal.papers.audit._runs import QCRun

from . import ROOT


def _as_it_is(table: pd.DataFrame) -> pd.DataFrame:
    return table


def _noaa(table: pd.DataFrame) -> pd.DataFrame:
    """Several tests can share one curve, and only the first of each counts."""
    table = table[table.plate.isin(table.groupby("curve").plate.first())]
    known = table.Concentration.mask(table.role == "control", 0.75)
    return table.assign(run=table.plate, concentration=known, response=table.Absorbance, sample=0)


def _standards_as_qc(run: str, x: str, y: str) -> Callable[[pd.DataFrame], pd.DataFrame]:
    """For a series with no QC samples: withhold its third lowest and third highest standards."""

    def arrange(table: pd.DataFrame) -> pd.DataFrame:
        levels = sorted(table[x].unique())
        role = table[x].isin([levels[2], levels[-3]]).map({True: "control", False: "standard"})
        named = {"run": table[run], "concentration": table[x], "response": table[y]}
        return table.assign(**named, role=role, sample=table.index)

    return arrange


def _target(name: str) -> Callable[[pd.DataFrame], pd.DataFrame]:
    """A qPCR target. Its amounts, and so its limits and their score, are in log₁₀ copies."""
    return lambda table: table[table.analyte == name].assign(
        concentration=lambda own: np.log10(own.concentration)
    )


@dataclass(frozen=True)
class Series:
    file: str
    fit: str = "line"
    model: str = "line"
    arrange: Callable[[pd.DataFrame], pd.DataFrame] = _as_it_is
    shaped: bool = False

    def path(self, folder: Path) -> Path:
        return (ROOT if self.file.startswith("data/") else folder) / self.file

    def runs(self, folder: Path, weights: str | None = None) -> dict[Hashable, QCRun]:
        runs: dict[Hashable, QCRun] = {}
        for name, rows in self.arrange(pd.read_csv(self.path(folder))).groupby("run", sort=False):
            standards = rows[rows.role == "standard"]
            qc = rows[(rows.role == "control") & (rows.concentration > 0)]
            if len(qc):
                curve = invcal.fit(standards.concentration, standards.response, self.model, weights)
                samples = qc.groupby(["sample", "concentration"], sort=False)
                runs[name] = (
                    curve,
                    [(own.concentration.iloc[0], own.response) for _, own in samples],
                )
        return runs


SERIES = {
    "NOAA microcystin": Series("noaa_microcystin_214.csv", "4PL", "4pl", _noaa, shaped=True),
    "Ammonia": Series("runs/compass_nh3.csv", shaped=True),
    "Phosphate": Series("runs/compass_po4.csv", shaped=True),
    "DNase": Series(
        "data/measurements/dnase.csv", "4PL", "4pl", _standards_as_qc("Run", "conc", "density")
    ),
    "Relaxin": Series("curves/relaxin.csv", "4PL", "4pl", _standards_as_qc("Run", "conc", "cAMP")),
    "qPCR, SVC": Series("runs/usgs_qpcr.csv", "line in log x", arrange=_target("SVC")),
    "qPCR, BHC": Series("runs/usgs_qpcr.csv", "line in log x", arrange=_target("BHC")),
    "SFSTP": Series("runs/sfstp.csv"),
    "Pyrene": Series("runs/inra_pyrene.csv"),
    "Microcystin 2016": Series("runs/microcystin2016.csv", "4PL", "4pl"),
}


def _qc_series(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(role=table.kind.replace("qc", "control"), concentration=table.known)


# The rules for a status, and for setting runs aside, were chosen with these four in view. One more
# rule, that drift too is judged by its size, was added after seeing the other series.
QC_SERIES = {
    "Butylparaben": Series("qc-series/epa_butylparaben.csv", arrange=_qc_series),
    "Chloride": Series("qc-series/compass_ic_cl.csv", arrange=_qc_series),
    "Methane": Series("qc-series/compass_gc_ch4.csv", arrange=_qc_series),
    "Organic carbon": Series("qc-series/compass_npoc.csv", arrange=_qc_series),
}


def _rows(name: str, table: pd.DataFrame) -> list[dict[Hashable, object]]:
    plain = table.astype(object).where(table.notna(), None)
    return [{"series": name, **row} for row in plain.to_dict("records")]


def real_runs_record(folder: Path, names: Iterable[str] = SERIES) -> dict[str, Any]:
    record: dict[str, Any] = {"command": "python -m tools.record real-runs"}
    record |= {"series": [], "rows": [], "levels": []}
    for name in names:
        series = SERIES[name]
        judged = audit.judge_runs(series.runs(folder))
        plain = judged[judged.rule == "plain"]
        about: dict[str, object] = {
            "series": name,
            "input": series.file,
            "input_sha256": hashlib.sha256(series.path(folder).read_bytes()).hexdigest(),
            "fit": series.fit,
            "shaped": series.shaped,
            "runs": plain.run.nunique(),
            "levels": plain.known.nunique(),
        }
        if plain.run.nunique() >= 3:
            validation = invcal.validate(plain, plain.known, plain.run)
            about |= {"failed": len(validation.failed), "flags": "; ".join(validation.flags)}
            # A level's amount is a value from the table, so only its rank is kept.
            table = validation.to_frame()
            record["levels"] += _rows(name, table.assign(level=table.index + 1))
        record["series"].append(about)
        record["rows"] += _rows(name, audit.compare_rules(judged))
    return record


def _counts(judged: pd.DataFrame) -> dict[str, float]:
    """A result is good if its limits contain the truth and it is within 10% of it."""
    error, ok = (judged.estimate / judged.known - 1).abs(), judged.status == "ok"
    good, lowest = judged.held & (error <= 0.1), judged.known <= 1.1 * judged.known.min()
    counts = {
        "covered": judged.held,
        "not_detected": judged.status == "not detected",
        "good": good,
        "ok": ok,
        "good_and_ok": good & ok,
        "ok_and_covered": ok & judged.held,
        "ok_and_within_20": ok & (error <= 0.2),
    }
    return {
        "results": len(judged),
        **{name: int(chosen.sum()) for name, chosen in counts.items()},
        "median_width": float(judged.width.median()),
        "median_width_at_lowest": float(judged.width[lowest].median()),
    }


def statuses_record(folder: Path, names: Iterable[str] = (*QC_SERIES, *SERIES)) -> dict[str, Any]:
    """Every rule is counted on the same results: those that have three runs before them."""
    rows, inputs = [], {}
    for name in names:
        series = (QC_SERIES | SERIES)[name]
        inputs[series.file] = hashlib.sha256(series.path(folder).read_bytes()).hexdigest()
        for weights in (None, "auto"):
            judged = audit.judge_runs(series.runs(folder, weights))
            judged = judged[judged.result.isin(judged.result[judged.rule == "validate"])]
            about = {"series": name, "shaped": name in QC_SERIES, "weights": weights or "none"}
            for rule, own in judged[judged.rule != "control_history"].groupby("rule"):
                rows.append({**about, "rule": rule, **_counts(own)})
    return {"command": "python -m tools.record statuses", "input_sha256": inputs, "rows": rows}
