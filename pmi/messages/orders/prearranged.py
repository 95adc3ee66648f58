"""This module serves the answer to an OTC offer, and an operator's entry of a pre-arranged trade."""

from typing import Any

from msgspec import field

from base.errors import Refusal
from journal.turn import Turn
from markets.listing import Listing
from pmi.messages.orders import refusals, terms
from pmi.messages.orders.submission import Named, OrderCommand
from pmi.messages.orders.terms import AccountId, AreaId, ClientId, OrderText, Place, amount, one_of
from pmi.requests import Answer, Request
from pmi.wire.reading import Asked, Int, Long, Name, Shape
from pmi.wire.writing import Element
from trading.book.order import BUY, SELL
from trading.commands import Acceptance, OnOrder, Party, Registration
from trading.engine.order_store import OrderStore
from trading.engine.rounds import is_any_pending
from trading.gateway.waiting import is_held_by_round
from trading.refusals import UNKNOWN_OFFER

_REGISTERED = {"E": "OPT", "N": "PNC"}


class PreArrangedOrdrProcess(Asked, frozen=True, kw_only=True):
    ordr_id: Long
    revision_no: Long
    action: Name
    clearing_acct_type: Name | None = None
    dlvry_area_id: AreaId | None = None
    txt: OrderText | None = None
    cl_ordr_id: ClientId | None = None
    clg_acct_id: Int | None = None


class Side(Shape, frozen=True, kw_only=True):
    trader_user_id: Int
    acct_id: AccountId
    clearing_acct_type: Name | None = None
    dlvry_area_id: AreaId | None = None
    clg_acct_id: Int | None = None


class PrearrangedTradeEntry(Asked, frozen=True, kw_only=True):
    buy: Side = field(name="Buy")
    sell: Side = field(name="Sell")
    contract_id: Long
    px: Long
    qty: Int
    type: Name


async def process(request: Request, asked: PreArrangedOrdrProcess) -> Answer:
    pending = OfferAnswer(request, asked)
    op = "reject_offer" if asked.action == "REJ" else "accept_offer"
    try:
        one_of(asked.action, ("ACC", "REJ"), "action")
        terms.check_account_type(asked.clearing_acct_type)
    except Refusal as fault:
        return pending.submit(op, fault)
    return pending.submit(op, OnOrder())


class OfferAnswer(OrderCommand):
    """This command accepts or rejects the offer that has an M7 id in its turn."""

    def __init__(self, request: Request, asked: PreArrangedOrdrProcess) -> None:
        super().__init__(request, asked.header)
        self._asked, self._named = asked, Named(asked.ordr_id, asked.revision_no)

    def must_wait(self, turn: Turn) -> bool:
        own_id = turn.live_state(OrderStore).live.id_of_m7_id.get(self._named.id, self._named.id)
        return is_any_pending(turn) and is_held_by_round(turn, OnOrder(id=own_id), self.member)

    def carry_out(self, turn: Turn) -> object:
        asked, listing = self._asked, turn.reference(Listing)
        area = (
            asked.dlvry_area_id and asked.action == "ACC" and terms.area_named(self.names, listing, asked.dlvry_area_id)
        )
        self._named = named = self._named.found_in(turn)
        if not named.order:
            raise UNKNOWN_OFFER(order=named.id)
        which: dict[str, Any] = {
            "id": named.order.id,
            "revision": named.own_revision,
            "on_behalf_of": self.on_behalf_of,
        }
        if asked.action == "REJ":
            self.command = OnOrder(**which)
        else:
            product = Place.of(listing, named.order.contract_id).product
            which |= terms.clearing(self.names, product, asked.clearing_acct_type, asked.clg_acct_id)
            self.command = Acceptance(area=area or None, text=asked.txt, label=asked.cl_ordr_id or None, **which)
        return super().carry_out(turn)

    def errors(self, refusal: Refusal) -> list[Element]:
        return [self.error(refusal, self._asked.cl_ordr_id, **self._named.slots(refusal))]


async def register(request: Request, asked: PrearrangedTradeEntry) -> Answer:
    pending, listing = OrderCommand(request, asked.header), request.references[Listing]
    place = Place.of(listing, asked.contract_id)

    def party(side: Any, sent: Side) -> Party:
        terms.check_account_type(sent.clearing_acct_type)
        user = pending.user_named(sent.trader_user_id)
        if sent.dlvry_area_id:
            area = terms.area_named(pending.names, listing, sent.dlvry_area_id)
        else:
            area = terms.only_area(listing, place.product, user=user, group=sent.acct_id)
        clearing = terms.clearing(pending.names, place.product, sent.clearing_acct_type, sent.clg_acct_id)
        return Party(side=side, user=user, area=area, balancing_group=sent.acct_id, **clearing)

    try:
        if asked.type not in _REGISTERED:
            raise refusals.UNKNOWN_TYPE(field="type", type=asked.type)
        command = Registration(
            type=_REGISTERED[asked.type],
            contract=place.contract,
            last_contract=place.last_contract,
            price=amount(place.shifts[0], asked.px, "px"),
            quantity=amount(place.shifts[1], asked.qty, "qty"),
            orders=[party(BUY, asked.buy), party(SELL, asked.sell)],
        )
    except Refusal as fault:
        return pending.submit("register_trade", fault)
    return pending.submit("register_trade", command)
