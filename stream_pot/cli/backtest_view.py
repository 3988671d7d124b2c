"""A backtest as tables, JSON and an HTML report."""

from pathlib import Path
from typing import Any

from stream_pot.cli.forecast_view import print_forecast
from stream_pot.cli.monitor_tables import print_status, print_summaries
from stream_pot.cli.output import print_json, say, warn
from stream_pot.document import forecast_document
from stream_pot.research.backtest import Backtest


def show_backtest(
    name: str, result: Backtest, close: float | None, report: Path | None, json: bool, extra: dict[str, Any]
) -> None:
    """Write the report, if one is wanted, and print the result. `extra` joins the JSON document."""
    forecaster, problems = result.forecaster, result.warnings
    latest = forecast_document(forecaster.forecast()[0], close)
    first, last = result.dates[0].date(), result.dates[-1].date()
    refits = sum(refit.version is not None for refit in result.refits) - 1
    for text in problems:
        warn(text)
    if report:
        from stream_pot.report.backtest import write_backtest_report

        facts = {
            "Model": forecaster.model,
            "Fitting window": f"{forecaster.window:,} returns" if forecaster.window else "all earlier returns",
            "Refits": f"{refits}, every {forecaster.refit_every} days" if forecaster.refit_every else "none",
        }
        frames = (result.rows, result.drivers, result.parameters)
        write_backtest_report(report, name, *frames, forecaster.monitor_window, facts, latest["risk"], problems)
    monitors, summaries = forecaster.monitors, result.summaries()
    if json:
        document = {"symbol": name, "model": forecaster.model, "first": first, "last": last, "days": len(result.dates)}
        document |= {"refits": refits, "warnings": problems, "report": report, "forecast": latest}
        document |= {"tests": [summary.to_dict() for summary in summaries], "status": monitors.status().to_dict()}
        print_json(document | {"monitors": [summary.to_dict() for summary in monitors.summaries()]} | extra)
        return
    span = f"{len(result.dates):,} days from {first} to {last}, {refits} refits"
    print_summaries(f"{name}, {forecaster.model} model: {span}", summaries)
    print_summaries(f"Rolling monitors: the last {min(monitors.days, monitors.window)} days", monitors.summaries())
    print_status(monitors.status())
    say()
    print_forecast(f"Forecast for the trading day after {last}", latest)
    if report:
        say(f"\nReport: {report}")
