"""The `feed` command as a process to be killed. A fork server imports this once, so that each life starts at once."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

from stream_pot.cli import live_options
from stream_pot.cli.commands.update import feed
from stream_pot.live import background, ingest  # noqa: F401
from stream_pot.models.catalog import ModelSpec
from stream_pot.models.registry import fit_model
from tests.support import made_up_returns

fit_model(ModelSpec("paper"), made_up_returns(500))


def live(store, lines, answers):
    # Refits run on a thread, so that the kill also lands inside them and inside their swaps.
    live_options.pool_for = lambda *_: ThreadPoolExecutor(1)
    with open(lines) as sys.stdin, os.fdopen(os.dup(answers.fileno()), "w") as sys.stdout:
        feed(store=store)
