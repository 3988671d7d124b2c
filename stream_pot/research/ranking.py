"""Rank forecasters by their daily losses, and say which differences are more than luck."""

import numpy as np
import pandas as pd

from stream_pot.monitors.comparison import diebold_mariano

CONFIDENCE = 0.9  # of the model confidence set


def rank(fz0: pd.DataFrame, tick: pd.DataFrame) -> pd.DataFrame:
    """From daily losses with a column for each model, a row for each, best FZ0 first.

    `fz0_gap` is the mean FZ0 less the best one, and `tick_gap` the share by which the mean tick loss passes the best.
    `dm_p` and `tick_dm_p` are Diebold-Mariano p-values against the best by that loss.
    """
    means, ticks = fz0.mean(), tick.mean()
    mcs_p = confidence_set(fz0)
    table = pd.DataFrame(
        {
            "rank": means.rank(method="min").astype(int),
            "fz0": means,
            "fz0_gap": means - means.min(),
            "dm_p": _against_best(fz0),
            "mcs_p": mcs_p,
            "in_mcs": mcs_p > 1 - CONFIDENCE,
            "tick_rank": ticks.rank(method="min").astype(int),
            "tick_gap": ticks / ticks.min() - 1,
            "tick_dm_p": _against_best(tick),
        }
    )
    return table.sort_values("rank", kind="stable").rename_axis("model")


def _against_best(losses: pd.DataFrame) -> pd.Series:
    best = losses[losses.mean().idxmin()]
    return pd.Series({model: diebold_mariano(losses[model], best).p for model in losses}, dtype=float)


def confidence_set(losses: pd.DataFrame) -> pd.Series:
    """Each model's p-value in the model confidence set of Hansen, Lunde and Nason, from a seeded bootstrap."""
    from arch.bootstrap import MCS

    # Models with the same forecasts have no variance between them, so they enter once.
    distinct, which = np.unique(losses.to_numpy(), axis=1, return_inverse=True)
    if distinct.shape[1] == 1:
        return pd.Series(1.0, losses.columns)
    mcs = MCS(distinct, 1 - CONFIDENCE, seed=0)
    mcs.compute()
    return pd.Series(mcs.pvalues["Pvalue"].sort_index().to_numpy()[which.ravel()], losses.columns)
