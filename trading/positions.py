"""Each member's net position in the contracts that are not yet delivered, for the commodity limit.

Positions are not stored: they are added up from the trades.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import QuerySet, Sum

from base.units import Quantity
from journal.journal import read_head
from journal.turn import Turn
from markets.listing import ListedContract, Listing
from markets.models import Contract
from trading import models
from trading.order import BUY
from trading.trade import Trade

MINUTE = timedelta(minutes=1)


class Holding(NamedTuple):
    product: int
    minutes: int
    delivery_end: datetime
    net: Quantity


def holdings(trades: QuerySet[models.Trade], *, now: datetime) -> Iterator[tuple[str, int, Holding]]:
    """The parts that these trades add to positions, each with its member and its contract."""
    undelivered = Contract.objects.filter(delivery_end__gt=now)
    terms = ("contract__product", "contract__delivery_start", "contract__delivery_end")
    rows = trades.filter(contract__in=undelivered).values_list("buy_member", "sell_member", "contract", *terms)
    for buyer, seller, contract, product, start, end, quantity in rows.annotate(Sum("quantity")):
        for member, net in ((buyer, quantity), (seller, -quantity)):
            yield member, contract, Holding(product, (end - start) // MINUTE, end, net)


def exposure(
    held: Iterable[Holding],
    active: Mapping[int, Quantity],
    *,
    contracts: Mapping[int, ListedContract],
    product: int,
    side: str,
    now: datetime,
) -> int:
    """How long or short a member would be if its `active` orders of one side traded, in millionths of MW minutes."""
    net = sum(h.net * h.minutes for h in held if h.product == product and h.delivery_end > now)
    ordered = sum(
        quantity * contracts[c].minutes for c, quantity in active.items() if contracts[c].product.id == product
    )
    return ordered + (net if side == BUY else -net)


class Positions:
    def __init__(self) -> None:
        self.of_member: dict[str, dict[int, Holding]] = defaultdict(dict)

    def add(self, turn: Turn, trade: Trade) -> None:
        contract = turn.reference(Listing).contracts[trade.contract_id]
        terms = contract.product.id, contract.minutes, contract.delivery_start + contract.minutes * MINUTE
        for member, net in ((trade.buy_member_id, trade.quantity), (trade.sell_member_id, -trade.quantity)):
            self._add(member, contract.id, Holding(*terms, net), turn.head.at)
            turn.on_undo(self._add, member, contract.id, Holding(*terms, -net), turn.head.at)

    def catch_up(self, since_seq: int) -> None:
        trades = models.Trade.objects.filter(seq__gt=since_seq) if since_seq else models.Trade.objects.all()
        now = read_head().at
        for member, contract, part in holdings(trades, now=now):
            self._add(member, contract, part, now)

    def carry_out(self, turn: Turn, request: object) -> None:
        """No lower app asks anything of the positions."""

    def write(self, turn: Turn) -> None:
        """The trades are written by the market."""

    def _add(self, member: str, contract: int, part: Holding, now: datetime) -> None:
        own = self.of_member[member]
        if old := own.get(contract):
            own[contract] = Holding(*part[:-1], old.net + part.net)
            return
        for delivered in [other for other, holding in own.items() if holding.delivery_end <= now]:
            del own[delivered]
        own[contract] = part
