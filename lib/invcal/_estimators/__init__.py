"""The estimators: a folder for each subject, and one statistical idea a module.

They use NumPy and SciPy alone, and know of no file, plot or paper. Kernels take a batch axis and
return ConfidenceSets, so one code path serves a single fit and a simulation.
The names here are those that simulations use.
"""

from .common.confidence_sets import ConfidenceSets
from .common.readings import Readings
from .curves.fit import fit_standards
from .curves.inversion import invert
from .curves.model import CurveFit
from .curves.request import Request

__all__ = ["ConfidenceSets", "CurveFit", "Readings", "Request", "fit_standards", "invert"]
