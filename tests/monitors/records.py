"""Made-up records of forecasts, and a driver for the bank."""

import numpy as np
import pandas as pd
from scipy import stats

from stream_pot.levels import DEFAULT_LEVELS, risk_keys
from stream_pot.monitors.bank import MonitorBank


def record(n, seed=0, understated=1.0, levels=DEFAULT_LEVELS):
    """Student t returns under a moving scale, and their true risk vectors."""
    random, a = np.random.default_rng(seed), np.array(levels)
    scale = 0.008 * np.exp(0.4 * np.sin(np.arange(n) / 30) + 0.1 * random.normal(size=n))
    var = stats.t.isf(a, 5)
    es = stats.t.pdf(var, 5) * (5 + var**2) / 4 / a
    return understated * scale * random.standard_t(5, n), np.outer(scale, np.tile(np.c_[var, es].ravel(), 2))


def as_rows(x, risk, levels=DEFAULT_LEVELS):
    dates = pd.bdate_range("2010-01-04", periods=len(x))
    parts = [
        {"date": dates, "tail": tail, "level": level, "return": x, "var": risk[:, 2 * i], "es": risk[:, 2 * i + 1]}
        for i, (tail, level) in enumerate(risk_keys(levels))
    ]
    return pd.concat(map(pd.DataFrame, parts)).sort_values("date", kind="stable").reset_index(drop=True)


class Driver:
    """A bank, with the past days that it does not keep."""

    def __init__(self, levels=DEFAULT_LEVELS, window=250):
        self.bank, self.days = MonitorBank(levels, window), []

    def step(self, x, risk):
        window = self.bank.window
        hits = self.bank.update(x, risk, self.days[-window] if len(self.days) >= window else None)
        self.days.append((x, risk))
        return hits

    def run(self, x, risk):
        for day in zip(np.asarray(x).tolist(), np.asarray(risk).tolist(), strict=True):
            self.step(*day)
        return self.bank
