"""Dates, numbers and damaged rows."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream_pot_connectors import ConnectorError, ReadError, ReadOptions, read
from tests.connectors.sample import DAYS, PRICES, SERIES, assert_is_sample, written

CLEAN = written("Date,Close", "{d:%Y-%m-%d},{c}")


def prices(*cells, separator=";"):
    rows = [f'{day:%Y-%m-%d}{separator}"{cell}"' for day, cell in zip(DAYS, cells, strict=False)]
    return "\n".join([f"Date{separator}Close", *rows])


def dated(*cells):
    return "Date;Close\n" + "".join(f"{cell};{100.5 + i}\n" for i, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["987", "1.012", "998"], [987, 1012, 998]),
        (["987", "1,012", "998"], [987, 1012, 998]),
        (["1", "1,012", "1,011"], [1, 1.012, 1.011]),
        (["0,998", "1,012"], [0.998, 1.012]),
        (["1,234", "1,25"], [1.234, 1.25]),
        (["1.234", "1.250,5"], [1234, 1250.5]),
        (["1,23,456.5", "1,23,457"], [123456.5, 123457]),
        (["1.5E-05", "1,6e-5", ".000017"], [1.5e-5, 1.6e-5, 1.7e-5]),
        (["US$ 12.5", "12.6 USD", "£12.7", "Rs. 12.8", "12.9p", "'13"], [12.5, 12.6, 12.7, 12.8, 12.9, 13]),
        (["1.5", "null", "#N/A", ".", "-", "n.a.", "", "NaN", "1.6"], [1.5, 1.6]),
    ],
)
def test_number_spellings(read_text, cells, values):
    assert read_text(prices(*cells)).values.tolist() == values


@pytest.mark.parametrize(("mark", "other"), [".,", ",."])
def test_three_digits_after_a_mark_need_the_flag(read_text, mark, other):
    text = prices(f"1{mark}234", f"1{mark}240")
    with pytest.raises(ReadError, match="--decimal"):
        read_text(text)
    assert read_text(text, decimal=mark).values.tolist() == [1.234, 1.24]
    assert read_text(text, decimal=other).values.tolist() == [1234, 1240]


def test_other_columns_settle_the_mark(read_text):
    text = 'Date,Close,Volume\n2024-01-02,"4,129","7,459,400"\n2024-01-03,"4,081","5,160,200"\n'
    assert read_text(text).values.tolist() == [4129, 4081]


@pytest.mark.parametrize("cell", ["1O1.5", "12.3.4", "1.2K", "inf", "1e999", "12,34,5"])
def test_a_garbled_number_names_its_row(read_text, cell):
    with pytest.raises(ReadError, match=r"row 3 \(2024-01-03\)"):
        read_text(prices("101.5", cell, "102.5"))


def test_words_and_a_missing_last_price_are_skipped_with_a_warning(read_text):
    closes = read_text(prices("101.5", "holiday", "102.5", ""))
    assert closes.values.tolist() == [101.5, 102.5]
    assert closes.missing == 2
    assert "'holiday' on 2024-01-03" in closes.warnings[0]
    assert "go on to 2024-01-05" in closes.warnings[1]


@pytest.mark.parametrize(
    "cell",
    [
        "3 mars 2023",
        "03 Mär 2023",
        "3. März 2023",
        "3 de marzo de 2023",
        "March 3rd, 2023",
        "Fri, 03 Mar 2023 23:30:00 -0500",
        "2023-03-03T00:00:00+13:00",
        "2023-Mar-03",
        "03MAR23",
        "3 марта 2023 г.",
        "20230303 160000",
        "20230303160000",
        "20230303.0",
        "44988.75",
    ],
)
def test_date_spellings(read_text, cell):
    assert read_text(dated(cell)).dates.tolist() == [date(2023, 3, 3)]


def test_day_and_month_that_nothing_settles_need_the_flag(read_text):
    text = dated("01/02/2024", "01/03/2024")
    with pytest.raises(ReadError, match="--date-order dmy or --date-order mdy"):
        read_text(text)
    assert read_text(text, date_order="mdy").dates.tolist() == [date(2024, 1, 2), date(2024, 1, 3)]
    assert read_text(text, date_order="dmy").dates.tolist() == [date(2024, 2, 1), date(2024, 3, 1)]


def test_two_digit_years_span_the_century(read_text):
    assert read_text(dated("12/31/99", "01/03/00")).dates.tolist() == [date(1999, 12, 31), date(2000, 1, 3)]


@pytest.mark.parametrize("cell", ["2024-02-30", "2024-01", "soon", "", "15/13/2024"])
def test_a_price_with_a_bad_date_is_never_dropped(read_text, cell):
    with pytest.raises(ReadError, match="row 3 has"):
        read_text(dated("2024-01-15", cell, "2024-01-17", "2024-01-18"))


def test_both_orders_in_one_column_are_refused(read_text):
    with pytest.raises(ReadError, match=r"row 4 .*--date-order"):
        read_text(dated("13/01/2024", "14/01/2024", "01/15/2024"))


def test_days_and_months_swapped_by_a_spreadsheet(read_text):
    rows = [f"{d:%Y-%d-%m},{c}" if d.day <= 12 else f"{d:%m/%d/%Y},{c}" for d, c in SERIES.items()]
    assert_is_sample(read_text("\n".join(["Date,Close", *rows])), warnings=["swapped"])


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "Europe/Berlin", "Pacific/Auckland"])
def test_the_exchange_date_survives_utc(read_text, zone):
    local = SERIES.tz_localize(zone)
    assert_is_sample(read(local))
    assert_is_sample(read_text(local.tz_convert("UTC").to_csv()), warnings=["next day"])
    assert_is_sample(read(local.tz_convert("UTC"), ReadOptions(timezone=zone)))


def test_a_new_york_close_in_utc_keeps_its_day():
    assert_is_sample(read(SERIES.shift(21, freq="h").tz_localize("UTC")))


@pytest.mark.parametrize("row", ["{d:%Y-%m-%d},{en}", "{d:%Y-%m-%d},{comma}"])
def test_an_unquoted_comma_in_a_price_is_refused(read_text, row):
    with pytest.raises(ReadError, match="3 cells where 2"):
        read_text(written("Date,Close", row))


def test_an_open_quote_cannot_swallow_rows(read_text):
    text = written("Date,Close,Note", "{d:%Y-%m-%d},{c},x").replace(f"{PRICES[20]:.2f},x", f'{PRICES[20]:.2f},"x')
    with pytest.raises(ReadError, match="line 22"):
        read_text(text)


def test_a_download_that_broke_off(read_text):
    text = written("Date,Close,Volume", "{d:%Y-%m-%d},{c},12") + "2024-02-13,99"
    assert_is_sample(read_text(text), warnings=["cut short"])


def test_repeated_headers_blank_rows_and_exact_duplicates(read_text):
    assert_is_sample(read_text("\n\n" + CLEAN + "\n,\n2024-01-10,0.24 Dividend\n" + CLEAN))


@given(
    st.dates(date(1971, 1, 1), date(2025, 1, 1)),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%y/%m/%d", "%m-%d-%y", "%d%m%Y", "%d-%b-%y"]),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.floats(0.1, 1e4),
    st.booleans(),
)
def test_any_spelling_reads_back(start, spelling, marks, scale, newest_first):
    days, values = pd.bdate_range(start, periods=30), np.round(PRICES * scale, 2)
    cells = [f"{value:,.2f}".translate(str.maketrans(",.", marks)) for value in values]
    frame = pd.DataFrame({"Date": days.strftime(spelling), "Close": cells})
    closes = read(frame[::-1] if newest_first else frame)
    assert closes.dates.tolist() == list(days.date)
    assert closes.values.tolist() == values.tolist()


@given(st.lists(st.tuples(st.integers(0, 90), st.sampled_from(list(b'0123456789,;"\n\r-.:/ a\x00\xff{<'))), max_size=6))
def test_damage_gives_closes_or_an_error_of_ours(tmp_path_factory, edits):
    data = bytearray(CLEAN[:91].encode())
    for position, byte in edits:
        data[position] = byte
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(data)
    try:
        closes = read(path)
    except ConnectorError as error:
        assert "damaged.csv" in str(error)
    else:
        assert (np.diff(closes.dates).astype(int) > 0).all()
        assert (closes.values > 0).all()


def test_full_width_digits_are_numbers(read_text):
    closes = read_text("Date,Close\n2024-01-02,１１．５\n2024-01-03,12.25\n2024-01-04,12.5\n2024-01-05,１２.７５\n")
    assert closes.values.tolist() == [11.5, 12.25, 12.5, 12.75]
