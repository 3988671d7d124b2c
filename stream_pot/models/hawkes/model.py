"""The published model as a forecaster. Its state is (chi_left, chi_right, whether the last residual was capped)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np

from stream_pot.models import pareto, student
from stream_pot.models.base import Array, Member, Model, Replay, State
from stream_pot.models.hawkes import formulas

_level_quantile = lru_cache(maxsize=1024)(student.quantile)


@dataclass(frozen=True)
class Hawkes(Model):
    """Both tails share one intensity. Excesses are generalized Pareto, and the bulk between them is a Student t."""

    kind = "hawkes"

    threshold: float
    u_left: float
    u_right: float
    mu: float
    gamma_left: float
    gamma_right: float
    beta_left: float
    beta_right: float
    xi_left: float
    xi_right: float
    varsigma_left: float
    varsigma_right: float
    eta_left: float
    eta_right: float
    alpha_left: float
    alpha_right: float
    nu: float  # or student.NORMAL

    @cached_property
    def constants(self) -> formulas.Constants:
        derived = {
            "keep_left": math.exp(-self.beta_left),
            "keep_right": math.exp(-self.beta_right),
            "w_left": self.alpha_left / (1 + self.alpha_left),
            "w_right": self.alpha_right / (1 + self.alpha_right),
            "peak": student.log_peak(self.nu),
        }
        values = vars(self) | derived
        return formulas.Constants(*[float(values[name]) for name in formulas.Constants._fields])

    def initial_state(self) -> State:
        return (0.0, 0.0, 0.0)

    def step(self, state: State, x: float) -> State:
        return formulas.step(self.constants, state[0], state[1], x)

    def median(self, state: State) -> float:
        return (self.u_left + self.u_right) / 2

    def risk(self, state: State, levels: Sequence[float]) -> list[float]:
        k = self.constants
        intensity, sigma_left, sigma_right = formulas.outlook(k, state[0], state[1])
        p = formulas.event_chance(intensity)
        z_p = student.quantile(k.nu, p) if p < max(levels) else 0.0
        centre = self.median(state)
        vector: list[float] = []
        for xi, sigma, shift in ((k.xi_left, sigma_left, -centre), (k.xi_right, sigma_right, centre)):
            for level in levels:
                z_level = _level_quantile(k.nu, level) if p < level else 0.0
                var, es = formulas.distances(k, xi, sigma, p, z_p, level, z_level)
                vector += (var + shift, es + shift)
        return vector

    def cdf(self, state: State, x: float) -> float:
        k = self.constants
        intensity, sigma_left, sigma_right = formulas.outlook(k, state[0], state[1])
        p = formulas.event_chance(intensity)
        if x < k.u_left:
            return p * math.exp(-pareto.residual(k.u_left - x, k.xi_left, sigma_left))
        if x > k.u_right:
            return 1 - p * math.exp(-pareto.residual(x - k.u_right, k.xi_right, sigma_right))
        centre = self.median(state)
        return student.cdf(k.nu, (x - centre) / (k.u_left - centre) * student.quantile(k.nu, p))

    def members(self, state: State) -> list[Member]:
        intensity = formulas.outlook(self.constants, state[0], state[1])[0]
        p = formulas.event_chance(intensity)
        return [Member(self.threshold, state[0], state[1], intensity, p, p, bool(state[2]))]

    def replay(self, state: State, returns: Array, levels: Sequence[float]) -> Replay:
        from stream_pot.models.hawkes import batch

        states = batch.trajectory(self.constants, np.array(state), returns)
        risk = batch.risk_rows(self.constants, states[:-1], np.array(levels, dtype=float))
        return Replay(risk, np.full(len(returns), self.median(state)), tuple(states[-1].tolist()))

    def draw(self, states: Array, u: Array) -> Array:
        from stream_pot.models.hawkes import batch

        return batch.draw(self.constants, states, u)

    def step_rows(self, states: Array, x: Array) -> None:
        from stream_pot.models.hawkes import batch

        batch.step_rows(self.constants, states, x)

    def params(self) -> dict[str, float]:
        hidden = ("threshold",) if self.nu else ("threshold", "nu")
        return {name: value for name, value in self.to_dict().items() if name not in hidden}

    def to_dict(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(**data)
