"""Each order that was open or changed in a day, as it stood when the day ended."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import chain

from django.db.models import Q

from base.sheets.writer import Cell
from journal.memory import References
from members.models import Member
from members.roles import Right
from reports import refusals
from reports.days import ROWS_IN_MEMORY, Contracts, Day, local_text
from reports.kind import Kind, Row
from reports.models import Report
from trading import history, models, order, queries, shapes


def _rows(references: References, day: date, member: str | None) -> Iterator[Row]:
    span, contracts, names = Day.of(day), Contracts(), dict(Member.objects.values_list("code", "name"))
    # An ended order changes no more. So one that was entered by then counts if it is open, or has changed since.
    rows, changed = queries.orders_seen_by(member or ""), Q(changed_seq__gte=span.start_seq)
    ids = (rows.filter(part).values_list("id", flat=True).iterator(ROWS_IN_MEMORY) for part in (changed, models.LIVE))
    if (first := min(chain(*ids), default=None)) is None:
        return
    rows = rows.filter(changed | models.LIVE, id__gte=first, entered_at__lt=span.end)
    moved_on: dict[str, set[int]] = defaultdict(set)
    for code, order_id in rows.filter(changed_seq__gte=span.end_seq).values_list("member", "id"):
        moved_on[code].add(order_id)
    earlier: dict[int, shapes.Order] = {}
    for code, own in moved_on.items():
        earlier |= history.orders_before(span.end_seq, code, own)
    if len(earlier) < sum(map(len, moved_on.values())) and Report.objects.filter(kind=ORDERS.name, day=day).exists():
        # An order had rested for longer than events are kept. A first version shows it as it stands now.
        raise refusals.LOG_IS_GONE(title=ORDERS.title, day=day)
    for values in rows.order_by("id").values_list(*order.COLUMNS).iterator(ROWS_IN_MEMORY):
        stored = order.Order(*values)
        shown = earlier.get(stored.id) or shapes.show_order(stored)
        yield shown.member, [names[shown.member], *_cells(shown, contracts)]


def _cells(o: shapes.Order, contracts: Contracts) -> list[Cell]:
    contract = contracts[o.contract]
    amounts = (o.price, o.quantity, o.filled, o.peak, o.peak_price_delta, o.stop_price)
    return [
        contract.currency,
        *(o.id, o.revision, o.state, o.last_action, o.type, o.restriction, o.side),
        *(contract.product, contract.name, o.contract, o.last_contract and contracts[o.last_contract].name, o.area),
        *(None if text is None else Decimal(text) for text in amounts),
        *(o.counterparty, o.balancing_group, o.user, o.actor, o.client_order_id, o.text),
        *map(local_text, (o.valid_until, o.entered_at, o.updated_at)),
    ]


ORDERS = Kind(
    name="orders",
    title="order report",
    about="Every order that was open or changed in the day, as it stood at the day's end. Made when the day has ended.",
    right=Right.READ_ORDERS,
    columns=(
        *("member_name", "currency"),
        *("order_id", "revision", "state", "last_action", "type", "restriction", "side"),
        *("product", "contract", "contract_id", "last_contract", "area"),
        *("price", "quantity", "filled", "peak", "peak_price_delta", "stop_price"),
        *("counterparty", "balancing_group", "user", "actor", "client_order_id", "text"),
        *("valid_until", "entered_at", "updated_at"),
    ),
    rows=_rows,
    looks_back=True,
    reads_log=True,
)
