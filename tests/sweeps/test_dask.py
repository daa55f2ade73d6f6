"""A real scheduler and two worker processes on loopback, each in a folder of its own."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from commands import settings
from markets import QUICK_KNN

from regimebt.feeds.market import Inputs
from regimebt.sweeps import pools
from regimebt.sweeps.store import Store

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
GRID = [
    *("--strategies", "knn", *settings(QUICK_KNN)),
    *("--grid", "neighbors=5,6,7,8,9,10", "--grid", "risk_aversion=1,50"),
]


@pytest.fixture
def launch(tmp_path):
    with ExitStack() as stack:

        def start(name, program, *words):
            (tmp_path / name).mkdir()
            module = [sys.executable, "-m", f"distributed.cli.dask_{program}"]
            process = subprocess.Popen([*module, *LOOPBACK, *words], cwd=tmp_path / name)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield start


@pytest.fixture
def scheduler(launch, tmp_path):
    file = tmp_path / "scheduler.json"
    process = launch("scheduler", "scheduler", "--port", "0", "--scheduler-file", file)
    while not (file.exists() and file.read_text().endswith("}")):
        assert process.poll() is None
        time.sleep(0.02)
    return process, json.loads(file.read_text())["address"]


def test_a_cluster_gives_the_local_results_whatever_dies(
    sweep, launch, scheduler, tmp_path, monkeypatch
):
    process, address = scheduler
    remote, local = ("--scheduler", address), sweep(*GRID, out="local").summary
    assert local["finished"] == 12
    flags = [address, "--no-nanny", "--nthreads", "1", "--local-directory", "."]
    workers = [launch(name, "worker", *flags) for name in ("one", "two")]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)

    sent = []
    with monkeypatch.context() as patch:
        patch.setattr(Inputs, "__getstate__", lambda s: sent.append(s) or vars(s), raising=False)
        assert sweep(*GRID, out="whole", where=remote).summary == local
    assert len(sent) == 1

    def sweep_and_kill(victim, out):
        saved, save = [], Store.save

        def save_then_kill(*arguments):
            saved.append(save(*arguments))
            if len(saved) == 3:
                victim.kill()

        with monkeypatch.context() as patch:
            patch.setattr(Store, "save", save_then_kill)
            done = sweep(*GRID, out=out, where=remote)
        assert victim.wait(60) != 0
        return done

    assert sweep_and_kill(workers[0], "one worker").summary == local
    assert not [path for name in ("one", "two") for path in (tmp_path / name).rglob("*.json")]

    monkeypatch.setattr(pools, "PATIENCE", 2)
    lost = sweep_and_kill(process, "no scheduler")
    assert (lost.status, lost.summary) == (1, None)
    assert "The Dask scheduler went away" in lost.err
    assert sweep(*GRID, out="no scheduler").summary == local


def test_a_task_that_kills_its_worker_fails_no_other(launch, scheduler):
    """With no second chance, one death makes Dask fail all that the worker had been given."""
    address = scheduler[1]
    launch("worker", "worker", address, "--nthreads", "1", "--local-directory", ".")
    with distributed.Client(address, set_as_default=False) as client:
        client.run_on_scheduler(
            lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 0)
        )
        client.wait_for_workers(1, timeout=120)
        pool = pools.DaskPool(client)
        answers = dict(pool.run([(os._exit, 1), (abs, -1), (abs, pool.share(-2))]))
    assert "died" in answers.pop(0)
    assert answers == {1: 1, 2: 2}


def test_a_scheduler_without_workers_is_refused(sweep, scheduler, monkeypatch):
    monkeypatch.setattr(pools, "PATIENCE", 3)
    done = sweep(*GRID, where=("--scheduler", scheduler[1]))
    assert done.status == 2
    assert "has no workers" in done.err


def test_an_address_without_a_scheduler_is_refused(sweep, monkeypatch):
    monkeypatch.setattr(pools, "PATIENCE", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and never listening
        done = sweep(*GRID, where=("--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}"))
    assert done.status == 2
    assert "Cannot reach a Dask scheduler" in done.err


def test_without_dask_the_message_names_the_extra(sweep, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = sweep(*GRID, where=("--scheduler", "unused"))
    assert done.status == 2
    assert ".[dask]" in done.err
