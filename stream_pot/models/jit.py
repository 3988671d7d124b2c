"""Compile the plain formulas of the daily step for the batch path. Importing this module imports numba."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile on first call, and keep the machine code on disk if there is anywhere to write it."""
    try:
        return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:
        return cast(F, numba.njit(nogil=True, error_model="numpy")(function))


def share(*functions: Callable[..., Any]) -> None:
    """Let compiled code call these plain functions."""
    for function in functions:
        _register(function)


@cache
def _register(function: Callable[..., Any]) -> None:
    register_jitable(error_model="numpy")(function)
