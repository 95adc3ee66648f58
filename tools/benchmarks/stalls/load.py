"""What a load declares, and what it can use to prepare itself."""

import asyncio
from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar

import httpx

from tools.benchmarks.support import senders, workload
from tools.benchmarks.support.measured_demo import DEMO, run_module
from tools.benchmarks.support.running import RunningExchange
from tools.benchmarks.support.workload import Bid

TRADER, MEMBER = "TRADER01", "TM001"
"""The user and the member that cause a load. The operator suspends that member in the end."""
PRODUCT = "Intraday_Quarter_Hour_Power"


class Load(ABC):
    """Its `clients` each call `send` in a loop, without a pause, in a process of their own."""

    user: ClassVar[str | None] = TRADER
    """Whose token the clients send. None makes them strangers."""
    clients: ClassVar[int] = 1
    resting: ClassVar[int] = 0
    """So many small bids of the member rest in the contract before the load starts."""
    expected: ClassVar[set[int]] = {200, 429}
    """Any other status misses the load's target, as does a load that gets nothing but 429."""

    @classmethod  # noqa: B027
    def fill(cls, data_dir: Path, env: dict[str, str]) -> None:
        """Put data into the demo before its server starts. A load that needs this creates the demo itself."""

    def __init__(self, exchange: RunningExchange, operator: httpx.Client, contract: int) -> None:
        """`contract` is an open quarter hour with an empty book, in which nobody else trades."""
        self.exchange, self.operator, self.contract = exchange, operator, contract

    def prepare(self) -> None:
        """Set the load up on the running server, which is not measured. The member keeps its throttling rules."""
        if not self.resting:
            return
        bids = (Bid(TRADER, "BUY", 100 + number % 1_000, 1) for number in range(self.resting))
        bodies = [bid.body(self.contract, number) for number, bid in enumerate(bids)]
        sender = senders.Sender(self.exchange.url, self.exchange.logins[TRADER]["token"], bodies)
        path = f"members/{MEMBER}/throttling/"
        rules = self.operator.get(path).raise_for_status().json()
        self.operator.put(path, json={}).raise_for_status()  # With no rule, these orders leave no load behind.
        asyncio.run(senders.pipelined([sender]))
        self.operator.put(path, json={name: rules[name] for name in workload.RULES}).raise_for_status()

    @abstractmethod
    def send(self, client: httpx.Client) -> httpx.Response:
        """Send one request. The client's addresses are relative to `/api/v1/`."""


class BusyLoad(Load):
    """This load runs on the exchange of `busy_day.py`. With one client it can count its requests in `sent`."""

    user: ClassVar[str | None] = "OPERATOR"
    sent = 0

    @classmethod
    def fill(cls, data_dir: Path, env: dict[str, str]) -> None:
        with RunningExchange(data_dir, *DEMO, env=env):
            pass
        run_module("tools.benchmarks.support.busy_day", data_dir, env=env)
