"""The contents of a report, as one list of sections for text, HTML and the workbook."""

import importlib.metadata
import math
import platform
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath
from typing import TYPE_CHECKING, Literal

import pandas as pd

from ..._estimators.common.estimate import decimals_for, format_set, format_value
from ..._estimators.common.flags import ALL_FLAGS, FLAGS
from ..._estimators.curves.curve import Curve
from ..._estimators.curves.model import Model
from ..._version import __version__
from ..analyses.acceptance import back_calculated
from ..analyses.checks import TOLERANCE
from ..analyses.comparison import candidate_table
from ..analyses.results import BUDGET, INTERNAL, FitSummary
from ..analyses.run import Run, Validated
from ..analyses.wording import for_command, upper_first
from ..reader.cell_roles import Roles, cell_roles
from ..reader.cells import Sheet, refuse_over, shorten
from ..reader.log import as_words

if TYPE_CHECKING:
    from ...plot._panels import Panel

PARTS = ("results", "fits", "methods", "record")
NO_UNKNOWNS = "There are no unknowns to estimate, only standards."
_CONTROLS = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_TITLES = {
    "estimate": "Concentrations",
    "dose": "Effective doses",
    "potency": "Relative potencies",
    "validate": "Validation",
}
_UNREACHED = ("below range", "above range", "never reached")  # With these there is no estimate.
# The headings of the columns that are not numbers.
_WORDS = {
    *("basis", "source", "plate", "analyte", "sample", "run"),
    *("status", "verdict", "flags", "model", "weights", "note", "warnings", "parameter", "limit"),
}

Rows = Iterable[Sequence[str]]  # The headings and then each row; or nothing, if there is no table.


@dataclass(kw_only=True)
class Section:
    """A piece of a report, under its heading in each format. None leaves it out of that format.

    An empty section is left out of all. A page shows the ``caption`` beneath it.
    """

    text: str | None = None
    page: str | None = ""
    sheet: str | None = None
    caption: str = ""


@dataclass
class Sentences(Section):
    items: Iterable[str]
    style: Literal["list", "heading", "plain", "warning", "caption"] = "list"  # On a page.


@dataclass
class Terms(Section):
    meanings: dict[str, str]

    @property
    def items(self) -> list[str]:
        return [f"{term}: {meaning}" for term, meaning in self.meanings.items()]


@dataclass
class Table(Section):
    rows: Rows  # A generator, so that a format which omits the table need not make it.


@dataclass
class Picture(Section):
    png: Callable[[], bytes]
    alt: str


@dataclass
class PlateMap(Section):
    readings: pd.DataFrame
    by_amount: bool  # Whether a standard is shown by its amount, and not by its name.


@dataclass
class SheetMaps(Section):
    find: Callable[[], list[tuple[Sheet, Roles]]]


def sections(run: Run, part: str) -> Iterator[Section]:
    """One of the ``PARTS``, in the order of the page."""
    if part == "results":
        yield Sentences(run.first_line(), "warning", sheet="advice")
        yield Sentences(run.loaded.log.doubts, "warning", text="Doubts", sheet="doubt")
        yield from _validation(run) if isinstance(run, Validated) else _results(run)
        yield Sentences(["Your file"], "heading")
        yield SheetMaps(partial(cell_roles, run.loaded.log, run.loaded.readings, run.shares_curves))
        yield Sentences(run.loaded.log.read, text="Read", page="What was read", sheet="read")
        yield Sentences(run.notes(), text="Notes", page="Notes", sheet="note")
    elif part == "fits" and isinstance(run, Validated):
        yield Sentences(["The runs"], "heading")
        yield Table(_run_rows(run))
    elif part == "fits":
        yield from (section for fit in run.results.fits for section in _fit(run, fit))
    elif part == "methods":
        yield Sentences(["Methods"], "heading")
        yield Sentences([run.methods_paragraph()], "plain", sheet="methods")
    else:
        yield from _record(run)


def title(run: Run) -> str:
    what = "Potencies" if run.options.assigned_potency else _TITLES[run.command]
    return f"{what} from {', '.join(PurePath(file).name for file in run.files)}"


def printable(text: str) -> str:
    """Control characters in a name are shown, and never obeyed by a terminal."""
    if text.isascii() and text.isprintable():
        return text
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def numeric_columns(headings: Sequence[str]) -> list[int]:
    return [column for column, heading in enumerate(headings) if heading not in _WORDS]


def _results(run: Run) -> Iterator[Section]:
    results, advice, of_run = run.results, run.advice(), _flags_of_run(run)
    flags, fit = results.flag_meanings(), results.fits[0]
    of_rows = {flag: meaning for flag, meaning in flags.items() if flag not in of_run}
    first = advice[:2]
    if len(advice) > 2:
        first[-1] += f" The diagnostics below have {len(advice) - 2} more warning(s)."
    shared = [f"Flags of the whole run: {'; '.join(of_run)}."] if of_run else []

    yield _curve(run, fit)
    yield Sentences(["Results"], "heading")
    yield Table(result_rows(run)) if len(results.table) else Sentences([NO_UNKNOWNS], "plain")
    yield Sentences(shared, "caption")
    yield Sentences(first, "warning")
    yield Terms(results.status_meanings() | of_rows, text="On the rows", page=None)
    yield Terms(of_run, text="The whole run", page=None)
    yield Terms(flags, page=None, sheet="flag")  # A sheet has every flag on its rows.
    yield Sentences(advice, text="Advice", page=None, sheet="advice")
    yield Table(_qc_rows(run), text="QC samples", page="QC samples")
    if results.checks is not None and results.checks.position.nunique() > 1:
        yield Picture(
            partial(_recovery_picture, results.checks),
            "Each check's recovery against its position in the run.",
            caption="The checks in the order of the file's rows. The band is 100% ± 15%.",
        )
    yield Table(
        _budget_rows(run),
        text="Budget of the variance",
        page="Budget of the variance",
        caption="The percentages of each squared uncertainty that come from the sample's readings, "
        "and from the standards' responses and amounts. An error that all the standards share "
        "is not included.",
    )
    # A page has these in the part for the fits.
    if len(results.fits) == 1:  # Many plates' standards would bury the rest.
        yield Table(_standard_rows(fit), text="Standards", page=None)
    if fit.anova is not None:
        yield _anova(fit.anova, on_page=False)
    lines = (line for fit in results.fits for line in _fit_lines(run, fit))
    yield Sentences(lines, text="Fit", page=None)


def _record(run: Run) -> Iterator[Section]:
    command = as_words(run.command, run.files, run.options.given)
    checksums, seed = run.loaded.log.checksums, run.results.seed
    libraries = ("numpy", "scipy", "pandas", "matplotlib", "openpyxl")
    versions = {"invcal": __version__, "Python": platform.python_version()}
    versions |= {name: importlib.metadata.version(name) for name in libraries}
    record = {
        "Command and options": command,
        **{f"SHA-256 of {file}": digest for file, digest in checksums.items()},
        "Seed": "None: nothing was resampled." if seed is None else str(seed),
        "Versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
    }
    yield Sentences(["Record"], "heading")
    yield Terms(record)
    if not isinstance(run, Validated):
        glossary = run.results.status_meanings() | run.results.flag_meanings() | _flags_of_run(run)
        yield Sentences(["Statuses and flags"] if glossary else [], "heading")
        yield Terms(glossary)
    inputs = [f"{file}, SHA-256 {digest}" for file, digest in checksums.items()]
    yield Sentences([command], page=None, sheet="command")
    yield Sentences([__version__], page=None, sheet="version")
    yield Sentences(inputs, page=None, sheet="input")
    yield Sentences([run.unit] if run.unit else [], page=None, sheet="unit")


def _flags_of_run(run: Run) -> dict[str, str]:
    """The flags to state once and not on each row, each with its meaning and its plates."""
    results, found = run.results, {}
    several = len(results.fits) > 1
    if several and not run.shares_curves:  # Each sample has its own fit.
        return {}
    for flag, meaning in results.flag_meanings().items():
        scope = ALL_FLAGS[flag].scope
        if scope == "result":
            continue
        raised = results.has(flag)
        if raised.all() or (scope == "fit" and not several):
            found[flag] = meaning
        elif scope == "fit":
            plates = "; ".join(map(run.title, results.table.fit[raised].unique()))
            found[flag] = f"{meaning} This concerns {plates}."
    return found


def result_rows(run: Run) -> Rows:
    results, table, said = run.results, run.results.table, _flags_of_run(run)
    keys = [key for key in results.keys if (table[key] != "").any()] or ["sample"]
    columns = {key: _cells(table[key]) for key in keys}
    if "position" in results.columns and table.position.any():
        columns["position"] = _cells(table.position)
    columns["n"] = list(map(str, table.n.tolist()))
    # Laboratories read on different scales, so the mean of all their readings says nothing.
    if results.fits[0].calibration and table.mean_response.notna().any():
        columns["ratio" if INTERNAL in table else "response"] = _cells(table.mean_response, ".5g")
    if results.fits[0].calibration and table.cv_percent.notna().any():
        columns["CV %"] = _cells(table.cv_percent, ".1f")
    if INTERNAL in table and run.shares_curves:
        columns["IS %"] = _cells(table[INTERNAL], ".0f")
    estimate = f"{run.command} ({run.unit})" if run.unit else run.command
    limits = f"{100 * results.options.confidence_level:.8g}% limits"
    columns[estimate], columns[limits] = _rounded(table)
    columns["status"], flags = table.status.tolist(), table["flags"].tolist()
    joined = {own: "; ".join(flag for flag in own if flag not in said) for own in set(flags)}
    columns["flags"] = [joined[own] for own in flags]
    yield from _from_columns(columns)


def _from_columns(columns: dict[str, list[str]]) -> Rows:
    yield list(columns)
    yield from zip(*columns.values(), strict=True)


def _cells(values: pd.Series, form: str = ".10g") -> list[str]:
    """Numbers in this format, and text as it is."""
    return [each if isinstance(each, str) else _number(each, form) for each in values.tolist()]


def _number(value: float, form: str, infinite: str = "none") -> str:
    if math.isfinite(value):
        return format(value, form)
    return "" if math.isnan(value) else infinite


def _rounded(table: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Each estimate and its confidence set, with the digits that the library would print."""
    estimates, sets = [], []
    names = ("estimate", "low", "gap_low", "gap_high", "high", "shape", "flags")
    rows = zip(*(table[name].tolist() for name in names), strict=True)
    for estimate, low, gap_low, gap_high, high, shape, flags in rows:
        usual = [] if shape == "empty" else [(low, high)]
        pieces = [(low, gap_low), (gap_high, high)] if shape == "two_rays" else usual
        decimals = decimals_for(estimate, pieces)
        # Limits that are both negative say nothing of how much there may be.
        shown = shape and "below zero" not in flags
        exists = shown and set(flags).isdisjoint(_UNREACHED)
        estimates.append(format_value(estimate, decimals) if exists else "none")
        sets.append(format_set(pieces, decimals) if shown else "")
    return estimates, sets


def _qc_rows(run: Run) -> Rows:
    if (qc := run.results.checks) is None or qc.empty:
        return
    columns = {key: _cells(qc[key]) for key in ("plate", "analyte", "sample") if key in qc}
    if qc.position.any():
        columns["position"] = _cells(qc.position)
    columns["known"], columns["found"] = _cells(qc.known, ".6g"), _rounded(qc)[0]
    columns["recovery %"] = _cells(qc.recovery_percent, ".1f")
    columns["verdict"] = ["failed" if failed else "" for failed in qc.failed]
    yield from _from_columns(columns)


def _budget_rows(run: Run) -> Rows:
    table = run.results.table
    if table.empty or BUDGET["readings"] not in table:
        return
    columns = {key: _cells(table[key]) for key in run.results.keys}
    columns["standard uncertainty"] = _cells(table.standard_error, ".3g")
    for source, name in zip(("readings", "responses", "amounts"), BUDGET.values(), strict=True):
        columns[f"{source} %"] = _cells(table[name], ".0f")
    yield from _from_columns(columns)


def _fit_lines(run: Run, fit: FitSummary[object]) -> Iterator[str]:
    """A fit in brief: its parameters and limits, what was chosen, and the checks worth saying."""
    curve = fit.curve
    line = ", ".join(f"{name} {value:.4g}" for name, value in fit.parameters.items())
    if curve:
        line += f", R² {curve.r_squared:.5f}"
    in_log = curve is not None and curve.log_amount
    if fit.limits and not in_log:
        line += f"; {', '.join(_limits_in_brief(fit, run.loaded.unit))}"
    subject = ", ".join(filter(None, [run.title(fit.name), fit.kind]))
    yield f"{subject}: {line}" if subject else line
    if curve:
        yield from curve.choice.splitlines()
    if in_log and fit is run.results.fits[-1]:
        yield f"No detection limit: {fit.limits['detection limit'].reason}."
    for name, check in fit.checks.items():
        if name in fit.said_if_ok and check.status == "ok":
            yield f"{upper_first(name)}: {check.finding}"


def _limits_in_brief(fit: FitSummary[object], unit: str) -> Iterator[str]:
    for name, limit in fit.limits.items():
        if limit.name != "critical value":
            text = f"{name} {limit.x:.3g} {unit}".strip() if limit.exists else f"no {name}"
            flags = "; ".join(flag for flag in limit.flags if ALL_FLAGS[flag].scope != "fit")
            yield f"{text} [{flags}]" if flags else text


def _curve(run: Run, fit: FitSummary[object]) -> Picture:
    alt = "Response against amount with the fitted curve, above a panel of residuals."
    return Picture(partial(picture, run, "png", [fit]), alt, caption=fit.caption)


def _fit(run: Run, fit: FitSummary[object]) -> Iterator[Section]:
    yield Sentences([run.title(fit.name) or "The fit"], "heading")
    if fit is not run.results.fits[0]:  # That one opens the report.
        yield _curve(run, fit)
    yield Sentences([fit.equation], "plain")
    yield Table(_parameter_rows(fit))
    if fit.curve and fit.curve.choice:
        yield Sentences(fit.curve.choice.splitlines(), page="What was chosen, and why")
        yield Table(
            _candidate_rows(fit.curve),
            caption="The candidates side by side. ΔBIC is the distance from the best information "
            "criterion: under 2 means little. RSE is the root mean square of the standards' "
            "relative errors when they are read back. The limits above allow for the choice; "
            "those from the best row alone would not.",
        )
    yield Table(_standard_rows(fit), page="Standards, read back from the curve")
    if fit.anova is not None:
        yield _anova(fit.anova, on_page=True)
    checks = {}
    for name, check in fit.checks.items():
        advice = "" if check.status == "ok" else check.advice
        checks[f"{upper_first(name)}: {check.status}"] = f"{check.finding} {advice}"
    yield Terms(checks, page="Diagnostics")
    if fit.limits and fit.curve and fit.curve.log_amount:
        reason = fit.limits["detection limit"].reason
        yield Sentences([f"There is no detection limit: {reason}."], "plain", page="Limits")
    elif fit.limits:
        yield from _limits(run, fit)
    by_amount = run.command == "estimate"
    key = "Each well's contents, above its reading; a higher reading is darker."
    caption = f"{key} Standards are in bold." if by_amount else key
    yield PlateMap(fit.readings, by_amount, page="Plate map", caption=caption)


def _parameter_rows(fit: FitSummary[object]) -> Rows:
    errors = {name: f"{error:.2g}" for name, error in fit.standard_errors.items()}
    errors |= dict.fromkeys(fit.fixed, "fixed")
    rows = [[name, f"{value:.5g}", errors.get(name, "")] for name, value in fit.parameters.items()]
    rows.insert(0, ["parameter", "estimate", "standard error"])
    return rows if errors else [row[:2] for row in rows]


def _candidate_rows(curve: Curve) -> Rows:
    """The shapes that count in an automatic fit's limits, under each weighting."""
    if curve.log_response or curve.fixed:  # The table has free fits to the raw response.
        return
    shapes = list(curve.model_shares) or [Model(curve.model, curve.log_amount).name]
    # Weights in y are slow on a doubtful logistic.
    table = candidate_table(curve.x, curve.y, shapes, ("none", "1/x", "1/x^2", "auto"), for_command)
    columns = {
        "model": table.model.tolist(),
        "weights": table.weights.tolist(),
        "ΔBIC": _cells(table.delta_bic, ".1f"),
        "RSE %": _cells(table.rse_percent, ".1f"),
        "worst error %": _cells(table.worst_error_percent, ".1f"),
        "lack of fit p": _cells(table.lack_of_fit_p, ".2g"),
        "note": table.note.tolist(),
    }
    yield from _from_columns(columns)


def _standard_rows(fit: FitSummary[object]) -> Rows:
    if fit.calibration:
        yield ["concentration", "n", "response", "CV %", "back-calculated", "recovery %"]
        for level in back_calculated(fit.calibration):
            yield list(map(_number, level.values(), (".6g", "d", ".5g", ".1f", ".4g", ".1f")))


def _anova(anova: pd.DataFrame, on_page: bool) -> Table:
    columns = {"source": list(map(str, anova.index))}
    for name in anova.columns:
        form = {"F": ".2f", "p_value": ".2g"}.get(name, ".6g")
        heading = name.removesuffix("_value").replace("_", " ")
        columns[heading] = [_number(value, form, infinite="inf") for value in anova[name]]
    title = "Analysis of deviance" if "deviance" in anova else "Analysis of variance"
    return Table(_from_columns(columns), text=title, page=title if on_page else None)


def _limits(run: Run, fit: FitSummary[object]) -> Iterator[Section]:
    rows = [
        [name, f"{limit.x:.3g}", f"{limit.y:.4g}", "; ".join(limit.flags)]
        if limit.exists
        else [name, "none", "", limit.reason]
        for name, limit in fit.limits.items()
    ]
    yield Table(
        [["limit", run.loaded.unit or "concentration", "response", "flags"], *rows],
        page="Limits",
        caption="For one reading of an undiluted sample. A blank passes the critical value 5% of "
        "the time, and a sample at the detection limit 95% of the time. At the quantification "
        "limit, the 95% limits are within a third of the amount.",
    )
    if any("below detection limit" in limit.flags for limit in fit.limits.values()):
        yield Sentences([FLAGS["below detection limit"]], "warning")
    if run.options.ich_q2:
        rule = "ICH Q2's limits are 3.3 and 10 times sigma over the slope."
        yield Sentences([rule], "caption")


def _validation(run: Validated) -> Iterator[Section]:
    verdict, *faults = run.findings()
    terms = {
        "Bias": "The mean error.",
        "Repeatability": "The standard deviation of results within one run.",
        "Intermediate precision": "The standard deviation of results from different runs.",
    }
    yield Sentences(["Results"], "heading")
    yield Sentences([verdict], "plain")
    yield Sentences([verdict, *faults], text="Findings", page=None)
    yield Sentences(faults, "warning")
    yield Sentences(run.advice(), "warning", text="Advice on the curves")
    yield Table(level_rows(run))
    yield Terms(terms)
    yield Picture(
        partial(picture, run, "png"),
        "Relative errors against the known concentration, in a band, with the tolerance dashed.",
        caption="Each QC result's error, the bias, and the limits within which the error of one "
        "result in a new run should fall. The method meets the tolerance where they lie between "
        "the dashed lines.",
    )


def level_rows(run: Validated) -> Rows:
    table = run.validation.to_frame()

    def percent(name: str, form: str) -> list[str]:
        return [_number(100 * value, form, infinite=f"{value:+}") for value in table[name]]

    ends = zip(percent("low", "+.1f"), percent("high", "+.1f"), strict=True)
    columns = {
        f"level ({run.unit})" if run.unit else "level": _cells(table.level, ".6g"),
        "runs": list(map(str, table.runs)),
        "n": list(map(str, table.n)),
        "bias %": percent("bias", "+.1f"),
        "repeatability %": percent("repeatability", ".1f"),
        "intermediate %": percent("intermediate_precision", ".1f"),
        f"{100 * run.validation.confidence_level:g}% profile, %": list(map(" to ".join, ends)),
    }
    return _from_columns(columns)


def _run_rows(run: Validated) -> Rows:
    recovery = (100 * run.qc.estimate / run.qc.known).groupby(run.qc.run)
    spans = recovery.agg(lambda own: f"{own.min():.1f} to {own.max():.1f}")
    marks = dict.fromkeys(run.validation.failed, "failed, and kept")
    marks |= dict.fromkeys(run.validation.set_aside, "failed, and set aside")
    fits = run.results.fits
    # A model that is chosen from the data may differ between runs.
    alike = len({tuple(fit.parameters) for fit in fits}) == 1
    parameters = list(fits[0].parameters) if alike else []
    yield ["run", *parameters, "QC recoveries %", "warnings"]
    for fit in fits:
        # Each run's own check of its QC samples knows nothing of the validation's tolerance.
        about_curve = [name for name in fit.warnings if name != "QC samples"]
        values = [f"{fit.parameters[name]:.4g}" for name in parameters]
        warnings = "; ".join(filter(None, [marks.get(fit.name), *about_curve]))
        yield [fit.name, *values, spans.get(fit.name, ""), warnings]


def check_size(run: Run) -> None:
    """A validation has one picture, however many its runs."""
    if not isinstance(run, Validated):
        refuse_over("curves in a report or plot", len(run.results.fits), run.files[0])
        refuse_over("results in a report or plot", len(run.results.table), run.files[0])


def picture(run: Run, form: str, fits: Collection[FitSummary[object]] = ()) -> bytes:
    """An image file of these fits, or by default of the whole run."""
    from ...plot import _panels  # A table alone should not wait for Matplotlib.

    if isinstance(run, Validated):
        return _panels.accuracy_profile(run.validation, run.options.tolerance, run.unit, form)
    return _panels.panels([partial(draw_fit, run, fit) for fit in fits or run.results.fits], form)


def _recovery_picture(checks: pd.DataFrame) -> bytes:
    from ...plot import _panels

    position, percent = checks[["position", "recovery_percent"]].to_numpy(float).T
    return _panels.recoveries(position, percent, checks.failed.to_numpy(bool), TOLERANCE)


def draw_fit(run: Run, fit: FitSummary[object], panel: "Panel") -> None:
    fit.draw(panel)
    if fit.calibration:
        table = run.results.table
        own = table[(table.fit == fit.name) & ~run.results.has(*_UNREACHED)]
        as_read = own.estimate * own.get("per", 1) / own.get("dilution", 1)
        panel.samples(fit.calibration, as_read.to_numpy())
    if "internal_standard" in fit.readings:
        panel.above.set_ylabel("Response / internal standard")
    panel.label(run.title(fit.name), run.loaded.unit, lambda name: shorten(printable(name), 50))
