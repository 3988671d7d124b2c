"""One refit of an in-memory stream: a fit of a snapshot, in line or on an executor."""

from concurrent.futures import Executor, Future
from dataclasses import dataclass

from stream_pot.models.base import Array, Fit, Model
from stream_pot.models.catalog import ModelSpec
from stream_pot.models.registry import fit_model


@dataclass(frozen=True)
class Refit:
    """How a refit ended."""

    snapshot: int  # how many returns had been seen when it began
    ended: int  # and when it ended
    version: int | None  # of the parameters that it swapped in, or None if it failed
    error: str | None = None
    warnings: tuple[str, ...] = ()


def start_fit(spec: ModelSpec, snapshot: Array, previous: Model | None, executor: Executor | None) -> "Future[Fit]":
    """Begin a fit, or without an executor do it now. Every failure, a broken executor's too, is left in the future."""
    future: Future[Fit] = Future()
    try:
        if executor is not None:
            return executor.submit(fit_model, spec, snapshot, previous)
        future.set_result(fit_model(spec, snapshot, previous))
    except Exception as error:
        future.set_exception(error)
    return future
