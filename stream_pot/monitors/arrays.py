"""Checks on the daily arrays that the whole-sample tests take."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from stream_pot.errors import InputError
from stream_pot.levels import tail_index
from stream_pot.monitors.scores import LARGEST_VALUE

Floats = NDArray[np.float64]


def daily(name: str, values: ArrayLike, days: int | None = None) -> Floats:
    """One finite number a day. Where `days` is given, a single number stands for every day."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, one a day") from None
    if days is not None and array.ndim == 0:
        array = np.full(days, array)
    if array.ndim != 1 or days not in (None, len(array)):
        wanted = "a flat sequence" if days is None else f"{days} values"
        raise InputError(f"{name} must be {wanted}, one a day, but has shape {array.shape}")
    finite = np.abs(array) < LARGEST_VALUE
    if not finite.all():
        raise InputError(f"{name} is missing or not finite at position {np.argmin(finite)}: drop or mend that day")
    return array


def toward(tail: str, values: Floats) -> Floats:
    """Signed returns, counted positive toward `tail`."""
    return values if tail_index(tail) else -values


def losses_and_var(tail: str, level: float, returns: ArrayLike, var: ArrayLike) -> tuple[Floats, Floats]:
    if not 0 < level <= 0.5:
        raise InputError(f"level must be a tail probability above 0 and up to 0.5, such as 0.01, not {level!r}")
    loss = toward(tail, daily("returns", returns))
    return loss, daily("var", var, len(loss))
