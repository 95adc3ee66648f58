"""An order message becomes one command of the gateway, whose refusals name each order as its sender knows it."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from msgspec.structs import replace

from base.errors import Refusal
from journal.job import Unfinished
from journal.turn import Turn
from pmi.commands import RequestedCommand
from pmi.messages.orders.broadcasts import ExecutionReports
from pmi.messages.orders.causes import Cause
from pmi.messages.orders.refusals import REFUSED_WITH_LIST
from pmi.requests import Request, Submitted
from pmi.wire.reading import Header
from pmi.wire.writing import Element
from trading import refusals
from trading.book.order import ENDED, Order
from trading.commands import Basket, Item, NewOrder
from trading.engine.order_store import OrderStore
from trading.orders import baskets, renewals


class OrderCommand(RequestedCommand):
    """This command notes its events for the execution reports."""

    list_exec_inst: str | None = None

    def run(self, turn: Turn) -> object:
        return self._noted(super().run, turn)

    def _noted(self, work: Callable[[Turn], object], turn: Turn) -> object:
        first_seq, request = turn.next_seq, self.request
        outcome = work(turn)
        if turn.next_seq > first_seq:
            echoed = request.incoming.correlation_id, request.client_data, self.list_exec_inst
            cause = Cause(first_seq, turn.next_seq - 1, turn.events[-1].token, self.member, *echoed)
            request.context.part(ExecutionReports).causes.note(cause)
        if isinstance(outcome, Unfinished):
            return outcome._replace(go_on=partial(self._noted, outcome.go_on))
        return outcome


class Named(NamedTuple):
    """A request names an order with these, and `order` is that order as the request's turn found it."""

    id: int
    revision: int
    order: Order | None = None

    def found_in(self, turn: Turn) -> "Named":
        """Only an order's present id finds it. Ended orders are not kept by their renewed ids."""
        store = turn.live_state(OrderStore)
        order_id = store.live.id_of_m7_id.get(self.id) if self.id > renewals.FIRST_ID else self.id
        order = store.find(order_id) if order_id else None
        return Named(self.id, self.revision, order if order and (order.m7_id or order.id) == self.id else None)

    @property
    def own_revision(self) -> int:
        assert self.order
        return self.revision + renewals.earlier_revisions(self.order)

    def slots(self, refusal: Refusal) -> dict[str, object]:
        """Give a refusal's slots about this order in M7's ids and revisions."""
        if refusal.reason is refusals.SELF_TRADE:
            return {}
        slots: dict[str, object] = {"order": self.id, "sent": self.revision}
        if self.order and isinstance(current := refusal.slots.get("current"), int):
            slots["current"] = current - renewals.earlier_revisions(self.order)
        return slots | ({"state": ENDED} if refusal.reason.code in (1048, 1089) else {})


class OrderList(OrderCommand):
    """This command carries out a list of orders. One that cannot be translated is refused like any other of them."""

    def __init__(self, request: Request, header: Header) -> None:
        super().__init__(request, header)
        self._refused: list[Refusal] = []

    def items(self, turn: Turn) -> Sequence[Item | Refusal]:
        """Give each order of the list as the turn is to carry it out."""
        raise NotImplementedError

    def describe(self, index: int, refusal: Refusal) -> tuple[str | None, dict[str, object]]:
        """Give an order's `clOrdrId`, and what it adds to its refusal's slots."""
        raise NotImplementedError

    def submit_list(self, items: list[Item], execution: Any) -> Submitted:
        """Submit the list as far as it is known before its turn, which is enough to count it and to queue it."""
        if len(items) == 1 and execution != "LNKD":
            return self.submit("enter" if isinstance(items[0], NewOrder) else items[0].action, items[0])
        return self.submit("basket", Basket(execution=execution, items=items, on_behalf_of=self.on_behalf_of))

    def carry_out(self, turn: Turn) -> object:
        self._refused = []
        try:
            if isinstance(self.command, Basket):
                return self._carry_out_all(turn, self.command)
            (item,) = self.items(turn)
            if isinstance(item, Refusal):
                raise item
            return self._answer(self.operation.action(turn, actor=self.caller, command=item))
        except Refusal as refusal:
            _rename_own_orders(turn, (refusal, *refusal.further))
            raise

    def _carry_out_all(self, turn: Turn, basket: Basket) -> object:
        baskets.check_size(basket, baskets.MAX_ITEMS)
        items, places, refused = list[Item](), list[int](), list[Refusal]()
        for index, item in enumerate(self.items(turn)):
            if isinstance(item, Refusal):
                item.index = index
                refused.append(item)
            else:
                items.append(item)
                places.append(index)
        if refused and (basket.execution != "NONE" or not items):
            raise baskets.BasketRefused(refused)
        outcomes = baskets.run(turn, actor=self.caller, command=replace(basket, items=items))
        for refusal in outcomes.refusals:
            refusal.index = places[refusal.index or 0]
        _rename_own_orders(turn, outcomes.refusals)
        self._refused = sorted([*refused, *outcomes.refusals], key=lambda refusal: refusal.index or 0)
        return self._answer(outcomes)

    def refusals(self) -> list[Refusal]:
        """Activating an order that is active does nothing in M7, and is no error."""
        found = super().refusals() or self._refused
        return [
            each for each in (*found, *self._refused_with_fault()) if each.reason is not refusals.ORDER_ALREADY_ACTIVE
        ]

    def _refused_with_fault(self) -> Iterator[Refusal]:
        """One order's fault can refuse a list of independent ones. A bot would take those not named for accepted."""
        if self.fault and self.refusal is self.fault and self.list_exec_inst in (None, "NONE"):
            for index in range(min(self.size, baskets.MAX_ITEMS)):
                other = REFUSED_WITH_LIST()
                if self.fault.index not in (None, index) and self.describe(index, other)[0]:
                    other.index = index
                    yield other

    def errors(self, refusal: Refusal) -> list[Element]:
        """A refusal of the whole list is given once for each order, as bots find their orders by `clOrdrId`."""
        indexes = range(min(self.size, baskets.MAX_ITEMS)) if refusal.index is None else [refusal.index]
        described = [self.describe(index, refusal) for index in indexes]
        labelled = [each for each in described if each[0]] or described[:1] or [(None, {})]
        return [self.error(refusal, label, self._ending(refusal), **slots) for label, slots in labelled]

    def _ending(self, refusal: Refusal) -> str:
        """An `ErrResp` has no field to name an order without a `clOrdrId`, or to say what became of the rest."""
        if refusal.index is None or self.size == 1:
            return ""
        rest = "None of them was carried out" if self.refusal else "Those without an error were carried out"
        return f" This is order {refusal.index + 1} of {self.size}. {rest}."

    @property
    def size(self) -> int:
        raise NotImplementedError


def _rename_own_orders(turn: Turn, refused: Sequence[Refusal]) -> None:
    """A prevented self-trade names an order that the request does not, so only the turn can give its M7 id."""
    for refusal in refused:
        if refusal.reason is refusals.SELF_TRADE:
            met = turn.live_state(OrderStore).live.by_id.get(refusal.slots["order"])  # type: ignore[call-overload]
            if met and met.m7_id:
                renamed = refusals.SELF_TRADE(order=met.m7_id)
                refusal.message, refusal.slots = renamed.message, renamed.slots
