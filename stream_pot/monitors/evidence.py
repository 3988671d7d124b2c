"""Evidence that risk is understated, in a form that stays valid when it is read every day.

A day gives two e-values for each tail and level, whose mean is at most 1 on a correct model (Wang, Wang and Ziegel,
"E-backtesting"): hit / level for VaR, and excess / (level (ES - VaR)) for ES. The mean of the two tails is one too. Each
feeds accounts that are paid a small stake every day and bet a fixed share `b` of all they hold:

    R <- (R + STAKE) (1 - b + b e)

R is a sum of e-processes, one begun on each day, so years of good forecasts do not hide a later fault. The evidence is
the mean account. On a correct model it gains at most STAKE a day on average, so it reaches THRESHOLD within n days of a
restart with probability at most n STAKE / THRESHOLD.

On a day without a hit every e-value is 0. The accounts are therefore settled only on days with a hit, and the quiet days
between are applied in closed form.
"""

from collections.abc import Sequence
from functools import lru_cache

STAKE = 1 / 250
THRESHOLD = 25.0
SIDES = ("left", "right", "both")
_SURPLUSES = (1.0, 3.0)  # the bets are those that grow fastest when hits are 2 and 4 times too frequent
_CEILING = 1e12
_PER_KEY = 2 * len(_SURPLUSES)


@lru_cache(maxsize=64)
def _bets(levels: tuple[float, ...]) -> tuple[float, ...]:
    """One bet an account: by side, then level, then VaR and ES, then size."""
    # No bet is below STAKE, so quiet days alone never lift an account above 1.
    return tuple(
        min(max(surplus * level / (1 - level), STAKE), 0.5)
        for _ in SIDES
        for level in levels
        for surplus in 2 * _SURPLUSES
    )


class Evidence:
    """The accounts as they stood after scored day number `day`."""

    __slots__ = ("accounts", "bets", "day", "levels")

    def __init__(self, levels: tuple[float, ...], day: int = 0, accounts: Sequence[float] | None = None) -> None:
        self.levels, self.day, self.bets = levels, day, _bets(levels)
        self.accounts = [0.0] * len(self.bets) if accounts is None else list(accounts)

    def settle(self, day: int, x: float, risk: Sequence[float]) -> float:
        """Take in scored day number `day`, when every day since the last call was quiet. Returns the evidence."""
        count = len(self.levels)
        e_values: list[float] = []
        for i, level in enumerate(2 * self.levels):
            var, es = risk[2 * i], risk[2 * i + 1]
            excess = (-x if i < count else x) - var
            if excess > 0:
                # An ES that is not above its VaR says nothing about the size of a hit: count the hit alone.
                size = min(excess / (es - var), _CEILING) if es > var else 1.0
                e_values += len(_SURPLUSES) * [1 / level] + len(_SURPLUSES) * [size / level]
            else:
                e_values += _PER_KEY * [0.0]
        e_values += [(a + b) / 2 for a, b in zip(e_values, e_values[count * _PER_KEY :], strict=False)]
        self.accounts = accounts = [
            (held + STAKE) * (1 - bet + bet * e)
            for held, bet, e in zip(self.after(day - 1), self.bets, e_values, strict=True)
        ]
        total = sum(accounts)
        if total > _CEILING:
            self.accounts = [min(held, _CEILING) for held in accounts]
            total = sum(self.accounts)
        self.day = day
        return total / len(accounts)

    def after(self, day: int) -> list[float]:
        """The accounts after quiet days up to `day`: each decays toward the point where stake and bet cancel."""
        quiet = day - self.day
        return [
            (rest := STAKE / bet - STAKE) + (held - rest) * (1 - bet) ** quiet
            for held, bet in zip(self.accounts, self.bets, strict=True)
        ]

    def total(self, day: int) -> float:
        return sum(self.after(day)) / len(self.bets)

    def parts(self, day: int) -> dict[tuple[str, float], tuple[float, float]]:
        """The evidence against VaR and against ES, for each side and level. Their mean is the total."""
        accounts, size = self.after(day), len(_SURPLUSES)
        means = [sum(accounts[i : i + size]) / size for i in range(0, len(accounts), size)]
        keys = [(side, level) for side in SIDES for level in self.levels]
        return {key: (means[2 * i], means[2 * i + 1]) for i, key in enumerate(keys)}
