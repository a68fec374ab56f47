"""Sahu et al. (2025): fiducial intervals for a sample that several laboratories have read."""

from ._printed import guesses
from ._recipes import as_cadmium, hold_out, laboratories, recorded, simulate, table6

__all__ = ["as_cadmium", "guesses", "hold_out", "laboratories", "recorded", "simulate", "table6"]
