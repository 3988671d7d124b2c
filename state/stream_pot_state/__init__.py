"""The durable store of stream-pot: one SQLite file of plain data. It knows no model."""

from stream_pot_state.errors import NotAStoreError, StoreError, StoreFullError, StoreLockedError

__all__ = ["NotAStoreError", "StoreError", "StoreFullError", "StoreLockedError"]
