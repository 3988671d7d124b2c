import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

from stream_pot.errors import StreamPotError
from stream_pot.models.catalog import ModelSpec
from stream_pot.models.garch.model import Recursion
from stream_pot.models.garch.tails import fit_pareto
from stream_pot.models.registry import fit, fit_model
from tests.support import made_up_returns, real_returns, shared

X = made_up_returns(1600, seed=1)
PAST = X[:1500]


@pytest.mark.parametrize(("name", "o", "dist"), [("garch-normal", 0, "normal"), ("garch-t", 0, "t"), ("gjr-t", 1, "t")])
def test_fit_and_later_forecasts_match_arch(name, o, dist):
    theirs = arch_model(100 * X, o=o, dist=dist).fit(disp="off", last_obs=1500)
    ahead = theirs.forecast(start=1499)
    z = theirs.model.distribution.ppf(0.01, theirs.params.to_numpy()[-1:] if dist == "t" else None)
    var = -(ahead.mean + z * np.sqrt(ahead.variance)).to_numpy()[:-1, 0] / 100
    ours = fit(PAST, name)
    assert ours.model.replay(ours.state, X[1500:], (0.01,)).risk[:, 0] == pytest.approx(var, rel=1e-3)
    assert ours.loglik == pytest.approx(theirs.loglikelihood + 1500 * np.log(100), abs=1e-3)
    assert ours.stderr["mu"] == pytest.approx(theirs.std_err["mu"] / 100, rel=0.02)
    assert ours.n_free == theirs.num_params


@pytest.mark.parametrize(("name", "row"), [("garch-normal", 0), ("garch-t", 1), ("gjr-t", 3)])
def test_published_log_likelihoods(name, row):
    x = real_returns("spx", "1975-01-01", "2014-12-31")
    assert fit(100 * x, name).loglik == pytest.approx(
        pd.read_csv(shared("reference", "spx_garch_fits.csv"))["loglik"][row], abs=0.8
    )


@pytest.mark.parametrize("scale", [1e-3, 100])
def test_risk_scales_with_the_returns(scale):
    plain, scaled = fit(PAST, "garch-evt"), fit(scale * PAST, "garch-evt")
    expected = scale * np.array(plain.model.risk(plain.state, (0.01, 0.2)))
    assert scaled.model.risk(scaled.state, (0.01, 0.2)) == pytest.approx(expected, rel=1e-3)


def test_any_previous_model_leads_to_the_same_fit():
    cold = fit(PAST, "gjr-t")
    absurd = replace(cold.model, recursion=Recursion(5.0, 1e3, 0.9, 0.9, 0.9))
    for previous in (absurd, *(fit(X[100:], name).model for name in ("garch-evt", "ewma", "fhs", "historical"))):
        assert fit_model(ModelSpec("gjr-t"), PAST, previous).loglik == pytest.approx(cold.loglik, abs=1e-3)


@pytest.mark.parametrize("xi", [-0.3, 0.0, 0.4])
def test_pareto_fit_matches_scipy(xi):
    y = stats.genpareto.rvs(xi, scale=2.0, size=400, random_state=1)
    shape, _, scale = stats.genpareto.fit(y, floc=0)
    assert fit_pareto(y) == pytest.approx((shape, scale), abs=1e-3)


def test_pareto_shape_stays_in_its_range_and_covers_every_excess():
    y = np.linspace(0.01, 1, 100)
    xi, sigma = fit_pareto(y)
    assert xi == -0.45
    assert -sigma / xi > 1
    assert fit_pareto(stats.genpareto.rvs(2.0, size=200, random_state=0))[0] == 0.9


def test_thresholds_are_residual_quantiles_or_parametric():
    model = fit(PAST, "garch-evt", 0.05).model
    z = model.residuals(PAST)
    assert ((z < model.shocks.u_left).sum(), (z > model.shocks.u_right).sum()) == (75, 75)
    params = fit(PAST, "garch-evt-parametric", 0.05).params
    edge = stats.t.ppf(0.95, params["nu"]) / stats.t.std(params["nu"])
    assert (params["u_left"], params["u_right"]) == pytest.approx((-edge, edge))


def test_baselines_match_pandas_and_numpy():
    ewma = fit(PAST, "ewma")
    variance = pd.Series(PAST**2).ewm(alpha=0.06, adjust=False).mean().iloc[-1]
    assert ewma.model.risk(ewma.state, (0.01,))[0] == pytest.approx(2.3263478740 * np.sqrt(variance))
    past = fit(PAST, "historical")
    assert past.model.risk(past.state, (0.01,))[::2] == pytest.approx(np.abs(np.quantile(PAST[-500:], [0.01, 0.99])))
    fhs, gjr = fit(PAST, "fhs"), arch_model(100 * PAST, o=1, dist="t").fit(disp="off")
    quantile = gjr.params["mu"] + np.quantile(gjr.std_resid, 0.025) * np.sqrt(gjr.forecast().variance.iloc[-1, 0])
    assert fhs.model.risk(fhs.state, (0.025,))[0] == pytest.approx(-quantile / 100, rel=1e-3)


AWKWARD = {
    "no clustering": np.random.default_rng(0).normal(0, 0.01, 600),
    "flat opening": np.r_[np.zeros(100), X[:600]],
    "mostly flat": X[:600] * (np.random.default_rng(0).random(600) < 0.15),
    "one huge move": np.r_[X[:300], -4.6, X[300:600]],
}


@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize("name", ["garch-normal", "garch-evt"])
def test_awkward_data_gives_a_sound_fit_or_a_plain_error_and_no_library_warning(name, case):
    with warnings.catch_warnings(action="error"):
        try:
            found = fit_model(ModelSpec(name), AWKWARD[case], stderr=True)
        except StreamPotError:
            assert case == "mostly flat"
            return
    json_ready = found.diagnostics()
    assert np.isfinite([value for value in json_ready["stderr"].values() if value is not None]).all()
    assert min(found.model.step(found.state, x)[0] for x in (-5.0, 0.0, 5.0)) > 0
    assert case != "mostly flat" or any("are zero" in text for text in found.warnings)
