"""The audit: every interval method on every model, with its assumptions kept and then broken."""

from collections.abc import Callable, Collection
from functools import partial

from ...._estimators.common.arrays import Floats
from ..runner import Key, Study
from .additions import ADDITIONS
from .assays import ASSAYS
from .conditions import CONDITIONS, Rng
from .curves import AUTOMATIC, CURVES, IN_LOG_AMOUNT, audit_curve
from .designs import DESIGNS
from .dose_response import DOSE_RESPONSE
from .laboratories import audit_laboratories
from .notes import FIGURES, Notes
from .stated import STATED

# A block's seed depends on its scenario's place, so new models go at the end.
MODELS: dict[str, tuple[Callable[..., None], tuple[str, ...]]] = {
    **{name: (partial(audit_curve, name), tuple(CONDITIONS)) for name in CURVES},
    **ASSAYS,
    "laboratories": (audit_laboratories, tuple(CONDITIONS)),
    **{name: (partial(audit_curve, name), tuple(CONDITIONS)) for name in AUTOMATIC},
    **DOSE_RESPONSE,  # These have streams of their own, so a new model may go just above them.
    **DESIGNS,
    **ADDITIONS,
    **STATED,
    **{name: (partial(audit_curve, name), tuple(CONDITIONS)) for name in IN_LOG_AMOUNT},
}


def simulate(rng: Rng, data_sets: int, model: str, condition: str) -> dict[Key, Floats]:
    notes = Notes()
    MODELS[model][0](CONDITIONS[condition], data_sets, rng, notes)
    return notes.tallies()


_SCENARIOS = [
    {"model": name, "condition": each} for name, (_, own) in MODELS.items() for each in own
]


def _own_streams(models: Collection[str], first: int) -> dict[int, int]:
    places = [place for place, each in enumerate(_SCENARIOS) if each["model"] in models]
    return {place: first + count for count, place in enumerate(places)}


STUDY = Study(
    "audit",
    "every interval method on every model, with its assumptions kept and then broken",
    simulate,
    _SCENARIOS,
    {"quick": 200, "paper": 4000},
    200,
    95,
    keys=("method", "position"),
    summarise=FIGURES.summarise,
    streams=_own_streams(DOSE_RESPONSE, 1000)
    | _own_streams(DESIGNS, 2000)
    | _own_streams(ADDITIONS, 3000)
    | _own_streams(IN_LOG_AMOUNT, 4000)
    | _own_streams(STATED, 5000),
)
