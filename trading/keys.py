"""`client_order_id` as an idempotency key.

Keys outlive their orders, so they are looked up in the table: one query for all of a turn's entries.
"""

from datetime import timedelta
from hashlib import blake2b

from base.wire import encode
from journal.turn import Turn
from trading import models
from trading.commands import NewOrder
from trading.order import ENDED

KEPT_AFTER_END = timedelta(days=7)


def fingerprint(new: NewOrder) -> int:
    """63 bits of what a request asks for, however its numbers were written."""
    asked = (new.contract, new.area, new.side, new.price.millionths, new.quantity.millionths)
    options = (new.restriction, new.type, new.state, new.balancing_group, new.text or "")
    return int.from_bytes(blake2b(encode((asked, options)), digest_size=8).digest()) >> 1


class Keys:
    """What the present turn knows of keys."""

    def __init__(self) -> None:
        self._expected: set[tuple[str, str]] = set()
        self._orders: dict[tuple[str, str], int | None] = {}
        self._turn: Turn | None = None

    def expect(self, member: str, key: str) -> None:
        self._expected.add((member, key))

    def order_of(self, turn: Turn, member: str, key: str) -> int | None:
        if turn is not self._turn:
            self._turn, self._orders = turn, {}
        if (member, key) not in self._orders:
            self.expect(member, key)
            self._look_up(turn)
        return self._orders[member, key]

    def remember(self, turn: Turn, member: str, key: str, order: int) -> None:
        self._orders[member, key] = order
        turn.on_undo(self._orders.__setitem__, (member, key), None)

    def _look_up(self, turn: Turn) -> None:
        wanted, self._expected = self._expected - self._orders.keys(), set()
        rows = models.Order.objects.filter(
            client_order_id__in={key for _, key in wanted}, member__in={member for member, _ in wanted}
        ).exclude(state=ENDED, updated_at__lt=turn.now - KEPT_AFTER_END)
        found = {(member, key): order for member, key, order in rows.values_list("member", "client_order_id", "id")}
        self._orders.update({pair: found.get(pair) for pair in wanted})

    def catch_up(self, since_seq: int) -> None:
        """Nothing is kept from one turn to the next."""

    def carry_out(self, turn: Turn, request: object) -> None:
        """No lower app asks anything of the keys."""

    def write(self, turn: Turn) -> None:
        """A key is written with its order."""
