"""One made-up series, and a way to write it in any layout."""

import numpy as np
import pandas as pd

DAYS = pd.bdate_range("2024-01-02", periods=30)
PRICES = np.round(990 + 25 * np.sin(np.arange(30) * 0.7) + 0.37 * np.arange(30), 2)
SERIES = pd.Series(PRICES, DAYS.rename("Date"), name="Close")


def fields(day, close):
    english = f"{close:,.2f}"
    return {
        "d": day,
        "c": f"{close:.2f}",
        "en": english,
        "de": english.translate(str.maketrans(",.", ".,")),
        "fr": english.replace(",", "\u202f").replace(".", ","),
        "ch": english.replace(",", "'"),
        "comma": f"{close:.2f}".replace(".", ","),
        "o": f"{close - 1:.2f}",
        "h": f"{close + 3:.2f}",
        "l": f"{close - 4:.2f}",
        "x": f"{close * 2:.2f}",
        "s": int(day.timestamp()),
        "serial": (day - pd.Timestamp("1899-12-30")).days,
        "i": DAYS.get_loc(day),
        "roc": day.year - 1911,
        "eve": day - pd.Timedelta(days=1),
    }


def written(header, row, footer="", newest_first=False):
    """`row` is a format string over `fields`; `o`, `h`, `l` and `x` are decoys."""
    lines = [row.format(**fields(day, close)) for day, close in SERIES.items()]
    return "\n".join(filter(None, [header, *(lines[::-1] if newest_first else lines), footer])) + "\n"


def assert_is_sample(closes, factor=1, warnings=()):
    np.testing.assert_array_equal(closes.dates, DAYS.to_numpy().astype("datetime64[D]"))
    np.testing.assert_allclose(closes.values, PRICES * factor, rtol=1e-14)
    assert closes.dates.dtype == "datetime64[D]"
    assert len(closes.warnings) == len(warnings), closes.warnings
    for words, warning in zip(warnings, closes.warnings, strict=True):
        assert words in warning
