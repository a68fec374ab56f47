"""The options of the analyses: their types, which go together, and what their values mean."""

import inspect
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from ..._estimators.bioassay.logistic_family import Bounds
from ..._estimators.bioassay.spearman_karber import METHOD as SPEARMAN_KARBER
from ..._estimators.common import InputError, fieller, require
from ..._estimators.curves.polynomial import PARAMETERS as POLYNOMIALS
from ..._estimators.runs.controls import ControlHistory, control_history, read_results
from ..._estimators.runs.validation import Validation
from ..reader.history import known_amounts, read_history, read_validation
from ..reader.log import as_options
from ..reader.ranges import parse_marks
from ..reader.reading import Loaded, read
from ..reader.vocabulary import EACH_COLUMN, UNCERTAINTIES

History = Validation | ControlHistory

WITHOUT_UNCERTAINTIES = "--x-uncertainty none --y-uncertainty none"
FOR_DIFFERENCES = (
    "To fit differences of cycles, put them in a column of their own, and give --log-amount "
    'and --y "Delta Cq", without --qpcr.'
)
_FOR_READER = set(inspect.signature(read).parameters) - {"files", "kind"}
_REPEATED = ("fixed", "controls", "control", "proportion", "response", "equivalence")


@dataclass(frozen=True, kw_only=True)
class Options:
    """A command's options, under their Python names. ``given`` has those that the user set.

    Of the options that say how to read a file, only those that an analysis consults have a field.
    """

    given: Mapping[str, Any] = field(default_factory=dict)
    # The fit
    model: str = "line"
    weights: str | None = None
    log_response: bool = False
    log_amount: bool = False
    qpcr: bool = False
    robust: bool = False
    fixed: Sequence[str] = ()
    # The limits
    method: str = "inversion"
    confidence_level: float = 0.95
    variance: str | None = None
    adjust: str | None = None
    n_resamples: int | None = None
    seed: int | None = None
    n_readings: int | None = None
    # The run, and earlier ones
    controls: Sequence[str] = ()
    control: Sequence[str] = ()
    ich_q2: bool = False
    ich_m10: bool = False
    combine_dilutions: bool = False
    internal_window: str | Sequence[float] | None = None
    tolerance: float = 0.15
    keep_failed: bool = False
    # Standard additions
    standard_addition: bool = False
    stock: float | None = None
    sample_volume: float | None = None
    volume: str | None = None
    blank: str | None = None
    # Doses and potencies
    proportion: Sequence[float] = (0.5,)
    absolute: bool = False
    response: Sequence[float] = ()
    link: str | None = None
    heterogeneity: bool = False
    control_mortality: float | None = None
    trim: float | None = None
    standard: str | None = None
    equivalence: Sequence[str] = ()
    transform: str = "none"
    omit_blanks: bool = False
    assigned_potency: float | None = None
    unit: str = ""
    # The file
    per: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    @classmethod
    def of(cls, options: Mapping[str, object]) -> Self:
        """An option that is None, False or an empty list counts as not given."""
        given = {name: value for name, value in options.items() if _is_set(value)}
        if "cells" in given:
            given["cells"] = list(map(str, parse_marks(given["cells"])))
        names = {each.name for each in fields(cls)} - {"given"}
        values: dict[str, Any] = {name: given[name] for name in names & set(given)}
        for name in _REPEATED:
            if isinstance(values.get(name), str | float):
                values[name] = [values[name]]
        return cls(given=given, **values)

    @property
    def for_reader(self) -> dict[str, Any]:
        return {name: value for name, value in self.given.items() if name in _FOR_READER}

    def with_defaults(self, **defaults: object) -> Self:
        """For an analysis whose defaults are not the usual ones."""
        return replace(self.of({**defaults, **self.given}), given=self.given)

    def names_column(self, role: str) -> bool:
        if role in self.given:
            return self.given[role] != "none"
        return any(mark.role == role for mark in parse_marks(self.given.get("cells")))


def _is_set(value: object) -> bool:
    if isinstance(value, list | tuple | dict):
        return bool(value)
    return value is not None and value is not False


# Each analysis's options, besides those that say how to read a file.
_LIMITS = ("method", "confidence_level")
_CURVE = ("model", "weights", "log_response", "robust", "fixed")
_COUNTS = ("link", "heterogeneity", "control_mortality")
TAKES = {
    "curves": (
        *(*_CURVE, "log_amount", "qpcr"),
        *(*_LIMITS, "adjust", "variance", "n_resamples", "seed", "n_readings"),
        *("controls", "control", "ich_q2", "ich_m10", "combine_dilutions"),
    ),
    "stated": (*_LIMITS, "model", "adjust", "control", "ich_m10"),
    "laboratories": (*_LIMITS, "model", "n_resamples", "seed"),
    "additions": (*_LIMITS, "weights", "sample_volume", "volume"),
    "counts": (*_LIMITS, *_COUNTS, "proportion", "trim"),
    "responses": (*_LIMITS, *_CURVE, "proportion", "absolute", "response"),
    "potency": (
        *("standard", "model", "fixed", "equivalence", "transform", "omit_blanks"),
        *(*_LIMITS, *_COUNTS, "variance", "assigned_potency", "unit"),
    ),
}
_NEEDS_MODEL = {"fixed": "4pl", "equivalence": "4pl", "omit_blanks": "slope-ratio"}  # In a potency.
# For an option that an analysis does not take.
REMEDIES = {
    "laboratories": "Laboratories are fitted together, by the two-component model. To give each a "
    "curve of its own, name their column with --plate; to ignore it, use --lab none.",
    "additions": "A standard addition is a straight line of its own for each sample; leave it out.",
    "counts": "With a column of group sizes these are counts: leave it out, or give --n none.",
    "responses": "It is for counts, which need a column of group sizes: leave it out, or give --n.",
}


def check_options(analysis: str, options: Options, columns: Collection[str]) -> None:
    """Call it before any fit, so that an error blames no plate or sample."""
    if conflict := next(_conflicts(analysis, options), None):
        raise InputError(conflict)
    takes, remedy = {*TAKES[analysis], *_FOR_READER}, REMEDIES.get(analysis, "Leave it out.")
    if "internal_standard" in columns:
        takes.add("internal_window")
    if unwanted := [name for name in options.given if name not in takes]:
        raise InputError(f"{dashed(unwanted[0])} does not apply here. {remedy}")
    require.probability(options.confidence_level, "--confidence-level")
    for proportion in options.proportion:
        require.probability(proportion, "--proportion")
    parse_fixed(options.fixed)


def dashed(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _conflicts(analysis: str, options: Options) -> Iterator[str]:
    """The estimators refuse what Python can get wrong too."""
    if analysis == "curves" and options.qpcr:
        if options.blank:
            yield (
                "A blank's Cq is no background to subtract; leave out --blank. Wells called NTC or "
                "Blank are checked for contamination."
            )
        for role in filter(options.names_column, ("reference", "internal_standard")):
            yield f"A qPCR needs each Cq as read; leave out {dashed(role)}. {FOR_DIFFERENCES}"
        if options.log_response:
            yield "A Cq is a logarithm already; leave out --log-response."
    if analysis in ("curves", "stated", "laboratories"):
        # Only a fitted intercept takes up the error that a subtracted blank gives to all readings.
        by_response = options.weights in ("1/y", "1/y^2", "power", "auto") or options.log_response
        if options.blank and (by_response or options.model == "origin"):
            yield (
                "With --model origin, --log-response or weights from the response (as auto may "
                "be), the error of a subtracted blank would go uncounted. Leave out --blank: a "
                "line or a logistic curve estimates the blank for itself."
            )
        if options.volume or options.sample_volume is not None:
            yield "--volume and --sample-volume go with --standard-addition."
    if analysis == "curves" and options.controls and options.adjust:
        yield "Controls widen the limits of one sample at a time; leave out --adjust."
    other_limits = options.method not in fieller.METHODS or options.variance or options.adjust
    if analysis == "curves" and options.combine_dilutions and (other_limits or options.controls):
        others = "--method, --variance, --adjust and --controls"
        yield f"--combine-dilutions has its own limits; leave out {others}."
    if analysis == "counts" and options.trim is not None and options.method != SPEARMAN_KARBER:
        yield "--trim needs --method spearman-karber."
    has_target = "proportion" in options.given or options.absolute
    if analysis == "responses" and options.response and has_target:
        yield "--response is the whole target; leave out --proportion and --absolute."
    if analysis == "potency":
        for name, model in _NEEDS_MODEL.items():
            if name in options.given and options.model != model:
                yield f"{dashed(name)} needs --model {model}."
        if options.unit and options.assigned_potency is None:
            yield "--unit needs --assigned-potency, since a ratio has no unit."


def honours_uncertainties(loaded: Loaded, options: Options) -> bool:
    """Uncertainties that cannot be honoured are an error if named, and a doubt if only found."""
    if not set(UNCERTAINTIES) & set(loaded.readings):
        return False
    obstacle = _obstacle(loaded.readings.columns, options)
    if not obstacle:
        return True
    if any(map(options.names_column, UNCERTAINTIES)):
        raise InputError(f"Stated uncertainties {obstacle}, or give {WITHOUT_UNCERTAINTIES}.")
    loaded.log.doubt(
        "The file's uncertainties were not used, and the limits come from the standards' scatter. "
        f"They {obstacle}, or give {WITHOUT_UNCERTAINTIES}."
    )
    return False


def _obstacle(columns: Collection[str], options: Options) -> str:
    if "y_uncertainty" not in columns:
        return "need those of the responses too; name that column with --y-uncertainty"
    if "lab" in columns:
        return "are for one laboratory at a time; give --lab none, with --plate or --where"
    if options.model not in POLYNOMIALS:
        return "go with --model line, origin or quadratic; choose one of those"
    if options.method not in fieller.METHODS:
        return "go with --method inversion or wald; choose one of those"
    if options.given.get("analyte") == EACH_COLUMN:
        return "are for one column of responses; pick it with --y, and leave out --analyte"
    corrections = ("internal_standard", "reference", "standard_addition")
    others = {*filter(options.names_column, corrections), *options.given.keys() - _FOR_READER}
    if unwanted := [name for name in options.given if name in others - set(TAKES["stated"])]:
        return f"do not go with {dashed(unwanted[0])}; leave that out"
    return ""


def parse_fixed(entries: Iterable[str]) -> dict[str, float]:
    """From ``--fixed D=0``."""
    fixed = {}
    for entry in entries:
        name, _, value = entry.partition("=")
        name = name.strip().upper()
        if name in fixed:
            raise InputError(f"--fixed gives {name} twice; give each parameter once.")
        fixed[name] = _number(value, f"--fixed is {entry!r}; give a name and a value, as in D=0.")
    return fixed


def parse_bounds(entries: Iterable[str]) -> Bounds | None:
    """From ``--equivalence 0.8:1.25``."""
    bounds = {}
    for entry in entries:
        name, _, pair = entry.rpartition("=")
        form = f"--equivalence is {entry!r}; give two ratios, as in 0.8:1.25 or slope=0.8:1.25."
        if name in bounds:
            raise InputError("--equivalence bounds one measure twice; give each once.")
        bounds[name] = [_number(end, form) for end in pair.split(":")]
    if "" in bounds and len(bounds) > 1:
        raise InputError("Give --equivalence one pair of bounds, or name the measure in each.")
    return bounds.get("") or bounds or None


def _number(text: str, message: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(message) from None


def earlier_runs(loaded: Loaded, options: Options) -> History | None:
    """What ``--controls`` names: a saved validation, or results. Its files count as inputs."""
    files, known = options.controls, known_amounts(options.control)
    if not files:
        return None
    if any(file.lower().endswith(".json") for file in files):
        if len(files) > 1:
            raise InputError(
                "A saved validation must be the only --controls. To join several, give all their "
                "runs to invcal validate."
            )
        return _saved_validation(files[0], loaded, options)
    if not known:
        raise InputError(
            "--controls needs --control, to say which sample in the earlier results "
            "is known, as in --controls past.csv --control QC=0.75. Only a saved validation, "
            "whose name ends in .json, needs no --control."
        )
    past = read_history(files, known, loaded.log, options.encoding, options.decimal)
    return control_history(past, past.known, options.confidence_level)


def _saved_validation(file: str, loaded: Loaded, options: Options) -> Validation:
    saved = read_validation(file, loaded.log)
    then = Options.of(saved.options)
    if _how_fitted(then) != _how_fitted(options):
        words = as_options(_how_fitted(then)) or "the default fit and limits"
        raise InputError(
            f"{file} validated a different analysis, with {words}. Use the same here, or run "
            "invcal validate again with today's options."
        )
    if saved.stated_uncertainties:
        raise InputError(
            f"{file} validated limits from stated uncertainties, which --controls does not widen. "
            f"Run invcal validate again with {WITHOUT_UNCERTAINTIES}, and give the same here."
        )
    if saved.unit and loaded.unit and saved.unit.casefold() != loaded.unit.casefold():
        raise InputError(
            f"{file} is in {saved.unit}, and these standards are in {loaded.unit}; use one unit."
        )
    # Only a doubt, since one of the files may have the ratios ready made.
    if then.names_column("internal_standard") != options.names_column("internal_standard"):
        loaded.log.doubt(
            f"Only one of {file} and today's analysis used --internal-standard, so the validation "
            "may not apply to these results. Give it in both, or in neither."
        )
    for doubt in saved.doubts:
        loaded.log.doubt(f"When {file} was made: {doubt}")
    past = saved.results
    columns, known, level = read_results(past, past.known, saved.confidence_level)
    return Validation(columns, known, past.run, level, not then.keep_failed, saved.judged_tails)


def _how_fitted(options: Options) -> dict[str, object]:
    """Those that are not the default, of the options that a validation and its user must share."""
    options, usual = replace(options, log_amount=options.log_amount or options.qpcr), Options()
    names = (*_CURVE, "log_amount", *_LIMITS, "variance")
    values = {name: getattr(options, name) for name in names}
    return {name: value for name, value in values.items() if value != getattr(usual, name)}
