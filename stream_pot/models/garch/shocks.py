"""Distributions of the shock: a day's return less the mean, over that day's volatility."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from stream_pot.models import pareto, student
from stream_pot.models.base import Array


@dataclass(frozen=True)
class Student:
    """The Student t with unit variance, or the standard normal."""

    nu: float  # or student.NORMAL

    @property
    def scale(self) -> float:
        return math.sqrt(1 - 2 / self.nu) if self.nu else 1.0

    def risk(self, levels: Sequence[float]) -> list[float]:
        peak, vector = student.log_peak(self.nu), list[float]()
        for level in levels:
            z = student.quantile(self.nu, level)
            vector += (-self.scale * z, self.scale * student.tail_moment(self.nu, peak, z) / level)
        return 2 * vector

    def cdf(self, z: float) -> float:
        return student.cdf(self.nu, z / self.scale)

    def quantiles(self, u: Array) -> Array:
        return self.scale * student.fast_quantiles(self.nu, u)


@dataclass(frozen=True)
class Spliced:
    """Generalized Pareto tails that each hold the share `threshold`, and between them a Student t, moved and scaled
    to meet both."""

    nu: float
    threshold: float
    u_left: float
    u_right: float
    xi_left: float
    xi_right: float
    varsigma_left: float
    varsigma_right: float

    def _bulk(self) -> tuple[float, float]:
        """Its centre and scale."""
        centre = (self.u_left + self.u_right) / 2
        return centre, (self.u_left - centre) / student.quantile(self.nu, self.threshold)

    def _tails(self) -> tuple[tuple[float, float, float, float], ...]:
        """Each tail's direction, threshold, shape and scale."""
        return (
            (-1.0, self.u_left, self.xi_left, self.varsigma_left),
            (1.0, self.u_right, self.xi_right, self.varsigma_right),
        )

    def risk(self, levels: Sequence[float]) -> list[float]:
        centre, scale = self._bulk()
        peak, vector = student.log_peak(self.nu), list[float]()
        for sign, u, xi, sigma in self._tails():
            for level in levels:
                share = min(level, self.threshold)
                excess = pareto.excess_at(share / self.threshold, xi, sigma)
                var, area = sign * u + excess, share * (sign * u + pareto.mean_beyond(excess, xi, sigma))
                if level > share:
                    z, edge = student.quantile(self.nu, level), (u - centre) / scale
                    moment = student.tail_moment(self.nu, peak, z) - student.tail_moment(self.nu, peak, edge)
                    var, area = sign * centre - scale * z, area + (level - share) * sign * centre + scale * moment
                vector += (var, area / level)
        return vector

    def cdf(self, z: float) -> float:
        for sign, u, xi, sigma in self._tails():
            if sign * (z - u) > 0:
                beyond = self.threshold * math.exp(-pareto.residual(abs(z - u), xi, sigma))
                return beyond if sign < 0 else 1 - beyond
        centre, scale = self._bulk()
        return student.cdf(self.nu, (z - centre) / scale)

    def quantiles(self, u: Array) -> Array:
        from stream_pot.models.garch import batch

        centre, scale = self._bulk()
        z = centre + scale * student.fast_quantiles(self.nu, u)
        for (sign, edge, xi, sigma), beyond in zip(self._tails(), (u, 1 - u), strict=True):
            inside = beyond < self.threshold
            z[inside] = edge + sign * batch.excesses_at(beyond[inside] / self.threshold, xi, sigma)
        return z
