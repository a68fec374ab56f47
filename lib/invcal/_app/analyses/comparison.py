"""The table of candidate models and weightings."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._estimators.common import Floats, InputError, require
from ..._estimators.curves.fit import POWER_LAW, error_column, fit, judge_candidate
from ..._estimators.curves.model import FORMULAS, LOG_MODELS, PARAMETERS
from ..._estimators.curves.model_choice import SHAPES, candidates

_WEIGHTS = ("none", "1/x", "1/x^2", "1/y", "1/y^2", "auto")
_FIGURES = ("bic", "delta_bic", "rse_percent", "worst_error_percent", "lack_of_fit_p")


def compare(
    x: ArrayLike,
    y: ArrayLike,
    models: str | Sequence[str] | None = None,
    weights: str | Sequence[str | None] | None = None,
) -> pd.DataFrame:
    """Fit the standards with each candidate model and weighting, and set the fits side by side.

    The table is for understanding the standards. Limits from its best row would ignore that the
    row was picked from the same data, and be too short: ``fit`` with ``"auto"`` allows for that.

    Parameters
    ----------
    x, y : array_like
        The standards, as for :func:`fit`.
    models : str or sequence of str, optional
        By default ``"line"`` and ``"quadratic"``; also ``"4pl"`` if the standards bend, and
        ``"5pl"`` if they level off. If they bend, are all above 0 and span a decade, so are
        ``"line in log x"``, which is ``log_amount=True``, and ``"log-log line"``, which adds
        ``log_response=True``. ``"quadratic in log x"`` may be named too. These are given only the
        weights that they can take, if there are any.
    weights : str or sequence of str, optional
        By default ``"none"``, ``"1/x"``, ``"1/x^2"``, ``"1/y"``, ``"1/y^2"`` and ``"auto"``.

    Returns
    -------
    DataFrame
        A row for each ``model`` and ``weights``, with these columns.

        ``bic`` is Schwarz's information criterion, corrected for few readings. Lower is better,
        and ``delta_bic`` is the distance from the lowest: under 2 means little. Every row is
        judged on all the readings; where a formula leaves blanks out, they count here with the
        variance of the most precise standard.

        Each standard but a blank is read back from its own response, with the relative error
        e = 100·(found - true)/true. ``rse_percent`` is √(Σe²/(n - p)) for n such readings and p
        parameters, ``worst_error_percent`` is the e furthest from 0, and ``error_percent_at_``
        each level is its mean e.

        ``lack_of_fit_p`` needs replicates. ``note`` says why a candidate could not be fitted.

    Raises
    ------
    InputError
        If ``x`` and ``y`` are not numbers of one length, or a model or weighting is unknown.

    Examples
    --------
    Made-up standards whose errors grow with the amount:

    >>> import invcal
    >>> x, y = [1, 3, 10, 30, 100, 300], [2.1, 5.8, 20.9, 58.1, 207, 585]
    >>> table = invcal.compare(x, y, "line", ["none", "1/x^2"])
    >>> table.weights[table.bic.idxmin()]
    '1/x^2'
    """
    x, y = require.column(x, "x"), require.column(y, "y")
    require.same_length(x=x, y=y)
    schemes = _names(
        _WEIGHTS if weights is None else weights, "weights", ("none", "auto", *FORMULAS)
    )
    known = (*PARAMETERS, *LOG_MODELS, POWER_LAW)
    shapes = _worth_fitting(x, y) if models is None else _names(models, "models", known)
    return candidate_table(x, y, shapes, schemes)


def candidate_table(
    x: Floats,
    y: Floats,
    shapes: Sequence[str],
    schemes: Sequence[str],
    word: Callable[[str], str] = str,
) -> pd.DataFrame:
    """``word`` puts each note in its reader's terms; a DataFrame would forget a message's parts."""
    rows = []
    for model in shapes:
        for scheme in [each for each in schemes if _suits(model, each)] or schemes:
            figures = judge_candidate(x, y, model, None if scheme == "none" else scheme)
            if isinstance(note := figures["note"], str):
                figures["note"] = word(note)
            rows.append({"model": model, "weights": scheme, **figures})
    levels = dict.fromkeys(error_column(level) for level in np.unique(x[x != 0]))
    table = pd.DataFrame(rows, columns=["model", "weights", *_FIGURES, *levels, "note"])
    best = table.bic.min()  # A perfect fit has -∞, which cannot be subtracted from itself.
    table["delta_bic"] = (table.bic - best).mask(table.bic == best, 0.0)
    return table


def _worth_fitting(x: Floats, y: Floats) -> Sequence[str]:
    """Up to one shape past the chosen one. On straight standards a logistic fit never settles."""
    try:
        chosen = fit(x, y, "auto", "auto")
    except InputError:
        return SHAPES[:2]
    bends = chosen.model != "line" or chosen.log_amount
    shapes = SHAPES[: SHAPES.index(chosen.model) + 2 + chosen.log_amount]
    if bends and LOG_MODELS[0] in candidates(x):
        in_log = [LOG_MODELS[0], POWER_LAW] if y.min() > 0 else [LOG_MODELS[0]]
        return (*shapes, *in_log)
    return shapes


def _suits(model: str, scheme: str) -> bool:
    if model == POWER_LAW:
        return scheme == "none"
    return model not in LOG_MODELS or not scheme.startswith("1/x")


def _names(given: str | Sequence[str | None], argument: str, allowed: Sequence[str]) -> list[str]:
    listed = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
    names = ["none" if name is None else name for name in listed]
    if not names:
        raise InputError(f"{argument} is empty; name at least one, or leave it out.")
    for name in names:
        require.choice(name, argument, allowed)
    return [str(name) for name in names]
