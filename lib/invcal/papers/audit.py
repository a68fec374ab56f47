"""Our own audit of the library's intervals, on simulations and on real plates."""

from ._studies.audit.earlier_runs import compare_rules, judge_runs, recorded_runs, simulate_runs
from ._studies.audit.interface import (
    CONDITIONS,
    judge_controls,
    recorded_plates,
    run,
    simulate_plates,
)

__all__ = [
    "CONDITIONS",
    "compare_rules",
    "judge_controls",
    "judge_runs",
    "recorded_plates",
    "recorded_runs",
    "run",
    "simulate_plates",
    "simulate_runs",
]
