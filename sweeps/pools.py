"""Where cells run: on this machine's cores, or on a Dask cluster."""

import functools
import os
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from typing import Any, Protocol

import joblib

from ..common import InputError
from .store import code_version
from .work import attempt

Task = tuple[Any, ...]  # a function, then its arguments
PATIENCE = 30  # seconds to wait for a scheduler, and for its first worker
_RESUME = "Finished cells are stored: the same command does the rest."


class Pool(Protocol):
    workers: int

    def share(self, value: Any) -> Any:
        """What to pass to tasks in place of a large `value` that many of them need."""

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        """Each task's position and its answer, or why it failed, as soon as it is done."""


class LocalPool:
    def __init__(self, jobs: int | None) -> None:
        self.workers: int = jobs or joblib.cpu_count()

    def share(self, value: Any) -> Any:
        return value

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        parallel = joblib.Parallel(
            self.workers, return_as="generator_unordered", batch_size=1, max_nbytes=None
        )
        call, version = joblib.delayed(_numbered), code_version()
        calls = (call(os.getpid(), number, version, *task) for number, task in enumerate(tasks))
        try:
            yield from parallel(calls)
        except BrokenExecutor:
            raise ChildProcessError(
                f"A worker process died, perhaps for lack of memory; try fewer --jobs. {_RESUME}"
            ) from None


class DaskPool:
    def __init__(self, client: Any) -> None:
        self._client = client
        self.workers = len(client.nthreads())

    def share(self, value: Any) -> Any:
        # As a task it crosses to the scheduler once and stays there. Scattered data would be
        # lost with the worker that held it.
        return self._client.submit(_same, value, pure=False)

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        from distributed import KilledWorker, as_completed

        submit, version = self._client.submit, code_version()
        numbers = {
            submit(attempt, version, *task, pure=False, priority=-number): number
            for number, task in enumerate(tasks)
        }
        for future in as_completed(numbers, loop=self._client.loop):  # type: ignore[no-untyped-call]
            try:
                answer = future.result()
            except KilledWorker:
                answer = "Every worker that ran it died, perhaps for lack of memory."
            except CancelledError:
                raise ConnectionError(f"The Dask scheduler went away. {_RESUME}") from None
            except InputError:
                raise
            except Exception as error:  # `attempt` catches a cell's own errors
                raise ConnectionError(
                    f"The cluster could not run a cell ({type(error).__name__}: {error}). Check "
                    f"that its scheduler and workers have regime-bt installed. {_RESUME}"
                ) from None
            yield numbers.pop(future), answer


@contextmanager
def open_pool(jobs: int | None, scheduler: str | None) -> Iterator[Pool]:
    if scheduler is None:
        yield LocalPool(jobs)
        return
    with _connect(scheduler) as client:
        try:
            client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {scheduler} has no workers. "
                f"Start one with: dask worker {scheduler} --nthreads 1"
            ) from None
        yield DaskPool(client)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it from the checkout: pip install ".[dask]"'
        ) from None
    try:
        return Client(address, timeout=PATIENCE, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address!r}: {error}. "
            "Give --scheduler the address that it printed, such as tcp://127.0.0.1:8786."
        ) from None


def _numbered(client: int, number: int, *arguments: Any) -> tuple[int, Any]:
    if os.name == "posix" and os.getpid() != client:
        _end_with(client)
    return number, attempt(*arguments)


@functools.cache
def _end_with(parent: int) -> None:
    """joblib's workers would outlive a sweep that is killed, and keep its output pipes open."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _same(value: Any) -> Any:
    return value
