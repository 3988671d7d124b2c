"""Against the estimates published by the paper's first author (github.com/matthew-tomlinson/2023_MFT_PhD_code)."""

import numpy as np
import pandas as pd
import pytest

from stream_pot import fit
from stream_pot.models import student
from stream_pot.models.hawkes.estimate import Variant, estimate, evaluate
from tests.support import real_returns, shared


@pytest.fixture(scope="module")
def spx():
    x = real_returns("spx", "1975", "2014").to_numpy()
    assert len(x) == 10092
    return x


@pytest.fixture(scope="module")
def published():
    rows = pd.read_csv(shared("reference", "spx_fits.csv"))
    assert len(rows) == 320
    return rows


def main_rows(published):
    rows = published.query("arrivals == 'common' and marked and fixed_mean_intensity")
    assert len(rows) == 20
    return list(rows.itertuples())


def params_of(row):
    params = row._asdict()
    params["mu_left"] = (1 - row.g_ll) * row.a_lambda_left - row.g_lr * row.a_lambda_right
    params["mu_right"] = (1 - row.g_rr) * row.a_lambda_right - row.g_rl * row.a_lambda_left
    if row.arrivals in ("common", "symmetric"):
        params |= {
            "mu": params["mu_left"] + params["mu_right"],
            "gamma_left": 2 * row.g_ll,
            "gamma_right": 2 * row.g_lr,
        }
    return params


def test_every_published_row_evaluates_to_its_log_likelihoods(spx, published):
    for row in published.itertuples():
        loose = row.arrivals == "symmetric" and row.marked  # these rows do not reproduce themselves any closer
        found = evaluate(spx, params_of(row))
        exceedances = [row.loglik_arrivals, row.loglik_excess]
        assert [found.loglik_arrivals, found.loglik_excess] == pytest.approx(exceedances, abs=1e-2 if loose else 1e-9)
        bulks = [found.bulk.loglik(row.nu), found.bulk.loglik(student.NORMAL)]
        # Where two separate tails leave no room for a bulk, the published value is blank.
        theirs = np.nan_to_num([row.loglik_bulk_t, row.loglik_bulk_normal], nan=-np.inf)
        assert bulks == pytest.approx(theirs, abs=1e-2 if loose else 1e-6), row


def test_a_fresh_fit_of_every_variant_reaches_the_published_one(spx, published):
    for row in published.itertuples():
        found = estimate(spx, row.threshold, Variant(row.arrivals, row.marked, not row.fixed_mean_intensity))
        assert found.loglik > row.loglik_arrivals + row.loglik_excess - 0.01, row
        assert [found.params["u_left"], found.params["u_right"]] == pytest.approx([row.u_left, row.u_right], abs=1e-14)


def test_the_bulk_fit_finds_the_published_nu(spx, published):
    for row in main_rows(published):
        assert evaluate(spx, params_of(row)).bulk.best_nu() == pytest.approx(row.nu, abs=0.01)


def test_standard_errors_are_near_the_published_ones(spx, published):
    """The published ones are finite differences, and some are noise: one is 500 times smaller than its neighbours."""
    ratios = []
    for row in main_rows(published):
        errors = fit(spx, "paper", row.threshold).stderr
        ours = [errors["gamma_left"] / 2, errors["gamma_right"] / 2]
        ours += [errors[name] for name in ("beta_left", "beta_right", "xi_left", "xi_right")]
        theirs = [row.se_g_ll, row.se_g_lr, row.se_beta_left, row.se_beta_right, row.se_xi_left, row.se_xi_right]
        ratios.append(np.divide(ours, theirs))
    assert np.nanmedian(ratios, axis=0) == pytest.approx(1, abs=0.03)
    assert np.mean(np.abs(np.array(ratios[:14]) - 1) < 0.15) > 0.9


def test_a_parameter_on_a_bound_has_a_reason_in_place_of_a_standard_error(spx):
    found = fit(spx, "paper", 0.1)
    assert found.params["alpha_right"] == pytest.approx(1000)
    assert found.stderr["alpha_right"] is None
    assert "bound" in found.notes["alpha_right"]
    assert set(found.stderr) == set(found.params)
