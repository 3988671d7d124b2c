"""Run independent jobs on any executor."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, as_completed
from typing import Any, TypeVar

K = TypeVar("K")
R = TypeVar("R")

Progress = Callable[[int, int], None]  # called with (done, total)


def run_jobs(
    function: Callable[..., R], jobs: Mapping[K, tuple[Any, ...]], executor: Executor | None
) -> Iterator[tuple[K, R]]:
    """Each job's key and `function(*arguments)`, as they finish. Without an executor they run here, in turn."""
    if executor is None:
        for key, arguments in jobs.items():
            yield key, function(*arguments)
        return
    keys = {executor.submit(function, *arguments): key for key, arguments in jobs.items()}
    try:
        for future in as_completed(keys):
            yield keys[future], future.result()
    finally:
        for future in keys:
            future.cancel()
