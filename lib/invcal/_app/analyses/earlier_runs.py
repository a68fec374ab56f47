"""What ``--controls`` names: a saved validation, or the results of earlier runs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._estimators.common.require import InputError
from ..._estimators.runs.controls import control_history
from ..._estimators.runs.validation import Validation, validate
from ..reader.history import known_amounts, read_history, read_validation
from ..reader.log import as_words
from ..reader.reading import Loaded
from .stated.options import WITHOUT

# A validation speaks only for results that are worked out as its own were. These are the defaults.
_SAME_FIT = {
    "model": "line",
    "weights": None,
    "log_response": False,
    "log_amount": False,
    "robust": False,
    "fixed": None,
    "method": "inversion",
    "variance": None,
    "confidence_level": 0.95,
}


def with_controls(loaded: Loaded, options: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments ``controls`` and ``control``. Their files count among the inputs."""
    files, entries = (np.atleast_1d(options.get(n, [])).tolist() for n in ("controls", "control"))
    known = known_amounts(entries)
    if options.get("adjust"):
        raise InputError("Controls vouch for one sample at a time; leave out --adjust.")
    if any(file.lower().endswith(".json") for file in files):
        if len(files) > 1:
            raise InputError(
                "A saved validation must be the only --controls. To join several, give all their "
                "runs to invcal validate."
            )
        return {"controls": _saved(files[0], loaded, options), "control": known}
    if not (files and known):
        raise InputError(
            "--controls and --control go together: the earlier results, and which sample in them "
            "is known, as in --controls past.csv --control QC=0.75. Only a saved validation, "
            "whose name ends in .json, needs no --control."
        )
    encoding, decimal = options.get("encoding"), options.get("decimal")
    past = read_history(files, known, loaded.log, encoding, decimal)
    level = options.get("confidence_level", _SAME_FIT["confidence_level"])
    return {"controls": control_history(past, past.known, level), "control": known}


def _saved(file: str, loaded: Loaded, options: Mapping[str, Any]) -> Validation:
    saved = read_validation(file, loaded.log)
    then, now = (_fit_options(each) for each in (saved.options, options))
    if then != now:
        words = as_words("estimate", [], then).removeprefix("invcal estimate").strip()
        raise InputError(
            f"{file} validated a different analysis, with {words or 'the default fit and limits'}. "
            "Use the same here, or run invcal validate again with today's options."
        )
    if saved.stated_uncertainties:
        raise InputError(
            f"{file} validated limits from stated uncertainties, which --controls does not widen. "
            f"Run invcal validate again with {WITHOUT}, and give the same here."
        )
    if saved.unit and loaded.unit and saved.unit.casefold() != loaded.unit.casefold():
        raise InputError(
            f"{file} is in {saved.unit}, and these standards are in {loaded.unit}; use one unit."
        )
    # Only a doubt, since one of the files may hold the ratios ready made.
    if _divides(saved.options) != _divides(options):
        loaded.log.doubt(
            f"Only one of {file} and today's analysis used --internal-standard, so the validation "
            "may not speak for these results. Give it in both, or in neither."
        )
    for doubt in saved.doubts:
        loaded.log.doubt(f"When {file} was made: {doubt}")
    past, keep = saved.results, saved.options.get("keep_failed")
    return validate(past, past.known, past.run, saved.confidence_level, set_aside=not keep)


def _divides(options: Mapping[str, Any]) -> bool:
    return options.get("internal_standard") not in (None, "none")


def _fit_options(options: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: options.get(name) for name in _SAME_FIT}
    given["log_amount"] = given["log_amount"] or options.get("qpcr")
    return {name: value for name, value in given.items() if value not in (None, _SAME_FIT[name])}
