"""A loopback proxy in front of PostgreSQL, so that a fault can strike at an exact step of a turn that has an order."""

import asyncio
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

from base.ports import HOST

CHUNK = 1 << 18
WRITES_ORDER, COMMITS, ROLLS_BACK = b"INSERT INTO trading_order", b"COMMIT\0", b"ROLLBACK\0"
BACK_END_KEY = rb"K\x00\x00\x00\x0c(....)"
Step = Literal["write", "commit", "confirmation"]
"""The order's row on its way to the database, COMMIT on its way there, or the answer to that on its way back."""


@dataclass
class Trap:
    step: Step
    action: Callable[[int], object]
    cuts: bool
    sprung: asyncio.Event = field(default_factory=asyncio.Event)


@dataclass
class Link:
    program: str = ""
    has_order: bool = False
    is_committing: bool = False
    back_end: int = 0
    """The process of PostgreSQL at the other end."""


class Proxy:
    def __init__(self, database_port: int) -> None:
        self._database_port = database_port
        self._traps: dict[str, Trap] = {}

    async def start(self) -> None:
        self._server = await asyncio.start_server(self._serve, HOST, 0)
        self.port: int = self._server.sockets[0].getsockname()[1]

    def close(self) -> None:
        self._server.close()

    async def at(self, step: Step, *, of: str, do: Callable[[int], object] = lambda _: None, cut: bool = False) -> None:
        """When the program `of` next gets to that step, `do` something, and then pass it on or `cut` the connection.

        `do` gets the id of the connection's process in PostgreSQL.
        """
        trap = self._traps[of] = Trap(step, do, cut)
        await trap.sprung.wait()

    async def _serve(self, from_client: asyncio.StreamReader, to_client: asyncio.StreamWriter) -> None:
        with suppress(OSError, asyncio.CancelledError):
            from_database, to_database = await asyncio.open_connection(HOST, self._database_port)
            link = Link()
            await asyncio.gather(
                self._pump(link, from_client, to_database, _step_sent),
                self._pump(link, from_database, to_client, _step_answered),
            )
        to_client.close()

    async def _pump(
        self,
        link: Link,
        source: asyncio.StreamReader,
        sink: asyncio.StreamWriter,
        step_of: Callable[[Link, bytes], Step | None],
    ) -> None:
        with suppress(OSError):
            while data := await source.read(CHUNK):
                step, trap = step_of(link, data), self._traps.get(link.program)
                if trap and trap.step == step:
                    del self._traps[link.program]
                    trap.action(link.back_end)
                    trap.sprung.set()
                    if trap.cuts:
                        break
                sink.write(data)
                await sink.drain()
        sink.close()  # Which ends the other direction too.


def _step_sent(link: Link, data: bytes) -> Step | None:
    """A client waits for each statement's answer, so a chunk starts with its statement."""
    if not link.program and (named := re.search(rb"application_name\0([^\0]+)", data)):
        link.program = named[1].decode()
    if WRITES_ORDER in data:
        link.has_order = True
        return "write"
    if link.has_order and (COMMITS in data or ROLLS_BACK in data):
        link.has_order, link.is_committing = False, COMMITS in data
        return "commit" if link.is_committing else None
    return None


def _step_answered(link: Link, data: bytes) -> Step | None:
    if not link.back_end and (key := re.search(BACK_END_KEY, data, re.DOTALL)):
        link.back_end = int.from_bytes(key[1])
    was_committing, link.is_committing = link.is_committing, False
    return "confirmation" if was_committing else None
