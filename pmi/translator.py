"""The translator serves M7's API for as long as this server is the active one: requests in, and broadcasts out."""

import asyncio
from collections.abc import Callable
from typing import Any

from base.services import service
from journal import audiences
from journal.feed import Feed, HistoryChanged, TooSlow
from journal.journal import Journal
from journal.turn import Entry
from members.directory import Directory
from pmi.broadcaster import Broadcaster
from pmi.conversation import Conversation
from pmi.messages import books, capacity, limits, logins, notices, orders, quotes, reference, trades
from pmi.requests import Context, Request, Route
from pmi.sessions import Sessions
from pmi.transport import Broker, Incoming
from pmi.wire import addresses

MAX_UNSENT_EVENTS = 250_000

FAMILIES = (logins, reference, orders, quotes, trades, books, capacity, limits, notices)
"""Each has `ROUTES` and `PARTS`. A commit's broadcasts go out in this order, so a contract comes before its orders."""
ROUTES: dict[str, Route] = {route.shape.__name__: route for family in FAMILIES for route in family.ROUTES}
PARTS: list[Callable[[Broadcaster], Any]] = [part for family in FAMILIES for part in family.PARTS]
"""A part with `take` is a `Source`. One with `run` has that run as a task, for as long as the translator does."""


class Translator:
    """Only the event loop may use this."""

    def __init__(self, broker: Broker) -> None:
        self._journal, self._feed = service(Journal), service(Feed)
        broadcaster = Broadcaster(self._journal, Sessions(), broker)
        parts = [make(broadcaster) for make in PARTS]
        self.context = Context(broker, broadcaster, {type(part): part for part in parts}, ROUTES)
        self.started = asyncio.Event()
        self._conversations: dict[str, Conversation] = {}
        self._events: list[Entry] = []
        self._news = asyncio.Event()

    async def run(self) -> None:
        """Serve until this is cancelled or fails, as it does if the log's history changes. Every session then ends."""
        self._feed.listeners.append(self._hear)
        try:
            async with asyncio.TaskGroup() as self._tasks:
                self._broadcasting = self._tasks.create_task(self._broadcast())
                self._tasks.create_task(self._watch_history(self._feed.seq, self._feed.history))
                for part in self.context.parts.values():
                    if hasattr(part, "run"):
                        self._tasks.create_task(part.run(self.context))
                self.started.set()
        finally:
            self.started.clear()
            self._feed.listeners.remove(self._hear)

    def take(self, incoming: Incoming) -> None:
        """Take a request. One that names no response queue of its sender's is dropped, as it cannot be answered."""
        if not self.started.is_set() or self._is_ending:
            return  # The broker keeps the request for the next translator.
        caller = self._journal.references[Directory].users.get(incoming.user)
        if not caller or addresses.owner_of_response_queue(incoming.reply_to) != incoming.user:
            incoming.done()
            return
        if not (conversation := self._conversations.get(incoming.user)):
            conversation = self._conversations[incoming.user] = Conversation(ROUTES)
            self._tasks.create_task(conversation.run())
        conversation.waiting.put_nowait(Request(incoming, self.context, caller, conversation.wake))

    def lose(self, user: str, *, queue: str | None = None) -> None:
        """Hear that one of a user's response queues has gone, or with no queue that its last connection has."""
        self.context.part(logins.Logins).lose(user, queue=queue)

    @property
    def _is_ending(self) -> bool:
        """A task group that has begun to cancel its tasks takes no new one."""
        return self._broadcasting.done() or bool(self._broadcasting.cancelling())

    def _hear(self, entries: list[Entry]) -> None:
        if len(self._events) <= MAX_UNSENT_EVENTS:
            self._events += entries
        self._news.set()

    async def _broadcast(self) -> None:
        sources = [part for part in self.context.parts.values() if hasattr(part, "take")]
        while True:
            await self._news.wait()
            self._news.clear()
            entries, self._events = self._events, []
            if len(entries) > MAX_UNSENT_EVENTS:
                raise TooSlow
            for source in sources:
                await source.take(entries)
            await self.context.broker.drain()

    async def _watch_history(self, after: int, history: int) -> None:
        """Following the feed raises `HistoryChanged`, and a sandbox's reset waits for those who follow this."""
        if history != self._feed.history:
            raise HistoryChanged
        async for _ in self._feed.follow([audiences.PROCESSES], after=after):
            pass
