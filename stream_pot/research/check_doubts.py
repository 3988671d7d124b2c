"""The usual ways in which another model's forecasts are misread: their sign, their unit, and their day."""

import numpy as np
import pandas as pd

from stream_pot.errors import InputError
from stream_pot.monitors.wording import key_text

_CLEAR_TAIL = 0.25  # nearer the median, a true VaR can be tiny or negative, and says nothing of its sign or unit
_UNIT_GAP = 10.0  # halfway between the same unit and a factor of 100
_FEWEST_DAYS = 20
_LOOK_AHEAD = 0.5


def doubts(tail: str, level: float, part: pd.DataFrame, signed: bool, units_given: bool) -> list[str]:
    """Warnings about the rows of one tail and level. Raises where the verdict would be about a misreading."""
    x, var, where = part["return"], part["var"], key_text(tail, level)
    days, found = len(part), []
    if days >= _FEWEST_DAYS and x.min() >= 0:
        raise InputError("no return is negative: give signed daily returns (a loss is negative), not prices or sizes")
    if level <= _CLEAR_TAIL:
        if (var < 0).mean() > 0.5:
            raise InputError(_sign_problem(tail, where, signed))
        if flat := int((var <= 0).sum()):
            found.append(f"VaR is zero or on the wrong side of it on {flat} of {days} days")
        if not units_given:
            _check_units(level, x, var, where)
    if "es" in part and (inside := int((part["es"] < var).sum())):
        if inside > days / 2:
            raise InputError(
                f"{where}: ES is short of VaR on {inside} of {days} days, but it is the mean move past VaR: give both "
                "the same sign, unit and level, and check that the columns are not swapped"
            )
        found.append(f"ES is short of VaR on {inside} of {days} days, which no distribution allows")
    if _follows_same_day(x, var):
        found.append(
            "VaR moves with the return on its own row, so it seems to have seen that return: a row must hold the "
            "forecast made the day before"
        )
    return found


def _sign_problem(tail: str, where: str, signed: bool) -> str:
    if tail == "right":
        return f"{where}: VaR is negative on most days, but a rise is positive: is this --tail left, with --signed?"
    if signed:
        return f"{where}: VaR is positive on most days, so it is not a signed return: leave out --signed"
    return f"{where}: VaR is negative on most days. If VaR and ES are signed returns (-0.02 for a fall), add --signed"


def _check_units(level: float, x: pd.Series, var: pd.Series, where: str) -> None:
    moves = x[x != 0].abs()
    if moves.empty or not (var > 0).any():
        return
    typical, stated = float(moves.quantile(max(0.5, 1 - 2 * max(level, 0.01)))), float(var[var > 0].median())
    # A few days may all be quiet, so they need a wider gap.
    gap = _UNIT_GAP if len(moves) >= _FEWEST_DAYS else 5 * _UNIT_GAP
    if 1 / gap < stated / typical < gap:
        return
    flags = "fraction --var-unit percent" if stated > typical else "percent --var-unit fraction"
    raise InputError(
        f"{where}: VaR is typically {stated:.3g}, but a large move is about {typical:.3g}, so their units seem to "
        f"differ. State both, probably as --return-unit {flags}; the same word twice takes the figures as they are"
    )


def _follows_same_day(x: pd.Series, var: pd.Series) -> bool:
    """Whether the change of VaR into a day tracks the size of that day's return, which no true forecast can."""
    before = var.shift().where(lambda values: values > 0)
    pairs = pd.DataFrame({"change": var / before, "size": x.abs() / before}).dropna().rank()
    if len(pairs) < 5 * _FEWEST_DAYS or pairs.nunique().min() < 2:
        return False
    return bool(np.corrcoef(pairs["change"], pairs["size"])[0, 1] > _LOOK_AHEAD)
