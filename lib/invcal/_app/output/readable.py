"""Results for people: sensible digits, and flags in words."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from ..._estimators.curves.curve import Curve
from ..._estimators.curves.fit import POWER_LAW
from ..._estimators.curves.logistic import PARAMETERS as LOGISTIC
from ..analyses.acceptance import back_calculated
from ..analyses.advice import as_options
from ..analyses.comparison import compare
from ..analyses.outcome import BUDGET, INTERNAL, NUMBERS, Fitting, from_row, has_flag
from ..analyses.run import Analysis
from ..reader.assemble import curve_names

NO_UNKNOWNS = "There are no unknowns to estimate, only standards."
_MOST_LINES = 20  # Of each kind of remark; a report and JSON have them all.
_CONTROLS = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

# These flags describe a fit, and so are the same for all of its samples.
_OF_THE_FIT = {
    "lack of fit", "unequal variance", "unequal precision", "blanks left out", "weights uncertain",
    "not robust", "curve turns", "slope undetermined", "plateau undetermined", "not parallel",
    "standard left out", "control failed", "controls drift", "few residuals", "failed refits",
    "file in doubt", "inconsistent",
    "not equivalent", "no effect",
    "no common intercept", "blanks off the lines",
    "method biased", "runs set aside", "runs often fail", "few runs dominate",
}  # fmt: skip
_SAID_IF_OK = ("ICH M10", "consistency", "equivalence of", "efficiency", "no-template", "blanks")
_OF_THE_SLOPE = {"weak slope", "slope not significant"}  # These can differ along a curve.
_SHOWN_WEIGHTS = ("none", "1/x", "1/x^2", "auto")  # Those in y are slow on a doubtful logistic.
_CANDIDATE_FIGURES = {
    "delta_bic": ".1f",
    "rse_percent": ".1f",
    "worst_error_percent": ".1f",
    "lack_of_fit_p": ".2g",
}
# The columns that are not numbers.
_WORDS = {
    "basis", "source", "plate", "analyte", "sample", "status", "flags", "model", "weights", "note",
}  # fmt: skip

Rows = list[list[str]]  # The headings, and then the text of each row.


def printable(text: str) -> str:
    """Control characters in a name are shown, and never obeyed by a terminal."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def run_flags(analysis: Analysis) -> dict[str, str]:
    """The flags to state once and not on each row, each with its meaning and its plates."""
    outcome, found = analysis.outcome, {}
    results = outcome.results
    if not analysis.shares_curves and len(outcome.fittings) > 1:  # Each sample has its own fit.
        return {}
    for flag, meaning in outcome.flags.items():
        raised = has_flag(results["flags"], flag)
        if flag in _OF_THE_FIT or (flag in _OF_THE_SLOPE and raised.all()):
            found[flag] = as_options(meaning)
            if analysis.command == "estimate" and len(outcome.fittings) > 1 and not raised.all():
                plates = "; ".join(map(analysis.title, curve_names(results)[raised].unique()))
                found[flag] += f" This concerns {plates}."
    return found


def row_terms(analysis: Analysis) -> dict[str, str]:
    """The meaning of each status and flag that stands on a row."""
    outcome, said = analysis.outcome, run_flags(analysis)
    flags = {flag: as_options(why) for flag, why in outcome.flags.items() if flag not in said}
    return outcome.statuses | flags


def result_rows(analysis: Analysis) -> Rows:
    outcome, said = analysis.outcome, run_flags(analysis)
    results = outcome.results
    keys = [key for key in outcome.keys if (results[key] != "").any()] or ["sample"]
    unit = f" ({analysis.unit})" if analysis.unit else ""
    limits = f"{100 * outcome.confidence_level:.8g}% limits"
    bench = {
        "mean_response": ("ratio" if INTERNAL in results else "response", ".5g"),
        "cv_percent": ("CV %", ".1f"),
    }
    # Laboratories read on different scales, so the mean of all their readings says nothing.
    on_curves = analysis.command == "estimate" and isinstance(outcome.fittings[0].model, Curve)
    shown = {name: bench[name] for name in bench if on_curves and results[name].notna().any()}
    if INTERNAL in results and analysis.shares_curves:
        shown[INTERNAL] = ("IS %", ".0f")
    headings = [heading for heading, _ in shown.values()]
    rows = [[*keys, "n", *headings, analysis.command + unit, limits, "status", "flags"]]
    for row in results.itertuples(index=False):
        names = [getattr(row, key) for key in keys]
        labels = [name if isinstance(name, str) else _number(name, ".10g") for name in names]
        numbers = [_number(getattr(row, name), form) for name, (_, form) in shown.items()]
        flags = "; ".join(flag for flag in str(row.flags).split("; ") if flag not in said)
        rows.append([*labels, str(row.n), *numbers, *_rounded(row), str(row.status), flags])
    return rows


def standard_rows(fitting: Fitting) -> Rows:
    if not fitting.calibrates:
        return []
    rows = [["concentration", "n", "response", "CV %", "back-calculated", "recovery %"]]
    for level in back_calculated(fitting.model):
        rows.append(list(map(_number, level.values(), (".6g", "d", ".5g", ".1f", ".4g", ".1f"))))
    return rows


def anova_tables(fitting: Fitting) -> dict[str, Rows]:
    """The fit's analysis of variance under its title, if it has one."""
    if (anova := fitting.anova) is None:
        return {}
    forms = {"F": ".2f", "p_value": ".2g"}
    rows = [["source", *(name.removesuffix("_value").replace("_", " ") for name in anova.columns)]]
    for source, row in anova.iterrows():
        cells = (_number(row[name], forms.get(name, ".6g")) for name in anova.columns)
        rows.append([str(source), *(cell.replace("none", "inf") for cell in cells)])
    return {f"Analysis of {'deviance' if 'deviance' in anova else 'variance'}": rows}


def candidate_rows(curve: Curve) -> Rows:
    """The shapes that count in an automatic fit's limits, under each weighting."""
    shapes = list(curve.model_shares) or [curve._fitted.model.name]
    if curve.log_amount and curve.log_response:
        shapes = [POWER_LAW, *(shape for shape in shapes if shape in LOGISTIC)]
    rows = [["model", "weights", "ΔBIC", "RSE %", "worst error %", "lack of fit p", "note"]]
    for row in compare(curve.x, curve.y, shapes, _SHOWN_WEIGHTS).to_dict("records"):
        figures = (_number(row[name], form) for name, form in _CANDIDATE_FIGURES.items())
        rows.append([row["model"], row["weights"], *figures, as_options(row["note"])])
    return rows


def qc_rows(analysis: Analysis) -> Rows:
    results = analysis.outcome.results
    if "known" not in results or results.known.isna().all():
        return []
    keys = [key for key in ("plate", "analyte", "sample") if key in results]
    rows = [[*keys, "known", "found", "recovery %"]]
    qc = results[results.known.notna()]
    if "per" in qc:  # A known amount is in the standards' unit, as the recovery takes it.
        qc = qc.assign(**{name: qc[name] * qc.per for name in NUMBERS})
    for row in qc.itertuples(index=False):
        numbers = f"{row.known:.6g}", _rounded(row)[0], _number(row.recovery_percent, ".1f")
        rows.append([*(getattr(row, key) for key in keys), *numbers])
    return rows


def budget_rows(analysis: Analysis) -> Rows:
    """Each result's standard uncertainty, and each source's share of its square."""
    results = analysis.outcome.results
    if results.empty or BUDGET["readings"] not in results:
        return []
    keys = analysis.outcome.keys
    rows = [[*keys, "standard uncertainty", "readings %", "responses %", "amounts %"]]
    for row in results.to_dict("records"):
        names = [row[key] if isinstance(row[key], str) else f"{row[key]:.10g}" for key in keys]
        shares = [_number(row[column], ".0f") for column in BUDGET.values()]
        rows.append([*names, _number(row["standard_error"], ".3g"), *shares])
    return rows


def numeric_columns(rows: Rows) -> list[int]:
    return [column for column, heading in enumerate(rows[0]) if heading not in _WORDS]


def _number(value: Any, form: str) -> str:
    if math.isnan(value):
        return ""
    return "none" if math.isinf(value) else format(value, form)


def _rounded(row: Any) -> tuple[str, str]:
    """The estimate and its set, with the digits that the library would print."""
    if not row.shape:
        return "none", ""
    result = from_row(row)
    unreached = any(flag in row.flags for flag in ("below range", "above range", "never reached"))
    return "none" if unreached else result._format(row.estimate), result._set


def table(analysis: Analysis) -> str:
    rows = result_rows(analysis)
    if len(rows) == 1:
        return f"{NO_UNKNOWNS}\n"
    # The limits, last of the numbers, read better from the left.
    return "\n".join(aligned(rows, numeric_columns(rows)[:-1])) + "\n"


def aligned(rows: Rows, to_the_right: Collection[int] = ()) -> Iterator[str]:
    columns = []
    for place, cells in enumerate(zip(*rows, strict=True)):
        shown = {cell: printable(cell) for cell in set(cells)}  # Long columns repeat themselves.
        width = max(map(_width, shown.values()))
        for cell, text in shown.items():
            pad = " " * (width - _width(text))
            shown[cell] = pad + text if place in to_the_right else text + pad
        columns.append(map(shown.__getitem__, cells))
    return ("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _width(text: str) -> int:
    wide = 0 if text.isascii() else sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide


def remarks(analysis: Analysis) -> str:
    """What goes beside the results: the fits, the flags' meanings, advice and notes."""
    outcome = analysis.outcome
    log = analysis.loaded.log
    parts = {
        "Doubts": log.doubts,
        "On the rows": [f"{term}: {meaning}" for term, meaning in row_terms(analysis).items()],
        "The whole run": [f"{flag}: {meaning}" for flag, meaning in run_flags(analysis).items()],
        "Advice": list(analysis.warnings()),
        "Fit": [line for fitting in outcome.fittings for line in _fit_lines(analysis, fitting)],
        "Read": log.read,
        "Notes": analysis.notes,
    }
    tables = {"QC samples": qc_rows(analysis), "Budget of the variance": budget_rows(analysis)}
    if len(outcome.fittings) == 1:  # Many plates' standards would bury the rest.
        tables["Standards"] = standard_rows(outcome.fittings[0])
        tables |= anova_tables(outcome.fittings[0])
    lines = []
    for heading, rows in tables.items():
        if rows:
            shown = aligned(rows[: _MOST_LINES + 1], numeric_columns(rows))
            lines += ["", heading, *(f"  {line}" for line in shown), *_more(len(rows) - 1)]
    return "\n".join(lines + sections(parts)) + "\n"


def sections(parts: Mapping[str, Sequence[str]]) -> list[str]:
    """Each heading that has any items, with the first of them wrapped beneath it."""
    lines = []
    for heading, items in parts.items():
        if items:
            lines += ["", heading]
        for item in items[:_MOST_LINES]:
            lines += textwrap.wrap(
                printable(item), 78, initial_indent="  ", subsequent_indent="    ",
                break_long_words=False, break_on_hyphens=False,
            )  # fmt: skip
        lines += _more(len(items))
    return lines


def _more(count: int) -> list[str]:
    if count <= _MOST_LINES:
        return []
    return [f"  ... and {count - _MOST_LINES:,} more, which --format json lists."]


def _fit_lines(analysis: Analysis, fitting: Fitting) -> Iterator[str]:
    kind = getattr(fitting.model, "model", "") or getattr(fitting.model, "link", "")
    in_log = getattr(fitting.model, "log_amount", False)
    if in_log:
        kind += " in log x" + " and log y" * fitting.model.log_response
    subject = ", ".join(filter(None, [analysis.title(fitting.name), kind]))
    terms = ", ".join(f"{name} {value:.4g}" for name, value in fitting.parameters.items())
    if isinstance(fitting.model, Curve):
        terms += f", R² {fitting.model.r_squared:.5f}"
    limits = []
    for name, limit in fitting.limits.items():
        if "critical" in name or in_log:
            continue
        text = (
            f"{name} {limit.x:.3g} {analysis.loaded.unit}".strip() if limit.exists else f"no {name}"
        )
        own_flags = "; ".join(flag for flag in limit.flags if flag not in _OF_THE_FIT)
        limits.append(f"{text} [{own_flags}]" if own_flags else text)
    line = "; ".join(filter(None, [terms, ", ".join(limits)]))
    yield f"{subject}: {line}" if subject else line
    if isinstance(fitting.model, Curve):
        yield from fitting.model.choice.splitlines()
    if in_log and fitting is analysis.outcome.fittings[-1]:
        yield f"No detection limit: {fitting.limits['detection limit'].reason}."
    for name, ruling in fitting.checks.items():
        if name.startswith(_SAID_IF_OK) and ruling.status == "ok":
            yield f"{name[0].upper()}{name[1:]}: {ruling.finding}"
