"""The ways in: one series, every series, a general table, or a source to fetch from again and again."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from stream_pot_connectors.closes import Closes, Source
from stream_pot_connectors.errors import ConnectorError, ReadError
from stream_pot_connectors.options import ReadOptions


def read_table(source: Any, options: ReadOptions | None = None) -> pd.DataFrame:
    """A dated table in file order: `date` (datetime64) first, then the other columns under their own names,
    as float64 where they hold numbers and as text otherwise. `.attrs["warnings"]` lists the reader's warnings."""
    if isinstance(source, pd.Series | pd.DataFrame):
        frame = source.reset_index()
    elif not Path(source).is_file():
        raise ReadError(f"there is no file {source}")
    elif str(source).endswith(".parquet"):
        frame = pd.read_parquet(source)
        frame = frame.reset_index() if frame.index.name else frame
    else:
        frame = pd.read_csv(source, float_precision="round_trip")
    name = next((c for c in frame if str(c).lower() == "date"), frame.columns[0])
    frame.insert(0, "date", pd.to_datetime(frame.pop(name)))
    frame.attrs["warnings"] = []
    return frame


def read_all(source: Any, options: ReadOptions | None = None) -> dict[str, Closes | ConnectorError]:
    """Every series of a source by symbol. A file with one unnamed series gives it under the file's stem."""
    frame = read_table(source, options).rename(columns=lambda c: c.lower() if c in ("Close", "Symbol") else c)
    frame = frame.set_index("date").sort_index()
    if "symbol" in frame:
        found = {symbol: rows["close"] for symbol, rows in frame.groupby("symbol")}
    else:
        found = {Path(str(source)).stem: frame["close"]} if "close" in frame else dict(frame.items())
    found = {str(symbol): series.dropna() for symbol, series in found.items()}
    return {k: Closes(k, s.index.to_numpy().astype("datetime64[D]"), s.to_numpy(float)) for k, s in found.items()}


def read(source: Any, options: ReadOptions | None = None) -> Closes:
    options = options or ReadOptions()
    found = read_all(source, options)
    one = next(iter(found.values())) if len(found) == 1 else found.get(options.symbol or options.column or "")
    if not isinstance(one, Closes):
        raise ReadError("choose one series with --symbol or --column")
    return one


@dataclass(frozen=True)
class _File:
    text: str
    options: ReadOptions | None

    def fetch(self, since: date | None) -> Closes:
        return read(self.text, self.options).since(since)


def open_source(text: str, options: ReadOptions | None = None) -> Source:
    return _File(text, options)
