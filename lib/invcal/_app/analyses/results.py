"""What every analysis hands to the outputs, and the steps that all of them share."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._estimators.common import Bools, Floats, Ints, Message
from ..._estimators.common.estimate import Estimate, Estimates
from ..._estimators.common.flags import ALL_FLAGS, STATUSES, gravest
from ..._estimators.common.require import InputError, message_of
from ..._estimators.curves.curve import Curve
from ..._estimators.curves.detection_limits import Threshold
from ..._estimators.curves.diagnostics import Check
from ..reader.records import where
from .options import Options
from .wording import for_command

if TYPE_CHECKING:
    from ...plot._panels import Panel

Model = TypeVar("Model", covariant=True)
Row = dict[Hashable, object]
Summary = str | Callable[[pd.Series], str]  # As pandas takes it.

NUMBERS = ["estimate", "low", "high", "standard_error", "gap_low", "gap_high"]  # In the unit of x.
COLUMNS = [
    *("n", "estimate", "low", "high", "shape", "flags"),
    *("standard_error", "df", "gap_low", "gap_high", "left_out", "status"),
]
BENCH_COLUMNS = ["mean_response", "cv_percent", "known", "recovery_percent"]  # For concentrations.
INTERNAL = "internal_standard_percent"  # A last column, where there is an internal standard.
# With stated uncertainties, the last columns: each source's percentage of a result's variance.
BUDGET = {
    "readings": "from_readings_percent",
    "standards' responses": "from_responses_percent",
    "standards' amounts": "from_amounts_percent",
}


@dataclass(kw_only=True)
class FitSummary(Generic[Model]):
    """One fitted model, described so that no output need ask what kind it is."""

    name: str = ""
    model: Model
    readings: pd.DataFrame  # All that belong to it, whether fitted or not.
    fitted_rows: list[int] = field(default_factory=list)  # Their labels in ``readings``.
    kind: str = ""  # The model's name, where there was a choice.
    equation: str
    caption: str
    draw: Callable[["Panel"], None]
    parameters: Mapping[str, float]
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    fixed: Collection[str] = ()
    checks: dict[str, Check] = field(default_factory=dict)
    said_if_ok: set[str] = field(default_factory=set)  # Checks to report even if they pass.
    limits: Mapping[str, Threshold] = field(default_factory=dict)
    estimates: Sequence[Estimate] = ()  # Where a fit is of one sample: its results.
    anova: pd.DataFrame | None = None
    efficiency: Estimate | None = None  # Of a qPCR.

    @property
    def curve(self) -> Curve | None:
        return self.model if isinstance(self.model, Curve) else None

    @property
    def calibration(self) -> Curve | None:
        """The curve, if samples are read from it. Only that kind has limits too."""
        return self.curve if self.limits else None

    @property
    def warnings(self) -> dict[str, Check]:
        return {name: check for name, check in self.checks.items() if check.status == "warning"}

    def lead_with(self, name: str, check: Check, say_if_ok: bool = False) -> None:
        """Add a check ahead of the others: a verdict on the run is read before its details."""
        self.checks = {name: check, **self.checks}
        if say_if_ok:
            self.said_if_ok.add(name)


@dataclass
class Results(Generic[Model]):
    """The results of an analysis, which its later steps add to, and :meth:`finish` completes.

    ``table`` has a row for each result, named by the columns ``keys``. Its ``flags`` are tuples,
    and ``fit`` is the name of the fit that gave it. Until it is finished, its amounts are as they
    were read, with no dilution undone.
    """

    table: pd.DataFrame
    keys: list[str]
    fits: Sequence[FitSummary[Model]]
    options: Options  # With the analysis's own defaults.
    extra_columns: Sequence[str] = ()
    notes: list[str] = field(default_factory=list)
    seed: int | None = None
    methods: list[str] = field(default_factory=list)  # The sentences of a methods section.
    better_options: dict[str, object] = field(default_factory=dict)  # Where a default is wrong.
    checks: pd.DataFrame | None = None  # The results of known amount, and repeated standards.

    def __post_init__(self) -> None:
        columns = list(dict.fromkeys([*self.columns, "fit", *self.table.columns]))
        table = self.table.reindex(columns=columns).reset_index(drop=True)
        blanks = {"shape": "", "left_out": "", "fit": "", "status": "do not use"}
        for name, blank in blanks.items():
            table[name] = table[name].astype(object).where(table[name].notna(), blank)
        flags = [own if isinstance(own, tuple) else () for own in table["flags"].tolist()]
        self.table = table.assign(flags=pd.Series(flags, dtype=object))

    @property
    def models(self) -> list[Model]:
        return [fit.model for fit in self.fits]

    @property
    def columns(self) -> list[str]:
        return [*self.keys, *COLUMNS, *self.extra_columns]

    def has(self, *flags: str) -> Bools:
        """Whether each result has any of these flags."""
        wanted = set(flags)
        return ~np.array(list(map(wanted.isdisjoint, self.table["flags"].tolist())), dtype=bool)

    def flag(self, flag: str, raised: ArrayLike = True) -> None:
        flags = self.table["flags"].to_numpy(copy=True)
        for row in np.flatnonzero(chosen := np.broadcast_to(raised, len(flags))):
            flags[row] += (flag,)
        self.table["flags"] = flags
        self.cap_status(ALL_FLAGS[flag].status, chosen)

    def cap_status(self, status: str, chosen: pd.Series | Bools) -> None:
        """Lower the chosen results to ``status``, unless theirs is graver already."""
        milder = [each for each in STATUSES if gravest([each, status]) == status]
        self.table.loc[self.table.status.isin(milder) & chosen, "status"] = status

    def of_readings(self, readings: pd.DataFrame, how: Mapping[str, Summary]) -> pd.DataFrame:
        """For each result, a summary of each of these columns of its own readings."""
        shared = [key for key in (*self.keys, "check") if key in readings and key in self.table]
        # A result combined from several dilutions names none of them.
        keys = [key for key in shared if self.table[key].notna().all()]
        return self.table[keys].merge(readings.groupby(keys, as_index=False).agg(how), how="left")

    def flag_left_out(self) -> None:
        explained = self.has("reading left out", "non-detects", "no amplification", "no peak")
        self.flag("reading left out", (self.table.left_out != "") & ~explained)

    def finish(self, in_doubt: bool) -> None:
        """Undo each sample's dilution, divide by its mass, and mark any doubt about the file."""
        table = self.table
        if "dilution" in self.keys:  # A result combined from several has none left to undo.
            table[NUMBERS] = table[NUMBERS].mul(table.dilution.fillna(1), axis=0)
        if "known" in table:
            table["recovery_percent"] = recoveries(table)
        if "known" in table and self.checks is None:  # Among laboratories they are not judged.
            self.checks = table[table.known.notna()].assign(position=0, failed=False)
        if "per" in self.keys:
            table[NUMBERS] = table[NUMBERS].div(table.per, axis=0)
        if in_doubt:
            self.doubt()

    def doubt(self) -> None:
        """The reader's law 6: a doubt is on every result, and outranks any claim."""
        self.flag("file in doubt")
        claims = self.table.status.isin(["ok", "not detected", "below quantification limit"])
        self.table.loc[claims, "status"] = "check"

    def to_frame(self) -> pd.DataFrame:
        """The table as it is written, with each result's flags joined."""
        flags = pd.Series(list(map("; ".join, self.table["flags"].tolist())), dtype=object)
        return self.table[self.columns].assign(flags=flags)

    def status_meanings(self) -> dict[str, str]:
        """Each status but "ok" that some result has."""
        given = set(self.table.status.tolist()) - {"ok"}
        return {status: meaning for status, meaning in STATUSES.items() if status in given}

    def flag_meanings(self) -> dict[str, str]:
        """Each flag that some result has."""
        raised = (flag for flags in dict.fromkeys(self.table["flags"].tolist()) for flag in flags)
        return {flag: for_command(ALL_FLAGS[flag].meaning) for flag in raised}


def fit_groups(
    groups: Mapping[str, pd.DataFrame],
    fit: Callable[[str, pd.DataFrame], FitSummary[Model]],
    what: str,
    notes: list[str],
) -> dict[str, FitSummary[Model]]:
    """Fit each group, such as a plate. One that fails gets a note; if all do, that is an error."""
    fits, failures = {}, []
    for name, rows in groups.items():
        try:
            fits[name] = fit(name, rows)
            fits[name].name = name
        except InputError as error:
            which = f", {what} {name!r}" if name else ""
            failures.append(Message(f"{rows.source.iloc[0]}{which}: ", message_of(error)))
    if not fits:
        raise InputError(failures[0])
    notes.extend(failures)
    return fits


def fit_each_sample(
    groups: Mapping[str, pd.DataFrame],
    fit: Callable[[pd.DataFrame], FitSummary[Model]],
    labels: Callable[[str, pd.DataFrame], Iterable[Row]],
    keys: list[str],
    options: Options,
    extra: Sequence[str] = (),
) -> Results[Model]:
    """The results where each sample has its own fit. ``labels`` names each of a fit's estimates."""
    table, notes = [], list[str]()
    fits = fit_groups(groups, lambda _, rows: fit(rows), "sample", notes)
    for name, rows in groups.items():
        for place, label in enumerate(labels(name, rows)):
            result = fits[name].estimates[place] if name in fits else None
            table.append({**label, "fit": name, "left_out": left_out(rows), **as_row(result)})
    return Results(pd.DataFrame(table), keys, list(fits.values()), options, extra, notes)


def as_row(result: Estimate | None) -> Row:
    """One result in the columns of :func:`as_rows`."""
    if result is None:
        return {"flags": ("no fit",)}
    names = ("estimate", "low", "high", "shape", "flags", "standard_error", "df", "status")
    row: Row = {name: getattr(result, name) for name in names}
    if len(result.pieces) == 2:
        (_, row["gap_low"]), (row["gap_high"], _) = result.pieces
    return row


def as_rows(results: Estimates, places: Ints) -> pd.DataFrame:
    """Results, indexed by their samples' places in :class:`Samples`."""
    frame = results.to_frame().drop(columns=["sample", "n"])
    return frame.assign(flags=pd.Series(results.flags, dtype=object)).set_axis(places)


def recoveries(rows: pd.DataFrame) -> pd.Series:
    """Each result as a percentage of its known amount."""
    return 100 * rows.estimate / rows.known.where(rows.known > 0)


def left_out(rows: pd.DataFrame) -> str:
    return "; ".join(filter(None, rows.problem))


def refuse_first(rows: pd.DataFrame, complaint: str) -> None:
    """If there are any rows, refuse the first by its cell. ``complaint`` may name its columns."""
    if len(rows):
        row = rows.iloc[0]
        raise InputError(where(row) + complaint.format_map(row))


class Samples:
    """The unknowns' readings, gathered by sample in time that grows only with their number.

    ``table`` has a row for each sample. ``readings`` are the usable ones, sample by sample.
    """

    def __init__(self, unknowns: pd.DataFrame, keys: list[str]) -> None:
        """Rows that agree in ``keys`` are replicates."""
        place = unknowns.groupby(keys, sort=False).ngroup().to_numpy()
        first = np.unique(place, return_index=True)[1]
        size, y, usable = len(first), unknowns.y.to_numpy(), unknowns.y.notna().to_numpy()
        counts = np.bincount(place[usable], minlength=size)
        problems = unknowns.problem[~usable].groupby(place[~usable]).agg("; ".join)
        table = unknowns[keys].iloc[first].reset_index(drop=True)
        table = table.assign(n=counts, left_out=problems)
        table["mean_response"], table["cv_percent"] = mean_and_cv(place[usable], y[usable], size)
        if "known" in unknowns:  # Rows of one name that differ in their known amount have none.
            known = unknowns.known.groupby(place)
            table["known"] = known.min().where(known.min() == known.max())
        if "position" in unknowns:
            positions = unknowns.position.groupby(place)
            table["position"], table["last_position"] = positions.min(), positions.max()
            unreadable = ~usable & ~unknowns.non_detect.to_numpy()
            table["unreadable"] = np.bincount(place[unreadable], minlength=size)
        order = np.flatnonzero(usable)[np.argsort(place[usable], kind="stable")]
        self.table, self.readings = table, unknowns.iloc[order].set_axis(place[order])
        self._counts, self._ends, self._y = counts, np.cumsum(counts), y[order]

    def batches(self, chosen: Ints, together: bool) -> list[tuple[Ints, Floats | list[Floats]]]:
        """Samples' places and readings: all ``together``, or in blocks, which invert far faster."""
        counts, ends, values = self._counts, self._ends, self._y
        read = chosen[counts[chosen] > 0]
        if together and read.size:
            return [(read, [values[ends[place] - counts[place] : ends[place]] for place in read])]
        blocks = [(read[counts[read] == size], size) for size in np.unique(counts[read])]
        return [(own, values[ends[own, None] + np.arange(-size, 0)]) for own, size in blocks]

    def joined(self, found: list[pd.DataFrame]) -> pd.DataFrame:
        """The table, with the rows that were ``found`` for its samples."""
        return self.table.join(pd.concat(found)) if found else self.table.copy()


def mean_and_cv(place: Ints, y: Floats, size: int) -> tuple[Floats, Floats]:
    """Each group's mean reading, and their SD as a percentage of it; NaN where there is none."""
    count = np.bincount(place, minlength=size)
    with np.errstate(all="ignore"):
        mean = np.bincount(place, y, size) / count
        sd = np.sqrt(np.bincount(place, (y - mean[place]) ** 2, size) / (count - 1))
        mean[np.abs(mean) < 1e-12 * sd] = 0  # A blank, less its own mean, leaves rounding error.
        return mean, np.where((count > 1) & (mean != 0), 100 * sd / np.abs(mean), np.nan)
