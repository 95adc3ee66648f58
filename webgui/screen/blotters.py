"""A member's side of the screen: its open orders, its trades, the offers made to it, and its positions."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Max, Q, Sum

from base.clock import to_ms
from base.units import price_text, quantity_text
from base.wire import plain
from journal.queries import head_seq
from markets.listing import ListedContract, Listing
from markets.models import Contract
from trading import models, queries, shapes
from trading.order import ACTIVE
from trading.trade import BOOK, STANDS, UNDONE
from webgui.screen.seat import Seat, View

MAX_ORDERS = 200
MAX_TRADES = 100
MAX_OFFERS = 100


class Orders:
    """Reads whole only the rows that have changed, as a member's bots may keep the list in constant motion."""

    def __init__(self) -> None:
        self._shown: dict[int, shapes.Order] = {}

    def read(self, seat: Seat, view: View) -> tuple[dict[int, shapes.Order], bool]:
        """The newest open orders, and whether there are more."""
        rows = queries.orders_seen_by(seat.member) & queries.live_orders()
        if view.orders == "mine":
            rows = rows.filter(user=(seat.trader or seat.caller).code)
        elif view.orders == "contract":
            rows = rows.filter(contract=view.contract or 0, market_area=seat.market_area)
        found = list(rows.order_by("-id").values_list("id", "revision")[: MAX_ORDERS + 1])
        newest, known = found[:MAX_ORDERS], self._shown
        if changed := [order for order, revision in newest if order not in known or known[order].revision != revision]:
            known = known | {
                o.id: shapes.show_order(o) for o in queries.orders_of(models.Order.objects.filter(id__in=changed))
            }
        self._shown = {order: known[order] for order, _ in newest}
        return self._shown, len(found) > MAX_ORDERS


class Trades:
    """Likewise."""

    def __init__(self, member: str) -> None:
        self._member = member
        self._shown: dict[int, dict[str, Any]] = {}

    def read(self, listing: Listing) -> dict[int, dict[str, Any]]:
        # One query for each side walks its index. With OR, the database would sort all of the member's trades.
        sides = [Q(buy_member=self._member), Q(sell_member=self._member)] if self._member else [Q()]
        rows = models.Trade.objects.order_by("-id").values_list("id", "revision")
        newest = sorted({row for side in sides for row in rows.filter(side)[:MAX_TRADES]}, reverse=True)[:MAX_TRADES]
        known = self._shown
        if changed := [id_ for id_, revision in newest if id_ not in known or known[id_]["revision"] != revision]:
            whole = models.Trade.objects.filter(id__in=changed).select_related("contract", "last_contract")
            known = known | {row.id: self._show(listing, row) for row in whole}
        self._shown = {trade: known[trade] for trade, _ in newest}
        return self._shown

    def _show(self, listing: Listing, row: models.Trade) -> dict[str, Any]:
        """With its contract's name, as a trade outlives the contract's place on the screen."""
        product = listing.products[row.contract.product_id]
        recall_until = min(
            row.executed_at + timedelta(minutes=product.recall_minutes),
            ListedContract.of(row.contract, listing.products).recalls_end_at,
            row.contract.closes_at,
        )
        return dict(plain(queries.show_trade(row, to_member=self._member))) | {
            "name": row.contract.name,
            "last_name": row.last_contract and row.last_contract.name,
            "product": product.name,
            "currency": product.currency,
            "tick": price_text(product.tick),
            "recall_until": to_ms(recall_until) if (row.type, row.state) == (BOOK, STANDS) else None,
        }


def offers(member: str) -> dict[int, shapes.Offer]:
    """Those that wait for the member's answer; with no member, for anyone's."""
    rows = queries.offers_seen_by(member).filter(state=ACTIVE)
    rows = rows.filter(counterparty__member=member) if member else rows
    return {order.id: shapes.show_offer(order) for order in queries.orders_of(rows.order_by("-id")[:MAX_OFFERS])}


def names(listing: Listing, rows: Iterable[shapes.Order | shapes.Offer]) -> dict[int, tuple[str, ...]]:
    """The name, product, currency and tick of the contracts in these rows, which may be of any area."""
    asked = {contract for row in rows for contract in (row.contract, row.last_contract) if contract}
    listed = [listing.contracts[contract] for contract in asked & listing.contracts.keys()]
    return {c.id: (c.name, c.product.name, c.product.currency, price_text(c.product.tick)) for c in listed}


class Positions:
    """What a member has bought less what it has sold, in one delivery area. Each call adds only the newer trades."""

    def __init__(self, member: str, area: str) -> None:
        self._member, self._area = member, area
        self._net: Counter[tuple[int, datetime, int]] = Counter()
        """By product, start and minutes of the delivery."""
        self._last_id = 0
        self._seq = 0

    def read(self, listing: Listing) -> dict[int, str]:
        """A block counts in each of its contracts that is still open."""
        self._add_up()
        by_product: dict[int, dict[datetime, list[tuple[int, datetime]]]] = {}
        for contract in listing.contracts.values():
            starts = by_product.setdefault(contract.product.id, {})
            starts.setdefault(contract.delivery_start, []).append((contract.id, contract.delivery_end))
        held: Counter[int] = Counter()
        for (product, start, minutes), net in self._net.items():
            starts, end = by_product.get(product, {}), start + timedelta(minutes=minutes)
            if own := [id_ for id_, ends in starts.get(start, ()) if ends == end]:
                held[own[0]] += net
            else:
                held.update(
                    {id_: net for at, some in starts.items() for id_, ends in some if start <= at and ends <= end}
                )
        return {contract: quantity_text(net) for contract, net in held.items() if net}

    def _add_up(self) -> None:
        rows = models.Trade.objects.exclude(state__in=UNDONE)
        if self._last_id and not queries.undone_after(self._seq).exists():
            rows = rows.filter(id__gt=self._last_id)
        else:
            self._net.clear()
            still_open = Contract.objects.filter(state=Contract.State.OPEN)
            rows = rows.filter(Q(contract__in=still_open) | Q(last_contract__in=still_open))
        self._seq, self._last_id = head_seq(), models.Trade.objects.aggregate(last=Max("id"))["last"] or 0
        for side, sign in (("buy", 1), ("sell", -1)):
            own = rows.filter(**{f"{side}_member": self._member, f"{side}_area": self._area})
            deliveries = own.values_list("contract__product", "contract__delivery_start", "minutes")
            for product, start, minutes, quantity in deliveries.annotate(Sum("quantity")):
                self._net[product, start, minutes] += sign * quantity
