"""What every source gives: dated closes, with their warnings and how they were read."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import date
from typing import TYPE_CHECKING, Protocol, runtime_checkable

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd


@dataclass(frozen=True)
class Reading:
    """How a source was read. None where the question did not arise."""

    source: str = ""
    format: str | None = None
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    date_column: str | None = None
    date_order: str | None = None
    symbol_column: str | None = None
    column: str | None = None
    decimal: str | None = None


@dataclass(frozen=True, eq=False)
class Closes:
    """One instrument's daily closes: `dates` (datetime64[D]) rise and are unique, `values` (float64) are above zero.

    `adjusted` is None where the source does not say. `splits` holds (day, new shares for one old share), as the
    vendor reported them. `missing` counts the dated rows that had no price.

    Where the source held returns, `values` is an index that starts at 100 on the trading day before the first
    return, and `returns` holds the exact log-returns of `dates[1:]`.
    """

    symbol: str
    dates: np.ndarray
    values: np.ndarray
    warnings: tuple[str, ...] = ()
    reading: Reading = field(default_factory=Reading)
    adjusted: bool | None = None
    splits: tuple[tuple[date, float], ...] = ()
    missing: int = 0
    returns: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def from_returns(self) -> bool:
        return self.returns is not None

    def since(self, day: date | None) -> Closes:
        """The closes on and after `day`; there may be none."""
        if day is None:
            return self
        import numpy as np

        start = int(np.searchsorted(self.dates, np.datetime64(day, "D")))
        return replace(
            self,
            dates=self.dates[start:],
            values=self.values[start:],
            splits=tuple(split for split in self.splits if split[0] >= day),
            returns=None if self.returns is None else self.returns[start:],
        )

    def to_series(self) -> pd.Series:
        import pandas as pd

        index = pd.DatetimeIndex(self.dates.astype("datetime64[us]"), name="date")
        series = pd.Series(self.values, index=index, name=self.symbol)
        series.attrs.update(warnings=list(self.warnings), from_returns=self.from_returns, adjusted=self.adjusted)
        return series


@runtime_checkable
class Source(Protocol):
    """Anything that gives one instrument's closes."""

    def fetch(self, since: date | None) -> Closes:
        """The closes on and after `since`, or the whole history for None. Nothing new is not an error."""
        ...
