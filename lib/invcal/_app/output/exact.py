"""Results for programs, at full precision."""

import json
import math
import re

import numpy as np

from ..._estimators.curves.stated_curve import StatedCurve
from ..._version import __version__
from ..analyses.acceptance import back_calculated
from ..analyses.results import FitSummary
from ..analyses.run import Run, Validated
from ..reader.history import FORMAT as VALIDATION_FORMAT

JSON_FORMAT = 1  # A later format may add fields, and must keep these.
# Where a spreadsheet could start a formula: some split rows at semicolons or tabs.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]{0,20}[=+\-@＝＋－＠])')


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    return _FORMULA.sub(r"\1'", text)


def csv(run: Run) -> str:
    if isinstance(run, Validated):
        return run.validation.to_frame().to_csv(index=False, lineterminator="\n")
    results = run.results.to_frame()
    for name in {"plate", "analyte", "sample", "left_out"} & set(results.columns):
        results[name] = [spreadsheet_text(text) if text else "" for text in results[name]]
    return results.to_csv(index=False, lineterminator="\n")


def as_json(run: Run) -> str:
    log, results, options = run.loaded.log, run.results, dict(run.options.given)
    record = {
        "format": VALIDATION_FORMAT if isinstance(run, Validated) else JSON_FORMAT,
        "version": __version__,
        "command": run.command,
        "inputs": [{"file": file, "sha256": digest} for file, digest in log.checksums.items()],
        "options": options,
    }
    remarks = {"read": log.read, "doubts": log.doubts, "notes": run.notes()}
    if isinstance(run, Validated):
        return _dumps(record | _validation(run, remarks), indent=1) + "\n"
    for name in ("sample", "blocks"):  # Format 1 has a list only if the option was repeated.
        if isinstance(headings := options.get(name), list) and len(headings) == 1:
            options[name] = headings[0]
    record |= {
        "method": results.options.method,
        "confidence_level": results.options.confidence_level,
        "seed": results.seed,
        "unit": run.unit,
        "fits": list(map(_fit, results.fits)),
        **remarks,
        "numpy_version": np.__version__,  # A seed gives the same draws only within one version.
    }
    # One result a line, which is also much faster than indenting.
    rows = results.table[results.columns].to_dict("records")
    lines = ",".join(f"\n  {_dumps(row)}" for row in rows)
    return f'{_dumps(record, indent=1)[:-2]},\n "results": [{lines}\n ]\n}}\n'


def _validation(run: Validated, remarks: dict[str, list[str]]) -> dict[str, object]:
    validation = run.validation
    return {
        "stated_uncertainties": isinstance(run.results.fits[0].model, StatedCurve),
        "confidence_level": validation.confidence_level,
        "unit": run.unit,
        "tolerance": run.options.tolerance,
        "valid_range": validation.valid_range(run.options.tolerance),
        "flags": validation.flags,
        "failed": validation.failed,
        "set_aside": validation.set_aside,
        "dominant": validation.dominant,
        "levels": validation.to_frame().to_dict("records"),
        "advice": run.advice(),
        **remarks,
        "results": run.qc.to_dict("records"),
    }


def _fit(fit: FitSummary[object]) -> dict[str, object]:
    curve = fit.curve
    test = curve._consistency if isinstance(curve, StatedCurve) else None
    return {
        "name": fit.name,
        "parameters": dict(fit.parameters),
        "limits": {name: limit.x for name, limit in fit.limits.items()},
        "warnings": {name: f"{own.finding} {own.advice}" for name, own in fit.warnings.items()},
        "limit_flags": {name: list(limit.flags) for name, limit in fit.limits.items()},
        "checks": {name: check.status for name, check in fit.checks.items()},
        "log_amount": bool(curve and curve.log_amount),
        "efficiency": fit.efficiency
        and {name: getattr(fit.efficiency, name) for name in ("estimate", "low", "high")},
        "limit_reasons": {name: limit.reason for name, limit in fit.limits.items()},
        "r_squared": curve.r_squared if curve else None,
        "covariance": curve.covariance.tolist() if curve else None,
        "consistency": test
        and {"chi_squared": test.statistic, "df": test.df[0], "p_value": test.p_value},
        "standards": back_calculated(fit.calibration) if fit.calibration else [],
        "anova": [] if fit.anova is None else fit.anova.reset_index().to_dict("records"),
        "model": curve.model if curve else None,
        "choice": curve.choice.splitlines() if curve else [],
        "model_shares": curve.model_shares if curve else {},
        "variance_shares": curve.variance_shares if curve else {},
    }


def _dumps(value: object, indent: int | None = None) -> str:
    return json.dumps(_valid_json(value), indent=indent, allow_nan=False)


def _valid_json(value: object) -> object:
    """JSON has no infinity. Python's float and JavaScript's Number both read these words."""
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if isinstance(value, dict):
        return {name: _valid_json(item) for name, item in value.items()}
    return list(map(_valid_json, value)) if isinstance(value, list) else value
