"""Where work runs: in this process, in local processes, or on any `concurrent.futures` executor."""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from dhwproof.consent import may_overwrite, overwriting
from dhwproof.errors import InputError, missing_extra, quoted
from dhwproof.global_state import one_blas_thread

Task = TypeVar("Task")
Result = TypeVar("Result")
MAX_JOBS = 256


class _Pool(ProcessPoolExecutor):
    """Its workers are deaf to Ctrl-C from their first instant, so none prints a traceback."""

    def submit(self, *arguments: Any, **options: Any) -> Future[Any]:
        if not hasattr(signal, "pthread_sigmask"):
            return super().submit(*arguments, **options)
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return super().submit(*arguments, **options)  # may start a worker, with this mask
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def available_cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def open_executor(jobs: int = 1, cluster: str | None = None) -> Iterator[Executor | None]:
    """An executor of `jobs` local processes, or of the Dask cluster at the address `cluster`.

    One job gives None, which `run_tasks` takes to mean this process.
    """
    if not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"jobs must be from 1 to {MAX_JOBS}, not {jobs}")
    if cluster is not None:
        with _dask_executor(cluster) as executor:
            yield executor
    elif jobs == 1:
        yield None
    else:
        others = set(multiprocessing.active_children())
        pool = _Pool(jobs, multiprocessing.get_context("spawn"), _start_worker, gc.get_threshold())
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    executor: Executor | None = None,
    window: int = 256,
) -> Iterator[Result]:
    """`function` of each task, in order, with at most `window` tasks under way.

    Every task runs on one BLAS thread, so its rounding does not depend on the executor.
    """
    if executor is None:
        yield from (_on_one_thread(function, task, may_overwrite()) for task in tasks)
        return
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(_on_one_thread, function, task, may_overwrite()))
            if len(pending) >= window:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _on_one_thread(function: Callable[[Task], Result], task: Task, force: bool) -> Result:
    with one_blas_thread(), overwriting(force):
        return function(task)


def _start_worker(*collector_thresholds: int) -> None:
    gc.set_threshold(*collector_thresholds)  # the command's own, which spare most collections
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr  # a check may print, and the command's standard output may hold JSON


@contextmanager
def _dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("a cluster", "Dask", "dask") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError):
        raise InputError(f"no Dask scheduler answers at {quoted(address)}") from None
    with client:
        yield client.get_executor(pure=False)  # type: ignore[no-untyped-call]
