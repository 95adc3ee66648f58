"""Every revision that an order had in a day."""

from collections.abc import Iterator
from datetime import date
from itertools import islice

from msgspec.structs import replace

from journal.memory import References
from members.models import Member
from members.roles import Right
from reports.days import Contracts, Day
from reports.kind import Kind, Row
from reports.orders import ORDERS, ORDERS_AT_A_TIME, cells_of
from trading import history, models, queries
from trading.filing import Revision
from trading.order import Order


def _rows(references: References, day: date, member: str | None) -> Iterator[Row]:
    contracts, names = Contracts(), dict(Member.objects.values_list("code", "name"))
    for order, revision in _revisions(Day.of(day), member):
        then = replace(history.order_at(order, revision), actor=history.who_acted(revision, owner=order.user_id))
        yield order.member_id, [names[order.member_id], *cells_of(then, contracts)]


def _revisions(span: Day, member: str | None) -> Iterator[tuple[Order, Revision]]:
    """A stored report waits until its day is filed. Only "today so far" also has revisions from the log."""
    of_day = span.orders(member)
    while orders := {order.id: order for order in islice(of_day, ORDERS_AT_A_TIME)}:
        yield from ((orders[found.order_id], found) for found in history.filed_between(list(orders), *span))
    unfiled = history.unfiled_between(member, *span)
    while batch := list(islice(unfiled, ORDERS_AT_A_TIME)):
        rows = models.Order.objects.filter(id__in={found.order_id for found in batch})
        orders = {order.id: order for order in queries.orders_of(rows)}
        yield from ((orders[found.order_id], found) for found in batch)


ORDER_HISTORY = Kind(
    name="order-history",
    title="order history report",
    about="Every revision of every order in the day, with who made it. Made when the day has ended.",
    right=Right.READ_ORDERS,
    columns=tuple("at" if name == "updated_at" else name for name in ORDERS.columns),
    rows=_rows,
    looks_back=True,
    reads_history=True,
)
