"""The order report has each order that was open or changed in a day, as it stood when the day ended."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import islice

from base.sheets.writer import Cell
from journal.memory import References
from members.models import Member
from members.roles import Right
from members.visibility import MemberSet
from reports import refusals
from reports.days import Contracts, Day, local_text
from reports.kind import ReportDefinition, Row
from reports.models import Report
from trading import schemas
from trading.book.order import Order
from trading.book.order_types import TYPE_AMOUNTS
from trading.history import revisions

ORDERS_AT_A_TIME = 900


def _rows(references: References, day: date, members: MemberSet) -> Iterator[Row]:
    span, contracts, names = Day.of(day), Contracts(), dict(Member.objects.values_list("code", "name"))
    orders = span.orders(members)
    while batch := list(islice(orders, ORDERS_AT_A_TIME)):
        moved_on = [order.id for order in batch if order.updated_at >= span.end]
        earlier = revisions.filed_before(moved_on, span.end)
        if len(earlier) < len(moved_on) and Report.objects.filter(kind=ORDERS.name, day=day).exists():
            # Only a sandbox's bots, and orders from before there was a history, can lack their earlier revisions.
            raise refusals.HISTORY_IS_GONE(title=ORDERS.title, day=day)
        for order in batch:
            then = revisions.order_at(order, earlier[order.id]) if order.id in earlier else order
            yield order.member_id, [names[order.member_id], *cells_of(then, contracts)]


def cells_of(order: Order, contracts: Contracts) -> list[Cell]:
    o = schemas.show_order(order)
    contract = contracts[o.contract]
    amounts = (o.price, o.quantity, o.filled, *(getattr(o, name) for name in TYPE_AMOUNTS))
    return [
        contract.currency,
        *(o.id, o.revision, o.state, o.last_action, o.type, o.restriction, o.side),
        *(contract.product, contract.name, o.contract, o.last_contract and contracts[o.last_contract].name, o.area),
        *(None if text is None else Decimal(text) for text in amounts),
        *(o.counterparty, o.balancing_group, o.user, o.actor, o.client_order_id, o.text),
        *map(local_text, (o.valid_until, o.entered_at, o.updated_at)),
        *(order.clearing_account_id, order.clearing_account_type),
    ]


ORDERS = ReportDefinition(
    name="orders",
    title="order report",
    about="Every order that was open or changed in the day, as it stood at the day's end. Made when the day has ended.",
    right=Right.READ_ORDERS,
    columns=(
        *("member_name", "currency"),
        *("order_id", "revision", "state", "last_action", "type", "restriction", "side"),
        *("product", "contract", "contract_id", "last_contract", "area"),
        *("price", "quantity", "filled", *TYPE_AMOUNTS),
        *("counterparty", "balancing_group", "user", "actor", "client_order_id", "text"),
        *("valid_until", "entered_at", "updated_at"),
        *("clearing_account", "clearing_account_type"),
    ),
    rows=_rows,
    looks_back=True,
    reads_history=True,
)
