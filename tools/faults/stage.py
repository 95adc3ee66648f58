"""The running cluster with its clients, and the handles by which a fault takes hold of it."""

import asyncio
import random
import ssl
import time
from collections.abc import Callable, Collection
from datetime import UTC, datetime, timedelta
from functools import partial
from inspect import isawaitable
from typing import Any
from zoneinfo import ZoneInfo

import httpx
import psycopg

from tools.benchmarks.support.running import async_client
from tools.cluster.exchange import Cluster
from tools.cluster.supervisor import Program
from tools.faults.clients import OrderSupply, Trader, follow_private, follow_stream
from tools.faults.m7_trader import M7Trader
from tools.faults.proxy import Proxy
from tools.faults.record import Record
from tools.m7bot.bot import Settings
from tools.m7bot.link import Address

ZONE = ZoneInfo("Europe/Berlin")
FIRST_DAY = datetime(2027, 1, 12, tzinfo=ZONE)
MEMBERS = {"TM001": "TRADER01", "TM002": "TRADER02"}
M7_MEMBER, M7_USER = "TM003", "TRADER03"
M7_AREA = "10YNL----------L"
WATCHED = "TM001"
"""Whose private channel is followed."""
LIMIT_EUR = 260
RULE = {"window": 2, "l1": 120, "l2": 120, "tolerance": 0, "cooldown": 1}
"""Three times what a member sends, so only a throttler that miscounts refuses anything."""
GIVE_UP_SECONDS = 90


class Stuck(Exception):
    """Something that the suite waits for does not happen."""


async def until(ask: Callable[[], Any], what: str) -> Any:
    """Ask until the answer is true, and give it. A coroutine costs the cluster work, so it is asked less often."""
    deadline = time.monotonic() + GIVE_UP_SECONDS
    while not (answer := await asked if isawaitable(asked := ask()) else asked):
        if time.monotonic() > deadline:
            raise Stuck(f"After {GIVE_UP_SECONDS} s it still waits for {what}.")
        await asyncio.sleep(0.3 if isawaitable(asked) else 0.05)
    return answer


class Stage:
    def __init__(self, cluster: Cluster, proxy: Proxy, seed: int) -> None:
        self.cluster, self.proxy, self.record = cluster, proxy, Record()
        self.chance = random.Random(seed)
        self.killed: list[Program] = []
        """The last fault has killed these servers, which the supervisor starts again."""
        self.midnights = [FIRST_DAY]
        """One for each day that the clock has been taken to, and so for each reset that is owed."""
        self._tokens = {user: login["token"] for user, login in cluster.logins.items()}
        self._supplies = [
            OrderSupply(member, self._tokens[user], self.record, random.Random(f"{seed} {member}"))
            for member, user in MEMBERS.items()
        ]
        self._traders: list[Trader] = []
        self._m7_trader: M7Trader | None = None
        self._trading: list[asyncio.Task[None]] = []
        self._following: list[asyncio.Task[None]] = []

    async def open(self, tasks: asyncio.TaskGroup) -> None:
        """Each member trades on both web processes, and each of those serves both REST and a socket."""
        await self._set_limits()
        await self._choose_contract()
        webs, feeds = ([self.cluster.url(s) for s in servers] for servers in (self.cluster.webs, self.cluster.feeds))
        for supply, urls in zip(self._supplies, (webs, webs[::-1]), strict=True):
            self._traders += (rest := Trader(supply, urls[0]), socket := Trader(supply, urls[1]))
            self._trading += map(tasks.create_task, (rest.over_rest(), socket.over_socket()))
        for name, urls in (("on the feed process", feeds), ("on the web processes", webs)):
            private = follow_private(name, urls, self._tokens[MEMBERS[WATCHED]], self.record)
            stream = follow_stream(name, urls, self._tokens["VENDOR01"], self.record)
            self._following += map(tasks.create_task, (private, stream))
        if broker := self.cluster.broker:
            tls = ssl.create_default_context(cafile=broker.certificates / "ca.pem")
            address = Address(broker.host, broker.tls_port, broker.vhost, tls)
            settings = Settings([address], M7_USER, self._tokens[M7_USER], now=lambda: self.midnights[-1])
            self._m7_trader = M7Trader(settings, M7_AREA, self._supplies[0], self.record, self.chance.randrange(10**6))
            self._trading.append(tasks.create_task(asyncio.to_thread(self._m7_trader.run)))

    async def end_trading(self) -> None:
        """Return once no order is in doubt."""
        for supply in self._supplies:
            supply.is_closing = True
        await until(lambda: all(task.done() for task in self._trading), "answers to the last orders")

    def leave(self) -> None:
        for supply in self._supplies:
            supply.is_closing = True  # A thread cannot be cancelled.
        for task in (*self._trading, *self._following):
            task.cancel()

    async def trading(self, *, but_on: Collection[Program] = (), over_m7: bool = True) -> None:
        """Return once each trader has had an order acknowledged that it sent from now on."""
        now, left_out = time.monotonic(), [self.cluster.url(server) for server in but_on]
        traders = [trader for trader in self._traders if trader.url not in left_out]
        await until(lambda: all(trader.traded_at > now for trader in traders), "trading")
        if over_m7 and (m7_trader := self._m7_trader):
            await until(lambda: m7_trader.traded_at > now, "trading over M7's API")

    async def scheduled_work(self) -> None:
        """Return once beat has got another task through Redis, and the worker has done it."""
        now = datetime.now(UTC)

        async def has_run() -> bool:
            response = await operator.get("system/")
            tasks = response.json()["tasks"] if response.is_success else []
            ran = (task["last_run_at"] for task in tasks if (task["name"], task["state"]) == ("run-due", "ok"))
            return any(at and datetime.fromisoformat(at) > now for at in ran)

        async with self._operator() as operator:
            await until(has_run, "beat and the worker")

    async def approach_midnight(self, *, by: float) -> None:
        """Move the clock on to so many seconds before the next day's reset."""
        self.midnights.append(self.midnights[-1] + timedelta(days=1))
        await self.set_clock(self.midnights[-1] - timedelta(seconds=by))
        await self._choose_contract()

    async def reset(self) -> None:
        """Return once today's has been stored."""
        statement = "SELECT 1 FROM risk_limitreset WHERE at >= %s"
        await until(partial(self.query, statement, self.midnights[-1]), "a reset")

    async def set_clock(self, to: datetime) -> None:
        await self.query("UPDATE journal_head SET clock_offset = %s - clock_timestamp() RETURNING id", to)

    async def query(self, statement: str, *values: object) -> list[Any]:
        async with await psycopg.AsyncConnection.connect(self.cluster.postgres.url(), autocommit=True) as connection:
            return await (await connection.execute(statement, values or None)).fetchall()

    async def _choose_contract(self) -> None:
        """The last hour of the day, which stays open until the clock is next moved on."""
        statement = (
            "SELECT c.id FROM markets_contract c JOIN markets_product p ON p.id = c.product_id"
            " WHERE p.name = 'Intraday_Hour_Power' AND c.delivery_start = %s"
        )
        found = await until(partial(self.query, statement, self.midnights[-1] + timedelta(hours=23)), "a contract")
        for supply in self._supplies:
            supply.contract = found[0][0]

    def _operator(self) -> httpx.AsyncClient:
        return async_client(self.cluster.url(self.cluster.webs[0]), self._tokens["OPERATOR"], timeout=GIVE_UP_SECONDS)

    async def _set_limits(self) -> None:
        async with self._operator() as client:
            for member in (*MEMBERS, M7_MEMBER):
                (await client.put(f"members/{member}/throttling/", json={"short": RULE})).raise_for_status()
            for member in MEMBERS:
                for limit in (await client.get("cash-limits/", params={"member": member})).json()["results"]:
                    (await client.patch(f"cash-limits/{limit['id']}/", json={"amount": LIMIT_EUR})).raise_for_status()
