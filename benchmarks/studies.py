"""What the slow interlaboratory studies would cost at their paper's size.

A data set costs a fixed time, and more for each resample. We time two numbers of resamples, and
extend the line through them.
"""

import time
from dataclasses import replace

from invcal.papers._catalogue import find
from invcal.papers._runner import Study, run_block

FEW, MANY = 199, 1999
WORKERS = 100


def seconds_for_a_data_set(study: Study, resamples: int) -> float:
    """In every scenario."""
    timed = replace(study, settings={"timed": {"n_resamples": resamples}})
    started = time.process_time()
    for scenario in range(len(study.scenarios)):
        run_block(timed, "timed", study.seed, (scenario, 0))
    return (time.process_time() - started) / study.block_size


if __name__ == "__main__":
    for name in ("sahu-bootstrap", "sahu-likelihood-ratio"):
        study = find(name)
        few, many = (seconds_for_a_data_set(study, resamples) for resamples in (FEW, MANY))
        full = few + (many - few) * (study.settings["paper"]["n_resamples"] - FEW) / (MANY - FEW)
        hours = full * study.sizes["paper"] / 3600
        print(
            f"{name}: {few:.2f} s a data set at {FEW} resamples. The paper's size takes "
            f"{hours:.0f} core-hours, or {60 * hours / WORKERS:.0f} minutes on {WORKERS} workers."
        )
