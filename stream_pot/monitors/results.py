"""What the monitors report. An undefined figure is None, with its reason beside it."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Outcome:
    """One test. `p` is the large-sample or bootstrap p-value; `reason` says why a figure is absent or unusual."""

    statistic: float | None = None
    p: float | None = None
    exact_p: float | None = None
    reason: str | None = None

    @property
    def best_p(self) -> float | None:
        """The exact p-value where there is one."""
        return self.p if self.exact_p is None else self.exact_p


@dataclass(frozen=True, slots=True)
class Summary:
    """Every test and mean score of one tail and level. `e_var` and `e_es` are its shares of the alarm evidence."""

    tail: str
    level: float
    days: int
    hits: int
    expected: float
    uc: Outcome
    cc: Outcome
    dq: Outcome
    zone: str | None
    fz0: float | None
    tick: float | None
    fz0_reason: str | None = None
    e_var: float | None = None
    e_es: float | None = None
    zmd: Outcome | None = None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True, slots=True)
class Status:
    """An instrument's one verdict: "ok", "watch" or "alarm". An alarm was raised `age` scored days ago."""

    level: str
    reason: str
    evidence: float
    threshold: float
    age: int | None = None

    @property
    def dated_reason(self) -> str:
        """For where the reason stands alone, so that an old alarm does not read as today's."""
        return f"{self.reason} (raised {self.age} trading day{'s' * (self.age > 1)} ago)" if self.age else self.reason

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__slots__}
