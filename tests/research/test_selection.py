import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from stream_pot.errors import InputError
from stream_pot.models.hawkes.estimate import estimate
from stream_pot.research.selection import asymmetry, select
from tests.support import made_up_returns, real_returns, shared

X = made_up_returns(3000, seed=2)


def test_ratio_tests_follow_the_published_log_likelihoods():
    fits = pd.read_csv(shared("reference", "spx_fits.csv")).query(
        "threshold == 0.05 and marked and fixed_mean_intensity"
    )
    fits = fits.set_index("arrivals").rename({"common": "paper"})
    loglik = fits["loglik_arrivals"] + fits["loglik_excess"]
    tests = {(t.simpler, t.richer): t for t in select(real_returns("spx", "1975-01-01", "2014-12-31"), 0.05).tests()}
    for simpler, richer in (("symmetric", "paper"), ("paper", "bivariate"), ("decoupled", "bivariate")):
        assert tests[simpler, richer].statistic == pytest.approx(2 * (loglik[richer] - loglik[simpler]), abs=1.2)
    bulk = 2 * (fits.loc["paper", "loglik_bulk_t"] - fits.loc["paper", "loglik_bulk_normal"])
    assert tests["normal-bulk", "paper"].statistic == pytest.approx(bulk, rel=0.02)


def test_degrees_of_freedom_p_values_and_criteria():
    selection = select(X)
    tests = selection.tests()
    assert {(t.simpler, t.richer): t.df for t in tests} == {
        ("symmetric", "paper"): 6,
        ("unmarked", "paper"): 4,
        ("normal-bulk", "paper"): 1,
        ("paper", "free-mean"): 1,
        ("paper", "bivariate"): 2,
        ("decoupled", "bivariate"): 2,
    }
    assert all(t.statistic > -1e-6 and t.p == pytest.approx(stats.chi2.sf(t.statistic, t.df)) for t in tests)
    paper = selection.variants[0]
    assert (paper["aic"], paper["bic"]) == pytest.approx(-2 * paper["loglik"] + 12 * np.array([2, math.log(3000)]))


def test_a_later_return_past_the_end_of_a_tail_has_no_p_value():
    bounded = np.random.default_rng(0).normal(0, 0.01, 2000)
    selection = select(bounded, variants=["symmetric", "normal-bulk"])
    assert selection.estimates["paper"].params["xi_right"] < 0
    assert [t.p for t in selection.tests(np.array([0.0, 5.0]))] == [None, None]
    assert all(t.p > 0 for t in selection.tests(bounded[:50] / 2))


def test_asymmetry_errors_match_a_simulation_from_the_covariance():
    found = estimate(real_returns("spx").to_numpy(), 0.1, stderr=True)
    for name, ratio in asymmetry(found).items():
        pair = [f"{name}_left", f"{name}_right"]
        # Shrunk, so that the ratio is linear over the draws.
        covariance = 1e-4 * np.array([[found.covariance[a][b] for b in pair] for a in pair])
        left, right = np.random.default_rng(0).multivariate_normal([found.params[a] for a in pair], covariance, 40000).T
        assert (ratio.ratio, ratio.stderr) == pytest.approx(
            (np.mean(left / right), 100 * np.std(left / right)), rel=0.02
        )


def test_unknown_variant_lists_the_known():
    with pytest.raises(InputError, match="choose from symmetric"):
        select(X, variants=["bivariat"])
