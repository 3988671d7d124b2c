"""Running many fits on any `concurrent.futures` executor, a bounded number at a time."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import AbstractContextManager, nullcontext
from itertools import islice
from typing import Any, TypeVar

from stream_pot.errors import StreamPotError
from stream_pot.live.errors import StoppedError
from stream_pot_connectors import ConnectorError

Job = TypeVar("Job")
# An executor, or a function that opens one and is called only if there is work. None opens local processes.
Pool = Executor | Callable[[], AbstractContextManager[Executor]] | None
Progress = Callable[[int, int], None]

IN_FLIGHT = 64
DEAD_WORKER = "its worker process died, perhaps for lack of memory: run it again, with fewer --workers if need be"


def opened(pool: Pool) -> AbstractContextManager[Executor]:
    if isinstance(pool, Executor):
        return nullcontext(pool)
    if pool is None:
        from stream_pot.executors import open_executor

        return open_executor()
    return pool()


def check_stop(stop: threading.Event | None) -> None:
    if stop is not None and stop.is_set():
        raise StoppedError("stopped before the end: the next run does what is left")


def run_jobs(
    executor: Executor | None,
    work: Callable[[Job], Any],
    jobs: Iterable[Job],
    stop: threading.Event | None = None,
) -> Iterator[tuple[Job, Any]]:
    """Each job with its result, or with its exception, as it ends. Without an executor they run here."""
    jobs, running = iter(jobs), dict[Future[Any], Job]()
    while True:
        for job in islice(jobs, (IN_FLIGHT if executor else 1) - len(running)):
            running[_start(executor, work, job)] = job
        if not running:
            return
        check_stop(stop)
        for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), CancelledError() if future.cancelled() else future.exception() or future.result()


def _start(executor: Executor | None, work: Callable[[Job], Any], job: Job) -> Future[Any]:
    future: Future[Any] = Future()
    try:
        if executor is not None:
            return executor.submit(work, job)
        future.set_result(work(job))
    except Exception as error:
        future.set_exception(error)
    return future


def describe(error: BaseException) -> str:
    """Why a job failed, in words."""
    if isinstance(error, BrokenExecutor):
        return DEAD_WORKER
    return str(error) if isinstance(error, StreamPotError | ConnectorError | OSError) else repr(error)
