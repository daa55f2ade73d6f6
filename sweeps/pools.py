"""Where cells run: on this machine's cores, or on a Dask cluster."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, Protocol

from ..common import InputError
from ..common.workers import Workers, worker_count
from .store import code_version
from .work import attempt

Task = tuple[Any, ...]  # a function, then its arguments
PATIENCE = 30  # seconds to wait for a scheduler, and for its first worker
_RESUME = "Finished cells are stored: the same command does the rest."
_KILLED = "Every worker that ran it died, perhaps for lack of memory."


class Pool(Protocol):
    workers: int

    def share(self, value: Any) -> Any:
        """What to pass to tasks in place of a large `value` that many of them need."""

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        """Each task's position and its answer, or why it failed, as soon as it is done."""


class LocalPool:
    def __init__(self, workers: Workers) -> None:
        self._processes = workers
        self.workers = workers.count

    def share(self, value: Any) -> Any:
        return value

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        version = code_version()
        if self.workers == 1:
            yield from enumerate(attempt(version, *task) for task in tasks)
            return
        try:
            numbers = {
                self._processes.submit(attempt, version, *task): number
                for number, task in enumerate(tasks)
            }
            for future, answer in self._processes.finished(numbers):
                yield numbers.pop(future), answer
        except ChildProcessError as error:
            raise ChildProcessError(f"{error} {_RESUME}") from None


class _Shared:
    """A value that is sent as a task, so that it crosses to the scheduler once and stays.

    Scattered data would be lost with the worker that held it.
    """

    def __init__(self, client: Any, value: Any) -> None:
        self._send = functools.partial(client.submit, _same, value, pure=False)
        self._future = self._send()

    def future(self) -> Any:
        if self._future.status == "error":  # blamed for a worker's death
            self._future = self._send()
        return self._future


class DaskPool:
    def __init__(self, client: Any) -> None:
        self._client = client
        self.workers = len(client.nthreads())

    def share(self, value: Any) -> Any:
        return _Shared(self._client, value)

    def run(self, tasks: Sequence[Task]) -> Iterator[tuple[int, Any]]:
        """Dask blames a death on every task that the worker had, so those are tried again alone."""
        suspects = []
        for number, answer in self._together(dict(enumerate(tasks))):
            if answer is _KILLED and len(tasks) > 1:
                suspects.append(number)
            else:
                yield number, answer
        for number in suspects:
            yield from self._together({number: tasks[number]})

    def _together(self, tasks: Mapping[int, Task]) -> Iterator[tuple[int, Any]]:
        from distributed import KilledWorker, as_completed

        numbers = {}
        for number, task in tasks.items():
            parts = [part.future() if isinstance(part, _Shared) else part for part in task]
            options = {"pure": False, "priority": -number}
            numbers[self._client.submit(attempt, code_version(), *parts, **options)] = number
        for future in as_completed(numbers, loop=self._client.loop):  # type: ignore[no-untyped-call]
            try:
                answer = future.result()
            except KilledWorker:
                answer = _KILLED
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
        with Workers(worker_count(jobs)) as workers:
            yield LocalPool(workers)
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


def _same(value: Any) -> Any:
    return value
