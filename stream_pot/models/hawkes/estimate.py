"""Maximum-likelihood estimates of the exceedance process, for every variant in the paper."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from stream_pot.models.base import Array
from stream_pot.models.hawkes import formulas, likelihood, search, variants
from stream_pot.models.hawkes.bulk import Bulk
from stream_pot.models.hawkes.events import Events, find_events, set_thresholds
from stream_pot.models.hawkes.likelihood import BETA, ETA, VARSIGMA
from stream_pot.models.hawkes.variants import SHARE, TOTAL, Variant
from stream_pot.models.jit import compiled, share

__all__ = ["Estimate", "Evaluation", "Variant", "estimate", "evaluate"]

MAIN_VARIANT = Variant()

# Typical of share indices; then a slow and a fast process with heavy tails, which no excess can lie beyond.
_STARTS = np.array(
    [
        [[0, 0], [0.1, 0.05], [-0.7, -0.8], [0.4, 0.4], [0.5, 0.8], [-2.7, -3.9], [0.75, 0.75], [0.62, 0.62]],
        [[0, 0], [0.3, 0.3], [-0.3, -0.3], [0.1, 0.1], [0.2, 0.2], [-4.5, -2.5], [0.6, 0.6], [0.5, 0.5]],
        [[0, 0], [0.2, 0.2], [-0.2, -0.2], [0.1, 0.1], [0.3, 0.3], [-1.5, -1.5], [0.3, 0.3], [0.5, 0.5]],
    ]
)


share(formulas.event_chance)


@compiled
def _event_chances(intensities: Array) -> Array:
    return np.array([formulas.event_chance(value) for value in intensities.ravel()]).reshape(intensities.shape)


@dataclass(frozen=True)
class Evaluation:
    """How a set of parameters explains a run of returns. The log-likelihoods are minus infinity if an excess lies past
    the end of its tail."""

    returns: Array
    params: dict[str, float]
    events: Events
    residuals: Array  # of each event's excess: unit exponential if the model is right
    loglik_arrivals: float
    loglik_excess: float

    @property
    def loglik(self) -> float:
        return self.loglik_arrivals + self.loglik_excess

    @cached_property
    def intensities(self) -> Array:
        """A row for each day: the left and the right tail's intensity."""
        return likelihood.intensities(variants.read_params(self.params), self.events, self.residuals)

    @cached_property
    def bulk(self) -> Bulk:
        """The likelihood of the other days."""
        if "mu" in self.params:
            p = _event_chances(self.intensities.sum(axis=1, keepdims=True))
        else:
            p = 2 * _event_chances(self.intensities)  # each tail is a process of its own
        return Bulk(self.returns, self.params["u_left"], self.params["u_right"], p)


@dataclass(frozen=True)
class Estimate(Evaluation):
    """The parameters that explain the returns best."""

    threshold: float
    variant: Variant
    n_free: int
    stderr: dict[str, float | None] = field(default_factory=dict)  # None where there is none; `notes` says why
    notes: dict[str, str] = field(default_factory=dict)
    covariance: dict[str, dict[str, float]] = field(default_factory=dict)  # of those that have a standard error


def evaluate(returns: Array, params: dict[str, float]) -> Evaluation:
    """Score `returns` under named parameters, thresholds included."""
    events = find_events(returns, params["u_left"], params["u_right"])
    arrivals, excess, inside, _, residuals = likelihood.loglik(variants.read_params(params), events, False)
    if not inside:
        arrivals = excess = -math.inf
    return Evaluation(returns, params, events, residuals, arrivals, excess)


def estimate(
    returns: Array,
    threshold: float,
    variant: Variant = MAIN_VARIANT,
    start: dict[str, float] | None = None,
    stderr: bool = False,
) -> Estimate:
    """Fit a variant. `start` holds the parameters of an earlier fit, of any variant, to search from first."""
    u_left, u_right = set_thresholds(returns, threshold)
    problem = _Problem(find_events(returns, u_left, u_right), threshold, variant)
    found = search.minimise(problem.objective, problem.starts(start), problem.low, problem.high, problem.settled)
    best = evaluate(returns, {"u_left": u_left, "u_right": u_right, **problem.named(found.point)})
    errors = search.errors(problem.objective, problem.named, found, len(best.residuals)) if stderr else ({}, {}, {})
    return Estimate(*vars(best).values(), threshold, variant, len(found.point), *errors)  # type: ignore[call-arg]


class _Problem:
    """One variant's likelihood on one set of events, in the coordinates of the search."""

    def __init__(self, events: Events, threshold: float, variant: Variant) -> None:
        self.threshold, self.variant = threshold, variant
        unit = events.excesses.mean()
        self.events = events._replace(excesses=events.excesses / unit)
        self.units = np.ones((8, 2))
        self.units[[VARSIGMA, ETA]] = unit
        self.spread, self.fixed = variant.layout()
        self.rows = self.spread.argmax(axis=0) // 2
        self.low, self.high = variants.LOW[self.rows], variants.HIGH[self.rows]

    def table(self, point: Array) -> Array:
        return (self.spread @ point + self.fixed).reshape(8, 2)

    def objective(self, point: Array) -> tuple[float, Array, bool]:
        table = self.table(point)
        theta = variants.to_theta(table, self.threshold)
        arrivals, excess, inside, grad, _ = likelihood.loglik(theta, self.events, False)
        slope = variants.pull_back(grad, table, theta, self.threshold).ravel() @ self.spread
        return -(arrivals + excess) / len(self.events.days), -slope / len(self.events.days), inside

    def named(self, point: Array) -> dict[str, float]:
        theta = variants.to_theta(self.table(point), self.threshold) * self.units
        return variants.name_params(theta, self.variant.one_intensity)

    def starts(self, params: dict[str, float] | None) -> Iterator[Array]:
        warm = [variants.to_table(variants.read_params(params) / self.units, self.threshold)] if params else []
        for table in (*warm, *_STARTS):
            yield table.ravel() @ self.spread / self.spread.sum(axis=0)

    def settled(self, found: search.Minimum) -> bool:
        """A kernel that is switched off or at an extreme rate is often a local optimum, so other starts are tried."""
        return not found.on_bound[np.isin(self.rows, (BETA, TOTAL, SHARE))].any()
