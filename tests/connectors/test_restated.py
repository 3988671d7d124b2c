from datetime import date

import numpy as np
import pytest

from stream_pot_connectors import read, reconcile
from tests.connectors.sample import PRICES, SERIES

STORED = read(SERIES[:25])


@pytest.mark.parametrize("factor", [1, 0.997, 0.25])
def test_a_restated_level_changes_no_return(factor):
    noise = 1 + np.random.default_rng(0).uniform(-1.3e-6, 1.3e-6, 15)
    found = reconcile(STORED.dates, STORED.values, read(SERIES[15:] * factor * noise))
    assert (found.overlap, len(found.changed), len(found.inserted), len(found.new_dates)) == (10, 0, 0, 5)
    assert found.new_values[0] / (STORED.values[-1] * found.factor) == pytest.approx(PRICES[25] / PRICES[24], rel=3e-6)


def test_a_corrected_close_changes_two_returns():
    fresh = SERIES.where(SERIES.index != "2024-01-17", SERIES * 1.001)
    assert reconcile(STORED.dates, STORED.values, read(fresh)).changed.tolist() == [
        date(2024, 1, 17),
        date(2024, 1, 18),
    ]


def test_days_on_one_side_only():
    stored = read(SERIES[5:25].drop("2024-01-17"))
    found = reconcile(stored.dates, stored.values, read(SERIES.drop("2024-01-22")))
    assert (found.changed.tolist(), found.inserted.tolist()) == ([], [date(2024, 1, 17)])
    assert reconcile(STORED.dates, STORED.values, read(SERIES[25:])).overlap == 0
