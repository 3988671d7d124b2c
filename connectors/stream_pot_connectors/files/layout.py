"""Where a grid's data starts, what its columns are called, and which one holds the dates."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from stream_pot_connectors.errors import ReadError
from stream_pot_connectors.files.date_parts import with_whole_dates
from stream_pot_connectors.files.date_spellings import date_likeness
from stream_pot_connectors.files.grid import Grid
from stream_pot_connectors.files.numbers import is_missing, is_number, marks_shown
from stream_pot_connectors.files.words import PRICES, key, meaning
from stream_pot_connectors.options import ReadOptions

_DATE_ROLES = ("date", "time")


class NoTableError(ReadError):
    """There is nothing dated here, as on a workbook's cover sheet."""


@dataclass(frozen=True)
class Layout:
    """Data starts at row `start`. `names` come from row `header`, and are empty where there is none.

    `above` holds the other rows over the data, nearest first; one of them may name a ticker for each column.
    """

    grid: Grid
    start: int
    header: int | None
    names: list[str]
    above: list[list[str]]

    @property
    def first_row(self) -> int:
        """The number by which a person knows the first row of data."""
        return 1 if self.grid.header_rows else self.start + 1

    @cached_property
    def samples(self) -> list[list[str]]:
        """The first cells of each column that are not missing."""
        rows = self.grid.head[self.start :]
        return [_filled(rows, j) for j in range(len(self.names))]

    @cached_property
    def numeric(self) -> list[bool]:
        """Whether each column may hold numbers. One that is empty so far may."""
        return [sum(map(is_number, cells[:6])) * 2 >= len(cells[:6]) for cells in self.samples]

    @cached_property
    def decimal_hint(self) -> set[str]:
        return marks_shown(cell for cells in self.samples[:50] for cell in cells if date_likeness(cell) < 3)

    def label(self, j: int) -> str:
        return self.names[j] or f"column {j + 1}"

    def find(self, name: str, flag: str) -> list[int]:
        """The columns that a flag means: by exact name, by loose name, or by number."""
        for spell in (str, str.casefold, key):
            if spell(name) and (found := [j for j in range(len(self.names)) if spell(self.label(j)) == spell(name)]):
                return found
        if name.isdecimal() and 1 <= int(name) <= len(self.names):
            return [int(name) - 1]
        labels = [self.label(j) for j in range(len(self.names))]
        raise ReadError(f"it has no column {name!r}: give {flag} one of {listing(labels)}")


def listing(names: list[str], most: int = 12) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(name[:60] for name in names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def _filled(rows: list[list[str]], j: int) -> list[str]:
    cells = []
    for row in rows:
        if j < len(row) and not is_missing(row[j]):
            cells.append(row[j])
            if len(cells) == 30:
                break
    return cells


def find_layout(grid: Grid) -> Layout:
    grid = with_whole_dates(grid)
    head = grid.head
    for row in head[:1]:
        if len(row) > 5 and len({cell[:10] for cell in row[:60] if date_likeness(cell) == 3}) > 0.7 * len(row[:60]):
            raise ReadError("its dates run across the first row: transpose it, so that each day is a row")
    anchor = _anchor(head[grid.header_rows or 0 :])
    start = grid.header_rows or _first_data_row(head, anchor)
    data = [row for row in head[start:] if _has_date(row, anchor)] or head[start:]
    width = Counter(map(len, data)).most_common(1)[0][0]
    over = [i for i in range(start) if any(head[i]) and not _has_date(head[i], anchor)]
    numeric = [j for j in range(min(width, 60)) if j != anchor and not all(map(_is_text, _filled(data, j) or [""]))]
    header = max(over, key=lambda i: (_header_merit(head[i], anchor, numeric), i), default=None)
    if header is None or (grid.header_rows is None and len(head[header]) == 1 and not meaning(head[header][0]).role):
        return Layout(grid, start, None, [""] * max(map(len, data)), [])
    names = [name.lstrip("#' ") if j == 0 else name for j, name in enumerate(head[header])]
    if len(names) == width - 1 and all(row[-1] for row in data):
        # R leaves the column of row names without a name.
        dated = [j for j, name in enumerate(names) if meaning(name).role in _DATE_ROLES]
        if anchor - 1 in dated or (anchor == 0 and not dated and names[0] and meaning(names[0]).role):
            names.insert(0, "")
    # Cells past the header are damage where a separator made them, and merely unnamed elsewhere.
    if not grid.reading.separator or not any(any(row[len(names) :]) for row in data):
        names += [""] * (width - len(names))
    above = [head[i] + [""] * (len(names) - len(head[i])) for i in reversed(over) if i != header]
    for j in range(1, len(names)):  # a field's name in a merged cell, over or under a row of tickers
        if (
            not names[j]
            and j - 1 != anchor
            and meaning(names[j - 1]).role
            and any(all(r[j - 1 : j + 1]) for r in above)
        ):
            names[j] = names[j - 1]
    return Layout(grid, start, header, names, above)


def _is_text(cell: str) -> bool:
    return bool(cell) and not is_number(cell)


def _has_date(row: list[str], j: int) -> bool:
    return j < len(row) and date_likeness(row[j]) > 0


def _anchor(rows: list[list[str]]) -> int:
    """A column that surely runs down the table: the first of those that look most like dates."""
    counts: Counter[tuple[int, int]] = Counter()
    step = max(1, len(rows) // 40)
    for row in rows[::step]:
        # pandas writes a frame's index after its columns.
        places = range(len(row)) if len(row) <= 60 else [*range(50), *range(len(row) - 3, len(row))]
        counts.update((likeness, j) for j in places if (likeness := date_likeness(row[j])))
    if not counts:
        first = next((" | ".join(row) for row in rows if any(row)), "")
        raise NoTableError(
            "found no rows with a date such as 2024-01-31: it needs a column of dates"
            + (f" (it starts {first[:100]!r})" if first else "")
        )
    common = [place for place, count in counts.items() if count * 2 > max(counts.values())]
    return max(common, key=lambda place: (place[0], -place[1]))[1]


def _first_data_row(head: list[list[str]], anchor: int) -> int:
    dated = [i for i, row in enumerate(head) if _has_date(row, anchor)]
    start = next((i for i in dated if any(c for j, c in enumerate(head[i]) if j != anchor)), dated[0])
    # A title block may hold a date too. Then the real header, with more known names than any row before, is below it.
    known = [sum(bool(meaning(cell).role) for cell in row[:60]) for row in head[: start + 12]]
    for i in range(len(known) - 1, start, -1):
        later = [row for row in dated if row > i]
        is_header = known[i] > max(known[: start + 1]) and not any(map(is_number, head[i])) and i not in dated
        if is_header and len(later) > len(dated) - len(later):
            return later[0]
    return start


def _header_merit(row: list[str], anchor: int, numeric: list[int]) -> tuple[bool, bool, int, int]:
    over_numbers = [row[j] for j in numeric if j < len(row) and row[j]]
    return (
        any(meaning(cell).role in PRICES for cell in over_numbers),
        bool(over_numbers) and anchor < len(row) and meaning(row[anchor]) in map(meaning, _DATE_ROLES),
        len(over_numbers),
        sum(map(_is_text, over_numbers)),
    )


def date_columns(layout: Layout, options: ReadOptions) -> list[int]:
    """The column of dates; or several, where blocks of columns stand side by side, each with its own dates."""
    if options.date_column:
        return layout.find(options.date_column, "--date-column")[:1]
    merits = {}
    for j, cells in enumerate(layout.samples):
        likeness = sorted(map(date_likeness, cells[:7]))[len(cells[:7]) // 2] if cells else 0
        if not likeness:
            continue
        said = meaning(layout.names[j])
        named = said.role in _DATE_ROLES
        if likeness == 1 and not named:
            # A bare number is a date only if it is a Unix time, or a day count that moves by whole days.
            counts = [int(cell) for cell in cells if re.fullmatch(r"-?[0-9]{1,19}", cell)]
            steps = [abs(b - a) for a, b in pairwise(counts)]
            daily = sum(step in (1, 86_400, 86_400_000, 86_400 * 10**6, 86_400 * 10**9) for step in steps)
            if said.role or not steps or (daily * 3 < len(steps) and (j or counts[0] < 10**8)):
                continue
        elif likeness == 2 and said.role and not named:
            continue
        merits[j] = (said == meaning("date"), named and not said.rest, len(set(cells)) > 1, named, likeness)
    if not merits:
        labels = [layout.label(j) for j in range(len(layout.names))]
        raise NoTableError(f"found no column of dates among {listing(labels)}: name it with --date-column")
    best = max(merits, key=lambda j: (merits[j], -j))
    # Each block's dates come after the prices of the block before.
    twins = [j for j in merits if j >= best and merits[j][-1] == merits[best][-1] and _twin(layout, j, best)]
    return [j for j in twins if j == best or (j - 1 not in twins and any(layout.numeric[j + 1 : j + 2]))]


def _twin(layout: Layout, j: int, best: int) -> bool:
    name, other = layout.names[j], layout.names[best]
    if not name and not other:
        return j == best or layout.header is not None or date_likeness(layout.samples[j][0]) == 3
    return key(name).rstrip("0123456789") == key(other).rstrip("0123456789") or (
        meaning(name).role == meaning(other).role == "date" and bool(meaning(name).rest and meaning(other).rest)
    )
