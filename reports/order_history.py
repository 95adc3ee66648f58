"""Every revision that an order had in a day."""

from collections.abc import Iterator
from datetime import date
from itertools import islice

from msgspec.structs import replace

from journal.memory import References
from members.models import Member
from members.roles import Right
from members.visibility import MemberSet
from reports.days import Contracts, Day
from reports.kind import ReportDefinition, Row
from reports.orders import ORDERS, ORDERS_AT_A_TIME, cells_of
from trading import models, queries
from trading.book.order import Order
from trading.history import revisions
from trading.history.filing import Revision


def _rows(references: References, day: date, members: MemberSet) -> Iterator[Row]:
    contracts, names = Contracts(), dict(Member.objects.values_list("code", "name"))
    for order, revision in revisions_of_day(Day.of(day), members):
        then = replace(revisions.order_at(order, revision), actor=revisions.who_acted(revision, owner=order.user_id))
        yield order.member_id, [names[order.member_id], *cells_of(then, contracts)]


def revisions_of_day(span: Day, members: MemberSet) -> Iterator[tuple[Order, Revision]]:
    """A stored report waits until its day is filed. Only "today so far" also has revisions from the log."""
    of_day = span.orders(members)
    while orders := {order.id: order for order in islice(of_day, ORDERS_AT_A_TIME)}:
        yield from ((orders[found.order_id], found) for found in revisions.filed_between(list(orders), *span))
    unfiled = revisions.unfiled_between(members, *span)
    while batch := list(islice(unfiled, ORDERS_AT_A_TIME)):
        rows = models.Order.objects.filter(id__in={found.order_id for found in batch})
        orders = {order.id: order for order in queries.orders_of(rows)}
        yield from ((orders[found.order_id], found) for found in batch)


ORDER_HISTORY = ReportDefinition(
    name="order-history",
    title="order history report",
    about="Every revision of every order in the day, with who made it. Made when the day has ended.",
    right=Right.READ_ORDERS,
    columns=tuple("at" if name == "updated_at" else name for name in ORDERS.columns),
    rows=_rows,
    looks_back=True,
    reads_history=True,
)
