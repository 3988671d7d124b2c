"""`demo`: the whole product on real closes that install with `arch`."""

from pathlib import Path
from typing import Annotated

import typer

from stream_pot.cli import options
from stream_pot.cli.output import progress
from stream_pot.models.catalog import DEFAULT_MODEL

app = typer.Typer()

FIRST_DAY = "2007-01-01"


@app.command(rich_help_panel="Forecast a file")
def demo(
    model: options.ModelName = DEFAULT_MODEL,
    report: Annotated[Path, typer.Option(help="Where to write the HTML report.")] = Path("stream-pot-demo.html"),
    json: options.Json = False,
) -> None:
    """Stream the S&P 500 from 2007 to 2018, through the 2008 crisis, and write a report. Needs no network."""
    options.check_outputs(report=report)
    with progress("Streaming the S&P 500 (a first run also compiles)") as advance:
        from arch.data import sp500

        from stream_pot.cli.backtest_view import show_backtest
        from stream_pot.data import log_returns
        from stream_pot.research.backtest import backtest

        closes = sp500.load()["Close"]
        result = backtest(log_returns(closes), FIRST_DAY, model, progress=advance)
    show_backtest("S&P 500", result, float(closes.iloc[-1]), report, json, {})
