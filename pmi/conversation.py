"""A conversation takes one user's requests in order, and answers them in that order. No other user waits for it."""

import asyncio
import logging
from collections import deque
from collections.abc import Mapping
from functools import partial

from django.db import Error as DatabaseError

from base.errors import INTERNAL_ERROR, UNAVAILABLE, Refusal
from base.services import service
from markets.m7_names import Names
from members.connections.refusals import UNKNOWN_EXCHANGE
from members.connections.watch import call_in_loop
from pmi import refusals
from pmi.requests import Answer, Request, Route, Submitted
from pmi.wire import reading
from pmi.wire.errors import error_response
from pmi.wire.writing import Element
from trading.gateway.gateway import Gateway, PendingCommand

logger = logging.getLogger(__name__)

QUEUE_POLL_SECONDS = 0.005


class Conversation:
    def __init__(self, routes: Mapping[str, Route]) -> None:
        self._routes, self._gateway, self._loop = routes, service(Gateway), asyncio.get_running_loop()
        self.waiting: asyncio.Queue[Request] = asyncio.Queue()
        """The broker's prefetch bounds this queue, as a request is acknowledged only with its answer."""
        self._unanswered: deque[tuple[Request, Answer]] = deque()
        self._all_answered = asyncio.Event()
        self._is_woken = False

    async def run(self) -> None:
        while True:
            request = await self.waiting.get()
            await self._wait_for_room(request.caller.member)
            self._unanswered.append((request, await self._take(request)))
            self._send_answers()
            await request.context.broker.drain()
            await asyncio.sleep(0)  # Other users' requests come between those of a backlog.

    def wake(self) -> None:
        """Wake the event loop once for all of a turn's answers. Any thread may call this, for each answer."""
        if not self._is_woken:
            self._is_woken = True
            call_in_loop(self._loop, self._send_answers)

    async def _take(self, request: Request) -> Answer:
        route, incoming = None, request.incoming
        try:
            root = reading.parse(incoming.body, incoming.content_encoding)
            if not (route := self._routes.get(reading.name_of(root))):
                raise refusals.UNKNOWN_REQUEST(request=reading.name_of(root))
            asked = reading.read(root, route.shape)
            request.client_data = asked.header.client_data
            while self._unanswered and not route.is_order_message:
                self._all_answered.clear()
                await self._all_answered.wait()
            _check(request, route, asked.header)
            return await route.handler(request, asked)
        except Refusal as raised:
            refusal = raised
        except DatabaseError:
            refusal = UNAVAILABLE(cause="the database does not answer")
        except Exception:
            logger.exception("A request to M7's API failed")
            refusal = INTERNAL_ERROR(effect="Look up whether it had an effect")
        pending = PendingCommand(request.caller, self.wake)
        is_order_message = bool(route and route.is_order_message and request.session)
        self._gateway.refuse(pending, refusal, is_order_message=is_order_message)
        return Submitted(pending, partial(_refused, pending))

    async def _wait_for_room(self, member: str) -> None:
        gate = self._gateway.gate
        if pause := gate.pacer.pause_for(member):
            await asyncio.sleep(pause)
        since = self._loop.time()
        while not gate.has_room(member):  # noqa: ASYNC110  # Another thread makes room.
            await asyncio.sleep(QUEUE_POLL_SECONDS)
        gate.stalls.note(since=since)

    def _send_answers(self) -> None:
        self._is_woken = False
        while self._unanswered:
            request, answer = self._unanswered[0]
            if isinstance(answer, Submitted):
                if not answer.pending.status:
                    return
                answer = [request.response(root) for root in answer.responses()]
            self._unanswered.popleft()
            for response in answer:
                request.context.broker.send(response)
            request.incoming.done()
        self._all_answered.set()


def _check(request: Request, route: Route, header: reading.Header) -> None:
    """Refuse a request that must not be run, and otherwise give it its session."""
    incoming, market = request.incoming, request.references[Names].market
    if incoming.is_redelivered:
        raise refusals.DELIVERED_AGAIN()
    if incoming.has_expired:
        raise refusals.EXPIRED_IN_BROKER()
    if header.market_id != market:
        raise UNKNOWN_EXCHANGE(field="marketId", exchange=header.market_id, own=market)
    session = request.context.broadcaster.sessions.of_user.get(incoming.user)
    if session and session.reply_to == incoming.reply_to:
        request.session, request.caller = session, session.caller
    elif route.needs_login:
        raise refusals.NOT_LOGGED_IN()


def _refused(pending: PendingCommand) -> list[Element]:
    assert pending.refusal
    return [error_response(pending.refusal)]
