"""Tells a page which kinds of thing have changed, so that its panels fetch themselves again."""

import asyncio
from contextlib import aclosing
from urllib.parse import parse_qs

from journal import audiences
from members.roles import Right
from members.sockets import Socket

QUIET_SECONDS = 0.4
"""However busy the market is, a panel is fetched no more often than this."""


class PageSocket(Socket):
    def opened(self) -> None:
        self._changed: set[str] = set()
        self._news = asyncio.Event()
        followed = [*self.caller.audiences, audiences.PROCESSES]
        if self.caller.may(Right.READ_MEMBERS):
            followed.append(audiences.EVERY_MEMBER)
        asked = parse_qs(self.scope["query_string"].decode("latin-1"))
        match asked.get("contract"), asked.get("market_area"):
            case [str(contract)], [str(market_area)] if contract.isdecimal() and len(contract) < 20:
                followed.append(audiences.book(int(contract), market_area.replace("\0", "")))
        self.spawn(self._collect(followed, self.feed.seq))
        self.spawn(self._tell())

    async def _collect(self, followed: list[str], after: int) -> None:
        async with aclosing(self.feed.follow(followed, after=after)) as batches:
            async for batch in batches:
                self._changed.update(entry.type for entry in batch)
                self._news.set()

    async def _tell(self) -> None:
        while True:
            await self._news.wait()
            self._news.clear()
            changed, self._changed = self._changed, set()
            await self.send_frame({"type": "changed", "kinds": sorted(changed)})
            await asyncio.sleep(QUIET_SECONDS)
