"""Statistical calibration: from standards and a reading to a concentration and its interval."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._estimators.bioassay.combination import Combination, combine_assays
from ._estimators.bioassay.duncan import RangeTest, duncan_test
from ._estimators.bioassay.logistic_family import Equivalence
from ._estimators.bioassay.parallel import ParallelFit, fit_parallel
from ._estimators.bioassay.parallel_logistic import ParallelLogisticFit
from ._estimators.bioassay.quantal import QuantalFit, fit_quantal
from ._estimators.bioassay.slope_ratio import SlopeRatioFit, fit_slope_ratio
from ._estimators.bioassay.spearman_karber import spearman_karber
from ._estimators.common.estimate import Estimate, Estimates
from ._estimators.common.flags import FLAGS
from ._estimators.common.require import InputError
from ._estimators.common.significance import SignificanceTest
from ._estimators.common.summary import Summary
from ._estimators.curves.curve import Curve
from ._estimators.curves.detection_limits import Threshold
from ._estimators.curves.diagnostics import Check, Diagnostics
from ._estimators.curves.fit import fit
from ._estimators.curves.matrix_effects import (
    InternalStandardFit,
    fit_internal_standard,
    standard_addition,
)
from ._estimators.curves.planning import Plan, plan
from ._estimators.curves.stated_curve import StatedCurve
from ._estimators.interlab.fit import InterlabFit, fit_interlab
from ._estimators.interlab.methods import Exceedance
from ._estimators.mixtures import MixtureEstimate, MixtureFit, fit_mixture
from ._estimators.runs.controls import ControlHistory, control_history
from ._estimators.runs.validation import Validation, validate
from ._version import __version__ as __version__

if TYPE_CHECKING:
    from . import datasets, notebook, papers, plot, report  # noqa: F401
    from ._app.analyses.comparison import compare
    from ._app.page import app
    from ._app.reader.reading import read

__all__ = [
    "FLAGS",
    "Check",
    "Combination",
    "ControlHistory",
    "Curve",
    "Diagnostics",
    "Equivalence",
    "Estimate",
    "Estimates",
    "Exceedance",
    "InputError",
    "InterlabFit",
    "InternalStandardFit",
    "MixtureEstimate",
    "MixtureFit",
    "ParallelFit",
    "ParallelLogisticFit",
    "Plan",
    "QuantalFit",
    "RangeTest",
    "SignificanceTest",
    "SlopeRatioFit",
    "StatedCurve",
    "Summary",
    "Threshold",
    "Validation",
    "app",
    "combine_assays",
    "compare",
    "control_history",
    "duncan_test",
    "fit",
    "fit_interlab",
    "fit_internal_standard",
    "fit_mixture",
    "fit_parallel",
    "fit_quantal",
    "fit_slope_ratio",
    "plan",
    "read",
    "spearman_karber",
    "standard_addition",
    "validate",
]


def __getattr__(name: str) -> Any:
    """Load pandas and matplotlib only for those who use them."""
    homes = {"read": "reader.reading", "app": "page", "compare": "analyses.comparison"}
    if name in homes:
        return getattr(import_module(f"{__name__}._app.{homes[name]}"), name)
    if name in ("datasets", "notebook", "papers", "plot", "report"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
