"""The generalized Pareto tail, with shape `xi` and scale `sigma`, as plain functions of floats."""

import math


def residual(excess: float, xi: float, sigma: float) -> float:
    """Minus the log of the chance of a larger excess: unit exponential, and infinite past the end of the tail."""
    y = excess / sigma
    if abs(xi) < 1e-12:
        return y
    return math.log1p(xi * y) / xi if xi * y > -1.0 else math.inf


def excess_at(share: float, xi: float, sigma: float) -> float:
    """The excess that this share of the tail passes."""
    r = -math.log(share)
    return sigma * (r if abs(xi) < 1e-12 else math.expm1(xi * r) / xi)


def mean_beyond(excess: float, xi: float, sigma: float) -> float:
    """The mean of the excesses that pass `excess`."""
    return (excess + sigma) / (1.0 - xi)
