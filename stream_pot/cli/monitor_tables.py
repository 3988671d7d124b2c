"""Test results and the status, as tables that fit 80 columns."""

import textwrap
from collections.abc import Sequence

from stream_pot.cli.output import level_text, print_table, say
from stream_pot.monitors.results import Status, Summary
from stream_pot.monitors.wording import notes, number, p_text, standing

_WIDTH = 79


def print_summaries(title: str, summaries: Sequence[Summary], explain: bool = True) -> None:
    """One line for each tail and level, then what the columns mean and why any figure is absent."""
    shortfall = any(s.zmd for s in summaries)
    columns = ["Tail", "Level", "Hits/due", "Basel", "UC", "CC", "DQ", *(["ZMD"] if shortfall else []), "FZ0"]
    rows = [
        [
            s.tail,
            level_text(s.level),
            f"{s.hits}/{s.expected:.{0 if s.expected >= 100 else 1}f}",
            s.zone,
            *(p_text(test, short=True) for test in (s.uc, s.cc, s.dq, *([s.zmd] if shortfall else []))),
            number(s.fz0, ".3f"),
        ]
        for s in summaries
    ]
    print_table(title, columns, rows)
    legend = (
        "A hit is a move past VaR. Tests show p-values, and a small one objects: UC to the number of hits, CC also to "
        f"hits in a row, DQ to predictable hits{', ZMD to their size against ES' if shortfall else ''}. "
        "FZ0 scores VaR and ES together; lower is better."
    )
    for paragraph in [legend] * explain + notes(summaries):
        say(textwrap.fill(paragraph, _WIDTH) + "\n")


def print_status(status: Status) -> None:
    say(textwrap.fill(f"Status: {status.level.upper()}: {status.reason}.", _WIDTH, subsequent_indent="  "))
    say(textwrap.fill(standing(status), _WIDTH, initial_indent="  ", subsequent_indent="  "))
