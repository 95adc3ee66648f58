"""Bounds the work that callers have running in this process, so that nobody can starve orders or empty the pool.

Each kind of work has a queue of its own. A party is a member with all its users, a user of no member, or a stranger's
address. The order commands of the API do not come here, as the throttler and the sequencer bound them.
"""

import asyncio
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from base import switch_interval
from base.exclusive import TOO_MANY_REQUESTS, party_of, retry_soon
from base.fair_queue import FairQueue, Limits
from journal.feed import off_loop
from members.directory import Caller

T = TypeVar("T")

READS = Limits(at_once=3, per_party=1, waiting=200, seconds=10)
"""Reads share one interpreter, so a party would gain nothing from a second place, and orders would lose."""
CHANGES = Limits(at_once=3, per_party=2, waiting=50, seconds=5)
"""An order from a page is a change, so it waits no longer than a command waits for its turn."""
UPLOADS = Limits(at_once=3, per_party=2, waiting=50, seconds=30)
OPERATORS_READS = Limits(at_once=3, per_party=2, waiting=200, seconds=10, is_operators=True)
OPERATORS_CHANGES = Limits(at_once=3, per_party=2, waiting=50, seconds=10, is_operators=True)
STRANGERS_READS = Limits(at_once=2, per_party=1, waiting=200, seconds=10)
STRANGERS_CHANGES = Limits(at_once=1, per_party=1, waiting=50, seconds=10)
"""These are logins and resets. A password's hash takes 100 MB, so only one is worked out at a time anyway."""
ASSETS = Limits(at_once=3, per_party=2, waiting=500, seconds=10)
"""These requests need no database: static files and the OpenAPI document."""
SOCKETS_READS = Limits(at_once=3, per_party=2, waiting=0, seconds=0)
"""A socket's read is never refused. The limits on sockets and on their subscriptions bound those that wait."""
IDENTIFICATIONS = Limits(at_once=2, per_party=1, waiting=200, seconds=10)
"""These look up a socket's or an upload's session, or a token that this process does not know."""

LOOP_THREADS = SOCKETS_READS.at_once + IDENTIFICATIONS.at_once + 3
"""The event loop's threads for `off_loop`. The last three are for the feed and the process's other own reads."""

GIVE_WAY_SECONDS = 1.0
POLL_SECONDS = 0.01
MAX_HELD_BYTES = 64 * 2**20
SMALL_BYTES = 65_536
"""A body or an answer of this size is not counted. The server takes such an answer without waiting for the client."""
MAX_SESSIONS_KNOWN = 20_000


def party_of_caller(caller: Caller) -> str:
    return party_of(member=caller.member, user=caller.code)


class Admission:
    def __init__(self) -> None:
        queue = partial(FairQueue, around=switch_interval.shortened)
        self.reads, self.changes, self.uploads = queue(READS), queue(CHANGES), queue(UPLOADS)
        self.operators_reads, self.operators_changes = queue(OPERATORS_READS), queue(OPERATORS_CHANGES)
        self.strangers_reads, self.strangers_changes = queue(STRANGERS_READS), queue(STRANGERS_CHANGES)
        self.assets, self.sockets_reads = queue(ASSETS), queue(SOCKETS_READS)
        self.identifications = queue(IDENTIFICATIONS)
        self._held: Counter[str] = Counter()
        self._lock = threading.Lock()
        self._user_of_session: dict[str, str] = {}

    async def read(self, party: str, query: Callable[[], T]) -> T:
        """Run a socket's query in a thread, when it is the party's turn."""
        place = await self.sockets_reads.enter(party, may_refuse=False)
        # A thread cannot be cancelled, so the place stays taken until the query ends, even if the socket has gone.
        running = asyncio.create_task(self._after_operators(query))
        running.add_done_callback(lambda _: place.leave())
        return await asyncio.shield(running)

    async def _after_operators(self, query: Callable[[], T]) -> T:
        await self.give_way()
        return await off_loop(query)

    async def give_way(self) -> None:
        """Hold a read back until the operators' changes that are running now have ended, or are no longer new.

        A halt or a suspension may hibernate thousands of orders, and should have the interpreter to itself.
        """
        for change in self.operators_changes.running_places.copy():
            while change.while_running and time.monotonic() < change.started_at + GIVE_WAY_SECONDS:  # noqa: ASYNC110
                await asyncio.sleep(POLL_SECONDS)  # Another thread may end a change.

    @contextmanager
    def holding(self, party: str, size: int) -> Iterator[None]:
        """Count a large body or answer while the server holds it. Refuse it if the party has too much held already."""
        if size <= SMALL_BYTES:
            yield
            return
        if self._held[party] >= MAX_HELD_BYTES:
            cause = f"{MAX_HELD_BYTES // 2**20} MiB of its large requests and answers are under way"
            raise retry_soon(TOO_MANY_REQUESTS(party=party, cause=cause))
        self._held[party] += size
        try:
            yield
        finally:
            self._held -= Counter({party: size})

    def user_of_session(self, key: str) -> str | None:
        """Say whose the session was when it was last looked up. That chooses a queue, and never grants access."""
        return self._user_of_session.get(key)

    def note_session(self, key: str, user: str | None) -> None:
        with self._lock:
            self._user_of_session.pop(key, None)
            if key and user:
                self._user_of_session[key] = user
            if len(self._user_of_session) > MAX_SESSIONS_KNOWN:
                del self._user_of_session[next(iter(self._user_of_session))]
