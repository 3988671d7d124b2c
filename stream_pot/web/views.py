"""What the routes read, as functions of a desk. Workers import this module, so it knows nothing of HTTP."""

import json
from collections.abc import Callable
from datetime import date, datetime
from pathlib import Path
from typing import Any

from stream_pot.live import listings
from stream_pot.live.desk import Desk
from stream_pot.live.documents import event_document, settings_document
from stream_pot.live.status import freshness, monitor_report, parameter_history, standing_document, statuses
from stream_pot.live.wording import event_text
from stream_pot.monitors.wording import key_text

LONGEST_CATCH_UP = 500  # changed instruments; past that, the table is sent whole
LOG_LINES = 25

Document = dict[str, Any]


def encode(document: Any) -> bytes:
    return json.dumps(document, allow_nan=False, default=str, separators=(",", ":")).encode()


def encoded_in_worker(path: Path, now: datetime, view: Callable[..., Any], *args: Any) -> bytes:
    with Desk(path, clock=lambda: now) as desk:
        return encode(view(desk, *args))


def instruments(desk: Desk) -> Document:
    with desk.snapshot():
        return {"instruments": statuses(desk, desk.instruments()), "last_event_id": desk.last_event()}


def instrument(desk: Desk, symbol: str) -> Document:
    with desk.snapshot():
        row = desk.find(symbol)
        return standing_document(desk, symbol) | {
            "settings": settings_document(row),
            "holds": listings.waiting_closes(desk, [row]),
        }


def history(desk: Desk, symbol: str, start: date | None, end: date | None, details: bool) -> Document:
    from stream_pot.live.history import history_rows

    return listings.history_document(symbol, history_rows(desk, symbol, start, end), details)


def monitors(desk: Desk, symbol: str) -> Document:
    with desk.snapshot():
        [(row, _, fresh)] = freshness(desk, [desk.find(symbol)])
        return listings.monitor_document(row, bool(fresh.stale), *monitor_report(desk, symbol))


def versions(desk: Desk, symbol: str) -> Document:
    return {"symbol": symbol, "versions": parameter_history(desk, symbol)}


def holds(desk: Desk) -> Document:
    with desk.snapshot():
        return {"holds": listings.waiting_closes(desk, desk.instruments())}


def log(desk: Desk, symbol: str | None, kinds: list[str], last: int) -> Document:
    return {"events": [event_document(desk, event) for event in listings.logged(desk, symbol, kinds, last)]}


def overview(desk: Desk, symbol: str) -> Document:
    """The top of an instrument's page, and its latest lines in the log."""
    with desk.snapshot():
        document, key = instrument(desk, symbol), desk.find(symbol).id
        events = [event for event in desk.log(symbol, last=LOG_LINES) if event.instrument == key]
        return document | {"log": [event_document(desk, event) | {"text": event_text(event)} for event in events[::-1]]}


def changed_since(desk: Desk, after: int) -> tuple[list[str] | None, int]:
    """The symbols with an event after this one, or None if they are too many to be worth listing; and the last id."""
    with desk.snapshot():
        symbols = desk.changed_since(after, LONGEST_CATCH_UP + 1)
        return symbols if len(symbols) <= LONGEST_CATCH_UP else None, desk.last_event()


def table(desk: Desk, symbols: list[str] | None = None, event: int | None = None) -> Document:
    """The dashboard's rows: all of them, or those of `symbols`, which are what had changed up to `event`."""
    with desk.snapshot():
        rows = desk.instruments() if symbols is None else list(filter(None, map(desk.instrument, symbols)))
        lines = []
        for row, one in zip(rows, statuses(desk, rows), strict=True):
            pair, last = listings.headline(one), desk.close_on(row.id, row.day)
            assert last is not None
            lines.append(
                {name: one[name] for name in ("symbol", "as_of", "status", "stale_reason", "held", "refit_error")}
                | {name: pair.get(name) for name in ("var", "es", "money_var", "var_change")}
                | {
                    "reason": None if row.status == "ok" else row.reason,
                    "tail": key_text(pair["tail"], pair["level"]),
                    "move": last.log_return,
                    "hit": pair["var_change"] is not None and bool((last.hits or 0) >> one["risk"].index(pair) & 1),
                }
            )
        return {
            "whole": symbols is None,
            "rows": lines,
            "removed": sorted(set(symbols or ()) - {row.symbol for row in rows}),
            "event": desk.last_event() if event is None else event,
        }


def figures(desk: Desk, symbol: str, level: float | None, days: int) -> Document:
    from stream_pot.web.figures import instrument_figures

    return instrument_figures(desk, symbol, level, days)
