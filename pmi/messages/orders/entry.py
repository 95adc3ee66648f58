"""This module serves `OrdrEntry`, which enters one order or a basket."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any

from msgspec import Meta, field

from base.errors import MISSING_FIELD, Refusal
from base.wire import Amount
from journal.turn import Turn
from markets.listing import Listing
from markets.refusals import UNKNOWN_CONTRACT, UNKNOWN_PRODUCT
from pmi.messages.orders import lifts, refusals, terms
from pmi.messages.orders.submission import OrderList
from pmi.messages.orders.terms import AccountId, AreaId, Place, Terms, amount, one_of
from pmi.requests import Answer, Request
from pmi.wire.reading import Asked, Int, Long, Name, Shape, in_utc
from trading.book.order import ACTIVE, BLOCK, BUY, HIBERNATED, ICEBERG, INDICATIVE, LIFT, LIMIT, OTC, SELL, STOP
from trading.book.order_types import RESTRICTIONS
from trading.book.refusals import LIFT_DATED
from trading.commands import Item, NewOrder
from trading.orders.baskets import MAX_ITEMS
from trading.orders.lifts import NO_ORDER
from trading.refusals import BLOCK_MISFITS, NO_AREA, NO_CONTRACT, NO_COUNTERPARTY, NO_EXECUTION, NO_PEAK, NO_STOP_PRICE

_UNTRANSLATED = NewOrder(contract=0, area="", side=BUY, price=Amount(0), quantity=Amount(0))
"""This takes the place of an order that is refused in translation, so that the gateway counts it."""


class Ordr(Terms, frozen=True, kw_only=True):
    acct_id: AccountId
    clearing_acct_type: Name
    side: Name
    type: Name
    px: Long
    qty: Int
    contract_id: Long | None = None
    prod: Name | None = None
    dlvry_start: datetime | None = None
    dlvry_end: datetime | None = None
    dlvry_area_id: AreaId | None = None
    state: Name = ACTIVE
    pre_arranged: bool = False
    pre_arranged_acct: AccountId | None = None
    ordr_id: Long | None = None
    """This is not in the schema. It names the order that a lift takes."""


class OrdrList(Shape, frozen=True, kw_only=True):
    orders: Annotated[list[Ordr], Meta(min_length=1)] = field(name="Ordr")


class OrdrEntry(Asked, frozen=True, kw_only=True):
    ordr_list: OrdrList = field(name="OrdrList")
    list_exec_inst: Name | None = None


async def enter(request: Request, asked: OrdrEntry) -> Answer:
    return Entry(request, asked).start()


class Entry(OrderList):
    def __init__(self, request: Request, asked: OrdrEntry) -> None:
        super().__init__(request, asked.header)
        self._sent, self.list_exec_inst = asked.ordr_list.orders, asked.list_exec_inst
        self._listing = request.references[Listing]
        self._items: list[Item | Refusal] = []

    @property
    def size(self) -> int:
        return len(self._sent)

    def start(self) -> Answer:
        if self.list_exec_inst not in (None, "NONE", "VALID", "LNKD"):
            return self.submit("enter", NO_EXECUTION(field="listExecInst"))
        for index, sent in enumerate(self._sent):
            try:
                _validate(sent)
            except Refusal as fault:
                fault.index = index
                return self.submit("enter", fault)
        if self.size > MAX_ITEMS:  # The basket will be refused for its size, so none of it is worth translating.
            return self.submit_list([_UNTRANSLATED] * self.size, "NONE")
        for index, sent in enumerate(self._sent):
            try:
                self._items.append(self._translate(sent))
            except Refusal as refusal:
                if refusal.reason is NO_AREA:
                    refusal.index = index
                    return self.submit("enter", refusal)
                self._items.append(refusal.with_traceback(None))
        counted = [_UNTRANSLATED if isinstance(item, Refusal) else item for item in self._items]
        return self.submit_list(counted, self.list_exec_inst or "NONE")

    def items(self, turn: Turn) -> Sequence[Item | Refusal]:
        return [
            lifts.aimed(turn, item, sent.ordr_id) if isinstance(item, NewOrder) and item.type == LIFT else item
            for item, sent in zip(self._items, self._sent, strict=True)
        ]

    def describe(self, index: int, refusal: Refusal) -> tuple[str | None, dict[str, object]]:
        sent = self._sent[index]
        slots: dict[str, object] = {"type": sent.type}
        if sent.contract_id and "contract" in refusal.slots:
            slots["contract"] = sent.contract_id
        return sent.cl_ordr_id, slots

    def _translate(self, sent: Ordr) -> NewOrder:
        listing, names = self._listing, self.names
        place = Place.of(listing, sent.contract_id) if sent.contract_id else self._span(sent)
        if reason := terms.LACKING.get(sent.type):
            raise reason(field="type", product=place.product.name if place.product else "This exchange")
        if sent.aot:
            raise refusals.NO_TRANSFER(field="aot")
        if sent.dlvry_area_id:
            area = terms.area_named(names, listing, sent.dlvry_area_id)
        else:
            area = terms.only_area(listing, place.product, user=self.on_behalf_of or self.user, group=sent.acct_id)
        kind, (prices, quantities) = _type_of(sent), place.shifts
        more: dict[str, Any] = terms.clearing(
            names, place.product, sent.clearing_acct_type, sent.houses[0].clg_acct_id if sent.houses else None
        )
        if kind == INDICATIVE and sent.validity_res == "NON":
            raise refusals.INDICATIVE_WITHOUT_VALIDITY(field="validityRes")
        if kind == LIFT and sent.validity_res not in (None, "NON"):
            raise LIFT_DATED(field="validityRes")
        if kind == BLOCK and not place.last_contract:
            raise BLOCK_MISFITS(field="contract", cause="this one names a single contract")
        return NewOrder(
            contract=place.contract,
            last_contract=place.last_contract,
            area=area,
            side=sent.side,  # type: ignore[arg-type]
            type=kind,
            price=amount(prices, sent.px, "px"),
            quantity=amount(quantities, sent.qty, "qty"),
            peak=None if sent.display_qty is None else amount(quantities, sent.display_qty, "displayQty"),
            peak_price_delta=None if sent.ppd is None else amount(prices, sent.ppd, "ppd"),
            stop_price=None if sent.stop_px is None else amount(prices, sent.stop_px, "stopPx"),
            restriction=sent.ordr_exe_restriction or "NON",
            state=sent.state,  # type: ignore[arg-type]
            valid_until=terms.valid_until(sent),
            balancing_group=sent.acct_id,
            counterparty=sent.pre_arranged_acct or None,
            text=sent.txt,
            label=sent.cl_ordr_id or None,
            lifts=NO_ORDER if kind == LIFT else None,  # Only a turn can find the order.
            on_behalf_of=self.on_behalf_of,
            **more,
        )

    def _span(self, sent: Ordr) -> Place:
        """Find the contracts with which a user-defined delivery starts and ends."""
        assert sent.prod and sent.dlvry_start and sent.dlvry_end  # noqa: PT018
        name, start, end = self.names.products.ours.get(sent.prod), in_utc(sent.dlvry_start), in_utc(sent.dlvry_end)
        if not (product := next((each for each in self._listing.offered if each.name == name), None)):
            raise UNKNOWN_PRODUCT(field="prod", product=sent.prod)
        own = [contract for contract in self._listing.contracts.values() if contract.product is product]
        firsts = [contract for contract in own if contract.delivery_start == start]
        lasts = [contract for contract in own if contract.delivery_end == end]
        if not firsts or not lasts:
            missing = f"that ends at {end.isoformat()}" if firsts else f"that starts at {start.isoformat()}"
            raise UNKNOWN_CONTRACT(field="contract", contract=f"of {sent.prod} {missing}")
        if exact := [contract for contract in firsts if contract in lasts]:
            return Place(exact[0].id, None, product)
        return Place(firsts[0].id, lasts[-1].id, product)


def _type_of(sent: Ordr) -> str:
    kind = terms.TYPES[sent.type]
    return OTC if sent.pre_arranged and kind in (LIMIT, BLOCK) else kind


def _validate(sent: Ordr) -> None:
    """This is M7's basic business validation, which looks at nothing but the message."""
    one_of(sent.side, (BUY, SELL), "side")
    one_of(sent.state, (ACTIVE, HIBERNATED), "state")
    one_of(sent.ordr_exe_restriction or "NON", RESTRICTIONS, "ordrExeRestriction")
    terms.check_account_type(sent.clearing_acct_type)
    terms.valid_until(sent)
    if not sent.acct_id:
        raise MISSING_FIELD(field="acctId")
    if not sent.contract_id and not (sent.prod and sent.dlvry_start and sent.dlvry_end):
        raise NO_CONTRACT(field="contractId, or prod with dlvryStart and dlvryEnd,")
    if sent.type in terms.LACKING:
        return
    if sent.type not in terms.TYPES:
        raise refusals.UNKNOWN_TYPE(field="type", type=sent.type)
    kind = _type_of(sent)
    if kind == STOP and sent.stop_px is None:
        raise NO_STOP_PRICE(field="stop_price")
    if kind == ICEBERG and sent.display_qty is None:
        raise NO_PEAK(field="peak")
    if (kind == OTC or (sent.pre_arranged and kind in (ICEBERG, STOP))) and not sent.pre_arranged_acct:
        raise NO_COUNTERPARTY(field="counterparty")
