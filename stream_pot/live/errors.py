"""The errors that a caller of the live path may want to tell apart."""

from stream_pot.errors import InputError, StreamPotError


class UnknownInstrumentError(InputError):
    """The store has no such symbol."""


class ConflictError(InputError):
    """The request is well formed but disagrees with what is stored, such as another close for a stored day."""


class StoppedError(StreamPotError):
    """Long work was asked to stop. What it had committed stays."""
