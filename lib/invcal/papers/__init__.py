"""The published sources: their own recipes, quirks included, and a verdict on each number."""

from . import chemcal, irwin, pesti
from ._ledger import ledger

__all__ = ["chemcal", "irwin", "ledger", "pesti"]
