"""``invcal estimate``: a curve for each plate, and each sample read back from its own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType

import numpy as np
import pandas as pd

from ..._estimators.common.arrays import Bools
from ..._estimators.common.require import InputError
from ..._estimators.curves.request import BOOTSTRAP_METHODS, Request
from ..._estimators.runs.controls import ControlHistory
from ..._estimators.runs.validation import Validation
from ..reader.assemble import curve_names
from ..reader.cells import refuse_over
from ..reader.log import option
from ..reader.records import where
from ..reader.vocabulary import marks_blank
from . import acceptance, dilutions, methods
from .logs import qpcr as pcr
from .logs import scale as log_scale
from .outcome import (
    BENCH_COLUMNS,
    NUMBERS,
    Fitting,
    Outcome,
    at_best,
    completed,
    with_flag,
)
from .plates.batches import Recipe
from .plates.fitting import fit_plates
from .plates.progress import progress
from .plates.reading import Reader
from .samples import Samples

_NO_UNKNOWNS = (
    "Every row has a concentration, so there are no unknowns. If those were added to a sample, "
    "give --standard-addition."
)


def estimate(
    table: pd.DataFrame,
    *,
    model: str = "line",
    weights: str | None = None,
    log_response: bool = False,
    log_amount: bool = False,
    qpcr: bool = False,
    robust: bool = False,
    fixed: Sequence[str] = (),
    method: str = "inversion",
    confidence_level: float = 0.95,
    variance: str | None = None,
    adjust: str | None = None,
    n_resamples: int | None = None,
    seed: int | None = None,
    controls: Validation | ControlHistory | None = None,
    control: Mapping[str, float] = MappingProxyType({}),
    n_readings: int | None = None,
    ich_q2: bool = False,
    ich_m10: bool = False,
    combine_dilutions: bool = False,
) -> Outcome:
    """The whole step from a table that has been read to its results.

    The samples named in ``control`` are not widened, so that their results can join the history.
    """
    keys = [key for key in ("plate", "analyte", "sample", "dilution", "per") if key in table]
    if controls is not None and {"analyte", "per"} & set(keys):
        raise InputError(
            "A history of controls is of one analyte, in the standards' unit; leave out --per, "
            "and pick the analyte with --where."
        )
    if combine_dilutions:
        dilutions.check_options(table, method, variance, adjust, controls)
    notes, log_amount = notes_on_samples(table, log_amount or qpcr), log_amount or qpcr
    if log_amount:
        table = log_scale.with_blanks_apart(table, qpcr)
    if qpcr:
        pcr.check_options(log_response)
        table = pcr.with_non_detects(table, notes)
    if log_response:
        _require_positive(table)
    stated = table["known"] if "known" in table else float("nan")
    table = table.assign(known=table["sample"].map(control).astype(float).fillna(stated))
    number, names = pd.factorize(curve_names(table))
    refuse_over("curves", len(names), table.source.iloc[0])
    in_order = np.all(number[:-1] <= number[1:])  # Then a large table need not be copied.
    by_plate = table if in_order else table.iloc[np.argsort(number, kind="stable")]
    resampled = method in BOOTSTRAP_METHODS
    seed = (seed or 0) if resampled else seed
    total = len(table[table.x.isna() & table.y.notna()].drop_duplicates(keys)) if adjust else 0
    n_unknowns = max(total, 1) if adjust else None
    request = Request(
        method, confidence_level, variance, adjust=adjust, n_unknowns=n_unknowns,
        n_resamples=n_resamples, rng=seed,
    )  # fmt: skip

    recipe = Recipe(model, weights, log_response, robust, fixed, log_amount)
    failures: list[str] = []
    what = "analyte" if keys[0] == "analyte" else "plate"
    fitted, together = fit_plates(by_plate, recipe, qpcr, ich_q2, confidence_level, what, failures)

    samples = Samples.of(by_plate[by_plate.x.isna()], keys)
    plate = names.get_indexer(pd.Index(curve_names(samples.table)))
    reader = Reader(samples, plate, request, n_readings)
    curves = {place: fitting.model for place, fitting in fitted.items()}
    results = reader.results(curves, together, controls, control)
    short = np.isin(plate, number[(table.x.notna() & table.y.isna()).to_numpy()])
    results = finish(results, short, np.isin(plate, list(fitted)))

    with_qcs, failing = set(), set()
    if "recovery_percent" in results:
        with_qcs = set(plate[results.recovery_percent.notna().to_numpy()].tolist())
        failing = set(plate[acceptance.failed_controls(results).to_numpy()].tolist())
    parts, done = [], 0
    with progress("Judging runs", len(fitted)) as advance:
        for place, fitting in fitted.items():
            advance(1)
            # Cutting out a plate's results costs more than its fit, so most are spared that.
            if not (place in failing or log_amount or ich_m10 or combine_dilutions):
                if place in with_qcs:
                    checks = {"QC samples": acceptance.QCS_PASS, **fitting.checks}
                    fitted[place] = replace(fitting, checks=checks)
                continue
            rows = reader.of_plate(place)
            own = results.iloc[rows].reset_index(drop=True)
            if not own.n.any():
                own = own.drop(columns=["estimate", "status", "recovery_percent"], errors="ignore")
            if log_amount:
                checks, own = log_scale.judge_blanks(fitting, own, qpcr)
                fitting = replace(fitting, checks={**checks, **fitting.checks})
            fitted[place], own = judge_run(fitting, own, ich_m10)
            if combine_dilutions and "estimate" in own:
                own = dilutions.combined(own, fitting.model, confidence_level, notes)
            parts += [results.iloc[done : rows.start]] if done < rows.start else []
            parts.append(own)
            done = rows.stop
    results = pd.concat([*parts, results.iloc[done:]], ignore_index=True)
    if "per" in results and "estimate" in results:
        results[NUMBERS] = results[NUMBERS].div(results.per, axis=0)
    fittings, notes = list(fitted.values()), notes + failures

    paragraph = methods.curves(fittings, weights, robust, request)
    if qpcr:
        paragraph += pcr.methods(fittings, table)
    if n_readings:
        paragraph += f" Each sample's response was given as the mean of {n_readings} readings."
    if combine_dilutions:
        paragraph += f" {dilutions.METHODS}"
    if controls:
        paragraph += f" {methods.controls(controls)}"
        notes += [f"{line.removesuffix('.')}." for line in repr(controls).splitlines()]
    if control:
        notes.append("The controls' own limits are not widened, so they can join the history.")
    joined = completed(results, keys, BENCH_COLUMNS)
    if qpcr:
        joined = pcr.with_verdicts(joined, table)
    return Outcome(joined, fittings, method, confidence_level, paragraph, notes, seed)


def judge_run(
    fitting: Fitting, results: pd.DataFrame, ich_m10: bool
) -> tuple[Fitting, pd.DataFrame]:
    """Add the checks that need the samples' results, and let them lower those results' status."""
    curve, checks = fitting.model, {}
    rulings: dict[str, acceptance.Ruling | None] = {}
    if ich_m10:
        rulings["ICH M10"] = acceptance.ich_m10(curve, fitting.readings)
    rulings["QC samples"] = acceptance.quality_controls(results)
    if ich_m10 and "status" in results:  # M10's range starts at the lowest standard above zero.
        low = results.estimate / results.get("dilution", 1) < curve.x[curve.x > 0].min()
        results["status"] = at_best(results.status, "below quantification limit", low)
    for name, ruling in rulings.items():
        if ruling:
            checks[name] = ruling.check
        if ruling and "status" in results:
            results["status"] = at_best(results.status, ruling.status)
    # A verdict on the run is read before the details of its fit.
    return replace(fitting, checks={**checks, **fitting.checks}), results


def lacks_a_standard(rows: pd.DataFrame) -> bool:
    return bool((rows.x.notna() & rows.y.isna()).any())


def finish(results: pd.DataFrame, short: Bools | bool, fitted: Bools | bool = True) -> pd.DataFrame:
    """Undo each sample's dilution, find QCs' recoveries, and flag what happened to its curve.

    That curve is ``short`` if one of its standards had no reading.
    """
    for name in NUMBERS if "dilution" in results and "estimate" in results else ():
        results[name] = results[name] * results.dilution
    if "estimate" in results:
        results["recovery_percent"] = (
            100 * results.estimate / results.known.where(results.known > 0)
        )
    results["flags"] = with_flag(results["flags"], "standard left out", short & fitted)
    results["flags"] = with_flag(results["flags"], "no fit", np.logical_not(fitted))
    return results


def notes_on_samples(table: pd.DataFrame, log_amount: bool = False) -> list[str]:
    """Entries that are allowed, but are more often slips."""
    unknown = table.x.isna()
    names, known = table["sample"][unknown], table["sample"][~unknown]
    notes = [] if unknown.any() else [_NO_UNKNOWNS]
    both = names[names.isin(known.unique())]
    if len(both):
        notes.append(
            f"{both.iloc[0]!r} names both a standard and an unknown. If they are one standard, "
            "repeat its concentration on each row."
        )
    blanks = [name for name in names.unique() if name[:2].lower() == "bl" and marks_blank(name)]
    if blanks and not log_amount:
        as_standard = option("standards", f"{blanks[0]}=0")
        notes.append(f"{blanks[0]!r} was read as an unknown. To fit it, give {as_standard}.")
    if "dilution" in table and (table.dilution[~unknown] != 1).any():
        notes.append("A standard's dilution is not used: its concentration is taken as written.")
    return notes


def _require_positive(table: pd.DataFrame) -> None:
    if (table.y <= 0).any():
        row = table[table.y <= 0].iloc[0]
        raise InputError(
            f"{where(row)} holds {row.y:g}, which has no logarithm; give responses with no blank "
            "subtracted, or leave out --log-response."
        )
