"""``invcal validate``: read each run's QC samples from its own curve, and validate from them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from ..._estimators.common import require
from ..._estimators.common.require import InputError
from ..._estimators.curves.stated_curve import StatedCurve
from ..._estimators.runs.validation import FEWEST_RUNS, Validation, remarks, validate
from ..reader.history import known_amounts
from ..reader.log import ReadLog, listing, option
from ..reader.reading import load
from ..reader.vocabulary import words
from .options import Options, refuse_conflicts
from .run import Run, analyse
from .wording import errors_for_command, upper_first

_OWN = ("control", "tolerance", "keep_failed")
# Failing a column called run, a plate is a run; and failing that, one of the others is.
_RUN_HEADINGS = ("run", "plate", "series", "batch", "day", "date")
_ENDINGS = ("", " id", " no", " number")


@dataclass(frozen=True)
class Validated(Run):
    """``qc`` has the results that the validation rests on, before any dilution is undone."""

    validation: Validation
    qc: pd.DataFrame
    qc_notes: list[str]

    def notes(self) -> list[str]:
        return [*self.qc_notes, *super().notes()]

    @property
    def rests_on_stated_uncertainties(self) -> bool:
        return isinstance(self.results.fits[0].model, StatedCurve)

    def methods_paragraph(self) -> str:
        validation = self.validation
        count = len(validation.set_aside)
        aside = f" Failed runs ({count}) were set aside." if count else ""
        return (
            f"{super().methods_paragraph()} Bias, repeatability and intermediate precision "
            f"were estimated at each level by one-way analysis of variance of {len(self.qc)} QC "
            f"results in {self.qc.run.nunique()} runs.{aside} The "
            f"accuracy profile is the {100 * validation.confidence_level:g}% prediction interval "
            "for the error of one result in a new run, with Satterthwaite's degrees of freedom."
        )

    def findings(self) -> list[str]:
        """The verdict on the method, and then what is wrong with it."""
        tolerance = self.options.tolerance
        valid, levels = self.validation.valid_range(tolerance), self.validation.levels
        where = "at no QC level"
        if valid and valid[0] == valid[1]:
            where = f"at {valid[0]:.4g} {self.unit}"
        elif valid:
            where = f"from {valid[0]:.4g} to {valid[1]:.4g} {self.unit}"
        verdict = f"The accuracy profile is within ±{100 * tolerance:g}% {where.strip()}."
        if len(levels) == 1:
            verdict += " One QC level says nothing of other amounts."
        return [verdict, *remarks(self.validation)]

    def advice(self) -> list[str]:
        """Any check warns of some sound curves, so only those that warn of half are given."""
        fits, advice = self.results.fits, []
        found = [(name, check.advice) for fit in fits for name, check in fit.warnings.items()]
        for name, count in Counter(name for name, _ in found).items():
            if name != "QC samples" and 2 * count >= max(len(fits), 4):
                usual = Counter(text for check, text in found if check == name).most_common(1)[0][0]
                advice.append(
                    f"{upper_first(name)}: a warning in {count} of {len(fits)} runs. {usual}"
                )
        return advice


@errors_for_command()
def run_command(
    command: str, files: Sequence[str], given: Mapping[str, object], to_xlsx: bool = False
) -> Run:
    """Run ``validate``, or any command that it builds on."""
    if command != "validate":
        return analyse(command, files, given, to_xlsx)
    options = Options.of(given)
    require.probability(options.tolerance, "--tolerance")
    refuse_conflicts("validation", options)
    for_runs = {name: value for name, value in options.given.items() if name not in _OWN}
    if "plate" not in for_runs:
        for_runs["plate"] = _heading_of_runs(files, options)
    each = analyse("estimate", files, for_runs)
    notes: list[str] = []
    qc = _qc_results(each, known_amounts(options.control), notes)
    level, keep = options.confidence_level, options.keep_failed
    validation = validate(qc, qc.known, qc.run, level, set_aside=not keep)
    return Validated(command, each.files, options, each.loaded, each.results, validation, qc, notes)


def _heading_of_runs(files: Sequence[str], options: Options) -> str | None:
    """The column that names the runs. Separate tables are runs without one."""
    log = ReadLog()
    # The column may lift a refusal. If not, the second reading will repeat it.
    with suppress(InputError):
        load(files, "estimate", log, **options.for_reader)
    headings = {words(heading): heading for heading in log.headings}
    usual = (name + ending for name in _RUN_HEADINGS for ending in _ENDINGS)
    return next((headings[name] for name in usual if name in headings), None)


def _qc_results(each_run: Run, named: Mapping[str, float], notes: list[str]) -> pd.DataFrame:
    _require_runs(each_run)
    results = each_run.results.table.rename(columns={"plate": "run"})
    if absent := sorted(named.keys() - set(results["sample"])):
        file = each_run.files[0]
        raise InputError(f"No sample in {file} is called {absent[0]!r}; check --control.")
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


def _require_runs(each_run: Run) -> None:
    readings, file = each_run.loaded.readings, each_run.files[0]
    for column in ("analyte", "lab"):
        if column in readings and readings[column].nunique() > 1:
            remedy = option(
                "where", f"{each_run.options.given.get(column, column)}={readings[column].iloc[0]}"
            )
            raise InputError(f"A validation is of one {column}; pick it, as with {remedy}.")
    runs = readings.plate.nunique() if "plate" in readings else 1
    if runs < FEWEST_RUNS:
        raise InputError(
            f"{file} seems to contain {runs} run(s), and a validation needs {FEWEST_RUNS}. Give "
            "more files, or name the column of runs with --run."
        )
    if "known" in readings:
        keys = [key for key in ("plate", "sample", "dilution") if key in readings]
        amounts = readings[~readings.is_standard].groupby(keys).known.nunique()
        if len(unclear := amounts.index[amounts > 1]):
            run, name, *_ = unclear[0]
            raise InputError(
                f"In run {run!r}, the QC sample {name!r} has several concentrations. Give each its "
                "own name, or --sample none to make each row a result."
            )
