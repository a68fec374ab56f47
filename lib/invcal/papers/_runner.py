"""Run a study in seeded blocks: in parallel, in any order, and with nothing lost to a stop."""

import json
import math
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from .._app.output.safe_writing import write_atomically
from .._estimators.common import Floats, InputError, require
from ._tally import Key, Rng, Tallies, summarise_lengths

if TYPE_CHECKING:
    from distributed import Client

Row: TypeAlias = Mapping[str, object]
Block: TypeAlias = tuple[int, int]  # A scenario's place, and the block's place within it.
Totals: TypeAlias = list[list[Any]]  # Each key, and then its tally: ready for JSON.
Finished: TypeAlias = tuple[Block, Totals, str]  # The last is the version of NumPy that drew it.
Task: TypeAlias = Callable[[Block], Finished]
Results: TypeAlias = Generator[Finished, None, None]

FORMAT = 1  # Of records and of checkpoints.
_BLOCK, _VERSIONS = "{}-{}.json", "numpy-versions.txt"  # The files of a checkpoint.
_RESUME = "Run the study again; with a checkpoint, it carries on from the finished blocks."


@dataclass(frozen=True)
class Study:
    """``simulate(rng, data_sets, **scenario)`` makes a block of data sets and tallies them.

    ``sizes`` gives the data sets in each scenario, in whole blocks, and ``settings`` any further
    arguments that go with a size. ``keys`` names the parts of a tally's key. ``since`` is the
    release in which its figures last moved much. A scenario's random numbers depend on its place in
    the list, unless ``streams`` gives each a number of its own.
    """

    name: str
    description: str
    simulate: Callable[..., Tallies]
    scenarios: Sequence[Row]
    sizes: Mapping[str, int]
    block_size: int
    seed: int
    keys: tuple[str, ...] = ("method", "amount")
    summarise: Callable[[Floats], Mapping[str, float]] = summarise_lengths
    settings: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    since: str = "0.2.0"
    streams: Sequence[int] = ()


def one_at_a_time(simulate: Callable[..., Tallies]) -> Callable[..., Tallies]:
    """Make a block from ``simulate(rng, **scenario)``, which tallies one data set."""
    return partial(_repeat, simulate)


def _repeat(
    simulate: Callable[..., Tallies], rng: Rng, data_sets: int, **scenario: object
) -> Tallies:
    return _added(item for _ in range(data_sets) for item in simulate(rng, **scenario).items())


def _added(tallies: Iterable[tuple[Key, Floats]]) -> Tallies:
    totals: Tallies = {}
    for key, tally in tallies:
        totals[key] = totals.get(key, 0.0) + tally
    return totals


def run_block(study: Study, size: str, seed: int, block: Block) -> Finished:
    """Each block has its own stream, so no result depends on who runs it, or when."""
    scenario, place = block
    stream = study.streams[scenario] if study.streams else scenario
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(stream, place)))
    arguments = {**study.scenarios[scenario], **study.settings.get(size, {})}
    totals = study.simulate(rng, study.block_size, **arguments)
    # A cluster's workers may have another NumPy than ours.
    return block, [[*key, tally.tolist()] for key, tally in totals.items()], np.__version__


def summary_rows(study: Study, scenario: int, blocks: Sequence[Totals]) -> list[Row]:
    totals = _added((tuple(key), np.array(tally)) for block in blocks for *key, tally in block)
    return [
        {
            **study.scenarios[scenario],
            **dict(zip(study.keys, key, strict=True)),
            **study.summarise(tally),
        }
        for key, tally in totals.items()
    ]


@dataclass(frozen=True)
class Record:
    """A finished run. ``first_block`` lets a test tell whether the code still gives it.

    ``numpy_versions`` names each version of NumPy that drew some of its random numbers.
    """

    command: str
    seed: int
    size: int
    numpy_versions: list[str]
    rows: list[Row]
    first_block: list[Row]

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows)

    def to_json(self) -> str:
        """Valid JSON, with null for a figure that does not exist, and a line for each row."""
        head = {"format": FORMAT, **vars(self)}
        tables = {name: head.pop(name) for name in ("rows", "first_block")}
        parts = [f'"{name}": {json.dumps(value)}' for name, value in head.items()]
        for name, rows in tables.items():
            lines = (json.dumps({key: _storable(row[key]) for key in row}) for row in rows)
            parts.append(f'"{name}": [\n' + ",\n".join(lines) + "\n]")
        return "{\n" + ",\n".join(parts) + "\n}\n"


def _storable(value: object) -> object:
    if not isinstance(value, float):
        return value
    return float(f"{value:.10g}") if math.isfinite(value) else None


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
        study, size = self.study, self.study.sizes[self.size]
        scenarios, places = range(len(study.scenarios)), range(size // study.block_size)
        blocks = list(product(scenarios, places))
        done, versions = self._resume(blocks)
        if progress and done:
            print(f"{study.name}: resuming after {len(done)} finished blocks", file=sys.stderr)

        waiting = [block for block in blocks if block not in done]
        task = partial(run_block, study, self.size, self.seed)
        if scheduler:
            results = on_dask(task, waiting, scheduler)
        else:
            results = on_this_machine(task, waiting, workers)
        with closing(results):
            for block, totals, version in results:
                if version not in versions:  # First, so that no block is kept without its version.
                    versions = sorted([*versions, version])
                    self._keep(_VERSIONS, "\n".join(versions))
                self._keep(_BLOCK.format(*block), json.dumps(totals))
                done[block] = totals
                if progress:
                    _show_progress(study.name, len(done), len(blocks))

        if progress and len(versions) > 1:
            # Each block has a stream of its own, so they are independent whichever NumPy drew them.
            print(
                f"{study.name}: the blocks came from NumPy versions {' and '.join(versions)}. "
                "The result is sound, but a rerun may differ within its Monte Carlo error.",
                file=sys.stderr,
            )
        rows = []
        for scenario in scenarios:
            rows += summary_rows(study, scenario, [done[scenario, place] for place in places])
        command = f"invcal study {study.name} --size {self.size} --seed {self.seed}"
        first_block = summary_rows(study, 0, [done[0, 0]])
        return Record(command, self.seed, size, versions, rows, first_block)

    def _resume(self, blocks: Iterable[Block]) -> tuple[dict[Block, Totals], list[str]]:
        """The blocks that an earlier run left undamaged, and the NumPy versions that drew them."""
        done: dict[Block, Totals] = {}
        if self.folder is None:
            return done, []
        self.folder.mkdir(parents=True, exist_ok=True)
        for block in blocks:
            with suppress(OSError, ValueError):
                done[block] = json.loads((self.folder / _BLOCK.format(*block)).read_text("utf-8"))
        versions = ["unknown"]  # Format 1 does not require the file.
        with suppress(OSError, ValueError):
            versions = (self.folder / _VERSIONS).read_text("utf-8").split()
        return done, versions if done else []

    def _keep(self, name: str, text: str) -> None:
        if self.folder is not None:
            write_atomically(self.folder / name, text)

    def clear(self) -> None:
        """Remove this run's blocks, once its result is safe."""
        if self.folder is not None:
            shutil.rmtree(self.folder, ignore_errors=True)
            with suppress(OSError):  # Other runs may be waiting there.
                self.folder.parent.rmdir()


def _show_progress(name: str, done: int, total: int) -> None:
    """One line rewritten on a terminal; in a log, a line at each tenth."""
    text = f"{name}: {done} of {total} blocks"
    if sys.stderr.isatty():
        print(f"\r{text}", end="\n" if done == total else "", file=sys.stderr, flush=True)
    elif 10 * done // total > 10 * (done - 1) // total:
        print(text, file=sys.stderr, flush=True)


def on_this_machine(task: Task, blocks: Sequence[Block], workers: int | None) -> Results:
    from joblib import Parallel, delayed

    parallel = Parallel(
        -1 if workers is None else require.count(workers, "workers"),
        return_as="generator_unordered",
        batch_size=1,
        initializer=_end_with_parent,
        initargs=(os.getpid(),),
    )
    try:
        yield from parallel(delayed(task)(block) for block in blocks)
    except BrokenExecutor:
        raise InputError(
            f"A worker process was killed. If memory ran out, use fewer workers. {_RESUME}"
        ) from None


def _end_with_parent(parent: int) -> None:
    """A parent that is killed cannot stop its workers, so each watches for that itself."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # Windows gives an orphan no new parent.
        threading.Thread(target=watch, daemon=True).start()


def on_dask(task: Task, blocks: Sequence[Block], scheduler: str) -> Results:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError('A scheduler needs Dask: pip install ".[dask]" in the project.') from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from None
    cluster = f"The Dask cluster at {scheduler}"
    with client:
        try:
            finished = as_completed(client.map(task, blocks, pure=False), loop=client.loop)
            while not finished.is_empty():
                if finished.has_ready():
                    yield next(finished).result()
                elif _has_workers(client):
                    time.sleep(0.1)
                else:
                    _wait_for_a_worker(client, cluster)
        except (CancelledError, OSError):
            raise InputError(f"{cluster} was restarted, or stopped answering. {_RESUME}") from None
        except KilledWorker:
            raise InputError(
                f"{cluster} lost every worker that tried one of the blocks. "
                f"They may need more memory. {_RESUME}"
            ) from None
        except (ImportError, RuntimeError) as error:  # As Dask reports code that it cannot load.
            raise InputError(
                f"{cluster} could not run the study. Its scheduler and each of its workers "
                f"need this version of invcal. It said: {error}"
            ) from None


def _has_workers(client: "Client") -> bool:
    if client.status != "running":
        raise ConnectionError("The scheduler has gone.")
    return bool(client.nthreads())


def _wait_for_a_worker(client: "Client", cluster: str) -> None:
    """Dask would wait for ever, in silence. A cluster that grows on demand does need a while."""
    from dask import config
    from dask.utils import parse_timedelta

    setting = config.get("distributed.scheduler.no-workers-timeout", None)
    seconds = 30 if setting is None else parse_timedelta(setting)
    print(f"{cluster} has no workers; waiting up to {seconds:g} s for one.", file=sys.stderr)
    deadline = time.monotonic() + seconds
    while not _has_workers(client):
        if time.monotonic() > deadline:
            raise InputError(
                f"{cluster} still has no workers. Start one with 'dask worker ADDRESS', or wait "
                f"longer by setting DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT=1h. {_RESUME}"
            )
        time.sleep(0.1)
