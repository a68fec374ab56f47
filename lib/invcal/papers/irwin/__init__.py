"""Irwin (1943): exact and approximate limits for eleven assays of vitamin E."""

from ._recipes import coverage, predicted_limits, table1

__all__ = ["coverage", "predicted_limits", "table1"]
