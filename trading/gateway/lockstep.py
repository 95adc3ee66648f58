"""The socket's `sync` tells a client that it has been sent everything up to an event and an instant."""

import asyncio
from datetime import datetime
from functools import partial

import msgspec

from base.errors import UNAVAILABLE
from base.services import service
from journal.journal import Journal, read_head
from members.connections.watch import Watch
from members.sockets import Socket
from trading.gateway.gateway import Gateway
from trading.gateway.relay import Relay

MAX_SYNC_SECONDS = 30
"""The server may take this long to have the frames ready. How long the client takes to read them is not counted."""


class Synced(msgspec.Struct):
    seq: int
    now: datetime
    epoch: str


async def sync(socket: Socket, relay: Relay) -> Synced:
    """Return once the socket's subscriptions have sent all that is committed now."""
    try:
        async with asyncio.timeout(MAX_SYNC_SECONDS):
            # A change of the member's throttling status is stored behind the command that caused it.
            if socket.caller.member and not service(Gateway).sequencer.is_idle:
                await service(Watch).run(socket.caller.member, lambda turn: None)
            synced = await socket.read(partial(_position, socket.journal))
            await socket.feed.catch_up(synced.seq)
            await relay.update_books()
    except TimeoutError:
        raise UNAVAILABLE(cause=f"the events were not ready within {MAX_SYNC_SECONDS} seconds") from None
    await relay.drain(synced.seq)
    return synced


def _position(journal: Journal) -> Synced:
    now, head = journal.clock.now(), read_head()
    return Synced(head.seq, max(now, head.at), head.epoch)
