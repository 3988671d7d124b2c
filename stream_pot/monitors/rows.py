"""The long rows of a backtest: `date`, `tail`, `level`, `return`, `var`, and optionally `es` and `median`.

A `hit` column is never read: hits are worked out again from the figures.
"""

from typing import TYPE_CHECKING

from stream_pot.errors import InputError
from stream_pot.levels import tail_index

if TYPE_CHECKING:
    import pandas as pd

_NEEDED = ("date", "tail", "level", "return", "var")


def split_rows(rows: "pd.DataFrame") -> "dict[tuple[str, float], pd.DataFrame]":
    """The scored days of each (tail, level) in date order, left tail first. A day without a return is not scored."""
    if missing := [name for name in _NEEDED if name not in rows]:
        raise InputError(f"the rows have no {missing[0]!r} column: they need {', '.join(_NEEDED)}")
    parts = {}
    for (tail, level), part in rows[rows["return"].notna()].groupby(["tail", "level"], observed=True, dropna=False):
        repeated = part["date"][part["date"].duplicated()]
        if len(repeated):
            raise InputError(
                f"{str(repeated.iloc[0]).removesuffix(' 00:00:00')} stands twice for the {tail} tail at level "
                f"{level:g}: give one instrument and one model at a time"
            )
        empty = [name for name in ("es", "median") if name in part and part[name].isna().all()]
        parts[str(tail), float(level)] = part.drop(columns=empty).sort_values("date")
    return dict(sorted(parts.items(), key=lambda item: (tail_index(item[0][0]), item[0][1])))
