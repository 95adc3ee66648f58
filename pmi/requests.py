"""A request is one message that has been read, with all that its handler needs. A route names that handler."""

import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple, TypeAlias, TypeVar

from base.services import service
from journal.memory import References
from markets.m7_names import Names
from members.admission import Admission, party_of_caller
from members.directory import Caller, Directory
from members.roles import Right
from pmi.broadcaster import Broadcaster
from pmi.sessions import Session
from pmi.transport import Broker, Incoming, Outgoing
from pmi.wire import addresses
from pmi.wire.reading import Asked, ClientData
from pmi.wire.writing import Element, encode
from trading.gateway.gateway import PendingCommand

A = TypeVar("A", bound=Asked)
T = TypeVar("T")


@dataclass(frozen=True)
class Context:
    """All requests share these while this server is the active one."""

    broker: Broker
    broadcaster: Broadcaster
    parts: Mapping[type, Any]
    """These are the sources of broadcasts and the other parts that have a state, by their types."""
    routes: Mapping[str, "Route"]

    def part(self, kind: type[T]) -> T:
        found: T = self.parts[kind]
        return found


@dataclass
class Request:
    incoming: Incoming
    context: Context
    caller: Caller
    wake: Callable[[], object]
    """This is the `on_answer` of the request's command."""
    session: Session | None = None
    client_data: ClientData | None = None
    received_at: float = field(default_factory=time.monotonic)

    @property
    def references(self) -> References:
        return self.context.broadcaster.references

    async def read(self, query: Callable[[], T]) -> T:
        """Run a query in a thread, when it is the caller's turn."""
        return await service(Admission).read(party_of_caller(self.caller), query)

    def response(self, root: Element) -> Outgoing:
        """Encode an answer. Any thread may do this."""
        body, encoding = encode(root, market=self.references[Names].market, client_data=self.client_data)
        incoming = self.incoming
        return Outgoing(incoming.reply_to, body, addresses.RESPONSE, root.tag, encoding, incoming.correlation_id)


class Submitted(NamedTuple):
    """This command is in the gateway. Once it has its answer, `responses` says that in M7's words."""

    pending: PendingCommand
    responses: Callable[[], Sequence[Element]]


Answer: TypeAlias = Submitted | Sequence[Outgoing]


MAX_INQUIRIES = 600
INQUIRY_SECONDS = 10
"""A user may send `MAX_INQUIRIES` of each rationed request in this much real time."""


class Route(NamedTuple):
    shape: type[Asked]
    handler: Callable[[Request, Any], Awaitable[Answer]]
    """A handler may raise a refusal. The user's next request is not read until it returns."""
    is_order_message: bool = False
    """An order message follows the commands before it at once. Any other request waits for their answers."""
    needs_login: bool = True

    @property
    def is_rationed(self) -> bool:
        """The throttler bounds order messages, and logins have a limit of their own."""
        return self.needs_login and not self.is_order_message


class Reading(NamedTuple):
    """An inquiry is answered from one snapshot of the tables. `caller` has its present rights."""

    caller: Caller
    references: References
    now: datetime


def inquiry(shape: type[A], right: Right, report: Callable[[Reading, A], Element]) -> Route:
    """Route an inquiry, whose report is read and encoded outside the event loop."""

    async def handler(request: Request, asked: A) -> Answer:
        journal = request.context.broadcaster.journal

        def answer() -> Answer:
            with journal.reading() as references:
                caller = references[Directory].require(request.caller, right)
                return [request.response(report(Reading(caller, references, journal.clock.now()), asked))]

        return await request.read(answer)

    return Route(shape, handler)
