"""What can go wrong between a source and its closes. `kind` is a stable word for programs and logs."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stream_pot_connectors.closes import Closes


class ConnectorError(Exception):
    """Root of every error that the connectors raise on purpose."""

    kind = "error"


class ReadError(ConnectorError, ValueError):
    """The file, the source's name or an option cannot be used."""

    kind = "bad_input"


class NonPositivePriceError(ReadError):
    """A price is at or below zero. `closes` is the series as written, that price included."""

    def __init__(self, message: str, closes: "Closes | None" = None) -> None:
        super().__init__(message)
        self.closes = closes


class FeedError(ConnectorError):
    """A feed gave no usable answer. A feed with nothing new is not an error: it gives no newer rows.

    `retry_after` is the wait in seconds that the vendor asked for, if it named one.
    """

    def __init__(self, message: str, retry_after: float | None = None) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class UnknownSymbolError(FeedError):
    """The vendor has no such ticker, series or address."""

    kind = "unknown_symbol"


class RateLimitedError(FeedError):
    """The vendor wants fewer requests."""

    kind = "rate_limited"


class BlockedError(FeedError):
    """The vendor refused the key, or sent a web page or error text in place of data."""

    kind = "blocked"


class DownError(FeedError):
    """The vendor could not be reached, took too long, or failed on its side."""

    kind = "down"
