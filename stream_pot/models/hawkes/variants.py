"""The paper's variants, as ways to tie or fix the coordinates of the likelihood search.

The coordinates are scale-free and bounded by a box. They form a table shaped like the likelihood's parameters:

    MU        log of the mean intensity over the threshold level    XI   xi
    VARSIGMA  log of varsigma over the mean excess                  ETA  eta times the level, over the mean excess
    W         alpha / (1 + alpha)                                   BETA log beta
    TOTAL     the tail's branching ratio (a row sum of G)           SHARE the part of it that left events cause
"""

from dataclasses import dataclass

import numpy as np

from stream_pot.errors import InputError
from stream_pot.levels import TAILS
from stream_pot.models.base import Array
from stream_pot.models.hawkes.likelihood import BETA, ETA, G_LEFT, G_RIGHT, MU, VARSIGMA, XI, W
from stream_pot.models.jit import compiled

TOTAL, SHARE = G_LEFT, G_RIGHT
ARRIVALS = ("common", "symmetric", "bivariate", "decoupled")
XI_RANGE = (-0.45, 0.9)
ALPHA_MAX = 1000.0

LOW = np.array([-3.0, XI_RANGE[0], -7.0, 0.0, 0.0, np.log(1e-3), 0.0, 0.0])
HIGH = np.array([3.0, XI_RANGE[1], 3.0, 20.0, ALPHA_MAX / (1 + ALPHA_MAX), np.log(3.0), 0.999, 1.0])


def xi_bound_warning(tail: str, xi: float) -> str:
    effect = "understated" if xi < 0 else "unreliable"
    return f"xi_{tail} is on its bound of {xi}: extreme {tail}-tail risk may be {effect}"


@dataclass(frozen=True)
class Variant:
    """The default is the paper's main model."""

    arrivals: str = "common"
    marked: bool = True  # whether an event's size matters: without it, eta = alpha = 0
    free_mean: bool = False  # whether the mean intensity is fitted, or set to the threshold level

    def __post_init__(self) -> None:
        if self.arrivals not in ARRIVALS:
            raise InputError(f"arrivals must be one of {', '.join(ARRIVALS)}, not {self.arrivals!r}")

    @property
    def one_intensity(self) -> bool:
        return self.arrivals in ("common", "symmetric")

    def layout(self) -> tuple[Array, Array]:
        """`(spread, fixed)`, such that the flattened table is `spread @ free coordinates + fixed`."""
        fixed = np.zeros((8, 2))
        fixed[SHARE] = {"symmetric": (0.5, 0.5), "decoupled": (1.0, 0.0)}.get(self.arrivals, (0.0, 0.0))
        free = {MU: self.free_mean, ETA: self.marked, W: self.marked, SHARE: not fixed[SHARE].any()}
        cells = np.eye(16).reshape(8, 2, 16)
        columns = []
        for row in range(8):
            tied = self.arrivals == "symmetric" or (self.one_intensity and row in (MU, TOTAL, SHARE))
            if free.get(row, True):
                columns += [cells[row].sum(axis=0)] if tied else list(cells[row])
        return np.array(columns).T, fixed.ravel()


@compiled
def to_theta(table: Array, level: float) -> Array:
    """Coordinates to likelihood parameters, for excesses with a mean of 1."""
    theta = table.copy()
    for i in range(2):
        theta[MU, i] = level * np.exp(table[MU, i]) * (1 - table[TOTAL, i])
        theta[VARSIGMA, i] = np.exp(table[VARSIGMA, i])
        theta[ETA, i] = table[ETA, i] / level
        theta[BETA, i] = np.exp(table[BETA, i])
        theta[G_LEFT + i, 0] = table[TOTAL, i] * table[SHARE, i]
        theta[G_LEFT + i, 1] = table[TOTAL, i] * (1 - table[SHARE, i])
    return theta


@compiled
def pull_back(grad: Array, table: Array, theta: Array, level: float) -> Array:
    """A gradient in the likelihood parameters as one in the coordinates."""
    out = grad.copy()
    for i in range(2):
        for row in (MU, VARSIGMA, BETA):
            out[row, i] *= theta[row, i]
        out[ETA, i] /= level
        from_left, from_right = grad[G_LEFT + i, 0], grad[G_LEFT + i, 1]
        out[TOTAL, i] = from_left * table[SHARE, i] + from_right * (1 - table[SHARE, i])
        out[TOTAL, i] -= out[MU, i] / (1 - table[TOTAL, i])
        out[SHARE, i] = (from_left - from_right) * table[TOTAL, i]
    return out


def to_table(theta: Array, level: float) -> Array:
    """The inverse of `to_theta`."""
    table = theta.copy()
    table[TOTAL] = theta[G_LEFT:].sum(axis=1)
    table[SHARE] = theta[G_LEFT:, 0] / np.maximum(table[TOTAL], 1e-12)
    table[MU] = theta[MU] / level / np.maximum(1 - table[TOTAL], 1e-3)
    table[[MU, VARSIGMA, BETA]] = np.log(table[[MU, VARSIGMA, BETA]])
    table[ETA] *= level
    return table


_BY_TAIL = {"beta": BETA, "xi": XI, "varsigma": VARSIGMA, "eta": ETA}
_G_NAMES = ("g_ll", "g_lr", "g_rl", "g_rr")


def name_params(theta: Array, one_intensity: bool) -> dict[str, float]:
    """Likelihood parameters under the paper's names."""
    if one_intensity:
        named = {"mu": 2 * theta[MU, 0], "gamma_left": 2 * theta[G_LEFT, 0], "gamma_right": 2 * theta[G_LEFT, 1]}
    else:
        named = {"mu_left": theta[MU, 0], "mu_right": theta[MU, 1]}
        named |= dict(zip(_G_NAMES, theta[G_LEFT:].ravel(), strict=True))
    rows = {name: theta[row] for name, row in _BY_TAIL.items()} | {"alpha": theta[W] / (1 - theta[W])}
    named |= {f"{name}_{tail}": row[i] for name, row in rows.items() for i, tail in enumerate(TAILS)}
    return {name: float(value) for name, value in named.items()}


def read_params(params: dict[str, float]) -> Array:
    """The inverse of `name_params`."""

    def pair(name: str) -> Array:
        return np.array([params[f"{name}_{tail}"] for tail in TAILS])

    theta = np.empty((8, 2))
    for name, row in _BY_TAIL.items():
        theta[row] = pair(name)
    theta[W] = pair("alpha") / (1 + pair("alpha"))
    if "mu" in params:
        theta[MU], theta[G_LEFT:] = params["mu"] / 2, pair("gamma") / 2
    else:
        theta[MU], theta[G_LEFT:] = pair("mu"), np.reshape([params[name] for name in _G_NAMES], (2, 2))
    return theta
