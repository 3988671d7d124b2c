"""The `stream-pot` program: gathers the commands, and turns errors into messages and exit codes."""

import os
import pkgutil
import sys
import warnings
from importlib import import_module

import typer

from stream_pot.cli import commands
from stream_pot.cli.output import EXIT_BAD_INPUT, EXIT_FAILED, print_json, warn
from stream_pot.errors import InputError, StreamPotError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


@app.callback()
def root() -> None:
    """Tomorrow's value-at-risk and expected shortfall for both tails, from daily closes."""


for module in pkgutil.iter_modules(commands.__path__):
    app.add_typer(import_module(f"{commands.__name__}.{module.name}").app)


def main() -> None:
    # The matrices here are tiny, and work is spread over processes: BLAS threads only get in the way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    warnings.showwarning = lambda message, *_, **__: warn(str(message))
    try:
        app(prog_name="stream-pot")
    except Exception as error:
        code = _exit_code(error)
        if code is None:
            raise
        warn(str(error), "error")
        if "--json" in sys.argv:
            print_json({"error": str(error)})
        sys.exit(code)


def _exit_code(error: Exception) -> int | None:
    """The exit code of an error that was foreseen; None for a bug."""
    from stream_pot_connectors import ConnectorError
    from stream_pot_state import StoreError

    if not isinstance(error, StreamPotError | ConnectorError | StoreError | OSError):
        return None
    return EXIT_BAD_INPUT if isinstance(error, InputError | ValueError) else EXIT_FAILED
