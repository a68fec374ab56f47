"""What every analysis hands to the outputs."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..._estimators.common.estimate import Estimate
from ..._estimators.common.flags import FLAGS, STATUSES, gravest
from ..._estimators.common.require import InputError
from ..._estimators.common.significance import SignificanceTest, rejects
from ..._estimators.curves.curve import Curve
from ..._estimators.curves.detection_limits import Threshold
from ..._estimators.curves.diagnostics import Check

T = TypeVar("T")

NUMBERS = ["estimate", "low", "high", "standard_error", "gap_low", "gap_high"]
COLUMNS = ["n", *NUMBERS[:3], "shape", "flags", "standard_error", "df", *NUMBERS[4:], "left_out"]
COLUMNS += ["status"]
BENCH_COLUMNS = ["mean_response", "cv_percent", "known", "recovery_percent"]  # For concentrations.
INTERNAL = "internal_standard_percent"  # A last column, where there is an internal standard.
# With stated uncertainties, the last columns: each source's share of a result's variance.
BUDGET = {
    "readings": "from_readings_percent",
    "standards' responses": "from_responses_percent",
    "standards' amounts": "from_amounts_percent",
}

# These flags come from the file, and not from an estimator.
FILE_FLAGS = {
    "file in doubt": (
        "Something in the file may change these results. Each doubt names the option that "
        "settles it."
    ),
    "dilutions disagree": (
        "This sample's dilutions give amounts that differ by more than chance allows (p < 0.05), "
        "as when its matrix interferes. Run it again without --combine-dilutions to see each."
    ),
    "reading left out": (
        "A reading of this sample is empty or not a number, so the result rests on the others, if "
        "any. If it was off the scale, they give a biased answer: dilute and read it again."
    ),
    "non-detects": (
        "Some of this sample's wells did not amplify. They held the least, so the result from the "
        "others is biased high, and its limits do not allow for that. Report it as detected."
    ),
    "no amplification": (
        "No well of this sample has a Cq. The curve gives it no upper limit; the assay's detection "
        "limit, found from replicates of weak standards, serves as one."
    ),
    "near a blank": (
        "A blank or no-template control reads like more than a tenth of this result, so much of "
        "the result may be contamination or background."
    ),
    "standard left out": (
        "A standard's reading is empty or not a number, so the fit was made without it."
    ),
    "control failed": (
        "This plate's control was further out than even its widened limits allow. That befalls "
        "one sound plate in twenty; if it is far out, run the plate again."
    ),
    "no fit": "The model could not be fitted to this part of the file; a note says why.",
}
MEANINGS = {**FLAGS, **FILE_FLAGS}
_FILE_STATUSES = {
    "reading left out": "check",
    "dilutions disagree": "check",
    "control failed": "check",
    "no fit": "do not use",
}


@dataclass(frozen=True)
class Fitting:
    """One fitted model, the readings that belong to it, and what is known of its quality."""

    name: str
    model: Any
    readings: pd.DataFrame
    parameters: Mapping[str, float]
    standard_errors: Mapping[str, float]
    checks: Mapping[str, Check]
    limits: Mapping[str, Threshold] = field(default_factory=dict)
    anova: pd.DataFrame | None = None
    efficiency: Estimate | None = None  # Of a qPCR.

    @property
    def calibrates(self) -> bool:
        """Whether it is a curve from which samples are read. Only that kind has limits too."""
        return isinstance(self.model, Curve) and bool(self.limits)


@dataclass(frozen=True)
class Outcome:
    """``results`` has the columns that name a row, then ``COLUMNS`` and any ``BENCH_COLUMNS``."""

    results: pd.DataFrame
    fittings: list[Fitting]
    method: str
    confidence_level: float
    methods_paragraph: str
    notes: list[str] = field(default_factory=list)
    seed: int | None = None

    @property
    def keys(self) -> list[str]:
        values = [*COLUMNS, *BENCH_COLUMNS, INTERNAL, *BUDGET.values()]
        return [name for name in self.results.columns if name not in values]

    @property
    def statuses(self) -> dict[str, str]:
        """Each status but "ok" that some result has, with its meaning."""
        given = set(self.results.status) - {"ok"}
        return {status: meaning for status, meaning in STATUSES.items() if status in given}

    @property
    def flags(self) -> dict[str, str]:
        """Each flag that some result has, with its meaning."""
        raised = (flag for each in self.results["flags"].unique() for flag in each.split("; "))
        return {flag: MEANINGS[flag] for flag in raised if flag}


def fit_each(
    groups: Iterable[tuple[Any, pd.DataFrame]],
    fit: Callable[[str, pd.DataFrame], T],
    what: str,
    notes: list[str],
) -> Iterator[tuple[str, pd.DataFrame, T | None]]:
    """One bad plate should not cost the others their results. If all fail, that is an error."""
    failures, succeeded = [], False
    for name, rows in groups:
        try:
            fitted = fit(name, rows)
        except InputError as error:
            which = f", {what} {name!r}" if name else ""
            failures.append(f"{rows.source.iloc[0]}{which}: {error}")
            fitted = None
        succeeded |= fitted is not None
        yield name, rows, fitted
    if not succeeded:
        raise InputError(failures[0])
    notes.extend(failures)


def as_row(result: Estimate | None, **keys: Any) -> dict[str, Any]:
    """One result in the columns of ``Estimates.to_frame``."""
    if result is None:
        return {**keys, "flags": "no fit"}
    gap = (result.pieces[0][1], result.pieces[1][0]) if len(result.pieces) == 2 else (np.nan,) * 2
    kept = {name: getattr(result, name) for name in (*NUMBERS[:4], "shape", "df", "status")}
    return {**keys, **kept, "flags": "; ".join(result.flags), "gap_low": gap[0], "gap_high": gap[1]}


def from_row(row: Any) -> Estimate:
    """Enough of a result to print or draw it."""
    pieces = {"empty": (), "two_rays": ((row.low, row.gap_low), (row.gap_high, row.high))}
    return Estimate(
        estimate=row.estimate, low=row.low, high=row.high, shape=row.shape,
        pieces=pieces.get(row.shape, ((row.low, row.high),)),
        standard_error=row.standard_error, df=row.df, method="inversion",
        confidence_level=np.nan,
    )  # fmt: skip


def completed(results: pd.DataFrame, keys: list[str], extra: Iterable[str] = ()) -> pd.DataFrame:
    """Every column, in order, with a flag wherever a reading was left out."""
    results = results.reindex(columns=[*keys, *COLUMNS, *extra]).reset_index(drop=True)
    for name in ("shape", "flags", "left_out"):
        results[name] = results[name].astype(object).where(results[name].notna(), "")
    results["flags"] = with_flag(results["flags"], "reading left out", results.left_out != "")
    results["status"] = results.status.astype(object).where(results["shape"] != "", "do not use")
    for flag, status in _FILE_STATUSES.items():
        results["status"] = at_best(results.status, status, has_flag(results["flags"], flag))
    return results


def has_flag(flags: "pd.Series[Any]", flag: str) -> "pd.Series[bool]":
    return flags.isin([each for each in flags.unique() if flag in each.split("; ")])


def at_best(statuses: "pd.Series[Any]", status: str, where: Any = True) -> "pd.Series[Any]":
    """Lower results to ``status``, unless theirs is graver already."""
    milder = [each for each in STATUSES if gravest([each, status]) == status]
    return statuses.mask(statuses.isin(milder) & where, status)


def with_flag(flags: "pd.Series[Any]", flag: str, raised: Any) -> "pd.Series[Any]":
    if not np.any(raised):
        return flags
    flagged = (flags.fillna("").astype(str) + f"; {flag}").str.removeprefix("; ")
    return flags.astype(object).mask(np.broadcast_to(raised, len(flags)), flagged)


def left_out(rows: pd.DataFrame) -> str:
    return "; ".join(filter(None, rows.problem))


def judged(test: Callable[[], SignificanceTest], advice: str, wanted: bool = False) -> Check:
    """A test as a diagnostic. ``wanted`` says that a small p-value is the good outcome."""
    try:
        result = test()
    except InputError as error:
        return Check(status="not tested", finding=str(error), advice="")
    status = "ok" if rejects(result) == wanted else "warning"
    finding = f"{str(result).partition(': ')[2]}."
    return Check(status=status, p_value=result.p_value, finding=finding, advice=advice)
