"""Wake-ups tell other processes that the log has grown, through the channel layer.

A wake-up only saves waiting for the feed's next poll, so losing one, or Redis, loses no event.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from channels.layers import get_channel_layer
from redis import RedisError

logger = logging.getLogger(__name__)

GROUP = "journal"
RETRY_SECONDS = 2
MIN_INTERVAL_SECONDS = 0.005


class Wakeups:
    def __init__(self, *, on_news: Callable[[int], None]) -> None:
        self._layer = get_channel_layer()
        self._on_news = on_news
        self._seq = 0
        self._unsent = asyncio.Event()
        self._is_failing = False

    def announce(self, seq: int) -> None:
        self._seq = seq
        self._unsent.set()

    async def run(self) -> None:
        if self._layer is None:
            return  # There is only one process, whose feed hears of its commits directly.
        try:
            await asyncio.gather(self._persist(self._listen), self._persist(self._send))
        finally:
            await self._layer.flush()

    async def _listen(self) -> None:
        channel = await self._layer.new_channel()
        await self._layer.group_add(GROUP, channel)
        while True:
            self._on_news((await self._layer.receive(channel))["seq"])

    async def _send(self) -> None:
        while True:
            await self._unsent.wait()
            self._unsent.clear()
            await self._layer.group_send(GROUP, {"type": "news", "seq": self._seq})
            self._is_failing = False
            await asyncio.sleep(MIN_INTERVAL_SECONDS)

    async def _persist(self, work: Callable[[], Awaitable[None]]) -> None:
        while True:
            try:
                await work()
            except (RedisError, OSError) as error:
                if not self._is_failing:
                    logger.warning("Redis does not answer, so feeds poll until it is back: %s", error)
                self._is_failing = True
                await asyncio.sleep(RETRY_SECONDS)
