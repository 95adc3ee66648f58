"""The overview shows a member's position in each contract's delivery, over all products and published auctions."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from datetime import datetime
from itertools import accumulate, pairwise
from typing import NamedTuple

from base.units import ONE, Quantity, quantity_text, rounded
from journal.queries import head_seq
from markets.listing import ListedContract, Listing
from members.visibility import MemberSet
from risk.models import Position
from risk.positions.holdings import MINUTE, Account, Delivery
from risk.positions.queries import holdings_of, seen_by

MEAN_STEP = ONE // 100


class Uneven(NamedTuple):
    """A position that changes within a contract's delivery is sent as these three figures."""

    mean: str
    lowest: str
    highest: str


class Positions:
    """These are one member's net positions in one area. Until the listing changes, only changed rows are read."""

    def __init__(self, member: str, area: str, group: str | None = None) -> None:
        """With a group, they are only that group's."""
        self._member, self._area, self._group = member, area, group
        self._listing: Listing | None = None
        self._seq = 0
        self._net: dict[tuple[Account, Delivery], Quantity] = {}
        self._shown: dict[int, str | Uneven] = {}

    def read(self, listing: Listing) -> dict[int, str | Uneven]:
        """Give the MW of each open contract that has a position. Call this in a snapshot."""
        contracts = [c for c in listing.contracts.values() if not c.is_pending and self._area in c.product.areas]
        if not contracts:
            return {}
        rows = Position.objects.filter(member=self._member, area=self._area, end__gt=contracts[0].delivery_start)
        if self._group:
            rows = rows.filter(group=self._group)
        if is_known := listing is self._listing:
            rows = rows.filter(changed_seq__gt=self._seq)
        changed = {(account, delivery): totals.net for account, delivery, totals in holdings_of(rows)}
        self._listing, self._seq = listing, head_seq()
        if changed or not is_known:
            self._net = self._net | changed if is_known else changed
            self._shown = self._in_contracts(contracts)
        return self._shown

    def _in_contracts(self, contracts: list[ListedContract]) -> dict[int, str | Uneven]:
        steps: dict[str, Counter[datetime]] = defaultdict(Counter)
        for (account, delivery), net in self._net.items():
            steps[account.commodity][delivery.start] += net
            steps[account.commodity][delivery.end] -= net
        profiles = {commodity: _Profile(own) for commodity, own in steps.items()}
        return {
            contract.id: shown
            for contract in contracts
            if (profile := profiles.get(contract.product.commodity)) and (shown := profile.during(contract))
        }


def of_groups(members: MemberSet, area: str, contract: ListedContract) -> dict[str, str | Uneven]:
    """Give the MW of each balancing group that has a position in a contract's delivery."""
    steps: dict[str, Counter[datetime]] = defaultdict(Counter)
    rows = seen_by(members).filter(area=area, commodity=contract.product.commodity, end__gt=contract.delivery_start)
    for account, delivery, totals in holdings_of(rows):
        steps[account.group][delivery.start] += totals.net
        steps[account.group][delivery.end] -= totals.net
    return {group: shown for group, own in steps.items() if (shown := _Profile(own).during(contract))}


class _Profile:
    """A profile is a net position over time. It keeps only the changes, so a long delivery costs no more."""

    def __init__(self, steps: Counter[datetime]) -> None:
        self._instants = sorted(at for at, step in steps.items() if step)
        self._levels = list(accumulate((steps[at] for at in self._instants), initial=0))

    def during(self, contract: ListedContract) -> str | Uneven | None:
        start, end = contract.delivery_start, contract.delivery_end
        first, last = bisect_right(self._instants, start), bisect_left(self._instants, end)
        if first == last:
            return quantity_text(self._levels[first]) if self._levels[first] else None
        levels, spans = self._levels[first : last + 1], pairwise((start, *self._instants[first:last], end))
        energy = sum(level * ((until - since) // MINUTE) for level, (since, until) in zip(levels, spans, strict=True))
        mean = rounded(energy, contract.minutes * MEAN_STEP) * MEAN_STEP
        return Uneven(*map(quantity_text, (mean, min(levels), max(levels))))
