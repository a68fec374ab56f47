"""``invcal dose`` where a measured response follows a logistic curve."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ..._estimators.common import require
from ..._estimators.common.require import InputError
from ..._estimators.curves import effective_dose
from ..._estimators.curves.curve import Curve
from ..._estimators.curves.diagnostics import Check
from ..._estimators.curves.fit import fit
from ..._estimators.curves.logistic import PARAMETERS as LOGISTIC
from ..reader.cells import refuse_over
from ..reader.records import where
from . import methods
from .advice import in_rows
from .bioassays import with_controls
from .option_values import read_fixed
from .outcome import Fitting, Outcome, as_row, completed, fit_each, left_out

IF_MEASURED = "It is for counts, which need a column of group sizes: leave it out, or give --n."
IF_COUNTED = "With a column of group sizes these are counts: leave it out, or give --n none."


def measured_doses(
    table: pd.DataFrame,
    *,
    proportion: Sequence[float] | None = None,
    absolute: bool = False,
    response: Sequence[float] = (),
    model: str | None = None,
    fixed: Sequence[str] = (),
    weights: str | None = None,
    log_response: bool = False,
    robust: bool = False,
    method: str = "profile",
    confidence_level: float = 0.95,
) -> Outcome:
    """A curve for each sample, and a row for each effect that was asked for."""
    notes = [] if model else _doubt_counts(table)
    model, known = model or "4pl", read_fixed(fixed)
    require.choice(model, "--model", LOGISTIC)
    require.choice(method, "--method", effective_dose.METHODS)
    questions, labels = _questions(proportion, absolute, response)
    for row in table[(table.y <= 0) & log_response].head(1).itertuples():
        raise InputError(f"{where(row)} holds {row.y:g}, but --log-response needs values above 0.")
    refuse_over("levels on a logistic curve", table.groupby("sample").x.nunique().max(), "A sample")

    def analyse_sample(name: str, rows: pd.DataFrame) -> tuple[Fitting, list[Any]]:
        read = rows[rows.y.notna()]
        curve = fit(read.x, read.y, model, weights, log_response, robust, fixed=known)
        answers = [
            curve.effective_dose(method=method, confidence_level=confidence_level, **question)
            for question in questions
        ]
        parameters = {**curve.parameters, "sigma": curve.sigma}
        checks = _checks(curve, read)
        return Fitting(name, curve, rows, parameters, curve.standard_errors, checks), answers

    results, fittings = [], []
    for name, rows, found in fit_each(with_controls(table), analyse_sample, "sample", notes):
        fittings += [found[0]] if found else []
        counted = {"n": int(rows.y.notna().sum()), "left_out": left_out(rows)}
        for label, answer in zip(labels, found[1] if found else [None] * len(labels), strict=True):
            results.append(as_row(answer, sample=name, **label, **counted))
    paragraph = methods.measured_doses(
        fittings, weights, robust, next(iter(questions)), method, confidence_level
    )
    joined = completed(pd.DataFrame(results), ["sample", *labels[0]])
    return Outcome(joined, fittings, method, confidence_level, paragraph, notes)


def _questions(
    proportion: Sequence[float] | None, absolute: bool, response: Sequence[float]
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The arguments of each effective dose, and the columns that name it."""
    if response:
        if proportion or absolute:
            raise InputError(
                "--response is the whole target; leave out --proportion and --absolute."
            )
        stated = [{"response": value} for value in response]
        return stated, stated
    shares = [require.probability(share, "--proportion") for share in proportion or [0.5]]
    return (
        [{"proportion": share, "absolute": absolute} for share in shares],
        [
            {"proportion": share, "basis": "absolute" if absolute else "relative"}
            for share in shares
        ],
    )


def _doubt_counts(table: pd.DataFrame) -> list[str]:
    read = table.y.dropna()
    if (read < 0).any() or (read % 1 > 0).any():
        return []
    return [
        "The responses are whole numbers, and were taken for measurements. If they count the "
        "subjects that responded, give each group's size in a column, and name it with --n."
    ]


def _checks(curve: Curve, rows: pd.DataFrame) -> dict[str, Check]:
    """A calibration's diagnostics, less what concerns only the reading back of samples."""

    def reworded(text: str) -> str:
        text = text.replace(", or dilute samples into the part that fits", "")
        text = text.replace("replicate standard", "replicate")
        return re.sub(r"\bstandard(s?)\b(?! (error|deviation))", r"response\1", text)

    return {
        name: replace(check, finding=reworded(check.finding), advice=reworded(check.advice))
        for name, check in in_rows(curve.diagnostics(), rows).items()
        if name != "recovery"
    }
