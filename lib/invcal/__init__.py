"""Statistical calibration: from standards and a reading to a concentration and its interval."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._estimators.checks import InputError
from ._estimators.combination import Combination, combine_assays
from ._estimators.controls import ControlHistory, control_history
from ._estimators.curve import Curve
from ._estimators.detection import Threshold
from ._estimators.diagnostics import Check, Diagnostics
from ._estimators.estimate import Estimate, Estimates
from ._estimators.flags import FLAGS
from ._estimators.interlab.fit import InterlabFit, fit_interlab
from ._estimators.interlab.results import Exceedance
from ._estimators.mixture import MixtureEstimate, MixtureFit, fit_mixture
from ._estimators.multiple_range import RangeTest, duncan_test
from ._estimators.parallel import ParallelFit, fit_parallel
from ._estimators.planning import Plan, plan
from ._estimators.quantal import QuantalFit, fit_quantal
from ._estimators.significance import SignificanceTest
from ._estimators.standards import fit

if TYPE_CHECKING:
    from . import datasets as datasets
    from . import notebook as notebook
    from . import papers as papers
    from . import plot as plot
    from . import report as report
    from ._reader.reading import read

__version__ = "0.2.0"

__all__ = [
    "FLAGS",
    "Check",
    "Combination",
    "ControlHistory",
    "Curve",
    "Diagnostics",
    "Estimate",
    "Estimates",
    "Exceedance",
    "InputError",
    "InterlabFit",
    "MixtureEstimate",
    "MixtureFit",
    "ParallelFit",
    "Plan",
    "QuantalFit",
    "RangeTest",
    "SignificanceTest",
    "Threshold",
    "combine_assays",
    "control_history",
    "duncan_test",
    "fit",
    "fit_interlab",
    "fit_mixture",
    "fit_parallel",
    "fit_quantal",
    "plan",
    "read",
]


def __getattr__(name: str) -> Any:
    """Load pandas and matplotlib only for those who use them."""
    if name == "read":
        return import_module(f"{__name__}._reader.reading").read
    if name in ("datasets", "notebook", "papers", "plot", "report"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
