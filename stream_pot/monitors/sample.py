"""The tests and scores of a whole record of forecasts."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from stream_pot.errors import InputError
from stream_pot.monitors.arrays import Floats, daily, losses_and_var
from stream_pot.monitors.coverage import basel_zone
from stream_pot.monitors.hits import LAGS, coverage_tests, dq_test
from stream_pot.monitors.results import Summary
from stream_pot.monitors.rows import split_rows
from stream_pot.monitors.scores import NO_ES, SMALLEST_ES, fz0_gap, fz0_score, tick_score
from stream_pot.monitors.shortfall import RESAMPLES, zmd

if TYPE_CHECKING:
    import pandas as pd


def tick(tail: str, level: float, returns: ArrayLike, var: ArrayLike) -> Floats:
    """Each day's quantile loss."""
    loss, var = losses_and_var(tail, level, returns, var)
    return tick_score(np.maximum(loss - var, 0), loss, var, level)


def fz0(tail: str, level: float, returns: ArrayLike, var: ArrayLike, es: ArrayLike) -> Floats:
    """Each day's joint loss of VaR and ES. It exists only where ES is above zero on every day."""
    loss, var = losses_and_var(tail, level, returns, var)
    es = daily("es", es, len(loss))
    if gap := fz0_gap(int((es <= SMALLEST_ES).sum()), len(loss)):
        raise InputError(f"FZ0 is undefined, because {gap}: use the tick loss")
    return fz0_score(np.maximum(loss - var, 0), var, es, level, np.log)


def summarize(
    tail: str,
    level: float,
    returns: ArrayLike,
    var: ArrayLike,
    es: ArrayLike | None = None,
    median: ArrayLike | None = None,
    exact: bool = True,
    resamples: int = RESAMPLES,
    seed: int = 0,
) -> Summary:
    """Judge one tail and level over all its days. ZMD is run where `es` and `median` are both given."""
    loss, var = losses_and_var(tail, level, returns, var)
    days, hit, excess = len(loss), loss > var, np.maximum(loss - var, 0)
    mask = int.from_bytes(np.packbits(hit[::-1], bitorder="little").tobytes(), "little")
    hits = mask.bit_count()

    # About one of its own values, a constant VaR is exactly zero, and no digits are lost to a large mean.
    column = var[LAGS:] - var[-1:]
    var_on = [float(column @ hit[LAGS - j : LAGS - j + len(column)]) for j in range(LAGS + 1)]
    dq = dq_test(mask, len(column), level, float(column.sum()), float(column @ column), var_on)

    gap: str | None = NO_ES
    mean_fz0 = shortfall = None
    if es is not None:
        es = daily("es", es, days)
        gap = fz0_gap(int((es <= SMALLEST_ES).sum()), days)
        mean_fz0 = None if gap else float(fz0_score(excess, var, es, level, np.log).mean())
        shortfall = None if median is None else zmd(tail, returns, var, es, median, resamples, seed)
    return Summary(
        tail,
        float(level),
        days,
        hits,
        days * float(level),
        *coverage_tests(mask, days, float(level), exact),
        dq,
        basel_zone(hits, days, level),
        fz0=mean_fz0,
        tick=float(tick_score(excess, loss, var, level).mean()) if days else None,
        fz0_reason=gap,
        zmd=shortfall,
    )


def summarize_rows(
    rows: "pd.DataFrame", exact: bool = True, median: float | None = 0.0, resamples: int = RESAMPLES, seed: int = 0
) -> list[Summary]:
    """One summary for each tail and level of a backtest's rows, left tail first.

    ZMD uses the rows' `median` column, or else `median`; with neither it is left out. The median only weighs the hits,
    so the test is valid with zero in its place.
    """
    return [
        summarize(*key, part["return"], part["var"], part.get("es"), part.get("median", median), exact, resamples, seed)
        for key, part in split_rows(rows).items()
    ]
