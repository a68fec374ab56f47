"""Run independent tasks on this machine or on a Dask cluster, and yield each as it finishes."""

import os
import sys
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from typing import Any, TypeAlias

from ..._estimators.common import require
from ..._estimators.common.require import InputError

Task: TypeAlias = Callable[[Any], Any]
Results: TypeAlias = Generator[Any, None, None]

_RESUME = "Run the study again; with a checkpoint, it carries on from the finished blocks."


def on_this_machine(task: Task, items: Sequence[Any], workers: int | None) -> Results:
    from joblib import Parallel, delayed

    parallel = Parallel(
        -1 if workers is None else require.count(workers, "workers"),
        return_as="generator_unordered",
        batch_size=1,
        initializer=_end_with_parent,
        initargs=(os.getpid(),),
    )
    try:
        yield from parallel(delayed(task)(item) for item in items)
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


def on_dask(task: Task, items: Sequence[Any], scheduler: str) -> Results:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError('A scheduler needs Dask: pip install ".[dask]" in the project.') from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from None
    cluster = f"The Dask cluster at {scheduler}"
    with client:
        try:
            yield from _as_finished(client, client.map(task, items, pure=False), cluster)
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


def _as_finished(client: Any, futures: list[Any], cluster: str) -> Results:
    from distributed import as_completed

    finished = as_completed(futures, loop=client.loop)
    while not finished.is_empty():
        if finished.has_ready():
            yield next(finished).result()
        elif _has_workers(client):
            time.sleep(0.1)
        else:
            _wait_for_a_worker(client, cluster)


def _has_workers(client: Any) -> bool:
    if client.status != "running":
        raise ConnectionError("The scheduler has gone.")
    return bool(client.nthreads())


def _wait_for_a_worker(client: Any, cluster: str) -> None:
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
