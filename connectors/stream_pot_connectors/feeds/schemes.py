"""Which source a name such as `fred:SP500` means, users' own sources included."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from stream_pot_connectors.addresses import redact
from stream_pot_connectors.closes import Closes, Source
from stream_pot_connectors.errors import ConnectorError, DownError, ReadError
from stream_pot_connectors.feeds.web import Fred, Tiingo, no_closes
from stream_pot_connectors.feeds.yahoo import Yahoo
from stream_pot_connectors.files import gather
from stream_pot_connectors.files.typed import frame_grid
from stream_pot_connectors.options import ReadOptions

ENTRY_POINTS = "stream_pot.sources"
_VENDORS: dict[str, Callable[[str, ReadOptions], Source]] = {"fred": Fred, "tiingo": Tiingo, "yahoo": Yahoo}


def open_feed(text: str, options: ReadOptions) -> Source:
    scheme, _, name = text.partition(":")
    scheme, shown = scheme.lower(), redact(text)
    if scheme in _VENDORS:
        if not re.fullmatch(r"[\w^][\w.^=&-]{0,63}", name.strip()):
            raise ReadError(f"{shown!r} does not name one symbol: write it as in fred:SP500 or yahoo:^GSPC")
        return _VENDORS[scheme](name.strip(), options)
    if scheme == "plugin":
        parts = re.fullmatch(r"([\w.]+:[\w.]+)(?::(.*))?", name, re.S)
        if not parts:
            raise ReadError(f"{shown} is not of the form plugin:MODULE:FACTORY:NAME")
        point, name = EntryPoint(scheme, parts[1], ENTRY_POINTS), parts[2] or ""
    elif found := entry_points(group=ENTRY_POINTS, name=scheme):
        point = next(iter(found))
    else:
        known = ", ".join(sorted({*_VENDORS, "http", "https", "plugin", *entry_points(group=ENTRY_POINTS).names}))
        hint = " Stooq blocks scripts: download its file by hand." if scheme == "stooq" else ""
        raise ReadError(f"there is no file {shown}, and no feed called {scheme} (there are {known}).{hint}")
    try:
        return _Plugin(point.load()(name, options), name or scheme, shown, options)
    except ConnectorError:
        raise
    except Exception as error:
        raise ReadError(
            f"{shown} cannot be opened ({error!r}): is {point.module} installed or on PYTHONPATH?"
        ) from error


@dataclass(frozen=True)
class _Plugin:
    """A user's source, whose answer is checked like a file. It may answer with Closes, a Series or a DataFrame."""

    source: Any
    symbol: str
    name: str
    options: ReadOptions

    def fetch(self, since: date | None) -> Closes:
        import pandas as pd

        try:
            answer = self.source.fetch(since)
        except ConnectorError:
            raise
        except Exception as error:  # its text may hold a key, so only its kind is shown
            raise DownError(f"{self.name} is down: its plug-in raised {type(error).__name__}") from error
        if not isinstance(answer, Closes | pd.Series | pd.DataFrame):
            raise ReadError(
                f"{self.name} gave a {type(answer).__name__}: fetch must give Closes, a Series or a DataFrame"
            )
        if not len(answer):
            return no_closes(self.symbol, self.name)
        if isinstance(answer, Closes) and answer.from_returns:
            return answer.since(since)
        data = pd.Series(answer.values, answer.dates) if isinstance(answer, Closes) else answer
        data = data.rename("close") if data.ndim == 1 else data
        results = gather.read_grid(frame_grid(data), self.name, self.symbol, self.options)
        closes = gather.choose(results, self.name, self.options)
        if isinstance(answer, Closes):
            warnings = tuple(dict.fromkeys(answer.warnings + closes.warnings))
            closes = replace(closes, warnings=warnings, adjusted=answer.adjusted, splits=answer.splits)
        return closes.since(since)
