"""This module adds every cash balance up again after risk parameters have changed.

The totals are worked out from a snapshot while trading goes on. The change's own turn adds only what has happened
since that snapshot, and then switches all members at once.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from operator import add

from msgspec.structs import replace

from base.units import Cash
from journal.database import snapshot
from journal.journal import Journal, read_head
from journal.models import Event
from journal.preparing import giving_way
from journal.turn import Turn
from markets.models import Contract
from risk.auction_cash import queries as auctions
from risk.cash_value import Valuer, valuer_of
from risk.ledger import Ledger
from risk.models import BidReservation, ExecutionCharge
from risk.policy import RiskPolicy
from risk.queries import Key
from risk.valuation import Valuation, not_prepared, prepared_part
from trading import models, queries
from trading.book.order import ACTIVE, BUY, INDICATIVE
from trading.book.trade import UNDONE
from trading.engine.order_store import OrderStore

ROWS_IN_A_TURN = 2_500
"""With more orders and trades than this, the totals are worked out before the turn."""
ROWS_AT_A_TIME = 250
_TERMS = ("contract", "minutes", "price", "quantity")
_PARTIES = ("buy_member", "buy_area", "sell_member", "sell_area")


def revalue(turn: Turn) -> None:
    """Set every balance to what its orders and trades are worth by the parameters that this turn has left.

    Auctions count as they are stored. They revalue their own rows afterwards, and add the difference.
    """
    valuation, reset_seq = Valuation.of(turn), turn.reference(RiskPolicy).reset_after_seq
    turn.write_rows()
    totals = prepared_part(turn, Totals)
    if not (totals and totals.is_for(valuation, reset_seq)):
        trades = models.Trade.objects.filter(seq__gt=reset_seq).values("id")[: ROWS_IN_A_TURN + 1].count()
        if len(turn.live_state(OrderStore).live.by_id) + trades > ROWS_IN_A_TURN:
            raise not_prepared(turn, partial(_prepare, valuation))
        totals = Totals(valuation, reset_seq)
    totals.catch_up()
    ledger = turn.live_state(Ledger)
    bids, executions = auctions.totals(BidReservation), auctions.totals(ExecutionCharge)
    for key in sorted({*ledger.balances, *totals.orders, *totals.trades}):
        orders, gross_orders = map(add, totals.orders[key], bids.get(key, (0, 0)))
        traded, gross_traded = map(add, totals.trades[key], executions.get(key, (0, 0)))
        old = ledger.balance(key)
        new = replace(old, orders=orders, gross_orders=gross_orders, trades=traded, gross_trades=gross_traded)
        if new != old:
            ledger.set(turn, key, new)
    valuation.record(turn)


def _prepare(valuation: Valuation, journal: Journal) -> "Totals":
    """Add up the totals outside a turn. A second pass adds what happened during the first, which is the long one."""
    totals = Totals(valuation, journal.refresh()[RiskPolicy].reset_after_seq)
    for _ in range(2):
        with snapshot():
            totals.catch_up()
    return totals


class Totals:
    """These are the cash and gross values of each member's active orders and counted trades, as of one event."""

    def __init__(self, valuation: Valuation, reset_seq: int) -> None:
        self.orders: dict[Key, list[Cash]] = defaultdict(lambda: [0, 0])
        self.trades: dict[Key, list[Cash]] = defaultdict(lambda: [0, 0])
        self._valuation, self._reset_seq = valuation, reset_seq
        self._seq = self._token = 0
        self._held: dict[int, tuple[Cash, Cash]] = {}
        """Each order adds this to the totals. It is kept so that the order's next revision can replace it."""
        self._product_of = cache(_product_of)
        # A cached method would make a reference cycle, which keeps all of this in memory until a full collection.
        self._currency_and_valuer = cache(partial(_currency_and_valuer, valuation, self._product_of))

    def is_for(self, valuation: Valuation, reset_seq: int) -> bool:
        is_same_history = Event.objects.filter(seq=self._seq, token=self._token).exists()
        return (self._valuation, self._reset_seq) == (valuation, reset_seq) and is_same_history

    def catch_up(self) -> None:
        """Add what the tables have gained since the last call. Call it in a snapshot, or last of all in a turn."""
        head = read_head()
        self._add_orders()
        self._add_trades()
        self._take_back_undone()
        self._seq, self._token = head.seq, head.token

    def _add_orders(self) -> None:
        since = models.Order.objects.filter(changed_seq__gt=self._seq).exclude(type=INDICATIVE)
        changed = since if self._seq else queries.firm_orders()
        rows = changed.values_list("id", "state", "side", "member", "area", *_TERMS).iterator(ROWS_AT_A_TIME)
        for order, state, side, member, area, contract, minutes, price, quantity in giving_way(rows):
            currency, valuer = self._currency_and_valuer(contract, area, minutes)
            total, (old_value, old_gross) = self.orders[member, currency], self._held.pop(order, (0, 0))
            value = gross = 0
            if state == ACTIVE:
                value, gross = self._held[order] = valuer.held(is_buy=side == BUY, price=price, quantity=quantity)
            total[0] += value - old_value
            total[1] += gross - old_gross

    def _add_trades(self) -> None:
        made = models.Trade.objects.filter(seq__gt=max(self._seq, self._reset_seq)).exclude(state__in=UNDONE)
        for row in giving_way(made.values_list(*_PARTIES, *_TERMS).iterator(ROWS_AT_A_TIME)):
            self._count(1, *row)

    def _take_back_undone(self) -> None:
        """A trade from before the reset is credited what it was last charged, and that adds to the gross."""
        for trade in queries.undone_after(max(self._seq, self._reset_seq)):
            if trade.seq <= self._reset_seq:
                _, currency = self._product_of(trade.contract_id)
                for member, value in ((trade.buy_member_id, trade.buy_value), (trade.sell_member_id, trade.sell_value)):
                    self.trades[member, currency][0] -= value
                    self.trades[member, currency][1] += abs(value)
            elif trade.seq <= self._seq:
                self._count(-1, *map(trade.serializable_value, (*_PARTIES, *_TERMS)))

    def _count(
        self,
        sign: int,
        buyer: str,
        buy_area: str,
        seller: str,
        sell_area: str,
        contract: int,
        minutes: int,
        price: int,
        quantity: int,
    ) -> None:
        for is_buy, member, area in ((True, buyer, buy_area), (False, seller, sell_area)):
            currency, valuer = self._currency_and_valuer(contract, area, minutes)
            value = valuer.value(is_trade=True, is_buy=is_buy, price=price, quantity=quantity)
            total = self.trades[member, currency]
            total[0] += sign * value
            total[1] += sign * abs(value)


def _currency_and_valuer(
    valuation: Valuation, product_of: Callable[[int], tuple[str, str]], contract: int, area: str, minutes: int
) -> tuple[str, Valuer]:
    product, currency = product_of(contract)
    return currency, valuer_of(valuation.parameters(product, area), minutes)


def _product_of(contract: int) -> tuple[str, str]:
    """Give the name and the currency of a contract's product."""
    return Contract.objects.values_list("product__name", "product__currency").get(id=contract)
