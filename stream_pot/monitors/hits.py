"""The tests of a record of hits, held as a bit mask with the latest day in bit 0."""

from collections.abc import Sequence
from functools import lru_cache

from stream_pot.monitors.coverage import chi_square_p, independence_statistic, transitions, uc_statistic
from stream_pot.monitors.exact import exact_cc_p, exact_uc_p
from stream_pot.monitors.results import Outcome

LAGS = 4
_SINGULAR = 1e-9  # a column with less than this share of its variance left is a mix of the others


def latest(mask: int, days: int) -> int:
    return mask & ((1 << days) - 1)


def _pattern(mask: int, days: int) -> tuple[int, int, int, int]:
    """The hits of the latest `days` days, their runs, and whether the first and the last day were hits."""
    mask = latest(mask, days)
    return mask.bit_count(), (mask & ~(mask >> 1)).bit_count(), mask >> (days - 1), mask & 1


def coverage_tests(mask: int, days: int, level: float, exact: bool = True) -> tuple[Outcome, Outcome]:
    """The UC and CC tests of the latest `days` days."""
    if days == 0:
        return Outcome(reason="no day has been scored"), Outcome(reason="no day has been scored")
    return _coverage_tests(days, level, exact, *_pattern(mask, days))


@lru_cache(maxsize=4096)
def _coverage_tests(days: int, level: float, exact: bool, hits: int, *runs: int) -> tuple[Outcome, Outcome]:
    uc = uc_statistic(hits, days, level)
    cc = uc + independence_statistic(*transitions(days, hits, *runs))
    first = Outcome(uc, chi_square_p(uc, 1), exact_uc_p(uc, days, level) if exact else None)
    if days == 1:
        return first, Outcome(reason="needs at least 2 days")
    return first, Outcome(cc, chi_square_p(cc, 2), exact_cc_p(cc, days, level) if exact else None)


def dq_test(mask: int, rows: int, level: float, var_sum: float, var_squares: float, var_on: Sequence[float]) -> Outcome:
    """Engle and Manganelli's dynamic quantile test: can a constant, VaR and the last four hits predict a hit?

    The regression covers the latest `rows` days, and `mask` holds four more. The sums are of VaR over those days, in
    any unit and about any origin: plain, squared, and in `var_on[j]` over the days that came `j` days after a hit.
    """
    if rows <= LAGS + 2:
        return Outcome(reason=f"needs at least {2 * LAGS + 3} days")
    # Columns: the four lags, VaR, and last the hit itself. Centring them takes the constant out.
    order = (*range(1, LAGS + 1), 0)
    masks = [latest(mask >> j, rows) for j in order]
    counts = [column.bit_count() for column in masks]
    columns = list(zip(masks, counts, strict=True))
    moments: list[list[float]] = [[rows * (a & b).bit_count() - m * n for b, n in columns] for a, m in columns]
    with_var = [float(rows * var_on[j] - var_sum * count) for j, count in zip(order, counts, strict=True)]
    for row, moment in zip(moments, with_var, strict=True):
        row.insert(LAGS, moment)
    with_var.insert(LAGS, float(rows * var_squares - var_sum * var_sum))
    moments.insert(LAGS, with_var)

    explained, df, note = (counts[-1] - rows * level) ** 2, LAGS + 2, None
    spreads = [row[i] for i, row in enumerate(moments)]
    for i in range(LAGS + 1):
        row = moments[i]
        if row[i] <= _SINGULAR * spreads[i]:
            if i < LAGS:
                cause = "too few hits" if 2 * counts[i] < rows else "too few days without a hit"
                return Outcome(reason=f"degenerate: {cause} to regress on")
            df, note = df - 1, "degenerate: VaR adds nothing to the other columns, so it is left out (5 df)"
            break
        explained += row[-1] ** 2 / row[i]
        for j in range(i + 1, LAGS + 1):
            factor, target = row[j] / row[i], moments[j]
            for k in range(j, LAGS + 2):
                target[k] -= factor * row[k]
    statistic = explained / (rows * level * (1 - level))
    return Outcome(statistic, chi_square_p(statistic, df), reason=note)
