"""Kupiec's and Christoffersen's coverage statistics, and the Basel zones.

The statistics take counts as numbers, or as arrays when `log` is numpy's.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import lru_cache
from itertools import accumulate
from typing import Any

Log = Callable[[Any], Any]

AMBER_FROM = 0.95
RED_FROM = 0.9999


def _k_log_share(k: Any, n: Any, log: Log) -> Any:
    """k ln(k / n), and 0 where k is 0."""
    return k * log((k + (k == 0)) / (n + (n == 0)))


def _best_loglik(k: Any, n: Any, log: Log) -> Any:
    return _k_log_share(k, n, log) + _k_log_share(n - k, n, log)


def uc_statistic(hits: Any, days: int, level: float, log: Log = math.log) -> Any:
    """Unconditional coverage: is the share of hits the level?"""
    # abs: rounding can leave a true zero slightly negative.
    return abs(2 * (_k_log_share(hits, days * level, log) + _k_log_share(days - hits, days * (1 - level), log)))


def independence_statistic(n00: Any, n01: Any, n10: Any, n11: Any, log: Log = math.log) -> Any:
    """Does a hit change the next day's chance of one? `n01` counts quiet days followed by a hit."""
    apart = _best_loglik(n01, n00 + n01, log) + _best_loglik(n11, n10 + n11, log)
    return abs(2 * (apart - _best_loglik(n01 + n11, n00 + n01 + n10 + n11, log)))


def transitions(days: int, hits: Any, runs: Any, first: int, last: int) -> tuple[Any, Any, Any, Any]:
    """n00, n01, n10, n11 of hits that lie in `runs` runs; `first` and `last` mark a hit on the end days."""
    return days - hits - (runs + 1 - first - last), runs - first, runs - last, hits - runs


def chi_square_p(statistic: float, df: int) -> float:
    """The upper tail of a chi-square law, in the closed form that whole degrees of freedom have."""
    half = statistic / 2
    if half <= 0:
        return 1.0
    powers = (df / 2 - 1 - i for i in range(df // 2))
    series = sum(math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers)
    return min(1.0, series + (math.erfc(math.sqrt(half)) if df % 2 else 0.0))


def likely_counts(mean: float, most: int) -> range:
    """The values of a binomial count outside which less than 1e-18 of its probability lies."""
    reach = 9.2 * math.sqrt(mean)
    return range(max(0, int(mean - reach)), min(most, int(mean + reach) + 30) + 1)


@lru_cache(maxsize=1024)
def hit_probabilities(days: int, level: float) -> tuple[range, list[float]]:
    """The likely numbers of hits on a correct model, and the probability of each."""
    counts = likely_counts(days * level, days)
    base, odds = math.lgamma(days + 1) + days * math.log1p(-level), math.log(level / (1 - level))
    return counts, [math.exp(base + k * odds - math.lgamma(k + 1) - math.lgamma(days - k + 1)) for k in counts]


@lru_cache(maxsize=1024)
def zone_starts(days: int, level: float) -> tuple[int, int]:
    """The fewest hits that are amber, and the fewest that are red."""
    counts, probabilities = hit_probabilities(days, level)
    cdf = list(accumulate(probabilities))
    return counts[bisect_left(cdf, AMBER_FROM)], counts[bisect_left(cdf, RED_FROM)]


def basel_zone(hits: int, days: int, level: float) -> str | None:
    """Green, amber or red; None for a record so short that not even zero hits would be green."""
    amber, red = zone_starts(days, level)
    if amber == 0:
        return None
    return "red" if hits >= red else "amber" if hits >= amber else "green"
