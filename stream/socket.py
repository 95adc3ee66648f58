"""`/stream`: subscriptions and their replies. The messages themselves come from the hub."""

import asyncio
from dataclasses import dataclass
from functools import partial
from urllib.parse import parse_qs

from base.asgi import header
from base.clock import real_now
from base.errors import ACCESS_DENIED, INVALID_FIELD
from base.services import service
from markets.listing import Listing
from members.access import identifying, known_caller, session_key
from members.directory import Caller, Directory, digest_of
from members.roles import Right
from members.sockets import ACCESS_ENDED, Closing, Socket, patience
from stream import credentials, history, subjects, wire
from stream.consumers import StreamConnections
from stream.hub import Channel, Hub
from stream.models import Consumer
from stream.subjects import Grants
from stream.wire import Wish

MAX_REQUEST_BYTES = 65_536
MAX_SUBSCRIPTIONS = 200

POLICY_VIOLATION = 1008
TOO_BIG = 1009
CLOSED_BY_OPERATOR = 4412


@dataclass
class Subscription:
    channel: Channel
    request_id: int
    next_number: int = 1

    @property
    def lag(self) -> int:
        return max(0, self.channel.last_published + 1 - self.next_number)


class StreamSocket(Socket):
    _account: Caller | None = None
    _key = ""

    async def identify(self) -> Caller:
        """A token is checked at the upgrade alone, so its expiry ends nothing. Its holder's rights are watched."""
        if not self._key:
            self._encoding = self._format_asked()
            service(StreamConnections).check_room()
            if credentials.are_sent(self.scope) or not session_key(self.scope):
                with await identifying(self.scope, self._holder_of_key() or known_caller(self.journal, self.scope)):
                    self._account = await credentials.account_of(self.journal, self.scope)
        if self._account:
            directory, digest = self.journal.references[Directory], self._account.token_digest
            if self._key and digest and digest not in directory.by_token_digest:
                raise Closing(ACCESS_ENDED, "The key has been revoked.")
            return directory.require(self._account, Right.READ_MARKET)
        viewer = await super().identify()
        if not viewer.may(Right.WATCH_STREAM):
            raise ACCESS_DENIED()
        return viewer

    def _holder_of_key(self) -> Caller | None:
        key = header(self.scope, b"x-api-key").strip()
        return self.journal.references[Directory].by_token_digest.get(digest_of(key))

    def opened(self) -> None:
        self._hub, self._consumers = service(Hub), service(StreamConnections)
        self._subscriptions: dict[str, Subscription] = {}
        self._news, self._dismissed = asyncio.Event(), asyncio.Event()
        self._sending = asyncio.Lock()
        """Held from reading a subscription until its messages are out, so that none follows its end."""
        self._opened_at, self._sent = real_now(), 0
        self._key = self._consumers.add(self)
        self.spawn(self._deliver())
        self.spawn(self._await_dismissal())

    def ended(self) -> None:
        for subject in list(self._subscriptions):
            self._drop(subject)
        self._consumers.remove(self._key)

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        sent = text_data if text_data is not None else bytes_data or b""
        if len(sent.encode() if isinstance(sent, str) else sent) > MAX_REQUEST_BYTES:
            raise Closing(TOO_BIG, f"A request may have {MAX_REQUEST_BYTES} bytes.")
        try:
            request = wire.read_request(sent, self._encoding)
        except wire.Malformed as fault:
            raise Closing(POLICY_VIOLATION, str(fault)) from None
        offered = subjects.offered(self.journal.references[Listing])
        async with self._sending:
            for wish in request.wishes:
                self._drop(wish.subject)
                status = await self._add(wish, offered.get(wish.subject), request.id) if request.is_subscribe else None
                await self._reply(wish.subject, request.id, status)
        self._consumers.note_change()
        self._news.set()
        await asyncio.sleep(0)  # A flood of requests must not keep the loop to itself.

    async def recheck(self) -> None:
        await super().recheck()
        self._news.set()  # Delivery looks at the grants.

    async def pulse(self) -> None:
        """The protocol has no heartbeat."""

    def report(self) -> Consumer:
        lags = {subject: subscription.lag for subject, subscription in self._subscriptions.items()}
        return Consumer(
            id=self._key,
            user_id=self.caller.code,
            way="viewer" if self._account is None else "key" if self._account.token_digest else "login",
            client=(self.scope.get("client") or [""])[0][:64],
            format=self._encoding.name,
            opened_at=self._opened_at,
            subjects=lags,
            lag=sum(lags.values()),
            sent=self._sent,
        )

    def dismiss(self) -> None:
        self._dismissed.set()

    def _format_asked(self) -> wire.Format:
        name = parse_qs(self.scope["query_string"].decode("latin-1")).get("format", ["json"])[0]
        if name not in wire.FORMATS:
            raise INVALID_FIELD(field="format", cause="must be json or proto")
        return wire.FORMATS[name]

    def _may_read(self, topic: str) -> bool:
        return self.journal.references[Grants].allow(self.caller, topic)

    async def _add(self, wish: Wish, topic: str | None, request_id: int) -> str | None:
        """Give the status of a refusal."""
        if topic is None:
            return "ACCESS_DENIED"
        if not self._may_read(topic):
            return "NOT_ENTITLED"
        if len(self._subscriptions) >= MAX_SUBSCRIPTIONS:
            return "LIMIT_STREAM"
        # The channel hears all that comes after it is joined, and the log is asked for what came before.
        channel = self._hub.join(wish.subject, topic, self._encoding, self._news)
        subscription = self._subscriptions[wish.subject] = Subscription(channel, request_id)
        asked = partial(history.bounds, topic, wish, now=self.journal.clock.now())
        subscription.next_number, last = await self.read(asked)
        channel.last_published = max(channel.last_published, last)
        return None

    def _drop(self, subject: str) -> None:
        if subscription := self._subscriptions.pop(subject, None):
            self._hub.leave(subscription.channel, self._news)

    async def _reply(self, subject: str, request_id: int, status: str | None) -> None:
        await self._send([self._encoding.write(subject, 0, wire.RESPONSE, {"requestId": request_id, "status": status})])

    async def _send(self, messages: list[bytes]) -> None:
        async with patience():
            await self.send_many(messages, as_text=self._encoding.is_text)

    async def _deliver(self) -> None:
        while True:
            await self._news.wait()
            self._news.clear()
            async with self._sending:
                # Instruments go before the orders of the same moment.
                for subject in sorted(self._subscriptions, key=lambda name: not name.endswith("_reference")):
                    await self._deliver_some(subject)
            await asyncio.sleep(0)

    async def _deliver_some(self, subject: str) -> None:
        subscription = self._subscriptions[subject]
        if not self._may_read(subscription.channel.topic):
            self._drop(subject)
            await self._reply(subject, subscription.request_id, "NOT_ENTITLED")
        elif subscription.lag:
            channel, start = subscription.channel, subscription.next_number
            messages = channel.recent(start) or await self.read(partial(channel.stored, start))
            await self._send(messages)
            subscription.next_number += len(messages)
            self._sent += len(messages)
            if subscription.lag:
                self._news.set()

    async def _await_dismissal(self) -> None:
        await self._dismissed.wait()
        raise Closing(CLOSED_BY_OPERATOR, "An operator has closed this connection.")
