"""Dates spread over three columns."""

from collections.abc import Sequence
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from stream_pot_connectors.files.grid import Grid
from stream_pot_connectors.files.words import key

_NAMES = ("year month day", "jahr monat tag", "annee mois jour", "ano mes dia", "anno mese giorno", "年 月 日")


def with_whole_dates(grid: Grid) -> Grid:
    """The grid with its column of days turned into dates, if it has Year, Month and Day and no Date."""
    for top, row in enumerate(grid.head[:20]):
        keys = [key(cell) for cell in row[:30]]
        for names in map(str.split, _NAMES):
            if set(names) <= set(keys) and "date" not in keys:
                return _joined(grid, top, [keys.index(name) for name in names])
    return grid


def _joined(grid: Grid, top: int, parts: list[int]) -> Grid:
    day, head = parts[2], [list(row) for row in grid.head]
    for row in head[top + 1 :]:
        if len(row) > max(parts):
            row[day] = "-".join(row[j] for j in parts)

    def load(start: int, columns: Sequence[int], width: int) -> list[pa.ChunkedArray]:
        loaded = grid.load(start, [*columns, *parts], width)
        whole = pc.binary_join_element_wise(*(part.cast(pa.string()) for part in loaded[-3:]), "-")
        return [whole if j == day else column for j, column in zip(columns, loaded, strict=False)]

    return replace(grid, head=head, load=load)
