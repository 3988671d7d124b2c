import numpy as np
import pandas as pd
import pytest

from stream_pot.errors import InputError
from stream_pot.research.backtest import backtest
from stream_pot.research.study.run import study
from tests.support import made_up_closes

X = np.log(made_up_closes(1001, seed=4)).diff().dropna()
SMALL = {"models": ("symmetric", "ewma"), "thresholds": (0.1, 0.2), "levels": (0.025, 0.05)}


def assert_same(first, second):
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name], check_exact=True)


def test_each_case_is_a_frozen_backtest():
    result = study(X, thresholds=[0.1], levels=[0.025, 0.15])
    period = result.periods.iloc[0]
    assert (period["fit_days"], period["test_days"], len(result.backtests)) == (750, 250, 6 * 4)
    for model, cases in result.backtests.groupby("model"):
        walk = backtest(X, period["test_from"], model, levels=[0.025, 0.15], window=None, refit_every=None)
        for case, summary in zip(cases.itertuples(), walk.summaries(), strict=True):
            expected = np.array([summary.hits, summary.fz0, summary.dq.statistic, summary.zmd.p], dtype=float)
            assert (case.hits, case.fz0, case.dq, case.zmd_p) == pytest.approx(expected, nan_ok=True)
    assert len(result.ratio_tests) == 12
    assert {"gamma_ratio", "beta_ratio"} < set(result.parameters["parameter"])


def test_rejection_shares_pool_the_papers_thresholds_by_band():
    result = study(
        X, models=["symmetric", "ewma"], thresholds=[0.05, 0.1, 0.2, 0.25], levels=[0.01, 0.025, 0.03, 0.075]
    )
    shares = result.rejections.query("test == 'uc' and tail == 'left' and threshold.isna()")
    assert shares[["model", "band_to", "cases"]].to_numpy().tolist() == [
        *(["symmetric", band, 3 * n] for band, n in ((0.025, 2), (0.05, 1), (0.075, 1))),
        *(["ewma", band, n] for band, n in ((0.025, 2), (0.05, 1), (0.075, 1))),
    ]
    p = result.backtests.query("model == 'symmetric' and tail == 'left' and threshold < 0.25 and level < 0.03")["uc_p"]
    assert shares["share"].iloc[0] == (p < 0.05).mean()


def test_a_threshold_too_far_out_for_the_history_is_skipped_with_its_reason():
    result = study(X, **SMALL | {"thresholds": (0.01, 0.1)})
    [note] = result.notes.query("kind == 'skipped'").itertuples()
    assert (note.model, note.threshold) == ("symmetric", 0.01)
    assert "a fit needs 10" in note.note
    assert set(result.backtests["threshold"].dropna()) == {0.1}


def test_resumes_after_an_interruption_and_mends_a_damaged_checkpoint(tmp_path):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study(X, **SMALL, resume_in=tmp_path, progress=interrupt)
    resumed = study(X, **SMALL, resume_in=tmp_path)
    assert resumed.reused == 2
    assert_same(resumed, study(X, **SMALL))
    next(tmp_path.iterdir()).write_text('{"backtests": [')
    mended = study(X, **SMALL, resume_in=tmp_path)
    assert mended.reused == 2
    assert_same(mended, resumed)


def test_never_reuses_other_data_or_settings(tmp_path):
    def reused(returns=X, **changes):
        return study(returns, **SMALL | changes, resume_in=tmp_path).reused

    assert (reused(), reused()) == (0, 3)
    for day in (0, -1):
        assert reused(X.where(X.index != X.index[day], 0.001)) == 0
    assert reused(test_from=X.index[749]) == 0
    assert reused(levels=(0.025, 0.06)) == 0
    assert reused(models=("paper-normal", "historical")) == 0
    assert reused(thresholds=(0.1, 0.15)) == 2


@pytest.mark.parametrize(
    ("returns", "changes", "message"),
    [
        (X[:599], {}, "give a longer history"),
        (X, {"test_from": "2012-06-01"}, "begin from 2013-12-03"),
        (X.to_numpy(), {}, "indexed by date"),
        (X, {"thresholds": [0.5]}, "threshold 0.5 is not usable"),
        (X, {"models": ["nope"]}, "no model 'nope'"),
        (X, {"models": ["paper"], "thresholds": [0.005]}, "no model could be fitted"),
    ],
)
def test_bad_input(returns, changes, message):
    with pytest.raises(InputError, match=message):
        study(returns, **SMALL | changes)
