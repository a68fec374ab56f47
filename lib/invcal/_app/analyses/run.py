"""Read a command's files, choose the analysis that suits them, and run it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._estimators.common import require
from ..._estimators.common.flags import FLAGS
from ..._estimators.common.messages import Message
from ..._estimators.common.require import InputError
from ..._version import __version__
from ..reader.cells import letters, refuse_over
from ..reader.doubts import require_both
from ..reader.reading import Loaded, load
from ..reader.vocabulary import unit
from . import acceptance, additions, curves, doses, laboratories, log_amount, potency
from .options import Options, check_options, honours_uncertainties
from .results import FitSummary, Results
from .wording import UNDILUTED, errors_for_command, for_command, upper_first

_ANALYSES: dict[str, Callable[[Loaded, Options], Results[object]]] = {
    "curves": curves.run,
    "stated": partial(curves.run, stated=True),
    "laboratories": laboratories.run,
    "additions": additions.run,
    "counts": doses.counted,
    "responses": doses.measured,
    "potency": potency.run,
}


@dataclass(frozen=True)
class Run:
    """A command, the options that were given, what was read, and what came of it."""

    command: str
    files: list[str]
    options: Options
    loaded: Loaded
    results: Results[object]

    @property
    def unit(self) -> str:
        """That of the estimates. A potency is a ratio, unless the user names its unit."""
        if self.options.per and "per" in self.loaded.readings:
            heading = self.options.per
            return f"{self.loaded.unit} per {unit(heading) or heading}".strip()
        return self.options.unit if self.command == "potency" else self.loaded.unit

    @property
    def shares_curves(self) -> bool:
        """Whether samples are read from standards' curves, and have no fit of their own."""
        return self.command in ("estimate", "validate") and not self.options.standard_addition

    def title(self, name: str) -> str:
        """What to call one of several fits."""
        word = "Sample"
        if self.shares_curves:
            word = "Plate" if "plate" in self.loaded.readings else "Analyte"
        return name if not name or name.lower().startswith(word.lower()) else f"{word} {name}"

    def methods_paragraph(self) -> str:
        table = self.loaded.readings
        sentences = [*self.loaded.log.methods, *self.results.methods]
        if "dilution" in table and (table.dilution[~table.is_standard] != 1).any():
            sentences.append(UNDILUTED)
        if "per" in table:
            sentences.append("They were divided by each sample's mass or volume.")
        if missing := table.y.isna().sum():
            count = f"{missing} of {len(table)}"
            sentences.append(f"Missing or non-numeric readings ({count}) were left out.")
        return " ".join([*sentences, f"Calculations used invcal {__version__}."])

    def notes(self) -> list[str]:
        """What was assumed or not used, and then each cell that was left out."""
        notes = [*self.loaded.log.notes, *self.results.notes]
        limits = (limit for fit in self.results.fits for limit in fit.limits.values())
        if any("below detection limit" in limit.flags for limit in limits):
            notes.insert(0, f"Flag 'below detection limit': {FLAGS['below detection limit']}")
        cells = self.loaded.readings[self.loaded.readings.problem != ""]
        for name, is_standard, problem in cells[["sample", "is_standard", "problem"]].to_numpy():
            if self.shares_curves and (is_standard or not name):
                owner = "A standard"
            else:
                owner = f"Sample {name!r}" if name else "A group"
            notes.append(f"{owner}: {problem}, and was left out.")
        return notes

    def advice(self) -> list[str]:
        """What each check that warns has found, and what to do about it."""
        advice = []
        for fit in self.results.fits:
            for name, check in fit.warnings.items():
                subject = f"{self.title(fit.name)}, {name}" if fit.name else name
                advice.append(f"{upper_first(subject)}: {check.finding} {check.advice}")
        return advice


@errors_for_command()
def analyse(
    command: str, files: Sequence[str], given: Mapping[str, object], to_xlsx: bool = False
) -> Run:
    """Run ``estimate``, ``dose`` or ``potency``, with options under their Python names."""
    require.choice(command, "command", ("estimate", "dose", "potency"))
    options = Options.of(given)
    refuse_over("resamples", options.n_resamples or 0, "--n-resamples", "use fewer")
    loaded = load(files, command, **options.for_reader)
    if to_xlsx:
        refuse_over("readings in an xlsx of results", len(loaded.readings), files[0], "write CSV")
    loaded = replace(loaded, readings=loaded.readings.assign(is_standard=loaded.readings.x.notna()))
    if command == "estimate" and not options.standard_addition:
        loaded, options = log_amount.settle_scales(loaded, options)
        require_both(loaded.readings, loaded.log)
    analysis = _choose(command, loaded, options)
    check_options(analysis, options, loaded.readings.columns)
    try:
        with np.errstate(all="ignore"):  # Whatever goes wrong shows in the results and flags.
            results = _ANALYSES[analysis](loaded, options)
    except np.linalg.LinAlgError:
        raise InputError(f"No fit to {files[0]} could be computed; check its numbers.") from None

    results.flag_left_out()
    if "internal_standard" in loaded.readings:
        acceptance.judge_internal_standard(results, loaded.readings)
    if loaded.log.doubts:
        results.flag("file in doubt")
    results.finish()
    _word_for_command(results)
    return Run(command, list(files), options, loaded, results)


def _choose(command: str, loaded: Loaded, options: Options) -> str:
    if command == "potency":
        return "potency"
    if command == "dose":
        return "counts" if "n" in loaded.readings else "responses"
    if honours_uncertainties(loaded, options):
        return "stated"
    if options.standard_addition:
        return "additions"
    return "laboratories" if laboratories.applies(loaded.readings, options.method) else "curves"


def _word_for_command(results: Results[object]) -> None:
    results.notes = list(map(for_command, results.notes))
    for fit in results.fits:
        for name, check in fit.checks.items():
            if isinstance(check.finding, Message) or isinstance(check.advice, Message):
                finding = for_command(check.finding, partial(_address, fit))
                fit.checks[name] = replace(check, finding=finding, advice=for_command(check.advice))


def _address(fit: FitSummary[object], position: int) -> str:
    """Where in the user's file a fitted reading is."""
    cell = fit.readings.loc[fit.fitted_rows[position]]
    if well := cell.get("well"):
        return f"well {well}"
    return f"column {letters(int(cell.column))}" if cell.turned else f"row {cell.row + 1}"
