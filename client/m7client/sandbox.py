"""A test controls a sandbox through this class, with calls that block."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from contextlib import AsyncExitStack
from datetime import datetime, timedelta
from typing import Any, TypeVar

from m7client import lockstep
from m7client.lockstep import Bot
from m7client.records import Position, Score, Trade
from m7client.rest import Filter, Rest

T = TypeVar("T")

OPERATOR, TRADER = "OPERATOR", "TRADER01"
LONGEST_SPAN = timedelta(days=366)
"""The exchange lists the positions of at most this span."""


class Sandbox:
    """These calls run their own event loop. Inside another, use `rest()` and `m7client.play`."""

    def __init__(self, url: str, tokens: Mapping[str, str], amqp: Mapping[str, Any] | None = None) -> None:
        self.url, self.tokens = url, tokens
        self.amqp = amqp
        """This has the `host`, `port` and `vhost` of M7's own API, if the sandbox serves that."""

    def rest(self, user: str = TRADER) -> Rest:
        if user not in self.tokens:
            raise ValueError(f"The sandbox has no user {user}, only {', '.join(self.tokens)}.")
        return Rest(self.url, self.tokens[user])

    def call(self, work: Callable[[Rest], Awaitable[T]], user: str = TRADER) -> T:
        """Run an async function of that user's `Rest`, as in `sandbox.call(Rest.orders)`. No time passes."""

        async def run() -> T:
            async with self.rest(user) as rest:
                return await work(rest)

        return asyncio.run(run())

    def play(
        self,
        bots: Bot | Mapping[str, Bot],
        *,
        until: datetime | timedelta | None = None,
        patience: float = lockstep.PATIENCE_SECONDS,
    ) -> None:
        """Play one bot as TRADER01, or one for each user, in lockstep until they end or else until `until`."""
        by_user = bots if isinstance(bots, Mapping) else {TRADER: bots}

        async def run(operator: Rest) -> None:
            async with AsyncExitStack() as stack:
                players = [(bot, await stack.enter_async_context(self.rest(user))) for user, bot in by_user.items()]
                await lockstep.play(operator, players, until=until, patience=patience)

        self.call(run, OPERATOR)

    @property
    def now(self) -> datetime:
        return self.call(Rest.sandbox_clock, OPERATOR).now

    def advance(self, to: datetime | timedelta) -> None:
        self.call(lambda rest: rest.advance(to), OPERATOR)

    def reset(self) -> None:
        self.call(Rest.reset, OPERATOR)

    def score(self, user: str = TRADER) -> Score:
        return self.call(Rest.score, user)

    def trades(self, user: str = TRADER, **filters: Filter) -> list[Trade]:
        return self.call(lambda rest: rest.trades(**filters), user)

    def positions(self, user: str = TRADER, **filters: Filter) -> list[Position]:
        """List positions by delivery. By default they span half a year each way, so that no day played is missed."""
        start = filters.get("start") or self.now - LONGEST_SPAN / 2
        end = start + LONGEST_SPAN if isinstance(start, datetime) else None
        return self.call(lambda rest: rest.positions(**{"start": start, "end": end} | filters), user)
