"""`read_closes`, `log_returns`, the loaders that commands share, and `inspect`."""

import json
import os
import subprocess
import sys
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from stream_pot import InputError, StreamPotError, log_returns, read_closes
from stream_pot.cli.reading import load_returns
from stream_pot_connectors import ReadError, ReadOptions
from tests.connectors.sample import PRICES, SERIES, written
from tests.support import run, run_json


def test_read_closes(vendor):
    with pytest.warns(UserWarning, match="gap"):
        closes = read_closes(pd.concat([SERIES[:5], SERIES[20:]]).rename("ACME"))
    assert (closes.name, closes.index.name, len(closes.attrs["warnings"])) == ("ACME", "date", 1)
    for source, options in [("no-such.csv", {}), (SERIES, {"colour": 1}), (SERIES, {"returns": "yes"}), (3, {})]:
        with pytest.raises(InputError):
            read_closes(source, **options)
    with pytest.raises(StreamPotError, match="unknown symbol"):
        read_closes("fred:NOPE")


def test_log_returns():
    returns = log_returns(pd.Series([100, 110, 99], SERIES.index[:3]))
    assert list(returns.index) == list(SERIES.index[1:3])
    assert returns.tolist() == pytest.approx([0.0953101798, -0.1053605157])
    assert log_returns([100, 110, 99]).tolist() == returns.tolist()
    for bad, words in [([1, np.nan], "dropna"), (-SERIES, "2024-01-02"), (SERIES[::-1], "oldest"), (["a"], "numbers")]:
        with pytest.raises(InputError, match=words):
            log_returns(bad)


def test_load_returns_selects_returns_inclusively(tmp_path):
    SERIES.to_csv(tmp_path / "p.csv")
    returns = load_returns(str(tmp_path / "p.csv"), ReadOptions(), "2024-01-04", "2024-01-05")
    assert returns.tolist() == np.log(PRICES[2:4] / PRICES[1:3]).tolist()
    assert returns.attrs["last_close"] == PRICES[3]
    with pytest.raises(InputError, match="2024-01-03 to 2024-02-12"):
        load_returns(str(tmp_path / "p.csv"), ReadOptions(), "2025-01-01")


def test_given_returns_come_back_exactly(tmp_path):
    given = log_returns(SERIES).rename("ret")
    given.to_csv(tmp_path / "r.csv")
    returns = load_returns(str(tmp_path / "r.csv"), ReadOptions(returns="log"))
    assert returns.to_dict() == given.to_dict()
    assert (returns.attrs["from_returns"], returns.attrs["last_close"]) == (True, None)


def test_options_are_plain_and_checked():
    options = ReadOptions(column=5, separator="tab", skip_nonpositive=True)
    assert ReadOptions(**json.loads(json.dumps(asdict(options)))) == options
    for name in ("date_order", "decimal", "separator", "encoding", "timezone", "returns", "duplicates"):
        with pytest.raises(ReadError, match=name.replace("_", "-")):
            ReadOptions(**{name: "wrong"})


def test_inspect_stdin_with_flags():
    found = run_json("inspect", "-", "--column", "B", input=written("Datum;A;B", "{d:%d.%m.%Y};1;{de}"))
    assert (found["n"], found["warnings"], found["decimal"], found["date_order"]) == (30, [], ",", "dmy")
    assert found["last"] == {"date": "2024-02-12", "close": PRICES[-1]}


def test_inspect_shows_a_price_below_zero_and_names_the_flag():
    done = run("inspect", "-", input=SERIES.where(SERIES.index != "2024-01-04", -37).to_csv())
    assert "2024-02-12" in done.stdout
    assert "--skip-nonpositive" in done.stderr


def test_exit_codes(vendor):
    assert "no file" in run("inspect", "no-such.csv", code=2).stderr
    assert "unknown symbol" in run("inspect", "tiingo:NOPE", code=1, env=os.environ).stderr


def test_the_import_is_light():
    code = "import sys, stream_pot.cli.commands.inspect; print({'numpy', 'pandas', 'httpx'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
