"""Time posted closes on a real service, idle and while refits run. Exits with 1 if p99 is over 3 times the idle one.

    python -m scripts.latency [--closes 3000]

The two states alternate, so that a disturbance falls on both.
"""

import argparse
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scripts.portfolio import Message, build_store
from scripts.server import Server, running, wait_for

INSTRUMENTS = 10
ROUNDS = 5
ASK_EVERY = 20  # closes between two requests to refit the whole store
PAUSE = 0.002
TARGET = 3.0


@dataclass(frozen=True)
class Latency:
    """Seconds for each close, and how many refits were swapped in during the busy ones."""

    idle: list[float]
    busy: list[float]
    refits: int

    @property
    def ratio(self) -> float:
        return float(np.quantile(self.busy, 0.99) / np.quantile(self.idle, 0.99))


def measure(closes: int = 3000) -> Latency:
    """`closes` in each state, on the default model and the default number of workers."""
    idle: list[float] = []
    busy: list[float] = []
    refits = 0
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder) / "risk.db"
        days = build_store(store, INSTRUMENTS, 2 * closes // INSTRUMENTS + 1, refit_every=None)
        messages = [message for day in days[1:] for message in day]
        parts = iter(np.array_split(np.array(messages), 2 * ROUNDS))
        with running("serve", "--store", store) as server:
            wait_for(lambda: server.get("/healthz")["scheduler"]["last_run"], "the first end-of-day run")
            server.post("/v1/closes", days[0])
            for _ in range(ROUNDS):
                idle += [_timed(server, message) for message in next(parts)]
                before = _swaps(server)
                for i, message in enumerate(next(parts)):
                    for one in days[0] if i % ASK_EVERY == 0 else ():
                        server.post(f"/v1/instruments/{one['symbol']}/refits")
                    busy.append(_timed(server, message))
                refits += _swaps(server) - before
                wait_for(lambda: _quiet(server), "the refits to end")
    return Latency(idle, busy, refits)


def _timed(server: Server, message: Message) -> float:
    time.sleep(PAUSE)
    began = time.perf_counter()
    server.post("/v1/closes", message)
    return time.perf_counter() - began


def _swaps(server: Server) -> int:
    return sum(one["version"] for one in server.get("/v1/instruments")["instruments"])


def _quiet(server: Server) -> bool:
    """Asked several times, since nothing is running for a moment between two refits."""
    for _ in range(5):
        time.sleep(0.1)
        if server.get("/v1/refits")["running"]:
            return False
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--closes", type=int, default=3000, help="in each state")
    result = measure(parser.parse_args().closes)
    for name, seconds in (("idle", result.idle), ("while refits run", result.busy)):
        median, p99 = 1000 * np.quantile(seconds, [0.5, 0.99])
        print(f"{name}: median {median:.1f} ms, p99 {p99:.1f} ms over {len(seconds):,} closes")
    print(f"p99 ratio {result.ratio:.2f} (target {TARGET:g}), with {result.refits} refits swapped in meanwhile")
    sys.exit(result.ratio > TARGET or not result.refits)


if __name__ == "__main__":
    main()
