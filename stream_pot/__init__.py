"""Streaming value-at-risk and expected shortfall for both tails of daily returns.

Names are imported on first use, so that importing the package costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stream_pot.errors import FitError, InputError, NotReadyError, StreamPotError, StreamPotWarning

if TYPE_CHECKING:
    from stream_pot.data import log_returns, read_closes
    from stream_pot.forecast import Forecast
    from stream_pot.forecaster import Forecaster
    from stream_pot.horizon import simulate
    from stream_pot.models.registry import fit
    from stream_pot.research.backtest import backtest

_HOMES = {
    "Forecast": "stream_pot.forecast",
    "Forecaster": "stream_pot.forecaster",
    "backtest": "stream_pot.research.backtest",
    "fit": "stream_pot.models.registry",
    "log_returns": "stream_pot.data",
    "read_closes": "stream_pot.data",
    "simulate": "stream_pot.horizon",
}

__all__ = [
    "FitError",
    "Forecast",
    "Forecaster",
    "InputError",
    "NotReadyError",
    "StreamPotError",
    "StreamPotWarning",
    "backtest",
    "fit",
    "log_returns",
    "read_closes",
    "simulate",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stream_pot' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
