"""The exceedance log-likelihood and its gradient, compiled, at a cost of O(events).

Every variant is a case of one form. Kernel `k` is fed by tail `k % 2` and decays at rate `beta[k]`; tail `i` has the
intensity `mu[i] + sum_k g[i, k] chi[k]`. The parameters are one table with a column for each tail: the rows named
below, then three rows for each pair of kernels (`BETA`, and their weights in the left and in the right intensity).
"""

import math

import numpy as np

from stream_pot.models import pareto
from stream_pot.models.base import Array
from stream_pot.models.hawkes import formulas
from stream_pot.models.hawkes.events import Events
from stream_pot.models.jit import compiled, share

MU, XI, VARSIGMA, ETA, W, BETA, G_LEFT, G_RIGHT = range(8)

# Closer than this to the end of a bounded tail, the search is shown a steep slope in place of minus infinity.
_EDGE = 1e-9

share(pareto.residual, formulas.impact, formulas.excite)


@compiled
def loglik(theta: Array, events: Events, daily: bool) -> tuple[float, float, bool, Array, Array]:
    """Returns the arrival and excess terms, whether every excess lies inside its tail, the gradient of their sum, and
    the excess residuals.

    With `daily`, an event day scores the chance of at least one event, which is what the model forecasts; without, it
    scores a Poisson count, as the paper does. The gradient comes from one backward pass over the events.
    """
    days, sides, excesses, n_days = events
    n = len(days)
    beta = theta[BETA::3].flatten()
    g = np.vstack((theta[G_LEFT::3].flatten(), theta[G_RIGHT::3].flatten()))
    kernels = len(beta)
    keep = np.exp(-beta)

    gaps = np.empty(n + 1, np.int64)  # quiet days before each event, and after the last
    fade, chi = np.empty((n + 1, kernels)), np.empty((n + 1, kernels))
    lift = np.zeros((n, 2))  # each tail's intensity above its background
    sigma, r, after, fed = np.empty(n), np.empty(n), np.zeros(kernels), np.zeros(2)
    arrivals, excess, inside = 0.0, 0.0, True
    for e in range(n + 1):
        gaps[e] = (days[e] if e < n else n_days) - (days[e - 1] + 1 if e else 0)
        for k in range(kernels):
            fade[e, k] = keep[k] ** gaps[e]
            chi[e, k] = after[k] * fade[e, k]
        if e == n:
            break
        i = sides[e]
        for k in range(kernels):
            lift[e, 0] += g[0, k] * chi[e, k]
            lift[e, 1] += g[1, k] * chi[e, k]
        rate = theta[MU, i] + lift[e, i]
        if daily:
            total = rate + theta[MU, 1 - i] + lift[e, 1 - i]
            arrivals += total + math.log(-math.expm1(-total) * rate / total)
        else:
            arrivals += math.log(rate)
        xi = theta[XI, i]
        sigma[e] = theta[VARSIGMA, i] + theta[ETA, i] * lift[e, i]
        room = 1.0 + xi * excesses[e] / sigma[e]
        if room > _EDGE:
            r[e] = pareto.residual(excesses[e], xi, sigma[e])
        else:
            r[e], inside = (math.log(_EDGE) + 1e3 * (room - _EDGE)) / xi, False
        excess -= math.log(sigma[e]) + (1.0 + xi) * r[e]
        kappa = formulas.impact(r[e], theta[W, i])
        fed[i] += kappa
        for k in range(kernels):
            after[k] = formulas.excite(chi[e, k], keep[k], kappa if k % 2 == i else 0.0)

    # Summed over all days, a kernel gives back all that it was fed, less what it still holds at the end.
    grad = np.zeros_like(theta)
    d_beta, d_g, d_after = np.zeros(kernels), np.zeros((2, kernels)), np.empty(kernels)
    weight = g[0] + g[1]
    arrivals -= n_days * (theta[MU, 0] + theta[MU, 1])
    grad[MU] -= n_days
    for k in range(kernels):
        held = chi[n, k] / (1.0 - keep[k])
        arrivals -= weight[k] * (fed[k % 2] - held)
        d_g[:, k] -= fed[k % 2] - held
        d_beta[k] -= weight[k] * held * (keep[k] / (1.0 - keep[k]) + gaps[n])
        d_after[k] = weight[k] / (1.0 - keep[k]) * fade[n, k]

    for e in range(n - 1, -1, -1):
        i = sides[e]
        xi, w, y = theta[XI, i], theta[W, i], excesses[e] / sigma[e]
        d_kappa = 0.0
        for k in range(i, kernels, 2):
            d_kappa += d_after[k] * (1.0 - keep[k]) - weight[k]
        d_r = d_kappa * w - (1.0 + xi)
        room = 1.0 + xi * y
        slope = y / room if room > _EDGE else 1e3 * y
        r_by_xi = (slope - r[e]) / xi if abs(xi) > 1e-6 else y * y * (2.0 * xi * y / 3.0 - 0.5)
        d_sigma = -(1.0 + d_r * slope) / sigma[e]
        grad[W, i] += d_kappa * (r[e] - 1.0)
        grad[XI, i] += d_r * r_by_xi - r[e]
        grad[VARSIGMA, i] += d_sigma
        grad[ETA, i] += d_sigma * lift[e, i]
        rate = theta[MU, i] + lift[e, i]
        d_other = 0.0
        if daily:
            total = rate + theta[MU, 1 - i] + lift[e, 1 - i]
            d_other = -1.0 / math.expm1(-total) - 1.0 / total
        d_own = d_other + 1.0 / rate
        grad[MU, i] += d_own
        grad[MU, 1 - i] += d_other
        d_own += d_sigma * theta[ETA, i]
        kappa = formulas.impact(r[e], w)
        for k in range(kernels):
            d_g[i, k] += d_own * chi[e, k]
            d_g[1 - i, k] += d_other * chi[e, k]
            d_chi = d_after[k] * keep[k] + d_own * g[i, k] + d_other * g[1 - i, k]
            d_beta[k] += d_after[k] * keep[k] * ((kappa if k % 2 == i else 0.0) - chi[e, k])
            d_beta[k] -= d_chi * gaps[e] * chi[e, k]
            d_after[k] = d_chi * fade[e, k]

    for k in range(kernels):
        row = 3 * (k // 2)
        grad[BETA + row, k % 2] = d_beta[k]
        grad[G_LEFT + row, k % 2] = d_g[0, k]
        grad[G_RIGHT + row, k % 2] = d_g[1, k]
    return arrivals, excess, inside, grad, r


@compiled
def intensities(theta: Array, events: Events, residuals: Array) -> Array:
    """Each day's intensity in each tail, given the residuals that `loglik` found."""
    days, sides, _, n_days = events
    out = np.empty((n_days, 2))
    out[:] = theta[MU]
    for row in range(BETA, len(theta), 3):
        for i in range(2):
            kappa = np.zeros(n_days)
            for e in range(len(days)):
                if sides[e] == i:
                    kappa[days[e]] = formulas.impact(residuals[e], theta[W, i])
            keep, chi = math.exp(-theta[row, i]), 0.0
            for t in range(n_days):
                out[t, 0] += theta[row + 1, i] * chi
                out[t, 1] += theta[row + 2, i] * chi
                chi = formulas.excite(chi, keep, kappa[t])
    return out
