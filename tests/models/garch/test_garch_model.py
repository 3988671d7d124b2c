import json
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from scipy import integrate

from stream_pot.models.registry import dump_model, fit, load_model
from tests.support import made_up_returns

NAMES = ["garch-normal", "garch-t", "gjr-t", "garch-evt", "garch-evt-parametric", "fhs", "ewma", "historical"]
LEVELS = (0.001, 0.01, 0.1, 0.13, 0.3, 0.5)
X = made_up_returns(1300, seed=3)
PAST, FUTURE = X[:1200], X[1200:]


@cache
def fitted(name):
    return fit(PAST, name)


@pytest.fixture(params=NAMES)
def found(request):
    return fitted(request.param)


def test_state_after_the_fit_is_the_window_stepped_through(found):
    state = found.model.initial_state()
    for x in PAST.tolist():
        state = found.model.step(state, x)
    assert state == found.state == found.model.advance(found.model.initial_state(), PAST)


def test_plain_data_makes_an_equal_model(found):
    assert load_model(json.loads(json.dumps(dump_model(found.model), allow_nan=False))) == found.model


def test_every_parameter_has_a_standard_error_or_a_reason(found):
    assert set(found.stderr) == set(found.params)
    assert {name for name, error in found.stderr.items() if error is None} == set(found.notes)


def test_batch_paths_equal_the_daily_one(found):
    model, state = found.model, found.state
    replay = model.replay(state, FUTURE, LEVELS)
    wide = np.array([(7.0, *state)] * 2)
    for t, x in enumerate(FUTURE.tolist()):
        assert replay.risk[t] == pytest.approx(model.risk(state, LEVELS), rel=1e-12)
        assert replay.median[t] == pytest.approx(model.median(state), abs=1e-15)
        state = model.step(state, x)
        model.step_rows(wide[:, 1:], np.array([x, x]))
    assert replay.state == pytest.approx(state, rel=1e-12)
    assert wide[1] == pytest.approx((7.0, *state), rel=1e-12)


def test_cdf_and_draw_agree_with_var(found):
    model, state = found.model, found.state
    var = np.array(model.risk(state, LEVELS)[::2])
    quantiles = np.r_[-var[: len(LEVELS)], var[len(LEVELS) :]]
    u = np.r_[LEVELS, 1 - np.array(LEVELS)]
    assert [model.cdf(state, x) for x in quantiles] == pytest.approx(u, abs=1e-9)
    assert model.draw(np.array([state] * len(u)), u) == pytest.approx(quantiles, rel=1e-4, abs=1e-8)
    assert (model.cdf(state, -1e9), model.cdf(state, 1e9)) == pytest.approx((0, 1), abs=1e-12)


@pytest.mark.parametrize("level", [0.01, 0.1, 0.3, 0.5])
def test_es_is_the_mean_of_the_var_beyond_it(found, level):
    root = np.linspace(1e-3, 1, 2001)  # level * root**4 crowds the points into the steep end
    var = np.array(found.model.risk(found.state, (level * root**4).tolist())[::2]).reshape(2, -1)
    means = integrate.simpson(var * 4 * root**3, x=root)
    assert found.model.risk(found.state, (level,))[1::2] == pytest.approx(means, rel=1e-4)


def test_quantiles_rise_without_a_jump(found):
    levels = np.linspace(0.02, 0.5, 2401)
    var = np.array(found.model.risk(found.state, levels.tolist())[::2]).reshape(2, -1)
    steps = np.diff(np.r_[-var[0], var[1, ::-1]])
    assert steps.min() > -1e-15
    assert steps.max() < 0.02 * var[0, 0]


def test_daily_update_needs_neither_arch_nor_numba():
    saved = json.dumps([(dump_model(fitted(name).model), fitted(name).state) for name in NAMES])
    script = """
import json, sys
from stream_pot.models.registry import load_model
for data, state in json.load(sys.stdin):
    model = load_model(data)
    state = model.step(tuple(state), -0.03)
    assert model.risk(state, (0.01, 0.3))[0] > 0 < model.cdf(state, 0.0)
assert not {"arch", "numba"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], input=saved, text=True, check=True)
