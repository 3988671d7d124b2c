"""Exact finite-sample p-values of the UC and CC statistics, right to about 1e-12 absolute."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate
from typing import Any

from stream_pot.monitors.coverage import (
    hit_probabilities,
    independence_statistic,
    likely_counts,
    transitions,
    uc_statistic,
)

_TIE = 1e-9  # statistics this close are equal but for rounding
_NEGLIGIBLE = math.log(1e-20)


def exact_uc_p(statistic: float, days: int, level: float) -> float:
    return _look_up(statistic, *_uc_table(days, level))


def exact_cc_p(statistic: float, days: int, level: float) -> float:
    return _look_up(statistic, *_cc_table(days, level))


def _look_up(statistic: float, statistics: Sequence[float], tails: Sequence[float]) -> float:
    i = bisect_left(statistics, statistic - _TIE)
    return min(1.0, float(tails[i])) if i < len(tails) else 0.0


@lru_cache(maxsize=1024)
def _uc_table(days: int, level: float) -> tuple[list[float], list[float]]:
    """The values that UC can take, rising, and the probability of each or more."""
    counts, probabilities = hit_probabilities(days, level)
    cells = sorted(zip((uc_statistic(k, days, level) for k in counts), probabilities, strict=True), reverse=True)
    return [statistic for statistic, _ in reversed(cells)], list(accumulate(p for _, p in cells))[::-1]


@lru_cache(maxsize=128)
def _cc_table(days: int, level: float) -> tuple[Any, Any]:
    """The same for CC, which depends only on the hits, their runs and the two end days: count each such class."""
    import numpy as np

    log_factorial = np.array([math.lgamma(n + 1) for n in range(days + 1)])

    def log_splits(items: Any, parts: Any) -> Any:
        """ln of the number of ways to cut a row of items into non-empty parts."""
        ways = log_factorial[items - 1] - log_factorial[parts - 1] - log_factorial[items - parts]
        return np.where(items == 0, 0.0, ways)

    counts = likely_counts(days * level, days)
    repeats = np.arange(
        likely_counts(counts[0] ** 2 / days, days)[0], likely_counts(counts[-1] ** 2 / days, days)[-1] + 1
    )
    all_hits, all_repeats = (grid.ravel() for grid in np.meshgrid(np.array(counts), repeats))
    statistics, probabilities = [], []
    # A hit on the first day alone mirrors a hit on the last day alone.
    for first, last, copies in ((0, 0, 1), (1, 0, 2), (1, 1, 1)):
        hits, runs = all_hits, all_hits - all_repeats
        gaps, quiet = runs + 1 - first - last, days - hits
        possible = (runs >= (hits > 0)) & (runs >= first) & (gaps >= (quiet > 0)) & (gaps <= quiet)
        hits, runs, gaps, quiet = hits[possible], runs[possible], gaps[possible], quiet[possible]
        log_p = log_splits(hits, runs) + log_splits(quiet, gaps) + hits * math.log(level) + quiet * math.log1p(-level)
        kept = log_p > _NEGLIGIBLE
        hits, runs = hits[kept], runs[kept]
        independence = independence_statistic(*transitions(days, hits, runs, first, last), log=np.log)
        statistics.append(uc_statistic(hits, days, level, np.log) + independence)
        probabilities.append(copies * np.exp(log_p[kept]))
    statistic = np.concatenate(statistics)
    order = np.argsort(statistic)
    return statistic[order], np.cumsum(np.concatenate(probabilities)[order[::-1]])[::-1]
