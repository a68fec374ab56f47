"""``--combine-dilutions``: one result for each sample, from those of its dilutions."""

from typing import Any

import numpy as np
import pandas as pd

from ..._estimators.common.flags import gravest
from ..._estimators.common.require import InputError
from ..._estimators.common.significance import critical_value, rejects
from ..._estimators.curves.curve import Curve
from ..._estimators.curves.dilution_series import combine_dilutions

_USABLE = ("ok", "check")
METHODS = (
    "Where a sample had several dilutions within the range of the standards, their estimates were "
    "combined by generalised least squares, allowing for the curve that they share, with limits "
    "by the delta method and the standards' variance, and an F test of their agreement."
)


def check_options(table: pd.DataFrame, method: str, *others: object) -> None:
    if "dilution" not in table:
        raise InputError(
            "No dilutions were found for --combine-dilutions; name them with --dilution, or give "
            "--dilution-in-name."
        )
    if method not in ("inversion", "wald") or any(other is not None for other in others):
        raise InputError(
            "--combine-dilutions has its own limits; leave out --method, --variance, --adjust and "
            "--controls."
        )


def combined(results: pd.DataFrame, curve: Curve, level: float, notes: list[str]) -> pd.DataFrame:
    """``results`` are one curve's, each already multiplied by its dilution."""
    rows = []
    for _, own in results.groupby([key for key in ("sample", "per") if key in results], sort=False):
        usable = own[own.status.isin(_USABLE) & (own.estimate > 0) & (own.standard_error > 0)]
        if len(own) == 1 or usable.empty:  # With nothing to combine, each dilution stands.
            rows += own.to_dict("records")
            continue
        rows.append(_one(usable, curve, level) if len(usable) > 1 else usable.iloc[0].to_dict())
        left = own.drop(usable.index)
        if len(left):
            why = left.status.fillna("no reading")
            reasons = ", ".join(f"{d:g} ({s})" for d, s in zip(left.dilution, why, strict=True))
            notes.append(f"Sample {own['sample'].iloc[0]!r}: dilutions not combined: {reasons}.")
    return pd.DataFrame(rows, columns=results.columns)


def _one(own: pd.DataFrame, curve: Curve, level: float) -> dict[Any, Any]:
    factors = own.dilution.to_numpy()
    amounts = own.estimate.to_numpy() / factors
    result = combine_dilutions(curve._fitted, amounts, own.n.to_numpy(), factors)
    t = critical_value(level, result.df)
    limits = curve._shape.axis.symmetric(result.estimate, result.standard_error, t, result.df)
    flags = [flag for each in own["flags"] for flag in each.split("; ") if flag]
    if rejects(result.agreement):
        flags.append("dilutions disagree")
    return {
        **own.iloc[0][[key for key in ("plate", "analyte", "sample", "per") if key in own]],
        "dilution": np.nan,
        "n": own.n.sum(),
        "estimate": result.estimate,
        "low": float(limits.low),
        "high": float(limits.high),
        "shape": "interval",
        "standard_error": result.standard_error,
        "df": result.df,
        "flags": "; ".join(dict.fromkeys(flags)),
        "status": gravest(own.status),
        "known": own.known.iloc[0],
        "recovery_percent": own.recovery_percent.iloc[0] * result.estimate / own.estimate.iloc[0],
        "left_out": "; ".join(filter(None, own.left_out)),
    }
