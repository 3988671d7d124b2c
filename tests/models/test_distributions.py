"""Properties that the predictive distribution of each Hawkes-based model must have, in calm and wild states."""

import json
import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from stream_pot import StreamPotWarning, fit
from stream_pot.models.registry import dump_model, load_model
from tests.support import made_up_returns

NAMES = ["paper", "symmetric", "paper-normal", "hawkes", "blend"]
HISTORY = made_up_returns(1500, 2)
models = pytest.mark.parametrize("name", NAMES)
calm_days = st.sampled_from([0, 300])
shocks = st.lists(st.floats(-0.25, 0.25), max_size=12)
levels = st.floats(1e-4, 0.5)


@cache
def fitted(name):
    return fit(HISTORY, name)


def after(name, calm, moves):
    found = fitted(name)
    return found.model, found.model.advance(found.state, [0.001] * calm + moves)


@models
@given(calm_days, shocks, st.lists(levels, min_size=2, max_size=6, unique=True))
def test_risk_is_finite_and_monotone_and_es_is_beyond_var(name, calm, moves, asked):
    model, state = after(name, calm, moves)
    risk = np.reshape(model.risk(state, sorted(asked)), (2, -1, 2))
    assert np.isfinite(risk).all()
    assert (np.diff(risk, axis=1) <= 1e-9).all()
    assert (risk[..., 1] > risk[..., 0]).all()


@models
@given(calm_days, shocks, st.floats(1e-4, 1 - 1e-4))
def test_the_cdf_inverts_the_quantile_function(name, calm, moves, u):
    model, state = after(name, calm, moves)
    assert model.cdf(state, model.quantile(state, u)) == pytest.approx(u, abs=1e-7)
    assert (model.cdf(state, -math.inf), model.cdf(state, math.inf)) == (0, 1)


@models
@pytest.mark.parametrize(("calm", "moves"), [(0, []), (300, []), (0, [-0.2, 0.1, -0.08])])
@pytest.mark.parametrize("level", [0.005, 0.05, 0.3, 0.5])
def test_es_is_the_integral_of_the_quantile_function(name, calm, moves, level):
    model, state = after(name, calm, moves)
    kinks = [math.log(level / p) for p in (0.1, *(member.p for member in model.members(state))) if p < level]
    for at in (0, 2):
        area, _ = integrate.quad(
            lambda s, at=at: model.risk(state, (level * math.exp(-s),))[at] * math.exp(-s), 0, 60, points=kinks
        )
        assert model.risk(state, (level,))[at + 1] == pytest.approx(area, rel=1e-7)


@models
@given(calm_days, shocks)
def test_risk_is_continuous_where_tail_meets_bulk_and_where_the_tails_meet(name, calm, moves):
    model, state = after(name, calm, moves)
    for member in model.members(state):
        below, above = (model.risk(state, (member.p * (1 + nudge),)) for nudge in (-1e-13, 1e-13))
        assert below == pytest.approx(above, abs=1e-7)
    left, _, right, _ = model.risk(state, (0.5,))
    assert -left == pytest.approx(right, abs=1e-12) == model.median(state)


def test_the_paper_model_matches_scipys_distributions():
    model, state = after("paper", 300, [])
    k, (member,) = model.params(), model.members(state)
    intensity = k["mu"] + k["gamma_left"] * member.chi_left + k["gamma_right"] * member.chi_right
    p = (1 - math.exp(-intensity)) / 2
    assert k["mu"] == pytest.approx(0.2 * (1 - (k["gamma_left"] + k["gamma_right"]) / 2))
    assert (member.intensity, member.p) == pytest.approx((intensity, p))
    assert 0.001 < p < 0.2
    tail = stats.genpareto(
        k["xi_right"], k["u_right"], k["varsigma_right"] + k["eta_right"] * (intensity - k["mu"]) / 2
    )
    half = (k["u_right"] - k["u_left"]) / 2
    bulk = stats.t(k["nu"], k["u_left"] + half, half / stats.t.isf(p, k["nu"]))
    assert model.risk(state, (0.001,))[2] == pytest.approx(tail.isf(0.001 / p), rel=1e-10)
    assert model.risk(state, (0.2,))[0] == pytest.approx(-bulk.ppf(0.2), rel=1e-10)


@pytest.mark.parametrize("name", ["paper", "paper-normal"])
def test_risk_stays_finite_when_an_event_is_all_but_certain(name):
    model, state = after(name, 0, [])
    state = (1000.0,) * len(state)
    assert model.members(state)[0].p > 0.499999
    assert np.isfinite(model.risk(state, (0.01, 0.4999999, 0.5))).all()


@models
def test_streaming_equals_batch(name):
    model, state = after(name, 0, [])
    x, asked = np.append(made_up_returns(300, 9), [0.3, -0.3, 0.0]), (0.002, 0.01, 0.3)
    replay = model.replay(state, x, asked)
    for t, value in enumerate(x.tolist()):
        assert model.risk(state, asked) == pytest.approx(replay.risk[t], rel=1e-12)
        assert model.median(state) == pytest.approx(replay.median[t], rel=1e-12)
        state = model.step(state, value)
    assert state == replay.state
    assert model.advance(model.initial_state(), HISTORY) == fitted(name).state


@models
def test_the_simulation_kernels_equal_the_daily_step(name):
    model, state = after(name, 0, [-0.03])
    u = np.array([1e-6, 0.01, 0.2, 0.5, 0.7, 0.97, 1 - 1e-6])
    states = np.tile(state, (len(u), 1))
    x = model.draw(states, u)
    assert x == pytest.approx([model.quantile(state, value) for value in u], rel=1e-4)
    model.step_rows(states, x)
    untracked = slice(2 if name in ("hawkes", "blend") else 0, None)
    assert states[:, untracked] == pytest.approx(np.array([model.step(state, value) for value in x])[:, untracked])


@models
@pytest.mark.parametrize("factor", [0.01, 100.0])
def test_scaling_the_returns_scales_the_risk(name, factor):
    plain, scaled = fitted(name), fit(factor * HISTORY, name)
    expected = factor * np.array(plain.model.risk(plain.state, (0.001, 0.01, 0.2)))
    assert scaled.model.risk(scaled.state, (0.001, 0.01, 0.2)) == pytest.approx(expected, rel=1e-5)


@models
def test_a_model_round_trips_through_json(name):
    model = fitted(name).model
    assert load_model(json.loads(json.dumps(dump_model(model), allow_nan=False))) == model


def test_tracking_follows_its_rule_and_outlives_a_refit():
    model, state = after("hawkes", 0, [])
    tracked = (0.005, 0.01, 0.025, 0.05)
    fall = (model.risk(state, tracked)[2] + model.risk(state, tracked)[4]) / 2  # past the 2.5% VaR, short of the 1%
    moved = model.step(state, -fall)
    for side, hits in enumerate(([0, 0, 1, 1], [0, 0, 0, 0])):
        change = 0.0015 * np.mean((np.array(hits) - tracked) / np.sqrt(tracked))
        assert moved[side] - state[side] == pytest.approx(change)
    new = fit(HISTORY[100:], "hawkes")
    assert new.model.inherit(new.state, model, moved) == moved[:2] + new.state[2:]


def test_a_member_that_ties_rule_out_is_dropped_with_a_warning():
    with pytest.warns(StreamPotWarning, match="threshold 0.3 is left out"):
        found = fit(HISTORY * (np.arange(len(HISTORY)) % 2), "hawkes")
    assert [member.threshold for member in found.model.members(found.state)] == [0.05, 0.15]
