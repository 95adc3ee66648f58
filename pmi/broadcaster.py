"""The broadcaster numbers each group's messages, and sends each once to the queues of all who are in its group."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Protocol, TypeVar

from base.services import service
from journal.journal import Journal
from journal.memory import References
from journal.turn import Entry
from markets.listing import ListedProduct, Listing
from markets.m7_names import Names
from markets.models import Contract
from members.admission import Admission
from members.directory import Directory
from pmi.groups import Group
from pmi.sessions import Sessions
from pmi.transport import Broker, Outgoing
from pmi.wire import addresses
from pmi.wire.reading import ClientData
from pmi.wire.writing import Element, encode

T = TypeVar("T")

PARTY = "M7's broadcasts"


class Source(Protocol):
    """A source turns events into broadcasts. It is made with the broadcaster, each time that a server takes over."""

    async def take(self, entries: list[Entry]) -> None:
        """Take every event once and in order, whoever listens. Nothing later is broadcast until this returns."""


class Broadcaster:
    """Only the event loop may use this."""

    def __init__(self, journal: Journal, sessions: Sessions, broker: Broker) -> None:
        self.journal, self.sessions, self._broker = journal, sessions, broker
        self._numbers: Counter[str] = Counter()
        self._queues: dict[Group, list[str]] = {}
        self._queues_as_of: tuple[int, References | None] = 0, None

    @property
    def references(self) -> References:
        return self.journal.references

    def is_heard(self, group: Group) -> bool:
        return bool(self._queues_of(group))

    def send(
        self, group: Group, root: Element, *, correlation_id: str | None = None, client_data: ClientData | None = None
    ) -> None:
        if self.is_heard(group):
            encoded = encode(root, market=self.references[Names].market, client_data=client_data)
            self.send_encoded(group, root.tag, *encoded, correlation_id=correlation_id)

    def send_encoded(
        self, group: Group, tag: str, body: bytes, encoding: str | None, *, correlation_id: str | None = None
    ) -> None:
        """Send a message that a thread has encoded, as a large one would hold up the event loop."""
        if queues := self._queues_of(group):
            key = addresses.KEY_PREFIX + group.key
            self._numbers[key] += 1
            number = self._numbers[key]
            self._broker.send(Outgoing(key, body, addresses.BROADCAST, tag, encoding, correlation_id, queues, number))

    async def read(self, query: Callable[[], T]) -> T:
        """Run a source's query in a thread."""
        return await service(Admission).read(PARTY, query)

    async def products_of(self, contracts: Iterable[int]) -> dict[int, ListedProduct]:
        """Give contracts' products. Only a contract that has closed costs a query."""
        listed, wanted = self.references[Listing].contracts, set(contracts)
        found = {each: listed[each].product for each in wanted if each in listed}
        if closed := wanted - found.keys():
            rows = await self.read(lambda: list(Contract.objects.filter(id__in=closed).values_list("id", "product")))
            found |= {contract: self.references[Listing].products[product] for contract, product in rows}
        return found

    def _queues_of(self, group: Group) -> list[str]:
        version, references = self._queues_as_of
        if version != self.sessions.version or references is not self.references:
            self._queues, self._queues_as_of = {}, (self.sessions.version, self.references)
        if (queues := self._queues.get(group)) is None:
            users = map(self.references[Directory].users.get, self.sessions.of_user)
            hearing = (user for user in users if user and user.is_active and group.has(user, self.references))
            queues = self._queues[group] = [addresses.BROADCAST_QUEUE + user.code for user in hearing]
        return queues
