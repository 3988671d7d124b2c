"""Closes to post to the made-up instrument of the live tests."""

from contextlib import contextmanager, suppress
from urllib.parse import quote

import psutil

from scripts.server import wait_for
from tests.live.support import CLOSES, START, day

ODD = '<img src=x onerror=alert(1)>/B.é?#%2F "株"'
JSON = {"Content-Type": "application/json"}
TOKEN = "a-made-up-token-for-tests"


def close(symbol, n=0, **fields):
    """The `n`th close after the history."""
    return {"symbol": symbol, "date": str(day(START + n)), "close": float(CLOSES.iloc[START + n])} | fields


def crash(symbol, days):
    """Falls that each pass the VaR, and that raise an alarm within a week."""
    price, closes = float(CLOSES.iloc[START - 1]), []
    for n in range(days):
        price *= 0.93 ** (1.6**n)
        closes.append(close(symbol, n, close=price, force=True))
    return closes


def halved(symbol):
    """A close that looks like a split."""
    return close(symbol, close=float(CLOSES.iloc[START - 1]) / 2)


def route(symbol, end=""):
    return f"/v1/instruments/{quote(symbol, safe='')}{end}"


def refused(reply, status, *words):
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/json"
    for word in words:
        assert word in reply.json()["error"]


def workers(server):
    return [one for one in psutil.Process(server.process.pid).children() if "--multiprocessing-fork" in one.cmdline()]


@contextmanager
def frozen_workers(server):
    """The service's worker processes stand still in this block, so that their jobs stay in progress."""
    frozen = wait_for(lambda: workers(server), "a worker")
    for worker in frozen:
        worker.suspend()
    try:
        yield frozen
    finally:
        for worker in frozen:
            with suppress(psutil.NoSuchProcess):
                worker.resume()
