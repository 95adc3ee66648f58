"""Settlement prices: one for each book as its contract closes, again if a trade is undone, or an operator's."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Annotated

import msgspec
from django.db.models import QuerySet, Sum

from base.errors import INVALID_FIELD
from base.units import Price, price_text, rounded
from base.wire import PRINTABLE, Amount, Input
from journal import audiences
from journal.turn import Turn
from markets import topics
from markets.listing import ListedContract, ListedProduct, Listing
from markets.models import Contract
from markets.refusals import UNKNOWN_CONTRACT
from members.directory import Caller, require
from members.requests import Expire
from members.roles import Right
from messages.actions import announce
from messages.notices import CLOSING_PRICE_SET
from stream import refusals
from stream.models import SettlementPrice
from trading import models, queries
from trading.book.order import BUY, SELL
from trading.engine.order_store import OrderStore
from trading.engine.statistics import Statistics, weighted_average
from trading.engine.trade_store import PriceUndone

SETTLEMENT = "settlement"
Method = SettlementPrice.Method


class Published(msgspec.Struct):
    contract: int
    market_area: str
    price: str


class Correction(Input, frozen=True):
    price: Amount
    reason: Annotated[str, msgspec.Meta(min_length=1, max_length=250, pattern=PRINTABLE)]
    revision: Annotated[int | None, msgspec.Meta(description="Of the price that it replaces; 0 for none.")] = None


def correct(turn: Turn, *, actor: Caller, contract: int, market_area: str, correction: Correction) -> SettlementPrice:
    """Set a closed contract's price, also where it had none. No undone trade changes it after that."""
    require(turn, actor, Right.OPERATE)
    listing, closed = turn.reference(Listing), Contract.objects.filter(id=contract).first()
    if closed is None:
        raise UNKNOWN_CONTRACT(field="contract", contract=contract)
    if closed.id in listing.contracts:
        raise refusals.NOT_SETTLED_YET(field="contract", contract=closed.name)
    product, price = listing.products[closed.product_id], correction.price.millionths
    row = SettlementPrice.objects.filter(contract=contract, market_area=market_area).first()
    if row is None and market_area not in market_areas(listing, product):
        raise refusals.NO_SUCH_BOOK(field="market_area", product=product.name, area=market_area[:80])
    row = row or _new(contract, market_area, product, closed.closes_at)
    if price is None or not product.min_price <= price <= product.max_price:
        low, high = price_text(product.min_price), price_text(product.max_price)
        raise INVALID_FIELD(field="price", cause=f"must be from {low} to {high}, with at most six decimals")
    subject = f"{product.name} {closed.name}"[:46] + f" {market_area}"
    if correction.revision not in (None, row.revision):
        raise refusals.STALE_PRICE(price=price_text(row.price) if row.revision else "none")
    old = {"price": price_text(row.price), "method": row.method} if row.revision else None
    new = {"price": price_text(price), "reason": correction.reason}
    turn.audit("settlement_price.corrected", actor=actor.code, subject=subject, old=old, new=new)
    _publish(turn, row, product, price, Method.OPERATOR)
    slots = {"product": product.name, "contract": closed.name, "market_area": market_area, "currency": product.currency}
    announce(turn, CLOSING_PRICE_SET, audiences.EVERYONE, price=price_text(price), **slots)
    return row


def settle_contract(turn: Turn, request: Expire) -> None:
    """Settle a closing contract's books, which must still hold their orders."""
    if _has_been_used(turn, request.contract):
        listing = turn.references_at_start[Listing]  # The turn's own listing would be loaded anew after each close.
        _settle(turn, listing, listing.contracts[request.contract])


def settle_again(turn: Turn, request: PriceUndone) -> None:
    turn.live_state(Settler).note(turn, request)


class Settler:
    """This live state settles a book again, when the turn writes, if one of its trades was undone."""

    def __init__(self) -> None:
        self._undone: list[PriceUndone] = []

    def catch_up(self, since_seq: int) -> None:
        """Prices live in their table alone."""

    def note(self, turn: Turn, book: PriceUndone) -> None:
        self._undone.append(book)
        turn.on_undo(self._take_back)

    def write(self, turn: Turn) -> None:
        """The trades' table is up to date by now."""
        books, self._undone = dict.fromkeys(self._undone), []
        for contract, market_area in books:
            rows = SettlementPrice.objects.filter(contract=contract, market_area=market_area)
            row = rows.exclude(method=Method.OPERATOR).select_related("contract").first()
            if row and (found := _from_trades(row)) and found != (row.price, row.method):
                _publish(turn, row, turn.reference(Listing).products[row.contract.product_id], *found)

    def _take_back(self) -> None:
        del self._undone[-1:]


def _has_been_used(turn: Turn, contract: int) -> bool:
    statistics, areas = turn.live_state(Statistics), turn.references_at_start[Listing].areas.values()
    has_traded = any(statistics.last_price(contract, area.market_area) is not None for area in areas)
    return has_traded or bool(turn.live_state(OrderStore).live.of_contract.get(contract))


def _settle(turn: Turn, listing: Listing, contract: ListedContract) -> None:
    for market_area in market_areas(listing, contract.product):
        row = _new(contract.id, market_area, contract.product, contract.closes_at)
        has_traded = turn.live_state(Statistics).last_price(contract.id, market_area) is not None
        found = _from_trades(row) if has_traded else _midpoint(turn, row)
        # A contract with many orders closes over several turns.
        if found and not SettlementPrice.objects.filter(contract=contract.id, market_area=market_area).exists():
            _publish(turn, row, contract.product, *found)


def market_areas(listing: Listing, product: ListedProduct) -> Iterable[str]:
    return sorted({listing.areas[area].market_area for area in product.areas})


def _new(contract: int, market_area: str, product: ListedProduct, closes_at: datetime) -> SettlementPrice:
    end = closes_at - timedelta(minutes=product.settlement_ends_minutes_before)
    start = end - timedelta(minutes=product.settlement_minutes)
    return SettlementPrice(contract_id=contract, market_area_id=market_area, window_start=start, window_end=end)


def _from_trades(row: SettlementPrice) -> tuple[Price, str] | None:
    trades = queries.book_trades(row.contract_id, row.market_area_id)
    if (
        price := _average(trades.filter(executed_at__gte=row.window_start, executed_at__lt=row.window_end))
    ) is not None:
        return price, Method.WINDOW
    return None if (price := _average(trades)) is None else (price, Method.ALL_TRADES)


def _average(trades: QuerySet[models.Trade]) -> Price | None:
    levels = list(trades.order_by().values_list("price").annotate(Sum("quantity")))
    return weighted_average(sum(price * volume for price, volume in levels), sum(volume for _, volume in levels))


def _midpoint(turn: Turn, row: SettlementPrice) -> tuple[Price, str] | None:
    book = turn.live_state(OrderStore).live.books.get(row.contract_id, {}).get(row.market_area_id)
    if book is None or (bid := book.best_price(BUY)) is None or (ask := book.best_price(SELL)) is None:
        return None
    # A phase may have left the book crossed, and the middle of prices that nobody could trade at says nothing.
    return (rounded(bid + ask, 2), Method.MIDPOINT) if bid < ask else None


def _publish(turn: Turn, row: SettlementPrice, product: ListedProduct, price: Price, method: str) -> None:
    row.price, row.method, row.revision, row.published_at = price, method, row.revision + 1, turn.now
    row.save()
    told = Published(row.contract_id, row.market_area_id, price_text(price))
    turn.emit(audiences.STREAM, SETTLEMENT, told, topic=topics.of_settlement(product.commodity, row.market_area_id))
