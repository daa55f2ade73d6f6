"""Worker processes on this machine that never outlive the process that started them."""

import atexit
import gc
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from typing import Any, Self, TypeVar

from .errors import InputError

Answer = TypeVar("Answer")

_ENVIRONMENT = {"MPLBACKEND": "Agg", "OPENBLAS_NUM_THREADS": "1", "SOURCE_DATE_EPOCH": "0"}
_news: Any = None  # in a worker, the queue to its parent


def worker_count(jobs: int | None) -> int:
    """`jobs`, checked; by default the cores that this process may use."""
    if jobs is None:
        from joblib import cpu_count

        return int(cpu_count())
    if type(jobs) is not int or jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs!r}.")
    return jobs


def collect_seldom() -> None:
    """For a process of our own. By default the collector takes a tenth of imports and backtests."""
    gc.set_threshold(100_000, 10, 10)
    atexit.register(gc.freeze)


def tell_parent(message: object) -> None:
    """In a worker: pass `message` to the `listener` of `Workers.finished`."""
    _news.put(message)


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

    def submit(self, function: Callable[..., Answer], *arguments: Any) -> Future[Answer]:
        if self._pool is None:
            from joblib.externals.loky import ProcessPoolExecutor
            from joblib.externals.loky.backend import get_context

            self._news = get_context().SimpleQueue()
            self._pool = ProcessPoolExecutor(
                self.count, env=_ENVIRONMENT, initializer=_begin, initargs=(os.getpid(), self._news)
            )
        with _starting_children(), _deaths_explained():
            future: Future[Answer] = self._pool.submit(function, *arguments)
        return future

    def finished(
        self, futures: Iterable[Future[Answer]], listener: Callable[[Any], None] = print
    ) -> Iterator[tuple[Future[Answer], Answer]]:
        """Each of `futures` with its answer, as soon as that is ready."""
        waiting = set(futures)
        while waiting:
            done, waiting = wait(waiting, timeout=0.25, return_when=FIRST_COMPLETED)
            while not self._news.empty():
                listener(self._news.get())
            for future in done:
                with _deaths_explained():
                    answer = future.result()
                yield future, answer


@contextmanager
def _deaths_explained() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor:
        raise ChildProcessError(
            "A worker process died, perhaps for lack of memory; try fewer --jobs."
        ) from None


@contextmanager
def _starting_children() -> Iterator[None]:
    """Children inherit a blocked Ctrl-C, so that none is interrupted while it imports.

    The worker of a user's pool is a daemon, which Python forbids to have children lest it orphan
    them. Ours watch their parent.
    """
    process = multiprocessing.current_process()
    daemon = process.daemon
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]) if os.name == "posix" else None
    if daemon:
        process.daemon = False
    try:
        yield
    finally:
        if daemon:
            process.daemon = True
        if mask is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _begin(parent: int, news: Any) -> None:
    global _news
    _news = news
    collect_seldom()
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
