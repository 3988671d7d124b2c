"""Changing, inserting or removing a stored close. Issued forecasts stay; the state and the scores are rebuilt."""

from bisect import bisect_left
from datetime import date

from stream_pot.errors import InputError
from stream_pot.live.book import Book, log_return
from stream_pot.live.errors import ConflictError
from stream_pot.live.holds import missing_between, suspicion
from stream_pot.live.replay import replay_state, rescore
from stream_pot.models.catalog import MIN_RETURNS
from stream_pot_state import Close, Hold


def correct(book: Book, day: date, close: float | None, scale: float | None = None, force: bool = False) -> list[str]:
    """Give `day` this close, or with None remove its close. `scale` replaces the stored one if given.

    Tomorrow's forecast is issued again, as a new revision. Returns what the person should know.
    """
    desk, key = book.desk, book.row.id
    closes = desk.closes(key)
    at = bisect_left(closes, day, key=lambda row: row.day)
    old = closes[at] if at < len(closes) and closes[at].day == day else None
    if old is None and close is None:
        raise InputError(f"{book.row.symbol} has no close for {day}, so there is nothing to drop")
    if at == 0:
        raise InputError(
            f"{book.row.symbol} starts on {closes[0].day}: to change its start, remove it and add it again"
        )

    if close is None:
        _remove(book, closes, at)
    else:
        scale = scale or (old.scale if old else None)
        if not force and (reason := suspicion(book, closes[at - 1].close, close, scale)):
            raise ConflictError(f"this correction was not made, because {reason}. If it is right, force it (--force)")
        closes[at : at + bool(old)] = [(old or Close(day, close, None))._replace(close=close, scale=scale)]
        desk.delete_hold(key, day)
    for i in range(at, min(at + 2, len(closes))):
        previous, row = closes[i - 1], closes[i]
        missing = row.missing if close and old else missing_between(book, previous.day, row.day)
        closes[i] = row._replace(log_return=log_return(previous.close, row.close, row.scale), missing=missing)
        desk.put(key, closes[i])

    fitted_on_it = book.row.fitted_day >= day and day >= desk.version(key, book.row.version).window_start
    book.change(day=closes[-1].day, close=closes[-1].close, n_closes=len(closes), epoch=book.row.epoch + 1)
    book.note("correction", day, was=old and old.close, close=close, scale=scale)
    replay_state(book, closes, day)
    book.issue("correction")
    desk.put(key, closes[-1]._replace(answer=book.row.revision))
    rescore(book)
    if fitted_on_it:
        return [f"the serving parameters were fitted before {day} was corrected: run refit if the error was large"]
    return []


def _remove(book: Book, closes: list[Close], at: int) -> None:
    if len(closes) <= MIN_RETURNS + 1:
        raise InputError(f"{book.row.symbol} needs all of its {len(closes)} closes: correct the value instead")
    gone = closes.pop(at)
    book.desk.delete_close(book.row.id, gone.day)
    book.desk.put(book.row.id, Hold(gone.day, gone.close, gone.scale, "dropped", "dropped after it was stored"))
    if gone.scale and at < len(closes):
        closes[at] = closes[at]._replace(scale=gone.scale * (closes[at].scale or 1.0))
