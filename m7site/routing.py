"""The ASGI application: order commands and sockets go their own ways, and Django serves the rest."""

import logging
import re
from collections import Counter
from contextlib import suppress

from base import tallies
from base.asgi import ClientGone, Receive, Scope, Send, send_refusal
from base.errors import MALFORMED, Refusal
from base.exclusive import BUSY, retry_soon
from base.sheets import reader
from m7site import probes
from m7site.exchange import Exchange
from m7site.handler import Handler
from m7site.live import PageSocket
from m7site.signals import on_stop_signal
from members.access import caller_of
from members.directory import Caller
from monitoring import access_log, scraping
from stream.socket import StreamSocket
from trading import order_routes
from trading.socket import ApiSocket
from webgui.screen.socket import ScreenSocket

logger = logging.getLogger(__name__)

MAX_BODY_BYTES = 1_048_576
MAX_UPLOAD_BYTES = reader.MAX_BYTES + 65_536  # With room for a form around the file.
MAX_UPLOADS_PER_USER = 4
"""At once, as each is held in memory until it is answered."""
UPLOAD_PATH = re.compile(
    r"/api/v1/files/[a-z-]+/|(?:/[a-z-]+)+/-/import/|/api/v1/throttling/simulate/|/throttling/simulator/"
    r"|/api/v1/auction-sessions/[0-9]+/(linear|block)-orders/|/auctions/[0-9]+/(linear|block)/upload/"
    r"|(/api/v1)?/order-files/"
)
SOCKETS = {
    "/ws/v1/": ApiSocket.as_asgi(),
    "/ws/pages/": PageSocket.as_asgi(),
    "/ws/screen/": ScreenSocket.as_asgi(),
    "/stream": StreamSocket.as_asgi(),
}


class Application:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._django = Handler(exchange)
        self._uploads_of: Counter[str] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan":
            send = access_log.traced(scope, send)
        if scope["type"] == "http":
            try:
                await self._http(scope, receive, send)
            except Refusal as refusal:
                tallies.count_refusal(refusal)
                await send_refusal(send, refusal)
            except ClientGone:
                pass
        elif scope["type"] == "lifespan":
            await self._lifespan(receive, send)
        elif socket := SOCKETS.get(scope["path"]):
            await socket(scope, receive, send)
        else:
            await send({"type": "websocket.close"})

    async def _http(self, scope: Scope, receive: Receive, send: Send) -> None:
        if found := order_routes.find_route(scope):
            await order_routes.serve(self._exchange.gateway, *found, scope, receive, send)
        elif scope["path"] in probes.PROBES:
            await probes.serve(self._exchange, scope["path"], send)
        elif scope["path"] == "/metrics":
            await scraping.serve(self._exchange.monitor, scope, send)
        elif "\0" in scope["path"]:
            raise MALFORMED(cause="its address has a NUL")
        elif uploader := await self._uploader(scope):
            await self._upload(uploader, scope, receive, send)
        else:
            await self._django.serve(scope, receive, send, limit=MAX_BODY_BYTES)

    async def _uploader(self, scope: Scope) -> Caller | None:
        """Only a route that takes a file or a log gets a large body, and only from a user."""
        if scope["method"] == "POST" and UPLOAD_PATH.fullmatch(scope["path"]):
            with suppress(Refusal):
                return await caller_of(self._exchange.journal, scope)
        return None

    async def _upload(self, uploader: Caller, scope: Scope, receive: Receive, send: Send) -> None:
        user = uploader.code
        if self._uploads_of[user] >= MAX_UPLOADS_PER_USER:
            raise retry_soon(BUSY(party=f"user {user}"))
        self._uploads_of[user] += 1
        try:
            await self._django.serve_upload(uploader, scope, receive, send, limit=MAX_UPLOAD_BYTES)
        finally:
            self._uploads_of[user] -= 1

    async def _lifespan(self, receive: Receive, send: Send) -> None:
        await receive()
        try:
            await self._exchange.start()
        except Exception as error:
            logger.exception("The exchange could not start")
            await send({"type": "lifespan.startup.failed", "message": str(error)})
            return
        on_stop_signal(self._exchange.give_notice)
        await send({"type": "lifespan.startup.complete"})
        await receive()
        await self._exchange.stop()
        await send({"type": "lifespan.shutdown.complete"})
