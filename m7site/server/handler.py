"""The handler puts each request in a fair queue, and hands it to Django once it is admitted."""

import asyncio
from contextlib import ExitStack, suppress

from asgiref.sync import sync_to_async
from django.conf import settings
from django.core.handlers.asgi import ASGIHandler
from django.http import HttpRequest, HttpResponse, HttpResponseBase

from base import current_request
from base.asgi import Message, Receive, Scope, Send, header, read_body
from base.errors import Refusal
from base.fair_queue import FairQueue
from m7site.exchange import Exchange
from m7site.server import failures
from members.access import caller_of, known_caller, party_at
from members.admission import party_of_caller
from members.directory import Caller
from members.roles import Right

READING_METHODS = ("GET", "HEAD", "OPTIONS")
SCHEMA_PATH = "/api/v1/schema/"
SYSTEM_PATH = "/system/"
REFUSAL_PAUSE_SECONDS = 0.1
"""A refusal waits this long, or a client that retries at once would keep the event loop busy."""
_UNSENT = "m7site.unsent"
"""Under this key, the scope counts an answer's bytes against its caller until they are sent."""


class Handler(ASGIHandler):
    def __init__(self, exchange: Exchange) -> None:
        super().__init__()
        self._exchange, self._admission = exchange, exchange.admission

    async def serve(self, scope: Scope, receive: Receive, send: Send, *, limit: int) -> None:
        """Serve a request whose body has at most `limit` bytes. Django alone would spool any body to disk first."""
        caller = await self._sender(scope)
        party = party_of_caller(caller) if caller else party_at(scope)
        size = limit if header(scope, b"transfer-encoding") else int(header(scope, b"content-length") or 0)
        with self._admission.holding(party, min(size, limit)):
            body = await read_body(scope, receive, limit=limit)
            await self._serve(self._queue_for(scope, caller), party, scope, body, receive, send)

    async def serve_upload(self, uploader: Caller, scope: Scope, receive: Receive, send: Send, *, limit: int) -> None:
        body = await read_body(scope, receive, limit=limit)
        await self._serve(self._admission.uploads, party_of_caller(uploader), scope, body, receive, send)

    async def _serve(
        self, queue: FairQueue, party: str, scope: Scope, body: bytes, receive: Receive, send: Send
    ) -> None:
        disconnect = asyncio.ensure_future(receive())
        try:
            place = await queue.enter(party)
        except Refusal as refusal:
            await asyncio.sleep(REFUSAL_PAUSE_SECONDS)
            await self.send_response(failures.refused(scope["path"], refusal), send)  # type: ignore[arg-type]
        else:
            is_read = scope["method"] in READING_METHODS
            with current_request.admitted(place, is_read=is_read), ExitStack() as unsent:
                if is_read:
                    await self._admission.give_way()
                if not disconnect.done():
                    await self(scope | {_UNSENT: unsent}, _receive_only(body), send)  # type: ignore[arg-type]
        finally:
            disconnect.cancel()

    async def _sender(self, scope: Scope) -> Caller | None:
        """Identify the caller from memory or, for a change, from the database.

        The query is worth its cost, so that a halt or an order never waits among strangers' logins.
        """
        caller = known_caller(self._exchange.journal, scope)
        if caller is None and scope["method"] not in READING_METHODS:
            with suppress(Refusal):
                return await caller_of(self._exchange.journal, scope)
        return caller

    def _queue_for(self, scope: Scope, caller: Caller | None) -> FairQueue:
        admission, is_read = self._admission, scope["method"] in READING_METHODS
        if is_read and self._needs_no_database(scope["path"]):
            return admission.assets
        if caller is None:
            return admission.strangers_reads if is_read else admission.strangers_changes
        if caller.is_active and caller.may(Right.OPERATE):
            return admission.operators_reads if is_read else admission.operators_changes
        return admission.reads if is_read else admission.changes

    def _needs_no_database(self, path: str) -> bool:
        """Say whether a read can bypass the queues that hang with the database, as the System page then must."""
        if path == SYSTEM_PATH:
            return not self._exchange.monitor.database.answers
        return path == SCHEMA_PATH or path.startswith(settings.STATIC_URL)

    async def run_get_response(self, request: HttpRequest) -> HttpResponseBase:
        """A client may take its answer slowly, so the request gives up its place and its connection before that."""
        response = await super().run_get_response(request)
        await sync_to_async(current_request.step_aside)()
        if request.method == "GET":
            size = len(response.content) if isinstance(response, HttpResponse) else response.get("Content-Length", "0")
            holding = self._admission.holding(current_request.party() or "", int(size))
            try:
                request.scope[_UNSENT].enter_context(holding)  # type: ignore[attr-defined]
            except Refusal as refusal:
                await sync_to_async(response.close)()
                response = failures.refused(request.path, refusal)
        if response.status_code == 429:
            await asyncio.sleep(REFUSAL_PAUSE_SECONDS)
        return response


def _receive_only(body: bytes) -> Receive:
    """Give Django the body but never a disconnect, at which it would return while the view's thread ran on."""
    messages = asyncio.Queue[Message]()
    messages.put_nowait({"type": "http.request", "body": body})
    return messages.get
