"""From a row to its commands: an entry, or whatever makes an existing order as the row has it."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from msgspec.structs import replace

from base.errors import Error, Refusal
from base.wire import Amount
from journal.turn import Turn
from markets.listing import ListedProduct
from members.directory import Caller
from trading.book.order import ACTIVE, ENDED, HIBERNATED, LIMIT, Order
from trading.commands import Item, ModifyItem, NewOrder, SwitchItem
from trading.engine.order_store import OrderStore
from trading.files import refusals
from trading.files.reading import SentRow, faults_of
from trading.files.schemas import Outcome
from trading.orders import checks, order_types
from trading.refusals import STALE_REVISION, UNKNOWN_ORDER

FIXED = {
    "contract": "contract_id",
    "last_contract": "last_contract_id",
    "area": "area_id",
    "side": "side",
    "type": "type",
    "restriction": "restriction",
    "counterparty": "counterparty_id",
    "balancing_group": "group_id",
    "client_order_id": "client_order_id",
    "clearing_account": "clearing_account_id",
    "clearing_account_type": "clearing_account_type",
}
"""The columns that an order keeps for life, and its attributes for them."""


class RowPlan(NamedTuple):
    row: SentRow
    outcome: Outcome
    items: tuple[Item, ...] = ()
    order: Order | None = None
    """The one that the row's id names."""
    changes: tuple[str, ...] = ()
    refusal: Refusal | None = None


def plan(turn: Turn, trader: Caller, row: SentRow) -> RowPlan:
    if row.refusal:
        return RowPlan(row, "refused", refusal=row.refusal)
    if row.id is None:
        return RowPlan(row, "entered", (NewOrder(**row.fields),))
    try:
        return _change(turn, trader, row)
    except Refusal as refusal:
        return RowPlan(row, "refused", refusal=refusal)


def amount_faults(planned: RowPlan, product: ListedProduct) -> Iterator[Error]:
    """Check each amount that a row sets by itself, since the row's command stops at its first fault."""
    row, order = planned.row, planned.order
    kind = order.type if order else row.fields.get("type", LIMIT)
    rules: dict[str, Callable[[Amount], object]] = {
        "price": partial(checks.price, product),
        "stop_price": partial(checks.price, product, field="stop_price"),
        "quantity": partial(order_types.quantity, product, kind),
        "peak": partial(order_types.peak, product),
    }
    for name, check in rules.items():
        if name in (row.fields if row.id is None else planned.changes):
            try:
                check(row.fields[name])
            except Refusal as refusal:
                yield from faults_of(refusal, row.line)


def _change(turn: Turn, trader: Caller, row: SentRow) -> RowPlan:
    order = turn.live_state(OrderStore).find(row.id or 0)
    if order is None or not trader.with_clients.has_group(order.member_id, order.group_id):
        raise UNKNOWN_ORDER(field="id", order=row.id)
    changes = {name: sent for name, sent in row.fields.items() if _differs(sent, getattr(order, FIXED.get(name, name)))}
    if not changes:
        return RowPlan(row, "unchanged", order=order)
    # Or a row would put back the quantity that has traded since the export.
    if row.revision not in (None, order.revision):
        raise STALE_REVISION(field="revision", order=order.id, current=order.revision, sent=row.revision)
    for name in (name for name in changes if name in FIXED):
        stored = getattr(order, FIXED[name])
        raise refusals.FIXED(field=name, order=order.id, stored="nothing" if stored is None else stored)
    names, state = tuple(changes), changes.pop("state", None)
    own: dict[str, Any] = {"id": order.id}
    if state == ENDED:
        return RowPlan(row, "deleted", (SwitchItem(action="delete", **own),), order, ("state",))
    # Terms change while the order is out of the book, so that it never trades on those that it is to lose.
    steps: list[tuple[bool, Item]] = [
        (state == HIBERNATED, SwitchItem(action="hibernate", **own)),
        (bool(changes), ModifyItem(action="modify", **own, **changes)),
        (state == ACTIVE, SwitchItem(action="activate", **own)),
    ]
    first, *others = (item for is_needed, item in steps if is_needed)
    # An earlier row of this file may trade with the order.
    return RowPlan(row, "changed", (replace(first, revision=order.revision), *others), order, names)


def _differs(sent: object, stored: object) -> bool:
    if isinstance(sent, Amount):
        return sent.millionths != (stored or 0)
    if isinstance(sent, str) and isinstance(
        stored, str
    ):  # A file keeps neither outer spaces nor the kind of line break.
        return sent.split() != stored.split()
    return sent != stored
