"""This module serves `OrdrModify`. Only a turn knows which order has an M7 id, so the list is translated there."""

from collections.abc import Sequence
from typing import Annotated, Any

from msgspec import UNSET, Meta, field

from base.errors import INVALID_FIELD, MISSING_FIELD, Refusal
from journal.turn import Turn
from markets.listing import Listing
from members.directory import Directory
from messages.refusals import FIXED_FIELD
from pmi.messages.orders import refusals, terms
from pmi.messages.orders.reports import label_of
from pmi.messages.orders.submission import Named, OrderList
from pmi.messages.orders.terms import Place, Terms, amount, one_of
from pmi.requests import Answer, Request
from pmi.wire.reading import Asked, Int, Long, Name, Shape
from trading.book.order import BLOCK, ICEBERG, INDICATIVE, LIMIT, STOP, Order
from trading.book.order_types import RESTRICTIONS
from trading.commands import Item, ModifyItem, SwitchItem
from trading.engine.order_store import OrderStore
from trading.engine.rounds import is_any_pending
from trading.gateway.waiting import is_held_by_round
from trading.refusals import UNKNOWN_ORDER

SWITCHES: dict[str, Any] = {"ACTI": "activate", "DEAC": "hibernate", "DELE": "delete"}


class Ordr(Terms, frozen=True, kw_only=True):
    ordr_id: Long
    revision_no: Long
    # The schema requires these three, but bots leave them out of all but a modification.
    px: Long | None = None
    qty: Int | None = None
    type: Name | None = None


class OrdrList(Shape, frozen=True, kw_only=True):
    orders: Annotated[list[Ordr], Meta(min_length=1)] = field(name="Ordr")


class OrdrModify(Asked, frozen=True, kw_only=True):
    ordr_list: OrdrList = field(name="OrdrList")
    ordr_mod_type: Name


async def modify(request: Request, asked: OrdrModify) -> Answer:
    if asked.ordr_mod_type == "MODI":
        for sent in asked.ordr_list.orders:
            if missing := [name for name in ("px", "qty", "type") if getattr(sent, name) is None]:
                raise MISSING_FIELD(field=missing[0], entity="Ordr")
    return Changes(request, asked).start()


class Changes(OrderList):
    def __init__(self, request: Request, asked: OrdrModify) -> None:
        super().__init__(request, asked.header)
        self._sent, self._kind = asked.ordr_list.orders, asked.ordr_mod_type
        self._named = [Named(sent.ordr_id, sent.revision_no) for sent in self._sent]

    @property
    def size(self) -> int:
        return len(self._sent)

    def start(self) -> Answer:
        if self._kind in SWITCHES:
            return self.submit_list([SwitchItem(action=SWITCHES[self._kind], id=0)] * self.size, "NONE")
        if self._kind != "MODI":
            return self.submit("modify", refusals.UNKNOWN_MODIFICATION(field="ordrModType", state=self._kind))
        for index, sent in enumerate(self._sent):
            try:
                one_of(sent.ordr_exe_restriction or "NON", RESTRICTIONS, "ordrExeRestriction")
                terms.valid_until(sent)
            except Refusal as fault:
                fault.index = index
                return self.submit("modify", fault)
        return self.submit_list([ModifyItem(action="modify", id=0)] * self.size, "NONE")

    def must_wait(self, turn: Turn) -> bool:
        if not is_any_pending(turn):
            return False
        own_ids = turn.live_state(OrderStore).live.id_of_m7_id
        named = (SwitchItem(action="delete", id=own_ids.get(each.id, each.id)) for each in self._named)
        return any(is_held_by_round(turn, item, self.member) for item in named)

    def items(self, turn: Turn) -> Sequence[Item | Refusal]:
        items: list[Item | Refusal] = []
        modified: set[int] = set()
        seen = turn.reference(Directory).users[self.user].with_clients
        for index, sent in enumerate(self._sent):
            named = self._named[index].found_in(turn)
            try:
                if not named.order or not seen.has_group(named.order.member_id, named.order.group_id):
                    raise UNKNOWN_ORDER(order=named.id)
                self._named[index] = named
                if named.id in modified:  # The earlier change may replace the id, after this has been looked up.
                    raise INVALID_FIELD(field="ordrId", cause="an earlier order of this list has the same")
                items.append(self._translate(turn, sent, named, named.order))
                if self._kind == "MODI":
                    modified.add(named.id)
            except Refusal as refusal:
                items.append(refusal.with_traceback(None))
        return items

    def describe(self, index: int, refusal: Refusal) -> tuple[str | None, dict[str, object]]:
        sent, named = self._sent[index], self._named[index]
        is_seen = named.order and (not self.member or named.order.group_id in self.caller.groups)
        stored = label_of(named.order) if named.order and is_seen else None
        return sent.cl_ordr_id or stored, named.slots(refusal)

    def _translate(self, turn: Turn, sent: Ordr, named: Named, order: Order) -> Item:
        which: dict[str, Any] = {"id": order.id, "revision": named.own_revision, "on_behalf_of": self.on_behalf_of}
        if self._kind in SWITCHES:
            return SwitchItem(action=SWITCHES[self._kind], **which)
        if sent.type not in _letters_of(order):
            raise FIXED_FIELD(field="type", cause=": delete the order and enter another")
        if order.type == INDICATIVE and sent.validity_res == "NON":
            raise refusals.INDICATIVE_WITHOUT_VALIDITY(field="validityRes")
        if sent.aot:
            raise refusals.NO_TRANSFER(field="aot")
        return ModifyItem(action="modify", **which, **_changes(turn.reference(Listing), sent, order))


def _letters_of(order: Order) -> set[str]:
    """A bot may still hold the type that it entered: that of a stop which has been triggered, or of an offer."""
    entered = [STOP] if order.stop_price is not None else [LIMIT, BLOCK] if order.counterparty_id else []
    return {terms.letter_of(kind) for kind in (order.type, *entered)}


def _changes(listing: Listing, sent: Ordr, order: Order) -> dict[str, Any]:
    """Give what differs from the order. Bots resend all its terms, and a 0 for those that its type lacks."""
    assert sent.px is not None and sent.qty is not None  # noqa: PT018
    prices, quantities = Place.of(listing, order.contract_id).shifts
    step = (sent.ppd or 0) if order.type == ICEBERG else sent.ppd  # The schema takes a missing step for 0.
    sent_amounts = (
        ("price", prices, sent.px, "px"),
        ("quantity", quantities, sent.qty, "qty"),
        ("peak", quantities, sent.display_qty or None, "displayQty"),
        ("peak_price_delta", prices, step, "ppd"),
        ("stop_price", prices, sent.stop_px, "stopPx"),
    )
    read = {name: amount(shift, value, theirs) for name, shift, value, theirs in sent_amounts if value is not None}
    changes: dict[str, Any] = {name: new for name, new in read.items() if new.millionths != getattr(order, name)}
    until, restriction = terms.valid_until(sent), sent.ordr_exe_restriction
    means_whole = order.last_contract_id and restriction in ("NON", "AON")
    return changes | {
        "valid_until": until if sent.validity_res and until != order.valid_until else UNSET,
        "restriction": None if means_whole else restriction or None,
        "text": sent.txt,
        "label": sent.cl_ordr_id or None,
    }
