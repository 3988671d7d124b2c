"""The exceptions of the store. Each message names the cause and the fix."""


class StoreError(Exception):
    """Root of every error that the store raises. The transaction that met it was rolled back."""


class NotAStoreError(StoreError, ValueError):
    """The file is missing, is not a store, or has a newer format. It was left untouched."""


class StoreLockedError(StoreError):
    """Another process held the write lock for too long."""


class StoreFullError(StoreError):
    """The disk has no room for the change."""
