"""Stored forecasts, instruments and events as the JSON documents that the command line and the service share."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Any

from stream_pot.document import in_money
from stream_pot.levels import risk_pairs
from stream_pot.live.desk import Desk
from stream_pot.live.settings import Settings
from stream_pot_connectors import redact
from stream_pot_state import Event, Instrument, Issued

# The kinds of event, besides "forecast".
LOGGED = (
    *("add", "configure", "remove", "hit", "gap", "hold", "release", "correction", "restatement"),
    *("refit", "swap", "refit_failed", "rollback", "alarm", "status", "acknowledgement", "stale"),
)


def iso(day: date | None) -> str | None:
    return day.isoformat() if day else None


def price_of(settings: Settings, close: float | None) -> float | None:
    """None where the source holds returns, so that its closes are only an index."""
    return None if settings.read.get("returns") else close


def risk_rows(
    levels: Sequence[float], risk: Sequence[float], settings: Settings, close: float | None
) -> list[dict[str, Any]]:
    """`tail`, `level`, `var` and `es` of each pair of a risk vector, with the price and the money at risk."""
    return [row | in_money(row, price_of(settings, close), settings.position) for row in risk_pairs(levels, risk)]


def issued_document(desk: Desk, row: Instrument, issued: Issued, close: float | None) -> dict[str, Any]:
    settings = Settings.from_dict(row.settings)
    return {
        "as_of": iso(issued.as_of),
        "for_date": iso(desk.calendar(settings).next_day(issued.as_of)),
        "version": issued.version,
        "revision": issued.revision,
        "risk": risk_rows(desk.version_levels(row.id, issued.version), issued.risk, settings, close),
    }


def settings_document(row: Instrument) -> dict[str, Any]:
    shown = {name: value for name, value in row.settings.items() if name not in ("week", "closure")}
    source = shown["source"] and redact(shown["source"])
    return {"symbol": row.symbol, **shown, "source": source, "as_of": iso(row.day), "closes": row.n_closes}


def event_document(desk: Desk, event: Event) -> dict[str, Any]:
    """A forecast event gets its figures, unless its instrument has been removed since."""
    document = {
        "id": event.id,
        "time": datetime.fromtimestamp(event.time, UTC).isoformat(),
        "kind": event.kind,
        "symbol": event.symbol,
        "date": iso(event.day),
        **event.data,
    }
    if event.kind == "forecast":
        with desk.snapshot():
            row = desk.instrument(event.symbol)
            if row and (issued := desk.forecast(event.instrument, event.day, event.data["revision"])):
                close = desk.close_on(row.id, event.day)
                # After a correction, the stored close is not the one that this forecast was made from.
                price = close.close if close and issued.revision >= (close.answer or 0) else None
                document |= {"close": price, **issued_document(desk, row, issued, price)}
    return document
