"""The active server follows the clients' connections and queues here, and closes those that it must."""

import asyncio
import logging
import secrets
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Protocol

from django.db import Error as DatabaseError
from pamqp.commands import Queue

from base.errors import Refusal
from base.services import service
from members.admission import Admission
from pmi.broker import frames, passes, topology
from pmi.broker.channel import BrokerError
from pmi.broker.connection import Connection
from pmi.broker.management import Management
from pmi.broker.passes import Pass
from pmi.wire import addresses

logger = logging.getLogger(__name__)

MAX_CONNECTIONS_PER_USER = 10
MAX_CHANNELS_PER_USER = 100
MAX_QUEUES_PER_USER = 12
MAX_HELD_BYTES = 2 * topology.MAX_UNREAD_BYTES
"""A policy does not count the messages that a client has taken and not acknowledged, but the broker holds them."""
REVIEW_SECONDS = 0.5
AUDIT_SECONDS = 5
OPENING_SECONDS = 15
"""A connection opens within this time of its pass, or never."""
DELIVERY_SECONDS = 0.2
"""A queue gets this long to hand a client its last messages, before the connection is closed."""
ROUTING_SECONDS = 1
"""A broker that is short of memory routes nothing, and closing a user's connections may be what frees it."""
DISPLACING_SECONDS = 2
EVENT_SECONDS = 10
_EVENTS = ("connection.*", "channel.*", "queue.created", "queue.deleted", "binding.created")


class Lose(Protocol):
    def __call__(self, user: str, *, queue: str | None = None) -> None: ...


class Clients:
    def __init__(
        self, connection: Connection, management: Management, *, serve: Callable[[str], None], lose: Lose
    ) -> None:
        self._connection, self._management, self._serve, self._lose = connection, management, serve, lose
        self._now = asyncio.get_running_loop().time
        self._events = f"m7site.events.{secrets.token_hex(8)}"
        self._connections: dict[str, dict[str, float]] = {}
        """Each connected user's connections are kept by their names, with the time at which we heard of each."""
        self._passes: dict[Pass, float] = {}
        self._served: set[str] = set()
        self._channels: defaultdict[str, set[str]] = defaultdict(set)
        self._queues: dict[str, str | None] = {}
        """Each client's queue is kept with its connection's name, if it is exclusive and we saw that open."""
        self._name_of_pid: dict[str, str] = {}
        self._markers: dict[str, asyncio.Event] = {}
        self._closing: dict[str, asyncio.Task[None]] = {}
        self._must_audit = True
        self._events_heard = 0

    @property
    def connection_count(self) -> int:
        return sum(map(len, list(self._connections.values())))

    async def start(self) -> None:
        """Events gather while the present state is read, and are then applied on top of it."""
        call = self._connection.main.call
        await call(Queue.Declare(queue=self._events, exclusive=True))
        for key in _EVENTS:
            await call(Queue.Bind(queue=self._events, exchange=topology.EVENT_EXCHANGE, routing_key=key))
        keys = await self._management.binding_keys(topology.PASSES_EXCHANGE)
        shown = [each for each in map(Pass.of, keys) if each]
        for queue in await self._management.queues():
            if queue["name"].startswith(topology.REQUEST_QUEUE):
                self._note_user(queue["name"].removeprefix(topology.REQUEST_QUEUE))
        listed = {user: await self._management.connections_of(user) for user in {each.user for each in shown}}
        self._passes = dict.fromkeys(shown, now := self._now())
        self._connections = {user: dict.fromkeys(names, now) for user, names in listed.items() if names}
        await self._connection.main.consume(self._events, self._hear, no_ack=True)
        await self._catch_up()

    async def watch(self) -> None:
        audited_at, probing = self._now(), asyncio.create_task(self._probe_events())
        try:
            while True:
                with suppress(Refusal, DatabaseError):  # The feed reports a database that does not answer.
                    await self._review_passes()
                if self._must_audit or (self._connections and self._now() > audited_at + AUDIT_SECONDS):
                    self._must_audit, audited_at = False, self._now()
                    with suppress(BrokerError):
                        await self._audit_queues()
                await asyncio.sleep(REVIEW_SECONDS)
        finally:
            for task in (probing, *self._closing.values()):
                task.cancel()

    async def has_queue(self, queue: str) -> bool:
        """A queue that has outlived its user's connections does not count, so that it can start no session."""
        user = addresses.owner_of_queue(queue) or ""
        if closing := self._closing.get(user):
            await asyncio.wait([closing])
        await self._catch_up()
        # The broker confirms a declaration just before it sends the event.
        return (queue in self._queues or await self._management.has_queue(queue)) and user in self._connections

    def close(self, user: str, reason: str, *, queues: Sequence[str] = ()) -> asyncio.Task[None]:
        """Close a user's connections and delete these queues. That may be slow, so each user has a task of its own."""
        if user not in self._closing:
            self._closing[user] = asyncio.create_task(self._close(user, reason, queues))
        return self._closing[user]

    async def close_displaced(self, queue: str, successor: str, reason: str) -> None:
        """A login waits for this, and goes on even if the broker cannot tell the connections apart, or fails."""
        with suppress(BrokerError, TimeoutError):
            async with asyncio.timeout(DISPLACING_SECONDS):
                await self._catch_up()
                await asyncio.sleep(DELIVERY_SECONDS)
                old, new = [self._queues.get(q) or await self._management.owner_of(q) for q in (queue, successor)]
                if old and new and old != new:
                    await self._management.close_connection(old, reason)
                    while any(old in names for names in self._connections.values()):  # noqa: ASYNC110
                        await asyncio.sleep(DELIVERY_SECONDS / 10)

    async def _close(self, user: str, reason: str, queues: Sequence[str]) -> None:
        shown = [each for each in self._passes if each.user == user]
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._catch_up(), ROUTING_SECONDS)
            await asyncio.sleep(DELIVERY_SECONDS)
            self._lose(user)  # The session must end even if the broker fails to close its connection.
            await self._insist_on_closing(user, reason)
            self._forget(shown)
            for queue in queues:
                with suppress(BrokerError):  # An exclusive one goes only with its connection.
                    await self._management.delete_queue(queue)
            await self._catch_up()
        except BrokerError:
            pass  # Our own connection has ended, which the link reports.
        finally:
            del self._closing[user]

    async def _insist_on_closing(self, user: str, reason: str) -> None:
        """The user's logins wait for this, so a connection that should have ended starts no new session."""
        while not self._connection.lost.is_set():
            try:
                await self._management.close_connections(user, reason)
                return
            except BrokerError as error:
                logger.warning("The broker did not close the connections of %s: %s", user, error)
            await asyncio.sleep(AUDIT_SECONDS)

    async def _probe_events(self) -> None:
        """Only events tell of a lost connection, so without them no disconnect action would fire."""
        with suppress(BrokerError):  # Our own connection has ended, which the link reports.
            while True:
                await asyncio.sleep(AUDIT_SECONDS)
                if self._connections:
                    await self._catch_up()

    async def _catch_up(self) -> None:
        """Cause an event and wait for it. All earlier events have then been heard, and all earlier messages routed."""
        key = secrets.token_hex(8)
        marker: dict[str, Any] = {"queue": self._events, "exchange": topology.PASSES_EXCHANGE, "routing_key": key}
        self._markers[key] = heard = asyncio.Event()
        try:
            await self._connection.main.call(Queue.Bind(**marker))
            while not heard.is_set():  # A backlog of events is no failure, as any client could cause one.
                heard_before = self._events_heard
                with suppress(TimeoutError):
                    await asyncio.wait_for(heard.wait(), EVENT_SECONDS)
                if self._events_heard == heard_before:
                    self._connection.abort("its event exchange sends nothing to this virtual host")
                    raise BrokerError(self._connection.cause)
        finally:
            del self._markers[key]
            self._connection.main.send(Queue.Unbind(**marker))

    def _hear(self, deliver: frames.Deliver, properties: frames.Properties, _: bytes) -> None:
        self._events_heard += 1
        event = frames.texts_of(properties.headers)
        name, user = event.get("name", ""), event.get("user", "")
        match deliver.key:
            case "binding.created" if event.get("source_name") == topology.PASSES_EXCHANGE:
                if marker := self._markers.get(event["routing_key"]):
                    marker.set()
                self._note_pass(event["routing_key"])
            case "connection.created" if event.get("vhost") == self._connection.address.vhost and user in self._served:
                self._connections.setdefault(user, {}).setdefault(name, self._now())
                self._name_of_pid[event["pid"]] = name
            case "connection.closed":
                self._name_of_pid.pop(event.get("pid", ""), None)
                self._note_closed(name)
            case "channel.created" if user in self._connections:
                self._channels[user].add(event.get("pid", ""))
            case "channel.closed":
                self._channels.get(event.get("user_who_performed_action", ""), set()).discard(event.get("pid", ""))
            case "queue.created" if self._is_clients(event):
                self._queues[name] = self._name_of_pid.get(event.get("owner_pid", ""))
                self._must_audit = True
            case "queue.deleted" if self._is_clients(event):
                self._queues.pop(name, None)
                if owner := addresses.owner_of_response_queue(name):
                    self._lose(owner, queue=name)

    def _is_clients(self, event: dict[str, str]) -> bool:
        return event.get("vhost") == self._connection.address.vhost and bool(
            addresses.owner_of_queue(event.get("name", ""))
        )

    def _note_pass(self, key: str) -> None:
        if (new := Pass.of(key)) and new not in self._passes:
            self._forget([each for each in self._passes if each[:-1] == new[:-1]])
            self._passes[new] = self._now()
            self._note_user(new.user)

    def _note_user(self, user: str) -> None:
        if user not in self._served:
            self._served.add(user)
            self._serve(user)

    def _note_closed(self, name: str) -> None:
        for user, names in self._connections.items():
            if names.pop(name, None) is not None:
                if not names:
                    del self._connections[user]
                    self._channels.pop(user, None)
                    self._lose(user)
                return

    def _forget(self, ended: list[Pass]) -> None:
        for each in ended:
            if self._passes.pop(each, None) is not None:
                self._connection.main.send(each.binding(Queue.Unbind))

    async def _review_passes(self) -> None:
        now = self._now()
        oldest = {user: min(names.values()) for user, names in self._connections.items()}
        # No present connection can have come with these, so the end of their credentials must not close any.
        self._forget([each for each, at in self._passes.items() if at + OPENING_SECONDS < oldest.get(each.user, now)])
        holders = {each.user for each in self._passes}
        for user, names in self._connections.items():
            if len(names) > MAX_CONNECTIONS_PER_USER:  # Connections that open side by side all pass the count at login.
                self.close(user, f"A user may have {MAX_CONNECTIONS_PER_USER} connections")
            elif len(self._channels[user]) > MAX_CHANNELS_PER_USER:
                self.close(user, f"A user may have {MAX_CHANNELS_PER_USER} channels")
            elif user not in holders and oldest[user] + REVIEW_SECONDS < now:
                self.close(user, "The login ended while the connection was opening")
        if shown := list(self._passes):
            faults = await service(Admission).read(passes.PARTY, lambda: passes.faults_of(shown))
            for each, reason in faults.items():
                if each.user in self._connections and each in self._passes:
                    self.close(each.user, reason)
                else:
                    self._forget([each])

    async def _audit_queues(self) -> None:
        """The broker asks only whether a user may use a queue's name, so all else is checked afterwards."""
        owned = defaultdict(list)
        for queue in await self._management.queues():
            if owner := addresses.owner_of_queue(queue["name"]):
                owned[owner].append(queue)
        for user, queues in owned.items():
            if fault := _fault_of(queues):
                self.close(user, fault, queues=[queue["name"] for queue in queues])
                self._must_audit = True


def _fault_of(queues: list[dict[str, Any]]) -> str | None:
    if len(queues) > MAX_QUEUES_PER_USER:
        return f"A user may have {MAX_QUEUES_PER_USER} queues"
    if any(queue.get("type", "classic") != "classic" for queue in queues):
        return "A user may have only classic queues"
    if any((queue.get("message_bytes") or 0) > MAX_HELD_BYTES for queue in queues):
        return "Too many messages are not acknowledged"
    return None
