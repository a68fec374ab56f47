"""Read a command's files, choose the analysis that suits them, and run it."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ..._estimators.common import InputError, Message, require
from ..._estimators.common.flags import FLAGS
from ..._estimators.runs.validation import FEWEST_RUNS, Validation, remarks, validate
from ..._version import __version__
from ..reader.cells import letters, refuse_over
from ..reader.doubts import require_both
from ..reader.history import known_amounts
from ..reader.log import ReadLog, as_options, listing
from ..reader.reading import Loaded, load
from ..reader.vocabulary import unit, words
from . import acceptance, additions, checks, curves, doses, laboratories, log_amount, potency
from .options import Options, check_options, honours_uncertainties
from .results import FitSummary, Results
from .wording import errors_for_command, for_command, upper_first

_ANALYSES: dict[str, Callable[[Loaded, Options], Results[object]]] = {
    "curves": curves.run,
    "stated": partial(curves.run, stated=True),
    "laboratories": laboratories.run,
    "additions": additions.run,
    "counts": doses.counted,
    "responses": doses.measured,
    "potency": potency.run,
}
_FOR_VALIDATION = ("tolerance", "keep_failed")
# Failing a column called run, a plate is a run; and failing that, one of the others is.
_RUN_HEADINGS = ("run", "plate", "series", "batch", "day", "date")
_ENDINGS = ("", " id", " no", " number")


@dataclass(frozen=True)
class Run:
    """A command, the options that were given, what was read, and what came of it."""

    command: str
    files: list[str]
    options: Options
    loaded: Loaded
    results: Results[object]

    @property
    def unit(self) -> str:
        """That of the estimates. A potency is a ratio, unless the user names its unit."""
        if "per" in self.loaded.readings:
            heading = self.options.per or self.loaded.log.used_headings["per"][0] or "unit"
            return f"{self.loaded.unit} per {unit(heading) or heading}".strip()
        return self.options.unit if self.command == "potency" else self.loaded.unit

    @property
    def shares_curves(self) -> bool:
        """Whether samples are read from standards' curves, and have no fit of their own."""
        return self.command in ("estimate", "validate") and not self.options.standard_addition

    def title(self, name: str) -> str:
        """What to call one of several fits."""
        word = "Sample"
        if self.shares_curves:
            word = "Plate" if "plate" in self.loaded.readings else "Analyte"
        return name if not name or name.lower().startswith(word.lower()) else f"{word} {name}"

    def methods_paragraph(self) -> str:
        table = self.loaded.readings
        sentences = [*self.loaded.log.methods, *self.results.methods]
        if "dilution" in table and (self.results.table.dilution != 1).any():
            sentences.append("Estimates and limits were multiplied by the dilution factors.")
        if "per" in table:
            sentences.append("They were divided by each sample's mass or volume.")
        if missing := table.y.isna().sum():
            count = f"{missing} of {len(table)}"
            sentences.append(f"Missing or non-numeric readings ({count}) were left out.")
        return " ".join([*sentences, f"Calculations used invcal {__version__}."])

    def notes(self) -> list[str]:
        """What was assumed or not used, and then each cell that was left out."""
        notes = [*self.loaded.log.notes, *self.results.notes]
        limits = (limit for fit in self.results.fits for limit in fit.limits.values())
        if any("below detection limit" in limit.flags for limit in limits):
            notes.insert(0, f"Flag 'below detection limit': {FLAGS['below detection limit']}")
        cells = self.loaded.readings[self.loaded.readings.problem != ""]
        cells = cells.reindex(columns=["sample", "is_standard", "problem", "non_detect"])
        for name, is_standard, problem, non_detect in cells.to_numpy():
            if self.shares_curves and (is_standard or not name):
                owner = "A standard"
            else:
                owner = f"Sample {name!r}" if name else "A response"
            used = non_detect is True and not is_standard
            fate = "taken for a non-detect" if used else "left out"
            notes.append(f"{owner}: {problem}, and was {fate}.")
        return notes

    def first_line(self) -> list[str]:
        """What to give, if a default is wrong for these standards."""
        if not (better := self.results.better_options):
            return []
        if self.loaded.log.doubts:  # A misreading may be what bends the line.
            return ["Settle the doubts below before you choose a model or weights."]
        fault = "do not lie on a straight line"
        if set(better) == {"weights"}:
            fault = "do not scatter equally along the range"
        return [f"Give {as_options(better)}: the standards {fault}."]

    def advice(self) -> list[str]:
        """What each check that warns has found, and what to do about it."""
        advice = []
        for fit in self.results.fits:
            for name, check in fit.warnings.items():
                subject = f"{self.title(fit.name)}, {name}" if fit.name else name
                advice.append(f"{upper_first(subject)}: {check.finding} {check.advice}")
        return advice


@dataclass(frozen=True)
class Validated(Run):
    """``qc`` has the results that the validation rests on, before any dilution is undone."""

    validation: Validation
    qc: pd.DataFrame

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
        """Every check has false alarms, so only those that warn in half the runs are given."""
        fits, advice = self.results.fits, []
        found = [(name, check.advice) for fit in fits for name, check in fit.warnings.items()]
        for name, count in Counter(name for name, _ in found).items():
            if name != "QC samples" and 2 * count >= max(len(fits), 4):
                usual = Counter(text for check, text in found if check == name).most_common(1)[0][0]
                often = f"a warning in {count} of {len(fits)} runs"
                advice.append(f"{upper_first(name)}: {often}. {usual}")
        return advice


@errors_for_command()
def analyse(
    command: str, files: Sequence[str], given: Mapping[str, object], to_xlsx: bool = False
) -> Run:
    """Run a command, with its options under their Python names."""
    require.choice(command, "command", ("estimate", "validate", "dose", "potency"))
    options = Options.of(given)
    if command == "validate":
        return _validate(files, options)
    refuse_over("resamples", options.n_resamples or 0, "--n-resamples", "use fewer")
    loaded = load(files, command, **options.for_reader)
    if to_xlsx:
        refuse_over("readings in an xlsx of results", len(loaded.readings), files[0], "write CSV")
    loaded = replace(loaded, readings=loaded.readings.assign(is_standard=loaded.readings.x.notna()))
    if command == "estimate" and not options.standard_addition:
        loaded, options = log_amount.settle_scales(loaded, options)
        require_both(loaded.readings, loaded.log)
    analysis = _choose(command, loaded, options)
    check_options(analysis, options, loaded.readings.columns)
    if analysis in ("curves", "stated"):
        readings = checks.with_checks(loaded, known_amounts(options.control))
        loaded = replace(loaded, readings=readings)
    try:
        with np.errstate(all="ignore"):  # Whatever goes wrong shows in the results and flags.
            results = _ANALYSES[analysis](loaded, options)
    except np.linalg.LinAlgError:
        raise InputError(f"No fit to {files[0]} could be computed; check its numbers.") from None

    results.flag_left_out()
    if "internal_standard" in loaded.readings:
        acceptance.judge_internal_standard(results, loaded.readings)
    results.finish(in_doubt=bool(loaded.log.doubts))
    _word_for_command(results)
    return Run(command, list(files), options, loaded, results)


def _choose(command: str, loaded: Loaded, options: Options) -> str:
    if command == "potency":
        return "potency"
    if command == "dose":
        return "counts" if "n" in loaded.readings else "responses"
    if honours_uncertainties(loaded, options):
        return "stated"
    if options.standard_addition:
        return "additions"
    return "laboratories" if laboratories.applies(loaded.readings, options.method) else "curves"


def _word_for_command(results: Results[object]) -> None:
    results.notes = list(map(for_command, results.notes))
    for fit in results.fits:
        for name, check in fit.checks.items():
            if isinstance(check.finding, Message) or isinstance(check.advice, Message):
                finding = for_command(check.finding, partial(_address, fit))
                fit.checks[name] = replace(check, finding=finding, advice=for_command(check.advice))


def _address(fit: FitSummary[object], position: int) -> str:
    """Where in the user's file a fitted reading is."""
    cell = fit.readings.iloc[fit.readings.index.tolist().index(fit.fitted_rows[position])]
    if well := cell.get("well"):
        return f"well {well}"
    return f"column {letters(int(cell.column))}" if cell.turned else f"row {cell.row + 1}"


def _validate(files: Sequence[str], options: Options) -> Validated:
    """Read each run's QC samples from its own curve, and validate from them."""
    require.probability(options.tolerance, "--tolerance")
    if options.names_column("per"):
        raise InputError("QC samples are judged in the standards' unit; leave out --per.")
    if options.standard_addition:
        raise InputError("QC samples are read from a run's curve; leave out --standard-addition.")
    for_runs = {name: value for name, value in options.given.items() if name not in _FOR_VALIDATION}
    if "plate" not in for_runs:
        for_runs["plate"] = _heading_of_runs(files, options)
    each = analyse("estimate", files, for_runs)
    _require_runs(each)
    qc, level = _qc_results(each), options.confidence_level
    validation = validate(qc, qc.known, qc.run, level, set_aside=not options.keep_failed)
    return Validated("validate", each.files, options, each.loaded, each.results, validation, qc)


def _heading_of_runs(files: Sequence[str], options: Options) -> str | None:
    """The column that names the runs. Separate tables are runs without one."""
    log = ReadLog()
    # Naming the column may cure an error. If not, the second reading will raise it again.
    with suppress(InputError):
        load(files, "estimate", log, **options.for_reader)
    headings = {words(heading): heading for heading in log.headings}
    usual = (name + ending for name in _RUN_HEADINGS for ending in _ENDINGS)
    return next((headings[name] for name in usual if name in headings), None)


def _qc_results(each_run: Run) -> pd.DataFrame:
    results, notes = each_run.results.table.rename(columns={"plate": "run"}), []
    kinds = {
        "have no known amount": results.known.isna(),
        "are blanks, which have no relative error": results.known <= 0,
        "have no result": (results.known > 0) & results.estimate.isna(),
    }
    for reason, rows in kinds.items():
        if rows.any():
            runs = listing(results.run[rows])
            notes.append(f"{rows.sum()} sample(s) {reason}, and were not used; in runs {runs}.")
    each_run.loaded.log.notes[:0] = notes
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
            heading = each_run.options.given.get(column, column)
            remedy = as_options({"where": f"{heading}={readings[column].iloc[0]}"})
            raise InputError(f"A validation is of one {column}; pick it, as with {remedy}.")
    runs = readings.plate.nunique() if "plate" in readings else 1
    if runs < FEWEST_RUNS:
        raise InputError(
            f"{file} seems to contain {runs} run(s), and a validation needs {FEWEST_RUNS}. Give "
            "more files, or name the column of runs with --run."
        )
