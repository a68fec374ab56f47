"""Results for programs, at full precision."""

import json
import math
import re
from typing import Any

import numpy as np

from ..._estimators.curves.curve import Curve
from ..._estimators.curves.stated_curve import StatedCurve
from ..._version import __version__
from ..analyses.acceptance import back_calculated
from ..analyses.advice import as_options
from ..analyses.outcome import Fitting
from ..analyses.run import Analysis

JSON_FORMAT = 1  # A later format may add fields, and must keep these.
# Where a spreadsheet could start a formula: some split rows at semicolons or tabs.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]{0,20}[=+\-@＝＋－＠])')


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    return _FORMULA.sub(r"\1'", text)


def csv(analysis: Analysis) -> str:
    results = analysis.outcome.results.copy()
    for name in {"plate", "analyte", "sample", "left_out"} & set(results.columns):
        results[name] = [spreadsheet_text(text) if text else "" for text in results[name]]
    return results.to_csv(index=False, lineterminator="\n")


def excel_csv(analysis: Analysis) -> str:
    """Excel takes a file for UTF-8 only if it starts with a byte-order mark."""
    return "\ufeff" + csv(analysis)


def as_json(analysis: Analysis) -> str:
    outcome = analysis.outcome
    record = {
        "format": JSON_FORMAT,
        "version": __version__,
        "command": analysis.command,
        "inputs": [
            {"file": f, "sha256": digest} for f, digest in analysis.loaded.checksums.items()
        ],
        "options": _options(analysis.options),
        "method": outcome.method,
        "confidence_level": outcome.confidence_level,
        "seed": outcome.seed,
        "unit": analysis.unit,
        "fits": list(map(_fit, outcome.fittings)),
        "read": analysis.loaded.log.read,
        "doubts": analysis.loaded.log.doubts,
        "notes": analysis.notes,
        "numpy_version": np.__version__,  # A seed gives the same draws only within one version.
    }
    columns = {name: outcome.results[name].tolist() for name in outcome.results.columns}
    columns["flags"] = [flags.split("; ") if flags else [] for flags in columns["flags"]]
    # One result a line, which is also much faster than indenting.
    rows = (
        _dumps(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)
    )
    results = ",".join(f"\n  {row}" for row in rows)
    return f'{_dumps(record, indent=1)[:-2]},\n "results": [{results}\n ]\n}}\n'


def _options(options: dict[str, Any]) -> dict[str, Any]:
    """Format 1 gives these two as a heading, so only one that was repeated is a list."""
    written = dict(options)
    for name in ("sample", "blocks"):
        if isinstance(written.get(name), list) and len(written[name]) == 1:
            written[name] = written[name][0]
    return written


def _fit(fitting: Fitting) -> dict[str, Any]:
    curve = fitting.model if isinstance(fitting.model, Curve) else None
    return {
        "name": fitting.name,
        "parameters": dict(fitting.parameters),
        "limits": {name: limit.x for name, limit in fitting.limits.items()},
        "warnings": {
            name: f"{check.finding} {as_options(check.advice)}"
            for name, check in fitting.checks.items()
            if check.status == "warning"
        },
        "limit_flags": {name: list(limit.flags) for name, limit in fitting.limits.items()},
        "checks": {name: check.status for name, check in fitting.checks.items()},
        "log_amount": bool(curve and curve.log_amount),
        "efficiency": fitting.efficiency
        and {name: getattr(fitting.efficiency, name) for name in ("estimate", "low", "high")},
        "limit_reasons": {name: limit.reason for name, limit in fitting.limits.items()},
        "r_squared": curve.r_squared if curve else None,
        "covariance": curve.covariance.tolist() if curve else None,
        "consistency": _consistency(curve),
        "standards": back_calculated(curve) if curve and fitting.calibrates else [],
        "anova": [] if fitting.anova is None else fitting.anova.reset_index().to_dict("records"),
        "model": curve.model if curve else None,
        "choice": curve.choice.splitlines() if curve else [],
        "model_shares": curve.model_shares if curve else {},
        "variance_shares": curve.variance_shares if curve else {},
    }


def _consistency(curve: Curve | None) -> dict[str, float] | None:
    test = curve._consistency if isinstance(curve, StatedCurve) else None
    if test is None:
        return None
    return {"chi_squared": test.statistic, "df": test.df[0], "p_value": test.p_value}


def _dumps(value: Any, indent: int | None = None) -> str:
    return json.dumps(valid_json(value), indent=indent, allow_nan=False)


def valid_json(value: Any) -> Any:
    """JSON has no infinity. Python's float and JavaScript's Number both read these words."""
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if isinstance(value, dict):
        return {name: valid_json(item) for name, item in value.items()}
    return list(map(valid_json, value)) if isinstance(value, list) else value
