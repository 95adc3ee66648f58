"""This module stores and publishes orders. Every revision of an order passes through `OrderStore.store`."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from msgspec.structs import replace

from journal import audiences
from journal.table import Table
from journal.turn import Turn
from markets import topics
from markets.listing import Listing
from members.directory import Directory
from trading import indications, models, queries, schemas
from trading.book.live_orders import LiveOrders
from trading.book.order import CHANGING_COLUMNS, COLUMNS, ENDED, HIBERNATED, INDICATIVE, QUOTE, Order
from trading.engine import cash
from trading.makers.store import QuoteTimes
from trading.notices import notifications

ORDERS = Table(models.Order, COLUMNS, update=CHANGING_COLUMNS)
LOOKS_PER_REVISION = 20
"""Looking through so many orders is about as much work as revising one."""


class SpanShown(NamedTuple):
    """This request tells the Cloud Stream that a block has joined the public book of a span."""

    contract: int
    last_contract: int
    market_area: str


class Change(NamedTuple):
    """A hibernation or a deletion makes this change to each order. `sender` is None if the exchange acts by itself."""

    state: str
    last_action: str
    sender: str | None = None

    def actor_of(self, order: Order) -> str | None:
        return None if order.user_id == self.sender else self.sender


def next_revision(turn: Turn, old: Order, last_action: str, **changes: Any) -> Order:
    return replace(
        old,
        last_action=last_action,
        revision=old.revision + 1,
        updated_at=turn.now,
        changed_seq=turn.next_seq,
        **changes,
    )


class OrderStore:
    def __init__(self) -> None:
        self.live = LiveOrders()
        self._unwritten: dict[int, Order] = {}

    def find(self, order_id: int) -> Order | None:
        """Give an order's latest revision, even if it has ended."""
        order = self.live.by_id.get(order_id) or self._unwritten.get(order_id)
        return order or next(iter(queries.orders_of(models.Order.objects.filter(id=order_id))), None)

    def find_all(self, order_ids: Sequence[int]) -> list[Order]:
        """Give orders as they stand, with one query for those that ended in earlier turns."""
        found = {key: order for key in order_ids if (order := self.live.by_id.get(key) or self._unwritten.get(key))}
        ended = models.Order.objects.filter(id__in=set(order_ids) - found.keys())
        found |= {order.id: order for order in queries.orders_of(ended)}
        return [found[key] for key in order_ids]

    def get(self, order_id: int) -> Order:
        order = self.find(order_id)
        assert order
        return order

    def orders_of(self, turn: Turn, member: str) -> list[Order]:
        """Give a member's active and hibernated orders, oldest first."""
        own = self.live.of_member[member]
        turn.count_work(len(own) // LOOKS_PER_REVISION)
        return [self.live.by_id[order_id] for order_id in sorted(own)]

    def revise(self, turn: Turn, old: Order, last_action: str, **changes: Any) -> Order:
        new = next_revision(turn, old, last_action, **changes)
        self.store(turn, old, new)
        return new

    def take_out(self, turn: Turn, orders: list[Order], change: Change) -> list[Order]:
        """Hibernate or delete orders, and give their new revisions.

        If no user sent the change, an order whose time ran out earlier, as during a downtime, is ended instead.
        """
        first_seq, contracts, changed = turn.next_seq, turn.reference(Listing).contracts, []
        for order in orders:
            closes_at = contracts[order.contract_id].closes_at
            if not change.sender and (closes_at <= turn.now or order.has_expired(turn.now)):
                changed.append(self.end(turn, order, closes_at=closes_at))
            else:
                fields = {"state": change.state, "priority": 0, "actor": change.actor_of(order)}
                changed.append(self.revise(turn, order, change.last_action, **fields))
        if changed and change.last_action == "UHIB" and not change.sender:
            turn.insert(models.AutomaticHibernation(first_seq=first_seq, last_seq=turn.next_seq - 1))
        return changed

    def hibernate(self, turn: Turn, orders: list[Order]) -> None:
        """Hibernate orders on the exchange's own initiative."""
        self.take_out(turn, orders, Change(HIBERNATED, "SHIB"))
        notifications.tell_withdrawn(turn, [order for order in orders if order.id in self.live.by_id])

    def end(self, turn: Turn, order: Order, *, closes_at: datetime | None = None) -> Order:
        """End an order on the exchange's initiative, as of its expiry or its contract's close if that has passed."""
        at = max(order.updated_at, min(turn.now, order.valid_until or turn.now, closes_at or turn.now))
        ended = replace(next_revision(turn, order, "SDEL", state=ENDED, priority=0), updated_at=at)
        self.store(turn, order, ended)
        if order.counterparty_id:
            notifications.tell_withdrawn(turn, [order])
        return ended

    def store(self, turn: Turn, old: Order | None, new: Order) -> None:
        """Put a revision into memory and the next write, publish its events, and reserve its cash value."""
        turn.count_work(1)
        if old and old.type == QUOTE:
            product = queries.contract_of(turn.reference(Listing), old.contract_id).product
            turn.live_state(QuoteTimes).note(turn, self.live, old, new, product=product.id)
        self.live.swap(old, new)
        turn.on_undo(self._undo_store, old, new, self._unwritten.get(new.id))
        self._unwritten[new.id] = new
        turn.emit(audiences.member(new.member_id), "order", schemas.show_order(new))
        if old and old.priority and old.priority != new.priority:
            _publish(turn, "remove", old)
        if new.priority:
            if not old or old.priority != new.priority:
                _publish(turn, "add", new)
            elif old.shown != new.shown:  # The public must not learn of a change to the hidden quantity.
                _publish(turn, "change", new)
        elif new.counterparty_id and (receiver := turn.reference(Directory).member_of_group.get(new.counterparty_id)):
            turn.emit(audiences.member(receiver), "offer", schemas.show_offer(new))
        elif new.type == INDICATIVE and (change := indications.change(old, new)):
            turn.emit(audiences.indicative(new.contract_id, new.market_area_id), indications.EVENT, change)
        cash.reserve(turn, old, new)

    def catch_up(self, since_seq: int) -> None:
        rows = models.Order.objects.filter(changed_seq__gt=since_seq) if since_seq else queries.live_orders()
        orders = sorted(queries.orders_of(rows), key=lambda order: order.priority)
        for order in orders:
            self.live.swap(self.live.by_id.get(order.id), order)
        self.live.forget_if_empty({order.contract_id for order in orders})

    def write(self, turn: Turn) -> None:
        ORDERS.write(list(self._unwritten.values()))
        self._unwritten.clear()

    def _undo_store(self, old: Order | None, new: Order, unwritten: Order | None) -> None:
        self.live.swap(new, old or replace(new, state=ENDED, priority=0))
        if unwritten:
            self._unwritten[new.id] = unwritten
        else:
            self._unwritten.pop(new.id, None)


def _publish(turn: Turn, action: str, order: Order) -> None:
    audience = audiences.book(order.contract_id, order.market_area_id, order.last_contract_id)
    topic = topics.of_book(turn, order.contract_id, order.market_area_id)
    turn.emit(audience, "book", schemas.show_book_change(action, order), topic=topic)
    if order.last_contract_id and action == "add":
        turn.ask(SpanShown(order.contract_id, order.last_contract_id, order.market_area_id))
