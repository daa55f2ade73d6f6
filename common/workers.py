"""Worker processes on this machine that never outlive the process that started them.

Every command imports this file, so the libraries for processes load only when a worker is wanted.
"""

import atexit
import gc
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self, TypeVar

from .errors import InputError

if TYPE_CHECKING:
    from concurrent.futures import Future

Answer = TypeVar("Answer")

_ENVIRONMENT = {"MPLBACKEND": "Agg", "OPENBLAS_NUM_THREADS": "1", "SOURCE_DATE_EPOCH": "0"}
_to_parent: Any = None  # in a worker, the queue of messages to its parent


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and (type(jobs) is not int or jobs < 1):
        raise InputError(f"--jobs must be at least 1, not {jobs!r}.")


def worker_count(jobs: int | None) -> int:
    """`jobs`, checked; by default the cores that this process may use."""
    check_jobs(jobs)
    if jobs is None:
        from joblib import cpu_count

        return int(cpu_count())
    return jobs


def collect_seldom() -> None:
    """Run the garbage collector less often, in a process that we own.

    By default it takes a tenth of the time of imports and backtests. Our imports leave some
    250,000 objects and hardly any garbage, so the first collection waits for more.
    """
    gc.set_threshold(300_000, 10, 10)
    gc.callbacks.append(lambda *_: gc.set_threshold(100_000, 10, 10))  # or sweeps hold more memory
    atexit.register(gc.freeze)


def tell_parent(message: object) -> None:
    """In a worker: pass `message` to the `listener` of `Workers.listen`."""
    _to_parent.put(message)


class Workers:
    """Fresh processes, begun at the first task and ended on leaving the `with` block.

    Ctrl-C reaches only the parent, which then ends them. They also end if it is killed.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None

    def submit(self, function: Callable[..., Answer], *arguments: Any) -> "Future[Answer]":
        if self._pool is None:
            from joblib.externals.loky import ProcessPoolExecutor
            from joblib.externals.loky.backend import get_context

            self._messages = get_context().SimpleQueue()
            self._pool = ProcessPoolExecutor(
                self.count,
                env=_ENVIRONMENT,
                initializer=_start_worker,
                initargs=(os.getpid(), self._messages),
            )
        with _starting_children(), _deaths_explained():
            future: Future[Answer] = self._pool.submit(function, *arguments)
        return future

    def listen(self, listener: Callable[[Any], None]) -> None:
        """Pass on what the workers have told their parent so far."""
        while not self._messages.empty():
            listener(self._messages.get())

    def finished(
        self, futures: Iterable["Future[Answer]"], listener: Callable[[Any], None] = print
    ) -> Iterator[tuple["Future[Answer]", Answer]]:
        """Each of `futures` with its answer, as soon as that is ready."""
        from concurrent.futures import FIRST_COMPLETED, wait

        waiting = set(futures)
        while waiting:
            done, waiting = wait(waiting, timeout=0.25, return_when=FIRST_COMPLETED)
            self.listen(listener)
            for future in done:
                with _deaths_explained():
                    answer = future.result()
                yield future, answer


@contextmanager
def _deaths_explained() -> Iterator[None]:
    from concurrent.futures import BrokenExecutor

    try:
        yield
    except BrokenExecutor:
        raise ChildProcessError(
            "A worker process died, perhaps for lack of memory; try fewer --jobs."
        ) from None


@contextmanager
def _starting_children() -> Iterator[None]:
    """Block Ctrl-C while workers start, so that none is interrupted during its imports.

    If we run inside a user's pool, this process is a daemon, and Python lets no daemon have
    children. Lifting that rule is safe, because our workers exit when their parent does.
    """
    from multiprocessing import current_process, resource_tracker

    process = current_process()
    daemon = process.daemon
    mask = None
    if os.name == "posix":
        resource_tracker.ensure_running()  # Starting it any later would lift the block.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    if daemon:
        process.daemon = False
    try:
        yield
    finally:
        if daemon:
            process.daemon = True
        if mask is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _start_worker(parent: int, messages: Any) -> None:
    global _to_parent
    _to_parent = messages
    collect_seldom()
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
