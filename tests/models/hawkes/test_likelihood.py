import math

import numpy as np
import pytest
from scipy import stats

from stream_pot import FitError, InputError, StreamPotWarning, fit, simulate
from stream_pot.models.hawkes import likelihood, search
from stream_pot.models.hawkes.estimate import estimate, evaluate
from stream_pot.models.hawkes.events import find_events
from stream_pot.models.hawkes.model import Hawkes
from tests.support import made_up_returns

TRUE = Hawkes(0.1, -0.011, 0.011, 0.06, 0.9, 0.5, 0.08, 0.02, 0.1, -0.05, 0.0035, 0.003, 0.03, 0.04, 1.5, 3.0, 6.0)


def random_theta(rng, kernel_pairs):
    rows = [(0.02, 0.1), (0.0, 0.3), (0.004, 0.01), (0.0, 0.05), (0.1, 0.9)]
    rows += [(0.01, 0.3), (0.05, 0.3), (0.05, 0.3)] * kernel_pairs
    return np.array([rng.uniform(low, high, 2) for low, high in rows])


def day_by_day(theta, x, daily):
    """The likelihood straight from its definition, with scipy's Pareto density."""
    mu, xi, varsigma, eta, w = theta[:5]
    chi, total = np.zeros_like(theta[5::3]), 0.0
    for value in x:
        lift = np.array([(theta[6::3] * chi).sum(), (theta[7::3] * chi).sum()])
        rates, kappa = mu + lift, np.zeros(2)
        if abs(value) > 0.01:
            i = int(value > 0)
            tail = stats.genpareto(xi[i], scale=varsigma[i] + eta[i] * lift[i])
            chance = (1 - math.exp(-rates.sum())) * rates[i] / rates.sum()
            total += tail.logpdf(abs(value) - 0.01) + (math.log(chance) if daily else math.log(rates[i]) - rates.sum())
            kappa[i] = 1 - w[i] - w[i] * tail.logsf(abs(value) - 0.01)
        else:
            total -= rates.sum()
        chi = np.exp(-theta[5::3]) * chi + (1 - np.exp(-theta[5::3])) * kappa
    return total


@pytest.mark.parametrize("daily", [False, True])
@pytest.mark.parametrize("kernel_pairs", [1, 2])
@pytest.mark.parametrize("edge", [0.0, 0.03])
def test_the_likelihood_and_its_gradient_match_the_definition(daily, kernel_pairs, edge):
    theta, x = random_theta(np.random.default_rng(kernel_pairs), kernel_pairs), made_up_returns(300, 3)
    x[[0, -1]] = edge, -edge
    theta[likelihood.XI, 1] = 0.0 if edge else -0.05
    events = find_events(x, -0.01, 0.01)
    arrivals, excess, inside, grad, _ = likelihood.loglik(theta, events, daily)
    assert inside
    assert arrivals + excess == pytest.approx(day_by_day(theta, x, daily), abs=1e-9)
    for cell in np.ndindex(theta.shape):
        nudge = np.zeros_like(theta)
        nudge[cell] = 1e-7
        up, down = (sum(likelihood.loglik(theta + sign * nudge, events, daily)[:2]) for sign in (1, -1))
        assert grad[cell] == pytest.approx((up - down) / 2e-7, rel=1e-5, abs=1e-4), cell


def test_the_likelihood_and_the_stream_see_the_same_intensity():
    x, state, streamed = made_up_returns(400), TRUE.initial_state(), []
    for value in x:
        streamed.append(TRUE.members(state)[0].intensity)
        state = TRUE.step(state, value)
    assert evaluate(x, TRUE.params()).intensities.sum(axis=1) == pytest.approx(streamed, rel=1e-12)


def test_past_the_end_of_a_tail_the_stream_caps_and_flags_but_the_likelihood_does_not():
    after = TRUE.step(TRUE.initial_state(), 0.5)
    assert TRUE.members(after)[0].capped
    assert after[1] == pytest.approx((1 - math.exp(-0.02)) * (1 + 3 * 20) / (1 + 3))
    assert not TRUE.members(TRUE.step(after, 0.0))[0].capped
    assert evaluate(np.array([0.0, 0.5]), TRUE.params()).loglik == -math.inf


def test_a_fit_recovers_simulated_parameters():
    """The paper's likelihood is for a Poisson count, so it is unbiased only where two events a day would be rare."""
    true = Hawkes(0.02, -0.02, 0.02, 0.02, 0.7, 0.3, 0.05, 0.02, 0.1, -0.05, 0.006, 0.005, 0.04, 0.05, 1.0, 2.0, 6.0)
    x = simulate(true, 60_000, seed=1)
    found = fit(x, "paper", float(np.mean(np.abs(x) > 0.02)) / 2)
    for name, value in true.params().items():
        error = found.stderr[name] or 0.01 * abs(value)
        assert found.params[name] == pytest.approx(value, abs=3.5 * error), name
    assert max(found.stderr[name] / found.params[name] for name in ("gamma_left", "beta_left", "varsigma_left")) < 0.2


def test_the_simulator_is_seeded():
    assert simulate(TRUE, 50, seed=1).tolist() == simulate(TRUE, 50, seed=1).tolist() != simulate(TRUE, 50).tolist()


def test_a_warm_start_ends_where_a_cold_one_does_even_from_impossible_parameters():
    x = made_up_returns(2500, 1)
    cold = estimate(x, 0.1)
    hopeless = cold.params | {"xi_left": -0.45, "varsigma_left": 1e-6, "eta_left": 0.0, "gamma_right": 0.0}
    for start in (estimate(x[:2400], 0.1).params, hopeless):
        assert estimate(x, 0.1, start=start).loglik == pytest.approx(cold.loglik, abs=1e-6)


def test_a_search_that_finds_nothing_possible_says_so():
    with pytest.raises(FitError, match="did not converge"):
        search.minimise(lambda v: (v @ v, 2 * v, False), [np.ones(2)], -np.ones(2), np.ones(2), lambda _: True)


def test_short_windows_and_thin_tails_are_warned_of():
    with pytest.warns(StreamPotWarning) as caught:
        found = fit(np.random.default_rng(0).uniform(-0.01, 0.01, 600), "paper")
    assert found.params["xi_left"] == -0.45
    assert {"under 1000", "xi_left is on its bound"} <= {
        key for key in ("under 1000", "xi_left is on its bound") for one in caught if key in str(one.message)
    }


@pytest.mark.parametrize("model", ["paper", "hawkes"])
@pytest.mark.parametrize(
    ("returns", "cause"),
    [
        (made_up_returns(499), "at least 500"),
        (np.zeros(800), "no risk to model"),
        (made_up_returns(800) * (np.arange(800) % 25 == 0), "both thresholds"),
        (np.tile([0.01, -0.01], 400), "fewer ties"),
        (np.append(made_up_returns(800), np.nan), "return 801 of 801 is nan"),
        (100 + made_up_returns(800), "look like prices"),
    ],
)
def test_unusable_returns_are_refused_by_cause(model, returns, cause):
    with pytest.raises(InputError, match=cause):
        fit(returns, model)
