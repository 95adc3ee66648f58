"""This source broadcasts the contracts that have changed, and a block's span before anything that names it."""

import asyncio
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

import msgspec

from journal.memory import References
from journal.turn import Entry
from markets.listing import ListedContract, Listing
from markets.m7_names import Names
from markets.models import Contract
from markets.phases.queries import Phase
from pmi import groups
from pmi.broadcaster import Broadcaster
from pmi.groups import Group
from pmi.messages.reference import contracts
from pmi.messages.reference.contracts import EVERYONE, Parts, Span

CONTRACTS_PER_MESSAGE = 100

_PUBLIC_EVENTS, _PRIVATE_EVENTS = ("book", "public_trade"), ("order", "offer")
_names_a_span = re.compile(r'"last_contract":\d').search


class _Event(msgspec.Struct):
    contract: int
    last_contract: int
    balancing_group: str = ""
    counterparty: str | None = None


_decode = msgspec.json.Decoder(_Event).decode
_decode_phase = msgspec.json.Decoder(Phase).decode


class ContractChanges:
    def __init__(self, broadcaster: Broadcaster) -> None:
        self._broadcaster, self._known = broadcaster, broadcaster.references
        self._spans: dict[Span, set[str]] = defaultdict(set)
        """These accounts have been told of each open span, so they must hear of its changes."""
        self._told: dict[Span, set[str]] = defaultdict(set)
        """These need not be told again, until somebody logs in or anybody's rights may have changed."""
        self._sessions_version = 0

    async def take(self, entries: list[Entry]) -> None:
        sessions, old, new = self._broadcaster.sessions, self._known, self._broadcaster.references
        if old is not new or self._sessions_version != sessions.version:
            self._known, self._sessions_version = new, sessions.version
            self._told.clear()
        if not sessions.of_user:
            self._spans.clear()
            return
        due = self._untold(entries)
        has_changed = old[Listing] is not new[Listing] or old[Names] is not new[Names]
        switched = {_decode_phase(entry.data).contract for entry in entries if entry.type == "phase"}
        if not (due or has_changed or switched):
            return

        def read() -> tuple[dict[Group, list[Parts]], contracts.StoredPhases]:
            found = self._find(old, new, due, _changed(old, new) if has_changed else (), switched)
            return found, contracts.read_phases(parts for each in found.values() for parts in each)

        found, stored = await self._broadcaster.read(read)
        for group, changed in found.items():
            for at in range(0, len(changed) if self._broadcaster.is_heard(group) else 0, CONTRACTS_PER_MESSAGE):
                self._broadcaster.send(group, contracts.report(new, changed[at : at + CONTRACTS_PER_MESSAGE], stored))
                await asyncio.sleep(0)  # A halt of the market changes every contract.

    def _untold(self, entries: list[Entry]) -> dict[Span, set[str]]:
        due: dict[Span, set[str]] = defaultdict(set)
        for entry in entries:
            if (entry.type in _PUBLIC_EVENTS or entry.type in _PRIVATE_EVENTS) and _names_a_span(entry.data):
                event = _decode(entry.data)
                span = event.contract, event.last_contract
                parties = {event.balancing_group, event.counterparty or event.balancing_group}
                knowing = {EVERYONE} if entry.type in _PUBLIC_EVENTS else parties
                if EVERYONE not in self._told[span] and (untold := knowing - self._told[span]):
                    due[span] |= untold
        return due

    def _find(
        self,
        old: References,
        new: References,
        due: dict[Span, set[str]],
        edited: Iterable[ListedContract],
        switched: set[int],
    ) -> dict[Group, list[Parts]]:
        """Give what each group must hear. This runs in a thread, while `take` waits for it."""
        listing, names = new[Listing], new[Names]
        changed, due = list(edited), defaultdict(set, due)
        changed += filter(None, map(listing.contracts.get, sorted(switched - {each.id for each in changed})))
        if changed:
            start, end = min(each.delivery_start for each in changed), max(each.delivery_end for each in changed)
            for span, knowing in contracts.used_spans({each.product.id for each in changed}, start, end).items():
                if span[0] in old[Listing].contracts:
                    self._spans[span] |= knowing
        found: dict[Group, list[Parts]] = defaultdict(list)
        for contract in changed:
            found[groups.of_product(names, contract.product)].append([contract])
        changed_ids = {contract.id for contract in changed}
        for span, parts in contracts.read_spans(listing, {*due, *(self._spans if changed else ())}).items():
            self._spans[span] |= due[span]
            knowing = due[span] if changed_ids.isdisjoint(part.id for part in parts) else self._spans[span]
            self._told[span] |= knowing
            if EVERYONE in knowing:
                found[groups.of_product(names, parts[0].product)].append(parts)
            else:
                for account in sorted(knowing):
                    found[groups.of_account(account)].append(parts)
            if any(part.id not in listing.contracts for part in parts):
                del self._spans[span]
        return found


def _changed(old: References, new: References) -> Iterator[ListedContract]:
    before, now = _terms(old), _terms(new)
    yield from (contract for id_, contract in new[Listing].contracts.items() if before.get(id_) != now[id_])
    if closed := before.keys() - now.keys():  # An operator may have brought the close forward, so the row is read.
        yield from contracts.read(new[Listing], Contract.objects.filter(id__in=closed).order_by("delivery_start", "id"))


def _terms(references: References) -> dict[int, object]:
    """Give all that can change in the report of each listed contract."""
    listing, names = references[Listing], references[Names]
    return {
        contract.id: (
            contract.name,
            contract.opens_at,
            contract.closes_at,
            names.products.m7[contract.product.name],
            {names.areas.m7[area]: contracts.standing(listing, [contract], area) for area in contract.product.areas},
        )
        for contract in listing.contracts.values()
    }
