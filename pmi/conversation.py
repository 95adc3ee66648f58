"""A conversation takes one user's requests in order, and answers them in that order. No other user waits for it."""

import asyncio
import logging
import time
from collections import Counter, deque
from collections.abc import Mapping
from datetime import timedelta
from functools import partial
from itertools import count

from django.db import Error as DatabaseError

from base.errors import INTERNAL_ERROR, UNAVAILABLE, Refusal
from base.services import service
from markets.m7_names import Names
from members.connections.refusals import UNKNOWN_EXCHANGE
from members.connections.watch import call_in_loop
from pmi import refusals
from pmi.messages.logins import Logins
from pmi.requests import INQUIRY_SECONDS, MAX_INQUIRIES, Answer, Request, Route, Submitted
from pmi.sessions import Session
from pmi.transport import Outgoing
from pmi.wire import reading
from pmi.wire.errors import error_response
from pmi.wire.writing import Element
from trading.gateway.gateway import Gateway, PendingCommand

logger = logging.getLogger(__name__)

QUEUE_POLL_SECONDS = 0.005
REQUESTS_IN_A_ROW = 20
"""Other users' requests come after so many of a backlog's. Giving way after each would make every turn a tiny one."""
SMALL_REQUEST_BYTES = 1_024


class Conversation:
    def __init__(self, routes: Mapping[str, Route]) -> None:
        self._routes, self._gateway, self._loop = routes, service(Gateway), asyncio.get_running_loop()
        self.waiting: asyncio.Queue[Request] = asyncio.Queue()
        """The broker's prefetch bounds this queue, as a request is acknowledged only with its answer."""
        self._unanswered: deque[tuple[Request, Answer]] = deque()
        self._all_answered = asyncio.Event()
        self._is_woken = False
        self._period, self._inquiries = 0, Counter[type]()

    async def run(self) -> None:
        for number in count(1):
            request = await self.waiting.get()
            await self._wait_for_room(request.caller.member)
            self._unanswered.append((request, await self._take(request)))
            self._send_answers()
            await request.context.broker.drain()
            is_small = len(request.incoming.body) <= SMALL_REQUEST_BYTES and not request.incoming.content_encoding
            if not (is_small and self._unanswered and number % REQUESTS_IN_A_ROW):
                await asyncio.sleep(0)

    def wake(self) -> None:
        """Wake the event loop once for all of a turn's answers. Any thread may call this, for each answer."""
        if not self._is_woken:
            self._is_woken = True
            call_in_loop(self._loop, self._send_answers)

    async def _take(self, request: Request) -> Answer:
        root, route, incoming = None, None, request.incoming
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
            if route.is_rationed:
                self._count_inquiry(request, route)
            return await route.handler(request, asked)
        except Refusal as raised:
            refusal = raised
        except DatabaseError:
            refusal = UNAVAILABLE(cause="the database does not answer")
        except Exception:
            refusal = _own_fault()
        if root is not None:
            request.client_data = request.client_data or reading.client_data_in(root)
        return self._refuse(request, refusal, is_order_message=bool(route and route.is_order_message))

    def _refuse(self, request: Request, refusal: Refusal, *, is_order_message: bool) -> Submitted:
        """A refusal is no load. Only a session's faulty order messages count towards a protective suspension."""
        pending = PendingCommand(request.caller, self.wake)
        if request.incoming.is_redelivered:  # The gate could put a refusal that says "nothing was done" in its place.
            pending.finish(refusals.DELIVERED_AGAIN())
        else:
            is_own_fault = refusal.reason is not refusals.EXPIRED_IN_BROKER and bool(_session_of(request))
            self._gateway.refuse(pending, refusal, is_order_message=is_order_message and is_own_fault)
        return Submitted(pending, partial(_refused, request, pending))

    def _count_inquiry(self, request: Request, route: Route) -> None:
        period = int(request.context.broadcaster.journal.clock.real_now().timestamp()) // INQUIRY_SECONDS
        if period != self._period:
            self._period, self._inquiries = period, Counter()
        self._inquiries[route.shape] += 1
        if self._inquiries[route.shape] > MAX_INQUIRIES:
            raise refusals.TOO_MANY_INQUIRIES(l1=MAX_INQUIRIES, window_ms=INQUIRY_SECONDS * 1000)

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
                answer = _responses(request, answer)
            self._unanswered.popleft()
            for response in answer:
                request.context.broker.send(response)
            request.incoming.done()
            if request.session:
                request.context.part(Logins).check(request.session)
        self._all_answered.set()


def _check(request: Request, route: Route, header: reading.Header) -> None:
    """Refuse a request that must not be run, and otherwise give it its session and the time that it has left."""
    incoming, market = request.incoming, request.references[Names].market
    if incoming.is_redelivered:
        raise refusals.DELIVERED_AGAIN()
    if (left := incoming.time_left) is not None:
        left -= timedelta(seconds=time.monotonic() - request.received_at)
        request.incoming = incoming._replace(time_left=left)
    if incoming.has_expired or (left is not None and left <= timedelta()):
        raise refusals.EXPIRED_IN_BROKER()
    if header.market_id != market:
        raise UNKNOWN_EXCHANGE(field="marketId", exchange=header.market_id, own=market)
    if session := _session_of(request):
        request.session, request.caller = session, session.caller
    elif route.needs_login:
        raise refusals.NOT_LOGGED_IN()


def _session_of(request: Request) -> Session | None:
    session = request.context.broadcaster.sessions.of_user.get(request.incoming.user)
    return session if session and session.reply_to == request.incoming.reply_to else None


def _responses(request: Request, answer: Submitted) -> list[Outgoing]:
    """A fault in wording one answer must not hold up those behind it."""
    try:
        return [request.response(root) for root in answer.responses()]
    except Exception:
        return [request.response(error_response(_own_fault(), request.references[Names]))]


def _own_fault() -> Refusal:
    logger.exception("A request to M7's API failed")
    return INTERNAL_ERROR(effect="Look up whether it had an effect")


def _refused(request: Request, pending: PendingCommand) -> list[Element]:
    assert pending.refusal
    return [error_response(pending.refusal, request.references[Names])]
