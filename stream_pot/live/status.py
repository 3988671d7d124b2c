"""Where instruments stand: their forecasts, staleness, monitors and parameters. All but `note_stale` only read."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from stream_pot.document import forecast_document
from stream_pot.forecast import Forecast
from stream_pot.live.book import load_stream, open_book
from stream_pot.live.calendars import DAY, Calendar, trading_days
from stream_pot.live.desk import Desk
from stream_pot.live.documents import iso, price_of, risk_rows
from stream_pot.live.errors import UnknownInstrumentError
from stream_pot.live.settings import Settings
from stream_pot.models.registry import load_model
from stream_pot.monitors.results import Status, Summary
from stream_pot_state import Instrument

STALE_GRACE = timedelta(hours=6)  # data is often late: only after this is staleness worth an event
MAYBE_HOLIDAY = "a close may be overdue: without a calendar it could be a holiday, so the forecast is not marked stale"


class Freshness(NamedTuple):
    """`stale` is why the forecast cannot be used for the coming day, or None."""

    days_behind: int
    stale: str | None
    for_date: date | None
    warning: str | None


def freshness(
    desk: Desk, rows: Sequence[Instrument], now: datetime | None = None
) -> Iterator[tuple[Instrument, Settings, Freshness]]:
    now = now or desk.now()
    judged: dict[tuple[Calendar, date], Freshness] = {}
    for row in rows:
        settings = Settings.from_dict(row.settings)
        calendar = desk.calendar(settings)
        if (calendar, row.day) not in judged:
            behind, late = calendar.lag(row.day, calendar.last_closed(now))
            why = f"the last close is that of {row.day}, {trading_days(behind)} ago" if late else None
            run_out = calendar.run_out() if calendar.sessions and not calendar.knows(now.date()) else None
            warning = run_out or (MAYBE_HOLIDAY if behind and not late else None)
            judged[calendar, row.day] = Freshness(behind, why, calendar.next_day(row.day), warning)
        fresh = judged[calendar, row.day]
        if row.held:
            warning = None if fresh.warning == MAYBE_HOLIDAY else fresh.warning
            fresh = fresh._replace(stale=f"the close of {row.held} is held for a decision", warning=warning)
        yield row, settings, fresh


def statuses(desk: Desk, rows: Sequence[Instrument]) -> list[dict[str, Any]]:
    """A document for each of `rows`. `var_change` is against the forecast of the day before."""
    documents, models = [], desk.model_names(rows)
    for row, settings, fresh in freshness(desk, rows):
        risk = risk_rows(settings.levels, row.risk, settings, row.close)
        for i, pair in enumerate(risk):
            pair["var_change"] = pair["var"] - row.previous_risk[2 * i] if row.previous_risk else None
        documents.append(
            {
                "symbol": row.symbol,
                "as_of": iso(row.day),
                "for_date": iso(fresh.for_date),
                "close": price_of(settings, row.close),
                "position": settings.position,
                "model": models.get(row.id, settings.model),
                "version": row.version,
                "revision": row.revision,
                "risk": risk,
                "status": row.status,
                "reason": row.reason,
                "stale": fresh.stale is not None,
                "stale_reason": fresh.stale,
                "days_behind": fresh.days_behind,
                "held": iso(row.held),
                "fitted_on": iso(row.fitted_day),
                "parameter_age": max(row.n_closes - row.fitted_count, 0),
                "refit_in": None if row.refit_due is None else row.refit_due - row.n_closes,
                "refit_error": row.refit_error,
                "pending_version": row.pending,
                "warnings": [fresh.warning] if fresh.warning else [],
            }
        )
    return documents


def standing_forecast(desk: Desk, symbol: str) -> Forecast:
    """The forecast for the coming day, as an object that answers for any level or horizon."""
    with desk.snapshot():
        return load_stream(desk, desk.find(symbol)).forecast


def standing_document(desk: Desk, symbol: str, horizon: int = 1) -> dict[str, Any]:
    """The document of the `forecast` command, together with the instrument's status."""
    with desk.snapshot():
        row = desk.find(symbol)
        forecast, [status] = load_stream(desk, row).forecast, statuses(desk, [row])
    settings = Settings.from_dict(row.settings)
    document = forecast_document(forecast, price_of(settings, row.close), settings.position, horizon)
    return document | status if horizon == 1 else status | document


def monitor_report(desk: Desk, symbol: str, shortfall: bool = True) -> tuple[Status, list[Summary]]:
    """The status and the rolling tests. `shortfall` adds ZMD over the window, which needs a bootstrap."""
    with desk.snapshot():
        row = desk.find(symbol)
        monitors = load_stream(desk, row).monitors
        window = desk.scored(row.id, row.window_after + DAY) if shortfall else []
    summaries = monitors.summaries()
    if window:
        from stream_pot.monitors.shortfall import zmd

        x, medians = [close.log_return or 0.0 for close, _ in window], [issued.median for _, issued in window]
        figures = list(zip(*(issued.risk for _, issued in window), strict=True))
        summaries = [
            replace(summary, zmd=zmd(summary.tail, x, figures[2 * i], figures[2 * i + 1], medians))
            for i, summary in enumerate(summaries)
        ]
    return monitors.status(), summaries


def parameter_history(desk: Desk, symbol: str) -> list[dict[str, Any]]:
    """Every parameter version with its diagnostics, oldest first."""
    with desk.snapshot():
        row = desk.find(symbol)
        versions = desk.versions(row.id)
    return [
        {
            "version": version.version,
            "origin": version.origin,
            "cause": version.cause,
            "model": version.name,
            "window_start": iso(version.window_start),
            "fitted_on": iso(version.fitted_day),
            "swapped_on": iso(version.swap_day),
            "serving": version.version == row.version,
            "params": load_model(version.model).params(),
            **version.diagnostics,
        }
        for version in versions
    ]


def note_stale(desk: Desk, rows: Sequence[Instrument] | None = None) -> list[str]:
    """Write a `stale` event, once, for each instrument whose close is long overdue. Returns their symbols."""
    rows = [row for row in (desk.instruments() if rows is None else rows) if row.stale_noted != row.day]
    late = [(row, fresh) for row, _, fresh in freshness(desk, rows, desk.now() - STALE_GRACE) if fresh.stale]
    noted = []
    if late:
        with desk.transaction():
            for row, fresh in late:
                try:
                    with open_book(desk, row.symbol) as book:
                        if book.row.day == row.day != book.row.stale_noted:
                            book.note("stale", reason=fresh.stale, days_behind=fresh.days_behind)
                            book.change(stale_noted=row.day)
                            noted.append(row.symbol)
                except UnknownInstrumentError:
                    continue
    return noted
