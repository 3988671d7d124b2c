"""The rules that raise a watch, and the plain words for a watch or an alarm."""

from collections.abc import Sequence

from stream_pot.monitors.coverage import uc_statistic
from stream_pot.monitors.hits import coverage_tests
from stream_pot.monitors.window import KeyWindow

WATCH_EVIDENCE = 10.0
WATCH_SIZE = 0.05  # shared among the three tests of every tail and level
# DQ has only a chi-square p-value, which is far too small where hits are few: two close hits at 1% give about 1e-6.
DQ_MIN_EXPECTED = 10.0
DQ_DISCOUNT = 100.0
UNREMARKABLE = 5.0  # a CC statistic below this is never rare enough for a watch, so it needs no exact table

_MOVES = {"left": ("loss", "losses"), "right": ("rise", "rises"), "both": ("move either way", "moves either way")}


def count_text(side: str, level: float, hits: int, days: int) -> str:
    """As in "9 losses past the 1% VaR in 250 days; 2.5 expected"."""
    expected = days * level * (2 if side == "both" else 1)
    about = f"{expected:.1f}" if expected >= 1 else f"{expected:.2g}"
    span = "1 day" if days == 1 else f"{days} days"
    return f"{hits} {_MOVES[side][hits != 1]} past the {100 * level:g}% VaR in {span}; {about} expected"


def evidence_text(parts: dict[tuple[str, float], tuple[float, float]], keys: Sequence[KeyWindow], days: int) -> str:
    """Describe the side and level with the most evidence, over its most surprising stretch of the latest `days`."""
    (side, level), (e_var, e_es) = max(parts.items(), key=lambda part: sum(part[1]))
    chosen = [key for key in keys if key.level == level and side in (key.tail, "both")]

    def hits_in(span: int) -> int:
        return sum(key.hits(span) for key in chosen)

    def surprise(span: int) -> float:
        hits, trials = hits_in(span), span * len(chosen)
        return uc_statistic(hits, trials, level) if hits > trials * level else 0.0

    spans = [span for span in range(1, days + 1) if any(key.mask >> (span - 1) & 1 for key in chosen)]
    span = max(spans, key=surprise, default=days)
    tails = [key.tail for key in chosen if key.hits(span)]
    side = tails[0] if len(tails) == 1 else side
    text = count_text(side, level, hits_in(span), span)
    if e_es <= 10 * e_var:
        return text
    if hits_in(span) == 1:
        return f"a {_MOVES[side][0]} past the {100 * level:g}% VaR was far larger than the ES allowed for"
    return f"{text}, and far larger than the ES allowed for"


def rejection_text(keys: Sequence[KeyWindow], scored: int, window: int) -> str | None:
    """What the strongest rolling test objects to, if one rejects after allowing for their number."""
    days, size = min(scored, window), WATCH_SIZE / (3 * len(keys))
    found = []
    for key in keys:
        if (coverage_tests(key.mask, days, key.level, exact=False)[1].statistic or 0.0) >= UNREMARKABLE:
            uc, cc = (test.exact_p or 0.0 for test in coverage_tests(key.mask, days, key.level))
            if uc <= size:
                found.append((uc, key, ", so risk looks overstated" if key.hits(days) < days * key.level else ""))
                continue
            if cc <= size:
                found.append((cc, key, ", and their timing does not look random"))
                continue
        if days * key.level >= DQ_MIN_EXPECTED:
            dq = key.dq(scored, window).p
            if dq is not None and dq * DQ_DISCOUNT <= size:
                found.append((dq * DQ_DISCOUNT, key, ", and recent hits or the VaR itself predict them"))
    if not found:
        return None
    _, key, remark = min(found, key=lambda item: item[0])
    return count_text(key.tail, key.level, key.hits(days), days) + remark
