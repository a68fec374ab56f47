"""The one door for options: their types, which go together, and what their values mean."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from ..._estimators.bioassay.logistic_family import Bounds
from ..._estimators.bioassay.spearman_karber import METHOD as SPEARMAN_KARBER
from ..._estimators.common import fieller
from ..._estimators.common.require import InputError
from ..._estimators.runs.controls import ControlHistory, control_history
from ..._estimators.runs.validation import Validation, validate
from ..reader.history import known_amounts, read_history, read_validation
from ..reader.log import as_words
from ..reader.reading import Loaded, read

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
        names = {each.name for each in fields(cls)} - {"given"}
        values: dict[str, Any] = {name: given[name] for name in names & set(given)}
        for name in _REPEATED:
            if isinstance(values.get(name), str | float):
                values[name] = [values[name]]
        return cls(given=given, **values)

    @property
    def for_reader(self) -> dict[str, Any]:
        return {name: value for name, value in self.given.items() if name in _FOR_READER}

    @property
    def for_analysis(self) -> list[str]:
        return [name for name in self.given if name not in _FOR_READER]

    def with_defaults(self, **defaults: object) -> Self:
        """For an analysis whose defaults are not the usual ones."""
        return replace(self.of({**defaults, **self.given}), given=self.given)

    def names_column(self, role: str) -> bool:
        return self.given.get(role, "none") != "none"


def _is_set(value: object) -> bool:
    if isinstance(value, list | tuple | dict):
        return bool(value)
    return value is not None and value is not False


@dataclass(frozen=True)
class _Conflict:
    analyses: Sequence[str]
    found: Callable[[Options], object]
    reason: str


def _blank_error_is_lost(options: Options) -> bool:
    """Only a fitted intercept takes up the error that a subtracted blank gives to all readings."""
    by_response = options.weights in ("1/y", "1/y^2", "power", "auto") or options.log_response
    return bool(options.blank) and (by_response or options.model == "origin")


def _asks_for_other_limits(options: Options) -> bool:
    other_method = options.method not in fieller.METHODS
    return other_method or bool(options.variance or options.adjust or options.controls)


_FROM_STANDARDS = ("curves", "stated", "laboratories")
# The first that is found is the one reported. The estimators refuse what Python can get wrong too.
_CONFLICTS = (
    _Conflict(
        ["curves"],
        lambda o: o.qpcr and o.blank,
        "A blank's Cq is no background to subtract; leave out --blank. Wells called NTC or "
        "Blank are checked for contamination.",
    ),
    _Conflict(
        ["curves"],
        lambda o: o.qpcr and o.names_column("reference"),
        f"A qPCR needs each Cq as read; leave out --reference. {FOR_DIFFERENCES}",
    ),
    _Conflict(
        ["curves"],
        lambda o: o.qpcr and o.names_column("internal_standard"),
        f"A qPCR needs each Cq as read; leave out --internal-standard. {FOR_DIFFERENCES}",
    ),
    _Conflict(
        ["curves"],
        lambda o: o.qpcr and o.log_response,
        "A Cq is a logarithm already; leave out --log-response.",
    ),
    _Conflict(
        _FROM_STANDARDS,
        _blank_error_is_lost,
        "With --model origin, --log-response or weights from the response (as auto may be), "
        "the error of a subtracted blank would go uncounted. Leave out --blank: a line or a "
        "logistic curve estimates the blank for itself.",
    ),
    _Conflict(
        _FROM_STANDARDS,
        lambda o: o.volume or o.sample_volume is not None,
        "--volume and --sample-volume go with --standard-addition.",
    ),
    _Conflict(
        ["curves"],
        lambda o: (o.controls or o.control) and o.adjust,
        "Controls vouch for one sample at a time; leave out --adjust.",
    ),
    _Conflict(
        ["curves"],
        lambda o: o.combine_dilutions and _asks_for_other_limits(o),
        "--combine-dilutions has its own limits; leave out --method, --variance, --adjust and "
        "--controls.",
    ),
    _Conflict(
        ["counted doses"],
        lambda o: o.trim is not None and o.method != SPEARMAN_KARBER,
        "--trim needs --method spearman-karber.",
    ),
    _Conflict(
        ["measured doses"],
        lambda o: o.response and ("proportion" in o.given or o.absolute),
        "--response is the whole target; leave out --proportion and --absolute.",
    ),
    _Conflict(["potency"], lambda o: o.fixed and o.model != "4pl", "--fixed needs --model 4pl."),
    _Conflict(
        ["potency"],
        lambda o: o.equivalence and o.model != "4pl",
        "--equivalence needs --model 4pl.",
    ),
    _Conflict(
        ["potency"],
        lambda o: o.omit_blanks and o.model != "slope-ratio",
        "--omit-blanks needs --model slope-ratio.",
    ),
    _Conflict(
        ["potency"],
        lambda o: o.unit and o.assigned_potency is None,
        "--unit needs --assigned-potency, since a ratio has no unit.",
    ),
    _Conflict(
        ["validation"],
        lambda o: o.per,
        "QC samples are judged in the standards' unit; leave out --per.",
    ),
    _Conflict(
        ["validation"],
        lambda o: o.standard_addition,
        "A validation reads QC samples from each run's standards; leave out --standard-addition.",
    ),
)


def refuse_conflicts(analysis: str, options: Options) -> None:
    for conflict in _CONFLICTS:
        if analysis in conflict.analyses and conflict.found(options):
            raise InputError(conflict.reason)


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


def earlier_runs(loaded: Loaded, options: Options) -> Validation | ControlHistory | None:
    """What ``--controls`` names: a saved validation, or results. Its files count as inputs."""
    files, known = options.controls, known_amounts(options.control)
    if not (files or known):
        return None
    if any(file.lower().endswith(".json") for file in files):
        if len(files) > 1:
            raise InputError(
                "A saved validation must be the only --controls. To join several, give all their "
                "runs to invcal validate."
            )
        return _saved_validation(files[0], loaded, options)
    if not (files and known):
        raise InputError(
            "--controls and --control go together: the earlier results, and which sample in them "
            "is known, as in --controls past.csv --control QC=0.75. Only a saved validation, "
            "whose name ends in .json, needs no --control."
        )
    past = read_history(files, known, loaded.log, options.encoding, options.decimal)
    return control_history(past, past.known, options.confidence_level)


def _saved_validation(file: str, loaded: Loaded, options: Options) -> Validation:
    saved = read_validation(file, loaded.log)
    then = Options.of(saved.options)
    if _how_fitted(then) != _how_fitted(options):
        words = as_words("estimate", [], _how_fitted(then)).removeprefix("invcal estimate").strip()
        raise InputError(
            f"{file} validated a different analysis, with {words or 'the default fit and limits'}. "
            "Use the same here, or run invcal validate again with today's options."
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
    # Only a doubt, since one of the files may hold the ratios ready made.
    if then.names_column("internal_standard") != options.names_column("internal_standard"):
        loaded.log.doubt(
            f"Only one of {file} and today's analysis used --internal-standard, so the validation "
            "may not speak for these results. Give it in both, or in neither."
        )
    for doubt in saved.doubts:
        loaded.log.doubt(f"When {file} was made: {doubt}")
    past, level = saved.results, saved.confidence_level
    return validate(past, past.known, past.run, level, set_aside=not then.keep_failed)


def _how_fitted(options: Options) -> dict[str, object]:
    """Those that are not the default, of the options that a validation and its user must share."""
    fit = ("model", "weights", "log_response", "log_amount", "robust", "fixed")
    limits = ("method", "variance", "confidence_level")
    options, usual = replace(options, log_amount=options.log_amount or options.qpcr), Options()
    values = {name: getattr(options, name) for name in (*fit, *limits)}
    return {name: value for name, value in values.items() if value != getattr(usual, name)}
