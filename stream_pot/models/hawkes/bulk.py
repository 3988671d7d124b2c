"""The second step of a fit: the degrees of freedom of the Student t between the thresholds."""

import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy import optimize

from stream_pot.models import student
from stream_pot.models.base import Array
from stream_pot.models.hawkes import formulas

NU_RANGE = (1.1, 300.0)

_NODES = chebyshev.chebpts1(24)
_FROM_NODES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))


class Bulk:
    """The likelihood of the days without an event, as a function of nu.

    Each day's scale needs a t quantile, which is slow. Its log is a smooth function of the log intensity, so it is
    computed at 24 Chebyshev nodes and interpolated, to about ten digits.
    """

    def __init__(self, x: Array, u_left: float, u_right: float, intensity: Array) -> None:
        quiet = (x >= u_left) & (x <= u_right)
        self._half = (u_right - u_left) / 2
        self._position = (x[quiet] - u_left) / self._half - 1
        logs = np.log(np.minimum(intensity[quiet], formulas.INTENSITY_CAP))
        middle, reach = (logs.max() + logs.min()) / 2, np.ptp(logs) / 2 + 1e-6
        self._basis = chebyshev.chebvander((logs - middle) / reach, len(_NODES) - 1)
        self._p = np.array([formulas.event_chance(math.exp(middle + reach * node)) for node in _NODES])

    def loglik(self, nu: float) -> float:
        """`nu` may be `student.NORMAL`."""
        log_z = self._basis @ (_FROM_NODES @ np.log(-student.quantiles(nu, self._p)))
        density = student.log_density(nu, self._position * np.exp(log_z))
        return float(np.sum(density + log_z)) - len(log_z) * math.log(self._half)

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
