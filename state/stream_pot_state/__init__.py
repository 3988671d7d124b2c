"""The durable store of stream-pot: one SQLite file of plain data. It knows no model."""

from stream_pot_state.errors import NotAStoreError, StoreError, StoreFullError, StoreLockedError
from stream_pot_state.records import Close, Cursor, Event, Hold, Instrument, Issued, Sessions, Version
from stream_pot_state.store import Store

__all__ = [
    "Close",
    "Cursor",
    "Event",
    "Hold",
    "Instrument",
    "Issued",
    "NotAStoreError",
    "Sessions",
    "Store",
    "StoreError",
    "StoreFullError",
    "StoreLockedError",
    "Version",
]
