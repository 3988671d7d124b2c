"""The documents that a command and its route both give."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

from stream_pot.errors import InputError
from stream_pot.live.desk import Desk
from stream_pot.live.documents import LOGGED
from stream_pot.monitors.results import Status, Summary
from stream_pot_state import Event, Instrument

if TYPE_CHECKING:
    import pandas as pd

Document = dict[str, Any]


def refusal(message: object, error: Exception) -> Document:
    """The answer to a close that was not taken."""
    sent = message if isinstance(message, dict) else {}
    echo = {name: sent[name] for name in ("symbol", "date") if isinstance(sent.get(name), str)}
    return {**echo, "result": "error", "error": str(error)}


def headline(status: Document) -> Document:
    """The risk row that stands for an instrument in a table: its smallest level, in the tail where it loses."""
    short = (status["position"] or 0) < 0
    return status["risk"][len(status["risk"]) // 2 if short else 0]


def waiting_closes(desk: Desk, rows: Sequence[Instrument]) -> list[Document]:
    """Each held close, and those queued behind it."""
    return [
        {"symbol": row.symbol, "date": hold.day, "state": hold.state, "reason": hold.reason, "close": hold.close}
        for row in rows
        if row.held
        for hold in desk.holds(row.id, row.day)
        if hold.state != "dropped"
    ]


def monitor_document(row: Instrument, stale: bool, verdict: Status, summaries: Sequence[Summary]) -> Document:
    return (
        {"symbol": row.symbol, "as_of": row.day, "stale": stale, "status": verdict.level}
        | {name: value for name, value in verdict.to_dict().items() if name != "level"}
        | {"tests": [summary.to_dict() for summary in summaries]}
    )


def history_document(symbol: str, frame: "pd.DataFrame", details: bool) -> Document:
    """`frame` comes from `history_rows`."""
    from stream_pot.data import plain_records
    from stream_pot.live.history import DETAIL_COLUMNS

    rows = frame if details else frame.drop(columns=DETAIL_COLUMNS)
    rows = rows.assign(**{name: rows[name].dt.date for name in ("date", "as_of") if name in rows})
    return {"symbol": symbol, "days": frame["date"].nunique(), "rows": plain_records(rows)}


def check_kinds(kinds: Collection[str], known: Sequence[str] = LOGGED) -> None:
    for unknown in set(kinds) - set(known):
        raise InputError(f"there is no kind {unknown!r:.80} here: choose from {', '.join(known)}")


def logged(desk: Desk, symbol: str | None, kinds: Collection[str], last: int) -> list[Event]:
    """The latest lines of the log, which also has those of removed instruments."""
    check_kinds(kinds)
    if symbol is not None and not desk.log(symbol, last=1):
        desk.find(symbol)
    return desk.log(symbol, set(kinds), last)


def acknowledged(desk: Desk, symbol: str, note: str) -> Document:
    """Acknowledge an alarm, and say how the instrument then stands."""
    from stream_pot.live import manage

    with desk.transaction():
        reason, row = manage.acknowledge(desk, symbol, note), desk.find(symbol)
    return {"symbol": symbol, "acknowledged": reason, "status": row.status, "reason": row.reason}
