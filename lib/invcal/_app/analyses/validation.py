"""``invcal validate``: read each run's QC samples from its own curve, and validate from them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..._estimators.common import require
from ..._estimators.common.require import InputError
from ..._estimators.curves.stated_curve import StatedCurve
from ..._estimators.runs.validation import FEWEST_RUNS, Validation, remarks, validate
from ..reader.history import known_amounts
from ..reader.log import ReadLog, listing, option
from ..reader.reading import load
from ..reader.vocabulary import words
from .advice import as_options
from .run import Analysis, analyse, reader_options

_OWN = ("control", "tolerance", "keep_failed")
# Failing a column called run, a plate is a run; and failing that, one of the others is.
_RUN_HEADINGS = ("run", "plate", "series", "batch", "day", "date")
_ENDINGS = ("", " id", " no", " number")


@dataclass(frozen=True)
class Validated(Analysis):
    """``qc`` has the results that the validation rests on, before any dilution is undone."""

    validation: Validation
    tolerance: float
    qc: pd.DataFrame
    each_run: Analysis
    own_notes: list[str]

    @property
    def notes(self) -> list[str]:
        return [*self.own_notes, *self.each_run.notes]

    @property
    def rests_on_stated_uncertainties(self) -> bool:
        return isinstance(self.outcome.fittings[0].model, StatedCurve)

    @property
    def methods_paragraph(self) -> str:
        validation = self.validation
        aside = f" Failed runs ({len(validation.set_aside)}) were set aside."
        return (
            f"{self.each_run.methods_paragraph} Bias, repeatability and intermediate precision "
            f"were estimated at each level by one-way analysis of variance of {len(self.qc)} QC "
            f"results in {self.qc.run.nunique()} runs.{aside * bool(validation.set_aside)} The "
            f"accuracy profile is the {100 * validation.confidence_level:g}% prediction interval "
            "for the error of one result in a new run, with Satterthwaite's degrees of freedom."
        )

    def title(self, name: str) -> str:
        return name if name.lower().startswith(("run", "plate")) else f"Run {name}"

    def findings(self) -> list[str]:
        """The verdict on the method, and then what is wrong with it."""
        valid, levels = self.validation.valid_range(self.tolerance), self.validation.levels
        where = "at no QC level"
        if valid and valid[0] == valid[1]:
            where = f"at {valid[0]:.4g} {self.unit}"
        elif valid:
            where = f"from {valid[0]:.4g} to {valid[1]:.4g} {self.unit}"
        verdict = f"The accuracy profile is within ±{100 * self.tolerance:g}% {where.strip()}."
        if len(levels) == 1:
            verdict += " One QC level says nothing of other amounts."
        return [verdict, *remarks(self.validation)]

    def warnings(self) -> Iterator[str]:
        """Any check warns of some sound curves, so only those that warn of half are given."""
        fittings = self.outcome.fittings
        found = [(n, c) for f in fittings for n, c in f.checks.items() if c.status == "warning"]
        for name, count in Counter(name for name, _ in found).items():
            if name != "QC samples" and 2 * count >= max(len(fittings), 4):
                advice = Counter(c.advice for n, c in found if n == name).most_common(1)[0][0]
                yield (
                    f"{name[0].upper()}{name[1:]}: a warning in {count} of {len(fittings)} runs. "
                    f"{as_options(advice)}"
                )


def validated(files: Sequence[str], options: Mapping[str, Any]) -> Validated:
    tolerance = require.probability(options.get("tolerance", 0.15), "--tolerance")
    rest = {name: value for name, value in options.items() if name not in _OWN}
    if "per" in rest:
        raise InputError("QC samples are judged in the standards' unit; leave out --per.")
    if rest.get("standard_addition"):
        raise InputError(
            "A validation reads QC samples from each run's standards; leave out "
            "--standard-addition."
        )
    each_run = analyse("estimate", files, _with_runs(files, rest))
    notes: list[str] = []
    qc = _qc_results(each_run, known_amounts(options.get("control", [])), notes)
    level, keep = each_run.outcome.confidence_level, options.get("keep_failed")
    validation = validate(qc, qc.known, qc.run, level, set_aside=not keep)
    shared = ("validate", list(files), dict(options), each_run.loaded, each_run.outcome)
    return Validated(*shared, validation, tolerance, qc, each_run, notes)


def _with_runs(files: Sequence[str], options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, with the column that names the runs. Separate tables are runs without one."""
    options, log = dict(options), ReadLog()
    if "plate" not in options:
        # The column may lift a refusal. If not, the second reading will repeat it.
        with suppress(InputError):
            load(files, "estimate", log, **reader_options(options))
        headings = {words(heading): heading for heading in log.headings}
        usual = (name + ending for name in _RUN_HEADINGS for ending in _ENDINGS)
        if found := next((headings[name] for name in usual if name in headings), None):
            options["plate"] = found
    return options


def _qc_results(each_run: Analysis, named: Mapping[str, float], notes: list[str]) -> pd.DataFrame:
    _require_runs(each_run)
    results = each_run.outcome.results.rename(columns={"plate": "run"})
    for name in named.keys() - set(results["sample"]):
        raise InputError(f"No sample in {each_run.files[0]} is called {name!r}; check --control.")
    results["known"] = results["sample"].map(named).astype(float).fillna(results.known)
    kinds = {
        "have no known amount": results.known.isna(),
        "are blanks, which have no relative error": results.known <= 0,
        "have no result": (results.known > 0) & results.estimate.isna(),
    }
    for reason, rows in kinds.items():
        if rows.any():
            runs = listing(results.run[rows])
            notes.append(f"{rows.sum()} sample(s) {reason}, and were not used; in runs {runs}.")
    qc = results[(results.known > 0) & results.estimate.notna()].reset_index(drop=True)
    if qc.empty:
        raise InputError(
            f"{each_run.files[0]} has no QC results. Give each QC sample its concentration, and "
            "the word control in a column headed role; or name it, as in --control QC=0.75."
        )
    numbers = qc[["known", "estimate", "low", "high"]].div(qc.get("dilution", 1), axis=0)
    return qc[["run", "sample"]].join(numbers)


def _require_runs(each_run: Analysis) -> None:
    readings, file = each_run.loaded.readings, each_run.files[0]
    for column in ("analyte", "lab"):
        if column in readings and readings[column].nunique() > 1:
            remedy = option(
                "where", f"{each_run.options.get(column, column)}={readings[column].iloc[0]}"
            )
            raise InputError(f"A validation is of one {column}; pick it, as with {remedy}.")
    runs = readings.plate.nunique() if "plate" in readings else 1
    if runs < FEWEST_RUNS:
        raise InputError(
            f"{file} seems to hold {runs} run(s), and a validation needs {FEWEST_RUNS}. Give more "
            "files, or name the column of runs with --run."
        )
    if "known" in readings:
        keys = [key for key in ("plate", "sample", "dilution") if key in readings]
        amounts = readings[readings.x.isna()].groupby(keys).known.nunique()
        for run, name, *_ in amounts.index[amounts > 1]:
            raise InputError(
                f"In run {run!r}, the QC sample {name!r} has several concentrations. Give each its "
                "own name, or --sample none to make each row a result."
            )
