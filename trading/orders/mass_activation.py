"""This module activates many orders with one command. Every order passes the rules before the first one matches."""

from dataclasses import dataclass
from functools import partial
from typing import NoReturn

from msgspec.structs import replace

from base.errors import Refusal
from journal.job import Unfinished
from journal.turn import Turn
from members.directory import Caller
from members.refusals import READ_ONLY
from trading import refusals
from trading.acting_for import ActingFor, acting_for
from trading.book.order import HIBERNATED, STOP, Order
from trading.commands import Basket, Item, SwitchItem
from trading.engine import limits, matching, rounds
from trading.engine.order_store import OrderStore
from trading.engine.withdrawals import Withdrawals, is_activation_stopped, start_activation
from trading.notices import notifications
from trading.orders import actions, baskets, drafts
from trading.orders.actions import Changed

MAX_AT_ONCE = 1_000
"""Up to this many orders are activated in one commit."""
CHECKS_PER_TURN = 250
WORK_PER_TURN = 100


def activate(turn: Turn, acting: ActingFor, orders: list[Order]) -> Changed | Unfinished:
    if len(orders) <= MAX_AT_ONCE:
        _at_once(turn, acting, orders)
        return Changed.of(turn, [order.id for order in orders])
    on_behalf_of = acting.trader.code if acting.actor else None
    order_ids, mark = [order.id for order in orders], start_activation(turn, acting.key_owner)
    return _InParts(acting.sender, on_behalf_of, order_ids, mark).check(turn, 0, limits.Earlier())


def _at_once(turn: Turn, acting: ActingFor, orders: list[Order]) -> None:
    start, trades_before, activated = turn.savepoint(), turn.head.counters.get("trade"), []
    try:
        for order in orders:
            order = turn.live_state(Withdrawals).apply_to(turn, order)
            activated.append((order, drafts.activated(turn, acting, order)))
        with matching.batch(turn, orders=len(orders)):
            for order, draft in activated:
                matching.check_work(turn)
                turn.may_undo_batch = order.id != orders[-1].id
                if draft.type == STOP:  # The orders before it may have traded past its stop price.
                    drafts.activated(turn, acting, order)
                actions.admit(turn, order, replace(draft, changed_seq=turn.next_seq), None)
    except Refusal as refusal:
        turn.count_work(len(activated))
        if refusal.reason is refusals.TOO_MUCH_AT_ONCE:
            raise
        if turn.head.counters.get("trade") == trades_before:
            raise _naming(order.id, refusal) from None
        turn.undo(start)  # The refusal's figures would tell of what is hidden.
        raise _foreseen(turn, acting, orders) from None
    notifications.tell_done(turn, "activated", [draft for _, draft in activated])


def _foreseen(turn: Turn, acting: ActingFor, orders: list[Order]) -> Refusal:
    """Give the first refusal that the orders would get if none of them traded."""
    items: list[Item] = [SwitchItem(id=order.id, action="activate") for order in orders]
    basket = Basket(execution="VALID", items=items, on_behalf_of=acting.trader.code if acting.actor else None)
    for refusal in baskets.faults(turn, actor=acting.sender, command=basket, max_items=len(items)):
        order, refusal.index = orders[refusal.index or 0], None
        return _naming(order.id, refusal)
    return refusals.FAILED_AFTER_TRADING()


def _naming(order_id: int, refusal: Refusal, *, activated: int = 0) -> Refusal:
    outcome = f"only the {activated:,} before it were" if activated else "none was"
    refusal.message = f"Order {order_id} cannot be activated, so {outcome}. {refusal.message}"
    return refusal


def _overtaken(order_id: int, activated: int, turn: Turn) -> NoReturn:
    raise _naming(order_id, refusals.ACTIVATION_OVERTAKEN(), activated=activated)


@dataclass(frozen=True)
class _InParts:
    """This activation is too large for one turn. A step changes none of its arguments, so it can be run again."""

    sender: Caller
    on_behalf_of: str | None
    order_ids: list[int]
    mark: int

    def check(self, turn: Turn, start: int, earlier: limits.Earlier) -> Unfinished:
        """Check the next orders against the rules and the limits, as if those before them were in the book."""
        earlier, end = earlier.copy(), start + CHECKS_PER_TURN
        for order_id in self.order_ids[start:end]:
            try:
                if revisions := self._draft(turn, order_id):
                    limits.check(turn, *revisions, earlier=earlier)
            except Refusal as refusal:
                turn.count_work(end)
                raise _naming(order_id, refusal) from None
        stop = partial(_overtaken, self.order_ids[0], 0)
        if end < len(self.order_ids):
            return Unfinished(partial(self.check, start=end, earlier=earlier), stop)
        return Unfinished(partial(self.activate, position=0, done=()), stop)

    def activate(self, turn: Turn, position: int, done: tuple[int, ...]) -> Unfinished:
        """A part ends before an order that must wait for a round, or is refused, and commits those before it."""
        activated, last_work = list[Order](), turn.work + WORK_PER_TURN
        while position < len(self.order_ids) and turn.work < last_work:
            savepoint = turn.savepoint()
            try:
                if revisions := self._draft(turn, self.order_ids[position]):
                    if rounds.is_pending_for(turn, revisions[0].contract_id, revisions[0].last_contract_id):
                        break
                    actions.admit(turn, *revisions, None)
                    activated.append(revisions[1])
            except Refusal as refusal:
                if not activated:
                    raise _naming(self.order_ids[position], refusal, activated=len(done)) from None
                turn.undo(savepoint)
                break
            position += 1
        notifications.tell_done(turn, "activated", activated)
        done += tuple(order.id for order in activated)
        if position < len(self.order_ids):
            stop = partial(_overtaken, self.order_ids[position], len(done))
            return Unfinished(partial(self.activate, position=position, done=done), stop)
        return Unfinished(partial(Changed.of, order_ids=done))

    def _draft(self, turn: Turn, order_id: int) -> tuple[Order, Order] | None:
        """Give an order and its next revision, unless it has ended or been activated meanwhile."""
        acting = acting_for(turn, self.sender, self.on_behalf_of, READ_ONLY)
        if is_activation_stopped(turn, acting.key_owner, self.mark):
            raise refusals.ACTIVATION_OVERTAKEN()
        if order := turn.live_state(OrderStore).live.by_id.get(order_id):
            order = turn.live_state(Withdrawals).apply_to(turn, order)
        if not order or order.state != HIBERNATED or order.has_expired(turn.now):
            return None
        if refusal := actions.halt_refusal(turn, "activate", order):
            raise refusal
        return order, drafts.activated(turn, acting, order)
