"""What every subject needs: checked input, confidence sets, results and their flags.

Fieller's solver for a ratio is here, and the numerical methods that must work on a whole batch. The
chapters reading-a-curve and vitamin-e teach the confidence set and its three shapes.
"""

from .arrays import Bools, Floats, Ints, Truth, Values
from .confidence_sets import ConfidenceSets
from .messages import Either, Message, Option, Printable
from .require import InputError
from .summary import Summary

# The names that most estimators use.
__all__ = [
    "Bools",
    "ConfidenceSets",
    "Either",
    "Floats",
    "InputError",
    "Ints",
    "Message",
    "Option",
    "Printable",
    "Summary",
    "Truth",
    "Values",
]
