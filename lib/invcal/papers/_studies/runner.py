"""Run a study in seeded blocks: in parallel, in any order, and with nothing lost to a stop."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..._estimators.common import require
from ..._estimators.common.arrays import Floats
from ..._estimators.common.require import InputError
from .checkpoints import Block, Checkpoint, Totals
from .columns import summarise_lengths
from .records import FORMAT, Record
from .workers import on_dask, on_this_machine

Key: TypeAlias = tuple[Any, ...]  # Such as a method and a true amount.


@dataclass(frozen=True)
class Study:
    """``simulate(rng, data_sets, **scenario)`` makes a block of data sets and tallies them.

    ``sizes`` gives the data sets in each scenario, in whole blocks, and ``settings`` any further
    arguments that go with a size. ``keys`` names the parts of a tally's key. ``since`` is the
    release in which its numbers last changed. A scenario's random numbers depend on its place in
    the list, unless ``streams`` gives that place another number.
    """

    name: str
    description: str
    simulate: Callable[..., Mapping[Key, Floats]]
    scenarios: Sequence[Mapping[str, Any]]
    sizes: Mapping[str, int]
    block_size: int
    seed: int
    keys: tuple[str, ...] = ("method", "amount")
    summarise: Callable[[Floats], Mapping[str, float]] = summarise_lengths
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    since: str = "0.2.0"
    streams: Mapping[int, int] = field(default_factory=dict)

    @property
    def recorded_size(self) -> str:
        return "reduced" if "reduced" in self.sizes else "paper"


def one_at_a_time(simulate: Callable[..., Mapping[Key, Floats]]) -> Callable[..., Any]:
    """Make a block from ``simulate(rng, **scenario)``, which tallies one data set."""
    return partial(_repeat, simulate)


def _repeat(simulate: Any, rng: np.random.Generator, data_sets: int, **scenario: Any) -> Any:
    return _added(item for _ in range(data_sets) for item in simulate(rng, **scenario).items())


def _added(tallies: Iterable[tuple[Key, Floats]]) -> dict[Key, Floats]:
    totals: dict[Key, Any] = defaultdict(float)
    for key, tally in tallies:
        totals[key] += tally
    return totals


def run_block(study: Study, size: str, seed: int, block: Block) -> tuple[Block, Totals]:
    """Each block has its own stream, so no result depends on who runs it, or when."""
    stream = study.streams.get(block[0], block[0]), block[1]
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream))
    arguments = {**study.scenarios[block[0]], **study.settings.get(size, {})}
    totals = study.simulate(rng, study.block_size, **arguments)
    return block, [[*key, tally.tolist()] for key, tally in totals.items()]


def summary_rows(study: Study, scenario: int, blocks: Sequence[Totals]) -> list[dict[str, Any]]:
    totals = _added((tuple(key), np.array(tally)) for block in blocks for *key, tally in block)
    return [
        {
            **study.scenarios[scenario],
            **dict(zip(study.keys, key, strict=True)),
            **study.summarise(tally),
        }
        for key, tally in totals.items()
    ]


class Run:
    """One study at one size and seed. Finished blocks are kept under ``checkpoint``, if given."""

    def __init__(
        self, study: Study, size: str, seed: int | None = None, checkpoint: str | Path | None = None
    ) -> None:
        require.choice(size, "size", study.sizes)
        if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
            raise InputError(f"seed is {seed!r}; give a whole number from 0 up.")
        self.study, self.size = study, size
        self.seed = study.seed if seed is None else int(seed)
        # One result must never mix blocks from before and after a change to the study.
        name = f"{study.name}-{size}-seed{self.seed}-v{study.since}-format{FORMAT}"
        self.folder = None if checkpoint is None else Path(checkpoint, name)

    def execute(
        self, workers: int | None = 1, scheduler: str | None = None, progress: bool = False
    ) -> Record:
        study = self.study
        blocks = list(product(range(len(study.scenarios)), self._places()))
        kept = Checkpoint(self.folder)
        kept.resume(blocks)
        if progress and kept.done:
            print(f"{study.name}: resuming after {len(kept.done)} finished blocks", file=sys.stderr)

        waiting = [block for block in blocks if block not in kept.done]
        task = partial(_run_block_naming_numpy, study, self.size, self.seed)
        if scheduler:
            results = on_dask(task, waiting, scheduler)
        else:
            results = on_this_machine(task, waiting, workers)
        with closing(results):
            for block, totals, numpy_version in results:
                kept.add(block, totals, numpy_version)
                if progress:
                    _show_progress(study.name, len(kept.done), len(blocks))

        record = self._record(kept)
        if progress and len(record.numpy_versions) > 1:
            # Each block has a stream of its own, so they are independent whichever NumPy drew them.
            versions = " and ".join(record.numpy_versions)
            print(
                f"{study.name}: the blocks came from NumPy versions {versions}. "
                "The result is sound, but a rerun may differ within its Monte Carlo error.",
                file=sys.stderr,
            )
        return record

    def _places(self) -> range:
        return range(self.study.sizes[self.size] // self.study.block_size)

    def _record(self, kept: Checkpoint) -> Record:
        rows = []
        for scenario in range(len(self.study.scenarios)):
            blocks = [kept.done[scenario, place] for place in self._places()]
            rows += summary_rows(self.study, scenario, blocks)
        return Record(
            command=f"invcal study {self.study.name} --size {self.size} --seed {self.seed}",
            seed=self.seed,
            size=self.study.sizes[self.size],
            rows=rows,
            first_block=summary_rows(self.study, 0, [kept.done[0, 0]]),
            numpy_versions=sorted(kept.numpy_versions),
        )

    def clear(self) -> None:
        """Remove this run's blocks, once its result is safe."""
        Checkpoint(self.folder).clear()


def _run_block_naming_numpy(
    study: Study, size: str, seed: int, block: Block
) -> tuple[Block, Totals, str]:
    """A cluster's workers may have another NumPy than ours."""
    return *run_block(study, size, seed, block), np.__version__


def _show_progress(name: str, done: int, total: int) -> None:
    """One line rewritten on a terminal; in a log, a line at each tenth."""
    text = f"{name}: {done} of {total} blocks"
    if sys.stderr.isatty():
        print(f"\r{text}", end="\n" if done == total else "", file=sys.stderr, flush=True)
    elif 10 * done // total > 10 * (done - 1) // total:
        print(text, file=sys.stderr, flush=True)
