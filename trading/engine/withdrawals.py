"""A withdrawal hibernates or deletes any number of a member's orders, without holding up the other members.

A withdrawal that is too large for one turn is stored as a whole, and later turns revise its orders. None of them can
trade from the first commit on: whoever meets or names such an order applies the withdrawal to it first.
"""

import secrets
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from msgspec.structs import replace

from base.clock import EPOCH
from journal.schedules import Due
from journal.turn import Turn
from risk.ledger import Ledger
from trading import models
from trading.book.order import ACTIVE, ENDED, Order
from trading.engine.order_store import Change, OrderStore

MAX_AT_ONCE = 1_000
"""A withdrawal revises up to so many orders in its own turn."""
ORDERS_PER_TURN = 100
"""Each later turn revises so many of the rest, and the other members' commands wait for that."""
STALLED_AFTER = timedelta(seconds=1)
_ACTIVATING = "activating:"
"""With a member's code, this names a counter on the journal's head. A large activation sets it until a withdrawal."""


def start_activation(turn: Turn, member: str) -> int:
    """Give the mark by which an activation that takes several turns learns of a withdrawal, in any process."""
    mark: int = turn.head.counters.get(_ACTIVATING + member) or secrets.randbits(52)
    turn.set_counter(_ACTIVATING + member, mark)
    return mark


def stop_activations(turn: Turn, member: str) -> None:
    """Stop a member's activations. A withdrawal of many orders calls this, or they would put more into the books."""
    if _ACTIVATING + member in turn.head.counters:
        turn.on_undo(turn.set_counter, _ACTIVATING + member, turn.head.counters[_ACTIVATING + member])
        turn.set_counter(_ACTIVATING + member, None)


def is_activation_stopped(turn: Turn, member: str, mark: int) -> bool:
    return bool(turn.head.counters.get(_ACTIVATING + member) != mark)


@dataclass
class _Pending:
    seq: int
    member: str
    change: Change
    order_ids: list[int]
    position: int = 0
    """This process has dealt with the ids before this index."""

    @cached_property
    def _id_set(self) -> frozenset[int]:
        return frozenset(self.order_ids)

    def covers(self, order: Order) -> bool:
        """Say whether this withdrawal has yet to reach an order.

        An order that has changed since a hibernation was stored has been hibernated, and maybe activated again.
        """
        if order.member_id != self.member or order.state == ENDED or order.id not in self._id_set:
            return False
        return self.change.state == ENDED or (order.state == ACTIVE and order.changed_seq < self.seq)


class Withdrawals:
    """This live state holds the withdrawals that are still being carried out."""

    def __init__(self) -> None:
        self.pending: dict[int, _Pending] = {}
        self.continued_at = EPOCH
        self._stored: set[int] = set()

    def withdraw(self, turn: Turn, orders: list[Order], change: Change, *, members: int = 1) -> list[Order]:
        """Start a withdrawal, and give each order with the actor that it has, or will have, after the change.

        If several `members` get one each in this turn, they share the number of orders that it revises.
        """
        at_once = max(1, MAX_AT_ONCE // members)  # The first order's event gives the rest a number of their own.
        changed, rest = turn.live_state(OrderStore).take_out(turn, orders[:at_once], change), orders[at_once:]
        if rest:
            seq, self.continued_at = turn.next_seq, turn.now
            self.pending[seq] = _Pending(seq, rest[0].member_id, change, [order.id for order in rest])
            turn.on_undo(self.pending.pop, seq)
        return changed + [replace(order, actor=change.actor_of(order)) for order in rest]

    def withdraw_by_member(self, turn: Turn, orders: list[Order], change: Change) -> list[Order]:
        """Start a withdrawal for each member among these orders. A broker's may belong to several."""
        of_member = defaultdict(list)
        for order in orders:
            of_member[order.member_id].append(order)
        parts = [self.withdraw(turn, own, change, members=len(of_member)) for own in of_member.values()]
        return [order for part in parts for order in part]

    def state_of(self, order: Order) -> str:
        """Give the state that an order has once every withdrawal has reached it."""
        change = self._change_for(order) if self.pending else None
        return change.state if change else order.state

    def apply_to(self, turn: Turn, order: Order) -> Order:
        """Carry out now what is pending for one order, and give the order as it then stands."""
        change = self._change_for(order) if self.pending else None
        return turn.live_state(OrderStore).take_out(turn, [order], change)[0] if change else order

    def is_done_for(self, member: str) -> bool:
        return all(pending.member != member for pending in self.pending.values())

    def continue_one(self, turn: Turn, member: str | None = None) -> None:
        """Revise the next orders of a member's oldest withdrawal, or of anyone's if `member` is None."""
        if not (own := [seq for seq, pending in self.pending.items() if member in (None, pending.member)]):
            return
        pending, live, self.continued_at = self.pending[min(own)], turn.live_state(OrderStore).live.by_id, turn.now
        turn.on_undo(setattr, pending, "position", pending.position)
        orders: list[Order] = []
        while len(orders) < ORDERS_PER_TURN and pending.position < len(pending.order_ids):
            if (order := live.get(pending.order_ids[pending.position])) and pending.covers(order):
                orders.append(order)
            pending.position += 1
        turn.live_state(OrderStore).take_out(turn, orders, pending.change)
        if pending.position == len(pending.order_ids):
            turn.on_undo(self.pending.__setitem__, pending.seq, self.pending.pop(pending.seq))
        turn.live_state(Ledger).enforce(turn)

    def _change_for(self, order: Order) -> Change | None:
        """Give the change that is pending for an order. A deletion takes precedence over a hibernation."""
        changes = (pending.change for pending in self.pending.values() if pending.covers(order))
        return max(changes, key=lambda change: change.state == ENDED, default=None)

    def catch_up(self, since_seq: int) -> None:
        self._stored = set(models.PendingWithdrawal.objects.values_list("seq", flat=True))
        self.pending = {seq: pending for seq, pending in self.pending.items() if seq in self._stored}
        for row in models.PendingWithdrawal.objects.filter(seq__in=self._stored - self.pending.keys()):
            change = Change(row.state, row.last_action, row.sender or None)
            self.pending[row.seq] = _Pending(row.seq, row.member, change, row.order_ids)

    def write(self, turn: Turn) -> None:
        if self.pending.keys() == self._stored:
            return
        models.PendingWithdrawal.objects.filter(seq__in=self._stored - self.pending.keys()).delete()
        for new in map(self.pending.__getitem__, self.pending.keys() - self._stored):
            fields = new.change._asdict() | {"sender": new.change.sender or ""}
            models.PendingWithdrawal.objects.create(seq=new.seq, member=new.member, order_ids=new.order_ids, **fields)
        turn.on_undo(setattr, self, "_stored", self._stored)
        self._stored = set(self.pending)


class WithdrawalTimer:
    """This timer gives a pending withdrawal turns of its own. It shares one with commands only if those do not come."""

    def is_due(self, now: datetime) -> bool:
        return models.PendingWithdrawal.objects.exists()

    def due(self, turn: Turn) -> Iterator[Due]:
        withdrawals = turn.live_state(Withdrawals)
        if withdrawals.pending and (not turn.has_commands or turn.now - withdrawals.continued_at > STALLED_AFTER):
            yield Due(turn.now, "go on with a withdrawal of orders", self._run)

    def next_at(self, turn: Turn) -> datetime | None:
        return turn.now if turn.live_state(Withdrawals).pending else None

    @staticmethod
    def _run(turn: Turn) -> None:
        withdrawals = turn.live_state(Withdrawals)
        withdrawals.continue_one(turn)
        if withdrawals.pending and not turn.has_commands:
            turn.fill()
