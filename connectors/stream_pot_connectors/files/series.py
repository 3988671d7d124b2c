"""From rows to checked series. All symbols are sorted and screened at once; only the odd ones cost more."""

from dataclasses import replace
from datetime import date

import numpy as np

from stream_pot_connectors.closes import Closes
from stream_pot_connectors.errors import ConnectorError, NonPositivePriceError, ReadError
from stream_pot_connectors.files import checks
from stream_pot_connectors.files.dates import weekdays
from stream_pot_connectors.files.rows import Rows
from stream_pot_connectors.options import ReadOptions


def build(rows: Rows, options: ReadOptions) -> dict[str, Closes | ConnectorError]:
    """Each symbol's closes, or what is wrong with them. Takes over the arrays of `rows`."""
    _sort(rows)
    count = len(rows.symbols)
    edges = np.arange(count + 1)
    bounds = np.searchsorted(rows.codes, edges)
    last_day = rows.days[np.maximum(bounds[1:] - 1, 0)] if len(rows.days) else np.zeros(count, np.int32)
    dated = np.diff(bounds)
    if (empty := np.isnan(rows.values)).any():
        _take(rows, ~empty)
        bounds = np.searchsorted(rows.codes, edges)
    odd = checks.screen(rows.codes, rows.days, rows.values, count)
    dates = rows.days.astype("datetime64[D]")
    today = np.datetime64(date.today(), "D")

    results: dict[str, Closes | ConnectorError] = {}
    for code, symbol in enumerate(rows.symbols):
        reading, part = rows.readings[code], slice(bounds[code], bounds[code + 1])
        where = reading.source if count == 1 else f"{reading.source}, {symbol}"
        if symbol in rows.errors:
            results[symbol] = ReadError(f"{where}: {rows.errors[symbol]}")
            continue
        if part.start == part.stop:
            if dated[code] or count == 1:
                results[symbol] = ReadError(f"{where}: the column {reading.column} holds no numbers: check --column")
            continue
        warnings = rows.warnings.get(symbol, [])
        if last_day[code] > rows.days[part.stop - 1]:
            warnings.append(
                f"the rows go on to {np.datetime64(int(last_day[code]), 'D')}, "
                f"but the last with a value is {dates[part.stop - 1]}"
            )
        if dates[part.stop - 1] > today + 1:
            warnings.append(f"the last date, {dates[part.stop - 1]}, is in the future")
        splits = {np.datetime64(day, "D").item(): factor for day, factor in rows.splits.get(symbol, ())}
        closes = Closes(
            symbol,
            dates[part],
            rows.values[part],
            tuple(warnings),
            reading,
            rows.adjusted,
            tuple(sorted(splits.items())),
            missing=int(dated[code] - (part.stop - part.start)),
        )
        try:
            results[symbol] = _examine(closes, rows.numbers[part], options) if odd[code] or options.returns else closes
        except ReadError as error:
            error.args = (f"{where}: {error}",)
            results[symbol] = error.with_traceback(None)
    return results


def _sort(rows: Rows) -> None:
    """By symbol, then day; the rows of one day stay in the file's order."""
    order = rows.codes.astype(np.int64)
    order <<= 32
    order += rows.days
    if (order[1:] < order[:-1]).any():
        order = np.argsort(order, kind="stable")
        _take(rows, order)


def _take(rows: Rows, which: np.ndarray) -> None:
    for name in ("codes", "days", "values", "numbers"):
        setattr(rows, name, getattr(rows, name)[which])


def _examine(closes: Closes, numbers: np.ndarray, options: ReadOptions) -> Closes:
    keep, warnings = _one_a_day(closes, numbers, options.duplicates)
    dates, values, numbers = closes.dates[keep], closes.values[keep], numbers[keep]
    checks.require_daily(dates)
    closes = replace(closes, dates=dates, values=values, warnings=(*closes.warnings, *warnings))
    if options.returns:
        return _from_returns(closes, numbers, options.returns)
    low = values <= 0
    if low.any():
        if (values < 0).mean() > 0.2 and len(values) >= 5:
            raise ReadError(
                "many values are negative, so they look like returns: give --returns log, simple or percent"
            )
        found = [f"{values[i]:g} on {dates[i]}" for i in np.flatnonzero(low)]
        if not options.skip_nonpositive or low.all():
            raise NonPositivePriceError(
                f"row {numbers[low.argmax()]} has a price at or below zero ({checks.some(found)}), which has no "
                "log-return: give --skip-nonpositive to leave such days out",
                closes,
            )
        note = f"skipped prices at or below zero, so the next return spans the gap: {checks.some(found)}"
        closes = replace(closes, dates=dates[~low], values=values[~low], warnings=(*closes.warnings, note))
    found = [*checks.jumps(closes), *checks.flat_runs(closes), *checks.gaps(closes.dates)]
    return replace(closes, warnings=(*closes.warnings, *found))


def _one_a_day(closes: Closes, numbers: np.ndarray, choice: str | None) -> tuple[np.ndarray, list[str]]:
    """Which rows to keep. Unless told, the later one of a day, in the direction in which the file runs."""
    dates, values = closes.dates, closes.values
    again = dates[1:] == dates[:-1]
    clash = np.flatnonzero(again & (values[1:] != values[:-1]))
    if len(clash) >= 3 and len(clash) >= 0.4 * (len(dates) - again.sum()) and choice is None:
        raise ReadError(
            f"it has several prices a day (as on {dates[clash[0]]}), so these are intraday bars: stream-pot needs "
            "daily closes. If the rows are of different instruments, name their column with --symbol-column"
        )
    choice = choice or ("first" if numbers[0] > numbers[-1] else "last")
    keep = np.append(~again, True) if choice == "last" else np.append(True, ~again)
    if not len(clash):
        return keep, []
    kept = values[keep][np.searchsorted(dates[keep], dates[clash])]
    found = [
        f"{dates[i]} has {values[i]:.10g} and {values[i + 1]:.10g} (kept {v:.10g})"
        for i, v in zip(clash, kept, strict=True)
    ]
    return keep, [f"conflicting duplicates, which --duplicates first or last settles: {checks.some(found)}"]


def _from_returns(closes: Closes, numbers: np.ndarray, kind: str) -> Closes:
    """An index that starts at 100 on the trading day before the first return, so that this return is kept too."""
    dates, values, warnings = closes.dates, closes.values, list(closes.warnings)
    size = float(np.median(np.abs(values)))
    if len(values) >= 30 and values.min() > 0:
        gross = " (subtract 1 if they are ratios of prices)" if abs(size - 1) < 0.01 else ""
        raise ReadError(f"every value is positive, so these are not returns{gross}: drop --returns, or check --column")
    if len(values) >= 10 and size > 0.1:
        fix = "check --column" if kind.endswith("percent") else "if they are in percent, give --returns percent"
        raise ReadError(f"the typical value would be a daily move of {size:.0%}: {fix}")
    if len(values) >= 10 and kind.endswith("percent") and np.abs(values).mean() < 3e-4:
        warnings.append("the returns are tiny for percentages: if 0.01 means 1%, give --returns simple or log")
    simple = not kind.startswith("log")
    for i in np.flatnonzero((values <= -1) if simple else (np.abs(values) > 50))[:1]:
        raise ReadError(f"row {numbers[i]} ({dates[i]}) has a return of {values[i]:.0%}, which cannot be: mend the row")
    returns = np.log1p(values) if simple else values
    level = np.append(0, np.cumsum(returns))
    if np.abs(level).max() > 690:
        raise ReadError("the returns add up to more than any price could move: check --returns and --column")
    every_day = (weekdays(dates.astype(np.int64)) >= 5).any()
    before = dates[0] - 1 if every_day else np.busday_offset(dates[0], -1)
    index = replace(closes, dates=np.append(before, dates), values=100 * np.exp(level), returns=returns)
    return replace(index, warnings=(*warnings, *checks.jumps(index), *checks.flat_runs(index), *checks.gaps(dates)))
