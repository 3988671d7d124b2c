"""The ordinary Student t (not unit variance). `nu = NORMAL` stands for the standard normal."""

import math
from functools import lru_cache

import numpy as np
from scipy import special
from scipy.special import cython_special

from stream_pot.models.base import Array

NORMAL = 0.0


def quantile(nu: float, u: float) -> float:
    return cython_special.stdtrit(nu, u) if nu else cython_special.ndtri(u)


def quantiles(nu: float, u: Array) -> Array:
    return special.stdtrit(nu, u) if nu else special.ndtri(u)


def cdf(nu: float, z: float) -> float:
    return cython_special.stdtr(nu, z) if nu else cython_special.ndtr(z)


def log_peak(nu: float) -> float:
    """The log of the density at zero."""
    if nu == NORMAL:
        return -0.5 * math.log(2 * math.pi)
    return math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - 0.5 * math.log(nu * math.pi)


def log_density(nu: float, z: Array) -> Array:
    return log_peak(nu) - ((nu + 1) / 2 * np.log1p(z * z / nu) if nu else z * z / 2)


def tail_moment(nu: float, peak: float, z: float) -> float:
    """The integral of `t pdf(t)` from `|z|` up, where `peak` is `log_peak(nu)`."""
    if nu == NORMAL:
        return math.exp(peak - z * z / 2)
    return (nu + z * z) / (nu - 1) * math.exp(peak - (nu + 1) / 2 * math.log1p(z * z / nu))


_LOG_ODDS = np.linspace(-24.0, 24.0, 4801)


@lru_cache(maxsize=16)
def _table(nu: float) -> Array:
    lower = np.arcsinh(quantiles(nu, special.expit(_LOG_ODDS[: len(_LOG_ODDS) // 2 + 1])))
    return np.concatenate([lower, -lower[-2::-1]])


def fast_quantiles(nu: float, u: Array) -> Array:
    """`quantiles` from a table, good to about six digits: enough for simulation, and many times faster."""
    table = _table(nu)
    place = np.clip((special.logit(u) - _LOG_ODDS[0]) / (_LOG_ODDS[1] - _LOG_ODDS[0]), 0, len(table) - 1.000001)
    below = place.astype(np.intp)
    return np.sinh(table[below] + (place - below) * (table[below + 1] - table[below]))
