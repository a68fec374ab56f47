"""What can befall the workers ends in the right result or in words, and the next run resumes."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import dask
import psutil
import pytest
from distributed import Client, LocalCluster

from invcal._estimators.common.require import InputError
from invcal.papers._catalogue import STUDIES
from invcal.papers._runner import Run
from tests.commands import invcal_command

SMALL = replace(STUDIES["jones-table1"], sizes={"quick": 10}, block_size=5)


@pytest.fixture(scope="module")
def expected():
    return Run(SMALL, "quick").execute().to_json()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def held_up(folder, rng, data_sets, **scenario):
    """The last scenario's blocks give their process's number, and wait for the file "go"."""
    if scenario == SMALL.scenarios[-1]:
        (folder / f"{os.getpid()}.pid").touch()
        wait_until((folder / "go").exists)
    return SMALL.simulate(rng, data_sets, **scenario)


class HeldRun:
    """A run in the background, held at a point where some of its blocks are kept."""

    def __init__(self, folder, **where):
        self.folder = folder
        study = replace(SMALL, simulate=partial(held_up, folder))
        self.run = Run(study, "quick", checkpoint=folder / "kept")
        # One finished block is there from the start, whatever order the workers choose.
        Run(SMALL, "quick", checkpoint=folder / "kept").execute()
        for block in sorted(self.run.folder.glob("*.json"))[1:]:
            block.unlink()
        self.outcome = ThreadPoolExecutor(1).submit(self.run.execute, **where)
        wait_until(lambda: any(folder.glob("*.pid")) or self.outcome.done())

    def kill_a_worker(self):
        psutil.Process(int(next(self.folder.glob("*.pid")).stem)).kill()

    def release(self):
        (self.folder / "go").touch()

    def assert_stops_then_resumes(self, message, expected, capsys, **where):
        try:
            with pytest.raises(InputError, match=message):
                self.outcome.result(120)
        finally:
            self.release()
        assert self.run.execute(progress=True, **where).to_json() == expected
        assert "resuming after" in capsys.readouterr().err


def loopback_cluster(folder, workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=folder,
    )


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with loopback_cluster(tmp_path_factory.mktemp("dask"), workers=1) as cluster:
        yield cluster


def test_a_dask_cluster_gives_the_same_result(cluster, expected, monkeypatch):
    monkeypatch.setitem(STUDIES, SMALL.name, SMALL)
    words = "study", SMALL.name, "--format", "json", "--scheduler", cluster.scheduler_address
    before = cluster.scheduler.n_tasks
    assert invcal_command(*words).out == expected
    assert cluster.scheduler.n_tasks == before + 2 * len(SMALL.scenarios)


def test_a_killed_dask_worker_changes_nothing(cluster, tmp_path, expected):
    held = HeldRun(tmp_path, scheduler=cluster.scheduler_address)
    held.kill_a_worker()
    held.release()
    assert held.outcome.result(120).to_json() == expected


def test_a_restarted_cluster_is_named(cluster, tmp_path, expected, capsys):
    address = cluster.scheduler_address
    held = HeldRun(tmp_path, scheduler=address)
    with Client(address, set_as_default=False) as client:
        client.restart()
    held.assert_stops_then_resumes("was restarted", expected, capsys, scheduler=address)


def test_a_cluster_with_no_workers_is_named(tmp_path):
    with (
        loopback_cluster(tmp_path, workers=0) as empty,
        dask.config.set({"distributed.scheduler.no-workers-timeout": "0.3s"}),
    ):
        run = invcal_command("study", "jones-table1", "--scheduler", empty.scheduler_address)
    assert (run.status, run.out) == (1, "")
    assert "has no workers; waiting up to 0.3 s" in run.err
    assert "still has no workers. Start one" in run.err


def test_a_killed_local_worker_is_named(tmp_path, expected, capsys):
    held = HeldRun(tmp_path, workers=2)
    held.kill_a_worker()
    held.assert_stops_then_resumes("A worker process was killed", expected, capsys)


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such signals")
@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_no_child_outlives_the_command(stop, tmp_path):
    words = ["study", "jones-table1", "--size", "paper", "--workers", "2"]
    with (tmp_path / "log").open("w") as log:
        command = subprocess.Popen([sys.executable, "-m", "invcal", *words], stderr=log)
    children = []
    try:
        wait_until(lambda: any(tmp_path.glob("*/*/*.json")))
        children = psutil.Process(command.pid).children(recursive=True)
        assert len(children) >= 2
        getattr(command, stop)()
        command.wait(120)
        wait_until(lambda: not any(map(is_alive, children)))
    finally:
        command.kill()
        for child in filter(is_alive, children):
            child.kill()
    if stop == "terminate":
        said = (tmp_path / "log").read_text("utf-8")
        assert "The same command will carry on" in said
        assert "Traceback" not in said
