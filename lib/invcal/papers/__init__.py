"""The published sources: their own recipes, quirks included, and a verdict on each number."""

from . import audit, chemcal, irwin, jones, pesti, sahu
from ._ledger import ledger
from ._studies import recorded_study, run_study

__all__ = [
    "audit",
    "chemcal",
    "irwin",
    "jones",
    "ledger",
    "pesti",
    "recorded_study",
    "run_study",
    "sahu",
]
