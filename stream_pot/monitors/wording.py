"""Results as text, the same in the terminal and on a page."""

from collections.abc import Sequence

from stream_pot.monitors.results import Outcome, Status, Summary


def key_text(tail: str, level: float) -> str:
    return f"{tail} {100 * level:g}%"


def number(value: float | None, spec: str) -> str | None:
    return None if value is None else format(value, spec)


def p_text(test: Outcome | None, short: bool = False) -> str | None:
    """A test's best p-value. `short` keeps every one within five characters."""
    p = test.best_p if test else None
    if p is not None and p < 0.001:
        return "<.001" if short else "<0.001"
    return number(p, ".3f")


def notes(summaries: Sequence[Summary]) -> list[str]:
    """Why figures are absent or unusual: one sentence for each figure and reason."""
    found: dict[tuple[str, str], list[str]] = {}
    for s in summaries:
        reasons = {"CC": s.cc.reason, "DQ": s.dq.reason, "ZMD": s.zmd.reason if s.zmd else None, "FZ0": s.fz0_reason}
        reasons["Basel zone"] = None if s.zone else "too few days for this level"
        for name, reason in reasons.items():
            if reason:
                found.setdefault((name, reason), []).append(key_text(s.tail, s.level))
    return [
        f"{name}{'' if len(keys) == len(summaries) else ' (' + ', '.join(keys) + ')'}: {reason}."
        for (name, reason), keys in found.items()
    ]


def standing(status: Status) -> str:
    """When an alarm was raised, and where the evidence stands."""
    evidence = f"Evidence that risk is understated: {status.evidence:.3g} (an alarm at {status.threshold:g})."
    if status.age is None:
        return evidence
    when = {0: "on the latest day", 1: "1 scored day ago"}.get(status.age, f"{status.age} scored days ago")
    return f"Raised {when}. {evidence}"


def rejections(summaries: Sequence[Summary]) -> list[str]:
    """Each test that rejects at 1%, and where."""
    found = []
    for name in ("uc", "cc", "dq", "zmd"):
        tests = {key_text(s.tail, s.level): getattr(s, name) for s in summaries}
        if keys := [key for key, test in tests.items() if test and test.best_p is not None and test.best_p < 0.01]:
            where = "every tail and level" if len(keys) == len(tests) > 2 else ", ".join(keys)
            found.append(f"{name.upper()} ({where})")
    return found


def overall(summaries: Sequence[Summary], alarms: int) -> str:
    """The verdict on a whole record, which the last day's status does not give."""
    raised = {0: "no alarm was", 1: "1 alarm was"}.get(alarms, f"{alarms} alarms were")
    rejecting = ", ".join(rejections(summaries))
    tests = f"p is below 0.01 for {rejecting}" if rejecting else "no test has p below 0.01"
    return f"Over the whole record {raised} raised, and {tests}."
