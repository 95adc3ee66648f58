"""Matches a file's rows to the stored orders, and finds every fault that a row has on its own."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from django.db.models import QuerySet

from auctions import refusals
from auctions.bids import MAX_VIRTUAL_ID
from auctions.files.sent import Sent, SentBlock, SentLinear
from auctions.models import BidVersion
from auctions.planning import conflicts
from auctions.planning.places import Places
from auctions.planning.step import Step, step_for
from base.errors import Error
from members.directory import Caller


class CheckedRows(NamedTuple):
    steps: list[Step]
    refused: list[Step]
    """The rows that cannot be stored where they say, as new orders without an id. Their parents are still checked."""
    faults: list[Error]


def check_rows(
    sent: Sent[Any],
    stored: Mapping[int, Any],
    places: Places,
    history: QuerySet[BidVersion],
    trader: Caller,
    *,
    replace: bool,
) -> CheckedRows:
    """An order that is sent as it is stored needs only the right to read it, so that every export uploads again."""
    rows = [*sent.orders, *sent.fragments]
    occupied = {} if replace else {(order.portfolio, order.level): order.id for order in stored.values()}
    deleters = conflicts.deleters(history, trader, {row.id for row in rows if _names_an_order(row)} - stored.keys())
    steps, refused, faults, changed = [], [], [*sent.faults], []
    for row in rows:
        old = stored.get(row.id)
        step = step_for(row, old if old and _place(old) == _place(row) else None, trader.code)
        own = [] if step.action == "unchanged" else [*places.faults(row)]
        if not places.exists(row):
            faults += own
            continue
        # The faults of a version or an id advise on how to store the row, so a row that cannot be stored gets none.
        if step.action == "changed" and places.is_open(row):
            changed.append(step)
        elif step.action == "created" and not places.is_read_only(row):
            own += filter(None, [_id_fault(row, occupied.get(_place(row)), deleters.get(row.id))])
        faults += own
        if own:
            refused.append(step_for(row._replace(id=None), None, trader.code))
        else:
            steps.append(step)
    for row in sent.unidentified:
        faults += places.faults(row)
        if places.exists(row):
            refused.append(step_for(row._replace(id=None), None, trader.code))
    faults += conflicts.undone_changes(history, trader.code, sent, changed)
    return CheckedRows(steps, refused, faults)


def _place(order: Any) -> tuple[str, str]:
    return order.portfolio, order.level


def _names_an_order(row: SentLinear | SentBlock) -> bool:
    return row.id is not None and (isinstance(row, SentLinear) or row.id > MAX_VIRTUAL_ID)


def _id_fault(row: SentLinear | SentBlock, occupant: int | None, deleter: str | None) -> Error | None:
    """Check a row that matches no stored order. `occupant` is an order that its portfolio has in its level."""
    is_block = isinstance(row, SentBlock)
    instead = f"write a virtual id from 1 to {MAX_VIRTUAL_ID}" if is_block else "leave OrderId blank"
    slots = {"kind": "block" if is_block else "linear", "portfolio": row.portfolio, "level": row.level}
    if occupant and not is_block:
        if not deleter:
            return refusals.ORDER_EXISTS.at(row.line, "OrderId", order=occupant, **slots)
        instead = f"modify order {occupant}, which has taken its place"
    if deleter:
        return refusals.DELETED_ORDER.at(row.line, "OrderId", user=deleter, order=row.id, instead=instead, **slots)
    if _names_an_order(row):
        return refusals.UNKNOWN_ORDER_ID.at(row.line, "OrderId", order=row.id, instead=instead, **slots)
    return None
