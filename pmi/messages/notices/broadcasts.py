"""This source broadcasts stored and routine notices to those who may read them."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from journal import audiences
from journal.memory import References
from journal.turn import Entry
from markets.listing import ListedProduct, Listing
from markets.m7_names import Names
from markets.queries import reader_of
from members.directory import Directory
from messages.models import Notice
from messages.queries import show
from messages.readers import Reader
from pmi import groups
from pmi.broadcaster import Broadcaster
from pmi.groups import Group
from pmi.messages.notices import reports
from pmi.wire.writing import Element
from trading import schemas
from trading.notices import derived_notices

NOTICES_AT_ONCE = 200
_STORED = "message"


class Notices:
    """A notice for all of a product's or an account's users goes out once, and any other once for each reader."""

    def __init__(self, broadcaster: Broadcaster) -> None:
        self._broadcaster = broadcaster
        self._readers: dict[str, Reader] = {}
        self._products: dict[str, ListedProduct] = {}
        self._readers_as_of: tuple[int, References | None] = 0, None

    async def take(self, entries: list[Entry]) -> None:
        broadcaster = self._broadcaster
        if not (heard := {audience for reader in self._listening().values() for audience in reader.heard}):
            return
        public = derived_notices.PUBLIC_TYPES
        wanted = [e for e in entries if e.type in public or (e.type in (_STORED, "order") and e.audience in heard)]
        for start in range(0, len(wanted), NOTICES_AT_ONCE):
            some, listing = wanted[start : start + NOTICES_AT_ONCE], broadcaster.references[Listing]
            stored, routine = [entry.seq for entry in some if entry.type == _STORED], list(_routine_events(some))
            read = partial(_notices, listing, stored, routine)
            # Most batches have only routine notices of open contracts, which need no query and so no thread.
            is_listed = listing.contracts.keys() >= derived_notices.contracts_of(routine)
            self._send(read() if is_listed and not stored else await broadcaster.read(read), stored=set(stored))
            await asyncio.sleep(0)

    def _send(self, notices: list[Notice], *, stored: set[int]) -> None:
        broadcaster, references = self._broadcaster, self._broadcaster.references
        messages: dict[Group, list[Element]] = defaultdict(list)
        heard_of: dict[tuple[object, ...], list[Group]] = {}
        for notice in notices:
            filed = notice.kind_id, notice.audience, notice.member, notice.market_area, notice.product, notice.groups
            if notice.seq in stored or filed not in heard_of:  # Routine notices that are filed alike share readers.
                heard_of[filed] = list(filter(broadcaster.is_heard, self._groups_of(notice)))
            if heard := heard_of[filed]:
                message = reports.message(references, notice, is_routine=notice.seq not in stored)
                for group in heard:
                    messages[group].append(message)
        for group, own in messages.items():
            broadcaster.send(group, reports.report(own))

    def _groups_of(self, notice: Notice) -> list[Group]:
        readers, names = self._listening(), self._broadcaster.references[Names]
        product = self._products.get(notice.product)
        if notice.audience == audiences.EVERYONE and (product or not notice.product):
            return [groups.of_product(names, product) if product else groups.PUBLIC]
        if product and len(accounts := notice.groups.split()) == 1:
            return [groups.of_notices(names, product, accounts[0])]
        shown = show(notice)
        return [groups.of_user(user) for user, reader in readers.items() if reader.gets(notice.audience, shown)]

    def _listening(self) -> dict[str, Reader]:
        sessions, references = self._broadcaster.sessions, self._broadcaster.references
        version, known = self._readers_as_of
        if version != sessions.version or known is not references:
            listing, users = references[Listing], references[Directory].users
            self._readers = {user: reader_of(listing, users[user]) for user in sessions.of_user if user in users}
            self._products = {product.name: product for product in listing.products.values()}
            self._readers_as_of = sessions.version, references
        return self._readers


def _routine_events(entries: list[Entry]) -> Iterator[derived_notices.RoutineEvent]:
    for entry in entries:
        if event := derived_notices.routine_event(entry.seq, entry.type, entry.data):
            if isinstance(order := event.about, schemas.Order) and order.m7:
                order.id = order.m7.id  # The text names the order as this API does.
            yield event


def _notices(listing: Listing, stored: list[int], routine: list[derived_notices.RoutineEvent]) -> list[Notice]:
    notices = [
        *(Notice.objects.filter(seq__in=stored) if stored else ()),
        *derived_notices.notices_of(listing, routine),
    ]
    return sorted(notices, key=lambda notice: notice.seq)
