"""A line between a client and a loopback server that a test can break."""

import asyncio
import os
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from journal.feed import off_loop
from m7client import Sandbox
from tests.support.live import PATIENCE_SECONDS

ROOT = Path(__file__).parents[2]
WITH_CLIENT = os.environ | {"PYTHONPATH": str(ROOT / "client")}
"""This is the environment for a program that imports the client."""


class Line:
    def __init__(self, server_url):
        self.server_url = server_url
        self.is_down = False
        self._trap = None
        self._ends, self._tasks = set(), set()

    async def __aenter__(self):
        self._listener = await asyncio.start_server(self._join, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{self._listener.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._listener.close()
        self.is_down = True
        while not all(task.done() for task in self._tasks):
            self.cut()
            await asyncio.wait(self._tasks, timeout=0.01)

    def cut(self):
        for end in list(self._ends):
            end.transport.abort()

    def cut_before(self, text):
        """Break once, just as the server sends this. So it has acted, and the client cannot know."""
        self._trap = text.encode()

    @property
    def has_sprung(self):
        return self._trap is None

    async def _join(self, from_client, to_client):
        ends = {to_client}
        self._tasks.add(asyncio.current_task())
        with suppress(OSError):
            if not self.is_down:
                from_server, to_server = await asyncio.open_connection("127.0.0.1", urlsplit(self.server_url).port)
                ends.add(to_server)
                self._ends |= ends
                await asyncio.gather(self._pass(from_client, to_server), self._pass(from_server, to_client, True))
        self._ends -= ends
        for end in ends:
            end.transport.abort()

    async def _pass(self, reader, writer, is_trapped=False):
        with suppress(OSError):
            while data := await reader.read(65_536):
                if is_trapped and self._trap and self._trap in data:
                    self._trap = None
                    self.cut()
                if writer.is_closing():
                    break
                writer.write(data)
        writer.close()


async def until(check):
    """The first true result of a check of the client's own state."""
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not (result := check()):  # noqa: ASYNC110
            await asyncio.sleep(0.005)
    return result


def aside(work, *arguments, **options):
    """The rig's calls block, and Django refuses them in an event loop."""
    return off_loop(lambda: work(*arguments, **options))


def run(scenario):
    async def bounded():
        async with asyncio.timeout(6 * PATIENCE_SECONDS):
            await scenario()

    asyncio.run(bounded())


def sandbox_of(live):
    return Sandbox(live.url, {user: login["token"] for user, login in live.rig.logins.items()})
