"""Fetching from the instruments' sources, and setting a download against what is stored."""

import math
import threading
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any
from urllib.parse import urlsplit

import numpy as np

import stream_pot_connectors as connectors
from stream_pot.errors import InputError
from stream_pot.live.calendars import DAY, Calendar
from stream_pot.live.desk import Desk
from stream_pot.live.holds import same_close
from stream_pot.live.jobs import run_jobs
from stream_pot.live.settings import Settings
from stream_pot_connectors import Closes, DownError, RateLimitedError, ReadOptions, UnknownSymbolError
from stream_pot_connectors.restated import RETURN_TOLERANCE
from stream_pot_state import Close, Instrument

OVERLAP = 10  # stored closes that each download is compared with
FETCH_THREADS = 4
GIVE_UP_AFTER = 10  # failures in a row at one vendor, after which its other instruments fail without a call
OTHER_SERIES = 0.002  # the median difference in daily return beyond which a source is no longer the same series


@dataclass(frozen=True)
class Download:
    """What a source has for an instrument. `scale` puts the last stored close on the scale of the `new` ones."""

    new: list[tuple[date, float]]
    scale: float | None = None
    differences: list[tuple[date, float, float | None]] = field(default_factory=list)  # day, theirs, ours
    warnings: list[str] = field(default_factory=list)


def closed_bars(closes: Closes, calendar: Calendar, now: datetime, settings: Settings) -> tuple[int, list[str]]:
    """How many of the bars are for days that have closed, and a note on the others."""
    n, live = len(closes), bool(settings.source and connectors.is_feed(settings.source))
    while n and not calendar.has_closed(closes.dates[n - 1].item(), now, live):
        n -= 1
    if n == len(closes):
        return n, []
    hint = "; with --calendar it is taken at the close, not at midnight UTC" if live and not settings.calendar else ""
    return n, [f"the bar for {closes.dates[n]} was not taken, because that day has not closed{hint}"]


def fetch_all(
    rows: Sequence[Instrument], stop: threading.Event | None = None
) -> Iterator[tuple[Instrument, Closes | BaseException]]:
    """Each instrument's recent closes or its source's error. A source that several share is read once."""
    groups: dict[tuple[Any, ...], list[Instrument]] = defaultdict(list)
    for row in rows:
        read = row.settings["read"]
        pick = "symbol" if "symbol" in read else "column"
        shared = tuple(sorted(item for item in read.items() if item[0] != pick))
        groups[row.settings["source"], pick if pick in read else None, shared].append(row)
    failures: Counter[str] = Counter()

    def fetch(key: tuple[Any, ...]) -> list[Closes | BaseException]:
        source = key[0]
        vendor = urlsplit(source).netloc or source.partition(":")[0]
        if failures[vendor] >= GIVE_UP_AFTER:
            raise DownError(f"not fetched, because its vendor has just failed {GIVE_UP_AFTER} times in a row")
        try:
            found = _fetch_group(source, key[1], dict(key[2]), groups[key])
        except (DownError, RateLimitedError):
            failures[vendor] += 1
            raise
        failures[vendor] = 0
        return found

    feeds = [key for key in groups if connectors.is_feed(key[0])]
    threads = ThreadPoolExecutor(FETCH_THREADS)
    try:
        for executor, keys in ((None, [key for key in groups if not connectors.is_feed(key[0])]), (threads, feeds)):
            for key, found in run_jobs(executor, fetch, keys, stop):
                each = [found] * len(groups[key]) if isinstance(found, BaseException) else found
                yield from zip(groups[key], each, strict=True)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def _fetch_group(
    source: str, pick: str | None, shared: dict[str, Any], rows: list[Instrument]
) -> list[Closes | BaseException]:
    since = min(row.day for row in rows) - 3 * OVERLAP * DAY
    if pick is None or len(rows) == 1:
        return [connectors.open_source(source, ReadOptions(**rows[0].settings["read"])).fetch(since)] * len(rows)
    every = connectors.read_all(source, ReadOptions(**shared))
    folded = {symbol.casefold(): closes for symbol, closes in every.items()}
    found: list[Closes | BaseException] = []
    for row in rows:
        name = row.settings["read"][pick]
        if (closes := every.get(name, folded.get(name.casefold()))) is not None:
            found.append(closes)
        elif pick == "symbol":
            found.append(UnknownSymbolError(f"{connectors.redact(source)} has no {name!r}"))
        else:  # a column that is given by number, or is one of an instrument's several prices
            try:
                found += _fetch_group(source, None, {}, [row])
            except connectors.ConnectorError as error:
                found.append(error)
    return found


def compare(desk: Desk, row: Instrument, fresh: Closes, now: datetime) -> Download:
    """Find the new closes, the scale that links them to the stored ones, and the days that the source disputes."""
    settings, ours = Settings.from_dict(row.settings), desk.prices(row.id, OVERLAP)
    start = int(fresh.dates.searchsorted(np.datetime64(min(ours))))
    n, warnings = closed_bars(fresh, desk.calendar(settings), now, settings)
    theirs: dict[date, float] = dict(zip(fresh.dates[start:n].tolist(), fresh.values[start:n].tolist(), strict=True))
    new = [item for item in theirs.items() if item[0] > row.day]
    # The reader speaks of the whole history. Only what it says about a new day is news.
    warnings += [text for text in fresh.warnings if any(day.isoformat() in text for day, _ in new)]
    if all(ours.get(day) == value for day, value in theirs.items() if day <= row.day) and (
        row.day in theirs or len(new) == len(theirs)
    ):
        return Download(new, warnings=warnings)
    stored = desk.closes(row.id, last=OVERLAP)
    scale, differences = _reconcile(stored, replace(fresh, dates=fresh.dates[:n], values=fresh.values[:n]), theirs)
    dropped = {hold.day for hold in desk.holds(row.id, stored[0].day)}
    differences = [item for item in differences if item[0] not in dropped]
    return Download(new, None if same_close(scale, 1) else scale, differences, warnings)


def _reconcile(
    stored: list[Close], fresh: Closes, theirs: dict[date, float]
) -> tuple[float, list[tuple[date, float, float | None]]]:
    # Stored closes are never restated, so first chain them onto the scale of the last one.
    days, ours = [close.day for close in stored], {close.day: close.close for close in stored}
    later = np.cumprod([1.0, *(close.scale or 1.0 for close in stored[:0:-1])])[::-1]
    chained = dict(zip(days, (later * list(ours.values())).tolist(), strict=True))
    found = connectors.reconcile(days, list(chained.values()), fresh)
    ratios = {day: theirs[day] / chained[day] for day in days if day in theirs}
    changed, common = found.changed.tolist(), list(ratios)
    if len(changed) > max(2, len(common) / 2):
        if np.median(np.abs(np.diff(np.log(list(ratios.values()))))) > OTHER_SERIES:
            raise InputError(
                f"the source disagrees with the stored returns on {len(changed)} of the last {len(common)} days, so it "
                "looks like another series: check it, and change it with configure --source"
            )
        return found.factor, []  # restated, and then rounded

    def agree(one: float, other: float) -> bool:
        return math.isclose(one, other, rel_tol=RETURN_TOLERANCE)

    # Where the last return differs, so may the last close. The scale is then that of the days before the difference.
    while len(common) > 1 and common[-1] in changed and not agree(ratios[common[-1]], 1):
        common.pop()
    scale = ratios[common[-1]] if common else 1.0
    differences: list[tuple[date, float, float | None]] = [
        (day, ours[day] / chained[day] * theirs[day] / scale, ours[day])
        for day in changed
        if not (agree(theirs[day], ours[day]) or agree(ratios[day], scale))
    ]
    for day in found.inserted.tolist():
        before = max(other for other in days if other < day)
        differences.append((day, ours[before] / chained[before] * theirs[day] / scale, None))
    return scale, sorted(differences)
