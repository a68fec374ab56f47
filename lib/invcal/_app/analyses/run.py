"""Read a command's files and analyse them."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._estimators.common import require
from ..._estimators.common.flags import FLAGS
from ..._estimators.common.require import InputError, message_of
from ..._estimators.curves.internal_standard import WINDOW
from ..reader.cells import refuse_over
from ..reader.doubts import require_both
from ..reader.reading import Loaded, load, read
from ..reader.vocabulary import unit
from . import laboratories, methods
from .advice import as_options
from .bioassays import dose, potency
from .curves import estimate
from .dose_response import IF_COUNTED, IF_MEASURED, measured_doses
from .earlier_runs import with_controls
from .logs import scale as log_scale
from .matrix import additions
from .matrix.internal_standards import monitored, parse_window
from .outcome import Outcome, at_best, with_flag
from .stated.options import uses_uncertainties
from .stated.results import stated

_COMMANDS: dict[str, Callable[..., Outcome]] = {
    "estimate": estimate,
    "dose": dose,
    "potency": potency,
}


@dataclass(frozen=True)
class Analysis:
    """A command, the options that were given, what was read, and what came of it."""

    command: str
    files: list[str]
    options: dict[str, Any]
    loaded: Loaded
    outcome: Outcome

    @property
    def unit(self) -> str:
        """That of the estimates. A potency is a ratio, unless the user names its unit."""
        if "per" in self.loaded.readings:
            heading = self.options["per"]
            return f"{self.loaded.unit} per {unit(heading) or heading}".strip()
        return self.options.get("unit", "") if self.command == "potency" else self.loaded.unit

    @property
    def shares_curves(self) -> bool:
        """Whether samples are read from standards' curves, and have no fit of their own."""
        return self.command == "estimate" and not self.options.get("standard_addition")

    @property
    def methods_paragraph(self) -> str:
        ending = methods.ending(self.loaded.readings)
        return " ".join([*self.loaded.log.methods, self.outcome.methods_paragraph, ending])

    @property
    def notes(self) -> list[str]:
        """What was assumed or not used, and then each cell that was left out."""
        readings = self.loaded.readings
        cells = readings[readings.problem != ""]
        limits = [limit for each in self.outcome.fittings for limit in each.limits.values()]
        puzzling = any("below detection limit" in limit.flags for limit in limits)
        owners = cells["sample"].where(cells.x.isna() | (not self.shares_curves), "")
        fallback = "A standard" if self.shares_curves else "A group"
        return [
            *[f"Flag 'below detection limit': {FLAGS['below detection limit']}"] * puzzling,
            *self.loaded.notes,
            *map(as_options, self.outcome.notes),
            *(
                f"{f'Sample {owner!r}' if owner else fallback}: {problem}, and was left out."
                for owner, problem in zip(owners, cells.problem, strict=True)
            ),
        ]

    def title(self, name: str) -> str:
        """What to call one of several fits."""
        word = "Plate" if "plate" in self.loaded.readings else "Analyte"
        word = word if self.shares_curves else "Sample"
        return name if not name or name.lower().startswith(word.lower()) else f"{word} {name}"

    def warnings(self) -> Iterator[str]:
        for fitting in self.outcome.fittings:
            for name, check in fitting.checks.items():
                if check.status == "warning":
                    subject = ", ".join(filter(None, [self.title(fitting.name), name]))
                    advice = as_options(check.advice)
                    yield f"{subject[0].upper()}{subject[1:]}: {check.finding} {advice}"


def analyse(command: str, files: Sequence[str], options: Mapping[str, Any]) -> Analysis:
    """``options`` go by their Python names, to the reader or to the analysis."""
    require.choice(command, "command", _COMMANDS)
    refuse_over("resamples", options.get("n_resamples") or 0, "--n-resamples", "use fewer")
    for_reader = reader_options(options)
    loaded = load(files, command, **for_reader)
    implied: dict[str, Any] = {}
    spiked = bool(options.get("standard_addition"))
    if command == "estimate" and not spiked:
        loaded, implied = log_scale.settled(loaded, options)
        require_both(loaded.readings, loaded.log)
        _check_blank(options)
    analysis, remedy = _COMMANDS[command], "Leave it out."
    if command == "estimate" and laboratories.applies(loaded.readings, options.get("method")):
        analysis, remedy = laboratories.laboratories, laboratories.REMEDY
    if command == "dose":
        counted = "n" in loaded.readings
        analysis, remedy = (dose, IF_COUNTED) if counted else (measured_doses, IF_MEASURED)
    if spiked:  # Here the stock and the blank enter the fit.
        analysis, remedy = additions.additions, additions.REMEDY
        for_reader = {k: v for k, v in for_reader.items() if k not in ("stock", "blank")}
    if uses_uncertainties(loaded, options, for_reader):
        analysis = stated
    rest = {name: value for name, value in options.items() if name not in for_reader}
    if not spiked and {"volume", "sample_volume"} & set(rest):
        raise InputError("--volume and --sample-volume go with --standard-addition.")
    divided = "internal_standard" in loaded.readings
    window = parse_window(rest.pop("internal_window", WINDOW)) if divided else None
    for name in rest:
        if name not in _keywords(analysis):
            raise InputError(f"--{name.replace('_', '-')} does not apply here. {remedy}")
    if "controls" in rest or "control" in rest:
        rest |= with_controls(loaded, options)
    try:
        with np.errstate(all="ignore"):  # Whatever goes wrong shows in the results and flags.
            outcome = analysis(loaded.readings, **rest | implied)
    except np.linalg.LinAlgError:
        raise InputError(f"No fit to {files[0]} could be computed; check its numbers.") from None
    except InputError as error:
        raise InputError(as_options(message_of(error))) from None
    if window:
        outcome = monitored(outcome, loaded.readings, window, spiked)
    if loaded.log.doubts:
        results = outcome.results
        flags, status = with_flag(results["flags"], "file in doubt", True), results.status
        outcome = replace(
            outcome, results=results.assign(flags=flags, status=at_best(status, "check"))
        )
    return Analysis(command, list(files), dict(options), loaded, outcome)


def _check_blank(options: Mapping[str, Any]) -> None:
    """Only a fitted intercept takes up the error that a subtracted blank gives to all readings."""
    weights = options.get("weights")
    by_response = weights in ("1/y", "1/y^2", "power", "auto") or options.get("log_response")
    if options.get("blank") and (by_response or options.get("model") == "origin"):
        raise InputError(
            "With --model origin, --log-response or weights from the response (as auto may be), "
            "the error of a subtracted blank would go uncounted. Leave out --blank: a line or a "
            "logistic curve estimates the blank for itself."
        )


def reader_options(options: Mapping[str, Any]) -> dict[str, Any]:
    names = set(_keywords(read)) - {"kind"}
    return {name: value for name, value in options.items() if name in names}


def _keywords(function: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
