"""This module finds what an idempotency key was used for: an order's `client_order_id`, or a basket's `key`.

Keys outlive their orders, so they are looked up in the table, with one query for all of a turn's entries.
"""

import weakref
from collections.abc import Callable
from datetime import timedelta
from hashlib import blake2b

import msgspec
from django.db import connection

from base.clock import EPOCH, TICK
from journal.database import among
from journal.turn import Turn
from trading import models
from trading.book.order import ENDED, Order
from trading.book.order_types import TYPE_FIELDS
from trading.commands import CLEARING_FIELDS, NewOrder

KEPT_AFTER_END = timedelta(days=7)

_ALWAYS_HASHED = ("peak", "peak_price_delta", "stop_price", "last_contract", "counterparty")
HASHED_IF_SET = tuple(name for name in (*CLEARING_FIELDS, "label", *TYPE_FIELDS) if name not in _ALWAYS_HASHED)
"""A newer field must leave the stored hashes as they are, or a retry across an upgrade would be refused."""

_REQUEST_BITS = 32
_encode = msgspec.json.Encoder(enc_hook=lambda amount: amount.millionths).encode


def digest(asked: object) -> int:
    """Hash what a request asks for into 63 bits, however its numbers were written."""
    return int.from_bytes(blake2b(_encode(asked), digest_size=8).digest()) >> 1


def fingerprint(new: NewOrder) -> int:
    """Hash a new order's request. The order stores the hash, to tell a retry from another use of its key."""
    asked = (new.contract, new.area, new.side, new.price.millionths, new.quantity.millionths)
    options = (new.restriction, new.type, new.state, new.balancing_group, new.text or "", new.on_behalf_of)
    until = new.valid_until and (new.valid_until - EPOCH) // TICK
    hashed: tuple[object, ...]
    hashed = asked, options, until, new.peak, new.peak_price_delta, new.stop_price, new.last_contract, new.counterparty
    for name in HASHED_IF_SET:
        if (sent := getattr(new, name)) is not None:
            hashed += (name, sent)
    return digest(hashed)


def signed(asked: int, broker: str) -> int:
    """Give the fingerprint of a broker's request for a client. It is negative, and its upper bits name the broker."""
    return ~(digest(broker) >> _REQUEST_BITS << _REQUEST_BITS | asked % (1 << _REQUEST_BITS))


def scope_of(member: str, group: str, asked: int) -> str:
    """Name the keys among which an order's is unique: its member's, or one broker's in one group of that member."""
    return member if asked >= 0 else f"{member} {group} {~asked >> _REQUEST_BITS}"


class IdempotencyKeys:
    """This cache of keys lasts for one turn. An order's key is filed under its `scope_of`, mostly its member."""

    def __init__(self) -> None:
        self._expected: set[tuple[str, str]] = set()
        self._orders: dict[tuple[str, str], int | None] = {}
        self._baskets: dict[tuple[str, str], models.BasketKey | None] = {}
        self._turn: Callable[[], Turn | None] = lambda: None

    def expect(self, member: str, key: str) -> None:
        """Note a key that a queued command will ask for, so that one query finds all of a turn's keys."""
        self._expected.add((member, key))

    def order_of(self, turn: Turn, member: str, key: str) -> int | None:
        self._reset_if_new(turn)
        if (member, key) not in self._orders:
            self.expect(member, key)
            self._look_up(turn)
        return self._orders[member, key]

    def remember(self, turn: Turn, order: Order) -> None:
        if key := order.client_order_id:
            filed = scope_of(order.member_id, order.group_id, order.fingerprint), key
            self._orders[filed] = order.id
            turn.on_undo(self._orders.__setitem__, filed, None)

    def basket_of(self, turn: Turn, member: str, key: str) -> models.BasketKey | None:
        """Give the basket that used a key. That key is kept for as long as the key of its last order would be."""
        self._reset_if_new(turn)
        if own := self._baskets.get((member, key)):
            return own
        row = models.BasketKey.objects.filter(member=member, key=key).order_by("id").last()
        if row is None or row.at >= turn.now - KEPT_AFTER_END:
            return row
        orders = models.Order.objects.filter(id__in=[outcome for outcome in row.outcomes if isinstance(outcome, int)])
        return row if orders.exclude(state=ENDED, updated_at__lt=turn.now - KEPT_AFTER_END).exists() else None

    def remember_basket(self, turn: Turn, row: models.BasketKey) -> None:
        turn.insert(row)
        self._baskets[row.member_id, row.key] = row
        turn.on_undo(self._baskets.__setitem__, (row.member_id, row.key), None)

    def _reset_if_new(self, turn: Turn) -> None:
        if turn is not self._turn():  # The reference is weak, so that a finished turn's events are freed.
            self._turn, self._orders, self._baskets = weakref.ref(turn), {}, {}

    def _look_up(self, turn: Turn) -> None:
        wanted, self._expected = self._expected - self._orders.keys(), set()
        with connection.cursor() as cursor:  # The ORM would take longer to build this than a turn of one order does.
            cursor.execute(
                "SELECT member_id, group_id, fingerprint, client_order_id, id FROM trading_order "
                f"WHERE {among('client_order_id')} "
                f"AND {among('member_id')} AND (state <> %s OR updated_at >= %s)",
                [
                    msgspec.json.encode({key for _, key in wanted}).decode(),
                    msgspec.json.encode({scope.partition(" ")[0] for scope, _ in wanted}).decode(),
                    ENDED,
                    connection.ops.adapt_datetimefield_value(turn.now - KEPT_AFTER_END),
                ],
            )
            found = {(scope_of(*owner), key): order for *owner, key, order in cursor.fetchall()}
        self._orders.update({pair: found.get(pair) for pair in wanted})

    def catch_up(self, since_seq: int) -> None:
        """Nothing is kept from one turn to the next."""

    def write(self, turn: Turn) -> None:
        """A key is written with its order."""
