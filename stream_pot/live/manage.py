"""Changing an instrument's settings, removing it, and acknowledging its alarm."""

from dataclasses import replace
from typing import Any

from stream_pot.live.book import open_book
from stream_pot.live.desk import Desk
from stream_pot.live.errors import ConflictError
from stream_pot.live.refits import serve_again
from stream_pot.live.replay import rescore
from stream_pot.live.settings import Settings
from stream_pot.models.catalog import MODELS
from stream_pot.stream import Stream
from stream_pot_connectors import redact

NEEDS_REFIT = frozenset({"model", "threshold", "window"})


def configure(desk: Desk, symbol: str, **changes: Any) -> dict[str, Any]:
    """Set fields of `Settings`, and return those that changed.

    A new model, threshold or window makes a refit due. New levels are issued at once, and start the monitors afresh.
    """
    if changes.get("model") in MODELS and not MODELS[changes["model"]][2]:
        changes.setdefault("threshold", None)
    replace(Settings.from_dict(desk.find(symbol).settings), **changes).checked()
    if changes.get("calendar"):
        desk.keep_calendar(changes["calendar"])
    with open_book(desk, symbol) as book:
        old, row = book.settings, book.row
        new = book.settings = replace(old, **changes).checked()
        changed = {name: value for name, value in new.to_dict().items() if value != row.settings[name]}
        if not changed:
            return changed
        desk.save_settings(row.id, new.to_dict())
        book.change(settings=new.to_dict())
        book.note(
            "configure", changes=changed | ({"source": redact(changed["source"])} if changed.get("source") else {})
        )
        if "refit_every" in changed:
            every = new.refit_every
            book.change(
                refit_due=every and row.n_closes + 1 + (row.fitted_count - row.n_closes - 1 + row.id - 1) % every
            )
        if "levels" in changed:
            standing = book.stream.forecast
            book.stream = Stream(standing.model, standing.state, new.levels, book.stream.monitors, row.version, row.day)
            serve_again(book, desk.version(row.id, row.version), "levels")
            book.change(pending=row.pending and _renumbered(desk, row.id, row.pending))
        if changed.keys() & {"levels", "monitor_window"}:
            rescore(book)
        if changed.keys() & NEEDS_REFIT:
            book.change(refit_due=row.n_closes, pending=None, epoch=book.row.epoch + 1)
    return changed


def _renumbered(desk: Desk, key: int, pending: int) -> int:
    """Versions serve in the order of their numbers, so one that still waits moves behind the one just swapped in."""
    number = desk.next_version(key)
    desk.put(key, desk.version(key, pending)._replace(version=number, origin=number))
    return number


def remove(desk: Desk, symbol: str) -> None:
    """Delete an instrument with its closes, forecasts and parameters. Its lines in the log stay."""
    with desk.transaction():
        row = desk.find(symbol)
        desk.note(row, "remove")
        desk.remove(row.id)


def acknowledge(desk: Desk, symbol: str, note: str = "") -> str:
    """Lower an alarm and restart its evidence. Returns the reason that it had."""
    with open_book(desk, symbol) as book:
        if not book.stream.monitors.in_alarm:
            raise ConflictError(f"{symbol} is not in alarm (its status is {book.row.status}): nothing to acknowledge")
        reason = book.row.reason
        book.note("acknowledgement", reason=reason, note=note)
        book.stream.monitors.acknowledge()
        book.moved = True
    return reason
