"""The blotters show a member its open orders, its trades, and the offers made to it."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django.db.models import F
from msgspec.structs import asdict

from base.clock import to_ms
from base.units import price_text, quantity_text
from base.wire import plain
from markets.listing import ListedContract, Listing
from markets.phases import AUCTION
from members.visibility import MemberSet
from trading import models, queries, schemas
from trading.book.order import ACTIVE, QUOTE
from trading.book.trade import BOOK, STANDS
from trading.orders.counterparties import accepting_areas
from webgui.trading.screen.context import ScreenContext, View

MAX_ORDERS = 200
MAX_TRADES = 100
MAX_OFFERS = 100


class Orders:
    """Only the orders that have changed are read whole, as a member's bots may keep the list in constant motion."""

    def __init__(self) -> None:
        self._shown: dict[int, schemas.Order] = {}

    def read(self, context: ScreenContext, view: View) -> tuple[dict[int, schemas.Order], bool]:
        """Give the newest open orders, and whether there are more."""
        rows = queries.orders_seen_by(context.visible) & queries.live_orders()
        if view.orders == "mine":
            rows = rows.filter(user=(context.trader or context.caller).code)
        elif view.orders == "contract":
            rows = rows.filter(contract=view.contract or 0, market_area=context.market_area)
        found = list(rows.order_by("-id").values_list("id", "revision")[: MAX_ORDERS + 1])
        newest, known = found[:MAX_ORDERS], self._shown
        if changed := [order for order, revision in newest if order not in known or known[order].revision != revision]:
            known = known | {
                o.id: schemas.show_order(o) for o in queries.orders_of(models.Order.objects.filter(id__in=changed))
            }
        self._shown = {order: known[order] for order, _ in newest}
        return self._shown, len(found) > MAX_ORDERS


def own_quotes(listing: Listing, context: ScreenContext, view: View) -> list[schemas.Order]:
    """Give the sides of the trader's groups' quotes in the chosen book, which the list of orders may not reach."""
    contract = listing.contracts.get(view.contract or 0)
    if not (context.trader and contract and contract.product.allows_quotes):
        return []
    rows = (queries.orders_seen_by(context.visible) & queries.live_orders()).filter(
        type=QUOTE, contract=contract.id, market_area=context.market_area, group__in=context.trader.groups
    )
    return [schemas.show_order(order) for order in queries.orders_of(rows.order_by("id"))]


class Trades:
    """Only the trades that have changed are read whole."""

    def __init__(self, members: MemberSet) -> None:
        self._members = members
        self._shown: dict[int, dict[str, Any]] = {}

    def read(self, listing: Listing) -> dict[int, dict[str, Any]]:
        # One query for each side walks its index. With OR, the database would sort all of the member's trades.
        sides = {self._members.with_groups(f"{side}_member", f"{side}_order__group") for side in ("buy", "sell")}
        rows = models.Trade.objects.order_by("-id").values_list("id", "revision")
        newest = sorted({row for side in sides for row in rows.filter(side)[:MAX_TRADES]}, reverse=True)[:MAX_TRADES]
        known = self._shown
        if changed := [id_ for id_, revision in newest if id_ not in known or known[id_]["revision"] != revision]:
            whole = models.Trade.objects.filter(id__in=changed).select_related("contract__product", "last_contract")
            if self._members.clients:
                whole = whole.annotate(buy_group=F("buy_order__group"), sell_group=F("sell_order__group"))
            known = known | {row.id: self._show(listing, row) for row in whole}
        self._shown = {trade: known[trade] for trade, _ in newest}
        return self._shown

    def _show(self, listing: Listing, row: models.Trade) -> dict[str, Any]:
        """Show a trade with its contract's name, as a trade outlives the contract's place on the screen."""
        product = listing.products[row.contract.product_id]
        recall_until = min(
            row.executed_at + timedelta(minutes=product.recall_minutes),
            ListedContract.of(row.contract, listing.products).recalls_end_at,
            row.contract.closes_at,
        )
        may_recall = (row.type, row.state) == (BOOK, STANDS) and row.phase != AUCTION
        shown = dict(plain(queries.show_trade(row, to=self._members)))
        if self._members.clients:
            seen = [side for side in ("buy", "sell") if shown[f"{side}_order"]]
            shown["groups"] = {side: getattr(row, f"{side}_group") for side in seen}
        return shown | {
            "name": row.contract.name,
            "last_name": row.last_contract and row.last_contract.name,
            "currency": product.currency,
            "tick": price_text(product.tick),
            "closes_at": to_ms(row.contract.closes_at),
            "recall_until": to_ms(recall_until) if may_recall else None,
        }


class OpenOffer(schemas.Offer):
    areas: list[str]
    """The receiver can accept the offer in these delivery areas."""


def offers(listing: Listing, members: MemberSet) -> dict[int, OpenOffer]:
    """Give the offers that wait for an answer from one of these members."""
    rows = queries.offers_seen_by(members).filter(
        members.with_groups("counterparty__member", "counterparty"), state=ACTIVE
    )
    return {
        order.id: OpenOffer(**asdict(schemas.show_offer(order)), areas=accepting_areas(listing, order))
        for order in queries.orders_of(rows.order_by("-id")[:MAX_OFFERS])
    }


def names(listing: Listing, rows: Iterable[schemas.Order | schemas.Offer]) -> dict[int, tuple[str, ...]]:
    """Give the name, product, currency, tick and lot of the contracts in these rows, which may be of any area."""
    asked = {contract for row in rows for contract in (row.contract, row.last_contract) if contract}
    listed = [listing.contracts[contract] for contract in asked & listing.contracts.keys()]
    return {
        c.id: (c.name, c.product.name, c.product.currency, price_text(c.product.tick), quantity_text(c.product.lot))
        for c in listed
    }
