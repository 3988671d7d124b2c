"""Losses that rank forecasts; lower is better. `excess` is max(loss - VaR, 0). Numbers and arrays both work."""

import math
from typing import Any

from stream_pot.monitors.coverage import Log

# Inside these bounds no score or sum can overflow.
SMALLEST_ES = 1e-100
LARGEST_VALUE = 1e100

NO_ES = "no ES was given"


def fz0_score(excess: Any, var: Any, es: Any, level: float, log: Log = math.log) -> Any:
    """The joint loss of VaR and ES (Patton, Ziegel and Chen). Needs ES above zero; only differences mean anything."""
    return (excess / level + var) / es + log(es) - 1.0


def tick_score(excess: Any, loss: Any, var: Any, level: float) -> Any:
    """The quantile loss. It is linear, so the score of the means is the mean score."""
    return excess - level * (loss - var)


def fz0_gap(undefined: int, days: int) -> str | None:
    """Why there is no mean FZ0, if there is none."""
    if days == 0:
        return "no day has been scored"
    return f"ES is not above zero on {undefined} of {days} days" if undefined else None
