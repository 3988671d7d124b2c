"""The second step of a fit: the degrees of freedom of the Student t between the thresholds."""

import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy import optimize, special

from stream_pot.models import student
from stream_pot.models.base import Array

NU_RANGE = (1.1, 300.0)

_NODES = chebyshev.chebpts1(24)
_FROM_NODES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))


class Bulk:
    """The likelihood of the days without an event, as a function of nu.

    The t is placed so that each threshold has its tail's chance `p` beyond it. That takes a t quantile for each day,
    which is slow, so the quantile over the log-odds of `p` is interpolated from 24 Chebyshev nodes, to ten digits.
    """

    def __init__(self, x: Array, u_left: float, u_right: float, p: Array) -> None:
        """`p` has a row for each day, and a column for each tail or one for both."""
        quiet = (x >= u_left) & (x <= u_right)
        self._width = u_right - u_left
        self._position = (x[quiet] - u_left) / self._width
        self._odds = special.logit(p[quiet]).T
        middle, reach = (self._odds.max() + self._odds.min()) / 2, np.ptp(self._odds) / 2 + 1e-9
        self._basis = chebyshev.chebvander((self._odds - middle) / reach, len(_NODES) - 1)
        self._node_odds = middle + reach * _NODES

    def loglik(self, nu: float) -> float:
        """`nu` may be `student.NORMAL`. Minus infinity if the two tails' chances leave no room for a bulk."""
        ratios = student.quantiles(nu, special.expit(self._node_odds)) / self._node_odds
        z = self._odds * np.exp(self._basis @ (_FROM_NODES @ np.log(ratios)))
        span = -z[0] - z[-1]
        if span.min() <= 0:
            return -math.inf
        density = student.log_density(nu, z[0] + self._position * span)
        return float(np.sum(density + np.log(span))) - len(span) * math.log(self._width)

    def best_nu(self) -> float:
        low, high = 1 / NU_RANGE[1], 1 / NU_RANGE[0]
        found = optimize.minimize_scalar(
            lambda inverse: -self.loglik(1 / inverse), bounds=(low, high), method="bounded", options={"xatol": 1e-6}
        )
        return NU_RANGE[1] if found.x < low + 1e-5 else NU_RANGE[0] if found.x > high - 1e-5 else 1 / float(found.x)

    def stderr(self, nu: float) -> float | None:
        """From the curvature, taking the first step's parameters as known; None on a bound."""
        step = 0.01 * nu
        curvature = (2 * self.loglik(nu) - self.loglik(nu - step) - self.loglik(nu + step)) / step**2
        return curvature**-0.5 if curvature > 0 and nu not in NU_RANGE else None
