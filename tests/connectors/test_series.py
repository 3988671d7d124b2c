"""What is refused, what is warned about, and returns in place of prices."""

import numpy as np
import pandas as pd
import pytest

from stream_pot_connectors import NonPositivePriceError, ReadError, ReadOptions, read, read_all
from tests.connectors.sample import SERIES, assert_is_sample
from tests.support import shared

RATIOS = (SERIES / SERIES.shift()).dropna()


@pytest.mark.parametrize(
    ("step", "name"), [("W", "weekly"), ("ME", "monthly"), ("QE", "quarterly"), ("h", "intraday"), ("4h", "intraday")]
)
def test_other_bars_are_refused_by_name(step, name):
    with pytest.raises(ReadError, match=name):
        read(SERIES.set_axis(pd.date_range("2015-01-05", periods=30, freq=step)))


@pytest.mark.parametrize("spelling", ["%Y-%m", "%b %Y", "%Y%m", "%m/%d/%Y", "%d/%m/%Y", "%b %y"])
def test_months_in_any_spelling(read_text, spelling):
    monthly = SERIES.set_axis(pd.date_range("2010-01-01", periods=30, freq="MS", name="Date"))
    with pytest.raises(ReadError, match="monthly"):
        read_text(monthly.to_csv(date_format=spelling))


def test_conflicting_duplicates():
    twice = pd.concat([SERIES[:4], SERIES[4:5] + 1, SERIES[4:]])
    assert_is_sample(read(twice), warnings=["2024-01-08"])
    assert_is_sample(read(twice[::-1]), warnings=["2024-01-08"])
    assert read(twice, ReadOptions(duplicates="first")).values[4] == SERIES.iloc[4] + 1


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        (SERIES.where(SERIES.index < "2024-01-16", SERIES / 4), "on 2024-01-16 .* 4:1 split"),
        (SERIES.where(SERIES.index < "2024-01-16", SERIES * 100), "on 2024-01-16 .* about 100"),
        (SERIES.where(SERIES.index < "2024-02-01", 1000), "flat.* 2024-02-01 to 2024-02-12"),
        (pd.concat([SERIES[:25:5], SERIES[25:]]), "weekly.* 2024-01-02 to 2024-02-06"),
        (pd.concat([SERIES[:5], SERIES[20:]]), "gap.* 2024-01-08 to 2024-01-30"),
    ],
)
def test_warnings_give_dates_and_change_nothing(changed, words):
    found = read_all(pd.DataFrame({"A": SERIES, "B": changed, "C": SERIES * 7}))
    assert pd.Series(found["B"].warnings).str.contains(words).tolist() == [True]
    assert found["B"].values.tolist() == changed.tolist()
    assert found["A"].warnings == found["C"].warnings == ()


@pytest.mark.parametrize("name", ["spx", "dji", "hsi", "dax", "ibm", "gold"])
def test_real_crashes_raise_no_warning(name):
    assert read(shared("data", f"{name}.csv")).warnings == ()


def test_a_price_below_zero(read_text):
    text = SERIES.where(SERIES.index != "2024-01-04", -37).to_csv()
    with pytest.raises(NonPositivePriceError, match=r"row 4 .*-37 on 2024-01-04.*--skip-nonpositive"):
        read_text(text)
    closes = read_text(text, skip_nonpositive=True)
    assert closes.values.tolist() == SERIES.drop("2024-01-04").tolist()
    assert "2024-01-04" in closes.warnings[0]


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("log", np.log(RATIOS)),
        ("simple", RATIOS - 1),
        ("percent", 100 * (RATIOS - 1)),
        ("log-percent", 100 * np.log(RATIOS)),
        ("percent", (100 * (RATIOS - 1)).astype(str) + "%"),
        ("simple", (100 * (RATIOS - 1)).astype(str) + "%"),
    ],
)
def test_returns_lose_no_day(read_text, kind, values):
    text = pd.DataFrame({"Close": SERIES, "Return": values}).to_csv()
    closes = read_text(text, returns=kind)
    assert_is_sample(closes, factor=100 / SERIES.iloc[0])
    np.testing.assert_allclose(closes.returns, np.log(RATIOS), atol=1e-15)


@pytest.mark.parametrize(
    ("values", "kind", "words"),
    [(RATIOS - 1, None, "--returns"), (SERIES, "log", "not returns"), (100 * (RATIOS - 1), "log", "--returns percent")],
)
def test_the_wrong_kind_is_refused(values, kind, words):
    with pytest.raises(ReadError, match=words):
        read(values, ReadOptions(returns=kind))
