"""Each member's net position in the contracts that are not yet delivered, for the commodity limit."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import QuerySet

from base.units import Quantity
from journal.database import Table
from journal.journal import read_head
from journal.turn import Turn
from markets.listing import ListedContract, Listing
from trading import models
from trading.order import BUY
from trading.trade import Trade

POSITIONS = Table(models.Position, ("member_id", "contract_id", "net", "changed_seq"), update=("net", "changed_seq"))
MINUTE = timedelta(minutes=1)


class Holding(NamedTuple):
    product: int
    minutes: int
    delivery_end: datetime
    net: Quantity


def holdings(rows: QuerySet[models.Position]) -> Iterator[tuple[str, int, Holding]]:
    """Each with its member and its contract."""
    columns = ("contract__product", "contract__delivery_start", "contract__delivery_end", "net")
    for member, contract, product, start, end, net in rows.values_list("member", "contract", *columns):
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
        self._unwritten: dict[tuple[str, int], None] = {}

    def add(self, turn: Turn, trade: Trade) -> None:
        for member, quantity in ((trade.buy_member_id, trade.quantity), (trade.sell_member_id, -trade.quantity)):
            own, key = self.of_member[member], (member, trade.contract_id)
            old = own.get(trade.contract_id) or self._first(turn, own, trade.contract_id)
            own[trade.contract_id] = Holding(old.product, old.minutes, old.delivery_end, old.net + quantity)
            turn.on_undo(own.__setitem__, trade.contract_id, old)
            if key not in self._unwritten:
                self._unwritten[key] = None
                turn.on_undo(self._unwritten.pop, key, None)

    def catch_up(self, since_seq: int) -> None:
        now = read_head().at
        rows = models.Position.objects.filter(changed_seq__gt=since_seq, contract__delivery_end__gt=now)
        for member, contract, holding in holdings(rows):
            if contract not in self.of_member[member]:
                _forget_delivered(self.of_member[member], now)
            self.of_member[member][contract] = holding

    def carry_out(self, turn: Turn, request: object) -> None:
        """No lower app asks anything of the positions."""

    def write(self, turn: Turn) -> None:
        POSITIONS.write([(m, c, self.of_member[m][c].net, turn.next_seq - 1) for m, c in self._unwritten])
        self._unwritten.clear()

    @staticmethod
    def _first(turn: Turn, own: dict[int, Holding], contract_id: int) -> Holding:
        _forget_delivered(own, turn.head.at)
        contract = turn.reference(Listing).contracts[contract_id]
        return Holding(contract.product.id, contract.minutes, contract.delivery_start + contract.minutes * MINUTE, 0)


def _forget_delivered(own: dict[int, Holding], now: datetime) -> None:
    for contract in [contract for contract, holding in own.items() if holding.delivery_end <= now]:
        del own[contract]
