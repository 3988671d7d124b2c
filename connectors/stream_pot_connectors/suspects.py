"""Moves that look like a share split or a change of unit, not like a market. Plain Python: every close passes here."""

import math
from dataclasses import dataclass

# No move smaller than this factor, up or down, is ever a suspect.
SMALLEST_SUSPECT = 1.4

_SPLITS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50)
_UNITS = (100, 1_000, 10_000, 1_000_000)
# The day's own move on top of a split, as a log-return. 2:1 then starts at a fall of 43.6%.
_ORDINARY = 0.12
# 3:2 is the size of a real crash, so it counts only where it is this many typical tail moves.
_OUT_OF_THE_BLUE = 8


@dataclass(frozen=True)
class Suspect:
    """`kind` is "split" or "unit_error". `ratio` is the likely old price over the new one: 2 for a 2:1 split."""

    kind: str
    ratio: float
    reason: str


def suspect_move(previous_close: float, close: float, typical_move: float | None = None) -> Suspect | None:
    """Why this move may not be real, or None. Both prices must be finite and above zero.

    `typical_move` is the size of a bad day as a log-return, such as the current 1% VaR. Only with it can a 3:2
    split be told from a crash: the Hang Seng's fall on 1987-10-26 was 3:2 to four digits.
    """
    move = math.log(close) - math.log(previous_close)
    size, fell = abs(move), move < 0
    if size < math.log(SMALLEST_SUSPECT):
        return None
    likely: float = min(_SPLITS + _UNITS, key=lambda ratio: abs(size - math.log(ratio)))
    if size < math.log(2) - _ORDINARY:
        if not typical_move or size < _OUT_OF_THE_BLUE * typical_move or abs(size - math.log(1.5)) > 0.05:
            return None
        likely = 1.5
    near = abs(size - math.log(likely)) <= _ORDINARY
    if not near and size < math.log(3):
        return None
    went = f"the price went from {previous_close:.6g} to {close:.6g}"
    if likely in _UNITS or (not near and likely >= 50):
        factor = likely if near else math.exp(min(size, 700))
        reason = f"{went}, a factor of about {factor:.6g}: it looks like a change of unit (pence and pounds) or a typo"
        return Suspect("unit_error", factor if fell else 1 / factor, reason)
    new, old = (3, 2) if likely == 1.5 else (likely, 1)
    name = f"{new}:{old} split" if fell else f"{old}:{new} reverse split"
    return Suspect("split", float(likely) if fell else 1 / likely, f"{went}: it looks like a {name}")
