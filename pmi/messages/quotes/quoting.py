"""This module serves `QuoteReq`, which replaces one quote."""

from msgspec import field

from base.errors import MISSING_FIELD, Refusal
from markets.listing import Listing
from members.directory import Directory
from pmi.messages.orders import refusals, terms
from pmi.messages.orders.submission import OrderCommand
from pmi.messages.orders.terms import AccountId, AreaId, ClientId, Place, amount
from pmi.requests import Answer, Request
from pmi.wire.reading import Asked, Int, Long, Shape
from pmi.wire.writing import Element, element
from trading.quotes.commands import QuotedSide, Quotes, SentQuote


class Quote(Shape, frozen=True, kw_only=True):
    contract_id: Long
    buy_px: Long | None = None
    buy_qty: Int | None = None
    sell_px: Long | None = None
    sell_qty: Int | None = None
    dlvry_area_id: AreaId | None = None
    """The schema admits further attributes here. This one and the next two are those of its `QuoteType`."""
    cl_ordr_id: ClientId | None = None
    indicative: bool = False
    acct_id: AccountId | None = None


class QuoteReq(Asked, frozen=True, kw_only=True):
    quote: Quote = field(name="QuoteReq")


async def quote(request: Request, asked: QuoteReq) -> Answer:
    pending = _Quoting(request, asked)
    try:
        command = pending.translate()
    except Refusal as fault:
        return pending.submit("quote", fault)
    return pending.submit("quote", command)


class _Quoting(OrderCommand):
    def __init__(self, request: Request, asked: QuoteReq) -> None:
        super().__init__(request, asked.header)
        self._sent = asked.quote

    def translate(self) -> Quotes:
        sent, references = self._sent, self.request.references
        listing, user = references[Listing], self.on_behalf_of or self.user
        place = Place.of(listing, sent.contract_id)
        if sent.indicative:
            product = place.product.name if place.product else "This exchange"
            raise refusals.NO_INDICATIVE_QUOTES(field="indicative", product=product)
        if sent.dlvry_area_id:
            area = terms.area_named(self.names, listing, sent.dlvry_area_id)
        else:
            group = sent.acct_id or references[Directory].users.get(user, self.caller).default_group
            area = terms.only_area(listing, place.product, user=user, group=group)
        quoted = SentQuote(
            contract=sent.contract_id,
            area=area,
            bid=_side(place, "buy", sent.buy_px, sent.buy_qty),
            ask=_side(place, "sell", sent.sell_px, sent.sell_qty),
            label=sent.cl_ordr_id or None,
        )
        return Quotes(quotes=[quoted], balancing_group=sent.acct_id or None, on_behalf_of=self.on_behalf_of)

    def responses(self) -> list[Element]:
        if self.refusal:
            return super().responses()
        sent = self._sent
        sides = {"buyPx": sent.buy_px, "buyQty": sent.buy_qty, "sellPx": sent.sell_px, "sellQty": sent.sell_qty}
        return [element("QuoteResp", element("QuoteReq", contractId=sent.contract_id, **sides))]

    def errors(self, refusal: Refusal) -> list[Element]:
        return [self.error(refusal, self._sent.cl_ordr_id, contract=self._sent.contract_id)]


def _side(place: Place, name: str, px: int | None, qty: int | None) -> QuotedSide | None:
    """A price without a quantity is refused, as it would otherwise withdraw the side that it seems to move."""
    if px is not None and qty is None:
        raise MISSING_FIELD(field=f"{name}Qty")
    if not qty:
        return None
    if px is None:
        raise MISSING_FIELD(field=f"{name}Px")
    prices, quantities = place.shifts
    return QuotedSide(price=amount(prices, px, f"{name}Px"), quantity=amount(quantities, qty, f"{name}Qty"))
