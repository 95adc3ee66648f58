"""What a load declares, and what it can use to prepare itself."""

import asyncio
from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar

import httpx

from benchmarks import senders, workload
from benchmarks.running import RunningExchange
from benchmarks.workload import Bid

TRADER, MEMBER = "TRADER01", "TM001"
"""The user and the member that cause a load. The operator suspends that member in the end."""
PRODUCT = "Intraday_Quarter_Hour_Power"


class Load(ABC):
    """Its `clients` each call `send` in a loop, without a pause, in a process of their own."""

    user: ClassVar[str | None] = TRADER
    """Whose token the clients send. None makes them strangers."""
    clients: ClassVar[int] = 1
    expected: ClassVar[set[int]] = {200, 429}
    """Any other status misses the load's target, as does a load that gets nothing but 429."""

    @classmethod  # noqa: B027
    def fill(cls, data_dir: Path, env: dict[str, str]) -> None:
        """Put data into the demo before its server starts. A load that needs this creates the demo itself."""

    def __init__(self, exchange: RunningExchange, contract: int) -> None:
        """`contract` is an open quarter hour with an empty book, in which nobody else trades."""
        self.exchange, self.contract = exchange, contract

    def prepare(self) -> None:  # noqa: B027
        """Set the load up on the running server. This is not measured."""

    @abstractmethod
    def send(self, client: httpx.Client) -> httpx.Response:
        """Send one request. The client's addresses are relative to `/api/v1/`."""

    def rest_orders(self, count: int) -> None:
        """Rest so many small bids of the member in the contract, and leave it with its default throttling rules."""
        bids = (Bid(TRADER, "BUY", 100 + number % 1_000, 1) for number in range(count))
        bodies = [bid.body(self.contract, number) for number, bid in enumerate(bids)]
        sender = senders.Sender(self.exchange.url, self.exchange.logins[TRADER]["token"], bodies)
        with self.exchange.client("OPERATOR") as operator:
            path = f"members/{MEMBER}/throttling/"
            rules = operator.get(path).raise_for_status().json()
            operator.put(path, json=workload.RULES).raise_for_status()
            asyncio.run(senders.pipelined([sender]))
            operator.put(path, json={name: rules[name] for name in workload.RULES}).raise_for_status()
