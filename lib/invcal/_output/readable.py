"""Results for people: sensible digits, and flags in words."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator
from typing import Any

from .._analysis.advice import as_options
from .._analysis.outcome import Fitting, from_row
from .._analysis.run import Analysis

_MOST_LINES = 20  # Of each kind of remark; a report and JSON have them all.
_CONTROLS = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """Control characters in a name are shown, and never obeyed by a terminal."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def result_rows(analysis: Analysis) -> list[list[str]]:
    """The headings, and then a row of text for each result."""
    outcome = analysis.outcome
    keys = [key for key in outcome.keys if (outcome.results[key] != "").any()] or ["sample"]
    unit = f" ({analysis.unit})" if analysis.unit else ""
    limits = f"{100 * outcome.confidence_level:.8g}% limits"
    rows = [[*keys, "n", analysis.command + unit, limits, "flags"]]
    for row in outcome.results.itertuples(index=False):
        names = [getattr(row, key) for key in keys]
        labels = [name if isinstance(name, str) else f"{name:.10g}" for name in names]
        rows.append([*labels, str(row.n), *_rounded(row), str(row.flags)])
    return rows


def _rounded(row: Any) -> tuple[str, str]:
    """The estimate and its set, with the digits that the library would print."""
    if not row.shape:
        return "none", ""
    result = from_row(row)
    unreached = "below range" in row.flags or "above range" in row.flags
    return "none" if unreached else result._format(row.estimate), result._set


def table(analysis: Analysis) -> str:
    rows = [list(map(printable, row)) for row in result_rows(analysis)]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    numeric = range(len(widths) - 4, len(widths) - 2)
    lines = (
        "  ".join(
            pad + cell if column in numeric else cell + pad
            for column, cell in enumerate(row)
            for pad in [" " * (widths[column] - _width(cell))]
        ).rstrip()
        for row in rows
    )
    return "\n".join(lines) + "\n"


def _width(text: str) -> int:
    wide = 0 if text.isascii() else sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide


def remarks(analysis: Analysis) -> str:
    """What goes beside the results: the fits, the flags' meanings, advice and notes."""
    outcome = analysis.outcome
    sections = {
        "Fit": [line for fitting in outcome.fittings for line in _fit_lines(analysis, fitting)],
        "Flags": [f"{flag}: {as_options(meaning)}" for flag, meaning in outcome.flags.items()],
        "Advice": list(analysis.warnings()),
        "Notes": analysis.notes,
    }
    lines = []
    for heading, items in sections.items():
        lines += ["", heading] * bool(items)
        for item in items[:_MOST_LINES]:
            lines += textwrap.wrap(
                printable(item), 78, initial_indent="  ", subsequent_indent="    ",
                break_long_words=False, break_on_hyphens=False,
            )  # fmt: skip
        if len(items) > _MOST_LINES:
            lines.append(f"  ... and {len(items) - _MOST_LINES:,} more, which --format json lists.")
    return "\n".join(lines) + "\n"


def _fit_lines(analysis: Analysis, fitting: Fitting) -> Iterator[str]:
    kind = getattr(fitting.model, "model", "") or getattr(fitting.model, "link", "")
    subject = ", ".join(filter(None, [analysis.title(fitting.name), kind]))
    terms = ", ".join(f"{name} {value:.4g}" for name, value in fitting.parameters.items())
    limits = ", ".join(
        f"{name} {limit.x:.3g} {analysis.unit}".strip() if limit.exists else f"no {name}"
        for name, limit in fitting.limits.items()
        if "critical" not in name
    )
    yield f"{subject}{': ' * bool(subject)}{terms}{'; ' * bool(limits)}{limits}"
