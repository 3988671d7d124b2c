"""Bounded maximisation from several starts, and the covariance of the result."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from stream_pot.errors import FitError
from stream_pot.models.base import ON_BOUND, UNDETERMINED, Array

# Gives the cost per event (minus the log-likelihood), its gradient, and whether the point is possible at all.
Objective = Callable[[Array], tuple[float, Array, bool]]

_FLAT = 1e-3  # the largest slope of the cost per event that still counts as a minimum


class Minimum(NamedTuple):
    point: Array
    cost: float
    on_bound: np.ndarray


def minimise(
    objective: Objective, starts: Iterable[Array], low: Array, high: Array, settled: Callable[[Minimum], bool]
) -> Minimum:
    """The best minimum found, trying starts in turn until one is `settled`."""
    best: Minimum | None = None
    for start in starts:
        found = _descend(objective, np.clip(start, low, high), low, high)
        if found and (best is None or found.cost < best.cost):
            best = found
        if best and settled(best):
            break
    if best is None:
        raise FitError("the likelihood search did not converge from any start: check the prices, or use more history")
    return best


def _descend(objective: Objective, point: Array, low: Array, high: Array) -> Minimum | None:
    def steepened(v: Array) -> tuple[float, Array]:
        # SLSQP's first guess at the curvature is 1. That of the cost per event is nearer a tenth.
        cost, slope, _ = objective(v)
        return 10 * cost, 10 * slope

    # SLSQP is the quicker; L-BFGS-B takes over where it stalls, as it can near the end of a bounded tail.
    for method, options in (("SLSQP", {"ftol": 1e-12}), ("L-BFGS-B", {"ftol": 1e-15, "gtol": 1e-8, "maxcor": 25})):
        end = optimize.minimize(
            steepened,
            point,
            jac=True,
            method=method,
            bounds=optimize.Bounds(low, high),
            options={"maxiter": 500, **options},
        ).x
        end = np.where(end < low + 1e-7, low, np.where(end > high - 1e-7, high, end))
        cost, slope, possible = objective(end)
        if not (possible and np.isfinite(cost)):
            continue
        if np.abs(np.clip(end - slope, low, high) - end).max() < _FLAT:
            return Minimum(end, cost, (end == low) | (end == high))
        point = end
    return None


def _jacobian(function: Callable[[Array], Array], point: Array) -> Array:
    """By forward differences, to about six digits; one column for each coordinate of `point`."""
    here, step = function(point), 1e-7
    return np.array([function(point + d) - here for d in step * np.eye(len(point))]).T / step


def _covariance(objective: Objective, found: Minimum, n_events: int) -> tuple[Array, np.ndarray]:
    """The inverse curvature, and which coordinates it covers. The others are on a bound or have no effect."""
    hessian = n_events * _jacobian(lambda v: objective(v)[1], found.point)
    hessian = (hessian + hessian.T) / 2
    covered = ~found.on_bound & (np.diag(hessian) > 1e-6)
    block = np.ix_(covered, covered)
    result = np.zeros_like(hessian)
    if covered.any() and np.isfinite(hessian[block]).all() and np.linalg.eigvalsh(hessian[block])[0] > 0:
        result[block] = np.linalg.inv(hessian[block])
        return result, covered
    return result, np.zeros_like(covered)


def errors(
    objective: Objective, named: Callable[[Array], dict[str, float]], found: Minimum, n_events: int
) -> tuple[dict[str, float | None], dict[str, str], dict[str, dict[str, float]]]:
    """The named parameters' standard errors by the delta method, why any is missing, and their covariances."""
    names = list(named(found.point))
    slopes = _jacobian(lambda point: np.array(list(named(point).values())), found.point)
    inner, covered = _covariance(objective, found, n_events)
    outer = slopes @ inner @ slopes.T
    notes = dict.fromkeys(("u_left", "u_right"), "a quantile of the returns, not a fitted parameter")
    for name, moved_by in zip(names, slopes != 0, strict=True):
        if not moved_by.any():
            notes[name] = "fixed in this model"
        elif found.on_bound[moved_by].any():
            notes[name] = ON_BOUND
        elif not covered[moved_by].all():
            notes[name] = UNDETERMINED
    known = {name: i for i, name in enumerate(names) if name not in notes}
    stderr = dict.fromkeys(notes, None) | {name: math.sqrt(outer[i, i]) for name, i in known.items()}
    return stderr, notes, {a: {b: float(outer[i, j]) for b, j in known.items()} for a, i in known.items()}
