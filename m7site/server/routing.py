"""The ASGI application serves order commands, probes, metrics and sockets itself, and hands the rest to Django."""

import logging
from collections import Counter
from contextlib import ExitStack

from base import tallies
from base.asgi import ClientGone, Message, Receive, Scope, Send, send_refusal
from base.errors import MALFORMED, Refusal
from base.exclusive import BUSY, retry_soon
from base.transfers import upload_limit
from m7site.exchange import Exchange
from m7site.server import probes
from m7site.server.handler import Handler
from m7site.server.page_socket import PageSocket
from m7site.server.signals import on_stop_signal
from members.access import caller_of
from members.directory import Caller
from operations.monitoring import access_log, scraping
from pmi.broker import auth
from stream.socket import StreamSocket
from trading.gateway import order_routes
from trading.gateway.socket import ApiSocket
from webgui.trading.screen.socket import ScreenSocket

logger = logging.getLogger(__name__)

MAX_BODY_BYTES = 1_048_576
MAX_UPLOADS_PER_USER = 4
"""A user may have only so many uploads under way, as each is held in memory until it is answered."""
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
        elif scope["path"].startswith(auth.PREFIX):
            await auth.serve(self._exchange.broker, scope, receive, send)
        elif "\0" in scope["path"]:
            raise MALFORMED(cause="its address has a NUL")
        elif scope["method"] == "POST" and (limit := upload_limit(scope["path"])) and (user := await self._user(scope)):
            await self._upload(user, scope, receive, send, limit=limit)
        else:
            await self._django.serve(scope, receive, send, limit=MAX_BODY_BYTES)

    async def _user(self, scope: Scope) -> Caller | None:
        """Identify the sender of an upload. A stranger's body gets only the ordinary limit."""
        try:
            return await caller_of(self._exchange.journal, scope)
        except Refusal:
            return None

    async def _upload(self, uploader: Caller, scope: Scope, receive: Receive, send: Send, *, limit: int) -> None:
        user = uploader.code
        if self._uploads_of[user] >= MAX_UPLOADS_PER_USER:
            raise retry_soon(BUSY(party=f"user {user}"))
        self._uploads_of[user] += 1
        with ExitStack() as place:
            place.callback(self._uploads_of.subtract, [user])

            async def send_and_leave(message: Message) -> None:
                """Django tidies up after the answer's last part, and the client may send its next file meanwhile."""
                await send(message)
                if message["type"] == "http.response.body" and not message.get("more_body"):
                    place.close()

            await self._django.serve_upload(uploader, scope, receive, send_and_leave, limit=limit)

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
