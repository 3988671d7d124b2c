"""The first author's four GARCH fits of the S&P 500, frozen, through this package's models and monitors."""

import pandas as pd
import pytest

from stream_pot.levels import risk_keys
from stream_pot.models import student
from stream_pot.models.garch.model import Garch, Recursion
from stream_pot.models.garch.shocks import Student
from stream_pot.monitors.sample import summarize
from tests.support import real_returns, shared


@pytest.mark.parametrize("dist", ["norm", "t"])
@pytest.mark.parametrize("leverage", [0, 1])
def test_hits_uc_dq_and_zmd_match_every_published_row(leverage, dist):
    fit = pd.read_csv(shared("reference", "spx_garch_fits.csv"), index_col=["leverage", "dist"]).loc[leverage, dist]
    rows = pd.read_csv(shared("reference", "spx_garch_backtests.csv")).query("leverage == @leverage and dist == @dist")
    # The published fits are to percent returns, with a t that is not of unit variance.
    nu, spread = (fit.nu, fit.nu / (fit.nu - 2)) if dist == "t" else (student.NORMAL, 1.0)
    recursion = Recursion(fit.mu / 100, spread * fit.omega / 1e4, spread * fit.alpha, spread * fit.gamma, fit.beta)
    model = Garch(recursion, 1e-4, Student(nu))
    state = model.advance(model.initial_state(), real_returns("spx", "1975-01-01", "2014-12-31").to_numpy())
    x, levels = real_returns("spx", "2015-01-01", "2023-09-15").to_numpy(), sorted(set(rows["level"]))
    risk, median, _ = model.replay(state, x, levels)

    assert len(rows) == 60
    for row in rows.itertuples():
        at = 2 * risk_keys(levels).index((row.tail, row.level))
        ours = summarize(row.tail, row.level, x, risk[:, at], risk[:, at + 1], median, exact=False, resamples=19)
        assert (ours.days, ours.hits) == (row.days, row.hits)
        assert (ours.uc.statistic, ours.uc.p) == pytest.approx((row.uc, row.uc_p), abs=1e-9)
        assert (ours.dq.statistic, ours.dq.p) == pytest.approx((row.dq4, row.dq4_p), abs=1e-8)
        assert ours.zmd.statistic == (None if pd.isna(row.zmd_t) else pytest.approx(row.zmd_t, abs=1e-6))
