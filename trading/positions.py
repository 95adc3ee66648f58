"""Each member's net position in the contracts that are not yet delivered, for the commodity limit.

Positions are not stored: they are added up from the trades that stand. A block counts whole until its end.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta

import msgspec
from django.db.models import QuerySet, Sum
from msgspec.structs import replace

from base.units import Quantity
from journal.journal import read_head
from journal.turn import Turn
from markets.listing import ListedContract, Listing
from markets.models import Contract
from trading import models, queries
from trading.order import BUY
from trading.trade import UNDONE, Trade

MINUTE = timedelta(minutes=1)


class Holding(msgspec.Struct, frozen=True, gc=False):
    product: int
    minutes: int
    delivery_end: datetime
    net: Quantity


def holdings(trades: QuerySet[models.Trade], *, now: datetime) -> Iterator[tuple[str, int, Holding]]:
    """The parts that these trades add to positions, each with its member and its first contract."""
    undelivered = Contract.objects.filter(delivery_end__gt=now)
    sums = [
        row
        for rows in (
            trades.filter(contract__in=undelivered, last_contract=None),
            trades.filter(last_contract__in=undelivered),
        )
        for row in rows.values_list("buy_member", "sell_member", "contract", "minutes").annotate(Sum("quantity"))
    ]
    # A join would make each trade wider in the sort, which is most of a start with many trades.
    contracts = Contract.objects.only("product", "delivery_start").in_bulk({row[2] for row in sums})
    for buyer, seller, contract_id, minutes, quantity in sums:
        contract = contracts[contract_id]
        end = contract.delivery_start + minutes * MINUTE
        for member, net in ((buyer, quantity), (seller, -quantity)):
            yield member, contract_id, Holding(contract.product_id, minutes, end, net)


def exposure(
    held: Iterable[Holding],
    active: Mapping[int, int],
    *,
    contracts: Mapping[int, ListedContract],
    product: int,
    side: str,
    now: datetime,
) -> int:
    """How long or short a member would be if its `active` orders of one side traded, in millionths of MW minutes."""
    net = sum(h.net * h.minutes for h in held if h.product == product and h.delivery_end > now)
    ordered = sum(energy for c, energy in active.items() if contracts[c].product.id == product)
    return ordered + (net if side == BUY else -net)


class Positions:
    def __init__(self) -> None:
        self.of_member: dict[str, dict[tuple[int, int], Holding]] = defaultdict(dict)
        """By first contract and length."""

    def add(self, turn: Turn, trade: Trade, *, sign: int = 1) -> None:
        contract = queries.contract_of(turn.reference(Listing), trade.contract_id)
        end, quantity = contract.delivery_start + trade.minutes * MINUTE, sign * trade.quantity
        bought, sold = (Holding(contract.product.id, trade.minutes, end, net) for net in (quantity, -quantity))
        for member, part, inverse in ((trade.buy_member_id, bought, sold), (trade.sell_member_id, sold, bought)):
            self._add(member, contract.id, part, turn.head.at)
            turn.on_undo(self._add, member, contract.id, inverse, turn.head.at)

    def catch_up(self, since_seq: int) -> None:
        trades, now = models.Trade.objects.all(), read_head().at
        new = trades.filter(seq__gt=since_seq) if since_seq else trades
        for member, contract, part in holdings(new.exclude(state__in=UNDONE), now=now):
            self._add(member, contract, part, now)
        if since_seq and (undone := [t.id for t in queries.undone_after(since_seq) if t.seq <= since_seq]):
            for member, contract, part in holdings(trades.filter(id__in=undone), now=now):
                self._add(member, contract, replace(part, net=-part.net), now)

    def carry_out(self, turn: Turn, request: object) -> None:
        """No lower app asks anything of the positions."""

    def write(self, turn: Turn) -> None:
        """The trades are written by the tape."""

    def _add(self, member: str, contract: int, part: Holding, now: datetime) -> None:
        own, key = self.of_member[member], (contract, part.minutes)
        if old := own.get(key):
            own[key] = replace(part, net=old.net + part.net)
            return
        for delivered in [other for other, holding in own.items() if holding.delivery_end <= now]:
            del own[delivered]
        own[key] = part
